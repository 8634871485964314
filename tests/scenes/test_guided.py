"""The power in guided modes is an integral of its own, so it tests the balance of energy."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import K700, level_of, solved_with
from scipy.optimize import brentq

import jaxtreams as jt
from jaxtreams.shapes import Cuboid, Sphere
from jaxtreams.sources import Dipole, PlaneWave

pytestmark = pytest.mark.slow


def balance(scene_of, source, first=0):
    """A function of a seed: the power that is taken, where it goes, and what is guided."""
    resolution = level_of(scene_of(first), K700, source, 1e-4)

    def powers(scene):
        light = solved_with(resolution, scene, K700, source)
        if isinstance(source, PlaneWave):
            return light.xs_ext, light.xs_sca.sum() + light.xs_abs, light.guided
        return (
            light.purcell,
            light.collected(9, "above") + light.collected(9, "below"),
            light.guided,
        )

    return lambda seed: powers(scene_of(seed))


def test_a_dipole_in_a_slab_feeds_its_mode_as_the_closed_form_says():
    # In the middle of a thin slab, a level dipole feeds the even TE mode alone.
    n = 2.0
    dipole = Dipole([0, 0, 40], [1, 0, 0])
    resolution = level_of(jt.Scene([], jt.Layers([1, n * n, 1], [80])), K700, dipole, 1e-5)
    solution = jax.jit(
        lambda d: jt.Scene([], jt.Layers([1, n * n, 1], [d])).solve(K700, dipole, resolution).guided
    )
    total = K700 * np.sqrt(n * n - 1)
    kz = brentq(lambda x: x * np.tan(40 * x) - np.sqrt(total**2 - x**2), 0, total, xtol=1e-16)
    width = 80 + 2 / np.sqrt(total**2 - kz**2)
    assert_allclose(solution(80.0), 1.5 * np.pi / (n * K700 * width), 1e-6)


def spheres_in_two_layers(seed):
    p = np.random.default_rng(seed).uniform(0, 1, 8)
    particles = [
        Sphere(60, 9 + 2j * p[0], [40 * p[1], 0, 110]),
        Sphere(45, (6, 1 + p[2], 0.2 * p[3]), [150, 100 * p[4], 330]),
    ]
    layers = jt.Layers([2 + 0.3 * p[5], 3.6 + 0.4 * p[6], 1], [210 + 20 * p[7]])
    return jt.Scene(particles, layers)


def test_random_scenes_in_a_waveguide_conserve_energy():
    powers = balance(spheres_in_two_layers, PlaneWave(0.5, 0.7, (1, 0.4j), "above"))
    for seed in range(6):
        taken, rest, guided = powers(seed)
        assert guided > 0.1 * taken
        assert_allclose(rest + guided, taken, 1e-6)


def bare_stack(seed):
    """A clad film, one near its cutoff, a plasmon, a closed guide, and films that guide nothing."""
    stacks = [2.1, 2.1, 6, 1], [2.1, 2.2, 2.6, 1], [-9, 2.1, 2, 1], [-9, 2, 3, -12], [4, 3, 2, 1]
    return jt.Scene([], jt.Layers(stacks[seed], [150, 180]))


def test_a_dipole_conserves_energy_in_every_kind_of_waveguide():
    powers = balance(bare_stack, Dipole([30, 0, 90], [1, 0.5j, 0.7]))
    for seed in range(5):
        taken, rest, guided = powers(seed)
        assert_allclose(rest + guided, taken, 1e-5)
        assert (guided == 0) == (seed == 4)


def test_a_mode_that_leaks_through_a_thick_buffer_counts_as_guided():
    def scene(substrate):
        return jt.Scene([], jt.Layers([substrate, 2.1, 12, 1], [1500, 70]))

    powers = balance(scene, Dipole([0, 0, 1535], [1, 0, 0]), 12.0)
    assert_allclose(powers(12.0)[2], powers(2.1)[2], 1e-3)


def test_a_dipole_beside_a_hole_in_a_film_conserves_energy():
    def scene(seed):
        hole = Cuboid(140, 100, 120, 1, base=[0, 0, 0], angle=0.3 + seed)
        return jt.Scene([hole], jt.Layers([2.1, 6, 1], [120]))

    taken, rest, guided = balance(scene, Dipole([190, 40, 60], [1, 0.5j, 0.7], "magnetic"))(0)
    assert guided > 0.1 * taken
    assert_allclose(rest + guided, taken, 1e-4)
