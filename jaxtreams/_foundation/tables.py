"""Static index tables, and how kernels read from them."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array

from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.limits import require_degree
from jaxtreams._foundation.values import Integers, Value, is_traced

_DENSE_ENTRIES = 30_000
"""Up to this size, a dense product beats gathering the terms of a sparse one."""


class Labels:
    """An integer array that is hashable, so that it can be a static argument."""

    def __init__(self, array: Any) -> None:
        self.array = np.array(array, np.int64, order="C")
        self.array.flags.writeable = False
        self._hash = hash((self.array.shape, int(self.array.sum()), *self.array.flat[:64].tolist()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Labels)
            and self._hash == other._hash
            and np.array_equal(self.array, other.array)
        )

    def __repr__(self) -> str:
        return f"Labels(shape={self.array.shape})"


class SparseMap(NamedTuple):
    """A static sparse matrix, as the columns and weights of each row, padded with zeros."""

    columns: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, matrix: Any) -> "SparseMap":
        """From anything that SciPy takes as a sparse matrix."""
        matrix = scipy.sparse.csr_array(matrix, copy=True)
        matrix.eliminate_zeros()
        counts = np.diff(matrix.indptr)
        used = np.arange(max(counts.max(initial=0), 1)) < counts[:, None]
        columns, weights = np.zeros(used.shape, np.int32), np.zeros(used.shape, matrix.dtype)
        columns[used], weights[used] = matrix.indices, matrix.data
        return cls(columns, weights)

    def __call__(self, x: Array) -> Array:
        """The matrix applied to the last axis of `x`."""
        rows, size = self.columns.shape[:-1], x.shape[-1]
        if math.prod(rows) * size > _DENSE_ENTRIES:
            return (take(x, self.columns) * self.weights).sum(-1)
        places = np.arange(math.prod(rows)).reshape(*rows, 1)
        matrix = sparse_matrix(self.columns, places, self.weights, (size, places.size)).toarray()
        return (x @ matrix).reshape(*x.shape[:-1], *rows)


def sparse_matrix(rows: Any, columns: Any, weights: Any, shape: tuple[int, int]) -> Any:
    """A SciPy matrix from broadcast triples. Entries of weight 0 may lie outside it."""
    rows, columns, weights = np.broadcast_arrays(rows, columns, weights)
    used = weights != 0
    return scipy.sparse.csr_array((weights[used], (rows[used], columns[used])), shape=shape)


def take(x: Value, index: np.ndarray, axis: int = -1) -> Array:
    """`x` at static, valid indices along one axis; free when they change nothing."""
    x = jnp.asarray(x)
    if index.shape == (x.shape[axis],) and np.array_equal(index, np.arange(len(index))):
        return x
    before = (slice(None),) * (axis % x.ndim)
    return once(x).at[(*before, index)].get(mode="promise_in_bounds", wrap_negative_indices=False)


def lookup(table: Value, index: Value) -> Array:
    """Entry `index` of the last axis of `table`, with `index` broadcast against the others."""
    *shape, width = table.shape
    starts = width * jnp.arange(math.prod(shape)).reshape(shape)
    return once(table).reshape(-1).at[starts + index].get(mode="promise_in_bounds")


def table_degree(*degrees: Integers) -> int:
    """The size of a table that holds these degrees, rounded up so that calls share kernels."""
    degree = max(int(np.max(np.abs(d), initial=0)) for d in degrees)
    require_degree(degree, "the degree")
    return max(4, -(-degree // 4) * 4)


def degrees_and_orders(lmax: int, lmin: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """`l` and `m` of each entry of a table of spherical harmonics."""
    l = np.repeat(np.arange(lmin, lmax + 1), 2 * np.arange(lmin, lmax + 1) + 1)
    return l, np.arange(lmin**2, (lmax + 1) ** 2) - l * (l + 1)


def entry(l: Any, m: Any) -> Any:
    """The place of (l, m) in a table of spherical harmonics."""
    return l * (l + 1) + m


def i_power(n: Integers) -> np.ndarray:
    """iⁿ, exactly."""
    return np.array([1, 1j, -1, -1j])[np.asarray(n) % 4]


def distinct(values: Value) -> tuple[Value, np.ndarray]:
    """The distinct rows in the order of first use, and which of them each row is.

    Traced rows cannot be compared, so each counts as distinct.
    """
    if is_traced(values):
        return values, np.arange(len(values))
    _, first, which = np.unique(values, axis=0, return_index=True, return_inverse=True)
    return values[np.sort(first)], np.argsort(np.argsort(first))[which.ravel()]
