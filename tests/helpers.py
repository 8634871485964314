"""Checks that any calculation gets for a line."""

import re
import subprocess
import sys
import warnings
from itertools import product
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import treams
from hypothesis import given
from hypothesis import strategies as st

import jaxtreams as jt

ROOT = Path(__file__).parents[1]
generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
NINE_ORDERS = [(i, j) for i in (0, -1, 1) for j in (0, -1, 1)]


def arrays(result):
    """The plain arrays in nested lists and tuples."""
    if isinstance(result, list | tuple):
        return [array for part in result for array in arrays(part)]
    return [result.array if hasattr(result, "batch_shape") else result]


def assert_close(actual, expected, rtol=1e-9, atol=0):
    """Each array agrees, relative to its largest entry."""
    for i, (a, b) in enumerate(zip(arrays(actual), arrays(expected), strict=True)):
        a, b = np.asarray(a), np.asarray(b)
        assert b.shape in (a.shape, ()), f"result {i}: shapes {a.shape} and {b.shape}"
        error, bound = np.abs(a * 1 - b).max(), rtol * np.abs(b).max() + atol
        assert error <= bound, f"result {i}: error {error:.2e}, allowed {bound:.2e}"


def assert_entrywise(actual, expected, rtol=1e-9, floor=0):
    """Each entry agrees, relative to itself. `floor` is for zeros with rounding errors."""
    for i, (a, b) in enumerate(zip(arrays(actual), arrays(expected), strict=True)):
        a, b = np.asarray(a), np.asarray(b)
        assert b.shape in (a.shape, ()), f"result {i}: shapes {a.shape} and {b.shape}"
        error, bound = np.abs(a * 1 - b), rtol * np.abs(b) + floor
        worst = np.unravel_index(np.argmax(error / (bound + 1e-300)), a.shape)
        assert np.all(error <= bound), (
            f"result {i}, entry {worst}: {a[worst]}, {(b + 0 * a)[worst]}"
        )


def optimised(function):
    """`jax.jit(function)` as users get it; conftest.py turns XLA's optimisations off."""
    options = {"xla_backend_optimization_level": 3, "xla_llvm_disable_expensive_passes": False}
    if jax.__version__.startswith("0.10."):
        options["xla_cpu_use_fusion_emitters"] = True
    return jax.jit(function, compiler_options=options)


def assert_runs_on_a_gpu(text):
    targets = set(re.findall(r"custom_call @([\w.$]+)", text))
    assert "callback" not in text and not [name for name in targets if "lapack" in name]
    return targets


def quietly(function, *args):
    """Call an oracle, whose own warnings are not ours."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*args)


def difference(function, x, direction, step=1e-4):
    """The central difference of fourth order of each result."""
    samples = [arrays(function(x + n * step * direction)) for n in (1, -1, 2, -2)]
    return [
        (8 * (np.asarray(a) * 1.0 - b) - (np.asarray(c) * 1.0 - d)) / (12 * step)
        for a, b, c, d in zip(*samples, strict=True)
    ]


def with_tangent(function):
    def floats(x):
        return [jnp.asarray(array) * 1.0 for array in arrays(function(x))]

    return jax.jit(lambda x, direction: jax.jvp(floats, (x,), (direction,)))


def assert_derivatives(function, *points, step=1e-4, pushed=None):
    """The forward derivative by each entry of each point matches central differences."""
    pushed = pushed or with_tangent(function)
    for x, direction in product(np.array(points, float), np.eye(len(points[0]))):
        values, tangents = pushed(x, direction)
        estimates = difference(lambda x: pushed(x, x)[0], x, direction, step)
        for value, tangent, estimate in zip(values, tangents, estimates, strict=True):
            assert_close(tangent, estimate, 1e-6, 1e-13 / step * np.abs(value).max())


def assert_gradient(function, *points, step=1e-4, second=False):
    """The reverse derivative of a real number, and perhaps its Hessian, match differences."""
    gradient = jax.value_and_grad(function)
    if second:
        compiled = jax.jit(lambda x, direction: jax.jvp(gradient, (x,), (direction,)))
    else:
        compiled = jax.jit(lambda x, _: (gradient(x), None))
    for x, direction in product(np.array(points, float), np.eye(len(points[0]))):
        (value, slope), change = compiled(x, direction)
        estimates = difference(lambda x: compiled(x, x)[0], x, direction, step)
        assert_close(
            slope @ direction,
            estimates[0],
            1e-6,
            1e-13 / step * abs(value) + 1e-14 * abs(slope).max(),
        )
        if second:
            assert_close(change[1], estimates[1], 1e-6, 1e-13 / step * abs(slope).max())


def like_treams(size):
    """Turn `case(library, p)`, for `size` numbers p between 0 and 1, into a test.

    Plain and compiled calls must agree with treams, and each derivative with differences.
    Small entries must agree to seven digits, or to 1e-12 of the largest.
    """

    def decorate(case):
        def test():
            pushed = with_tangent(lambda p: case(jt, p))

            @given(generators)
            def agree(random):
                p = random.uniform(0.05, 0.95, size)
                expected = quietly(case, treams, p)
                for actual in case(jt, p), pushed(p, p)[0]:
                    assert_close(actual, expected)
                    for a, b in zip(arrays(actual), arrays(expected), strict=True):
                        assert_entrywise(a, b, 1e-7, 1e-12 * np.abs(np.asarray(b)).max())

            agree()
            assert_derivatives(None, np.linspace(0.3, 0.7, size), pushed=pushed)

        test.__name__ = case.__name__
        return test

    return decorate


def blocks(smatrices):
    return [smatrices[i, j] for i in (0, 1) for j in (0, 1)]


def stack(*values):
    """Numbers as an array that is traced only if they are."""
    traced = any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(values))
    return (jnp if traced else np).array(values)


def run_python(*args, **options):
    """Run a fresh interpreter, which must succeed unless `check=False`."""
    check = options.pop("check", True)
    result = subprocess.run(
        [sys.executable, *map(str, args)], capture_output=True, text=True, **options
    )
    assert result.returncode == 0 or not check, result.stderr[-3000:]
    return result
