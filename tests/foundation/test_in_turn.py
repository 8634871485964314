"""A call that is looped over gives what the plain function gives, under every transformation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxtreams._foundation.in_turn import in_turn


def function(x, z, count):
    return jnp.sin(x * x.sum()) * jnp.exp(1j * z), jnp.cos(z) ** count, count + 1


def loss(call):
    def total(x, z):
        wave, shared, count = call(function, x, z, jnp.array(3))
        return (abs(wave + shared) ** 3).sum() * count

    return total


TRANSFORMATIONS = {
    "value": lambda f: f,
    "gradient": lambda f: jax.grad(f, (0, 1)),
    "forward": lambda f: jax.jacfwd(f),
    "hessian": lambda f: jax.hessian(f),
}


@pytest.mark.parametrize("size", [1, 2, 6])
@pytest.mark.parametrize("name", TRANSFORMATIONS)
def test_a_looped_call_is_the_plain_one(name, size):
    x, z = np.linspace(0.1, 0.9, 3 * size).reshape(3, size), np.array([0.3 + 0.2j, 0.5 - 0.1j])
    results = [
        jax.jit(jax.vmap(jax.vmap(TRANSFORMATIONS[name](loss(call)), (0, None)), (None, 0)))(x, z)
        for call in (in_turn, lambda f, *args: f(*args))
    ]
    for looped, plain in zip(*map(jax.tree.leaves, results), strict=True):
        np.testing.assert_allclose(looped, plain, rtol=1e-11)


def test_the_gradient_of_a_batch_is_right_and_the_batch_is_never_stored():
    def total(x):
        return jax.vmap(
            lambda x: in_turn(lambda x: jnp.linalg.norm(jnp.outer(x, x) @ jnp.outer(x, x)), x)
        )(x).sum()

    x = np.linspace(0.1, 1, 50 * 40).reshape(50, 40)
    compiled = jax.jit(jax.grad(total)).lower(x).compile()
    np.testing.assert_allclose(compiled(x), 4 * (x * x).sum(1, keepdims=True) * x, rtol=1e-12)
    assert compiled.memory_analysis().temp_size_in_bytes < 8 * 50 * 40 * 40 / 2
