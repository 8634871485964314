"""The kinds of systems that treams' manual treats, as plain scripts: `treams_scripts.py CODE NAME`.

`treams` is that module, or jaxtreams in its place. The spectra are short, so that the time to the
first numbers counts.
"""

import importlib
import json
import sys
import warnings

import numpy as np

K0S = 2 * np.pi / np.linspace(450, 900, 20)
POINTS = np.stack(np.broadcast_arrays(*np.ogrid[-400:400:20j, -400:400:20j], 260), -1)


def sphere(treams):
    spectrum = [treams.TMatrix.sphere(4, k0, 75, [16 + 0.5j, 1]).xs_ext_avg for k0 in K0S]
    tm = treams.TMatrix.sphere(4, K0S[5], 75, [16 + 0.5j, 1])
    dipoles = tm[treams.SphericalWaveBasis.default(1)]
    wave = treams.plane_wave([0, 0, tm.k0], 1, k0=tm.k0, material=tm.material)
    field = wave.efield(POINTS) + (tm @ wave.expand(tm.basis)).efield(POINTS)
    return [np.mean(spectrum), dipoles.xs_sca_avg, np.linalg.norm(np.asarray(field))]


def cluster(treams):
    k0, corners = K0S[10], 130 * np.array([[1, 1, 0], [1, -1, 0.4], [-1, 1, 0], [-1, -1, -0.4]])
    spheres = [treams.TMatrix.sphere(3, k0, r, [12.25, 1]) for r in (70, 80, 90, 100)]
    tm = treams.TMatrix.cluster(spheres, corners).interaction.solve()
    wave = treams.plane_wave([0, 0, k0], 0, k0=k0, material=1)
    whole = tm.expand(treams.SphericalWaveBasis.default(6)).rotate(0.3, 0.8)
    field = (tm @ wave.expand(tm.basis)).efield(POINTS)
    return [*tm.xs(wave), whole.xs_ext_avg, whole.cd, np.linalg.norm(np.asarray(field))]


def chain(treams):
    def widths(k0):
        tm = treams.TMatrix.sphere(3, k0, 100, [12.25, 1]).latticeinteraction.solve(400, 0)
        orders = treams.CylindricalWaveBasis.diffr_orders(0, 3, 400, 0.01)
        wave = treams.plane_wave([k0, 0, 0], 1, k0=k0, material=1)
        return treams.TMatrixC.from_array(tm, orders).xw(wave)

    return np.mean([widths(k0) for k0 in K0S], 0)


def cylinders(treams):
    spectrum = [treams.TMatrixC.cylinder(0, 4, k0, 60, [9, 1]).xw_ext_avg for k0 in K0S]
    rods = [treams.TMatrixC.cylinder(0, 4, K0S[8], r, [9, 1]) for r in (50, 60, 70)]
    tm = treams.TMatrixC.cluster(rods, [[0, 0, 0], [200, 0, 0], [0, 210, 0]]).interaction.solve()
    wave = treams.plane_wave([tm.k0, 0, 0], 1, k0=tm.k0, material=1)
    field = (tm @ wave.expand(tm.basis)).efield(POINTS + np.array([900, 0, 0]))
    return [np.mean(spectrum), *tm.xw(wave), np.linalg.norm(np.asarray(field))]


def grating(treams):
    def least(k0):
        rod = treams.TMatrixC.cylinder(0, 4, k0, 100, [4, 1])
        return abs(np.asarray(rod.latticeinteraction.solve(430, 0.001))).max()

    return [np.mean([least(k0) for k0 in K0S])]


def slab(treams):
    ports = treams.PlaneWaveBasisByComp.default([0, 0.003])

    def powers(k0):
        film = treams.SMatrices.slab(300, ports, k0, [1, (4 + 0.1j, 1, 0.05), 2.25])
        return film.tr(treams.plane_wave([0, 0.003], 1, k0=k0, basis=ports, material=1))

    return np.mean([powers(k0) for k0 in K0S], 0)


def _array(treams, k0, kpar):
    lattice = treams.Lattice.square(400)
    tm = treams.TMatrix.sphere(3, k0, 100, [9, 1]).latticeinteraction.solve(lattice, kpar)
    ports = treams.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 0.02)
    return treams.SMatrices.from_array(tm, ports), ports


def array_on_slab(treams):
    def powers(k0):
        array, ports = _array(treams, k0, [0, 0.2 * k0])
        below = treams.SMatrices.slab(20, ports, k0, [1, 3, 1])
        gap = treams.SMatrices.propagation([0, 0, 110], ports, k0, 1)
        wave = treams.plane_wave([0, 0.2 * k0], 1, k0=k0, basis=ports, material=1)
        return treams.SMatrices.stack([below, gap, array]).tr(wave)

    return np.mean([powers(k0) for k0 in K0S], 0)


def bands(treams):
    def least_decay(k0):
        array, ports = _array(treams, k0, [0, 0])
        half = treams.SMatrices.propagation([0, 0, 200], ports, k0, 1)
        kzs = treams.SMatrices.stack([half, array, half]).bands_kz(400)[0]
        return np.abs(np.imag(kzs)).min()

    return [1 + np.mean([least_decay(k0) for k0 in K0S])]


def crystal(treams):
    def least(k0):
        tm = treams.TMatrix.sphere(2, k0, 100, [12.25, 1])
        system = tm.latticeinteraction(treams.Lattice.cubic(300), [0.002, 0, 0])
        return np.linalg.svd(system, compute_uv=False)[-1]

    return [np.mean([least(k0) for k0 in K0S])]


SCRIPTS = sphere, cluster, chain, cylinders, grating, slab, array_on_slab, bands, crystal

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    numbers = globals()[sys.argv[2]](importlib.import_module(sys.argv[1]))
    print(json.dumps([float(np.real(x)) for x in numbers]))
