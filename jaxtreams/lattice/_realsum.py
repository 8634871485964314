"""The real-space parts of the Ewald sums, split at E = kη/√2."""

from jax import Array
from jaxtyping import Complex

from jaxtreams._foundation.docstrings import documented_like
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams.lattice import _lsum
from jaxtreams.lattice._sums import lattice_sum


@documented_like(_lsum.lsumsw)
def realsumsw(
    dim: int,
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw`."""
    return lattice_sum("real", dim, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumsw1d)
def realsumsw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw1d`."""
    return lattice_sum("real", 1, l, 0, k, kpar, a, r, eta, in_lattice=True)


@documented_like(_lsum.lsumsw1d_shift)
def realsumsw1d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw1d_shift`."""
    return lattice_sum("real", 1, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumsw2d)
def realsumsw2d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw2d`."""
    return lattice_sum("real", 2, l, m, k, kpar, a, r, eta, in_lattice=True)


@documented_like(_lsum.lsumsw2d_shift)
def realsumsw2d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw2d_shift`."""
    return lattice_sum("real", 2, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumsw3d)
def realsumsw3d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw3d`."""
    return lattice_sum("real", 3, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumcw)
def realsumcw(
    dim: int,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw`."""
    return lattice_sum("real", dim, None, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumcw1d)
def realsumcw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw1d`."""
    return lattice_sum("real", 1, None, l, k, kpar, a, r, eta, in_lattice=True)


@documented_like(_lsum.lsumcw1d_shift)
def realsumcw1d_shift(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw1d_shift`."""
    return lattice_sum("real", 1, None, l, k, kpar, a, r, eta)


@documented_like(_lsum.lsumcw2d)
def realsumcw2d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw2d`."""
    return lattice_sum("real", 2, None, l, k, kpar, a, r, eta)
