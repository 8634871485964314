"""Work on many points or nodes in bounded memory."""

import math
from collections.abc import Callable, Sequence

from jax import Array

from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.types import Numeric


def in_chunks(fn: Callable[[Array], Array], points: Array, entries_per_point: int) -> Array:
    """`fn` of the rows of `points`, a cache-sized chunk at a time; also in a reverse pass."""
    count = len(points)
    chunks = min(count, -(-count * entries_per_point // 2**17))
    if chunks <= 1:
        return fn(points)
    size = -(-count // chunks)
    chunks = -(-count // size)
    padded = jnp.pad(points, [(0, chunks * size - count), (0, 0)], mode="edge")
    result = map_items(checkpoint(fn), padded.reshape(chunks, size, -1))
    return result.reshape(chunks * size, *result.shape[2:])[:count]


def sum_in_chunks(
    term: Callable[..., Array], weights: Numeric, nodes: Sequence[Numeric], most: int, start: Array
) -> Array:
    """`start` plus `term(weights, *nodes)`, for chunks of at most `most` along the first axis. The
    term must vanish with its `weights`, since the last chunk is filled up with zeros of those."""
    count = len(nodes[0])
    size = math.ceil(count / math.ceil(count / max(most, 1)))

    def split(x: Numeric, mode: str) -> Array:
        x = jnp.broadcast_to(x, (count, *x.shape[1:]))
        padded = jnp.pad(x, [(0, -count % size)] + [(0, 0)] * (x.ndim - 1), mode)
        return padded.reshape(-1, size, *x.shape[1:])

    chunks = [split(weights, "constant"), *(split(x, "edge") for x in nodes)]
    return sum_items(checkpoint(lambda chunk: term(*chunk)), chunks, start)
