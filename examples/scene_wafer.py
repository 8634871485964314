"""TiO2 pillars on a wafer of silica: what a spectrometer sees, and the fringes that it does not."""

import jax
import numpy as np
from common import check, panels, save, size

import jaxtreams as jt

PITCH, THICKNESS, SILICA, ZOOM = 400, 5e4, 1.45**2, 660
WAVE, RTOL = jt.sources.PlaneWave(side="above"), size(1e-2, 5e-2)


def scene(layers):
    pillar = jt.shapes.Cylinder(90, 200, 2.4**2, base=[0, 0, layers.interfaces[-1]])
    return jt.Scene([pillar], layers, jt.Lattice.square(PITCH))


def wafer(thickness=THICKNESS, incoherent=()):
    return scene(jt.Layers([1, SILICA, 1], [thickness], incoherent))


def plain(sample, wavelengths):
    return np.array(
        [sample.solve(2 * np.pi / x, WAVE, rtol=RTOL).transmission for x in wavelengths]
    )


@jax.jit
def coherent(wavelength, thickness):
    return wafer(thickness).solve(2 * np.pi / wavelength, WAVE, resolution).transmission


resolution = wafer().resolution(2 * np.pi / np.array([510, ZOOM]), RTOL, WAVE)
wavelengths = np.linspace(510, 700, size(36, 2))
measured = plain(wafer(incoherent=[1]), wavelengths)
first_pass = plain(scene(jt.Layers([SILICA, 1])), wavelengths)
print(f"The half-space is off by up to {abs(first_pass - measured).max():.3f}")

one_fringe = THICKNESS + ZOOM / (2 * SILICA**0.5) * np.arange(8) / 8
mean = np.mean([coherent(np.float64(ZOOM), x) for x in one_fringe])
level = plain(wafer(incoherent=[1]), [ZOOM])[0]
print(f"At {ZOOM} nm, T is {level:.5f}, and the mean of coherent solves {mean:.5f}")
check("the incoherent wafer gives the mean over its thickness", level, mean, 0, RTOL)

left, right = panels(2)
fine, near = np.linspace(510, 700, size(400, 4)), ZOOM + np.linspace(-5, 5, size(70, 4))
thickness = np.float64(THICKNESS)
left.plot(fine, [coherent(x, thickness) for x in fine], lw=0.7, color="silver", label="Coherent")
left.plot(wavelengths, measured, label="Incoherent")
left.plot(wavelengths, first_pass, "--", label="On a half-space")
left.axvline(PITCH * SILICA**0.5, color="gray", linestyle=":")
left.legend(frameon=False)
right.plot(near, [coherent(x, thickness) for x in near], color="silver")
right.axhline(level)
right.axhline(plain(scene(jt.Layers([SILICA, 1])), [ZOOM])[0], color="C1", linestyle="--")
for ax in left, right:
    ax.set(xlabel="Wavelength (nm)", ylabel="Transmittance")
save("Pillars on 50 µm of silica")
