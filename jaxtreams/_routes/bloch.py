"""The unit cell of a periodic scene: at one Bloch vector, and at many in bounded memory."""

import abc
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import ClassVar, Protocol, Self, TypeVar, runtime_checkable

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._foundation.width import runs_wide
from jaxtreams._geometry import Dipole
from jaxtreams._layered import Orders, Stack
from jaxtreams._resolution import AnySurvey, Plan, Survey, at_frequency
from jaxtreams._results import (
    Amplitudes,
    Bloch,
)
from jaxtreams._setup import Setup
from jaxtreams.lattice._inner import dual

Tree = TypeVar("Tree")

CHUNK = 32
"""The nodes of one call. All results of a resolution then share one program."""
_WIDE_CHUNK = 1024
"""The same for a plain call on an accelerator, which waits for the host after each."""


@runtime_checkable
class Solved(Protocol):
    """The unknowns for some columns. Only the cell that has made them reads more than this."""

    @property
    def iterations(self) -> Array: ...

    @property
    def residual(self) -> Array: ...


class Cell(Module):
    """What all Bloch vectors share, and how the particles of the cell answer at one of them."""

    setup: Setup
    plan: Plan

    is_reciprocal: ClassVar[bool]
    """Whether a dipole may be solved on half of the zone, together with its reverse."""

    @abc.abstractmethod
    def prepared(self) -> Self:
        """With the response of the particles, which all other methods need."""

    def at_frequency(self, z: Complex[Numeric, ""]) -> Self:
        """At z·k0, and `prepared`."""
        return replace(self, setup=at_frequency(self.setup, z)).prepared()

    def batch_size(self) -> int | None:
        """The Bloch vectors that fit the cache together."""
        return None

    def least_error(self, solved: Solved) -> Float[Array, ""]:
        """A floor for the error of the powers of the first column, times 2Z₀ over the area of the
        cell. Unlike the difference of two levels, it cannot vanish by chance."""
        return jnp.zeros(())

    @abc.abstractmethod
    def lit(
        self, orders: Orders, way: int, incoming: Complex[Numeric, "q 1 2 columns"], ports: int = 0
    ) -> tuple[Solved, Complex[Array, "ports 2 2 columns"] | float]:
        """Under waves in the first orders; and what the particles add to the first `ports`."""

    @abc.abstractmethod
    def fed(
        self, orders: Orders, layer: int, dipoles: Sequence[Dipole], ports: int = 0
    ) -> tuple[Solved, Complex[Array, "ports 2 2 columns"] | float]:
        """Under a phased array of each dipole; and what one cell sends into the first `ports`."""

    @abc.abstractmethod
    def returned(
        self, orders: Orders, solved: Solved, real: Stack, layer: int, dipoles: Sequence[Dipole]
    ) -> Complex[Array, ""]:
        """The mean field that the particles send back to those dipoles. Its real part adds to their
        power, which is 1 in the unbounded medium at the `real` frequency."""

    @abc.abstractmethod
    def field(
        self,
        survey: AnySurvey,
        solved: Solved,
        bloch: Bloch,
        points: Float[Numeric, "points 3"],
        magnetic: bool,
    ) -> tuple[Complex[Array, "points 3"], Bool[Array, " points"]]:
        """Of one column: the scattered field, but at some points the whole one; and which."""

    @abc.abstractmethod
    def bare_survey(self, survey: AnySurvey) -> Survey:
        """That of the layers and the sources."""

    @abc.abstractmethod
    def flux_sizes(self, survey: AnySurvey) -> Hashable:
        """The static sizes with which `taken` sums the flux through the interfaces."""

    @abc.abstractmethod
    def taken(
        self, sizes: Hashable, orders: Orders, way: int, incoming: Complex[Array, "q 2 columns"]
    ) -> Float[Array, "columns particles+layers"]:
        """Under waves in the first orders: what each particle absorbs, and the net flux into each
        layer, over the area of the cell. That flux is 0 if `sizes` is None."""

    @abc.abstractmethod
    def absorbed(
        self,
        particles: Float[Array, " particles"],
        inflows: Float[Array, " layers"] | None,
        shares: Float[Array, "2"],
    ) -> Float[Array, " particles+layers"]:
        """`Run.absorbed`, from a sum of `taken` and the shares that leave above and below."""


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
    function: Callable[[Orders], Tree], cell: Cell, chunk: Float[Array, "chunk 3"]
) -> Tree:
    """`function` of the orders of each node, as many at a time as fit the cache."""
    stack, vectors, chosen = cell.setup.stack, cell.setup.cell, cell.plan.orders
    assert vectors is not None and chosen is not None
    # With one window for all nodes, the own field of upright bodies is computed once.
    rim = chosen.rim.array @ (2 * np.pi * dual(vectors))
    cover = norm((chunk[:, :1] * chunk[:, 1:])[:, None] + rim).min(initial=np.inf)

    def one(node: Array) -> Tree:
        orders = Orders.of(stack, vectors, node[0] * node[1:], node[1:], chosen)
        return function(orders._replace(cover=cover))

    return map_items(checkpoint(one), chunk, batch_size=cell.batch_size())


def summed_field(
    cell: Cell,
    survey: AnySurvey,
    solve: Callable[[Orders, Complex[Array, "..."]], Solved],
    nodes: Float[Array, "q 3"],
    weights: Complex[Array, "q ..."],
    points: Float[Numeric, "points 3"],
    magnetic: bool,
) -> tuple[Complex[Array, "points 3"], Bool[Array, " points"]]:
    """`Cell.field`, summed over the solutions `solve(orders, weight)` of each node."""
    setup, plan = cell.setup, cell.plan

    def part(item: tuple[Array, Array]) -> tuple[Array, Array]:
        assert setup.cell is not None and plan.orders is not None
        bloch = item[0][0] * item[0][1:], item[0][1:]
        solved = solve(Orders.of(setup.stack, setup.cell, *bloch, plan.orders), item[1])
        field, within = cell.field(survey, solved, bloch, points, magnetic)
        return field, within.astype(int)

    start = jnp.zeros(points.shape, complex), jnp.zeros(len(points), int)
    field, within = sum_items(checkpoint(part), (nodes, weights), start)
    return field, within > 0


def worst_solve(iterations: Array, residual: Array) -> Amplitudes:
    """All that is kept of the solves: the amplitudes of all nodes would be too many."""
    return Amplitudes((), (), iterations.max(), residual.max())
