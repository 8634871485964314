"""The names through which formulas reach JAX, or NumPy while a kernel runs there.

They are JAX's own to a type checker, and to every trace.
"""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxtreams._execution import host_loops
from jaxtreams._execution.host_array import Value, charged, hosted, hosted_tree, through_jax
from jaxtreams._execution.host_functions import LAX, NUMPY
from jaxtreams._execution.meter import METER

_LARGEST_BETWEEN_KERNELS = 2**17
"""A JAX array of more entries stays with JAX, which then need not copy it back."""


def _is_large(x: Value) -> bool:
    return isinstance(x, jax.Array) and x.size > _LARGEST_BETWEEN_KERNELS


def _either(in_jax: Callable, in_numpy: Callable) -> Callable:
    def call(*args: Value, **kwargs: Value) -> Value:
        meter = METER
        if not meter.on_host:
            return in_jax(*args, **kwargs)
        if meter.is_between_kernels and any(map(_is_large, args)):
            return through_jax(in_jax)(*args, **kwargs)
        return in_numpy(*args, **kwargs)

    call.__name__ = call.__qualname__ = getattr(in_jax, "__name__", "call")
    return call


def _only_in_kernels(in_jax: Callable, in_numpy: Callable) -> Callable:
    """A loop between kernels stays JAX's, so that its body can become one program."""
    by_jax = through_jax(in_jax)
    return lambda *args, **kw: (by_jax if METER.is_between_kernels else in_numpy)(*args, **kw)


class _Namespace(ModuleType):
    """A module of JAX, whose functions turn into those of `table` while a kernel runs in NumPy."""

    def __init__(self, module: ModuleType, table: dict[str, Callable], prefix: str = "") -> None:
        super().__init__(module.__name__)
        self._module, self._table, self._prefix = module, table, prefix

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        found, path = getattr(self._module, name), self._prefix + name
        if isinstance(found, ModuleType):
            found = _Namespace(found, self._table, f"{path}.")
        elif callable(found) and not isinstance(found, type):
            found = _either(found, self._table.get(path) or through_jax(found))
        setattr(self, name, found)
        return found


def _vmap(function: Callable, in_axes: Value = 0, out_axes: Value = 0) -> Callable:
    def in_jax(*args: Value) -> Value:
        return jax.vmap(function, in_axes, out_axes)(*args)

    in_numpy = functools.partial(host_loops.vmap, function, in_axes, out_axes)
    return _either(in_jax, _only_in_kernels(in_jax, in_numpy))


def _checkpoint(function: Callable, **options: Value) -> Callable:
    def in_numpy(*args: Value) -> Value:
        static = options.get("static_argnums", ())
        return function(*(x if i in static else hosted_tree(x) for i, x in enumerate(args)))

    either = _either(lambda *args: jax.checkpoint(function, **options)(*args), in_numpy)
    return functools.wraps(function)(either)


class _CustomJvp(jax.custom_jvp):
    """A function with its own derivative rule, which NumPy has no use for."""

    def __call__(self, *args: Value, **kwargs: Value) -> Value:
        if not METER.on_host:
            return super().__call__(*args, **kwargs)
        given = (x if i in self.nondiff_argnums else hosted_tree(x) for i, x in enumerate(args))
        return self.fun(*given, **kwargs)


class _CustomVmap(jax.custom_batching.custom_vmap):
    """A function with its own rule for batches, which NumPy takes item by item."""

    def __call__(self, *args: Value, **kwargs: Value) -> Value:
        if not METER.on_host:
            return super().__call__(*args, **kwargs)
        return self.fun(*hosted_tree(args), **kwargs)


def overwritten(table: Value, index: Value, entry: Value, axis: int = 0) -> Value:
    """`table` with `entry` at `index` along `axis`, for a loop that fills it and never reads the
    table as it was before. XLA sees that by itself, but NumPy would copy all of it in each pass."""
    if not METER.on_host:
        return jax.lax.dynamic_update_index_in_dim(table, entry, index, axis)
    own = np.asarray(table)
    own = own if own.flags.writeable else own.copy()
    own[(slice(None),) * axis + (int(index),)] = charged(entry)
    return hosted(own)


def _segment_sum(terms: Value, segments: Value, count: int, **_: bool) -> Value:
    totals = hosted(np.zeros((count, *terms.shape[1:]), terms.dtype))
    return totals.at[segments].add(terms)


if TYPE_CHECKING:
    import jax.numpy as jnp
    from jax import checkpoint, custom_jvp, eval_shape, lax, vmap
    from jax.custom_batching import custom_vmap
    from jax.ops import segment_sum
else:
    _LOOPS = {k: _only_in_kernels(getattr(jax.lax, k), x) for k, x in host_loops.LOOPS.items()}
    jnp, lax = _Namespace(jax.numpy, NUMPY), _Namespace(jax.lax, LAX | _LOOPS)
    checkpoint, custom_jvp, custom_vmap, vmap = _checkpoint, _CustomJvp, _CustomVmap, _vmap
    eval_shape = _either(jax.eval_shape, lambda function, *args: function(*args))
    segment_sum = _either(jax.ops.segment_sum, _segment_sum)
