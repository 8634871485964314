"""Pillars, disks, fins and holes. The expected values are from a separate volume integral code for
circular pillars, known to 3e-4, and from fmmax 1.7.1 with 800 terms, known to 5e-3 in t."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import (
    K633,
    K700,
    ORIGIN,
    SILICA,
    assert_gradient_matches_differences,
    level_of,
    solved,
    solved_with,
)

import jaxtreams as jt
from jaxtreams.shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Particle, Prism, Sphere
from jaxtreams.sources import Dipole, PlaneWave

pytestmark = pytest.mark.slow
SQUARE = jt.Lattice.square(350)


def at_top(solution, height, kz):
    return np.diagonal(solution.jones((0, 0), "above"), 0, -2, -1) * np.exp(1j * kz * height)


def pillars(radius):
    return jt.Scene([Cylinder(radius, 600, 5.76, base=ORIGIN)], SILICA, SQUARE)


def test_a_library_of_pillars_and_its_gradient():
    resolution = level_of(pillars(140), K633, PlaneWave())

    def transmission(radius):
        solution = pillars(radius).solve(K633, PlaneWave(), resolution)
        return solution.transmission, (solution.jones((0, 0), "above")[0, 0], solution.absorption)

    radii = np.array([60, 100, 140, 99.99, 100.01, 180])
    (power, (t, lost)), slope = jax.jit(jax.vmap(jax.value_and_grad(transmission, has_aux=True)))(
        radii
    )
    assert_allclose(power[:3], [0.97130, 0.97586, 0.91718], 0, 3e-4)
    expected = [1.13544 + 0.34519j, -1.03093 + 0.59345j, 0.48098 - 1.04812j]
    assert_allclose(t[:3] * np.exp(600j * K633), expected, 0, 6e-4)
    assert_allclose(lost[:3], 0, 0, 1e-5)
    assert_allclose(slope[1], (power[4] - power[3]) / 0.02, 1e-5)
    assert np.isnan(power[5]) and np.isnan(slope[5]), "the pillar overlaps its images"


@pytest.mark.parametrize(
    "particles",
    [
        [Prism(lambda angle: 100, 600, 5.76, base=ORIGIN)],
        [Cone(100, 100, 600, 5.76, base=ORIGIN)],
        [EllipticCylinder(100, 100, 600, 5.76, angle=0.4, base=ORIGIN)],
        [Cylinder(100, 250, 5.76, base=ORIGIN), Cylinder(100, 350, 5.76, base=[0, 0, 250])],
    ],
    ids=["prism", "cone", "ellipse", "stacked"],
)
def test_every_description_of_one_pillar_transmits_a_tilted_wave_alike(particles):
    waves = [PlaneWave(np.pi / 12, pol=pol) for pol in "ps"]
    solution = solved(jt.Scene(particles, SILICA, SQUARE), K633, waves)
    assert_allclose(solution.transmission, [0.93603, 0.90386], 0, 5e-4)
    kz = K633 * np.sqrt(1 - (1.45 * np.sin(np.pi / 12)) ** 2)
    assert_allclose(
        at_top(solution, 600, kz)[0], [-0.93504 + 0.73490j, -0.89816 + 0.74771j], 0, 1e-3
    )


@pytest.mark.parametrize(
    "shape, layers, pitch, wavelength, power, t",
    [
        (
            Cuboid(250, 95, 600, 2.43**2, base=ORIGIN),
            jt.Layers([1.46**2, 1]),
            325,
            532,
            [0.929, 0.971],
            [0.890 - 0.750j, -1.050 + 0.561j],
        ),
        (
            EllipticCylinder(230, 110, 715, 3.43**2, base=ORIGIN),
            jt.Layers([1.44**2, 1]),
            650,
            1550,
            [0.812, 0.971],
            [0.746 - 0.783j, -1.049 - 0.545j],
        ),
        # Here the first orders graze the film exactly.
        (
            Cylinder(140, 180, 1, base=ORIGIN),
            jt.Layers([1.45**2, 4, 1], [180]),
            450,
            900,
            [0.8889] * 2,
            [-0.6643 + 0.9207j] * 2,
        ),
    ],
    ids=["fin", "ellipse", "hole"],
)
def test_arrays_transmit_as_in_rcwa(shape, layers, pitch, wavelength, power, t):
    k0, scene = 2 * np.pi / wavelength, jt.Scene([shape], layers, jt.Lattice.square(pitch))
    solution = solved(scene, k0, [PlaneWave(pol=pol) for pol in "ps"])
    assert_allclose(solution.transmission, power, 0, 1e-3)
    assert_allclose(at_top(solution, shape.height, k0)[0], t, 0, 5e-3)


def test_cuboids_that_fill_their_cells_are_a_film():
    tiles = jt.Scene([Cuboid(200, 200, 100, 4, base=ORIGIN)], SILICA, jt.Lattice.square(200))
    film = jt.Scene([], jt.Layers([1.45**2, 4, 1], [100]), tiles.lattice)
    assert_allclose(*(solved(x, K700, PlaneWave()).transmission for x in (tiles, film)), 0, 1e-3)


def test_the_estimate_for_a_resonant_disk_array_tells_the_truth():
    k0, disk = 2 * np.pi / 1200, Cylinder(240, 220, 12.25, base=ORIGIN)
    scene = jt.Scene([disk], SILICA, jt.Lattice.square(660))
    solution, exact = scene.solve(k0, PlaneWave()), solved(scene, k0, PlaneWave(), level=4)
    assert_allclose(at_top(exact, 220, k0), 0.9518 + 0.2180j, 0, 3e-4)
    error = abs(at_top(solution, 220, k0) - at_top(exact, 220, k0))[0]
    assert solution.error / 10 <= error <= 3 * solution.error <= 3e-3


def test_a_cylinder_and_its_t_matrix_have_the_known_extinction():
    cylinder = Cylinder(100, 200, 4)
    waves = [PlaneWave(), PlaneWave(np.pi / 2, pol="p"), PlaneWave(np.pi / 2, pol="s")]
    solution = solved(jt.Scene([cylinder], jt.Layers([1])), K700, waves, level=2)
    assert_allclose(solution.xs_ext[0], 34100, 1e-3)
    # From the side the values are smuthi's, which still rise with its degree.
    assert_allclose(solution.xs_ext[1:], [44123, 35562], 2e-3)
    matrix = cylinder.tmatrix(4, K700)
    wave = jt.plane_wave([1, 0, 0], [0, 0, 1], k0=K700, material=1)
    assert_allclose(matrix.xs(wave), solution.xs_ext[1], 1e-3)
    assert_allclose(matrix.xs_sca_avg, matrix.xs_ext_avg, 1e-5)


def test_a_finite_group_has_the_known_extinction():
    group = Cylinder([80, 110, 130], 600, 5.76, base=[[0, 0, 0], [300, 0, 0], [100, 310, 0]])
    solution = solved(jt.Scene([group], SILICA), K633, PlaneWave())
    assert_allclose([solution.xs_ext, solution.xs_sca.sum()], 9.573e5, 3e-4)


@pytest.mark.parametrize("lattice", [None, jt.Lattice.hexagonal(520)])
def test_a_fin_beside_a_sphere_acts_as_its_t_matrix_does(lattice):
    """They lie far enough apart for the T-matrix to hold."""
    size, place, layers = (110, 60, 80, 6 + 0.3j), [0, 0, 130], jt.Layers([2.25, 1])
    fin, sphere = Cuboid(*size, place, angle=0.5), Sphere(50, 9, [230, 40, 120])
    wave = PlaneWave(0.4, 1, (1, 0.3j), "above")
    results = []
    for particle in (fin, Particle(fin.tmatrix(4, K700, degree=9), place)):
        solution = solved(jt.Scene([particle, sphere], layers, lattice), K700, wave)
        results.append(
            solution.far_field([0.3, 2.5], 1)
            if lattice is None
            else solution.jones((0, 0), "above")
        )
    assert_allclose(*results, 0, 3e-3 * abs(results[1]).max())


@pytest.mark.parametrize(
    "shape",
    [
        lambda x: EllipticCylinder(x[0], x[1], x[2], x[3], angle=x[4], base=ORIGIN),
        lambda x: Cuboid(2 * x[0], x[1], x[2], x[3], angle=x[4], base=ORIGIN),
        lambda x: Cone(x[0], x[1] - 30, x[2], x[3], base=ORIGIN),
        lambda x: Prism(
            lambda a: x[0] + x[1] / 8 * jnp.cos(3 * a), x[2], x[3], angle=x[4], base=ORIGIN
        ),
    ],
    ids=["round ellipse", "fin", "cone", "prism"],
)
def test_gradients_by_the_shape_match_differences(shape):
    def scene(x):
        return jt.Scene([shape(x)], SILICA, jt.Lattice.rectangular(x[5], 330))

    x = [90, 90, 150, 6, 0.3, 350, K700]
    resolution = level_of(scene(x), K700, PlaneWave(), 1e-2)

    def value(x):
        jones = solved_with(resolution, scene(x), x[6], PlaneWave()).jones((0, 0), "below")
        return (jones * np.array([[1, 2j], [-1, 3]])).sum().real

    assert_gradient_matches_differences(value, x, [0.02, 0.02, 0.05, 2e-3, 1e-3, 0.05, 1e-6])


def test_the_field_of_an_array_meets_the_boundary_conditions_and_the_far_field():
    solution = solved(pillars(100), K633, PlaneWave(), level=1)
    points = [[449.9, 0, 300], [450.1, 0, 300], [150, 20, 0.001], [150, 20, -0.001], [0, 0, 3000]]
    inside, outside, above, below, far = np.asarray(solution.efield(points))
    assert_allclose(outside, inside * [5.76, 1, 1], 0, 0.05)
    assert_allclose(above, below * [1, 1, 1.45**2], 0, 1e-3)
    assert_allclose(far[0], solution.jones((0, 0), "above")[0, 0] * np.exp(3000j * K633), 1e-4)


def test_a_dipole_beside_a_pillar_is_reciprocal_to_a_plane_wave():
    scene = jt.Scene([Cone(90, 70, 200, 6, base=ORIGIN)], SILICA)
    place, moment = [130, 20, 90], np.array([1, 0.5, -0.7j])
    emitter = solved(scene, K700, Dipole(place, moment), level=1)
    assert_allclose(
        emitter.collected(2, "above") + emitter.collected(2, "below"), emitter.purcell, 1e-4
    )
    field = solved(scene, K700, PlaneWave(0.5, np.pi, "s", "above"), level=1).efield(place)
    assert_allclose(-emitter.far_field(0.5, 0)[1], K700**2 / (4 * np.pi) * moment @ field, 5e-3)
