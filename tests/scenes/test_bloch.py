"""Dipoles and beams on a lattice."""

from functools import cache

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import level_of, setup_of, solved_with

import jaxtreams as jt
from jaxtreams._resolution.zone import Zone
from jaxtreams._setup.illumination import beam_spectrum, bundle_of
from jaxtreams.shapes import Cylinder, Particle, Sphere
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

K0 = np.float64(2 * np.pi / 700)
DIPOLE = Dipole([150, 60, 330], [1, 0.5j, 0.7])
NARROW = GaussianBeam(350, [70, -40, 100], 0.1, 0.4, [1, 0.5j], "above")
POINTS = np.array([[150.0, 60, 330], [-300, 200, 420], [20, 10, 230]])


def first_level(scene, source, rtol=1e-2):
    return level_of(scene, K0, source, rtol)


def solve(scene, source, resolution=None):
    return solved_with(resolution or first_level(scene, source), scene, K0, source)


def spheres(epsilon=9.0, pitch=400, layers=(2.25, 1)):
    cell = np.array([[1, 0], [0.3, 0.9]]) * pitch
    return jt.Scene([Sphere(85, epsilon, [0, 0, 220])], jt.Layers(list(layers)), cell)


@cache
def resolution_for(name):
    return (
        first_level(spheres(), DIPOLE) if name == "dipole" else first_level(spheres(9, 600), NARROW)
    )


def test_zone_rule_gives_the_outgoing_wave_of_a_lossless_band():
    # The band cos kx + cos ky has no light line, but a pole on a closed curve.
    scene = jt.Scene([], jt.Layers([1]))
    stack, cell = setup_of(scene, 1).stack, np.eye(2)
    zone = Zone.planned(cell, 120, 14)
    factors, weights = zone.gate(stack)
    band = np.cos(zone.vectors(cell)).sum(-1) / 2
    mean = weights @ (1 / (np.asarray(factors)[:, None] - 0.5 - band)).mean(-1)
    # The Green function of the square lattice, by the arithmetic-geometric mean.
    a, b = 0.5 + 0j, np.sqrt(0.25 - 1 + 0j)
    for _ in range(12):
        a, b = (a + b) / 2, np.sqrt(a * b)
    assert_allclose(mean, 1 / a, rtol=3e-4)


@pytest.mark.slow
def test_dipole_radiates_its_power_where_nothing_is_guided():
    solution = solve(spheres(), DIPOLE, resolution_for("dipole"))
    sides = [solution.collected(2, side) for side in ("above", "below")]
    assert_allclose(sum(sides), solution.purcell, rtol=1e-2)
    assert abs(solution.guided) < 1e-2 * solution.purcell
    assert_allclose(solution.collected(1 - 1e-12, "above"), sides[0], rtol=1e-4)
    assert 0 < solution.collected(0.5, "above") < sides[0] / 3
    assert abs(solution.purcell - solve(jt.Scene([], jt.Layers([2.25, 1])), DIPOLE).purcell) > 0.1


@pytest.mark.long
def test_particles_without_contrast_leave_the_bare_dipole():
    solution = solve(spheres(1.0), DIPOLE, resolution_for("dipole"))
    bare, theta = solve(jt.Scene([], jt.Layers([2.25, 1])), DIPOLE), np.array([0, 0.7, 2, 3])
    assert_allclose(solution.purcell, bare.purcell, rtol=1e-6)
    for side in ("above", "below"):
        assert_allclose(solution.collected(2, side), bare.collected(2, side), rtol=1e-5)
    far = bare.far_field(theta, 1.0)
    assert_allclose(solution.far_field(theta, 1.0), far, atol=1e-9 * abs(far).max())


def test_results_without_a_meaning_are_refused_by_name():
    solution = solve(spheres(9 + 1j), DIPOLE, resolution_for("dipole"))
    for name in ("guided", "transmission", "xs_ext", "forces"):
        with pytest.raises(ValueError, match=name):
            getattr(solution, name)
    matrix = jt.TMatrix.sphere(1, K0, 50, [4, 1])
    scene = jt.Scene([Particle(matrix, [0, 0, 0], 50)], jt.Layers([1]), jt.Lattice.square(400))
    with pytest.raises(ValueError, match=r"particles\[0\].*complex frequencies"):
        scene.solve(K0, DIPOLE)


def test_beam_spectrum_is_that_of_the_bundle():
    stack = setup_of(spheres(), K0).stack
    for side in ("above", "below"):
        beam = GaussianBeam(350, [70, -40, 100], 0.5, 0.4, [1, 0.5j], side)
        bundle = jax.jit(bundle_of, static_argnums=2)(stack, beam, (4, 5))
        used = np.asarray(bundle.amplitudes != 0).any((1, 2, 3))
        expected = (bundle.amplitudes[:, 0, :, 0] * bundle.density[:, None])[used]
        spectrum = jax.jit(beam_spectrum)(stack, beam, bundle.k, bundle.u[:, 0])
        assert_allclose(spectrum[used], expected, atol=1e-9 * abs(expected).max())


def test_narrow_beam_conserves_energy_and_sees_where_it_is_focused():
    scene, resolution = spheres(9, 600), resolution_for("beam")
    between = GaussianBeam(350, [300, 250, 100], 0.1, 0.4, [1, 0.5j], "above")
    first, second = (solve(scene, beam, resolution) for beam in (NARROW, between))
    assert_allclose([first.absorption, second.absorption], 0, atol=1e-12)
    assert abs(first.reflection - second.reflection) > 1e-3
    orders = [first.power((i - 2, j - 2), "below") for i, j in np.ndindex(5, 5)]
    assert_allclose(sum(orders), first.transmission, rtol=1e-12)


def test_wide_beam_tends_to_the_plane_wave():
    scene, resolution, angles = spheres(9, 600), resolution_for("beam"), (0.1, 0.4, [1, 0.5j])
    beam = solve(scene, GaussianBeam(3e5, [0, 0, 0], *angles, "above"), resolution)
    wave = solve(scene, PlaneWave(*angles, "above"), resolution)
    assert_allclose(beam.reflection, wave.reflection, atol=1e-5)
    assert wave.power((-1, 0), "below") > 1e-3
    assert_allclose(beam.power((-1, 0), "below"), wave.power((-1, 0), "below"), atol=1e-5)


def patch(epsilon, host, half):
    sites = (np.indices((2 * half + 1,) * 2).reshape(2, -1).T - half) @ [[400, 0], [120, 360]]
    centres = np.column_stack([sites, np.full(len(sites), 220)])
    return jt.Scene([Sphere(85, epsilon, centres)], jt.Layers([host]))


@pytest.mark.long
def test_field_of_a_dipole_in_a_lossy_host_is_that_of_a_finite_patch():
    host = 1 + 0.6j
    expected = solve(patch(-6 + 1j, host, 3), DIPOLE).efield(POINTS, "scattered")
    field = solve(spheres(-6 + 1j, layers=[host]), DIPOLE).efield(POINTS, "scattered")
    assert (
        np.linalg.norm(field - expected, axis=1) < 1e-2 * np.linalg.norm(expected, axis=1)
    ).all()


@pytest.mark.slow
def test_field_of_a_beam_is_that_of_a_finite_patch():
    beam = GaussianBeam(500, [70, -40, 200], 0.1, 0.4, [1, 0.5j])
    finite, periodic = solve(patch(2 + 2j, 1, 4), beam), solve(spheres(2 + 2j, layers=[1]), beam)
    assert_allclose(periodic.efield(POINTS), finite.efield(POINTS), atol=3e-3)
    assert_allclose(periodic.absorption, finite.absorption, atol=1e-3)


@pytest.mark.long
def test_dipole_among_pillars_conserves_energy():
    pillar = Cylinder(70, 100, 4.0, base=[0, 0, 0])
    scene = jt.Scene([pillar], jt.Layers([2.25, 1]), jt.Lattice.square(500))
    dipole = Dipole([60, 30, 280], [1, 0.5j, 0.7], "magnetic")
    assert abs(solve(scene, dipole, first_level(scene, dipole, 0.2)).guided) < 2e-2


@pytest.mark.long
@pytest.mark.parametrize(("source", "name"), [(DIPOLE, "purcell"), (NARROW, "reflection")])
def test_gradient_matches_finite_differences(source, name):
    resolution = first_level(spheres(layers=[1]), source, 0.2)

    def result(pitch):
        return getattr(spheres(9.0, pitch, [1]).solve(K0, source, resolution), name)

    both = jax.jit(jax.value_and_grad(result))
    difference = (both(400.001)[0] - both(399.999)[0]) / 0.002
    assert_allclose(both(400.0)[1], difference, rtol=1e-4)


@pytest.mark.long
def test_error_of_a_dipole_bounds_what_is_left():
    scene = spheres(layers=[1])
    solution = scene.solve(K0, DIPOLE, scene.resolution(K0, 3e-2, DIPOLE))
    exact = solve(scene, DIPOLE, first_level(scene, DIPOLE, 1e-4))
    assert abs(solution.purcell / exact.purcell - 1) < 3 * solution.error < 0.1
