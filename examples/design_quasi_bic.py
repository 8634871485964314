"""Two unequal spheres in a cell: a quasi-BIC, tuned by the gradient of its pole."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from common import QUICK, check, panels, save, show_history, size, with_treams
from scipy.optimize import curve_fit

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize

WAVELENGTH, Q = 1550, 2000
PITCHES, POSITIONS = [1260, 740], [[-315, 0, 0], [315, 0, 0]]


def radii(params):
    return params["radius"] * (1 + np.array([-1, 1]) * params["asymmetry"])


def cell(library, params, lmax, k0):
    spheres = [library.TMatrix.sphere(lmax, k0, r, [12.25, 1]) for r in radii(params)]
    return library.TMatrix.cluster(spheres, POSITIONS)


def pole(params, lmax):
    """The mode of opposite electric dipoles, which is dark while the spheres are equal."""

    def system(k0):
        return cell(jt, params, lmax, k0).latticeinteraction(PITCHES, [0, 0])

    return jt.find_resonance(system, 0.877 / params["radius"])


def mismatch(params, lmax):
    mode = pole(params, lmax)
    return (50 * jnp.log(mode.k0.real * WAVELENGTH / (2 * np.pi))) ** 2 + jnp.log(mode.q / Q) ** 2


def transmission(library, params, lmax, k0):
    array = cell(library, params, lmax, k0).latticeinteraction.solve(
        library.Lattice(PITCHES), [0, 0]
    )
    ports = library.PlaneWaveBasisByComp.default([0, 0])
    wave = library.plane_wave([0, 0], [0, 1, 0], k0=k0, basis=ports, material=1, poltype="helicity")
    return library.SMatrices.from_array(array, ports).tr(wave)[0]


def fano(x, centre, width, a, b, c, d):
    return a + d * x + (b + c * (x - centre)) / ((x - centre) ** 2 + width**2)


lmax = size(3, 2)
design = optimize(
    mismatch,
    {"radius": Bounded(212, 208, 222), "asymmetry": Bounded(0.01, 0.002, 0.03)},
    lmax=lmax,
    gaps=lambda params: gaps(radii(params), POSITIONS, PITCHES),
    steps=size(150, 2),
)
best = jax.device_get(design.params)
compiled = jax.jit(partial(pole, lmax=lmax))
mode = compiled(best)
print(
    f"Radii {radii(best).round(2)} nm:",
    f"pole at {2 * np.pi / mode.k0.real:.2f} nm with Q = {mode.q:.0f}",
)
print(
    f"Mismatch {design.objective:.1e},",
    f"and {design.refined_objective:.1e} at lmax {design.refined_lmax}",
)

offsets, centre, half_width = (
    np.linspace(-6, 6, size(121, 13)),
    float(mode.k0.real),
    -float(mode.k0.imag),
)
k0s, every = centre + half_width * offsets, slice(None, None, size(6, 1))
left, middle, right = panels(3)
jt.plot.spectrum(
    k0s, {"jaxtreams": jt.sweep(lambda k0: transmission(jt, best, lmax, k0), k0s)}, ax=middle
)
theirs = with_treams(lambda treams: [transmission(treams, best, lmax, k0) for k0 in k0s[every]])
if theirs is not None and not QUICK:
    shift, width = curve_fit(fano, offsets[every], theirs, [0, 1, 0.5, 0, 0, 0])[0][:2]
    print(
        f"The line in treams lies at {2 * np.pi / (centre + shift * half_width):.2f} nm,",
        f"with Q = {mode.q / abs(width):.0f}",
    )
    jt.plot.spectrum(k0s[every], {"treams": theirs}, ax=middle, linestyle="", marker="o")
middle.set_ylabel("Transmittance")
alphas = np.geomspace(0.001, 0.03, 9)
qs = np.array([compiled(best | {"asymmetry": np.asarray(a)}).q for a in alphas])
check("Q grows as 1 / α² towards symmetry", qs[0] * alphas[0] ** 2, qs[1] * alphas[1] ** 2, 2e-2)
left.loglog(alphas, qs, "o", label="Poles")
left.loglog(alphas, mode.q * (best["asymmetry"] / alphas) ** 2, label="1 / α²")
left.set(xlabel="Asymmetry α", ylabel="Q")
left.legend(frameon=False)
show_history(design, "Mismatch", right)
right.set_yscale("log")
save(f"A quasi-BIC at {WAVELENGTH} nm with Q = {Q}")
