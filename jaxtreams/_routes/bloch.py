"""The unit cell of a periodic scene: at one Bloch vector, and at many in bounded memory."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._couplings import Blocks, LayeredLattice, Tabulated
from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._foundation.width import runs_wide
from jaxtreams._layered import Orders, radiated, received
from jaxtreams._particles import Joined
from jaxtreams._resolution import Plan, Survey
from jaxtreams._results import Alone, Amplitudes, field_of_particles, modes_of, solved, solver_for
from jaxtreams._setup import Setup
from jaxtreams.lattice._inner import dual

Tree = TypeVar("Tree")

CHUNK = 32
"""The nodes of one call. All results of a resolution then share one program."""
_WIDE_CHUNK = 1024
"""The same for a plain call on an accelerator, which waits for the host after each."""
_ENTRIES = 2**19


@static_but("setup", "plan", "response")
class Cell(NamedTuple):
    """What all Bloch vectors share."""

    setup: Setup
    plan: Plan
    method: str
    response: Joined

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
        """Under waves in the first orders; and what the particles add to the first `ports`."""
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


def nodes_of(k: Float[Numeric, " q"], u: Float[Numeric, "q 2"]) -> Float[Array, "q 3"]:
    """Bloch vectors k·u, each of which keeps its direction at k = 0."""
    return jnp.column_stack([k, u])


def over_chunks(function: Callable[..., Tree], fixed: tuple, nodes: Float[Array, "q 3"]) -> Tree:
    """`function(*fixed, chunk)`, joined for all nodes."""
    count, traced = len(nodes), is_traced(fixed, nodes)
    size = _WIDE_CHUNK if runs_wide() and not traced else CHUNK
    chunks = jnp.pad(nodes, [(0, -count % size), (0, 0)], "edge").reshape(-1, size, 3)
    if traced:
        parts = map_items(checkpoint(lambda chunk: function(*fixed, chunk)), chunks)
    else:
        # A loop of JAX would compile the function anew for each count.
        parts = [jax.device_get(function(*fixed, chunk)) for chunk in np.asarray(chunks)]
        parts = jax.tree.map(lambda *x: np.stack(x), *parts)
    return jax.tree.map(lambda x: jnp.asarray(x.reshape(-1, *x.shape[2:])[:count]), parts)


def over_orders(
    function: Callable[[Orders], Tree], setup: Setup, plan: Plan, chunk: Float[Array, "chunk 3"]
) -> Tree:
    """`function` of the orders of each node, as many at a time as fit the cache."""
    cell, chosen = setup.cell, plan.orders
    assert cell is not None and chosen is not None
    # With one window for all nodes, the own field of upright bodies is computed once.
    rim = chosen.rim.array @ (2 * np.pi * dual(cell))
    cover = norm((chunk[:, :1] * chunk[:, 1:])[:, None] + rim).min(initial=np.inf)

    def one(node: Array) -> Tree:
        orders = Orders.of(setup.stack, cell, node[0] * node[1:], node[1:], chosen)
        return function(orders._replace(cover=cover))

    groups = modes_of(setup, plan)
    width = sum(4 * x.count * (x.shape[0] + x.shape[1] ** 2) for x in groups)
    entries = 1 + width * len(chosen.orders.array) + sum(x.size for x in groups) ** 2
    batch = 2 ** int(np.clip(np.log2(_ENTRIES / entries), 2, np.log2(CHUNK)))
    return map_items(checkpoint(one), chunk, batch_size=batch)


def summed_field(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    solve: Callable[[Orders, Complex[Array, "..."]], Amplitudes],
    nodes: Float[Array, "q 3"],
    weights: Complex[Array, "q ..."],
    points: Float[Numeric, "points 3"],
    magnetic: bool,
) -> tuple[Complex[Array, "points 3"], Bool[Array, " points"]]:
    """`field_of_particles`, summed over the amplitudes `solve(orders, weight)` of each node."""

    def part(item: tuple[Array, Array]) -> tuple[Array, Array]:
        assert setup.cell is not None and plan.orders is not None
        bloch = item[0][0] * item[0][1:], item[0][1:]
        amplitudes = solve(Orders.of(setup.stack, setup.cell, *bloch, plan.orders), item[1])
        field, within = field_of_particles(setup, plan, survey, amplitudes, bloch, points, magnetic)
        return field, within.astype(int)

    start = jnp.zeros(points.shape, complex), jnp.zeros(len(points), int)
    field, within = sum_items(checkpoint(part), (nodes, weights), start)
    return field, within > 0


def worst_solve(iterations: Array, residual: Array) -> Amplitudes:
    """All that is kept of the solves: the amplitudes of all nodes would be too many."""
    return Amplitudes((), (), iterations.max(), residual.max())
