"""A beam on a periodic scene: a sum of plane waves, each with its own Bloch vector.

Waves of the beam that differ by a reciprocal vector leave in the same orders, and interfere. So the
power is ∫ Re(conj(b) B) d²k, where b leaves of the wave k alone, and B of all waves k + G.
"""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import GaussianBeam
from jaxtreams._layered import Orders, Stack
from jaxtreams._resolution import AnySurvey, beam_nodes, beam_phase
from jaxtreams._results import (
    Amplitudes,
    BodyRun,
    Run,
    coherency,
    layers_may_absorb,
    order_fluxes,
    share_in,
    with_bare_field,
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
from jaxtreams._setup import BEAM_EDGE, Bundle, beam_bundle, beam_spectrum, heading
from jaxtreams.lattice._inner import dual


@partial(kernel, static_argnums=(2, 3))
def _bundle(stack: Stack, beam: GaussianBeam, nodes: tuple[int, int], decay: float) -> Bundle:
    """Each wave costs a solve, so those weaker than exp(−`decay`) are left out."""
    edge = min(2 * math.sqrt(decay), BEAM_EDGE)
    return beam_bundle(stack, beam, (math.ceil(nodes[0] * edge / BEAM_EDGE), nodes[1]), edge)


def _is_own(count: int) -> Bool[np.ndarray, "count 1 2"]:
    """Of the first orders: whether it is the zeroth, and whether it is another."""
    return (np.arange(count) == 0)[:, None, None] == np.array([True, False])


@kernel
def _cells(cell: Cell, beam: GaussianBeam, chunk: Float[Array, "chunk 3"]) -> tuple[Array, ...]:
    """The densities in k of the fields of a `PeriodicBeamRun`, and the steps and residuals."""
    setup, plan = cell.setup, cell.plan
    assert plan.orders is not None and setup.cell is not None
    count, way, stack = plan.orders.ports, heading(beam), setup.stack
    others = np.concatenate([plan.orders.orders.array[count:], plan.orders.rim.array])
    others = others @ (2 * np.pi * dual(setup.cell))

    def one(orders: Orders) -> tuple[Array, ...]:
        waves, u = orders.waves.first(count), orders.u[:count]
        spectrum = beam_spectrum(stack, beam, waves.k.real, u[:, 0])
        # The columns give b and B − b. For a wide beam, the second needs no iterations.
        incoming = (spectrum[..., None] * _is_own(count))[:, None]
        solved, added = cell.lit(orders, way, incoming, count)
        leaving = waves.passed(way)[..., None] * incoming + added
        fluxes, steps = (
            order_fluxes(setup, waves),
            worst_solve(solved.iterations, solved.residual)[2:],
        )
        powers = coherency(fluxes, leaving.sum(-1)[..., None] * leaving[..., None, :, 0].conj())
        overlaps = (fluxes[0] * leaving[0, ..., 0])[..., None] * spectrum[0].conj()
        return powers, overlaps, cell.least_error(solved), norm(orders.kpar + others).min(), *steps

    return over_orders(one, cell, chunk)


@partial(kernel, static_argnums=0)
def _taken(
    sizes: Hashable, cell: Cell, beam: GaussianBeam, chunk: Float[Array, "chunk 3"]
) -> Float[Array, "chunk particles+layers"]:
    """The densities in k of what the particles absorb, and of the net flux into the layers."""
    setup, plan = cell.setup, cell.plan
    assert plan.orders is not None
    count, way = plan.orders.ports, heading(beam)

    def one(orders: Orders) -> Array:
        spectrum = beam_spectrum(
            setup.stack, beam, orders.waves.k[:count].real, orders.u[:count, 0]
        )
        # The product of b and B is the difference of the squares of (B + b)/2 and (B − b)/2.
        incoming = spectrum[..., None] * (_is_own(count) @ np.array([[1, 0], [0.5, 0.5]]))
        powers = cell.taken(sizes, orders, way, incoming)
        return powers[0] - powers[1]

    return over_orders(one, cell, chunk)


def _weights(bundle: Bundle) -> Float[Array, " q"]:
    """From densities in k to shares of the beam."""
    return (bundle.amplitudes != 0).any((1, 2, 3)) / (bundle.density * bundle.power)


def solve_beam(
    cell: Cell, beam: GaussianBeam
) -> tuple[Amplitudes, Complex[Array, "ports 2 2 2"], Complex[Array, "2 2 2"], Float[Array, ""]]:
    """The fields of a `PeriodicBeamRun`."""
    setup, plan, fixed = cell.setup, cell.plan, (cell.prepared(), beam)
    bundle = _bundle(setup.stack, beam, plan.beam, plan.decay)
    *densities, least, iterations, residual = over_chunks(
        _cells, fixed, nodes_of(bundle.k, bundle.u[:, 0])
    )
    message = "more orders propagate than the resolution holds: make it for the largest k0"
    weights = guard(_weights(bundle), least.min() >= setup.stack.light_line(), message)
    powers, overlaps, floor = (jnp.tensordot(weights, x, 1) for x in densities)
    return worst_solve(iterations, residual), powers, overlaps, floor


class PeriodicBeamRun(BodyRun):
    source: GaussianBeam  # pyright: ignore[reportIncompatibleVariableOverride]
    coherencies: Complex[Array, "... ports 2 2 2"]
    """Of each order in each direction, summed over the waves of the beam."""
    overlaps: Complex[Array, "... 2 2 2"]
    """Of the order (0, 0) with the beam: (direction, out, in). They hold its phase."""
    least_error: Float[Array, "..."]
    cell: Cell

    @property
    def powers(self) -> Float[Array, "ports 2"]:
        """The share of each order in each direction."""
        return (self.coherencies[..., 0, 0] + self.coherencies[..., 1, 1]).real

    def shares(self) -> Float[Array, "2"]:
        return self.powers.sum(0)

    def power(self, order: tuple[int, int], way: int, pol: str | None) -> Float[Array, ""]:
        assert self.plan.orders is not None
        if pol in ("p", "s"):
            way_out = "each of its waves has its own plane of incidence. Use '+' or '-'"
            self._refuse(f"the power in pol={pol!r}", way_out)
        is_meant = (self.plan.orders.orders.array[: len(self.coherencies)] == order).all(1)
        return share_in(pol, (self.coherencies[:, way] * is_meant[:, None, None]).sum(0), way)

    def absorbed(self, survey: AnySurvey) -> Float[Array, " particles+layers"]:
        """The amplitudes are not kept, so each wave is solved again."""
        setup, plan = self.setup, self.plan
        sizes = self.cell.flux_sizes(survey) if layers_may_absorb(setup.stack) else None
        bundle = _bundle(setup.stack, self.source, plan.beam, plan.decay)
        fixed = self.cell.prepared(), self.source
        nodes = nodes_of(bundle.k, bundle.u[:, 0])
        taken = _weights(bundle) @ over_chunks(partial(_taken, sizes), fixed, nodes)
        inflows = None if sizes is None else taken[setup.count :]
        return self.cell.absorbed(taken[: setup.count], inflows, self.shares())

    def far_field(
        self, theta: Float[Numeric, " q"], phi: Float[Numeric, " q"]
    ) -> Complex[Array, "q 3"]:
        self._refuse("far_field", "use power, or a finite patch of the lattice")

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: AnySurvey
    ) -> Complex[Array, "n 3"]:
        setup, plan, beam, bare = self.setup, self.plan, self.source, self.cell.bare_survey(survey)
        field, within = jnp.zeros(points.shape, complex), jnp.zeros(len(points), bool)
        if setup.count:
            # Traced points lie near the scene, or the field of the beam itself refuses them.
            phase = bare.beam + 25 * bare.outer_k / bare.limit
            if not is_traced(points):
                spread = np.linalg.norm(points - np.array([*bare.centre, 0]), axis=1).max()
                phase = bare.beam + bare.outer_k * spread
                if not is_traced(beam, setup.stack):
                    phase = beam_phase(setup.stack, beam, np.asarray(points))
            counts = np.maximum(beam_nodes(phase, plan.decay), plan.beam).tolist()
            bundle = _bundle(setup.stack, beam, tuple(counts), plan.decay)
            cell = self.cell.prepared()

            def solve(orders: Orders, incoming: Array) -> Solved:
                return cell.lit(orders, heading(beam), incoming[None])[0]

            nodes = nodes_of(bundle.k, bundle.u[:, 0])
            field, within = summed_field(
                cell, survey, solve, nodes, bundle.amplitudes, points, magnetic
            )
        return with_bare_field(setup, plan, bare, beam, field, within, points, magnetic, scattered)

    def error(self, other: Run, factor: RealLike) -> Float[Array, ""]:
        return jnp.maximum(super().error(other, factor), self.least_error)

    def distance(self, other: Run) -> Float[Array, ""]:
        assert isinstance(other, PeriodicBeamRun)
        powers = abs(self.powers - other.powers).sum(0).max()
        return jnp.maximum(powers, abs(self.overlaps - other.overlaps).max())
