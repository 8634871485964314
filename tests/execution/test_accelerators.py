"""Programs for a GPU are wide, and right. Neither check needs one."""

import importlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import ROOT, assert_close, assert_runs_on_a_gpu
from lowering import for_cuda, sequential_steps, slow_operations
from pipelines import PIPELINES
from scene_helpers import K700, SILICA, level_of, solved_with
from scene_pipelines import NORMAL, SCENES

import jaxtreams as jt
from jaxtreams._foundation import limits
from jaxtreams._foundation.width import as_accelerator

pytestmark = pytest.mark.slow

ALL = PIPELINES | SCENES
AMPLE = 2**50


def long_but(names, *quick):
    return [pytest.param(x, marks=[pytest.mark.long] * (x not in quick)) for x in names]


def with_slope(name):
    if name in SCENES:
        SCENES[name].resolution()
    return jax.value_and_grad(lambda x: jnp.real(ALL[name](x)).sum())


def steps_for_cuda(function, *args):
    lowered = for_cuda(function, *args)
    assert all(x.startswith("cu") for x in assert_runs_on_a_gpu(lowered.as_text()))
    assert not slow_operations(lowered)
    return sequential_steps(lowered)


def test_the_checks_see_loops_scatters_and_rounded_products():
    def bad(x, places):
        x = jax.lax.map(lambda row: row.astype(np.float32) @ row.astype(np.float32), x)
        return jnp.zeros(len(x), complex).at[places].set(x)

    few, many = (for_cuda(bad, np.ones((n, 4)), np.arange(n)) for n in (10, 1000))
    assert sequential_steps(many) > 50 * sequential_steps(few)
    assert sorted(x.split()[0] for x in slow_operations(few)) == ["product", "scatter"]


@pytest.mark.parametrize("name", long_but(ALL, "pillars"))
def test_a_thousand_gradients_take_as_many_steps_as_two(name):
    batch = jax.vmap(with_slope(name))
    with as_accelerator(AMPLE):
        few, many = (steps_for_cuda(batch, np.full(count, 1.5)) for count in (2, 1000))
    assert many < 1.05 * few


@pytest.mark.parametrize("name", [x for x in SCENES if x != "pillars"])
def test_gradients_of_scenes_hold_nothing_that_is_slow_on_a_gpu(name):
    assert steps_for_cuda(with_slope(name), 1.5) < 1e6


@pytest.mark.long
def test_the_steps_of_a_lens_grow_with_its_rows_and_not_with_its_pillars():
    def steps(side):
        sites = 350.0 * np.indices((side, side, 1)).reshape(3, -1).T
        radii = np.linspace(50, 100, side**2)

        def scene(radii):
            return jt.Scene([jt.shapes.Cylinder(radii, 200, 6, base=sites)], SILICA)

        resolution = level_of(scene(radii), K700, NORMAL, 0.1)

        def intensity(radii):
            solution = solved_with(resolution, scene(radii), K700, NORMAL, "fast")
            return (abs(solution.efield([0, 0, 3000])) ** 2).sum()

        return steps_for_cuda(jax.value_and_grad(intensity), radii)

    with as_accelerator(AMPLE):
        assert steps(40) < 2 * steps(10)


@pytest.mark.long
@pytest.mark.parametrize("name", ALL)
def test_the_wide_program_gives_the_values_of_plain_calls(name):
    xs, function = np.array([1.48, 1.5, 1.52]), with_slope(name)
    expected = np.array([function(x) for x in xs]).T
    with as_accelerator(2**28):
        results = jax.jit(jax.vmap(function))(xs)
    # On a grid the preconditioner rounds in single precision.
    assert_close(list(results), list(expected), 1e-5 if "grid" in name else 1e-9, 1e-13)


@pytest.mark.parametrize(
    "name", long_but(["metasurface", "pillar_library", "metagrating"], "pillar_library")
)
def test_the_script_for_gpus_finds_the_stored_values_on_a_cpu(name, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    importlib.import_module("gpu").main([name])
    *_, from_stored, from_narrow, _ = capsys.readouterr().out.split("|")
    assert float(from_stored) < 1e-3 and float(from_narrow) < 1e-8


@pytest.mark.long
def test_all_metagratings_take_as_many_steps_as_two(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    batch = importlib.import_module("gpu").metagrating(False)
    few, many = (steps_for_cuda(jax.vmap(batch.function), batch.points[:n]) for n in (2, 64))
    assert many < 1.05 * few


def test_guards_and_sweeps_go_by_the_memory_of_the_device(monkeypatch):
    class Card:
        platform = "gpu"

        def memory_stats(self):
            return {"bytes_limit": 2**30}

    def batch_size(count):
        sizes = []
        monkeypatch.setattr(sweep, "Compiled", lambda *x: sizes.append(x[2]) or compiled(*x))
        assert_close(jt.sweep(lambda x: (x + np.ones(1000)).sum(), np.zeros(count))[-1], 1000)
        return sizes[0]

    sweep = importlib.import_module("jaxtreams._workflows.sweep")
    compiled = sweep.Compiled
    assert batch_size(3000) <= 256
    with as_accelerator(2**30):
        assert batch_size(3000) == 3000
    with as_accelerator(2**24):
        assert 256 < batch_size(3000) < 2**24 / 8000
    monkeypatch.setattr(limits, "device_in_use", Card)
    with pytest.raises(ValueError, match="may use only 1 GiB"):
        limits.require_matrix(10_000, 10_000)
