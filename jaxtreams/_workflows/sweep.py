"""`jax.vmap` in batches: bounded memory, all devices, and a checkpoint."""

import math
import os
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import PyTree

from jaxtreams._execution import is_staging
from jaxtreams._foundation.jaxprs import Jaxpr, largest_array
from jaxtreams._foundation.precision import require_double_precision
from jaxtreams._foundation.progress import progress_bar
from jaxtreams._foundation.types import IntegersLike
from jaxtreams._foundation.values import as_integer, is_traced
from jaxtreams._foundation.width import pieces_to_fit, runs_wide
from jaxtreams._routes import NeedsResolutionError
from jaxtreams._workflows.batches import Batches, Compiled, OneByOne
from jaxtreams._workflows.checkpoint import Checkpoint, spread_over
from jaxtreams._workflows.devices import from_first_process, over_devices
from jaxtreams._workflows.keys import with_key_data, with_typed_keys

_LARGEST_BATCH = 256
_BATCH_ENTRIES = 2**21
"""For the largest array of a batch on one CPU; a few dozen such arrays may be alive."""

CAN_RUN_PLAINLY = jax.make_user_context(False)
"""True while a sweep traces a function that it can also run point by point, as plain calls."""


def _batch_size(requested: IntegersLike | None, count: int, jaxpr: Jaxpr) -> int:
    devices = jax.device_count()
    if requested is None and runs_wide():
        size = math.ceil(count / pieces_to_fit(jaxpr, math.ceil(count / devices)))
    elif requested is None:
        size = devices * min(max(_BATCH_ENTRIES // max(largest_array(jaxpr), 1), 1), _LARGEST_BATCH)
        size = math.ceil(count / math.ceil(count / size))
    else:
        size = min(as_integer(requested, "batch_size", minimum=1), count)
    return devices * math.ceil(size / devices)


def _count(arrays: PyTree) -> int:
    lengths = {np.shape(x)[:1] for x in jax.tree.leaves(arrays)}
    if len(lengths) != 1 or lengths == {()}:
        raise ValueError(
            f"arrays must all have a first axis of one length, got {sorted(lengths)}; pass arrays "
            "rather than lists, and close over what is the same for all points"
        )
    return lengths.pop()[0]


def _in_trace(point: Callable[..., PyTree], arrays: PyTree, count: int, size: int) -> PyTree:
    """Inside jit or grad. The reverse pass computes each batch again, to bound its memory too."""
    index = np.minimum(np.arange(math.ceil(count / size) * size), count - 1).reshape(-1, size)
    batches = jax.tree.map(lambda x: jnp.asarray(x)[index], arrays)
    results = lax.map(lambda batch: jax.checkpoint(over_devices(point))(*batch), batches)
    return jax.tree.map(lambda x: x.reshape(index.size, *x.shape[2:])[:count], results)


def _to_repeat(store: Checkpoint, stored: list[np.ndarray], batches: Batches) -> list[np.ndarray]:
    """The stored points to compute again, and for each whether it is part of the proof."""
    done = len(stored[0])
    is_sample, is_doubtful = np.zeros((2, done), bool)
    is_sample[spread_over(done, batches.size)] = store.needs_proof
    if store.is_format_1:
        # It does not say whether it was checked, but an error has left NaN.
        for x in stored:
            is_doubtful |= np.isnan(x).any(tuple(range(1, x.ndim)))
    else:
        is_doubtful[[i for i in store.warned if i < done] if store.checked else ...] = True
    index = np.flatnonzero(is_sample | (is_doubtful & bool(batches.check)))
    return [index, is_sample[index]]


def _resumed(
    store: Checkpoint, batches: Batches, rows: list[jax.ShapeDtypeStruct], progress: bool | None
) -> list[np.ndarray]:
    """The stored results, once they have been proved and checked as far as they need."""
    stored = from_first_process(store.resume, rows)
    kinds = [jax.ShapeDtypeStruct((), dtype) for dtype in (np.int64, np.bool_)]
    index, is_sample = from_first_process(lambda: _to_repeat(store, stored, batches), kinds)
    shown = progress if len(index) > 8 * batches.size else False
    samples = []
    with progress_bar(shown, total=len(index), unit="point", desc="Checking") as bar:
        for part in batches.split(np.arange(len(index))):
            samples.append([x[is_sample[part]] for x in batches(index[part])])
            bar.update(len(part))
    if is_sample.any():
        fresh = [np.concatenate(parts) for parts in zip(*samples, strict=True)]
        store.prove([x[index[is_sample]] for x in stored], fresh)
        store.warn_if_format_1()
    if batches.check:
        store.note(True, batches.warned.values())
    return stored


def sweep(
    fn: Callable[..., PyTree],
    *arrays: PyTree,
    batch_size: IntegersLike | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    check: bool = True,
    checkpoint_key: str | None = None,
) -> PyTree:
    """`jax.vmap(fn)(*arrays)`, computed in batches on all devices, with one compilation.

    If `fn` solves a scene without a resolution, each point finds its own, as a plain call does.
    The points then run one by one on one device, and only the hard ones are solved finely.

    Inside `jax.jit` or `jax.grad` there is no bar and no checkpoint, and bad points are NaN.

    Args:
        fn: The function of one point.
        *arrays: Arrays (points, ...), PRNG keys or batched objects, or pytrees of them.
        batch_size: The number of points at a time; by default chosen from the size of `fn`.
        checkpoint: A file that keeps each finished batch, and from which the same call resumes.
            One that was made for another problem is refused.
        progress: Whether to show a bar; by default on a terminal and in a notebook.
        check: Whether to raise errors and warnings as `checked` does. If not, bad points are NaN.
        checkpoint_key: A text that names what the traced program does not show, such as the
            version of the data that a callback reads. The file resumes only with the same text.

    Returns:
        What `fn` returns, with a first axis (points, ...) on each array.

    Example:
        >>> def extinction(radius):
        ...     return jt.TMatrix.sphere(1, 2.0, radius, [6, 1]).xs_ext_avg
        >>> jt.sweep(extinction, np.linspace(0.2, 0.6, 11), batch_size=4).shape
        (11,)
    """
    require_double_precision()
    Checkpoint.require_arguments(checkpoint, checkpoint_key)
    count = _count(arrays)
    if not count:
        return jax.vmap(fn)(*arrays)

    def of_data(*args: PyTree) -> PyTree:
        return with_key_data(fn(*with_typed_keys(args)))

    point = jax.jit(of_data)
    is_concrete = not is_traced(arrays) and not is_staging()
    arrays = jax.tree.map(np.asarray if is_concrete else jnp.asarray, with_key_data(arrays))
    first = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), arrays)
    try:
        with CAN_RUN_PLAINLY(not is_staging()):
            jaxpr, shapes = jax.make_jaxpr(point, return_shape=True)(*first)
    except NeedsResolutionError:
        if is_staging():
            raise
        jaxpr = shapes = None
    if jaxpr is None:
        size = 1 if batch_size is None else as_integer(batch_size, "batch_size", minimum=1)
        batches = OneByOne(of_data, arrays, size, check)
        shapes = batches.first_result()
        is_concrete = not is_traced(arrays, shapes)
    else:
        size = _batch_size(batch_size, count, jaxpr)
        batches = Compiled(point, arrays, size, check)
        is_concrete = is_concrete and not is_traced(jaxpr.consts)
    if not is_concrete:
        if checkpoint is not None:
            raise TypeError("checkpoint needs concrete values: put jit and grad inside fn")
        if isinstance(batches, OneByOne):
            return with_typed_keys(batches.in_trace(count))
        return with_typed_keys(_in_trace(point, arrays, count, size))

    leaves, tree = jax.tree.flatten(shapes)
    rows, store, done = [jax.ShapeDtypeStruct(x.shape, x.dtype) for x in leaves], None, 0
    results = [np.empty((count, *row.shape), row.dtype) for row in rows]
    if checkpoint is not None and rows:
        inputs = jax.tree.leaves(arrays)
        store = Checkpoint(checkpoint, inputs, batches.identity(first), rows, checkpoint_key)
        for result, stored in zip(results, _resumed(store, batches, rows, progress), strict=True):
            done = len(stored)
            result[:done] = stored
    with progress_bar(progress, total=count, initial=done, unit="point") as bar:
        for index in batches.split(np.arange(done, count)):
            parts = batches(index)
            for result, part in zip(results, parts, strict=True):
                result[index] = part
            if store is not None:
                store.note(bool(check), batches.warned.values())
                store.append(parts)
            bar.update(len(index))
    return with_typed_keys(jax.tree.unflatten(tree, jax.device_put(results)))
