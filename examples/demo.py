"""A mirror from one layer of silicon pillars on glass, designed by gradient ascent."""

import warnings

import numpy as np
from common import check, grid, k0_range, panels, save, size

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize

GLASS, LATTICE = jt.Layers([1.45**2, 1]), jt.Lattice.square(820)
WAVE = jt.sources.PlaneWave(side="above")
K0 = 2 * np.pi / 1550


def mirror(radius, height):
    pillar = jt.shapes.Cylinder(radius, height, 3.48**2, base=[0, 0, 0])
    return jt.Scene([pillar], GLASS, LATTICE)


print("Finding the resolution ...")
resolution = mirror(230, 500).resolution(2 * np.pi / 1400, 1e-2, WAVE)


print("Compiling the solver and its gradient ...")
start = {"radius": Bounded(185, 150, 260), "height": Bounded(420, 300, 550)}
design = optimize(
    lambda params: mirror(**params).solve(K0, WAVE, resolution).reflection,
    start,
    gaps=lambda params: gaps(mirror(**params)),
    min_gap=100,
    maximize=True,
    steps=size(40, 2),
    progress=True,
    refine=False,
)
best = {name: float(value) for name, value in design.params.items()}
print(f"Reflectance at 1550 nm: {design.history[0, 0]:.3f} before, {design.objective:.3f} after")
print("Radius {radius:.1f} nm, height {height:.1f} nm".format(**best))


def spectrum(params, k0s):
    """Plain calls check their error."""
    solutions = [mirror(**params).solve(k0, WAVE, resolution) for k0 in k0s]
    return np.array([[x.reflection, x.transmission] for x in solutions]).T


print("Drawing the spectrum and the field ...")
k0s = k0_range(1400, 1800, 41)
before = spectrum({name: float(x.value) for name, x in start.items()}, k0s)
after = spectrum(best, k0s)
check("what is not reflected is transmitted", sum(after), 1, 1e-2)

scene, points = mirror(**best), grid("xz", (-820, 820), (-500, 1200), count=90)
above, side, field, curves = panels(4)
jt.plot.scene(scene, ax=(above, side))
with warnings.catch_warnings():
    # Next to the edges the field is good to a tenth, which will do for a picture.
    warnings.filterwarnings("ignore", "efield has an estimated error")
    electric = scene.solve(K0, WAVE, resolution).efield(points)
jt.plot.field_map(points, electric, scene, ax=field, shading="gouraud")
jt.plot.spectrum(k0s, {"Before": before[0], "After": after[0]}, "Reflectance", ax=curves)
curves.axvline(1550, color="0.6", linestyle=":")
titles = "From above", "From the side", "The field at 1550 nm, lit from above", "The spectrum"
for ax, title in zip((above, side, field, curves), titles, strict=True):
    ax.set_title(title)
save()
