"""The reciprocal-space parts of the Ewald sums, with the self-term, split at E = kη/√2."""

from jax import Array

from jaxtreams._foundation.values import ArrayLike, Integers
from jaxtreams.lattice._sums import lattice_sum


def recsumsw(
    dim: int,
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The reciprocal-space part of `lsumsw`."""
    return lattice_sum("reciprocal", dim, l, m, k, kpar, a, r, eta)


def recsumsw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The reciprocal-space part of `lsumsw1d`."""
    return lattice_sum("reciprocal", 1, l, 0, k, kpar, a, r, eta, in_lattice=True)


def recsumsw1d_shift(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The reciprocal-space part of `lsumsw1d_shift`."""
    return lattice_sum("reciprocal", 1, l, m, k, kpar, a, r, eta)


def recsumsw2d(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The reciprocal-space part of `lsumsw2d`."""
    return lattice_sum("reciprocal", 2, l, m, k, kpar, a, r, eta, in_lattice=True)


def recsumsw2d_shift(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The reciprocal-space part of `lsumsw2d_shift`."""
    return lattice_sum("reciprocal", 2, l, m, k, kpar, a, r, eta)


def recsumsw3d(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The reciprocal-space part of `lsumsw3d`."""
    return lattice_sum("reciprocal", 3, l, m, k, kpar, a, r, eta)


def recsumcw(
    dim: int, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The reciprocal-space part of `lsumcw`."""
    return lattice_sum("reciprocal", dim, None, m, k, kpar, a, r, eta)


def recsumcw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The reciprocal-space part of `lsumcw1d`."""
    return lattice_sum("reciprocal", 1, None, l, k, kpar, a, r, eta, in_lattice=True)


def recsumcw1d_shift(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The reciprocal-space part of `lsumcw1d_shift`."""
    return lattice_sum("reciprocal", 1, None, l, k, kpar, a, r, eta)


def recsumcw2d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The reciprocal-space part of `lsumcw2d`."""
    return lattice_sum("reciprocal", 2, None, l, k, kpar, a, r, eta)
