"""A grating of cylinders: the power in each diffraction order."""

import jax
import numpy as np
from common import check, k0_range, panels, save

import jaxtreams as jt

PERIOD = 700


def powers(k0):
    grating = jt.TMatrixC.cylinder(0, 5, k0, 120, [4, 1]).latticeinteraction.solve(PERIOD, 0)
    # The cylinders lie along z and repeat along x, so the ports are pairs (kz, kx).
    ports = jt.PlaneWaveBasisByComp.default([[0, 2 * np.pi * n / PERIOD] for n in (0, 1, -1)], "zx")
    wave = jt.plane_wave([0, 0], [0, 0, 1], k0=k0, basis=ports)
    return [part.sum(-1) for part in jt.SMatrices.from_array(grating, ports).tr_orders(wave)]


k0s = k0_range(400, 1200, 500)
t, r = jax.jit(jax.vmap(powers))(k0s)
check("the orders of a lossless grating carry all the power", t.sum(-1) + r.sum(-1), 1)

curves = {
    "Transmitted, order 0": t[:, 0],
    "Transmitted, orders ±1": t[:, 1:].sum(-1),
    "Reflected": r.sum(-1),
}
jt.plot.spectrum(k0s, curves, "Share of the power", ax=panels())
save("A grating of period 700 nm")
