"""The search for free forms: from grey maps to sharp walls, and then on pixels that are 0 or 1."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jaxtyping import Float, PyTree

from jaxtreams._foundation.types import Numeric
from jaxtreams.design._bounded import Bounded, Box, Unit, inside
from jaxtreams.design._canvas import Canvas
from jaxtreams.design._evaluations import Evaluations, Point
from jaxtreams.design._features import Mask
from jaxtreams.design._free_form import FreeForm, canvas_of

_GREY = 0.75
"""The share of the steps that come before the pixels are 0 or 1. The next three count in these."""
_STEEPNESS = (0, 0.3, 0.6, 0.75), (6, 16, 64, 1000)
_PENALTY = (0, 0.25, 0.85), (1, 3, 3000)
"""Its weight, over the size of the loss. Both grow geometrically between these points."""
_HEATS = 0.15, 0.3, 0.5, 0.75
"""After each of these, the worse half of the searches is dropped. The last turns to the finer
resolution."""
_MOST_TRIES = 150
"""Of pixels in one step, most of which a smallest feature may forbid."""


def has_free_form(start: PyTree) -> bool:
    return any(isinstance(leaf, FreeForm) for leaf in jax.tree.leaves(start))


def _split(vector: Numeric, sizes: list[int]) -> list:
    """Parts of these sizes, and the rest."""
    ends = np.cumsum([0, *sizes]).tolist()
    return [vector[a:b] for a, b in zip(ends, [*ends[1:], None], strict=True)]


class Space:
    """The free forms and the bounded parameters of a pytree, in this order, as one vector."""

    def __init__(self, start: PyTree) -> None:
        leaves, self._tree = jax.tree.flatten(start)
        if not all(isinstance(leaf, Bounded | FreeForm) for leaf in leaves):
            raise TypeError(
                "start must hold only FreeForm and Bounded parameters; close over what is fixed"
            )
        self._is_form = [isinstance(leaf, FreeForm) for leaf in leaves]
        self.canvases = [canvas_of(leaf) for leaf in leaves if isinstance(leaf, FreeForm)]
        bounded = [leaf for leaf in leaves if isinstance(leaf, Bounded)]
        self._box = Box(bounded) if bounded else None
        self._rest = np.zeros(0) if self._box is None else self._box.start
        self.pixels = [int(np.prod(x.shape)) for x in self.canvases]
        self.counts = [x.count for x in self.canvases]
        self.entries = sum(self.pixels) + len(self._rest)

    def starts(self, count: int, generator: np.random.Generator) -> list[np.ndarray]:
        def one(is_first: bool) -> np.ndarray:
            maps = [
                x.start if is_first and x.start is not None else x.random(generator)
                for x in self.canvases
            ]
            rest = self._rest if is_first else generator.uniform(size=len(self._rest))
            return np.concatenate([*maps, rest])

        return [one(not i) for i in range(count)]

    def parameters(self, point: Point) -> PyTree:
        *maps, rest = _split(point, self.pixels)
        forms = (x.reshape(canvas.shape) for x, canvas in zip(maps, self.canvases, strict=True))
        others = iter(() if self._box is None else self._box.parameters(rest))
        return jax.tree.unflatten(self._tree, [next(forms if x else others) for x in self._is_form])

    def grey(self, unit: Unit, steepness: Array) -> tuple[Point, Float[Array, ""]]:
        """The point, and the penalty for its small features."""
        *parts, rest = _split(unit, self.counts)
        greys = [x.grey(own, steepness) for x, own in zip(self.canvases, parts, strict=True)]
        point = jnp.concatenate([*(x.ravel() for x, _ in greys), rest])
        return point, jnp.asarray(sum(x for _, x in greys))

    def binary(self, solids: list[Mask], rest: np.ndarray) -> np.ndarray:
        maps = (x.cropped(own).ravel() for x, own in zip(self.canvases, solids, strict=True))
        return np.concatenate([*maps, rest])


class _Runner(NamedTuple):
    unit: Unit
    state: PyTree
    merit: float
    """The loss with the penalty."""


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
    """Iterating over it takes the steps, and gives the losses of each, NaN for dropped starts."""

    def __init__(
        self,
        space: Space,
        evaluate: Evaluations,
        optimizer: optax.GradientTransformation | None,
        steps: int,
        starts: int,
        seed: int,
    ) -> None:
        self._space, self._evaluate, self._steps = space, evaluate, steps
        self._grey_steps = int(_GREY * steps)
        if optimizer is None:
            rate = optax.cosine_decay_schedule(0.1, max(self._grey_steps, 1), 0.03)
            optimizer = optax.adam(rate, b1=0.8, b2=0.95, eps=1e-300)
        self._optimizer, self._generator = optimizer, np.random.default_rng(seed)
        self.units = space.starts(starts, self._generator)
        self.best: tuple[float, np.ndarray] | None = None
        """The loss and the point of the best binary design."""

    def _advance(
        self, unit: Unit, state: PyTree, slope: Point, steepness: Array, weight: Array
    ) -> tuple[Unit, PyTree]:
        (slope,) = jax.vjp(lambda x: self._space.grey(x, steepness), unit)[1]((slope, weight))
        # Adam would turn a slope that is only rounding into a step of full length.
        slope = jnp.where(abs(slope) > 1e-9 * abs(slope).max(), slope, 0)
        change, state = self._optimizer.update(slope, state, unit)
        return inside(unit + jnp.asarray(change), unit), state

    def __iter__(self) -> Iterator[Float[np.ndarray, " starts"]]:
        grey, advance = jax.jit(self._space.grey), jax.jit(self._advance)
        runners = {i: _Runner(x, self._optimizer.init(x), 0) for i, x in enumerate(self.units)}
        heats, size = [int(x * self._grey_steps) for x in _HEATS], 0.0
        for step in range(self._grey_steps):
            steepness, weight = (
                np.exp(np.interp(step / self._grey_steps, shares, np.log(values)))
                for shares, values in (_STEEPNESS, _PENALTY)
            )
            losses, found = np.full(len(self.units), np.nan), {}
            for i, runner in runners.items():
                point, penalty = grey(runner.unit, steepness)
                losses[i], slope = self._evaluate(np.asarray(point), int(step > heats[-1]))
                found[i] = slope, float(penalty)
            size = np.fmax(size, np.fmax.reduce(abs(losses)))
            for i, (slope, penalty) in found.items():
                unit, state, _ = runners[i]
                unit, state = advance(unit, state, slope, steepness, size * weight)
                merit = np.nan_to_num(losses[i] + size * weight * penalty, nan=np.inf)
                runners[i] = _Runner(unit, state, merit)
            for _ in range(heats.count(step)):
                ranked = sorted(runners.items(), key=lambda item: item[1].merit)
                runners = dict(ranked[: (len(ranked) + 1) // 2])
            yield losses
        yield from self._on_pixels(runners)

    def _on_pixels(self, runners: dict[int, _Runner]) -> Iterator[Float[np.ndarray, " starts"]]:
        """Rounds all that are left, and goes on with the best."""
        space, losses, rounded = self._space, np.full(len(self.units), np.nan), {}
        for i, runner in runners.items():
            *parts, rest = _split(np.asarray(runner.unit), space.counts)
            solids = [x.binary(own) for x, own in zip(space.canvases, parts, strict=True)]
            solids = [x for x in solids if x is not None]
            if len(solids) == len(parts):
                losses[i], slope = self._evaluate(space.binary(solids, rest), 1)
                rounded[i] = solids, rest, slope
        yield losses
        if np.isnan(losses).all():
            return
        winner = int(np.nanargmin(losses))
        loss, (solids, rest, slope), count = losses[winner], rounded[winner], 8.0
        self.best = loss, space.binary(solids, rest)
        for _ in range(self._steps - self._grey_steps):
            trial = []
            for canvas, solid, own in zip(
                space.canvases, solids, _split(slope, space.pixels), strict=False
            ):
                # Chance spreads the flips along the walls, and varies a step that has failed.
                gains = canvas.gains(solid, own) * self._generator.uniform(size=canvas.count) ** 2
                trial.append(_flipped(canvas, solid, gains, round(count)))
            point = space.binary(trial, rest)
            new_loss, new_slope = self._evaluate(point, 1)
            if new_loss < loss:
                loss, solids, slope, count = new_loss, trial, new_slope, 1.4 * count
                self.best = loss, point
            else:
                count = max(count / 1.6, 1)
            yield np.where(np.arange(len(losses)) == winner, loss, np.nan)
