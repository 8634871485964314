"""A sum whose number of terms is traced, and which still differentiates in reverse mode."""

from collections.abc import Callable
from functools import partial

import jax
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Int, PyTree

from jaxtreams._execution import custom_jvp, eval_shape, jnp, kernel, lax, vmap

Params = tuple[Array, ...]
Term = Callable[[Int[Array, ""], PyTree, Params], PyTree]


@partial(custom_jvp, nondiff_argnums=(0,))
def adaptive_sum(term: Term, count: Int[Array, ""], fixed: PyTree, params: Params) -> PyTree:
    """Σ term(i, fixed, params) for i < count.

    Only `params` carry derivatives. They are few numbers, and `term` is holomorphic in
    the complex ones.
    """
    term = kernel(term)  # One trace serves for the shapes and for the loop.
    start = jnp.zeros((), int)
    zeros = jax.tree.map(jnp.zeros_like, eval_shape(term, start, fixed, params))

    def add(i: Array, total: PyTree) -> PyTree:
        # Tied to the counter, the scalar steps of `term` stay in the kernels that use them.
        return jax.tree.map(jnp.add, total, term(*lax.optimization_barrier((i, fixed, params))))

    return lax.fori_loop(start, count, add, zeros)


@partial(adaptive_sum.defjvp, symbolic_zeros=True)
def _adaptive_sum_jvp(term: Term, primals: tuple, tangents: tuple) -> PyTree:
    # d Σ term = (Σ ∂term/∂p) dp. The loop sums the Jacobian and sees no tangent, so only the
    # final product has to be transposed.
    count, fixed, params = primals
    moving = [j for j, t in enumerate(tangents[2]) if not isinstance(t, SymbolicZero)]
    if not moving:
        value = adaptive_sum(term, count, fixed, params)
        return value, jax.tree.map(lambda v: SymbolicZero(jax.typeof(v).to_tangent_aval()), value)
    sizes = [params[j].size for j in moving]
    blocks = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1], axis=1)
    directions = [
        block.reshape(-1, *params[j].shape).astype(params[j].dtype)
        for j, block in zip(moving, blocks, strict=True)
    ]

    def with_jacobian(i: Array, fixed: PyTree, params: Params) -> PyTree:
        def moved(*values: Array) -> PyTree:
            replaced = dict(zip(moving, values, strict=True))
            return term(i, fixed, tuple(replaced.get(j, p) for j, p in enumerate(params)))

        push = partial(jax.jvp, moved, [params[j] for j in moving])
        return vmap(push, out_axes=(None, -1))(directions)

    value, jacobian = adaptive_sum(with_jacobian, count, fixed, params)
    flat = jnp.concatenate([tangents[2][j].ravel() for j in moving])
    return value, jax.tree.map(lambda columns: (columns * flat).sum(-1), jacobian)
