"""Element-wise functions that JAX sees as one operation with known derivatives.

Their steps are traced once for each shape, when the program is lowered, and never batched or
differentiated. That keeps traces and reverse passes short.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add

from jax import Array
from jaxtyping import Inexact

from jaxtreams._execution import (
    METER,
    Operand,
    as_numpy_function,
    custom_jvp,
    is_zero,
    jnp,
    kernel,
    lax,
    new_primitive,
)
from jaxtreams._foundation.types import Numbers

Results = Sequence[Array]

_FOLDED = 16
"""Arrays up to this size are left to the compiler, which can fold them if they are constants."""


def _on_flat_arrays(function: Callable[..., Results]) -> Callable[..., Results]:
    # The compiler unrolls a short last axis, and with it every exponential: four times the work
    # of one long loop. Flat arrays of one size also share their compiled kernels.
    def flat(*args: Array) -> Results:
        shape, args = args[0].shape, tuple(lax.reshape(x, (x.size,)) for x in args)
        results = function(*(lax.optimization_barrier(args) if args[0].size > _FOLDED else args))
        return [lax.reshape(lax.optimization_barrier(x), shape) for x in results]

    return flat


def pointwise(
    function: Callable[..., Results],
    partials: Callable[..., Sequence[Sequence[Numbers]]],
    *,
    results: int = 1,
    costly: bool = True,
) -> Callable[..., Results]:
    """`function` as one operation. Its arguments broadcast, and its results have their type.

    Args:
        function: From arrays of one shape and type to `results` such arrays; holomorphic.
        partials: From the arguments and the results to the derivatives [argument][result].
        results: How many there are.
        costly: Whether the results are stored, and not computed again in each consumer.
    """

    def batched(args: Results, axes: Sequence[int | None]) -> tuple[Results, list[int | None]]:
        if len(set(axes)) > 1:
            pairs = zip(args, axes, strict=True)
            args = [x[None] if i is None else jnp.moveaxis(x, i, 0) for x, i in pairs]
            args, axes = jnp.broadcast_arrays(*args), [0]
        return bound(*args), [axes[0]] * results

    def pushed(args: Results, tangents: Sequence[Operand]) -> tuple[list[Array], list[Array]]:
        values = list(bound(*args))
        moving = [
            [slope * tangent for slope in slopes]
            for slopes, tangent in zip(partials(*args, *values), tangents, strict=True)
            if not is_zero(tangent)
        ]
        changes = [reduce(add, terms) for terms in zip(*moving, strict=True)]
        return values, changes or [jnp.zeros_like(x) for x in values]

    primitive = new_primitive(
        function.__name__.lstrip("_"),
        run=kernel(function),
        abstract=lambda x, *_: [x.update(weak_type=False)] * results,
        lowered=_on_flat_arrays(function) if costly else function,
        interpreted=as_numpy_function(function),
        batched=batched,
        pushed=pushed,
    )
    if primitive is None:
        bound = custom_jvp(lambda *args: list(function(*args)))
        bound.defjvp(pushed)
    else:
        bound = primitive.bind

    def call(*args: Numbers) -> Results:
        dtype = jnp.result_type(float, *args)
        arrays = [jnp.asarray(x, dtype) for x in args]
        arrays = jnp.broadcast_arrays(*arrays) if len(args) > 1 else arrays
        return function(*arrays) if METER.on_host else bound(*arrays)

    return call


def _exponential(z: Array) -> Results:
    return [lax.exp(z)]


_EXPONENTIAL = pointwise(_exponential, lambda z, value: [[value]])


def exponential(z: Inexact[Array, "*shape"]) -> Inexact[Array, "*shape"]:
    """exp(z), stored. It compiles several times faster than `jnp.exp` of a complex array."""
    return _EXPONENTIAL(z)[0]
