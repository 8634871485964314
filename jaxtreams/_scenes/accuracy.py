"""Results that `Solution.error` does not cover. A plain call compares them between two levels."""

from collections.abc import Callable

import numpy as np
from jax import Array

from jaxtreams._execution import is_staging
from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.values import is_traced, known_values
from jaxtreams._resolution import is_finer_of_two
from jaxtreams._routes import Route
from jaxtreams._scenes.refinement import OF_FINER, Check

Result = Callable[[Route, list], Array]
"""From a problem and its solution to vectors (..., components)."""

_MOST_LEVELS = 8
_GAIN_AT_EDGES = 6
"""The largest factor by which the quick levels improve the field of an upright body."""


def _change(first: Array, second: Array, count: int, floor: float) -> float:
    """The largest change of a vector, relative to its length or to the median for its source."""
    a, b = (np.asarray(known_values(x)).reshape(count, -1, x.shape[-1]) for x in (first, second))
    # What is NaN has had its own warning, and the field of a dipole is infinite at its place.
    is_finite = np.isfinite(a + b).all(-1, keepdims=True)
    a, b = np.where(is_finite, a, 0), np.where(is_finite, b, 0)
    sizes = np.linalg.norm(a, axis=-1)
    typical = np.maximum(np.median(sizes, 1, keepdims=True), floor)
    return float((np.linalg.norm(a - b, axis=-1) / np.maximum(sizes, typical + 1e-300)).max())


def accurate(
    name: str,
    result: Result,
    problem: Route,
    state: list,
    check: Check | None,
    floor: float,
    refines: bool = True,
) -> Array:
    """`result`, with a warning if it misses the tolerance. A solve that has found its own
    resolution goes on to finer ones for it. Errors are relative to `floor` at least."""
    value = result(problem, state)
    if check is None or is_staging() or is_traced(known_values((value, problem))) or not value.size:
        return value
    known, rtol, count = known_values(problem), problem.resolution.rtol, problem.count
    other = result(known.at(check.resolution), check.state)
    error, finest, levels = check.factor * _change(value, other, count, floor), value, 0
    has_edges = problem.has_edges
    if refines and is_finer_of_two(problem.resolution):
        most = 2 * (error <= _GAIN_AT_EDGES * rtol) if has_edges else _MOST_LEVELS
        while error > rtol and levels < most and known.refined(levels + 1).is_affordable():
            finer = known.refined(levels + 1)
            other, finest, levels = finest, result(finer, finer.solve()), levels + 1
            error = OF_FINER * _change(finest, other, count, floor)
    if levels and is_traced(problem):
        finest = result(problem.refined(levels), problem.refined(levels).solve())
    if error > rtol * (1 if refines else 3):
        cause = "; it converges slowly near edges" if has_edges and refines else ""
        warn(
            f"{name} has an estimated error of {error:.1g} where it is worst, above rtol = {rtol:g}"
            f"{cause}. For more accuracy, solve with a smaller rtol"
        )
    return finest
