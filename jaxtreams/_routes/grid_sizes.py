"""The sizes of the fast solve for several kinds of particles on one grid."""

from functools import lru_cache
from itertools import zip_longest

from jaxtreams._bodies import above
from jaxtreams._layered import Degrees
from jaxtreams._resolution import GridSizes, Member, Resolution, Survey, plan_of, refined, survey_in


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


@lru_cache(16)
def mixture_sizes(resolution: Resolution) -> GridSizes:
    """All share one hull and its kept modes, so each size is the largest that any group needs."""
    survey = survey_in(resolution)
    surveys = (_filled_with(survey, i) for i in range(len(survey.groups)))
    each = [x for own in surveys if (x := plan_of(refined(resolution, 0, own)).array)]
    mmax, radial = (max(x.degrees.lateral[i] for x in each) for i in (0, 1))
    return max(each, key=lambda x: x.contour.width)._replace(
        degrees=Degrees((mmax, radial), max(x.degrees.vertical for x in each)),
        modes=max(x.modes for x in each),
        ranks=tuple(map(max, zip_longest(*(x.ranks for x in each), fillvalue=0))),
        strong=max(x.strong for x in each),
        members=tuple(
            Member((min(x.radii[0], group.reach), min(x.radii[1], group.reach)), x.own)
            for x, group in zip(each, survey.groups, strict=True)
        ),
    )
