"""Translations: of the waves about one origin to the waves about another."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients.cylindrical_translation import (
    cylindrical_tables,
    largest_order,
    read_tables,
    same_kz_and_pol,
)
from jaxtreams._coefficients.pair_tables import Periodicity, pair_tables
from jaxtreams._coefficients.spherical_translation import largest_degree, translation_matrix
from jaxtreams._foundation.arithmetic import broadcast_map
from jaxtreams._foundation.values import ArrayLike, as_points
from jaxtreams._objects.material import VACUUM, MaterialLike
from jaxtreams._objects.plane_basis import PlaneWaveBasisByComp, as_direction
from jaxtreams._operators.matching import same_modes
from jaxtreams._operators.space import LinearMap, Medium, masked, plane_waves, same_family


@partial(jax.jit, static_argnums=(0, 1))
def between_origins(
    singular: bool,
    poltype: str,
    out: Any,
    source: Any,
    ks: Array,
    periodic: Periodicity | None = None,
) -> Array:
    """The waves of every origin of `source`, about every origin of `out`; None is `source`."""
    targets, out = (None, source) if out is None else (out._positions, out)
    if source._family == "spherical":
        degree = largest_degree(out._labels) + largest_degree(source._labels)
        table = pair_tables(degree, singular, ks, targets, source._positions, periodic)
        return translation_matrix(out._labels, source._labels, table, poltype)
    degree = largest_order(out._labels) + largest_order(source._labels)
    table = cylindrical_tables(
        degree, singular, ks, source._kzs, targets, source._positions, periodic
    )
    matrix = read_tables(table, out.pidx, out.m, source._labels)
    return jnp.where(
        same_kz_and_pol(out._labels, out._kzs, source._labels, source._kzs, ks[0]), matrix, 0
    )


@partial(jax.jit, static_argnums=(0, 1))
def _translated(
    direction: int, poltype: str, out: Any, source: Any, k0: Array, ks: Array, r: Array
) -> Array:
    if source._family == "plane":
        phase = jnp.exp(
            1j * (plane_waves(source, k0, ks, direction).kvec * r[..., None, :]).sum(-1)
        )
        return jnp.where(same_modes(out, source, k0), phase[..., None, :], 0)

    def by(r: Array) -> Array:
        moved = out._changed(_positions=jnp.broadcast_to(r, out._positions.shape))
        fixed = source._changed(_positions=np.zeros(source._positions.shape))
        matrix = between_origins(False, poltype, moved, fixed, ks)
        return jnp.where(jnp.asarray(out.pidx)[:, None] == source.pidx, matrix, 0)

    return broadcast_map(by, (r,), (1,))


def translation(
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike | None = None,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> LinearMap:
    """See `translate`."""
    out, source = same_family(basis, "translate")
    medium, r = Medium.of(k0, material, poltype), as_points(r, "r")
    modetype = (modetype or "up") if isinstance(source, PlaneWaveBasisByComp) else None
    matrix = _translated(
        as_direction(modetype), medium.poltype, out, source, medium.k0, medium.ks, r
    )
    axes = medium.axis(out, modetype), medium.axis(source, modetype)
    return LinearMap(masked(matrix, where), *without_poltype(source._family != "spherical", *axes))


def without_poltype(irrelevant: bool, *axes: dict[str, Any]) -> list[dict[str, Any]]:
    """The annotations of a matrix that is the same for both polarisation types, if `irrelevant`."""
    return [{k: v for k, v in axis.items() if not (irrelevant and k == "poltype")} for axis in axes]
