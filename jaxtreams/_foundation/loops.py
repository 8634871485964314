"""Loops whose passes do not depend on each other.

On a CPU they are JAX's own loops. On an accelerator they are batches, as large as its memory
allows. That size is known only when the program is lowered, after every `vmap` and derivative
around the loop. So the batch is a primitive that just notes these transformations, and carries
them out then. A program for a CPU never does.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import PyTree

from jaxtreams._execution import (
    METER,
    Operand,
    evaluated,
    is_unknown,
    is_zero,
    lax,
    new_primitive,
    zero_tangent,
)
from jaxtreams._foundation.jaxprs import Jaxpr, opened
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.width import by_platform, pieces_to_fit

Result = TypeVar("Result")
Arrays = Sequence[Numeric]


def map_items(
    function: Callable[[PyTree], Result], items: PyTree, batch_size: int | None = None
) -> Result:
    """`lax.map`. On an accelerator, `checked` does not see the checks within `function`."""
    return _loop(function, items, partial(lax.map, batch_size=batch_size), False)


def sum_items(function: Callable[[PyTree], Result], items: PyTree, start: Result) -> Result:
    """`start` plus the sum of `map_items`, whose terms a CPU does not store."""
    add = partial(jax.tree.map, operator.add)

    def accumulated(term: Callable, items: PyTree, start: Result) -> Result:
        return lax.scan(lambda total, item: (add(total, term(item)), None), start, items)[0]

    if METER.on_host:
        return accumulated(function, items, start)
    zero = partial(jax.tree.map, jnp.zeros_like, start)
    return add(start, _loop(function, items, lambda f, x: accumulated(f, x, zero()), True))


def _loop(function: Callable, items: PyTree, in_sequence: Callable, summed: bool) -> PyTree:
    if METER.on_host:
        return in_sequence(function, items)
    jaxpr, shared, structure = opened(function, jax.tree.map(_item_of, items))

    def narrow(shared: Arrays, items: Arrays) -> Arrays:
        def one(item: Arrays) -> PyTree:
            return jax.tree.unflatten(structure, evaluated(jaxpr, *shared, *item))

        return jax.tree.leaves(in_sequence(one, items))

    return jax.tree.unflatten(
        structure, looped(jaxpr, shared, jax.tree.leaves(items), narrow, summed)
    )


def looped(
    jaxpr: Jaxpr,
    shared: Arrays,
    items: Arrays,
    narrow: Callable[[Arrays, Arrays], Arrays],
    summed: bool = False,
) -> Arrays:
    """The results of `jaxpr(*shared, *item)` for all items, as `narrow` gives them on a CPU."""
    count = len(items[0])
    if _BATCH is None or count < 2:
        return narrow(shared, items)
    types = [x.aval if summed else _stack_of(x.aval, count) for x in jaxpr.outvars]
    batch = _Batch(partial(_in_pieces, jaxpr, len(shared), summed), count, types)
    return by_platform(shared, items, narrow=narrow, wide=lambda x, y: batch(*x, *y))


def _item_of(array: Numeric) -> Jaxpr:
    whole = jax.typeof(array)
    sharding = whole.sharding.update(spec=tuple(whole.sharding.spec)[1:])
    return whole.update(shape=whole.shape[1:], sharding=sharding)


def _stack_of(item: Jaxpr, count: int, mesh_axis: object = None) -> Jaxpr:
    sharding = item.sharding.update(spec=(mesh_axis, *item.sharding.spec))
    return item.update(shape=(count, *item.shape), sharding=sharding)


def _in_pieces(jaxpr: Jaxpr, shared: int, summed: bool, size: int, *args: Array) -> Arrays:
    """The loop as batches of `size` items. A reverse pass keeps nothing of them."""
    batch = jax.vmap(lambda item: evaluated(jaxpr, *args[:shared], *item))
    items, count = args[shared:], len(args[shared])
    if size >= count:
        return [x.sum(0) if summed else x for x in batch(items)]
    places = np.arange(math.ceil(count / size) * size).reshape(-1, size)
    pieces = [
        jnp.pad(x, [(0, places.size - count)] + [(0, 0)] * (x.ndim - 1), "edge").reshape(
            *places.shape, *x.shape[1:]
        )
        for x in items
    ]
    if not summed:
        results = jax.lax.map(jax.checkpoint(batch), pieces)
        return [x.reshape(places.size, *x.shape[2:])[:count] for x in results]

    @jax.checkpoint
    def add(totals: Arrays, piece: tuple[Arrays, Array]) -> tuple[Arrays, None]:
        terms = (jnp.where(piece[1], jnp.moveaxis(x, 0, -1), 0) for x in batch(piece[0]))
        return [total + x.sum(-1) for total, x in zip(totals, terms, strict=True)], None

    zeros = [jnp.zeros(x.aval.shape, x.aval.dtype) for x in jaxpr.outvars]
    return jax.lax.scan(add, zeros, (pieces, places < count))[0]


@dataclass(frozen=True, eq=False)
class _Batch:
    """A loop over `count` items, under the transformations so far."""

    function: Callable[..., Arrays] = field(repr=False)
    """Of the number of items that run at once, and then of the operands."""
    count: int
    types: Sequence[Jaxpr] = field(repr=False)
    """Of the results."""

    def __call__(self, *args: Numeric) -> Arrays:
        assert _BATCH is not None
        return _BATCH.bind(*args, batch=self)


def _lowered(*args: Array, batch: _Batch) -> Arrays:
    whole, constants, _ = opened(partial(batch.function, batch.count), *args)
    if (pieces := pieces_to_fit(whole)) == 1:
        return evaluated(whole, *constants, *args)
    return batch.function(math.ceil(batch.count / pieces), *args)


def _batched(args: Arrays, axes: Sequence[int | None], *, batch: _Batch) -> tuple[Arrays, list]:
    def function(size: int, *args: Array) -> Arrays:
        return jax.vmap(partial(batch.function, size), tuple(axes))(*args)

    first, axis = next((jax.typeof(x), i) for x, i in zip(args, axes, strict=True) if i is not None)
    types = [_stack_of(x, first.shape[axis], first.sharding.spec[axis]) for x in batch.types]
    return replace(batch, function=function, types=types)(*args), [0] * len(types)


def _merged(chosen: Sequence[bool], if_true: Sequence, if_false: Sequence) -> list:
    sources = {True: iter(if_true), False: iter(if_false)}
    return [next(sources[x]) for x in chosen]


def _others(items: Sequence, chosen: Sequence[bool]) -> list:
    return [x for x, is_chosen in zip(items, chosen, strict=True) if not is_chosen]


def _pushed(primals: Arrays, tangents: Sequence[Operand], *, batch: _Batch) -> tuple[Arrays, list]:
    moving = [not is_zero(x) and x.dtype != jax.dtypes.float0 for x in tangents]
    smooth, count = [jnp.issubdtype(x.dtype, jnp.inexact) for x in batch.types], len(primals)

    def function(size: int, *args: Array) -> Arrays:
        def moved(*values: Array) -> Arrays:
            results = batch.function(size, *_merged(moving, values, _others(args[:count], moving)))
            return list(compress(results, smooth))

        return jax.jvp(moved, tuple(compress(args, moving)), args[count:])[1]

    types = [x.to_tangent_aval() for x in compress(batch.types, smooth)]
    slopes = replace(batch, function=function, types=types)(*primals, *compress(tangents, moving))
    fixed = [zero_tangent(x) for x in _others(batch.types, smooth)]
    return batch(*primals), _merged(smooth, slopes, fixed)


def _transposed(cotangents: Sequence[Operand], *args: Operand, batch: _Batch) -> list:
    linear, used = [is_unknown(x) for x in args], [not is_zero(x) for x in cotangents]
    known, types = _others(args, linear), [x.aval for x in compress(args, linear)]
    count = len(known)

    def function(size: int, *values: Array) -> Arrays:
        def forward(*inputs: Array) -> Arrays:
            results = batch.function(size, *_merged(linear, inputs, values[:count]))
            return list(compress(results, used))

        return list(jax.linear_transpose(forward, *types)(list(values[count:])))

    results = replace(batch, function=function, types=types)(*known, *compress(cotangents, used))
    return _merged(linear, results, [None] * count)


_BATCH = new_primitive(
    "batch",
    run=_lowered,
    abstract=lambda *_, batch: list(batch.types),
    lowered=_lowered,
    batched=_batched,
    pushed=_pushed,
    transposed=_transposed,
)
