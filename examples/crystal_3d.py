"""The modes of a cubic crystal of spheres: where 1 − TC is singular."""

import numpy as np
from common import panels, save, size

import jaxtreams as jt


def smallest_singular_value(frequency, kx):
    sphere = jt.TMatrix.sphere(size(3, 1), 2 * np.pi * frequency, 0.3, [12.25, 1])
    system = sphere.latticeinteraction(jt.Lattice.cubic(1), [kx, 0, 0])
    return np.linalg.svd(system, compute_uv=False)[-1]


frequency, kx = np.meshgrid(
    np.linspace(0.02, 0.6, size(240, 3)), np.linspace(0.02, np.pi, size(60, 3))
)
values = jt.sweep(smallest_singular_value, frequency.ravel(), kx.ravel()).reshape(kx.shape)

ax = panels()
image = ax.pcolormesh(kx / np.pi, frequency, values, norm="log", cmap="magma", vmin=1e-3)
ax.figure.colorbar(image, label="Smallest singular value")
ax.set(xlabel="$k_x a / \\pi$", ylabel="Frequency $a / \\lambda$")
save("A cubic crystal of spheres of radius 0.3 a")
