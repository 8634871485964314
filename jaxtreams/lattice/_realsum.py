"""The real-space parts of the Ewald sums, split at E = kη/√2."""

from jax import Array
from jaxtyping import Complex

from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams.lattice._sums import lattice_sum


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
    """The real-space part of `lsumsw`.

    Args:
        dim: The static dimension of the lattice.
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., dim); a number if `dim` is 1.
        a: The lattice vectors as rows (..., dim, dim); the pitch if `dim` is 1.
        r: The shift (..., 3).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", dim, l, m, k, kpar, a, r, eta)


def realsumsw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw1d`.

    Args:
        l: The static degree.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift along the lattice.
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 1, l, 0, k, kpar, a, r, eta, in_lattice=True)


def realsumsw1d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw1d_shift`.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift (..., 3).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 1, l, m, k, kpar, a, r, eta)


def realsumsw2d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw2d`.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 2).
        a: The lattice vectors as rows (..., 2, 2).
        r: The shift (..., 2).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 2, l, m, k, kpar, a, r, eta, in_lattice=True)


def realsumsw2d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw2d_shift`.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 2).
        a: The lattice vectors as rows (..., 2, 2).
        r: The shift (..., 3).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 2, l, m, k, kpar, a, r, eta)


def realsumsw3d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumsw3d`.

    Args:
        l: The static degree.
        m: The static order.
        k: The wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 3).
        a: The lattice vectors as rows (..., 3, 3).
        r: The shift (..., 3).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 3, l, m, k, kpar, a, r, eta)


def realsumcw(
    dim: int,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw`.

    Args:
        dim: The static dimension of the lattice.
        m: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., dim); a number if `dim` is 1.
        a: The lattice vectors as rows (..., dim, dim); the pitch if `dim` is 1.
        r: The shift (..., 2).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", dim, None, m, k, kpar, a, r, eta)


def realsumcw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw1d`.

    Args:
        l: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift along the lattice.
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 1, None, l, k, kpar, a, r, eta, in_lattice=True)


def realsumcw1d_shift(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw1d_shift`.

    Args:
        l: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch number along the lattice.
        a: The pitch, a length.
        r: The shift (..., 2).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 1, None, l, k, kpar, a, r, eta)


def realsumcw2d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The real-space part of `lsumcw2d`.

    Args:
        l: The static order.
        k: The radial wave number, real or complex; an inverse length.
        kpar: The Bloch vector (..., 2).
        a: The lattice vectors as rows (..., 2, 2).
        r: The shift (..., 2).
        eta: The dimensionless Ewald split; 0 chooses it.

    Returns:
        The sums, in the broadcast shape of the arguments.
    """
    return lattice_sum("real", 2, None, l, k, kpar, a, r, eta)
