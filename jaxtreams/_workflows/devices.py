"""One batch of points on all devices of all processes."""

from collections.abc import Callable

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import PyTree


def over_devices(point: Callable[..., PyTree]) -> Callable[..., PyTree]:
    """`jax.vmap(point)`, with an equal share of the points for each device."""
    if jax.device_count() == 1:
        return jax.vmap(point)
    split = PartitionSpec("points")
    return jax.shard_map(
        jax.vmap(point), mesh=_mesh(), in_specs=split, out_specs=split, check_vma=False
    )


def _mesh() -> Mesh:
    return Mesh(np.array(jax.devices()), ("points",))


def from_host(point: Callable[..., PyTree]) -> Callable[..., PyTree]:
    """`over_devices`, compiled, from and to NumPy arrays that every process holds in full."""
    split, whole = (NamedSharding(_mesh(), PartitionSpec(*axes)) for axes in (["points"], []))
    compiled = jax.jit(over_devices(point), out_shardings=whole)

    def shared(x: np.ndarray) -> jax.Array:
        return jax.make_array_from_callback(x.shape, split, lambda index: x[index])

    return lambda *arrays: jax.tree.map(np.asarray, compiled(*jax.tree.map(shared, arrays)))


def from_first_process(
    read: Callable[[], list[np.ndarray]], rows: list[jax.ShapeDtypeStruct]
) -> list[np.ndarray]:
    """Arrays of such `rows`, which the first process reads and all receive; so is its failure."""
    if jax.process_count() == 1:
        return read()
    arrays, failure = None, None
    try:
        arrays = read() if jax.process_index() == 0 else None
    except (OSError, ValueError) as error:
        failure = error
    count = int(multihost_utils.broadcast_one_to_all(np.int64(len(arrays[0]) if arrays else -1)))
    if count < 0:
        raise failure or ValueError("the first process cannot use the checkpoint: see its error")
    arrays = arrays or [np.zeros((count, *row.shape), row.dtype) for row in rows]
    received = multihost_utils.broadcast_one_to_all(arrays) if count else arrays
    return [np.asarray(x, row.dtype) for x, row in zip(received, rows, strict=True)]
