"""The quadratures of the integrals over plane waves that couple two groups, or a dipole."""

import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from jaxtreams._bodies import Dimensions, Effort, Sizes, above, tail_end, tail_to, upright_degrees
from jaxtreams._couplings import Contacts, Grid, Link
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._layered import Contour
from jaxtreams._resolution.survey import Pair, Survey

_TABLE_PAIRS = 400
"""From this many pairs of multipoles, the integrals are tabulated over distance."""


def decaying_width(degree: int, decay: float, path: float) -> float:
    """The k beyond which k^`degree` exp(−k·`path`) is negligible. Its peak lies at
    degree/path, and has a width of the root of that. High degrees are weak, and may lose more."""
    return (0.8 * degree + decay + 0.7 * math.sqrt(degree * decay)) / path


def window_distance(
    survey: Survey, groups: Sequence[Dimensions], gap: RealLike
) -> Float[Numeric, ""]:
    """By how much a window may blur the field of an upright body, at this gap to another.

    Multipoles see it from their centres. Beyond some wavelengths, a wider blur saves nothing.
    """
    reach = max(x.reach for x in groups if x.is_upright)
    distance = gap + sum(x.reach for x in groups if not x.is_upright)
    xp = namespace(gap)
    return xp.minimum(xp.maximum(distance, 0.01 * reach), 40 / survey.limit)


def _window(distance: float, degree: int, effort: Effort) -> tuple[float, float]:
    """The width and the sharpness of the window that ends the spectrum of an upright body. A
    multipole takes `degree` derivatives of the field, which magnify what the window leaks."""
    phase = 2.6 * effort.smooth + (10 + 3 * degree if degree else 2)
    # The main lobe of the window's transform may reach a little into the other body: for pillars
    # and fins, that errs up to twenty times less than one that ends at the gap.
    return above(phase / distance), (0.5 if degree else 0.65) * phase


def _height_nodes(survey: Survey, group: Dimensions, path: float, decay: float) -> int:
    """The Chebyshev nodes over the heights of a group. They converge by Bernstein's ellipse through
    the nearest mirror image, and must follow the waves too."""
    wanted = 0.5 * decay / math.acosh(1 + 2 * path / group.spread) if group.spread else 0
    return 2 + math.ceil(wanted + survey.limit * group.spread / 2)


def _table(
    survey: Survey, groups: Sequence[Dimensions], pair: Pair, effort: Effort, degree: int
) -> Grid:
    """Far apart, its distances lie half a radian of the shortest wave apart; nearby they crowd with
    the degree. It leaves room for particles that move 30 % farther apart."""
    decay, taps = effort.decay + degree / 3, 2 * math.ceil(effort.decay / 4)
    first, second = (_height_nodes(survey, x, pair.path, decay) for x in groups)
    far, crowding = 0.5 / survey.limit, 6 + 1.5 * degree
    return Grid(pair.path, far, crowding, 1.3 * pair.extent, taps, (first, second))


def _contacts(
    survey: Survey, groups: Sequence[Dimensions], pair: Pair, effort: Effort
) -> Contacts | None:
    """Bodies that touch leave no room for a window, and need the tail of their own fields."""
    if pair.contacts is None:
        return None
    end = max(
        tail_end(x, np.maximum(*upright_degrees(survey.limit, x, effort)), effort) for x in groups
    )
    half, around = (
        pair.stretch * (groups[0].reach + groups[1].reach) / 2,
        survey.around(pair.height),
    )
    tail, band = tail_to(end, half, around, effort)
    band = around.band(band * max(x.reach for x in groups) / half)
    return Contacts(pair.contacts, tail, band, pair.stretch)


def link_of(
    survey: Survey, ends: Sequence[tuple[Dimensions, Sizes]], pair: Pair, effort: Effort
) -> Link:
    """Between two groups. A dipole is left out of `ends`, and has the degree 1."""
    groups, degree = [x for x, _ in ends], sum(x.lmax for _, x in ends) + 2 - len(ends)
    reaches, table = [x.reach for x in groups if x.is_upright], None
    if reaches:
        width, sharpness = _window(float(window_distance(survey, groups, pair.gap)), degree, effort)
    elif survey.layer_count > 1:
        width, sharpness = above(decaying_width(degree, effort.decay, pair.path)), 0
        if len(groups) == 2 and groups[0].particles * groups[1].particles >= _TABLE_PAIRS:
            table = _table(survey, groups, pair, effort, degree)
    else:
        return Link(None)
    extent, decay = pair.extent * (1.1 if survey.cell is None else 1), effort.decay + degree / 2
    contour = Contour.planned(survey.singularities, width, sharpness, extent, pair.height, decay)
    band = survey.around(pair.height).band((1.1 * survey.limit + width) * max(reaches, default=0.0))
    return Link(contour, band, table, _contacts(survey, groups, pair, effort))
