"""Where Fourier orders are quicker than polynomials: for close pillars, and for many in a cell."""

from collections.abc import Sequence

import numpy as np

from jaxtreams._geometry import PlaneWave, Source, tolerance
from jaxtreams._resolution import as_stand_in, refined
from jaxtreams._routes.etched import EtchedRoute
from jaxtreams._routes.lattice import LatticeRoute
from jaxtreams._routes.route import Description, Route
from jaxtreams._routes.table import problem_of

_FEWEST = 5000
"""Fewer polynomials are quick in any case."""
_EVEN = 500
"""n polynomials take about as long as n²/`_EVEN` unknowns in Fourier orders, for TiO2 pillars with
gaps of 2 to 40 nm, and for cells of 4 and 9 pillars or fins."""


def _gives_the_same(problem: LatticeRoute, sources: Sequence[Source]) -> bool:
    """Whether Fourier orders have all results and derivatives of the scene: dielectric shapes with
    vertical walls and of one height. They stand on an interface, and so have no forces."""
    (group, *others), heights = problem.survey.groups, problem.setup.groups[0].heights
    if others or len(heights) > 1 or not all(isinstance(x, PlaneWave) for x in sources):
        return False
    distances = abs(np.asarray(heights).reshape(2, 1) - np.asarray(problem.setup.stack.interfaces))
    is_standing = bool((distances <= tolerance(heights)).any())
    return is_standing and group.is_upright and not (group.metallic or group.slope)


def cheapest(problem: Route, scene: Description, sources: Sequence[Source]) -> Route:
    """`problem`, which is concrete and at its first level, or the same in Fourier orders."""
    if type(problem) is not LatticeRoute or problem.method != "auto" or not scene.particles:
        return problem
    polynomials = problem.refined(1).unknowns
    # Shapes that touch start with few, but need many levels.
    if any(x.touches for x in problem.survey.groups):
        polynomials = max(10 * polynomials, _FEWEST)
    if polynomials < _FEWEST or not _gives_the_same(problem, sources):
        return problem
    setup = EtchedRoute.setup_of(scene, problem.setup.stack.k0, None)[0]
    survey = EtchedRoute.survey_of([setup], [sources])
    resolution = as_stand_in(refined(problem.resolution, 0, survey))
    other = problem_of(setup, sources, resolution, "auto")[0]
    finer = other.refined(1)
    return other if finer.unknowns * _EVEN < polynomials**2 and finer.is_affordable() else problem
