"""A metalens of 1,020 TiO2 pillars with NA 0.8: laid out from the phase library, solved whole, and
improved by the gradient with respect to all radii."""

import jax
import numpy as np
from common import QUICK, check, grid, panels, save, size
from scipy.optimize import minimize

import jaxtreams as jt

WAVELENGTH, PITCH, HEIGHT, TIO2, SILICA = 633, 350, 600, 2.4**2, 1.45**2
NA, ACROSS, FEATURE, GAP = 0.8, size(36, 6), 100, 70
K0, WAVE, LAYERS = 2 * np.pi / WAVELENGTH, jt.sources.PlaneWave(), jt.Layers([SILICA, 1])
RIM = PITCH * ACROSS / 2
FOCAL = RIM * np.sqrt(1 / NA**2 - 1)
FOCUS = np.array([0, 0, HEIGHT + FOCAL])
# On a grid, the smallest feature and the smallest gap are bounds on each radius.
BOUNDS = np.array([FEATURE, PITCH - GAP]) / 2
RTOL, FINER = size((1e-2, 3e-3), (2e-2, 1e-2))

line = PITCH * (np.arange(ACROSS) - (ACROSS - 1) / 2)
bases = np.array([(x, y, 0) for x in line for y in line if np.hypot(x, y) < RIM])


def cell(radius):
    pillar = jt.shapes.Cylinder(radius, HEIGHT, TIO2, base=[0, 0, 0])
    return jt.Scene([pillar], LAYERS, jt.Lattice.square(PITCH))


def lens(radii):
    return jt.Scene([jt.shapes.Cylinder(radii, HEIGHT, TIO2, base=bases)], LAYERS)


def from_library():
    """For each site, the pillar whose periodic array adds most to the focus."""
    radii, resolution = np.linspace(*BOUNDS, size(91, 10)), cell(BOUNDS[1]).resolution(K0, 1e-2)
    jones = jax.vmap(lambda x: cell(x).solve(K0, WAVE, resolution).jones((0, 0), "above"))
    paths = np.linalg.norm(bases - [0, 0, FOCAL], axis=1) - FOCAL
    arriving = np.exp(1j * K0 * paths)[:, None] * jax.jit(jones)(radii)[:, 0, 0]
    return radii[arriving.real.argmax(1)]


def solve(radii, resolution):
    return lens(radii).solve(K0, WAVE, resolution)


@jax.jit
@jax.value_and_grad
def loss(radii):
    return -(abs(solve(radii, coarse).efield(FOCUS)) ** 2).sum()


def evaluate(steps):
    """In units that make the first step of the search a few nm for each radius."""
    value, gradient = loss(start + unit * steps)
    history.append(-float(value))
    print(f"Evaluation {len(history)}: |E|² = {history[-1]:.1f} in the focus")
    return float(value) / history[0], unit * np.array(gradient) / history[0]


def focus_of(radii, resolution):
    """|E|² in the focal plane, the width of the spot, and the focusing efficiency."""
    # Compiled, a solve leaves out the finer one for its error.
    light = jax.jit(solve)(radii, resolution)
    image = (abs(light.efield(plane)) ** 2).sum(-1)
    # The spot is oval, so its width is that of a circle of the same area.
    width = 2 * np.sqrt((image > image.max() / 2).sum() / np.pi) * (plane[1, 0] - plane[0, 0])[0]
    return image, float(width), float(light.flux(3 * width, FOCUS)) / (len(bases) * PITCH**2)


start, history = from_library(), []
coarse = lens(start).resolution(K0, RTOL, WAVE)
unit = np.sqrt(30 * len(start))
bounds, options = (BOUNDS - start[:, None]) / unit, {"maxiter": size(10, 2)}
steps = minimize(evaluate, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
best = np.clip(start + unit * steps, *BOUNDS)

fine = lens(best).resolution(K0, FINER, WAVE)
print(f"{len(bases)} pillars, optimised at {coarse} and checked at {fine}")
plane = grid("xy", (-900, 900), (-900, 900), FOCUS[2], 241)
results = [[focus_of(radii, x) for radii in (start, best)] for x in (coarse, fine)]
for resolution, pair in zip((coarse, fine), results, strict=True):
    for name, (image, width, efficiency) in zip(("library", "optimised"), pair, strict=True):
        print(
            f"rtol {resolution.rtol:g}, {name}: efficiency {efficiency:.1%}, width {width:.0f} nm,",
            f"peak |E|² {image.max():.0f}",
        )
gains = [after[2] - before[2] for before, after in results]
check("the finer resolution confirms the gain in efficiency", *gains, 0, size(0.01, 0.05))
assert QUICK or gains[1] > 0.03
gap = jt.design.smallest_gap(lens(best), cutoff=1.5 * PITCH)
print(f"The smallest pillar is {2 * best.min():.1f} nm wide, and the smallest gap {gap:.1f} nm")
assert gap > GAP - 1e-9

layout, *spots, right = panels(4)
dots = layout.scatter(*bases.T[:2] / 1e3, (best / ACROSS) ** 2 * 1.6, best - start, cmap="coolwarm")
dots.set_clim(np.array([-1, 1]) * abs(best - start).max())
layout.figure.colorbar(dots, label="Change of the radius (nm)")
layout.set(aspect=1, xlabel="x (µm)", ylabel="y (µm)", title="Optimised layout")
for ax, name, (image, _, efficiency) in zip(
    spots, ("Library", "Optimised"), results[1], strict=True
):
    look = {"vmin": 0, "vmax": results[1][1][0].max(), "cmap": "inferno"}
    mesh = ax.pcolormesh(plane[..., 0], plane[..., 1], image, **look)
    ax.set(aspect=1, xlabel="x (nm)", ylabel="y (nm)", title=f"{name}: efficiency {efficiency:.1%}")
right.figure.colorbar(mesh, ax=spots[1], label="|E|² in the focal plane")
right.plot(history)
right.set(xlabel="Evaluation", ylabel="|E|² in the focus", title="Convergence")
save(f"A metalens of {len(bases):,} pillars with NA {NA}")
jt.io.save_gds("figures/scene_metalens.gds", lens(best))
print("Saved figures/scene_metalens.gds")
