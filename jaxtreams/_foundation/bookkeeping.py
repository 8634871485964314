"""Small calculations that only serve checks."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, ParamSpec, TypeVar, cast

import jax
import numpy as np

from jaxtreams._execution import kernel, lax
from jaxtreams._foundation.values import is_traced

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def bookkeeping(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`function` without derivatives: in NumPy on concrete values, and else as one kernel."""
    compiled = kernel(function)

    @functools.wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        leaves, tree = jax.tree.flatten((args, kwargs))
        chosen = function
        if is_traced(*leaves):
            leaves = [lax.stop_gradient(x) if is_traced(x) else x for x in leaves]
            chosen = compiled if is_traced(*leaves) else function
        if chosen is function:
            leaves = [np.asarray(x) for x in leaves]
        given, named = jax.tree.unflatten(tree, leaves)
        return cast(Callable[..., Result], chosen)(*given, **named)

    return run


def remembered(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """As `bookkeeping`, for values that a plain loop repeats, such as its geometry."""
    anew = cast(Callable[..., Result], bookkeeping(function))

    @functools.lru_cache(64)
    def known(tree: Hashable, contents: tuple[tuple[bytes, np.dtype, tuple], ...]) -> Result:
        leaves = [np.frombuffer(data, dtype).reshape(shape) for data, dtype, shape in contents]
        given, named = jax.tree.unflatten(cast(Any, tree), leaves)
        return anew(*given, **named)

    @functools.wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        leaves, tree = jax.tree.flatten((args, kwargs))
        is_small = all(isinstance(x, np.ndarray | np.generic) and x.size < 1000 for x in leaves)
        if not is_small or is_traced(*leaves):
            return anew(*args, **kwargs)
        return known(tree, tuple((x.tobytes(), x.dtype, x.shape) for x in leaves))

    return run
