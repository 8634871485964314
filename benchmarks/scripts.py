"""The workloads as plain treams scripts. `treams` is that module, or jaxtreams in its place."""

import inputs
import numpy as np


def sphere(treams, k0):
    materials = list(inputs.SPHERE_EPSILONS)
    return treams.TMatrix.sphere(4, k0, inputs.SPHERE_RADII, materials).xs_ext_avg


def metasurface(treams, k0, radius=100.0, lmax=3):
    kpar, lattice = [0, 0.3 * k0], treams.Lattice.square(500)
    materials = [treams.Material(4, 1, 0.05), treams.Material()]
    array = treams.TMatrix.sphere(lmax, k0, radius, materials).latticeinteraction.solve(
        lattice, kpar
    )
    ports = treams.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 0.02)
    layers = [
        treams.SMatrices.slab(10, ports, k0, [1, 3, 1]),
        treams.SMatrices.propagation([0, 0, 100], ports, k0, 1),
        treams.SMatrices.from_array(array, ports),
    ]
    wave = treams.plane_wave(kpar, 1, k0=k0, basis=ports, material=1)
    return treams.SMatrices.stack(layers).tr(wave)[0]


def cell(treams, k0, radii=inputs.CELL_RADII, positions=inputs.CELL_POSITIONS):
    lattice = treams.Lattice.square(600)
    spheres = [treams.TMatrix.sphere(3, k0, radius, [12.25 + 0.1j, 2.25]) for radius in radii]
    array = treams.TMatrix.cluster(spheres, positions).latticeinteraction.solve(lattice, [0, 0])
    ports = treams.PlaneWaveBasisByComp.diffr_orders([0, 0], lattice, 0.011)
    wave = treams.plane_wave([0, 0], 1, k0=k0, basis=ports, material=2.25)
    return treams.SMatrices.from_array(array, ports).tr(wave)[0]


def crystal(treams, k0, radius=0.2):
    particle = treams.TMatrix.sphere(3, k0, radius, [12.4, 1])
    system = particle.latticeinteraction(treams.Lattice.cubic(0.5), [0.3, 0.2, 0.1])
    return np.linalg.svd(system, compute_uv=False)[-1]


def cluster(treams, k0):
    radii, positions = inputs.cluster()
    spheres = [treams.TMatrix.sphere(3, k0, radius, [16 + 0.5j, 1]) for radius in radii]
    solved = treams.TMatrix.cluster(spheres, positions).interaction.solve()
    return solved.xs(treams.plane_wave([0, 0, 1], 1, k0=k0, material=1))[1]


def file(treams, tm):
    lattice, k0 = treams.Lattice.square(250), tm.k0
    ports = treams.PlaneWaveBasisByComp.diffr_orders([0, 0], lattice, 0.051)
    array = tm.rotate(0, np.pi / 2, 0).latticeinteraction.solve(lattice, [0, 0])
    layers = [
        treams.SMatrices.interface(ports, k0, [2.25, tm.material], "parity"),
        treams.SMatrices.propagation([0, 0, 45], ports, k0, tm.material, "parity"),
        treams.SMatrices.from_array(array, ports),
    ]
    wave = treams.plane_wave([0, 0], [1, 0, 0], k0=k0, basis=ports, material=2.25, poltype="parity")
    return treams.SMatrices.stack(layers).tr(wave)[0]


POINTS = {
    "sphere": inputs.SPHERE_K0[::10],
    "metasurface": inputs.METASURFACE_K0[::10],
    "cell": inputs.CELL_K0[::8],
    "crystal": inputs.CRYSTAL_K0[::10],
    "cluster": [inputs.CLUSTER_K0],
}
"""Where the scripts are timed: on a tenth of the points, or an eighth for the cell."""
