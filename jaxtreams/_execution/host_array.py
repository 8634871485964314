"""The array that stands in for a tracer while a kernel runs in NumPy."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar, cast

import jax
import numpy as np
from jax.core import Tracer

from jaxtreams._execution.contraction import matrix_product
from jaxtreams._execution.interpreter import Interpreted
from jaxtreams._execution.meter import (
    ENTRY,
    LARGEST_ARRAY,
    METER,
    OPERATION,
    TRACING,
    in_jax,
    outside_kernels,
    require_small,
)
from jaxtreams._execution.numerics import as_type, summed

Value: TypeAlias = Any
"""Whatever a function of NumPy or JAX takes or gives: arrays, numbers, indices, pytrees."""
Function = TypeVar("Function", bound=Callable)
Tree = TypeVar("Tree")

_NUMBERS = frozenset({bool, int, float, complex, np.bool_, np.int64, np.float64, np.complex128})
_asarray = np.asarray


def hosted(x: Value) -> "HostArray":
    """An array or a number as a `HostArray`."""
    return x if type(x) is HostArray else _asarray(x).view(HostArray)


def hosted_tree(tree: Tree) -> Tree:
    """With each leaf as a `HostArray`, just as JAX would make a tracer of each."""
    leaves, structure = jax.tree.flatten(tree)
    if all(type(x) is HostArray for x in leaves):
        return tree
    return structure.unflatten([hosted(x) for x in leaves])  # pyright: ignore[reportAttributeAccessIssue]


def bare(x: Value) -> Value:
    """With plain NumPy arrays in the place of others, in lists and tuples too."""
    kind = type(x)
    if kind is HostArray:
        return _asarray(x)
    if kind in _NUMBERS:
        return x
    if kind is list or kind is tuple:
        return kind([bare(item) for item in x])
    if isinstance(x, tuple) and any(type(item) is HostArray for item in x):
        return tuple([bare(item) for item in x])
    return _asarray(x) if isinstance(x, jax.Array) and not isinstance(x, Tracer) else x


def charged(x: Value) -> "HostArray":
    """The result of one operation, which the meter is told of."""
    x = _asarray(x)
    meter = METER
    meter.work += OPERATION + ENTRY * x.size
    meter.operations += 1
    return x.view(HostArray)


def require_small_broadcast(*arrays: Value) -> None:
    """Give up before these are combined entry by entry into too large an array."""
    require_small(np.broadcast(*arrays).size)


def through_jax(function: Function) -> Function:
    """`function`, which needs real tracers, as one that transforms another does.

    In a kernel that runs in NumPy it is traced, and the trace is interpreted.
    """

    def call(*args: Value, **kwargs: Value) -> Value:
        if not METER.on_host:
            return function(*args, **kwargs)
        if METER.is_between_kernels:
            with outside_kernels():
                return function(*args, **kwargs)
        with in_jax():
            jaxpr, shapes = jax.make_jaxpr(lambda: function(*args, **kwargs), return_shape=True)()
        before = METER.operations
        results = Interpreted(jaxpr)()
        METER.work += TRACING * (2 * (METER.operations - before) + 1)
        METER.traces += 1
        return jax.tree.unflatten(jax.tree.structure(shapes), map(hosted, results))

    return cast(Function, call)


def as_numpy_function(formula: Callable[..., Sequence]) -> Callable[..., list[np.ndarray]]:
    """A formula with a list of results, from and to plain arrays, for the interpreter."""
    return lambda *args: [_asarray(x) for x in formula(*map(hosted, args))]


def _operator(function: Callable, name: str, reflected: bool = False) -> Callable:
    def method(self: "HostArray", other: Value) -> Value:
        own = _asarray(self)
        if type(other) not in _NUMBERS:
            if not isinstance(other, np.ndarray):
                if isinstance(other, Tracer):
                    return getattr(jax.numpy.asarray(own), name)(other)
                if not isinstance(other, np.generic | jax.Array):
                    return NotImplemented
            other = _asarray(other)
            if own.size * other.size > LARGEST_ARRAY:
                _require_small_result(function, *((other, own) if reflected else (own, other)))
        # As `charged`, which is written out because half of all operations pass here.
        result, meter = _asarray(function(other, own) if reflected else function(own, other)), METER
        meter.work += OPERATION + ENTRY * result.size
        meter.operations += 1
        return result.view(HostArray)

    return method


def _require_small_result(function: Callable, a: np.ndarray, b: np.ndarray) -> None:
    if function is not matrix_product:
        require_small_broadcast(a, b)
    elif min(a.ndim, b.ndim) > 1:
        batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        require_small(math.prod(batch) * a.shape[-2] * b.shape[-1])


def _method(name: str) -> Callable:
    function = getattr(np.ndarray, name)

    def method(self: "HostArray", *args: Value, **kwargs: Value) -> "HostArray":
        METER.work += ENTRY * self.size
        return charged(function(_asarray(self), *args, **kwargs))

    return method


def _plain_key(key: Value) -> Value:
    """An integer in the place of an array of shape (), with which NumPy would copy."""
    if type(key) is tuple:
        return tuple([_plain_key(x) if type(x) is HostArray else x for x in key])
    return int(key) if type(key) is HostArray and not key.ndim and key.dtype.kind != "b" else key


class HostArray(np.ndarray):
    """A NumPy array that is immutable, and has `at`.

    It counts as traced, so a kernel takes the same branches as when it is compiled. JAX takes it
    for a constant.
    """

    __slots__ = ()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Value, **kwargs: Value) -> Value:
        # As with a tracer, `table += x` must leave a plain NumPy `table` as it is.
        if kwargs.get("out", [None])[0] is args[0]:
            del kwargs["out"]
        results = getattr(ufunc, method)(*bare(args), **{k: bare(x) for k, x in kwargs.items()})
        return tuple(map(charged, results)) if type(results) is tuple else charged(results)

    def __array_function__(self, func: Callable, types: Value, args: Value, kwargs: Value) -> Value:
        # NumPy's own functions may write into their copies.
        return func(*bare(args), **{name: bare(x) for name, x in kwargs.items()})

    def __getitem__(self, key: Value) -> Value:
        try:
            found = _asarray(_asarray(self)[_plain_key(key)])
        except (IndexError, jax.errors.JAXTypeError):
            return self.at[key].get()
        if found.base is None:
            return charged(found)
        METER.work += OPERATION // 2
        return found.view(HostArray)

    def __setitem__(self, key: Value, value: Value) -> None:
        raise TypeError("the arrays of a kernel are immutable: use x.at[i].set(v)")

    def __iter__(self) -> Iterator[Value]:
        return map(hosted, _asarray(self))

    @property
    def at(self) -> "_Indexer":
        """As that of a JAX array."""
        return _Indexer(_asarray(self), None)

    def astype(self, dtype: Value, copy: bool = False) -> Value:  # pyright: ignore[reportIncompatibleMethodOverride]
        """As XLA converts."""
        return self if self.dtype == dtype else charged(as_type(_asarray(self), np.dtype(dtype)))

    def sum(self, axis: Value = None, **options: Value) -> Value:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Over one axis, several or all."""
        METER.work += ENTRY * self.size
        axes = axis if isinstance(axis, Sequence) or axis is None else [axis]
        if options or axes is None:
            return charged(_asarray(self).sum(axes if axes is None else tuple(axes), **options))
        return charged(summed(_asarray(self), axes))

    def take(self, indices: Value, axis: int) -> Value:  # pyright: ignore[reportIncompatibleMethodOverride]
        """At indices within bounds."""
        require_small(self.size // max(self.shape[axis], 1) * indices.size)
        return charged(_asarray(self).take(indices, axis))

    def argsort(self, axis: int = -1) -> Value:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Stable, as JAX's."""
        return charged(_asarray(self).argsort(axis, stable=True))


def _power(base: Value, exponent: Value) -> Value:
    """The operator, unlike the function, multiplies for a square."""
    return base**exponent


def _define_methods() -> None:
    arithmetic = {
        "add": np.add,
        "sub": np.subtract,
        "mul": np.multiply,
        "truediv": np.divide,
        "floordiv": np.floor_divide,
        "mod": np.mod,
        "pow": _power,
        "matmul": matrix_product,
        "and": np.bitwise_and,
        "or": np.bitwise_or,
        "xor": np.bitwise_xor,
        "lshift": np.left_shift,
        "rshift": np.right_shift,
    }
    for name, function in arithmetic.items():
        for prefix in "", "i", "r":
            meant = f"__{prefix.strip('i')}{name}__"
            setattr(HostArray, f"__{prefix}{name}__", _operator(function, meant, prefix == "r"))
    for name in "lt", "le", "gt", "ge", "eq", "ne":
        setattr(
            HostArray, f"__{name}__", _operator(getattr(np.ndarray, f"__{name}__"), f"__{name}__")
        )
    reductions = "all any argmax argmin cumprod cumsum max mean min prod std trace var"
    for name in ["__neg__", "__abs__", "__invert__", "conj", "clip", "round", *reductions.split()]:
        setattr(HostArray, name, _method(name))


_define_methods()


class _Indexer:
    """`x.at[key]`. NumPy refuses an index out of bounds, and JAX then decides what it means."""

    __slots__ = "_array", "_key"

    def __init__(self, array: np.ndarray, key: Value) -> None:
        self._array, self._key = array, key

    def __getitem__(self, key: Value) -> "_Indexer":
        return _Indexer(self._array, key)

    def _by_jax(self, name: str, *args: Value, **options: Value) -> Value:
        def indexed() -> Value:
            return getattr(jax.numpy.asarray(self._array).at[self._key], name)(*args, **options)

        return through_jax(indexed)()

    def get(self, **options: Value) -> Value:
        try:
            return charged(self._array[_plain_key(self._key)])
        except (IndexError, jax.errors.JAXTypeError):
            return self._by_jax("get", **options)

    def _changed(self, name: str, combine: np.ufunc | None, values: Value, options: dict) -> Value:
        result, key = self._array.copy(), _plain_key(self._key)
        try:
            given = as_type(_asarray(values), result.dtype)
            if combine is None:
                result[key] = given
            elif any(
                isinstance(x, np.ndarray | list) for x in (key if type(key) is tuple else [key])
            ):
                combine.at(result, bare(key), given)
            else:
                result[key] = combine(result[key], given)
        except (IndexError, jax.errors.JAXTypeError):
            return self._by_jax(name, values, **options)
        return charged(result)

    def set(self, values: Value, **options: Value) -> Value:
        return self._changed("set", None, values, options)

    def add(self, values: Value, **options: Value) -> Value:
        return self._changed("add", np.add, values, options)

    def multiply(self, values: Value, **options: Value) -> Value:
        return self._changed("multiply", np.multiply, values, options)

    def min(self, values: Value, **options: Value) -> Value:
        return self._changed("min", np.minimum, values, options)

    def max(self, values: Value, **options: Value) -> Value:
        return self._changed("max", np.maximum, values, options)
