"""The lattice sums, by Ewald's method."""

from jax import Array
from jaxtyping import Complex

from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams.lattice._sums import lattice_sum


def lsumsw(
    dim: int,
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The sum of spherical waves on a lattice of dimension `dim`.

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
    return lattice_sum("total", dim, l, m, k, kpar, a, r, eta)


def lsumsw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The sum of spherical waves of order 0 on a chain along z.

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
    return lattice_sum("total", 1, l, 0, k, kpar, a, r, eta, in_lattice=True)


def lsumsw1d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The sum of spherical waves on a chain along z.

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
    return lattice_sum("total", 1, l, m, k, kpar, a, r, eta)


def lsumsw2d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The sum of spherical waves on a lattice in the xy-plane.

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
    return lattice_sum("total", 2, l, m, k, kpar, a, r, eta, in_lattice=True)


def lsumsw2d_shift(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The sum of spherical waves on a lattice in the xy-plane.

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
    return lattice_sum("total", 2, l, m, k, kpar, a, r, eta)


def lsumsw3d(
    l: IntegersLike,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The sum of spherical waves on a lattice in space.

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
    return lattice_sum("total", 3, l, m, k, kpar, a, r, eta)


def lsumcw(
    dim: int,
    m: IntegersLike,
    k: ArrayLike,
    kpar: ArrayLike,
    a: ArrayLike,
    r: ArrayLike,
    eta: ArrayLike,
) -> Complex[Array, "..."]:
    """The sum of cylindrical waves on a lattice of dimension `dim`.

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
    return lattice_sum("total", dim, None, m, k, kpar, a, r, eta)


def lsumcw1d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The sum of cylindrical waves of order `l` on a grating along x.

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
    return lattice_sum("total", 1, None, l, k, kpar, a, r, eta, in_lattice=True)


def lsumcw1d_shift(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The sum of cylindrical waves of order `l` on a grating along x.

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
    return lattice_sum("total", 1, None, l, k, kpar, a, r, eta)


def lsumcw2d(
    l: IntegersLike, k: ArrayLike, kpar: ArrayLike, a: ArrayLike, r: ArrayLike, eta: ArrayLike
) -> Complex[Array, "..."]:
    """The sum of cylindrical waves of order `l` on a lattice in the plane.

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
    return lattice_sum("total", 2, None, l, k, kpar, a, r, eta)
