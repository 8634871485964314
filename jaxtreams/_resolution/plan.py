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

from jaxtreams._bodies import (
    Dimensions,
    Effort,
    Sizes,
    UprightBody,
    above,
    tail_end,
    tail_to,
    upright_degrees,
)
from jaxtreams._couplings import NEIGHBOURS, Contacts, Grid, Link
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._layered import (
    Contour,
    Degrees,
    Disk,
    OrderSet,
    Tail,
    more_than,
    rounded_up,
)
from jaxtreams._resolution.resolution import (
    Resolution,
    count_unknowns,
    level_of,
    refined,
    survey_in,
)
from jaxtreams._resolution.survey import Pair, Probe, Survey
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
        return [group.particles * group.mode_count(x.outer, x.lmax) for group, x in groups]

    def unknowns(self, survey: Survey) -> int:
        return sum(self.mode_counts(survey))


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
    grid, contacts, around = None, None, survey.around(pair.height)
    many = len(groups) == 2 and groups[0].particles * groups[1].particles >= _TABLE_PAIRS
    if many and not upright:
        grid = _grid(survey, groups, pair, effort, degree)
    if pair.contacts is not None:
        wanted = max(
            tail_end(g, np.maximum(*upright_degrees(survey.limit, g, effort)), effort)
            for g in groups
        )
        half = pair.stretch * (groups[0].reach + groups[1].reach) / 2
        tail, band = tail_to(wanted, half, around, effort)
        contacts = Contacts(pair.contacts, tail, around.band(band * reach / half), pair.stretch)
    return Link(contour, around.band((1.1 * survey.limit + width) * reach), grid, contacts)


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
    if group.form.axial and sizes.outer and not loose:
        return group, sizes.outer
    gap = group.gap if sizes.outer else min(group.gap, sites.nearest - 2 * radius)
    half_sizes = radius, radius, (group.levels[1] - group.levels[0]) / 2
    hull = group._replace(body=UprightBody, form=Disk, sizes=half_sizes, reach=radius, gap=gap)
    # What lies beside the axis has no symmetry about it.
    degrees = upright_degrees(survey.limit, hull, effort)[1] + 1
    degrees = np.maximum(degrees, sizes.lmax + 2 + effort.smooth / 2)
    vertical = sizes.outer.vertical if sizes.outer else math.ceil(degrees[2])
    return hull, Degrees(
        Disk.lateral_degrees(degrees[0], degrees[1], math.ceil(degrees[0])), vertical
    )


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
    inner = group.mode_count(sizes.interior and sizes.interior.degrees, sizes.lmax)
    return GridSizes(
        sites,
        radii,
        loose,
        degrees,
        max(inner, hull.mode_count(degrees)),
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
    odd = normal and single and survey.groups[0].form.is_mirrored
    indices = range(len(survey.groups))
    sizes = tuple(
        x.body.sizes(x, survey.around(survey.pairs[i][i].height, odd), effort)
        for i, x in enumerate(survey.groups)
    )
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
        survey.around(height).band(
            max((g.reach for g in survey.groups), default=0.0) * 2 * survey.outer_k
        ),
        beam,
        far,
        decay,
        array,
        zone,
    )


@count_unknowns.register
def _unknowns(survey: Survey, resolution: Resolution) -> int:
    return plan_of(resolution).unknowns(survey)
