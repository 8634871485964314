"""The workloads in jaxtreams. Each returns a function and its arguments, all of them traced."""

from functools import partial

import inputs
import jax
import jax.numpy as jnp
import scripts

import jaxtreams as jt


def sphere_point(k0, radii=inputs.SPHERE_RADII, epsilons=inputs.SPHERE_EPSILONS, lmax=4):
    return jt.TMatrix.sphere(lmax, k0, radii, list(epsilons)).xs_ext_avg


metasurface_point = partial(scripts.metasurface, jt)
cell_point = partial(scripts.cell, jt)
crystal_point = partial(scripts.crystal, jt)


def _cluster(k0, radii, positions, lmax=3, epsilon=16 + 0.5j):
    spheres = jax.vmap(lambda radius: jt.TMatrix.sphere(lmax, k0, radius, [epsilon, 1]))(radii)
    return jt.TMatrix.cluster(spheres, positions), jt.plane_wave([0, 0, 1], 1, k0=k0, material=1)


def extinction(k0, radii, positions, lmax=3):
    cluster, wave = _cluster(k0, radii, positions, lmax)
    return cluster.interaction.xs(wave)[1]


def large_extinction(k0, radii, positions):
    cluster, wave = _cluster(k0, radii, positions, 2, 4 + 0.1j)
    return cluster.interaction.xs(wave, method="iterative", rtol=1e-8)[1]


def flat_gradient(objective):
    def gradient(k0, radii, positions):
        value, parts = jax.value_and_grad(objective, (1, 2))(k0, radii, positions)
        return jnp.concatenate([value[None], parts[0], parts[1].ravel()])

    return gradient


def sphere():
    args = inputs.SPHERE_K0, inputs.SPHERE_RADII, inputs.SPHERE_EPSILONS
    return jax.vmap(sphere_point, (0, None, None)), args


def metasurface():
    return jax.vmap(metasurface_point, (0, None)), (inputs.METASURFACE_K0, 100.0)


def metasurface_gradient():
    """By each k0."""
    spectrum, args = metasurface()
    return jax.grad(lambda *args: spectrum(*args).mean()), args


def cell():
    args = inputs.CELL_K0, inputs.CELL_RADII, inputs.CELL_POSITIONS
    return jax.vmap(cell_point, (0, None, None)), args


def cell_gradient():
    spectrum, args = cell()
    return flat_gradient(lambda *args: spectrum(*args).mean()), args


def cluster():
    return extinction, (inputs.CLUSTER_K0, *inputs.cluster())


def cluster_gradient():
    return flat_gradient(extinction), cluster()[1]


def field(side=100):
    particles, wave = _cluster(inputs.CLUSTER_K0, *inputs.cluster())
    return particles.interaction.scatter(wave).efield, (inputs.grid(side),)


def crystal():
    return jax.vmap(crystal_point, (0, None)), (inputs.CRYSTAL_K0, 0.2)


def large_cluster():
    return large_extinction, (inputs.CLUSTER_K0, *inputs.large_cluster())


def file():
    return jax.vmap(partial(scripts.file, jt)), (jt.io.load_hdf5(inputs.FILE),)
