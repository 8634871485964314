"""Operations of XLA for which NumPy has no equal, or no quick one."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from jaxtreams._execution.blas import threads_for

_SHORT_AXIS = 4
"""NumPy's sum pays for each entry of the result, which matters for axes up to this length."""


def as_type(x: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """As in XLA: imaginary parts are dropped, integers saturate, and NaN becomes the integer 0."""
    if x.dtype == dtype:
        return x
    if x.dtype.kind == "c" and dtype.kind not in "cb":
        x = np.real(x)
    if x.dtype.kind == "f" and dtype.kind in "iu":
        limits = np.iinfo(dtype.name)
        largest = np.nextafter(x.dtype.type(limits.max + 1), 0)
        x = np.where(x == x, np.minimum(np.maximum(x, limits.min), largest), 0)
    return x.astype(dtype)


def from_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """`real + 1j * imag`, where an infinite part does not spoil the other."""
    result = np.empty(np.broadcast(real, imag).shape, np.result_type(real, imag, np.complex64))
    result.real, result.imag = real, imag
    return result


def square_root(x: np.ndarray) -> np.ndarray:
    """XLA's complex root ignores the sign of zero, which adding 0 removes."""
    return np.sqrt(x + 0 if np.iscomplexobj(x) else x)


def summed(x: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The sum over `axes`."""
    if len(axes) == 1 and x.size > 200 and x.dtype.kind in "fc":
        axis = axes[0] % x.ndim
        if 1 < x.shape[axis] <= _SHORT_AXIS:
            first, second, *rest = (x[(slice(None),) * axis + (i,)] for i in range(x.shape[axis]))
            total = first + second
            for term in rest:
                total += term
            return total
    return np.add.reduce(x, tuple(axes))


def padded(x: np.ndarray, fill: np.ndarray, widths: Sequence[Sequence[int]]) -> np.ndarray:
    """`jax.lax.pad`: for each axis the entries before, after and between. Negative ones cut."""
    shape, places, kept = [], [], []
    for size, (before, after, between) in zip(x.shape, widths, strict=True):
        length, start = max(size + (size - 1) * between, 0), max(before, 0)
        shape.append(start + length + max(after, 0))
        places.append(slice(start, start + length, between + 1))
        kept.append(slice(start - before, shape[-1] + min(after, 0)))
    # Zeros cost nothing until they are written to.
    result = np.full(shape, fill, x.dtype) if fill else np.zeros(shape, x.dtype)
    result[tuple(places)] = x
    return result[tuple(kept)]


def window_at(starts: Sequence[np.ndarray], sizes: Sequence[int], shape: Sequence[int]) -> tuple:
    """The slices of a window, which is moved inside the array."""
    inside = (
        min(max(int(x), 0), n - size) for x, size, n in zip(starts, sizes, shape, strict=True)
    )
    return tuple(slice(x, x + size) for x, size in zip(inside, sizes, strict=True))


def _items(x: np.ndarray) -> np.ndarray:
    return x.reshape(math.prod(x.shape[:-2]), *x.shape[-2:])


def lu(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`jax.lax.linalg.lu`: the factors, the swaps, and the order in which they leave the rows."""
    factorise = scipy.linalg.get_lapack_funcs("getrf", (matrices,))
    (*batch, rows, columns), parts = matrices.shape, []
    for matrix in _items(matrices):
        with threads_for(rows * columns**2 // 3):
            factors, pivots, _ = factorise(matrix)
        order = list(range(rows))
        for row, other in enumerate(pivots.tolist()):
            order[row], order[other] = order[other], order[row]
        parts.append((factors, pivots, np.array(order, np.int32)))
    if not batch:
        return parts[0]
    factors, pivots, orders = (np.stack(x) for x in zip(*parts, strict=True))
    return (
        factors.reshape(*batch, rows, columns),
        pivots.reshape(*batch, -1),
        orders.reshape(*batch, -1),
    )


def triangular_solve(
    a: np.ndarray,
    b: np.ndarray,
    *,
    left_side: bool = False,
    lower: bool = False,
    transpose_a: bool = False,
    conjugate_a: bool = False,
    unit_diagonal: bool = False,
) -> np.ndarray:
    """`jax.lax.linalg.triangular_solve`."""
    substitute = scipy.linalg.get_blas_funcs("trsm", (a, b))
    options = {"side": not left_side, "lower": lower, "trans_a": transpose_a, "diag": unit_diagonal}
    a = a.conj() if conjugate_a else a
    if a.ndim == 2:
        with threads_for(len(a) * b.size // 2):
            return substitute(1, a, b, **options)
    pairs = zip(_items(a), _items(b), strict=True)
    return np.stack([substitute(1, *pair, **options) for pair in pairs]).reshape(b.shape)
