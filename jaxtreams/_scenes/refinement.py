"""The error of a solution, from its difference to that of another level."""

from typing import NamedTuple

from jax import Array
from jaxtyping import Float

from jaxtreams._execution import lax
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import Source
from jaxtreams._resolution import Resolution, is_finer_of_two
from jaxtreams._routes import Route

OF_COARSER = 1.8
"""The difference of two levels misses the error of the finer one, which may be half as large."""
OF_FINER = 1.2
"""The error of the finer level stays below the difference, if it is at most half the other's."""


class Check(NamedTuple):
    """The solution at another level."""

    resolution: Resolution
    state: list[tuple]
    factor: Float[Numeric, ""] | float
    """The error of the solution, over its difference to this one."""


def errors_of(problem: Route, state: list, check: Check) -> Float[Array, "*sources"]:
    other = problem.at(check.resolution)

    def one(source: Source, layer: int | None, first: tuple, second: tuple) -> Array:
        return problem.run(source, first, layer).error(
            other.run(source, second, layer), check.factor
        )

    return problem.each(one, state, check.state)


def estimate_error(problem: Route, state: list) -> tuple[Float[Array, "*sources"], Check]:
    """From the next level; or from the last, where that is too large or a search has done so."""
    if is_traced(problem, state):
        problem, state = lax.stop_gradient((problem, state))
    finer = not is_finer_of_two(problem.resolution) and problem.refined(1).is_affordable()
    other = problem.refined(1 if finer else -1)
    factor = (OF_COARSER if finer else OF_FINER) * problem.strain()
    check = Check(other.resolution, other.solve((problem, state) if finer else None), factor)
    return errors_of(problem, state, check), check
