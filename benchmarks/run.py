"""Time the workloads beside treams and treams-rs: `python benchmarks/run.py [workload ...]`.

JAX takes a GPU if it finds one. Every result is checked before anything is timed.
"""

import importlib.metadata
import platform
import sys
import warnings
from functools import partial

import inputs
import jax
import jax.numpy as jnp
import measure
import numpy as np
import ours
import scripts

FLOORS = {
    "metasurface": [("solve", 200, 30, 30)] + 4 * [("solve", 200, 18, 18)],
    "file": [("solve", 201, 30, 26), ("solve", 201, 26, 26)],
    "cell": [("solve", 8, 150, 150)],
    "cluster": [("solve", 1, 810, 1)],
    "crystal": [("svd", 200, 30, 0)],
}
"""The bare linear algebra of a workload: (kind, matrices, size, right-hand sides)."""


def floor(name):
    total, random = 0, np.random.default_rng(0)
    for kind, count, size, columns in FLOORS.get(name, ()):
        a = jnp.asarray(random.normal(size=(count, size, size, 2)) @ [1, 1j])
        if kind == "solve":
            run = partial(jax.jit(jnp.linalg.solve), a, a[..., :columns] + 1)
        else:
            run = partial(jax.jit(partial(jnp.linalg.svd, compute_uv=False)), a)
        total += measure.best(run, 0.5)
    return total or None


def require_agreement(result, other, what):
    np.testing.assert_allclose(result, other, 1e-8, 1e-8 * np.abs(other).max(), err_msg=what)


def treams_time(name, result):
    """The time of treams for all points, scaled up from a part of them."""
    if name not in (*scripts.POINTS, "file"):
        return None
    import treams.io

    warnings.filterwarnings("ignore", module="treams")

    is_file, script = name == "file", getattr(scripts, name)
    points = treams.io.load_hdf5(str(inputs.FILE))[::10] if is_file else scripts.POINTS[name]

    def run():
        return [script(treams, k0) for k0 in points]

    step = round(result.size / len(points))
    require_agreement(result.ravel()[::step], run(), "treams")
    return measure.best(run) * result.size / len(points)


def compare(name):
    function, args = getattr(ours, name)()
    run = partial(jax.jit(function), *jax.device_put(args))
    first, result = measure.once(run)
    memory = measure.peak_gib()
    summary, expected = inputs.CHECKS[name]
    np.testing.assert_allclose(summary(result), expected, 1e-8, err_msg="the check value")

    import peer_treams_rs

    routes = getattr(peer_treams_rs, name)()
    for route, peer in routes.items():
        require_agreement(result, peer(), f"treams-rs, by {route}")
    slow = treams_time(name, result)
    quickest, route = min((measure.best(peer), route) for route, peer in routes.items())
    return measure.best(run), quickest, slow, floor(name), first, memory, route


def main(names):
    packages = "jax", "treams", "treams-rs"
    print(*(f"{name} {importlib.metadata.version(name)}," for name in packages), end=" ")
    print(f"Python {platform.python_version()}, {measure.cores()} cores, on {jax.devices()[0]}")
    peers = "treams-rs", "ratio", "treams"
    measure.table(
        "workload", "jaxtreams", *peers, "floor", "first call", "memory", "route of treams-rs"
    )
    for name in names or [x for x in inputs.CHECKS if x != "file" or inputs.FILE.exists()]:
        warm, peer, *others, memory, route = measure.in_fresh_process(
            compare, name, XLA_PYTHON_CLIENT_PREALLOCATE="false"
        )
        times = map(measure.duration, (warm, peer))
        others = map(measure.duration, others)
        ratio, memory = f"{peer / warm:.3g}×", f"{memory:.2f} GiB"
        measure.row(name.replace("_", " "), *times, ratio, *others, memory, f"`{route}`")


if __name__ == "__main__":
    main(sys.argv[1:])
