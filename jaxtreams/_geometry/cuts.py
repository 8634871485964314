"""How a polygon is cut into convex quadrangles and triangles, along lines between its corners."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxtreams._foundation.arithmetic import cross
from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry.envelope import ROUNDING
from jaxtreams._geometry.loops import (
    area_of,
    sides_of,
    squares_to_segments,
    width_of,
    winding_number,
)

MOST_CORNERS = 50
"""The polynomials of so many pieces would no longer fit into one matrix."""
_FLATTEST = 0.1
"""The least sine of the turn at a corner of a quadrangle, so that it may move and stay convex."""


def _cross_each_other(line: Float[np.ndarray, "2 2"], others: Float[np.ndarray, "n 2 2"]) -> bool:
    """At a point that is no end of either. Lengths are in units of the polygon's width."""
    here = cross(line[1] - line[0], others - line[0])
    there = cross((others[:, 1] - others[:, 0])[:, None], line - others[:, :1])
    is_parted = [(x.min(1) < -ROUNDING) & (x.max(1) > ROUNDING) for x in (here, there)]
    return bool((is_parted[0] & is_parted[1]).any())


def _lines(
    edges: Float[np.ndarray, "edges 2 2"], ends: Int[np.ndarray, "edges 2"]
) -> Iterator[tuple[int, int]]:
    """The sides, and as many diagonals as fit between them, from the shortest."""
    points, corners, drawn = edges[:, 0], np.unique(ends), list(edges)
    sides = set(map(tuple, np.sort(ends).tolist()))
    pairs = np.array(list(combinations(corners, 2)))
    lengths = np.linalg.norm(np.diff(points[pairs], axis=1)[:, 0], axis=1)
    for i, j in pairs[np.argsort(lengths.round(9), kind="stable")].tolist():
        line = points[[i, j]]
        if (squares_to_segments(points[corners], line) < ROUNDING**2).sum() > 2:
            continue
        is_within = winding_number(line.mean(0), edges) == 1
        if (i, j) in sides or (is_within and not _cross_each_other(line, np.array(drawn))):
            drawn.append(line)
            yield i, j


def _triangles(edges: Float[np.ndarray, "edges 2 2"], lines: list[tuple[int, int]]) -> list[list]:
    """Those of three lines that hold material, and no other corner. They run anticlockwise."""
    points, known, found = edges[:, 0], set(lines), []
    for i, j, k in combinations(np.unique(lines).tolist(), 3):
        if {(i, j), (j, k), (i, k)} <= known:
            own = [i, j, k] if area_of(points[[i, j, k]]) > 0 else [i, k, j]
            holds = (cross(sides_of(points[own]), points[:, None] - points[own]) > ROUNDING).all(1)
            if not holds.any() and winding_number(points[own].mean(0), edges) == 1:
                found.append(own)
    return found


def _turns(pieces: Float[Numeric, "... corners 2"]) -> Float[Numeric, "... corners"]:
    sides = sides_of(pieces)
    return cross(sides, sides + sides_of(sides))


def find_cuts(edges: Float[np.ndarray, "edges 2 2"]) -> Int[np.ndarray, "pieces 4"]:
    """For each piece, the edges that start at its corners. A triangle repeats its last one."""
    edges = (edges - edges[0, 0]) / width_of(edges[:, 0])
    points = edges[:, 0]
    ends = (np.abs(edges[:, :, None] - points).max(-1) < ROUNDING).argmax(-1)
    lines = list(_lines(edges, ends))
    triangles, quadrangles = _triangles(edges, lines), []
    for line in map(set, lines[::-1]):
        if len(both := [x for x in triangles if line <= set(x)]) == 2:
            tips = [[x not in line for x in own].index(True) for own in both]
            whole = [both[side][(tips[side] + step) % 3] for side, step in np.ndindex(2, 2)]
            lengths = np.linalg.norm(sides_of(points[whole]), axis=1)
            if (_turns(points[whole]) > _FLATTEST * lengths * np.roll(lengths, -1)).all():
                triangles = [x for x in triangles if x not in both]
                quadrangles.append(whole)
    return np.array([*quadrangles, *([*x, x[2]] for x in triangles)]).reshape(-1, 4)


def are_convex_parts(
    pieces: Float[Numeric, "n pieces 4 2"], edges: Float[Numeric, "n edges 2 2"]
) -> Bool[Numeric, ""]:
    """Whether pieces that were cut from another polygon of these corners serve this one too."""
    areas, whole = area_of(pieces), cross(edges[..., 0, :], edges[..., 1, :]).sum(-1) / 2
    slack = ROUNDING * whole[:, None]
    fits = (abs(areas.sum(-1) - whole)[:, None] <= slack) & (areas > slack)
    return (fits & (_turns(pieces).min(-1) >= -slack)).all()
