"""Annotated arrays in arithmetic: NumPy's protocols, carried out in JAX."""

from collections.abc import Callable, Mapping, Sequence
from types import NotImplementedType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import jax
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxtreams._execution import jnp, plain_in_numpy
from jaxtreams._foundation.types import IntegersLike, ScalarLike
from jaxtreams._objects.annotations import Axis, broadcast_axes, compare
from jaxtreams._objects.array_base import (
    ArrayBase,
    EntriesLike,
    annotations_of,
    as_entries,
    passed_on,
    plain,
    result_of,
    storage_of,
)
from jaxtreams._objects.immutable import batch_shape, over_batch
from jaxtreams._objects.structured import Structured

Function = TypeVar("Function", bound=Callable)
Operand: TypeAlias = ArrayBase | Array | int | float | complex
Result: TypeAlias = ArrayBase | Array
"""A result is plain if it has no axis, or if it mixes the batch axes with the others."""
Axes: TypeAlias = IntegersLike | None

HANDLED_FUNCTIONS: dict[Callable, Callable] = {}
"""The NumPy functions that keep annotations. Others run in JAX and give plain arrays."""


def implements(np_func: Callable) -> Callable[[Function], Function]:
    """A decorator that makes a function stand in for `np_func` on annotated arrays."""

    def register(function: Function) -> Function:
        HANDLED_FUNCTIONS[np_func] = function
        return function

    return register


def leading_class(*operands: object) -> type["AnnotatedArray"]:
    """The most derived class among the operands."""
    classes = [type(x) for x in operands if isinstance(x, AnnotatedArray)]
    return max(classes, key=lambda c: len(c.__mro__), default=AnnotatedArray)


def _operand(x: object) -> Operand:
    return x if isinstance(x, ArrayBase | int | float | complex) else as_entries(x)


def _plain_on_batch(*operands: Operand) -> bool:
    """Whether a plain operand reaches into the batch axes of another."""
    rank = max(len(annotations_of(x)) for x in operands if isinstance(x, ArrayBase))
    return any(map(batch_shape, operands)) and any(
        not isinstance(x, ArrayBase) and np.ndim(x) > rank for x in operands
    )


@over_batch
def _annotated_elementwise(function: Callable, *operands: Operand) -> Result | tuple[Result, ...]:
    result = function(*map(plain, operands))
    outputs = result if isinstance(result, tuple) else (result,)
    axes = broadcast_axes([annotations_of(x) for x in operands], outputs[0].ndim)
    outputs = tuple(result_of(leading_class(*operands), output, axes) for output in outputs)
    return outputs if isinstance(result, tuple) else outputs[0]


def _broadcast(function: Callable, *operands: object) -> Result | tuple[Result, ...]:
    converted = tuple(map(_operand, operands))
    if _plain_on_batch(*converted):
        return function(*map(plain, converted))
    return _annotated_elementwise(function, *converted)


def elementwise(function: Callable, *operands: object) -> Result:
    """A JAX function of broadcast operands, with their merged annotations."""
    return cast(Result, _broadcast(function, *operands))


@over_batch
def matmul(a: object, b: object) -> Result:
    """a @ b. It warns if the axes that are summed over disagree."""
    a, b = (x if isinstance(x, ArrayBase) else as_entries(x) for x in (a, b))
    left, right = annotations_of(a), annotations_of(b)
    if not left or not right:
        raise ValueError("@ needs arrays with at least one axis; use * for numbers")
    inner = -2 if len(right) > 1 else -1
    if a.shape[-1] != b.shape[inner]:
        raise ValueError(
            f"cannot multiply the shapes {a.shape} and {b.shape}; if the bases differ, "
            "expand first, as in tm @ wave.expand(tm.basis)"
        )
    compare(left[-1], right[inner], "incompatible key '{}'")
    stored, factor = storage_of(a) if isinstance(a, ArrayBase) else a, plain(b)
    if isinstance(stored, Structured) and len(left) == 2 >= len(right):
        data = (stored @ factor.reshape(len(factor), -1)).reshape(factor.shape)
    else:
        data = plain(a) @ factor
    cls = leading_class(a, b)
    rows = [passed_on(cls, axis, left[-1], right[inner]) for axis in left[-2:-1]]
    columns = [passed_on(cls, axis, right[inner], left[-1]) for axis in right[1:][-1:]]
    stack = broadcast_axes([left[:-2], right[:-2]], max(len(left), len(right), 2) - 2)
    axes = *stack, *rows, *columns
    return result_of(cls, data, axes) if any(axes) else data


def _no_out(out: object) -> None:
    if out is not None:
        raise TypeError("out= is not supported, because arrays are immutable: use the result")


def _binary(function: Callable, reflected: bool = False) -> Callable[[ArrayBase, object], Result]:
    def method(self: ArrayBase, other: object) -> Result | tuple[Result, ...] | NotImplementedType:
        if not isinstance(other, ArrayBase | Array | int | float | complex | list | tuple) and (
            not hasattr(other, "__array__") or getattr(other, "__array_ufunc__", True) is None
        ):
            return NotImplemented
        operands = (other, self) if reflected else (self, other)
        return matmul(*operands) if function is jnp.matmul else _broadcast(function, *operands)

    return cast(Callable, method)


def _unary(function: Callable) -> Callable[[ArrayBase], Result]:
    return lambda self: elementwise(function, self)


def _as_numpy(method: Function, name: str) -> Function:
    method.__name__, method.__doc__ = name, f"As `numpy.{name}`."
    return method


def _logical(function: Callable[..., Array]) -> Callable[..., Result]:
    def method(
        self: "AnnotatedArray",
        axis: Axes = None,
        dtype: DTypeLike | None = None,
        out: None = None,
        keepdims: bool = False,
        *,
        where: EntriesLike = True,
    ) -> Result:
        return self._reduced(function, axis, out, keepdims, where=where)

    return _as_numpy(method, function.__name__)


def _extreme(function: Callable[..., Array]) -> Callable[..., Result]:
    def method(
        self: "AnnotatedArray",
        axis: Axes = None,
        out: None = None,
        keepdims: bool = False,
        initial: ScalarLike | None = None,
        where: EntriesLike = True,
    ) -> Result:
        return self._reduced(function, axis, out, keepdims, initial=initial, where=where)

    return _as_numpy(method, function.__name__)


def _total(function: Callable[..., Array], neutral: int) -> Callable[..., Result]:
    def method(
        self: "AnnotatedArray",
        axis: Axes = None,
        dtype: DTypeLike | None = None,
        out: None = None,
        keepdims: bool = False,
        initial: ScalarLike = neutral,
        where: EntriesLike = True,
    ) -> Result:
        options = {"dtype": dtype, "initial": initial, "where": where}
        return self._reduced(function, axis, out, keepdims, **options)

    return _as_numpy(method, function.__name__)


class AnnotatedArray(ArrayBase):
    """An immutable array with a dictionary of annotations for each axis.

    Indexing, arithmetic, `@` and NumPy's ufuncs keep the annotations, warn where they
    disagree, and run in JAX. `x.array` is the plain JAX array.

    Args:
        array: The entries.
        ann: A mapping for each axis, aligned at the last one.
        **kwargs: Annotations by key: one value for all axes, or a tuple with one for each,
            which is aligned likewise.

    Example:
        >>> a = jt.util.AnnotatedArray([[1, 2], [3, 4]], unit=("m", "s"))
        >>> a.sum(0).unit
        's'
    """

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    if TYPE_CHECKING:  # Else the checker takes the fields for the arguments.

        def __init__(
            self, array: EntriesLike, ann: Sequence[Mapping[str, object]] = (), /, **kwargs: object
        ) -> None: ...

    def __getattr__(self, key: str) -> Any:  # noqa: ANN401
        if not key.startswith("_") and any(key in axis for axis in self._axes):
            return self._annotation(key)
        raise AttributeError(f"a {type(self).__name__} has no attribute or annotation {key!r}")

    __add__, __radd__ = _binary(jnp.add), _binary(jnp.add, True)
    __sub__, __rsub__ = _binary(jnp.subtract), _binary(jnp.subtract, True)
    __mul__, __rmul__ = _binary(jnp.multiply), _binary(jnp.multiply, True)
    __truediv__, __rtruediv__ = _binary(jnp.divide), _binary(jnp.divide, True)
    __floordiv__, __rfloordiv__ = _binary(jnp.floor_divide), _binary(jnp.floor_divide, True)
    __mod__, __rmod__ = _binary(jnp.mod), _binary(jnp.mod, True)
    __divmod__, __rdivmod__ = _binary(jnp.divmod), _binary(jnp.divmod, True)
    __lshift__, __rlshift__ = _binary(jnp.left_shift), _binary(jnp.left_shift, True)
    __rshift__, __rrshift__ = _binary(jnp.right_shift), _binary(jnp.right_shift, True)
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

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **kwargs: object
    ) -> object:
        # NumPy's protocol names the method, and JAX names its functions as NumPy does.
        target = cast(tuple, kwargs.pop("out", (None,)))[0]
        if isinstance(target, np.ndarray):
            # As in `total += wave` on a NumPy array.
            return getattr(ufunc, method)(*map(np.asarray, inputs), out=(target,), **kwargs)
        _no_out(target)
        function = getattr(jax.numpy, ufunc.__name__, None)
        if function is None:
            return getattr(ufunc, method)(*map(np.asarray, inputs), **kwargs)
        if kwargs.get("where") is True:
            del kwargs["where"]
        if method == "__call__" and set(kwargs) <= {"dtype"}:
            if (dtype := cast("DTypeLike | None", kwargs.get("dtype"))) is not None:
                inputs = tuple(
                    x.astype(dtype) if isinstance(x, AnnotatedArray) else jnp.asarray(x, dtype)
                    for x in inputs
                )
            if ufunc is np.matmul:
                return matmul(*inputs)
            if ufunc.signature:
                return function(*map(as_entries, inputs))
            return _broadcast(function, *inputs)
        if method == "reduceat":
            return function.reduceat(*map(as_entries, inputs), **kwargs)
        if method == "outer":
            a, b = map(_operand, inputs)
            data = function(
                jnp.asarray(plain(a))[(..., *[None] * len(annotations_of(b)))], plain(b)
            )
            return result_of(leading_class(a, b), data, annotations_of(a) + annotations_of(b))
        if method in ("reduce", "accumulate"):
            along: Callable = self._reduced if method == "reduce" else self._accumulated
            return along(getattr(function, method), **{"axis": 0, **kwargs})
        raise TypeError(
            f"np.{ufunc.__name__}.{method} with {list(kwargs)} is not supported: use x.array"
        )

    @plain_in_numpy
    def __array_function__(
        self, func: Callable, types: object, args: tuple, kwargs: dict[str, object]
    ) -> object:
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

    def _with_axes(self, data: Array, axes: Sequence[Axis]) -> Result:
        """The result of a method, which is plain if the array has batch axes."""
        return data if self.batch_shape else self._result(data, axes)

    def _reduced(
        self,
        function: Callable[..., Array],
        axis: Axes,
        out: object = None,
        keepdims: bool = False,
        **kwargs: object,
    ) -> Result:
        _no_out(out)
        kwargs = {k: plain(v) for k, v in kwargs.items() if v is not None and v is not True}
        if "where" in kwargs:
            kwargs["where"] = as_entries(kwargs["where"])
        data = function(self.array, axis=axis, keepdims=keepdims, **kwargs)
        gone = range(self.ndim) if axis is None else np.atleast_1d(axis) % self.ndim
        axes = [a for i, a in enumerate(self._axes) if keepdims or i not in gone]
        return self._with_axes(data, axes)

    def _flat_axis(self) -> Axis:
        """The annotations once flattened: those of the one axis that has a length, if any."""
        long = [a for a, size in zip(self._axes, self.shape, strict=False) if size != 1]
        axes = self._axes if self.ndim == 1 else long
        return axes[0] if len(axes) == 1 else {}

    def _accumulated(
        self,
        function: Callable[..., Array],
        axis: int | None,
        dtype: DTypeLike | None = None,
        out: object = None,
    ) -> Result:
        _no_out(out)
        axes = [self._flat_axis()] if axis is None else self._axes
        return self._with_axes(function(self.array, axis=axis, dtype=dtype), axes)

    all, any = _logical(jnp.all), _logical(jnp.any)
    max, min = _extreme(jnp.max), _extreme(jnp.min)
    sum, prod = _total(jnp.sum, 0), _total(jnp.prod, 1)

    def cumsum(
        self, axis: int | None = None, dtype: DTypeLike | None = None, out: None = None
    ) -> Result:
        """As `numpy.cumsum`."""
        return self._accumulated(jnp.cumsum, axis, dtype, out)

    def cumprod(
        self, axis: int | None = None, dtype: DTypeLike | None = None, out: None = None
    ) -> Result:
        """As `numpy.cumprod`."""
        return self._accumulated(jnp.cumprod, axis, dtype, out)

    def _without(self, *gone: int) -> list[Axis]:
        return [axis for i, axis in enumerate(self._axes) if i not in np.array(gone) % self.ndim]

    def trace(
        self,
        offset: int = 0,
        axis1: int = 0,
        axis2: int = 1,
        dtype: DTypeLike | None = None,
        out: None = None,
    ) -> Result:
        """As `numpy.trace`."""
        _no_out(out)
        return self._with_axes(
            jnp.trace(self.array, offset, axis1, axis2, dtype), self._without(axis1, axis2)
        )

    def diagonal(self, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Result:
        """As `numpy.diagonal`."""
        return self._with_axes(
            jnp.diagonal(self.array, offset, axis1, axis2), [*self._without(axis1, axis2), {}]
        )

    def flatten(self, order: str = "C") -> Result:
        """As `numpy.ndarray.flatten`."""
        return self._with_axes(self.array.flatten(order), [self._flat_axis()])

    def transpose(self, axes: Sequence[int] | None = None) -> Result:
        """As `numpy.transpose`."""
        axes = range(self.ndim)[::-1] if axes is None else axes
        return self._with_axes(self.array.transpose(axes), [dict(self.ann[i]) for i in axes])

    def swapaxes(self, axis1: int, axis2: int) -> Result:
        """As `numpy.swapaxes`."""
        order = list(range(self.ndim))
        order[axis1], order[axis2] = order[axis2], order[axis1]
        return self.transpose(order)

    @property
    def T(self) -> Result:
        """The array with its axes reversed, but for the batch axes."""
        return over_batch(AnnotatedArray.transpose)(self)

    @property
    def real(self) -> Result:
        """The real part."""
        return elementwise(jnp.real, self)

    @property
    def imag(self) -> Result:
        """The imaginary part."""
        return elementwise(jnp.imag, self)

    def conjugate(self) -> Result:
        """The complex conjugate."""
        return elementwise(jnp.conjugate, self)

    conj = conjugate

    def astype(self, dtype: DTypeLike, **kwargs: object) -> Result:
        """The entries as another type."""
        return elementwise(lambda x: x.astype(dtype, **kwargs), self)
