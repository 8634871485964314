import jax
import numpy as np
import pytest
from helpers import NINE_ORDERS, assert_close, assert_derivatives

import jaxtreams as jt

K0, RADII = 1.3, [0.4, 0.7]
LAYERS = [(6 + 0.5j, 1.1, 0.2), (-3 + 1j, 1, 0.05), 1.5]
DIRECTIONS = np.array([[0, 0, 1], [0, 0, -1], [0.6, 0, 0.8], [-0.48, 0.6, -0.64]])


def sphere_quadrature(count=12):
    z, weights = np.polynomial.legendre.leggauss(count)
    phi, rho = np.pi * np.arange(2 * count) / count, np.sqrt(1 - z * z)[:, None]
    directions = np.stack(np.broadcast_arrays(rho * np.cos(phi), rho * np.sin(phi), z[:, None]), -1)
    return directions, weights[:, None] * np.pi / count


def dimer(distance=1.6, epsilon=6):
    sphere = jt.TMatrix.sphere(2, K0, 0.6, [epsilon, 1.5])
    return jt.TMatrix.cluster([sphere] * 2, [[0, 0, 0], [distance, 0, 0.3]])


def plane_wave(direction=(0, 0.6, 0.8)):
    return jt.plane_wave(direction, [0.6, 0.8j], k0=K0, material=1.5)


def test_far_field_is_the_limit_of_the_near_field_and_carries_the_scattered_power():
    scattered, k = dimer().interaction.scatter(plane_wave()), K0 * 1.5**0.5
    distant = scattered.efield(1e7 * DIRECTIONS) * 1e7 * np.exp(-1e7j * k)
    assert_close(jt.far_field(scattered, 3 * DIRECTIONS), distant, 1e-6)
    directions, weights = sphere_quadrature()
    power = (weights * (abs(jt.far_field(scattered, directions)) ** 2).sum(-1)).sum()
    assert_close(power, dimer().interaction.xs(plane_wave())[0])


@pytest.mark.parametrize("poltype", ["helicity", "parity"])
def test_dipoles_have_their_closed_form(poltype):
    moment, medium, r = (
        np.array([1, 2j, 0.5]),
        jt.Material(2 + 0.1j, 1.3),
        np.array([0.3, -0.5, 0.8]),
    )
    k, distance = K0 * medium.n, np.linalg.norm(r)
    x, along = k * distance, r * (r @ moment) / distance**2
    green = (
        (moment - along + (3 * along - moment) * (1 - 1j * x) / x**2)
        * np.exp(1j * x)
        / (4 * np.pi * distance)
    )
    options = {"k0": K0, "material": medium, "poltype": poltype}
    assert_close(jt.dipole(moment, -r, **options).efield([0, 0, 0]), K0**2 * medium.mu * green)
    assert_close(
        jt.dipole([0, 0, 0], magnetic=moment, **options).hfield(r), K0**2 * medium.epsilon * green
    )


def test_a_dipole_in_a_chiral_medium_has_the_static_limit():
    epsilon, mu, kappa, r = 2, 1.3, 0.4, 1e-5
    field = jt.dipole([0, 0, 1], k0=K0, material=(epsilon, mu, kappa)).efield([0, 0, r])
    assert_close(field[2], 2 / (4 * np.pi * r**3 * (epsilon - kappa**2 / mu)), 1e-8)


def test_directivity_of_a_dipole_and_of_a_huygens_source():
    assert_close(
        jt.directivity(jt.dipole([0, 0, 1], k0=K0), DIRECTIONS), 1.5 * (1 - DIRECTIONS[:, 2] ** 2)
    )
    huygens = [
        jt.dipole([1, 0, 0], k0=K0),
        jt.dipole([0, 0, 0], magnetic=[0, 1, 0], k0=K0, poltype="parity"),
    ]
    assert_close(jt.directivity(huygens, DIRECTIONS), 0.75 * (1 + DIRECTIONS[:, 2]) ** 2)


def test_purcell_factor_is_the_radiated_power_without_loss():
    source = jt.dipole([1, 0, 0.5j], [0.8, 0.3, 0], k0=K0, material=1.5)
    scattered, (directions, weights) = dimer().interaction.scatter(source), sphere_quadrature()
    both, alone = (
        (weights * (abs(jt.far_field(w, directions)) ** 2).sum(-1)).sum()
        for w in ([source, scattered], source)
    )
    assert_close(jt.purcell_factor(source, scattered), both / alone)
    assert abs(both / alone - 1) > 0.5


def test_multipoles_of_a_sphere_are_its_mie_terms():
    tm, l = jt.TMatrix.sphere(3, K0, 0.7, [6 + 0.5j, 1.5]), np.arange(1, 4)
    diagonal = np.diag(np.asarray(tm.changepoltype("parity")))
    mie = diagonal[2 * (l * l - 1)[:, None] + [1, 0]]
    weights = 2 * np.pi * (2 * l[:, None] + 1) / (1.5 * K0**2)
    assert_close(tm.xs_multipoles(plane_wave()), [weights * abs(mie) ** 2, -weights * mie.real])


@pytest.mark.parametrize("cylinder", [False, True])
def test_tangential_fields_are_continuous_into_a_layered_particle(cylinder):
    normals, wave = DIRECTIONS, plane_wave()
    if cylinder:
        tm = jt.TMatrixC.cylinder(0.8 * K0 * 1.5**0.5, 3, K0, RADII, LAYERS)
        normals = np.array([[1, 0, 0], [0.6, -0.8, 0], [0, 1, 0], [-0.8, -0.6, 0]])
    else:
        tm = jt.TMatrix.sphere(3, K0, RADII, LAYERS)
    illu = wave.expand(tm.basis)
    for name in "EH":

        def inside(radius, name=name):
            return np.cross(normals, jt.interior_field(illu, RADII, LAYERS, radius * normals, name))

        outside = sum(
            getattr(w, name.lower() + "field")(RADII[1] * normals) for w in (illu, tm @ illu)
        )
        assert_close(inside(RADII[1]), np.cross(normals, outside))
        assert_close(inside(RADII[0] - 1e-10), inside(RADII[0] + 1e-10), 1e-8)
    assert np.isfinite(inside(0)).all() and np.isnan(inside(0.8)).all()


def test_the_field_in_a_film_dissipates_what_the_stack_absorbs():
    ports, film = jt.PlaneWaveBasisByComp.default([0.5, 0]), 4 + 1j
    below, above = (
        jt.SMatrices.slab(0.2, ports, K0, [1, 2, film]),
        jt.SMatrices.interface(ports, K0, [film, 2.25]),
    )
    wave, (nodes, weights) = (
        jt.plane_wave([0.5, 0], [0.6, 0.8j]),
        np.polynomial.legendre.leggauss(20),
    )
    field = jt.layer_field(wave, below, 0.8, above, np.outer(0.4 * (nodes + 1), [0, 0, 1]))
    dissipated = (
        K0 * film.imag * 0.4 * weights @ (abs(field) ** 2).sum(-1) / np.sqrt(1 - (0.5 / K0) ** 2)
    )
    assert_close(
        dissipated, jt.SMatrices.slab([0.2, 0.8], ports, K0, [1, 2, film, 2.25]).absorption(wave)
    )


@pytest.mark.parametrize("poltype", ["helicity", "parity"])
@pytest.mark.parametrize("sine", [0, 0.6])
def test_jones_matrices_of_an_interface_are_fresnels(poltype, sine):
    ports, n = jt.PlaneWaveBasisByComp.default([0, sine * K0]), 1.5
    a, b = np.sqrt(1 - sine**2), np.sqrt(1 - (sine / n) ** 2)
    t = np.diag([2 * a / (n * a + b), 2 * a / (a + n * b)])
    r = np.diag([(b - n * a) / (n * a + b), (a - n * b) / (a + n * b)])
    assert_close(jt.SMatrices.interface(ports, K0, [1, n * n], poltype).jones(), [t[None], r[None]])
    assert_close(
        jt.SMatrices.interface(ports, K0, [n * n, 1], poltype).jones(0, "down"), [t[None], r[None]]
    )


def test_each_order_carries_the_power_of_its_amplitudes():
    lattice = jt.Lattice.square(4.5)
    ports = jt.PlaneWaveBasisByComp.from_orders([0, 0], lattice, NINE_ORDERS)
    layer = jt.SMatrices.from_array(
        dimer().latticeinteraction.solve(lattice, [0, 0]), ports
    ).changepoltype()
    cosines = (ports.kvecs(K0, 1.5)[2] / (K0 * 1.5**0.5)).real[::2, None]
    powers = layer.tr_orders(jt.plane_wave([0, 0], [1, 0, 0], k0=K0, basis=ports, material=1.5))
    assert_close(powers, [cosines * abs(j[:, ::-1, 0]) ** 2 for j in layer.jones()])
    assert (powers[0].sum(-1) > 1e-4).sum() == 5


@pytest.mark.slow
def test_observables_have_derivatives():
    def observables(p):
        source = jt.dipole([1, 0, p[0]], [0.8, 0.3, 0], k0=K0, material=1.5)
        scattered, tm = (
            dimer(p[1], p[2]).interaction.scatter(source),
            jt.TMatrix.sphere(1, K0, 0.7, [p[2], 1.5]),
        )
        ports = jt.PlaneWaveBasisByComp.default([p[0], 0])
        face = jt.SMatrices.interface(ports, K0, [1.5, p[2]])
        rings = jt.cylindrical_wave(p[0], 1, 1, k0=K0, material=1.5)
        return [
            jt.purcell_factor(source, scattered),
            jt.directivity([source, scattered], DIRECTIONS),
            tm.xs_multipoles(plane_wave()),
            [
                jt.interior_field(w, p[1], [p[2], 1.5], 0.3 * DIRECTIONS)
                for w in (plane_wave().expand(tm.basis), rings)
            ],
            jt.layer_field(
                np.ones(2), face, p[1], jt.SMatrices.interface(ports, K0, [p[2], 1]), [0, 0, 0.3]
            ),
            face.jones(),
        ]

    assert_derivatives(observables, [0.2, 1.6, 6])


def test_masking_the_outside_keeps_the_gradient_finite():
    def intensity(radius):
        illu = jt.spherical_wave(1, 0, 1, k0=K0)
        return jax.numpy.nansum(
            jt.interior_field(illu, radius, [4, 1], [[0, 0, 0], [0, 0, 9]]).imag
        )

    assert_close(
        jax.jit(jax.grad(intensity))(0.5), (intensity(0.50001) - intensity(0.49999)) / 2e-5, 1e-6
    )
