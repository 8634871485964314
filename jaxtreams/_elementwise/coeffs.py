"""Mie and Fresnel coefficients: the functions of `jaxtreams.coeffs`."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._coefficients import (
    as_radii,
    cylinder_blocks,
    interface_blocks,
    media_rows,
    sphere_blocks,
)
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import broadcast_map
from jaxtreams._foundation.tables import lookup, table_degree
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_complex, as_integers, as_real, as_value


def _media(
    count: int, epsilon: ArrayLike, mu: ArrayLike, kappa: ArrayLike
) -> Complex[Numeric, "... rows media"]:
    rows = {"epsilon": epsilon, "mu": mu, "kappa": kappa}
    rows = {name: as_value(row, name) for name, row in rows.items()}
    for name, row in rows.items():
        if row.shape[-1:] != (count,):
            raise ValueError(f"{name} must have shape (..., {count}), one more than the radii")
    return media_rows(*rows.values())


def _pick(
    blocks: Complex[Array, "... orders 2 2"], index: Int[Numeric, "..."]
) -> Complex[Array, "... 2 2"]:
    return lookup(jnp.moveaxis(blocks, -3, -1), index[..., None, None])


def mie(
    l: IntegersLike, x: ArrayLike, epsilon: ArrayLike, mu: ArrayLike, kappa: ArrayLike
) -> Complex[Array, "... 2 2"]:
    """The T-matrix of a layered sphere, for one degree.

    Args:
        l: The static degree.
        x: k0 times the radii (..., layers), from the inside out.
        epsilon: The relative permittivities (..., layers + 1), from the core to the embedding.
        mu: The relative permeabilities, likewise.
        kappa: The chirality parameters, likewise.

    Returns:
        The blocks (..., 2, 2), by helicity: 0 is negative, 1 positive.
    """
    l, x = as_integers(l, "l", minimum=0), as_radii(x, "x")
    blocks = partial(sphere_blocks, table_degree(l), "helicity", np.complex128(1))
    return _pick(broadcast_map(blocks, (x, _media(x.shape[-1] + 1, epsilon, mu, kappa)), (1, 2)), l)


def mie_cyl(
    kz: ArrayLike,
    m: IntegersLike,
    k0: ArrayLike,
    radii: ArrayLike,
    epsilon: ArrayLike,
    mu: ArrayLike,
    kappa: ArrayLike,
) -> Complex[Array, "... 2 2"]:
    """The T-matrix of a layered cylinder, for one order.

    Args:
        kz: The axial wave number, an inverse length.
        m: The static order.
        k0: The vacuum wave number.
        radii: The radii (..., layers), from the inside out.
        epsilon: The relative permittivities (..., layers + 1), from the core to the embedding.
        mu: The relative permeabilities, likewise.
        kappa: The chirality parameters, likewise.

    Returns:
        The blocks (..., 2, 2), by helicity: 0 is negative, 1 positive.
    """
    m, radii = as_integers(m, "m"), as_radii(radii, "radii")
    mmax, media = table_degree(m), _media(radii.shape[-1] + 1, epsilon, mu, kappa)
    args = as_real(kz, "kz"), as_complex(k0, "k0"), radii, media
    return _pick(
        broadcast_map(partial(cylinder_blocks, mmax, "helicity"), args, (0, 0, 1, 2)), m + mmax
    )


@kernel
def _fresnel(
    ks: Complex[Array, "... 2 2"], kzs: Complex[Array, "... 2 2"], zs: Complex[Array, "... 2"]
) -> Complex[Array, "... 2 2 2 2"]:
    cosines = kzs / ks
    blocks = interface_blocks(cosines[..., 0, :], cosines[..., 1, :], zs[..., 1] / zs[..., 0])
    stacked = jnp.stack(blocks, -3)
    return stacked.reshape(*stacked.shape[:-3], 2, 2, 2, 2)


def fresnel(ks: ArrayLike, kzs: ArrayLike, zs: ArrayLike) -> Complex[Array, "... 2 2 2 2"]:
    """The S-matrix of a plane interface.

    Args:
        ks: The wave numbers (..., 2, 2), by medium (below, above) and helicity; inverse lengths.
        kzs: Their z components, likewise.
        zs: The relative impedances (..., 2), below and above.

    Returns:
        The coefficients (..., out, in, out helicity, in helicity). Direction 0 is up.
    """
    ks, kzs, zs = as_complex(ks, "ks"), as_complex(kzs, "kzs"), as_complex(zs, "zs")
    if (ks.shape[-2:], kzs.shape[-2:], zs.shape[-1:]) != ((2, 2), (2, 2), (2,)):
        raise ValueError("ks and kzs must have shape (..., 2, 2), and zs (..., 2)")
    return _fresnel(ks, kzs, zs)
