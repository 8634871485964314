"""One small calculation of each kind, as a function of a number near 1.5."""

import numpy as np

import jaxtreams as jt


def sphere(x):
    return jt.TMatrix.sphere(1, x, 0.3, [jt.materials.Drude(3, 0.1)(x), 1])


def dimer(x):
    return jt.TMatrix.cluster([sphere(x)] * 2, [[0, 0, 0], [x, 0, 0]])


def rod(x):
    return jt.TMatrixC.cylinder(0.1, 1, x, 0.3, [4, 1])


def metasurface(x):
    ports = jt.PlaneWaveBasisByComp.from_orders([0, 0], [x, x], [(0, 0), (0, 1)])
    array = jt.SMatrices.from_array(sphere(x).latticeinteraction.solve([x, x], [0, 0]), ports)
    return (
        jt.SMatrices.slab(x, ports, x, [1, 2, 1])
        .add(jt.SMatrices.propagation([0, 0, 0.4], ports, x, 1))
        .add(array)
        .tr(jt.plane_wave([0, 0], 1, basis=ports))[0]
    )


WAVE = jt.plane_wave([0, 0, 1], 1)
PIPELINES = {
    "cluster": lambda x: dimer(x).interaction.solve().rotate(x, x).xs(WAVE)[0],
    "iterative, near and far field": lambda x: (
        (w := dimer(x).interaction.scatter(WAVE, "iterative")).efield([1, 1, 1])
        + jt.directivity(w, [0, 0, 1])
    ),
    "metasurface": metasurface,
    "chain": lambda x: sphere(x).latticeinteraction(x, 0.1).array,
    "crystal": lambda x: np.linalg.svd(
        sphere(x).latticeinteraction([x, x, x], [0, 0, x / 2]), compute_uv=False
    ),
    "grating": lambda x: rod(x).latticeinteraction.solve(x, 0.1).array,
    "crystal of cylinders": lambda x: rod(x).latticeinteraction([x, x], [0, x]).array,
    "spheroid": lambda x: jt.TMatrix.spheroid(1, x, 0.3, 0.4, [4, 1]).chi,
    "interior": lambda x: jt.interior_field(jt.spherical_wave(1, 0, 1, k0=x), 1, [4, 1], [0, 0, 0]),
    "resonance": lambda x: jt.find_resonance(lambda k0: np.linalg.inv(x * sphere(k0)), 1.0).k0,
    "sweep": lambda x: jt.sweep(lambda k0: sphere(k0).xs_ext_avg, x * np.ones(5), batch_size=2),
}
