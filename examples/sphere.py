"""The extinction of a silicon sphere by multipole, and its T-matrix."""

import jax
import numpy as np
from common import check, k0_range, panels, save

import jaxtreams as jt


def sphere(k0):
    return jt.TMatrix.sphere(4, k0, 75, [16 + 0.5j, 1])


def multipoles(k0):
    return sphere(k0).xs_multipoles(jt.plane_wave([0, 0, 1], 1))[1] / (np.pi * 75**2)


k0s = k0_range(350, 800, 400)
parts = jax.jit(jax.vmap(multipoles))(k0s)
total = jax.jit(jax.vmap(lambda k0: sphere(k0).xs_ext_avg))(k0s) / (np.pi * 75**2)
check("the multipoles add up to the mean over all directions", parts.sum((1, 2)), total)

left, right = panels(2)
curves = {
    "Total": parts.sum((1, 2)),
    "Magnetic dipole": parts[:, 0, 0],
    "Electric dipole": parts[:, 0, 1],
    "Magnetic quadrupole": parts[:, 1, 0],
}
jt.plot.spectrum(k0s, curves, "Extinction efficiency", ax=left).set_ylim(0, 12)
jt.plot.tmatrix(sphere(2 * np.pi / 600), ax=right)
save("A sphere of radius 75 nm")
