"""Expansions of the waves of one basis in those of another."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxtreams._coefficients import conversions
from jaxtreams._coefficients.cylindrical_translation import (
    cylindrical_tables,
    largest_order,
    radial_numbers,
    read_tables,
)
from jaxtreams._coefficients.polarisation import by_pol, join
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.tables import Labels, distinct, take
from jaxtreams._foundation.values import ArrayLike, Value
from jaxtreams._objects.material import VACUUM, MaterialLike
from jaxtreams._objects.plane_basis import PlaneWaveBasisByComp, as_direction
from jaxtreams._operators.matching import same_modes, same_vectors
from jaxtreams._operators.space import (
    LinearMap,
    Medium,
    as_radial_type,
    axis_of,
    basis_pair,
    masked,
    pair,
    plane_waves,
)
from jaxtreams._operators.translation import between_origins, without_poltype


def phases_at_origins(basis: Any, kvec: Array) -> Array:
    """exp(i k·r) for the origin of each mode and each wave vector, shape (modes, waves)."""
    return take(once(jnp.exp(1j * basis._positions @ kvec.T)), basis.pidx, 0)


def cylinder_numbers(basis: Any, ks: Array) -> tuple[Array, Array, Array]:
    """kz, k_ρ and k of each cylindrical mode."""
    krho = radial_numbers(ks, basis._kzs)[basis._labels.array[:, 1], basis.pol % len(ks)]
    return basis.kz, krho, by_pol(ks, basis.pol)


def spherical_rows(
    coefficients: Callable[..., Any],
    direction: int,
    poltype: str,
    modes: Any,
    ports: Any,
    k0: Array,
    ks: Array,
) -> Array:
    """`coefficients(l, m, *waves)` between spherical modes and plane waves, (modes, ports).

    Each l and m is computed once for all origins, and downward ports mirror the upward ones.
    """
    distinct_modes, which = distinct(modes._labels.array[:, 1:3])
    l, m = distinct_modes[:, :1], distinct_modes[:, 1:]
    mirror = direction < 0 and ports.alignment == "xy"
    parts = coefficients(l, m, *plane_waves(ports, k0, ks, 1 if mirror else direction))
    same, opposite = (
        take(x, which, 0) for x in (conversions.mirrored(l, m, parts) if mirror else parts)
    )
    return join(same, opposite, modes.pol[:, None], ports.pol, poltype)


def _plane_in_cylindrical(out: Any, source: Any, waves: Any, ks: Array) -> tuple[Array, Array]:
    (kx, ky, kz), (axial, krho, _) = waves.kvec.T, cylinder_numbers(out, ks)
    same = close(axial[:, None], kz, waves.k) & (out.pol[:, None] == source.pol)
    matrix = conversions.plane_to_cylindrical(out.m[:, None], kx, ky, krho[:, None], waves.scale)
    return jnp.where(same, matrix * phases_at_origins(out, waves.kvec), 0), same.any(0)


@partial(jax.jit, static_argnums=(0, 1))
def plane_expansion(
    directions: tuple[int, int], poltype: str, out: Any, source: Any, k0: Array, ks: Array
) -> tuple[Array, Array | None]:
    """The matrix from plane waves to any basis, and which of them it reaches."""
    require_matrix(len(out), len(source))
    waves = plane_waves(source, k0, ks, directions[1])
    if out._family == "spherical":
        rows = spherical_rows(
            conversions.plane_to_spherical, directions[1], poltype, out, source, k0, ks
        )
        return rows * phases_at_origins(out, waves.kvec), None
    if out._family == "cylindrical":
        return _plane_in_cylindrical(out, source, waves, ks)
    # Near grazing incidence the normal component magnifies rounding, so only its sign counts.
    ports = out if isinstance(out, PlaneWaveBasisByComp) else source
    rows, columns = (
        jnp.roll(kvec, -getattr(ports, "_turns", 0), -1)
        for kvec in (plane_waves(out, k0, ks, directions[0]).kvec, waves.kvec)
    )
    same_side = (rows[:, None, 2] * columns[:, 2].conj()).real >= 0
    same = same_vectors(rows[:, :2], columns[:, :2], ks[0]) & same_side
    same = same & (out.pol[:, None] == source.pol)
    return same * 1.0, same.any(0)


def axis_shifts(spheres: Any, cylinders: Any, ks: Array, sign: int) -> Array:
    """Graf's coefficients from each cylindrical mode to the order and the origin of each
    spherical one, shape (spherical, cylindrical); with `sign` −1, those of the way back.

    With one cylindrical origin, all spheres belong to it. Else each belongs to its own.
    """
    shared = cylinders._origins == 1
    if not shared and cylinders._origins != spheres._origins:
        raise ValueError(
            "basis: the cylindrical basis must have one origin, or one for each sphere"
        )
    degree = largest_order(spheres._labels) + largest_order(cylinders._labels)
    offsets = sign * (spheres._positions - cylinders._positions)
    table = cylindrical_tables(degree, False, ks, cylinders._kzs, offsets, jnp.zeros((1, 3)))
    columns = Labels(cylinders._labels.array * [0, 1, sign, 1])
    shifts = read_tables(table, spheres.pidx, sign * spheres.m, columns)
    return shifts if shared else shifts * (spheres.pidx[:, None] == cylinders.pidx)


@partial(jax.jit, static_argnums=0)
def _cylindrical_in_spherical(poltype: str, out: Any, source: Any, ks: Array) -> Array:
    parts = conversions.cylindrical_to_spherical(
        out.l[:, None], out.m[:, None], *cylinder_numbers(source, ks)
    )
    return join(*parts, out.pol[:, None], source.pol, poltype) * axis_shifts(out, source, ks, 1)


def _from_plane_waves(out: Any, source: Any, modetype: Any, medium: Medium) -> LinearMap:
    target, current = pair(modetype)
    if out._family != "plane":
        if target == "singular":
            raise ValueError("modetype: a plane wave can only be expanded in regular waves")
        target, current = "regular", None if current == "regular" else current
    elif isinstance(out, PlaneWaveBasisByComp):
        target = target or current or "up"
    current = (current or "up") if isinstance(source, PlaneWaveBasisByComp) else None
    directions = as_direction(target) if out._family == "plane" else 1, as_direction(current)
    matrix, reached = plane_expansion(directions, medium.poltype, out, source, medium.k0, medium.ks)
    axes = without_poltype(
        out._family != "spherical", medium.axis(out, target), medium.axis(source, current)
    )
    return LinearMap(matrix, axes[0], axes[1], reached)


def _between_origins(out: Any, source: Any, modetype: Any, medium: Medium) -> LinearMap:
    target, current = pair(modetype)
    target, current = target or current, current or target
    to_singular, from_singular = as_radial_type(target), as_radial_type(current)
    if to_singular and not from_singular:
        raise ValueError("modetype: regular waves cannot be expanded in singular ones")
    rows = None if out is source else out
    matrix = between_origins(
        from_singular and not to_singular, medium.poltype, rows, source, medium.ks
    )
    if target == current:
        target = current = None
    cylindrical, reached = source._family == "cylindrical", None
    if cylindrical and rows is not None:
        reached = same_vectors(out.kz[:, None], source.kz[:, None], medium.k0).any(0)
    axes = without_poltype(cylindrical, medium.axis(out, target), medium.axis(source, current))
    return LinearMap(matrix, axes[0], axes[1], reached)


def _cylindrical_to_spherical(out: Any, source: Any, modetype: Any, medium: Medium) -> LinearMap:
    if any(map(as_radial_type, pair(modetype))):
        raise ValueError(
            "modetype: only regular cylindrical waves can be expanded in spherical ones"
        )
    matrix = _cylindrical_in_spherical(medium.poltype, out, source, medium.ks)
    return LinearMap(matrix, medium.axis(out, "regular"), medium.axis(source, "regular"))


_EXPANSIONS = {
    ("spherical", "spherical"): _between_origins,
    ("cylindrical", "cylindrical"): _between_origins,
    ("spherical", "cylindrical"): _cylindrical_to_spherical,
    ("spherical", "plane"): _from_plane_waves,
    ("cylindrical", "plane"): _from_plane_waves,
    ("plane", "plane"): _from_plane_waves,
}


def expansion(
    basis: Any,
    modetype: Any = None,
    *,
    k0: Value | None = None,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> LinearMap:
    """See `expand`."""
    out, source = basis_pair(basis)
    if k0 is None and type(out) is type(source) and out._family == "plane":
        same = jnp.asarray(same_modes(out, source))
        rows, columns = (axis_of(basis=b, modetype=pair(modetype)[1]) for b in (out, source))
        return LinearMap(masked(same * 1.0, where), rows, columns, same.any(0))
    if (out._family, source._family) not in _EXPANSIONS:
        raise TypeError(
            f"basis: {source._family} waves have no discrete expansion in {out._family} waves; "
            "on a lattice, use expandlattice"
        )
    result = _EXPANSIONS[out._family, source._family](
        out, source, modetype, Medium.of(k0, material, poltype)
    )
    return result._replace(matrix=masked(result.matrix, where))
