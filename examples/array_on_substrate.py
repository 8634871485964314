"""Gold spheres above glass: transmission, reflection and absorption."""

import numpy as np
from common import check, k0_range, panels, save, size

import jaxtreams as jt

lattice, gold, glass = jt.Lattice.square(400), jt.materials.named("Au"), jt.materials.named("SiO2")


def powers(k0):
    ports = jt.PlaneWaveBasisByComp.diffr_orders([0, 0], lattice, size(0.08, 0.02))
    array = jt.TMatrix.sphere(3, k0, 70, [gold(k0), 1]).latticeinteraction.solve(lattice, [0, 0])
    stack = jt.SMatrices.stack(
        [
            jt.SMatrices.interface(ports, k0, [glass(k0), 1]),
            jt.SMatrices.propagation([0, 0, 80], ports, k0),
            jt.SMatrices.from_array(array, ports),
        ]
    )
    return [stack.tr(jt.plane_wave([0, 0], 1, basis=ports, modetype=way)) for way in ("down", "up")]


k0s = k0_range(420, 800, 250)
(t, r), (upwards, _) = jt.sweep(powers, k0s)
plain = k0s < 2 * np.pi / 600
check("without diffraction, as much passes upwards as downwards", upwards[plain], t[plain])

jt.plot.spectrum(
    k0s,
    {"Transmitted": t, "Reflected": r, "Absorbed": 1 - t - r},
    "Share of the power",
    ax=panels(),
)
save("Gold spheres 10 nm above glass, pitch 400 nm")
