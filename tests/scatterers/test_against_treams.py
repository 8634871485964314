import numpy as np
import pytest
import treams
from helpers import assert_close, blocks, like_treams, quietly, stack

import jaxtreams as jt

POINTS = np.array([[0.2, 2.0, 0.9], [-1.5, 0.1, 0.4]])


def layers(p, outside):
    return stack(0.15, 0.2 + 0.1 * p[1]), [stack(6 + 1j * p[2], 1.1, 0.2 * p[3]), 3, outside]


def pair(library, p, outside=1.5):
    sphere = library.TMatrix.sphere(1, 1 + p[0], *layers(p, outside))
    return library.TMatrix.cluster([sphere, sphere], stack([0, 0, 0], [0.6, 0.4 * p[4], 0.3]))


def rods(library, p):
    rod = library.TMatrixC.cylinder([0.3], 1, 1 + p[0], *layers(p, 1.5))
    return library.TMatrixC.cluster([rod, rod], stack([0, 0, 0], [0.7, 0.4 * p[4], 0]))


@like_treams(4)
def test_chiral_sphere(library, p):
    tm = library.TMatrix.sphere(2, 1 + p[0], *layers(p, (1.5, 1, 0.05)))
    achiral = library.TMatrix.sphere(2, 1 + p[0], *layers(p, 1.5))
    wave = library.plane_wave([0.3, 0, 1], 1, k0=tm.k0, material=tm.material)
    return [
        [tm, tm.ks, tm.xs(wave), tm.xs_ext_avg, tm.xs_sca_avg, tm.db, tm.chi, achiral.cd],
        [
            achiral.changepoltype("parity"),
            tm.rotate(1, 2, 3),
            tm[library.SphericalWaveBasis.default(1)],
        ],
        tm.valid_points(POINTS, [1.8]),
    ]


@like_treams(5)
def test_cluster(library, p):
    cluster = pair(library, p)
    solved, wave = (
        cluster.interaction.solve(),
        library.plane_wave([0.3, 0, 1], 0, k0=cluster.k0, material=1.5),
    )
    whole = solved.expand(library.SphericalWaveBasis.default(2))
    return [
        [cluster, cluster.interaction(), solved, solved.xs(wave)],
        (solved @ wave.expand(solved.basis)).efield(POINTS),
        [
            whole.rotate(0.3, 1, 2),
            whole.translate([0.1, 0, 0]),
            whole.xs_ext_avg,
            whole.cd,
            whole.db,
            whole.chi,
        ],
    ]


@like_treams(5)
def test_cylinders(library, p):
    rod, solved = (
        library.TMatrixC.cylinder([0.3], 1, 1 + p[0], *layers(p, 1.5)),
        rods(library, p).interaction.solve(),
    )
    k = (1 + p[0]) * 1.5**0.5
    wave = library.plane_wave([(k * k - 0.09) ** 0.5, 0, 0.3], 1, k0=rod.k0, material=1.5)
    # treams loses the wave if its kz differs in the last bit, so it gets the amplitudes.
    amplitudes = (
        jt.plane_wave(stack(*wave.basis[0][:3]).real, 1, k0=rod.k0, material=1.5)
        .expand(rods(jt, p).basis)
        .array
    )
    wave = library.PhysicsArray(
        amplitudes, basis=solved.basis, k0=rod.k0, material=1.5, modetype="regular"
    )
    return [
        rod,
        rod.krhos,
        rod.xw_ext_avg,
        rod.xw_sca_avg,
        solved,
        solved.xw(wave),
        (solved @ wave).hfield(POINTS),
    ]


@like_treams(6)
def test_oblique_array_of_two_particles(library, p):
    lattice, kpar = library.Lattice([[1.8, 0], [0.4, 1.9]]), [0.5 * p[5], 0.2]
    array = (
        pair(library, p).changepoltype("parity").latticeinteraction.solve(lattice, kpar, eta=0.8)
    )
    ports = library.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 3.6)
    layer = library.SMatrices.from_array(array, ports)
    wave = library.plane_wave(
        kpar, 1, k0=array.k0, basis=ports, material=1.5, poltype="parity", modetype="up"
    )
    return [array, blocks(layer), layer.tr(wave)]


@like_treams(5)
def test_crystal_and_chain(library, p):
    sphere = library.TMatrix.sphere(1, 1 + p[0], *layers(p, 1.5))
    chain = sphere.latticeinteraction.solve(1.7, 0.5 * p[4], eta=0.8)
    rings = library.CylindricalWaveBasis.diffr_orders(0.5 * p[4], 1, 1.7, 4)
    return [
        sphere.latticeinteraction(library.Lattice.hexagonal(1.7, 2), [p[4], 0.1, 0.2]),
        [chain, library.TMatrixC.from_array(chain, rings)],
    ]


@like_treams(6)
def test_grating_and_crystal_of_cylinders(library, p):
    cell, kx = rods(library, p), 0.5 * p[5]
    grating = cell.latticeinteraction.solve(1.9, kx, eta=0.8)
    return [grating, cell.latticeinteraction(library.Lattice.hexagonal(1.9), [kx, 0.1], eta=0.8)]


@like_treams(6)
def test_chiral_layers(library, p):
    k0, inner, cls = 1 + p[0], stack(4 + 1j * p[1], 1.1, 0.2 * p[2]), library.SMatrices
    ports = library.PlaneWaveBasisByComp.default(stack([p[3], 0.2], [3, 0.1]))
    lower = cls.slab(stack(p[4], 0.3), ports, k0, [(1.5, 1, 0.1), inner, 2, 1])
    upper = cls.stack(
        [cls.propagation([0.1, 0, p[5]], ports, k0, 1), cls.interface(ports, k0, [1, 2.25])]
    )
    whole = lower.add(upper)
    up = library.plane_wave(
        [p[3], 0.2], 1, k0=k0, basis=ports, material=(1.5, 1, 0.1), modetype="up"
    )
    down = library.plane_wave(
        [p[3], 0.2], [0.3, 1j], k0=k0, basis=ports, material=2.25, modetype="down"
    )
    return [
        [
            blocks(whole),
            whole.illuminate(up),
            whole.illuminate(up, down),
            whole.tr(up),
            whole.tr(down),
        ],
        [lower.illuminate(up, smat=upper), whole.cd(up)],
    ]


@like_treams(4)
def test_periodic_layers(library, p):
    ports = library.PlaneWaveBasisByComp.default([p[0], 0.2])
    period = library.SMatrices.slab(
        [p[1], 0.4], ports, 1 + p[2], [2, (4 + 1j * p[3], 1, 0.1), 2, 2]
    )
    kz = period.bands_kz(p[1] + 0.4)[0]
    return [
        [blocks(period.double(2)), period.periodic(), (kz * kz).sum(), (kz**4).sum()],
        [blocks(period.changepoltype("parity")), blocks(period.translate([0.1, 0.2, 0]))],
        library.poynting_avg_z(ports, 1 + p[2], 2.0)[0],
    ]


def test_constructors_take_plain_arrays():
    entries = np.exp(1j * np.arange(36.0)).reshape(6, 6)

    def case(library):
        tm = library.TMatrix(entries, k0=1.3, material=2, poltype="parity")
        ports = library.PlaneWaveBasisByComp.default([0.1, 0.2])
        layer = library.SMatrices(
            entries[:4, :4].reshape(2, 2, 2, 2), k0=1.3, basis=ports, material=(2, 3)
        )
        return [
            tm.xs_ext_avg,
            tm.isglobal,
            library.TMatrixC(entries, k0=1.3).xw_sca_avg,
            blocks(layer),
            layer[0, 0].material[0](),
        ]

    assert_close(case(jt), quietly(case, treams))


@pytest.mark.parametrize("poltype", ["helicity", "parity"])
def test_chirality_density_in_a_plane(poltype):
    def case(library):
        return library.chirality_density(
            library.PlaneWaveBasisByComp.default([0.3, 0.2]), 1.3, 2.0, poltype
        )[:2]

    assert_close(case(jt), quietly(case, treams))
