"""Signed distances between particles of which one at least has any outline.

Circles, rings, strips and polygons are measured exactly. An ellipse or the outline of a `Prism`
counts as a polygon of the same area. Sloped walls count with their wider face.
"""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxtreams._execution import checkpoint
from jaxtreams._foundation.arithmetic import real_root
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry.clearance import Clearance, with_heights
from jaxtreams._geometry.edges import loops_in_cell
from jaxtreams._geometry.loops import (
    area_of,
    between_polygons,
    from_polygon,
    joined,
)
from jaxtreams._geometry.outlined_shapes import Pattern, Ridge, Ring
from jaxtreams._geometry.separation import frozen
from jaxtreams._geometry.shape import Shape, envelope_of, rows
from jaxtreams.lattice._inner import dual, nearby_cells, reduction

_CORNERS = 256
"""A polygon of so many sides strays from an ellipse by 5e-5 of its longer radius."""
_MOST_SHELLS, _TRACED_SHELLS = 8, 2
"""The images of polygons are sought up to this many cells away."""
_WORKLOAD = 2**19
"""The pairs that are measured at once hold about so many numbers in each array."""


class Footprint(NamedTuple):
    """Upright particles or balls, seen from above. The fields of one kind of outline are set."""

    xy: Float[Numeric, "... 2"]
    heights: Float[Numeric, "... 2"]
    ball: Float[Numeric, "..."]
    edges: Float[Numeric, "... edges 2 2"] | None = None
    """Of a polygon, relative to `xy`."""
    outer: Float[Numeric, "..."] | None = None
    """The radius of a disk or a ring. It is 0 for a ball."""
    inner: Float[Numeric, "..."] | None = None
    strip: Float[Numeric, "..."] | None = None
    """Half the width of what is infinite along y. With none of these, it fills the plane."""


def footprint_of(shape: Shape, cell: Float[Numeric, "2 2"] | None) -> Footprint:
    """With a first axis of particles in each field, or of length 1 where they share it."""
    envelope = envelope_of(shape)
    place = Footprint(envelope.xy, envelope.heights, envelope.ball)
    if isinstance(shape, Pattern) and shape.size is None:
        return place
    if isinstance(shape, Ridge) or (isinstance(shape, Pattern) and shape.density.ndim == 1):
        return place._replace(strip=envelope.corners[:, 0, 0])
    if envelope.corners.shape[1] == 1:
        inner = rows(shape.inner) if isinstance(shape, Ring) else None
        return place._replace(outer=envelope.margin, inner=inner)
    loops = loops_in_cell(shape, _CORNERS, cell)
    edges, areas = joined(loops), area_of(loops[0])
    is_tapered = (areas[:, 0] >= areas[:, 1])[:, None, None, None]
    wider = namespace(edges).where(is_tapered, edges[:, 0], edges[:, 1])
    return place._replace(edges=wider - envelope.xy[:, None, None])


def bounded_axes(own: Footprint) -> Bool[np.ndarray, "2"]:
    """Whether the particles end along x, and along y."""
    is_finite = own.edges is not None or own.outer is not None
    return np.array([is_finite or own.strip is not None, is_finite])


def _span(own: Footprint, x: Float[Numeric, " n"]) -> tuple[Numeric, Numeric]:
    """The least and the greatest x of the particles, if they lie at `x`."""
    if own.edges is not None:
        return x + own.edges[..., 0].min((1, 2)), x + own.edges[..., 0].max((1, 2))
    half = own.outer if own.strip is None else own.strip
    assert half is not None
    return x - half, x + half


def _lateral(a: Footprint, b: Footprint, offsets: Float[Numeric, "n 2"]) -> Float[Numeric, " n"]:
    """Row by row, where the first lies at `offsets` from the second."""
    xp = namespace(a, b, offsets)
    if a.strip is not None or b.strip is not None:
        (left, right), (other_left, other_right) = _span(a, offsets[:, 0]), _span(b, 0 * b.ball)
        return xp.maximum(left - other_right, other_left - right)
    if a.edges is not None and b.edges is not None:
        return between_polygons(a.edges + offsets[:, None, None], b.edges)
    if a.outer is None:
        return _lateral(b, a, -offsets)
    if b.edges is not None:
        gap = from_polygon(offsets[:, None], b.edges) - a.outer
        farthest = real_root(((b.edges[:, :, 0] - offsets[:, None]) ** 2).sum(-1).max(-1))
    else:
        assert b.outer is not None
        distance = real_root((offsets * offsets).sum(-1))
        gap, farthest = distance - a.outer - b.outer, distance + b.outer
        gap = gap if b.inner is None else xp.maximum(gap, b.inner - distance - a.outer)
    return gap if a.inner is None else xp.maximum(gap, a.inner - farthest)


def _in_batches(
    first: Footprint,
    second: Footprint,
    pairs: Int[Numeric, "n 2"],
    offsets: Float[Numeric, "n 2"],
) -> Float[Numeric, " n"]:
    xp, count = namespace(first, second, pairs, offsets), len(pairs)
    first, second, pairs, offsets = jax.tree.map(xp.asarray, (first, second, pairs, offsets))

    def measure(batch: Numeric) -> Numeric:
        a = jax.tree.map(lambda x: x[pairs[batch, 0]], first)
        return _lateral(a, jax.tree.map(lambda x: x[pairs[batch, 1]], second), offsets[batch])

    load = np.prod([1 if x.edges is None else x.edges.shape[1] for x in (first, second)])
    batches = min(-(-count * load // _WORKLOAD), count)
    if batches <= 1:
        return measure(np.arange(count))
    indices = np.arange(batches * -(-count // batches)).reshape(batches, -1) % count
    if xp is np:
        return np.concatenate([measure(x) for x in indices])[:count]
    return map_items(checkpoint(measure), indices).ravel()[:count]


def _shells(first: Footprint, second: Footprint, cell: Float[Numeric, "2 2"]) -> int:
    """So many rings of cells hold the nearest image, also of a long bar."""
    edges, cell = known_values(([x.edges for x in (first, second) if x.edges is not None], cell))
    if not edges or is_traced(edges, cell):
        return _TRACED_SHELLS if edges else 1
    reach = sum(np.linalg.norm(x, axis=-1).max() for x in edges)
    cells = reach * np.linalg.norm(dual(reduction(cell) @ cell), axis=-1).max()
    return int(np.clip(np.nan_to_num(cells) + 1, 1, _MOST_SHELLS))


def _cells_along_x(x: Float[Numeric, " pairs"], cell: Float[Numeric, "2 2"]) -> Numeric:
    """The three cells around the offsets x, in steps of the vector that does not lie along y."""
    xp = namespace(x, cell)
    step = xp.where(abs(cell[0, 0]) > abs(cell[1, 0]), np.array([1, 0]), np.array([0, 1]))
    return (xp.round(x / (step @ cell[:, 0]))[:, None] + np.arange(-1, 2))[..., None] * step


def footprint_clearance(
    first: Footprint,
    second: Footprint,
    pairs: Int[Numeric, "pairs 2"],
    cell: Float[Numeric, "2 2"] | None,
    same: bool,
) -> Clearance:
    """As `clearance`. A pattern that fills its cell is infinitely far from its own images."""
    a, b = (
        jax.tree.map(lambda x, i=index: x[i][:, None], Footprint(*own[:3]))
        for own, index in zip((first, second), pairs.T, strict=True)
    )
    offsets, cells = a.xy - b.xy, np.zeros((len(pairs), 1, 2))
    if not (bounded_axes(first) & bounded_axes(second)).any():
        # No move in the plane parts them, so this is below any gap in height.
        lateral = -abs(a.heights - b.heights[..., ::-1]).sum(-1)
    else:
        if cell is not None:
            known = frozen((offsets[:, 0], cell))
            if first.strip is None and second.strip is None:
                cells = nearby_cells(*known, _shells(first, second, cell))
            else:
                cells = _cells_along_x(known[0][:, 0], known[1])
            offsets = offsets - cells @ cell
        each = namespace(pairs).repeat(pairs, cells.shape[1], 0)
        lateral = _in_batches(first, second, each, offsets.reshape(-1, 2)).reshape(len(pairs), -1)
    is_itself = (same & (pairs[:, :1] == pairs[:, 1:])) & (cells == 0).all(-1)
    return with_heights(lateral, (a.heights, b.heights), a.ball + b.ball, is_itself, cells)
