"""Gauss-Legendre rules that are right to the last bit."""

from functools import lru_cache

import numpy as np
import scipy


@lru_cache(256)
def unit_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights on [0, 1].

    SciPy's and NumPy's weights are off by 1e-14 near the ends, which sums that cancel magnify.
    So they are refined, in extended precision where the machine has it.
    """
    x = scipy.special.roots_legendre(count)[0].astype(np.longdouble)
    slope = np.ones_like(x)
    for _ in range(3):
        below, value = np.ones_like(x), x
        for n in range(1, count):
            below, value = value, ((2 * n + 1) * x * value - n * below) / (n + 1)
        slope = count * (below - x * value) / ((1 - x) * (1 + x))
        x = x - value / slope
    return ((x + 1) / 2).astype(float), (1 / ((1 - x) * (1 + x) * slope**2)).astype(float)
