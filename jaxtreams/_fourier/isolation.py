"""A finite pattern in a periodic box, without its images.

The Green function is split by a smooth step in k. The part above the step is of short range, and
does not reach across the margin of the box: it is summed over the orders, as on a lattice. The part
below is a Sommerfeld integral over k_x and k_y, each on a path that passes the poles and branch
points. A window that is 1 on the pattern takes the orders to those nodes, and back.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import inverse
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier.box import Box
from jaxtreams._fourier.coefficients import sinc
from jaxtreams._fourier.green import Field, Green, Slab
from jaxtreams._fourier.mirrors import Mirrors, Sector, Separable, kept_places
from jaxtreams._layered import Stack, Waves, rounded_up

_EASING = 1.5
"""The nodes of a path over which its step grows by the factor e."""
_FLATTEST, _STEEPEST = 4, 28
"""The range of the order of the step in k."""


def _path(
    least: float, limit: float, end: float, span: float, height: float, decay: float
) -> Complex[np.ndarray, "2 nodes"]:
    """k and dk/2π along one axis, for the trapezoidal rule, up to `end`. The integrand holds
    distances up to `span`; below `limit` it has poles and branch points, none below `least`."""
    far = 2 * np.pi / span
    near = 2 * np.pi / (span + 2 * height + 3.3 * decay / least)
    turn = limit / near + _EASING * (math.log(far / near) + 2)
    count = rounded_up(turn + max(end - turn * near, 0) / far, 8)
    s = np.arange(-count, count) + 0.5
    up, down = ((x - turn) / _EASING for x in (s, -s))
    t = near * s + (far - near) * _EASING * (np.logaddexp(0, up) - np.logaddexp(0, down))
    dt = near + (far - near) * (scipy.special.expit(up) + scipy.special.expit(down))
    # The aliases of the rule fall by exp(−2π·depth/near). Beyond the poles, the path returns.
    depth, bend = decay * near / (2 * np.pi), np.tanh(2 * t / least)
    fading = np.exp(-((s / (2.2 * turn)) ** 4))
    slope = 2 / least * (1 - bend * bend) * dt - 4 * bend * s**3 / (2.2 * turn) ** 4
    return np.stack(
        [t - 1j * depth * bend * fading, (dt - 1j * depth * slope * fading) / 2 / np.pi]
    )


@static_but("centre", "sizes", "margin", "scale", "limit", "paths")
class Isolation(NamedTuple):
    """The box around a finite pattern, and the rule of the Sommerfeld integral."""

    centre: Float[Numeric, "2"]
    sizes: Float[Numeric, "2"]
    """Of the box. The pattern leaves half the `margin` free at each side."""
    margin: float
    scale: float
    """The step is Q(`order`, k²/`scale`), the regularised incomplete gamma function."""
    limit: float
    """Below this wave number, which lies beyond all poles, the step is 1."""
    paths: tuple[Complex[Numeric, "2 _x"], Complex[Numeric, "2 _y"]]
    order: int
    decay: float

    @staticmethod
    def least_band(limit: float, decay: float) -> float:
        """The wave number up to which the orders must reach."""
        low, high = _quantiles(_STEEPEST, decay)
        return limit * math.sqrt(high / low) / 0.8

    @classmethod
    def around(
        cls,
        centre: Sequence[float],
        sizes: Sequence[float],
        band: float,
        limit: float,
        decay: float,
    ) -> "Isolation":
        """For a pattern of these `sizes`, and orders up to the wave number `band`; no paths yet."""
        order = _FLATTEST
        while True:
            low, high = _quantiles(order, decay)
            scale = (0.8 * band) ** 2 / high
            if scale * low >= limit**2 or order == _STEEPEST:
                break
            order += 4
        margin = 2 * math.sqrt(2 * decay / scale)
        paths = np.zeros((2, 0), complex), np.zeros((2, 0), complex)
        box = np.array(sizes) + margin
        return cls(np.array(centre), box, margin, scale, limit, paths, order, decay)

    def reaching(self, least: float, distances: Sequence[float], height: float) -> "Isolation":
        """With paths for points up to these distances from the centre along x and y."""
        end = math.sqrt(self.scale * _quantiles(self.order, self.decay)[1])
        x, y = (
            _path(least, self.limit, end, 1.1 * max(size, size / 2 + own), height, self.decay)
            for size, own in zip(self.sizes, distances, strict=True)
        )
        return self._replace(paths=(x, y))

    def box(self, half: tuple[int, int]) -> Box:
        return Box(self.sizes * np.eye(2), half)

    def step(self, square: Inexact[Array, " q"]) -> Inexact[Array, " q"]:
        """The share of a wave of this k² that is of long range."""
        x, total = square / self.scale, 1.0
        for n in range(self.order - 1, 0, -1):
            total = 1 + total * x / n
        return total * jnp.exp(-x)

    def blur(self) -> Float[Numeric, ""] | float:
        """The window is the box, blurred by a Gaussian of this standard deviation."""
        return self.margin / (2 * math.sqrt(2 * self.decay - 3))

    def windows(
        self, half: tuple[int, int], kx: Inexact[Numeric, " m"], ky: Inexact[Numeric, " n"]
    ) -> tuple[Inexact[Array, "m _x"], Inexact[Array, "n _y"]]:
        """For each axis, the coefficients of the window times exp(ikx), with x from the centre."""

        def table(k: Numeric, size: Numeric, half: int) -> Array:
            differences = jnp.asarray(k[:, None] - np.arange(-half, half + 1) * (2 * np.pi / size))
            return sinc(differences * size / 2) * jnp.exp(-((self.blur() * differences) ** 2) / 2)

        return table(kx, self.sizes[0], half[0]), table(ky, self.sizes[1], half[1])

    def to_orders(
        self, half: tuple[int, int], vectors: Inexact[Array, "q 2"], field: Complex[Array, "3 v q"]
    ) -> Complex[Array, "3 v orders"]:
        """The sum of plane waves with these wave vectors, and this `field` at the origin."""
        x, y = self.windows(half, vectors[:, 0], vectors[:, 1])
        field = field * jnp.exp(1j * (vectors @ self.centre))
        return ((field[:, :, None] * x.T) @ (y + 0j)).reshape(*field.shape[:2], -1)

    def transform(
        self, half: tuple[int, int], vectors: Inexact[Array, "q 2"], field: Complex[Array, "3 v n"]
    ) -> Complex[Array, "3 v q"]:
        """The Fourier transform of a field on the pattern, at any wave vectors."""
        x, y = self.windows(half, vectors[:, 0], vectors[:, 1])
        rows = (field.reshape(-1, y.shape[1]) @ (y.T + 0j)).reshape(*field.shape[:2], -1, len(y))
        phases = jnp.exp(-1j * (vectors @ self.centre))
        return (rows * x.T).sum(2) * (phases * self.sizes[0] * self.sizes[1])


def _quantiles(order: int, decay: float) -> tuple[float, float]:
    """The x between which Q(`order`, x) falls, but for exp(−`decay`) at each end."""
    rest = math.exp(-decay)
    return float(scipy.special.gammaincinv(order, rest)), float(
        scipy.special.gammainccinv(order, rest)
    )


class Nodes(NamedTuple):
    """The plane waves of one part of the Green function: it is the sum with these weights."""

    k: Inexact[Array, " q"]
    u: Inexact[Array, "q 2"]
    weights: Inexact[Array, " q"]
    vectors: Inexact[Array, "q 2"]

    @classmethod
    def of_short_range(cls, isolation: Isolation, box: Box) -> "Nodes":
        """The orders of the box. Those that have no weight are moved beyond the poles."""
        vectors = jnp.asarray(box.orders() @ box.reciprocal)
        square = (vectors * vectors).sum(-1)
        is_used = square > isolation.limit**2
        k = jnp.sqrt(jnp.where(is_used, square, 4 * isolation.limit**2))
        weights = jnp.where(is_used, 1 - isolation.step(square), 0) / box.area
        return cls(
            k, jnp.where(is_used[:, None], vectors / k[:, None], np.eye(2)[0]), weights, vectors
        )

    def faded(self, box: Box) -> "Nodes":
        """For the orders of `box`."""
        return self._replace(weights=self.weights * box.fading())

    @classmethod
    def of_long_range(cls, isolation: Isolation) -> "Nodes":
        (kx, dx), (ky, dy) = map(jnp.asarray, isolation.paths)
        vectors = jnp.stack(jnp.broadcast_arrays(kx[:, None], ky), -1).reshape(-1, 2)
        square = (vectors * vectors).sum(-1)
        k, weights = jnp.sqrt(square), (dx[:, None] * dy).ravel() * isolation.step(square)
        return cls(k, vectors * inverse(k)[:, None], weights, vectors)


def to_nodes(isolation: Isolation, half: tuple[int, int]) -> Separable:
    """From the orders of the box to the nodes of the long range, about the centre. Its transpose
    leads back."""
    x, y = isolation.windows(half, isolation.paths[0][0], isolation.paths[1][0])
    return Separable(x[None], y[None])


class IsolatedGreen(NamedTuple):
    """k0² G between the orders of the box, without the images."""

    short: Green
    long: Green
    windows: Separable

    @classmethod
    def of(
        cls, stack: Stack, slabs: Sequence[Slab], isolation: Isolation, box: Box, mirrors: Mirrors
    ) -> "IsolatedGreen":
        """On the waves that the mirrors keep."""

        def part(nodes: Nodes, shape: tuple[int, int]) -> Green:
            k, u, weights, _ = (take(x, kept_places(shape, mirrors), 0) for x in nodes)
            return Green.of(Waves.of(stack, k), u, slabs, weights * box.area)

        x, y = windows = to_nodes(isolation, box.half)
        short = part(Nodes.of_short_range(isolation, box), box.shape)
        return cls(short, part(Nodes.of_long_range(isolation), (x.shape[1], y.shape[1])), windows)

    def kept(self, shape: tuple[int, int], mirrors: Mirrors) -> "IsolatedGreen":
        nodes = self.windows.x.shape[1], self.windows.y.shape[1]
        return self._replace(
            short=self.short.kept(shape, mirrors), long=self.long.kept(nodes, mirrors)
        )

    def within(self, sector: Sector) -> "IsolatedGreen":
        return self._replace(windows=sector.folded(self.windows))

    def transposed(self) -> "IsolatedGreen":
        return self._replace(short=self.short.transposed(), long=self.long.transposed())

    def apply(self, polarisation: Field) -> Field:
        far = self.long.apply(self.windows.of_rows(polarisation))
        return self.short.apply(polarisation) + self.windows.transposed().of_rows(far)


def damped_green(stack: Stack, slabs: Sequence[Slab], box: Box, mirrors: Mirrors) -> Green:
    """That of the box as a lattice, whose waves fade before they reach the next image."""
    vectors = jnp.asarray(box.orders()[kept_places(box.shape, mirrors)] @ box.reciprocal)
    k = jnp.sqrt((vectors * vectors).sum(-1))
    u = jnp.where(k[:, None] > 0, vectors / jnp.where(k > 0, k, 1)[:, None], np.eye(2)[0])
    damping = jnp.minimum(3 / jnp.sqrt(box.area), 0.3 * stack.least_k())
    return Green.of(Waves.of(stack, k - 1j * damping * jnp.tanh(k / stack.least_k())), u, slabs)
