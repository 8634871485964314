"""Element-wise functions that JAX sees as one operation with known derivatives.

Their steps are traced once for each shape, when the program is lowered, and never batched or
differentiated. That keeps traces and reverse passes short.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Inexact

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
    primitive = Primitive(function.__name__.lstrip("_"))
    primitive.multiple_results = True

    def abstract(*args: ShapedArray) -> list[ShapedArray]:
        return [args[0].update(weak_type=False)] * results

    def batched(args: Results, axes: Sequence[int | None]) -> tuple[Results, list[int | None]]:
        if len(set(axes)) > 1:
            size = next(x.shape[i] for x, i in zip(args, axes, strict=True) if i is not None)
            args = [batching.bdim_at_front(x, i, size) for x, i in zip(args, axes, strict=True)]
            axes = [0]
        return primitive.bind(*args), [axes[0]] * results

    def pushed(args: Results, tangents: Sequence[Array | ad.Zero]) -> tuple[Results, Results]:
        values = primitive.bind(*args)
        moving = [
            [slope * tangent for slope in slopes]
            for slopes, tangent in zip(partials(*args, *values), tangents, strict=True)
            if not isinstance(tangent, ad.Zero)
        ]
        changes = [reduce(add, terms) for terms in zip(*moving, strict=True)]
        return values, changes or [jnp.zeros_like(x) for x in values]

    primitive.def_impl(jax.jit(function))
    primitive.def_abstract_eval(abstract)
    batching.primitive_batchers[primitive] = batched
    ad.primitive_jvps[primitive] = pushed
    mlir.register_lowering(
        primitive, mlir.lower_fun(_on_flat_arrays(function) if costly else function)
    )

    def call(*args: Numbers) -> Results:
        dtype = jnp.result_type(float, *args)
        arrays = [jnp.asarray(x, dtype) for x in args]
        return primitive.bind(*(jnp.broadcast_arrays(*arrays) if len(args) > 1 else arrays))

    return call


def _exponential(z: Array) -> Results:
    return [lax.exp(z)]


_EXPONENTIAL = pointwise(_exponential, lambda z, value: [[value]])


def exponential(z: Inexact[Array, "*shape"]) -> Inexact[Array, "*shape"]:
    """exp(z), stored. It compiles several times faster than `jnp.exp` of a complex array."""
    return _EXPONENTIAL(z)[0]
