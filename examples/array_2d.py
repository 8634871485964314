"""A hexagonal array of spheres: transmission at two angles of incidence."""

import jax
import jax.numpy as jnp
import numpy as np
from common import check, k0_range, panels, save

import jaxtreams as jt

lattice = jt.Lattice.hexagonal(450)


def powers(k0, angle):
    kpar = [k0 * jnp.sin(angle), 0]
    array = jt.TMatrix.sphere(3, k0, 110, [12.25, 1]).latticeinteraction.solve(lattice, kpar)
    ports = jt.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 0.02)
    return jt.SMatrices.from_array(array, ports).tr(
        jt.plane_wave(kpar, [0, 1, 0], k0=k0, basis=ports)
    )


k0s, spectrum = k0_range(550, 950, 400), jax.jit(jax.vmap(powers, (0, None)))
curves = {}
for degrees in 0, 20:
    t, r = spectrum(k0s, np.radians(degrees))
    check(f"lossless spheres conserve the power at {degrees}°", t + r, 1)
    curves[f"{degrees}°"] = t

left, right = panels(2)
jt.plot.geometry(jt.TMatrix.sphere(3, k0s[0], 110, [12.25, 1]), lattice=lattice, ax=left)
jt.plot.spectrum(k0s, curves, "Transmittance", ax=right)
save("A hexagonal array of silicon spheres")
