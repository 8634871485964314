"""How the time, the first call and the memory grow with the size of a problem.

`python benchmarks/growth.py huge` runs the two cases that take minutes.
"""

import sys
from functools import partial

import inputs
import jax
import measure
import numpy as np
import ours

import jaxtreams as jt


def spectrum(count, lmax=3):
    k0s = 2 * np.pi / np.linspace(360, 600, count)
    return jax.vmap(partial(ours.metasurface_point, lmax=lmax)), (k0s,)


def spectrum_gradient(count):
    function, args = spectrum(count)
    return jax.grad(lambda k0s: function(k0s).mean()), args


def field_gradient(side):
    function, args = ours.field(side)
    return jax.grad(lambda points: (abs(function(points)) ** 2).sum()), args


def cluster(*shape):
    return ours.extinction, (inputs.CLUSTER_K0, *inputs.cluster(shape))


def large_cluster(*shape):
    return ours.large_extinction, (inputs.CLUSTER_K0, *inputs.large_cluster(shape))


def large_gradient(*shape):
    return ours.flat_gradient(ours.large_extinction), large_cluster(*shape)[1]


CASES = {
    "metasurface, 200 frequencies": lambda: spectrum(200),
    "metasurface, 200 frequencies, gradient by each": lambda: spectrum_gradient(200),
    "metasurface, 2,000 frequencies": lambda: spectrum(2000),
    "metasurface, 20 frequencies, lmax 3": lambda: spectrum(20),
    "metasurface, 20 frequencies, lmax 6": lambda: spectrum(20, 6),
    "metasurface, 20 frequencies, lmax 10": lambda: spectrum(20, 10),
    "metasurface, 20 frequencies, lmax 12": lambda: spectrum(20, 12),
    "cluster, 9 spheres": lambda: cluster(3, 3, 1),
    "cluster, 90 spheres": lambda: cluster(3, 3, 10),
    "large cluster, 100 spheres": lambda: large_cluster(5, 5, 4),
    "large cluster, 1,000 spheres": lambda: large_cluster(10, 10, 10),
    "large cluster, 1,000 spheres, with gradient": lambda: large_gradient(10, 10, 10),
    "field, 10,000 points": lambda: ours.field(100),
    "field, 10,000 points, gradient by each": lambda: field_gradient(100),
    "field, 99,856 points": lambda: ours.field(316),
}


def timed(name):
    function, args = CASES[name]()
    run = partial(jax.jit(function), *jax.device_put(args))
    first, result = measure.once(run)
    assert np.isfinite(result).all()
    return measure.best(run), first, measure.peak_gib()


def many_spheres():
    function, args = large_gradient(10, 15, 20)
    seconds, result = measure.once(lambda: jax.jit(function)(*args))
    assert np.isfinite(result).all()
    return None, seconds, measure.peak_gib()


def many_points():
    k0s = 2 * np.pi / np.linspace(360, 600, 100_000)
    seconds, result = measure.once(lambda: jt.sweep(ours.metasurface_point, k0s))
    np.testing.assert_allclose(result[0], inputs.CHECKS["metasurface"][1][0], 1e-8)
    assert np.all((result > 0) & (result < 1))
    return None, seconds, measure.peak_gib()


def main(huge):
    runs = {name: (timed, name) for name in CASES}
    if huge:
        runs = {
            "large cluster, 3,000 spheres, with gradient": (many_spheres,),
            "sweep of the metasurface, 100,000 frequencies": (many_points,),
        }
    measure.table("case", "warm", "first call", "memory")
    for name, call in runs.items():
        *times, memory = measure.in_fresh_process(*call)
        measure.row(name, *map(measure.duration, times), f"{memory:.2f} GiB")


if __name__ == "__main__":
    main("huge" in sys.argv)
