"""A coated cylinder: its extinction, and the field inside and around it."""

import jax
import numpy as np
from common import check, grid, k0_range, panels, save

import jaxtreams as jt

RADII, MATERIALS = [70, 100], [12.25, 2.25, 1]


def cylinder(k0):
    return jt.TMatrixC.cylinder(0, 6, k0, RADII, MATERIALS)


def widths(k0):
    return [cylinder(k0).xw(jt.plane_wave([1, 0, 0], e))[1] for e in ([0, 0, 1], [0, 1, 0])]


k0s = k0_range(350, 900, 400)
along, across = jax.jit(jax.vmap(widths))(k0s)

tm, points = cylinder(2 * np.pi / 440), grid("xy", (-300, 300), (-300, 300))
wave = jt.plane_wave([1, 0, 0], [0, 0, 1], k0=tm.k0, material=1)
incident = wave.expand(tm.basis)


def outside_and_inside(points):
    outside = wave.efield(points) + (tm @ incident).efield(points)
    return outside, jt.interior_field(incident, RADII, MATERIALS, points)


field = np.where(tm.valid_points(points, RADII[-1])[..., None], *outside_and_inside(points))
surface = points * (RADII[-1] - 1e-6) / np.linalg.norm(points, axis=-1, keepdims=True)
check("E along the axis is continuous at the surface", *outside_and_inside(surface), atol=1e-4)

left, right = panels(2)
jt.plot.spectrum(
    k0s, {"E along the axis": along, "E across it": across}, "Extinction width (nm)", ax=left
)
jt.plot.field_map(points, field, tm, "|E| at 440 nm", mask=False, ax=right)
save("A silicon wire in a glass shell")
