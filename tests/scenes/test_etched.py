"""The Fourier route, against published values, closed forms and the route of polynomials."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scene_helpers import K700, ORIGIN, SILICA

import jaxtreams as jt
from jaxtreams._resolution import refined, survey_in
from jaxtreams.materials import Anisotropic
from jaxtreams.shapes import (
    Cone,
    Cuboid,
    Cylinder,
    Particle,
    Pattern,
    Polygon,
    Ridge,
    Ring,
    Sphere,
    Spheroid,
)
from jaxtreams.sources import Dipole, GaussianBeam, PlaneWave

pytestmark = pytest.mark.filterwarnings("ignore:.*has an estimated error")

CELL, NORMAL, CONICAL = jt.Lattice.square(400), PlaneWave(), PlaneWave(0.4, 0.3, [1, 0.5j])
SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], float)
POINTS = np.array([[10, 20, 100], [150, 0, 100], [0, 0, 400], [30, 40, -80], [730, 110, 150.0]])


def jones(solution):
    return np.stack([solution.jones((0, 0), side) for side in ("above", "below")])


def by_polynomials(scene, source):
    return scene.solve(K700, source, scene.resolution(K700, source=source))


def test_ridge_has_the_values_of_two_other_codes():
    k0 = 2 * np.pi / 1310
    scene = jt.Scene([Ridge(300, 400, 3.45**2, base=ORIGIN)], SILICA, jt.Lattice(800, "x"))
    solution = scene.solve(k0, [PlaneWave(pol="p"), PlaneWave(pol="s")])
    np.testing.assert_allclose(solution.power((0, 0), "above"), [0.2978, 0.7525], atol=3e-4)
    t = np.diag(solution.jones((0, 0), "above")[0]) * np.exp(1j * k0 * 400)
    np.testing.assert_allclose(t, [-0.605 + 0.256j, 1.0425 + 0.0646j], atol=1e-3)


def test_ring_has_the_values_of_two_other_codes():
    k0 = 2 * np.pi / 1400
    scene = jt.Scene([Ring(100, 200, 800, 3.45**2, base=ORIGIN)], SILICA, jt.Lattice.square(600))
    solution = scene.solve(k0, NORMAL, rtol=3e-3)
    assert solution.power((0, 0), "above") == pytest.approx(0.9664, abs=5e-4)
    t = solution.jones((0, 0), "above")[0, 0] * np.exp(1j * k0 * 800)
    assert t == pytest.approx(0.915 + 0.751j, abs=3e-3)


def test_ring_without_a_hole_is_a_cylinder_in_every_result():
    layers, lattice = jt.Layers([2.1, 3 + 0.1j, 1], [60]), jt.Lattice.hexagonal(420)
    sizes = 200, 5 + 0.3j
    own = jt.Scene([Ring(0, 100, *sizes, base=[0, 0, 60])], layers, lattice)
    own = own.solve(K700, CONICAL, rtol=3e-3)
    other = by_polynomials(
        jt.Scene([Cylinder(100, *sizes, base=[0, 0, 60])], layers, lattice), CONICAL
    )
    assert abs(jones(own) - jones(other)).max() < 1.5 * own.error < 4e-3
    np.testing.assert_allclose(own.jones((3, 1), "below"), other.jones((3, 1), "below"), atol=1e-4)
    np.testing.assert_allclose(
        np.concatenate(own.absorbed), np.concatenate(other.absorbed), rtol=5e-3
    )
    np.testing.assert_allclose(own.efield(POINTS), other.efield(POINTS), atol=0.02)
    np.testing.assert_allclose(own.hfield(POINTS), other.hfield(POINTS), atol=0.01)


PIXELS = np.pad(np.ones((4, 2)), [(2, 2), (1, 1)])
ANGLES = 2 * np.pi * np.arange(48) / 48
CIRCLE = np.stack([np.cos(ANGLES), np.sin(ANGLES)], 1) * np.sqrt(ANGLES[1] / np.sin(ANGLES[1]))
TWINS = {
    "four corners": (
        [Polygon(SQUARE * [110, 60], 200, 5, angle=0.5, base=ORIGIN)],
        [Cuboid(220, 120, 200, 5, angle=0.5, base=ORIGIN)],
    ),
    "sloped": (
        [Polygon(110 * CIRCLE, 150, 4, wall=np.arctan(0.2), base=ORIGIN)],
        [Cone(110, 80, 150, 4, base=ORIGIN)],
    ),
    "pixels": ([Pattern(PIXELS, 200, 5, base=ORIGIN)], [Cuboid(200, 200, 200, 5, base=ORIGIN)]),
    "grey": ([Pattern(PIXELS / 2, 200, 5, base=ORIGIN)], [Cuboid(200, 200, 200, 3, base=ORIGIN)]),
    "union across the border": (
        [Cuboid(150, 100, 200, 5, base=[[-50, 0, 0], [450, 0, 0]])],
        [Cuboid(250, 100, 200, 5, base=ORIGIN)],
    ),
    "painted over": (
        [
            Cylinder(50, 200, 9, base=ORIGIN),
            Pattern(PIXELS[1:7], 200, 5, size=(300, 400), base=ORIGIN),
            Cuboid(150, 300, 200, 1, base=[75, 0, 0]),
        ],
        [Cuboid(100, 200, 200, 5, base=[-50, 0, 0])],
    ),
    "round": (
        [
            Sphere.layered([40, 70], [6, 3], base=[0, 0, 20]),
            Spheroid(50, 70, 4, [200, 200, 90], [0.4, 0.7, 0]),
        ],
    )
    * 2,
}


@pytest.mark.parametrize("name", TWINS)
def test_the_two_routes_agree(name):
    etched, plain = TWINS[name]
    overlap = "last" if name.startswith(("union", "painted")) else "refuse"
    own = jt.Scene(etched, SILICA, CELL, overlap).solve(K700, CONICAL, method="fourier", rtol=4e-3)
    other = by_polynomials(jt.Scene(plain, SILICA, CELL), CONICAL)
    assert abs(jones(own) - jones(other)).max() < min(1.5 * own.error + other.error, 4e-3)


def ridge(width, epsilon=4, x=0):
    return Ridge(width, 150, epsilon, base=[x, 0, 0])


@pytest.mark.parametrize(
    ("overlapping", "apart"),
    [
        ([ridge(150), ridge(150, x=500)], [ridge(250, x=50)]),
        ([ridge(300), ridge(100, 2, 400)], [ridge(100, x=-100), ridge(100, 2), ridge(100, x=100)]),
        ([Cuboid(900, 120, 150, 4, base=[0, 30, 0])], [Cuboid(400, 120, 150, 4, base=[0, 30, 0])]),
        ([Cylinder(300, 150, 4, base=ORIGIN)], [ridge(400)]),
    ],
)
def test_overlaps_with_images_make_the_same_figure(overlapping, apart):
    first, second = (
        jt.Scene(*given).solve(K700, CONICAL, method="fourier", rtol=1e-2)
        for given in ((overlapping, SILICA, CELL, "last"), (apart, SILICA, CELL))
    )
    np.testing.assert_allclose(jones(first), jones(second), atol=3e-3)


def test_film_of_a_gyrotropic_crystal_has_the_circular_waves_of_the_closed_form():
    tensor = Anisotropic([[4, 0.6j, 0], [-0.6j, 4, 0], [0, 0, 3]])
    scene = jt.Scene([Cuboid(400, 400, 250, tensor, base=ORIGIN)], jt.Layers(1), CELL)
    found = np.linalg.eigvals(scene.solve(K700, NORMAL).jones((0, 0), "above")) * np.exp(
        250j * K700
    )
    n = np.sqrt([3.4, 4.6])
    expected = 1 / (np.cos(250 * K700 * n) - 0.5j * (n + 1 / n) * np.sin(250 * K700 * n))
    np.testing.assert_allclose(np.sort_complex(found), np.sort_complex(expected), atol=1e-4)


def test_pillar_of_lithium_niobate_has_the_values_of_rcwa():
    k0, crystal = 2 * np.pi / 1300, Anisotropic([2.145**2, 2.22**2, 2.22**2])
    scene = jt.Scene([Cylinder(260, 500, crystal, base=ORIGIN)], SILICA, jt.Lattice.square(800))
    t = np.diag(scene.solve(k0, NORMAL).jones((0, 0), "above")) * np.exp(500j * k0)
    np.testing.assert_allclose(t, [-0.937 - 0.647j, -0.816 - 0.759j], atol=3e-3)


def test_metal_is_flagged_with_an_error_that_covers_it():
    k0 = 2 * np.pi / 830
    scene = jt.Scene([Cuboid(200, 100, 30, -28 + 1.8j, base=ORIGIN)], SILICA, CELL)
    with pytest.warns(jt.ValidityWarning, match="out of reach"):
        own = scene.solve(k0, NORMAL, method="fourier", rtol=1e-2)
    assert abs(own.transmission - scene.solve(k0, NORMAL, rtol=3e-2).transmission) < own.error


def test_finite_scene_agrees_with_the_polynomials():
    scene = jt.Scene([Cylinder(90, 150, 4.5 + 0.2j, base=[300, 100, 0])], SILICA)
    own = scene.solve(K700, CONICAL, method="fourier", rtol=1e-2)
    other = by_polynomials(scene, CONICAL)
    for name in "xs_ext", "xs_sca", "xs_abs":
        np.testing.assert_allclose(getattr(own, name), getattr(other, name), rtol=1e-2)
    angles = np.array([0.3, 2.5]), np.array([1, 2.0])
    expected = other.far_field(*angles)
    assert abs(own.far_field(*angles) - expected).max() < own.error * abs(expected).max()
    points = POINTS[[0, 2, 3]] + [300, 100, 0]
    np.testing.assert_allclose(own.efield(points), other.efield(points), atol=0.01)


@pytest.mark.parametrize("kind", ["electric", "magnetic"])
def test_dipole_beside_a_hole_in_a_guiding_film(kind):
    scene = jt.Scene([Cylinder(90, 150, 1, base=ORIGIN)], jt.Layers([2.1, 4, 1], [150]))
    dipole = Dipole([-50, 30, 210], [1, 0.3, 1j], kind)
    own, other = (
        scene.solve(K700, dipole, method="fourier", rtol=1e-2),
        by_polynomials(scene, dipole),
    )
    for result in lambda x: x.purcell, lambda x: x.guided, lambda x: x.collected(0.8, "above"):
        assert result(own) == pytest.approx(float(result(other)), rel=5e-3)


def test_beam_on_a_finite_scene():
    scene, beam = jt.Scene([Cylinder(90, 150, 4.5, base=[100, 0, 0])], SILICA), GaussianBeam(500)
    own, other = scene.solve(K700, beam, method="fourier", rtol=1e-2), by_polynomials(scene, beam)
    assert own.reflection == pytest.approx(float(other.reflection), rel=3e-3)


@pytest.mark.parametrize("method", ["fourier", "auto"])
def test_force_on_a_pillar_is_the_momentum_that_the_light_loses(method):
    scene, theta = jt.Scene([Cylinder(90, 120, 4.5 + 0.1j)], jt.Layers(1), CELL), 0.4
    light = scene.solve(K700, PlaneWave(theta), method=method, rtol=3e-2)
    lost = (
        np.sin(theta) * light.absorption,
        0,
        np.cos(theta) * (2 * light.reflection + light.absorption),
    )
    expected = 400**2 / 2 * np.cos(theta) * np.array(lost)
    np.testing.assert_allclose(light.forces[0], expected, rtol=1e-3, atol=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("lattice", [CELL, None])
def test_forces_on_two_pillars_above_a_substrate(lattice):
    pillars = Cylinder([70, 50], [120, 90], 4.5, base=[[0, 0, 60], [170, 40, 60]])
    scene = jt.Scene([pillars], SILICA, lattice)
    own, other = (
        scene.solve(K700, CONICAL, method=x, rtol=1e-2).forces for x in ("fourier", "auto")
    )
    np.testing.assert_allclose(own, other, atol=5e-3 * abs(other).max())


@pytest.mark.parametrize("source", [CONICAL, Dipole([0, 30, 240], [1, 0, 1j])])
def test_film_with_loss_absorbs_under_a_finite_ring_as_under_a_cylinder(source):
    layers, sizes = jt.Layers([2.1, 3 + 1j, 1], [40]), (120, 4.5 + 0.1j)
    own, other = (
        np.concatenate(jt.Scene([x], layers).solve(K700, source, rtol=1e-2).absorbed)
        for x in (Ring(0, 90, *sizes, base=[20, 0, 40]), Cylinder(90, *sizes, base=[20, 0, 40]))
    )
    np.testing.assert_allclose(own, other, rtol=1e-2)


@pytest.mark.long
def test_dipole_in_an_empty_pixel():
    dipole = Dipole([0, 10, 50], [1, 0.3, 0.5j])
    pixels = Pattern(np.array([[1.0], [0], [1]]), 100, 3, size=(480, 120), base=ORIGIN)
    blocks = Cuboid(160, 120, 100, 3, base=[[-160, 0, 0], [160, 0, 0]])
    own, other = (jt.Scene([x], SILICA).solve(K700, dipole, rtol=5e-2) for x in (pixels, blocks))
    assert abs(own.purcell / other.purcell - 1) < 2 * own.error < 0.1


def assert_slope_matches_differences(
    build, x, k0=K700, source=CONICAL, result=lambda x: x.reflection
):
    """Along one random direction, in which each entry moves by its own share."""
    resolution = build(x).resolution(k0, 0.1, source)
    direction = x * np.random.default_rng(0).normal(size=x.shape)

    def value(t):
        return result(build(x + t * direction).solve(k0 * (1 + t / 3), source, resolution))

    np.testing.assert_allclose(jax.grad(value)(0.0), (value(1e-4) - value(-1e-4)) / 2e-4, rtol=1e-4)


def test_derivatives_by_vertices_wall_height_material_and_k0():
    def build(x):
        shape = Polygon(x[:6].reshape(3, 2), x[6], x[7] + 0.1j, wall=x[8], base=ORIGIN)
        return jt.Scene([shape], SILICA, CELL)

    assert_slope_matches_differences(build, np.array([-120, -90, 130, -70, 20, 140, 150, 4, 0.1]))


def test_derivatives_of_a_coating_that_a_bar_cuts():
    def build(x):
        shapes = [Ring(x[0], x[1], x[2], 2, base=ORIGIN), Cuboid(x[3], 50, x[4], 4, base=ORIGIN)]
        return jt.Scene(shapes, SILICA, CELL, "last")

    assert_slope_matches_differences(build, np.array([60.0, 140, 150, 330, 90]))


def test_derivatives_by_the_pixels_of_a_finite_pattern():
    def build(x):
        return jt.Scene([Pattern(x, 100, 3, size=(300, 200), base=ORIGIN)], SILICA)

    density = np.random.default_rng(1).uniform(0.1, 0.9, (4, 3))
    dipole = Dipole([20, 0, -80], [1, 0, 0])
    assert_slope_matches_differences(build, density, source=dipole, result=lambda x: x.purcell)


@pytest.mark.parametrize("lattice", [CELL, None])
def test_mirrors_change_nothing_and_may_be_broken(lattice):
    def extinction(vertices, resolution=None):
        scene = jt.Scene([Polygon(vertices, 120, 4, base=ORIGIN)], SILICA, lattice)
        source = PlaneWave(pol=[1, 0.5j])
        if resolution is None:
            return scene.resolution(K700, 0.1, source)
        solution = scene.solve(K700, source, resolution)
        return solution.xs_ext if lattice is None else solution.reflection

    vertices = SQUARE * [110, 60]
    symmetric = extinction(vertices)
    assert survey_in(symmetric).mirrors == (True, True)
    whole = refined(symmetric, 0, survey_in(symmetric)._replace(mirrors=(False, False)))
    for corners in vertices, vertices + 10 * np.eye(4, 2):
        np.testing.assert_allclose(extinction(corners, symmetric), extinction(corners, whole), 1e-4)
    if lattice is not None:
        slopes = [jax.grad(extinction)(vertices, x) for x in (symmetric, whole)]
        np.testing.assert_allclose(*slopes, rtol=1e-3)


def test_one_of_two_equal_heights_has_its_own_derivative():
    def reflection(heights, method):
        pillars = Cylinder([60, 90], heights, 4, base=[[0, 0, 0], [200, 200, 0]])
        return (
            jt.Scene([pillars], SILICA, CELL)
            .solve(K700, NORMAL, method=method, rtol=3e-3)
            .reflection
        )

    heights, steps = np.array([150.0, 150.0]), np.eye(2)
    expected = [
        (reflection(heights + x, "auto") - reflection(heights - x, "auto")) / 2 for x in steps
    ]
    found = jax.grad(reflection)(heights, "fourier")
    np.testing.assert_allclose(found, expected, atol=0.02 * np.abs(expected).max())


def test_compiled_batch_equals_plain_calls_and_refuses_another_layout():
    def build(width, z):
        ridges = [Ridge(width, 200, 4, base=ORIGIN), Ridge(100, z, 2, base=[400, 0, 0])]
        return jt.Scene(ridges, SILICA, jt.Lattice(800, "x"))

    resolution = build(300, 100).resolution(K700, 1e-2)

    def power(width, z):
        return build(width, z).solve(K700, CONICAL, resolution).power((-1, 0), "above")

    found = jax.jit(jax.vmap(power))(jnp.array([280.0, 300, 300]), jnp.array([110.0, 90, 250]))
    np.testing.assert_allclose(found[:2], [power(280, 110), power(300, 90)], rtol=1e-9)
    assert np.isnan(found[2]) and 0 < power(300, 250) < 1


def test_resonance_of_a_grating_is_the_pole_of_its_spectrum():
    scene = jt.Scene(
        [Ridge(200, 30, 4, base=[0, 0, 150])], jt.Layers([2.1, 4, 1], [150]), jt.Lattice(400, "x")
    )
    resolution, wave = scene.resolution(2 * np.pi / 678, 1e-2), PlaneWave(pol="s")
    k0s = 2 * np.pi / 677.5 * (1 + np.array([-2e-3, 0, 2e-3]))
    r = [complex(scene.solve(k0, wave, resolution).jones((0, 0), "below")[1, 1]) for k0 in k0s]
    # Three values fix r = a + b/(k0 − pole).
    ratio = (r[0] - r[1]) / (r[1] - r[2])
    pole = (k0s[2] - ratio * k0s[0]) / (1 - ratio)
    at_pole, beside = (
        np.linalg.svd(scene.operator(k0, resolution=resolution))[1][-1]
        for k0 in (pole, pole + 1j * pole.imag)
    )
    assert pole.imag < 0 and at_pole < 0.05 * beside


def test_what_the_route_cannot_do_is_refused_by_name():
    ring = Ring(50, 100, 100, 4, base=ORIGIN)
    with pytest.raises(ValueError, match=r"particles\[0\] \(Ring\) crosses an interface"):
        jt.Scene([Ring(50, 100, 100, 4)], SILICA).solve(K700, NORMAL)
    with pytest.raises(ValueError, match="dipole lies inside a particle"):
        jt.Scene([ring], SILICA).solve(K700, Dipole([75, 0, 50], [1, 0, 0]))
    with pytest.raises(ValueError, match="overlaps an image"):
        jt.Scene([ring], SILICA, jt.Lattice.square(190)).solve(K700, NORMAL)
    with pytest.raises(ValueError, match="forces has no meaning for a shape that touches"):
        _ = jt.Scene([ring], SILICA, CELL).solve(K700, NORMAL, rtol=0.1).forces
    sphere = jt.TMatrix.sphere(1, K700, 30, [4, 1])
    with pytest.raises(ValueError, match="is a Particle"):
        jt.Scene([ring, Particle(sphere, [0, 0, 300])], SILICA).solve(K700, NORMAL)
