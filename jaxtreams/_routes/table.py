"""The table of routes, and the choice among them."""

from collections.abc import Sequence
from typing import NoReturn

from jaxtreams._foundation.checks import Verdict
from jaxtreams._geometry import Source
from jaxtreams._resolution import Resolution, refined, stands_in, survey_in
from jaxtreams._routes.cloud import CloudRoute
from jaxtreams._routes.etched import EtchedRoute
from jaxtreams._routes.grid import GridRoute
from jaxtreams._routes.lattice import LatticeRoute
from jaxtreams._routes.pairs import PairsRoute
from jaxtreams._routes.route import Description, Route
from jaxtreams._setup import AbstractSetup

ROUTES: list[type[Route]] = [
    EtchedRoute,
    GridRoute,
    CloudRoute,
    PairsRoute,
    LatticeRoute,
]
"""The first that `takes` a scene surveys it. Of those that share its kind of survey, the first that
`applies` solves it. So the quicker and more special routes come first."""


def check_method(method: str) -> None:
    methods = tuple(sorted({x for route in ROUTES for x in route.methods}))
    if method not in methods:
        raise ValueError(f"method must be one of {methods}, got {method!r}")


def _refuse(method: str) -> NoReturn:
    needs = dict.fromkeys(route.needs for route in ROUTES if method in route.methods)
    raise ValueError(f"method={method!r} needs {'; or '.join(filter(None, needs))}")


def route_for(scene: Description, k0: float, sources: Sequence[Source], method: str) -> type[Route]:
    """The route that makes the setup and the survey of a concrete scene."""
    for route in ROUTES:
        if method in route.methods and route.takes(scene, k0, sources, method):
            return route
    _refuse(method)


def routes_of(resolution: Resolution) -> list[type[Route]]:
    """The routes that understand its survey."""
    return [route for route in ROUTES if isinstance(survey_in(resolution), route.survey_type)]


def problem_of(
    setup: AbstractSetup, sources: Sequence[Source], resolution: Resolution, method: str
) -> tuple[Route, Verdict]:
    """A setup with its sources, on the route that will solve them."""
    routes = routes_of(resolution)
    method = "auto" if stands_in(resolution) else method
    if not any(method in route.methods for route in routes):
        raise ValueError(
            f"method={method!r} cannot use this resolution: take that of a plain solve with this "
            "method, solution.resolution"
        )
    survey = routes[0].widened(survey_in(resolution), setup, sources)
    for route in routes:
        if method in route.methods and route.applies(setup, survey, method):
            return route.of(setup, sources, refined(resolution, 0, survey), method)
    _refuse(method)
