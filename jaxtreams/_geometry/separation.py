"""Signed distances in the plane between points, rectangles, ellipses and star-shaped outlines.

Points of the plane are complex numbers here. Each array has a row for each pair, or one for all.

Between convex shapes, a negative distance is the shortest move that parts them. With an outline, it
is how deep the boundary, a corner or the axis of one shape lies within the other.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from jaxtyping import Complex, Float

from jaxtreams._execution import lax
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry.loops import between_polygons, from_polygon, joined
from jaxtreams._layered import HARMONICS, SAMPLES, fourier_analysis

Points = Complex[Numeric, "#pairs points"]
Reals = Float[Numeric, "#pairs points"]
Tree = TypeVar("Tree")

_GOLDEN = (math.sqrt(5) - 1) / 2
_RESOLVED = 1e-11
"""A search along a boundary ends when the angle is known this well."""
_STEP = 1e-5
"""The step in the angle from which the slopes on either side of a minimum are taken."""
_SPACING = 2 * np.pi / SAMPLES
_TERMS = 12
"""So many terms of a Taylor series give a ripple of order 48 to 4e-12 between two samples."""


def frozen(tree: Tree) -> Tree:
    """The same values, without their derivatives."""
    return lax.stop_gradient(tree) if is_traced(tree) else tree


def _parts(z: Points) -> tuple[Reals, Reals]:
    xp = namespace(z)
    return xp.real(z), xp.imag(z)


def _repeat(count: int, step: Callable[[Tree], Tree], state: Tree) -> Tree:
    if is_traced(state):
        return lax.fori_loop(0, count, lambda _, x: step(x), state)
    for _ in range(count):
        state = step(state)
    return state


def _lowest_angle(function: Callable[[Reals], Reals], samples: int, dips: int) -> Reals:
    """Where a periodic function is least. It must not carry derivatives.

    A golden-section search follows each of the lowest `dips` among the samples to its bottom, so
    that a dip may be far narrower than the samples are apart.
    """
    spacing = 2 * np.pi / samples
    values = function(spacing * np.arange(samples)[None])
    xp = namespace(values)
    is_dip = (values <= xp.roll(values, 1, -1)) & (values <= xp.roll(values, -1, -1))
    middle = spacing * xp.argsort(xp.where(is_dip, values, np.inf), -1)[:, :dips]

    def narrow(state: tuple[Reals, Reals, Reals]) -> tuple[Reals, Reals, Reals]:
        best, least, step = state
        value = function(best + step)
        better = value < least
        return (
            xp.where(better, best + step, best),
            xp.minimum(value, least),
            xp.where(better, step, -step) * _GOLDEN,
        )

    # The two first points divide the bracket middle ± spacing in the golden ratio.
    start, count = middle - _GOLDEN**3 * spacing, math.log(_RESOLVED / spacing, _GOLDEN)
    state = start, function(start), 0 * start + 2 * _GOLDEN**3 * spacing
    best, least, _ = _repeat(math.ceil(count), narrow, state)
    return xp.take_along_axis(best, xp.argmin(least, -1)[:, None], -1)


def _least(function: Callable[..., Reals], arguments: tuple, samples: int, dips: int) -> Reals:
    """The minimum of `function(angle, *arguments)`, with its first two derivatives."""
    fixed = frozen(arguments)
    angle = _lowest_angle(lambda x: function(x, *fixed), samples, dips)
    if not is_traced(arguments):
        return function(angle, *arguments)
    # The minimum may be a kink, which moves with the arguments. Either way, it changes as that
    # mixture of its two sides does in which their slopes cancel.
    xp, values = namespace(arguments), function(angle + _STEP * np.arange(-3, 4), *arguments)
    value, (near, mid, far) = frozen(values[:, 3:4]), (values[:, [3 - i, 3 + i]] for i in (1, 2, 3))
    # A parabola through each side gives its value at the minimum, and its rise over one step.
    sides, rises = 3 * (near - mid) + far, 4 * mid - 2.5 * near - 1.5 * far
    shares = xp.maximum(frozen(rises)[:, ::-1], 0) + 1e-100
    weights = shares / shares.sum(-1, keepdims=True)
    mixture = (weights * sides).sum(-1, keepdims=True)
    # A smooth minimum also slides downhill, which is of second order.
    slope = (weights * rises * np.array([-1, 1])).sum(-1, keepdims=True)
    bend = frozen(mid - near).sum(-1, keepdims=True) / 3
    slide = (slope - frozen(slope)) ** 2 / xp.where(bend > 1e-14 * abs(value), 2 * bend, np.inf)
    return value + (mixture - frozen(mixture)) - slide


class _Rectangle(NamedTuple):
    turn: Points
    """The direction of its first axis."""
    a: Reals
    b: Reals

    def support(self, u: Points) -> Reals:
        """How far the shape extends in the direction `u`."""
        x, y = _parts(u * self.turn.conj())
        return self.a * abs(x) + self.b * abs(y)

    def distance(self, points: Points) -> Reals:
        (x, y), xp = _parts(points * self.turn.conj()), namespace(self, points)
        x, y = abs(x) - self.a, abs(y) - self.b
        at_corner = (x > 0) & (y > 0)
        return xp.where(at_corner, xp.sqrt(xp.where(at_corner, x * x + y * y, 1)), xp.maximum(x, y))

    def corners(self) -> Points:
        return self.turn * (self.a * np.array([1, -1, -1, 1]) + self.b * np.repeat([1j, -1j], 2))


class _Ellipse(NamedTuple):
    turn: Points
    """The direction of its first axis."""
    a: Reals
    b: Reals

    def support(self, u: Points) -> Reals:
        """How far the shape extends in the direction `u`."""
        x, y = _parts(u * self.turn.conj())
        return ((self.a * x) ** 2 + (self.b * y) ** 2) ** 0.5

    def distance(self, points: Points) -> Reals:
        """Each step finds the nearest point on the circle of curvature at the one before."""
        xp, a, b = namespace(self, points), self.a, self.b
        x, y = map(abs, _parts(points * self.turn.conj()))

        def step(unit: Points) -> Points:
            cos, sin = _parts(unit)
            centre = (a * a - b * b) * (cos * cos * cos / a - 1j * sin * sin * sin / b)
            # The shift gives the centre of a circle a direction.
            ray = x + 1j * (y + 1e-14 * b) - centre
            foot = _parts(centre + ray / abs(ray) * abs(a * cos + 1j * b * sin - centre))
            unit = xp.maximum(foot[0] / a, 0) + 1j * xp.maximum(foot[1] / b, 0)
            return unit / abs(unit)

        cos, sin = _parts(_repeat(16, step, 0 * x + np.exp(0.25j * np.pi)))
        return (x * b * cos + y * a * sin - a * b) / abs(b * cos + 1j * a * sin)


class _Outline(NamedTuple):
    turn: Points
    """The direction from which its azimuth is counted."""
    taylor: Float[Numeric, " terms #pairs samples"]
    """The Taylor series of the radius about each sample."""
    samples: Points

    def _radii(self, angle: Reals, count: int) -> list[Reals]:
        """The radius and its derivatives by the azimuth, `count` ≤ 3 in all."""
        xp, rows = namespace(self, angle), np.arange(self.taylor.shape[1])[:, None]
        nearest = xp.floor(frozen(angle) / _SPACING)
        shift, index = angle - (nearest + 0.5) * _SPACING, nearest.astype(int) % SAMPLES
        terms = xp.take(self.taylor.reshape(_TERMS, -1), index + SAMPLES * rows, 1)
        sums = [terms[-1]] + [0 * shift] * (count - 1)
        for term in terms[-2::-1]:
            sums = [x * shift + lower for x, lower in zip(sums, [term, *sums], strict=False)]
        return [x * math.factorial(order) for order, x in enumerate(sums)]

    def boundary(self, angle: Reals) -> Points:
        return self.turn * namespace(angle).exp(1j * angle) * self._radii(angle, 1)[0]

    def distance(self, points: Points, starts: list[Reals] | None = None) -> Reals:
        """By Newton's method from the azimuths `starts`. By default these are that of the nearest
        sample and that of the point, which is the better one beside a steep flank."""
        xp, local = namespace(self, points), points * self.turn.conj()
        outline, fixed = frozen((self, local))
        azimuth = xp.angle(fixed)
        inside = abs(fixed) < outline._radii(azimuth, 1)[0]  # noqa: SLF001
        if starts is None:
            samples = outline.samples * outline.turn.conj()
            rows = xp.stack([*_parts(fixed), xp.ones(fixed.shape)], -1)
            columns = xp.stack([*_parts(-2 * samples), abs(samples) ** 2], -2)
            squares = rows @ columns
            nearest = xp.argmin(squares, -1)
            starts = [_SPACING * (nearest + 0.5), azimuth]
            if points.shape[1] < SAMPLES:
                # Another wall may be nearer between its samples. A mere scan need not know.
                beside = (np.arange(SAMPLES) - nearest[..., None] + 1) % SAMPLES <= 2
                starts.append(_SPACING * (xp.argmin(xp.where(beside, np.inf, squares), -1) + 0.5))
        targets = xp.tile(local, len(starts))

        def measured(angle: Reals) -> tuple[Points, Points, Reals]:
            radius, slope, bend = self._radii(angle, 3)
            ray, tangent = targets * xp.exp(-1j * angle) - radius, slope + 1j * radius
            speed = slope * slope + radius * radius
            curvature = speed - ray.real * (bend - radius) - 2 * ray.imag * slope
            step = (ray * tangent.conj()).real / xp.maximum(curvature, 1e-3 * speed)
            return ray, tangent, angle + xp.clip(step, -_SPACING, _SPACING)

        angles = _repeat(4, lambda x: measured(x)[2], xp.concatenate(starts, -1))
        ray, tangent, _ = measured(angles)
        # A length has no derivative where it vanishes, but the part along the normal has.
        normal = xp.imag(tangent * ray.conj()) / abs(tangent)
        lengths = abs(ray)
        signed = xp.where(xp.tile(inside, len(starts)), -lengths, lengths)
        signed = xp.where(lengths < 1e-9 * abs(tangent), normal, signed)
        signed = signed.reshape(len(signed), len(starts), -1)
        return xp.take_along_axis(signed, xp.argmin(abs(signed), 1)[:, None], 1)[:, 0]


_Figure = _Rectangle | _Ellipse | _Outline


def _taylor(radii: Float[Numeric, "#pairs samples"]) -> Float[Numeric, " terms #pairs samples"]:
    """These series cost far less to sum than the Fourier series that they come from."""
    orders, powers = np.arange(HARMONICS + 1), np.arange(_TERMS)[:, None, None]
    factors = (1j * orders) ** powers / np.cumprod(np.maximum(powers, 1), 0)
    synthesis = fourier_analysis().T.conj() / abs(fourier_analysis()[:1].T)
    return ((radii @ fourier_analysis() * factors) @ synthesis).real


def _figure(corners: Float[Numeric, "#pairs corners 2"]) -> _Figure:
    """The shape that `Envelope.corners` stand for."""
    z, count = corners[..., 0] + 1j * corners[..., 1], corners.shape[1]
    if count == SAMPLES:
        turn = z[:, :1] / abs(z[:, :1]) * np.exp(-1j * np.pi / SAMPLES)
        return _Outline(turn, _taylor(abs(z)), z)
    if count == 4:
        a, b = (z[:, :1] - z[:, 1:2]) / 2, (z[:, 1:2] - z[:, 2:3]) / 2
        return _Rectangle(a / abs(a), abs(a), abs(b))
    a, b = z[:, :1], z[:, count // 4, None]
    return _Ellipse(a / abs(a), abs(a), abs(b))


def _between_rectangles(first: _Rectangle, second: _Rectangle, offset: Points) -> Reals:
    """They overlap unless a side of one separates them. If one does, a corner is nearest."""
    xp, sides, corners = namespace(first, second, offset), [], []
    for own, other, place in (first, second, offset), (second, first, -offset):
        u = own.turn * np.array([1, 1j])
        sides.append((abs(xp.real(place * u.conj())) - own.support(u) - other.support(u)).max(-1))
        corners.append(other.distance(own.corners() + place).min(-1))
    across = xp.maximum(*sides)
    return xp.where(across > 0, xp.minimum(*corners), across)[:, None]


def _overlap_along(
    angle: Reals, first: _Rectangle | _Ellipse, second: _Rectangle | _Ellipse, offset: Points
) -> Reals:
    """By how much the projections of two convex shapes on one direction overlap."""
    u = namespace(angle).exp(1j * angle)
    return first.support(u) + second.support(u) - (offset * u.conj()).real


def _from_boundary(angle: Reals, outline: _Outline, other: _Figure, offset: Points) -> Reals:
    return other.distance(outline.boundary(angle) + offset)


def _from_outline(outline: _Outline, other: _Figure, offset: Points) -> Reals:
    """The outline lies at `offset`. The axis of the other tells if the outline covers it."""
    xp, probes = namespace(outline, other, offset), -offset
    if isinstance(other, _Rectangle):
        probes = xp.concatenate([probes, other.corners() - offset], -1)
    walked = _least(_from_boundary, (outline, other, offset), 2 * SAMPLES, 8)
    return xp.minimum(walked, outline.distance(probes).min(-1, keepdims=True))


def _between_outlines(
    first: Float[Numeric, "#pairs samples 2"],
    second: Float[Numeric, "#pairs samples 2"],
    offset: Points,
) -> Float[Numeric, " pairs"]:
    """Along both, since the samples of a large outline could step over the teeth of a small one."""
    xp = namespace(first, second, offset)
    both = [xp.broadcast_to(x, (len(offset), SAMPLES, 2)) for x in (first, second)]
    walked, other = _figure(xp.concatenate(both)), _figure(xp.concatenate(both[::-1]))
    assert isinstance(walked, _Outline)
    return _from_outline(walked, other, xp.concatenate([offset, -offset])).reshape(2, -1).min(0)


def _from_point(figure: _Figure, point: Points) -> Reals:
    if not isinstance(figure, _Outline):
        return figure.distance(point)
    outline, fixed = frozen((figure, point))
    start = _lowest_angle(lambda x: abs(outline.boundary(x) - fixed), 4 * SAMPLES, 8)
    return figure.distance(point, [start])


def _beside_polygon(
    edges: Float[Numeric, "#pairs edges 2 2"], other: Numeric, offsets: Float[Numeric, "pairs 2"]
) -> Float[Numeric, " pairs"]:
    """A curve counts as the polygon of its corners."""
    edges = edges + offsets[:, None, None]
    other = namespace(other).broadcast_to(other, (len(edges), *other.shape[1:]))
    if other.shape[1] == 1:
        return from_polygon(other, edges)
    return between_polygons(edges, other if other.ndim == 4 else joined([other]))


def separation(
    first: Float[Numeric, "#pairs corners 2"],
    second: Float[Numeric, "#pairs others 2"],
    offsets: Float[Numeric, "pairs 2"],
) -> Float[Numeric, " pairs"]:
    """The signed distance between two `Envelope.corners`, of which the first lie at `offsets`."""
    if (first.ndim, first.shape[1]) < (second.ndim, second.shape[1]):
        return separation(second, first, -offsets)
    if first.ndim == 4:
        return _beside_polygon(first, second, offsets)
    offset = offsets[:, :1] + 1j * offsets[:, 1:]
    if first.shape[1] == 1:
        return abs(offset)[:, 0]
    if second.shape[1] == SAMPLES:
        return _between_outlines(first, second, offset)
    a = _figure(first)
    if second.shape[1] == 1:
        return _from_point(a, -offset)[:, 0]
    b = _figure(second)
    if isinstance(a, _Outline):
        return _from_outline(a, b, offset)[:, 0]
    if isinstance(a, _Rectangle) and isinstance(b, _Rectangle):
        return _between_rectangles(a, b, offset)[:, 0]
    # However few directions part two convex shapes, the overlap grows for over 45° to either
    # side of them. So they always show as a dip among the samples.
    return -_least(_overlap_along, (a, b, offset), 64, 4)[:, 0]


def workload(first: Numeric, second: Numeric) -> int:
    """About how many numbers `separation` holds for one pair of these `Envelope.corners`."""
    least, most = sorted((first.shape[1], second.shape[1]))
    if max(first.ndim, second.ndim) == 4:
        return 4 * least * most
    if most == SAMPLES:
        return 2**14 if least == SAMPLES else 2048
    return 4 if least == 1 else 16 if most == 4 else 64


def radial_bounds(corners: Float[Numeric, "n corners 2"]) -> tuple[Numeric, Numeric]:
    """The radii of a circle within each shape and of one around it, both about its axis."""
    xp, radii = namespace(corners), (corners * corners).sum(-1) ** 0.5
    if corners.ndim == 4:
        # A polygon need not hold its axis.
        return -radii.max((1, 2)), radii.max((1, 2))
    if corners.shape[1] == 4:
        sides = ((corners[:, :2] - corners[:, 1:3]) ** 2).sum(-1) ** 0.5
        return sides.min(-1) / 2, radii.max(-1)
    bulge = 0
    if corners.shape[1] == SAMPLES:
        # Twice what a parabola through three samples rises between them.
        bulge = abs(xp.roll(radii, 1, -1) + xp.roll(radii, -1, -1) - 2 * radii).max(-1) / 4
    return radii.min(-1) - bulge, radii.max(-1) + bulge
