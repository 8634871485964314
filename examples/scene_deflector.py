"""Three TiO2 pillars in a cell, designed by gradient to send normally incident light to 50°."""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from common import QUICK, agree, check, panels, save, size, with_fmmax
from scipy.optimize import minimize

import jaxtreams as jt

WAVELENGTH, HEIGHT, TIO2, SILICA = 633, size(600, 200), 2.4**2, 1.45**2
PITCHES = WAVELENGTH / np.sin(np.radians(50)), 320
K0, WAVE, GAP = 2 * np.pi / WAVELENGTH, jt.sources.PlaneWave(), 60
ORDERS = [(-1, 0), (0, 0), (1, 0)]


def geometry(params):
    """Three radii, and the places of the outer pillars, from parameters in units of 100 nm."""
    return 100 * params[:3], 100 * jnp.array([params[3], 0, params[4]])


def scene(params):
    radii, x = geometry(params)
    pillars = jt.shapes.Cylinder(radii, HEIGHT, TIO2, base=x[:, None] * np.array([1, 0, 0]))
    return jt.Scene([pillars], jt.Layers([SILICA, 1]), jt.Lattice(list(PITCHES)))


def clearance(params):
    radii, x = geometry(params)
    return (jnp.diff(x, append=x[0] + PITCHES[0]) - radii - jnp.roll(radii, -1) - GAP) / 100


def powers(light):
    return jnp.stack([light.power(order, "above") for order in ORDERS])


def loss(params):
    return -scene(params).solve(K0, WAVE, resolution).power((1, 0), "above")


def rcwa(cell):
    covered = sum(cell.disk(radius, (x, 0)) for radius, x in zip(*geometry(best), strict=True))
    light = cell.solve([(1 + (TIO2 - 1) * covered, HEIGHT)], SILICA, 1, WAVELENGTH, size(300, 80))
    return [light.power(order)[0] for order in ORDERS]


# The start steps through the phase library. The resolution is for the widest and closest pillars.
start = np.array([0.55, 0.9, 1.1, -2.75, 2.75])
resolution = scene(np.array([0.55, 0.9, 1.2, -2.05, 2.7])).resolution(K0, 3e-2, WAVE)
gradient = jax.jit(jax.value_and_grad(loss))
history = [-gradient(start)[0]]
best = minimize(
    lambda params: tuple(map(np.array, gradient(params))),
    start,
    jac=True,
    method="SLSQP",
    bounds=3 * [(0.4, 1.2)] + [(-4, -1), (1, 4)],
    constraints={"type": "ineq", "fun": clearance},
    callback=lambda params: history.append(-gradient(params)[0]),
    options={"maxiter": size(12, 1), "ftol": 1e-3},
).x
light = scene(best).solve(K0, WAVE, resolution)
ours, (radii, places) = powers(light), geometry(best)
check("the three orders and the reflection carry all power", ours.sum() + light.reflection, 1, 1e-2)
share = ours[2] / ours.sum()
print(f"Radii {radii.round(1)} nm at x = {places.round(1)} nm; estimated error {light.error:.1g}")
print(f"To 50° go {share:.1%} of the transmitted and {ours[2]:.1%} of the incident light")
assert QUICK or share >= 0.85
theirs = with_fmmax(lambda Cell: rcwa(Cell(PITCHES, (512, 256))))
agree("the powers", ours, theirs, 2e-2)

left, middle, right = panels(3)
for radius, x in zip(radii, places, strict=True):
    for i, j in np.ndindex(3, 5):
        centre = x + (i - 1) * PITCHES[0], (j - 2) * PITCHES[1]
        left.add_patch(plt.Circle(centre, radius, alpha=1 if (i, j) == (1, 2) else 0.3))
left.set(xlim=(-800, 800), ylim=(-700, 700), aspect=1, xlabel="x (nm)", ylabel="y (nm)")
middle.bar(["−50°", "0°", "50°"], ours, label="jaxtreams")
if theirs is not None:
    middle.plot(theirs, "ko", label="fmmax")
middle.set(ylabel="Share of the incident power", ylim=(0, 1))
middle.legend(frameon=False)
right.plot(history)
right.set(xlabel="Step", ylabel="Power at 50°", title="Convergence")
save(f"A deflector of pillars: {share:.1%} of the transmitted light to 50°")
