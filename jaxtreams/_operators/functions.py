"""The operators as functions that return their matrices."""

from jaxtreams._foundation.types import ArrayLike, ScalarLike
from jaxtreams._objects import (
    VACUUM,
    Axis,
    LatticeLike,
    MaterialLike,
    PlaneWaveBasis,
    WaveVectorLike,
)
from jaxtreams._operators.expansion import expansion
from jaxtreams._operators.lattice_expansion import lattice_expansion
from jaxtreams._operators.physics_array import PhysicsArray, annotated
from jaxtreams._operators.poltype import poltype_change
from jaxtreams._operators.rotation import permutation, rotation
from jaxtreams._operators.space import Bases, Texts
from jaxtreams._operators.translation import translation


def rotate(
    phi: ArrayLike,
    theta: ArrayLike = 0,
    psi: ArrayLike = 0,
    *,
    basis: Bases,
    where: ArrayLike = True,
) -> PhysicsArray:
    """The active rotation of the waves about each origin.

    Cylindrical waves and ports turn about z only. Plane waves get a rotated basis.

    Args:
        phi: The last turn, about z, in radians.
        theta: The turn about y before it.
        psi: The first turn, about z.
        basis: One basis, or the pair for the rows and the columns.
        where: A boolean mask (rows, columns), outside which the entries are zero.

    Returns:
        The matrix (rows, columns), with the annotations of both.

    Example:
        >>> wave = jt.plane_wave([0, 0, 1], 1, k0=1.0)
        >>> turned = jt.rotate(0, np.pi / 2, basis=wave.basis) @ wave
        >>> turned.basis.qx.round(9)
        array([1., 1.])
    """
    return annotated(rotation(phi, theta, psi, basis=basis, where=where))


def translate(
    r: ArrayLike,
    *,
    basis: Bases,
    k0: ScalarLike | None = None,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> PhysicsArray:
    """The matrix that moves each origin by `r`, and so the field by −r.

    Args:
        r: The shifts, shape (..., 3), in the unit of length.
        basis: One basis, or the pair for the rows and the columns.
        k0: The vacuum wave number, in the inverse unit of length.
        material: The medium.
        modetype: "up" (default) or "down", for a `PlaneWaveBasisByComp`; static.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.
        where: A boolean mask (rows, columns), outside which the entries are zero.

    Returns:
        The matrices (..., rows, columns).

    Example:
        >>> wave = jt.plane_wave([0, 0, 1], 1, k0=np.pi)
        >>> round(float(wave.translate([0, 0, 1])[0].real), 9)  # half a wavelength
        -1.0
    """
    medium: Axis = {"k0": k0, "material": material, "poltype": poltype}
    return annotated(translation(r, basis=basis, modetype=modetype, **medium, where=where))


def expand(
    basis: Bases,
    modetype: Texts = None,
    *,
    k0: ScalarLike | None = None,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> PhysicsArray:
    """The expansion of the waves of `basis[1]` in those of `basis[0]`.

    Plane waves expand in all kinds, cylindrical waves in cylindrical and spherical ones, and
    spherical waves in spherical ones.

    Args:
        basis: One basis, or the pair for the rows and the columns.
        modetype: One, or a pair; static. `("regular", "singular")` expands scattered waves in
            incident ones about other origins.
        k0: The vacuum wave number, in the inverse unit of length.
        material: The medium.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.
        where: A boolean mask (rows, columns), outside which the entries are zero.

    Returns:
        The matrix (rows, columns), with the annotations of both.

    Example:
        >>> wave = jt.plane_wave([0, 0, 1], 1, k0=1.0)
        >>> multipoles = wave.expand(jt.SphericalWaveBasis.default(1))
        >>> bool(np.allclose(multipoles.efield([0, 0, 0]), wave.efield([0, 0, 0])))
        True
    """
    return annotated(
        expansion(basis, modetype, k0=k0, material=material, poltype=poltype, where=where)
    )


def expandlattice(
    lattice: LatticeLike | None = None,
    kpar: WaveVectorLike | None = None,
    basis: Bases | None = None,
    modetype: Texts = None,
    *,
    eta: ScalarLike = 0,
    k0: ScalarLike | None = None,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> PhysicsArray:
    """The expansion of the singular waves `basis[1]`, repeated on a lattice, in `basis[0]`.

    That is regular waves of the same kind, the cylindrical orders of a chain of spheres, or the
    plane waves that leave a 2D array or a grating, in a basis of either kind. Of a lattice with
    more dimensions than those have, only the chain or the sheet through the origin radiates.

    Args:
        lattice: In the unit of length. Default: that of the basis.
        kpar: The Bloch vector, in the inverse unit. Default: that of the basis, or else of the
            first diffraction order in `basis[0]`.
        basis: One basis, or the pair for the rows and the columns.
        modetype: "up" (default) or "down", for a `PlaneWaveBasisByComp`; static.
        eta: The Ewald split; 0 chooses it.
        k0: The vacuum wave number, in the inverse unit of length.
        material: The medium.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.
        where: A boolean mask (rows, columns), outside which the entries are zero.

    Returns:
        The matrix (rows, columns), with the annotations of both.

    Example:
        >>> ports = jt.PlaneWaveBasisByComp.diffr_orders([0, 0], jt.Lattice.square(2), 0)
        >>> jt.expandlattice(basis=(ports, jt.SphericalWaveBasis.default(1)), k0=1.0).shape
        (2, 6)
    """
    medium: Axis = {"k0": k0, "material": material, "poltype": poltype}
    return annotated(
        lattice_expansion(lattice, kpar, basis, modetype, eta=eta, **medium, where=where)
    )


def permute(
    n: int = 1,
    *,
    basis: PlaneWaveBasis,
    k0: ScalarLike | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix that renames the axes x, y, z of plane waves y, z, x.

    Args:
        n: How many times; static.
        basis: A basis of plane waves. One by components needs `k0`.
        k0: The vacuum wave number, in the inverse unit of length.
        material: The medium.
        modetype: "up" (default) or "down", for a `PlaneWaveBasisByComp`; static.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.

    Returns:
        The matrix (modes, modes), whose rows have the basis `basis.permute(n)`.
    """
    return annotated(
        permutation(n, basis=basis, k0=k0, material=material, modetype=modetype, poltype=poltype)
    )


def changepoltype(poltype: Texts = None, *, basis: Bases, where: ArrayLike = True) -> PhysicsArray:
    """The matrix between helicity and parity modes.

    Args:
        poltype: The type that it leads to from the other one, or the pair (to, from); static.
        basis: One basis, or the pair for the rows and the columns.
        where: A boolean mask (rows, columns), outside which the entries are zero.

    Returns:
        The matrix (rows, columns), with the annotations of both.

    Example:
        >>> wave = jt.spherical_wave(1, 0, 1, poltype="helicity")
        >>> np.asarray(wave.changepoltype("parity"))[2:4].round(4)
        array([0.7071, 0.7071])
    """
    return annotated(poltype_change(poltype, basis=basis, where=where))
