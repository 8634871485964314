"""The smallest features of a binary map on a torus: where they are too small, and their repair.

The measure is that of Chen et al., J. Opt. Soc. Am. B 41, A161 (2024), and of their `imageruler`:
a round brush must be able to paint all solid pixels without touching a void one, and the reverse.
Single pixels on the edge of a large feature are excused, since a raster cannot avoid them.
"""

from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Complex, Float, Int
from scipy import fft, ndimage

Mask: TypeAlias = Bool[np.ndarray, "m n"]
Map: TypeAlias = Float[np.ndarray, "m n"]

_MOST_STROKES = 1000
_FILLED = 0.6
"""A brush may cover a pixel that is filled so far."""
_RING = (0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0)


def cone(radius: float) -> np.ndarray:
    x = np.arange(-int(radius), int(radius) + 1)
    heights = np.maximum(radius - np.hypot(x[:, None], x), 0)
    return heights / heights.sum()


def spectrum_on(shape: tuple[int, ...], stencil: np.ndarray) -> Complex[np.ndarray, "m q"]:
    """The real Fourier transform of a stencil whose middle is put on the first pixel of a torus."""
    wrapped = np.zeros(shape)
    i, j = (np.arange(n) - n // 2 for n in stencil.shape)
    np.add.at(wrapped, (i[:, None] % shape[0], j % shape[1]), stencil)
    return np.asarray(fft.rfft2(wrapped))


def convolved(values: np.ndarray, spectrum: Complex[np.ndarray, "m q"]) -> Map:
    return np.asarray(fft.irfft2(np.asarray(fft.rfft2(values * 1.0)) * spectrum, values.shape))


def beside(mask: Mask, diagonally: bool = False) -> Mask:
    """The pixels of `mask` and their four neighbours, or their eight."""
    rows = mask | np.roll(mask, 1, 0) | np.roll(mask, -1, 0)
    sideways = rows if diagonally else mask
    return rows | np.roll(sideways, 1, 1) | np.roll(sideways, -1, 1)


def _edges(mask: Mask) -> Mask:
    """The pixels of `mask` that have three neighbours in a row outside it: a side or a corner."""
    (m, n), outside = mask.shape, np.pad(~mask, 1, "wrap")
    ring = [outside[i : i + m, j : j + n] for i, j in _RING]
    return mask & np.any([ring[i - 2] & ring[i - 1] & ring[i] for i in range(8)], 0)


class Brush:
    """A disk that is `width` pixels across."""

    def __init__(self, width: int, shape: tuple[int, ...]) -> None:
        x = np.arange(width) - (width - 1) / 2
        disk = np.hypot(x[:, None], x) < width / 2
        disk = ndimage.binary_opening(disk) if width > 2 else disk
        self._width, self._offsets = width, np.argwhere(disk) - width // 2
        self._spectrum, self._blur = spectrum_on(shape, disk), spectrum_on(shape, cone(2))

    def sums(self, values: np.ndarray) -> Map:
        """Of the values under the brush, for each place of it."""
        return convolved(values, self._spectrum.conj())

    def painted(self, places: Mask) -> Mask:
        return convolved(places, self._spectrum) > 0.5

    def misses(self, mask: Mask) -> Mask:
        """The pixels of `mask` that the brush cannot paint, and that are not excused."""
        missed = mask & ~self.painted(self.sums(~mask) < 0.5)
        interior = ~beside(~mask, True)
        return missed & ~(_edges(mask) & beside(beside(interior, True)))

    def penalty(self, fill: Map) -> tuple[float, Map]:
        """A continuous measure of `misses`, for walls that cut through pixels; and its slope.

        Each filled pixel pays for the empty area under the best stroke that paints it. One on a
        wall pays little.
        """
        lack = np.maximum(1 - fill / _FILLED, 0)
        areas = self.sums(lack**2 * (3 - 2 * lack))
        depth = np.maximum(2 * convolved(fill, self._blur) - 1, 0)
        pixels = np.nonzero((depth > 0) & ~self.painted(areas < 1e-8))
        around = tuple(x[:, None] - own for x, own in zip(pixels, self._offsets.T, strict=True))
        places = np.ravel_multi_index(around, fill.shape, "wrap")
        options, prices = areas.ravel()[places], np.zeros(fill.shape)
        prices[pixels] = options.min(1)
        # Strokes that tie share the slope, or it would depend on rounding.
        is_best = options < prices[pixels][:, None] + 1e-8
        shares = is_best * (depth[pixels] ** 3 / is_best.sum(1))[:, None]
        strokes = np.bincount(places.ravel(), shares.ravel(), fill.size).reshape(fill.shape)
        slope = convolved(6 * depth**2 * prices, self._blur)
        slope -= convolved(strokes, self._spectrum) * 6 * lack * (1 - lack) / _FILLED
        scale = self._width * fill.size
        return float((depth**3 * prices).sum()) / scale, slope / scale


class Rules:
    """What a binary map must obey.

    Args:
        widths: Of the narrowest void and the narrowest solid feature, in pixels.
        fixed: The pixels that must be void, and those that must be solid.
        orbits: Pixels with the same number are images of each other under the symmetries.
    """

    def __init__(
        self, widths: tuple[int, int], fixed: tuple[Mask, Mask], orbits: Int[np.ndarray, "m n"]
    ) -> None:
        self.brushes = [Brush(width, orbits.shape) for width in widths]
        self.fixed, self.orbits = fixed, orbits

    def violations(self, solid: Mask) -> Mask:
        return self.brushes[0].misses(~solid) | self.brushes[1].misses(solid)

    def penalty(self, fill: Map) -> tuple[float, Map]:
        void, solid = self.brushes[0].penalty(1 - fill), self.brushes[1].penalty(fill)
        return solid[0] + void[0], solid[1] - void[1]

    def repaired(self, solid: Mask, costs: Map) -> Mask | None:
        """A map near `solid` that obeys the rules, if one is found.

        Each violation is painted over, in solid or in void, by the stroke that changes the pixels
        of the least `costs`. A changed pixel becomes dearer, so that no two strokes alternate.
        """
        costs = costs.copy()
        for _ in range(_MOST_STROKES):
            wrong = self.violations(solid)
            if not wrong.any():
                return solid
            pixel, prices = self._only(wrong.argmax()), []
            for colour, brush in enumerate(self.brushes):
                allowed = (brush.sums(pixel) > 0.5) & (brush.sums(self.fixed[1 - colour]) < 0.5)
                prices.append(np.where(allowed, brush.sums(costs * (solid != colour)), np.inf))
            if np.isinf(prices).all():
                return None
            colour, place = divmod(int(np.argmin(prices)), solid.size)
            stroke = self.brushes[colour].painted(self._only(place))
            changed = np.isin(self.orbits, self.orbits[stroke]) & (solid != colour)
            solid = solid ^ changed
            costs[changed] = 1.5 * costs[changed] + 1
        return None

    def _only(self, place: int | np.integer) -> Mask:
        return np.arange(self.orbits.size).reshape(self.orbits.shape) == place
