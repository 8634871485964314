"""Small calculations that only serve checks."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax
import numpy as np
from jax import lax

from jaxtreams._foundation.values import is_traced

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def bookkeeping(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`function` without derivatives: in NumPy on concrete values, and else as one kernel."""
    compiled = jax.jit(function)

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
        return chosen(*given, **named)

    return run
