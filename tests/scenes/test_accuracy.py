"""Fields, forces and single amplitudes reach the tolerance, or say how far off they are."""

import re

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import K633, K700, ORIGIN, SILICA, solved

import jaxtreams as jt
from jaxtreams.shapes import Cuboid, Cylinder, Sphere
from jaxtreams.sources import PlaneWave

WAVE = PlaneWave()


def gold(radius=50.0):
    return jt.Scene([Sphere(radius, (0.18 + 3.43j) ** 2)], jt.Layers([1.33**2]))


def test_the_field_at_the_surface_of_a_sphere_is_that_of_mie():
    assert_allclose(gold().solve(K633, WAVE).efield([0, 0, 50.5])[0], -0.938488 - 0.604539j, 1e-3)
    solution = jt.Scene([Sphere(2, 1.69)], jt.Layers([1])).solve(1.0, WAVE)
    field = solution.efield([[0, 0, 1.99], [0, 0, 2.01]])[:, 0]
    assert_allclose(field, [-1.078075 + 0.869849j, -1.092261 + 0.850219j], 1e-3)


def test_a_bare_derivative_is_that_of_the_refined_field():
    def field(radius):
        return gold(radius).solve(K633, WAVE).efield([0, 0, 50.5])[0].real

    value, slope = jax.jvp(field, (50.0,), (1.0,))
    assert_allclose([value, slope], [-0.938488, (field(50.01) - field(49.99)) / 0.02], 1e-3)


def estimate_in(caught):
    return float(re.search(r"error of (\S+) ", str(caught[0].message))[1])


@pytest.mark.parametrize("name", ["efield", "hfield"])
def test_a_given_resolution_warns_with_the_error_of_its_field(name):
    solution = gold().solve(K633, WAVE, gold().resolution(K633))
    with pytest.warns(jt.ValidityWarning, match=f"{name} has an estimated error") as caught:
        field = getattr(solution, name)([0, 0, 50.5])
    exact = getattr(solved(gold(), K633, WAVE, 1e-7, 3), name)([0, 0, 50.5])
    error = np.linalg.norm(field - exact) / np.linalg.norm(exact)
    assert error / 3 < estimate_in(caught) < 5 * error


def test_the_field_at_an_edge_warns_and_that_farther_off_does_not():
    solution = jt.Scene([Cylinder(80, 100, 9, base=ORIGIN)], SILICA).solve(K700, WAVE)
    solution.efield([100, 0, 400])
    with pytest.warns(jt.ValidityWarning, match="near edges") as caught:
        solution.efield([78, 0, 98])
    assert estimate_in(caught) > 0.01


def test_the_force_between_close_spheres_reaches_the_tolerance():
    scene = jt.Scene([Sphere(40, 9, [[0, 0, 0], [86, 0, 0]])], jt.Layers([1]))
    exact = solved(scene, K700, WAVE, 1e-5, 5).forces
    assert abs(solved(scene, K700, WAVE, level=1).forces - exact).max() > 5e-3 * abs(exact).max()
    assert_allclose(scene.solve(K700, WAVE).forces, exact, 0, 2e-3 * abs(exact).max())


def test_the_error_of_an_array_covers_the_polarisation_that_does_not_light_it():
    scene = jt.Scene([Cuboid(220, 80, 150, 9, base=ORIGIN)], SILICA, jt.Lattice.square(330))
    errors = [solved(scene, K700, PlaneWave(pol=pol), 1e-2).error for pol in "ps"]
    assert_allclose(errors[0], errors[1], 1e-6)


@pytest.mark.parametrize("angle", [1e-5, 1e-7, 1e-8, 1e-12])
def test_glass_reflects_nearly_all_at_grazing_incidence(angle):
    glass = jt.Scene([], jt.Layers([2.25, 1]), jt.Lattice.square(300))
    solution = glass.solve(K633, PlaneWave(np.pi / 2 - angle, side="above"))
    assert_allclose(solution.reflection, 1 - 9 * angle / np.sqrt(1.25), 0, 1e-6)
    assert solution.reflection < 1 and abs(solution.absorption) < 1e-12


def test_a_wafer_warns_that_it_is_solved_as_coherent():
    wafer = jt.Scene([], jt.Layers([1, 12, 1], [5e5]), jt.Lattice.square(300))
    with pytest.warns(jt.ValidityWarning, match=r"materials\[1\].*incoherent layer"):
        wafer.solve(2 * np.pi / 1550, WAVE)


def test_a_point_in_a_bar_that_spans_several_cells_lies_in_that_bar():
    bar = Cuboid(900, 30, 40, 1.1, base=ORIGIN, angle=0.25)
    solution = solved(jt.Scene([bar], jt.Layers([1]), [[200, 0], [0, 500]]), K700 / 9, WAVE, 0.1)
    along, across = np.array([[np.cos(0.25), np.sin(0.25), 0], [-np.sin(0.25), np.cos(0.25), 0]])
    points = np.array([0, 0, 20]) + np.array([[10], [400]]) * along
    # So weak a body is polarised alike along its length.
    near, far = solution.efield(points, "scattered") @ across
    assert_allclose(far, near, 0.3)
