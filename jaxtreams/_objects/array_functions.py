"""The NumPy functions that keep annotations."""

import operator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._objects.annotated_array import (
    HANDLED_FUNCTIONS,
    axes_of,
    elementwise,
    implements,
    leading_class,
)
from jaxtreams._objects.annotations import broadcast_axes, compare
from jaxtreams._objects.array_base import as_entries
from jaxtreams._objects.immutable import over_batch


def _method(name: str) -> Any:
    return lambda a, *args, **kwargs: getattr(a, name)(*args, **kwargs)


for _name in "all any max min sum prod cumsum cumprod trace diagonal transpose swapaxes".split():  # noqa: SIM905
    HANDLED_FUNCTIONS[getattr(np, _name)] = _method(_name)
for _name in ("ndim", "shape", "size", "real", "imag"):
    HANDLED_FUNCTIONS[getattr(np, _name)] = operator.attrgetter(_name)


def _solution(a: Any, b: Any, data: Array) -> Any:
    """x of a @ x = b, with the annotations that make the product that of `b`."""
    cls, left, right = leading_class(a, b), axes_of(a), axes_of(b)
    rows = right[-2 if len(right) > 1 else -1]
    compare(left[-2], rows, "incompatible key '{}'")
    stack = broadcast_axes([left[:-2], right[:-2]], max(len(left), len(right)) - 2)
    return cls._result(data, (*stack, cls._passed_on(left[-1], left[-2], rows), *right[1:][-1:]))


@implements(np.linalg.solve)
@over_batch
def solve(a: Any, b: Any) -> Any:
    """As `numpy.linalg.solve`."""
    return _solution(a, b, jnp.linalg.solve(as_entries(a), as_entries(b)))


@implements(np.linalg.lstsq)
@over_batch
def lstsq(a: Any, b: Any, rcond: Any = "warn") -> tuple[Any, ...]:
    """As `numpy.linalg.lstsq`."""
    x, *rest = jnp.linalg.lstsq(as_entries(a), as_entries(b), None if rcond == "warn" else rcond)
    return _solution(a, b, x), *rest


@implements(np.linalg.svd)
@over_batch
def svd(
    a: Any, full_matrices: bool = True, compute_uv: bool = True, hermitian: bool = False
) -> Any:
    """As `numpy.linalg.svd`. The singular values are a plain array."""
    if not compute_uv:
        return jnp.linalg.svd(as_entries(a), compute_uv=False, hermitian=hermitian)
    u, s, vh = jnp.linalg.svd(as_entries(a), full_matrices, hermitian=hermitian)
    cls, (*stack, rows, columns) = leading_class(a), axes_of(a)
    return cls._result(u, (*stack, rows, {})), s, cls._result(vh, (*stack, {}, columns))


@implements(np.diag)
@over_batch
def diag(a: Any, k: int = 0) -> Any:
    """As `numpy.diag`."""
    axes = axes_of(a)
    return leading_class(a)._result(
        jnp.diag(as_entries(a), k), axes * 2 if len(axes) == 1 else [{}]
    )


@implements(np.tril)
def tril(a: Any, k: int = 0) -> Any:
    """As `numpy.tril`."""
    return elementwise(lambda x: jnp.tril(x, k), a)


@implements(np.triu)
def triu(a: Any, k: int = 0) -> Any:
    """As `numpy.triu`."""
    return elementwise(lambda x: jnp.triu(x, k), a)


@implements(np.zeros_like)
def zeros_like(a: Any, dtype: Any = None, order: str = "K", shape: Any = None) -> np.ndarray:
    """A NumPy array of zeros, which can be filled in place."""
    return np.zeros(a.shape if shape is None else shape, dtype or a.dtype)


@implements(np.ones_like)
def ones_like(a: Any, dtype: Any = None, order: str = "K", shape: Any = None) -> np.ndarray:
    """A NumPy array of ones, which can be filled in place."""
    return np.ones(a.shape if shape is None else shape, dtype or a.dtype)
