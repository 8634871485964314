"""A lattice of waves has one field, in whichever basis and along whichever axes."""

import jax
import numpy as np
import pytest
import treams
from helpers import assert_close, quietly

import jaxtreams as jt

MEDIUM = {"k0": 1.3, "material": 2.0, "poltype": "helicity"}
LOSSY = {**MEDIUM, "material": (1 + 4j, 1, 0.1)}
SPHERICAL = jt.SphericalWaveBasis.default(1, positions=[0.1, 0.2, -0.1])
CYLINDRICAL = jt.CylindricalWaveBasis.default([0.2], 1, positions=[0.1, 0.2, 0])


def vector(alignment, components):
    return np.asarray(components) @ np.eye(3)[["xyz".index(axis) for axis in alignment]]


def singular(basis, medium):
    amplitudes = np.exp(1j * np.arange(len(basis)) ** 2)
    return jt.PhysicsArray(amplitudes, basis=basis, modetype="singular", **medium)


@pytest.mark.parametrize(
    ("basis", "alignment"),
    [(SPHERICAL, "x"), (SPHERICAL, "y"), (SPHERICAL, "yz"), (SPHERICAL, "zx"), (CYLINDRICAL, "y")],
)
def test_a_lattice_along_any_axes_equals_the_sum_over_its_sites(basis, alignment):
    dim, wave = len(alignment), singular(basis, LOSSY)
    cell, kpar = np.array([[2.0, 0], [0.5, 2.2]])[:dim, :dim], np.array([0.1, 0.3])[:dim]
    steps = np.indices([17] * dim).reshape(dim, -1).T - 8
    sites = steps[steps.any(1)] @ cell
    fields = wave.efield(basis.positions - vector(alignment, sites))
    regular = wave.expandlattice(jt.Lattice(cell, alignment), kpar)
    assert_close(regular.efield(basis.positions[0]), np.exp(1j * sites @ kpar) @ fields, 1e-8)


@pytest.mark.parametrize(
    ("basis", "lattice", "kpar"),
    [(SPHERICAL, jt.Lattice.square(2), [0.1, 0.3]), (CYLINDRICAL, jt.Lattice(2, "x"), [0.1])],
)
def test_an_order_has_one_field_in_every_plane_wave_basis(basis, lattice, kpar):
    wave, point = singular(basis, MEDIUM), [0.3, -0.4, -0.5]
    ports = jt.PlaneWaveBasisByComp.default(*([kpar] if lattice.dim == 2 else ([0.2, 0.1], "zx")))
    expected = wave.expandlattice(lattice, kpar, ports, "down").efield(point)
    directions = ports.byunitvector(1.3, 2.0, "down")
    for order in (
        wave.expandlattice(lattice, kpar, directions),
        wave.expandlattice(lattice, basis=directions),
        wave.expandlattice(lattice, basis=ports, modetype="down"),
        wave.expandlattice(lattice, kpar, directions.bycomp(1.3, "yz", 2.0), "up"),
        jax.jit(lambda basis: wave.expandlattice(lattice, basis=basis))(directions),
    ):
        assert_close(order.efield(point), expected, 1e-12)


def test_a_sheet_in_another_plane_radiates_its_own_field():
    wave, lattice, kpar = singular(SPHERICAL, LOSSY), jt.Lattice.square(2, "yz"), [0.1, 0.3]
    ports, point = jt.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 14), np.array([2, 0.3, 0])
    sites = 2.0 * (np.indices([17, 17]).reshape(2, -1).T - 8)
    direct = np.exp(1j * sites @ kpar) @ wave.efield(point - vector("yz", sites))
    assert_close(wave.expandlattice(basis=ports).efield(point), direct, 1e-7)


def test_a_wave_that_is_no_order_is_refused():
    directions = jt.PlaneWaveBasisByUnitVector.default([[0, 0, 1], [0.1, 0, 1]])
    with pytest.raises(ValueError, match="not a diffraction order"):
        jt.expandlattice(jt.Lattice.square(2), basis=(directions, SPHERICAL), **MEDIUM)
    with pytest.raises(ValueError, match="kpar"):
        jt.expandlattice(jt.Lattice.square(2), basis=SPHERICAL, **MEDIUM)


def test_the_short_forms_of_treams():
    def case(t):
        modes, square = t.SphericalWaveBasis.default(1), t.Lattice.square(2)
        ports = t.PlaneWaveBasisByComp.default([0.1, 0.2])
        direction = t.PlaneWaveBasisByUnitVector.default([0.1, 0.2, -np.sqrt(1.3**2 - 0.05)])
        return [
            t.expandlattice(square, [0.1, 0.2], (direction, modes), k0=1.3),
            t.expandlattice(square, basis=(ports, modes), k0=1.3),
            t.expandlattice(t.Lattice.cubic(2), [0.1, 0.2, 0.3], (ports, modes), k0=1.3),
            t.expandlattice(2.0, basis=(t.CylindricalWaveBasis.default([0.2], 1), modes), k0=1.3),
        ]

    ours, theirs = case(jt), quietly(case, treams)
    # Between modes that do not couple, treams leaves the last matrix uninitialised.
    assert_close(ours[:3], theirs[:3])
    assert_close(np.diag(ours[3]), np.diag(np.asarray(theirs[3])))
