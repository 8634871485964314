"""Many Bloch vectors of one periodic scene, in bounded memory."""

from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._layered import Orders
from jaxtreams._resolution import Plan, Survey
from jaxtreams._results import Amplitudes, field_of_particles, modes_of
from jaxtreams._setup import Setup
from jaxtreams.lattice._inner import dual

Tree = TypeVar("Tree")

CHUNK = 32
"""The nodes of one call. All results of a resolution then share one program."""
_ENTRIES = 2**19


def nodes_of(k: Float[Numeric, " q"], u: Float[Numeric, "q 2"]) -> Float[Array, "q 3"]:
    """Bloch vectors k·u, each of which keeps its direction at k = 0."""
    return jnp.column_stack([k, u])


def over_chunks(function: Callable[..., Tree], fixed: tuple, nodes: Float[Array, "q 3"]) -> Tree:
    """`function(*fixed, chunk)`, joined for all nodes."""
    count = len(nodes)
    chunks = jnp.pad(nodes, [(0, -count % CHUNK), (0, 0)], "edge").reshape(-1, CHUNK, 3)
    if is_traced(fixed, nodes):
        parts = lax.map(checkpoint(lambda chunk: function(*fixed, chunk)), chunks)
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
    return lax.map(checkpoint(one), chunk, batch_size=batch)


def summed_field(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    solve: Callable[[Array, Complex[Array, "..."]], Amplitudes],
    nodes: Float[Array, "q 3"],
    weights: Complex[Array, "q ..."],
    points: Float[Numeric, "points 3"],
    magnetic: bool,
) -> tuple[Complex[Array, "points 3"], Bool[Array, " points"]]:
    """`field_of_particles`, summed over the amplitudes `solve(node, weight)`."""

    def add(total: tuple[Array, Array], item: tuple[Array, Array]) -> tuple[tuple, None]:
        bloch = item[0][0] * item[0][1:], item[0][1:]
        field, within = field_of_particles(
            setup, plan, survey, solve(*item), bloch, points, magnetic
        )
        return (total[0] + field, within), None

    start = jnp.zeros(points.shape, complex), jnp.zeros(len(points), bool)
    return lax.scan(checkpoint(add), start, (nodes, weights))[0]


def worst_solve(iterations: Array, residual: Array) -> Amplitudes:
    """All that is kept of the solves: the amplitudes of all nodes would be too many."""
    return Amplitudes((), (), iterations.max(), residual.max())
