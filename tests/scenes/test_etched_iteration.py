"""What makes the iteration on Fourier orders short must not change its result."""

import jax
import numpy as np
import pytest
from scene_helpers import K700, ORIGIN, SILICA, solved, solved_with

import jaxtreams as jt
from jaxtreams._resolution import etched, etched_plan, refined, survey_in
from jaxtreams.shapes import Cylinder, Pattern, Ridge, Ring
from jaxtreams.sources import PlaneWave

PIXELS = np.random.default_rng(3).uniform(size=(4, 4))


@pytest.fixture
def without_factors(monkeypatch):
    """As in a scene of many wavelengths."""

    def begin():
        monkeypatch.setattr(etched, "_MOST_EXACT", 0)
        etched_plan.cache_clear()

    yield begin
    etched_plan.cache_clear()


@pytest.mark.parametrize("lattice", [jt.Lattice.square(600), None], ids=["periodic", "finite"])
def test_a_long_iteration_starts_from_the_solve_before(lattice, without_factors):
    def scene(density):
        return jt.Scene([Pattern(density, 150, 4, size=(600, 600), base=ORIGIN)], SILICA, lattice)

    def merit(solution):
        return solution.reflection if lattice else (abs(solution.far_field(0.3, 1)) ** 2).sum()

    def value(density):
        solution = scene(density).solve(K700, PlaneWave(), rtol=3e-2)
        return merit(solution), solution.iterations

    resolution = scene(PIXELS).solve(K700, PlaneWave(), rtol=3e-2).resolution
    ends = (solved_with(resolution, scene(x * PIXELS), K700, PlaneWave()) for x in (0.999, 1.001))
    before, after = map(merit, ends)
    without_factors()
    (found, steps), slopes = jax.value_and_grad(value, has_aux=True)(PIXELS)
    np.testing.assert_allclose(found, (before + after) / 2, rtol=2e-3)
    np.testing.assert_allclose((slopes * PIXELS).sum(), (after - before) / 2e-3, rtol=3e-3)
    cold = solved_with(resolution, scene(PIXELS), K700, PlaneWave()).iterations
    assert steps <= 1 < value(PIXELS)[1] < cold


def test_a_long_iteration_has_a_derivative_by_the_angle_of_a_wave_along_z(without_factors):
    def power(theta):
        scene = jt.Scene([Pattern(PIXELS, 150, 2, base=ORIGIN)], SILICA, jt.Lattice.square(1500))
        return scene.solve(K700, PlaneWave(theta), rtol=3e-2).power((1, 0), "above")

    slope = (power(1e-3) - power(-1e-3)) / 2e-3
    without_factors()
    np.testing.assert_allclose(jax.grad(power)(0.0), slope, rtol=2e-2)


def grating(shift=0.0, layers=SILICA):
    return jt.Scene([Ridge(200, 150, 12, base=[shift, 0, 0])], layers, jt.Lattice(700, "x"))


@pytest.mark.parametrize(
    ("shift", "wave"),
    [
        (0, PlaneWave(pol=[1, 1j])),
        (90, PlaneWave(0.3)),
        (0, PlaneWave(0.3, 0.8, [1, 1])),
        (0, PlaneWave(0.5, np.pi / 2, "s")),
    ],
    ids=["as planned", "without the mirror", "conical", "along the ridges"],
)
def test_a_resolution_for_a_grating_along_z_serves_any_other_light(shift, wave):
    planned = grating().resolution(1.1 * K700, 3e-3, PlaneWave())
    assert etched_plan(planned).iteration.is_planar and etched_plan(planned).iteration.mirrors[0]
    own = solved_with(refined(planned), grating(shift), 1.1 * K700, wave)
    other = grating().solve(1.1 * K700, wave, rtol=1e-3)
    np.testing.assert_allclose(own.jones((0, 0), "above"), other.jones((0, 0), "above"), atol=3e-3)


def test_an_order_that_grazes_costs_no_further_steps():
    scene = jt.Scene([Ring(50, 150, 150, 12)], jt.Layers(1), jt.Lattice.square(700))
    on, beside = (scene.solve(x * K700, PlaneWave(), rtol=3e-2) for x in (1, 1 - 1e-8))
    np.testing.assert_allclose(on.transmission, beside.transmission, atol=1e-4)
    assert on.iterations <= beside.iterations + 2 < 35


def test_close_pillars_take_the_cheaper_route_with_all_that_it_must_serve():
    def scene(radius):
        return jt.Scene([Cylinder(radius, 400, 4, base=ORIGIN)], SILICA, jt.Lattice.square(350))

    def reflection(radius):
        return scene(radius).solve(K700, PlaneWave(), rtol=3e-3).reflection

    apart, close = (scene(x).solve(K700, PlaneWave(), rtol=3e-3) for x in (120, 172))
    assert [type(survey_in(x.resolution)).__name__ for x in (apart, close)] == [
        "Survey",
        "EtchedSurvey",
    ]
    polynomials = solved(scene(172), K700, PlaneWave(), 3e-3, 1)
    np.testing.assert_allclose(close.reflection, polynomials.reflection, atol=1e-3)
    ends = (
        solved_with(close.resolution, scene(x), K700, PlaneWave(), "direct")
        for x in (171.99, 172.01)
    )
    slope = np.diff([x.reflection for x in ends])[0] / 0.02
    np.testing.assert_allclose(jax.grad(reflection)(172.0), slope, rtol=1e-3)
