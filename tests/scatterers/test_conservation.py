import jax
import numpy as np
import pytest
from helpers import NINE_ORDERS, assert_close, blocks, generators
from hypothesis import given

import jaxtreams as jt

LATTICE = jt.Lattice([[1.8, 0], [0.4, 1.9]])


def pair(k0, material=(6, 1.1, 0.2), outside=1.5, unit=1.0):
    spheres = [jt.TMatrix.sphere(2, k0 / unit, r * unit, [material, outside]) for r in (0.3, 0.35)]
    return jt.TMatrix.cluster(spheres, unit * np.array([[0, 0, 0], [0.6, 0.4, 0.3]]))


def array(k0, kpar, eta=0, unit=1.0, **media):
    lattice, kpar = jt.Lattice(unit * LATTICE[...]), np.divide(kpar, unit)
    solved = pair(k0, unit=unit, **media).latticeinteraction.solve(lattice, kpar, eta=eta)
    return jt.SMatrices.from_array(
        solved, jt.PlaneWaveBasisByComp.from_orders(kpar, lattice, NINE_ORDERS)
    )


def on_substrate(layer, height=0.5):
    ports, k0 = layer.basis, layer.k0
    gap = jt.SMatrices.propagation([0, 0, height], ports, k0, 1.5)
    return jt.SMatrices.stack(
        [jt.SMatrices.interface(ports, k0, [(2.25, 1, 0.1), 1.5]), gap, layer]
    )


def lit(layer, pol, modetype="up"):
    return jt.plane_wave(layer.basis[0][:2], pol, basis=layer.basis, modetype=modetype)


@given(generators)
def test_lossless_array_on_a_substrate_conserves_energy(random):
    layer = on_substrate(array(random.uniform(1, 2.9), random.uniform(-0.5, 0.5, 2)))
    for modetype in "up", "down":
        assert_close(sum(layer.tr(lit(layer, random.normal(size=2) + 1j, modetype))), 1, 1e-10)


@given(generators)
def test_lossy_array_is_reciprocal(random):
    k0, kpar = random.uniform(1, 2.9), random.uniform(-0.5, 0.5, 2)
    there, back = (array(k0, sign * kpar, material=(6 + 1j, 1.1, 0.2)) for sign in (1, -1))
    assert_close(abs(there[0, 0].array[:2, :2]), abs(back[1, 1].array[:2, :2].T), 1e-10)
    assert_close(abs(there[1, 0].array[:2, :2]), abs(back[1, 0].array[:2, :2].T), 1e-10)


def test_dual_array_keeps_the_helicity():
    layer = array(2.5, [0.3, 0.1], material=(3, 2, 0.2))
    flips = layer.basis.pol[:, None] != layer.basis.pol
    assert_close(layer.array * flips, 0, atol=1e-10)
    assert abs(layer[1, 0].array).max() > 0.01


def test_array_depends_neither_on_the_split_nor_on_the_unit():
    expected = blocks(array(2.5, [0.3, 0.1]))
    assert_close(blocks(array(2.5, [0.3, 0.1], eta=0.4)), expected, 1e-10)
    for unit in 1e-9, 1e-3, 1e6:
        layer = array(2.5, [0.3, 0.1], unit=unit)
        assert_close(blocks(layer), expected, 1e-10)
        stacked, reference = on_substrate(layer, 0.5 * unit), on_substrate(array(2.5, [0.3, 0.1]))
        assert_close(stacked.tr(lit(layer, 1)), reference.tr(lit(reference, 1)), 1e-10)


@pytest.mark.parametrize("outside", [1.5, (1.5, 1, 0.1)])
@given(generators)
def test_lossless_cluster_scatters_all_it_extinguishes(outside, random):
    cluster = pair(random.uniform(0.5, 3), outside=outside)
    wave = jt.plane_wave(random.normal(size=3), [0.3, 1j], k0=cluster.k0, material=outside)
    scattering, extinction = cluster.interaction.solve().xs(wave)
    assert_close(scattering, extinction, 1e-10)
    for method in "direct", "iterative":
        assert_close(cluster.interaction.xs(wave, method), (scattering, extinction))


@pytest.mark.parametrize("bmax", [1, 4, 8])
def test_evanescent_orders_of_a_chain_carry_no_power(bmax):
    chain = jt.TMatrix.sphere(3, 1.3, 0.2, [3.1, 1]).latticeinteraction.solve(1.7, 0.2)
    tm = jt.TMatrixC.from_array(chain, jt.CylindricalWaveBasis.diffr_orders(0.2, 3, 1.7, bmax))
    wave = jt.plane_wave([np.sqrt(1.3**2 - 0.2**2), 0, 0.2], 1, k0=1.3, material=1)
    assert_close(tm.xw(wave), [2.447911762e-4] * 2)


@pytest.mark.parametrize("unit", [1, 1e-9])
@given(generators)
def test_lossless_grating_conserves_energy(unit, random):
    k0, kz, kx = random.uniform([2, 0, -0.5], [4, 1, 0.5]) / unit
    rod = jt.TMatrixC.cylinder(kz, 3, k0, 0.4 * unit, [(6, 1, 0.2), 1])
    ports = jt.PlaneWaveBasisByComp.default([[kz, kx + n * np.pi / unit] for n in (0, 1, -1)], "zx")
    layer = jt.SMatrices.from_array(rod.latticeinteraction.solve(2 * unit, kx), ports)
    assert_close(sum(layer.tr(lit(layer, [0.3, 1j]))), 1, 1e-10)


def test_array_of_spheres_equals_a_grating_of_chains():
    sphere, kpar = jt.TMatrix.sphere(2, 2.0, 0.3, [(6, 1, 0.2), 1]), [0.2, 0.3]
    lattice = jt.Lattice.rectangular(1.0, 2.5)
    ports = jt.PlaneWaveBasisByComp.from_orders(kpar, lattice, [(0, 0), (0, 1), (0, -1)])
    direct = jt.SMatrices.from_array(sphere.latticeinteraction.solve(lattice, kpar), ports)
    rings = jt.CylindricalWaveBasis.from_orders(kpar[0], 2, 1.0, range(-2, 3))
    # The chain lies along z, which becomes x in the plane of the ports.
    chain = jt.TMatrixC.from_array(sphere.latticeinteraction.solve(1.0, kpar[0]), rings)
    assert_close(
        blocks(jt.SMatrices.from_array(chain.latticeinteraction.solve(2.5, kpar[1]), ports)),
        blocks(direct),
    )


def test_crystal_is_singular_on_the_bands_of_its_layers():
    sphere, lattice, kpar = (
        jt.TMatrix.sphere(2, 2.0, 0.3, [12, 1]),
        jt.Lattice.square(1),
        [0.2, 0.3],
    )
    ports = jt.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 20)
    layer = jt.SMatrices.from_array(sphere.latticeinteraction.solve(lattice, kpar), ports)
    half = jt.SMatrices.propagation([0, 0, 0.6], ports, 2.0)
    kzs = np.asarray(jt.SMatrices.stack([half, layer, half]).bands_kz(1.2)[0])
    kz = kzs[np.abs(kzs.imag).argmin()]

    def smallest(kz):
        system = sphere.latticeinteraction(jt.Lattice.orthorhombic(1, 1, 1.2), [*kpar, kz])
        return np.linalg.svd(system, compute_uv=False)[-1]

    assert abs(kz.imag) < 1e-9 and smallest(kz.real) < 1e-6 * smallest(kz.real + 0.1)


def test_near_field_of_an_array_equals_its_diffraction_orders():
    kpar, points = [0.3, 0.1], np.array([[0.1, 0.2, 3.0], [5.0, -3.0, 3.5]])
    solved = pair(2.5).latticeinteraction.solve(LATTICE, kpar)
    scattered = solved @ jt.plane_wave(kpar, 1, k0=2.5, material=1.5).expand(solved.basis)
    orders = scattered.expandlattice(basis=jt.PlaneWaveBasisByComp.diffr_orders(kpar, LATTICE, 12))
    assert_close(scattered.efield(points, periodic=True), orders.efield(points))


def test_flux_and_chirality_density_are_those_of_the_fields():
    medium = {"k0": 1.3, "material": jt.Material(2 + 0.3j, 1.1, 0.1)}
    ports, (u, d) = (
        jt.PlaneWaveBasisByComp.default([0.7, 0.2]),
        np.array([[1, 0.3j], [0.2, 0.5 - 1j]]),
    )
    waves = [
        jt.PhysicsArray(a, basis=ports, modetype=kind, **medium)
        for a, kind in ((u, "up"), (d, "down"))
    ]
    nodes, weights = np.polynomial.legendre.leggauss(21)
    points = np.outer(nodes, [0, 0, 1])
    e, h = (sum(getattr(wave, name)(points) for wave in waves) for name in ("efield", "hfield"))
    a, b = jt.poynting_avg_z(ports, **medium)
    flux = u.conj() @ (a @ u + b @ d) - d.conj() @ (a @ d + b @ u)
    assert_close(flux.real, np.cross(e, h.conj())[10, 2].real / 2)
    up, down, cross = jt.chirality_density(ports, **medium, z=(-1, 1))
    density = 2 * (e.conj() * 1j * medium["material"].impedance * h).real.sum(-1)
    assert_close(
        (u.conj() @ up @ u + d.conj() @ (down @ d + cross @ u)).real, weights @ density / 2
    )


def test_a_rotated_array_transmits_the_rotated_wave_alike():
    layer = array(2.5, [0.3, 0.1])
    wave = lit(layer, [0.3, 1j])
    assert_close(layer.rotate(0.7).tr(wave.rotate(0.7)), layer.tr(wave), 1e-10)


def test_a_batch_of_particles_makes_the_same_cluster():
    batch = jax.vmap(lambda r: jt.TMatrix.sphere(2, 2.5, r, [(6, 1.1, 0.2), 1.5]))(
        np.array([0.3, 0.35])
    )
    assert_close(jt.TMatrix.cluster(batch, pair(2.5).basis.positions), pair(2.5), 1e-13)
