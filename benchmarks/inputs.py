"""The numbers that define the workloads, and their check values. Lengths are in nm."""

from pathlib import Path

import numpy as np


def _k0(shortest, longest, count):
    return 2 * np.pi / np.linspace(shortest, longest, count)


SPHERE_K0 = _k0(300, 700, 1000)
SPHERE_RADII = np.array([60.0, 75.0])
SPHERE_EPSILONS = np.array([16 + 0.5j, 2.25, 1])
METASURFACE_K0 = _k0(360, 600, 200)
CELL_K0 = _k0(950, 1100, 8)
CELL_RADII = np.array([60.0, 70, 80, 65, 75])
_ANGLES = 2 * np.pi * np.arange(5) / 5
CELL_POSITIONS = np.stack(
    [170 * np.cos(_ANGLES), 170 * np.sin(_ANGLES), 20 * np.cos(2 * _ANGLES + 0.3)], -1
)
CLUSTER_K0 = 2 * np.pi / 700
CRYSTAL_K0 = 2 * np.pi * np.linspace(0.05, 0.95, 200)


FILE = Path(__file__).parents[2] / "shared/data/tmatrix/smarties.tmat.h5"
"""A published T-matrix, which is not part of this project. Without it, its workload is skipped."""


def cluster(shape=(3, 3, 3), spacing=220, radius=75, spread=15):
    """Radii and positions of spheres on a jittered grid."""
    count = np.prod(shape)
    jitter = 15 * np.sin(1.7 * np.arange(3 * count)).reshape(count, 3)
    positions = spacing * np.indices(shape).reshape(3, count).T + jitter
    return radius + spread * np.cos(0.9 * np.arange(count)), positions


def large_cluster(shape=(10, 10, 10)):
    return cluster(shape, 300, 60, 12)


def grid(side=100):
    x, y = np.meshgrid(*[np.linspace(-500, 900, side)] * 2, indexing="ij")
    return np.stack([x, y, np.full_like(x, 700)], -1)


def _spectrum(values):
    return values[0], values.mean()


def _gradient(values):
    return values[1], np.linalg.norm(values[1:])


CHECKS = {
    "sphere": (_spectrum, (28389.944690951, 44516.941190937)),
    "metasurface": (_spectrum, (0.923445529416, 0.896140975408)),
    "cell": (_spectrum, (0.967042459541, 0.974993782317)),
    "cell_gradient": (_gradient, (-2.45986087e-4, 9.24646986e-4)),
    "cluster": (float, 1289135.1366686),
    "cluster_gradient": (_gradient, (-4200.2657320, 38231.410708)),
    "field": (np.linalg.norm, 60.140222595),
    "crystal": (_spectrum, (0.00103050738234, 0.106537089919)),
    "large_cluster": (float, 5967151.04),
    "file": (lambda t: t[::100], (0.9061366548, 0.5901014114, 0.9934229993)),
}
"""For each workload, how to summarise its result, and the right summary."""
