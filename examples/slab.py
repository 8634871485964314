"""A chiral film on glass: the transmission of each helicity, and its optical rotation."""

import jax
import jax.numpy as jnp
import numpy as np
from common import check, k0_range, panels, save

import jaxtreams as jt

resonance = 2 * np.pi / 550
host = jt.materials.Lorentz(0.25 * resonance, resonance, 0.08 * resonance, 2.1)
film = jt.materials.Condon(host, 0.004, resonance, 0.08 * resonance)
ports = jt.PlaneWaveBasisByComp.default([0, 0])


def response(k0):
    slab = jt.SMatrices.slab(400, ports, k0, [1, film(k0), 2.25])
    ex, ey = slab.jones()[0][0, :, 0]
    rotation = jnp.arctan2(2 * (ex * ey.conj()).real, abs(ex) ** 2 - abs(ey) ** 2) / 2
    return [slab.tr(jt.plane_wave([0, 0], pol))[0] for pol in (0, 1)], jnp.degrees(rotation)


k0s = k0_range(400, 750, 300)
(negative, positive), rotation = jax.jit(jax.vmap(response))(k0s)
dichroism = np.exp(-4 * k0s * 400 * film(k0s).kappa.imag)
check("the helicities differ by exp(−4 k0 d Im κ)", positive / negative, dichroism)

left, right = panels(2)
jt.plot.spectrum(k0s, {"Helicity −": negative, "Helicity +": positive}, "Transmittance", ax=left)
jt.plot.spectrum(k0s, rotation, "Optical rotation (°)", ax=right)
save("A chiral film, 400 nm thick")
