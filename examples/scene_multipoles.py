"""The multipoles of a silicon disk across its resonances, alone and in a Huygens surface."""

import numpy as np
from common import check, panels, save, size

import jaxtreams as jt

DISK, HOST = jt.shapes.Cylinder(242, 220, 3.5**2), jt.Layers([1.66**2])
WAVE, RTOL = jt.sources.PlaneWave(), size(1e-3, 1e-2)
NAMES = [
    [f"{kind} {name}" for kind in ("Electric", "Magnetic")] for name in ("dipole", "quadrupole")
]

wavelengths = np.linspace(1150, 1750, size(600, 30))
k0s = 2 * np.pi / wavelengths


def spectrum_of(scene, result):
    resolution = scene.resolution(k0s[[0, -1]], RTOL, WAVE)

    def at(k0):
        light = scene.solve(k0, WAVE, resolution)
        return light.multipoles(4)[0] / 1e6, result(light)

    fit = jt.spectrum(at, k0s, RTOL)
    print(f"{len(k0s)} wavelengths from {fit.evaluations} solves")
    return map(np.asarray, fit.values)


alone, scattered = spectrum_of(jt.Scene(DISK, HOST), lambda light: light.xs_sca.sum() / 1e6)
check(
    "the multipoles of one disk add up", alone.sum((1, 2)), scattered, 0, 3 * RTOL * scattered.max()
)
surface = jt.Scene(DISK, HOST, jt.Lattice.square(666))
together, reflection = spectrum_of(surface, lambda light: light.reflection)

axes = panels(3)
for ax, powers, title in zip(axes, (alone, together), ("One disk", "In the array"), strict=False):
    for degree, kind in np.ndindex(2, 2):
        ax.plot(wavelengths, powers[:, degree, kind], label=NAMES[degree][kind])
    ax.set(xlabel="Wavelength (nm)", ylabel="Cross section (µm²)", title=title)
    peaks = wavelengths[powers[:, 0].argmax(0)]
    print(f"{title}: the electric and magnetic dipole peak at {peaks.round()} nm")
total = axes[0].plot(wavelengths, scattered, "k:", label="All, of one disk")
axes[1].legend(handles=[*axes[1].lines, *total], frameon=False, fontsize="small")
axes[2].plot(wavelengths, reflection, "k")
axes[2].set(xlabel="Wavelength (nm)", ylabel="Reflectance", title="The array")
print(f"The array reflects at most {reflection.max():.3f}")
save("The multipoles of a Huygens disk")
