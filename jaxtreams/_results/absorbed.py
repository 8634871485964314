"""Where the power goes: into each particle and each layer. Powers are those times 2Z₀.

A layer takes the net flux through its faces, less what its particles absorb. By Parseval's theorem
that flux is a sum over plane waves. Layers without loss are not summed, and take nothing. So the
total is not fixed beforehand, and tests the balance of energy.
"""

import abc
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._bodies import above
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.branch import tangential_square
from jaxtreams._foundation.checks import guard, warn_unless
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.pytrees import Module, static_but
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import Directed
from jaxtreams._layered import (
    Contour,
    Modes,
    Orders,
    OrderSet,
    RealAxis,
    Rule,
    Stack,
    Tangential,
    Waves,
    at_layer_ends,
    directions,
    emitted,
    largest_order,
    rounded_up,
)
from jaxtreams._observables import multipole_powers
from jaxtreams._resolution import Plan, Survey, decaying_width
from jaxtreams._results.system import Amplitudes, excitations, sources_of
from jaxtreams._setup import Emitter, Setup, bundle_of, heading, is_transparent
from jaxtreams.lattice._inner import dual, order_vectors

Radiators = Sequence[tuple[Modes, Complex[Array, "modes 1"]]]

_ROUGHEST = 1e-3
"""A rule on the real axis that leaves more roughness has missed a guided mode."""


class Spectrum(Module):
    """The polarisation of particles that belong to no group, as plane waves."""

    @abc.abstractmethod
    def sent(
        self, waves: Waves, u: Float[Numeric, "#q a 2"]
    ) -> dict[int, Complex[Array, "q a 2 2"]]:
        """The waves (direction, polarisation) that reach the ends of each of their layers."""

    @abc.abstractmethod
    def cost(self) -> int:
        """About the entries that one plane wave needs."""

    @abc.abstractmethod
    def finest(self) -> float:
        """The wave number at which it ends."""


@kernel
def absorbed_by_particles(setup: Setup, amplitudes: Amplitudes) -> Float[Array, " particles"]:
    """In the order of the groups."""
    groups = zip(setup.groups, setup.layout.layers, *amplitudes[:2], strict=True)
    parts = [body.absorbed(setup.stack, layer, *own) for body, layer, *own in groups]
    return jnp.concatenate([jnp.zeros(0), *parts])


def where_absorption_is_known(power: Array, setup: Setup, name: str) -> Array:
    for body, layer in zip(setup.groups, setup.layout.layers, strict=True):
        if not body.has_inner_field:
            message = (
                f"{name} has no meaning where the layer of a spheroid or a T-matrix absorbs, as "
                f"layer {layer} does"
            )
            power = guard(power, is_transparent(setup.stack, layer), message)
    return power


@partial(kernel, static_argnums=3)
def _multipoles(setup: Setup, plan: Plan, amplitudes: Amplitudes, lmax: int) -> Array:
    parts = [
        multipole_powers(setup.stack, state.layer, lmax, body.multipoles(state, lmax))
        for body, state in excitations(setup, plan, amplitudes)
    ]
    return take(jnp.concatenate(parts), setup.layout.order(), 0)


def multipoles_of(
    setup: Setup, plan: Plan, amplitudes: Amplitudes, lmax: int
) -> Float[Array, "particles lmax 2"]:
    """The power of each multipole, in the order of the scene."""
    powers = _multipoles(setup, plan, amplitudes, lmax)
    return in_clear_hosts(powers, setup.stack, setup.layout.layers)


def in_clear_hosts(powers: Array, stack: Stack, layers: Sequence[int]) -> Array:
    """The powers of multipoles, which are refused if one of their `layers` absorbs."""
    for layer in sorted(set(layers)):
        message = f"multipoles have no meaning where the host absorbs, as layer {layer} does"
        powers = guard(powers, is_transparent(stack, layer), message)
    return powers


def layers_may_absorb(stack: Stack) -> bool:
    epsilon = stack.permittivities
    return epsilon.shape[1] > 1 and (is_traced(epsilon) or bool(np.any(epsilon.imag)))


def left_in_layers(
    stack: Stack, rest: Float[Array, " layers"], is_smooth: Bool[Numeric, " #layers"]
) -> Float[Array, " layers"]:
    """`rest` is the net flux into each layer, less what its particles absorb. A layer without loss
    keeps none. If its absorption `is_smooth` there, it still has a derivative by Im ε."""
    is_film = np.pad(np.ones(len(rest) - 2, bool), 1)
    is_open = jnp.stack([is_transparent(stack, i) & ~x for i, x in enumerate(is_film)])
    absorbs = (stack.permittivities.imag != 0).any(0) & ~is_open
    return jnp.where(absorbs, rest, (rest - lax.stop_gradient(rest)) * (is_smooth & is_film))


def with_layers(
    setup: Setup,
    particles: Float[Array, " particles"],
    inflows: Float[Array, " layers"] | None,
    is_smooth: Bool[Numeric, " #layers"],
) -> Float[Array, " particles+layers"]:
    """What `Run.absorbed` gives. `particles` is in the order of the groups."""
    count = len(setup.stack.epsilon)
    layers = jnp.zeros(count)
    if inflows is not None:
        hosts = np.repeat(np.array(setup.layout.layers, int), [x.count for x in setup.groups])
        rest = inflows - 1.0 * (np.arange(count)[:, None] == hosts) @ particles
        layers = left_in_layers(setup.stack, rest, is_smooth)
    particles = take(particles, setup.layout.order(), 0) if setup.groups else particles
    return where_absorption_is_known(jnp.concatenate([particles, layers]), setup, "absorbed")


def absorbed_in_cell(
    setup: Setup,
    particles: Float[Array, " particles"],
    inflows: Float[Array, " layers"] | None,
    shares: Float[Array, "2"],
) -> Float[Array, " particles+layers"]:
    """`with_layers` on a lattice, where the `shares` count what travels into a half-space."""
    if inflows is not None:
        inflows = inflows - shares @ np.eye(len(inflows))[[-1, 0]]
    return with_layers(setup, particles, inflows, np.ones(1, bool))


def _width(survey: Survey, plan: Plan, dipole: int | None) -> float:
    """How far beyond the guided limit the waves of the sources still reach an interface."""
    widths = [survey.limit]
    for i, (group, sizes) in enumerate(zip(survey.groups, plan.sizes, strict=True)):
        path = max(survey.pairs[i][i].path, 1e-300)
        width = decaying_width(2 * sizes.lmax, plan.decay, path)
        # A body that touches the interface has no detail beyond the end of its own integral.
        finest = width if sizes.interior is None else sizes.interior.tail.band / (2 * group.reach)
        widths.append(min(width, finest))
    paths = [probe.pairs[-1].path for probe in survey.probes if probe.layer == dipole]
    return above(max(widths + [decaying_width(2, plan.decay, x) for x in paths]))


def _band(survey: Survey, end: float) -> int:
    return math.ceil(end * max((x.reach for x in survey.groups if x.is_upright), default=0))


def _emitted(
    waves: Waves, u: Numeric, radiators: Radiators, band: int, others: Spectrum | None = None
) -> Tangential:
    leaving = {} if others is None else others.sent(waves, u)
    for modes, amplitudes in radiators:
        ends = at_layer_ends(modes, waves, emitted(modes, waves, u, band, amplitudes))[..., 0]
        ends = ends * waves.radiation(modes.layer)[:, None, None, None]
        leaving[modes.layer] = leaving.get(modes.layer, 0) + ends
    return Tangential.emitted(waves, leaving)


def _cost(radiators: Radiators) -> int:
    """About the entries that one plane wave needs."""
    return 8 + sum(modes.count * sum(modes.shape) for modes, _ in radiators) // 2


class CellSum(NamedTuple):
    """The static sizes of the sum over the orders of a lattice."""

    orders: OrderSet
    band: int

    @classmethod
    def planned(cls, survey: Survey, plan: Plan) -> "CellSum":
        end = survey.limit + _width(survey, plan, None) + 3.2 * survey.outer_k
        return cls(OrderSet.within(np.array(survey.cell), end, 0, False), _band(survey, end))


def inflows_of_cell(
    sizes: CellSum,
    setup: Setup,
    plan: Plan,
    amplitudes: Amplitudes,
    solved: Orders,
    way: int,
    incoming: Complex[Array, "first 2"],
) -> Float[Array, " layers"]:
    """The net flux into each layer, over the area of the cell. The waves `incoming` fall on it
    along `way`, in the first of the `solved` orders."""
    stack, radiators = solved.waves.stack, sources_of(setup, plan, amplitudes, sizes.band)
    orders = Orders.of(stack, solved.cell, solved.kpar, solved.u[0, 0], sizes.orders)
    vectors = order_vectors(solved.kpar, 2 * np.pi * dual(solved.cell), sizes.orders.orders.array)
    incoming = jnp.pad(incoming, [(0, len(vectors) - len(incoming)), (0, 0)])
    nodes = jnp.column_stack([orders.waves.k, tangential_square(vectors), orders.u[:, 0], incoming])

    def of_nodes(nodes: Complex[Array, "q 6"]) -> Float[Array, "q layers"]:
        waves = Waves.of(stack, nodes[:, 0], nodes[:, 1].real)
        fields = Tangential.lit(waves, way, nodes[:, None, 4:])
        if radiators:
            added = _emitted(waves, nodes[:, None, 2:4].real, radiators, sizes.band)
            pairs = zip(fields, added, strict=True)
            fields = Tangential(*(x + y * orders.weights[0] for x, y in pairs))
        return fields.inflows(fields)[:, 0]

    return in_chunks(of_nodes, nodes, _cost(radiators)).sum(0)


@static_but("beyond")
class _Integral(NamedTuple):
    """The static sizes of the integral over the plane waves of a finite scene."""

    guided: RealAxis
    beyond: Contour
    ends: tuple[float, float]
    """The largest k of these two rules."""
    spread: float
    """The lateral distance of the axes of the sources."""
    bands: tuple[int, int]

    @classmethod
    def planned(
        cls, survey: Survey, plan: Plan, dipole: int | None, others: Spectrum | None
    ) -> "_Integral":
        pairs = [pair for x in survey.probes if x.layer == dipole for pair in x.pairs]
        extent = 1.1 * max([survey.extent, *(x.extent for x in pairs)])
        height = max([survey.height, *(x.height for x in pairs)])
        width, count = _width(survey, plan, dipole), sum(x.particles for x in survey.groups)
        if others is not None:
            width, count = max(width, above(others.finest())), count + 2
        ends, decay = (1.1 * survey.limit, 1.1 * survey.limit + width), plan.decay
        degree = max((x.lmax for x in plan.sizes), default=0)
        return cls(
            RealAxis.planned(survey.limit, extent, height, decay),
            Contour.planned(survey.singularities, width, 0, extent, height, decay + degree),
            ends,
            extent * (count + (dipole is not None) > 1),
            (_band(survey, ends[0]), _band(survey, ends[1])),
        )


@kernel
def _scattered_inflows(
    sizes: _Integral,
    setup: Setup,
    plan: Plan,
    amplitudes: Amplitudes,
    light: Directed | Emitter | None,
    others: Spectrum | None,
) -> tuple[Float[Array, " layers"], Float[Array, ""]]:
    """With their interference with the light of the bare layers; and the roughness of the rule."""
    stack, radiators = setup.stack, sources_of(setup, plan, amplitudes, sizes.bands[1])
    radiators += [light] if isinstance(light, Emitter) else []

    def integral(rule: Rule, end: float, band: int) -> Array:
        phase = end * sizes.spread
        orders = max((largest_order(modes, band) for modes, _ in radiators), default=1)
        u = directions(rounded_up(phase + 3 * phase ** (1 / 3) + 2 * orders + 1))
        count, cost = (
            len(rule.k),
            u.shape[1] * (_cost(radiators) + (others.cost() if others else 0)),
        )
        require_memory(
            0.05 * count * cost, "absorbed, in the layers of so wide a scene", "use xs_abs"
        )

        def of_nodes(k: Complex[Array, "q 1"]) -> Float[Array, "q layers"]:
            fields = _emitted(Waves.of(stack, k[:, 0]), u, radiators, band, others)
            return fields.inflows(fields).mean(1)

        return rule.weights.real @ in_chunks(of_nodes, rule.k[:, None], cost)

    guided, roughness = sizes.guided.rule(stack)
    rules = guided, Rule.joined(sizes.beyond.along_axis(stack))
    inflows = jnp.stack(list(map(integral, rules, sizes.ends, sizes.bands))).sum(0)
    if isinstance(light, Directed):
        bundle = bundle_of(stack, light, plan.beam)
        waves = Waves.of(stack, bundle.k)
        bare = Tangential.lit(waves, heading(light), bundle.amplitudes[..., 0])
        added = _emitted(waves, bundle.u, radiators, sizes.bands[0], others)
        inflows += 2 * bare.inflows(added).sum((0, 1))
    return inflows, roughness


def scattered_inflows(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    amplitudes: Amplitudes,
    light: Directed | Emitter | None,
    others: Spectrum | None = None,
) -> Float[Array, " layers"]:
    """What the particles of a finite scene, and a dipole, add to the net flux into each layer."""
    dipole = light.modes.layer if isinstance(light, Emitter) else None
    if dipole is None and not setup.count:
        return jnp.zeros(survey.layer_count)
    sizes = _Integral.planned(survey, plan, dipole, others)
    inflows, roughness = _scattered_inflows(sizes, setup, plan, amplitudes, light, others)
    message = (
        "absorbed may lack the power of a guided mode, whose loss is too small to be resolved: "
        "lower rtol, or leave that loss out and read guided"
    )
    warn_unless((roughness < _ROUGHEST) | (setup.stack.permittivities.imag == 0).all(), message)
    return inflows


@kernel
def bare_inflows(stack: Stack, beam: Directed, plan: Plan) -> Float[Array, " layers"]:
    """The net flux of a beam into each of the layers without particles."""
    bundle = bundle_of(stack, beam, plan.beam)
    bare = Tangential.lit(Waves.of(stack, bundle.k), heading(beam), bundle.amplitudes[..., 0])
    return bundle.density @ bare.inflows(bare)[:, 0]
