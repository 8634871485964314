"""Scenes that several tests share, and solves at a chosen level."""

import jax
import numpy as np

import jaxtreams as jt
from jaxtreams._execution import plain_in_numpy
from jaxtreams._objects import unchecked
from jaxtreams._resolution import Resolution
from jaxtreams._routes import problem_of
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._scenes.scene import as_sources

K700 = 2 * np.pi / 700
K633 = 2 * np.pi / 633
SILICA = jt.Layers([1.45**2, 1])
FILM = jt.Layers([2.25, 4, 1], [400])
ORIGIN = [0, 0, 0]


def setup_of(scene, k0):
    return BodyRoute.setup_of(scene, np.float64(k0), None)[0]


def level_of(scene, k0, source, rtol=1e-3, level=0):
    """The resolution that the search would try at this level."""
    return Resolution(rtol, level, BodyRoute.survey_of([setup_of(scene, k0)], [as_sources(source)]))


@plain_in_numpy
def solved_with(resolution, scene, k0, source, method="auto"):
    """As `scene.solve`, but the finer solve for the error is left until that is read."""
    setup = scene._at(k0 + np.float64(0), resolution)[0]
    problem = problem_of(setup, as_sources(source), resolution, method)[0]
    fields = {
        "_verdict": np.float64(1),
        "_error": None,
        "_check": None,
        "_listed": isinstance(source, list),
    }
    return unchecked(jt.Solution, _problem=problem, _state=problem.solve(), **fields)


def solved(scene, k0, source, rtol=1e-3, level=0, method="auto"):
    return solved_with(level_of(scene, k0, source, rtol, level), scene, k0, source, method)


def assert_gradient_matches_differences(function, x, step, rtol=1e-5):
    """Entry by entry, to `rtol` of the largest; `step` holds one for each entry."""
    x, step = np.array(x, float), np.array(step)
    slopes = jax.grad(function)(x) * step
    estimates = [
        sum(w * function(x + n * h) for n, w in ((1, 8), (-1, -8), (2, -1), (-2, 1))) / 12
        for h in np.diag(step)
    ]
    np.testing.assert_allclose(slopes, estimates, rtol=rtol, atol=rtol * abs(slopes).max() / 10)
