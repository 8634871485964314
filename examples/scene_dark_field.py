"""Dark-field spectra of spheres of high index on glass: lit at 60°, seen through NA 0.7."""

import jax
import numpy as np
from common import check, k0_range, panels, save, size

import jaxtreams as jt

RADII, EPSILON, NA = [55.0, 70.0, 85.0], 16 + 0.2j, 0.7
WAVES = [jt.sources.PlaneWave(np.radians(60), pol=pol, side="above") for pol in "ps"]


def scene(radius):
    return jt.Scene([jt.shapes.Sphere(radius, EPSILON, [0, 0, radius])], jt.Layers([2.25, 1]))


def cross_sections(radius, k0):
    """For unpolarised light. A ring of such waves gives the same, since the scene is round."""
    light = scene(radius).solve(k0, WAVES, resolution)
    parts = light.collected(NA, "above"), *light.xs_sca.T, light.xs_abs, light.xs_ext
    return [part.mean() / 1e6 for part in parts]


k0s = k0_range(420, 800, 153)
resolution = scene(RADII[-1]).resolution(k0s[[0, -1]], size(1e-2, 3e-2), WAVES)
spectra = jax.jit(jax.vmap(cross_sections, (None, 0)))
left, right = panels(2)
for radius in RADII:
    seen, above, below, absorbed, lost = spectra(radius, k0s)
    jt.plot.spectrum(k0s, {f"Radius {radius:.0f} nm": seen}, "Collected (µm²)", ax=left)
check("extinction is scattering plus absorption", above + below + absorbed, lost, 1e-2)
print(f"The objective collects {seen.sum() / (above + below).sum():.1%} of the scattered light")
shares = {"Into the glass": below, "Into the air": above, "Collected": seen, "Absorbed": absorbed}
jt.plot.spectrum(k0s, shares, "Cross section (µm²)", ax=right).set_title(f"Radius {radius:.0f} nm")
save("Dark-field spectra of a sphere on glass")
