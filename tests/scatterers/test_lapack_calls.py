"""No observable hands LAPACK a batch, which can deadlock on a CPU."""

import re

import jax
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt

A, B = np.random.default_rng(0).normal(size=(2, 6, 6, 2)) @ [0.1, 0.1j]
STEPS = np.array([0.3, 0.5, 0.9])


def matrix(x):
    return jt.TMatrix(A + x * B, k0=1.0)


def stack(x):
    return jt.util.AnnotatedArray(jax.numpy.stack([A + x * B, B + x * A]))


def size(array):
    return (abs(getattr(array, "array", array)) ** 2).sum()


FUNCTIONS = {
    "chi": lambda x: matrix(x).chi,
    "solve": lambda x: size(np.linalg.solve(stack(x), B)),
    "solve for a vector": lambda x: size(np.linalg.solve(stack(x), B[0])),
    "lstsq": lambda x: size(np.linalg.lstsq(matrix(x), B[0], rcond=None)[0]),
    "singular values": lambda x: np.linalg.svd(stack(x), compute_uv=False).sum(),
    "singular vectors": lambda x: size(np.linalg.svd(matrix(x), full_matrices=False)[0][0, 0]),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_values_and_slopes_take_their_matrices_one_by_one(name):
    function = FUNCTIONS[name]
    lowered = jax.jit(jax.vmap(jax.value_and_grad(function))).lower(STEPS)
    operands = re.findall(r"custom_call @lapack.* : \(tensor<((?:\d+x)+)", lowered.as_text())
    assert set(operands) <= {"6x6x", "3x3x"} and operands
    values, slopes = lowered.compile()(STEPS)
    plain = np.array([[function(x + step) for x in STEPS] for step in (0, 1e-6, -1e-6)])
    assert_close(values, plain[0], 1e-12)
    assert_close(slopes, (plain[1] - plain[2]) / 2e-6, 1e-7)


def test_chi_has_a_second_derivative():
    slope = jax.jit(jax.grad(FUNCTIONS["chi"]))
    assert_close(jax.grad(slope)(0.5), (slope(0.5 + 1e-6) - slope(0.5 - 1e-6)) / 2e-6, 1e-7)
