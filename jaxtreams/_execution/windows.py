"""XLA's gather and scatter in NumPy. Both address windows of an array by their first entries."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

Axes = Sequence[int]


class Windows(NamedTuple):
    """The dimension numbers that the two operations share."""

    shape: tuple[int, ...]
    """Of the array."""
    sizes: Sequence[int]
    """Of a window."""
    indexed: Axes
    """The axis of the array for each component of a start."""
    dropped: Axes
    """The axes that a window lacks."""
    batch: Axes
    index_batch: Axes
    """The axes of the array and of the starts that are mapped together."""
    places: Axes
    """Where the axes of a window lie among those of all windows."""

    @property
    def order(self) -> list[int]:
        """The axes of the array, with those first that depend on the start."""
        moving = sorted([*self.indexed, *self.batch])
        return moving + [axis for axis in range(len(self.shape)) if axis not in moving]

    @property
    def kept(self) -> list[int]:
        """The axes of a window, in that order."""
        return [x for x in self.order if x not in self.dropped and x not in self.batch]

    def key(self, starts: np.ndarray) -> tuple:
        """The index into the array in `order`. It gives the axes of the starts, then the `kept`."""
        count, rank = len(self.indexed) + len(self.batch), starts.ndim - 1
        wide, key = [axis for axis in self.kept if axis in self.indexed], []

        def along(size: int, axis: int) -> np.ndarray:
            return np.arange(size).reshape(-1, *[1] * (rank + len(wide) - 1 - axis))

        for axis in self.order[:count]:
            if axis in self.batch:
                key.append(along(self.shape[axis], self.index_batch[self.batch.index(axis)]))
                continue
            first = starts[(..., self.indexed.index(axis), *[None] * len(wide))]
            first = np.minimum(np.maximum(first, 0), self.shape[axis] - self.sizes[axis])
            key.append(
                first + along(self.sizes[axis], rank + wide.index(axis)) if axis in wide else first
            )
        rest = (0 if x in self.dropped else slice(self.sizes[x]) for x in self.order[count:])
        if not count or any(x in self.dropped for x in self.order[count:]):
            raise NotImplementedError("NumPy would order the axes of these windows otherwise")
        return (*key, *rest)

    def layout(self, rank: int) -> list[int]:
        """For each axis that `key` gives, its place in XLA's order."""
        places = dict(zip(sorted(self.kept), self.places, strict=True))
        return [x for x in range(rank) if x not in self.places] + [places[x] for x in self.kept]

    def outside(self, starts: np.ndarray) -> np.ndarray:
        """Which windows do not fit."""
        last = [self.shape[axis] - self.sizes[axis] for axis in self.indexed]
        return np.asarray(((starts < 0) | (starts > np.array(last))).any(-1))


def gather(windows: Windows, fill: complex | None, x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """A window that does not fit holds `fill`, or without one is moved inside."""
    found = np.asarray(x.transpose(windows.order)[windows.key(starts)])
    if fill is not None and (outside := windows.outside(starts)).any():
        found = np.where(outside[(..., *[None] * len(windows.kept))], fill, found)
    return found.transpose(np.argsort(windows.layout(found.ndim)))


def scatter(
    windows: Windows,
    combine: Callable[[np.ndarray, np.ndarray, np.ndarray], None],
    clip: bool,
    x: np.ndarray,
    starts: np.ndarray,
    updates: np.ndarray,
) -> np.ndarray:
    """`combine` takes flat arrays, for which NumPy's unbuffered sums are quick."""
    flat = np.arange(math.prod(x.shape)).reshape(x.shape)
    places = np.asarray(flat.transpose(windows.order)[windows.key(starts)])
    result, updates = x.copy(), updates.transpose(windows.layout(updates.ndim))
    if not clip and (outside := windows.outside(starts)).any():
        places, updates = places[~outside], updates[~outside]
    combine(result.reshape(-1), places.ravel(), updates.ravel())
    return result
