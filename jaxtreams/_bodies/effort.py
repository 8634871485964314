"""How finely to expand a particle, for a tolerance and a level of refinement."""

import math
from typing import NamedTuple

import numpy as np

from jaxtreams._foundation.types import RealLike

GROWTH = 1.35
"""The factor by which polynomial degrees grow from one level of refinement to the next. Errors from
edges then fall by more than half, on which the estimate of the error relies."""
EDGE_DEGREE, EDGE_POWER = 3.6, 0.3
"""The degree for rtol = 1e-3, and the power of 1/rtol by which it grows: edges leave an error that
falls about like the cube of the degree. `benchmarks/rules.py` fits both again."""
_STEPS = 6
"""The values in each octave to which lengths and wave numbers are rounded."""


def above(x: RealLike) -> float:
    """Rounded up to a coarse scale, so that similar scenes share their programs."""
    return 2 ** (math.ceil(_STEPS * math.log2(x)) / _STEPS) if 0 < x < np.inf else float(x)


def below(x: RealLike) -> float:
    """Rounded down to that scale."""
    return 2 ** (math.floor(_STEPS * math.log2(x)) / _STEPS) if 0 < x < np.inf else max(float(x), 0)


class Effort(NamedTuple):
    """A tolerance and a level, in the forms that the rules for sizes need.

    Each form stops following `rtol` where it would become too costly for a first guess. The search
    then goes on by levels.
    """

    rtol: float
    level: int

    @property
    def decay(self) -> float:
        """Quadratures leave exp(−decay). They are cheap, so that lies 20 times below `rtol`."""
        return min(math.log(1 / self.rtol) + 3 + 1.5 * self.level, 32)

    @property
    def edge(self) -> float:
        """The polynomial degree across the smallest size of an upright body."""
        return EDGE_DEGREE * (1e-3 / max(self.rtol, 1e-5)) ** EDGE_POWER * GROWTH**self.level

    @property
    def bloch(self) -> float:
        """The density of Bloch vectors. Thresholds and resonances leave an algebraic error."""
        return (1e-3 / max(self.rtol, 1e-6)) ** 0.15 * 1.5**self.level

    @property
    def smooth(self) -> float:
        """The field of a neighbour converges exponentially, and is expanded to exp(−smooth). It is
        a small part of the whole, so that may lie 20 times above `rtol`."""
        return max(math.log(0.05 / max(self.rtol, 1e-7)), 2) + 1.2 * self.level
