"""Where to sample a spectrum next, and when its fit can be trusted.

A spectrum is fitted in windows; at first there is one. Two fits of a window matter. The *lean*
fit has the lowest degree that meets the samples within the tolerance, so it ignores their noise.
The *close* fit has the highest degree that the samples justify, so it notices the faint tail of a
narrow line or of a threshold. New samples go where the two differ, or where the samples determine
them least. The window is done once the lean fit has foretold several of them in a row.

Samples are taken among the points that are asked for. So a window that no rational function fits,
as around a branch point or a jump, ends up sampled in full, and is then exact.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxtreams._workflows.rational import (
    ROUNDING,
    Points,
    Poles,
    Rational,
    Table,
    rising_fits,
    telling_columns,
)

# `python benchmarks/spectra.py` shows what these numbers give for several hundred random spectra.
_FIRST_SAMPLES = 11
_MOST_SAMPLES = 56
"""A window with more is split, which keeps fits cheap and confines what is hard to fit."""
_WIDEST_GAP = 1 / 14
"""The share of all points that may lie between two samples."""
_MARGIN = 0.5
"""The share of the tolerance that a fit may miss a sample by."""
_FEW_TESTS, _MANY_TESTS = 3, 8
"""How many samples in a row must be foretold: if nothing is left to explain, and otherwise."""
_GAIN = 2.5
"""A further degree is justified if it divides the scatter by this."""
_FAINT = 1e-4
"""The share of the tolerance down to which the samples are searched for the tails of lines."""
_PROBES = 4
"""The most samples between two neighbouring points, which measure a line that lies there."""


class Samples(NamedTuple):
    """What is known of the function. Each column is divided by the scale of its tolerance."""

    x: Points
    values: Table

    def within(self, low: float, high: float) -> "Samples":
        is_inside = (self.x >= low) & (self.x <= high)
        return Samples(self.x[is_inside], self.values[is_inside])


def first_points(grid: Points) -> Points:
    """Points that crowd towards the ends, as Chebyshev's do."""
    if len(grid) <= _FIRST_SAMPLES:
        return grid
    shares = (1 - np.cos(np.linspace(0, np.pi, _FIRST_SAMPLES))) / 2
    return grid[np.unique(np.rint(shares * (len(grid) - 1)).astype(int))]


def _distances(poles: Poles, others: Poles | Points) -> Points:
    return np.abs(poles[:, None] - others).min(1, initial=np.inf)


class Window:
    """A run of the points that are asked for, whose ends are sampled, with its fits."""

    def __init__(self, grid: Points, samples: Samples, rtol: float, total: int) -> None:
        self.grid, self._rtol, self._total = grid, rtol, total
        self._foretold = 0
        self.refit(samples)

    def refit(self, samples: Samples) -> None:
        """Fit those of the samples that lie in the window."""
        self._x, values = samples.within(self.grid[0], self.grid[-1])
        self._is_open: Bool[np.ndarray, " _"] = ~np.isin(self.grid, self._x)
        self._columns: Int[np.ndarray, " _"] = telling_columns(values)
        self._fits = rising_fits(self._x, values)
        tested = [fit for fit in self._fits if fit.spare >= 3] or self._fits[:1]
        good = [fit for fit in tested if fit.misses.max() <= _MARGIN * self._rtol]
        self._close = min(
            good or tested, key=lambda fit: max(fit.scatter, ROUNDING) * _GAIN ** len(fit.nodes)
        )
        self._lean = good[0] if good else self._close
        self._is_met = bool(good)

    def add(self, x: float, samples: Samples) -> None:
        """Test the lean fit by the new sample at `x`, and fit again."""
        before = self._lean
        old = samples.values[np.isin(samples.x, before.x)]
        # The scales of the columns may have grown, so the fit is taken from the samples anew.
        miss = np.abs(before.of(old)(np.array([x])) - samples.values[samples.x == x]).max()
        self._foretold = self._foretold + 1 if miss <= _MARGIN * self._rtol else 0
        self.refit(samples)

    def _difference(self, fit: Rational) -> Points:
        """How far a fit is from the lean one, at the points without a sample."""
        one, other = (each(self.grid, self._columns) for each in (fit, self._lean))
        return np.abs(one - other).max(1) * self._is_open

    def _leverage(self, fit: Rational) -> Points:
        """The factor by which a fit magnifies noise, at the points without a sample."""
        return np.linalg.norm(fit.sensitivity(self.grid), axis=1) * self._is_open

    def next_point(self) -> float | None:
        """Where to sample, or None if the window is done."""
        if self.is_exact:
            return self._beside_a_line()
        sampled = np.flatnonzero(~self._is_open)
        gaps = np.diff(sampled)
        has_gap = gaps.max() > max(_WIDEST_GAP * self._total, 1)
        middle = float(self.grid[sampled[gaps.argmax()] + gaps.max() // 2])
        if has_gap and len(self._x) % 2:
            return middle
        doubt = self._leverage(self._lean) * self._lean.scatter
        if not self._is_met or doubt.max() > _MARGIN * self._rtol:
            return self._highest(doubt)
        hint = self._difference(self._close)
        has_hint = hint.max() > _MARGIN * self._rtol
        is_explained = not has_hint and self._close.scatter < _FAINT * self._rtol
        if self._foretold >= (_FEW_TESTS if is_explained else _MANY_TESTS):
            return middle if has_gap else self._beside_a_line()
        if not has_hint and self._foretold % 2:
            hint = self._difference(self._fits[-1])
            has_hint = hint.max() > _MARGIN * self._rtol
        return self._highest(hint if has_hint else self._leverage(self._close))

    def _highest(self, score: Points) -> float:
        return self.grid[np.argmax(np.where(self._is_open, score, -1))]

    def _drift(self, fit: Rational, poles: Poles) -> Points:
        """How far each pole of a fit is from the nearest pole of a fit of another degree."""
        others = [other.poles() for other in self._fits if other is not fit]
        return _distances(poles, np.concatenate([np.zeros(0, complex), *others]))

    def _beside_a_line(self) -> float | None:
        """A point nearer to a line whose place is known, but whose width the samples hide."""
        fit = self.best_fit()
        poles = fit.poles()
        poles = poles[(np.real(poles) > self.grid[0]) & (np.real(poles) < self.grid[-1])]
        gaps, drifts = _distances(np.real(poles) + 0j, self._x), self._drift(fit, poles)
        for pole, gap, drift in zip(poles, gaps, drifts, strict=True):
            width, cell = abs(pole.imag), np.searchsorted(self.grid, pole.real)
            low, high = self.grid[cell - 1 : cell + 1]
            probes = np.count_nonzero((self._x > low) & (self._x < high))
            if gap > 3 * width and 0.01 * width < drift < 0.1 * gap and probes < _PROBES:
                # Not at the pole itself, where a lossless system has no solution.
                x = pole.real + (-1) ** probes * max(width, 0.2 * gap)
                if np.abs(fit(np.array([x]))).max() < 10:
                    return x
        return None

    def best_fit(self) -> Rational:
        """The closest fit that the lean one bears out."""
        for fit in self._fits[len(self._close.nodes) - 1 : len(self._lean.nodes) - 1 : -1]:
            is_closer = fit.scatter < self._lean.scatter
            if is_closer and self._difference(fit).max() <= _MARGIN * self._rtol:
                return fit
        return self._lean

    def poles(self) -> Poles:
        """The poles of the best fit below the window, which a fit of another degree has too."""
        fit = self.best_fit()
        poles, low, high = fit.poles(), self.grid[0], self.grid[-1]
        width = -np.imag(poles)
        is_near = (
            (np.real(poles) > low - width) & (np.real(poles) < high + width) & (width < high - low)
        )
        return poles[is_near & (self._drift(fit, poles) < 0.05 * width) & self._is_met]

    @property
    def is_exact(self) -> bool:
        """Whether all its points are sampled."""
        return not self._is_open.any()

    @property
    def is_too_large(self) -> bool:
        """Whether it has many samples, and is not about to be done."""
        return len(self._x) > _MOST_SAMPLES and not self.is_exact and self._foretold < _FEW_TESTS

    def halves(self, samples: Samples) -> list["Window"]:
        """Two windows with half of the samples each."""
        sampled = np.flatnonzero(~self._is_open)
        cut = sampled[len(sampled) // 2]
        parts = self.grid[: cut + 1], self.grid[cut:]
        return [Window(part, samples, self._rtol, self._total) for part in parts]
