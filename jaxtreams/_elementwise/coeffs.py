"""Mie and Fresnel coefficients: the functions of `jaxtreams.coeffs`."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients import (
    as_radii,
    cylinder_blocks,
    interface_blocks,
    media_rows,
    sphere_blocks,
)
from jaxtreams._foundation.arithmetic import broadcast_map
from jaxtreams._foundation.tables import lookup, table_degree
from jaxtreams._foundation.values import (
    ArrayLike,
    Integers,
    Value,
    as_complex,
    as_integers,
    as_real,
    as_value,
)


def _media(count: int, epsilon: ArrayLike, mu: ArrayLike, kappa: ArrayLike) -> Value:
    rows = {"epsilon": epsilon, "mu": mu, "kappa": kappa}
    rows = {name: as_value(row, name) for name, row in rows.items()}
    for name, row in rows.items():
        if row.shape[-1:] != (count,):
            raise ValueError(f"{name} must have shape (..., {count}), one more than the radii")
    return media_rows(*rows.values())


def _pick(blocks: Array, index: np.ndarray) -> Array:
    return lookup(jnp.moveaxis(blocks, -3, -1), index[..., None, None])


def mie(l: Integers, x: ArrayLike, epsilon: ArrayLike, mu: ArrayLike, kappa: ArrayLike) -> Array:
    """The T-matrix (..., 2, 2) of a layered sphere for the static degree `l`.

    `x` (..., layers) holds k0 times the radii, and the material parameters (..., layers + 1)
    run from the core to the embedding.
    """
    l, x = as_integers(l, "l", minimum=0), as_radii(x, "x")
    blocks = partial(sphere_blocks, table_degree(l), "helicity", np.complex128(1))
    return _pick(broadcast_map(blocks, (x, _media(x.shape[-1] + 1, epsilon, mu, kappa)), (1, 2)), l)


def mie_cyl(
    kz: ArrayLike,
    m: Integers,
    k0: ArrayLike,
    radii: ArrayLike,
    epsilon: ArrayLike,
    mu: ArrayLike,
    kappa: ArrayLike,
) -> Array:
    """The T-matrix (..., 2, 2) of a layered cylinder for `kz` and the static order `m`.

    `radii` is (..., layers), and the material parameters (..., layers + 1) run from the core
    to the embedding.
    """
    m, radii = as_integers(m, "m"), as_radii(radii, "radii")
    mmax, media = table_degree(m), _media(radii.shape[-1] + 1, epsilon, mu, kappa)
    args = as_real(kz, "kz"), as_complex(k0, "k0"), radii, media
    return _pick(
        broadcast_map(partial(cylinder_blocks, mmax, "helicity"), args, (0, 0, 1, 2)), m + mmax
    )


@jax.jit
def _fresnel(ks: Array, kzs: Array, zs: Array) -> Array:
    cosines = kzs / ks
    blocks = interface_blocks(cosines[..., 0, :], cosines[..., 1, :], zs[..., 1] / zs[..., 0])
    stacked = jnp.stack(blocks, -3)
    return stacked.reshape(*stacked.shape[:-3], 2, 2, 2, 2)


def fresnel(ks: ArrayLike, kzs: ArrayLike, zs: ArrayLike) -> Array:
    """The S-matrix of an interface, with the axes (..., out, in, out helicity, in helicity).

    Direction 0 is up. `ks` and `kzs` are (..., 2, 2), by medium (below, above) and helicity;
    `zs` (..., 2) holds the impedances.
    """
    ks, kzs, zs = as_complex(ks, "ks"), as_complex(kzs, "kzs"), as_complex(zs, "zs")
    if (ks.shape[-2:], kzs.shape[-2:], zs.shape[-1:]) != ((2, 2), (2, 2), (2,)):
        raise ValueError("ks and kzs must have shape (..., 2, 2), and zs (..., 2)")
    return _fresnel(ks, kzs, zs)
