"""The O(N log N) coupling against the sum over all pairs. Few shapes, as each compiles long."""

import dataclasses
import functools
import json
import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest
from helpers import run_python

import jaxtreams as jt
from jaxtreams._couplings import (
    FastFreeSpace,
    fast_free_space,
    plan_free_space,
    quickest_free_space,
    translate_all,
)
from jaxtreams._fast_sums import Plan

K0 = 2 * np.pi / 700
RNG = np.random.default_rng(0)
JITTERED = 300 * np.indices((4, 4, 4)).reshape(3, -1).T + RNG.uniform(-60, 60, (64, 3))
FLAT = 140 * np.indices((8, 8, 1)).reshape(3, -1).T + RNG.uniform(-30, 30, (64, 3)) * [1, 1, 0]
RADII = 60 + 12 * np.cos(0.9 * np.arange(64))
PLAN = Plan(1e-4, 2, 64, (24, 24, 24), 14, 128)


def error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def amplitudes(size):
    return np.random.default_rng(1).normal(size=(size, 1, 2)) @ [1, 1j]


def cluster(radii, positions, k0=K0, lmax=1):
    spheres = jax.vmap(lambda radius: jt.TMatrix.sphere(lmax, k0, radius, [6 + 0.1j, 1]))(radii)
    return jt.TMatrix.cluster(spheres, positions), jt.plane_wave([0, 0, 1], 1, k0=k0, material=1)


@functools.cache
def small_plan():
    return cluster(RADII, JITTERED)[0].interaction.plan(1e-5)


@pytest.mark.parametrize("positions", [JITTERED, FLAT + 1e7], ids=["volume", "plane far away"])
@pytest.mark.parametrize("ns", [(1, 1), (1 + 0.3j, 1 + 0.3j), (0.8, 1.1), (0.01, 0.01)])
def test_a_product_keeps_its_tolerance_in_any_medium(positions, ns):
    basis, ks = jt.SphericalWaveBasis.default(2, 64, positions), K0 * np.array(ns, complex)
    coupling = fast_free_space(basis, ks, "helicity", PLAN)
    for degree in 1, 2:
        x = amplitudes(len(basis)) * (basis.l == degree)[:, None]
        actual, expected = (jax.jit(type(c).apply)(c, x) for c in (coupling, coupling.pairs))
        for rows in basis.l == 1, basis.l == 2:
            assert error(actual[rows], expected[rows]) < PLAN.tolerance


def test_a_fine_tolerance_with_parity_modes_missing_modes_and_two_columns():
    basis = jt.SphericalWaveBasis.default(1, 64, JITTERED)[::-1][5:]
    coupling = fast_free_space(basis, np.array([K0 + 0j]), "parity", 1e-11)
    x = amplitudes(2 * len(basis)).reshape(-1, 2)
    assert error(coupling.apply(x), jax.jit(lambda x: coupling.pairs.apply(x))(x)) < 1e-11


def objective(method, radii, positions, k0):
    tm, wave = cluster(radii, positions, k0)
    scattering, extinction, report = tm.interaction.xs(wave, method, rtol=1e-5, report=True)
    return scattering + 2 * extinction, report


@pytest.mark.slow
def test_cross_sections_and_their_gradient_are_those_of_the_direct_solve():
    run = jax.jit(jax.value_and_grad(objective, (1, 2, 3), has_aux=True), static_argnums=0)
    (value, report), gradient = run(small_plan(), RADII, JITTERED, K0)
    (expected, exact), slopes = run("direct", RADII, JITTERED, K0)
    assert 0 < error(value, expected) < 1e-5
    assert max(map(error, gradient, slopes)) < 1e-4
    assert report.iterations > 2 and 0 < report.residual <= 1e-5
    assert exact.iterations == 0 and exact.residual < 1e-13

    # A cluster that has outgrown its plan gives no number.
    (value, _), gradient = run(small_plan(), RADII, 3 * JITTERED, K0)
    assert np.isnan(value) and all(np.isnan(part).all() for part in gradient)


def test_a_guess_under_jit_gives_way_to_all_pairs_where_it_does_not_fit():
    @jax.jit
    def products(positions, x):
        basis = jt.SphericalWaveBasis.default(1, 64, positions)
        coupling = fast_free_space(basis, np.array([K0 + 0j]), "helicity", 1e-3)
        exact = translate_all(basis, True, "helicity", coupling.pairs.ks, x)
        return coupling.sums.fits, coupling.apply(x), exact

    fits, *results = products(JITTERED, amplitudes(384))
    assert fits and 1e-9 < error(*results) < 1e-3
    fits, *results = products(30 * JITTERED, amplitudes(384))
    assert not fits and error(*results) < 1e-13


def test_auto_is_fast_only_where_that_is_quicker_and_accurate_enough():
    def choice(side, spacing, tolerance):
        positions = spacing * np.indices((side,) * 3).reshape(3, -1).T
        basis = jt.SphericalWaveBasis.default(2, side**3, positions)
        ks = np.array([K0 + 0j])
        return jax.eval_shape(lambda: quickest_free_space(basis, ks, "helicity", tolerance))

    coupling = choice(16, 300, 1e-6)
    assert isinstance(coupling, FastFreeSpace) and coupling.sums.plan.tolerance == 1e-6
    for case in (10, 300, 1e-4), (16, 300, 1e-14), (16, 1e5, 1e-4):
        assert not isinstance(choice(*case), FastFreeSpace)


def test_a_large_particle_among_small_ones_needs_a_finer_plan():
    # The largest |T| of each degree, for radii of about 3 and 100.
    small, large, ks = np.array([1e-5, 1e-9]), np.array([0.3, 0.01]), np.array([K0, K0], complex)
    basis = jt.SphericalWaveBasis.default(2, 1000, 10 * np.indices((10,) * 3).reshape(3, -1).T)
    assert plan_free_space(basis, ks, 1e-4, small).tolerance == 1e-4
    assert plan_free_space(basis, ks, 1e-4, large).tolerance < 1e-5
    basis = jt.SphericalWaveBasis.default(2, 64, JITTERED / 30)
    fast_free_space(basis, ks, "helicity", PLAN, small)
    with pytest.raises(ValueError, match="outgrown"):
        fast_free_space(basis, ks, "helicity", PLAN, large)


def test_bad_requests_are_refused_before_any_work():
    tm, wave = cluster(RADII, JITTERED)
    with pytest.raises(ValueError, match=r"would need .* GiB"):
        cluster(RADII, 1000 * JITTERED)[0].interaction.xs(wave, "fast")
    with pytest.raises(ValueError, match="rtol must be from 1e-12"):
        tm.interaction.xs(wave, "fast", rtol=1e-14)
    with pytest.raises(ValueError, match="the plan is for rtol=1e-05"):
        tm.interaction.xs(wave, small_plan())
    with pytest.raises(ValueError, match="the plan is for 63 particles"):
        tm.interaction.xs(wave, dataclasses.replace(small_plan(), particles=63), rtol=1e-5)
    with pytest.raises(TypeError, match="outside jit"):
        jax.eval_shape(lambda x: cluster(RADII, x)[0].interaction.plan(), JITTERED)


def test_a_plain_call_with_progress_gives_the_same_result_or_an_error():
    tm, wave = cluster(RADII, JITTERED)
    scatter = functools.partial(tm.interaction.scatter, wave, "iterative", report=True, maxiter=20)
    (shown, steps), (quiet, same) = scatter(progress=True), scatter(progress=False)
    assert error(shown.array, quiet.array) < 1e-13 and steps.iterations == same.iterations
    with pytest.raises(ValueError, match=r"did not reach rtol .*residual is"):
        scatter(progress=True, rtol=1e-30)


def test_the_gradient_lowers_for_cuda_without_callbacks():
    gradient = jax.grad(lambda x: objective(small_plan(), RADII, x, K0)[0])
    small_plan()
    text = jax.jit(gradient).trace(JITTERED).lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.fft" in text and "callback" not in text


SCRIPT = """
import json, sys
import jax, numpy as np
if sys.argv[1:]:
    address, rank = sys.argv[1], int(sys.argv[2])
    jax.distributed.initialize(address, 2, rank, coordinator_bind_address=address)
import jaxtreams as jt

jitter = 20 * np.sin(np.arange(81)).reshape(-1, 3)
positions = 300.0 * np.indices((3, 3, 3)).reshape(3, -1).T + jitter
spheres = jax.vmap(lambda r: jt.TMatrix.sphere(1, 0.009, r, [6, 1]))(np.linspace(50, 80, 27))
wave = jt.plane_wave([0, 0, 1], 1, k0=0.009, material=1)
plan = jt.TMatrix.cluster(spheres, positions).interaction.plan(1e-3)

def extinction(positions):
    return jt.TMatrix.cluster(spheres, positions).interaction.xs(wave, plan, rtol=1e-3)[1]

with jax.set_mesh(jax.make_mesh((jax.device_count(),), ("particles",))):
    run = jax.jit(jax.value_and_grad(extinction)).lower(positions).compile()
    value, gradient = run(positions)
divided = "all-gather" in run.as_text()
print(json.dumps([jax.device_count(), divided, float(value), *np.ravel(gradient)]))
"""


@pytest.mark.long
def test_four_devices_and_two_processes_give_the_result_of_one():
    outputs = [
        run_python("-c", SCRIPT, env=os.environ | {"JAX_NUM_CPU_DEVICES": n}).stdout for n in "14"
    ]
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    environment = {k: v for k, v in os.environ.items() if "proxy" not in k.lower()}
    commands = [[sys.executable, "-c", SCRIPT, address, str(i)] for i in (0, 1)]
    workers = [subprocess.Popen(c, stdout=subprocess.PIPE, env=environment) for c in commands]
    try:
        outputs += [worker.communicate(timeout=600)[0] for worker in workers]
    finally:
        for worker in workers:
            worker.kill()
    one, *others = (json.loads(output.splitlines()[-1]) for output in outputs)
    assert [result[:2] for result in (one, *others)] == [[1, False], [4, True], *[[2, True]] * 2]
    for result in others:
        np.testing.assert_allclose(result[2], one[2], 1e-11)
        assert error(np.array(result[3:]), one[3:]) < 1e-9
