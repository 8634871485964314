"""Small helpers: the functions of `jaxtreams.misc`."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients import BASIS_CHANGE
from jaxtreams._foundation.branch import normal_component, refraction
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.values import (
    ArrayLike,
    Value,
    as_points,
    as_pol,
    as_real,
    as_value,
    is_traced,
)
from jaxtreams.lattice import cube
from jaxtreams.lattice._inner import as_cell, dual, reduction


def refractive_index(epsilon: ArrayLike = 1, mu: ArrayLike = 1, kappa: ArrayLike = 0) -> Array:
    """The indices √ε √μ ∓ κ of negative and positive helicity, on a new last axis."""
    n = refraction(as_value(epsilon, "epsilon"), as_value(mu, "mu"))[0]
    both = n[..., None] + as_value(kappa, "kappa")[..., None] * np.array([-1, 1])
    return jnp.asarray(both if is_traced(both) or np.any(both.imag) else both.real)


def wave_vec_z(kx: ArrayLike, ky: ArrayLike, k: ArrayLike) -> Array:
    """k_z = √(k² − kx² − ky²) on the outgoing branch, which has Im ≥ 0 in a passive medium."""
    tangential2 = as_value(kx, "kx") ** 2 + as_value(ky, "ky") ** 2
    return jnp.asarray(normal_component(as_value(k, "k"), tangential2))


def _same_labels(out: Sequence[ArrayLike], in_: Sequence[ArrayLike]) -> Value:
    same = True
    for row, column in zip(out, in_, strict=True):
        same = same & close(as_value(row, "out")[:, None], as_value(column, "in_"))
    return same


def pickmodes(out: Sequence[ArrayLike], in_: Sequence[ArrayLike]) -> Array:
    """Which modes are the same, shape (out, in). Modes are tuples of arrays of labels."""
    return jnp.asarray(_same_labels(out, in_))


def basischange(out: Sequence[ArrayLike], in_: Sequence[ArrayLike] | None = None) -> Array:
    """The matrix between helicity and parity modes; the last label is the polarisation."""
    in_ = out if in_ is None else in_
    weights = BASIS_CHANGE[as_pol(out[-1])[:, None], as_pol(in_[-1])]
    return jnp.asarray(_same_labels(out[:-1], in_[:-1]) * weights)


def firstbrillouin1d(kpar: ArrayLike, b: ArrayLike) -> Array:
    """`kpar` moved by multiples of `b` into (−b/2, b/2]."""
    kpar, b = as_real(kpar, "kpar"), abs(as_real(b, "b"))
    return kpar - b * jnp.ceil(kpar / b - 0.5)


def _first_zone(kpar: ArrayLike, b: ArrayLike, dim: int) -> Array:
    kpar, b = as_points(kpar, "kpar", dim), jnp.asarray(as_cell(b, "b"))
    if b.shape != (dim, dim):
        raise ValueError(f"b must have shape {(dim, dim)}, got {b.shape}")
    b = reduction(b) @ b
    steps = cube(dim, 2)
    steps = steps[np.argsort(np.abs(steps).sum(-1), kind="stable")]
    candidates = kpar[..., None, :] - (jnp.round(kpar @ dual(b).T)[..., None, :] + steps) @ b
    nearest = (candidates**2).sum(-1).argmin(-1)
    return jnp.take_along_axis(candidates, nearest[..., None, None], -2)[..., 0, :]


def firstbrillouin2d(kpar: ArrayLike, b: ArrayLike, n: int = 2) -> Array:
    """The shortest vector that differs from `kpar` (..., 2) by rows of `b`; `n` has no effect."""
    return _first_zone(kpar, b, 2)


def firstbrillouin3d(kpar: ArrayLike, b: ArrayLike, n: int = 2) -> Array:
    """The shortest vector that differs from `kpar` (..., 3) by rows of `b`; `n` has no effect."""
    return _first_zone(kpar, b, 3)
