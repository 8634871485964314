"""The bands of a cubic crystal of spheres, from the S-matrix of one layer."""

import numpy as np
from common import check, panels, save, size

import jaxtreams as jt

lattice = jt.Lattice.square(1)


def bloch_numbers(k0):
    ports = jt.PlaneWaveBasisByComp.diffr_orders([0, 0], lattice, size(15, 7))
    array = jt.TMatrix.sphere(3, k0, 0.3, [12.25, 1]).latticeinteraction.solve(lattice, [0, 0])
    half = jt.SMatrices.propagation([0, 0, 0.5], ports, k0)
    return jt.SMatrices.stack([half, jt.SMatrices.from_array(array, ports), half]).bands_kz(1)[0]


k0s = 2 * np.pi * np.linspace(0.01, 0.6, size(500, 4))
kzs = jt.sweep(bloch_numbers, k0s)
filling = 4 / 3 * np.pi * 0.3**3 * (12.25 - 1) / (12.25 + 2)
index = np.sqrt((1 + 2 * filling) / (1 - filling))
check("long waves see the index of Maxwell Garnett", np.nanmin(abs(kzs[0])) / k0s[0], index, 2e-3)

jt.plot.bands(k0s, kzs, 1, ax=panels())
save("A cubic crystal of spheres of radius 0.3 a")
