"""A ring of cylinders: its scattering width, and its field."""

import jax
import numpy as np
from common import check, grid, k0_range, panels, save

import jaxtreams as jt

angles = np.pi / 3 * np.arange(6)
positions = 220 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1)


def ring(k0):
    return jt.TMatrixC.cluster([jt.TMatrixC.cylinder(0, 4, k0, 60, [9, 1])] * 6, positions)


def wave(k0):
    return jt.plane_wave([1, 0, 0], [0, 0, 1], k0=k0, material=1)


k0s = k0_range(400, 1200, 400)
widths, extinction = jax.jit(jax.vmap(lambda k0: ring(k0).interaction.xs(wave(k0))))(k0s)
check("lossless cylinders scatter all that they take from the wave", widths, extinction)

k0, points = k0s[widths.argmax()], grid("xy", (-600, 600), (-600, 600))
field = wave(k0).efield(points) + ring(k0).interaction.scatter(wave(k0)).efield(points)

left, right = panels(2)
jt.plot.spectrum(k0s, widths, "Scattering width (nm)", ax=left)
jt.plot.field_map(points, field[..., 2].real, ring(k0), "Re $E_z$ at the peak", ax=right)
save("Six cylinders on a ring")
