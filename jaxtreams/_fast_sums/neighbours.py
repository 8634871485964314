"""The sources near each target, for positions that may be traced.

Sources are sorted into columns as wide as the cutoff, and by height within each. The candidates
of a target are then nine runs of that order. Loops end where the runs do, so no size is static
but that of the list that is asked for.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxtreams._execution import jnp, lax

Carry = TypeVar("Carry")
Sources: TypeAlias = Float[Array, "sources 3"]
Targets: TypeAlias = Float[Array, "targets 3"]

_LEVELS = 2**20
"""Places along each axis; three of them fit in one integer."""
_AROUND = np.indices((3, 3)).reshape(2, 9).T - 1


def _keys(points: Array, corner: Array, cell: Array, shift: Array | int = 0) -> Array:
    """The place of each point in the order of columns, with `shift` cells added."""
    places = jnp.floor((points - corner) / cell).astype(int) + shift
    x, y, z = jnp.clip(places + 2, 0, _LEVELS + 4).T
    return (x * (_LEVELS + 5) + y) * (_LEVELS + 5) + z


def _cells(sources: Sources, targets: Targets, cutoff: Float[Array, ""]) -> tuple[Array, Array]:
    """The corner of all points, and the size of a cell along each axis."""
    both = jnp.concatenate([sources, targets])
    corner = both.min(0)
    finest = (both.max(0) - corner).max() / _LEVELS + 1e-300
    return corner, jnp.maximum(cutoff * np.array([1, 1, 1 / 64]), finest)


def spatial_order(points: Sources, width: Float[Array, ""]) -> Int[Array, " sources"]:
    """An order in which points that follow each other are close."""
    return jnp.argsort(_keys(points, *_cells(points, points, width)))


def fold_neighbours(
    visit: Callable[[Carry, Array, Array], Carry],
    carry: Carry,
    sources: Sources,
    targets: Targets,
    cutoff: Float[Array, ""],
) -> Carry:
    """`carry = visit(carry, j, squares)`, until every target has met each source within `cutoff`.

    `j` holds one source for each target, and `squares` their squared distances. Those are
    infinite for sources beyond the cutoff. Nothing here has a derivative.
    """
    sources, targets, cutoff = lax.stop_gradient((sources, targets, cutoff))
    corner, cell = _cells(sources, targets, cutoff)
    keys = _keys(sources, corner, cell)
    keys, order = lax.sort_key_val(keys, jnp.arange(len(keys), dtype=np.int32))
    ordered, finite = sources[order], jnp.isfinite(cell).all()

    def column(carry: Carry, shift: Array) -> tuple[Carry, None]:
        ends = jnp.stack([_keys(targets, corner, cell, jnp.append(shift, dz)) for dz in (-65, 65)])
        first, last = jnp.searchsorted(keys, ends + np.array([[0], [1]]))

        def step(n: Array, carry: Carry) -> Carry:
            place = jnp.minimum(first + n, len(keys) - 1)
            x, y, z = (targets - ordered[place]).T
            squares = x * x + y * y + z * z
            near = (first + n < last) & (squares <= cutoff * cutoff)
            return visit(carry, order[place], jnp.where(near, squares, np.inf))

        return lax.fori_loop(0, (last - first).max() * finite, step, carry), None

    return lax.scan(column, carry, jnp.asarray(_AROUND))[0]


class Neighbours(NamedTuple):
    """Rows of sources. A target has as many rows as it needs, so clumps cost no padding."""

    sources: Int[Array, "rows width"]
    """An empty place holds the number of sources."""
    targets: Int[Array, " rows"]
    complete: Bool[Array, ""]
    """Whether the rows were enough."""


def neighbour_rows(
    sources: Sources, targets: Targets, cutoff: Float[Array, ""], rows: int, width: int
) -> Neighbours:
    """All pairs within `cutoff`, those at one position included."""
    zeros = jnp.zeros(len(targets), int)
    counts = fold_neighbours(lambda n, _, d: n + (d < np.inf), zeros, sources, targets, cutoff)
    needed = -(-counts // width)
    ends = jnp.cumsum(needed)

    def note(carry: tuple[Array, Array], j: Array, squares: Array) -> tuple[Array, Array]:
        (table, places), near = carry, squares < np.inf
        return table.at[jnp.where(near, places, table.size)].set(j, mode="drop"), places + near

    empty = jnp.full(rows * width, len(sources), np.int32)
    table, _ = fold_neighbours(note, (empty, (ends - needed) * width), sources, targets, cutoff)
    owners = jnp.minimum(jnp.searchsorted(ends, jnp.arange(rows), "right"), len(targets) - 1)
    return Neighbours(table.reshape(rows, width), owners, ends[-1] <= rows)
