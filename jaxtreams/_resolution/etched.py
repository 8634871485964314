"""The survey of an etched scene, and the sizes of its Fourier box for each level."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from jaxtreams._bodies import GROWTH, Etching, Strata, Tracing, above, below
from jaxtreams._execution import concretely, kernel
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._fourier import WHOLE, Isolation, Iteration, Mirrors
from jaxtreams._geometry import Overlay, cut
from jaxtreams._layered import OrderSet, rounded_up
from jaxtreams._resolution.plan import Plan, plan_of
from jaxtreams._resolution.resolution import (
    Make,
    Resolution,
    count_unknowns,
    is_draft,
    level_of,
    refined,
    survey_in,
)
from jaxtreams._resolution.survey import Survey, vertical_range
from jaxtreams._setup import EtchedSetup
from jaxtreams.lattice._inner import dual

_COARSE = 16
"""The corners of a circle, where only its extent is asked for."""
_RESONANT = 1.02
"""The orders below this multiple of the largest wave number in a particle hold its resonances."""
_EXACT = 1.5e5
"""The cube of the unknowns that the preconditioner may factorise, over all unknowns. That takes as
long as a few dozen products."""
_FEWEST_EXACT, _MOST_EXACT = 330, 5000
_MOST_FOLDED = 100
"""The highest order up to which the matrices of a sector are quicker than the FFTs of the whole."""
_ON_A_LINE = 1.6
"""There orders are cheaper than degrees, so it takes this many times as many."""
_KRYLOV_BYTES = 1e9
_SLACK = 2.0
"""A scene may be so many times as large, in wavelengths, as the one that was surveyed."""


class SlabSurvey(NamedTuple):
    height: float
    inner_k: float
    drift: float
    """How far a wall moves sideways between the faces."""


class EtchedSurvey(NamedTuple):
    make: Make
    bare: Survey
    """Of the layers and the sources, with the extent of the particles."""
    strata: Strata
    slabs: tuple[SlabSurvey, ...]
    contrast: float
    """The largest |ε − ε_b|/(|ε| + |ε_b|)."""
    is_metallic: bool
    feature: float
    """The least width of an outline, as twice its area over its length."""
    radius: float
    """The largest of a curved outline."""
    cell: tuple[tuple[float, ...], ...] | None
    """On a line, the second vector is zero."""
    sizes: tuple[float, ...]
    """Of the rectangle around a finite scene and its dipoles, whose centre is that of `bare`."""
    levels: tuple[float, float]
    """The lowest and the highest point of the particles."""
    shells: int
    crossings: int
    dipole_gap: float
    """The least vertical distance of a dipole from the particles, unless it is level with them."""
    mirrors: Mirrors = WHOLE

    @property
    def inner_k(self) -> float:
        return max(x.inner_k for x in self.slabs)


@static_but("bare", "isolation")
class EtchedPlan(NamedTuple):
    bare: Plan
    isolation: Isolation | None
    half: tuple[int, int]
    strata: Strata
    degrees: tuple[int, ...]
    tracing: Tracing
    iteration: Iteration

    @property
    def orders(self) -> int:
        return (2 * self.half[0] + 1) * (2 * self.half[1] + 1)

    @property
    def unknowns(self) -> int:
        return 3 * sum(self.degrees) * self.orders


def _outermost(etching: Etching) -> tuple[Float[Numeric, "edges 3 2"], np.ndarray]:
    """The start of each edge on the faces and half way up, and its particle."""
    walls, owners = etching.walls(_COARSE)
    bottom, top, bulge = (walls[:, i, 0] for i in range(3))
    return namespace(walls).stack(
        [bottom + bulge, top + bulge, (bottom + top) / 2 + bulge], 1
    ), owners


def corners_of(etching: Etching, dipoles: Sequence[Numeric]) -> Float[Numeric, "2 2"]:
    """Of the rectangle around the particles and the dipoles (n, 3)."""
    points = _outermost(etching)[0].reshape(-1, 2)
    xp = namespace(points, dipoles)
    points = xp.concatenate([points, *(x[:, :2] for x in dipoles)])
    return xp.stack([points.min(0), points.max(0)])


def _widest(etching: Etching, cell: Float[Numeric, "2 2"]) -> Float[Numeric, ""]:
    """The largest extent of a particle along a lattice vector, in units of that."""
    points, owners = _outermost(etching)
    places = points @ dual(cell).T
    xp, is_own = namespace(places), (owners == np.unique(owners)[:, None])[..., None, None]
    high, low = (
        xp.where(is_own, places, -np.inf).max((1, 2)),
        xp.where(is_own, places, np.inf).min((1, 2)),
    )
    return (high - low).max()


@kernel
def _most_crossings(edges: Array, shifts: Array, owners: "_Owners") -> Numeric:
    return (Overlay(edges, owners.labels.array, shifts).crossings(64) < 1).sum(1).max()


@static_but()
class _Owners(NamedTuple):
    labels: Labels


def _crossings(setup: EtchedSetup, strata: Strata, shells: int) -> int:
    """With room for walls that move."""
    etching, most = setup.etching, 0
    if not etching.roles.may_overlap:
        return 0
    (walls, owners), levels = etching.walls(4 * _COARSE), strata.heights(etching.spans)
    for slab in strata.slabs:
        own = np.isin(owners, slab.members.array)
        (bottom, top), ends = etching.heights[owners[own]].T, levels[slab.bottom : slab.bottom + 2]
        is_sloped = etching.roles.sloped.array[slab.members.array].any()
        for z in np.linspace(ends[0], ends[1], 5)[slice(None) if is_sloped else slice(2, 3)]:
            edges = cut(walls[own], (z - bottom) / (top - bottom))
            overlay = Overlay.of(edges, owners[own], setup.cell, shells)
            most = max(
                most,
                int(_most_crossings(overlay.edges, overlay.shifts, _Owners(Labels(owners[own])))),
            )
    return 2 * rounded_up(0.75 * most + 1, 1)


def _outlines(setup: EtchedSetup) -> tuple[float, float]:
    """`EtchedSurvey.feature` and `radius`."""
    etching = setup.etching
    walls, owners = etching.walls(_COARSE)
    edges = (walls[:, 0] + walls[:, 1]) / 2 + walls[:, 2]
    (x, y), (dx, dy) = edges[:, 0].T, (edges[:, 1] - edges[:, 0]).T
    areas = np.bincount(owners, x * dy - y * dx) / 2
    lengths = np.bincount(owners, abs(dy) if setup.is_line else np.hypot(dx, dy))
    is_outline = (lengths > 0) & ~np.isin(
        np.arange(len(areas)), [x for x, _ in etching.roles.patterns]
    )
    is_curved = ~np.isin(np.arange(len(areas)), etching.roles.straight.array)
    widths = 2 * abs(areas[is_outline]) / lengths[is_outline]
    return below(widths.min(initial=np.inf)), above(lengths[is_curved].max(initial=0) / (2 * np.pi))


def _slabs(
    setups: Sequence[EtchedSetup], strata: Strata
) -> tuple[tuple[SlabSurvey, ...], float, bool]:
    etching = setups[0].etching
    (walls, owners), levels = etching.walls(_COARSE), strata.heights(etching.spans)
    drifts = np.linalg.norm(walls[:, 1] - walls[:, 0], axis=-1) + np.linalg.norm(
        walls[:, 2], axis=-1
    )
    slopes = drifts.max(1) / np.diff(etching.heights[owners])[:, 0]
    slabs, contrast, is_metallic = [], 0.0, False
    for slab in strata.slabs:
        height, members, largest = (
            levels[slab.bottom + 1] - levels[slab.bottom],
            slab.members.array,
            0,
        )
        for setup in setups:
            shapes, roles = setup.etching.roles.shapes.array[members], setup.etching.roles
            tensors = zip(roles.crystals, setup.etching.tensors, strict=True)
            principal = (np.linalg.eigvals(x) for shape, x in tensors if shape in shapes)
            inner = np.concatenate([setup.etching.epsilon[members], *principal])
            host = setup.stack.epsilon[slab.layer]
            largest = max(largest, abs(setup.stack.k0) * np.abs(np.r_[inner, host]).max() ** 0.5)
            contrast = max(contrast, (abs(inner - host) / (abs(inner) + abs(host))).max())
            is_metallic |= bool(((inner / host).real < 0).any())
        drift = slopes[np.isin(owners, members)].max() * height
        slabs.append(SlabSurvey(above(height), above(largest), above(drift)))
    return tuple(slabs), math.ceil(10 * contrast) / 10, is_metallic


def etched_survey(
    setups: Sequence[EtchedSetup], bare: Survey, dipoles: Float[np.ndarray, "n 3"]
) -> EtchedSurvey:
    """Of one concrete geometry at several frequencies. `bare` is that of the layers."""
    setup, etching = setups[0], setups[0].etching
    strata = Strata.of(etching, np.asarray(setup.stack.interfaces))
    slabs, contrast, is_metallic = _slabs(setups, strata)
    low, high = corners_of(etching, [dipoles])
    # An outline may grow a little within its box.
    sizes = high - low + np.minimum(0.2 * (high - low).max(), 2 / bare.limit)
    cell, shells = None, 0
    if setup.cell is not None:
        lengths = np.linalg.norm(setup.cell, axis=1, keepdims=True)
        rounded = np.round(setup.cell / lengths, 2) * [[above(x)] for x in lengths[:, 0]]
        cell = tuple(map(tuple, (rounded * [[1], [not setup.is_line]]).tolist()))
        shells = math.floor(1 + 1.1 * _widest(etching, setup.cell) + 1e-6)
    with concretely():
        crossings = _crossings(setup, strata, shells)
    z, (bottom, top) = dipoles[:, 2:], etching.spans.T
    gap = np.maximum(z - top, bottom - z).min(initial=np.inf)
    bare = bare._replace(
        centre=tuple(((low + high) / 2).tolist()),
        extent=above(np.hypot(*sizes)),
        height=above(vertical_range(setup, etching.spans, z)),
        cell=None,
    )
    make = Make(setup.shapes, bare.layer_count, cell is not None)
    materials = contrast, is_metallic, *_outlines(setup)
    levels = float(bottom.min()), float(top.max())
    rest = tuple(sizes.tolist()), levels, shells, crossings, below(gap) if gap > 0 else np.inf
    return EtchedSurvey(make, bare, strata, slabs, *materials, cell, *rest)


def is_covered(
    setup: EtchedSetup, dipoles: Sequence[Numeric], survey: EtchedSurvey
) -> Bool[Numeric, ""]:
    """Whether the sizes of the survey can follow this scene at all."""
    etching, stack, bare = setup.etching, setup.stack, survey.bare
    ok = survey.strata.hold(etching.spans, stack.interfaces)
    levels = survey.strata.heights(etching.spans)
    for slab, planned in zip(survey.strata.slabs, survey.slabs, strict=True):
        inner_k = abs(stack.k0) * abs(etching.epsilon[slab.members.array]).max() ** 0.5
        phase = inner_k * (levels[slab.bottom + 1] - levels[slab.bottom])
        ok &= (inner_k <= _SLACK * planned.inner_k) & (
            phase <= _SLACK * planned.inner_k * planned.height + 2
        )
    if setup.cell is not None and survey.cell is not None:
        lengths = np.linalg.norm(survey.cell, axis=1)
        ok &= ((setup.cell**2).sum(1) <= (_SLACK * lengths) ** 2)[lengths > 0].all()
        return ok & (_widest(etching, setup.cell) < survey.shells)
    ok &= (
        abs(corners_of(etching, dipoles) - np.array(bare.centre)) <= np.array(survey.sizes) / 2
    ).all()
    height = vertical_range(setup, etching.spans, *(x[:, 2] for x in dipoles))
    ok &= height <= _SLACK * bare.height + 1 / bare.limit
    return ok & (stack.guided_limit() <= 1.1 * bare.limit) & (stack.least_k() >= 0.7 * bare.least_k)


def _band(survey: EtchedSurvey, rtol: float, level: int) -> float:
    """The highest lateral wave number. The error of a corner falls with its square."""
    waves = survey.inner_k * (2 + 3.5 * survey.contrast)
    details = 10 * survey.contrast / survey.feature + 2 / survey.dipole_gap
    fineness = (1e-3 / max(rtol, 1e-6)) ** 0.4
    return max((waves + min(details, 3 * waves)) * fineness, 1.6 * survey.inner_k) * GROWTH**level


def _band_of_metals(survey: EtchedSurvey, rtol: float) -> float:
    """The first band, lowered until the next level can still be factorised as a whole."""
    sides = survey.sizes if survey.cell is None else np.linalg.norm(survey.cell, axis=1)

    def unknowns(band: float) -> int:
        orders = math.prod(2 * math.ceil(band * x / (2 * np.pi)) + 1 for x in sides)
        return 3 * orders * sum(_degrees(x, band, rtol, 1) for x in survey.slabs)

    band = _band(survey, rtol, 1)
    while unknowns(band) > _MOST_EXACT and band > survey.bare.limit:
        band *= 0.95
    return band / GROWTH / 1.001


def _degrees(slab: SlabSurvey, band: float, rtol: float, level: int) -> int:
    """For the waves along z, the edges at the faces, and walls that drift."""
    waves, edges = 0.33 * slab.inner_k * slab.height, 0.2 * math.sqrt(band * slab.height)
    count = math.ceil(waves + edges + 0.2 * band * slab.drift + 0.32 * math.log(1 / rtol))
    return max(count + level, 1 + (slab.drift > 0))


def _by_length(
    cell: Float[np.ndarray, "2 2"], half: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """The orders of a box from the shortest, and their lengths."""
    orders = np.indices([2 * x + 1 for x in half]).reshape(2, -1).T - half
    lengths = np.linalg.norm(orders @ (2 * np.pi * dual(cell)), axis=1)
    order = np.argsort(np.round(lengths / lengths.max(), 9), kind="stable")
    return orders[order], lengths[order]


def _residual(resolution: Resolution, has_factors: bool) -> float:
    """But for a draft, it is so small that derivatives match finite differences. Without factors,
    each further digit takes dozens of steps."""
    rtol = resolution.rtol
    if is_draft(resolution):
        return min(0.1 * rtol, 1e-2)
    return min(max(rtol**2, 1e-11), 1e-5 if has_factors else 0.01 * rtol)


def _iteration(
    survey: EtchedSurvey,
    cell: np.ndarray,
    half: tuple[int, int],
    degrees: int,
    tilt: float,
    resolution: Resolution,
) -> Iteration:
    orders, lengths = _by_length(cell, half)
    unknowns = 3 * degrees * len(orders)
    wanted = int((lengths <= _RESONANT * survey.inner_k + tilt).sum())
    mirrors = survey.mirrors if max(half) <= _MOST_FOLDED else WHOLE
    # On a line, the mirror of y takes each order to itself, and only tells the components apart.
    # A metal would not converge if later light mixed them.
    is_planar = not half[1] and survey.mirrors[1] and not survey.is_metallic
    mirrors = mirrors[0], mirrors[1] and half[1] > 0
    per_order = (2 - mirrors[0] if is_planar else 3) * degrees
    wanted = min(max(wanted, _FEWEST_EXACT // per_order), len(orders))
    most = int(np.clip((_EXACT * unknowns) ** (1 / 3), 1200, _MOST_EXACT)) // (3 * degrees)
    # Metals leave the iteration slow, unless all orders are solved at once.
    if survey.is_metallic and 3 * degrees * len(orders) <= _MOST_EXACT:
        wanted = most = len(orders)
    # A small part of the resonant orders would not repay its factors.
    count = wanted if wanted <= most else most * (most >= 0.4 * wanted)
    is_quick = count == wanted and not survey.is_metallic and survey.cell is not None
    restart = int(np.clip(_KRYLOV_BYTES / 16 / unknowns, 30, 60 if is_quick else 200))
    residual = _residual(resolution, count > 0)
    return Iteration(Labels(orders[:count]), residual, 1500, restart, mirrors, is_planar)


def _ports(survey: EtchedSurvey, cell: np.ndarray, is_line: bool, tilt: float) -> OrderSet:
    """The orders that may leave the layers, with room for a larger k0 or lattice."""
    radius = 1.6 * (survey.bare.outer_k + tilt)
    if not is_line:
        return OrderSet.within(cell, radius, radius, False)
    count = math.floor(radius * cell[0, 0] / (2 * np.pi))
    orders = _by_length(cell, (count + 1, 0))[0]
    return OrderSet(Labels(orders[:-2]), len(orders) - 2, Labels(orders[-2:]), False)


@lru_cache(256)
def etched_plan(resolution: Resolution, normal: bool = False) -> EtchedPlan:
    """`normal` says that all sources are plane waves along z."""
    survey: EtchedSurvey = survey_in(resolution)
    rtol, level, bare = resolution.rtol, level_of(resolution), survey.bare
    band, tilt = _band(survey, rtol, level), 0 if normal else bare.outer_k
    if survey.is_metallic:
        band = _band_of_metals(survey, rtol) * GROWTH**level
    plan, isolation = plan_of(refined(resolution, 0, bare), normal), None
    if survey.cell is None:
        decay, limit = min(math.log(1 / rtol) + 1.5 + 0.7 * level, 14), 1.1 * bare.limit
        band = max(band, Isolation.least_band(limit, decay) * 1.1 ** max(level, 0))
        isolation = Isolation.around(bare.centre, survey.sizes, band, limit, decay)
        isolation = isolation.reaching(0.85 * bare.least_k, (0, 0), bare.height)
        cell, used, tilt = np.diag(isolation.sizes), np.ones(2), 0
    else:
        cell = np.array(survey.cell)
        used = np.asarray(cell.any(1))
        cell = cell if used.all() else cell[0, 0] * np.eye(2)
        band = max(band, 1.25 * (bare.outer_k + tilt))
        plan = plan._replace(orders=_ports(survey, cell, not used.all(), tilt))
    # In a small cell, the outline asks for more orders than the light does.
    fewest = 4 * (1e-3 / max(rtol, 1e-6)) ** 0.4 * GROWTH**level
    counts = np.maximum(band * np.linalg.norm(cell, axis=1) / (2 * np.pi), fewest)
    if not (used.all() or survey.is_metallic):
        counts = counts * _ON_A_LINE
    first, second = (math.ceil(x) if wanted else 0 for x, wanted in zip(counts, used, strict=True))
    degrees = tuple(_degrees(x, band, rtol, level) for x in survey.slabs)
    corners = 8 * math.ceil(max(band * survey.radius / 5, 4 * GROWTH**level))
    return EtchedPlan(
        plan,
        isolation,
        (first, second),
        survey.strata,
        degrees,
        Tracing(corners, survey.shells, survey.crossings, survey.is_metallic),
        _iteration(survey, cell, (first, second), sum(degrees), tilt, resolution),
    )


@count_unknowns.register(EtchedSurvey)
def _unknowns(survey: EtchedSurvey, resolution: Resolution) -> int:
    return etched_plan(resolution).unknowns
