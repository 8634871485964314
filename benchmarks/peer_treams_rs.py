"""The workloads in treams-rs. Each returns its documented routes, as functions to time.

All routes are checked and timed, and the quickest counts.
"""

import inputs
import numpy as np
import treams_rs as tr


def _each(point, k0s):
    return lambda: np.array([point(k0) for k0 in k0s])


def _gradient(objective, radii, positions):
    import jax  # Only here, as it would count in the time of a whole process.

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

    def bare(k0):
        matrix = tr.diff.sphere(4, k0, inputs.SPHERE_RADII, inputs.SPHERE_EPSILONS)[0]
        return -2 * np.pi * matrix.trace().real / k0**2

    return {
        "multilayer_sphere_tmatrix": _each(point, inputs.SPHERE_K0),
        "diff.sphere": _each(bare, inputs.SPHERE_K0),
    }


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

    return {"solve_periodic": _each(point, inputs.METASURFACE_K0)}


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
    return {"solve_periodic": _each(_cell_point, inputs.CELL_K0)}


def cell_gradient():
    def mean(radii, positions):
        return sum(_cell_point(k0, radii, positions) for k0 in inputs.CELL_K0) / len(inputs.CELL_K0)

    return {"jax.grad": _gradient(mean, inputs.CELL_RADII, inputs.CELL_POSITIONS)}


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


def _incident(lmax, positions):
    basis = tr.SphericalBasis.default(lmax, len(positions), positions)
    wave = tr.plane_wave(direction=[0, 0, 1], pol=1, k0=inputs.CLUSTER_K0)
    return np.asarray(wave.in_basis(basis).coefficients)


def _spheres(lmax, epsilon, radii, positions):
    return lmax, inputs.CLUSTER_K0, radii, np.full(len(radii), epsilon), positions


def _iterative(lmax, epsilon, radii, positions, rtol):
    system = tr.iterative.SphereCluster(*_spheres(lmax, epsilon, radii, positions))
    incident = _incident(lmax, positions)
    return _optical_theorem(incident, system.solve(incident, rtol=rtol).coefficients)


def cluster():
    radii, positions = inputs.cluster()

    def factored():
        factor = tr.diff.sphere_cluster_factor(*_spheres(3, 16 + 0.5j, radii, positions))
        incident = _incident(3, positions)[:, None]
        return _optical_theorem(incident, factor.solve(incident))

    return {
        "Cluster.scatter": lambda: _extinction(radii, positions),
        "diff.sphere_cluster_factor": factored,
        "iterative.SphereCluster": lambda: _iterative(3, 16 + 0.5j, radii, positions, 1e-9),
    }


def cluster_gradient():
    k0, (radii, positions) = inputs.CLUSTER_K0, inputs.cluster()

    def adjoint():
        system = tr.iterative.SphereCluster(*_spheres(3, 16 + 0.5j, radii, positions))
        incident = _incident(3, positions)
        solution, context = system.record(incident, rtol=1e-9)
        slopes = context.pullback(-incident / k0**2)
        # The phase of the incident wave moves with each sphere.
        by_phase = (slopes.incident - solution.coefficients / k0**2).conj() * 1j * k0 * incident
        by_z = by_phase.real.reshape(len(radii), -1).sum(-1)
        moved = slopes.positions + np.outer(by_z, [0, 0, 1])
        value = _optical_theorem(incident, solution.coefficients)
        return np.concatenate([[value], slopes.radii, moved.ravel()])

    return {
        "jax.grad": _gradient(_extinction, radii, positions),
        "iterative.SphereCluster": adjoint,
    }


def field():
    (radii, positions), points = inputs.cluster(), inputs.grid()
    scattered, ks = _scattered(radii, positions)[1], [inputs.CLUSTER_K0] * 2
    arguments = scattered.coefficients, points.reshape(-1, 3), scattered.basis, ks
    return {
        "efield": lambda: scattered.efield(points),
        "diff.field": lambda: tr.diff.field(*arguments, singular=True)[0].reshape(points.shape),
    }


def crystal():
    def point(k0):
        particle = tr.sphere_tmatrix(k0=k0, lmax=3, radius=0.2, material=12.4)
        system = particle.latticeinteraction(tr.Lattice.cubic(0.5), [0.3, 0.2, 0.1])
        return np.linalg.svd(np.asarray(system), compute_uv=False)[-1]

    basis = tr.SphericalBasis.default(3)

    def bare(k0):
        matrix = tr.diff.sphere(3, k0, [0.2], [12.4, 1])[0]
        coupling = tr.diff.lattice_expansion(basis, basis, [k0] * 2, [0.3, 0.2, 0.1], np.eye(3) / 2)
        return tr.diff.svdvals(np.eye(len(matrix)) - matrix @ coupling[0])[0][-1]

    return {
        "latticeinteraction": _each(point, inputs.CRYSTAL_K0),
        "diff.lattice_expansion": _each(bare, inputs.CRYSTAL_K0),
    }


def large_cluster():
    spheres = inputs.large_cluster()
    return {"iterative.SphereCluster": lambda: _iterative(2, 4 + 0.1j, *spheres, 1e-8)}


def file():
    import treams_rs.io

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

    return {"solve_periodic": _each(point, treams_rs.io.load_hdf5(str(inputs.FILE)))}
