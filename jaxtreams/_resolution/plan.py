"""From a survey and a tolerance to the static sizes of a solve.

The rules only have to be near the truth: a resolution is the first level of refinement whose result
the next level confirms. Each level raises the rules and bases, so their difference sees the error.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jaxtyping import Float

from jaxtreams._bodies import GROWTH, Effort, Sizes, SpheroidBody, lateral_degrees
from jaxtreams._coefficients import mode_count
from jaxtreams._couplings import NEIGHBOURS, Contacts, Grid, Link
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._layered import (
    Contour,
    Degrees,
    Disk,
    Ellipse,
    OrderSet,
    Outline,
    Rectangle,
    Tail,
    more_than,
    rounded_up,
)
from jaxtreams._particles import Interior
from jaxtreams._resolution.resolution import (
    Resolution,
    count_unknowns,
    level_of,
    refined,
    survey_in,
)
from jaxtreams._resolution.survey import Dimensions, Pair, Probe, Survey, above
from jaxtreams._resolution.tiling import GridSizes
from jaxtreams._resolution.zone import Zone
from jaxtreams.lattice._inner import dual, reduction

Tree = TypeVar("Tree")

_GATE = 50
"""The phase that light gathers while the gate of a `Zone` is open, at the first level."""
_TABLE_PAIRS = 400
"""From this many pairs of multipoles, the integrals are tabulated over distance."""


@static_but("sizes", "links", "probes", "array")
class Plan(NamedTuple):
    sizes: tuple[Sizes, ...]
    links: tuple[tuple[Link, ...], ...]
    orders: OrderSet | None
    probes: dict[int, tuple[Link, ...]]
    """For each layer with dipoles, their links with each group and with themselves."""
    band: int
    """The largest lateral reach times the wave numbers that leave the layers."""
    beam: tuple[int, int]
    """The rings and the rays of a beam's waves."""
    far: tuple[int, int]
    """The polar and the azimuthal nodes of a half-space."""
    decay: float
    """Quadratures and iterations leave about exp(−decay)."""
    array: GridSizes | None = None
    zone: Zone | None = None
    """For dipoles on a lattice."""

    def mode_counts(self, survey: Survey) -> list[int]:
        """Of each group."""
        groups = zip(survey.groups, self.sizes, strict=True)
        return [group.particles * _modes(group, x.outer, x.lmax) for group, x in groups]

    def unknowns(self, survey: Survey) -> int:
        return sum(self.mode_counts(survey))


def _modes(group: Dimensions, degrees: Degrees | None, lmax: int = 0) -> int:
    if degrees is None:
        return mode_count(lmax)
    return group.form.labels(degrees).size // 2 * degrees.vertical


def _lmax(group: Dimensions, effort: Effort) -> int:
    if group.lmax:
        return group.lmax
    radius, l = group.sizes[0], 1
    x, resonant = group.host_k * radius, 0 if group.metallic else group.inner_k * radius - 2

    def size(l: int) -> float:
        return (2 * l + 1) * math.log(x) - 2 * math.lgamma(l + 1) - (2 * l + 0.5) * math.log(2)

    while (
        l < x or l < min(resonant, x + 6) or size(l + 1) - min(size(1), 0) > math.log(effort.rtol)
    ):
        l += 1
    if group.metallic:
        # Below this degree a gap plasmon is not seen at all, and the levels would agree by chance.
        l = max(l, math.ceil(1.2 / math.sqrt(max(min(group.gap, 2 * group.room) / radius, 0.01))))
    for _ in range(effort.level):
        l = max(
            l + (2 if group.form is SpheroidBody else 1),
            round(GROWTH * l) if x < 4 else l + 2 + effort.level,
        )
    return max(l + min(effort.level, 0), 1)


def _tail(
    survey: Survey, effort: Effort, wanted: float, reach: float, height: float
) -> tuple[Tail, float]:
    """The rule that reaches the wave number `wanted`, and its band."""
    tail = Tail.planned(
        survey.singularities, above(wanted * 2 * reach), 2 * reach, height, effort.decay
    )
    return tail, 4 * survey.limit * reach + tail.band / 2


def _band(survey: Survey, phase: float) -> int:
    """A wave number times a reach, as it is static. It sets how many directions a section needs
    that is not round, and how finely a cone is sampled."""
    is_needed = any(
        x.is_upright and (not x.form.axial or x.slope is not None) for x in survey.groups
    )
    return math.ceil(phase) if is_needed else 0


def _degrees_by_rule(
    survey: Survey, group: Dimensions, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.array(group.sizes)
    scale = min(sizes.min(), 2.5 / max(group.inner_k, group.host_k))
    edges = effort.edge * np.sqrt(sizes / scale) ** 0.8 * (1.5 if group.metallic else 1)
    inner = (
        np.hypot(edges, 1.1 * group.inner_k * sizes + 1 + group.ripple * np.array([0.7, 0.7, 0]))
        + effort.level
    )
    near = np.sqrt(sizes / max(group.gap, 0.01 * sizes.min())) * effort.smooth / 2
    waves = survey.limit / 1.2 * sizes
    outer = np.hypot(waves + effort.smooth / 3 * waves ** (1 / 3), near) + 1 + 0.5 * effort.level
    return inner, inner if group.touches else outer


def _beyond(group: Dimensions, degrees: np.ndarray, before: np.ndarray) -> np.ndarray:
    """At least one more function along each axis. Across, symmetry takes every other degree."""
    steps = np.array([1, 1, 1] if group.form is Outline else [2, 2, 1])
    return np.maximum(degrees, np.ceil(before / steps) * steps + 0.01)


def _upright_degrees(
    survey: Survey, group: Dimensions, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    """Along x, y and z: of the inner basis, and of the outer one.

    Rounded to whole functions, the rules would often give two levels the same basis. The inner one
    converges slowly, so it grows at each level. The outer one converges exponentially, and where
    its rule rises slowly it is enough to stay ahead of that.
    """
    inner, outer = _degrees_by_rule(survey, group, effort)
    if effort.level < 1:
        return inner, outer
    before = effort._replace(level=effort.level - 1)
    inner = _beyond(group, inner, _upright_degrees(survey, group, before)[0])
    outer = _beyond(group, outer, _degrees_by_rule(survey, group, before)[1])
    return inner, inner if group.touches else outer


def _tail_end(group: Dimensions, degrees: np.ndarray, effort: Effort) -> float:
    """Polynomials of degree N take on the spectrum of their boundary from k ≈ N²/size. Before that
    they would hide charge from the integral, so this matters more than the tolerance does."""
    sizes, whole = np.array(group.sizes), np.ceil(degrees / 2) * 2
    return float(((10 + 0.45 * whole**2) / sizes).max() + 2.2 * effort.edge * group.inner_k)


def _is_alone(survey: Survey) -> bool:
    """Whether one particle is all that there is."""
    count = sum(x.particles for x in survey.groups)
    return survey.cell is None and count == 1 and not survey.probes


def _bases(survey: Survey, group: Dimensions, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """`_upright_degrees`, with an inner basis that holds the outer one."""
    inner, outer = _upright_degrees(survey, group, effort)
    if group.slope is None or _is_alone(survey):
        # The outer degrees rise too slowly to show the error that edges leave at the first level.
        first = _upright_degrees(survey, group, effort._replace(level=0))[1]
        inner = np.max([inner, outer, first * 1.25**effort.level], 0)
    if effort.level > 0:
        before = _bases(survey, group, effort._replace(level=effort.level - 1))
        inner = _beyond(group, inner, before[0])
    return inner, outer


def _sizes(survey: Survey, index: int, effort: Effort, odd: bool) -> Sizes:
    group = survey.groups[index]
    if not group.is_upright:
        lmax, phase = _lmax(group, effort), max(group.inner_k, group.host_k) * group.reach
        degree = max(lmax + 18, math.ceil(25 + 1.5 * phase) + 2 * effort.level)
        return Sizes(lmax, degree=degree if group.form is SpheroidBody else None)
    inner, outer = _bases(survey, group, effort)
    mmax = 1 if odd and _is_alone(survey) else math.ceil(outer[0])
    tail, band = _tail(
        survey,
        effort,
        _tail_end(group, inner, effort),
        group.reach,
        survey.pairs[index][index].height,
    )
    bases = [
        Degrees(lateral_degrees(group.form, x, mmax), math.ceil(x[2]), odd) for x in (outer, inner)
    ]
    levels = (
        0 if group.slope is None else rounded_up(bases[1].vertical + 0.6 * band * group.slope + 6)
    )
    return Sizes(0, bases[0], Interior(bases[1], tail, _band(survey, band), levels))


def decaying_width(degree: int, decay: float, path: float) -> float:
    """The k beyond which k^`degree` exp(−k·`path`) is negligible."""
    return (0.8 * degree + decay + 0.7 * math.sqrt(degree * decay)) / path


def beam_nodes(phase: float, decay: float) -> tuple[int, int]:
    """The rings and the rays of a beam whose waves differ in phase by this much."""
    return rounded_up(0.4 * phase + 3 * decay), rounded_up(1.2 * phase + 3 * decay)


def _grid(
    survey: Survey, groups: tuple[Dimensions, ...], pair: Pair, effort: Effort, degree: int
) -> Grid:
    taps = 2 * math.ceil(effort.decay / 4)
    levels = []
    for group in groups:
        ratio = 1 + 2 * pair.path / (group.spread or np.inf)
        wanted = 0.5 * (effort.decay + degree / 3) / math.acosh(ratio) if group.spread else 0
        levels.append(2 + math.ceil(wanted + survey.limit * group.spread / 2))
    far, crowding, extent = 0.5 / survey.limit, 6 + 1.5 * degree, 1.3 * pair.extent
    return Grid(pair.path, far, crowding, extent, taps, tuple(levels))


def window_distance(
    survey: Survey, groups: Sequence[Dimensions], gap: RealLike
) -> Float[Numeric, ""]:
    """By how much a window may blur the field of an upright body, at this gap to another."""
    reach = max(x.reach for x in groups if x.is_upright)
    distance = gap + sum(x.reach for x in groups if not x.is_upright)
    xp = namespace(gap)
    return xp.minimum(xp.maximum(distance, 0.01 * reach), 40 / survey.limit)


def _link(
    survey: Survey,
    groups: tuple[Dimensions, ...],
    sizes: tuple[Sizes, ...],
    pair: Pair,
    effort: Effort,
) -> Link:
    """Between two groups; a dipole is left out of `groups`, and has the degree 1."""
    upright = [g for g, s in zip(groups, sizes, strict=True) if s.outer is not None]
    degree, decay = sum(s.lmax for s in sizes) + 2 - len(groups), effort.decay
    reach = max((g.reach for g in upright), default=0.0)
    if upright:
        distance = float(window_distance(survey, groups, pair.gap))
        phase = 2.6 * effort.smooth + (10 + 3 * degree if degree else 2)
        # The main lobe of the window's transform may reach a little into the other body: for
        # pillars and fins, that errs up to twenty times less than one that ends at the gap.
        width, sharpness = above(phase / distance), (0.5 if degree else 0.65) * phase
    elif survey.layer_count > 1:
        width, sharpness = above(decaying_width(degree, decay, pair.path)), 0
    else:
        return Link(None)
    extent = pair.extent * (1.1 if survey.cell is None else 1)
    contour = Contour.planned(
        survey.singularities, width, sharpness, extent, pair.height, decay + degree / 2
    )
    grid, contacts = None, None
    many = len(groups) == 2 and groups[0].particles * groups[1].particles >= _TABLE_PAIRS
    if many and not upright:
        grid = _grid(survey, groups, pair, effort, degree)
    if pair.contacts is not None:
        wanted = max(
            _tail_end(g, np.maximum(*_upright_degrees(survey, g, effort)), effort) for g in groups
        )
        half = pair.stretch * (groups[0].reach + groups[1].reach) / 2
        tail, band = _tail(survey, effort, wanted, half, pair.height)
        contacts = Contacts(pair.contacts, tail, _band(survey, band * reach / half), pair.stretch)
    return Link(contour, _band(survey, (1.1 * survey.limit + width) * reach), grid, contacts)


def _probe_links(
    survey: Survey, sizes: tuple[Sizes, ...], probe: Probe, effort: Effort
) -> tuple[Link, ...]:
    ends = [((g,), (s,)) for g, s in zip(survey.groups, sizes, strict=True)] + [((), ())]
    return tuple(
        _link(survey, *end, pair, effort) for end, pair in zip(ends, probe.pairs, strict=True)
    )


def _orders(survey: Survey, links: list[Link], normal: bool, odd: bool) -> OrderSet:
    """With room for a k0 and a lattice that are somewhat larger."""
    width = max((link.contour.width for link in links if link.contour), default=0)
    tilt = 0 if normal else survey.outer_k
    ports = 1.6 * (survey.outer_k + tilt)
    if survey.probes:
        cell = np.array(survey.cell)
        corners = np.array([[1, 1], [1, -1]]) @ (np.pi * dual(reduction(cell) @ cell))
        tilt = max(tilt, np.linalg.norm(corners, axis=1).max())
    return OrderSet.within(np.array(survey.cell), 1.05 * (survey.limit + width) + tilt, ports, odd)


def _hull(survey: Survey, sizes: Sizes, effort: Effort) -> tuple[Dimensions, Degrees]:
    """The cylinder that holds any particle of a grid."""
    assert survey.tiling is not None
    (sites, (_, radius), _, loose), group = survey.tiling, survey.groups[0]
    if group.form is Disk and sizes.outer and not loose:
        return group, sizes.outer
    gap = group.gap if sizes.outer else min(group.gap, sites.nearest - 2 * radius)
    half_sizes = radius, radius, (group.levels[1] - group.levels[0]) / 2
    hull = group._replace(form=Disk, sizes=half_sizes, reach=radius, gap=gap)
    # What lies beside the axis has no symmetry about it.
    degrees = _upright_degrees(survey, hull, effort)[1] + 1
    degrees = np.maximum(degrees, sizes.lmax + 2 + effort.smooth / 2)
    vertical = sizes.outer.vertical if sizes.outer else math.ceil(degrees[2])
    return hull, Degrees(lateral_degrees(Disk, degrees, math.ceil(degrees[0])), vertical)


def _array_sizes(survey: Survey, sizes: Sizes, effort: Effort) -> GridSizes:
    assert survey.tiling is not None
    (sites, radii, _, loose), group, pair = survey.tiling, survey.groups[0], survey.pairs[0][0]
    hull, degrees = _hull(survey, sizes, effort)
    (mmax, radial), alone = degrees.lateral, group._replace(particles=1)
    ends = (hull,) * 2, (Sizes(0, degrees),) * 2
    contour = _link(survey, *ends, pair._replace(gap=min(pair.gap, hull.gap)), effort).contour
    assert contour is not None
    own = _link(survey, (alone,) * 2, (sizes,) * 2, pair._replace(extent=2 * radii[1]), effort)
    # Fitted to the singular values of dielectric pillars. High orders reach less far.
    first = degrees.vertical * min(effort.decay / 5, 3 * radial)
    ranks = [round(first * (1 - (m / mmax) ** 2)) for m in range(mmax + 1)]
    if sizes.lmax:
        levels = 2 + (loose or group.spread > 0)
        ranks = [min(x, levels * max(sizes.lmax + 2 - max(m, 1), 0)) for m, x in enumerate(ranks)]
    # The standing waves along z, times the modes across that are guided or nearly so.
    strong = (1.5 + 0.6 * hull.inner_k * hull.sizes[2]) * 1.2 * hull.inner_k * hull.reach
    extent, (width, sharpness, *_) = float(NEIGHBOURS[-1] + 1) * sites.nearest, contour
    nodes = 0.6 * effort.decay + 2 * math.log(radii[1] / radii[0]) + survey.limit * radii[1]
    inner = _modes(group, sizes.interior and sizes.interior.degrees, sizes.lmax)
    return GridSizes(
        sites,
        radii,
        loose,
        degrees,
        max(inner, _modes(hull, degrees)),
        math.ceil(nodes),
        tuple(ranks),
        int(np.clip(strong, 18, 48)),
        contour,
        Contour.planned(
            survey.singularities, width, sharpness, extent, survey.height, effort.decay
        ),
        own,
        max(math.exp(-effort.decay - 2), 1e-12),
    )


def _bloch_nodes(counts: tuple[float, float], effort: Effort) -> tuple[int, int]:
    """Rings and rays on a lattice. No symmetry of it maps rays onto each other, and wastes them."""
    return math.ceil(counts[0] * effort.bloch), 6 * math.ceil(counts[1] * effort.bloch / 6) + 1


def _finer_rules(planned: Tree, before: Tree) -> Tree:
    """With each contour and tail beyond that of the level `before`."""

    def is_rule(part: object) -> bool:
        return isinstance(part, Contour | Tail)

    others = iter([x for x in jax.tree.leaves(before, is_rule) if is_rule(x)])
    return jax.tree.map(
        lambda x: x.beyond(next(others)) if is_rule(x) else x, planned, is_leaf=is_rule
    )


@lru_cache(128)
def plan_of(resolution: Resolution, normal: bool = False) -> Plan:
    """`normal` says that all sources are plane waves along z. One symmetric particle then needs
    only half of its modes."""
    survey, effort = survey_in(resolution), Effort(resolution.rtol, level_of(resolution))
    single = len(survey.groups) == 1 and survey.groups[0].particles == 1
    odd = normal and single and survey.groups[0].form in (Disk, Rectangle, Ellipse)
    indices = range(len(survey.groups))
    sizes = tuple(_sizes(survey, i, effort, odd) for i in indices)
    links = tuple(
        tuple(
            _link(
                survey,
                (survey.groups[a], survey.groups[b]),
                (sizes[a], sizes[b]),
                survey.pairs[a][b],
                effort,
            )
            for b in indices
        )
        for a in indices
    )
    probes = {x.layer: _probe_links(survey, sizes, x, effort) for x in survey.probes}
    array = survey.tiling and _array_sizes(survey, sizes[0], effort)
    before = plan_of(refined(resolution, -1), normal) if effort.level > 0 else None
    if before is not None:
        rules = before.sizes, before.links, before.probes, before.array
        sizes, links, probes, array = _finer_rules((sizes, links, probes, array), rules)
    extent = max([survey.extent, *(pair.extent for x in survey.probes for pair in x.pairs)])
    height = max([survey.height, *(pair.height for x in survey.probes for pair in x.pairs)])
    orders = None
    if survey.cell is not None:
        used = [link for row in (*links, *(row[:-1] for row in probes.values())) for link in row]
        orders = _orders(survey, used, normal, odd)
    k, decay, degree = 1.3 * survey.outer_k, effort.decay, max((s.lmax for s in sizes), default=0)
    polar = 0.45 * k * (extent + 2 * height) + decay * (1.5 if survey.layer_count < 3 else 6)
    # Leaky modes of films are narrow lines, which only a rule with other nodes will notice.
    polar *= 1.2**effort.level if survey.layer_count > 2 else 1
    beam, zone = beam_nodes(survey.beam + degree, decay), None
    far = rounded_up(polar), rounded_up(k * extent + 2 * min(degree, decay) + decay)
    if before is not None and survey.cell is None:
        beam, far = (
            (more_than(own[0], other[0]), more_than(own[1], other[1]))
            for own, other in ((beam, before.beam), (far, before.far))
        )
    if survey.cell is not None and survey.beam:
        beam = _bloch_nodes(beam_nodes(survey.beam, 6), effort)
    if survey.cell is not None and survey.probes:
        length = (_GATE / survey.least_k + 8 * height) * effort.bloch
        zone = Zone.planned(np.array(survey.cell), length, decay)
        far = _bloch_nodes((9 + 0.7 * k * height, 28 + 3 * k * np.abs(survey.cell).max()), effort)
    return Plan(
        sizes,
        links,
        orders,
        probes,
        _band(survey, max((g.reach for g in survey.groups), default=0.0) * 2 * survey.outer_k),
        beam,
        far,
        decay,
        array,
        zone,
    )


@count_unknowns.register
def _unknowns(survey: Survey, resolution: Resolution) -> int:
    return plan_of(resolution).unknowns(survey)
