"""A checkpoint serves its own problem only."""

import json
import os
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, run_python

import jaxtreams as jt

POINTS = np.arange(11) / 10


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep"


def through_python(function):
    return lambda x: jax.pure_callback(function, x, x, vmap_method="broadcast_all")


def sphere(radius):
    return jt.TMatrix.sphere(1, 2.0, radius, [6, 1])


def extinction(x):
    return sphere(0.65 - x).xs_ext_avg


def pair(x):
    """The spheres overlap from point 5 on."""
    jt.TMatrix.cluster([sphere(0.1 + x / 2)] * 2, [[0, 0, 0], [0, 0, 0.65]])
    return x


def as_format_1(path):
    line, _, records = path.read_bytes().partition(b"\n")
    header = {k: v for k, v in json.loads(line).items() if k not in ("key", "checked", "warned")}
    path.write_bytes(json.dumps(header | {"version": 1}).encode() + b"\n" + records)


@pytest.mark.parametrize("batch_size", [1, None])
def test_a_changed_callback_is_refused(path, batch_size):
    options = {"checkpoint": path, "batch_size": batch_size}
    jt.sweep(through_python(np.sin), POINTS, **options)
    before = path.read_bytes()
    assert_close(jt.sweep(through_python(np.sin), POINTS, **options), np.sin(POINTS), 1e-15)
    for other in np.tan, lambda x: np.sin(x) + 1e-6 * (abs(x - 0.5) < 0.15):
        with pytest.raises(ValueError, match="another function"):
            jt.sweep(through_python(other), POINTS, **options)
    assert path.read_bytes() == before


def test_a_callback_resumes_in_another_process_from_a_sample(path):
    script = f"""
import jax, numpy as np, jaxtreams as jt
calls = []
def square(x):
    calls.append(x)
    return x * x
point = lambda x: jax.pure_callback(square, x, x, vmap_method="sequential")
print(jt.sweep(point, np.arange(40.0), batch_size=2, checkpoint={str(path)!r}).sum(), len(calls))
"""
    assert [run_python("-c", script).stdout for _ in "ab"] == ["20540.0 40\n", "20540.0 8\n"]


def test_a_function_that_is_known_in_full_is_not_run_again(path, caplog):
    def inverse(x):
        return jnp.linalg.inv(jnp.eye(2) + x)

    jt.sweep(inverse, POINTS, checkpoint=path)
    with jax.log_compiles():
        jt.sweep(inverse, POINTS, checkpoint=path)
    assert not [record for record in caplog.records if "Compiling jit(checked" in record.message]


def test_a_function_with_checks_is_the_same_each_time_it_is_traced(path):
    def slope():
        return lambda x: jax.grad(lambda y: jax.vmap(extinction)(y * np.array([0.1, 0.2])).sum())(x)

    assert_close(*(jt.sweep(slope(), POINTS, checkpoint=path) for _ in range(2)), 0)


def test_the_key_belongs_to_the_identity(path):
    for _ in range(2):
        jt.sweep(jnp.sin, POINTS, checkpoint=path, checkpoint_key="data of May")
    for key in "data of June", None:
        with pytest.raises(ValueError, match="checkpoint_key 'data of May'"):
            jt.sweep(jnp.sin, POINTS, checkpoint=path, checkpoint_key=key)
    with pytest.raises(ValueError, match="checkpoint_key needs a checkpoint"):
        jt.sweep(jnp.sin, POINTS, checkpoint_key="data of May")
    with pytest.raises(TypeError, match="checkpoint must be a path"):
        jt.sweep(jnp.sin, POINTS, checkpoint=True)
    with pytest.raises(IsADirectoryError, match="checkpoint must name a file"):
        jt.sweep(jnp.sin, POINTS, checkpoint=path.parent)


def test_points_stored_without_checks_are_checked_on_resuming(path):
    """The run begins with checks, goes on without, and ends in format 1."""
    options = {"checkpoint": path, "batch_size": 4}
    for _ in range(2):
        with pytest.raises(ValueError, match=r"radii must be positive.*point 7"):
            jt.sweep(extinction, POINTS, **options)
        assert np.isnan(jt.sweep(extinction, POINTS, check=False, **options)).sum() == 4
    as_format_1(path)
    with pytest.raises(ValueError, match=r"radii must be positive.*point 7"):
        jt.sweep(extinction, POINTS, **options)


def test_the_warnings_of_stored_points_are_given_again(path):
    jt.sweep(pair, POINTS, checkpoint=path, batch_size=4, check=False)
    for _ in range(2):
        with pytest.warns(jt.OverlapWarning, match="point 5"):
            assert_close(jt.sweep(pair, POINTS, checkpoint=path, batch_size=4), POINTS, 0)
        header = json.loads(path.read_bytes().partition(b"\n")[0])
        assert header["checked"] and 5 in header["warned"]


@pytest.mark.parametrize("generator", ["threefry2x32", "rbg"])
def test_typed_keys_go_in_and_come_out(path, generator):
    def draw(key, x):
        return x + jax.random.normal(key), jax.random.fold_in(key, 1)

    def plain(result):
        return result[0], jax.random.key_data(result[1])

    keys = jax.random.split(jax.random.key(0, impl=generator), 11)
    expected = plain(jax.vmap(draw)(keys, POINTS))
    for _ in range(2):
        assert_close(plain(jt.sweep(draw, keys, POINTS, checkpoint=path)), expected, 1e-15)
    assert_close(plain(jax.jit(lambda k: jt.sweep(draw, k, POINTS))(keys)), expected, 1e-15)
    assert_close(plain(jt.checked(jax.vmap(draw))(keys, POINTS)), expected, 1e-15)
    with pytest.raises(ValueError, match="other inputs"):
        jt.sweep(draw, keys[::-1], POINTS, checkpoint=path)


def test_a_key_that_the_function_closes_over_belongs_to_the_identity(path):
    def noisy(seed):
        key = jax.random.key(seed)
        return jt.sweep(lambda x: x + jax.random.normal(key), POINTS, checkpoint=path)

    assert_close(noisy(0), noisy(0), 0)
    with pytest.raises(ValueError, match="another function"):
        noisy(1)


def test_every_type_of_number_comes_back_as_it_was_stored(path):
    def point(x):
        y = through_python(np.sin)(x)
        return (
            y.astype(jnp.bfloat16),
            y.astype(jnp.float32),
            2**62 + (9 * y).astype(int),
            y[None][:0],
        )

    first, second = (jt.sweep(point, POINTS, checkpoint=path) for _ in range(2))
    assert all(a.dtype == b.dtype and (a == b).all() for a, b in zip(first, second, strict=True))


def test_a_job_stops_writing_to_a_file_that_another_writes(path):
    def intrude(x):
        if x[0] == POINTS[4]:
            path.write_bytes(path.read_bytes() + b"another job")
        return x

    with pytest.warns(UserWarning, match="another job"):
        result = jt.sweep(through_python(intrude), POINTS, checkpoint=path, batch_size=4)
    assert_close(result, POINTS, 0)
    assert path.read_bytes().endswith(b"another job")


def spheroid(x):
    return jt.TMatrix.spheroid(1, 2.0, 0.2 + x / 20, 0.3, [4, 1]).xs_ext_avg


def cut_last_record(path):
    path.write_bytes(path.read_bytes()[:-1])


def test_a_sweep_resumes_with_other_devices_and_cores(path):
    """Two devices halve the cores of each, which changes how batches of solves are traced."""
    script = f"""
import numpy as np, jaxtreams as jt
point = lambda x: jt.TMatrix.spheroid(1, 2.0, 0.2 + x / 20, 0.3, [4, 1]).xs_ext_avg
print(jt.sweep(point, np.arange(11) / 10, batch_size=4, checkpoint={str(path)!r}).tolist())
"""
    expected = run_python("-c", script, env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"}).stdout
    cut_last_record(path)
    resumed = jt.sweep(spheroid, POINTS, batch_size=4, checkpoint=path)
    assert resumed[:8].tolist() == json.loads(expected)[:8]
    assert_close(resumed, np.array(json.loads(expected)), 1e-12)


def test_on_another_machine_the_values_tell_whether_it_is_the_same_function(path, monkeypatch):
    def run(factor, tail=0.0):
        return jt.sweep(lambda x: factor * x + tail * (x > 0.75), POINTS, **options)

    options, rounded = {"checkpoint": path, "batch_size": 4}, np.nextafter(3.0, 4)
    run(3.0)
    cut_last_record(path)
    with pytest.raises(ValueError, match="another function"):
        run(rounded)
    with monkeypatch.context() as patch:
        patch.setattr("jaxtreams._workflows.checkpoint.processor", lambda: b"another")
        with pytest.raises(ValueError, match="another function"):
            run(3.001)
        assert_close(run(rounded), 3 * POINTS, 1e-15)
        cut_last_record(path)
    assert_close(run(3.0), 3 * POINTS, 1e-15)

    # The stored points cannot tell this function apart, but those that it adds can.
    cut_last_record(path)
    with monkeypatch.context() as patch:
        patch.setattr("jaxtreams._workflows.checkpoint.processor", lambda: b"another")
        run(3.0, tail=1.0)
    with pytest.raises(ValueError, match="another function"):
        run(3.0)


@pytest.mark.parametrize("step", [{}, {"SLURM_STEP_NODELIST": "localhost"}])
def test_the_manual_joins_other_processes_only_under_srun(monkeypatch, step):
    page = (Path(__file__).parents[2] / "docs/sweeps.md").read_text("utf-8")
    calls = []
    monkeypatch.setattr(jax.distributed, "initialize", lambda: calls.append(True))
    monkeypatch.setattr(os, "environ", {"SLURM_JOB_ID": "1", "SLURM_NTASKS": "4", **step})
    exec(page.partition("```python")[2].partition("import jaxtreams")[0], {})
    assert bool(calls) == bool(step)
