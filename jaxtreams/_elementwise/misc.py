"""Small helpers: the functions of `jaxtreams.misc`."""

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._coefficients import BASIS_CHANGE, Columns
from jaxtreams._execution import jnp
from jaxtreams._foundation.branch import normal_component, refraction
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_points, as_pol, as_real, as_value, is_traced
from jaxtreams.lattice import cube
from jaxtreams.lattice._inner import as_cell, dual, reduction


def refractive_index(
    epsilon: ArrayLike = 1, mu: ArrayLike = 1, kappa: ArrayLike = 0
) -> Inexact[Array, "... 2"]:
    """The refractive indices √ε √μ ∓ κ.

    Args:
        epsilon: The relative permittivity.
        mu: The relative permeability.
        kappa: The chirality parameter.

    Returns:
        The indices (..., 2) of negative and positive helicity.

    Example:
        >>> jt.misc.refractive_index(4, 1, 0.25).tolist()
        [1.75, 2.25]
    """
    n = refraction(as_value(epsilon, "epsilon"), as_value(mu, "mu"))[0]
    both = n[..., None] + as_value(kappa, "kappa")[..., None] * np.array([-1, 1])
    return jnp.asarray(both if is_traced(both) or np.any(np.imag(both)) else np.real(both))


def wave_vec_z(kx: ArrayLike, ky: ArrayLike, k: ArrayLike) -> Complex[Array, "..."]:
    """k_z = √(k² − kx² − ky²) on the outgoing branch, which has Im ≥ 0 in a passive medium.

    Args:
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        k: The wave number in the medium, an inverse length.

    Returns:
        The values, in the broadcast shape of the arguments.
    """
    tangential2 = as_value(kx, "kx") ** 2 + as_value(ky, "ky") ** 2
    return jnp.asarray(normal_component(as_value(k, "k"), tangential2))


def _same_labels(out: Columns, in_: Columns) -> bool | Bool[Numeric, "out in_"]:
    same = True
    for row, column in zip(out, in_, strict=True):
        same = same & close(as_value(row, "out")[:, None], as_value(column, "in_"))
    return same


def pickmodes(out: Columns, in_: Columns) -> Bool[Array, "out in_"]:
    """Which modes are the same.

    Args:
        out: The modes of the rows, as a tuple of arrays of labels.
        in_: Those of the columns.

    Returns:
        The truth values (out, in).
    """
    return jnp.asarray(_same_labels(out, in_))


def basischange(out: Columns, in_: Columns | None = None) -> Float[Array, "out in_"]:
    """The matrix between helicity and parity modes; the last label is the polarisation.

    Args:
        out: The modes of the rows, as a tuple of arrays of labels.
        in_: Those of the columns; `out` by default.

    Returns:
        The matrix (out, in).
    """
    in_ = out if in_ is None else in_
    weights = BASIS_CHANGE[as_pol(out[-1])[:, None], as_pol(in_[-1])]
    return jnp.asarray(_same_labels(out[:-1], in_[:-1]) * weights)


def firstbrillouin1d(kpar: ArrayLike, b: ArrayLike) -> Float[Array, "..."]:
    """`kpar` moved by multiples of `b` into (−b/2, b/2].

    Args:
        kpar: The Bloch number, an inverse length.
        b: The reciprocal pitch, in the same unit.

    Returns:
        The values, in the broadcast shape of the arguments.
    """
    kpar, b = as_real(kpar, "kpar"), abs(as_real(b, "b"))
    return -jnp.ceil(kpar / b - 0.5) * b + kpar


def _first_zone(kpar: ArrayLike, b: ArrayLike, dim: int) -> Float[Array, "... dim"]:
    kpar, b = as_points(kpar, "kpar", dim), jnp.asarray(as_cell(b, "b"))
    if b.shape != (dim, dim):
        raise ValueError(f"b must have shape {(dim, dim)}, got {b.shape}")
    b = reduction(b) @ b
    steps = cube(dim, 2)
    steps = steps[np.argsort(np.abs(steps).sum(-1), kind="stable")]
    candidates = kpar[..., None, :] - (jnp.round(kpar @ dual(b).T)[..., None, :] + steps) @ b
    nearest = (candidates**2).sum(-1).argmin(-1)
    return jnp.take_along_axis(candidates, nearest[..., None, None], -2)[..., 0, :]


def firstbrillouin2d(kpar: ArrayLike, b: ArrayLike, n: int = 2) -> Float[Array, "... 2"]:
    """The shortest vector that differs from `kpar` by rows of `b`.

    Args:
        kpar: The Bloch vectors (..., 2), in inverse lengths.
        b: The reciprocal vectors as rows (2, 2).
        n: Has no effect.

    Returns:
        The vectors (..., 2) in the first Brillouin zone.
    """
    return _first_zone(kpar, b, 2)


def firstbrillouin3d(kpar: ArrayLike, b: ArrayLike, n: int = 2) -> Float[Array, "... 3"]:
    """The shortest vector that differs from `kpar` by rows of `b`.

    Args:
        kpar: The Bloch vectors (..., 3), in inverse lengths.
        b: The reciprocal vectors as rows (3, 3).
        n: Has no effect.

    Returns:
        The vectors (..., 3) in the first Brillouin zone.
    """
    return _first_zone(kpar, b, 3)
