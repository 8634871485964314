"""Expansions of singular waves that repeat on a lattice."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Inexact

from jaxtreams._coefficients import Periodicity
from jaxtreams._foundation.checks import spoil
from jaxtreams._foundation.types import ArrayLike, Numeric, ScalarLike
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import (
    VACUUM,
    CylindricalWaveBasis,
    Lattice,
    LatticeLike,
    LocalBasis,
    MaterialLike,
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
    SphericalWaveBasis,
    WaveVector,
    WaveVectorLike,
    as_lattice,
    axes_of,
    mode_vectors,
    with_positions,
)
from jaxtreams._operators.families import CYLINDRICAL, PLANE, SPHERICAL, Family, family_of
from jaxtreams._operators.orders import radiated_cylinders, radiated_orders, require_orders_of
from jaxtreams._operators.periodic import periodicity, require_given, restricted
from jaxtreams._operators.space import (
    Bases,
    LinearMap,
    Medium,
    Texts,
    basis_pair,
    euler_matrix,
    masked,
    pair,
)
from jaxtreams._operators.translation import between_origins


class _Request(NamedTuple):
    lattice: Lattice
    kpar: WaveVectorLike | None
    modetype: str | None
    eta: ScalarLike
    medium: Medium


class _Sum(NamedTuple):
    matrix: Array
    modetype: str | None
    lattice: Lattice
    """The part of the lattice that was summed."""
    kpar: WaveVector


def summed_lattice(
    basis: LocalBasis, lattice: LatticeLike | None, kpar: WaveVectorLike | None
) -> tuple[Lattice, WaveVector]:
    """The lattice over which the waves of `basis` are summed, and the Bloch vector."""
    return family_of(basis).summed_lattice(lattice, kpar)


def _in_regular_waves(out: LocalBasis, source: LocalBasis, request: _Request) -> _Sum:
    family, (lattice, kpar, _, eta, medium) = family_of(source), request

    def summed(rows: LocalBasis, columns: LocalBasis, periodic: Periodicity) -> Array:
        others = None if out is source else rows
        return between_origins(True, medium.poltype, others, columns, medium.ks, periodic)

    if lattice.alignment not in family.turned_axes:
        lattice, kpar = family.summed_lattice(lattice, kpar)
        return _Sum(summed(out, source, periodicity(lattice, kpar, eta)), "regular", lattice, kpar)
    axes, angles = family.turned_axes[lattice.alignment]
    lattice, kpar = restricted(lattice, require_given(kpar), axes)
    turn = euler_matrix(*angles).round()
    rows, columns = (with_positions(b, b.positions @ turn.T) for b in (out, source))
    back, forth = (family.rotation(b, b, angles, None, None)[0] for b in (out, source))
    matrix = back.conj().T @ summed(rows, columns, periodicity(lattice, kpar, eta)) @ forth
    return _Sum(matrix, "regular", lattice, kpar)


def _radiating_part(
    components: Inexact[Numeric, "waves dim"], axes: str, request: _Request
) -> tuple[Lattice, WaveVector, Numeric]:
    """The sublattice along `axes`, its Bloch vector, and the size of its cell.

    The waves with these `components` must be its orders, so any of them is a Bloch vector.
    """
    kpar = WaveVector(np.real(components[0]), axes) if request.kpar is None else request.kpar
    lattice, kpar = restricted(request.lattice, kpar, axes)
    verdict = require_orders_of(components, periodicity(lattice, kpar))
    return lattice, kpar, spoil(abs(lattice.volume), verdict)


def _in_plane_waves(
    out: PlaneWaveBasisByComp | PlaneWaveBasisByUnitVector, source: LocalBasis, request: _Request
) -> _Sum:
    family, alignment, medium = family_of(source), request.lattice.alignment, request.medium
    ports = out.alignment if isinstance(out, PlaneWaveBasisByComp) else None
    space = "xyz"[: family.space]
    sheets = (
        "".join(a for a in plane if a in space)
        for plane in (ports or "", family.sheet[1], alignment)
    )
    axes = next((s for s in sheets if len(s) == len(space) - 1 and set(s) <= set(alignment)), None)
    if axes is None:
        raise ValueError(
            f"lattice must be a sheet, as along {family.sheet[0]!r}, for {family.name} waves to "
            f"radiate plane waves, got {alignment!r}"
        )
    direction, modetype = PLANE.kind(out, request.modetype)
    across = next(i for i, axis in enumerate(space) if axis not in axes)
    if ports is not None and "xyz"[across] not in ports:
        components, across = mode_vectors(out)[:, [ports.index(a) for a in axes]], None
    else:
        parts = out.kvecs(medium.k0, medium.material, modetype or "up")
        components = namespace(parts).stack(parts, -1)[:, axes_of(axes)]
    lattice, kpar, size = _radiating_part(components, axes, request)
    matrix = radiated_orders(
        direction, medium.poltype, out, source, medium.k0, medium.ks, size, across
    )
    return _Sum(matrix, modetype, lattice, kpar)


def _in_cylindrical_waves(
    out: CylindricalWaveBasis, source: SphericalWaveBasis, request: _Request
) -> _Sum:
    if "z" not in request.lattice.alignment:
        raise ValueError("lattice must be a chain along z to radiate cylindrical waves")
    lattice, kpar, period = _radiating_part(out.kz[:, None], "z", request)
    matrix = radiated_cylinders(request.medium.poltype, out, source, request.medium.ks, period)
    return _Sum(matrix, "singular", lattice, kpar)


_EXPANSIONS: dict[tuple[Family, Family], Callable[..., _Sum]] = {
    (SPHERICAL, SPHERICAL): _in_regular_waves,
    (CYLINDRICAL, CYLINDRICAL): _in_regular_waves,
    (CYLINDRICAL, SPHERICAL): _in_cylindrical_waves,
    (PLANE, SPHERICAL): _in_plane_waves,
    (PLANE, CYLINDRICAL): _in_plane_waves,
}
"""By the families of the rows and of the columns."""


def lattice_expansion(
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
) -> LinearMap:
    """See `expandlattice`."""
    out, source = basis_pair(basis)
    families = family_of(out), family_of(source)
    if families not in _EXPANSIONS or not isinstance(source, LocalBasis):
        raise TypeError(
            f"basis: a lattice of {families[1].name} waves has no expansion in "
            f"{families[0].name} waves"
        )
    lattice = next((x for x in (lattice, out.lattice, source.lattice) if x is not None), None)
    kpar = next((x for x in (kpar, out.kpar, source.kpar) if x is not None), None)
    lattice, medium = (
        as_lattice(require_given(lattice), family_of(source).line),
        Medium.of(k0, material, poltype),
    )
    result = _EXPANSIONS[families](
        out, source, _Request(lattice, kpar, pair(modetype)[0], eta, medium)
    )
    periodic = {"lattice": result.lattice, "kpar": result.kpar}
    rows, columns = families[1].without_poltype(
        medium.axis(out, result.modetype, **periodic), medium.axis(source, "singular", **periodic)
    )
    return LinearMap(masked(result.matrix, where), rows, columns)
