"""What the numerics must know of a concrete scene: sizes, gaps and wave numbers.

The numbers are rounded to a coarse scale, so that similar scenes share their programs.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float

from jaxtreams._bodies import Body, Dimensions, Surroundings, above, below
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry import (
    Clearance,
    Envelope,
    GaussianBeam,
    axis_distance,
    clearance,
    lateral_reach,
    layers_at,
    near_pairs,
    point_envelope,
    tolerance,
)
from jaxtreams._layered import (
    WELL_DAMPED,
    Singularities,
    Stack,
    is_metallic,
)
from jaxtreams._resolution.resolution import Make
from jaxtreams._resolution.tiling import Tiling
from jaxtreams._setup import (
    BEAM_EDGE,
    LEAST_DAMPING,
    Layout,
    Nearest,
    Setup,
    heading,
    holder_of,
    room,
)

_SHARPEST_RAY = 0.3
"""The least fraction of a gap to which a hyperbolic film is taken to narrow it. For pillars that
stand on such a film, amplitudes then lie within 6e-5 of those for 0.1; and within 3e-4 for 1."""


class Pair(NamedTuple):
    """The distances between two groups, or between a group and a dipole."""

    gap: float
    """The least distance between surfaces that are not in contact."""
    extent: float
    """The largest lateral distance."""
    path: float
    """The least vertical distance that a wave travels by way of an interface."""
    height: float
    """The largest such vertical distance."""
    contacts: Labels | None = None
    stretch: float = 1.0
    neighbours: Labels | None = None
    """The pairs that may come to overlap, where all pairs would be too many."""


class Probe(NamedTuple):
    """The dipoles of one layer: with each group, and then each with itself."""

    layer: int
    pairs: tuple[Pair, ...]
    """Dipoles within particles have neither a gap nor a path to the groups."""
    holders: frozenset[int | None] = frozenset([None])
    """The groups whose particles hold any; None stands for the layer itself."""
    depth: float = np.inf
    """See `Surroundings.dipole_depth`."""

    def covers(self, other: "Probe") -> bool:
        holds = self.holders >= other.holders and self.depth <= other.depth
        return (
            self.layer == other.layer
            and holds
            and all(
                a.gap <= b.gap
                and a.path <= b.path
                and a.extent >= b.extent
                and a.height >= b.height
                for a, b in zip(self.pairs, other.pairs, strict=True)
            )
        )


class Survey(NamedTuple):
    layout: Layout
    layer_count: int
    groups: tuple[Dimensions, ...]
    pairs: tuple[tuple[Pair, ...], ...]
    limit: float
    """The largest `Stack.guided_limit`."""
    outer_k: float
    """The largest light line of the two half-spaces."""
    cell: tuple[tuple[float, ...], ...] | None
    centre: tuple[float, ...]
    extent: float
    """The lateral diameter of all particles."""
    height: float
    """The vertical range of the particles and the interfaces."""
    probes: tuple[Probe, ...] = ()
    beam: float = 0.0
    """The largest phase between the waves of a beam at a particle."""
    tiling: Tiling | None = None
    least_k: float = 0.0
    """The least `Stack.least_k`."""
    has_metal: bool = False
    """Whether a layer is metallic, so that the stack may come to have backward modes."""
    damping: float = WELL_DAMPED
    """The least `Stack.damping`."""
    penetration: float = 1.0
    """The least `Stack.penetration`."""

    @property
    def make(self) -> Make:
        return Make(self.layout.shapes, self.layer_count, self.cell is not None)

    @property
    def singularities(self) -> Singularities:
        return Singularities(self.least_k, self.limit, self.damping)

    def around(self, height: float, odd: bool = False, group: int = -1) -> Surroundings:
        """For a group that spans `height` together with the interfaces."""
        depth = min((x.depth for x in self.probes if group in x.holders), default=None)
        count = sum(x.particles for x in self.groups)
        is_alone = self.cell is None and count == 1 and not self.probes
        sampled = [x.is_upright and (not x.form.axial or x.slope is not None) for x in self.groups]
        return Surroundings(self.singularities, height, is_alone, odd, any(sampled), depth)

    @property
    def has_enclosed_dipoles(self) -> bool:
        return any(x.holders - {None} for x in self.probes)

    @property
    def levels(self) -> tuple[float, float]:
        """The lowest and the highest point of all particles."""
        return min(x.levels[0] for x in self.groups), max(x.levels[1] for x in self.groups)


def _diameter(first: Envelope, second: Envelope) -> float:
    return float(axis_distance(first.xy, second.xy)) + lateral_reach(first) + lateral_reach(second)


def vertical_range(setup: Setup, *heights: Numeric) -> Float[Numeric, ""]:
    """The range in z of the interfaces and these heights."""
    xp = namespace(setup.stack.interfaces, heights)
    levels = xp.concatenate([setup.stack.interfaces, *(x.ravel() for x in heights)])
    return xp.ptp(levels) if len(levels) else np.zeros(())


def shortest_path(
    setup: Setup, envelopes: Sequence[Envelope], layers: Sequence[int]
) -> Float[Numeric, ""]:
    """See `Pair.path`."""
    if layers[0] == layers[1]:
        first, second = (room(setup.stack, layers[0], x.heights).min(0) for x in envelopes)
        return (first + second).min(initial=np.inf)
    lower, upper = envelopes if layers[0] < layers[1] else envelopes[::-1]
    path, stack = upper.heights.min() - lower.heights.max(), setup.stack
    if not stack.epsilon_z:
        return path
    shortened = (stack.entries[1] - stack.entries[0]) * (1 - stack.penetration())
    return path - shortened[min(layers) + 1 : max(layers)].sum()


def _through_crystals(gap: RealLike, path: float, stack: Stack, layers: Sequence[int]) -> float:
    """The gap as fine detail sees it. A hyperbolic film carries that sideways along its rays, and
    damps it only by its loss, on the way through or on the way to its far side and back."""
    penetration = stack.penetration()
    if layers[0] == layers[1]:
        depths = np.diff(stack.interfaces) * penetration[1:-1]
        path += 2 * depths[penetration[1:-1] < 1].min(initial=np.inf)
    return float(max(min(gap, path), gap * max(penetration.min(), _SHARPEST_RAY)))


def _is_stacked(gaps: Clearance) -> Bool[Numeric, "pairs images"]:
    return gaps.lateral < 0.7 * gaps.vertical


def effective_gaps(first: Body, second: Body, gaps: Clearance) -> Float[Numeric, "pairs images"]:
    """A window must stay open for longer where the field decays along z alone."""
    if not (first.is_upright and second.is_upright):
        return gaps.total
    return gaps.total * namespace(gaps).where(_is_stacked(gaps), 0.4, 1)


def _pair(setup: Setup, a: int, b: int, shells: int = 1) -> Pair:
    bodies, periodic = (setup.groups[a], setup.groups[b]), setup.cell is not None
    envelopes, layers = [x.envelope() for x in bodies], [setup.layout.layers[i] for i in (a, b)]
    pairs = near_pairs(envelopes[0], envelopes[1], a == b, periodic, slack=1)
    gaps = clearance(envelopes[0], envelopes[1], pairs, setup.cell, a == b, shells)
    contacts, stretch = None, 1.0
    total, reach = (
        effective_gaps(*bodies, gaps),
        lateral_reach(envelopes[0]) + lateral_reach(envelopes[1]),
    )
    if all(x.is_upright for x in bodies):
        size = min(min(x.half_sizes()) for x in bodies)
        close = np.where(_is_stacked(gaps), max(0.1 * reach, 0.3 * size), 0.04 * size)
        touching = gaps.total < close
        total = np.where(touching, np.inf, total)
        if periodic and shells == 1 and (touching & gaps.cells.any(-1)).any():
            # The nearest image that is not in contact may lie in the next shell.
            return _pair(setup, a, b, 2)
        if touching.any():
            which = np.argwhere(touching)
            rows = np.column_stack([pairs[which[:, 0]], gaps.cells[touching].round()]).astype(int)
            if a == b:
                rows = np.unique(np.r_[rows, rows[:, [1, 0, 2, 3]] * [1, 1, -1, -1]], axis=0)
            offsets = envelopes[0].xy[rows[:, 0]] - envelopes[1].xy[rows[:, 1]]
            offsets = offsets - (rows[:, 2:] @ setup.cell if periodic else 0)
            contacts = Labels(rows)
            stretch = above(1.1 + np.linalg.norm(offsets, axis=1).max() / reach)
    corners = math.prod(
        1 if x.corners.shape[1] == 1 else max(x.corners.shape[1], 64) for x in envelopes
    )
    many = bodies[0].count * bodies[1].count > min(2e6, 2e7 / corners)
    gap, path = total.min(initial=np.inf), float(shortest_path(setup, envelopes, layers))
    if any(x.is_upright for x in bodies):
        gap = _through_crystals(gap, path, setup.stack, layers)
    return Pair(
        below(gap),
        above(stretch * reach if periodic else _diameter(*envelopes)),
        below(path),
        above(vertical_range(setup, envelopes[0].heights, envelopes[1].heights)),
        contacts,
        stretch,
        Labels(pairs) if many else None,
    )


def _reversed(pair: Pair) -> Pair:
    contacts, neighbours = pair.contacts, pair.neighbours
    if contacts is not None:
        contacts = Labels(np.unique(contacts.array[:, [1, 0, 2, 3]] * [1, 1, -1, -1], axis=0))
    if neighbours is not None:
        neighbours = Labels(neighbours.array[:, ::-1])
    return pair._replace(contacts=contacts, neighbours=neighbours)


def probe_of(setup: Setup, layer: int, positions: Float[np.ndarray, "n 3"], limit: float) -> Probe:
    """The distances of concrete dipoles in one layer to each group, and to their mirror images."""
    holders = [holder_of(setup, x) for x in positions]
    points, pairs = point_envelope(positions), []
    free = point_envelope(positions[[x is None for x in holders]])
    for body, own in zip(setup.groups, setup.layout.layers, strict=True):
        envelope, gap, path = body.envelope(), np.inf, np.inf
        if None in holders:
            near = near_pairs(envelope, free, False, setup.cell is not None)
            gap = clearance(envelope, free, near, setup.cell, False).total.min()
            path = float(shortest_path(setup, [envelope, free], [own, layer]))
        if body.is_upright:
            gap = _through_crystals(gap, path, setup.stack, [own, layer])
        height = above(vertical_range(setup, envelope.heights, points.heights))
        pairs.append(Pair(below(gap), above(_diameter(envelope, points)), below(path), height))
    path = below(shortest_path(setup, [points] * 2, [layer] * 2))
    itself = Pair(
        np.inf, min(0.1 / limit, float(path)), path, above(vertical_range(setup, points.heights))
    )
    depths = [
        Nearest.of(setup.groups[i], point, setup.cell).depth
        for i, point in zip(holders, positions, strict=True)
        if i is not None
        and (setup.groups[i].constants().imag.any() or setup.stack.epsilon[layer].imag)
    ]
    depth = below(min((x for x in depths if x > 0), default=np.inf))
    return Probe(layer, (*pairs, itself), frozenset(holders), depth)


def probes_of(setup: Setup, positions: Float[np.ndarray, "n 3"], limit: float) -> tuple[Probe, ...]:
    layers = layers_at(setup.stack.interfaces, positions[:, 2])
    return tuple(
        probe_of(setup, x, positions[layers == x], limit) for x in np.unique(layers).tolist()
    )


def beam_phase(stack: Stack, beam: GaussianBeam, points: Float[Numeric, "n 3"]) -> float:
    """By how much the phases of a concrete beam's waves differ at the points."""
    k = abs(stack.ks[stack.origin_of(heading(beam))])
    opening = min(BEAM_EDGE / (beam.waist * k), 1.5)
    vertical = np.abs(np.r_[stack.interfaces, points[:, 2]] - beam.focus[2]).max()
    vertical += np.ptp(np.r_[stack.interfaces, 0])
    lateral = np.linalg.norm(points[:, :2] - beam.focus[:2], axis=1).max()
    return above(k * opening * (lateral + vertical * (min(abs(np.tan(beam.theta)), 5) + opening)))


def _group(
    setups: Sequence[Setup], index: int, pairs: Sequence[Pair], probes: Sequence[Probe]
) -> Dimensions:
    setup = setups[0]
    body, layer = setup.groups[index], setup.layout.layers[index]
    inner = np.stack(np.broadcast_arrays(*(x.groups[index].permittivities() for x in setups)))
    inner = inner.reshape(len(setups), -1)
    k0 = np.array([[abs(x.stack.k0)] for x in setups])
    host = np.array([[x.stack.epsilon[layer]] for x in setups])
    centres, gaps = body.heights.mean(-1), [x.gap for x in pairs]
    if body.is_upright:
        # The field of a round particle is smooth to some depth within it, even at contact.
        gaps = [
            gap + below(0.35 * x.envelope().ball.min())
            for gap, x in zip(gaps, setup.groups, strict=True)
        ]
    sizes = body.half_sizes()
    group = Dimensions(
        type(body),
        body.count,
        (above(sizes[0]), above(sizes[1]), above(sizes[2])),
        above(lateral_reach(body.envelope())),
        above((k0 * np.abs(inner) ** 0.5).max()),
        above((k0 * np.abs(host) ** 0.5).max()),
        bool(((inner / host).real < 0).any()),
        min([*gaps, *(probe.pairs[index].gap for probe in probes)]),
        below(
            room(setup.stack, layer, body.extents()).min(initial=np.inf) - tolerance(body.heights)
        ),
        any(x.contacts is not None for x in pairs),
        above(np.ptp(centres) * (np.ptp(centres) > tolerance(centres))),
        (float(body.extents().min()), float(body.extents().max())),
    )
    return body.surveyed(group)


def _tiling(setups: Sequence[Setup], pairs: Sequence[Sequence[Pair]]) -> Tiling | None:
    touching = any(pair.contacts is not None for row in pairs for pair in row)
    if setups[0].cell is not None or len(set(setups[0].layout.layers)) != 1 or touching:
        return None
    squares = [np.abs(x.stack.k0**2 * x.stack.permittivities).min() for x in setups]
    return Tiling.find(setups, below(math.sqrt(min(squares))))


def placed_as(survey: Survey, setup: Setup) -> Survey:
    """For the fields of a finite scene whose particles are known to have left their place."""
    envelopes = known_values([body.envelope() for body in setup.groups])
    if setup.cell is not None or not envelopes or is_traced(envelopes):
        return survey
    envelopes = jax.tree.map(np.asarray, envelopes)
    axes = np.concatenate([x.xy for x in envelopes])
    if np.linalg.norm(axes - survey.centre, axis=1).max() <= 0.65 * survey.extent:
        return survey
    extent = above(max(_diameter(a, b) for a, b in product(envelopes, repeat=2)))
    return survey._replace(centre=tuple(((axes.min(0) + axes.max(0)) / 2).tolist()), extent=extent)


def survey_of(setups: Sequence[Setup], dipoles: Float[np.ndarray, "n 3"], beam: float) -> Survey:
    """The survey of one geometry, which holds at the frequencies of all `setups`."""
    setup, count = min(setups, key=lambda x: x.stack.penetration().min()), len(setups[0].groups)
    table = {x: _pair(setup, *x) for x in combinations_with_replacement(range(count), 2)}
    table |= {(b, a): _reversed(pair) for (a, b), pair in table.items() if a != b}
    pairs = tuple(tuple(table[a, b] for b in range(count)) for a in range(count))
    limit = above(max(float(x.stack.guided_limit()) for x in setups))
    probes, envelopes = probes_of(setup, dipoles, limit), [body.envelope() for body in setup.groups]
    places = [x.xy for x in envelopes] or [dipoles[:, :2], np.zeros((int(not len(dipoles)), 2))]
    cell, axes = None, np.concatenate(places)
    if setup.cell is not None:
        length = np.sqrt(abs(np.linalg.det(setup.cell)))
        cell = tuple(map(tuple, (np.round(setup.cell / length, 2) * above(length)).tolist()))
    return Survey(
        setup.layout,
        len(setup.stack.epsilon),
        tuple(_group(setups, i, pairs[i], probes) for i in range(count)),
        pairs,
        limit,
        above(max(max(float(x.stack.light_line()), 0.1 * abs(x.stack.k0)) for x in setups)),
        cell,
        tuple(((axes.min(0) + axes.max(0)) / 2).tolist()),
        above(max((_diameter(a, b) for a, b in product(envelopes, repeat=2)), default=0)),
        above(vertical_range(setup, *(body.extents() for body in setup.groups))),
        probes,
        beam,
        _tiling(setups, pairs),
        below(min(float(x.stack.least_k()) for x in setups)),
        any(is_metallic(x.stack.permittivities).any() for x in setups),
        below(max(min(float(x.stack.damping()) for x in setups), LEAST_DAMPING)),
        below(max(setup.stack.penetration().min(), LEAST_DAMPING)),
    )
