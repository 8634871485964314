"""The functions of `jax.numpy` and `jax.lax` on `HostArray`s.

A function that is not listed here is traced and interpreted, which gives the same more slowly.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import jax
import numpy as np
import scipy

from jaxtreams._execution import numerics
from jaxtreams._execution.contraction import dot_general, einsum
from jaxtreams._execution.host_array import (
    HostArray,
    Value,
    bare,
    charged,
    hosted,
    require_small_broadcast,
)
from jaxtreams._execution.meter import ENTRY, LARGEST_ARRAY, METER, OPERATION, require_small

_ENTRYWISE = (
    "abs add angle arccos arcsin arctan2 ceil conj conjugate cos cosh divide exp expm1 floor "
    "floor_divide fmin hypot isfinite isnan log maximum minimum mod multiply negative power round "
    "sign sin sinc subtract tanh where"
)
_ALIKE = (
    "all any append arange argmax argmin block column_stack concatenate cross cumprod cumsum diag "
    "diff linalg.eigh linalg.eigvalsh linalg.inv linalg.norm linalg.solve linalg.svd max mean "
    "meshgrid min nan_to_num ones_like outer prod ptp ravel repeat roll sort take_along_axis tile "
    "trace tril triu vander vdot zeros_like"
)
_VIEWS = "diagonal expand_dims flip imag matrix_transpose real split swapaxes"
_COSTLY = 8
"""A transcendental function of an entry costs as much as this many products."""


def _lifted(function: Callable, wrap: Callable[[Value], HostArray] = charged) -> Callable:
    def call(*args: Value, **kwargs: Value) -> Value:
        result = function(*map(bare, args), **kwargs)
        if isinstance(result, tuple | list):
            return (list if isinstance(result, list) else tuple)(map(wrap, result))
        return wrap(result)

    return call


def _entrywise(function: Callable) -> Callable:
    def call(*args: Value) -> HostArray:
        arrays = [np.asarray(x) if type(x) is HostArray else x for x in args]
        if math.prod([getattr(x, "size", 1) for x in arrays]) > LARGEST_ARRAY:
            require_small_broadcast(*arrays)
        return charged(function(*arrays))

    return call


def _viewed(x: Value) -> HostArray:
    METER.work += OPERATION
    return hosted(x)


def _asarray(x: Value, dtype: Value = None) -> HostArray:
    return hosted(x) if dtype is None else hosted(x).astype(dtype)


def _made(function: Callable) -> Callable:
    """For a function whose first argument is the shape of its result."""

    def call(shape: Value, *args: Value, **kwargs: Value) -> HostArray:
        require_small(math.prod(shape) if isinstance(shape, Sequence) else shape)
        return charged(function(shape, *bare(args), **kwargs))

    return call


def _eye(rows: int, *args: Value, **kwargs: Value) -> HostArray:
    require_small(rows * (args[0] if args else rows))
    return charged(np.eye(rows, *args, **kwargs))


def _broadcast_to(x: Value, shape: Value) -> HostArray:
    spread = np.broadcast_to(bare(x), shape)
    require_small(spread.size)
    return _viewed(spread)


def _broadcast_arrays(*arrays: Value) -> list[HostArray]:
    shape = np.broadcast(*arrays).shape
    return [hosted(x) if np.shape(x) == shape else _broadcast_to(x, shape) for x in arrays]


def _stack(arrays: Value, axis: int = 0) -> HostArray:
    items = [np.asarray(x) for x in arrays]
    key = (slice(None),) * (axis % (items[0].ndim + 1)) + (None,)
    return charged(np.concatenate([x[key] for x in items], axis))


def _moveaxis(x: Value, source: Value, destination: Value) -> HostArray:
    if type(source) is not int or type(destination) is not int:
        return _viewed(np.moveaxis(bare(x), source, destination))
    order = list(range(x.ndim))
    order.insert(destination % x.ndim, order.pop(source))
    return _viewed(x.transpose(order))


def _pad(x: Value, widths: Value, mode: str = "constant", **options: Value) -> HostArray:
    x, fill = np.asarray(x), bare(options.get("constant_values", 0))
    if mode != "constant" or np.ndim(fill):
        return charged(np.pad(x, widths, mode, **options))  # pyright: ignore[reportArgumentType, reportCallIssue]
    ends = np.broadcast_to(widths, (x.ndim, 2)).tolist()
    if not any(map(any, ends)):
        return _viewed(x)
    require_small(math.prod(size + sum(own) for size, own in zip(x.shape, ends, strict=True)))
    return charged(numerics.padded(x, fill, [(*own, 0) for own in ends]))


def _clip(x: Value, min: Value = None, max: Value = None) -> HostArray:
    x = bare(x) if min is None else np.maximum(bare(x), bare(min))
    return charged(x if max is None else np.minimum(x, bare(max)))


def _einsum(subscripts: str, *arrays: Value, precision: object = None) -> HostArray:
    METER.work += sum(OPERATION + ENTRY * x.size for x in arrays)
    return charged(einsum(subscripts, *map(np.asarray, arrays)))


def _dot_general(a: Value, b: Value, numbers: Value) -> HostArray:
    return charged(dot_general(numbers, a.shape, b.shape)(np.asarray(a), np.asarray(b)))


def _polyval(coefficients: Value, x: Value, unroll: int = 0) -> HostArray:
    return reduce(lambda total, term: total * x + term, coefficients, 0 * hosted(x))


def _transform(name: str) -> Callable:
    def call(x: Value, *args: Value, **kwargs: Value) -> HostArray:
        METER.work += ENTRY * x.size
        return charged(getattr(scipy.fft, name)(bare(x), *args, **kwargs))

    return call


def _costly(function: Callable) -> Callable:
    def call(x: Value) -> HostArray:
        result = charged(function(bare(x)))
        METER.work += _COSTLY * ENTRY * result.size
        return result

    return call


def _numpy(name: str) -> Callable:
    return reduce(getattr, name.split("."), np)  # pyright: ignore[reportReturnType]


NUMPY: dict[str, Callable] = {
    **{name: _lifted(_numpy(name)) for name in _ALIKE.split()},
    **{name: _lifted(_numpy(name), _viewed) for name in _VIEWS.split()},
    **{name: _entrywise(_numpy(name)) for name in _ENTRYWISE.split()},
    **{name: _costly(_numpy(name)) for name in ("exp", "sin", "cos", "log")},
    **{name: _made(_numpy(name)) for name in ("zeros", "ones", "full")},
    **{f"fft.{name}": _transform(name) for name in ("fft", "ifft", "fft2", "ifft2")},
    "linalg.eig": _lifted(lambda x: tuple(y + 0j for y in np.linalg.eig(x))),
    "argsort": lambda x, axis=-1: hosted(x).argsort(axis),
    "array": _asarray,
    "asarray": _asarray,
    "broadcast_arrays": _broadcast_arrays,
    "broadcast_shapes": np.broadcast_shapes,
    "broadcast_to": _broadcast_to,
    "clip": _clip,
    "einsum": _einsum,
    "eye": _eye,
    "finfo": np.finfo,
    "iscomplexobj": np.iscomplexobj,
    "issubdtype": jax.numpy.issubdtype,
    "matmul": lambda a, b, precision=None: hosted(a) @ b,
    "moveaxis": _moveaxis,
    "pad": _pad,
    "polyval": _polyval,
    "result_type": lambda *args: np.result_type(*bare(args)),
    "searchsorted": _lifted(lambda *x, **side: np.searchsorted(*x, **side).astype(np.int32)),
    "sqrt": _entrywise(numerics.square_root),
    "stack": _stack,
    "sum": lambda x, *args, **options: hosted(x).sum(*args, **options),
    "tensordot": _lifted(np.tensordot),
}


def _dynamic_slice_in_dim(x: Value, start: Value, size: int, axis: int = 0) -> HostArray:
    first = np.asarray(start + x.shape[axis] * (start < 0))
    window = numerics.window_at([first], [size], [x.shape[axis]])
    return hosted(x)[(slice(None),) * (axis % x.ndim) + window]


LAX: dict[str, Callable] = {
    **{name: NUMPY[name] for name in ("abs", "add", "exp", "imag", "real", "sqrt")},
    "broadcast_to_rank": lambda x, rank: hosted(x).reshape((1,) * (rank - x.ndim) + x.shape),
    "complex": _entrywise(numerics.from_parts),
    "div": NUMPY["divide"],
    "dot_general": _dot_general,
    "dynamic_slice_in_dim": _dynamic_slice_in_dim,
    "linalg.lu": _lifted(numerics.lu),
    "linalg.triangular_solve": _lifted(numerics.triangular_solve),
    "lt": _entrywise(np.less),
    "max": NUMPY["maximum"],
    "mul": NUMPY["multiply"],
    "neg": NUMPY["negative"],
    "optimization_barrier": lambda x: x,
    "rsqrt": _entrywise(lambda x: 1 / numerics.square_root(x)),
    "select": NUMPY["where"],
    "stop_gradient": lambda x: x,
}
