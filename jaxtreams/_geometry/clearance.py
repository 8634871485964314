"""Distances between the surfaces of particles."""

from typing import NamedTuple

import jax
import numpy as np
import scipy
from jaxtyping import Bool, Float, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import real_root
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry.envelope import Envelope
from jaxtreams._geometry.separation import frozen, radial_bounds, separation, workload
from jaxtreams.lattice._inner import dual, nearby_cells, reduction

_FEW = 40_000
"""Up to this many pairs of points, or a hundredth as many of polygons, none is left out."""
_WORKLOAD = 2**18
"""The pairs that are measured at once hold about so many numbers in each array."""
_MOST_SHELLS = 64
"""Images are sought up to this many cells away."""
_CROWDED_SHELLS = 3
"""This many are enough where a nearer image is already known to overlap."""


class Clearance(NamedTuple):
    """For each pair, and each image of its second particle. Negative is overlap."""

    lateral: Float[Numeric, "pairs images"]
    vertical: Float[Numeric, "pairs images"]
    total: Float[Numeric, "pairs images"]
    cells: Float[Numeric, "pairs images 2"]
    """The indices of the image's cell."""


def _separations(
    first: Float[Numeric, "#pairs corners 2"],
    second: Float[Numeric, "#pairs others 2"],
    offsets: Float[Numeric, "pairs images 2"],
    pairs: Int[Numeric, "pairs 2"],
) -> Float[Numeric, "pairs images"]:
    """Between the rows `pairs` of two sets of corners, in batches that bound the memory."""
    if first.shape[1] == second.shape[1] == 1:
        return real_root((offsets * offsets).sum(-1))
    xp, shape = namespace(first, second, offsets, pairs), offsets.shape[:2]
    first, second, offsets = map(xp.asarray, (first, second, offsets.reshape(-1, 2)))
    pairs = namespace(pairs).repeat(pairs, shape[1], 0)
    size = _WORKLOAD // workload(first, second)

    def measure(batch: tuple[Numeric, Numeric]) -> Numeric:
        a, b = (x if len(x) == 1 else x[batch[0][:, i]] for i, x in enumerate((first, second)))
        return separation(a, b, batch[1])

    if len(pairs) <= size:
        return measure((pairs, offsets)).reshape(shape) if len(pairs) else np.zeros(shape)
    batches = -(-len(pairs) // size)
    rows = np.arange(batches * -(-len(pairs) // batches)).reshape(batches, -1) % len(pairs)
    if xp is np:
        gaps = np.stack([measure((pairs[x], offsets[x])) for x in rows])
    else:
        gaps = map_items(measure, (pairs[rows], offsets[rows]))
    return gaps.ravel()[: len(pairs)].reshape(shape)


def _farther_cells(
    corners: tuple[Numeric, Numeric],
    offsets: Float[Numeric, "pairs 2"],
    pairs: Int[Numeric, "pairs 2"],
    cell: Float[Numeric, "2 2"],
    near: Float[Numeric, "pairs images 2"],
    itself: Bool[Numeric, "pairs images"],
    shells: int,
) -> Float[Numeric, "pairs more 2"]:
    """The cells beyond the `near` ones whose images may be nearest, as those of long bars are.

    Their number depends on the sizes. If those are traced, only the nearest of them is returned.
    """
    xp, unimodular = namespace(corners, offsets, pairs, cell), reduction(cell)
    (inner, outer), (other_inner, other_outer) = (
        [xp.asarray(radii)[pairs[:, i] % len(x)] for radii in radial_bounds(x)]
        for i, x in enumerate(corners)
    )
    distances = xp.linalg.norm(offsets[:, None] - near @ cell, axis=-1)
    # No gap exceeds that of the circles within, or is less than that of the circles around.
    bound = xp.where(itself, np.inf, distances).min(1) - inner - other_inner
    radius = xp.maximum(bound, 0) + outer + other_outer
    middle, basis = near[:, near.shape[1] // 2], unimodular @ cell
    rest = offsets - middle @ cell
    spans = radius[:, None] * xp.linalg.norm(dual(basis), axis=-1) + abs(rest @ dual(basis).T)
    spans = xp.minimum(spans, xp.where(bound < 0, _CROWDED_SHELLS, _MOST_SHELLS)[:, None])
    spans = xp.floor(xp.where(spans > 0, spans, 0).max(0)).astype(int)
    if xp is np:
        steps = np.indices(2 * spans + 1).reshape(2, -1).T - spans
        steps = steps[abs(steps).max(-1) > shells]
        within = [(np.linalg.norm(rest - x @ basis, axis=-1) < radius).any() for x in steps]
        return middle[:, None] + steps[np.array(within, bool)] @ unimodular

    def nearer(index: Numeric, best: tuple[Numeric, Numeric]) -> tuple[Numeric, Numeric]:
        step = jnp.stack(jnp.divmod(index, 2 * spans[1] + 1)) - spans
        gap = _separations(*corners, (rest - step @ basis)[:, None], pairs)
        better = (gap < best[0]) & (abs(step).max() > shells)
        return jnp.where(better, gap, best[0]), jnp.where(better, step, best[1])

    count = jnp.where(spans.max() > shells, jnp.prod(2 * spans + 1), 0)
    start = jnp.full((len(pairs), 1), np.inf), jnp.full((len(pairs), 2), shells + 1)
    return (middle + lax.fori_loop(0, count, nearer, start)[1] @ unimodular)[:, None]


def clearance(
    first: Envelope,
    second: Envelope,
    pairs: Int[Numeric, "pairs 2"],
    cell: Float[Numeric, "2 2"] | None,
    same: bool,
    shells: int = 1,
) -> Clearance:
    """The gaps of the `pairs`. Within the `same` group, a particle is infinitely far from itself.

    The images are those in `shells` of cells around the nearest, and any others that may be nearer.
    """
    corners = first.corners, second.corners
    a, b = (
        jax.tree.map(
            lambda x, i=index: (x if len(x) == 1 else x[i])[:, None],
            envelope._replace(corners=None),
        )
        for envelope, index in zip((first, second), pairs.T, strict=True)
    )
    offsets = namespace(a.xy, b.xy).broadcast_to(a.xy - b.xy, (len(pairs), 1, 2))

    def is_itself(cells: Numeric) -> Numeric:
        return (same & (pairs[:, :1] == pairs[:, 1:])) & (cells == 0).all(-1)

    cells = np.zeros((len(pairs), 1, 2))
    if cell is not None:
        cells = nearby_cells(offsets[:, 0], cell, shells)
        if len(pairs) and max(x.shape[1] for x in corners) > 1:
            known = frozen((corners, offsets[:, 0], pairs, cell, cells))
            more = _farther_cells(*known, is_itself(cells), shells)
            cells = namespace(cells, more).concatenate([cells, more], 1)
        offsets = offsets - cells @ cell
    lateral = _separations(*corners, offsets, pairs) - a.margin - b.margin
    return with_heights(lateral, (a.heights, b.heights), a.ball + b.ball, is_itself(cells), cells)


def with_heights(
    lateral: Float[Numeric, "pairs images"],
    heights: tuple[Float[Numeric, "#pairs 1 2"], Float[Numeric, "#pairs 1 2"]],
    balls: Float[Numeric, "#pairs 1"],
    is_itself: Bool[Numeric, "pairs images"],
    cells: Float[Numeric, "pairs images 2"],
) -> Clearance:
    """The gaps in space, from those in the plane."""
    xp, (a, b) = namespace(lateral, heights, balls, cells), heights
    vertical = xp.maximum(a[..., 0] - b[..., 1], b[..., 0] - a[..., 1])
    corner = real_root(lateral * lateral + vertical * vertical)
    total = xp.where((lateral > 0) & (vertical > 0), corner, xp.maximum(lateral, vertical))
    total = xp.where(is_itself, np.inf, total - balls)
    return Clearance(lateral, xp.broadcast_to(vertical, total.shape), total, cells)


def lateral_reach(envelope: Envelope) -> float:
    """The radius about its axis that holds any of the concrete particles."""
    return float(
        radial_bounds(envelope.corners)[1].max() + envelope.margin.max() + envelope.ball.max()
    )


def all_pairs(first: int, second: int, same: bool, periodic: bool) -> Int[np.ndarray, "pairs 2"]:
    """Within a group each pair comes once, and a particle meets itself only on a lattice."""
    if same:
        return np.stack(np.triu_indices(first, 0 if periodic else 1), -1)
    return np.indices((first, second)).reshape(2, -1).T


def near_pairs(
    first: Envelope, second: Envelope, same: bool, periodic: bool, slack: float = 0
) -> Int[np.ndarray, "pairs 2"]:
    """Of many concrete particles, the nearest and those that are within `slack` times their reach
    of touching; else all pairs."""
    counts = len(first.xy), len(second.xy)
    few = _FEW if first.corners.shape[1] == second.corners.shape[1] == 1 else _FEW / 100
    if periodic or is_traced(first, second) or counts[0] * counts[1] <= few:
        return all_pairs(*counts, same, periodic)
    trees, reach = [], 0.0
    for envelope in (first, second):
        z = np.broadcast_to(envelope.heights.mean(-1), len(envelope.xy))
        trees.append(scipy.spatial.KDTree(np.column_stack([envelope.xy, z])))
        reach += np.hypot(lateral_reach(envelope), np.diff(envelope.heights).max() / 2)
    within = trees[0].sparse_distance_matrix(trees[1], reach * (1 + slack), output_type="ndarray")
    nearest = trees[1].query(trees[0].data, [1 + same])[1][:, 0]
    pairs = np.column_stack([np.r_[within["i"], : counts[0]], np.r_[within["j"], nearest]])
    # Between tall particles, the ball of the search holds many that stand well apart.
    lateral = np.linalg.norm(first.xy[pairs[:, 0]] - second.xy[pairs[:, 1]], axis=1)
    beside = lateral <= (lateral_reach(first) + lateral_reach(second)) * (1 + slack)
    pairs = pairs[beside | (np.arange(len(pairs)) >= len(within))]
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]) if same else pairs, axis=0)
