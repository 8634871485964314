"""The lattice sums, by Ewald's method."""

from jax import Array

from jaxtreams._foundation.values import ArrayLike, Integers
from jaxtreams.lattice._sums import lattice_sum


def lsumsw(
    dim: int,
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The sum of spherical waves on a lattice of dimension `dim`; `r` is (..., 3)."""
    return lattice_sum("total", dim, l, m, k, kpar, a, r, eta)


def lsumsw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The sum of spherical waves of order 0 on a chain along z; `r` is along z."""
    return lattice_sum("total", 1, l, 0, k, kpar, a, r, eta, in_lattice=True)


def lsumsw1d_shift(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The sum of spherical waves on a chain along z; `r` is (..., 3)."""
    return lattice_sum("total", 1, l, m, k, kpar, a, r, eta)


def lsumsw2d(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The sum of spherical waves on a lattice in the xy-plane; `r` is (..., 2)."""
    return lattice_sum("total", 2, l, m, k, kpar, a, r, eta, in_lattice=True)


def lsumsw2d_shift(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The sum of spherical waves on a lattice in the xy-plane; `r` is (..., 3)."""
    return lattice_sum("total", 2, l, m, k, kpar, a, r, eta)


def lsumsw3d(
    l: Integers,
    m: Integers,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Array:
    """The sum of spherical waves on a lattice in space; `r` is (..., 3)."""
    return lattice_sum("total", 3, l, m, k, kpar, a, r, eta)


def lsumcw(
    dim: int, m: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The sum of cylindrical waves on a lattice of dimension `dim`; `r` is (..., 2)."""
    return lattice_sum("total", dim, None, m, k, kpar, a, r, eta)


def lsumcw1d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The sum of cylindrical waves of order `l` on a grating along x; `r` is along x."""
    return lattice_sum("total", 1, None, l, k, kpar, a, r, eta, in_lattice=True)


def lsumcw1d_shift(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The sum of cylindrical waves of order `l` on a grating along x; `r` is (..., 2)."""
    return lattice_sum("total", 1, None, l, k, kpar, a, r, eta)


def lsumcw2d(
    l: Integers, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Array:
    """The sum of cylindrical waves of order `l` on a lattice in the plane; `r` is (..., 2)."""
    return lattice_sum("total", 2, None, l, k, kpar, a, r, eta)
