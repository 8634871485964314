import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, run_python

import jaxtreams as jt

RADII = np.linspace(0.2, 0.6, 11)


def sphere(radius):
    return jt.TMatrix.sphere(1, 2.0, radius, [6, 1])


def square(x):
    return {"square": x * x, "pair": jnp.stack([1j * x, x]), "large": x > 0.4}


def same(a, b):
    assert jax.tree.structure(a) == jax.tree.structure(b)
    assert_close(jax.tree.leaves(a), jax.tree.leaves(b), 1e-14)


@pytest.mark.parametrize("batch_size", [None, 4])
def test_sweep_equals_vmap_with_one_compilation(batch_size, capsys, caplog):
    with jax.log_compiles():
        result = jt.sweep(sphere, RADII, batch_size=batch_size, progress=True)
    assert sum("Compiling jit(checked" in record.message for record in caplog.records) == 1
    same(result, jax.vmap(sphere)(RADII))
    assert "11/11" in capsys.readouterr().err


def test_gradients_flow_through_arguments_and_closures():
    def total(scale, radii):
        return jt.sweep(lambda r: scale * r**3, radii, batch_size=4).sum()

    expected = (RADII**3).sum(), 6 * RADII**2
    assert_close([jax.grad(total, i)(2.0, RADII) for i in (0, 1)], expected)
    assert_close(jax.jit(jax.grad(total, (0, 1)))(2.0, RADII), expected)
    assert_close(jax.jit(lambda: total(2.0, RADII))(), 2 * expected[0])


def test_errors_and_warnings_name_their_point():
    with pytest.raises(ValueError, match=r"radii must be positive.*point 6"):
        jt.sweep(sphere, 0.42 - RADII, batch_size=4)
    assert np.isnan(jt.sweep(sphere, 0.42 - RADII, check=False).xs_ext_avg).sum() == 5
    with pytest.warns(jt.OverlapWarning, match="point 8") as caught:
        jt.sweep(
            lambda r: jt.TMatrix.cluster([sphere(r)] * 2, np.eye(3)[:2] * 0.71), RADII, batch_size=2
        )
    assert len(caught) == 1
    with pytest.raises(ValueError, match="first axis"):
        jt.sweep(jnp.add, RADII, RADII[1:])


def test_a_checkpoint_cut_at_any_byte_resumes_from_its_last_whole_batch(tmp_path, capsys):
    path = tmp_path / "sweep"
    expected = jt.sweep(square, RADII, batch_size=4, checkpoint=path)
    whole = path.read_bytes()
    start, record = whole.index(b"\n") + 1, 12 + 4 * 41
    for length in [
        start,
        start + 3,
        *range(start + record - 5, start + record + 12, 4),
        len(whole) - 1,
        len(whole),
    ]:
        path.write_bytes(whole[:length])
        same(jt.sweep(square, RADII, batch_size=4, checkpoint=path, progress=True), expected)
        done = 11 if length == len(whole) else (length - start) // record * 4
        assert (
            f" {done}/11" in capsys.readouterr().err.split("\r")[1] and path.read_bytes() == whole
        )
    path.write_bytes(whole[:-30] + b"?" + whole[-29:])
    same(jt.sweep(square, RADII, batch_size=3, checkpoint=path), expected)


def test_a_foreign_checkpoint_is_refused_and_kept(tmp_path):
    path, weights = tmp_path / "sweep", np.arange(1000.0)
    jt.sweep(lambda x: x * weights, RADII, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="other inputs"):
        jt.sweep(lambda x: x * weights, RADII + 1e-15, checkpoint=path)
    with pytest.raises(ValueError, match="another function"):
        jt.sweep(lambda x: x * (weights + (weights == 500)), RADII, checkpoint=path)
    assert path.read_bytes() == before
    for content, cause in (
        (b"notes\n", "not a checkpoint"),
        (before.replace(b'"version": 2', b'"version": 9'), "newer"),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            jt.sweep(lambda x: x * weights, RADII, checkpoint=path)
        assert path.read_bytes() == content


def test_a_checkpoint_of_format_1_from_other_versions_resumes(tmp_path, capsys):
    """The file holds the first 8 of 11 points."""
    path = tmp_path / "sweep"
    path.write_bytes(Path(__file__).with_name("format_1.checkpoint").read_bytes())
    with pytest.raises(ValueError, match="another function"):
        jt.sweep(lambda x: square(1.001 * x), np.arange(11) / 16, checkpoint=path)
    with pytest.warns(jt.ValidityWarning, match="format 1"):
        result = jt.sweep(square, np.arange(11) / 16, checkpoint=path, progress=True)
    same(result, jax.vmap(square)(np.arange(11) / 16))
    assert " 8/11" in capsys.readouterr().err


SCRIPT = """
import json, os, sys
import jax, numpy as np
if len(sys.argv) > 2:
    address, rank = sys.argv[2], int(sys.argv[3])
    jax.distributed.initialize(address, 2, rank, coordinator_bind_address=address)
import jaxtreams as jt

def extinction(radius):
    return jt.TMatrix.sphere(1, 2.0, radius, [6, 1]).xs_ext_avg

radii = np.linspace(0.2, 0.6, 11)
values = jt.sweep(extinction, radii, batch_size=4, checkpoint=sys.argv[1])
gradient = jax.grad(lambda r: jt.sweep(lambda x: x**3, r).sum())
slopes = gradient(radii) if jax.process_count() == 1 else radii
print(json.dumps([jax.device_count(), values.tolist(), slopes.tolist()]))
"""


@pytest.mark.slow
def test_four_devices_and_two_processes_give_the_result_of_one(tmp_path):
    expected, path = jax.vmap(sphere)(RADII).xs_ext_avg, tmp_path / "sweep"
    output = run_python("-c", SCRIPT, path, env=os.environ | {"JAX_NUM_CPU_DEVICES": "4"}).stdout
    assert_close(list(map(np.array, json.loads(output))), [4, expected, 3 * RADII**2], 1e-13)

    whole = path.read_bytes()
    path.write_bytes(whole[:-60])
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    environment = {k: v for k, v in os.environ.items() if "proxy" not in k.lower()}
    commands = [[sys.executable, "-c", SCRIPT, path, address, str(i)] for i in (0, 1)]
    workers = [subprocess.Popen(c, stdout=subprocess.PIPE, env=environment) for c in commands]
    try:
        outputs = [worker.communicate(timeout=200)[0] for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
    for output in outputs:
        assert_close(
            list(map(np.array, json.loads(output.splitlines()[-1])[:2])), [2, expected], 1e-13
        )
    assert path.stat().st_size >= len(whole)


def test_a_killed_sweep_resumes(tmp_path):
    script = f"""
import numpy as np, jaxtreams as jt
path = {str(tmp_path / "sweep")!r}
print(jt.sweep(lambda x: x * x, np.arange(3000.0), batch_size=1, checkpoint=path).sum())
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as worker:
        while (
            worker.poll() is None and sum(f.stat().st_size for f in tmp_path.glob("sweep")) < 2000
        ):
            time.sleep(0.002)
        worker.kill()
    assert 2000 <= (tmp_path / "sweep").stat().st_size < 3000 * 20
    assert float(run_python("-c", script).stdout) == (np.arange(3000.0) ** 2).sum()
