"""Beams and dipoles on lattices in Fourier orders."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import K700, ORIGIN, SILICA, solved, solved_with

import jaxtreams as jt
from jaxtreams._resolution import Resolution
from jaxtreams._routes.etched import EtchedRoute
from jaxtreams._scenes.scene import as_sources
from jaxtreams.shapes import Cylinder, Pattern, Ridge, Ring
from jaxtreams.sources import Dipole, GaussianBeam

POINTS = np.array([[30, 20, 90.0], [200, 100, 300], [0, 0, -100]])
DIPOLE = Dipole([60, 30, 200], [1, 0.5j, 0.7])


def level_of(scene, source, rtol, level=0):
    setup = EtchedRoute.setup_of(scene, np.float64(K700), None)[0]
    return Resolution(rtol, level, EtchedRoute.survey_of([setup], [as_sources(source)]))


def etched(scene, source, rtol, level=0):
    """At one level, without the search and its second solve."""
    return solved_with(level_of(scene, source, rtol, level), scene, K700, source)


def test_wide_beam_on_a_grating_is_nearly_a_plane_wave():
    scene = jt.Scene([Ridge(300, 60, 3, base=ORIGIN)], SILICA, jt.Lattice(800, "x"))
    beam, wave = GaussianBeam(1e5, theta=0.3, pol="s"), jt.sources.PlaneWave(0.3, pol="s")
    resolution = level_of(scene, beam, 0.01, -2)
    own, other = (solved_with(resolution, scene, K700, x) for x in (beam, wave))
    for order in (0, 0), (-1, 0):
        assert_allclose(own.power(order, "above"), other.power(order, "above"), rtol=0.02)


def test_dipole_above_a_film_of_pixels_has_the_far_field_of_that_layer():
    film = jt.Scene([Pattern(np.ones((1, 1)), 20, 4, base=ORIGIN)], SILICA, jt.Lattice.square(900))
    angles = np.array([0.3, 2.5]), np.array([1, 2.0])
    own = etched(film, DIPOLE, 0.01, -4).far_field(*angles)
    other = solved(jt.Scene([], jt.Layers([1.45**2, 4, 1], [20])), K700, DIPOLE).far_field(*angles)
    assert_allclose(own, other, atol=0.01 * abs(other).max())


def test_dipole_on_a_lattice_of_one_dimension_is_refused():
    scene = jt.Scene([Ridge(300, 60, 3, base=ORIGIN)], SILICA, jt.Lattice(800, "x"))
    with pytest.raises(ValueError, match="needs a lattice of the plane"):
        scene.solve(K700, DIPOLE)


@pytest.mark.long
def test_beam_on_a_ridge_that_fills_its_cell_sees_a_film():
    beam = GaussianBeam(600, [60, 20, 0], 0.2, 0.3, [1, 0.4j])
    ridge, layers = Ridge(900, 80, 3 + 0.2j, base=[0, 0, 50]), jt.Layers([2.1, 3 + 0.1j, 1], [50])
    own = etched(jt.Scene([ridge], layers, jt.Lattice(900, "x")), beam, 1e-3)
    other = solved(jt.Scene([], jt.Layers([2.1, 3 + 0.1j, 3 + 0.2j, 1], [50, 80])), K700, beam)
    assert_allclose(own.reflection, other.reflection, atol=1e-3)
    (particle,), (_, film, _) = own.absorbed
    assert_allclose([film, particle], other.absorbed[1][1:3], rtol=3e-3)
    assert_allclose(own.efield(POINTS), other.efield(POINTS), atol=5e-3)


@pytest.mark.long
def test_dipole_among_pillars_radiates_its_power():
    scene = jt.Scene([Cylinder(120, 100, 4.0, base=ORIGIN)], SILICA, jt.Lattice.square(450))
    own = etched(scene, DIPOLE, 2e-2)
    assert abs(own.guided) < 1e-2 * own.purcell
    assert own.purcell > 1.05 * solved(jt.Scene([], SILICA), K700, DIPOLE).purcell


@pytest.mark.long
def test_magnetic_dipole_feeds_the_modes_of_a_film_of_pixels():
    dipole = Dipole(DIPOLE.position, DIPOLE.moment, "magnetic")
    film = jt.Scene([Pattern(np.ones((1, 1)), 100, 4, base=ORIGIN)], SILICA, jt.Lattice.square(600))
    own = etched(film, dipole, 3e-2)
    other = solved(jt.Scene([], jt.Layers([1.45**2, 4, 1], [100])), K700, dipole)
    for result in lambda x: x.purcell, lambda x: x.guided, lambda x: x.collected(2, "above"):
        assert_allclose(result(own), result(other), atol=1e-2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "name", "rtol", "level", "step"),
    [
        (GaussianBeam(700, theta=0.3), "reflection", 1e-4, -6, 1e-6),
        (DIPOLE, "purcell", 1e-2, -3, 1e-4),
    ],
)
def test_gradient_matches_finite_differences(source, name, rtol, level, step):
    # A wave of the beam may lie near a threshold, so its step must be short.
    def build(x):
        return jt.Scene([Ring(50, 150 * x, 60, 3, base=ORIGIN)], SILICA, jt.Lattice.square(600 / x))

    resolution = level_of(build(1.0), source, rtol, level)

    def result(x):
        return getattr(build(x).solve(K700, source, resolution), name)

    both = jax.jit(jax.value_and_grad(result))
    assert_allclose(both(1.0)[1], (both(1 + step)[0] - both(1 - step)[0]) / (2 * step), rtol=1e-4)
