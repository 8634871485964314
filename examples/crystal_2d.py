"""The modes of a square crystal of rods: where 1 − TC is singular."""

import numpy as np
from common import check, panels, save, size

import jaxtreams as jt


def smallest_singular_value(frequency, kx):
    rod = jt.TMatrixC.cylinder(0, size(3, 1), 2 * np.pi * frequency, 0.2, [8.9, 1], "parity")
    system = rod.latticeinteraction(jt.Lattice.square(1), [kx, 0])
    electric = rod.basis.pol == 1
    return np.linalg.svd(system[electric][:, electric], compute_uv=False)[-1]


frequency, kx = np.meshgrid(
    np.linspace(0.02, 0.8, size(240, 3)), np.linspace(0.02, np.pi, size(60, 3))
)
index = np.sqrt(1 + np.pi * 0.2**2 * (8.9 - 1))
# Besides the map, a fine scan across the lowest band at kx = 0.1.
indices = index * np.linspace(0.98, 1.02, 41)
points = np.append(frequency, 0.1 / (2 * np.pi * indices)), np.append(kx, np.full(41, 0.1))
values, scan = np.split(np.asarray(jt.sweep(smallest_singular_value, *points)), [kx.size])
values = values.reshape(kx.shape)
check("long waves see the mean permittivity", indices[scan.argmin()], index, 2e-3)

ax = panels()
image = ax.pcolormesh(kx / np.pi, frequency, values, norm="log", cmap="magma", vmin=1e-3)
ax.figure.colorbar(image, label="Smallest singular value")
ax.set(xlabel="$k_x a / \\pi$", ylabel="Frequency $a / \\lambda$")
save("A square crystal of rods, with E along them")
