"""The search for a resolution: solves at rising levels, until two that follow each other agree."""

import contextlib
import logging
import time
import weakref
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from jaxtreams import config
from jaxtreams._execution import is_staging, jnp, plain_in_numpy
from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.limits import machine_limit
from jaxtreams._foundation.progress import status_line
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._geometry import Source
from jaxtreams._resolution import Resolution, as_finer_of_two, level_of, refined
from jaxtreams._routes import Description, Route, cheapest, problem_of
from jaxtreams._scenes.refinement import (
    OF_COARSER,
    OF_FINER,
    Check,
    errors_of,
    estimate_error,
)
from jaxtreams._setup import AbstractSetup

_LEVELS = 9
_LOG = logging.getLogger("jaxtreams")


class Solved(NamedTuple):
    """A problem with its solution."""

    problem: Route
    state: list[tuple]
    error: Float[Numeric, "*sources"]
    check: Check


_LEFT_OVER: weakref.WeakKeyDictionary[Resolution, Solved] = weakref.WeakKeyDictionary()
"""What a search has solved on its way, for the plain solve that usually follows."""


def _first_problems(
    route: type[Route],
    setups: Sequence[AbstractSetup],
    sources: Sequence[Sequence[Source]],
    rtol: float,
    method: str,
) -> list[Route]:
    first = Resolution(rtol, 0, route.survey_of(setups, sources))
    return [problem_of(*item, first, method)[0] for item in zip(setups, sources, strict=True)]


@plain_in_numpy
def find_solution(
    scene: Description,
    route: type[Route],
    setup: AbstractSetup,
    sources: Sequence[Source],
    rtol: float,
    method: str,
) -> Solved:
    """At the finer of the two levels that agree. It may be on a route that is `cheapest`."""
    (first,) = _first_problems(route, [setup], [sources], rtol, method)
    return _search([cheapest(first, scene, sources)], True)


@plain_in_numpy
def _coarser(
    route: type[Route],
    setups: Sequence[AbstractSetup],
    sources: Sequence[Sequence[Source]],
    rtol: float,
) -> Solved | Resolution:
    problems = _first_problems(route, setups, sources, rtol, "auto")
    if (patches := problems[0].patches(problems)) is not None:
        _LOG.info("searching on a patch of %d particles", patches[0].setup.count)
        found = _search(patches, False, problems[-1]).problem.resolution
        return problems[-1].refined(level_of(found)).resolution
    return _search(problems, False)


def find_resolution(
    route: type[Route],
    setups: Sequence[AbstractSetup],
    sources: Sequence[Sequence[Source]],
    rtol: float,
) -> Resolution:
    """The coarser of the two levels that agree, for each setup with its sources."""
    found = _coarser(route, setups, sources, rtol)
    return found if isinstance(found, Resolution) else _handed_on(found)


def _memory_wanted(finer: Route) -> str:
    """A hint, if it is the user's limit that rules out this level, and not the machine."""
    # A level may be past all limits, and then has no plan.
    with contextlib.suppress(ValueError):
        if config.MAX_BYTES * finer.allowance < finer.bytes <= machine_limit():
            size = finer.bytes / finer.allowance / 2**30
            return f". The next level needs jaxtreams.config.MAX_BYTES above {size:.3g} GiB"
    return ""


def _search(problems: list[Route], keeps_finer: bool, whole: Route | None = None) -> Solved:
    """The last of the `problems`, at a level that reaches the tolerance for each.

    Of the two levels that agree, the coarser is cheaper for further solves. The finer is more
    accurate, and its solution is there already: `keeps_finer` chooses it. If the problems are
    patches, the coarser level is one that their `whole` can afford.
    """
    rtol = problems[0].resolution.rtol
    errors, started = np.zeros(0), time.perf_counter()
    with status_line("resolution", _LOG) as say:

        def solved(
            problems: list[Route], level: int, near: Sequence[tuple | None]
        ) -> list[list[tuple]]:
            unknowns = problems[0].unknowns
            so_far = f"; the error so far is {errors.max():.1e}" if errors.size else ""
            say(f"solving level {level} with {unknowns} unknowns for rtol = {rtol:g}{so_far}")
            return [x.solve(own) for x, own in zip(problems, near, strict=True)]

        def checks_by(problems: list[Route], states: list, factor: float) -> list[Check]:
            return [
                Check(x.resolution, own, factor) for x, own in zip(problems, states, strict=True)
            ]

        states, level, checks = solved(problems, 0, [None] * len(problems)), 0, None
        while level < _LEVELS and problems[0].refined(1).is_affordable():
            level, finer = level + 1, [x.refined(1) for x in problems]
            following = solved(finer, level, list(zip(problems, states, strict=True)))
            if not keeps_finer:
                checks = checks_by(finer, following, OF_COARSER)
                errors = np.array(list(map(errors_of, problems, states, checks)))
                is_last = whole is not None and not whole.refined(level).is_affordable()
                if is_last or not errors.max() > rtol:
                    break
            problems, states, checks = finer, following, checks_by(problems, states, OF_FINER)
            if keeps_finer:
                errors = np.array(list(map(errors_of, problems, states, checks)))
                if not errors.max() > rtol:
                    break
        else:
            if checks is None:
                estimates, checks = zip(*map(estimate_error, problems, states), strict=True)
                errors = np.array(estimates)
            elif not keeps_finer:
                errors = np.array(list(map(errors_of, problems, states, checks)))
        say(f"the error is {errors.max():.1e} after {time.perf_counter() - started:.1f} s")
    if np.isnan(errors).any():
        raise ValueError(
            "the scene has no finite solution here: an iterative solve failed (try "
            "method='direct'), or k0 lies on a lossless resonance"
        )
    if errors.max() > rtol:
        steps = level_of(problems[0].resolution) + 1
        finer = problems[0].refined(1) if whole is None else whole.refined(steps)
        warn(
            f"rtol = {rtol:g} is out of reach: the finest resolution that fits leaves an error of "
            f"{errors.max():.2g}. Narrow gaps, metal edges and large particles converge slowly"
            + _memory_wanted(finer)
        )
    problem = problems[-1]
    if keeps_finer:
        problem = problem.at(as_finer_of_two(problem.resolution))
    return Solved(problem, states[-1], jnp.asarray(errors[-1]), checks[-1])


def _handed_on(solved: Solved) -> Resolution:
    """The resolution of a search. While it lives, its solution waits for one plain solve."""
    resolution = refined(solved.problem.resolution, 0)
    _LEFT_OVER.pop(resolution, None)
    # The leaves may be views of arrays that the user changes later.
    _LEFT_OVER[resolution] = solved._replace(problem=jax.tree.map(np.array, solved.problem))
    return resolution


def left_over(problem: Route) -> Solved | None:
    """The solution of this very problem, if a search has just found it."""
    if is_traced(problem) or is_staging():
        return None
    solved = _LEFT_OVER.pop(problem.resolution, None)
    if solved is None:
        return None
    (leaves, tree), (others, other_tree) = map(jax.tree.flatten, (problem, solved.problem))
    return solved if tree == other_tree and all(map(np.array_equal, leaves, others)) else None
