"""Scenes that several tests share, and solves that compile one program each."""

import jax
import numpy as np

import jaxtreams as jt
from jaxtreams._scenes.plan import Resolution
from jaxtreams._scenes.problem import as_sources, dipole_positions, phase_of_beams
from jaxtreams._scenes.survey import survey_of

K700 = 2 * np.pi / 700
K633 = 2 * np.pi / 633
SILICA = jt.Layers([1.45**2, 1])
FILM = jt.Layers([2.25, 4, 1], [400])
ORIGIN = [0, 0, 0]


def level_of(scene, k0, source, rtol=1e-3, level=0):
    """The resolution that the search would try at this level."""
    setup, sources = scene._at(np.float64(k0), None)[0], as_sources(source)
    survey = survey_of([setup], dipole_positions(sources), phase_of_beams(setup, sources))
    return Resolution(rtol, level, survey)


def solved(scene, k0, source, rtol=1e-3, level=0, method="auto"):
    """Without the finer solve for the error, which a compiled call leaves out."""
    resolution = level_of(scene, k0, source, rtol, level)
    return jax.jit(lambda k0: scene.solve(k0, source, resolution, method))(k0)


def assert_gradient_matches_differences(function, x, step, rtol=1e-5):
    """Entry by entry, to `rtol` of the largest; `step` holds one for each entry."""
    compiled, x, step = jax.jit(jax.value_and_grad(function)), np.array(x, float), np.array(step)
    slopes = compiled(x)[1] * step
    estimates = [
        sum(w * compiled(x + n * h)[0] for n, w in ((1, 8), (-1, -8), (2, -1), (-2, 1))) / 12
        for h in np.diag(step)
    ]
    np.testing.assert_allclose(slopes, estimates, rtol=rtol, atol=rtol * abs(slopes).max() / 10)
