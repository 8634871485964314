"""Dipoles within spheres and upright shapes."""

import jax
import numpy as np
import pytest
from scene_helpers import K633, ORIGIN, SILICA, assert_gradient_matches_differences, solved

import jaxtreams as jt
from jaxtreams.shapes import Cone, Cuboid, Cylinder, Sphere, Spheroid
from jaxtreams.sources import Dipole, PlaneWave

MOMENT, VACUUM = np.array([1, 0.3j, 0.6]), jt.Layers(1)
KINDS = pytest.mark.parametrize("kind", ["electric", "magnetic"])
SHELLS = [4 + 0.5j, (6, 1.3), -11.7 + 1.2j]
PILLAR = Cylinder(100, 160, 9, base=ORIGIN)


def radiated(solution):
    return solution.collected(2, "above") + solution.collected(2, "below")


def test_the_centre_of_a_nanodiamond_has_the_rate_of_mie():
    scene = jt.Scene(Sphere(50, 2.4**2), VACUUM)
    solution = scene.solve(2 * np.pi / 637, Dipole(ORIGIN, MOMENT))
    np.testing.assert_allclose([solution.purcell, radiated(solution)], 0.0991024, 1e-6)


@KINDS
def test_the_fields_of_a_dipole_in_a_shell_meet_at_each_boundary(kind):
    scene = jt.Scene(Sphere.layered([20, 90, 105], SHELLS, [10, 0, 0]), VACUUM)
    solution = solved(scene, K633, Dipole([10, 0, 40], MOMENT, kind), 1e-6, 5)
    normal, radii = np.array([0.6, 0.8, 0]), np.array([[20], [90], [105]]) + np.array([-1e-6, 1e-6])
    points = np.array([10, 0, 0]) + radii[..., None] * normal
    for field in solution.efield(points), solution.hfield(points):
        along = np.cross(field, normal)
        np.testing.assert_allclose(along[:, 0], along[:, 1], 0, 1e-4 * abs(along).max())


@KINDS
@pytest.mark.parametrize(
    "shape",
    [
        Sphere(90, 2 + 1e-6),
        pytest.param(Cuboid(150, 120, 100, 2 + 1e-6, angle=0.3), marks=pytest.mark.long),
    ],
)
def test_a_particle_with_hardly_any_contrast_leaves_the_dipole_alone(shape, kind):
    dipole, points = Dipole([10, 5, 0], MOMENT, kind), np.array([[20, 5, 12], [150, 0, 90]])
    bare, held = (solved(jt.Scene(x, jt.Layers(2)), K633, dipole, 1e-3, 1) for x in ([], shape))
    np.testing.assert_allclose(held.purcell, 1, 1e-4)
    for name in "efield", "hfield":
        fields = [np.asarray(getattr(x, name)(points)) for x in (bare, held)]
        errors = np.linalg.norm(fields[1] - fields[0], axis=1) / np.linalg.norm(fields[0], axis=1)
        np.testing.assert_array_less(errors, [3e-2, 1e-3])


@KINDS
@pytest.mark.parametrize(
    ("particles", "rtol", "tolerance"),
    [
        ([Sphere.layered([20, 80, 90], SHELLS, [0, 0, 130])], 1e-7, 1e-5),
        ([Sphere(40, 9 + 1j, [190, 0, 50]), PILLAR], 1e-3, 5e-3),
        pytest.param([Cone(120, 80, 160, 6, base=ORIGIN)], 1e-3, 5e-3, marks=pytest.mark.long),
    ],
)
def test_the_far_field_is_the_field_of_a_wave_at_the_dipole(particles, rtol, tolerance, kind):
    scene, place = jt.Scene(particles, SILICA), np.array([30, 20, 100])
    emitter = solved(scene, K633, Dipole(place, MOMENT, kind), rtol, 1)
    lit = solved(scene, K633, PlaneWave(0.5, 0.3, "s", "above"), rtol, 1)
    field = lit.efield(place) if kind == "electric" else -lit.hfield(place)
    far = emitter.far_field(0.5, 0.3 + np.pi) @ np.array([-np.sin(0.3), np.cos(0.3), 0])
    np.testing.assert_allclose(far, K633**2 / (4 * np.pi) * MOMENT @ field, tolerance)
    np.testing.assert_allclose(radiated(emitter) + emitter.absorbed[0].sum(), emitter.purcell, 1e-3)


def test_dipoles_in_and_beside_particles_share_a_solve_and_conserve_energy():
    spheres = Sphere(50, [4, 6], [[0, 0, 60], [130, 0, 60]])
    scene = jt.Scene(spheres, jt.Layers([2.25, 2 + 0.1j], []))
    dipoles = [Dipole([x, 0, 70], MOMENT) for x in (140, 10)]
    together = solved(scene, K633, dipoles, 1e-4, 2)
    absorbed = sum(x.sum(-1) for x in together.absorbed)
    np.testing.assert_allclose(radiated(together) + absorbed, together.purcell, 1e-4)
    np.testing.assert_allclose(together.absorbed[0], 0, atol=1e-10)
    scene, dipoles[1] = jt.Scene(spheres, SILICA), Dipole([65, 0, 130], MOMENT)
    apart = [solved(scene, K633, x, 1e-6, 2).purcell for x in dipoles]
    np.testing.assert_allclose(solved(scene, K633, dipoles, 1e-6, 2).purcell, apart, 1e-6)


def test_the_error_covers_a_dipole_near_a_wall():
    scene, dipole = jt.Scene(PILLAR, SILICA), Dipole([89, 0, 90], [1, 0, 0.3])
    solution = scene.solve(K633, dipole, rtol=3e-2)
    assert abs(solution.purcell / solved(scene, K633, dipole, 1e-3, 3).purcell - 1) < solution.error


@pytest.mark.long
@pytest.mark.parametrize("shape", [Sphere, lambda radius, *rest: Cylinder(radius, 120, *rest)])
def test_the_rate_is_compiled_and_differentiated(shape):
    def parts(x):
        return jt.Scene(shape(x[0], x[1], [0, 0, 90]), SILICA), Dipole([x[2], 0, 100], MOMENT)

    x = np.array([70, 6, 30.0])
    resolution = parts(x)[0].resolution(K633, 1e-2, parts(x)[1])

    def purcell(x):
        scene, dipole = parts(x)
        return scene.solve(K633, dipole, resolution).purcell

    assert_gradient_matches_differences(purcell, x, [0.01, 1e-3, 0.01], 1e-4)
    inside, outside = jax.jit(jax.vmap(purcell))(np.array([x, [70, 6, 75]]))
    np.testing.assert_allclose(inside, purcell(x), 1e-8)
    assert np.isnan(outside)


@pytest.mark.long
def test_a_dipole_in_a_lattice_is_that_in_a_patch_of_it_in_a_lossy_host():
    host, pitch, sites = jt.Layers(1 + 1.2j), 300, np.indices((5, 5)).reshape(2, -1).T - 2
    dipole, points = Dipole([pitch + 20, 10, 15], MOMENT), [[pitch, 30, -20], [20, 0, 100]]
    lattice = jt.Scene(Sphere(70, 9), host, jt.Lattice.square(pitch))
    patch = jt.Scene(Sphere(70, 9, np.c_[pitch * (sites + np.array([1, 0])), np.zeros(25)]), host)
    ours, theirs = (solved(scene, K633, dipole, 1e-2) for scene in (lattice, patch))
    np.testing.assert_allclose(ours.purcell, theirs.purcell, 1e-4)
    np.testing.assert_allclose(ours.efield(points), theirs.efield(points), 3e-3)


@pytest.mark.parametrize(
    ("shape", "place", "message"),
    [
        (Spheroid(50, 70, 4), [0, 0, 20], "only spheres and upright shapes"),
        (Sphere(50, (4, 1, 0.1)), [0, 0, 20], "must not be chiral"),
        (Sphere.layered([20, 50], [4, 6]), [0, 0, 20], "on a boundary"),
        (Cone(80, 20, 100, 4), [70, 0, 40], "beside a cone"),
        (Cylinder(50, 50, 1), [0, 0, 20], "permittivity of its layer"),
        (Sphere(50, 4 + 0.1j), [0, 0, 20], "purcell has no meaning where the material around"),
    ],
)
def test_what_cannot_hold_a_dipole_is_refused(shape, place, message):
    with pytest.raises(ValueError, match=message):
        _ = jt.Scene(shape, VACUUM).solve(K633, Dipole(place, MOMENT)).purcell
