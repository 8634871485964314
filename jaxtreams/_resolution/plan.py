"""From a survey and a tolerance to the static sizes of a solve.

The rules only have to be near the truth: a resolution is the first level of refinement whose result
the next level confirms. Each level raises the rules and bases, so their difference sees the error.
"""

import math
from functools import lru_cache
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from jaxtreams._bodies import (
    Effort,
    Sizes,
)
from jaxtreams._couplings import Link
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._layered import (
    Contour,
    OrderSet,
    Tail,
    more_than,
    rounded_up,
)
from jaxtreams._resolution.links import link_of
from jaxtreams._resolution.resolution import (
    Resolution,
    count_unknowns,
    level_of,
    refined,
    survey_in,
)
from jaxtreams._resolution.survey import Survey
from jaxtreams._resolution.tiling import GridSizes
from jaxtreams._resolution.zone import Zone
from jaxtreams.lattice._inner import dual, reduction

Tree = TypeVar("Tree")

_GATE = 50
"""The phase that light gathers while the gate of a `Zone` is open, at the first level."""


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
    zone: Zone | None = None
    """For dipoles on a lattice."""
    array: GridSizes | None = None
    """For the route of grids, which fills it in."""

    def unknowns(self, survey: Survey) -> int:
        groups = zip(survey.groups, self.sizes, strict=True)
        return sum(group.particles * group.mode_count(x.outer, x.lmax) for group, x in groups)


def beam_nodes(phase: float, decay: float) -> tuple[int, int]:
    """The rings and the rays of a beam whose waves differ in phase by this much. Gauss's rule needs
    about π nodes for a period, and the even rule round a ring 2π; the Gaussian adds `decay`."""
    return rounded_up(0.4 * phase + 3 * decay), rounded_up(1.2 * phase + 3 * decay)


def _far_nodes(
    survey: Survey, extent: float, height: float, degree: int, effort: Effort
) -> tuple[int, int]:
    """The polar and the azimuthal nodes that follow the lobes of a scene of this size, with room
    for a k0 that is 30 % larger. Mirror images double the height."""
    k, decay, has_films = 1.3 * survey.outer_k, effort.decay, survey.layer_count > 2
    polar = 0.45 * k * (extent + 2 * height) + decay * (6 if has_films else 1.5)
    # Leaky modes of films are narrow lines, which only a rule with other nodes will notice.
    polar *= 1.2**effort.level if has_films else 1
    return rounded_up(polar), rounded_up(k * extent + 2 * min(degree, decay) + decay)


def _bloch_nodes(counts: tuple[float, float], effort: Effort) -> tuple[int, int]:
    """Rings and rays on a lattice. No symmetry of it maps rays onto each other, and wastes them."""
    return math.ceil(counts[0] * effort.bloch), 6 * math.ceil(counts[1] * effort.bloch / 6) + 1


def _zone_nodes(survey: Survey, height: float, effort: Effort) -> tuple[Zone, tuple[int, int]]:
    """For a dipole on a lattice: the rule over the Brillouin zone, whose gate stays open for some
    echoes between the layers; and that of the far field, which has a kink for each order."""
    cell, k = np.array(survey.cell), 1.3 * survey.outer_k
    zone = Zone.planned(cell, (_GATE / survey.least_k + 8 * height) * effort.bloch, effort.decay)
    return zone, _bloch_nodes((9 + 0.7 * k * height, 28 + 3 * k * np.abs(cell).max()), effort)


def _height(survey: Survey) -> float:
    """The vertical range of the particles, the interfaces and the dipoles."""
    return max([survey.height, *(pair.height for x in survey.probes for pair in x.pairs)])


def with_bloch_rules(plan: Plan, survey: Survey, resolution: Resolution) -> Plan:
    """With the Bloch vectors of the beams and the dipoles on a lattice."""
    effort = Effort(resolution.rtol, level_of(resolution))
    if survey.beam:
        # Each wave of a beam costs a solve here, so only the level raises their number.
        plan = plan._replace(beam=_bloch_nodes(beam_nodes(survey.beam, 6), effort))
    if survey.probes:
        zone, far = _zone_nodes(survey, _height(survey), effort)
        plan = plan._replace(zone=zone, far=far)
    return plan


def bloch_count(plan: Plan, survey: Survey) -> float:
    """About the number of Bloch vectors at which the beams and the dipoles need a solve."""
    count = math.prod(plan.beam) * bool(survey.beam)
    if plan.zone is None:
        return count
    return (
        count + math.prod(plan.zone.counts()) * plan.zone.frequencies / 2 + 4 * math.prod(plan.far)
    )


def _orders(survey: Survey, links: list[Link], normal: bool, odd: bool) -> OrderSet:
    """All that the widest window holds at any Bloch vector, and 5 % more. The ports, whose waves
    may leave, have room for a k0 or a lattice that is 60 % larger."""
    width = max((link.contour.width for link in links if link.contour), default=0)
    tilt = 0 if normal else survey.outer_k
    ports = 1.6 * (survey.outer_k + tilt)
    if survey.probes:
        cell = np.array(survey.cell)
        corners = np.array([[1, 1], [1, -1]]) @ (np.pi * dual(reduction(cell) @ cell))
        tilt = max(tilt, np.linalg.norm(corners, axis=1).max())
    return OrderSet.within(np.array(survey.cell), 1.05 * (survey.limit + width) + tilt, ports, odd)


def finer_rules(planned: Tree, before: Tree) -> Tree:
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
    sizes = tuple(
        x.body.sizes(x, survey.around(survey.pairs[i][i].height, odd, i), effort)
        for i, x in enumerate(survey.groups)
    )
    ends = [[x] for x in zip(survey.groups, sizes, strict=True)]
    links = tuple(
        tuple(link_of(survey, a + b, pair, effort) for b, pair in zip(ends, row, strict=True))
        for a, row in zip(ends, survey.pairs, strict=True)
    )
    probes = {
        x.layer: tuple(
            link_of(survey, *own, effort) for own in zip([*ends, []], x.pairs, strict=True)
        )
        for x in survey.probes
    }
    before = plan_of(refined(resolution, -1), normal) if effort.level > 0 else None
    if before is not None:
        rules = before.sizes, before.links, before.probes
        sizes, links, probes = finer_rules((sizes, links, probes), rules)
    extent = max([survey.extent, *(pair.extent for x in survey.probes for pair in x.pairs)])
    height, degree, orders = _height(survey), max((x.lmax for x in sizes), default=0), None
    beam = beam_nodes(survey.beam + degree, effort.decay)
    far = _far_nodes(survey, extent, height, degree, effort)
    if survey.cell is not None:
        used = [link for row in (*links, *(row[:-1] for row in probes.values())) for link in row]
        orders = _orders(survey, used, normal, odd)
    elif before is not None:
        beam, far = (
            (more_than(own[0], other[0]), more_than(own[1], other[1]))
            for own, other in ((beam, before.beam), (far, before.far))
        )
    reach = max((x.reach for x in survey.groups), default=0.0)
    band = survey.around(height).band(reach * 2 * survey.outer_k)
    plan = Plan(sizes, links, orders, probes, band, beam, far, effort.decay)
    return plan if survey.cell is None else with_bloch_rules(plan, survey, resolution)


@count_unknowns.register
def _unknowns(survey: Survey, resolution: Resolution) -> int:
    return plan_of(resolution).unknowns(survey)
