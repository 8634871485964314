"""Pillars on a grid: the fast solve against the dense matrix."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scene_helpers import level_of

import jaxtreams as jt
from jaxtreams._layered import UP, Columns, Degrees, Disk, Sites, Stack, Waves, radiated, received
from jaxtreams._particles import Hulls, over_pillars, paired, unpaired

K0 = 2 * np.pi / 700
WAVE = jt.sources.PlaneWave(0.4, 0.7, (1, 0.5j))
GLASS = jt.Layers([2.25, 1])
RADII = np.array([60.0, 75, 90])
BASES = np.array([[100.0, -50, 0], [900, -50, 0], [500, 330, 0]])
POINTS = np.array([[300.0, 100, 900], [1200, -400, 1300], [0, 200, -800]])


def scene(radii, bases=BASES, height=120):
    return jt.Scene([jt.shapes.Cylinder(radii, height, 9 + 0.2j, base=bases)], GLASS)


def assert_near(actual, expected, rtol):
    assert np.linalg.norm(actual - expected) <= rtol * np.linalg.norm(expected)


def by_both_methods(observe, arguments, concrete):
    """For each, the gradient of the first result's power, and all results."""
    resolution = level_of(concrete, K0, WAVE, 1e-3)

    def run(method):
        def power(arguments):
            results = observe(scene(*arguments).solve(K0, WAVE, resolution, method))
            return (abs(results[0]) ** 2).sum(), results

        return jax.jit(jax.grad(power, has_aux=True))(arguments)

    return run("fast"), run("direct")


@pytest.mark.slow
def test_fast_field_and_gradient_are_those_of_the_matrix():
    def observe(solution):
        return solution.efield(POINTS, "scattered"), solution.iterations, solution.residual

    fast, direct = by_both_methods(observe, (RADII,), scene(RADII))
    assert_near(fast[1][0], direct[1][0], 1e-4)
    assert_near(fast[0][0], direct[0][0], 2e-4)
    assert 0 < fast[1][1] < 30
    assert 0 < fast[1][2] < 1e-5


def test_hulls_meet_a_plane_wave_as_their_pillars_do_also_when_these_move():
    stack = Stack(np.array(K0 + 0j), np.array([2.25 + 0j]), np.zeros(0))
    heights, u = np.array([[0.0, 120], [10, 100], [5, 130]]), np.array([[[0.6, 0.8]]])
    rng, degrees = np.random.default_rng(0), Degrees((5, 3), 6)
    sources = rng.normal(size=(3 * 11 * 9 * 6, 2)).view(complex)

    def exchanged(xy):
        waves = Waves.of(stack, jnp.array([K0]))
        pillars = Columns(xy, heights, 0, Disk(RADII), degrees)
        hulls = Hulls.around(pillars, 0.0)
        copies = Columns(BASES[:, :2], hulls.hull.heights, 0, hulls.hull.section, degrees)
        own, shared = (
            received(x, waves, u, 0, UP, np.ones((1, 1, 2, 1))) for x in (pillars, copies)
        )
        shared = paired(pillars, hulls.shifted(shared, False))
        shared = unpaired(over_pillars(lambda i, x: hulls.image(i, x, False), shared))
        ends = (pillars, sources), (copies, hulls.moments(sources))
        return (own, shared), [radiated(x, waves, u, 0, p) for x, p in ends]

    values, slopes = jax.jit(lambda *x: jax.jvp(exchanged, *x))(
        (BASES[:, :2],), (rng.normal(size=(3, 2)),)
    )
    for own, shared in (*values, *slopes):
        assert_near(shared, own, 1e-3)


def test_sites_are_found_with_vacancies_and_on_a_hexagonal_grid():
    i, j = np.indices((6, 5)).reshape(2, -1)
    hexagonal = 350 * np.column_stack([i + j % 2 / 2, j * np.sqrt(0.75)]) + 17
    sites = Sites.find(np.delete(hexagonal, [3, 4, 11], 0))
    assert sites.shape == (12, 5)
    assert sites.nearest == pytest.approx(350)
    assert Sites.find(np.array([[0.0, 1], [20, 1], [50, 1]])).shape == (6, 1)
    hexagonal[7, 0] += 0.1
    assert Sites.find(hexagonal) is None


def test_what_does_not_fit_the_grid_is_refused():
    resolution = level_of(scene(RADII), K0, WAVE, 1e-3)
    with pytest.raises(ValueError, match="left its site"):
        scene(RADII, BASES + np.diag([1, 0, 0])).solve(K0, WAVE, resolution, "fast")
    with pytest.raises(ValueError, match="each radius must stay below"):
        scene([60, 75, 300]).solve(K0, WAVE, resolution, "fast")
    with pytest.raises(ValueError, match="method='fast' needs"):
        scene(RADII, BASES + np.diag([13.7, 0, 0])).solve(K0, WAVE, method="fast")


def test_a_solve_beyond_the_memory_is_refused_with_its_estimate():
    bases = np.pad(350.0 * np.indices((30, 30)).reshape(2, -1).T, [(0, 0), (0, 1)])
    large = scene(140, bases)
    with pytest.raises(ValueError, match=r"900 pillars on a grid of 30 x 30 would need .* GiB"):
        large.solve(K0, [WAVE] * 2000, level_of(large, K0, WAVE, 1e-5))


def test_flux_of_a_plane_wave_follows_fresnel_and_bad_disks_are_refused():
    bare = jt.Scene([], GLASS)
    solution = bare.solve(K0, jt.sources.PlaneWave())
    assert solution.flux(300, [10, 20, 500]) == pytest.approx(0.96 * np.pi * 300**2)
    with pytest.raises(ValueError, match="radius must be positive"):
        solution.flux(-1, [0, 0, 500])
    with pytest.raises(ValueError, match="centre must be one finite point"):
        solution.flux(300, [0, 0])
    with pytest.raises(TypeError, match="the disk of flux"):
        jax.jit(lambda radius: solution.flux(radius, [0, 0, 500]))(jnp.array(300.0))
