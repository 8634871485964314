"""One dipole in a periodic scene: the mean of phased arrays of dipoles over the Brillouin zone.

Its field in the bare layers is that of a finite scene. Only the part by way of the particles is
integrated. The far field in one direction needs no integral: it has one Bloch vector.
"""

from functools import partial
from typing import NamedTuple, cast

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._bodies import above
from jaxtreams._couplings import LayeredLattice
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2, norm
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import Dipole
from jaxtreams._layered import DOWN, UP, Orders, Waves, directions, radiated
from jaxtreams._particles import Joined
from jaxtreams._resolution import Plan, Survey, at_frequency
from jaxtreams._results import (
    Alone,
    Amplitudes,
    BodyRun,
    Holder,
    Losses,
    Run,
    alone_of,
    bulk_of,
    cartesian_far_field,
    cone_rule,
    far_index,
    far_wave_number,
    far_weights,
    imbalance,
    in_transparent_particle,
    k0_times_k,
    losses_of,
    modes_of,
    response_of,
    whole_block,
    with_bare_field,
    with_own_field,
)
from jaxtreams._routes.bloch import (
    Cell,
    nodes_of,
    over_chunks,
    over_orders,
    summed_field,
    worst_solve,
)
from jaxtreams._setup import Emitter, EnclosedDipole, Setup, emitter_of, is_transparent

_LONGER = 5
"""For a field, the gate is longer by this many times the distance of the points from the dipole."""


class _Phased(NamedTuple):
    """What a phased array of dipoles gives."""

    returned: Complex[Array, "..."]
    """Its field by way of the particles at itself, averaged with that of the opposite phases."""
    far: Complex[Array, "... 2 2"]
    """k_z times the spectrum (direction, polarisation) of one dipole at the Bloch vector."""
    iterations: Array
    residual: Array


@static_but("plan")
class _Lit(NamedTuple):
    """The static part of the problem."""

    plan: Plan
    method: str
    layer: int

    def solve(
        self, setup: Setup, response: Joined, emitter: Emitter, orders: Orders, ports: int
    ) -> tuple[Amplitudes, Array | float]:
        """`Cell.solve` under a phased array of dipoles."""
        groups, links = modes_of(setup, self.plan), self.plan.probes[self.layer][:-1]
        feed = LayeredLattice.of(orders, (emitter.modes,), tuple((x,) for x in links), groups)
        cell = Cell(setup, self.plan, self.method, response)
        return cell.solve(orders, lambda _: feed.apply(emitter.outgoing), ports)


def _reverse(source: Dipole) -> Dipole:
    """By reciprocity, the conjugate moment gets back at k what the moment gets back at −k."""
    return eqx.tree_at(lambda x: x.moment, source, source.moment.conj())


class _Enclosed(NamedTuple):
    """A dipole within a particle, and its `_reverse`. They keep their amplitudes of the real
    frequency: any continuation serves the gate, if it is right there."""

    holders: tuple[Holder, Holder]
    alone: Alone

    def solve(
        self, cell: Cell, orders: Orders, weights: Array, ports: int
    ) -> tuple[Amplitudes, Array | float]:
        """`Cell.solve` for the first of the two or for both, with these weights."""
        weights = weights * jnp.exp(-1j * orders.kpar @ self.holders[0].shift)
        alone = jax.tree.map(lambda x: x[:, : len(weights)] * weights, self.alone)
        return cell.solve(orders, lambda x: x.apply(jnp.concatenate(alone.outgoing)), ports, alone)

    def returned(self, setup: Setup, incident: tuple[Array, ...]) -> Complex[Array, ""]:
        """The mean of both, where the power of a dipole by itself counts as 1."""
        columns = (tuple(x[:, i] for x in incident) for i in range(2))
        first, second = (x.work(setup, own) for x, own in zip(self.holders, columns, strict=True))
        return (first + second) / 2 - 1


@kernel
def _enclosed(plan: Plan, setup: Setup, source: EnclosedDipole) -> _Enclosed:
    both = source, cast(EnclosedDipole, _reverse(source))
    first, second = (Holder.of(setup, plan, x) for x in both)
    alone = jax.tree.map(lambda *x: jnp.stack(x, 1), *(alone_of(setup, plan, x) for x in both))
    return _Enclosed((first, second), alone)


def _with_reverse(setup: Setup, source: Dipole, layer: int) -> Emitter:
    first, second = (emitter_of(setup.stack, x, layer) for x in (source, _reverse(source)))
    return Emitter(first.modes, jnp.concatenate([first.outgoing, second.outgoing], 1))


def _far_weights(waves: Waves) -> Complex[Array, "2 pols"]:
    """Of one wave, for both directions."""
    return jnp.concatenate(jnp.broadcast_arrays(far_weights(waves, -1), far_weights(waves, 0)))


@kernel
def _cells(
    lit: _Lit,
    real: Setup,
    source: Dipole,
    z: Complex[Array, ""],
    response: Joined,
    chunk: Float[Array, "chunk 3"],
) -> _Phased:
    setup, plan = at_frequency(real, z), lit.plan
    emitter, own = _with_reverse(setup, source, lit.layer), _with_reverse(real, source, lit.layer)
    groups = modes_of(setup, plan)

    def one(orders: Orders) -> _Phased:
        waves, u = orders.waves.first(1), orders.u[:1]
        far = radiated(emitter.modes, waves, u, 0, emitter.outgoing)
        kz = _far_weights(waves)
        if not groups:
            steps = jnp.zeros((), int), jnp.asarray(0.0)
            return _Phased(jnp.zeros((), complex), far[0, 0, ..., 0] * kz, *steps)
        amplitudes, added = lit.solve(setup, response, emitter, orders, 1)
        far, links = far + added, (plan.probes[lit.layer][:-1],)
        back = LayeredLattice.of(orders, groups, links, (emitter.modes,))
        arriving = back.apply(jnp.concatenate(amplitudes.outgoing))
        returned = (own.outgoing.conj() * arriving).sum() / abs2(own.outgoing).sum()
        return _Phased(returned, far[0, 0, ..., 0] * kz, *worst_solve(*amplitudes[2:])[2:])

    return over_orders(one, setup, plan, chunk)


@kernel
def _enclosed_cells(
    lit: _Lit,
    real: Setup,
    source: _Enclosed,
    z: Complex[Array, ""],
    response: Joined,
    chunk: Float[Array, "chunk 3"],
) -> _Phased:
    setup = at_frequency(real, z)

    def one(orders: Orders) -> _Phased:
        cell = Cell(setup, lit.plan, lit.method, response)
        amplitudes, far = source.solve(cell, orders, jnp.ones(2), 1)
        far = jnp.asarray(far)[0, ..., 0] * _far_weights(orders.waves.first(1))
        phase = jnp.exp(1j * orders.kpar @ source.holders[0].shift)
        returned = source.returned(real, tuple(x * phase for x in amplitudes.incident))
        return _Phased(returned, far, *worst_solve(*amplitudes[2:])[2:])

    return over_orders(one, setup, lit.plan, chunk)


@kernel
def _response(plan: Plan, setup: Setup, z: Complex[Array, ""]) -> Joined:
    return response_of(at_frequency(setup, z), plan)


def _over_nodes(lit: _Lit, setup: Setup, source: Dipole, z: Numeric | int, nodes: Array) -> _Phased:
    factor = jnp.asarray(z, complex)
    rest = factor, _response(lit.plan, setup, factor)
    if isinstance(source, EnclosedDipole):
        fixed = setup, _enclosed(lit.plan, setup, source), *rest
        return over_chunks(partial(_enclosed_cells, lit), fixed, nodes)
    return over_chunks(partial(_cells, lit), (setup, source, *rest), nodes)


def _polar(vectors: Float[Numeric, "q 2"]) -> Float[Array, "q 3"]:
    return nodes_of(norm(vectors), vectors / norm(vectors)[:, None])


@kernel
def _bare(lit: _Lit, setup: Setup, source: Dipole) -> tuple[Complex[Array, ""], Float[Array, ""]]:
    """What the layers alone return, and the power of the dipole by itself times 2Z₀."""
    if isinstance(source, EnclosedDipole):
        # What its particle returns is the same for all Bloch vectors, and is in each `_Phased`.
        return jnp.zeros((), complex), bulk_of(setup, lit.plan, source).power
    stack, link = setup.stack, lit.plan.probes[lit.layer][-1]
    emitter, own = emitter_of(stack, source, lit.layer)
    arriving, square = whole_block(stack, emitter, emitter, link, True) @ own, abs2(own).sum()
    return (own.conj() * arriving).sum() / square, square / k0_times_k(stack, lit.layer).real


@partial(kernel, static_argnums=3)
def _cone(plan: Plan, setup: Setup, na: RealLike, way: int) -> tuple[Array, Array]:
    """The nodes within an aperture, and the weights of their `_Phased.far` squared."""
    stack, outside = setup.stack, setup.stack.origin_of(1 - way)
    (theta, weights), u = cone_rule(stack, way, na, plan.far[0]), directions(plan.far[1])[0]
    k = jnp.repeat(far_wave_number(stack, jnp.full(1, way == UP)) * jnp.sin(theta), len(u))
    weights = weights * abs(stack.indices[outside]) * is_transparent(stack, outside)
    nodes = nodes_of(k, np.tile(u, (len(theta), 1)))
    return nodes, jnp.repeat(weights, len(u)) / (2 * np.pi * len(u))


def _radiated(lit: _Lit, setup: Setup, source: Dipole, na: RealLike, way: int) -> Array:
    nodes, weights = _cone(lit.plan, setup, na, way)
    return weights @ abs2(_over_nodes(lit, setup, source, 1, nodes).far[:, way]).sum(-1)


def solve_dipole(
    plan: Plan, method: str, layer: int, setup: Setup, source: Dipole
) -> tuple[Amplitudes, Complex[Array, ""], Float[Array, "2"]]:
    """The fields of a `PeriodicDipoleRun`."""
    assert plan.zone is not None and setup.cell is not None
    for number, body in enumerate(setup.groups):
        if not body.has_materials:
            raise ValueError(
                f"a Dipole on a lattice needs {setup.layout.group_name(number)} at complex "
                "frequencies, which a T-matrix does not give: state it by its shape, or use a "
                "finite patch of the lattice"
            )
    lit, (factors, weights) = _Lit(plan, method, layer), plan.zone.gate(setup.stack)
    vectors = plan.zone.vectors(setup.cell)
    at = partial(_over_nodes, lit, setup, source, nodes=_polar(vectors[: len(vectors) // 2]))
    if is_traced(setup, source, factors):
        cells = map_items(at, factors)
    else:
        cells = jax.tree.map(lambda *x: jnp.stack(x), *map(at, factors))
    returned, reference = _bare(lit, setup, source)
    sides = jnp.stack([_radiated(lit, setup, source, np.inf, way) for way in (UP, DOWN)])
    returned += weights @ cells.returned.mean(1)
    return worst_solve(cells.iterations, cells.residual), returned, sides / reference


class PeriodicDipoleRun(BodyRun):
    """Powers are over that of the dipole by itself."""

    source: Dipole  # pyright: ignore[reportIncompatibleVariableOverride]
    returned: Complex[Array, "..."]
    """The field that comes back to the dipole. Its real part adds to the power."""
    sides: Float[Array, "... 2"]
    """The power that leaves above and below."""
    method: str = eqx.field(static=True)

    @property
    def _lit(self) -> _Lit:
        assert self.layer is not None
        return _Lit(self.plan, self.method, self.layer)

    def _is_clear(self) -> Numeric:
        """Whether the medium around the dipole does not absorb."""
        if isinstance(self.source, EnclosedDipole):
            return bulk_of(self.setup, self.plan, self.source).is_transparent
        return is_transparent(self.setup.stack, self._lit.layer)

    def _in_transparent_layer(self, result: Array, name: str) -> Array:
        if isinstance(self.source, EnclosedDipole):
            return in_transparent_particle(result, self.setup, self.plan, self.source, name)
        layer = self._lit.layer
        message = (
            f"{name} has no meaning where the layer of the dipole absorbs, as layer {layer} does"
        )
        return guard(result, is_transparent(self.setup.stack, layer), message)

    def shares(self) -> Float[Array, "2"]:
        self._refuse("transmission, reflection or absorption", "use purcell and collected")

    def purcell(self) -> Float[Array, ""]:
        return self._in_transparent_layer(1 + self.returned.real, "purcell")

    def collected(self, na: RealLike, way: int) -> Float[Array, ""]:
        stack = self.setup.stack
        index = far_index(stack, stack.origin_of(1 - way))
        if not is_traced(na, index) and na >= index:
            return self._in_transparent_layer(self.sides[way], "collected")
        power = _radiated(self._lit, self.setup, self.source, na, way)
        reference = _bare(self._lit, self.setup, self.source)[1]
        return self._in_transparent_layer(power / reference, "collected")

    def guided(self, survey: Survey) -> Float[Array, ""]:
        rest = 1 + self.returned.real - self.sides.sum()
        message = (
            "guided has no meaning on a lattice whose layers or particles absorb, where no mode "
            "carries power away"
        )
        for values in (self.setup.stack.permittivities, *self.setup.constants()):
            rest = guard(rest, abs(values.imag) <= 2e-6 * abs(values.real), message)
        return rest

    def far_field(
        self, theta: Float[Numeric, " q"], phi: Float[Numeric, " q"]
    ) -> Complex[Array, "q 3"]:
        stack, cos, sin = self.setup.stack, jnp.cos(theta), jnp.sin(theta)
        if not len(theta):
            return jnp.zeros((0, 3), complex)
        u, up = jnp.stack([jnp.cos(phi), jnp.sin(phi)], -1), cos >= 0
        nodes = nodes_of(far_wave_number(stack, up) * sin, u)
        both = _over_nodes(self._lit, self.setup, self.source, 1, nodes).far
        amplitudes = jnp.where(up[:, None], both[:, UP], both[:, DOWN])
        return cartesian_far_field(stack, amplitudes, cos, sin, u)

    def _reach(self, points: Float[Numeric, "n 3"], survey: Survey) -> tuple[Array, float]:
        """The distances of the points from the dipole, and a static bound on them."""
        offsets = points - self.source.position
        distances = jnp.sqrt(lax.stop_gradient((offsets * offsets).sum(-1)))
        if not is_traced(offsets):
            return distances, above(np.linalg.norm(offsets, axis=1).max())
        if not is_traced(points):
            extent = max(x.extent for probe in survey.probes for x in probe.pairs)
            far = np.linalg.norm(points - np.array([*survey.centre, 0]), axis=1).max()
            bound = above(far + 2 * extent + 2 * max(x.pairs[-1].height for x in survey.probes))
            bound += survey.height + np.pi / survey.least_k
        else:
            bound = 4 * np.pi / survey.least_k
        message = (
            "traced points must lie within two wavelengths of a dipole on a lattice, and a traced "
            "dipole near its place in the resolution: pass plain numbers"
        )
        return guard(distances, distances <= bound, message), bound

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: Survey
    ) -> Complex[Array, "n 3"]:
        real, plan, lit = self.setup, self.plan, self._lit
        assert plan.zone is not None and real.cell is not None
        cell = real.cell
        field, within = jnp.zeros(points.shape, complex), jnp.zeros(len(points), bool)
        if real.groups:
            distances, bound = self._reach(points, survey)
            zone = plan.zone._replace(length=plan.zone.length + _LONGER * bound)
            nodes, (factors, weights) = _polar(zone.vectors(cell, 2 * bound)), zone.gate(real.stack)
            shares = jnp.full(len(nodes), 1 / len(nodes), complex)

            source = self.source
            enclosed = _enclosed(plan, real, source) if isinstance(source, EnclosedDipole) else None

            def at(z: Array) -> tuple[Array, Array]:
                setup = at_frequency(real, z)
                modes, own = emitter_of(setup.stack, self.source, lit.layer)
                response = response_of(setup, plan)

                def solve(orders: Orders, share: Array) -> Amplitudes:
                    if enclosed is not None:
                        cell = Cell(setup, plan, lit.method, response)
                        return enclosed.solve(cell, orders, share[None], 0)[0]
                    return lit.solve(setup, response, Emitter(modes, own * share), orders, 0)[0]

                return summed_field(setup, plan, survey, solve, nodes, shares, points, magnetic)

            fields, inside = map_items(at, factors)
            # The gate of each point opens when the first light can arrive.
            delays = lax.stop_gradient(real.stack.least_k()) * distances
            weights = weights[:, None] * jnp.exp(-1j * (factors[:, None] - 1) * delays)
            field, within = (weights[..., None] * fields).sum(0), inside[0]
        if isinstance(self.source, EnclosedDipole):
            return with_own_field(
                real, plan, survey, self.source, field, points, magnetic, scattered
            )
        light = emitter_of(real.stack, self.source, lit.layer)
        return with_bare_field(
            real, plan, survey, light, field, within, points, magnetic, scattered
        )

    def imbalance(self) -> Float[Array, ""]:
        """What the lattice guides is not known, so only an excess counts."""
        given, found = 1 + self.returned.real, self.sides.sum()
        is_known = losses_of(self.setup).is_passive & self._is_clear()
        return jnp.asarray(
            imbalance(given, found, Losses(is_known, np.zeros((), bool))) / (abs(given) + 0.01)
        )

    def distance(self, other: Run) -> Float[Array, ""]:
        """Of the power of the dipole, of its field at itself, and of the power on each side."""
        assert isinstance(other, PeriodicDipoleRun)
        change, power = self.returned - other.returned, abs(1 + other.returned.real)
        sides = abs(self.sides - other.sides).max() / (2 * other.sides.sum() + 1e-300)
        lossless = self._is_clear()
        own = jnp.where(lossless, abs(change.real) / power, 0)
        if isinstance(self.source, EnclosedDipole):
            # The reactive part holds the near field of the particle, which no result shows.
            return jnp.maximum(own, sides) * bulk_of(self.setup, self.plan, self.source).caution
        return jnp.stack([own, abs(change) / (1 + abs(other.returned)), sides]).max()
