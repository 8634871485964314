"""Parts of a trace that the interpreter does not follow, but runs as a plain call would.

A trace holds the operations that suit XLA. For an iteration they are several times slower in NumPy
than its own, and tracing them takes a while too.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import numpy as np

from jaxtreams._execution.host_array import Value, hosted
from jaxtreams._execution.meter import METER, in_jax
from jaxtreams._execution.primitives import new_primitive, zero_tangent

Result = TypeVar("Result")


def natively(function: Callable[..., Result], like: Value, *args: Value) -> Result:
    """`function(*args)`, whose results have the types of `like`. Its derivative counts as zero, and
    it must not close over traced values."""
    if METER.on_host or _CALL is None or not jax.sharding.get_abstract_mesh().empty:
        return function(*args)
    leaves, structure = jax.tree.flatten(args)
    moving = [isinstance(x, jax.Array) for x in leaves]
    fixed = [None if moves else x for x, moves in zip(leaves, moving, strict=True)]

    def flat(*values: Value) -> list[Value]:
        given = iter(values)
        own = [next(given) if moves else x for x, moves in zip(fixed, moving, strict=True)]
        return jax.tree.leaves(function(*jax.tree.unflatten(structure, own)))

    types = tuple(map(jax.typeof, jax.tree.leaves(like)))
    operands = (x for x, moves in zip(leaves, moving, strict=True) if moves)
    results = _CALL.bind(*operands, function=flat, types=types)
    return jax.tree.unflatten(jax.tree.structure(like), results)


def _traced(*args: Value, function: Callable, types: Sequence) -> list[Value]:
    with in_jax():
        return [x.astype(own.dtype) for x, own in zip(function(*args), types, strict=True)]


def _batched(args: Sequence[Value], axes: Sequence[int | None], **parameters: Value) -> tuple:
    results = jax.vmap(lambda *item: _traced(*item, **parameters), tuple(axes))(*args)
    return results, [0] * len(results)


def _pushed(primals: Sequence[Value], _: Sequence, **parameters: Value) -> tuple:
    assert _CALL is not None
    return _CALL.bind(*primals, **parameters), list(map(zero_tangent, parameters["types"]))


_CALL = new_primitive(
    "natively",
    run=_traced,
    abstract=lambda *_, function, types: list(types),
    lowered=_traced,
    interpreted=lambda *args, function, types: list(map(np.asarray, function(*map(hosted, args)))),
    batched=_batched,
    pushed=_pushed,
)
