"""A solve is estimated before it starts, against the memory that the process really has."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scene_helpers import K633, ORIGIN, SILICA, solved

import jaxtreams as jt
from jaxtreams._couplings import layers
from jaxtreams._foundation import limits
from jaxtreams._layered import blocks
from jaxtreams.shapes import Cuboid, Cylinder, Sphere

WAVE = jt.sources.PlaneWave()


@pytest.fixture
def job_of_one_gib(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1024")
    limits.host_memory.cache_clear()
    yield
    limits.host_memory.cache_clear()


def scattered(count):
    random, places = np.random.default_rng(0), []
    while len(places) < count:
        place = random.uniform(130, 2370, 2)
        if all(np.hypot(*(place - other)) > 300 for other in places):
            places.append(place)
    return np.pad(places, [(0, 0), (0, 1)])


@pytest.mark.parametrize(
    ("particles", "lattice", "advice"),
    [
        (
            Cylinder(100, 600, 5.76, base=np.r_[scattered(12), scattered(12) + 800 * np.eye(3)[2]]),
            None,
            "side by side",
        ),
        (
            Cylinder(np.linspace(80, 100, 20), 600, 5.76, base=scattered(20)),
            2500,
            "fewer particles",
        ),
        (
            Sphere(100, 12, base=np.r_[scattered(30), scattered(30) + 300 * np.eye(3)[2]]),
            2500,
            "fewer",
        ),
    ],
)
def test_the_first_level_is_refused_within_the_limit_of_a_job(
    job_of_one_gib, particles, lattice, advice
):
    scene = jt.Scene([particles], SILICA, lattice and jt.Lattice.square(lattice))
    with pytest.raises(ValueError, match=f"may use only 1 GiB: .*{advice}"):
        scene.solve(K633, WAVE, rtol=1e-4)


def test_control_groups_of_both_versions_limit_the_memory(tmp_path):
    files = {
        "proc/self/cgroup": "0::/job/step\n4:memory:/old\n3:cpu:/other\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        "sys/fs/cgroup/job/memory.max": "2000\n",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "3000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(limits._group_limits(tmp_path)) == [2000, 3000]


@pytest.mark.parametrize(
    "scene",
    [
        jt.Scene([Cylinder(100, 300, 5.76, base=scattered(3))], SILICA),
        jt.Scene([Cylinder([90, 100], 300, 6, base=[ORIGIN, [260, 0, 0]])], SILICA, [520, 400]),
        jt.Scene([Sphere(100, 12, base=scattered(12))], SILICA),
    ],
    ids=["pillars", "cell", "spheres"],
)
def test_the_estimate_is_near_the_peak_of_a_solve(scene, monkeypatch):
    monkeypatch.setenv("JAXTREAMS_COMPILE", "never")
    tracemalloc.start()
    try:
        solution = solved(scene, K633, WAVE)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / 2 < solution._problem.bytes < 2.5 * peak


def test_the_spectra_of_a_flat_rod_are_taken_a_few_at_a_time(monkeypatch):
    monkeypatch.setenv("JAXTREAMS_COMPILE", "never")
    scene, results = jt.Scene([Cuboid(300, 100, 50, 11.8, base=ORIGIN)], SILICA), []
    for entries in 2**26, 2**16:
        monkeypatch.setattr(blocks, "_LARGEST_SPECTRUM", entries)
        tracemalloc.start()
        try:
            extinction = solved(scene, 2 * np.pi / 3000, WAVE).xs_ext
            results.append((extinction, tracemalloc.get_traced_memory()[1]))
        finally:
            tracemalloc.stop()
    (whole, large), (chunked, small) = results
    assert_allclose(chunked, whole, 1e-10)
    assert small < large / 3


def test_the_spectra_of_two_fins_are_taken_a_few_at_a_time(monkeypatch):
    monkeypatch.setenv("JAXTREAMS_COMPILE", "never")
    fins = Cuboid(200, 60, 50, 4, base=[ORIGIN, [270, 0, 0]], angle=[0, 0.3])
    results = []
    for entries in 2**40, 2**21:
        monkeypatch.setattr(layers, "_LARGEST_SPECTRA", entries)
        tracemalloc.start()
        try:
            solution = solved(jt.Scene([fins], SILICA), K633, WAVE, 1e-2)
            peak = tracemalloc.get_traced_memory()[1]
            results.append((solution.xs_ext, peak, solution._problem.bytes))
        finally:
            tracemalloc.stop()
    (whole, *large), (chunked, *small) = results
    assert_allclose(chunked, whole, 1e-10)
    # The inner problem of a fin makes up the rest of the peak.
    assert small[0] < 0.8 * large[0] and small[1] < 0.8 * large[1]
