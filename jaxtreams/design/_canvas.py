"""From the unknowns of a free form to its density: filter, projection, and the smallest features.

Lengths are in pixels. All maps lie on a torus; a border that is not periodic has a void margin.
"""

from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams.design._features import Map, Mask, Rules, beside, convolved, spectrum_on

Pixels = TypeVar("Pixels", np.ndarray, Array)

_SMOOTHING = 0.55
"""The distance from a wall within which a pixel is grey."""
_LEAST_RADIUS = 2.0
_VOID_SIDE = 0.1
"""See `Canvas.gains`: this is 1/(1 + r) for a ratio of permittivities r = 9."""


def _cone(radius: float) -> np.ndarray:
    x = np.arange(-int(radius), int(radius) + 1)
    cone = np.maximum(radius - np.hypot(x[:, None], x), 0)
    return cone / cone.sum()


def _differences(level: Array) -> tuple[Float[Array, "2 m n"], Float[Array, "2 m n"]]:
    """From the pixel before and to the pixel after, along each axis."""
    before, after = (jnp.stack([jnp.roll(level, way, i) for i in (0, 1)]) for way in (1, -1))
    return level - before, after - level


def _projected(level: Array, steepness: Array) -> Array:
    """The subpixel-smoothed projection of Hammond et al., Opt. Express 33, 33620 (2025).

    It stays differentiable as the steepness grows without bound: a wall then moves through pixels.
    """

    def step(x: Array) -> Array:
        return 0.5 + jnp.tanh(steepness * (x - 0.5)) / (2 * jnp.tanh(steepness / 2))

    before, after = _differences(level)
    reach = _SMOOTHING * jnp.sqrt(((before + after) ** 2).sum(0) / 4 + 1e-20)
    x = jnp.clip((level - 0.5) / reach, -1, 1)
    fill = 0.5 + x * (15 - 10 * x**2 + 3 * x**4) / 16
    mixed = (1 - fill) * step(level - reach * fill) + fill * step(level + reach * (1 - fill))
    return jnp.clip(mixed, 0, 1)


class Canvas:
    """The unknowns are one number from 0 to 1 for each set of pixels that the symmetries join."""

    def __init__(
        self,
        shape: tuple[int, ...],
        widths: tuple[int, int],
        wraps: Bool[np.ndarray, "2"],
        fixed: tuple[Mask, Mask],
        orbits: Int[np.ndarray, "m n"],
        value: np.ndarray | None,
    ) -> None:
        self.shape, self.widths, self.wraps, self._grid = shape, widths, wraps, orbits.shape
        self._radius = max(*widths, _LEAST_RADIUS)
        self._margins = [(0, 0 if x else 2 * int(self._radius)) for x in wraps]
        orbits = np.unique(orbits, return_inverse=True)[1].reshape(orbits.shape)
        self.count = int(orbits.max()) + 1
        self.start = None
        if value is not None:
            self.start = np.bincount(orbits.ravel(), value.ravel()) / np.bincount(orbits.ravel())
        void = np.pad(fixed[0], self._margins, constant_values=True)
        solid = np.pad(fixed[1], self._margins)
        self.rules = Rules(widths, (void, solid), np.pad(orbits, self._margins, constant_values=-1))
        self._is_free = ~(void | solid)
        self._filter = spectrum_on(void.shape, _cone(self._radius))

    def cropped(self, pixels: Pixels) -> Pixels:
        return pixels[: self._grid[0], : self._grid[1]].reshape(self.shape)

    def random(self, generator: np.random.Generator) -> Float[np.ndarray, " unknowns"]:
        """Grey blobs, about as large as the smallest feature."""
        orbits = self.rules.orbits
        noise = convolved(generator.normal(size=self.count)[orbits], self._filter)
        unknowns = np.zeros(self.count)
        unknowns[orbits[self._is_free]] = noise[self._is_free]
        return np.clip(0.5 + 0.2 * unknowns / np.sqrt((noise**2).mean()), 0, 1)

    def _with_fixed(self, pixels: Numeric) -> Numeric:
        return pixels * self._is_free + self.rules.fixed[1]

    def _level(self, unknowns: Numeric) -> Numeric:
        """The filtered map. The walls are where it is ½."""
        xp, pixels = namespace(unknowns), self._with_fixed(unknowns[self.rules.orbits])
        return xp.fft.irfft2(xp.fft.rfft2(pixels) * self._filter, pixels.shape)

    def grey(self, unknowns: Array, steepness: Array) -> tuple[Array, Float[Array, ""]]:
        """The density, and a penalty for features that are too small.

        On the crest of a feature that is wide enough, the filtered map is far from ½: Zhou et al.,
        Comput. Methods Appl. Mech. Eng. 293, 266 (2015). The constants are those of Arrieta,
        Romano and Johnson, arXiv:2507.16108.
        """
        level = jnp.asarray(self._level(unknowns))
        density = jnp.asarray(self._with_fixed(_projected(level, steepness)))
        # This square of the slope vanishes on a crest even if that runs between two pixels.
        before, after = _differences(level)
        crests = jnp.exp(-64 * self._radius**2 * jnp.maximum(before * after, 0).sum(0))
        depth, height = ((width / self._radius) ** 2 / 4 for width in self.widths)
        lacks = density * jnp.minimum(level - 0.5 - height, 0) ** 2
        lacks += (1 - density) * jnp.minimum(0.5 - depth - level, 0) ** 2
        return self.cropped(density), self.cropped(crests * lacks).mean()

    def binary(self, unknowns: Float[np.ndarray, " unknowns"]) -> Mask | None:
        """The nearest map that obeys the rules, if one is found."""
        level = np.asarray(self._level(unknowns))
        # Rounding must not break the symmetry.
        shared = np.zeros(self.count + 1)
        shared[self.rules.orbits] = level
        level = shared[self.rules.orbits]
        solid = np.asarray(self._with_fixed(level > 0.5))
        return self.rules.repaired(solid, 0.2 + self._radius * abs(level - 0.5))

    def gains(self, solid: Mask, slope: np.ndarray) -> Float[np.ndarray, " unknowns"]:
        """By how much the loss should fall if the pixels of an unknown, beside a wall, are flipped.

        The loss is linear in ε for the field along a wall, and in 1/ε for that across it. So the
        slope at a pixel is no guide to a whole flip. But a mean of the slopes on both sides of the
        wall is, in which the void side has the weight 1/(1 + r).
        """
        slope = np.pad(slope.reshape(self._grid), self._margins)
        is_inside = self.rules.orbits >= 0
        near = spectrum_on(solid.shape, _cone(1.6))

        def on_side(side: Mask) -> Map:
            weights = np.maximum(convolved(side & is_inside, near), 1e-9)
            return np.where(side, slope, convolved(slope * side, near) / weights)

        secant = _VOID_SIDE * on_side(~solid) + (1 - _VOID_SIDE) * on_side(solid)
        may_flip = beside(solid) & beside(~solid) & self._is_free
        gains = np.where(solid, secant, -secant)
        return np.bincount(self.rules.orbits[may_flip], gains[may_flip], self.count)
