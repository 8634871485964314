"""Rotations, and the permutation of the axes, which is one."""

from jaxtreams._coefficients import cyclic_permutation
from jaxtreams._foundation.types import ArrayLike, ScalarLike
from jaxtreams._foundation.values import as_integer, as_scalar
from jaxtreams._objects import (
    BasisSet,
    MaterialLike,
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
)
from jaxtreams._operators.families import PLANE, family_of
from jaxtreams._operators.families.plane import plane_rotation
from jaxtreams._operators.space import (
    Angles,
    Bases,
    LinearMap,
    Medium,
    axis_of,
    masked,
    same_family,
)


def as_angles(phi: object, theta: object, psi: object) -> Angles:
    """Three real Euler angles."""
    return (
        as_scalar(phi, "phi", real=True),
        as_scalar(theta, "theta", real=True),
        as_scalar(psi, "psi", real=True),
    )


def rotation(
    phi: ArrayLike,
    theta: ArrayLike = 0,
    psi: ArrayLike = 0,
    *,
    basis: Bases | None,
    where: ArrayLike = True,
    modetype: str | None = None,
    poltype: str | None = None,
) -> LinearMap:
    """See `rotate`."""
    (out, source), angles = same_family(basis, "rotate"), as_angles(phi, theta, psi)
    matrix, out = family_of(source).rotation(out, source, angles, modetype, poltype)
    return LinearMap(masked(matrix, where), {"basis": out}, {"basis": source})


def permutation(
    n: int = 1,
    *,
    basis: BasisSet | None,
    k0: ScalarLike | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> LinearMap:
    """See `permute`."""
    if not isinstance(basis, PlaneWaveBasisByComp | PlaneWaveBasisByUnitVector):
        raise TypeError(f"basis must be a basis of plane waves to be permuted, got {basis!r}")
    n, by_components = as_integer(n, "n"), isinstance(basis, PlaneWaveBasisByComp)
    medium = Medium.of(k0, material, poltype) if by_components else Medium.of(1, 1, poltype)
    direction, turn = PLANE.kind(basis, modetype)[0], cyclic_permutation(n)
    return LinearMap(
        plane_rotation(direction, medium.poltype, basis, turn, medium.k0, medium.ks),
        axis_of(basis=basis.permute(n), poltype=medium.poltype),
        axis_of(basis=basis, poltype=medium.poltype),
    )
