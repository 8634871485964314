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
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2, norm
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import Dipole
from jaxtreams._layered import DOWN, UP, Orders, Stack, Waves, directions, radiated
from jaxtreams._resolution import AnySurvey, Plan, Survey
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
    whole_block,
    with_bare_field,
    with_own_field,
)
from jaxtreams._routes.bloch import (
    Cell,
    Solved,
    nodes_of,
    over_chunks,
    over_orders,
    summed_field,
    worst_solve,
)
from jaxtreams._routes.body_cell import BodyCell
from jaxtreams._setup import EnclosedDipole, Setup, emitter_of, is_transparent

_LONGER = 5
"""For a field, the gate is longer by this many times the distance of the points from the dipole."""


class _Phased(NamedTuple):
    """What a phased array of dipoles gives."""

    returned: Complex[Array, "..."]
    """Its field by way of the particles at itself. In a reciprocal cell, that is averaged with the
    one of the opposite phases."""
    far: Complex[Array, "... 2 2"]
    """k_z times the spectrum (direction, polarisation) of one dipole at the Bloch vector."""
    iterations: Array
    residual: Array
    least_error: Array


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
        """`BodyCell.solve` for the first of the two or for both, with these weights."""
        assert isinstance(cell, BodyCell)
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


def _far_weights(waves: Waves) -> Complex[Array, "2 pols"]:
    """Of one wave, for both directions."""
    return jnp.concatenate(jnp.broadcast_arrays(far_weights(waves, -1), far_weights(waves, 0)))


@partial(kernel, static_argnums=0)
def _cells(
    layer: int, cell: Cell, real: Stack, source: Dipole, chunk: Float[Array, "chunk 3"]
) -> _Phased:
    emitter = emitter_of(cell.setup.stack, source, layer)
    dipoles = (source, _reverse(source))[: 1 + cell.is_reciprocal]

    def one(orders: Orders) -> _Phased:
        waves, u = orders.waves.first(1), orders.u[:1]
        far = radiated(emitter.modes, waves, u, 0, emitter.outgoing)
        kz = _far_weights(waves)
        if not cell.setup.count:
            steps = jnp.zeros((), int), jnp.asarray(0.0), jnp.asarray(0.0)
            return _Phased(jnp.zeros((), complex), far[0, 0, ..., 0] * kz, *steps)
        solved, added = cell.fed(orders, layer, dipoles, 1)
        far, returned = far + added, cell.returned(orders, solved, real, layer, dipoles)
        steps, least = worst_solve(solved.iterations, solved.residual)[2:], cell.least_error(solved)
        return _Phased(returned, far[0, 0, ..., 0] * kz, *steps, least / orders.weights[0])

    return over_orders(one, cell, chunk)


@kernel
def _enclosed_cells(
    cell: Cell, real: Setup, source: _Enclosed, chunk: Float[Array, "chunk 3"]
) -> _Phased:
    def one(orders: Orders) -> _Phased:
        amplitudes, far = source.solve(cell, orders, jnp.ones(2), 1)
        far = jnp.asarray(far)[0, ..., 0] * _far_weights(orders.waves.first(1))
        phase = jnp.exp(1j * orders.kpar @ source.holders[0].shift)
        returned = source.returned(real, tuple(x * phase for x in amplitudes.incident))
        return _Phased(returned, far, *worst_solve(*amplitudes[2:])[2:], jnp.zeros(()))

    return over_orders(one, cell, chunk)


_at_frequency = kernel(Cell.at_frequency)


def _over_nodes(cell: Cell, layer: int, source: Dipole, z: Numeric | int, nodes: Array) -> _Phased:
    real, own = cell.setup, _at_frequency(cell, jnp.asarray(z, complex))
    if isinstance(source, EnclosedDipole):
        return over_chunks(_enclosed_cells, (own, real, _enclosed(cell.plan, real, source)), nodes)
    return over_chunks(partial(_cells, layer), (own, real.stack, source), nodes)


def _polar(vectors: Float[Numeric, "q 2"]) -> Float[Array, "q 3"]:
    return nodes_of(norm(vectors), vectors / norm(vectors)[:, None])


@partial(kernel, static_argnums=1)
def _bare(cell: Cell, layer: int, source: Dipole) -> tuple[Complex[Array, ""], Float[Array, ""]]:
    """What the layers alone return, and the power of the dipole by itself times 2Z₀."""
    setup, plan = cell.setup, cell.plan
    if isinstance(source, EnclosedDipole):
        # What its particle returns is the same for all Bloch vectors, and is in each `_Phased`.
        return jnp.zeros((), complex), bulk_of(setup, plan, source).power
    stack, link = setup.stack, plan.probes[layer][-1]
    emitter, own = emitter_of(stack, source, layer)
    arriving, square = whole_block(stack, emitter, emitter, link, True) @ own, abs2(own).sum()
    return (own.conj() * arriving).sum() / square, square / k0_times_k(stack, layer).real


@partial(kernel, static_argnums=3)
def _cone(plan: Plan, setup: Setup, na: RealLike, way: int) -> tuple[Array, Array]:
    """The nodes within an aperture, and the weights of their `_Phased.far` squared."""
    stack, outside = setup.stack, setup.stack.origin_of(1 - way)
    (theta, weights), u = cone_rule(stack, way, na, plan.far[0]), directions(plan.far[1])[0]
    k = jnp.repeat(far_wave_number(stack, jnp.full(1, way == UP)) * jnp.sin(theta), len(u))
    weights = weights * abs(stack.indices[outside]) * is_transparent(stack, outside)
    nodes = nodes_of(k, np.tile(u, (len(theta), 1)))
    return nodes, jnp.repeat(weights, len(u)) / (2 * np.pi * len(u))


def _radiated(cell: Cell, layer: int, source: Dipole, na: RealLike, way: int) -> Array:
    nodes, weights = _cone(cell.plan, cell.setup, na, way)
    return weights @ abs2(_over_nodes(cell, layer, source, 1, nodes).far[:, way]).sum(-1)


def solve_dipole(
    cell: Cell, layer: int, source: Dipole
) -> tuple[Amplitudes, Complex[Array, ""], Float[Array, "2"], Float[Array, ""]]:
    """The fields of a `PeriodicDipoleRun`."""
    setup, plan = cell.setup, cell.plan
    assert plan.zone is not None and setup.cell is not None
    for number, body in enumerate(setup.groups):
        if not body.has_materials:
            raise ValueError(
                f"a Dipole on a lattice needs {setup.layout.group_name(number)} at complex "
                "frequencies, which a T-matrix does not give: state it by its shape, or use a "
                "finite patch of the lattice"
            )
    factors, weights = plan.zone.gate(setup.stack)
    vectors = plan.zone.vectors(setup.cell)
    at = partial(
        _over_nodes,
        cell,
        layer,
        source,
        nodes=_polar(vectors[: len(vectors) // (1 + cell.is_reciprocal)]),
    )
    if is_traced(setup, source, factors):
        cells = map_items(at, factors)
    else:
        cells = jax.tree.map(lambda *x: jnp.stack(x), *map(at, factors))
    returned, reference = _bare(cell, layer, source)
    sides = jnp.stack([_radiated(cell, layer, source, np.inf, way) for way in (UP, DOWN)])
    returned += weights @ cells.returned.mean(1)
    powers = sides / reference, cells.least_error.mean() / reference
    return worst_solve(cells.iterations, cells.residual), returned, *powers


class PeriodicDipoleRun(BodyRun):
    """Powers are over that of the dipole by itself."""

    source: Dipole  # pyright: ignore[reportIncompatibleVariableOverride]
    returned: Complex[Array, "..."]
    """The field that comes back to the dipole. Its real part adds to the power."""
    sides: Float[Array, "... 2"]
    """The power that leaves above and below."""
    least_error: Float[Array, "..."]
    cell: Cell

    @property
    def _layer(self) -> int:
        assert self.layer is not None
        return self.layer

    def _is_clear(self) -> Numeric:
        """Whether the medium around the dipole does not absorb."""
        if isinstance(self.source, EnclosedDipole):
            return bulk_of(self.setup, self.plan, self.source).is_transparent
        return is_transparent(self.setup.stack, self._layer)

    def _in_transparent_layer(self, result: Array, name: str) -> Array:
        if isinstance(self.source, EnclosedDipole):
            return in_transparent_particle(result, self.setup, self.plan, self.source, name)
        layer = self._layer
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
        power = _radiated(self.cell, self._layer, self.source, na, way)
        reference = _bare(self.cell, self._layer, self.source)[1]
        return self._in_transparent_layer(power / reference, "collected")

    def guided(self, survey: AnySurvey) -> Float[Array, ""]:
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
        both = _over_nodes(self.cell, self._layer, self.source, 1, nodes).far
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
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: AnySurvey
    ) -> Complex[Array, "n 3"]:
        real, plan, bare = self.setup, self.plan, self.cell.bare_survey(survey)
        assert plan.zone is not None and real.cell is not None
        field, within = jnp.zeros(points.shape, complex), jnp.zeros(len(points), bool)
        if real.count:
            distances, bound = self._reach(points, bare)
            zone = plan.zone._replace(length=plan.zone.length + _LONGER * bound)
            nodes = _polar(zone.vectors(real.cell, 2 * bound))
            factors, weights = zone.gate(real.stack)
            shares, source = jnp.full(len(nodes), 1 / len(nodes), complex), self.source
            enclosed = _enclosed(plan, real, source) if isinstance(source, EnclosedDipole) else None

            def at(z: Array) -> tuple[Array, Array]:
                cell = self.cell.at_frequency(z)

                def solve(orders: Orders, share: Array) -> Solved:
                    if enclosed is not None:
                        return enclosed.solve(cell, orders, share[None], 0)[0]
                    weighted = eqx.tree_at(lambda x: x.moment, source, source.moment * share)
                    return cell.fed(orders, self._layer, [weighted])[0]

                return summed_field(cell, survey, solve, nodes, shares, points, magnetic)

            fields, inside = map_items(at, factors)
            # The gate of each point opens when the first light can arrive.
            delays = lax.stop_gradient(real.stack.least_k()) * distances
            weights = weights[:, None] * jnp.exp(-1j * (factors[:, None] - 1) * delays)
            field, within = (weights[..., None] * fields).sum(0), inside[0]
        if isinstance(self.source, EnclosedDipole):
            return with_own_field(
                real, plan, survey, self.source, field, points, magnetic, scattered
            )
        light = emitter_of(real.stack, self.source, self._layer)
        return with_bare_field(real, plan, bare, light, field, within, points, magnetic, scattered)

    def imbalance(self) -> Float[Array, ""]:
        """What the lattice guides is not known, so only an excess counts."""
        given, found = 1 + self.returned.real, self.sides.sum()
        is_known = losses_of(self.setup).is_passive & self._is_clear()
        return jnp.asarray(
            imbalance(given, found, Losses(is_known, np.zeros((), bool))) / (abs(given) + 0.01)
        )

    def error(self, other: Run, factor: RealLike) -> Float[Array, ""]:
        least = self.least_error / (1 + abs(self.returned))
        return jnp.maximum(super().error(other, factor), least)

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
