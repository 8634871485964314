"""The sizes of a solve on a grid."""

import math
from functools import lru_cache
from itertools import zip_longest

import numpy as np

from jaxtreams._bodies import Dimensions, Effort, Sizes, UprightBody, above, upright_degrees
from jaxtreams._couplings import FITTED, NEAR, Contours, Smoothness
from jaxtreams._layered import Contour, Degrees, Disk, Sites
from jaxtreams._resolution import (
    GridSizes,
    Member,
    Resolution,
    Survey,
    finer_rules,
    level_of,
    link_of,
    plan_of,
    refined,
    survey_in,
)


def _hull(survey: Survey, sizes: Sizes, effort: Effort) -> tuple[Dimensions, Degrees]:
    """The cylinder that holds any particle of a grid, and the degrees of its polynomials."""
    assert survey.tiling is not None
    (sites, (_, radius), _, loose), group = survey.tiling, survey.groups[0]
    if group.form.axial and sizes.outer and not loose:
        return group, sizes.outer
    gap = group.gap if sizes.outer else min(group.gap, sites.nearest - 2 * radius)
    half_sizes = radius, radius, (group.levels[1] - group.levels[0]) / 2
    hull = group._replace(body=UprightBody, form=Disk, sizes=half_sizes, reach=radius, gap=gap)
    # What lies beside the axis has no symmetry about it.
    degrees = upright_degrees(survey.limit, hull, effort)[1] + 1
    x, y, z = np.maximum(degrees, sizes.lmax + 2 + effort.smooth / 2)
    vertical = sizes.outer.vertical if sizes.outer else math.ceil(z)
    return hull, Degrees(Disk.lateral_degrees(x, y, math.ceil(x)), vertical)


def _ranks(
    degrees: Degrees, lmax: int, is_level: bool, gap: float, effort: Effort
) -> tuple[int, ...]:
    """The modes to keep for each |m|, after the singular values of dielectric pillars: high orders
    reach less far, though across the narrow `gap` of two hulls, which is a share of their distance.
    Multipoles cannot excite more than they have modes, and their derivatives."""
    mmax, radial = degrees.lateral
    first, end = degrees.vertical * min(effort.decay / 5, 3 * radial), mmax + max(2 - 13 * gap, 0)
    ranks = [round(first * (1 - (m / end) ** 2)) for m in range(mmax + 1)]
    most = [(3 - is_level) * max(lmax + 2 - max(m, 1), 0) for m in range(mmax + 1)]
    return tuple(map(min, ranks, most) if lmax else ranks)


def _far_ranks(survey: Survey, hull: Dimensions, effort: Effort) -> list[int]:
    """Those for cylinders that are no neighbours, and so see mostly the waves that travel. Fitted
    to the pillars and the fins of `benchmarks/lens.py`, whose far fields it changes by 1e-3 at
    rtol = 1e-2."""
    across, along = (survey.limit / 1.2 * x for x in (hull.reach, hull.sizes[2]))
    first, end = math.ceil((along + 2) * effort.decay / 5), across + effort.decay / 4
    return [round(first * (1 - (m / end) ** 3)) for m in range(math.ceil(end))]


def _contours(survey: Survey, close: Contour, nearest: float, decay: float) -> Contours:
    """`close` has the window for the narrowest gap, and spans all particles."""

    def planned(window: tuple[float, float], extent: float) -> Contour:
        return Contour.planned(survey.singularities, *window, extent, survey.height, decay)

    # The cylinders are at most `nearest` wide, and the transform of this window ends in their gap.
    narrow, wide = close[:2], (above(2 * decay / ((NEAR - 1) * nearest)), decay)
    return Contours(
        planned(narrow, 2 * nearest),
        planned(narrow, (NEAR + 1) * nearest),
        planned(wide, float(FITTED[-1] + 1) * nearest),
        planned(wide, max(close.extent, 3 * nearest)),
    )


def _strong_modes(hull: Dimensions, may_guide: bool) -> int:
    """The standing waves along z, times the modes across that are guided or nearly so. Waves
    that the layers guide need further ones, at the face that they touch."""
    count = (1.5 + 0.6 * hull.inner_k * hull.sizes[2]) * 1.2 * hull.inner_k * hull.reach
    return int(np.clip(count, 18, 48)) + 14 * may_guide


def _of_one_group(resolution: Resolution) -> GridSizes:
    survey, effort = survey_in(resolution), Effort(resolution.rtol, level_of(resolution))
    (sites, radii, _, loose), group, pair = survey.tiling, survey.groups[0], survey.pairs[0][0]
    hull, degrees = _hull(survey, sizes := plan_of(resolution).sizes[0], effort)
    nearest = pair._replace(gap=min(pair.gap, hull.gap))
    contour = link_of(survey, [(hull, Sizes(0, degrees))] * 2, nearest, effort).contour
    assert contour is not None
    alone = [(group._replace(particles=1), sizes)] * 2
    own = link_of(survey, alone, pair._replace(extent=2 * radii[1]), effort)
    contours, smoothness = _contours(survey, contour, sites.nearest, effort.decay), None
    if not isinstance(sites, Sites):
        smoothness = Smoothness(survey.limit, contour.sharpness / contour.width, effort.decay)
    # Chebyshev nodes in log(radius), which must follow the phase across the largest pillar.
    nodes = 0.6 * effort.decay + 2 * math.log(radii[1] / radii[0]) + survey.limit * radii[1]
    inner = group.mode_count(sizes.interior and sizes.interior.degrees, sizes.lmax)
    gap = 1 - 2 * radii[1] / sites.nearest
    ranks = _ranks(degrees, sizes.lmax, not (loose or group.spread), gap, effort)
    far_ranks = tuple(map(min, ranks, _far_ranks(survey, hull, effort) + [0] * len(ranks)))
    modes = max(inner, hull.mode_count(degrees))
    may_guide = survey.layer_count > 2 or survey.has_metal
    counts = modes, math.ceil(nodes), ranks, far_ranks, _strong_modes(hull, may_guide)
    residual = max(math.exp(-effort.decay - 2), 1e-12)
    rest = contours, smoothness, own, residual, may_guide
    array = GridSizes(sites, radii, loose, degrees, *counts, *rest)
    return finer_rules(array, grid_sizes(refined(resolution, -1))) if effort.level > 0 else array


def _filled_with(survey: Survey, index: int) -> Survey:
    """As if one group stood on all sites, and reached from the lowest point to the highest."""
    group, pairs = survey.groups[index], [pair for row in survey.pairs for pair in row]
    sizes, (bottom, top) = group.sizes, survey.levels
    if group.is_upright:
        sizes = *sizes[:2], above((top - bottom) / 2)
    group = group._replace(sizes=sizes, levels=(bottom, top), spread=above(top - bottom))
    pair = survey.pairs[index][index]._replace(
        gap=min(x.gap for x in pairs), extent=survey.extent, height=survey.height
    )
    return survey._replace(groups=(group,), pairs=((pair,),), probes=())


@lru_cache(64)
def grid_sizes(resolution: Resolution) -> GridSizes:
    """Groups share one hull and its kept modes, so each size is the largest that any needs."""
    survey = survey_in(resolution)
    if len(survey.groups) == 1:
        return _of_one_group(resolution)
    surveys = (_filled_with(survey, i) for i in range(len(survey.groups)))
    each = [grid_sizes(refined(resolution, 0, own)) for own in surveys]
    mmax, radial = (max(x.degrees.lateral[i] for x in each) for i in (0, 1))
    return max(each, key=lambda x: x.contours.near.width)._replace(
        degrees=Degrees((mmax, radial), max(x.degrees.vertical for x in each)),
        modes=max(x.modes for x in each),
        ranks=tuple(map(max, zip_longest(*(x.ranks for x in each), fillvalue=0))),
        far_ranks=tuple(map(max, zip_longest(*(x.far_ranks for x in each), fillvalue=0))),
        strong=max(x.strong for x in each),
        members=tuple(
            Member((min(x.radii[0], group.reach), min(x.radii[1], group.reach)), x.own)
            for x, group in zip(each, survey.groups, strict=True)
        ),
    )
