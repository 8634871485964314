"""Pairs of tilted silicon ellipses: a quasi-BIC, whose Q is tuned by the gradient of its pole."""

import jax
import jax.numpy as jnp
import numpy as np
from common import QUICK, agree, check, panels, save, size, with_fmmax
from scipy.optimize import curve_fit

import jaxtreams as jt

PITCHES, RADII, HEIGHT, SILICON, SILICA = (900, 620), (110, 230), 250, 3.5**2, 1.45**2
PLACES, SIGNS = np.array([[-225, 0, 0], [225, 0, 0]]), np.array([1, -1])
WAVE, GUESS, Q = jt.sources.PlaneWave(), 2 * np.pi / 1500, 200


def scene(tilt):
    pair = jt.shapes.EllipticCylinder(*RADII, HEIGHT, SILICON, base=PLACES, angle=tilt * SIGNS)
    return jt.Scene([pair], jt.Layers([SILICA, 1]), jt.Lattice(list(PITCHES)))


def log_q(tilt, guess):
    mode = jt.find_resonance(
        lambda k0: scene(tilt).operator(k0, None, resolution), guess, rtol=1e-6
    )
    return jnp.log(mode.q), mode.k0


def rcwa(cell, k0):
    covered = sum(
        cell.ellipse(*RADII, place[:2], tilt * sign)
        for place, sign in zip(PLACES, SIGNS, strict=True)
    )
    slab = 1 + (SILICON - 1) * covered, HEIGHT
    return cell.solve([slab], SILICA, 1, 2 * np.pi / k0, size(200, 100)).transmission[0]


def fano(x, centre, width, a, b, c):
    return a + (b + c * (x - centre)) / ((x - centre) ** 2 + width**2)


tilt, pole, tilts, qs = np.radians(20), np.complex128(GUESS), [], []
resolution = scene(tilt).resolution(GUESS, 3e-2, WAVE)
gradient = jax.jit(jax.value_and_grad(log_q, has_aux=True))
for _ in range(6):
    (value, pole), slope = jax.device_get(gradient(tilt, pole))
    tilts.append(tilt)
    qs.append(np.exp(value))
    print(f"Tilt {np.degrees(tilt):.2f}°: {2 * np.pi / pole.real:.1f} nm, Q = {qs[-1]:.1f}")
    if abs(value - np.log(Q)) < 1e-3:
        break
    # Newton's method in the logarithms, where the curve is nearly straight.
    tilt = tilt * np.exp((np.log(Q) - value) / (tilt * slope))
np.testing.assert_allclose(qs[-1], Q, 1e-3)
check("Q falls like 1 / sin² of the tilt", slope * np.tan(tilt), -2, 0.1)

offsets, some = np.linspace(-5, 5, size(31, 11)), slice(None, None, size(3, 1))
k0s = pole.real - pole.imag * offsets
transmission = jax.jit(lambda k0: scene(tilt).solve(k0, WAVE, resolution).transmission)
left, right = panels(2)
jt.plot.spectrum(k0s, {"jaxtreams": np.array([transmission(k0) for k0 in k0s])}, ax=right)
theirs = with_fmmax(lambda Cell: [rcwa(Cell(PITCHES), k0) for k0 in k0s[some]])
if theirs is not None:
    jt.plot.spectrum(k0s[some], {"fmmax": theirs}, ax=right, linestyle="", marker="o")
if theirs is not None and not QUICK:
    guess = [offsets[some][theirs.argmin()], 1, 1, -1, 0]
    shift, width = curve_fit(fano, offsets[some], theirs, guess)[0][:2]
    line = 2 * np.pi / (pole.real - pole.imag * shift)
    print(f"The line in fmmax lies at {line:.1f} nm, with Q = {Q / abs(width):.0f}")
    agree("the wavelength (nm)", 2 * np.pi / pole.real, line, 8)
    agree("Q", Q, Q / abs(width), 0.1 * Q)
right.set_ylabel("Transmittance")
angles = np.geomspace(0.7 * min(tilts), 1.2 * max(tilts))
left.plot(np.degrees(angles), Q * (np.sin(tilt) / np.sin(angles)) ** 2, label="1 / sin²")
left.plot(np.degrees(tilts), qs, "o", label="Newton's steps")
left.set(xlabel="Tilt (°)", ylabel="Q")
left.legend(frameon=False)
save(f"A quasi-BIC of tilted ellipses with Q = {Q}")
