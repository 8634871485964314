"""The sites of a rectangular grid, of which any may be vacant; and sites on no grid."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from jax import Array
from jaxtyping import Float, Num

from jaxtreams._execution import jnp
from jaxtreams._foundation.tables import Labels, take

_OFF_SITE = 1e-6
"""A body is on its site within this fraction of the least distance between two sites."""
_SPARSEST = 16
"""The most sites for each body. A hexagonal grid has two."""


def _step(coordinates: Float[np.ndarray, " n"], nearest: float) -> float:
    """The longest step of which all differences are multiples, if it is not far too short."""
    gaps = np.diff(np.sort(coordinates))
    gaps = gaps[gaps > _OFF_SITE * nearest]
    if not len(gaps):
        return nearest
    multiples = gaps / gaps.min() * np.arange(1, 7)[:, None]
    counts = multiples[np.argmax(abs(multiples - multiples.round()).max(1) < 1e-3)].round()
    return float(np.ptp(coordinates) / counts.sum())


def _rough_line(coordinates: Float[np.ndarray, " n"], nearest: float) -> tuple[float, float]:
    """The first value and the step of a row of values, about which the coordinates scatter."""
    ordered = np.sort(coordinates)
    lines = np.r_[0, np.cumsum(np.diff(ordered) > 0.2 * nearest)]
    if not lines[-1]:
        return float(ordered.mean()), nearest
    gaps = np.diff(np.bincount(lines, ordered) / np.bincount(lines))
    index = np.r_[0, np.cumsum((gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).round())][lines]
    step, first = np.polyfit(index, ordered, 1)
    return float(first), float(step)


def _least_distance(xy: Float[np.ndarray, "bodies 2"]) -> float:
    return float(scipy.spatial.KDTree(xy).query(xy, [2])[0].min())


class Sites(NamedTuple):
    """Static. The grid lies along x and y."""

    places: Labels
    """The two indices of each body's site."""
    shape: tuple[int, ...]
    corner: tuple[float, ...]
    steps: tuple[float, ...]
    nearest: float
    """The least distance between two sites that have a body."""

    @classmethod
    def find(cls, xy: Float[np.ndarray, "bodies 2"]) -> "Sites | None":
        """None unless the bodies lie on distinct sites, or within a fifth of their distance, and
        fill a fair share of them."""
        nearest = _least_distance(xy)
        if not 0 < nearest < np.inf:
            return None
        exact = xy.min(0), np.array([_step(x, nearest) for x in xy.T])
        rough = np.array([_rough_line(x, nearest) for x in xy.T]).T
        for (corner, steps), slack in ((exact, _OFF_SITE), (rough, 0.2)):
            places = ((xy - corner) / steps).round()
            shape, grid = places.max(0) + 1, places * steps + corner
            fits = abs(grid - xy).max() <= slack * nearest and places.min() == 0
            if fits and shape.prod() <= _SPARSEST * len(xy):
                size, start, pitch = (tuple(x.tolist()) for x in (shape.astype(int), corner, steps))
                return cls(Labels(places), size, start, pitch, _least_distance(grid))
        return None

    @property
    def staggered(self) -> bool:
        """Whether the bodies keep to one colour of a chessboard, as on a hexagonal grid."""
        return min(self.shape) > 1 and not np.ptp(self.places.array.sum(1) % 2)

    @property
    def is_lattice(self) -> bool:
        """Whether there would be room for a body on each site (of that colour)."""
        x, y = self.steps
        shortest = min(2 * x, 2 * y, math.hypot(x, y)) if self.staggered else min(x, y)
        return shortest > (1 - 1e-6) * self.nearest

    @property
    def xy(self) -> Float[np.ndarray, "bodies 2"]:
        return self.places.array * self.steps + self.corner

    @property
    def centre(self) -> Float[np.ndarray, "2"]:
        return (np.array(self.shape) - 1) / 2 * self.steps + self.corner

    def axes(self) -> list[Float[np.ndarray, " _"]]:
        """x and y of the grid lines, from the centre."""
        pairs = zip(self.shape, self.steps, strict=True)
        return [(np.arange(count) - (count - 1) / 2) * step for count, step in pairs]

    def on_grid(self, values: Num[Array, " bodies *rest"]) -> Num[Array, "x y *rest"]:
        """With zeros at the vacancies."""
        owner = np.full(self.shape, len(values))
        owner[tuple(self.places.array.T)] = np.arange(len(values))
        return take(jnp.concatenate([values, jnp.zeros_like(values[:1])]), owner, 0)

    def off_grid(self, grid: Num[Array, "x y *rest"]) -> Num[Array, " bodies *rest"]:
        flat = np.asarray(np.ravel_multi_index(tuple(self.places.array.T), self.shape))
        return take(grid.reshape(-1, *grid.shape[2:]), flat, 0)


class FreeSites(NamedTuple):
    """Static. Each body has its site where it stands."""

    bits: Labels
    """Those of the coordinates, which makes them hashable."""
    nearest: float

    @classmethod
    def at(cls, xy: Float[np.ndarray, "bodies 2"]) -> "FreeSites":
        return cls(Labels(np.ascontiguousarray(xy, float).view(np.int64)), _least_distance(xy))

    @property
    def xy(self) -> Float[np.ndarray, "bodies 2"]:
        return self.bits.array.view(float)

    @property
    def centre(self) -> Float[np.ndarray, "2"]:
        return (self.xy.min(0) + self.xy.max(0)) / 2
