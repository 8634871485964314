"""How a scene compares with the one that its resolution was made for. It may be traced.

Quadratures fail abruptly, once a phase runs faster than their nodes: such a scene is out of range.
Degrees and windows fail slowly, and then two levels differ by less than their error: such a scene
is strained, and its estimate is raised.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxtreams._couplings import Link
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry import Envelope, axis_distance, clearance, near_pairs, point_envelope
from jaxtreams._resolution.links import window_distance
from jaxtreams._resolution.plan import Plan
from jaxtreams._resolution.survey import (
    Pair,
    Survey,
    effective_gaps,
    shortest_path,
    vertical_range,
)
from jaxtreams._setup import Setup

Dipoles = Sequence[tuple[int, Float[Numeric, "n 3"]]]
"""The layer and the positions of each batch of them."""

OUT_OF_RANGE = (
    "the scene is out of the range of its resolution: the particles lie farther apart, the layers "
    "are thicker or less damped, or k0 is larger. Make it from the most demanding scene"
)
_HOPELESS = 1e4
"""The largest strain."""


class _Ends(NamedTuple):
    """Two groups, of which a dipole has no index; and what the resolution has planned for them."""

    groups: tuple[int | None, int | None]
    envelopes: tuple[Envelope, Envelope]
    layers: tuple[int, int]
    pair: Pair
    link: Link


def _all_ends(setup: Setup, dipoles: Dipoles, survey: Survey, plan: Plan) -> Iterator[_Ends]:
    envelopes, layers = [body.envelope() for body in setup.groups], setup.layout.layers
    for a, b in combinations_with_replacement(range(len(envelopes)), 2):
        planned = survey.pairs[a][b], plan.links[a][b]
        yield _Ends((a, b), (envelopes[a], envelopes[b]), (layers[a], layers[b]), *planned)
    for layer, positions in dipoles:
        pairs = next(x.pairs for x in survey.probes if x.layer == layer)
        points, links = point_envelope(positions), plan.probes[layer]
        for a, envelope in enumerate(envelopes):
            yield _Ends((a, None), (envelope, points), (layers[a], layer), pairs[a], links[a])
        yield _Ends((None, None), (points, points), (layer, layer), pairs[-1], links[-1])


def lateral_extent(setup: Setup, points: Float[Numeric, "n 3"] | None = None) -> Float[Numeric, ""]:
    """Of all that radiates: the particles, and dipoles at the `points`."""
    places = [body.xy for body in setup.groups] + ([] if points is None else [points[:, :2]])
    xp = namespace(setup.groups, points)
    axes = xp.concatenate(places or [np.zeros((1, 2))])
    reach = xp.array([0.0, *(body.radiating_reach() for body in setup.groups)]).max()
    return axis_distance(axes, axes) + 2 * reach


def is_in_range(setup: Setup, dipoles: Dipoles, survey: Survey, plan: Plan) -> Bool[Numeric, ""]:
    """Whether the contours of the plan can follow the phases of this scene."""
    ok, limit = np.ones((), bool), setup.stack.guided_limit()
    for (a, b), envelopes, _, _, link in _all_ends(setup, dipoles, survey, plan):
        bodies = [setup.groups[i] for i in (a, b) if i is not None]
        has_upright = any(x.is_upright for x in bodies)
        # A lattice sums over its orders, and only what a body sends to itself is integrated.
        if setup.cell is None:
            is_used = not (a == b and has_upright and bodies[0].count == 1)
        else:
            is_used = a == b and (has_upright or not bodies)
        if link.contour is not None and is_used:
            extent = sum(x.radiating_reach() for x in bodies)
            if setup.cell is None and bodies:
                extent += axis_distance(envelopes[0].xy, envelopes[1].xy)
            height = vertical_range(setup, *(x.heights for x in envelopes))
            ok = ok & link.contour.resolves(limit, extent, height)
        ok = ok & (setup.stack.damping() >= 0.6 * survey.damping)
    return ok


def far_field_is_in_range(
    setup: Setup, points: Float[Numeric, "n 3"] | None, plan: Plan
) -> Bool[Numeric, ""]:
    """Whether the directions of the plan can follow the lobes of a finite scene."""
    k = setup.stack.light_line()
    heights = [body.heights for body in setup.groups] + ([] if points is None else [points[:, 2]])
    extent, height = lateral_extent(setup, points), vertical_range(setup, *heights)
    return (k * extent + 4 <= plan.far[1]) & (0.3 * k * (extent + height) + 4 <= plan.far[0])


def _least_gap(setup: Setup, ends: _Ends) -> Float[Numeric, ""]:
    """The least gap between two groups, without the contacts that the resolution knows."""
    (a, b), envelopes, _, pair, _ = ends
    if pair.neighbours is not None and is_traced(envelopes):
        pairs = pair.neighbours.array
    else:
        pairs = near_pairs(*envelopes, a == b, setup.cell is not None)
    gaps, xp = clearance(*envelopes, pairs, setup.cell, a == b), namespace(setup, envelopes)
    total = gaps.total
    if a is not None and b is not None:
        total = effective_gaps(setup.groups[a], setup.groups[b], gaps)
    if pair.contacts is not None:
        rows = pair.contacts.array
        which, row = np.nonzero((pairs[:, None] == rows[:, :2]).all(-1))
        owners = np.arange(len(pairs))[:, None] == which
        is_listed = (xp.round(gaps.cells[which]) == rows[row, None, 2:]).all(-1)
        total = xp.where(1.0 * owners @ (1.0 * is_listed) > 0, np.inf, total)
    return total.min(initial=np.inf)


def _narrowing(setup: Setup, survey: Survey, ends: _Ends) -> Iterator[Float[Numeric, ""]]:
    """By how much the gap of two groups has shrunk, and the path by way of an interface."""
    xp, pair = namespace(setup, ends.envelopes), ends.pair
    groups = [survey.groups[i] for i in ends.groups if i is not None]
    uprights = [x for x in groups if x.is_upright]
    if not uprights and survey.layer_count > 1:
        yield pair.path / xp.maximum(
            shortest_path(setup, ends.envelopes, ends.layers), 1e-9 * pair.path
        )
    if not groups or (
        ends.groups[0] == ends.groups[1] and pair.gap == np.inf and not pair.contacts
    ):
        return
    gap = xp.maximum(_least_gap(setup, ends), 0)
    if uprights:
        yield window_distance(survey, groups, pair.gap) / window_distance(survey, groups, gap)
    if rounded := [x for x in groups if not x.is_upright]:
        # Multipoles converge by the gap over the radius, and slowly only where it is small.
        radius = max(x.reach for x in rounded)
        smooth = radius * (0.01 if any(x.metallic for x in groups) else 0.1)
        yield xp.sqrt((min(pair.gap, radius) + smooth) / (gap + smooth))


def _growth(setup: Setup, survey: Survey, index: int) -> Iterator[Float[Numeric, ""]]:
    """By how much a group has outgrown its degrees."""
    body, group, xp = setup.groups[index], survey.groups[index], namespace(setup)
    if not group.lmax:
        sizes = body.half_sizes() / np.array(group.sizes)
        inner = abs(setup.stack.k0) * xp.sqrt(abs(body.permittivities()).max())
        yield sizes.max() * inner / max(group.inner_k, group.host_k)
        yield xp.sqrt(sizes.max() / sizes.min() / 2)


def strain(setup: Setup, dipoles: Dipoles, survey: Survey, plan: Plan) -> Float[Numeric, ""]:
    """The factor on the difference of two levels; 1 within what the survey has seen.

    The square is a cautious choice and no fit. `tests/scenes/test_coverage.py` checks it.
    """
    ratios = [
        *(
            x
            for ends in _all_ends(setup, dipoles, survey, plan)
            for x in _narrowing(setup, survey, ends)
        ),
        *(x for index in range(len(setup.groups)) for x in _growth(setup, survey, index)),
    ]
    xp = namespace(ratios)
    return xp.minimum(xp.array([1.0, *ratios]).max() ** 2, _HOPELESS)
