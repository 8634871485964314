"""The public metagrating, as a free form: silicon on silica that sends 1050 nm into 50°."""

import numpy as np
from common import check, panels, save, show_history, size

import jaxtreams as jt

K0, WAVE, PERIODS = 2 * np.pi / 1050, jt.sources.PlaneWave(), (1050 / np.sin(np.radians(50)), 525)


def scene(density):
    pattern = jt.shapes.Pattern(density, 325, 3.45**2, base=[0, 0, 0])
    return jt.Scene([pattern], jt.Layers([1.45**2, 1]), jt.Lattice.rectangular(*PERIODS))


def efficiency(density, resolution):
    light = scene(density).solve(K0, WAVE, resolution)
    return light.power((1, 0), "above") / (light.transmission + light.reflection)


form = jt.design.FreeForm((118, 45), PERIODS, min_width=80, mirrors="y")
levels = [scene(form.random()).resolution(K0, rtol, WAVE) for rtol in size((0.1, 0.01), (0.1,))]
effort = {"starts": size(16, 1), "steps": size(200, 40)}
design = jt.design.optimize(efficiency, form, resolution=levels, maximize=True, **effort)
print(f"Efficiency {design.objective:.4f}, and {design.refined_objective:.4f} with more orders")
check("more orders agree", design.objective, design.refined_objective, size(0.01, 0.1))
left, right = panels(2)
jt.plot.scene(scene(design.params), "xy", ax=left)
show_history(design, "Efficiency", right)
save("A free-form metagrating")
