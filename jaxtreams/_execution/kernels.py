"""The entry to a calculation on arrays: `kernel`, which takes the place of `jax.jit`."""

import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import numpy as np
from jax.core import Tracer

from jaxtreams._execution import transformed
from jaxtreams._execution.host_array import HostArray, Value, hosted_tree
from jaxtreams._execution.meter import METER, in_jax, outside_kernels
from jaxtreams._execution.primitives import is_staging
from jaxtreams._execution.program import Program

Result = TypeVar("Result")

_PROGRAMS = 512
"""So many are remembered for each kernel."""
_PLAIN = frozenset({HostArray, np.ndarray, np.float64, np.complex128, np.int64, np.bool_})
_NUMBERS = frozenset({bool, int, float, complex})


def _is_placed(x: Value) -> bool:
    """Whether the user has chosen the devices of an array, which its results must share."""
    return not jax.typeof(x).sharding.mesh.empty if isinstance(x, Tracer) else x.committed


def _as_tuple(numbers: int | Sequence[int]) -> tuple[int, ...]:
    return (numbers,) if isinstance(numbers, int) else tuple(numbers)


def kernel(
    function: Callable[..., Result],
    static_argnums: int | Sequence[int] = (),
    donate_argnums: int | Sequence[int] = (),
    patience: float = 0,
) -> Callable[..., Result]:
    """`function`, as `jax.jit` would make it, except that small work is not compiled.

    Under `jax.jit` it enters the program. Otherwise it runs in NumPy, until its work is large or
    has repeated often. It must reach JAX through `jnp`, `lax` and the other names of this package.
    One that compiling hardly speeds up names the `patience` of its `Program`.
    """
    static, donated = _as_tuple(static_argnums), _as_tuple(donate_argnums)
    name = getattr(function, "__name__", "kernel")

    @functools.wraps(function)
    def traced(*args: Value, **kwargs: Value) -> Value:
        with in_jax():
            return function(*args, **kwargs)

    jitted = functools.cache(lambda: jax.jit(traced, static_argnums=static, donate_argnums=donated))

    def whole(fixed: Sequence[Value], args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        given = list(args)
        for i, x in zip(static, fixed, strict=False):
            given[i] = x
        return function(*given, **kwargs)

    @functools.lru_cache(_PROGRAMS)
    def slot(*key: object) -> list[Program]:
        return []

    @functools.wraps(function)
    def call(*args: Value, **kwargs: Value) -> Value:
        meter = METER
        if meter.tracing or not (meter.on_host or _is_plain()):
            return jitted()(*args, **kwargs)
        fixed = tuple([args[i] for i in static if i < len(args)])
        moving = (
            [None if i in static else x for i, x in enumerate(args)] if static else args,
            kwargs,
        )
        if meter.on_host and not meter.is_between_kernels:
            return hosted_tree(whole(fixed, *hosted_tree(moving)))
        leaves, structure = jax.tree.flatten(moving)
        types, is_transformed = [], False
        for x in leaves:
            kind = type(x)
            if kind in _NUMBERS:
                types.append(kind)
                continue
            if kind not in _PLAIN:
                if not isinstance(x, np.generic) and (
                    not isinstance(x, jax.Array) or _is_placed(x)
                ):
                    with outside_kernels():
                        return jitted()(*args, **kwargs)
                is_transformed = is_transformed or isinstance(x, Tracer)
            types.append((x.shape, x.dtype))
        known = slot(fixed, structure, *types)
        if not known:
            owners = [i for i, x in enumerate(moving[0]) for _ in jax.tree.leaves(x)]
            overwritten = [place for place, i in enumerate(owners) if i in donated]

            def flat(*leaves: Value) -> Value:
                return whole(fixed, *jax.tree.unflatten(structure, leaves))

            known.append(Program(name, flat, leaves, donated=overwritten, patience=patience))
        return transformed.call(known[0], *leaves) if is_transformed else known[0](*leaves)

    return call


def _is_plain() -> bool:
    return not is_staging() and jax.sharding.get_abstract_mesh().empty
