"""Single operations in NumPy and in the interpreter, where NumPy's own habits differ from XLA's."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxtreams._execution import jnp, kernel, lax, segment_sum, through_jax, vmap

RANDOM = np.random.default_rng(0)
X, Z = RANDOM.normal(size=(4, 5)), RANDOM.normal(size=(4, 5, 2)) @ [1, 1j]
INDEX = np.array([3, -1, 0, 3, 9])


def halving(x):
    return lax.while_loop(lambda y: abs(y) > 0.1, lambda y: y / 2, x)


OPERATIONS = {
    "index beyond the end": lambda x, z, i: (x[i], z[:, i], x[i, i]),
    "update beyond the end": lambda x, z, i: (x.at[i].add(1), z.at[i[1:3], 2].set(5)),
    "repeated updates": lambda x, z, i: (z.at[i % 4].multiply(2), x.at[i % 4].max(0.5)),
    "window at the edge": lambda x, z, i: lax.dynamic_slice_in_dim(z, i[-1], 2, 1),
    "root on the cut": lambda x, z, i: jnp.sqrt(lax.complex(-x * x, -0.0 * x * x)),
    "integer division": lambda x, z, i: (i // 2, i % -4, -i // 4, i / 2),
    "casts": lambda x, z, i: ((x * 1e30).astype(int) > 0, (x * np.nan).astype(int)),
    "division by zero": lambda x, z, i: (1 / (0 * x), jnp.log(-abs(x))),
    "single precision": lambda x, z, i: z.astype(np.complex64) * 2 + 1j,
    "sorting": lambda x, z, i: (jnp.argsort(i), jnp.sort(x), jnp.searchsorted(jnp.sort(i), i)),
    "padding": lambda x, z, i: (jnp.pad(z, [(1, 0), (0, 2)]), jnp.roll(x, 2, 1), x[::-2]),
    "contractions": lambda x, z, i: (jnp.einsum("ab,cb,cd->da", x, z, z), z.T @ x, z[0] @ x[1]),
    "linear system": lambda x, z, i: jnp.linalg.solve(z[:, :4], x + 0j),
    "transform": lambda x, z, i: jnp.fft.ifft(jnp.fft.fft2(z) * x, axis=0),
    "segments": lambda x, z, i: segment_sum(z.T, i % 3, 4),
    "running sums": lambda x, z, i: (jnp.cumsum(z, 1), jnp.cumprod(x, 0), jnp.diff(x)),
    "scan": lambda x, z, i: lax.scan(lambda a, b: (a * b, a + b), z[0], x, reverse=True),
    "loops of unequal length": lambda x, z, i: vmap(halving)(x[0]),
    "branch": lambda x, z, i: lax.cond(i[0] > 0, jnp.sin, jnp.cos, x),
    "long batch": lambda x, z, i: vmap(lambda y: z[y % 4, y % 5], out_axes=0)(jnp.arange(200)),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_gives_what_xla_gives(name, monkeypatch):
    monkeypatch.setenv("JAXTREAMS_COMPILE", "never")
    operation = OPERATIONS[name]
    expected = jax.tree.leaves(jax.jit(operation)(X, Z, INDEX))
    for function in operation, through_jax(operation):
        results = jax.tree.leaves(kernel(function)(X, Z, INDEX))
        for result, compiled in zip(results, expected, strict=True):
            assert_allclose(result, compiled, 1e-13, 1e-14, strict=True)
