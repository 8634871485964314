"""Rules for the Sommerfeld integrals ∫ k dk/2π, and the windows that end them."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._layered.poles import DEEPEST, around_poles
from jaxtreams._layered.stack import WELL_DAMPED, Stack

_GROWTH = 2.5
"""An arc dips by so little that Bessel functions of the distance grow by at most exp(_GROWTH)."""
_PLATEAU = 0.3
"""The fraction of a `Tail` that is integrated with weight 1."""


class Rule(NamedTuple):
    """Nodes k, and weights that hold k/2π."""

    k: Complex[Array, " nodes"]
    weights: Complex[Array, " nodes"]

    @classmethod
    def joined(cls, *parts: tuple[Numeric, Numeric]) -> "Rule":
        """From pairs of nodes and dk."""
        k, steps = (jnp.concatenate(x).astype(complex) for x in zip(*parts, strict=True))
        return cls(k, steps * k / (2 * np.pi))


def rounded_up(x: float, steps: int = 4) -> int:
    """The next of a few sizes in each octave, so that similar problems share a program."""
    return math.ceil(2 ** (math.ceil(steps * math.log2(max(x, 1))) / steps))


def window(t: Float[Numeric, "*shape"], sharpness: float) -> Float[Numeric, "*shape"]:
    """A step from 1 at t ≤ 0 to 0 at t ≥ 1: the integral of Kaiser's kernel.

    Its Fourier transform is about exp(−`sharpness`) at distances beyond 2·`sharpness`.
    """
    xp, (nodes, weights) = namespace(t), unit_rule(12 + math.ceil(sharpness / 2))

    def area(end: Numeric) -> Numeric:
        y = end[..., None] * nodes
        return end * ((xp.cosh(sharpness * xp.sqrt(1 - y * y)) - 1) * weights).sum(-1)

    return 0.5 - 0.5 * area(xp.clip(2 * t - 1, -1, 1)) / area(np.ones(()))


def _arc(stack: Stack, count: int, extent: RealLike) -> tuple[Numeric, Numeric]:
    """From 0 to the guided limit, below the branch points and poles, which sink with Im k0."""
    (t, weights), end, k0 = unit_rule(count), stack.guided_limit(), stack.k0
    depth = jnp.minimum(DEEPEST, _GROWTH / (end * extent))
    depth += 1.5 * jnp.maximum(-k0.imag, 0) / abs(k0)
    y = 2 * t - 1
    k, steps = end * (t - 1j * depth * (1 - y**4)), end * (1 + 8j * depth * y**3) * weights
    return around_poles(stack.poles, k, steps, (0.0, end), depth * end)


class Singularities(NamedTuple):
    """The radial wave numbers between which a stack has its branch points and poles."""

    least: float
    limit: float
    damping: float = WELL_DAMPED
    """See `Stack.damping`."""

    def nodes_for_modes(self, decay: float) -> float:
        """Those that the real axis needs for each factor e in k, past a hyperbolic film's poles."""
        return 0.3 * decay * (1 / self.damping - 1 / WELL_DAMPED)


def arc_nodes(between: Singularities, extent: float, height: float, decay: float) -> int:
    """For an error of exp(−`decay`), over the lateral `extent` and the vertical `height`."""
    least, limit, damping = between
    depth = min(DEEPEST, _GROWTH / (limit * extent))
    # Where plasmons lie far out, the branch points crowd at the start of the arc.
    slowness = max(1 / (2.6 * depth), math.sqrt(limit / least * DEEPEST / depth) / 2)
    # The arc ends among the poles of a hyperbolic film.
    slowness += (damping**-0.5 - WELL_DAMPED**-0.5) / 2
    return rounded_up(decay * slowness + limit * (extent / 4 + height / 2) + 4)


def more_than(count: int, before: int) -> int:
    """The nodes of a rule that checks one of `before` nodes. Equal rules share their error."""
    return count if count > before else rounded_up(before + 1, 8)


def _graded(start: RealLike, length: RealLike, count: int) -> tuple[Numeric, Numeric]:
    """Nodes that crowd at the start, where the singularities are near."""
    t, weights = unit_rule(count)
    return start + length * t * t, length * 2 * t * weights


def _graded_nodes(between: Singularities, length: float, extent: float, decay: float) -> float:
    crowding = (6 * length / between.limit) ** 0.25
    return 0.36 * length * extent + (0.4 * decay + between.nodes_for_modes(decay)) * crowding + 4


@static_but("width", "extent")
class Contour(NamedTuple):
    """The static sizes of an integral that ends `width` beyond the guided limit."""

    width: float
    sharpness: float
    """Of the window over that width; 0 if the integrand decays by itself."""
    extent: float
    """The largest lateral distance."""
    arc: int
    line: int

    @classmethod
    def planned(
        cls,
        between: Singularities,
        width: float,
        sharpness: float,
        extent: float,
        height: float,
        decay: float,
    ) -> "Contour":
        line = _graded_nodes(between, width, extent, decay) + 0.7 * max(sharpness, decay / 2)
        arc = arc_nodes(between, extent, height, decay)
        return cls(width, sharpness, extent, arc, rounded_up(line))

    def beyond(self, other: "Contour") -> "Contour":
        """Larger than `other` in each size."""
        return self._replace(
            width=max(self.width, 1.05 * other.width),
            arc=more_than(self.arc, other.arc),
            line=more_than(self.line, other.line),
        )

    def resolves(self, limit: RealLike, extent: RealLike, height: RealLike) -> Bool[Numeric, ""]:
        """Whether the nodes can follow the phases of such a scene at all. If not, two rules may
        agree on what is wrong."""
        xp = namespace(limit, extent, height)
        growth = xp.minimum(DEEPEST * limit, _GROWTH / self.extent) * extent
        along_arc = limit * (extent + height) / 4 + 2 * growth
        return (
            (growth <= 3 * _GROWTH)
            & (along_arc <= self.arc)
            & (self.width * extent <= 4 * self.line)
        )

    def along_axis(self, stack: Stack, width: RealLike | None = None) -> tuple[Numeric, Numeric]:
        """The nodes and dk beyond the guided limit. `width` replaces the planned one."""
        k, steps = _graded(stack.guided_limit(), self.width if width is None else width, self.line)
        if self.sharpness:
            steps = steps * window(unit_rule(self.line)[0] ** 2, self.sharpness)
        return k, steps

    def rule(self, stack: Stack, width: RealLike | None = None) -> Rule:
        return Rule.joined(_arc(stack, self.arc, self.extent), self.along_axis(stack, width))


@cache
def _extrapolating(count: int) -> tuple[Float[np.ndarray, " nodes"], Float[np.ndarray, " nodes"]]:
    """A rule on [_PLATEAU, 1] that integrates t⁻² and t⁻³ up to infinity, and whose weight is so
    smooth that it suppresses what oscillates."""
    s, weights = unit_rule(count)
    t, weights = _PLATEAU + (1 - _PLATEAU) * s, (1 - _PLATEAU) * weights
    step, bump = window(s, 8), np.cosh(8 * np.sqrt(4 * s * (1 - s))) - 1
    powers = np.array([[2], [3]])
    missing = _PLATEAU ** (1.0 - powers[:, 0]) / (powers[:, 0] - 1) - t**-powers @ (weights * step)
    bumps = np.stack([bump, bump * t], 1)
    return t, weights * (step + bumps @ np.linalg.solve((weights * t**-powers) @ bumps, missing))


@static_but("band")
class Tail(NamedTuple):
    """The static sizes of an integral to infinity, for a body with itself or with one it touches.

    Sharp boundaries leave an integrand that falls like 1/k² (Porod's law), which is extrapolated.
    """

    band: float
    """The last node times the extent, but for the guided limit."""
    arc: int
    inner: int
    outer: int

    @classmethod
    def planned(
        cls, between: Singularities, band: float, extent: float, height: float, decay: float
    ) -> "Tail":
        limit = between.limit
        end = 4 * limit + band / extent
        inner = _graded_nodes(between, _PLATEAU * end - limit, extent, decay)
        outer = 0.27 * (1 - _PLATEAU) * end * extent + 10 + between.nodes_for_modes(decay)
        arc = arc_nodes(between, extent, height, decay)
        return cls(band, arc, rounded_up(inner), rounded_up(outer))

    def beyond(self, other: "Tail") -> "Tail":
        """With more nodes than `other` in each part."""
        return Tail(self.band, *map(more_than, self[1:], other[1:]))

    def rule(self, stack: Stack, extent: RealLike) -> Rule:
        limit = stack.guided_limit()
        end, (t, weights) = 4 * limit + self.band / extent, _extrapolating(self.outer)
        inner = _graded(limit, _PLATEAU * end - limit, self.inner)
        return Rule.joined(_arc(stack, self.arc, extent), inner, (end * t, end * weights))
