"""Work on many points in bounded memory."""

from collections.abc import Callable

from jax import Array

from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.loops import map_items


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
