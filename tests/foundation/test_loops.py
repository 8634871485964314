"""A loop over independent items gives the same however many of them run at once."""

import contextlib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close
from lowering import for_cuda, sequential_steps

from jaxtreams._foundation.in_turn import in_turn
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.width import as_accelerator

ROWS, SHARED = np.linspace(0.1, 0.9, 14).reshape(7, 2), np.array([0.3 + 0.2j, 0.5 - 0.1j])
TRANSFORMATIONS = {
    "gradients of a batch": lambda f: jax.vmap(jax.value_and_grad(f, (0, 1)), (None, 0)),
    "gradient of a sum": lambda f: jax.grad(lambda *x: jax.vmap(f, (None, 0))(*x).sum(), (0, 1)),
    "hessians": lambda f: jax.vmap(jax.hessian(f), (None, 0)),
}


def nested_loops(mapped, summed, call):
    def total(rows, z):
        def row(x):
            inner = summed(lambda y: jnp.sin(y * x.sum() * z), rows[:, 0], z)
            return call(jnp.exp, inner * x), jnp.argmax(x)

        waves, places = mapped(row, rows)
        return (abs(waves) ** 3 * places[:, None]).sum()

    return total


@pytest.mark.parametrize(
    ("name", "memory"),
    [("gradients of a batch", None), ("gradient of a sum", 1e9), ("hessians", 4e3)],
)
def test_loops_are_batches_under_every_transformation(name, memory):
    plain = nested_loops(
        lambda f, x: jax.vmap(f)(x),
        lambda f, x, start: start + jax.vmap(f)(x).sum(0),
        lambda f, x: f(x),
    )
    expected = jax.jit(TRANSFORMATIONS[name](plain))(ROWS, SHARED)
    with as_accelerator(memory) if memory else contextlib.nullcontext():
        looped = TRANSFORMATIONS[name](nested_loops(map_items, sum_items, in_turn))
        results = jax.jit(looped)(ROWS, SHARED)
    assert_close(jax.tree.leaves(results), jax.tree.leaves(expected), 1e-12)


def test_a_batch_is_as_wide_as_the_memory_allows_under_an_outer_vmap():
    def total(rows):
        return map_items(lambda x: jnp.linalg.norm(jnp.outer(x, x) @ jnp.outer(x, x)), rows).sum()

    rows, whole = np.linspace(0.1, 1, 4 * 50 * 40).reshape(4, 50, 40), 4 * 50 * 40 * 40 * 8
    used, steps = {}, {}
    for memory in whole, 100 * whole:
        with as_accelerator(memory):
            program = jax.jit(jax.vmap(jax.grad(total))).lower(rows).compile()
            steps[memory] = sequential_steps(for_cuda(jax.vmap(jax.grad(total)), rows))
            assert_close(program(rows), 4 * (rows * rows).sum(-1, keepdims=True) * rows, 1e-12)
        used[memory] = program.memory_analysis().temp_size_in_bytes
    assert used[whole] < whole / 2 < used[100 * whole]
    assert steps[whole] > 10 * steps[100 * whole]
