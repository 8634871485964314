"""Whether particles of any outline overlap. They may touch, and lie in each other's holes."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.bookkeeping import bookkeeping
from jaxtreams._foundation.checks import require
from jaxtreams._foundation.types import Numeric, Verdict
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry.edges import is_curved, is_sloped, loops_in_cell
from jaxtreams._geometry.envelope import ROUNDING, layers_at
from jaxtreams._geometry.layers import Layers
from jaxtreams._geometry.loops import (
    joined,
    meeting_along_x,
    shared_area,
    squares_to_segments,
    to_the_left,
    winding_number,
)
from jaxtreams._geometry.outlined_shapes import Pattern
from jaxtreams._geometry.periods import plane_cell
from jaxtreams._geometry.shape import Shape, envelope_of, extents_of
from jaxtreams._geometry.upright_shapes import Upright
from jaxtreams._objects import Lattice
from jaxtreams.lattice._inner import dual, reduction

_CORNERS, _TRACED_CORNERS = 256, 64
"""Of the polygon within a curve. It misses overlaps below 2e-4 of a radius, or 3e-3 if traced."""
_LEVELS = 9
"""Sloped walls are compared at so many heights."""
_MOST_SHELLS, _TRACED_SHELLS = 32, 2
"""Images are sought up to this many cells away."""
_WORKLOAD = 2**22
"""A traced check compares at most so many pairs of boxes, and so many pairs of edges."""


class _Solids(NamedTuple):
    """Upright particles with their `edges`, or else balls that fill their `boxes`."""

    boxes: Float[Numeric, "n 2 3"]
    """The least and the greatest x, y and z."""
    layers: Int[Numeric, " n"]
    edges: Float[Numeric, "n faces edges 2 2"] | None
    """Vertical walls have one face."""


def _within_curve(loop: Float[Numeric, "*batch corners 2"]) -> Float[Numeric, "*batch corners 2"]:
    """The polygon, drawn back into the material so far that it never sticks out of its curve."""
    xp = namespace(loop)
    last, following = xp.roll(loop, 1, -2), xp.roll(loop, -1, -2)
    sagitta = xp.linalg.norm(last + following - 2 * loop, axis=-1).max(-1) / 8
    chords = xp.linalg.norm(following - last, axis=-1)
    steps = sagitta[..., None] / xp.where(chords > 0, chords, 1)
    return loop + steps[..., None] * to_the_left(following - last)


def _solids_of(shape: Shape, layers: Layers, cell: Numeric | None, corners: int) -> _Solids:
    heights, edges = extents_of(shape), None
    layer = layers_at(layers.interfaces, heights.mean(-1))
    if isinstance(shape, Upright):
        loops = [x[:, : 1 + is_sloped(shape)] for x in loops_in_cell(shape, corners, cell)]
        loops = [_within_curve(x) for x in loops] if is_curved(shape) else loops
        low, high, edges = loops[0].min((1, 2)), loops[0].max((1, 2)), joined(loops)
        # Edges without length make up a power of two, so that many shapes are compared at once.
        count = edges.shape[2]
        padding = [(0, 0), (0, 0), (0, (1 << (count - 1).bit_length()) - count), (0, 0), (0, 0)]
        edges = namespace(edges).pad(edges, padding)
    else:
        envelope = envelope_of(shape)
        low, high = (envelope.xy + sign * envelope.ball[:, None] for sign in (-1, 1))
        heights = envelope.heights + envelope.ball[:, None] * np.array([-1, 1])
    xp = namespace(low, heights, layer)
    heights = xp.broadcast_to(heights, (shape.count, 2))[..., None]
    boxes = xp.concatenate([xp.stack([low, high], 1), heights], -1)
    return _Solids(boxes, xp.broadcast_to(layer, shape.count), edges)


def _section(solids: _Solids, z: Float[Numeric, " n"]) -> Float[Numeric, "n edges 2 2"]:
    """The edges at a height, or else those of the nearer face."""
    assert solids.edges is not None
    bottom, top = solids.boxes[:, 0, 2], solids.boxes[:, 1, 2]
    share = namespace(solids, z).clip((z - bottom) / (top - bottom), 0, 1)[:, None, None, None]
    return solids.edges[:, 0] + share * (solids.edges[:, -1] - solids.edges[:, 0])


def _squares_to_solid(points: Float[Numeric, "n 3"], solids: _Solids) -> Float[Numeric, " n"]:
    """The squared distance, which is 0 inside."""
    assert solids.edges is not None
    xp, z, heights = namespace(points, solids), points[:, 2], solids.boxes[..., 2]
    level = xp.ones((len(z), solids.edges.shape[2], 2, 1))
    bottom, top = (
        xp.concatenate([solids.edges[:, i], level * heights[:, i, None, None, None]], -1)
        for i in (0, -1)
    )
    # The nearest point of a wall lies on a rising side, or level with the foot on its plane.
    along, rise = (bottom + top)[:, :, 1] - (bottom + top)[:, :, 0], (top - bottom)[:, :, 0]
    lengths = (along * along).sum(-1, keepdims=True)
    uphill = rise - along * (rise * along).sum(-1, keepdims=True) / xp.where(
        lengths > 0, lengths, 1
    )
    share = ((points[:, None] - bottom[:, :, 0]) * uphill).sum(-1) / (uphill * uphill).sum(-1)
    across = bottom + xp.clip(share, 0, 1)[..., None, None] * (top - bottom)
    rising = xp.stack([bottom[:, :, 0], top[:, :, 0]], 2)
    squares = xp.minimum(*(squares_to_segments(points[:, None], x) for x in (across, rising)))
    is_padding = (solids.edges == 0).all((1, 3, 4))
    to_walls = xp.where(is_padding, np.inf, squares).min(1)
    is_over = winding_number(points[:, :2], _section(solids, z)) > 0
    to_face = (z - xp.clip(z, heights[:, 0], heights[:, 1])) ** 2
    return xp.where(is_over, xp.minimum(to_face, to_walls), to_walls)


def _levels(first: _Solids, second: _Solids) -> int:
    is_vertical = all(x.edges is None or x.edges.shape[1] == 1 for x in (first, second))
    return 1 if is_vertical else _LEVELS


def _collide(first: _Solids, second: _Solids, shifts: Float[Numeric, "n 2"]) -> Bool[Numeric, " n"]:
    """Row by row, with the second moved by `shifts`. If only one is a ball, it is the first."""
    xp = namespace(first, second, shifts)
    sizes = [x.boxes[:, 1] - x.boxes[:, 0] for x in (first, second)]
    reach = xp.maximum(abs(first.boxes).max((1, 2)), abs(second.boxes).max((1, 2)))
    if first.edges is None:
        centres, free = first.boxes.mean(1) - xp.pad(shifts, [(0, 0), (0, 1)]), sizes[0][:, 0] / 2
        if second.edges is None:
            squares = ((centres - second.boxes.mean(1)) ** 2).sum(-1)
            free = free + sizes[1][:, 0] / 2
        else:
            squares = _squares_to_solid(centres, second)
        return xp.sqrt(squares) < free - ROUNDING * reach
    bottom = xp.maximum(first.boxes[:, 0, 2], second.boxes[:, 0, 2])
    top = xp.minimum(first.boxes[:, 1, 2], second.boxes[:, 1, 2])
    heights = [bottom + x * (top - bottom) for x in np.linspace(0, 1, _levels(first, second))]
    areas = shared_area(
        xp.concatenate([_section(first, z) for z in heights]),
        xp.concatenate([_section(second, z) + shifts[:, None, None] for z in heights]),
    )
    width = xp.minimum(*(x[:, :2].max(-1) for x in sizes))
    return areas.reshape(len(heights), -1).max(0) > ROUNDING * reach * width


def _depths(first: _Solids, second: _Solids, shifts: Float[Numeric, "... 2"]) -> Numeric:
    """How deep the boxes overlap, beyond rounding, if they lie in one layer."""
    xp, a = namespace(first, second, shifts), first.boxes
    b = second.boxes + xp.concatenate([shifts, 0 * shifts[..., :1]], -1)[..., None, :]
    depths = xp.minimum(a[..., 1, :] - b[..., 0, :], b[..., 1, :] - a[..., 0, :])
    slack = ROUNDING * xp.maximum(abs(a).max((-2, -1)), abs(b).max((-2, -1)))
    return xp.where(first.layers == second.layers, depths.min(-1) - slack, -np.inf)


def _taken(solids: _Solids, index: Numeric | tuple) -> _Solids:
    return jax.tree.map(lambda x: x[index], solids)


def _images(
    first: _Solids, second: _Solids, cell: Float[Numeric, "2 2"] | None
) -> tuple[Float[Numeric, "2 2"], Numeric, Numeric, Int[np.ndarray, "images 2"]]:
    """A reduced basis, the cell in which each particle lies, and the steps to nearby cells."""
    if cell is None:
        homes = (np.zeros((len(x.boxes), 2)) for x in (first, second))
        return np.eye(2), next(homes), next(homes), np.zeros((1, 2), int)
    xp, basis = namespace(first, second, cell), reduction(cell) @ cell
    own, other = (xp.round(x.boxes[..., :2].mean(1) @ dual(basis).T) for x in (first, second))
    spans = np.full(2, _TRACED_SHELLS)
    if xp is np:
        reach = sum(np.diff(x.boxes[..., :2], axis=1).max((0, 1)) for x in (first, second)) / 2
        spans = np.minimum(abs(dual(basis)) @ reach + 1, _MOST_SHELLS).astype(int)
    return basis, own, other, np.indices(tuple(2 * spans + 1)).reshape(2, -1).T - spans


def _edge_count(solids: _Solids) -> int:
    return 1 if solids.edges is None else solids.edges.shape[2]


def _collisions(
    first: _Solids, second: _Solids, cell: Float[Numeric, "2 2"] | None
) -> Iterator[tuple[int, int, bool]]:
    """The concrete pairs that overlap, and whether the second of them is an image."""
    basis, own, other, steps = _images(first, second, cell)
    here = first.boxes[..., :2] - (own @ basis)[:, None]
    there = second.boxes[..., :2] + ((steps[:, None] - other) @ basis)[:, :, None]
    load = _levels(first, second) * (_edge_count(first) + _edge_count(second))
    for i, flat in meeting_along_x(here[None], there.reshape(1, -1, 2, 2)):
        image, j = np.divmod(flat, len(other))
        cells = steps[image] + own[i] - other[j]
        boxes = _taken(first._replace(edges=None), i), _taken(second._replace(edges=None), j)
        is_repeat = (first is second) & ((i > j) | ((i == j) & ~cells.any(-1)))
        near = np.flatnonzero((_depths(*boxes, cells @ basis) > 0) & ~is_repeat)
        for batch in np.array_split(near, 1 + 16 * len(near) * load // _WORKLOAD):
            if len(batch):
                pairs = _taken(first, i[batch]), _taken(second, j[batch])
                for k in batch[_collide(*pairs, cells[batch] @ basis)]:
                    yield int(i[k]), int(j[k]), bool(cells[k].any())


@bookkeeping
def _seem_apart(
    first: _Solids, others: _Solids | None, cell: Float[Numeric, "2 2"] | None
) -> Bool[Numeric, ""]:
    """For traced values: as many pairs as are affordable, those whose boxes overlap most."""
    first, second = jax.tree.map(jnp.asarray, (first, first if others is None else others))
    basis, own, other, steps = _images(first, second, cell)
    i, j = np.indices((len(own), len(other))).reshape(2, -1)
    i, j = (i[i <= j], j[i <= j]) if others is None else (i, j)
    cells = jnp.asarray(steps + (own[i] - other[j])[:, None])
    here, there = (_taken(x._replace(edges=None), k[:, None]) for x, k in ((first, i), (second, j)))
    is_itself = ((others is None) & (i == j))[:, None] & (cells == 0).all(-1)
    depths = jnp.where(is_itself, -np.inf, _depths(here, there, cells @ basis)).ravel()
    affordable = _WORKLOAD // (_levels(first, second) * _edge_count(first) * _edge_count(second))
    chosen = jnp.argsort(-depths)[: max(min(affordable, 8 * (len(own) + len(other))), 2)]
    here, there = (
        _taken(x, jnp.asarray(k)[chosen // len(steps)]) for x, k in ((first, i), (second, j))
    )
    collide = _collide(here, there, cells.reshape(-1, 2)[chosen] @ basis)
    return ~jnp.any(collide & (depths[chosen] > 0))


def _name(particles: Sequence[Shape], members: list[int], row: int) -> str:
    """Of a row among the particles of the shapes `members`."""
    i, k = [(i, k) for i in members for k in range(particles[i].count)][row]
    which = f"particle {k} of " if particles[i].count > 1 else ""
    return f"{which}particles[{i}] ({type(particles[i]).__name__})"


def _advice(first: _Solids, particles: Sequence[Shape]) -> str:
    if first.edges is None:
        return (
            "round particles may overlap nothing; spheroids and T-matrices count as their spheres"
        )
    note = "a Pattern counts as its whole box; " * any(isinstance(x, Pattern) for x in particles)
    return f"{note}with Scene(..., overlap='last'), the later shape fills what they share"


def check_overlaps(
    particles: Sequence[Shape], layers: Layers, lattice: Lattice | None, overlap: str
) -> Verdict:
    """Refuse particles that overlap each other or their images, as far as `overlap` forbids it.

    Traced values give 1 or NaN. Among them, only the pairs whose boxes overlap most are compared,
    and none if there are thousands of particles.
    """
    particles, layers, lattice = known_values((particles, layers, lattice))
    if overlap == "last" and all(isinstance(x, Upright) for x in particles):
        return 1.0
    cell = None if lattice is None else plane_cell(lattice)
    groups: dict[tuple, list[tuple[int, _Solids]]] = {}
    for i, shape in enumerate(particles):
        corners = _TRACED_CORNERS if is_traced(envelope_of(shape), cell) else _CORNERS
        solids = _solids_of(shape, layers, cell, corners)
        kind = () if solids.edges is None else solids.edges.shape[1:]
        groups.setdefault((kind, is_traced(solids)), []).append((i, solids))
    members = [[i for i, _ in groups[key]] for key in sorted(groups)]
    merged = [
        jax.tree.map(lambda *x: namespace(x).concatenate(x), *(x for _, x in groups[key]))
        for key in sorted(groups)
    ]
    verdict = 1.0
    for a, b in combinations_with_replacement(range(len(merged)), 2):
        first, second = merged[a], merged[b]
        if overlap == "last" and first.edges is not None:
            continue
        if not is_traced(first, second, cell):
            for i, j, is_image in _collisions(first, second, cell):
                own, other = _name(particles, members[a], i), _name(particles, members[b], j)
                image = "an image of " * is_image
                raise ValueError(f"{own} overlaps {image}{other}: {_advice(first, particles)}")
            continue
        images = 1 if cell is None else (2 * _TRACED_SHELLS + 1) ** 2
        if (a == b) < len(first.boxes) * len(second.boxes) * images <= _WORKLOAD // 4:
            ok = _seem_apart(first, None if a == b else second, cell)
            names = (f"one of particles{members[x]}" for x in (a, b))
            message = " overlaps ".join(names) + " or an image of it" * (cell is not None)
            verdict = verdict * require(ok, f"{message}: {_advice(first, particles)}")
    return verdict
