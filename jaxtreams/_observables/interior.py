"""The fields inside a sphere and a cylinder."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients.cylindrical_translation import largest_order
from jaxtreams._coefficients.interior import interior_blocks
from jaxtreams._coefficients.mie import wave_numbers
from jaxtreams._coefficients.spherical_translation import largest_degree
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.checks import MATCH_RTOL
from jaxtreams._foundation.values import ArrayLike, as_points
from jaxtreams._objects.basis import LocalBasis
from jaxtreams._objects.material import MaterialLike, as_material
from jaxtreams._observables.incidence import incident_amplitudes
from jaxtreams._operators.fields import field_of
from jaxtreams._operators.matching import same_but_for_pol
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._particles import concentric_layers


def as_field(field: str) -> str:
    if field not in ("E", "H", "D", "B"):
        raise ValueError(f"field must be 'E', 'H', 'D' or 'B', got {field!r}")
    return field


def only_inside(inside: Array, values: Array) -> Array:
    """NaN elsewhere; as a sum, so that masking it again leaves the gradient finite."""
    return values + jnp.where(inside, 0, jnp.nan)[..., None]


@jax.jit
def _amplitudes(basis: Any, k0: Array, radii: Array, media: Array, incident: Array) -> Array:
    """(regular and singular, layers, modes)"""
    ks, zs = wave_numbers(k0, media)
    ks = ks * np.ones(2)
    if basis._family == "spherical":
        blocks = jnp.stack(interior_blocks(largest_degree(basis._labels), radii, ks, zs))
        own = blocks[:, :, basis.l, basis.pol]
    else:
        # The order −m sees what m sees at −kz.
        solve = partial(interior_blocks, largest_order(basis._labels), radii, ks, zs)
        blocks = jnp.stack(jax.vmap(solve, out_axes=1)(jnp.concatenate([basis._kzs, -basis._kzs])))
        which = basis._labels.array[:, 1] + len(basis._kzs) * (basis.m < 0)
        own = blocks[:, :, which, np.abs(basis.m), basis.pol]
    by_pol = same_but_for_pol(basis, basis) @ (incident[:, None] * np.eye(2)[basis.pol])
    return (own * by_pol).sum(-1)


def interior_field(
    illu: PhysicsArray,
    radii: ArrayLike,
    materials: Sequence[MaterialLike],
    r: ArrayLike,
    field: str = "E",
) -> Array:
    """The field (..., 3) at the points `r` (..., 3) inside a layered sphere or cylinder.

    Args:
        illu: All that falls on the particle, as regular spherical or cylindrical waves about
            its centre, with `k0`: `wave.expand(tm.basis)` for a single particle.
        radii: As for `TMatrix.sphere`.
        materials: One for each layer, and the embedding last.
        r: The points. Those outside the particle give NaN.
        field: "E", "H", "D" or "B", in the units of `efield` and its kin; static.
    """
    axis = illu._rows if isinstance(illu, PhysicsArray) and illu.ndim == 1 else {}
    basis = axis.get("basis")
    if (
        not isinstance(basis, LocalBasis)
        or not basis.isglobal
        or axis.get("modetype") == "singular"
    ):
        raise ValueError(
            "illu must be one regular wave about the centre: use wave.expand(tm.basis)"
        )
    if 2 * basis.pol.sum() != len(basis):
        raise ValueError("illu must have both polarisations of each mode in its basis")
    medium, radii, media = concentric_layers(axis.get("k0"), radii, materials, "helicity")
    incident = incident_amplitudes(illu, medium.axis(basis, "regular"))
    regular, singular = _amplitudes(basis, medium.k0 + 0j, radii, media, incident)

    r, centre = as_points(r, "r"), basis.positions[basis.pidx[0]]
    distance = norm((r - centre)[..., : 3 if basis._family == "spherical" else 2])
    layer, total = (distance[..., None] > radii * (1 + MATCH_RTOL)).sum(-1), 0
    for i, material in enumerate(materials[:-1]):
        inside, host = (layer == i)[..., None], medium._replace(material=as_material(material))
        points = jnp.where(inside, r, centre + radii[i] * np.array([1, 0, 0]))
        waves = {"regular": regular[i]} | ({"singular": singular[i]} if i else {})
        for kind, wave in waves.items():
            total = total + inside * field_of(as_field(field), points, wave, host.axis(basis, kind))
    return only_inside(layer < len(radii), jnp.asarray(total))
