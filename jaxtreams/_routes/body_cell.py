"""A unit cell whose particles are each expanded by themselves."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._couplings import Blocks, LayeredLattice, Tabulated
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry import Dipole
from jaxtreams._layered import Orders, Stack, radiated, received
from jaxtreams._particles import Joined
from jaxtreams._resolution import Survey
from jaxtreams._results import (
    Alone,
    Amplitudes,
    Bloch,
    CellSum,
    absorbed_by_particles,
    absorbed_in_cell,
    field_of_particles,
    inflows_of_cell,
    modes_of,
    response_of,
    solved,
    solver_for,
)
from jaxtreams._routes.bloch import CHUNK, Cell, Solved
from jaxtreams._setup import Emitter, emitter_of

_ENTRIES = 2**19

_response = kernel(response_of)


def _emitter(stack: Stack, layer: int, dipoles: Sequence[Dipole]) -> Emitter:
    """With a column for each of these dipoles, which share their place."""
    each = [emitter_of(stack, x, layer) for x in dipoles]
    return Emitter(each[0].modes, jnp.concatenate([x.outgoing for x in each], 1))


class BodyCell(Cell):
    method: str = eqx.field(static=True)
    response: Joined | None = None

    is_reciprocal: ClassVar[bool] = True

    def prepared(self) -> Self:
        return replace(self, response=_response(self.setup, self.plan))

    def batch_size(self) -> int:
        assert self.plan.orders is not None
        groups = modes_of(self.setup, self.plan)
        width = sum(4 * x.count * (x.shape[0] + x.shape[1] ** 2) for x in groups)
        entries = 1 + width * len(self.plan.orders.orders.array) + sum(x.size for x in groups) ** 2
        return 2 ** int(np.clip(np.log2(_ENTRIES / entries), 2, np.log2(CHUNK)))

    def solve(
        self,
        orders: Orders,
        receive: Callable[[LayeredLattice], Array],
        ports: int,
        alone: Alone | None = None,
    ) -> tuple[Amplitudes, Complex[Array, "ports 2 2 columns"] | float]:
        """Receive, solve and radiate. `receive` gives the incident amplitudes. The second result is
        the spectrum (direction, polarisation) of one cell in the first `ports` orders. `alone` is
        added for a dipole within a particle."""
        assert self.response is not None
        groups = modes_of(self.setup, self.plan)
        system = coupling = LayeredLattice.of(orders, groups, self.plan.links)
        summed = any(body.is_upright for body in self.setup.groups)
        if not summed:
            system = Blocks(((Tabulated(coupling.dense()),),), Labels(coupling.degrees()))
        solver = solver_for(self.method, coupling.size, self.plan.decay, summed)
        amplitudes = solved(self.response, system, solver, receive(coupling))
        amplitudes = amplitudes if alone is None else alone.added_to(amplitudes)
        waves, u = orders.waves.first(ports), orders.u[:ports]
        parts = zip(groups, amplitudes.outgoing, coupling.emit, strict=True) if ports else ()
        return amplitudes, sum(
            radiated(x, waves, u, 0, p, emit[:, :ports])[:, 0] for x, p, emit in parts
        )

    def lit(
        self, orders: Orders, way: int, incoming: Complex[Numeric, "q 1 2 columns"], ports: int = 0
    ) -> tuple[Amplitudes, Complex[Array, "ports 2 2 columns"] | float]:
        if not self.setup.groups:
            return Amplitudes.without_particles(incoming.shape[-1]), 0.0
        waves, u = orders.waves.first(count := len(incoming)), orders.u[:count]

        def receive(coupling: LayeredLattice) -> Array:
            parts = zip(coupling.sources, coupling.receive, strict=True)
            return jnp.concatenate(
                [received(x, waves, u, 0, way, incoming, own[:, :count]) for x, own in parts]
            )

        amplitudes, spectrum = self.solve(orders, receive, ports)
        return amplitudes, spectrum * orders.weights[0]

    def fed(
        self, orders: Orders, layer: int, dipoles: Sequence[Dipole], ports: int = 0
    ) -> tuple[Amplitudes, Complex[Array, "ports 2 2 columns"] | float]:
        emitter, groups = (
            _emitter(self.setup.stack, layer, dipoles),
            modes_of(self.setup, self.plan),
        )
        links = tuple((x,) for x in self.plan.probes[layer][:-1])
        feed = LayeredLattice.of(orders, (emitter.modes,), links, groups)
        return self.solve(orders, lambda _: feed.apply(emitter.outgoing), ports)

    def returned(
        self, orders: Orders, solved: Solved, real: Stack, layer: int, dipoles: Sequence[Dipole]
    ) -> Complex[Array, ""]:
        assert isinstance(solved, Amplitudes)
        (modes, own), links = _emitter(real, layer, dipoles), (self.plan.probes[layer][:-1],)
        back = LayeredLattice.of(orders, modes_of(self.setup, self.plan), links, (modes,))
        return (own.conj() * back.apply(jnp.concatenate(solved.outgoing))).sum() / abs2(own).sum()

    def field(
        self,
        survey: Survey,
        solved: Solved,
        bloch: Bloch,
        points: Float[Numeric, "points 3"],
        magnetic: bool,
    ) -> tuple[Complex[Array, "points 3"], Bool[Array, " points"]]:
        assert isinstance(solved, Amplitudes)
        return field_of_particles(self.setup, self.plan, survey, solved, bloch, points, magnetic)

    def bare_survey(self, survey: Survey) -> Survey:
        return survey

    def flux_sizes(self, survey: Survey) -> CellSum:
        return CellSum.planned(survey, self.plan)

    def taken(
        self, sizes: Hashable, orders: Orders, way: int, incoming: Complex[Array, "q 2 columns"]
    ) -> Float[Array, "columns particles+layers"]:
        setup, amplitudes, rows = self.setup, self.lit(orders, way, incoming[:, None])[0], []
        for i in range(incoming.shape[-1]):
            own = jax.tree.map(lambda x, i=i: x[..., i : i + 1] if x.ndim else x, amplitudes)
            inflows = jnp.zeros(len(setup.stack.epsilon))
            if isinstance(sizes, CellSum):
                waves = orders, way, incoming[..., i]
                inflows = inflows_of_cell(sizes, setup, self.plan, own, *waves)
            rows.append(jnp.append(absorbed_by_particles(setup, own) * orders.weights[0], inflows))
        return jnp.stack(rows)

    def absorbed(
        self,
        particles: Float[Array, " particles"],
        inflows: Float[Array, " layers"] | None,
        shares: Float[Array, "2"],
    ) -> Float[Array, " particles+layers"]:
        return absorbed_in_cell(self.setup, particles, inflows, shares)
