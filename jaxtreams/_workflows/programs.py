"""What a traced function tells about itself."""

import math
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def _nested(jaxpr: Any) -> Iterator[Any]:
    """A jaxpr and all that it calls."""
    yield jaxpr
    for equation in jaxpr.eqns:
        for parameter in equation.params.values():
            for item in parameter if isinstance(parameter, tuple) else [parameter]:
                if hasattr(item, "eqns"):
                    yield from _nested(item)


def largest_array(jaxpr: Any) -> int:
    """The number of entries of the largest intermediate result."""
    results = (x for part in _nested(jaxpr) for equation in part.eqns for x in equation.outvars)
    return max((math.prod(getattr(x.aval, "shape", ())) for x in results), default=1)


def identity(function: Any, *args: Any) -> list[np.ndarray]:
    """Arrays that differ if the jitted `function` does: its program, and its constants.

    Newer versions of JAX leave large constants out of the program.
    """
    traced = function.trace(*args)
    # The first line only names the function.
    text = traced.lower().as_text().partition("\n")[2]
    constants = []
    for part in _nested(traced.jaxpr):
        operands = [x for equation in part.eqns for x in equation.invars]
        operands += getattr(part, "jaxpr", part).outvars
        constants += [*getattr(part, "consts", ()), *(x.val for x in operands if hasattr(x, "val"))]
    return [np.frombuffer(text.encode(), np.uint8), *map(_as_numpy, constants)]


def _as_numpy(x: Any) -> np.ndarray:
    is_key = isinstance(x, jax.Array) and jnp.issubdtype(x.dtype, jax.dtypes.prng_key)
    return np.asarray(jax.random.key_data(x) if is_key else x)
