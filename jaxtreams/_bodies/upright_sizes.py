"""The polynomial degrees of upright bodies, along x, y and z, and the end of their spectra.

The inner basis must follow the singular field at edges, and converges slowly. The outer one holds
what a body exchanges with others and with plane waves, and converges exponentially.
"""

import math

import numpy as np

from jaxtreams._bodies.body import Dimensions, Sizes, Surroundings
from jaxtreams._bodies.effort import Effort, above
from jaxtreams._layered import Degrees, Pieces, Tail, rounded_up
from jaxtreams._particles import Interior

TAIL_START, TAIL_GROWTH = 10, 0.45
"""Polynomials of degree N take on the spectrum of their boundary from k·size = start + growth·N².
`benchmarks/rules.py` fits the growth again."""


def _edge_degrees(group: Dimensions, effort: Effort) -> np.ndarray:
    """The field at an edge varies over the smallest size, or the wavelength if that is less. The
    nodes of polynomials crowd at the ends, so a longer side needs only about the root more."""
    sizes = np.array(group.sizes)
    scale = min(sizes.min(), 2.5 / max(group.inner_k, group.host_k))
    return effort.edge * np.sqrt(sizes / scale) ** 0.8 * (1.5 if group.metallic else 1)


def _wave_degrees(group: Dimensions) -> np.ndarray:
    """A polynomial follows a wave up to about its phase across half the body, and likewise the
    ripple of an outline."""
    return 1.1 * group.inner_k * np.array(group.sizes) + 1 + group.ripple * np.array([0.7, 0.7, 0])


def _outer_degrees(limit: float, group: Dimensions, effort: Effort) -> np.ndarray:
    """Waves of the phase x converge within x^⅓ degrees beyond x. The field of a neighbour converges
    by the root of the gap over the size."""
    sizes = np.array(group.sizes)
    near = np.sqrt(sizes / max(group.gap, 0.01 * sizes.min())) * effort.smooth / 2
    waves = limit / 1.2 * sizes
    return np.hypot(waves + effort.smooth / 3 * waves ** (1 / 3), near) + 1 + 0.5 * effort.level


def _beyond(group: Dimensions, degrees: np.ndarray, before: np.ndarray) -> np.ndarray:
    """At least one more function along each axis. Across, symmetry takes every other degree."""
    steps = np.array([2, 2, 1] if group.form.is_mirrored else [1, 1, 1])
    return np.maximum(degrees, np.ceil(before / steps) * steps + 0.01)


def upright_degrees(
    limit: float, group: Dimensions, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the inner basis, and of the outer one. `limit` is `Stack.guided_limit`.

    Rounded to whole functions, the rules would often give two levels the same basis. So the inner
    one grows at each level, and the outer one stays ahead of its rule for the level before.
    """
    inner = np.hypot(_edge_degrees(group, effort), _wave_degrees(group)) + effort.level
    outer = _outer_degrees(limit, group, effort)
    if effort.level > 0:
        before = effort._replace(level=effort.level - 1)
        inner = _beyond(group, inner, upright_degrees(limit, group, before)[0])
        outer = _beyond(group, outer, _outer_degrees(limit, group, before))
    return inner, inner if group.touches else outer


def _bases(
    group: Dimensions, around: Surroundings, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    """`upright_degrees`, with an inner basis that holds the outer one."""
    limit = around.singularities.limit
    inner, outer = upright_degrees(limit, group, effort)
    if group.slope is None or around.is_alone:
        # The outer degrees rise too slowly to show the error that edges leave at the first level.
        first = upright_degrees(limit, group, effort._replace(level=0))[1]
        inner = np.max([inner, outer, first * 1.25**effort.level], 0)
    if effort.level > 0:
        before = _bases(group, around, effort._replace(level=effort.level - 1))
        inner = _beyond(group, inner, before[0])
    return inner, outer


def _bases_of_pieces(
    group: Dimensions, around: Surroundings, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    """For a polygon. All its pieces share one matrix, so each degree is dear; and only every other
    one lowers the error of an inner corner. Fitted to crosses of TiO2 and of gold."""
    limit, lean = around.singularities.limit, group._replace(metallic=False)
    first = upright_degrees(
        limit, lean._replace(inner_k=0.8 * group.inner_k), effort._replace(level=0)
    )[0]
    inner = first + effort.level * np.array([2, 2, 1]) + np.array([not group.metallic, 0, 0])
    outer = _outer_degrees(limit, lean, effort)
    inner = np.maximum(inner, outer)
    return inner, inner if group.touches else outer


def tail_end(group: Dimensions, degrees: np.ndarray, effort: Effort) -> float:
    """The wave number up to which the own field of a body is integrated. A shorter tail would let
    polynomials hide charge from the integral, so the degrees matter more than the tolerance."""
    sizes, whole = np.array(group.sizes), np.ceil(degrees / 2) * 2
    hidden = ((TAIL_START + TAIL_GROWTH * whole**2) / sizes).max()
    return float(hidden + 2.2 * effort.edge * group.inner_k)


def tail_to(end: float, reach: float, around: Surroundings, effort: Effort) -> tuple[Tail, float]:
    """The quadrature up to the wave number `end`, and its last node times `reach`."""
    band = above(end * 2 * reach)
    tail = Tail.planned(around.singularities, band, 2 * reach, around.height, effort.decay)
    return tail, 4 * around.singularities.limit * reach + tail.band / 2


def upright_sizes(group: Dimensions, around: Surroundings, effort: Effort) -> Sizes:
    inner, outer = (_bases_of_pieces if group.pieces else _bases)(group, around, effort)
    # A wave along the axis of a single round body excites only the orders ±1.
    mmax = 1 if around.odd and around.is_alone else math.ceil(outer[0])
    if around.dipole_depth is not None:
        # A dipole within feeds the whispering galleries, which waves from outside hardly reach.
        mmax = max(mmax, math.ceil(group.inner_k * group.sizes[0]) + effort.level)
    tail, band = tail_to(tail_end(group, inner, effort), group.reach, around, effort)
    share = above(group.sizes[0] / group.reach)
    pieces = Pieces(group.pieces, share, group.metallic) if group.pieces else None
    few, many = (
        Degrees(group.form.lateral_degrees(x, y, mmax), math.ceil(z), around.odd, pieces)
        for x, y, z in (outer, inner)
    )
    many = many._replace(lateral=(many.lateral[0] + group.form.inner_surplus, many.lateral[1]))
    # The spectrum of a cone's section changes its phase with the height, by band times slope.
    levels = 0 if group.slope is None else rounded_up(many.vertical + 0.6 * band * group.slope + 6)
    return Sizes(0, few, Interior(many, tail, around.band(band), levels))
