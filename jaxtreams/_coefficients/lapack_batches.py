"""Batches of LAPACK calls that cannot deadlock, and that leave the BLAS threads asleep.

On a CPU, jaxlib (0.10 to 0.12 at least) splits a batched call over its thread pool, and blocks a
thread of that pool while it waits. As many independent calls as there are cores then hang for
good; two suffice on a laptop. Calls on single matrices do not use the pool.

OpenBLAS wakes its own threads for all but the smallest triangular solves, and spins until each
has had its turn. On a busy machine that is a time slice for a few microseconds of work.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeVar

import jax
import numpy as np
from jax import Array
from jaxtyping import Inexact, PyTree

from jaxtreams._execution import METER, custom_vmap, jnp, kernel, lax, vmap
from jaxtreams._foundation.in_turn import in_turn
from jaxtreams._foundation.limits import usable_cores
from jaxtreams._foundation.types import Numeric

Result = TypeVar("Result")

_LANE_ENTRIES = 2**14
"""Each lane is a loop to compile. Beyond two, one is added only for this many entries."""

_THREADED_ROWS = 100
"""OpenBLAS factorises a matrix with fewer rows on the calling thread."""

_THREADED_ENTRIES = 512
"""It does the same for a triangular solve whose right side has fewer complex entries."""


def one_at_a_time(function: Callable[..., Result], cores: int = 0) -> Callable[..., Result]:
    """`function`, which `jax.vmap` then maps by loops on a CPU. It has no derivative.

    The loops run side by side on `cores` cores; by default on the `usable_cores`.
    """
    single = custom_vmap(function)

    @single.def_vmap
    def rule(size: int, batched: list[bool], *args: Array) -> tuple[PyTree, PyTree]:
        def call(function: Callable[..., Result], items: Sequence[Array]) -> Result:
            remaining = iter(items)
            return function(
                *(next(remaining) if b else x for x, b in zip(args, batched, strict=True))
            )

        def in_lanes(*items: Array) -> PyTree:
            free, worthwhile = cores or usable_cores(), sum(x.size for x in items) // _LANE_ENTRIES
            count = max(min(free, size, max(worthwhile, 2)), 1)
            # An enclosing vmap may use the cores that are left.
            step = partial(call, one_at_a_time(function, free // count))

            # Each lane reads from the whole batch, since a slice would be a kernel and a copy.
            @partial(kernel, static_argnums=2)
            def lane(items: Sequence[Array], start: Array, length: int) -> PyTree:
                def advance(i: Array, _: None) -> tuple[Array, PyTree]:
                    read = partial(lax.dynamic_index_in_dim, allow_negative_indices=False)
                    return i + 1, step([read(x, i, keepdims=False) for x in items])

                # With their starts hidden, the lanes share their compiled kernels.
                return lax.scan(advance, lax.optimization_barrier(start), length=length)[1]

            ends = [size * i // count for i in range(count + 1)]
            parts = [lane(items, start, end - start) for start, end in pairwise(ends)]
            return jax.tree.map(lambda *results: jnp.concatenate(results), *parts)

        at_once = vmap(lambda *items: call(function, items))
        items = [x for x, b in zip(args, batched, strict=True) if b]
        result = lax.platform_dependent(*items, cpu=in_lanes if size else at_once, default=at_once)
        return result, jax.tree.map(lambda _: True, result)

    return single


def each_matrix(function: Callable[..., Result], *stacks: Numeric) -> Result:
    """`function` of the last two axes, by one loop on a CPU. It keeps all its derivatives."""
    batch = np.broadcast_shapes(*(x.shape[:-2] for x in stacks))
    mapped = partial(in_turn, function)
    for _ in batch:
        mapped = vmap(mapped)
    # Between kernels JAX does the work, and it takes only plain arrays of NumPy.
    spread = np.broadcast_to if METER.is_between_kernels else jnp.broadcast_to
    return mapped(*(spread(x, batch + x.shape[-2:]) for x in stacks))


def in_narrow_blocks(
    substitute: Callable[[Array], Array], b: Inexact[Array, "rows columns"]
) -> Inexact[Array, "rows columns"]:
    """`substitute(b)`; for a small system on a CPU, in blocks of columns that wake no threads."""
    rows, columns = b.shape
    if rows >= _THREADED_ROWS or b.size < _THREADED_ENTRIES:
        return substitute(b)
    count = -(-columns // ((_THREADED_ENTRIES - 1) // rows))

    def in_blocks(b: Array) -> Array:
        blocks = jnp.pad(b, [(0, 0), (0, -columns % count)]).reshape(rows, count, -1)
        step = lambda _, block: (None, substitute(block))  # noqa: E731
        solved = lax.scan(step, None, blocks.swapaxes(0, 1), unroll=count <= 4)[1]
        return solved.swapaxes(0, 1).reshape(rows, -1)[:, :columns]

    return lax.platform_dependent(b, cpu=in_blocks, default=substitute)
