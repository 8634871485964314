"""Small work runs in NumPy. Work that is large or that repeats is compiled by itself."""

import json
import logging
import os
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from helpers import assert_close, run_python

import jaxtreams as jt
from jaxtreams._execution import jnp, kernel, lax, meter


@pytest.fixture
def reasons(monkeypatch, caplog):
    """Why kernels have been compiled so far."""
    monkeypatch.delenv("JAXTREAMS_COMPILE", raising=False)
    caplog.set_level(logging.INFO, "jaxtreams")
    return lambda: [x.partition("because ")[2] for x in caplog.messages if "compiling" in x]


def test_a_kernel_is_compiled_once_its_runs_have_cost_as_much(reasons):
    wave, x = kernel(lambda x: jnp.sin(x) * x), np.linspace(0, 1, 1000)
    for _ in range(10):
        first = wave(x)
    assert reasons() == []
    for _ in range(2000):
        last = wave(x)
    assert reasons() == ["it is called often"]
    assert_close([first, last], [np.sin(x) * x] * 2, 1e-15)


def test_a_plain_loop_over_a_scene_keeps_its_values_when_it_is_compiled(reasons, monkeypatch):
    monkeypatch.setattr(meter, "COMPILING", 10 * meter.OPERATION)
    monkeypatch.setattr(meter, "SMALLEST_PROGRAM", 0)
    film = jt.Scene([], jt.Layers([2, 3, 4, 5, 1], [10, 20, 30]), jt.Lattice.square(110))
    values = [film.solve(0.0101, jt.sources.PlaneWave(0.2)).reflection for _ in range(20)]
    assert "it is called often" in reasons()
    assert_close(values[-1], values[0], 1e-13)


def test_a_long_loop_is_compiled_after_its_first_pass(reasons):
    passes = []

    def step(i, total):
        passes.append(i)
        return total + 1 / (i + 1) ** 2

    total = kernel(lambda start: lax.fori_loop(0, 10**7, step, start))(0.0)
    assert reasons() == ["its work is large"] and len(passes) <= 3
    assert_close(total, np.pi**2 / 6 - 1e-7, 1e-11)


def test_an_array_that_compiled_code_would_not_store_is_not_made(reasons):
    x = np.arange(20_000.0)
    assert kernel(lambda x: (x[:, None] * x).max())(x) == x[-1] ** 2
    assert reasons() == ["its work is large"]


def test_a_kernel_that_needs_tracers_gets_them():
    slope = kernel(lambda x: jax.grad(lambda y: jax.numpy.sin(y) * y)(x) + x.at[()].get())
    assert_close(slope(0.3), np.sin(0.3) + 0.3 * np.cos(0.3) + 0.3, 1e-15)


def test_a_result_keeps_its_value_when_the_argument_changes():
    x = np.zeros(10_000)
    result = kernel(lambda x: x[:])(x)
    x += 1
    assert isinstance(result, jax.Array) and not result.any()


def test_threads_do_not_see_each_others_route():
    squares = kernel(lambda x: (jnp.arange(100) * x * x).sum())
    calls = [squares, jax.grad(squares), jax.jit(squares)] * 30
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda call: float(call(3.0)), calls)) == [44550, 29700, 44550] * 30


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("JAXTREAMS_COMPILE", "sometimes")
    with pytest.raises(ValueError, match="JAXTREAMS_COMPILE must be one of"):
        kernel(jnp.sin)(1.0)


COUNTED = """
import json, jax, numpy as np
events = []
jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
import jaxtreams as jt
k0, glass = 2 * np.pi / 633, jt.Layers([1.45**2, 1])
pillar = jt.shapes.Cylinder(100, 600, 5.76, base=[0, 0, 0])
cell = jt.Scene([pillar], glass, jt.Lattice.square(350)).solve(k0, jt.sources.PlaneWave())
spheres = jt.shapes.Sphere(60, 9, [[0, 0, 70], [200, 0, 90]])
pair = jt.Scene([spheres], glass).solve(k0, jt.sources.PlaneWave())
results = cell.jones((0, 0), "above"), pair.xs_sca, pair.efield([0, 0, 200])
cluster = jt.TMatrix.cluster([jt.TMatrix.sphere(2, k0, 60, [9, 1])] * 2, [[0, 0, 0], [200, 0, 0]])
results = *results, cluster.interaction.solve().xs(jt.plane_wave([0, 0, k0], 1, k0=k0, material=1))
print(json.dumps([float(cell.transmission), sum("backend_compile" in x for x in events)]))
jax.jit(lambda x: x + 1)(1.0)
assert any("backend_compile" in x for x in events), "the listener counts"
"""


def test_first_answers_compile_nothing():
    environment = os.environ | {"JAXTREAMS_CACHE": "0", "JAXTREAMS_COMPILE": ""}
    transmission, compiled = json.loads(run_python("-c", COUNTED, env=environment).stdout)
    assert compiled == 0
    assert transmission == pytest.approx(0.97586, abs=3e-4)


WITHOUT = """
import importlib, sys
import jax, equinox, jaxtyping
from jax.experimental import checkify
for path in sys.argv[1:]:
    module, name = path.rsplit(".", 1)
    module = importlib.import_module(f"jax.{module}")
    vars(module).pop(name, None)
    vars(module).pop("__getattr__", None)
    assert not hasattr(module, name)
import jaxtreams as jt
extinction = lambda radius: jt.TMatrix.sphere(1, 2.0, radius, [6, 1]).xs_ext_avg
glass = lambda n: jt.Scene([], jt.Layers([n * n, 1]), jt.Lattice.square(0.3))
reflection = lambda n: glass(n).solve(2.0, jt.sources.PlaneWave()).reflection
print(extinction(0.3), jax.grad(extinction)(0.3), reflection(1.5), jax.grad(reflection)(1.5))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [
        "interpreters.batching.primitive_batchers",
        "extend.core.Primitive extend.core.get_opaque_trace_state core.eval_context",
    ],
)
def test_a_name_that_jax_removes_changes_no_result(names):
    whole, reduced = (run_python("-c", WITHOUT, *x).stdout.split() for x in ([], names.split()))
    assert_close(np.array(reduced, float), np.array(whole, float), 1e-12)
    assert_close(np.array(reduced[2:], float), np.array([0.04, 0.128]), 1e-12)


def test_a_result_that_no_derivative_reaches_stays_plain():
    both = kernel(lambda x, y: (jnp.sin(x) * y, 2 * y))

    def function(x):
        moving, fixed = both(x, np.float64(3))
        assert not isinstance(fixed, jax.core.Tracer)
        return moving * fixed

    assert jax.grad(function)(0.5) == pytest.approx(18 * np.cos(0.5))
    assert jax.grad(jax.grad(function))(0.5) == pytest.approx(-18 * np.sin(0.5))
