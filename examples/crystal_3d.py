"""The modes of a cubic crystal of spheres: where 1 − TC is singular."""

import numpy as np
from common import check, panels, save, size

import jaxtreams as jt


def smallest_singular_value(frequency, kx):
    sphere = jt.TMatrix.sphere(size(3, 1), 2 * np.pi * frequency, 0.3, [12.25, 1])
    system = sphere.latticeinteraction(jt.Lattice.cubic(1), [kx, 0, 0])
    return np.linalg.svd(system, compute_uv=False)[-1]


frequency, kx = np.meshgrid(
    np.linspace(0.02, 0.6, size(240, 3)), np.linspace(0.02, np.pi, size(60, 3))
)
filling = 4 / 3 * np.pi * 0.3**3 * (12.25 - 1) / (12.25 + 2)
index = np.sqrt((1 + 2 * filling) / (1 - filling))
# Besides the map, a fine scan across the lowest band at kx = 0.1.
indices = index * np.linspace(0.98, 1.02, 41)
points = np.append(frequency, 0.1 / (2 * np.pi * indices)), np.append(kx, np.full(41, 0.1))
values, scan = np.split(np.asarray(jt.sweep(smallest_singular_value, *points)), [kx.size])
values = values.reshape(kx.shape)
check("long waves see the index of Maxwell Garnett", indices[scan.argmin()], index, 2e-3)

ax = panels()
image = ax.pcolormesh(kx / np.pi, frequency, values, norm="log", cmap="magma", vmin=1e-3)
ax.figure.colorbar(image, label="Smallest singular value")
ax.set(xlabel="$k_x a / \\pi$", ylabel="Frequency $a / \\lambda$")
save("A cubic crystal of spheres of radius 0.3 a")
