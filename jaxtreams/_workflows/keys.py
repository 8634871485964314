"""Typed PRNG keys as plain integers, which NumPy arrays and files can hold."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import PyTree


class _KeyData(eqx.Module):
    data: PyTree
    generator: object = eqx.field(static=True)


def with_key_data(tree: PyTree) -> PyTree:
    """`tree`, with a node that holds its integers in place of each typed key."""

    def unwrap(x: object) -> object:
        if isinstance(x, jax.Array) and jnp.issubdtype(x.dtype, jax.dtypes.prng_key):
            return _KeyData(jax.random.key_data(x), jax.random.key_impl(x))
        return x

    return jax.tree.map(unwrap, tree)


def with_typed_keys(tree: PyTree) -> PyTree:
    """The inverse of `with_key_data`."""

    def wrap(x: PyTree) -> object:
        is_key = isinstance(x, _KeyData)
        return jax.random.wrap_key_data(x.data, impl=x.generator) if is_key else x  # pyright: ignore[reportArgumentType]

    return jax.tree.map(wrap, tree, is_leaf=lambda x: isinstance(x, _KeyData))
