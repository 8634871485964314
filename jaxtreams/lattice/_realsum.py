"""The real-space parts of the Ewald sums, split at E = kη/√2."""

from jax import Array

from jaxtreams._foundation.values import ArrayLike, Integers
from jaxtreams.lattice._sums import lattice_sum


def realsumsw(
    dim: int,
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The real-space part of `lsumsw`."""
    return lattice_sum("real", dim, l, m, k, kpar, a, r, eta)


def realsumsw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The real-space part of `lsumsw1d`."""
    return lattice_sum("real", 1, l, 0, k, kpar, a, r, eta, in_lattice=True)


def realsumsw1d_shift(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The real-space part of `lsumsw1d_shift`."""
    return lattice_sum("real", 1, l, m, k, kpar, a, r, eta)


def realsumsw2d(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The real-space part of `lsumsw2d`."""
    return lattice_sum("real", 2, l, m, k, kpar, a, r, eta, in_lattice=True)


def realsumsw2d_shift(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The real-space part of `lsumsw2d_shift`."""
    return lattice_sum("real", 2, l, m, k, kpar, a, r, eta)


def realsumsw3d(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The real-space part of `lsumsw3d`."""
    return lattice_sum("real", 3, l, m, k, kpar, a, r, eta)


def realsumcw(
    dim: int, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The real-space part of `lsumcw`."""
    return lattice_sum("real", dim, None, m, k, kpar, a, r, eta)


def realsumcw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The real-space part of `lsumcw1d`."""
    return lattice_sum("real", 1, None, l, k, kpar, a, r, eta, in_lattice=True)


def realsumcw1d_shift(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The real-space part of `lsumcw1d_shift`."""
    return lattice_sum("real", 1, None, l, k, kpar, a, r, eta)


def realsumcw2d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The real-space part of `lsumcw2d`."""
    return lattice_sum("real", 2, None, l, k, kpar, a, r, eta)
