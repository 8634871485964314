"""A finite free form on glass, which sends the light of a buried dipole into an objective."""

import numpy as np
from common import check, panels, save, show_history, size

import jaxtreams as jt
from jaxtreams.design import FreeForm, optimize

K0, NA, SIDE = 2 * np.pi / 700, 0.5, size(1800, 800)
GLASS, EMITTER = jt.Layers([1.46**2, 1]), jt.sources.Dipole([0, 0, -120], [1, 0, 0])
FORM = FreeForm((SIDE // 20,) * 2, (SIDE, SIDE), min_width=100, periodic=False, mirrors=("x", "y"))


def scene(density):
    pattern = jt.shapes.Pattern(density, 350, 2.4**2, size=(SIDE, SIDE), base=[0, 0, 0])
    return jt.Scene([pattern], GLASS)


def share(light):
    return 100 * light.collected(NA, "above") / light.purcell


def collected(density, resolution):
    return share(scene(density).solve(K0, EMITTER, resolution))


coarse = scene(FORM.random()).resolution(K0, 0.1, EMITTER)
effort = {"steps": size(120, 16), "refine": False, "progress": True}
design = optimize(collected, FORM, resolution=coarse, maximize=True, **effort)

light = scene(design.params).solve(K0, EMITTER, rtol=size(2e-2, 0.1))
bare = jt.Scene([], GLASS).solve(K0, EMITTER)
radiated = light.collected(2, "above") + light.collected(2, "below")
check("all light is radiated", radiated, light.purcell, size(2e-2, 0.1))
print(
    f"Into NA {NA}: {share(bare):.1f} % from bare glass, {design.objective:.1f} % in the search,",
    f"{share(light):.1f} % with more orders; estimated error {light.error:.1g}",
)

left, middle, right = panels(3)
jt.plot.scene(scene(design.params), "xy", ax=left)
show_history(design, "Share in the objective (%)", middle)
apertures = np.linspace(0, 1, size(21, 3))
for name, own in ("design", light), ("bare glass", bare):
    shares = [100 * own.collected(na, "above") / own.purcell for na in apertures]
    right.plot(apertures, shares, label=name)
right.axvline(NA, color="0.6", linestyle=":")
right.set(xlabel="Numerical aperture", ylabel="Share of all light (%)")
right.legend(frameon=False)
save("A pattern that sends a dipole's light into an objective")
