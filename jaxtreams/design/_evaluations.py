"""The values and slopes of a loss, one at a time, and a checkpoint that holds them all.

A search that is given the same values takes the same steps. So it resumes by running again from
its beginning, on the stored values, and no state of an optimiser needs to be kept.
"""

import os
from collections.abc import Callable
from typing import TypeAlias

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxtreams._foundation.checks import CHECKING
from jaxtreams._foundation.types import Numeric
from jaxtreams._workflows import Checkpoint, Identity, spread_over

Point: TypeAlias = Float[Numeric, " entries"]
"""All pixels of the densities, and then the bounded parameters in their unit box."""
Loss: TypeAlias = Callable[[Point, int], Float[Array, ""]]
"""Of a point, and of the number of a resolution."""


class Evaluations:
    def __init__(self, loss: Loss, entries: int, resolutions: int) -> None:
        def quick(point: Point, fineness: int) -> Float[Array, ""]:
            with CHECKING(False):
                return loss(point, fineness)

        self._compiled = jax.jit(jax.value_and_grad(quick), static_argnums=1)
        self._finest = resolutions - 1
        self._probe = np.random.default_rng(0).uniform(size=entries) / entries
        self._store: Checkpoint | None = None
        self._stored: list[tuple[np.ndarray, ...]] = []
        self._count, self._sample = 0, np.zeros(0, int)

    def resume(
        self, path: str | os.PathLike[str], key: str | None, inputs: list[np.ndarray]
    ) -> None:
        rows = [
            jax.ShapeDtypeStruct((), np.float64),
            jax.ShapeDtypeStruct((), np.float64),
            jax.ShapeDtypeStruct(self._probe.shape, np.float32),
        ]
        self._store = Checkpoint(path, inputs, Identity([], False), rows, key)
        self._stored = list(zip(*self._store.resume(), strict=True))
        self._sample = spread_over(len(self._stored))

    def _computed(self, point: Point, fineness: int) -> tuple[np.ndarray, np.ndarray]:
        value, slope = jax.device_get(self._compiled(point, min(fineness, self._finest)))
        if not (np.isfinite(value) and np.isfinite(slope).all()):
            return np.array(np.nan), np.zeros(len(slope), np.float32)
        # Single precision halves the file, and a search needs no more.
        return value, slope.astype(np.float32)

    def __call__(self, point: Point, fineness: int) -> tuple[float, Float[np.ndarray, " entries"]]:
        """The value, which is NaN if it or its slope is not finite, and the slope."""
        number, mark, store = self._count, np.asarray(point) @ self._probe, self._store
        self._count += 1
        if store is not None and number < len(self._stored):
            old_mark, value, slope = self._stored[number]
            if abs(mark - old_mark) > 1e-8:
                raise store.refusal(
                    "took other steps: it was made by another version, or on another machine"
                )
            if number in self._sample:
                store.prove([np.asarray(value)], [self._computed(point, fineness)[0]])
        else:
            value, slope = self._computed(point, fineness)
            if store is not None:
                store.append([np.asarray(x)[None] for x in (mark, value, slope)])
        return float(value), slope.astype(float)
