"""Four achiral spheres in a cell that transmits one helicity and reflects the other."""

import jax
import numpy as np
from common import check, confirm, k0_range, panels, save, show_history, size

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize

K0, PITCHES = 2 * np.pi / 1000, [750, 750]


def cell(library, params, lmax, k0=K0):
    spheres = [library.TMatrix.sphere(lmax, k0, r, [12.25, 1]) for r in params["radii"]]
    return library.TMatrix.cluster(spheres, params["positions"])


def transmissions(library, params, lmax, k0=K0):
    """Of negative and positive helicity. `library` is jaxtreams or treams."""
    array = cell(library, params, lmax, k0).latticeinteraction.solve(
        library.Lattice(PITCHES), [0, 0]
    )
    ports = library.PlaneWaveBasisByComp.default([0, 0])
    layer = library.SMatrices.from_array(array, ports)
    return [
        layer.tr(library.plane_wave([0, 0], pol, k0=k0, basis=ports, material=1))[0]
        for pol in (0, 1)
    ]


def contrast(library, params, lmax):
    negative, positive = transmissions(library, params, lmax)
    return positive - negative


positions = [[-180, -180, -150], [180, -180, -50], [180, 180, 50], [-180, 180, 150]]
design = optimize(
    lambda params, lmax: contrast(jt, params, lmax),
    {"radii": Bounded(np.full(4, 135), 90, 170), "positions": Bounded(positions, -375, 375)},
    lmax=size(3, 1),
    gaps=lambda params: gaps(params["radii"], params["positions"], PITCHES),
    min_gap=60,
    maximize=True,
    steps=size(250, 2),
    starts=size(4, 2),
)
best = jax.device_get(design.params)
confirm(design, "T₊ − T₋", lambda treams, lmax: contrast(treams, best, lmax))

k0s = k0_range(920, 1080, 200)


@jax.jit
def spectrum(params):
    return jax.vmap(lambda k0: transmissions(jt, params, size(3, 1), k0))(k0s)


negative, positive = spectrum(best)
mirrored = spectrum(best | {"positions": best["positions"] * [-1, 1, 1]})
check("the mirror image swaps the helicities", mirrored, [positive, negative], atol=1e-9)

left, middle, right = panels(3)
jt.plot.geometry(cell(jt, best, 1), lattice=PITCHES, ax=left)
jt.plot.spectrum(k0s, {"Helicity −": negative, "Helicity +": positive}, "Transmittance", ax=middle)
show_history(design, "$T_+ - T_-$", right)
save(f"A chiral metasurface of spheres: a difference of {design.refined_objective:.3f}")
