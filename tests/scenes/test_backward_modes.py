"""Stacks whose poles lie below the real axis, and those of conductors or of ε = 0."""

import jax
import numpy as np
import pytest
import sommerfeld
from numpy.testing import assert_allclose
from scene_helpers import level_of, solved, solved_with

import jaxtreams as jt
from jaxtreams.shapes import Cylinder, Sphere
from jaxtreams.sources import Dipole, PlaneWave

K600 = 2 * np.pi / 600
WALL = -9.42 + 1.5j


def dipoles(z):
    return [Dipole([0, 0, z], moment) for moment in ([1, 0, 0], [0, 0, 1])]


def bare(epsilon, thicknesses=()):
    return jt.Scene([], jt.Layers(epsilon, thicknesses))


@pytest.mark.parametrize(
    ("epsilon", "thickness", "wavelength", "z"),
    [
        ([WALL, 11.8, WALL], 30, 600, 15),
        ([-4.424 + 0.21j, 6.25, -4.424 + 0.21j], 30, 400, 15),
        ([1, -0.8 + 0.1j, 1], 10, 332, 30),
    ],
)
def test_a_dipole_feeds_a_backward_plasmon(epsilon, thickness, wavelength, z):
    k0 = 2 * np.pi / wavelength
    solution = bare(epsilon, [thickness]).solve(k0, dipoles(z), rtol=1e-5)
    assert_allclose(solution.purcell, sommerfeld.purcell(epsilon, [thickness], k0, z), 1e-5)


def random_stack(random):
    """Of dielectrics, metals, and ε near 0 and near −1; and a height in a lossless layer."""

    def material():
        loss = 1j * 10 ** random.uniform(-2.5, 0)
        choices = [
            random.uniform(1, 12) + 0.02j,
            -random.uniform(0.3, 14) + loss,
            -1 + 0.2 * random.normal() + 0.3 * loss,
            0.1 * random.normal() + 0.2 * loss,
        ]
        return random.choice(choices)

    epsilon = [material() for _ in range(random.integers(3, 7))]
    thicknesses = 10 ** random.uniform(0.5, 2.5, len(epsilon) - 2)
    layer = random.integers(len(epsilon))
    epsilon[layer] = random.choice([1, random.uniform(1, 12)])
    levels = np.r_[-60, 0, np.cumsum(thicknesses), thicknesses.sum() + 60]
    return (
        epsilon,
        thicknesses,
        np.interp(layer + random.uniform(0.3, 0.7), range(len(levels)), levels),
    )


@pytest.mark.slow
def test_random_stacks_agree_with_the_integral_on_the_real_axis():
    with_poles = 0
    for seed in range(30):
        epsilon, thicknesses, z = random_stack(np.random.default_rng(seed))
        solution = bare(epsilon, thicknesses).solve(K600, dipoles(z), rtol=1e-4)
        expected = sommerfeld.purcell(epsilon, thicknesses, K600, z)
        assert_allclose(solution.purcell, expected, 3e-4, err_msg=f"seed {seed}")
        poles = solution._problem.setup.stack.poles
        with_poles += poles is not None and poles.radii.any()
    assert with_poles >= 8


def test_a_lossless_backward_mode_is_the_limit_of_a_lossy_one_and_carries_the_power():
    def gap(loss):
        return [-9.42 + loss, 11.8, -9.42 + loss]

    solution = solved(bare(gap(0), [30]), K600, dipoles(12), 1e-5)
    lossy = [sommerfeld.purcell(gap(x), [30], K600, 12) for x in (0.02j, 0.04j, 0.06j)]
    assert_allclose(solution.purcell, np.array([3, -3, 1]) @ lossy, 1e-4)
    assert_allclose(solution.guided, solution.purcell, 1e-4)


@pytest.mark.slow
def test_a_compiled_sweep_and_its_slope_follow_the_pole_across_the_path():
    def gap(loss):
        return [-9.42 + 1j * loss, 11.8, -9.42 + 1j * loss]

    source, losses = dipoles(15)[0], np.array([0.05, 0.5, 0.8, 1.0, 1.2, 1.5, 3, 30])
    resolution = level_of(bare(gap(0.05), [30]), K600, source, 1e-5)

    def purcell(loss):
        return bare(gap(loss), [30]).solve(K600, source, resolution).purcell

    def exact(loss):
        return sommerfeld.purcell(gap(loss), [30], K600, 15)[0]

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(purcell)))(losses)
    assert_allclose(values, list(map(exact, losses)), 1e-4)
    assert_allclose(
        slopes, [(exact(x + 1e-3) - exact(x - 1e-3)) / 2e-3 for x in losses], 1e-3, 1e-4
    )


FILM = jt.Layers([2.25, -0.5 + 0.1j, 1], [10])
K1000, STEEP = 2 * np.pi / 1000, PlaneWave(1, 0, "p", "above")


def test_a_sphere_on_a_film_with_a_backward_mode_has_the_known_extinction():
    solution = jt.Scene([Sphere(30, 12, base=[0, 0, 15])], FILM).solve(K1000, STEEP)
    assert_allclose(solution.xs_ext, 351, 2e-3)


def test_the_field_that_returns_to_a_dipole_gives_its_power():
    epsilon, source = [WALL, 11.8, WALL], dipoles(15)[0]
    field = solved(bare(epsilon, [30]), K600, source, 1e-5).efield([1e-2, 0, 15])[0]
    purcell = field.imag * 6 * np.pi / (K600**3 * np.sqrt(11.8))
    assert_allclose(purcell, sommerfeld.purcell(epsilon, [30], K600, 15)[0], 1e-4)


@pytest.mark.slow
def test_a_disk_in_a_metal_gap_conserves_energy_alone_and_in_an_array():
    """The sum over the orders of an array is on the real axis, and a body's own field is not."""
    layers, disk = (
        jt.Layers([1, -9.42, 11.8, -9.42, 1], [70, 30, 70]),
        Cylinder(40, 20, 4, [0, 0, 85]),
    )
    alone = solved(jt.Scene([disk], layers), K600, PlaneWave())
    assert alone.guided > 0.5 * alone.xs_ext
    assert_allclose(alone.guided + alone.xs_sca.sum(), alone.xs_ext, 1e-3)
    array = solved(jt.Scene([disk], layers, jt.Lattice.square(250)), K600, PlaneWave())
    assert_allclose(array.absorption, 0, 0, 1e-4)


def test_the_operator_is_analytic_where_a_backward_pole_crosses_the_real_axis():
    layers = jt.Layers([-9.42 + 0.05j, 11.8, -9.42 + 0.05j], [30])
    scene = jt.Scene([Sphere(6, 2, [0, 0, 15])], layers)
    resolution = level_of(scene, K600, dipoles(2), 1e-4)
    circle = K600 * (1 + 0.03 * np.exp(2j * np.pi * np.arange(8) / 8))
    mean = np.mean([scene.operator(k0, resolution=resolution) for k0 in circle], 0)
    centre = scene.operator(K600, resolution=resolution)
    assert_allclose(mean, centre, 0, 1e-6 * abs(centre).max())
    # The sphere's own loss by radiation would hide in the largest entry.
    assert_allclose(mean[0, 0].real, centre[0, 0].real, 1e-4)


@pytest.mark.parametrize(
    ("epsilon", "thicknesses", "z", "expected"),
    [
        ([1 + 1e8j, 1], [], 1.3, 1.0583172),
        ([1 + 1e8j, 5.76, 1 + 1e8j], [0.3125], 0.15625, 1.4442083),
        ([-np.inf, 5.76, -np.inf], [0.3125], 0.15625, 13 / 9),
    ],
)
def test_a_dipole_among_conductors(epsilon, thicknesses, z, expected):
    solution = bare(epsilon, thicknesses).solve(2 * np.pi, dipoles(z)[0])
    assert_allclose(solution.purcell, expected, 2e-7)


def test_a_sphere_over_a_perfect_conductor_acts_with_its_mirror_image():
    def field(layers, heights, side):
        scene = jt.Scene([Sphere(50, 9, [[0, 0, z] for z in heights])], jt.Layers(layers))
        return solved(scene, K600, PlaneWave(side=side), 1e-5).efield([90, 40, 200], "scattered")

    pair = [field([1], [80, -80], side) for side in ("above", "below")]
    assert_allclose(field([-np.inf, 1], [80], "above"), pair[0] - pair[1], 1e-4)


def test_a_film_of_zero_permittivity_transmits_as_its_limit():
    scene = jt.Scene([], jt.Layers([1, 0, 1], [100]), jt.Lattice.square(300))
    assert_allclose(scene.solve(K600, PlaneWave()).transmission, 1 / (1 + (50 * K600) ** 2))


def test_a_layer_that_becomes_a_metal_under_jit_is_refused():
    source = dipoles(15)[0]
    resolution = level_of(bare([2, 11.8, 2], [30]), K600, source)

    def purcell(wall):
        return bare([wall, 11.8, wall], [30]).solve(K600, source, resolution).purcell

    assert np.isnan(jax.vmap(purcell)(np.array([2.1, WALL]))).tolist() == [False, True]
    plain = solved_with(resolution, bare([WALL, 11.8, WALL], [30]), K600, source)
    assert plain.purcell > 0
