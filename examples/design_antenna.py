"""Twenty spheres that beam the light of a dipole along x."""

import jax
import jax.numpy as jnp
import numpy as np
from common import check, confirm, panels, save, show_history, size

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize

K0, COUNT = 2 * np.pi / 1000, 20


def centres(params):
    return params["positions"] @ np.eye(3)[:2]


def radiated(params, lmax):
    spheres = jax.vmap(lambda r: jt.TMatrix.sphere(lmax, K0, r, [12.25, 1]))(params["radii"])
    antenna, source = jt.TMatrix.cluster(spheres, centres(params)), jt.dipole([0, 0, 1], k0=K0)
    return antenna, [source, antenna.interaction.scatter(source)]


def room(params):
    """The dipole counts as a sphere of radius 40."""
    return gaps(jnp.append(params["radii"], 40), jnp.vstack([centres(params), jnp.zeros(3)]))


def directivity_in_treams(treams, params, lmax):
    spheres = [treams.TMatrix.sphere(lmax, K0, r, [12.25, 1]) for r in params["radii"]]
    antenna = treams.TMatrix.cluster(spheres, centres(params))
    medium = {"k0": K0, "material": 1, "poltype": "helicity", "modetype": "singular"}
    source = treams.PhysicsArray(
        [0, 0, 1, 1, 0, 0], basis=treams.SphericalWaveBasis.default(1), **medium
    )
    waves = source, antenna.interaction.solve() @ source.expand(antenna.basis, "regular")
    field = sum(np.asarray(wave.efield(np.array([1e11, 0, 0]))) for wave in waves)
    power = sum(
        np.asarray(a).conj() @ np.asarray(treams.expand((a.basis, b.basis), k0=K0)) @ np.asarray(b)
        for a in waves
        for b in waves
    )
    return 4 * np.pi * (1e11 * K0) ** 2 * (abs(field) ** 2).sum() / power.real


rows = [[x, y] for x in np.arange(-400, 2100, 400) for y in (-400, 0, 400) if x or y]
design = optimize(
    lambda params, lmax: jt.directivity(radiated(params, lmax)[1], [1, 0, 0]),
    {
        "radii": Bounded(np.full(COUNT, 110), 60, 150),
        "positions": Bounded(rows, [-900, -1200], [2400, 1200]),
    },
    lmax=size(3, 1),
    gaps=room,
    min_gap=60,
    maximize=True,
    steps=size(400, 2),
)
best = jax.device_get(design.params)
confirm(design, "Directivity", lambda treams, lmax: directivity_in_treams(treams, best, lmax))

antenna, waves = radiated(best, size(3, 1))
heights, weights = np.polynomial.legendre.leggauss(32)
z, azimuth = np.meshgrid(heights, np.arange(64) * np.pi / 32)
directions = np.stack([np.cos(azimuth), np.sin(azimuth), z / np.sqrt(1 - z * z)], -1)
mean = jt.directivity(waves, directions).mean(0) @ weights / 2
check("the far field carries all the radiated power", mean, 1, 1e-6)

left, middle, right = panels(3, polar=[1])
jt.plot.geometry(antenna, ax=left).plot(0, 0, "r*")
jt.plot.far_field(waves, "xy", ax=middle)
show_history(design, "Directivity", right)
save(f"An antenna of {COUNT} spheres: directivity {design.refined_objective:.0f}")
