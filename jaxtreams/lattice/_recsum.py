"""The reciprocal-space parts of the Ewald sums, with the self-term, split at E = kη/√2."""

from jax import Array
from jaxtyping import Complex

from jaxtreams._foundation.docstrings import documented_like
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams.lattice import _lsum
from jaxtreams.lattice._sums import lattice_sum


@documented_like(_lsum.lsumsw)
def recsumsw(
    dim: int,
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumsw`."""
    return lattice_sum("reciprocal", dim, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumsw1d)
def recsumsw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumsw1d`."""
    return lattice_sum("reciprocal", 1, l, 0, k, kpar, a, r, eta, in_lattice=True)


@documented_like(_lsum.lsumsw1d_shift)
def recsumsw1d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumsw1d_shift`."""
    return lattice_sum("reciprocal", 1, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumsw2d)
def recsumsw2d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumsw2d`."""
    return lattice_sum("reciprocal", 2, l, m, k, kpar, a, r, eta, in_lattice=True)


@documented_like(_lsum.lsumsw2d_shift)
def recsumsw2d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumsw2d_shift`."""
    return lattice_sum("reciprocal", 2, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumsw3d)
def recsumsw3d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumsw3d`."""
    return lattice_sum("reciprocal", 3, l, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumcw)
def recsumcw(
    dim: int,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumcw`."""
    return lattice_sum("reciprocal", dim, None, m, k, kpar, a, r, eta)


@documented_like(_lsum.lsumcw1d)
def recsumcw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumcw1d`."""
    return lattice_sum("reciprocal", 1, None, l, k, kpar, a, r, eta, in_lattice=True)


@documented_like(_lsum.lsumcw1d_shift)
def recsumcw1d_shift(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumcw1d_shift`."""
    return lattice_sum("reciprocal", 1, None, l, k, kpar, a, r, eta)


@documented_like(_lsum.lsumcw2d)
def recsumcw2d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The reciprocal-space part of `lsumcw2d`."""
    return lattice_sum("reciprocal", 2, None, l, k, kpar, a, r, eta)
