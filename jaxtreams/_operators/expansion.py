"""Expansions of the waves of one basis in those of another."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from jax import Array
from jaxtyping import Bool, Complex

from jaxtreams._coefficients import (
    cylindrical_tables,
    cylindrical_to_spherical,
    join,
    largest_order,
    read_tables,
)
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import ArrayLike, ScalarLike
from jaxtreams._objects import (
    VACUUM,
    BasisSet,
    CylindricalWaveBasis,
    LocalBasis,
    MaterialLike,
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    SphericalWaveBasis,
    kzs_of,
    labels_of,
    origin_count,
)
from jaxtreams._operators.families import CYLINDRICAL, PLANE, SPHERICAL, Family, family_of
from jaxtreams._operators.families.cylindrical import cylinder_numbers
from jaxtreams._operators.matching import same_modes
from jaxtreams._operators.space import (
    K0,
    Bases,
    Ks,
    LinearMap,
    Matrix,
    Medium,
    Texts,
    as_radial_type,
    axis_of,
    basis_pair,
    masked,
    pair,
)
from jaxtreams._operators.translation import between_origins

Modetypes: TypeAlias = tuple[str | None, str | None]


@partial(kernel, static_argnums=(0, 1))
def plane_expansion(
    directions: tuple[int, int], poltype: str, out: BasisSet, source: PlaneWaveBasis, k0: K0, ks: Ks
) -> tuple[Matrix, Bool[Array, " columns"] | None]:
    """The matrix from plane waves to any basis, and which of them it reaches."""
    require_matrix(len(out), len(source))
    return family_of(out).from_plane_waves(directions, poltype, out, source, k0, ks)


def axis_shifts(
    spheres: SphericalWaveBasis, cylinders: CylindricalWaveBasis, ks: Ks, sign: int
) -> Complex[Array, "spherical cylindrical"]:
    """Graf's coefficients from each cylindrical mode to the order and the origin of each
    spherical one; with `sign` −1, those of the way back.

    With one cylindrical origin, all spheres belong to it. Else each belongs to its own.
    """
    shared = origin_count(cylinders) == 1
    if not shared and origin_count(cylinders) != origin_count(spheres):
        raise ValueError(
            "basis: the cylindrical basis must have one origin, or one for each sphere"
        )
    degree = largest_order(labels_of(spheres)) + largest_order(labels_of(cylinders))
    offsets = sign * jnp.asarray(spheres.positions - cylinders.positions)
    kzs = jnp.asarray(kzs_of(cylinders))
    table = cylindrical_tables(degree, False, jnp.asarray(ks), kzs, offsets, jnp.zeros((1, 3)))
    columns = Labels(labels_of(cylinders).array * [0, 1, sign, 1])
    shifts = read_tables(table, spheres.pidx, sign * spheres.m, columns)
    return shifts if shared else shifts * (spheres.pidx[:, None] == cylinders.pidx)


@partial(kernel, static_argnums=0)
def _cylindrical_in_spherical(
    poltype: str, out: SphericalWaveBasis, source: CylindricalWaveBasis, ks: Ks
) -> Matrix:
    """Eq. (33) of Beutel et al., CPC 297, 109076 (2024), after a shift of the axis."""
    parts = cylindrical_to_spherical(out.l[:, None], out.m[:, None], *cylinder_numbers(source, ks))
    return join(*parts, out.pol[:, None], source.pol, poltype) * axis_shifts(out, source, ks, 1)


def _from_plane_waves(
    out: BasisSet, source: PlaneWaveBasis, modetypes: Modetypes, medium: Medium
) -> LinearMap:
    (target, current), family = modetypes, family_of(out)
    if isinstance(out, LocalBasis):
        if target == "singular":
            raise ValueError("modetype: a plane wave can only be expanded in regular waves")
        target, current = "regular", None if current == "regular" else current
    elif isinstance(out, PlaneWaveBasisByComp):
        target = target or current or "up"
    direction, current = PLANE.sense(source, current)
    directions = family.sense(out, target)[0], direction
    matrix, reached = plane_expansion(directions, medium.poltype, out, source, medium.k0, medium.ks)
    rows, columns = family.without_poltype(medium.axis(out, target), medium.axis(source, current))
    return LinearMap(matrix, rows, columns, reached)


def _between_origins(
    out: LocalBasis, source: LocalBasis, modetypes: Modetypes, medium: Medium
) -> LinearMap:
    (target, current), family = modetypes, family_of(source)
    target, current = target or current, current or target
    to_singular, from_singular = as_radial_type(target), as_radial_type(current)
    if to_singular and not from_singular:
        raise ValueError("modetype: regular waves cannot be expanded in singular ones")
    singular, others = from_singular and not to_singular, None if out is source else out
    matrix = between_origins(singular, medium.poltype, others, source, medium.ks)
    if target == current:
        target = current = None
    reached = None if others is None else family.reached(out, source, medium.k0)
    rows, columns = family.without_poltype(medium.axis(out, target), medium.axis(source, current))
    return LinearMap(matrix, rows, columns, reached)


def _cylindrical_to_spherical(
    out: SphericalWaveBasis, source: CylindricalWaveBasis, modetypes: Modetypes, medium: Medium
) -> LinearMap:
    if any(map(as_radial_type, modetypes)):
        raise ValueError(
            "modetype: only regular cylindrical waves can be expanded in spherical ones"
        )
    matrix = _cylindrical_in_spherical(medium.poltype, out, source, medium.ks)
    return LinearMap(matrix, medium.axis(out, "regular"), medium.axis(source, "regular"))


_EXPANSIONS: dict[tuple[Family, Family], Callable[..., LinearMap]] = {
    (SPHERICAL, SPHERICAL): _between_origins,
    (CYLINDRICAL, CYLINDRICAL): _between_origins,
    (SPHERICAL, CYLINDRICAL): _cylindrical_to_spherical,
    (SPHERICAL, PLANE): _from_plane_waves,
    (CYLINDRICAL, PLANE): _from_plane_waves,
    (PLANE, PLANE): _from_plane_waves,
}
"""By the families of the rows and of the columns."""


def expansion(
    basis: Bases,
    modetype: Texts = None,
    *,
    k0: ScalarLike | None = None,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> LinearMap:
    """See `expand`."""
    out, source = basis_pair(basis)
    if k0 is None and type(out) is type(source) and isinstance(out, PlaneWaveBasis):
        same = jnp.asarray(same_modes(out, source))
        rows, columns = (axis_of(basis=b, modetype=pair(modetype)[1]) for b in (out, source))
        return LinearMap(masked(same * 1.0, where), rows, columns, same.any(0))
    families = family_of(out), family_of(source)
    if families not in _EXPANSIONS:
        raise TypeError(
            f"basis: {families[1].name} waves have no discrete expansion in {families[0].name} "
            "waves; on a lattice, use expandlattice"
        )
    result = _EXPANSIONS[families](out, source, pair(modetype), Medium.of(k0, material, poltype))
    return result._replace(matrix=masked(result.matrix, where))
