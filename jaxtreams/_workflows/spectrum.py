"""A spectrum from few evaluations, by an adaptive rational fit."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, PyTree

from jaxtreams._execution import is_staging
from jaxtreams._foundation.checks import require, warn
from jaxtreams._foundation.progress import Bar, progress_bar, without_bars
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric, RealLike
from jaxtreams._foundation.values import (
    as_integer,
    as_real,
    as_scalar,
    as_value,
    is_traced,
    known_values,
    require_static,
)
from jaxtreams._objects import ArrayBase, plain
from jaxtreams._routes import NeedsResolutionError
from jaxtreams._scenes import Solution
from jaxtreams._workflows.rational import Points, Rational, Table
from jaxtreams._workflows.sampling import Samples, Window, first_points
from jaxtreams._workflows.sweep import CAN_RUN_PLAINLY, sweep

_NOISE_PROBES = 3
_NUDGE = 1e-12
"""A relative change of k0 that alters the rounding errors of a result, and nothing else."""


class Spectrum(NamedTuple):
    """The result of `spectrum`."""

    values: PyTree
    """What the function returns, with the axes of `k0s` in front of each array."""
    poles: Complex[Array, " poles"] | None
    """The complex `k0` of the resonances that the fit has found among `k0s`, by rising real part.
    Their quality factors are Re k0 / (−2 Im k0). Under `jit` and `vmap` there is no fit, and
    this is None."""
    evaluations: int
    """How often the function was called."""
    sampled: Float[Array, " samples"]
    """The `k0` on which the fit rests, in rising order."""
    converged: bool
    """Whether the fit has reached the tolerance. If not, there was a warning."""


class _UnknownValuesError(NeedsResolutionError):
    """The results of the function are traced. On this error, `sweep` makes plain calls."""


def _as_arrays(result: PyTree) -> PyTree:
    def convert(x: object) -> Numeric:
        if isinstance(x, Solution):
            raise TypeError("fn must return results such as transmission, not a Solution")
        return as_value(plain(x), "the result of fn")

    return jax.tree.map(convert, result, is_leaf=lambda x: isinstance(x, ArrayBase | Solution))


class _Function:
    """Calls the user's function, and keeps each result as one row of numbers."""

    def __init__(self, fn: Callable[[float], PyTree], rtol: float, atol: float, bar: Bar) -> None:
        self._fn, self._rtol, self._atol, self._bar = fn, rtol, atol, bar
        self.calls, self.knows_noise = 0, False
        self._results: dict[float, list[Numeric]] = {}
        """The arrays at each k0, with their derivatives if they are traced."""
        self._rows: dict[float, Inexact[np.ndarray, " columns"]] = {}

    def _call(self, k0: float) -> tuple[list[Numeric], Inexact[np.ndarray, " columns"]]:
        if is_staging():
            raise _UnknownValuesError
        with without_bars():
            try:
                result = self._fn(k0)
            except Exception as error:
                error.add_note(f"spectrum called fn at k0 = {k0:.17g}")
                raise
        named, tree = jax.tree.flatten_with_path(_as_arrays(result))
        arrays = [x for _, x in named]
        known = known_values(arrays)
        if is_traced(known):
            raise _UnknownValuesError
        shapes = [x.shape for x in arrays]
        if not self.calls:
            require(any(x.size for x in arrays), "fn must return at least one number")
            self._tree, self._shapes, self._noise = tree, shapes, np.zeros(len(shapes))
            self._names = [f"fn(k0){jax.tree_util.keystr(path)}" for path, _ in named]
            self._edges = np.cumsum([x.size for x in arrays])[:-1]
        if (tree, shapes) != (self._tree, self._shapes):
            raise ValueError(
                f"fn must return arrays of the same shapes at every k0, but gives {self._shapes} "
                f"at first and {shapes} at k0 = {k0:.17g}, or nests them in another way"
            )
        row = np.concatenate([np.asarray(x).ravel() for x in known])
        require(np.isfinite(row).all(), f"fn is not finite at k0 = {k0:.17g}")
        self.calls += 1
        self._bar.update()
        return arrays, row

    def sample(self, k0: float) -> None:
        self._results[k0], self._rows[k0] = self._call(k0)

    @property
    def points(self) -> Points:
        return np.array(sorted(self._rows))

    def table(self) -> Table:
        """The rows, by rising k0."""
        return np.array([self._rows[x] for x in self.points])

    def traced_table(self) -> Inexact[Array, "samples columns"] | None:
        """The same with its derivatives, if it has any."""
        if not is_traced(list(self._results.values())):
            return None
        arrays = zip(*(self._results[x] for x in self.points), strict=True)
        return jnp.hstack([jnp.stack(each).reshape(len(each), each[0].size) for each in arrays])

    def _largest(self, table: Table) -> Float[np.ndarray, " arrays"]:
        return np.array([np.abs(x).max(initial=0) for x in np.split(table, self._edges, axis=1)])

    def _tolerances(self, grid: Points) -> Float[np.ndarray, " arrays"]:
        largest = self._largest(self.table()[np.isin(self.points, grid)])
        return np.maximum(self._rtol * largest, self._atol)

    def scales(self, grid: Points) -> Float[np.ndarray, " columns"]:
        """The size to which the tolerance of each column refers."""
        scales = np.maximum(self._tolerances(grid), 3 * self._noise) / self._rtol
        return np.repeat(
            np.where(scales > 0, scales, 1), [np.prod(x, dtype=int) for x in self._shapes]
        )

    def samples(self, grid: Points) -> Samples:
        return Samples(self.points, self.table() / self.scales(grid))

    def measure_noise(self) -> None:
        """Call the function right beside some samples. No fit can be better than they agree."""
        points = [part[len(part) // 2] for part in np.array_split(self.points, _NOISE_PROBES)]
        changes = [self._call(x * (1 + _NUDGE))[1] - self._rows[x] for x in points]
        self._noise, self.knows_noise = self._largest(np.array(changes)), True

    def noisy_arrays(self, grid: Points) -> list[str]:
        """A few words on each array whose noise exceeds its tolerance."""
        items = zip(self._names, self._noise, self._tolerances(grid), strict=True)
        return [
            f"{name} has noise of {noise:.1e}" for name, noise, most in items if noise > 2 * most
        ]

    def as_results(self, table: Inexact[Numeric, "... columns"]) -> PyTree:
        """Rows of numbers, in the form that the function returns."""
        arrays, start = [], 0
        for i, shape in enumerate(self._shapes):
            stop = start + int(np.prod(shape))
            array = table[..., start:stop].reshape(*table.shape[:-1], *shape)
            is_complex = any(each[i].dtype.kind == "c" for each in self._results.values())
            arrays.append(jnp.asarray(array if is_complex else array.real))
            start = stop
        return jax.tree.unflatten(self._tree, arrays)


def _search(
    function: _Function, grid: Points, rtol: float, limit: int
) -> tuple[list[Window], list[Window]]:
    """The windows that are done, and those that are not when `limit` is reached."""
    for x in first_points(grid):
        function.sample(x)
    pending, done, unsettled = (
        deque([Window(grid, function.samples(grid), rtol, len(grid))]),
        [],
        [],
    )
    while pending:
        window = pending.popleft()
        x = window.next_point()
        if x is None or function.calls >= limit:
            (done if x is None or window.is_exact else unsettled).append(window)
            continue
        function.sample(x)
        window.add(x, function.samples(grid))
        if not window.is_too_large:
            pending.append(window)
        elif not function.knows_noise and function.calls + _NOISE_PROBES <= limit:
            # Noise looks like endless detail, so it is measured before more calls are spent.
            function.measure_noise()
            samples = function.samples(grid)
            pending.append(Window(grid, samples, rtol, len(grid)))
        else:
            pending.extend(window.halves(function.samples(grid)))
    return done, unsettled


@jax.custom_jvp
def _change(samples: Inexact[Array, "samples columns"]) -> Inexact[Array, "samples columns"]:
    """Zero, with the first derivative of the samples."""
    return jnp.zeros_like(samples)


@_change.defjvp
def _change_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Second derivatives have triple poles, which the samples are too few to determine.
    if is_traced(primals):
        raise TypeError(
            "spectrum has first derivatives only. For higher ones, let fn return the derivative: "
            "spectrum(lambda k0: jax.hessian(f)(x, k0), k0s)"
        )
    return jnp.zeros_like(primals[0]), tangents[0]


def _resonances(windows: list[Window]) -> list[tuple[complex, Rational]]:
    """The poles below the whole range, each with its fit. Two windows may see the same one."""
    low, high = windows[0].grid[0], windows[-1].grid[-1]
    found: list[tuple[complex, Rational]] = []
    for window in windows:
        fit, known = window.best_fit(), np.array([pole for pole, _ in found])
        for pole in window.poles():
            if low <= pole.real <= high and not (abs(known - pole) < -0.2 * pole.imag).any():
                found.append((pole, fit))
    return sorted(found, key=lambda item: item[0].real)


def _evaluate(
    function: _Function, windows: list[Window], grid: Points
) -> tuple[Inexact[Numeric, "points columns"], Complex[Numeric, " poles"]]:
    """The values on the grid and the poles, with the derivatives that the samples have."""
    points, table, scales = function.points, function.table(), function.scales(grid)
    traced = function.traced_table()
    values = np.zeros((len(grid), table.shape[1]), table.dtype)
    sensitivity = np.zeros((len(grid), 0 if traced is None else len(points)), table.dtype)
    for window in windows:
        fit, rows = window.best_fit(), np.searchsorted(grid, window.grid)
        columns = np.searchsorted(points, fit.x)
        values[rows] = fit.of(table[columns])(window.grid)
        if traced is not None:
            sensitivity[np.ix_(rows, columns)] = fit.sensitivity(window.grid)
    is_sampled, is_on_grid = np.isin(grid, points), np.isin(points, grid)
    values[is_sampled] = table[is_on_grid]
    resonances = _resonances(windows)
    poles = np.array([pole for pole, _ in resonances], complex)
    if traced is None:
        return values, poles
    sensitivity[is_sampled] = np.eye(len(points))[is_on_grid]
    change, shifts = _change(traced), []
    for pole, fit in resonances:
        rows = np.searchsorted(points, fit.x)
        of_samples, of_columns = fit.of(table[rows] / scales).pole_sensitivity(pole)
        shifts.append(of_samples @ change[rows] @ (of_columns / scales))
    return values + sensitivity @ change, poles + jnp.array(shifts)


def _at_all_points(fn: Callable[[float], PyTree], k0s: Float[np.ndarray, "..."]) -> Spectrum:
    warn(
        "spectrum picks its points from the values of fn, which are not known under jit and vmap, "
        f"so it calls fn at all {k0s.size} k0s. For few calls, put jit inside fn, and use "
        "jaxtreams.sweep in place of vmap",
        UserWarning,
    )
    rows = sweep(lambda k0: _as_arrays(fn(k0)), k0s.ravel())
    values = jax.tree.map(lambda x: x.reshape(*k0s.shape, *x.shape[1:]), rows)
    return Spectrum(values, None, k0s.size, jnp.asarray(np.unique(k0s)), True)


def _as_tolerance(x: RealLike, name: str) -> float:
    require_static(x, name)
    return float(as_scalar(x, name, real=True))


def spectrum(
    fn: Callable[[float], PyTree],
    k0s: ArrayLike,
    rtol: RealLike = 1e-3,
    *,
    atol: RealLike = 0,
    limit: IntegersLike = 300,
    progress: bool | None = None,
) -> Spectrum:
    """`fn` at all `k0s`, from few calls of it, by a rational fit that picks its own points.

    It warns if the fit has not converged. A line is found by its tail, so one whose tail drowns
    in the noise of `fn` is missed. Solves with one fixed resolution have next to no noise, and
    amplitudes such as `jones` have longer tails than powers.

    `values` and `poles` have first derivatives by all that `fn` closes over, under `jax.grad` and
    `jvp`. The points depend on the values, so `jax.jit` goes inside `fn`, and `sweep` takes the
    place of `jax.vmap`. Under an outer `jit` or `vmap` it computes all `k0s`, and says so.

    Args:
        fn: Takes one real `k0`, and returns a real or complex number, an array or a pytree of
            them, whose shapes do not depend on `k0`.
        k0s: The vacuum wave numbers, of any shape and in any order. They are static.
        rtol: The error to reach, relative to the largest entry of each array over all `k0s`.
        atol: An absolute error that is enough, for results near zero.
        limit: The most calls of `fn`; at least 16.
        progress: Whether to count the calls on the screen; by default on a terminal and in a
            notebook.

    Returns:
        The `values`, the `poles` among `k0s`, the number of `evaluations`, the `k0` that were
        `sampled`, and whether the fit has `converged`.

    Example:
        The magnetic dipole resonance of a sphere:

        >>> def scattering(k0):
        ...     return jt.TMatrix.sphere(1, k0, 1.0, [12.25, 1]).xs_sca_avg
        >>> result = jt.spectrum(scattering, np.linspace(0.7, 1.0, 1000))
        >>> result.values.shape, result.evaluations < 30
        ((1000,), True)
        >>> print(f"{result.poles[0]:.4f}")
        0.8547-0.0372j
    """
    require_static(
        k0s, "k0s", "make it with NumPy; for a derivative by k0, let fn return that derivative"
    )
    wanted = np.asarray(as_real(k0s, "k0s"))
    require(wanted.size > 0, "k0s must hold at least one wave number")
    require(np.isfinite(wanted).all() and wanted.min() > 0, "k0s must be positive and finite")
    relative, absolute = _as_tolerance(rtol, "rtol"), _as_tolerance(atol, "atol")
    require(1e-11 <= relative < 1, f"rtol must be at least 1e-11 and below 1, got {relative:g}")
    require(0 <= absolute < np.inf, f"atol must be finite and not negative, got {absolute:g}")
    most = as_integer(limit, "limit", minimum=16)
    grid, places = np.unique(wanted, return_inverse=True)
    try:
        with progress_bar(progress, desc="spectrum", unit="call") as bar:
            function = _Function(fn, relative, absolute, bar)
            done, unsettled = _search(function, grid, relative, most)
    except _UnknownValuesError:
        if CAN_RUN_PLAINLY.value:
            raise
        return _at_all_points(fn, wanted)
    noisy = function.noisy_arrays(grid)
    if noisy:
        warn(
            f"spectrum cannot reach rtol = {relative:g}: {', and '.join(noisy)}. Solve more "
            "finely, or raise rtol; give atol if the result is zero but for its errors"
        )
    if unsettled:
        low, high = min(x.grid[0] for x in unsettled), max(x.grid[-1] for x in unsettled)
        warn(
            f"spectrum has not converged to rtol = {relative:g} in {function.calls} calls of fn, "
            f"so its values may be wrong for k0 from {low:.6g} to {high:.6g}. Raise limit. If fn "
            "is less accurate than rtol, solve more finely; give atol if a result is near zero"
        )
    values, poles = _evaluate(function, sorted(done + unsettled, key=lambda x: x.grid[0]), grid)
    return Spectrum(
        function.as_results(values[places.reshape(wanted.shape)]),
        jnp.asarray(poles),
        function.calls,
        jnp.asarray(function.points),
        not (noisy or unsettled),
    )
