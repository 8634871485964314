"""The near field of a solved scene."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._bodies import Body, Excitation, Images, above
from jaxtreams._couplings import order_weights
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.branch import tangential_square
from jaxtreams._foundation.checks import Verdict, guard, require, warn_unless
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import (
    Directed,
    GaussianBeam,
    axis_distance,
    clearance,
    layers_at,
    near_pairs,
    point_envelope,
)
from jaxtreams._layered import (
    Contour,
    Modes,
    Multipoles,
    Orders,
    OrderSet,
    Stack,
    directions,
    rounded_up,
)
from jaxtreams._objects import Lattice, SphericalWaveBasis
from jaxtreams._observables import Points, incident_field, spectral_field
from jaxtreams._operators import PhysicsArray
from jaxtreams._resolution import Plan, Survey, beam_nodes, beam_phase, decaying_width
from jaxtreams._results.system import Amplitudes, excitations
from jaxtreams._setup import Emitter, Setup, bundle_of, heading
from jaxtreams.lattice._inner import dual, order_vectors

Bloch = tuple[Float[Numeric, "2"], Float[Numeric, "2"] | None]
"""The Bloch vector, and its direction if the source states one."""

_FINEST = 50
"""The spectrum of an upright body ends at this wave number times its smallest half width."""


@static_but("contour")
class _Spectrum(NamedTuple):
    """The static sizes of the plane waves of one group."""

    contour: Contour
    rays: int
    band: float
    orders: OrderSet | None


def _planned(
    survey: Survey,
    decay: float,
    width: float,
    sharpness: float,
    reach: float,
    degree: int,
    span: tuple[float, float],
    periodic: bool,
) -> _Spectrum:
    """`span` is the lateral and the vertical extent of the bodies and the points."""
    end, width = 1.1 * survey.limit + above(width), above(width)
    contour = Contour.planned(survey.singularities, width, sharpness, *span, decay + degree / 2)
    rays = rounded_up(end * span[0] + 2 * (end * span[0]) ** (1 / 3) + degree + 6)
    if periodic:
        cell = np.array(survey.cell)
        return _Spectrum(
            contour,
            1,
            math.ceil(end * reach),
            OrderSet.within(cell, 1.05 * end + survey.outer_k, 0, False),
        )
    require_memory(
        20.0 * rays * (contour.arc + contour.line),
        "the field at these points",
        "keep them closer together, or farther from the particles",
    )
    return _Spectrum(contour, rays, math.ceil(end * reach), None)


def _distance_to_particles(setup: Setup, survey: Survey, index: int, points: Numeric) -> float:
    """The least distance from a point to a particle of one group; 0 where tracing hides it."""
    if is_traced(points):
        return 0.0
    hull, spots = setup.groups[index].envelope(), point_envelope(np.asarray(points))
    if is_traced(hull.heights):
        (bottom, top), share = survey.groups[index].levels, 0.7
    else:
        bottom, top, share = hull.heights.min(), hull.heights.max(), 1
    vertical = np.maximum(points[:, 2] - top, bottom - points[:, 2]).min() * share
    if vertical > 0 or is_traced(hull, setup.cell) or len(points) * len(hull.xy) > 2000:
        return max(vertical, 0.0)
    pairs = near_pairs(hull, spots, False, setup.cell is not None)
    return max(float(clearance(hull, spots, pairs, setup.cell, False).total.min()), 0.0)


def _direct_multipoles(
    stack: Stack,
    modes: Multipoles,
    outgoing: Array,
    points: Array,
    used: Array,
    images: Images | None,
    magnetic: bool,
) -> Complex[Array, "points 3"]:
    """At the points that are `used`; the others may lie on an origin."""
    basis = SphericalWaveBasis.default(modes.lmax, modes.count, modes.positions)
    periodic = {} if images is None else {"lattice": Lattice(images.cell), "kpar": images.kpar}
    wave = PhysicsArray(
        outgoing[:, 0],
        basis=basis,
        k0=stack.k0,
        material=stack.epsilon[modes.layer],
        poltype="parity",
        modetype="singular",
        **periodic,
    )
    used = used & (layers_at(stack.interfaces, points[:, 2]) == modes.layer)
    elsewhere = modes.positions[0] + np.array([0.31, 0.57, 0.76]) / abs(stack.k0)
    field = (wave.hfield if magnetic else wave.efield)(
        jnp.where(used[:, None], points, elsewhere), periodic=images is not None
    )
    return jnp.where(used[:, None], field, 0)


@partial(kernel, static_argnums=(1, 2))
def _spectral(
    spectrum: _Spectrum,
    layers: tuple[int, ...],
    magnetic: bool,
    stack: Stack,
    modes: Modes,
    outgoing: Array,
    grid: Points,
    centre: Array,
    lattice: tuple[Array, Bloch] | None,
) -> Complex[Array, "points 3"]:
    if lattice is None or spectrum.orders is None:
        # Waves on the contour grow sideways, so they start from the middle of the scene.
        modes = modes.shifted(jnp.append(-centre, 0))
        grid = grid._replace(x=grid.x - centre[0], y=grid.y - centre[1])
        k, weights = spectrum.contour.rule(stack)
        nodes = k, directions(spectrum.rays), weights / spectrum.rays, k * k
    else:
        cell, (kpar, along) = lattice
        orders = Orders.of(stack, cell, kpar, along, spectrum.orders)
        vectors = order_vectors(kpar, 2 * np.pi * dual(cell), spectrum.orders.orders.array)
        square = jnp.asarray(tangential_square(vectors))
        nodes = orders.waves.k, orders.u, order_weights(orders, spectrum.contour), square
    return spectral_field(stack, modes, outgoing, nodes, spectrum.band, grid, layers, magnetic)


_orders = kernel(Orders.of, static_argnums=4)
_incident = kernel(incident_field, static_argnums=(1, 6, 7))
_multipoles = kernel(_direct_multipoles, static_argnums=6)
_polarisation = kernel(lambda body, state, band: body.polarisation(state, band), static_argnums=2)
_inside = kernel(lambda body, *arguments: body.inside(*arguments), static_argnums=(4, 5))


def layers_holding(stack: Stack, points: Float[Numeric, "n 3"]) -> tuple[int, ...]:
    """The layers in which the points lie; all, if tracing hides that."""
    if is_traced(points, stack.interfaces):
        return tuple(range(len(stack.epsilon)))
    return tuple(np.unique(layers_at(stack.interfaces, points[:, 2])).tolist())


class _Field:
    """The parts of one field at some points."""

    def __init__(
        self, setup: Setup, plan: Plan, survey: Survey, points: Numeric, magnetic: bool
    ) -> None:
        self.setup, self.plan, self.survey = setup, plan, survey
        self.points, self.magnetic = points, magnetic
        self.stack, self.grid, interfaces = setup.stack, Points.of(points), setup.stack.interfaces
        self.layers, self.room = layers_holding(self.stack, points), 0.0
        if not is_traced(points, interfaces):
            self.room = np.abs(points[:, 2:] - interfaces).min(initial=np.inf) * survey.penetration

    def _span(self, extent: float, finite: bool) -> tuple[tuple[float, float], Numeric | float]:
        """For sources within `extent`; and NaN if traced points lie beyond."""
        survey, points, usual = self.survey, self.points, 25 / self.survey.limit
        if not is_traced(points):
            radius = np.linalg.norm(points[:, :2] - np.array(survey.centre), axis=1).max()
            height = survey.height + np.abs(points[:, 2]).max()
            span = above(0.65 * extent + radius), above(height)
            return span, self._reaches(span[0]) if finite else 1.0
        message = (
            "traced points must lie within three wavelengths of the scene: pass them as plain "
            "numbers, from which the quadrature can be chosen"
        )
        near = norm(points[:, :2] - np.array(survey.centre)) <= extent + usual
        near &= abs(points[:, 2]) <= survey.height + 3 * usual
        span = 1.65 * extent + usual, 2 * survey.height + 3 * usual
        return span, guard(1.0, near, message) * self._reaches(span[0]) if finite else 1.0

    def _reaches(self, distance: float) -> Verdict:
        """NaN if traced particles lie much farther from the points than the rule is made for."""
        if not self.setup.groups or not is_traced(axes := [x.xy for x in self.setup.groups]):
            return 1.0
        actual = axis_distance(jnp.concatenate(axes), self.points[:, :2])
        message = "the particles have moved too far for this field: make a new resolution"
        return require(actual <= 1.5 * distance + 2 / self.survey.limit, message)

    def _waves(
        self, modes: Modes, outgoing: Array, spectrum: _Spectrum, bloch: Bloch | None
    ) -> Array:
        lattice = None if bloch is None else (self.setup.cell, bloch)
        options, centre = (spectrum, self.layers, self.magnetic), np.array(self.survey.centre)
        return _spectral(*options, self.stack, modes, outgoing, self.grid, centre, lattice)

    def _images(self, bloch: Bloch | None) -> Images | None:
        cell = self.setup.cell
        return None if bloch is None or cell is None else Images(cell, bloch[0])

    def of_multipoles(
        self,
        modes: Multipoles,
        outgoing: Array,
        depth: float,
        extent: float,
        used: Numeric,
        bloch: Bloch | None,
    ) -> Array:
        """`depth` is their least distance from an interface."""
        field = jnp.zeros(self.points.shape, complex)
        if modes.layer in self.layers:
            field = _multipoles(
                self.stack, modes, outgoing, self.points, used, self._images(bloch), self.magnetic
            )
        if self.survey.layer_count == 1:
            return field
        (span, verdict), degree = self._span(extent, bloch is None), modes.lmax + 1
        width = decaying_width(degree, self.plan.decay, depth + self.room)
        spectrum = _planned(
            self.survey, self.plan.decay, width, 0, 0, degree, span, bloch is not None
        )
        return field + self._waves(modes, outgoing, spectrum, bloch) * verdict

    def of_light(self, light: Directed | Emitter) -> Array:
        """The field of the source in the layers without particles."""
        if isinstance(light, Emitter):
            pairs = next(x.pairs for x in self.survey.probes if x.layer == light.modes.layer)
            extent, used = 2 * max(x.extent for x in pairs), np.ones(len(self.points), bool)
            return self.of_multipoles(
                light.modes, light.outgoing, pairs[-1].path / 2, extent, used, None
            )
        nodes, verdict = self.plan.beam, 1.0
        if isinstance(light, GaussianBeam):
            span, verdict = self._span(self.survey.extent, True)
            phase = self.survey.beam + self.survey.outer_k * sum(span)
            if not is_traced(light, self.points, self.stack):
                phase = beam_phase(self.stack, light, self.points)
            nodes = beam_nodes(phase, self.plan.decay)
        k, u, amplitudes, *_ = bundle_of(self.stack, light, nodes)
        waves = heading(light), k, u, amplitudes[..., 0]
        return _incident(self.stack, *waves, self.grid, self.layers, self.magnetic) * verdict

    def _among(self, body: Body) -> np.ndarray:
        """The points that may lie in or beside the particles."""
        hull = body.envelope()
        if is_traced(self.points, hull.heights, hull.ball):
            return np.arange(len(self.points))
        z, ball = self.points[:, 2], hull.ball.max()
        return np.flatnonzero((z >= hull.heights.min() - ball) & (z <= hull.heights.max() + ball))

    def of_group(
        self, index: int, body: Body, state: Excitation, bloch: Bloch | None
    ) -> tuple[Array, Array, Array]:
        """Its field outside, which points lie within it, and the whole field there."""
        group, among, images = self.survey.groups[index], self._among(body), self._images(bloch)

        def interior(contour: Contour | None, is_wanted: bool = True) -> tuple[Array, Array]:
            within, field = jnp.zeros(len(self.points), bool), jnp.zeros(self.points.shape, complex)
            if not (is_wanted and len(among)):
                return within, field
            own = _inside(body, state, self.points[among], images, self.magnetic, contour)
            return within.at[among].set(own.within), field.at[among].add(own.field)

        if isinstance(modes := body.modes(state.layer, state.sizes), Multipoles):
            within, inside = interior(None)
            message = "the field is NaN within the sphere around a spheroid or a T-matrix"
            warn_unless(body.has_inner_field or ~within.any(), message)
            depth = self.survey.pairs[index][index].path / 2
            field = self.of_multipoles(
                modes, state.outgoing, depth, self.survey.extent, ~within, bloch
            )
            return field, within, inside
        decay, (span, verdict) = self.plan.decay, self._span(self.survey.extent, bloch is None)
        distance = _distance_to_particles(self.setup, self.survey, index, self.points)
        distance *= self.survey.penetration
        finest = _FINEST * decay / 10 / min(group.sizes[:2])
        width = max(min(2.2 * decay / max(distance, 1e-300), finest), 0.5 * self.survey.limit)
        sharpness = float(np.clip(round(width * distance / 2.2), 5, decay))
        spectrum = _planned(
            self.survey, decay, width, sharpness, group.reach, 0, span, bloch is not None
        )
        modes, outgoing = _polarisation(body, state, spectrum.band)
        field = self._waves(modes, outgoing, spectrum, bloch) * verdict
        # H is continuous, so its plane waves hold within the body too.
        within, inside = interior(spectrum.contour, not self.magnetic)
        return field + jnp.where(within[:, None], 0, inside), within, inside


def field_of_particles(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    amplitudes: Amplitudes,
    bloch: Bloch | None,
    points: Float[Numeric, "points 3"],
    magnetic: bool,
) -> tuple[Complex[Array, "points 3"], Bool[Array, " points"]]:
    """The scattered field outside the particles and the whole one within; and where that is."""
    parts = _Field(_as_solved(setup, plan, bloch), plan, survey, points, magnetic)
    anywhere = jnp.zeros(len(points), bool)
    groups = [
        parts.of_group(i, *x, bloch)
        for i, x in enumerate(excitations(parts.setup, plan, amplitudes))
    ]
    field = sum((outside for outside, _, _ in groups), jnp.zeros(points.shape, complex))
    for _, within, inside in groups:
        field, anywhere = jnp.where(within[:, None], inside, field), anywhere | within
    return field, anywhere


def with_bare_field(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    light: Directed | Emitter,
    field: Complex[Array, "points 3"],
    within: Bool[Array, " points"],
    points: Float[Numeric, "points 3"],
    magnetic: bool,
    scattered: bool,
) -> Complex[Array, "points 3"]:
    """From `field_of_particles` to the total or the scattered field."""
    # A dipole's own field is infinite at its place, where the scattered one is not.
    bare = _Field(setup, plan, survey, points, magnetic).of_light(light)
    if scattered:
        return jnp.where(within[:, None], field - bare, field)
    return jnp.where(within[:, None], field, field + bare)


def _as_solved(setup: Setup, plan: Plan, bloch: Bloch | None) -> Setup:
    """The sums must see the very layers that the solve has seen."""
    if bloch is None or plan.orders is None or len(setup.stack.epsilon) < 3:
        return setup
    stack = _orders(setup.stack, setup.cell, *bloch, plan.orders).waves.stack
    return replace(setup, stack=stack)


def field_at(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    amplitudes: Amplitudes,
    light: Directed | Emitter,
    bloch: Bloch | None,
    points: Float[Numeric, "points 3"],
    magnetic: bool,
    scattered: bool,
) -> Complex[Array, "points 3"]:
    """E or Z₀H. The sizes of the sums follow from the points, as far as they are concrete."""
    own = field_of_particles(setup, plan, survey, amplitudes, bloch, points, magnetic)
    setup = _as_solved(setup, plan, bloch)
    return with_bare_field(setup, plan, survey, light, *own, points, magnetic, scattered)
