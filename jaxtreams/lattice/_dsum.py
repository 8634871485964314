"""Single shells of the direct lattice sums."""

from jax import Array
from jaxtyping import Complex

from jaxtreams._foundation.docstrings import documented_like
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams.lattice import _lsum
from jaxtreams.lattice._sums import lattice_sum

_SHELL = "i: The static shell: the sites whose largest index is ±`i`."


@documented_like(_lsum.lsumsw, eta=_SHELL)
def dsumsw(
    dim: int,
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw` gives."""
    return lattice_sum("direct", dim, l, m, k, kpar, a, r, i)


@documented_like(_lsum.lsumsw1d, eta=_SHELL)
def dsumsw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw1d` gives."""
    return lattice_sum("direct", 1, l, 0, k, kpar, a, r, i, in_lattice=True)


@documented_like(_lsum.lsumsw1d_shift, eta=_SHELL)
def dsumsw1d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw1d_shift` gives."""
    return lattice_sum("direct", 1, l, m, k, kpar, a, r, i)


@documented_like(_lsum.lsumsw2d, eta=_SHELL)
def dsumsw2d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw2d` gives."""
    return lattice_sum("direct", 2, l, m, k, kpar, a, r, i, in_lattice=True)


@documented_like(_lsum.lsumsw2d_shift, eta=_SHELL)
def dsumsw2d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw2d_shift` gives."""
    return lattice_sum("direct", 2, l, m, k, kpar, a, r, i)


@documented_like(_lsum.lsumsw3d, eta=_SHELL)
def dsumsw3d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw3d` gives."""
    return lattice_sum("direct", 3, l, m, k, kpar, a, r, i)


@documented_like(_lsum.lsumcw, eta=_SHELL)
def dsumcw(
    dim: int,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw` gives."""
    return lattice_sum("direct", dim, None, m, k, kpar, a, r, i)


@documented_like(_lsum.lsumcw1d, eta=_SHELL)
def dsumcw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw1d` gives."""
    return lattice_sum("direct", 1, None, l, k, kpar, a, r, i, in_lattice=True)


@documented_like(_lsum.lsumcw1d_shift, eta=_SHELL)
def dsumcw1d_shift(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw1d_shift` gives."""
    return lattice_sum("direct", 1, None, l, k, kpar, a, r, i)


@documented_like(_lsum.lsumcw2d, eta=_SHELL)
def dsumcw2d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw2d` gives."""
    return lattice_sum("direct", 2, None, l, k, kpar, a, r, i)
