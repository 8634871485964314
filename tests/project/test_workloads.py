"""The benchmark workloads give their check values, and every kind of program lowers for a GPU."""

import importlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import ROOT, assert_entrywise, assert_runs_on_a_gpu, optimised
from pipelines import PIPELINES

import jaxtreams as jt


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "sphere",
        "metasurface",
        "cell",
        "cell_gradient",
        "cluster",
        "cluster_gradient",
        "field",
        "crystal",
    ],
)
def test_check_values_with_optimised_xla(benchmarks, name):
    function, args = getattr(benchmarks("ours"), name)()
    summary, expected = benchmarks("inputs").CHECKS[name]
    assert_entrywise(summary(np.asarray(optimised(function)(*args))), expected, 1e-8)


def test_a_plain_loop_compiles_nothing_after_its_first_pass(benchmarks, caplog):
    script = benchmarks("scripts").metasurface
    script(jt, 0.011)
    with jax.log_compiles():
        script(jt, 0.012)
    assert not [record.message for record in caplog.records if "Compiling" in record.message]


def test_the_program_does_not_grow_with_the_number_of_particles():
    def size(count):
        def extinction(radii):
            spheres = jax.vmap(lambda r: jt.TMatrix.sphere(1, 2.0, r, [4, 1]))(radii)
            cluster = jt.TMatrix.cluster(spheres, np.outer(range(count), [1, 0, 0]))
            return cluster.interaction.xs(jt.plane_wave([0, 0, 1], 1))[1]

        return jax.jit(extinction).lower(np.ones(count)).as_text().count("\n")

    assert size(30) < 1.05 * size(3)


@pytest.mark.slow
@pytest.mark.shapes
@pytest.mark.parametrize("name", PIPELINES)
def test_programs_and_their_gradients_export_for_cuda(name):
    both = jax.jit(jax.value_and_grad(lambda x: jnp.real(PIPELINES[name](x)).sum()))
    exported = jax.export.export(both, platforms=["cuda"])(1.5)
    assert all(target.startswith("cu") for target in assert_runs_on_a_gpu(exported.mlir_module()))


@pytest.mark.shapes
def test_bands_lower_for_cuda():
    def band(x):
        return (
            jt.SMatrices.slab(x, jt.PlaneWaveBasisByComp.default([0, 0]), x, [1, 2, 1])
            .bands_kz(x)[0]
            .real.max()
        )

    lowered = jax.jit(jax.value_and_grad(band)).trace(1.5).lower(lowering_platforms=("cuda",))
    assert any(
        "eig" in target or "geev" in target for target in assert_runs_on_a_gpu(lowered.as_text())
    )
