"""The workloads in treams-rs, by its quickest documented route. Each returns a function to time."""

import inputs
import jax
import numpy as np
import treams_rs as tr
import treams_rs.io


def _each(point, k0s):
    return lambda: np.array([point(k0) for k0 in k0s])


def _gradient(objective, radii, positions):
    compiled = jax.jit(jax.value_and_grad(objective, (0, 1)))

    def run():
        value, parts = compiled(radii, positions)
        return np.concatenate([[value], parts[0], np.ravel(parts[1])])

    return run


def sphere():
    def point(k0):
        return tr.multilayer_sphere_tmatrix(
            k0=k0, lmax=4, radii=inputs.SPHERE_RADII, materials=inputs.SPHERE_EPSILONS[:-1]
        ).xs_ext_avg

    return _each(point, inputs.SPHERE_K0)


def metasurface():
    lattice, material = tr.Lattice.square(500), tr.Material(4, 1, 0.05)

    def point(k0):
        kpar = [0, 0.3 * k0]
        ports = tr.PlaneWavePorts.diffr_orders(kpar, lattice, 0.02)
        particle = tr.sphere_tmatrix(k0=k0, lmax=3, radius=100.0, material=material)
        layers = [
            tr.slab(basis=ports, k0=k0, thickness=10, material=3),
            tr.propagation(distance=100, basis=ports, k0=k0),
            tr.solve_periodic(particle, lattice=lattice, kpar=kpar).to_smatrix(ports),
        ]
        wave = tr.plane_wave(direction=[0, 0.3, np.sqrt(0.91)], pol=1, k0=k0)
        return tr.stack(layers).power(wave).transmission

    return _each(point, inputs.METASURFACE_K0)


def _cell_point(k0, radii=inputs.CELL_RADII, positions=inputs.CELL_POSITIONS):
    lattice = tr.Lattice.square(600)
    spheres = [
        tr.sphere_tmatrix(k0=k0, lmax=3, radius=radius, material=12.25 + 0.1j, medium=2.25)
        for radius in radii
    ]
    array = tr.solve_periodic(
        tr.Cluster(spheres, positions=positions), lattice=lattice, kpar=[0, 0]
    )
    layer = array.to_smatrix(tr.PlaneWavePorts.diffr_orders([0, 0], lattice, 0.011))
    return layer.power(tr.plane_wave(direction=[0, 0, 1], pol=1, k0=k0, medium=2.25)).transmission


def cell():
    return _each(_cell_point, inputs.CELL_K0)


def cell_gradient():
    def mean(radii, positions):
        return sum(_cell_point(k0, radii, positions) for k0 in inputs.CELL_K0) / len(inputs.CELL_K0)

    return _gradient(mean, inputs.CELL_RADII, inputs.CELL_POSITIONS)


def _scattered(radii, positions):
    k0 = inputs.CLUSTER_K0
    spheres = [tr.sphere_tmatrix(k0=k0, lmax=3, radius=r, material=16 + 0.5j) for r in radii]
    wave = tr.plane_wave(direction=[0, 0, 1], pol=1, k0=k0)
    return wave, tr.Cluster(spheres, positions=positions).scatter(wave)


def _optical_theorem(incident, scattered):
    return -(incident.conj() * scattered).sum().real / inputs.CLUSTER_K0**2


def _extinction(radii, positions):
    wave, scattered = _scattered(radii, positions)
    at_origin = np.asarray(wave.in_basis(tr.SphericalBasis.default(3)).coefficients)
    phases = np.e ** (1j * inputs.CLUSTER_K0 * positions[:, 2:])
    return _optical_theorem((phases * at_origin).ravel(), scattered.coefficients)


def cluster():
    return lambda: _extinction(*inputs.cluster())


def cluster_gradient():
    return _gradient(_extinction, *inputs.cluster())


def field():
    scattered, points = _scattered(*inputs.cluster())[1], inputs.grid()
    return lambda: scattered.efield(points)


def crystal():
    def point(k0):
        particle = tr.sphere_tmatrix(k0=k0, lmax=3, radius=0.2, material=12.4)
        system = particle.latticeinteraction(tr.Lattice.cubic(0.5), [0.3, 0.2, 0.1])
        return np.linalg.svd(np.asarray(system), compute_uv=False)[-1]

    return _each(point, inputs.CRYSTAL_K0)


def large_cluster():
    k0, (radii, positions) = inputs.CLUSTER_K0, inputs.large_cluster()

    def run():
        system = tr.iterative.SphereCluster(2, k0, radii, np.full(len(radii), 4 + 0.1j), positions)
        basis = tr.SphericalBasis.default(2, len(radii), positions)
        incident = tr.plane_wave(direction=[0, 0, 1], pol=1, k0=k0).in_basis(basis).coefficients
        return _optical_theorem(incident, system.solve(incident, rtol=1e-8).coefficients)

    return run


def file():
    lattice = tr.Lattice.square(250)
    ports = tr.PlaneWavePorts.diffr_orders([0, 0], lattice, 0.051)

    def point(tm):
        common = {"basis": ports, "k0": tm.k0, "polarization": "parity"}
        layers = [
            tr.interface(negative_medium=2.25, positive_medium=tm.medium, **common),
            tr.propagation(distance=45, medium=tm.medium, **common),
            tr.solve_periodic(tm.rotate(0, np.pi / 2), lattice=lattice, kpar=[0, 0]).to_smatrix(
                ports
            ),
        ]
        wave = tr.plane_wave([0, 0, 1], [1, 0, 0], k0=tm.k0, medium=2.25, polarization="parity")
        return tr.stack(layers).power(wave).transmission

    return _each(point, treams_rs.io.load_hdf5(str(inputs.FILE)))
