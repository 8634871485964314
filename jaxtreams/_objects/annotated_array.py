"""Annotated arrays in arithmetic: NumPy's protocols, carried out in JAX."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._foundation.values import ArrayLike
from jaxtreams._objects.annotations import Axis, broadcast_axes, compare
from jaxtreams._objects.array_base import ArrayBase, as_entries, plain
from jaxtreams._objects.immutable import batch_shape, over_batch
from jaxtreams._objects.structured import Structured

Function = TypeVar("Function", bound=Callable[..., Any])

HANDLED_FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}
"""The NumPy functions that keep annotations. Others run in JAX and give plain arrays."""


def implements(np_func: Callable[..., Any]) -> Callable[[Function], Function]:
    """A decorator that makes a function stand in for `np_func` on annotated arrays."""

    def register(function: Function) -> Function:
        HANDLED_FUNCTIONS[np_func] = function
        return function

    return register


def axes_of(x: Any) -> tuple[Axis, ...]:
    """The annotations of any unbatched array."""
    return x._axes if isinstance(x, ArrayBase) else ({},) * np.ndim(x)


def leading_class(*operands: Any) -> type["AnnotatedArray"]:
    """The most derived class among the operands."""
    classes = [type(x) for x in operands if isinstance(x, AnnotatedArray)]
    return max(classes, key=lambda c: len(c.__mro__), default=AnnotatedArray)


def _operand(x: Any) -> Any:
    return x if isinstance(x, ArrayBase | int | float | complex) else as_entries(x)


def _plain_on_batch(*operands: Any) -> bool:
    """Whether a plain operand reaches into the batch axes of another."""
    rank = max(len(x._axes) for x in operands if isinstance(x, ArrayBase))
    return any(map(batch_shape, operands)) and any(
        not isinstance(x, ArrayBase) and np.ndim(x) > rank for x in operands
    )


@over_batch
def _annotated_elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    result = function(*map(plain, operands))
    outputs = result if isinstance(result, tuple) else (result,)
    axes = broadcast_axes([axes_of(x) for x in operands], outputs[0].ndim)
    outputs = tuple(leading_class(*operands)._result(output, axes) for output in outputs)
    return outputs if isinstance(result, tuple) else outputs[0]


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    """A JAX function of broadcast operands, with their merged annotations."""
    operands = tuple(map(_operand, operands))
    if _plain_on_batch(*operands):
        return function(*map(plain, operands))
    return _annotated_elementwise(function, *operands)


@over_batch
def matmul(a: Any, b: Any) -> Any:
    """a @ b. It warns if the axes that are summed over disagree."""
    a, b = _operand(a), _operand(b)
    left, right = axes_of(a), axes_of(b)
    if not left or not right:
        raise ValueError("@ needs arrays with at least one axis; use * for numbers")
    inner = -2 if len(right) > 1 else -1
    if a.shape[-1] != b.shape[inner]:
        raise ValueError(
            f"cannot multiply the shapes {a.shape} and {b.shape}; if the bases differ, "
            "expand first, as in tm @ wave.expand(tm.basis)"
        )
    compare(left[-1], right[inner], "incompatible key '{}'")
    if isinstance(getattr(a, "_data", None), Structured) and len(left) == 2 >= len(right):
        columns = plain(b)
        data = (a._data @ columns.reshape(len(columns), -1)).reshape(columns.shape)
    else:
        data = plain(a) @ plain(b)
    cls = leading_class(a, b)
    rows = [cls._passed_on(axis, left[-1], right[inner]) for axis in left[-2:-1]]
    columns = [cls._passed_on(axis, right[inner], left[-1]) for axis in right[1:][-1:]]
    stack = broadcast_axes([left[:-2], right[:-2]], max(len(left), len(right), 2) - 2)
    axes = *stack, *rows, *columns
    return cls._result(data, axes) if any(axes) else data


def _no_out(out: Any) -> None:
    if out is not None:
        raise TypeError("out= is not supported, because arrays are immutable: use the result")


def _binary(function: Callable[..., Any], reflected: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        if not isinstance(other, ArrayBase | Array | int | float | complex | list | tuple) and (
            not hasattr(other, "__array__") or getattr(other, "__array_ufunc__", True) is None
        ):
            return NotImplemented
        operands = (other, self) if reflected else (self, other)
        return matmul(*operands) if function is jnp.matmul else elementwise(function, *operands)

    return method


def _unary(function: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda self: elementwise(function, self)


class AnnotatedArray(ArrayBase):
    """An immutable array with a dictionary of annotations for each axis.

    Indexing, arithmetic, `@` and NumPy's ufuncs keep the annotations, warn where they
    disagree, and run in JAX. `x.array` is the plain JAX array.

    Args:
        array: The entries.
        ann: A mapping for each axis, aligned at the last one.
        **kwargs: Annotations by key: one value for all axes, or a tuple with one for each.
    """

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    if TYPE_CHECKING:  # Else the checker takes the fields for the arguments.

        def __init__(self, array: ArrayLike, ann: Sequence[Any] = (), /, **kwargs: Any) -> None: ...

    @classmethod
    def _passed_on(cls, kept: Axis, own_inner: Axis, other_inner: Axis) -> Axis:
        """The annotations of an outer axis of a product."""
        return kept

    def __getattr__(self, key: str) -> Any:
        if not key.startswith("_") and any(key in axis for axis in self._axes):
            return self._annotation(key)
        raise AttributeError(f"a {type(self).__name__} has no attribute or annotation {key!r}")

    __add__, __radd__ = _binary(jnp.add), _binary(jnp.add, True)
    __sub__, __rsub__ = _binary(jnp.subtract), _binary(jnp.subtract, True)
    __mul__, __rmul__ = _binary(jnp.multiply), _binary(jnp.multiply, True)
    __truediv__, __rtruediv__ = _binary(jnp.divide), _binary(jnp.divide, True)
    __floordiv__, __rfloordiv__ = _binary(jnp.floor_divide), _binary(jnp.floor_divide, True)
    __mod__, __rmod__ = _binary(jnp.mod), _binary(jnp.mod, True)
    __pow__, __rpow__ = _binary(jnp.power), _binary(jnp.power, True)
    __and__, __rand__ = _binary(jnp.bitwise_and), _binary(jnp.bitwise_and, True)
    __or__, __ror__ = _binary(jnp.bitwise_or), _binary(jnp.bitwise_or, True)
    __xor__, __rxor__ = _binary(jnp.bitwise_xor), _binary(jnp.bitwise_xor, True)
    __matmul__, __rmatmul__ = _binary(jnp.matmul), _binary(jnp.matmul, True)
    __lt__, __le__ = _binary(jnp.less), _binary(jnp.less_equal)
    __gt__, __ge__ = _binary(jnp.greater), _binary(jnp.greater_equal)
    __eq__, __ne__ = _binary(jnp.equal), _binary(jnp.not_equal)  # pyright: ignore[reportAssignmentType]
    __neg__, __pos__ = _unary(jnp.negative), _unary(jnp.positive)
    __abs__, __invert__ = _unary(jnp.abs), _unary(jnp.invert)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        target = kwargs.pop("out", (None,))[0]
        if isinstance(target, np.ndarray):
            # As in `total += wave` on a NumPy array.
            return getattr(ufunc, method)(*map(np.asarray, inputs), out=(target,), **kwargs)
        _no_out(target)
        function = getattr(jnp, ufunc.__name__, None)
        if function is None:
            return getattr(ufunc, method)(*map(np.asarray, inputs), **kwargs)
        if method == "__call__" and not kwargs:
            return matmul(*inputs) if ufunc is np.matmul else elementwise(function, *inputs)
        if method == "outer":
            a, b = map(_operand, inputs)
            data = function(jnp.asarray(plain(a))[(..., *[None] * np.ndim(b))], plain(b))
            return leading_class(a, b)._result(data, axes_of(a) + axes_of(b))
        if method in ("reduce", "accumulate"):
            along = self._reduced if method == "reduce" else self._accumulated
            return along(getattr(function, method), **{"axis": 0, **kwargs})
        raise TypeError(
            f"np.{ufunc.__name__}.{method} with {list(kwargs)} is not supported: use x.array"
        )

    def __array_function__(
        self, func: Callable[..., Any], types: Any, args: Any, kwargs: Any
    ) -> Any:
        if func in HANDLED_FUNCTIONS:
            return HANDLED_FUNCTIONS[func](*args, **kwargs)
        module = {"numpy": jnp, "numpy.linalg": jnp.linalg, "numpy.fft": jnp.fft}.get(
            func.__module__
        )
        function = getattr(module, func.__name__, None)
        convert = plain if function else lambda x: np.asarray(x) if isinstance(x, ArrayBase) else x
        args, kwargs = jax.tree.map(
            convert, (args, kwargs), is_leaf=lambda x: isinstance(x, ArrayBase)
        )
        return (function or func)(*args, **kwargs)

    def _with_axes(self, data: Array, axes: Sequence[Axis]) -> Any:
        """The result of a method, which is plain if the array has batch axes."""
        return data if self.batch_shape else self._result(data, axes)

    def _reduced(
        self,
        function: Callable[..., Array],
        axis: Any,
        out: Any = None,
        keepdims: bool = False,
        **kwargs: Any,
    ) -> Any:
        _no_out(out)
        kwargs = {k: plain(v) for k, v in kwargs.items() if v is not None and v is not True}
        data = function(self.array, axis=axis, keepdims=keepdims, **kwargs)
        gone = range(self.ndim) if axis is None else np.atleast_1d(axis) % self.ndim
        axes = [
            {} if i in gone else a for i, a in enumerate(self._axes) if keepdims or i not in gone
        ]
        return self._with_axes(data, axes)

    def _accumulated(
        self, function: Callable[..., Array], axis: int | None, dtype: Any = None, out: Any = None
    ) -> Any:
        _no_out(out)
        flattened = axis is None and self.ndim != 1
        return self._with_axes(
            function(self.array, axis=axis, dtype=dtype), [{}] if flattened else self._axes
        )

    def all(
        self,
        axis: Any = None,
        dtype: Any = None,
        out: None = None,
        keepdims: bool = False,
        *,
        where: Any = True,
    ) -> Any:
        """As `numpy.all`."""
        return self._reduced(jnp.all, axis, out, keepdims, where=where)

    def any(
        self,
        axis: Any = None,
        dtype: Any = None,
        out: None = None,
        keepdims: bool = False,
        *,
        where: Any = True,
    ) -> Any:
        """As `numpy.any`."""
        return self._reduced(jnp.any, axis, out, keepdims, where=where)

    def max(
        self,
        axis: Any = None,
        out: None = None,
        keepdims: bool = False,
        initial: Any = None,
        where: Any = True,
    ) -> Any:
        """As `numpy.max`."""
        return self._reduced(jnp.max, axis, out, keepdims, initial=initial, where=where)

    def min(
        self,
        axis: Any = None,
        out: None = None,
        keepdims: bool = False,
        initial: Any = None,
        where: Any = True,
    ) -> Any:
        """As `numpy.min`."""
        return self._reduced(jnp.min, axis, out, keepdims, initial=initial, where=where)

    def sum(
        self,
        axis: Any = None,
        dtype: Any = None,
        out: None = None,
        keepdims: bool = False,
        initial: Any = 0,
        where: Any = True,
    ) -> Any:
        """As `numpy.sum`."""
        return self._reduced(
            jnp.sum, axis, out, keepdims, dtype=dtype, initial=initial, where=where
        )

    def prod(
        self,
        axis: Any = None,
        dtype: Any = None,
        out: None = None,
        keepdims: bool = False,
        initial: Any = 1,
        where: Any = True,
    ) -> Any:
        """As `numpy.prod`."""
        return self._reduced(
            jnp.prod, axis, out, keepdims, dtype=dtype, initial=initial, where=where
        )

    def cumsum(self, axis: int | None = None, dtype: Any = None, out: None = None) -> Any:
        """As `numpy.cumsum`."""
        return self._accumulated(jnp.cumsum, axis, dtype, out)

    def cumprod(self, axis: int | None = None, dtype: Any = None, out: None = None) -> Any:
        """As `numpy.cumprod`."""
        return self._accumulated(jnp.cumprod, axis, dtype, out)

    def _without(self, *gone: int) -> list[Axis]:
        return [axis for i, axis in enumerate(self._axes) if i not in np.array(gone) % self.ndim]

    def trace(
        self, offset: int = 0, axis1: int = 0, axis2: int = 1, dtype: Any = None, out: None = None
    ) -> Any:
        """As `numpy.trace`."""
        _no_out(out)
        return self._with_axes(
            jnp.trace(self.array, offset, axis1, axis2, dtype), self._without(axis1, axis2)
        )

    def diagonal(self, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
        """As `numpy.diagonal`."""
        return self._with_axes(
            jnp.diagonal(self.array, offset, axis1, axis2), [*self._without(axis1, axis2), {}]
        )

    def flatten(self, order: str = "C") -> Any:
        """As `numpy.ndarray.flatten`."""
        return self._with_axes(self.array.flatten(order), self._axes if self.ndim == 1 else [{}])

    def transpose(self, axes: Sequence[int] | None = None) -> Any:
        """As `numpy.transpose`."""
        axes = range(self.ndim)[::-1] if axes is None else axes
        return self._with_axes(self.array.transpose(axes), [dict(self.ann[i]) for i in axes])

    def swapaxes(self, axis1: int, axis2: int) -> Any:
        """As `numpy.swapaxes`."""
        order = list(range(self.ndim))
        order[axis1], order[axis2] = order[axis2], order[axis1]
        return self.transpose(order)

    @property
    def T(self) -> Any:
        """The array with its axes reversed, but for the batch axes."""
        return over_batch(AnnotatedArray.transpose)(self)

    @property
    def real(self) -> Any:
        """The real part."""
        return elementwise(jnp.real, self)

    @property
    def imag(self) -> Any:
        """The imaginary part."""
        return elementwise(jnp.imag, self)

    def conjugate(self) -> Any:
        """The complex conjugate."""
        return elementwise(jnp.conjugate, self)

    conj = conjugate

    def astype(self, dtype: Any, **kwargs: ArrayLike) -> Any:
        """The entries as another type."""
        return elementwise(lambda x: x.astype(dtype, **kwargs), self)
