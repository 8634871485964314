"""An absorber from one layer of weakly lossy spheres, designed by gradient ascent with optax."""

import jax
import numpy as np
import optax
from common import check, k0_range, panels, save, show_history, size

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize

LATTICE = jt.Lattice.square(850)
BAND = 2 * np.pi / np.linspace(1000, 1200, size(5, 2))


def centres(params):
    return params["positions"] @ np.eye(3)[:2]


def cell(params, k0, lmax):
    spheres = jax.vmap(lambda r: jt.TMatrix.sphere(lmax, k0, r, [12.25 + 0.8j, 1]))(params["radii"])
    return jt.TMatrix.cluster(spheres, centres(params))


def absorptance(params, k0, lmax):
    array = cell(params, k0, lmax).latticeinteraction.solve(LATTICE, [0, 0])
    layer = jt.SMatrices.from_array(array, jt.PlaneWaveBasisByComp.default([0, 0]))
    return layer.absorption(jt.plane_wave([0, 0], [1, 0, 0], k0=k0))


spectrum = jax.vmap(absorptance, (None, 0, None))
start = {
    "radii": Bounded([115, 120, 125, 130], 80, 200),
    "positions": Bounded([[-210, -210], [210, -200], [-200, 210], [210, 210]], -425, 425),
}
steps, lmax = size(150, 2), size(3, 1)
print("Compiling the solver and its gradient ...")
design = optimize(
    lambda params, lmax: spectrum(params, BAND, lmax).mean(),
    start,
    lmax=lmax,
    gaps=lambda params: gaps(params["radii"], centres(params), LATTICE),
    min_gap=50,
    maximize=True,
    steps=steps,
    optimizer=optax.adam(optax.cosine_decay_schedule(0.02, steps)),
    progress=True,
)
print(
    "Mean absorptance from 1000 to 1200 nm:",
    f"{design.history[0, 0]:.3f} before, {design.objective:.3f} after",
)
print(
    f"At lmax {design.refined_lmax}: {design.refined_objective:.3f}.",
    f"Smallest gap: {design.gap:.1f} nm",
)

k0s, compiled = k0_range(900, 1400, 250), jax.jit(spectrum, static_argnums=2)
before = {name: parameter.value for name, parameter in start.items()}
curves = {"Before": compiled(before, k0s, lmax), "After": compiled(design.params, k0s, lmax)}
shifted = design.params | {"positions": design.params["positions"] + np.array([300.0, 500.0])}
check("a shift of the whole array changes nothing", compiled(shifted, k0s, lmax), curves["After"])

left, middle, right = panels(3)
jt.plot.geometry(cell(design.params, BAND[0], lmax), lattice=LATTICE, ax=left).set_title("The cell")
middle.axvspan(1000, 1200, color="0.92")
jt.plot.spectrum(k0s, curves, "Absorptance", ax=middle).set_title("The spectrum")
show_history(design, "Mean absorptance in the band", right)
save()
