"""The fields inside a sphere and a cylinder."""

from collections.abc import Sequence
from functools import partial, singledispatch

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Num

from jaxtreams._coefficients import interior_blocks, largest_degree, largest_order, wave_numbers
from jaxtreams._execution import jnp, kernel, vmap
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.checks import MATCH_RTOL
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_points
from jaxtreams._objects import (
    CylindricalWaveBasis,
    LocalBasis,
    MaterialLike,
    as_material,
    kzs_of,
    labels_of,
    rows_of,
)
from jaxtreams._observables.incidence import incident_amplitudes
from jaxtreams._operators import PhysicsArray, field_of
from jaxtreams._particles import concentric_layers


def as_field(field: str) -> str:
    """The letter of a field."""
    if field not in ("E", "H", "D", "B"):
        raise ValueError(f"field must be 'E', 'H', 'D' or 'B', got {field!r}")
    return field


def only_inside(
    inside: Bool[Numeric, "*points"], values: Complex[Array, "*points 3"]
) -> Complex[Array, "*points 3"]:
    """NaN elsewhere; as a sum, so that masking it again leaves the gradient finite."""
    return values + jnp.where(inside, 0, jnp.nan)[..., None]


@singledispatch
def _rows(
    basis: LocalBasis,
    radii: Float[Array, " layers"],
    ks: Complex[Array, "media 2"],
    zs: Complex[Array, " media"],
) -> Complex[Array, "2 layers modes 2"]:
    """The row of `interior_blocks` for each mode."""
    blocks = jnp.stack(interior_blocks(largest_degree(labels_of(basis)), radii, ks, zs))
    return blocks[:, :, labels_of(basis).array[:, 1], basis.pol]


@_rows.register(CylindricalWaveBasis)
def _cylinder_rows(
    basis: CylindricalWaveBasis,
    radii: Float[Array, " layers"],
    ks: Complex[Array, "media 2"],
    zs: Complex[Array, " media"],
) -> Complex[Array, "2 layers modes 2"]:
    # The order −m sees what m sees at −kz.
    solve, kzs = (
        partial(interior_blocks, largest_order(labels_of(basis)), radii, ks, zs),
        kzs_of(basis),
    )
    blocks = jnp.stack(vmap(solve, out_axes=1)(jnp.concatenate([kzs, -kzs])))
    which = labels_of(basis).array[:, 1] + len(kzs) * (basis.m < 0)
    return blocks[:, :, which, np.abs(basis.m), basis.pol]


@kernel
def _amplitudes(
    basis: LocalBasis,
    k0: Complex[Array, ""],
    radii: Float[Array, " layers"],
    media: Complex[Array, "rows media"],
    incident: Num[Array, " modes"],
) -> Complex[Array, "2 layers modes"]:
    """The regular and the singular ones."""
    ks, zs = wave_numbers(k0, media)
    pair = np.unique(labels_of(basis).array[:, :-1], axis=0, return_inverse=True)[1].ravel()
    by_pol = jnp.zeros((pair.max() + 1, 2), complex).at[pair, basis.pol].add(incident)[pair]
    return (_rows(basis, radii, jnp.asarray(ks * np.ones(2)), jnp.asarray(zs)) * by_pol).sum(-1)


def interior_field(
    illu: PhysicsArray,
    radii: ArrayLike,
    materials: Sequence[MaterialLike] | Numeric,
    r: ArrayLike,
    field: str = "E",
) -> Complex[Array, "... 3"]:
    """The field inside a layered sphere or cylinder.

    Args:
        illu: All that falls on the particle, as regular spherical or cylindrical waves about
            its centre, with `k0`: `wave.expand(tm.basis)` for a single particle.
        radii: As for `TMatrix.sphere`.
        materials: One for each layer, and the embedding last.
        r: The points (..., 3), in the inverse unit of `k0`.
        field: "E", "H", "D" or "B", in the units of `efield` and its kin; static.

    Returns:
        The field (..., 3), which is NaN outside the particle.
    """
    axis = rows_of(illu) if isinstance(illu, PhysicsArray) and illu.ndim == 1 else {}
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
    medium, sizes, media = concentric_layers(axis.get("k0"), radii, materials, "helicity")
    media = media.astype(complex)
    incident = incident_amplitudes(illu, medium.axis(basis, "regular"))
    regular, singular = _amplitudes(basis, medium.k0 + 0j, sizes, media, incident)

    grid, centre = as_points(r, "r"), basis.positions[basis.pidx[0]]
    distance = norm((grid - centre)[..., : 2 if isinstance(basis, CylindricalWaveBasis) else 3])
    layer, total = (distance[..., None] > sizes * (1 + MATCH_RTOL)).sum(-1), 0
    for i, material in enumerate(materials[:-1]):
        inside, host = (
            (layer == i)[..., None],
            medium._replace(material=as_material(material, medium.k0)),
        )
        points = jnp.where(inside, grid, centre + sizes[i] * np.array([1, 0, 0]))
        waves = {"regular": regular[i]} | ({"singular": singular[i]} if i else {})
        for kind, wave in waves.items():
            total = total + inside * field_of(as_field(field), points, wave, host.axis(basis, kind))
    return only_inside(layer < len(sizes), jnp.asarray(total))
