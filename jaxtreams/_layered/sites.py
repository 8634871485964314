"""The sites of a rectangular grid, of which any may be vacant."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array
from jaxtyping import Float, Num

from jaxtreams._foundation.tables import Labels, take

OFF_SITE = 1e-6
"""A body is on its site within this fraction of the least distance between two sites."""
_SPARSEST = 16
"""The most sites for each body. A hexagonal grid has two."""


def _step(coordinates: Float[np.ndarray, " n"], nearest: float) -> float:
    """The longest step of which all differences are multiples, if it is not far too short."""
    gaps = np.diff(np.sort(coordinates))
    gaps = gaps[gaps > OFF_SITE * nearest]
    if not len(gaps):
        return nearest
    multiples = gaps / gaps.min() * np.arange(1, 7)[:, None]
    counts = multiples[np.argmax(abs(multiples - multiples.round()).max(1) < 1e-3)].round()
    return float(np.ptp(coordinates) / counts.sum())


class Sites(NamedTuple):
    """Static. The grid lies along x and y."""

    places: Labels
    """The two indices of each body's site."""
    shape: tuple[int, ...]
    corner: tuple[float, ...]
    steps: tuple[float, ...]
    nearest: float
    """The least distance between two bodies."""

    @classmethod
    def find(cls, xy: Float[np.ndarray, "bodies 2"]) -> "Sites | None":
        """None unless the bodies lie on distinct sites, and fill a fair share of them."""
        nearest = float(scipy.spatial.KDTree(xy).query(xy, [2])[0].min())
        if not 0 < nearest < np.inf:
            return None
        corner, steps = xy.min(0), tuple(_step(x, nearest) for x in xy.T)
        places = Labels(((xy - corner) / steps).round())
        shape = tuple((places.array.max(0) + 1).tolist())
        sites = cls(places, shape, tuple(corner.tolist()), steps, nearest)
        fits = abs(sites.xy - xy).max() <= OFF_SITE * nearest
        return sites if fits and math.prod(shape) <= _SPARSEST * len(xy) else None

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

    def on_grid(self, values: Num[Array, "bodies *rest"]) -> Num[Array, "x y *rest"]:
        """With zeros at the vacancies."""
        owner = np.full(self.shape, len(values))
        owner[tuple(self.places.array.T)] = np.arange(len(values))
        return take(jnp.concatenate([values, jnp.zeros_like(values[:1])]), owner, 0)

    def off_grid(self, grid: Num[Array, "x y *rest"]) -> Num[Array, "bodies *rest"]:
        flat = np.asarray(np.ravel_multi_index(tuple(self.places.array.T), self.shape))
        return take(grid.reshape(-1, *grid.shape[2:]), flat, 0)
