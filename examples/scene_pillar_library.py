"""The phase library of TiO2 pillars on silica, as a metalens needs it."""

import jax
import jax.numpy as jnp
import numpy as np
from common import agree, check, panels, save, size, with_fmmax

import jaxtreams as jt

WAVELENGTH, PITCH, HEIGHT, TIO2, SILICA = 633, 350, 600, 2.4**2, 1.45**2
K0, WAVE = 2 * np.pi / WAVELENGTH, jt.sources.PlaneWave()


def scene(radius):
    pillar = jt.shapes.Cylinder(radius, HEIGHT, TIO2, base=[0, 0, 0])
    return jt.Scene([pillar], jt.Layers([SILICA, 1]), jt.Lattice.square(PITCH))


def response(radius):
    light = scene(radius).solve(K0, WAVE, resolution)
    t = light.jones((0, 0), "above")[0, 0] * jnp.exp(1j * K0 * HEIGHT)
    return t, light.transmission, light.reflection


def rcwa(cell, radius):
    slab = 1 + (TIO2 - 1) * cell.disk(radius), HEIGHT
    return cell.solve([slab], SILICA, 1, WAVELENGTH, size(200, 50)).t[0, 0]


resolution = scene(140).resolution(K0, size(2e-3, 3e-2), WAVE)
radii, some = np.linspace(50, 140, size(91, 10)), slice(None, None, size(15, 9))
t, transmission, reflection = jax.jit(jax.vmap(response))(radii)
check("the pillars absorb nothing", transmission + reflection, 1, size(1e-3, 1e-2))
phase = np.unwrap(np.angle(t))
print(f"The phase spans {np.ptp(phase) / np.pi:.2f} π, with a mean T of {transmission.mean():.3f}")
theirs = with_fmmax(lambda Cell: [rcwa(Cell((PITCH, PITCH)), radius) for radius in radii[some]])
agree("t", t[some], theirs, 3e-2)

left, right = panels(2)
left.plot(radii, transmission, label="jaxtreams")
right.plot(radii, phase / np.pi)
if theirs is not None:
    left.plot(radii[some], abs(theirs) ** 2 / SILICA**0.5, "o", label="fmmax")
    right.plot(radii[some], (phase[some] + np.angle(theirs / t[some])) / np.pi, "o")
left.set(xlabel="Radius (nm)", ylabel="Transmittance", ylim=(0, 1.05))
right.set(xlabel="Radius (nm)", ylabel="Phase / π")
left.legend(frameon=False)
save(f"TiO$_2$ pillars, {HEIGHT} nm tall, at {WAVELENGTH} nm")
