"""The NumPy functions that keep annotations."""

from functools import partial
from typing import Literal

import numpy as np
from jax import Array
from numpy.typing import DTypeLike

from jaxtreams._coefficients import each_matrix
from jaxtreams._execution import jnp
from jaxtreams._foundation.types import Numeric
from jaxtreams._objects.annotated_array import (
    HANDLED_FUNCTIONS,
    AnnotatedArray,
    Result,
    elementwise,
    implements,
    leading_class,
)
from jaxtreams._objects.annotations import broadcast_axes, common, compare
from jaxtreams._objects.array_base import (
    ArrayBase,
    EntriesLike,
    annotations_of,
    as_entries,
    passed_on,
    result_of,
)
from jaxtreams._objects.immutable import over_batch

HANDLED_FUNCTIONS.update(
    {
        np.all: AnnotatedArray.all,
        np.any: AnnotatedArray.any,
        np.max: AnnotatedArray.max,
        np.min: AnnotatedArray.min,
        np.sum: AnnotatedArray.sum,
        np.prod: AnnotatedArray.prod,
        np.cumsum: AnnotatedArray.cumsum,
        np.cumprod: AnnotatedArray.cumprod,
        np.trace: AnnotatedArray.trace,
        np.diagonal: AnnotatedArray.diagonal,
        np.transpose: AnnotatedArray.transpose,
        np.swapaxes: AnnotatedArray.swapaxes,
        np.amax: AnnotatedArray.max,
        np.amin: AnnotatedArray.min,
        np.ndim: lambda a: a.ndim,
        np.shape: lambda a: a.shape,
        np.real: lambda a: a.real,
        np.imag: lambda a: a.imag,
        np.size: lambda a, axis=None: a.size if axis is None else a.shape[axis],
    }
)


def _solution(a: EntriesLike, b: EntriesLike, data: Array) -> Result:
    """x of a @ x = b, with the annotations that make the product that of `b`."""
    cls, left, right = leading_class(a, b), annotations_of(a), annotations_of(b)
    rows = right[-2 if len(right) > 1 else -1]
    compare(left[-2], rows, "incompatible key '{}'")
    stack = broadcast_axes([left[:-2], right[:-2]], max(len(left), len(right)) - 2)
    return result_of(cls, data, (*stack, passed_on(cls, left[-1], left[-2], rows), *right[1:][-1:]))


@implements(np.linalg.solve)
@over_batch
def solve(a: EntriesLike, b: EntriesLike) -> Result:
    """As `numpy.linalg.solve`."""
    return _solution(a, b, each_matrix(jnp.linalg.solve, as_entries(a), as_entries(b)))


@implements(np.linalg.lstsq)
@over_batch
def lstsq(
    a: EntriesLike, b: EntriesLike, rcond: float | Literal["warn"] | None = "warn"
) -> tuple[Result, ...]:
    """As `numpy.linalg.lstsq`."""
    fit = partial(jnp.linalg.lstsq, rcond=None if rcond == "warn" else rcond)
    x, *rest = each_matrix(fit, as_entries(a), as_entries(b))
    return _solution(a, b, x), *rest


@implements(np.linalg.svd)
@over_batch
def svd(
    a: EntriesLike, full_matrices: bool = True, compute_uv: bool = True, hermitian: bool = False
) -> Array | tuple[Result, Array, Result]:
    """As `numpy.linalg.svd`. The singular values are a plain array."""
    decompose = partial(jnp.linalg.svd, full_matrices=full_matrices, hermitian=hermitian)
    if not compute_uv:
        return each_matrix(partial(decompose, compute_uv=False), as_entries(a))
    u, s, vh = each_matrix(decompose, as_entries(a))
    cls, (*stack, rows, columns) = leading_class(a), annotations_of(a)
    return result_of(cls, u, (*stack, rows, {})), s, result_of(cls, vh, (*stack, {}, columns))


@implements(np.diag)
@over_batch
def diag(a: EntriesLike, k: int = 0) -> Result:
    """As `numpy.diag`. The main diagonal keeps the annotations in which both axes agree."""
    axes = annotations_of(a)
    axes = axes * 2 if len(axes) == 1 else [{} if k else common(axes)]
    return result_of(leading_class(a), jnp.diag(as_entries(a), k), axes)


@implements(np.tril)
def tril(a: EntriesLike, k: int = 0) -> Result:
    """As `numpy.tril`."""
    return elementwise(lambda x: jnp.tril(x, k), a)


@implements(np.triu)
def triu(a: EntriesLike, k: int = 0) -> Result:
    """As `numpy.triu`."""
    return elementwise(lambda x: jnp.triu(x, k), a)


@implements(np.zeros_like)
def zeros_like(
    a: ArrayBase | Numeric,
    dtype: DTypeLike | None = None,
    order: str = "K",
    shape: int | tuple[int, ...] | list[int] | None = None,
) -> np.ndarray:
    """A NumPy array of zeros, which can be filled in place."""
    return np.zeros(a.shape if shape is None else shape, dtype or a.dtype)


@implements(np.ones_like)
def ones_like(
    a: ArrayBase | Numeric,
    dtype: DTypeLike | None = None,
    order: str = "K",
    shape: int | tuple[int, ...] | list[int] | None = None,
) -> np.ndarray:
    """A NumPy array of ones, which can be filled in place."""
    return np.ones(a.shape if shape is None else shape, dtype or a.dtype)
