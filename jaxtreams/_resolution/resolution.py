"""A resolution: a tolerance, a level of refinement, and a route's survey of a scene."""

from dataclasses import dataclass, field, replace
from functools import singledispatch
from typing import Any, NamedTuple, TypeAlias

import jax

AnySurvey: TypeAlias = Any
"""The hashable record of `Route.survey_of`. Only its own route knows its class."""


class Make(NamedTuple):
    """What all scenes that share a resolution must have in common."""

    shapes: tuple[tuple[str, int], ...]
    """The class and the count of each shape."""
    layer_count: int
    is_periodic: bool
    incoherent: tuple[int, ...] = ()


@jax.tree_util.register_static
@dataclass(frozen=True)
class Resolution:
    """The static sizes with which scenes of one make are solved; `Scene.resolution` finds them.

    Close over it, or pass it into `jax.jit` as it is.
    """

    rtol: float
    """The tolerance that was asked for."""
    _level: int
    _survey: AnySurvey = field(repr=False)
    _is_finer_of_two: bool = False
    """Whether the error comes from the level before, as in the plain solve that has found it."""
    _is_draft: bool = False
    """Whether an iteration may end at a tenth of `rtol`, as it may in the steps of a search."""
    _stands_in: bool = False
    """Whether it takes the place of another route's, and so must serve the methods of that too."""

    def __repr__(self) -> str:
        return f"Resolution(rtol={self.rtol:g}, unknowns={count_unknowns(self._survey, self)})"


def survey_in(resolution: Resolution) -> AnySurvey:
    return resolution._survey  # noqa: SLF001


def refined(resolution: Resolution, steps: int = 1, survey: AnySurvey | None = None) -> Resolution:
    level, is_finer = level_of(resolution) + steps, is_finer_of_two(resolution) and not steps
    survey = survey or survey_in(resolution)
    return replace(resolution, _level=level, _survey=survey, _is_finer_of_two=is_finer)


def as_finer_of_two(resolution: Resolution) -> Resolution:
    return replace(resolution, _is_finer_of_two=True)


def as_draft(resolution: Resolution) -> Resolution:
    return replace(resolution, _is_draft=True)


def is_draft(resolution: Resolution) -> bool:
    return resolution._is_draft  # noqa: SLF001


def as_stand_in(resolution: Resolution) -> Resolution:
    return replace(resolution, _stands_in=True)


def stands_in(resolution: Resolution) -> bool:
    return resolution._stands_in  # noqa: SLF001


def level_of(resolution: Resolution) -> int:
    return resolution._level  # noqa: SLF001


def is_finer_of_two(resolution: Resolution) -> bool:
    return resolution._is_finer_of_two  # noqa: SLF001


@singledispatch
def count_unknowns(survey: AnySurvey, resolution: Resolution) -> int:
    """The size of the linear system. Each class of survey registers its own count."""
    raise NotImplementedError
