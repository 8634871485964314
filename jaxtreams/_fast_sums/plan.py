"""The static sizes of a fast sum, and what they must be for a tolerance.

With the Ewald split η, κ = |k|²/4η² and the spacing h of the grid, three errors fall like
Gaussians. Each is set to exp(−s), for a sharpness s that follows from the tolerance:

- the near part, cut off at r: κ − η²r² = −s;
- aliasing on the grid: κ − (2π/h)²/18η² = −s;
- the window, cut off at P points: κ/3 − 3η²(Ph/2)² = −s.
"""

import math
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
import scipy
from jaxtyping import Float

from jaxtreams._foundation.types import Numeric

Size = TypeVar("Size", bound=float | Numeric)

FINEST = 1e-12
"""Rounding keeps a fast sum from any smaller tolerance."""
LARGEST_DEGREE = 8
ROW = 32
"""The neighbours in a row of the list."""

_COARSEST = 2.0
"""The largest |k|·h, at which κ is 0.84 s. Beyond it, exp(κ) amplifies the rounding."""


@dataclass(frozen=True)
class Plan:
    """The static sizes of the fast method, from `interaction.plan`. They hold no length, and serve
    any cluster of as many particles and about the same shape and size in wavelengths."""

    tolerance: float
    """The relative error of one product."""
    lmax: int
    particles: int
    grid: tuple[int, int, int]
    window: int
    """The points of the grid that a particle covers along each axis."""
    rows: int
    """The room for pairs that are summed directly, in rows of 32."""

    @property
    def nbytes(self) -> int:
        """An estimate of the memory that one product and its gradient take."""
        modes = 2 * self.lmax * (self.lmax + 2)
        return 900 * math.prod(self.grid) + (8 * ROW + 32 * modes) * self.rows


def sharpness(tolerance: float, lmax: int) -> float:
    """s. Derivatives of the Gaussians raise the errors; the terms for that are measured."""
    return 2 + 0.5 * lmax - math.log(tolerance)


def split(s: float, kh: Size) -> tuple[Size, Size]:
    """ηh and κ."""
    squared = (4 * np.pi**2 - 4.5 * kh * kh) / (18 * s)
    return cast(Size, squared**0.5), cast(Size, kh * kh / (4 * squared))


def window_needed(s: float, kh: Size) -> Size:
    """P, before it is rounded up."""
    eta, kappa = split(s, kh)
    return cast(Size, 2 * ((s + kappa / 3) / 3) ** 0.5 / eta)


def cutoff(s: float, kh: Size) -> Size:
    """r/h."""
    eta, kappa = split(s, kh)
    return cast(Size, (s + kappa) ** 0.5 / eta)


def coarsest(s: float) -> float:
    """The largest |k|·h for which exp(κ) times the rounding stays near exp(−s)."""
    kappa = max(36 - s, 2)
    return min(_COARSEST, 2 * np.pi * math.sqrt(kappa / (4.5 * (s + kappa))))


def amplification(kh: float | Numeric, strengths: Float[Numeric, " lmax"]) -> Float[Numeric, ""]:
    """How much particles with the largest |T| `strengths` in each degree magnify the tolerance.

    The errors are relative to the coupling h_2l across about three cells. That matters where a
    particle spans many cells, as a large one among small ones does.
    """
    l = np.arange(1, len(strengths) + 1)
    double_factorials = np.cumprod((4.0 * l - 1) * (4 * l - 3))
    return (strengths * double_factorials / (3 * kh) ** (2 * l + 1)).max()


def spacing(plan: Plan, extent: Float[Numeric, "3"]) -> Float[Numeric, ""]:
    """h, as the grid is stretched over a box."""
    return (extent / (np.array(plan.grid) - plan.window - 1)).max()


def padded(points: int) -> int:
    """The even length of the transforms along an axis of the grid."""
    return 2 * (scipy.fft.next_fast_len(points, real=True) or points)
