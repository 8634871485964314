"""A resolution that is used for another scene gives a result within its error, or is flagged."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import K633, K700, ORIGIN, SILICA, level_of, solved

import jaxtreams as jt
from jaxtreams._resolution import coverage, plan_of, refined
from jaxtreams._results import finite
from jaxtreams.shapes import Cuboid, Cylinder, Sphere
from jaxtreams.sources import Dipole, PlaneWave

WAVE, VACUUM, GLASS = PlaneWave(), jt.Layers([1]), jt.Layers([2.25, 1])
SQUARE = jt.Lattice.square(350)


def pair(distance, layers):
    centres = np.array([0, 0, 80]) + distance * np.array([[0, 0, 0], [1, 0, 0]])
    return jt.Scene([Sphere(50, 4, centres)], layers)


def test_plain_calls_follow_particles_that_have_moved_far_apart():
    free, on_glass = (pair(300, x).resolution(K700) for x in (VACUUM, GLASS))
    assert_allclose(pair(5250, VACUUM).solve(K700, WAVE, free).xs_sca.sum(), 458.74, 1e-3)
    assert_allclose(pair(20_000, GLASS).solve(K700, WAVE, on_glass).xs_ext, 453, 3e-3)


def test_traced_calls_refuse_what_their_quadratures_cannot_follow():
    def results(layers, distances):
        resolution = pair(300, layers).resolution(K700)

        def one(distance):
            solution = pair(distance, layers).solve(K700, WAVE, resolution)
            return solution.xs_ext, solution.xs_sca.sum()

        return jax.vmap(one)(np.array(distances))

    extinction, scattering = results(VACUUM, [500.0, 5250])
    assert_allclose(extinction[1], 458.74, 1e-3)
    assert_allclose(scattering, [extinction[0], np.nan], 1e-3)
    extinction, scattering = results(GLASS, [500.0, 20_000])
    assert_allclose(extinction, [scattering[0], np.nan], 1e-3)


def test_the_field_of_a_moved_particle_is_that_of_its_own_resolution():
    def scene(x):
        return jt.Scene([Sphere(50, 9, x * np.eye(3)[0] + np.array([0, 0, 180]))], GLASS)

    def field(x, resolution):
        return scene(x).solve(K700, WAVE, resolution).efield([0, 0, 150], "scattered")

    resolution = scene(0).resolution(K700, 1e-4)
    expected = solved(scene(0), K700, WAVE, 1e-5).efield([-3000, 0, 150], "scattered")
    assert_allclose(field(3000, resolution), expected, 0, 1e-3 * abs(expected).max())
    traced = jax.vmap(lambda x: field(x, resolution))(np.array([3000.0]))
    assert np.isnan(traced).all()


def test_a_much_narrower_gap_raises_the_error_and_warns():
    def cell(radius, height, epsilon):
        return jt.Scene([Cylinder(radius, height, epsilon, base=ORIGIN)], SILICA, SQUARE)

    resolution = cell(100, 600, 5.76).resolution(K633, source=WAVE)
    with pytest.warns(jt.ValidityWarning, match="estimated error"):
        solution = cell(165, 200, 12).solve(2 * np.pi / 1000, WAVE, resolution)
    assert 3e-3 < abs(solution.transmission - 0.662) < solution.error


def pillars(p):
    pillar = Cylinder(50 + 105 * p[0], 40 + 400 * p[1] ** 2, 2 + 10 * p[2], base=ORIGIN)
    return jt.Scene([pillar], SILICA, SQUARE), WAVE


def spheres_on_a_film(p):
    radius, thickness = 30 + 40 * p[0], 20 * 100 ** p[1]
    bases = np.array([[0, 0, 2 * 60 ** p[2]], [2 * radius + 4 * 500 ** p[3], 0, 2 * 60 ** p[2]]])
    spheres = Sphere(radius, 9, base=bases + np.array([0, 0, thickness]))
    return jt.Scene([spheres], jt.Layers([2.25, 4, 1], [thickness])), PlaneWave(0.5, side="above")


def dipole_and_disk(p):
    disk = Cylinder(40 + 50 * p[0], 30 + 100 * p[1], 6, base=ORIGIN)
    return jt.Scene([disk], GLASS), Dipole(
        [55 + 50 * p[0] + 300 * p[2] ** 3, 0, 3 * 40 ** p[3]], [1, 0, 1]
    )


def amplitudes(solution, periodic):
    if periodic:
        return np.stack([solution.jones((0, 0), side)[:, 0] for side in ("above", "below")])
    far = solution.far_field(np.arccos(np.linspace(-0.95, 0.95, 20))[:, None], np.arange(7))
    return np.asarray(far)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxtreams.ValidityWarning")
@pytest.mark.parametrize("make", [pillars, spheres_on_a_film, dipole_and_disk])
def test_another_scene_errs_by_at_most_three_times_its_estimate(make):
    estimates = []
    for seed in range(8):
        first, second = np.random.default_rng(seed).uniform(0, 1, (2, 5))
        (usual, its_source), (scene, source) = make(first), make(second)
        k0, periodic = K700 * (0.7 + 0.6 * second[4]), scene.lattice is not None
        solution = scene.solve(k0, source, level_of(usual, K700, its_source))
        truth = amplitudes(solved(scene, k0, source, level=2), periodic)
        error = np.linalg.norm(amplitudes(solution, periodic) - truth)
        error /= 1 if periodic else np.linalg.norm(truth)
        assert error <= 3 * solution.error, f"seed {seed}"
        estimates.append(solution.error)
    assert np.median(estimates) < 0.01, "the estimates say something"


def test_a_scene_does_not_strain_its_own_resolution():
    capped = [Cuboid(200, 90, 200, 6, base=ORIGIN), Cuboid(150, 90, 40, 2, base=[0, 0, 200])]
    tiles = jt.Scene([Cuboid(350, 350, 100, 4, base=ORIGIN)], SILICA, SQUARE)
    cases = [make(np.full(5, 0.4)) for make in (pillars, spheres_on_a_film, dipole_and_disk)]
    for scene, source in [*cases, (jt.Scene(capped, SILICA, SQUARE), WAVE), (tiles, WAVE)]:
        resolution = level_of(scene, K700, source)
        dipoles = [(1, source.position[None])] if isinstance(source, Dipole) else []
        given = scene._at(K700, resolution)[0], dipoles, resolution._survey, plan_of(resolution)
        assert coverage.strain(*given) == 1 and coverage.is_in_range(*given)


@pytest.mark.parametrize("make", [pillars, spheres_on_a_film, dipole_and_disk])
def test_no_rule_is_shared_by_two_levels(make):
    def sizes(plan):
        inner = [x.interior for x in plan.sizes if x.interior]
        contours = [x.contour for row in (*plan.links, *plan.probes.values()) for x in row]
        parts = (
            [(x.degrees.lateral[1], x.degrees.vertical, x.tail[1:]) for x in inner],
            [(x.width, *x[3:]) for x in contours],
        )
        return np.array(jax.tree.leaves((parts, [x.lmax for x in plan.sizes if x.lmax])))

    for seed in range(10):
        scene, source = make(np.random.default_rng(seed).uniform(0, 1, 5))
        first = level_of(scene, K700, source)
        plans = [plan_of(refined(first, level), True) for level in range(4)]
        assert (np.diff(list(map(sizes, plans)), axis=0) > 0).all()
        outer = [jax.tree.leaves(x.sizes[0].outer and x.sizes[0].outer[:2]) for x in plans[:2]]
        assert (np.diff(outer, axis=0) > 0).all()


@pytest.mark.filterwarnings("ignore:.*out of reach")
def test_the_balance_of_energy_sees_a_fault_that_all_levels_share(monkeypatch):
    """Without the poles below the axis, the levels agree on a negative power."""
    monkeypatch.setattr("jaxtreams._routes.bodies.with_poles", lambda stack, _: (stack, 1.0))
    gap = jt.Scene([], jt.Layers([-4.424 + 0.21j, 6.25, -4.424 + 0.21j], [30]))
    solution = gap.solve(2 * np.pi / 400, Dipole([0, 0, 15], [1, 0, 0]))
    assert solution.error > 0.3
    with pytest.raises(ValueError, match="purcell is negative in a scene without gain"):
        _ = solution.purcell
    film = jt.Scene([Sphere(30, 12, base=[0, 0, 15])], jt.Layers([2.25, -0.5 + 0.1j, 1], [10]))
    solution = solved(film, 2 * np.pi / 1000, PlaneWave(1, 0, "p", "above"))
    assert solution.error > 0.3
    with pytest.warns(jt.ValidityWarning, match="xs_ext is negative"):
        _ = solution.xs_ext


def test_the_work_on_particles_is_their_extinction_in_lossless_layers():
    scene = jt.Scene([Cylinder(60, 80, 6 + 1j, base=ORIGIN), Sphere(40, 9, [200, 0, 90])], GLASS)
    solution = solved(scene, K700, PlaneWave(0.4, 1, (1, 0.3j)))
    run = solution._problem.run(
        jax.tree.map(lambda x: x[0], solution._problem.sources[0]), solution._state[0], None
    )
    assert_allclose(finite.FiniteRun._work(run) / run._reference(), solution.xs_ext, 1e-4)
