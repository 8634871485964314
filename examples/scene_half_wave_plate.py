"""A half-wave plate of TiO2 fins. Turning the fins gives the converted light twice that phase."""

import jax
import jax.numpy as jnp
import numpy as np
from common import agree, check, panels, save, size, with_fmmax

import jaxtreams as jt

WAVELENGTH, PITCH, HEIGHT, TIO2, SILICA = 532, 325, 600, 2.43**2, 1.46**2
K0, WAVE = 2 * np.pi / WAVELENGTH, jt.sources.PlaneWave()


def scene(length, width, angle):
    fin = jt.shapes.Cuboid(length, width, HEIGHT, TIO2, base=[0, 0, 0], angle=angle)
    return jt.Scene([fin], jt.Layers([SILICA, 1]), jt.Lattice.square(PITCH))


@jax.jit
def amplitude(length, width, angle=0.0):
    """The amplitude that changes its helicity; its square is a share of the incident power."""
    light = scene(length, width, angle).solve(K0, WAVE, resolution)
    converted = light.jones((0, 0), "above", basis="helicity")[1, 0]
    return converted * jnp.exp(1j * K0 * HEIGHT) / SILICA**0.25


def rcwa(cell, angle):
    slab = 1 + (TIO2 - 1) * cell.rectangle(*best, angle=angle), HEIGHT
    jones = cell.solve([slab], SILICA, 1, WAVELENGTH, size(200, 50)).t
    return np.array([1, 1j]) @ jones @ np.array([1, 1j]) / (2 * SILICA**0.25)


resolution = scene(260, 110, 0).resolution(K0, size(1e-2, 3e-2), WAVE)
lengths, widths = np.linspace(160, 260, size(11, 2)), np.linspace(60, 110, size(6, 2))
zero = np.float64(0)
shares = np.array([[abs(amplitude(a, b, zero)) ** 2 for a in lengths] for b in widths])
row, column = np.unravel_index(shares.argmax(), shares.shape)
best = lengths[column], widths[row]
print(f"Fins of {best[0]:.0f} × {best[1]:.0f} nm convert {shares.max():.1%} of the light")

angles, some = np.linspace(0, np.pi, 13), slice(1, None, size(4, 12))
turned = np.array([amplitude(*best, angle) for angle in angles])
phase = np.unwrap(np.angle(turned / turned[0]))
print(f"The phase departs from twice the angle by at most {abs(phase - 2 * angles).max():.2f} rad")
check("a quarter turn gives the phase π", turned[6], -turned[0], 1e-3)
theirs = with_fmmax(lambda Cell: [rcwa(Cell((PITCH, PITCH)), angle) for angle in angles[some]])
agree("the converted amplitude", turned[some], theirs, 4e-2)

left, right = panels(2)
image = left.pcolormesh(lengths, widths, shares, vmin=0, vmax=1)
left.figure.colorbar(image, label="Converted power")
left.plot(*best, "k*")
left.set(xlabel="Length (nm)", ylabel="Width (nm)")
right.plot(np.degrees(angles), 2 * angles / np.pi, ":", color="gray", label="Twice the angle")
right.plot(np.degrees(angles), phase / np.pi, label="jaxtreams")
if theirs is not None:
    shifted = phase[some] + np.angle(theirs / turned[some])
    right.plot(np.degrees(angles[some]), shifted / np.pi, "o", label="fmmax")
right.set(xlabel="Angle of the fins (°)", ylabel="Phase / π")
right.legend(frameon=False)
save(f"A half-wave plate of TiO$_2$ fins at {WAVELENGTH} nm")
