"""Products of stacks of tiny matrices, as one operation of JAX.

A batched `dot` calls a library for each matrix. Written out in slices the product is quick, but its
transpose is a pile of pads and sums. Here the transpose is the same product again.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Num

from jaxtreams._foundation.types import Numeric

_PRODUCT = Primitive("small_product")


def _product(a: Array, b: Array) -> Array:
    if a.shape[-1] != 2:
        return (a[..., None] * b[..., None, :, :]).sum(-2)
    return a[..., :, :1] * b[..., :1, :] + a[..., :, 1:] * b[..., 1:, :]


def _abstract(a: ShapedArray, b: ShapedArray) -> ShapedArray:
    batch = jnp.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    return a.update(shape=(*batch, a.shape[-2], b.shape[-1]), weak_type=False)


def _batched(args: Sequence[Array], axes: Sequence[int | None]) -> tuple[Array, int]:
    pairs = zip(args, axes, strict=True)
    return _PRODUCT.bind(*(x[None] if i is None else jnp.moveaxis(x, i, 0) for x, i in pairs)), 0


def _transposed(
    cotangent: Array | ad.Zero, a: Array | ad.UndefinedPrimal, b: Array | ad.UndefinedPrimal
) -> list[Array | None]:
    def summed(full: Array, shape: tuple[int, ...]) -> Array:
        axes = [i for i, size in enumerate(shape) if size != full.shape[i]]
        return full.sum(axes, keepdims=True) if axes else full

    if isinstance(cotangent, ad.Zero):
        return [None, None]
    if isinstance(a, ad.UndefinedPrimal):
        assert not isinstance(b, ad.UndefinedPrimal)
        return [summed(_PRODUCT.bind(cotangent, jnp.matrix_transpose(b)), a.aval.shape), None]
    assert isinstance(b, ad.UndefinedPrimal)
    return [None, summed(_PRODUCT.bind(jnp.matrix_transpose(a), cotangent), b.aval.shape)]


_PRODUCT.def_impl(jax.jit(_product))
_PRODUCT.def_abstract_eval(_abstract)
batching.primitive_batchers[_PRODUCT] = _batched
ad.defjvp(_PRODUCT, lambda da, a, b: _PRODUCT.bind(da, b), lambda db, a, b: _PRODUCT.bind(a, db))
ad.primitive_transposes[_PRODUCT] = _transposed
mlir.register_lowering(_PRODUCT, mlir.lower_fun(_product, multiple_results=False))


def small_product(
    a: Num[Numeric, "... rows inner"], b: Num[Numeric, "... inner columns"]
) -> Num[Array, "... rows columns"]:
    """a @ b, element-wise."""
    dtype, rank = jnp.result_type(a, b), max(a.ndim, b.ndim)
    return _PRODUCT.bind(*(lax.broadcast_to_rank(jnp.asarray(x, dtype), rank) for x in (a, b)))
