"""JAX's loops, branches and batches on `HostArray`s, as loops of Python."""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from jaxtreams._execution.host_array import Value, charged, hosted, hosted_tree, through_jax
from jaxtreams._execution.meter import METER, OPERATION, TRACING, repeated, require_small

_LONGEST_BATCH = TRACING // OPERATION
"""Beyond this many items, it is quicker to trace the function and run it on all at once."""


class _Passes:
    """Tells the meter of the passes of a loop, whose body a program would hold only once."""

    def __init__(self, length: int | None) -> None:
        self._length, self._done = length, 0
        self._work, self._traces, self._operations = METER.work, METER.traces, 0

    def count(self) -> None:
        self._done += 1
        self._operations = METER.operations = self._operations or METER.operations
        left = 0 if self._length is None else self._length - self._done
        METER.expect((METER.work - self._work) / self._done * left)

    @property
    def would_trace_again(self) -> bool:
        """Whether the first pass had to trace a part of the body, and several are left."""
        return self._done == 1 and METER.traces > self._traces and (self._length or 9) > 3


def _stacked(items: Sequence[Value], axis: int = 0) -> Value:
    def stack(*leaves: Value) -> Value:
        require_small(len(leaves) * np.size(leaves[0]))
        whole = np.asarray(leaves[0])[None] if len(leaves) == 1 else np.array(leaves)
        return charged(np.moveaxis(whole, 0, axis) if axis else whole)

    return jax.tree.map(stack, *items)


def _item(x: np.ndarray, i: int) -> Value:
    """A counter stays a scalar of NumPy, whose arithmetic is several times quicker."""
    return x[i] if x.ndim == 1 and x.dtype.kind == "i" else hosted(x[i])


def _rows(tree: Value, axis: int = 0) -> tuple[int | None, Callable[[int], Value]]:
    """The length of the leaves along `axis`, and the tree at one index of it."""
    leaves, structure = jax.tree.flatten(tree)
    leaves = [np.moveaxis(np.asarray(x), axis, 0) if axis else np.asarray(x) for x in leaves]
    if len({len(x) for x in leaves}) > 1:
        raise ValueError("the arrays of a loop differ in length")
    length = len(leaves[0]) if leaves else None
    return length, lambda i: jax.tree.unflatten(structure, [_item(x, i) for x in leaves])


def scan(
    step: Callable,
    init: Value,
    xs: Value = None,
    length: int | None = None,
    reverse: bool = False,
    unroll: int = 1,
) -> tuple[Value, Value]:
    """`jax.lax.scan`."""
    count, row = _rows(xs)
    count = length if count is None else count
    carry, results, passes = hosted_tree(init), [], _Passes(count)
    for i in range(count or 0)[:: -1 if reverse else 1]:
        carry, result = step(hosted_tree(carry), row(i))
        results.append(result)
        passes.count()
        if passes.would_trace_again:
            break
    if not count or len(results) < count:
        return through_jax(jax.lax.scan)(step, init, xs, length, reverse)
    return hosted_tree(carry), _stacked(results[::-1] if reverse else results)


def map_rows(function: Callable, xs: Value, *, batch_size: int | None = None) -> Value:
    """`jax.lax.map`."""
    if batch_size is not None and (_rows(xs)[0] or 0) * METER.repeats > _LONGEST_BATCH:
        return through_jax(jax.lax.map)(function, xs, batch_size=batch_size)
    return scan(lambda _, x: (None, function(x)), None, xs)[1]


def fori_loop(lower: Value, upper: Value, body: Callable, init: Value) -> Value:
    """`jax.lax.fori_loop`."""
    carry, passes = hosted_tree(init), _Passes(int(upper) - int(lower))
    for i in range(int(lower), int(upper)):
        carry = hosted_tree(body(np.int64(i), carry))
        passes.count()
        if passes.would_trace_again:
            return through_jax(jax.lax.fori_loop)(lower + 1, upper, body, carry)
    return carry


def while_loop(goes_on: Callable, body: Callable, init: Value) -> Value:
    """`jax.lax.while_loop`."""
    carry, passes = hosted_tree(init), _Passes(None)
    while goes_on(carry):
        carry = hosted_tree(body(carry))
        passes.count()
        if passes.would_trace_again:
            return through_jax(jax.lax.while_loop)(goes_on, body, carry)
    return carry


def vmap(function: Callable, in_axes: Value, out_axes: Value, *args: Value) -> Value:
    """`jax.vmap`, with one axis or None for each argument and each result."""
    axes = in_axes if isinstance(in_axes, Sequence) else [in_axes] * len(args)
    parts = [
        (None, lambda _, x=x: x) if axis is None else _rows(x, axis)
        for x, axis in zip(args, axes, strict=True)
    ]
    (count,) = {length for length, _ in parts if length is not None}
    results, passes = [], _Passes(count)
    if count == 1 or count * METER.repeats <= _LONGEST_BATCH:
        with repeated(count):
            while len(results) < count and not passes.would_trace_again:
                results.append(function(*(row(len(results)) for _, row in parts)))
                passes.count()
    if not count or len(results) < count:
        return through_jax(jax.vmap(function, in_axes, out_axes))(*args)

    def joined(items: Sequence[Value], axis: int | None) -> Value:
        return items[0] if axis is None else _stacked(items, axis)

    if isinstance(out_axes, Sequence):
        return tuple(map(joined, zip(*results, strict=True), out_axes))
    return joined(results, out_axes)


def _cond(which: Value, if_true: Callable, if_false: Callable, *operands: Value) -> Value:
    return hosted_tree((if_true if which else if_false)(*hosted_tree(operands)))


def _linear_solve(
    product: Callable, b: Value, solve: Callable, transpose_solve: object = None, **_: bool
) -> Value:
    return hosted_tree(solve(product, hosted_tree(b)))


def _root(function: Callable, guess: Value, solve: Callable, tangent_solve: object) -> Value:
    return hosted_tree(solve(function, hosted_tree(guess)))


LOOPS: dict[str, Callable] = {
    "cond": _cond,
    "custom_linear_solve": _linear_solve,
    "custom_root": _root,
    "fori_loop": fori_loop,
    "map": map_rows,
    # What is special to the CPU works around XLA, so NumPy takes the default.
    "platform_dependent": lambda *args, default, **_: default(*hosted_tree(args)),
    "scan": scan,
    "while_loop": while_loop,
}
