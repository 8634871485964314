"""Batches of LAPACK calls that cannot deadlock.

On a CPU, jaxlib (0.10 to 0.12 at least) splits a batched call over its thread pool, and blocks a
thread of that pool while it waits. As many independent calls as there are cores then hang for
good; two suffice on a laptop. Calls on single matrices do not use the pool.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

_LANES = 2
"""Loops that may run side by side."""


def one_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, which `jax.vmap` then maps by loops on a CPU. It has no derivative."""
    single = jax.custom_batching.custom_vmap(function)

    @single.def_vmap
    def rule(size: int, batched: list[bool], *args: Any) -> tuple[Any, Any]:
        def call(function: Callable[..., Any], items: Any) -> Any:
            remaining = iter(items)
            return function(
                *(next(remaining) if b else x for x, b in zip(args, batched, strict=True))
            )

        def in_lanes(*items: Any) -> Any:
            lanes = zip(
                *(jnp.array_split(x, max(min(_LANES, size), 1)) for x in items), strict=True
            )
            results = [lax.map(partial(call, single), lane) for lane in lanes]
            return jax.tree.map(lambda *parts: jnp.concatenate(parts), *results)

        at_once = jax.vmap(lambda *items: call(function, items))
        items = [x for x, b in zip(args, batched, strict=True) if b]
        result = lax.platform_dependent(*items, cpu=in_lanes, default=at_once)
        return result, jax.tree.map(lambda _: True, result)

    return single
