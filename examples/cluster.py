"""A helix of gold spheres: its circular dichroism, and the field around it."""

import jax
import numpy as np
from common import check, grid, k0_range, panels, save, size

import jaxtreams as jt

gold = jt.materials.named("Au")
turns = np.pi / 2 * np.arange(4)
positions = np.stack([45 * np.cos(turns), 45 * np.sin(turns), 16 * turns], -1)


def helix(k0):
    sphere = jt.TMatrix.sphere(size(5, 1), k0, 30, [gold(k0), 1.77])
    return jt.TMatrix.cluster([sphere] * 4, positions)


def extinctions(k0):
    solved = helix(k0).interaction.solve()
    return [solved.xs(jt.plane_wave([0, 0, z], pol))[1] for z, pol in ((1, 0), (1, 1), (-1, 1))]


k0s = k0_range(450, 800, 120)
negative, positive, backwards = jax.jit(jax.vmap(extinctions))(k0s)
check("by reciprocity, the extinction is the same from either end", backwards, positive)

tm, points = helix(2 * np.pi / 620), grid("xy", (-120, 120), (-120, 120), 12)
wave = jt.plane_wave([0, 0, 1], 1, k0=tm.k0, material=tm.material)
field = wave.efield(points) + tm.interaction.scatter(wave).efield(points)

left, right = panels(2)
jt.plot.spectrum(k0s, {"Helicity −": negative, "Helicity +": positive}, "Extinction (nm²)", ax=left)
jt.plot.field_map(points, field, tm, "|E| at 620 nm, z = 12 nm", ax=right)
save("Four gold spheres on a helix, in water")
