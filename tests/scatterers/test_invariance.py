"""What must not change a result: the unit, rounding, the choice of cell, the order of the modes."""

import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient, generators
from hypothesis import given

import jaxtreams as jt

MATERIALS = [(6 + 0.2j, 1.1, 0.1), 1.5]
KINDS = [(3, 1), (3, 2), (3, 3), (2, 1), (2, 2)]


def cell(space, unit, second, k0=2.0):
    arguments = k0 / unit, 0.2 * unit, MATERIALS
    if space == 3:
        return jt.TMatrix.cluster(
            [jt.TMatrix.sphere(1, *arguments)] * 2, unit * np.array([[0, 0, 0], second])
        )
    rod = jt.TMatrixC.cylinder(0.3 / unit, 1, *arguments)
    return jt.TMatrixC.cluster([rod] * 2, unit * np.array([[0, 0, 0], second]))


def solved(space, vectors, kpar, second, unit=1.0):
    return cell(space, unit, second).latticeinteraction.solve(unit * vectors, kpar / unit)


@pytest.mark.parametrize(("space", "dim"), KINDS)
@given(generators)
def test_unit_cell_and_zone_do_not_matter(space, dim, random):
    vectors = 1.5 * np.eye(dim) + random.uniform(-0.2, 0.2, (dim, dim))
    kpar, second = random.uniform(-1, 1, dim), [0.5, 0.4, 0.3]
    expected = solved(space, vectors, kpar, second)
    for unit in 1e-9, 1e3:
        assert_close(solved(space, vectors, kpar, second, unit), expected, 1e-10)
    sheared = (np.eye(dim) + random.integers(-9, 9) * np.eye(dim, k=-1)) @ vectors * -1
    far = kpar + 2 * np.pi * np.linalg.solve(vectors, random.integers(-50, 50, dim))
    assert_close(solved(space, sheared, far, second), expected, 1e-10)


@pytest.mark.parametrize(("space", "dim"), KINDS)
@given(generators)
def test_rounding_off_a_symmetric_point_does_not_matter(space, dim, random):
    second = 0.75 * np.eye(3)[2 if (space, dim) == (3, 1) else 0]
    noise = 10.0 ** random.uniform(-300, -13, 6) * random.choice([-1, 1], 6)
    exact = solved(space, 1.5 * np.eye(dim), np.zeros(dim), second)
    assert_close(solved(space, 1.5 * np.eye(dim), noise[:dim], second + noise[3:]), exact, 1e-10)


def test_finite_systems_do_not_depend_on_the_unit():
    def results(unit):
        k0, point = 2.0 / unit, unit * np.array([0.1, 0.05, 0])
        wave = jt.plane_wave([np.sqrt(6 - 0.09), 0, 0.3], [0, 1, 0], k0=k0, material=1.5)
        spheres, rods = (cell(space, unit, [0.5, 0.4, 0.3]).interaction for space in (3, 2))
        source = jt.dipole([0, 0, 1], -5 * point, k0=k0, material=1.5)
        return [
            [spheres.xs(wave, method)[0] / unit**2 for method in ("direct", "iterative")],
            [rods.xs(wave)[0] / unit, rods.scatter(wave).hfield(-5 * point)],
            [
                jt.purcell_factor(source, spheres.scatter(source)),
                jt.directivity(spheres.scatter(wave), [1, 0, 0]),
            ],
            jt.TMatrix.spheroid(3, k0, 0.2 * unit, 0.3 * unit, MATERIALS),
            jt.interior_field(
                wave.expand(jt.SphericalWaveBasis.default(1)), 0.2 * unit, MATERIALS, point
            ),
        ]

    for unit in 1e-9, 1e3:
        assert_close(results(unit), results(1.0), 1e-10)


@given(generators)
def test_the_order_of_the_modes_does_not_matter(random):
    cluster, order = cell(3, 1.0, [0.5, 0.4, 0.3]), np.random.default_rng(0).permutation(12)
    shuffled = jt.TMatrix(
        cluster.array[order][:, order], basis=cluster.basis[order], k0=2.0, material=1.5
    )
    wave = jt.plane_wave(random.normal(size=3), [0.3, 1j])
    for method in "direct", "iterative":
        assert_close(shuffled.interaction.xs(wave, method), cluster.interaction.xs(wave))


def test_a_chain_stays_lossless_at_a_diffraction_threshold():
    chain = jt.TMatrix.sphere(1, 2 * np.pi, 0.2, [6, 1]).latticeinteraction.solve(1, 0)
    tm = jt.TMatrixC.from_array(chain, jt.CylindricalWaveBasis.from_orders(0, 1, 1, [-1, 0, 1]))
    assert_close(*tm.xw(jt.plane_wave([1, 0, 0], 1)), 1e-8)


@pytest.mark.slow
def test_a_grating_has_derivatives_at_normal_incidence():
    def transmission(p):
        kz, kx = p[:2]
        grating = jt.TMatrixC.cylinder(kz, 1, 2.0, 0.3, [(6, 1, p[2]), 1]).latticeinteraction.solve(
            1.5, kx
        )
        ports = jt.PlaneWaveBasisByComp.default([kz, kx], "zx")
        return jt.SMatrices.from_array(grating, ports).tr(
            jt.plane_wave([kz, kx], [1, 0, 0.5j], k0=2.0, basis=ports)
        )[0]

    assert_gradient(transmission, np.zeros(3), [0.2, 0.3, 0.1])


def test_a_bad_radius_spoils_the_gradient_of_a_whole_calculation():
    def transmission(p):
        array = jt.TMatrix.sphere(1, p[1], p[0], [6, 1]).latticeinteraction.solve(
            [1.5, 1.5], [0, 0]
        )
        return jt.SMatrices.from_array(array, jt.PlaneWaveBasisByComp.default([0, 0])).tr(
            jt.plane_wave([0, 0], 1)
        )[0]

    value, slopes = jax.jit(jax.value_and_grad(transmission))(np.array([-0.3, 2.0]))
    assert np.isnan([value, *slopes]).all()
