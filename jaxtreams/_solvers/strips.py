"""A grid cut into overlapping strips, each of which a preconditioner eliminates row by row."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._layered import Sites
from jaxtreams._solvers.site_blocks import SINGLE, SiteResponse


class Strips(NamedTuple):
    """The lattice of the sites, vacancies included."""

    axes: Int[np.ndarray, "2"]
    """Across the rows and along them. Rows are short, or hold the nearest neighbours."""
    stride: int
    """The grid lines from a site to the next in its row; 2 if the rows are staggered."""
    shifts: Int[np.ndarray, " rows"]
    """The grid line on which each row begins."""
    whole: Int[np.ndarray, "rows columns"]
    """The body on each site; their count on a vacancy."""
    columns: Int[np.ndarray, "strips width"]
    places: Int[np.ndarray, "2 bodies"]
    """The row and the column of each body."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """The strips, their rows, and the sites in each of those."""
        return len(self.columns), len(self.whole), self.columns.shape[1]

    @property
    def owners(self) -> Int[np.ndarray, "strips rows width"]:
        return self.whole[:, self.columns].swapaxes(0, 1)

    @property
    def slots(self) -> Int[np.ndarray, " bodies"]:
        """The site of each body, in the strip of whose middle it is nearest."""
        (row, column), (_, rows, width) = self.places, self.shape
        strip = abs(column[:, None] - self.columns.mean(1)).argmin(1)
        return (strip * rows + row) * width + column - self.columns[strip, 0]

    def responses(
        self, blocks: SiteResponse, modes: Int[Array, " modes"], owners: Int[Array, "rows width"]
    ) -> Complex[Array, "rows width modes modes"]:
        """Of some `owners`, with zeros on the vacancies."""
        bodies = self.places.shape[1]
        own = blocks.among(modes, owners.ravel() % bodies).astype(SINGLE)
        return own.reshape(*owners.shape, *own.shape[1:]) * (owners < bodies)[..., None, None]


@lru_cache(4)
def strips_of(sites: Sites, widest: int, overlap: int) -> Strips:
    """With up to `widest` sites across, of which `overlap` on each side belong to the next."""
    axes = np.argsort(sites.steps if sites.staggered else sites.shape)[::-1]
    (row, along), stride = sites.places.array[:, axes].T, 1 + sites.staggered
    whole = np.full((row.max() + 1, along.max() // stride + 1), len(row))
    whole[row, along // stride] = np.arange(len(row))
    inner = whole.shape[1] - 2 * overlap
    count = max(math.ceil(inner / (widest - 2 * overlap)), 1)
    width = math.ceil(inner / count) + 2 * overlap
    starts = np.linspace(0, whole.shape[1] - width, count).round().astype(int)
    shifts = (np.arange(len(whole)) + row[0] + along[0]) % stride
    columns = starts[:, None] + np.arange(width)
    return Strips(axes, stride, shifts, whole, columns, np.stack([row, along // stride]))
