"""Products of stacks of tiny matrices, as one operation of JAX.

In XLA, a batched `dot` calls a library for each matrix. Written out in slices the product is quick,
but its transpose is a pile of pads and sums. Here the transpose is the same product again. NumPy
fuses nothing, so there the library is the quicker way.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add

from jax import Array
from jaxtyping import Num

from jaxtreams._execution import (
    METER,
    Operand,
    as_numpy_function,
    is_unknown,
    is_zero,
    jnp,
    kernel,
    lax,
    new_primitive,
)
from jaxtreams._foundation.types import Numeric

Product = Callable[[Numeric, Numeric], Array]


def _abstract(a: Operand, b: Operand) -> list[Operand]:
    batch = jnp.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    return [a.update(shape=(*batch, a.shape[-2], b.shape[-1]), weak_type=False)]


def _summed(full: Array, shape: tuple[int, ...]) -> Array:
    axes = [i for i, size in enumerate(shape) if size != full.shape[i]]
    return full.sum(axes, keepdims=True) if axes else full


def _written_out(name: str, longest: int) -> Product:
    """The product, which XLA gets term by term for inner sizes from 2 up to `longest`."""

    def product(a: Array, b: Array) -> list[Array]:
        if METER.on_host:
            return [a @ b]
        if not 1 < a.shape[-1] <= longest:
            return [(a[..., None] * b[..., None, :, :]).sum(-2)]
        terms = (a[..., :, i : i + 1] * b[..., i : i + 1, :] for i in range(a.shape[-1]))
        return [reduce(add, terms)]

    def bound(a: Array, b: Array) -> Array:
        return (product if METER.on_host or primitive is None else primitive.bind)(a, b)[0]

    def batched(args: Sequence[Array], axes: Sequence[int | None]) -> tuple[list[Array], list[int]]:
        pairs = zip(args, axes, strict=True)
        return [bound(*(x[None] if i is None else jnp.moveaxis(x, i, 0) for x, i in pairs))], [0]

    def pushed(args: Sequence[Array], tangents: Sequence[Operand]) -> tuple[list, list]:
        (a, b), (da, db) = args, tangents
        terms = [bound(x, y) for x, y in ((da, b), (a, db)) if not is_zero(x) and not is_zero(y)]
        return [bound(a, b)], [reduce(add, terms)]

    def transposed(cotangents: Sequence[Operand], a: Operand, b: Operand) -> list[Array | None]:
        (cotangent,) = cotangents
        if is_zero(cotangent):
            return [None, None]
        if is_unknown(a):
            return [_summed(bound(cotangent, jnp.matrix_transpose(b)), a.aval.shape), None]
        return [None, _summed(bound(jnp.matrix_transpose(a), cotangent), b.aval.shape)]

    primitive = new_primitive(
        name,
        run=kernel(product),
        abstract=_abstract,
        lowered=product,
        interpreted=as_numpy_function(product),
        batched=batched,
        pushed=pushed,
        transposed=transposed,
    )

    def call(a: Numeric, b: Numeric) -> Array:
        dtype, rank = jnp.result_type(a, b), max(a.ndim, b.ndim)
        return bound(*(lax.broadcast_to_rank(jnp.asarray(x, dtype), rank) for x in (a, b)))

    return call


_SMALL, _NARROW = _written_out("small_product", 2), _written_out("narrow_product", 16)


def small_product(
    a: Num[Numeric, "... rows inner"], b: Num[Numeric, "... inner columns"]
) -> Num[Array, "... rows columns"]:
    """a @ b, for an inner size of about 2."""
    return _SMALL(a, b)


def narrow_product(
    a: Num[Numeric, "... rows inner"], b: Num[Numeric, "... inner columns"]
) -> Num[Array, "... rows columns"]:
    """a @ b. For a column or two, one fused loop is twice as quick as a batch of products."""
    return _NARROW(a, b) if b.shape[-2] <= 16 and b.shape[-1] <= 2 else jnp.matmul(a, b)
