"""Static index tables, and how kernels read from them."""

import math
from typing import NamedTuple, TypeVar, cast

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Int, Num, Shaped

from jaxtreams._execution import METER, jnp
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.limits import require_degree
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import is_traced

Rows = TypeVar("Rows", bound=Numeric)
Index = TypeVar("Index", bound=int | Numeric)

_DENSE_ENTRIES = 30_000
"""Up to this size, a dense product beats gathering the terms of a sparse one."""
_FEW_ROWS = 200
"""Up to this many rows, a set finds that none repeats sooner than a sort."""


class Labels:
    """An integer array that is hashable, so that it can be a static argument."""

    def __init__(self, array: ArrayLike) -> None:
        self.array = np.array(array, np.int64, order="C")
        self.array.flags.writeable = False
        self._hash = hash((self.array.shape, int(self.array.sum()), *self.array.flat[:64].tolist()))

    def __len__(self) -> int:
        return len(self.array)

    def largest(self, column: int) -> int:
        """The largest entry of a column, or 0."""
        return int(self.array[:, column].max(initial=0))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Labels)
            and hash(self) == hash(other)
            and np.array_equal(self.array, other.array)
        )

    def __repr__(self) -> str:
        return f"Labels(shape={self.array.shape})"


class SparseMap(NamedTuple):
    """A static sparse matrix, as the columns and weights of each row, padded with zeros."""

    columns: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, matrix: "scipy.sparse.sparray | np.ndarray") -> "SparseMap":
        """From anything that SciPy takes as a sparse matrix."""
        rows = scipy.sparse.csr_array(matrix, copy=True)
        rows.eliminate_zeros()
        counts = np.diff(rows.indptr)
        used = np.arange(max(counts.max(initial=0), 1)) < counts[:, None]
        columns, weights = np.zeros(used.shape, np.int32), np.zeros(used.shape, rows.dtype)
        columns[used], weights[used] = rows.indices, rows.data
        return cls(columns, weights)

    def __call__(self, x: Num[Array, "... columns"]) -> Num[Array, "..."]:
        """The matrix applied to the last axis of `x`."""
        rows, size = self.columns.shape[:-1], x.shape[-1]
        if math.prod(rows) * size > _DENSE_ENTRIES:
            return (take(x, self.columns) * self.weights).sum(-1)
        places = np.arange(math.prod(rows)).reshape(*rows, 1)
        matrix = sparse_matrix(self.columns, places, self.weights, (size, places.size)).toarray()
        return (x @ matrix).reshape(*x.shape[:-1], *rows)


def sparse_matrix(
    rows: IntegersLike, columns: IntegersLike, weights: ArrayLike, shape: tuple[int, int]
) -> "scipy.sparse.csr_array":
    """A SciPy matrix from broadcast triples. Entries of weight 0 may lie outside it."""
    rows, columns, weights = np.broadcast_arrays(rows, columns, weights)
    used = weights != 0
    return scipy.sparse.csr_array((weights[used], (rows[used], columns[used])), shape=shape)


def _repeats(index: Int[np.ndarray, "..."], size: int) -> tuple[int, int, int] | None:
    """(tiles, ±1, repeats), if `index` runs through 0 … size − 1 or backwards in that way."""
    if index.ndim != 1 or not index.size:
        return None
    step, repeats = -1 if index[0] else 1, int(np.argmax(index != index[0])) or len(index)
    tiles = len(index) // (size * repeats)
    regular = np.tile(np.repeat(np.arange(size)[::step], repeats), tiles)
    return (tiles, step, repeats) if np.array_equal(index, regular) else None


def take(x: Numeric, index: Int[np.ndarray, "..."], axis: int = -1) -> Array:
    """`x` at static, valid indices along one axis; free when they change nothing."""
    x = jnp.asarray(x)
    if METER.on_host:
        return x.take(index, axis)
    if index.shape == (x.shape[axis],) and np.array_equal(index, np.arange(len(index))):
        return x
    axis %= x.ndim
    if pattern := _repeats(index, x.shape[axis]):
        # A broadcast joins its consumers, and transposes to a sum and not to a scatter.
        tiles, step, repeats = pattern
        before, after = x.shape[:axis], x.shape[axis + 1 :]
        spread = jnp.expand_dims(once(x) if step > 0 else jnp.flip(once(x), axis), (axis, axis + 2))
        spread = jnp.broadcast_to(spread, (*before, tiles, x.shape[axis], repeats, *after))
        return spread.reshape(*before, len(index), *after)
    before = (slice(None),) * axis
    return once(x).at[(*before, index)].get(mode="promise_in_bounds", wrap_negative_indices=False)


def lookup(table: Shaped[Numeric, "... width"], index: int | Int[Numeric, "..."]) -> Array:
    """Entry `index` of the last axis of `table`, with `index` broadcast against the others."""
    *shape, width = table.shape
    starts = width * jnp.arange(math.prod(shape)).reshape(shape)
    return once(jnp.asarray(table)).reshape(-1).at[starts + index].get(mode="promise_in_bounds")


def table_degree(*degrees: ArrayLike) -> int:
    """The size of a table that holds these degrees, rounded up so that calls share kernels."""
    degree = max(int(np.max(np.abs(d), initial=0)) for d in degrees)
    require_degree(degree, "the degree")
    return max(4, -(-degree // 4) * 4)


def degrees_and_orders(
    lmax: int, lmin: int = 0
) -> tuple[Int[np.ndarray, " entries"], Int[np.ndarray, " entries"]]:
    """`l` and `m` of each entry of a table of spherical harmonics."""
    l = np.repeat(np.arange(lmin, lmax + 1), 2 * np.arange(lmin, lmax + 1) + 1)
    return l, np.arange(lmin**2, (lmax + 1) ** 2) - l * (l + 1)


def entry(l: Index, m: int | Numeric) -> Index:
    """The place of (l, m) in a table of spherical harmonics."""
    return cast(Index, l * (l + 1) + m)


def i_power(n: IntegersLike) -> Complex[Numeric, "..."]:
    """iⁿ, exactly."""
    return np.array([1, 1j, -1, -1j])[np.asarray(n) % 4]


def _all_differ(rows: Shaped[Numeric, "rows columns"]) -> bool:
    return len(set(map(tuple, rows.tolist()))) == len(rows)


def distinct(values: Rows) -> tuple[Rows, Int[np.ndarray, " rows"]]:
    """The distinct rows in the order of first use, and which of them each row is.

    Traced rows cannot be compared, so each counts as distinct.
    """
    if is_traced(values):
        return values, np.arange(len(values))
    if len(values) <= _FEW_ROWS and values.ndim == 2 and _all_differ(values):
        return cast(Rows, values.copy()), np.arange(len(values))
    _, first, which = np.unique(values, axis=0, return_index=True, return_inverse=True)
    return cast(Rows, values[np.sort(first)]), np.argsort(np.argsort(first))[which.ravel()]
