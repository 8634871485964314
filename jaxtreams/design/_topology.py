"""The search for free forms: grey maps, then sharp walls, and then pixels that are 0 or 1."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.optimize import minimize

from jaxtreams.design._canvas import Canvas
from jaxtreams.design._evaluations import Evaluations, Point
from jaxtreams.design._features import Mask
from jaxtreams.design._space import Maps, Space, split


class _Stage(NamedTuple):
    end: float
    """The share of all steps that are then done."""
    steepness: float | None
    """Of the projection; None for sharp walls."""
    penalty: float
    """The weight of features that are too small, over the size of the loss."""
    drops: bool = False
    """Whether the worse half of the searches ends with it."""
    fineness: int = 0

    def survivors(self, searches: int) -> int:
        return (searches + 1) // 2 if self.drops else searches


_STAGES = (
    _Stage(0.075, 8, 0),
    _Stage(0.135, 16, 30),
    _Stage(0.195, 32, 150, drops=True),
    _Stage(0.3, None, 30, drops=True),
    _Stage(0.4, None, 100, drops=True),
    _Stage(0.52, None, 300, drops=True),
    _Stage(0.75, None, 1000, fineness=1),
)
_SCALE, _RANGE = 100, 10
"""L-BFGS-B sees the size of the loss, and the range of a bounded parameter, as so large. That sets
the length of its first step."""
_MOST_TRIES = 150
"""Of pixels in one step, most of which a smallest feature may forbid."""

Merit: TypeAlias = Callable[[np.ndarray], tuple[float, float, np.ndarray]]
"""From the unknowns to the loss, the loss with the penalty, and the slope of that."""


class _Runner(NamedTuple):
    unknowns: np.ndarray
    before: Maps | None = None
    """The levels that the unknowns shift; None for grey maps."""
    merit: float = np.inf


def _descended(
    merit: Merit, start: np.ndarray, bounds: np.ndarray, ranges: np.ndarray, losses: np.ndarray
) -> tuple[np.ndarray, float]:
    """The best unknowns and their merit, after one evaluation for each of the `losses` to fill."""
    best, least, steps = start, np.inf, iter(range(len(losses)))

    def scaled(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, least
        step = next(steps)
        loss, value, slope = merit(x / ranges)
        if value < least:
            best, least, losses[step:] = x / ranges, value, loss
        if np.isinf(least):
            raise StopIteration
        return _SCALE * np.nan_to_num(value, nan=least + 1), _SCALE * slope / ranges

    options, before = {"maxcor": 20, "maxls": 8, "ftol": 0, "gtol": 0}, np.nan
    try:
        # A line search may fail at a kink of the penalty; a new descent often goes on from there.
        while least != before:
            before = least
            minimize(scaled, best * ranges, (), "L-BFGS-B", True, bounds=bounds, options=options)
    except StopIteration:
        pass
    return best, least


def _flipped(canvas: Canvas, solid: Mask, gains: np.ndarray, count: int) -> Mask:
    """With up to `count` unknowns flipped: those of the highest gains that the rules allow."""
    for unknown in np.argsort(-gains, kind="stable")[: min((gains > 0).sum(), _MOST_TRIES)]:
        trial = solid ^ (canvas.rules.orbits == unknown)
        if not canvas.rules.violations(trial).any():
            solid, count = trial, count - 1
            if not count:
                break
    return solid


class TopologySearch:
    """Iterating over it does the search, and tells of each part its steps and its last loss."""

    def __init__(
        self, space: Space, evaluate: Evaluations, steps: int, starts: int, seed: int
    ) -> None:
        self._space, self._evaluate = space, evaluate
        self._generator = np.random.default_rng(seed)
        self._ends = [0, *(int(x.end * steps) for x in _STAGES)]
        self._size = 0.0
        """The first loss, and after the first stage the largest one."""
        self._forward, self._backward = jax.jit(self._drawn), jax.jit(self._pulled_back)
        self.starts = space.starts(starts, self._generator)
        self.history = np.full((steps + 1, starts), np.nan)
        self.best: np.ndarray | None = None
        """The point of the best binary design."""
        self.evaluations = steps - self._ends[-1]
        for stage, count in zip(_STAGES, np.diff(self._ends).tolist(), strict=True):
            self.evaluations += starts * count
            starts = stage.survivors(starts)

    def _drawn(
        self, unknowns: Array, before: Maps | None, steepness: Array
    ) -> tuple[Point, list, Float[Array, ""] | float]:
        """The point, its fills, and the penalty of grey maps."""
        if before is None:
            fills, penalty = self._space.grey(unknowns, steepness)
        else:
            fills, penalty = self._space.sharp(unknowns, before), 0.0
        return self._space.point(fills), list(fills.maps), penalty

    def _pulled_back(self, slopes: tuple, unknowns: Array, *fixed: Maps | Array | None) -> Array:
        return jax.vjp(lambda x: self._drawn(x, *fixed), unknowns)[1](slopes)[0]  # pyright: ignore[reportArgumentType]

    def _merit(
        self, stage: _Stage, before: Maps | None, unknowns: np.ndarray
    ) -> tuple[float, float, np.ndarray]:
        given = unknowns, before, float(stage.steepness or 0)
        point, fills, penalty = jax.device_get(self._forward(*given))
        loss, slope = self._evaluate(point, stage.fineness)
        slopes = [np.zeros_like(x) for x in fills]
        for i, canvas in enumerate(() if before is None else self._space.canvases):
            own, slopes[i] = canvas.rules.penalty(fills[i])
            penalty = penalty + own
        size = self._size or abs(loss) or 1.0
        self._size = self._size or float(np.nan_to_num(size))
        weights = slope / size, [stage.penalty * x for x in slopes], float(stage.penalty)
        slope = np.nan_to_num(self._backward(weights, *given))
        return loss, float(loss / size + stage.penalty * penalty), slope

    def _rounded(self, runner: _Runner) -> Maps | None:
        return self._space.binary(self._space.levels(runner.unknowns, runner.before))

    def _advanced(self, runner: _Runner, stage: _Stage, losses: np.ndarray) -> _Runner:
        space, (unknowns, before, _) = self._space, runner
        is_pixel = np.arange(len(unknowns)) < sum(space.counts)
        ranges = np.where(is_pixel, 1.0, _RANGE)
        bounds = np.stack([0 * ranges, ranges], 1)
        if stage.steepness is None:
            # Each stage starts from a valid design, since the penalty cannot undo a narrow neck.
            if (solids := self._rounded(runner)) is None:
                return runner._replace(merit=np.inf)
            pairs = zip(space.canvases, solids.maps, strict=True)
            before = Maps([canvas.distances(np.asarray(x)) for canvas, x in pairs], solids.rest)
            unknowns = unknowns * ~is_pixel
            bounds[is_pixel] = -np.inf, np.inf
        merit = partial(self._merit, stage, before)
        unknowns, value = _descended(merit, unknowns, bounds, ranges, losses)
        return _Runner(unknowns, before, value)

    def __iter__(self) -> Iterator[tuple[int, float]]:
        runners = dict(enumerate(map(_Runner, self.starts)))
        for stage, first, last in zip(_STAGES, self._ends, self._ends[1:], strict=False):
            for i, runner in runners.items() if last > first else ():
                runners[i] = self._advanced(runner, stage, self.history[first:last, i])
                yield last - first, np.fmin.reduce(self.history[last - 1])
            if not first:
                self._size = np.nanmax(abs(self.history), initial=self._size)
            if stage.drops:
                ranked = sorted(runners.items(), key=lambda item: item[1].merit)
                runners = dict(ranked[: stage.survivors(len(ranked))])
        yield from self._on_pixels(runners)

    def _on_pixels(self, runners: dict[int, _Runner]) -> Iterator[tuple[int, float]]:
        """Rounds all that are left, and goes on with the best."""
        space, history, rounded = self._space, self.history[self._ends[-1] :], {}
        for i, runner in runners.items():
            if (solids := self._rounded(runner)) is not None:
                history[0, i], slope = self._evaluate(space.point(solids), 1)
                rounded[i] = solids, slope
        if np.isnan(history[0]).all():
            return
        winner = int(np.nanargmin(history[0]))
        loss, (solids, slope), count = history[0, winner], rounded[winner], 8.0
        for step in range(1, len(history)):
            trial = []
            for canvas, solid, own in zip(
                space.canvases,
                map(np.asarray, solids.maps),
                split(slope, space.pixels),
                strict=False,
            ):
                # Chance spreads the flips along the walls, and varies a step that has failed.
                gains = canvas.gains(solid, own) * self._generator.uniform(size=canvas.count) ** 2
                trial.append(_flipped(canvas, solid, gains, round(count)))
            new_loss, new_slope = self._evaluate(space.point(Maps(trial, solids.rest)), 1)
            if new_loss < loss:
                loss, solids, slope = new_loss, Maps(trial, solids.rest), new_slope
                count *= 1.4
            else:
                count = max(count / 1.6, 1)
            history[step, winner] = loss
            yield 1, loss
        self.best = np.asarray(space.point(solids))
