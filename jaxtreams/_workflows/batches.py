"""The two ways in which a sweep runs its points."""

import abc
import warnings
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Int, PyTree

from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.progress import without_bars
from jaxtreams._foundation.values import is_traced
from jaxtreams._workflows.checked import failures, report, with_checks, wording
from jaxtreams._workflows.devices import from_host
from jaxtreams._workflows.programs import Identity, identity


class Batches(abc.ABC):
    """Runs points by their indices, at most `size` at a time."""

    def __init__(
        self, point: Callable[..., PyTree], arrays: PyTree, size: int, check: bool
    ) -> None:
        self._point, self._arrays, self.size, self.check = point, arrays, size, check
        self.warned: dict[str, int] = {}
        """The first point of each warning."""

    @abc.abstractmethod
    def __call__(self, index: Int[np.ndarray, " points"]) -> list[np.ndarray]:
        """The leaves of the results, with a first axis of these points."""

    @abc.abstractmethod
    def identity(self, args: PyTree) -> Identity:
        """What a checkpoint can know of the function, for arguments of these shapes."""

    def split(self, index: Int[np.ndarray, " points"]) -> list[Int[np.ndarray, " _"]]:
        return [index[start : start + self.size] for start in range(0, len(index), self.size)]


class Compiled(Batches):
    """One program for all batches, on all devices."""

    def __init__(
        self, point: Callable[..., PyTree], arrays: PyTree, size: int, check: bool
    ) -> None:
        super().__init__(point, arrays, size, check)
        self._run = from_host(with_checks(point) if check else lambda *args: (None, point(*args)))
        self._seen: set[str] = set()

    def __call__(self, index: Int[np.ndarray, " points"]) -> list[np.ndarray]:
        padded = np.pad(index, (0, self.size - len(index)), "edge")
        checks, results = self._run(*jax.tree.map(lambda x: x[padded], self._arrays))
        report(checks, self._seen, [f"point {i}" for i in padded])
        for point, _, message in failures(checks) if self._seen - self.warned.keys() else ():
            self.warned.setdefault(wording(message), int(padded[point]))
        return [x[: len(index)] for x in jax.tree.leaves(results)]

    def identity(self, args: PyTree) -> Identity:
        return identity(self._point, *args)


class OneByOne(Batches):
    """Plain calls, for a function that chooses its sizes from the values of each point."""

    _first: tuple[int, PyTree] | None = None
    """The first point that has a result, and that result."""

    def _result(self, i: int) -> PyTree | None:
        """None for a bad point that is not to raise."""
        if self._first is not None and self._first[0] == i:
            return self._first[1]
        with warnings.catch_warnings(record=True) as caught, without_bars():
            warnings.simplefilter("always")
            try:
                result = self._point(*jax.tree.map(lambda x: x[i], self._arrays))
            except ValueError as error:
                if self.check:
                    raise ValueError(f"{error} (first at point {i})") from error
                return None
        for item in caught if self.check else ():
            if wording(str(item.message)) not in self.warned:
                self.warned[wording(str(item.message))] = i
                warn(f"{item.message} (first at point {i})", item.category)
        result = jax.tree.map(lambda x: x if is_traced(x) else np.asarray(x), result)
        if self._first is not None and _layout(result) != _layout(self._first[1]):
            raise ValueError(
                f"fn gives other shapes at point {i} than at point {self._first[0]}. A Solution "
                "has those of its own resolution: return its results, or pass a resolution"
            )
        return result

    def first_result(self) -> PyTree:
        """It tells the shapes of all."""
        for i in range(len(jax.tree.leaves(self._arrays)[0])):
            if (result := self._result(i)) is not None:
                self._first = i, result
                return result
        raise ValueError("fn refuses every point, so there is no result: check=True says why")

    def _results(self, index: Int[np.ndarray, " points"]) -> list[PyTree]:
        assert self._first is not None
        blank = jax.tree.map(_not_a_number, self._first[1])
        return [blank if x is None else x for x in map(self._result, index.tolist())]

    def __call__(self, index: Int[np.ndarray, " points"]) -> list[np.ndarray]:
        return jax.tree.leaves(jax.tree.map(lambda *x: np.stack(x), *self._results(index)))

    def in_trace(self, count: int) -> PyTree:
        """All points, under a bare `jax.grad` or `jvp`."""
        return jax.tree.map(lambda *x: jnp.stack(x), *self._results(np.arange(count)))

    def identity(self, args: PyTree) -> Identity:
        # There is no one program, so stored points are computed again as the proof.
        return Identity([], False)


def _layout(tree: PyTree) -> tuple:
    return jax.tree.structure(tree), [(x.shape, x.dtype) for x in jax.tree.leaves(tree)]


def _not_a_number(x: PyTree) -> PyTree:
    if not np.issubdtype(x.dtype, np.inexact):
        return np.zeros(x.shape, x.dtype)
    # A product spoils the derivative too.
    return x * np.nan
