"""The modes of a square crystal of rods: where 1 − TC is singular."""

import numpy as np
from common import panels, save, size

import jaxtreams as jt


def smallest_singular_value(frequency, kx):
    rod = jt.TMatrixC.cylinder(0, size(3, 1), 2 * np.pi * frequency, 0.2, [8.9, 1], "parity")
    system = rod.latticeinteraction(jt.Lattice.square(1), [kx, 0])
    electric = rod.basis.pol == 1
    return np.linalg.svd(system[electric][:, electric], compute_uv=False)[-1]


frequency, kx = np.meshgrid(
    np.linspace(0.02, 0.8, size(240, 3)), np.linspace(0.02, np.pi, size(60, 3))
)
values = jt.sweep(smallest_singular_value, frequency.ravel(), kx.ravel()).reshape(kx.shape)

ax = panels()
image = ax.pcolormesh(kx / np.pi, frequency, values, norm="log", cmap="magma", vmin=1e-3)
ax.figure.colorbar(image, label="Smallest singular value")
ax.set(xlabel="$k_x a / \\pi$", ylabel="Frequency $a / \\lambda$")
save("A square crystal of rods, with E along them")
