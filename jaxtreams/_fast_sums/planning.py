"""The cheapest plan for a set of points, and guesses for points that are traced."""

import math
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import scipy
from jaxtyping import Complex, Float

from jaxtreams._fast_sums.plan import (
    ROW,
    Plan,
    coarsest,
    cutoff,
    padded,
    sharpness,
    spacing,
    window_needed,
)
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values

Points: TypeAlias = Float[np.ndarray, "_ 3"]

_SLACK = 1.05
"""A plan serves clusters that are this much larger in wavelengths."""
_SAMPLES = 300
_GUESSED_PHASE = 4.5
"""An unknown |k| is taken to be at most this over the distance to the sixth neighbour."""


def known_value(x: Numeric) -> np.ndarray | None:
    """`x` without its derivatives; None under `jit` or `vmap`, or if it is not finite."""
    value = known_values(x)
    return (
        None if is_traced(value) or not np.isfinite(np.asarray(value)).all() else np.asarray(value)
    )


def _seconds(plan: Plan, targets: int, lmax_out: int) -> float:
    """A model of the time of one product on one core, to compare plans by."""
    degree, modes = plan.lmax + lmax_out, 2 * plan.lmax * (plan.lmax + 2)
    volume = math.prod(map(padded, plan.grid))
    windows = (plan.particles + targets) * plan.window**3 * (14 + 2 * plan.lmax)
    pair = 150 + math.comb(degree + 3, 3) * (4 + modes * (0.2 + lmax_out * (lmax_out + 2) / 40))
    return 1e-9 * (7 * volume * math.log2(volume) + windows + pair * ROW * plan.rows)


def direct_seconds(sources: int, targets: int, lmax: int, lmax_out: int) -> float:
    """The same model for the sum over all pairs; `lmax_out` is 0 for a field."""
    entries = (lmax + max(lmax_out, 1) + 1) ** 2
    return 1e-9 * sources * targets * (40 + entries * (5 + 1.5 * lmax_out * (lmax_out + 2)))


def _without_rows(tolerance: float, lmax: int, count: int, cells: np.ndarray, kh: float) -> Plan:
    window = math.ceil(window_needed(sharpness(tolerance, lmax), kh))
    x, y, z = (padded(math.ceil(n) + window + 1) // 2 for n in cells)
    return Plan(tolerance, lmax, count, (x, y, z), window, 0)


def _rounded_up(rows: float) -> int:
    """Few values, so that clusters which differ a little share a compiled program."""
    return math.ceil(2 ** (math.ceil(2 * math.log2(rows + 1)) / 2))


def choose(
    sources: Points,
    targets: Points,
    k: float,
    tolerance: float,
    degrees: tuple[int, int],
    max_bytes: float,
) -> tuple[Plan, float]:
    """The quickest plan for these points and this |k| within `max_bytes`, and its time.

    If none is within, it is the smallest. `degrees` are those of the sources and the targets.
    """
    (lmax, lmax_out), tree = degrees, scipy.spatial.KDTree(sources)
    extent, s = np.ptp(np.concatenate([sources, targets]), axis=0), sharpness(tolerance, lmax)
    sample = targets[np.random.default_rng(0).permutation(len(targets))[:_SAMPLES]]

    def rows(plan: Plan, points: Points, slack: float) -> float:
        # The grid is stretched over the points, so rounding it up has made it finer.
        h = slack * max(float(spacing(plan, extent)), 1e-9 / k)
        counts = tree.query_ball_point(points, h * cutoff(s, k * h), return_length=True)
        return np.ceil(counts / ROW).mean() * len(targets)

    h = min(coarsest(s) / (k * _SLACK), max(extent.max() / 2, 1e-9 / k))
    best, rank = None, (np.inf, np.inf)
    for _ in range(100):
        # A flat cluster gets room to warp.
        plan = _without_rows(tolerance, lmax, len(sources), extent / h + 0.5, k * h * _SLACK)
        if (max(plan.nbytes - max_bytes, 0), _seconds(plan, len(targets), lmax_out)) >= rank:
            break
        plan, h = replace(plan, rows=math.ceil(rows(plan, sample, 1))), h / 1.1
        excess = max(replace(plan, rows=2 * plan.rows).nbytes - max_bytes, 0)
        if (excess, _seconds(plan, len(targets), lmax_out)) < rank:
            best, rank = plan, (excess, _seconds(plan, len(targets), lmax_out))
    assert best is not None
    # A sample may miss a clump, so all pairs are counted, unless there are far too many.
    needed = best.rows if best.nbytes > max_bytes else rows(best, targets, _SLACK)
    return replace(best, rows=_rounded_up(1.1 * needed)), rank[1]


def _guess(count: int, tolerance: float, lmax: int, max_bytes: float) -> tuple[Plan, float]:
    """The quickest plan for a filled cube, with room for three times its pairs and |k|·h ≤ 1.7."""
    s, ranked = sharpness(tolerance, lmax), []
    for fineness in np.arange(2.2, 8, 0.2):
        cells = np.full(3, fineness * count ** (1 / 3))
        plan = _without_rows(tolerance, lmax, count, cells, min(1.7, coarsest(s)))
        share = 4.2 * (cutoff(s, 1.0) / (plan.grid[0] - plan.window - 1)) ** 3
        used, room = (count * math.ceil(min(n * share, 1) * count / ROW + 0.5) for n in (1, 3))
        plan, seconds = replace(plan, rows=room), _seconds(replace(plan, rows=used), count, lmax)
        ranked.append((max(plan.nbytes - max_bytes, 0), seconds, plan))
    _, seconds, plan = min(ranked, key=lambda item: item[:2])
    return plan, seconds


def plan_for(
    positions: Float[Numeric, "points 3"],
    ks: Complex[Numeric, " ks"],
    tolerance: float,
    lmax: int,
    max_bytes: float,
) -> tuple[Plan, float]:
    """A plan for the sums among these points, from what is known of them, and its time."""
    points, numbers = known_value(positions), known_value(ks)
    if points is None or (numbers is None and len(points) < 8):
        return _guess(len(positions), tolerance, lmax, max_bytes)
    if numbers is None:
        sample = points[:: -(-len(points) // _SAMPLES)]
        numbers = _GUESSED_PHASE / np.median(scipy.spatial.KDTree(points).query(sample, [7])[0])
    return choose(points, points, float(abs(numbers).max()), tolerance, (lmax, lmax), max_bytes)
