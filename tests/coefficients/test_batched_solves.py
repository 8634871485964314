import os
import re

import jax
import numpy as np
import pytest
from helpers import assert_close, run_python

from jaxtreams._coefficients import lapack_batches, solve


def systems(*batch, size=30, columns=19):
    random = np.random.default_rng(0)
    return [random.normal(size=(*batch, size, n, 2)) @ [1, 1j] for n in (size, columns)]


@pytest.mark.parametrize("size", [30, 96])
def test_a_solve_in_blocks_of_columns_is_the_same_solve(size):
    a, b = systems(3, size=size, columns=size - 11)
    x, pull = jax.vjp(lambda b: jax.jit(jax.vmap(solve))(a, b), b)
    assert_close([x, pull(b)[0]], [np.linalg.solve(a, b), np.linalg.solve(a.mT, b)], 1e-11)


@pytest.mark.parametrize(
    ("cores", "batch", "lanes"),
    [(1, (400,), 1), (8, (400,), 8), (64, (4,), 2), (8, (200, 2), 8), (8, (2, 200), 8)],
)
def test_lanes_follow_the_cores_and_the_work(monkeypatch, cores, batch, lanes):
    monkeypatch.setattr(lapack_batches, "usable_cores", lambda: cores)
    function = lapack_batches.one_at_a_time(lambda a: jax.lax.linalg.lu(a)[0])
    for _ in batch:
        function = jax.vmap(function)
    program = jax.jit(function).lower(systems(*batch)[0]).compile().as_text()
    assert len(re.findall(r"custom_call_target=\"lapack_zgetrf", program)) == lanes


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_only_the_cores_of_this_process_count():
    allowed = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {min(allowed)})
        assert lapack_batches.usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert lapack_batches.usable_cores() == max(len(allowed) // jax.local_device_count(), 1)


_WAKES = """
import glob, os, time
import jax, numpy as np
from jaxtreams._coefficients import solve

before = set(glob.glob("/proc/self/task/*"))
import scipy.linalg
threads = set(glob.glob("/proc/self/task/*")) - before

def wakes(function, size):
    a = np.random.default_rng(0).normal(size=(4, size, size)) + 0j
    function = jax.jit(jax.vmap(function))
    function(a, a).block_until_ready()
    time.sleep(1)
    slices = lambda: sum(int(open(t + "/schedstat").read().split()[2]) for t in threads)
    start = slices()
    function(a, a).block_until_ready()
    time.sleep(0.1)
    return slices() - start

print(wakes(jax.numpy.linalg.solve, 30), wakes(solve, 30), wakes(solve, 96))
"""


@pytest.mark.skipif(not os.path.exists("/proc/self/schedstat"), reason="needs Linux")
def test_small_solves_leave_the_blas_threads_asleep():
    output = run_python("-c", _WAKES, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"}).stdout
    plain, *ours = map(int, output.split())
    if not plain:
        pytest.skip("this BLAS has no threads that a plain solve wakes")
    assert ours == [0, 0]
