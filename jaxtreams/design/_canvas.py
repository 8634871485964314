"""From the unknowns of a free form to its density: filter, projection, and the smallest features.

Lengths are in pixels. All maps lie on a torus; a border that is not periodic has a void margin.
"""

from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int
from scipy import ndimage

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams.design._features import Map, Mask, Rules, cone, convolved, spectrum_on

Pixels = TypeVar("Pixels", np.ndarray, Array)

_SMOOTHING = 0.55
"""The distance from a wall within which a pixel is grey."""
_LEAST_RADIUS = 2.0
_BEND, _STRIDE = 0.7, 3.0
"""A wall bends over this share of the smallest feature. A shift of unit length moves a piece of it
by about so many pixels."""
_VOID_SIDE = 0.1
"""See `Canvas.gains`: this is 1/(1 + r) for a ratio of permittivities r = 9."""


def _differences(level: Array) -> tuple[Float[Array, "2 m n"], Float[Array, "2 m n"]]:
    """From the pixel before and to the pixel after, along each axis."""
    before, after = (jnp.stack([jnp.roll(level, way, i) for i in (0, 1)]) for way in (1, -1))
    return level - before, after - level


def _share_above(level: Array) -> tuple[Array, Array]:
    """The share of each pixel with a positive level, and how far the level changes within it."""
    before, after = _differences(level)
    reach = _SMOOTHING * jnp.sqrt(((before + after) ** 2).sum(0) / 4 + 1e-20)
    x = jnp.clip(level / reach, -1, 1)
    return jnp.clip(0.5 + x * (15 - 10 * x**2 + 3 * x**4) / 16, 0, 1), reach


def _projected(level: Array, steepness: Array) -> Array:
    """The subpixel-smoothed projection of Hammond et al., Opt. Express 33, 33620 (2025).

    It stays differentiable as the steepness grows without bound, and then becomes `_share_above`.
    """

    def step(x: Array) -> Array:
        return 0.5 + jnp.tanh(steepness * x) / (2 * jnp.tanh(steepness / 2))

    fill, reach = _share_above(level)
    mixed = (1 - fill) * step(level - reach * fill) + fill * step(level + reach * (1 - fill))
    return jnp.clip(mixed, 0, 1)


class Canvas:
    """There is one unknown for each set of pixels that the symmetries join.

    Walls are where a *level* is zero. At first that is a filtered map of unknowns from 0 to 1, less
    ½. Later it is the distance from the walls of a binary map, which the unknowns shift.
    """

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
        self._filter = spectrum_on(void.shape, cone(self._radius))
        bend = cone(max(_BEND * self._radius, _LEAST_RADIUS))
        self._bend = spectrum_on(void.shape, _STRIDE * bend / np.linalg.norm(bend))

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

    def level(self, unknowns: Numeric) -> Numeric:
        xp, pixels = namespace(unknowns), self._with_fixed(unknowns[self.rules.orbits])
        return xp.fft.irfft2(xp.fft.rfft2(pixels) * self._filter, pixels.shape) - 0.5

    def distances(self, solid: Mask) -> Map:
        """From the nearest wall, negative in the void, and smooth along the steps of a raster."""
        reach = int(self._radius)
        tiled, depth = np.pad(solid, reach, "wrap"), np.zeros(solid.shape)
        for sign, own in (1, tiled), (-1, ~tiled):
            far = np.full(own.shape, reach) if own.all() else ndimage.distance_transform_edt(own)
            depth += (
                sign * np.clip(np.asarray(far) - 0.5, 0, reach - 0.5)[reach:-reach, reach:-reach]
            )
        return convolved(depth, spectrum_on(solid.shape, cone(2)))

    def shifted(self, level: Numeric, shifts: Numeric) -> Numeric:
        xp, pixels = namespace(level, shifts), shifts[self.rules.orbits] * self._is_free
        return level + xp.fft.irfft2(xp.fft.rfft2(pixels) * self._bend, pixels.shape)

    def fill(self, level: Array) -> Array:
        return jnp.asarray(self._with_fixed(_share_above(level)[0]))

    def grey(self, unknowns: Array, steepness: Array) -> tuple[Array, Float[Array, ""]]:
        """The fill, and a penalty for features that are too small.

        On the crest of a feature that is wide enough, the level is far from zero: Zhou et al.,
        Comput. Methods Appl. Mech. Eng. 293, 266 (2015). The constants are those of Arrieta,
        Romano and Johnson, arXiv:2507.16108.
        """
        level = jnp.asarray(self.level(unknowns))
        density = jnp.asarray(self._with_fixed(_projected(level, steepness)))
        # This square of the slope vanishes on a crest even if that runs between two pixels.
        before, after = _differences(level)
        crests = jnp.exp(-64 * self._radius**2 * jnp.maximum(before * after, 0).sum(0))
        depth, height = ((width / self._radius) ** 2 / 4 for width in self.widths)
        lacks = density * jnp.minimum(level - height, 0) ** 2
        lacks += (1 - density) * jnp.minimum(-depth - level, 0) ** 2
        return density, self.cropped(crests * lacks).mean()

    def binary(self, level: Map) -> Mask | None:
        """The nearest map that obeys the rules, if one is found."""
        # Rounding must not break the symmetry.
        shared = np.zeros(self.count + 1)
        shared[self.rules.orbits] = level
        level = shared[self.rules.orbits]
        sureness = abs(level) / (abs(level[self._is_free]).mean() + 1e-300)
        return self.rules.repaired(np.asarray(self._with_fixed(level > 0)), 0.05 + sureness)

    def gains(self, solid: Mask, slope: np.ndarray) -> Float[np.ndarray, " unknowns"]:
        """By how much the loss should fall if the pixels of an unknown, beside a wall, are flipped.

        The loss is linear in ε for the field along a wall, and in 1/ε for that across it. So the
        slope at a pixel is no guide to a whole flip. But a mean of the slopes on both sides of the
        wall is, in which the void side has the weight 1/(1 + r).
        """
        slope = np.pad(slope.reshape(self._grid), self._margins)
        is_inside = self.rules.orbits >= 0
        near = spectrum_on(solid.shape, cone(1.6))

        def on_side(side: Mask) -> Map:
            weights = np.maximum(convolved(side & is_inside, near), 1e-9)
            return np.where(side, slope, convolved(slope * side, near) / weights)

        secant = _VOID_SIDE * on_side(~solid) + (1 - _VOID_SIDE) * on_side(solid)
        # Only a pixel in a corner is flipped, so that the walls stay smooth.
        others = sum(np.roll(solid, way, axis) != solid for way in (1, -1) for axis in (0, 1))
        may_flip = (others >= len(self.shape)) & self._is_free
        gains = np.where(solid, secant, -secant)
        return np.bincount(self.rules.orbits[may_flip], gains[may_flip], self.count)
