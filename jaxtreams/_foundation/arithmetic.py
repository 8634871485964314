"""Small pieces of arithmetic that are quicker, or smoother, than their `jnp` forms."""

from collections.abc import Callable
from functools import reduce
from operator import add, mul
from typing import TypeVar, cast, overload

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Inexact, Int, Num, Real

from jaxtreams._execution import METER, custom_vmap, jnp, lax, vmap
from jaxtreams._foundation.pointwise import Results, pointwise
from jaxtreams._foundation.small_products import small_product
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams._foundation.values import is_traced, namespace

Tree = TypeVar("Tree")
Same = TypeVar("Same", bound=Numbers)
Summed = TypeVar("Summed", bound=Numeric)


def once(x: Tree) -> Tree:
    """`x`, computed once and stored.

    XLA would else copy the code of `x` into each consumer, and run it again for each
    element that it is broadcast to. That costs both compile time and run time.
    """
    return lax.optimization_barrier(x) if is_traced(x) else x


def rounded(product: Same) -> Same:
    """A product that is rounded before it is added to, as in NumPy.

    Else the compiler fuses the two steps in some kernels and not in others.
    """
    if not is_traced(product):
        return product
    return cast(Same, jnp.where(jnp.isfinite(product), product, jnp.nan))


@overload
def abs2(z: Array) -> Array: ...
@overload
def abs2(z: Numeric) -> Numeric: ...
def abs2(z: Num[Numeric, "*shape"]) -> Real[Numeric, "*shape"]:
    """|z|², smooth at zero."""
    return z.real**2 + z.imag**2


def _inverse(z: Array) -> Results:
    # In lax, which traces several times faster than jnp: this is lowered for many shapes.
    x, y = lax.real(z), lax.imag(z)
    scale = lax.div(1.0, lax.add(lax.mul(x, x), lax.mul(y, y)))
    return [lax.complex(lax.mul(x, scale), lax.mul(lax.neg(y), scale))]


_INVERSE = pointwise(_inverse, lambda z, value: [[-value * value]], costly=False)


def inverse(z: Num[Numeric, "*shape"]) -> Inexact[Array, "*shape"]:
    """1/z for 1e-150 < |z| < 1e150, without the branches of a complex division."""
    return 1 / jnp.asarray(z) if METER.on_host or not jnp.iscomplexobj(z) else _INVERSE(z)[0]


def short_sum(terms: Summed, axis: int = -1) -> Summed:
    """The sum over an axis of two or three terms. Unlike a reduction, it joins its consumers."""
    before = (slice(None),) * (axis % terms.ndim)
    return cast(Summed, reduce(add, (terms[(*before, i)] for i in range(terms.shape[axis]))))


def power(base: Numbers, exponent: int | Int[Numeric, "..."], largest: int | None = None) -> Array:
    """`base` to integer powers ≥ 0, by squaring. All derivatives at 0 are right.

    `largest` bounds an exponent that is traced.
    """
    largest = int(np.max(exponent, initial=0)) if largest is None else largest
    result = jnp.where(exponent & 1, base, 1)
    for bit in range(1, largest.bit_length()):
        base = base * base
        result = result * jnp.where((exponent >> bit) & 1, base, 1)
    return result


def running_product(factors: Num[Array, " n *rest"]) -> Num[Array, " n *rest"]:
    """1, f₀, f₀f₁, … along the first axis, without the last factor."""
    return lax.scan(lambda p, f: (p * f, p), jnp.ones_like(factors[0]), factors)[1]


def short_running_product(factors: Num[Array, " n *rest"]) -> Num[Array, " n *rest"]:
    """`running_product`; for a few factors by more arithmetic, but with no loop to compile."""
    if not 1 < len(factors) <= 5:
        return running_product(factors)
    factors, place = once(factors), np.arange(len(factors)).reshape(-1, *[1] * (factors.ndim - 1))
    return reduce(mul, (jnp.where(place > i, factors[i], 1) for i in range(len(factors) - 1)))


def real_root(square: Float[Numeric, "*shape"]) -> Float[Numeric, "*shape"]:
    """The root of a number that is not negative, with derivative 0 at 0."""
    xp = namespace(square)
    return xp.where(square == 0, 0, xp.sqrt(xp.where(square == 0, 1, square)))


def norm(vectors: Float[Numeric, "*batch dim"]) -> Float[Array, "*batch"]:
    """The length along the last axis, with derivative 0 at the origin."""
    return jnp.asarray(real_root((vectors * vectors).sum(-1)))


def cross(a: Float[Numeric, "... 2"], b: Float[Numeric, "... 2"]) -> Float[Numeric, "..."]:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def matrix2(a: Numbers, b: Numbers, c: Numbers, d: Numbers) -> Num[Array, "... 2 2"]:
    """[[a, b], [c, d]] on two new last axes."""
    a, b, c, d = jnp.broadcast_arrays(a, b, c, d)
    return jnp.stack([a, b, c, d], -1).reshape(*a.shape, 2, 2)


def matmul2(
    a: Num[Numeric, "... rows 2"], b: Num[Numeric, "... 2 columns"]
) -> Num[Array, "... rows columns"]:
    """The product of stacks of matrices whose inner size is 2."""
    return small_product(once(a), once(b))


def inverse2(m: Num[Numeric, "*batch 2 2"]) -> Inexact[Array, "*batch 2 2"]:
    """The inverse of a stack of 2 × 2 matrices."""
    m = once(jnp.asarray(m))
    determinant = m[..., :1, :1] * m[..., 1:, 1:] - m[..., :1, 1:] * m[..., 1:, :1]
    return once(m[..., ::-1, ::-1].mT * (2 * np.eye(2) - 1) * inverse(determinant))


@custom_vmap
def batch_max(x: Array) -> Array:
    """The largest integer `x` over all enclosing `vmap`s, as an unbatched value.

    A loop whose length comes from here is the same loop for the whole batch, so work that
    the batch shares is done once.
    """
    return x


@batch_max.def_vmap
def _batch_max_rule(size: int, batched: list[bool], x: Array) -> tuple[Array, bool]:
    return batch_max(x.max(0, initial=0) if batched[0] else x), False


def anywhere(condition: Bool[Array, ""]) -> Bool[Array, ""]:
    """Whether it holds for any item of the enclosing `vmap`s."""
    return batch_max(condition.astype(int)) > 0


def broadcast_map(
    fn: Callable[..., Tree], args: tuple[Numeric, ...], ranks: tuple[int, ...]
) -> Tree:
    """Apply `fn`, whose arguments have these ranks, over their broadcast leading axes."""
    shapes = [x.shape[: x.ndim - rank] for x, rank in zip(args, ranks, strict=True)]
    full = np.broadcast_shapes(*shapes)
    shapes = [(1,) * (len(full) - len(shape)) + shape for shape in shapes]
    for axis in reversed(range(len(full))):
        if full[axis] != 1:
            fn = vmap(fn, tuple(None if shape[axis] == 1 else 0 for shape in shapes))
    squeezed = [
        x.reshape(tuple(n for n in shape if n != 1) + x.shape[x.ndim - rank :])
        for x, shape, rank in zip(args, shapes, ranks, strict=True)
    ]
    mapped = sum(n != 1 for n in full)
    return jax.tree.map(lambda y: y.reshape(full + y.shape[mapped:]), fn(*squeezed))
