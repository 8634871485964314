"""A mirror from one layer of transparent spheres, designed by gradient ascent with optax."""

import jax
import numpy as np
import optax
from common import k0_range, panels, save, show_history, size

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize

LATTICE = jt.Lattice.square(800)
BAND = 2 * np.pi / np.linspace(1000, 1200, size(9, 2))


def cell(params, k0, lmax):
    spheres = jax.vmap(lambda r: jt.TMatrix.sphere(lmax, k0, r, [12.25, 1]))(params["radii"])
    return jt.TMatrix.cluster(spheres, params["positions"])


def reflectance(params, k0, lmax):
    array = cell(params, k0, lmax).latticeinteraction.solve(LATTICE, [0, 0])
    layer = jt.SMatrices.from_array(array, jt.PlaneWaveBasisByComp.default([0, 0]))
    return layer.tr(jt.plane_wave([0, 0], [1, 0, 0], k0=k0))[1]


spectrum = jax.vmap(reflectance, (None, 0, None))
start = {
    "radii": Bounded([110, 120, 130, 125], 70, 200),
    "positions": Bounded(
        [[-200, -200, 0], [200, -190, 20], [-190, 200, -20], [200, 200, 0]], -400, 400
    ),
}
steps, lmax = size(200, 2), size(3, 1)
print("Compiling the solver and its gradient ...")
design = optimize(
    lambda params, lmax: spectrum(params, BAND, lmax).mean(),
    start,
    lmax=lmax,
    gaps=lambda params: gaps(params["radii"], params["positions"], LATTICE),
    min_gap=50,
    maximize=True,
    steps=steps,
    optimizer=optax.adam(optax.cosine_decay_schedule(0.02, steps)),
    progress=True,
)
print(
    "Mean reflectance from 1000 to 1200 nm:",
    f"{design.history[0, 0]:.3f} before, {design.objective:.3f} after",
)
print(
    f"At lmax {design.refined_lmax}: {design.refined_objective:.3f}.",
    f"Smallest gap: {design.gap:.1f} nm",
)

k0s, compiled = k0_range(900, 1400, 250), jax.jit(spectrum, static_argnums=2)
before = {name: parameter.value for name, parameter in start.items()}
curves = {"Before": compiled(before, k0s, lmax), "After": compiled(design.params, k0s, lmax)}
left, middle, right = panels(3)
jt.plot.geometry(cell(design.params, BAND[0], lmax), lattice=LATTICE, ax=left).set_title("The cell")
middle.axvspan(1000, 1200, color="0.92")
jt.plot.spectrum(k0s, curves, "Reflectance", ax=middle).set_title("The spectrum")
show_history(design, "Mean reflectance in the band", right)
save()
