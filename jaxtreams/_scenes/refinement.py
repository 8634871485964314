"""The error of a solution, from its difference to that of another level."""

import math
from typing import NamedTuple

from jax import Array
from jaxtyping import Float

from jaxtreams import config
from jaxtreams._execution import lax
from jaxtreams._foundation.limits import machine_limit
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import Source
from jaxtreams._resolution import Plan, Resolution, Survey, is_finer_of_two, strain, survey_in
from jaxtreams._scenes.problem import Problem

OF_COARSER = 1.8
"""The difference of two levels misses the error of the finer one, which may be half as large."""
OF_FINER = 1.2
"""The error of the finer level stays below the difference, if it is at most half the other's."""
_LARGEST_DEGREE = 32
_LARGEST_BLOCK = 6500
"""Of an inner problem. Beyond these, a solve would take many minutes."""
_LARGEST_WORK = 3e10
"""Over all Bloch vectors of a dipole or a beam on a lattice."""
_MOST_IN_LAYERS = 32_000
"""Modes of many multipoles. Beyond, a solve without their matrix would take many minutes."""


def _bloch_work(plan: Plan, survey: Survey) -> float:
    """About the multiplications of the sums over orders."""
    if plan.orders is None:
        return 0
    nodes, size = math.prod(plan.beam) * bool(survey.beam), plan.unknowns(survey)
    if plan.zone is not None:
        nodes += math.prod(plan.zone.counts()) * plan.zone.frequencies / 2 + 4 * math.prod(plan.far)
    return nodes * size * (len(plan.orders.orders.array) * min(size, 100) + 3000)


def is_affordable(problem: Problem) -> bool:
    """Whether the library would solve it without being told to."""
    survey = survey_in(problem.resolution)
    try:
        plan = problem.plan
    except ValueError:
        return False
    for group, sizes in zip(survey.groups, plan.sizes, strict=True):
        alone = (
            survey.layer_count == 1
            and survey.cell is None
            and len(survey.groups) == group.particles == 1
        )
        if (
            not group.lmax
            and not alone
            and sizes.lmax > (_LARGEST_DEGREE if survey.cell is None else 24)
        ):
            return False
        if sizes.interior is not None:
            degrees = sizes.interior.degrees
            if 3 * group.form.labels(degrees).shape[2] * degrees.vertical > _LARGEST_BLOCK:
                return False
    if problem.bytes > min(config.MAX_BYTES * (1.25 if plan.array is None else 1), machine_limit()):
        return False
    is_tabulated = plan.array is None and any(link.grid for row in plan.links for link in row)
    if survey.cell is None and is_tabulated and plan.unknowns(survey) > _MOST_IN_LAYERS:
        return False
    return _bloch_work(plan, survey) <= _LARGEST_WORK


class Check(NamedTuple):
    """The solution at another level."""

    resolution: Resolution
    state: list[tuple]
    factor: Float[Numeric, ""] | float
    """From the difference to it to the error."""


def errors_of(problem: Problem, state: list, check: Check) -> Float[Array, "*sources"]:
    other = problem.at(check.resolution)

    def one(source: Source, layer: int | None, first: tuple, second: tuple) -> Array:
        return problem.run(source, first, layer).error(
            other.run(source, second, layer), check.factor
        )

    return problem.each(one, state, check.state)


def estimate_error(problem: Problem, state: list) -> tuple[Float[Array, "*sources"], Check]:
    """From the next level; or from the last, where that is too large or a search has done so."""
    if is_traced(problem, state):
        problem, state = lax.stop_gradient((problem, state))
    finer = not is_finer_of_two(problem.resolution) and is_affordable(problem.refined(1))
    other = problem.refined(1 if finer else -1)
    strained = strain(problem.setup, problem.dipoles, survey_in(problem.resolution), problem.plan)
    check = Check(other.resolution, other.solve(), (OF_COARSER if finer else OF_FINER) * strained)
    return errors_of(problem, state, check), check
