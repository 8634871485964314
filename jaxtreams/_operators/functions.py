"""The operators as functions that return their matrices.

`basis` is one basis, or a pair for the rows and the columns. Entries outside the boolean
mask `where` are zero. `modetype` and `poltype` are static; all numbers may be traced.
"""

from typing import Any

from jaxtreams._foundation.values import ArrayLike
from jaxtreams._objects.material import VACUUM, MaterialLike
from jaxtreams._operators.expansion import expansion
from jaxtreams._operators.fields import field_map, field_name
from jaxtreams._operators.lattice_expansion import lattice_expansion
from jaxtreams._operators.physics_array import PhysicsArray, annotated
from jaxtreams._operators.poltype import poltype_change
from jaxtreams._operators.rotation import permutation, rotation
from jaxtreams._operators.translation import translation


def rotate(
    phi: ArrayLike, theta: ArrayLike = 0, psi: ArrayLike = 0, *, basis: Any, where: ArrayLike = True
) -> PhysicsArray:
    """The rotation by z-y-z Euler angles, in radians, of the waves about each origin.

    Cylindrical waves and ports turn about z only. Plane waves get a rotated basis.
    """
    return annotated(rotation(phi, theta, psi, basis=basis, where=where))


def translate(
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike | None = None,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> PhysicsArray:
    """The matrix (..., modes, modes) that moves each origin by `r` (..., 3), so the field by −r."""
    return annotated(
        translation(
            r,
            basis=basis,
            k0=k0,
            material=material,
            modetype=modetype,
            poltype=poltype,
            where=where,
        )
    )


def expand(
    basis: Any,
    modetype: Any = None,
    *,
    k0: ArrayLike | None = None,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> PhysicsArray:
    """The expansion of the waves of `basis[1]` in those of `basis[0]`.

    Plane waves expand in all kinds, cylindrical waves in cylindrical and spherical ones, and
    spherical waves in spherical ones. `modetype=("regular", "singular")` expands scattered
    waves in incident ones about other origins.
    """
    return annotated(
        expansion(basis, modetype, k0=k0, material=material, poltype=poltype, where=where)
    )


def expandlattice(
    lattice: ArrayLike | None = None,
    kpar: ArrayLike | None = None,
    basis: Any = None,
    modetype: Any = None,
    *,
    eta: ArrayLike = 0,
    k0: ArrayLike | None = None,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> PhysicsArray:
    """The expansion of the singular waves `basis[1]`, repeated on a lattice, in `basis[0]`.

    That is regular waves of the same kind, the cylindrical orders of a chain of spheres, or
    the ports "up" or "down" of a 2D array or a grating. `lattice` and `kpar` default to
    those of the basis. `eta` is the Ewald split; 0 chooses it.
    """
    return annotated(
        lattice_expansion(
            lattice,
            kpar,
            basis,
            modetype,
            eta=eta,
            k0=k0,
            material=material,
            poltype=poltype,
            where=where,
        )
    )


def permute(
    n: int = 1,
    *,
    basis: Any,
    k0: ArrayLike | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix that renames the axes x, y, z of plane waves y, z, x, `n` (static) times."""
    return annotated(
        permutation(n, basis=basis, k0=k0, material=material, modetype=modetype, poltype=poltype)
    )


def changepoltype(poltype: Any = None, *, basis: Any, where: ArrayLike = True) -> PhysicsArray:
    """The matrix to the type `poltype` from the other one, or between a pair (to, from)."""
    return annotated(poltype_change(poltype, basis=basis, where=where))


def efield(
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to the electric field at the points `r` (..., 3)."""
    return annotated(
        field_map("E", r, basis=basis, k0=k0, material=material, modetype=modetype, poltype=poltype)
    )


def hfield(
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to Z₀H, the magnetic field in units of E, at `r` (..., 3)."""
    return annotated(
        field_map("H", r, basis=basis, k0=k0, material=material, modetype=modetype, poltype=poltype)
    )


def dfield(
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to D/ε₀, the displacement in units of E, at `r` (..., 3)."""
    return annotated(
        field_map("D", r, basis=basis, k0=k0, material=material, modetype=modetype, poltype=poltype)
    )


def bfield(
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike | None = None,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to cB, the flux density in units of E, at `r` (..., 3)."""
    return annotated(
        field_map("B", r, basis=basis, k0=k0, material=material, modetype=modetype, poltype=poltype)
    )


def gfield(
    pol: int,
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to G± = (E ± iZ₀ZH)/√2 at the points `r` (..., 3).

    The static `pol` is 1 for +, and 0 or −1 for −.
    """
    return annotated(
        field_map(
            field_name("G", pol),
            r,
            basis=basis,
            k0=k0,
            material=material,
            modetype=modetype,
            poltype=poltype,
        )
    )


def ffield(
    pol: int,
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to F± = G± (n ± κ)/n at the points `r` (..., 3).

    The static `pol` is 1 for +, and 0 or −1 for −.
    """
    return annotated(
        field_map(
            field_name("F", pol),
            r,
            basis=basis,
            k0=k0,
            material=material,
            modetype=modetype,
            poltype=poltype,
        )
    )
