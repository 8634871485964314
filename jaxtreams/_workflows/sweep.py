"""`jax.vmap` in batches: bounded memory, all devices, and a checkpoint."""

import math
import os
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxtreams._foundation.precision import require_double_precision
from jaxtreams._foundation.values import as_integer, is_traced
from jaxtreams._workflows.checked import report, with_checks
from jaxtreams._workflows.checkpoint import Checkpoint
from jaxtreams._workflows.devices import from_first_process, from_host, over_devices
from jaxtreams._workflows.programs import identity, largest_array
from jaxtreams._workflows.progress import progress_bar

_LARGEST_BATCH = 256
_BATCH_ENTRIES = 2**21
"""For the largest array of a batch on one device; a few dozen such arrays may be alive."""


def _batch_size(requested: int | None, count: int, jaxpr: Any) -> int:
    devices = jax.device_count()
    if requested is None:
        size = devices * min(max(_BATCH_ENTRIES // max(largest_array(jaxpr), 1), 1), _LARGEST_BATCH)
        size = math.ceil(count / math.ceil(count / size))
    else:
        size = min(as_integer(requested, "batch_size", minimum=1), count)
    return devices * math.ceil(size / devices)


def _count(arrays: Any) -> int:
    lengths = {np.shape(x)[:1] for x in jax.tree.leaves(arrays)}
    if len(lengths) != 1 or lengths == {()}:
        raise ValueError(
            f"arrays must all have a first axis of one length, got {sorted(lengths)}; pass arrays "
            "rather than lists, and close over what is the same for all points"
        )
    return lengths.pop()[0]


def _in_trace(point: Callable[..., Any], arrays: Any, count: int, size: int) -> Any:
    """Inside jit or grad. The reverse pass computes each batch again, to bound its memory too."""
    index = np.minimum(np.arange(math.ceil(count / size) * size), count - 1).reshape(-1, size)
    batches = jax.tree.map(lambda x: jnp.asarray(x)[index], arrays)
    results = lax.map(lambda batch: jax.checkpoint(over_devices(point))(*batch), batches)
    return jax.tree.map(lambda x: x.reshape(index.size, *x.shape[2:])[:count], results)


class _Batches:
    """Runs points by their indices, always in one batch of the same size."""

    def __init__(self, point: Callable[..., Any], arrays: Any, size: int, check: bool) -> None:
        self._run = from_host(with_checks(point) if check else lambda *args: (None, point(*args)))
        self._arrays, self.size, self._seen = arrays, size, set()

    def __call__(self, index: np.ndarray) -> list[np.ndarray]:
        padded = np.pad(index, (0, self.size - len(index)), "edge")
        checks, results = self._run(*jax.tree.map(lambda x: x[padded], self._arrays))
        report(checks, self._seen, [f"point {i}" for i in padded])
        return [x[: len(index)] for x in jax.tree.leaves(results)]


def _resumed(store: Checkpoint, batches: _Batches, rows: list[Any]) -> list[np.ndarray]:
    stored = from_first_process(store.resume, rows)
    flag = from_first_process(lambda: [np.array([store.needs_proof])], [np.zeros((), bool)])
    if flag[0][0] and (done := len(stored[0])):
        sample = np.linspace(0, done - 1, min(done, batches.size)).astype(int)
        store.prove([x[sample] for x in stored], batches(sample))
    return stored


def sweep(
    fn: Callable[..., Any],
    *arrays: Any,
    batch_size: int | None = None,
    checkpoint: str | os.PathLike | None = None,
    progress: bool | None = None,
    check: bool = True,
) -> Any:
    """`jax.vmap(fn)(*arrays)`, computed in batches on all devices, with one compilation.

    Args:
        fn: The function of one point.
        *arrays: Arrays, or batched objects, with the points on their first axis.
        batch_size: The number of points at a time; by default chosen from the size of `fn`.
        checkpoint: A file that keeps each finished batch, and from which the same call resumes.
        progress: Whether to show a bar; by default on a terminal and in a notebook.
        check: Whether to raise errors and warnings as `checked` does. If not, bad points are NaN.

    Inside `jax.jit` or `jax.grad` there is no bar and no checkpoint, and bad points are NaN.
    """
    require_double_precision()
    count, point = _count(arrays), jax.jit(lambda *args: fn(*args))
    if not count:
        return jax.vmap(fn)(*arrays)
    is_concrete = not is_traced(arrays, lax.add(0.0, 0.0))
    arrays = jax.tree.map(np.asarray if is_concrete else jnp.asarray, arrays)
    first = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), arrays)
    jaxpr, shapes = jax.make_jaxpr(point, return_shape=True)(*first)
    size, (rows, tree) = _batch_size(batch_size, count, jaxpr), jax.tree.flatten(shapes)
    if not is_concrete or is_traced(jaxpr.consts):
        if checkpoint is not None:
            raise TypeError("checkpoint needs concrete values: put jit and grad inside fn")
        return _in_trace(point, arrays, count, size)

    batches, store, done = _Batches(point, arrays, size, check), None, 0
    results = [np.empty((count, *row.shape), row.dtype) for row in rows]
    if checkpoint is not None and rows:
        store = Checkpoint(checkpoint, jax.tree.leaves(arrays), identity(point, *first), rows)
        for result, stored in zip(results, _resumed(store, batches, rows), strict=True):
            done = len(stored)
            result[:done] = stored
    with progress_bar(progress, total=count, initial=done, unit="point") as bar:
        for start in range(done, count, size):
            index = np.arange(start, min(start + size, count))
            parts = batches(index)
            for result, part in zip(results, parts, strict=True):
                result[index] = part
            if store is not None and jax.process_index() == 0:
                store.append(parts)
            bar.update(len(index))
    return jax.tree.unflatten(tree, [jnp.asarray(result) for result in results])
