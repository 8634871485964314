"""How finely to expand a particle, for a tolerance and a level of refinement."""

import math
from typing import NamedTuple

import numpy as np

from jaxtreams._layered import Disk, Ellipse, Rectangle, Section

GROWTH = 1.35
"""Of the degrees from one level to the next. Errors from edges then fall by more than half."""


class Effort(NamedTuple):
    rtol: float
    level: int

    @property
    def decay(self) -> float:
        return min(math.log(1 / self.rtol) + 3 + 1.5 * self.level, 32)

    @property
    def edge(self) -> float:
        """The degree across the smallest size of an upright body. Its error falls like the cube."""
        return 3.6 * (1e-3 / max(self.rtol, 1e-5)) ** 0.3 * GROWTH**self.level

    @property
    def bloch(self) -> float:
        """The density of Bloch vectors. Thresholds and resonances leave an algebraic error."""
        return (1e-3 / max(self.rtol, 1e-6)) ** 0.15 * 1.5**self.level

    @property
    def smooth(self) -> float:
        """The logarithm of the error wanted of what converges exponentially."""
        return max(math.log(0.05 / max(self.rtol, 1e-7)), 2) + 1.2 * self.level


def lateral_degrees(form: type[Section], degrees: np.ndarray, mmax: int) -> tuple[int, int]:
    """From the polynomial degrees that are wanted along x and y."""
    degrees = degrees[:2]
    halves = np.ceil(degrees / 2).astype(int).tolist()
    if form is Disk:
        return mmax, max(halves)
    if form is Rectangle:
        return halves[0], halves[1]
    return (max(halves) if form is Ellipse else math.ceil(degrees.max()) + 1), 0
