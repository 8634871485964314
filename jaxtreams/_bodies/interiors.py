"""The fields inside particles, and at the walls of upright ones."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._bodies.body import MultipoleBody, SphereBody, UprightBody
from jaxtreams._execution import checkpoint, jnp, lax, through_jax, vmap
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Contour,
    Degrees,
    Ellipse,
    Rectangle,
    Stack,
    UprightModes,
    pick,
    window,
)
from jaxtreams._objects import SphericalWaveBasis
from jaxtreams._observables import interior_field
from jaxtreams._operators import PhysicsArray
from jaxtreams.lattice._inner import nearby_cells

_RINGING = 40
"""The window's step has died away at this distance times its end."""


class Images(NamedTuple):
    """How the particles repeat."""

    cell: Float[Numeric, "2 2"]
    kpar: Float[Numeric, "2"]


class Inside(NamedTuple):
    """What the particles of a group do to the field at some points."""

    within: Bool[Array, " points"]
    field: Complex[Array, "points 3"]
    """The whole field at points within them; elsewhere, what must be added."""


def _nearest(
    offsets: Array, images: Images | None, measure: Callable[[Array], Array], shells: int = 1
) -> tuple[Array, Array]:
    """The offsets from the image for which `measure` is least, and its Bloch phase."""
    if images is None:
        return offsets, jnp.ones((len(offsets), 1))
    sites = nearby_cells(offsets, images.cell, shells) @ images.cell
    best = jnp.argmin(measure(offsets[:, None] - sites), 1)
    site = jnp.take_along_axis(sites, best[:, None, None], 1)[:, 0]
    return offsets - site, jnp.exp(1j * site @ images.kpar)[:, None]


def _over_particles(one: Callable[[Array], Inside], count: int, points: Array) -> Inside:
    def add(total: Inside, index: Array) -> tuple[Inside, None]:
        own = one(index)
        outside = jnp.where(total.within[:, None], 0, own.field) + total.field
        return Inside(
            total.within | own.within, jnp.where(own.within[:, None], own.field, outside)
        ), None

    start = Inside(jnp.zeros(len(points), bool), jnp.zeros(points.shape, complex))
    return lax.scan(checkpoint(add), start, jnp.arange(count))[0]


def inside_rounded(
    stack: Stack,
    body: MultipoleBody,
    layer: int,
    lmax: int,
    incident: Complex[Array, "modes 1"],
    points: Float[Array, "points 3"],
    images: Images | None,
    magnetic: bool,
) -> Inside:
    """Only spheres have a field within their circumscribing sphere; the others give NaN."""
    incident, host = incident.reshape(body.count, -1), stack.epsilon[layer]

    def one(index: Array) -> Inside:
        xy, heights, radius = pick((body.xy, body.heights, body.radius()), index)
        lateral, phase = _nearest(points[:, :2] - xy, images, norm)
        offsets = jnp.column_stack([lateral, points[:, 2] - heights[0]])
        within = norm(offsets) < radius
        if not isinstance(body, SphereBody):
            return Inside(
                within, jnp.where(within[:, None], jnp.nan, jnp.zeros(points.shape, complex))
            )
        radii, media = pick((body.radii, body.media), index)
        wave = PhysicsArray(
            incident[index],
            basis=SphericalWaveBasis.default(lmax),
            k0=stack.k0,
            material=host,
            poltype="parity",
            modetype="regular",
        )
        materials = [*map(tuple, media.T), host]
        safe = jnp.where(within[:, None], offsets, radius / 2)
        field = interior_field(wave, radii, materials, safe, "H" if magnetic else "E")
        return Inside(within, jnp.where(within[:, None], field * phase, 0))

    return _over_particles(one, body.count, points)


def _blurred_step(limit: Numeric, contour: Contour, distance: Array) -> Array:
    """What the window makes of a step from 1 to 0, at a distance beyond it."""
    (t, weights), end = unit_rule(32), limit + contour.width
    x = jnp.minimum(distance * end, _RINGING)[:, None]
    weights = weights * window((t * end - limit) / contour.width, contour.sharpness)
    step = 0.5 - (weights / t * jnp.sin(t * x)).sum(-1) / np.pi
    return step * jnp.cos(np.pi / 2 * x[:, 0] / _RINGING) ** 2


def inside_upright(
    stack: Stack,
    body: UprightBody,
    layer: int,
    degrees: Degrees,
    field: Complex[Array, "modes 1"],
    contour: Contour,
    points: Float[Array, "points 3"],
    images: Images | None,
) -> Inside:
    """E from its inner expansion. Outside, the window of `contour` has blurred the jump of the
    normal component across the wall; that jump is known, so its blur is taken out."""
    modes = UprightModes(body.xy, body.heights, layer, body.section, degrees)
    host = stack.epsilon[layer]
    field = field.reshape(body.count, *modes.shape)

    def one(index: Array) -> Inside:
        xy, heights, section, epsilon, taper = pick(
            (body.xy, body.heights, body.section, body.epsilon, body.taper), index
        )
        level = (points[:, 2] >= heights[0]) & (points[:, 2] < heights[1])
        z = jnp.where(level, points[:, 2], heights.mean())
        slope = 0 if taper is None else (taper[1] - taper[0]) / (heights[1] - heights[0])
        scale = (1 if taper is None else taper[0]) + slope * (z - heights[0])
        scale = jnp.maximum(scale, 1e-9)[:, None]
        # A turned bar may reach across several cells.
        shells = 4 if isinstance(section, Rectangle | Ellipse) else 1
        lateral, phase = _nearest(points[:, :2] - xy, images, section.gauge, shells)
        gauge = section.gauge(lateral / scale)
        within, beyond = level & (gauge <= 1), (gauge > 1)[:, None]
        anchor = lateral / scale / jnp.where(beyond, gauge[:, None], 1)
        profile = modes.span(heights).values(z) @ field[index].T
        own = (section.values(degrees, anchor) * profile[:, None]).sum(-1) / scale * phase
        rise = through_jax(vmap(jax.grad(section.gauge)))(jnp.where(beyond, anchor, section.reach))
        distance = (gauge - 1) * scale[:, 0] / norm(rise)
        normal = jnp.column_stack([rise, -slope + 0 * z])
        across = (normal * own).sum(-1) / (normal * normal).sum(-1)
        jump = normal * across[:, None] * (epsilon / host - 1)
        step = _blurred_step(stack.guided_limit(), contour, abs(distance)) * level
        return Inside(within, jnp.where(within[:, None], own, jump * step[:, None]))

    return _over_particles(one, body.count, points)
