"""Single shells of the direct lattice sums."""

from jax import Array
from jaxtyping import Complex

from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams.lattice._sums import lattice_sum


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
    """Shell `i` of the direct sum that `lsumsw` gives.

    Args:
        dim: The static dimension of the lattice.
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., dim); a number if `dim` is 1.
        a: The lattice vectors as rows (..., dim, dim); the pitch if `dim` is 1.
        r: The shift (..., 3).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", dim, l, m, k, kpar, a, r, i)


def dsumsw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw1d` gives.

    Args:
        l: The static degree.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift along the lattice.
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 1, l, 0, k, kpar, a, r, i, in_lattice=True)


def dsumsw1d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw1d_shift` gives.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift (..., 3).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 1, l, m, k, kpar, a, r, i)


def dsumsw2d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw2d` gives.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 2).
        a: The lattice vectors as rows (..., 2, 2).
        r: The shift (..., 2).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 2, l, m, k, kpar, a, r, i, in_lattice=True)


def dsumsw2d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw2d_shift` gives.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 2).
        a: The lattice vectors as rows (..., 2, 2).
        r: The shift (..., 3).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 2, l, m, k, kpar, a, r, i)


def dsumsw3d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumsw3d` gives.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 3).
        a: The lattice vectors as rows (..., 3, 3).
        r: The shift (..., 3).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 3, l, m, k, kpar, a, r, i)


def dsumcw(
    dim: int,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    i: IntegersLike,
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw` gives.

    Args:
        dim: The static dimension of the lattice.
        m: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., dim); a number if `dim` is 1.
        a: The lattice vectors as rows (..., dim, dim); the pitch if `dim` is 1.
        r: The shift (..., 2).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", dim, None, m, k, kpar, a, r, i)


def dsumcw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw1d` gives.

    Args:
        l: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift along the lattice.
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 1, None, l, k, kpar, a, r, i, in_lattice=True)


def dsumcw1d_shift(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw1d_shift` gives.

    Args:
        l: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift (..., 2).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 1, None, l, k, kpar, a, r, i)


def dsumcw2d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, i: IntegersLike
) -> Complex[Array, "..."]:
    """Shell `i` of the direct sum that `lsumcw2d` gives.

    Args:
        l: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 2).
        a: The lattice vectors as rows (..., 2, 2).
        r: The shift (..., 2).
        i: The static shell: the sites whose largest index is ±`i`.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("direct", 2, None, l, k, kpar, a, r, i)
