"""Closed loops in the plane: their sense, their insets and the area that they share.

An edge is a pair (start, end) of points (x, y), and has the material on its left.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import cross, real_root
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry.envelope import ROUNDING

Loop = Float[Numeric, "*batch corners 2"]

_PAIRS_AT_ONCE = 2**18
"""So many pairs of edges are held in memory."""


def to_the_left(vectors: Float[Numeric, "*shape 2"]) -> Float[Numeric, "*shape 2"]:
    """Turned by a right angle, from x towards y."""
    return vectors[..., ::-1] * np.array([-1, 1])


def sides_of(loop: Loop) -> Loop:
    """The vector from each corner to the next."""
    return namespace(loop).roll(loop, -1, -2) - loop


def width_of(loop: Loop) -> Float[Numeric, "*batch"]:
    """The longer side of the box around the loop."""
    return (loop.max(-2) - loop.min(-2)).max(-1)


def area_of(loop: Loop) -> Float[Numeric, "*batch"]:
    """The enclosed area, which is negative if the loop runs clockwise."""
    return cross(loop - loop[..., :1, :], sides_of(loop)).sum(-1) / 2


def in_sense(loop: Loop, sense: int) -> Loop:
    """The loop, running anticlockwise if `sense` is 1 and clockwise if it is −1."""
    is_right = (sense * area_of(loop) >= 0)[..., None, None]
    return namespace(loop).where(is_right, loop, loop[..., ::-1, :])


def joined(loops: list[Float[Numeric, "*#batch _corners 2"]]) -> Float[Numeric, "*batch edges 2 2"]:
    """The edges of all the loops."""
    xp, batch = namespace(loops), np.broadcast_shapes(*(x.shape[:-2] for x in loops))
    edges = [xp.stack([x, xp.roll(x, -1, -2)], -2) for x in loops]
    return xp.concatenate([xp.broadcast_to(x, batch + x.shape[-3:]) for x in edges], -3)


def _marked_around(marks: Bool[Numeric, "*batch n"]) -> tuple[Numeric, Numeric]:
    """For each place on a loop, the last marked one before it and the first from it onwards."""
    xp = namespace(marks)
    marked = xp.argsort(xp.where(marks, 0, marks.shape[-1]) + np.arange(marks.shape[-1]), -1)
    ones = xp.where(marks, 1, 0)
    passed, count = xp.cumsum(ones, -1) - ones, xp.maximum(ones.sum(-1, keepdims=True), 1)
    before, onwards = (xp.take_along_axis(marked, x % count, -1) for x in (passed - 1, passed))
    return before, onwards


def _at(loop: Loop, places: Int[Numeric, "*batch corners"]) -> Loop:
    return namespace(loop, places).take_along_axis(loop, places[..., None], -2)


def inset(loop: Loop, depth: Float[Numeric, "*batch"]) -> tuple[Loop, Bool[Numeric, "*batch"]]:
    """The loop with each side moved to its left by `depth`, and whether all sides survive that."""
    xp, sides, slack = namespace(loop, depth), sides_of(loop), ROUNDING * width_of(loop)[..., None]
    squares = (sides * sides).sum(-1)
    is_long = squares > slack * slack
    tangents = sides / xp.sqrt(xp.where(is_long, squares, 1))[..., None]
    arriving, leaving = (_at(tangents, x) for x in _marked_around(is_long))
    opening = 1 + (arriving * leaving).sum(-1)
    is_needle = opening < ROUNDING
    mitres = to_the_left(arriving + leaving) / xp.where(is_needle, 1, opening)[..., None]
    moved = loop + depth[..., None, None] * mitres
    # A point within a straight side is no corner, so the corners may push it along.
    is_corner = abs(cross(arriving, leaving)) > ROUNDING
    last, following = (_at(moved, x) for x in _marked_around(is_corner))
    for corner, sign in (last, 1), (following, -1):
        is_overrun = ~is_corner & (sign * ((moved - corner) * leaving).sum(-1) < 0)
        moved = xp.where(is_overrun[..., None], corner, moved)
    survives = ((sides_of(moved) * leaving).sum(-1) >= -slack) & ~is_needle
    return moved, survives.all(-1) | (depth == 0)


def _pair_terms(a: Float[Numeric, "... 2 2"], b: Float[Numeric, "... 2 2"]) -> Numeric:
    """The area between two edges where both span the same x, with the signs of `shared_area`."""
    xp, (xa, xb) = namespace(a, b), ((x[..., 0, 0], x[..., 1, 0]) for x in (a, b))
    left = xp.maximum(xp.minimum(*xa), xp.minimum(*xb))
    right = xp.minimum(xp.maximum(*xa), xp.maximum(*xb))
    share = right > left

    def height(edge: Numeric, x: Numeric) -> Numeric:
        start, side = edge[..., 0, :], edge[..., 1, :] - edge[..., 0, :]
        return start[..., 1] + side[..., 1] * (x - start[..., 0]) / xp.where(share, side[..., 0], 1)

    first, second = (height(a, x) - height(b, x) for x in (left, right))
    total, crosses = abs(first) + abs(second), first * second < 0
    mean = total / 2 + xp.where(crosses, first * second, 0) / xp.where(crosses, total, 1)
    signs = xp.sign(xa[1] - xa[0]) * xp.sign(xb[1] - xb[0])
    return xp.where(share, -signs * (right - left) * mean / 2, 0)


def _starting_within(
    first: Float[np.ndarray, "rows n 2 2"], second: Float[np.ndarray, "rows m 2 2"], ties: bool
) -> Iterator[tuple[Int[np.ndarray, " _pairs"], Int[np.ndarray, " _pairs"]]]:
    """Flat indices of the pairs in a row whose second edge begins within the x of the first."""
    # Complex numbers sort by their real part first, which here is the row.
    rows = np.arange(len(first))[:, None]
    keys = (rows + 1j * second[..., 0].min(-1)).ravel()
    order = np.argsort(keys)
    left, right = ((rows + 1j * x).ravel() for x in (first[..., 0].min(-1), first[..., 0].max(-1)))
    starts = np.searchsorted(keys[order], left, "left" if ties else "right")
    counts = np.maximum(np.searchsorted(keys[order], right) - starts, 0)
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    for own in np.split(np.arange(len(counts)), cuts):
        shifts = np.repeat(starts[own] + counts[own] - np.cumsum(counts[own]), counts[own])
        yield np.repeat(own, counts[own]), order[shifts + np.arange(len(shifts))]


def meeting_along_x(
    first: Float[Numeric, "rows n 2 2"], second: Float[Numeric, "rows m 2 2"]
) -> Iterator[tuple[Int[np.ndarray, " _pairs"], Int[np.ndarray, " _pairs"]]]:
    """In batches, the flat indices of the concrete edges in a row that span some x together."""
    a, b = np.asarray(first), np.asarray(second)
    yield from _starting_within(a, b, True)
    yield from ((i, j) for j, i in _starting_within(b, a, False))


def shared_area(
    first: Float[Numeric, "rows n 2 2"], second: Float[Numeric, "rows m 2 2"]
) -> Float[Numeric, " rows"]:
    """The integral of the product of two winding numbers: the area within both sets of edges.

    A winding number is a sum of steps along y, one at each edge, with the sign σ of its run along
    x. These signs cancel at every x, which leaves −½ Σ σ σ' ∫ |y − y'| dx over the pairs of edges.
    That is continuous in the corners, so edges that touch or coincide need no special care.
    """
    rows, n, m = len(first), first.shape[1], second.shape[1]
    if is_traced(first, second):
        if rows * n * m <= _PAIRS_AT_ONCE:
            return _pair_terms(first[:, :, None], second[:, None]).sum((1, 2))
        others = jnp.asarray(second)

        def against_all(edges: Numeric) -> Numeric:
            return _pair_terms(edges[:, None], others).sum(1)

        return map_items(against_all, jnp.swapaxes(first, 0, 1)).sum(0)
    total, own, others = np.zeros(rows), first.reshape(-1, 2, 2), second.reshape(-1, 2, 2)
    for i, j in meeting_along_x(first, second):
        total += np.bincount(i // n, _pair_terms(own[i], others[j]), rows)
    return total


def excess_area(loops: list[Float[Numeric, "#rows _corners 2"]]) -> Float[Numeric, " rows"]:
    """The integral of w² − w, which is 0 only if the winding number w is 0 or 1 everywhere."""
    edges = joined([x - loops[0][:, :1] for x in loops])
    return shared_area(edges, edges) - sum(area_of(x) for x in loops)


def is_simple(loops: list[Float[Numeric, "#rows _corners 2"]]) -> Bool[Numeric, " rows"]:
    """Whether the loops bound a region without crossing. They may touch."""
    return excess_area(loops) <= ROUNDING / 100 * width_of(loops[0]) ** 2


def winding_number(
    points: Float[Numeric, "*#batch 2"], edges: Float[Numeric, "*#batch edges 2 2"]
) -> Int[Numeric, "*batch"]:
    """1 within the material and 0 outside, from the edges that pass below each point."""
    xp, (start, end) = (
        namespace(points, edges),
        (edges[..., i, :] - points[..., None, :] for i in (0, 1)),
    )
    run = xp.where(end[..., 0] > 0, 1, 0) - xp.where(start[..., 0] > 0, 1, 0)
    return xp.where(run * cross(start, end) > 0, run, 0).sum(-1)


def squares_to_segments(
    points: Float[Numeric, "*#batch dim"], segments: Float[Numeric, "*#batch 2 dim"]
) -> Float[Numeric, "*batch"]:
    """The squared distance of each point from its segment."""
    xp, start = namespace(points, segments), segments[..., 0, :]
    ray, side = points - start, segments[..., 1, :] - start
    lengths = (side * side).sum(-1)
    share = xp.clip((ray * side).sum(-1) / xp.where(lengths > 0, lengths, 1), 0, 1)
    return ((ray - share[..., None] * side) ** 2).sum(-1)


def from_polygon(points: Float[Numeric, "n points 2"], edges: Numeric) -> Float[Numeric, " n"]:
    """The least signed distance of the points, which is negative within the material."""
    squares = squares_to_segments(points[:, :, None], edges[:, None]).min(-1)
    return (real_root(squares) * (1 - 2 * winding_number(points, edges[:, None]))).min(-1)


def between_polygons(first: Numeric, second: Numeric) -> Float[Numeric, " n"]:
    """Where they overlap: minus the depth of a corner, or that which the shared area implies."""
    xp = namespace(first, second)
    # Where equal sides meet head on, the corners slide along the boundary but the middles enter.
    corners = [xp.concatenate([x[:, :, 0], x.mean(2)], 1) for x in (first, second)]
    nearest = xp.minimum(from_polygon(corners[0], second), from_polygon(corners[1], first))
    width = xp.minimum(*map(width_of, corners))
    depth = shared_area(first, second) / width
    return xp.where(depth > ROUNDING * width, xp.minimum(nearest, -depth), nearest)
