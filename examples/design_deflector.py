"""A cell of four spheres that sends normally incident light into one diffraction order."""

import jax
import numpy as np
from common import check, confirm, grid, panels, save, show_history, size

import jaxtreams as jt
from jaxtreams.design import Bounded, gaps, optimize

K0, PITCHES = 2 * np.pi / 1000, [1400, 550]
PORTS = [[2 * np.pi * n / PITCHES[0], 0] for n in (0, 1, -1)]


def cell(library, params, lmax, k0=K0):
    spheres = [library.TMatrix.sphere(lmax, k0, r, [12.25, 1]) for r in params["radii"]]
    return library.TMatrix.cluster(spheres, params["positions"])


def efficiency(library, params, lmax):
    """The power in the first transmitted order. `library` is jaxtreams or treams."""
    array = cell(library, params, lmax).latticeinteraction.solve(library.Lattice(PITCHES), [0, 0])
    ports = library.PlaneWaveBasisByComp.default(PORTS)
    wave = library.plane_wave(
        [0, 0], [0, 1, 0], k0=K0, basis=ports, material=1, modetype="up", poltype="helicity"
    )
    up = library.SMatrices.from_array(array, ports).illuminate(wave)[0]
    return (abs(up[2]) ** 2 + abs(up[3]) ** 2) * np.sqrt(1 - (PORTS[1][0] / K0) ** 2)


positions = [[x, 0, 0] for x in (-525, -175, 175, 525)]
limits = np.array([700, 275, 400])
design = optimize(
    lambda params, lmax: efficiency(jt, params, lmax),
    {
        "radii": Bounded([100, 115, 130, 145], 70, 180),
        "positions": Bounded(positions, -limits, limits),
    },
    lmax=size(3, 1),
    gaps=lambda params: gaps(params["radii"], params["positions"], PITCHES),
    min_gap=50,
    maximize=True,
    steps=size(250, 2),
    starts=size(6, 2),
)
best = jax.device_get(design.params)
confirm(design, "Power in order +1", lambda treams, lmax: efficiency(treams, best, lmax))

array = cell(jt, best, size(3, 1)).latticeinteraction.solve(PITCHES, [0, 0])
wave = jt.plane_wave([0, 0, 1], [0, 1, 0], k0=K0, material=1)
ports = jt.PlaneWaveBasisByComp.default(PORTS)
t, r = jt.SMatrices.from_array(array, ports).tr(jt.plane_wave([0, 0], 1, k0=K0, basis=ports))
check("the three orders carry all the power", t + r, 1)
points = grid("xz", (-1400, 1400), (-1500, 1500), count=90)
field = wave.efield(points) + (array @ wave.expand(array.basis)).efield(points, periodic=True)

left, middle, right = panels(3)
jt.plot.geometry(array, "xz", ax=left).set(xlim=(-1400, 1400), ylim=(-1500, 1500))
jt.plot.field_map(
    points, field[..., 1].real, array, "Re $E_y$ at y = 0", vmin=-2, vmax=2, ax=middle
)
show_history(design, "Power in order +1", right)
save(f"A beam deflector: {design.refined_objective:.1%} into one order")
