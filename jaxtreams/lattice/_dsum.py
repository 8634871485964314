"""Single shells of the direct lattice sums."""

from jax import Array

from jaxtreams._foundation.values import ArrayLike, Integers
from jaxtreams.lattice._sums import lattice_sum


def dsumsw(
    dim: int,
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: Integers,
) -> Array:
    """Shell `i` of the direct sum that `lsumsw` gives."""
    return lattice_sum("direct", dim, l, m, k, kpar, a, r, i)


def dsumsw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumsw1d` gives."""
    return lattice_sum("direct", 1, l, 0, k, kpar, a, r, i, in_lattice=True)


def dsumsw1d_shift(
    l: Integers, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumsw1d_shift` gives."""
    return lattice_sum("direct", 1, l, m, k, kpar, a, r, i)


def dsumsw2d(
    l: Integers, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumsw2d` gives."""
    return lattice_sum("direct", 2, l, m, k, kpar, a, r, i, in_lattice=True)


def dsumsw2d_shift(
    l: Integers, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumsw2d_shift` gives."""
    return lattice_sum("direct", 2, l, m, k, kpar, a, r, i)


def dsumsw3d(
    l: Integers, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumsw3d` gives."""
    return lattice_sum("direct", 3, l, m, k, kpar, a, r, i)


def dsumcw(
    dim: int, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumcw` gives."""
    return lattice_sum("direct", dim, None, m, k, kpar, a, r, i)


def dsumcw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumcw1d` gives."""
    return lattice_sum("direct", 1, None, l, k, kpar, a, r, i, in_lattice=True)


def dsumcw1d_shift(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumcw1d_shift` gives."""
    return lattice_sum("direct", 1, None, l, k, kpar, a, r, i)


def dsumcw2d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: Integers
) -> Array:
    """Shell `i` of the direct sum that `lsumcw2d` gives."""
    return lattice_sum("direct", 2, None, l, k, kpar, a, r, i)
