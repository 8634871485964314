"""Products of stacks of tiny matrices, as one operation of JAX.

A batched `dot` calls a library for each matrix. Written out in slices the product is quick, but its
transpose is a pile of pads and sums. Here the transpose is the same product again.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add

from jax import Array
from jaxtyping import Num

from jaxtreams._execution import (
    METER,
    Operand,
    is_unknown,
    is_zero,
    jnp,
    kernel,
    lax,
    new_primitive,
)
from jaxtreams._foundation.types import Numeric


def _product(a: Array, b: Array) -> Array:
    if a.shape[-1] != 2:
        return (a[..., None] * b[..., None, :, :]).sum(-2)
    return a[..., :, :1] * b[..., :1, :] + a[..., :, 1:] * b[..., 1:, :]


def _bound(a: Array, b: Array) -> Array:
    return _product(a, b) if METER.on_host or _PRODUCT is None else _PRODUCT.bind(a, b)[0]


def _abstract(a: Operand, b: Operand) -> list[Operand]:
    batch = jnp.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    return [a.update(shape=(*batch, a.shape[-2], b.shape[-1]), weak_type=False)]


def _batched(args: Sequence[Array], axes: Sequence[int | None]) -> tuple[list[Array], list[int]]:
    pairs = zip(args, axes, strict=True)
    return [_bound(*(x[None] if i is None else jnp.moveaxis(x, i, 0) for x, i in pairs))], [0]


def _pushed(args: Sequence[Array], tangents: Sequence[Operand]) -> tuple[list[Array], list[Array]]:
    (a, b), (da, db) = args, tangents
    terms = [_bound(x, y) for x, y in ((da, b), (a, db)) if not is_zero(x) and not is_zero(y)]
    return [_bound(a, b)], [reduce(add, terms)]


def _transposed(cotangents: Sequence[Operand], a: Operand, b: Operand) -> list[Array | None]:
    def summed(full: Array, shape: tuple[int, ...]) -> Array:
        axes = [i for i, size in enumerate(shape) if size != full.shape[i]]
        return full.sum(axes, keepdims=True) if axes else full

    (cotangent,) = cotangents
    if is_zero(cotangent):
        return [None, None]
    if is_unknown(a):
        return [summed(_bound(cotangent, jnp.matrix_transpose(b)), a.aval.shape), None]
    return [None, summed(_bound(jnp.matrix_transpose(a), cotangent), b.aval.shape)]


def _listed(a: Array, b: Array) -> list[Array]:
    return [_product(a, b)]


_PRODUCT = new_primitive(
    "small_product",
    run=kernel(_listed),
    abstract=_abstract,
    lowered=_listed,
    interpreted=_listed,
    batched=_batched,
    pushed=_pushed,
    transposed=_transposed,
)


def small_product(
    a: Num[Numeric, "... rows inner"], b: Num[Numeric, "... inner columns"]
) -> Num[Array, "... rows columns"]:
    """a @ b, element-wise."""
    dtype, rank = jnp.result_type(a, b), max(a.ndim, b.ndim)
    return _bound(*(lax.broadcast_to_rank(jnp.asarray(x, dtype), rank) for x in (a, b)))
