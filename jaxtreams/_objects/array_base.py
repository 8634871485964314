"""The storage of an annotated array: its entries, annotations, batch axes and indexing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Protocol, Self, TypeAlias, TypeVar, cast, runtime_checkable

import jax
import numpy as np
from jax import Array
from numpy.typing import DTypeLike

from jaxtreams._execution import METER, HostArray, is_staging, jnp, plain_in_numpy
from jaxtreams._foundation.checks import AnnotationWarning, warn
from jaxtreams._foundation.precision import require_double_precision
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import describe, is_traced
from jaxtreams._objects.annotations import (
    AnnotationError,
    AnnotationSequence,
    Axis,
    FrozenAnnotations,
    agree,
)
from jaxtreams._objects.immutable import Immutable, Text, changed, index_batch, over_batch
from jaxtreams._objects.indexing import (
    Key,
    as_key,
    indexed_axes,
    require_in_bounds,
    shape_of,
    without_ellipsis,
)
from jaxtreams._objects.structured import Structured

Other = TypeVar("Other")


@runtime_checkable
class SupportsArray(Protocol):
    """An annotated array, or any other object that NumPy can read."""

    def __array__(self) -> np.ndarray: ...


EntriesLike: TypeAlias = ArrayLike | SupportsArray
"""The entries of an array, with or without annotations."""


def plain(x: "ArrayBase | Other") -> "Array | Other":
    """The JAX array of an annotated array; anything else as it is."""
    return x.array if isinstance(x, ArrayBase) else x


def as_entries(array: object) -> Array:
    """Entries as a JAX array, with floats in double precision."""
    require_double_precision()
    array = plain(array)
    if not isinstance(array, Array | HostArray) and hasattr(array, "__array__"):
        array = cast(SupportsArray, array).__array__()
    if isinstance(array, Array) and array.dtype in (np.float64, np.complex128):
        return array.astype(array.dtype) if jax.typeof(array).weak_type else array
    is_double = type(array) is np.ndarray and array.dtype in (np.float64, np.complex128)
    # Converting would compile a program for each shape.
    if is_double and not METER.on_host and not METER.tracing and not is_staging():
        return jax.device_put(np.array(array))
    array = jnp.asarray(array)
    return array.astype(jnp.result_type(array, np.float64)) if array.dtype.kind in "fc" else array


def _last(values: Sequence[Other], ndim: int, name: str) -> Sequence[Other]:
    """Those of `values` that have an axis, when the two are aligned at their ends."""
    if len(values) > ndim:
        message = f"{name} has {len(values)} entries for {ndim} axes: the first are dropped"
        warn(message, AnnotationWarning)
    return list(values)[max(len(values) - ndim, 0) :]


class ArrayBase(Immutable):
    """Entries with one dictionary for each axis. Axes before those are batch axes."""

    _data: Numeric | Structured
    _axes: tuple[Axis, ...]

    _scales: ClassVar[tuple[str, ...]] = ()
    """Annotations that label the entries of their axis, and are indexed with it."""

    def __init__(
        self, array: EntriesLike, ann: Sequence[Mapping[str, object]] = (), /, **kwargs: object
    ) -> None:
        inherited = annotations_of(array) if isinstance(array, ArrayBase) else ()
        if isinstance(array, ArrayBase) and array.batch_shape:
            raise ValueError("the array has batch axes: use x.replace(...), or jax.vmap")
        data = as_entries(array)
        axes = self._updated([{}] * data.ndim, inherited, {})
        self._fill(_data=data, _axes=self._completed(data.shape, self._updated(axes, ann, kwargs)))

    @classmethod
    def _convert(cls, key: str, value: object) -> object:
        """An annotation in the form in which it is stored."""
        return Text(value) if isinstance(value, str) else value

    @classmethod
    def _is_per_axis(cls, key: str, value: tuple, ndim: int) -> bool:
        """Whether a tuple holds a value for each axis, and is not one value itself."""
        return True

    @classmethod
    def _updated(
        cls, axes: Sequence[Axis], ann: Sequence[Mapping[str, object]], values: Mapping[str, object]
    ) -> list[Axis]:
        """`axes` with `ann` and with `values`, which hold one value or a tuple for each key.

        Sequences end at the last axis. None removes an annotation in `values` only.
        """
        result = [dict(axis) for axis in axes]
        for axis, given in zip(result[::-1], _last(ann, len(axes), "ann")[::-1], strict=False):
            axis.update({k: cls._convert(k, v) for k, v in given.items() if v is not None})
        for key, value in values.items():
            if isinstance(value, tuple) and cls._is_per_axis(key, value, len(axes)):
                given = _last(value, len(axes), key)
                items = [None if v is None else cls._convert(key, v) for v in given]
            else:
                items = [None if value is None else cls._convert(key, value)] * len(axes)
            for axis, item in zip(result[::-1], items[::-1], strict=False):
                axis[key] = item
        return [{k: v for k, v in axis.items() if v is not None} for axis in result]

    @classmethod
    def _completed(cls, shape: tuple[int, ...], axes: Sequence[Axis]) -> tuple[Axis, ...]:
        """The annotations with the defaults of the class; an error if they do not suit it."""
        for size, axis in zip(shape, axes, strict=True):
            for key in cls._scales:
                if key in axis and len(axis[key]) != size:
                    raise AnnotationError(
                        f"{key} has {len(axis[key])} entries for an axis of {size}"
                    )
        return tuple(axes)

    @classmethod
    def _accepts(cls, axes: Sequence[Axis]) -> bool:
        """Whether the result of a calculation can keep this class."""
        return True

    @classmethod
    def _passed_on(cls, kept: Axis, own_inner: Axis, other_inner: Axis) -> Axis:
        """The annotations of an outer axis of a product."""
        return kept

    @classmethod
    def _of(cls, data: Numeric | Structured, axes: Sequence[Axis]) -> Self:
        return cls._unchecked(_data=data, _axes=tuple(axes))

    @classmethod
    def _result(cls, data: Numeric | Structured, axes: Sequence[Axis]) -> "ArrayBase | Array":
        """A result in the nearest class that suits it; one number is plain."""
        if not axes:
            return cast(Array, data)
        # An axis of length 1 that is broadcast loses its labels.
        axes = [
            {k: v for k, v in axis.items() if k not in cls._scales or len(v) == size}
            for size, axis in zip(data.shape, axes, strict=True)
        ]
        classes = (c for c in cls.__mro__ if issubclass(c, ArrayBase))
        return assemble(next(c for c in classes if c._accepts(axes)), data, axes)  # noqa: SLF001

    @classmethod
    def relax(
        cls, *args: object, mro: Sequence[type] | None = None, **kwargs: object
    ) -> "ArrayBase":
        """Build the first class of `mro` (this one and its parents) that takes the arguments."""
        classes = [c for c in mro or cls.__mro__ if hasattr(c, "__array_ufunc__")]
        for candidate in classes[:-1]:
            try:
                return candidate(*args, **kwargs)
            except AnnotationError:
                continue
        return classes[-1](*args, **kwargs)

    @over_batch
    def replace(self, **annotations: object) -> Self:
        """A copy with other annotations; the entries stay as they are.

        Args:
            **annotations: One value, or a tuple with one for each axis. None removes one.

        Example:
            >>> jt.plane_wave([0, 0, 1], 1, k0=2.0).replace(material=2.25).material
            Material(2.25, 1, 0)
        """
        axes = self._updated(self._axes, (), annotations)
        return self._changed(_axes=self._completed(self.shape, axes))

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The leading axes that `jax.vmap` has added."""
        shape = self._data.shape
        return shape[: len(shape) - len(self._axes)]

    @property
    def array(self) -> Array:
        """The entries as a plain JAX array. A structured matrix is built only now."""
        if isinstance(self._data, Array) and not METER.is_between_kernels:
            return self._data
        return self._dense() if isinstance(self._data, Structured) else jnp.asarray(self._data)

    @over_batch
    def _dense(self) -> Array:
        return cast(Structured, self._data).dense()

    @property
    def ann(self) -> AnnotationSequence:
        """The annotations of each axis, read-only."""
        axes = *[{}] * len(self.batch_shape), *self._axes
        return AnnotationSequence(*axes, mapping=FrozenAnnotations)

    def _annotation(self, key: str) -> Any:  # noqa: ANN401
        """One value if all axes agree, and else a tuple."""
        values = [axis.get(key) for axis in self._axes]
        # Traced values cannot be compared, and count as one if their kinds are the same.
        verdicts = [agree(values[0], value) for value in values[1:]]
        if all(is_traced(verdict) or verdict for verdict in verdicts):
            return values[0] if values else None
        return tuple(values)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape, batch axes included."""
        return tuple(self._data.shape)

    @property
    def ndim(self) -> int:
        """The number of axes, batch axes included."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return int(np.prod(self.shape))

    @property
    def dtype(self) -> np.dtype:
        """The type of the entries."""
        return np.dtype(complex) if isinstance(self._data, Structured) else self._data.dtype

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("an array without axes has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator["ArrayBase | Array"]:
        return (self[i] for i in range(len(self)))

    @plain_in_numpy
    def __getitem__(self, key: object) -> "ArrayBase | Any":  # noqa: ANN401
        """As in NumPy. A single entry is a plain JAX array."""
        key = without_ellipsis(as_key(key), self.ndim)
        require_in_bounds(key, self.shape)
        rank = len(self.batch_shape)
        if not rank:
            return self._result(self.array[key], indexed_axes(self._axes, key, self._scales))
        if any(shape_of(part) for part in key[rank:]) and any(
            shape_of(part) for part in key[:rank]
        ):
            return self.array[key]
        items = index_batch(self, key[:rank])
        if all(isinstance(part, slice) and part == slice(None) for part in key[rank:]):
            return items
        return over_batch(lambda item: item[key[rank:]])(items)

    def __setitem__(self, key: object, value: object) -> None:
        raise TypeError(f"a {type(self).__name__} is immutable: use x = x.at[i].set(v)")

    @property
    def at(self) -> "_Entries":
        """Changed copies, as for JAX arrays: `x.at[i].set(v)`, `.add(v)` or `.multiply(v)`."""
        return _Entries(self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if is_traced(self._data):
            raise TypeError(f"this {type(self).__name__} is traced: use x.array, a JAX array")
        return np.array(self.array, dtype, copy=copy)

    def __bool__(self) -> bool:
        return bool(self.array)

    def __int__(self) -> int:
        return int(self.array)

    def __float__(self) -> float:
        return float(self.array)

    def __complex__(self) -> complex:
        return complex(self.array)

    def __str__(self) -> str:
        return repr(self) if is_traced(self._data) else str(np.asarray(self))

    def __repr__(self) -> str:
        structured = isinstance(self._data, Structured)
        lines = [f"<complex128{list(self.shape)}>" if structured else describe(self._data)]
        if self.batch_shape:
            lines.append(f"batch_shape={self.batch_shape}")
        for key in {key: None for axis in self._axes for key in axis}:
            value = self._annotation(key)
            text = (
                f"({', '.join(map(describe, value))})"
                if isinstance(value, tuple)
                else describe(value)
            )
            lines.append(f"{key}={text}")
        return "".join([f"{type(self).__name__}(\n", *(f"    {line},\n" for line in lines), ")"])


Annotated = TypeVar("Annotated", bound=ArrayBase)


def annotations_of(x: object) -> tuple[Axis, ...]:
    """The annotations of each axis after the batch axes; none for a plain array."""
    if isinstance(x, ArrayBase):
        return x._axes  # noqa: SLF001
    return ({},) * np.ndim(cast(np.ndarray, x))


def rows_of(x: ArrayBase) -> Axis:
    """The annotations of the axis that a matrix acts on from the left."""
    return annotations_of(x)[-2:][0]


def storage_of(x: ArrayBase) -> Numeric | Structured:
    """The entries as they are stored, without building a structured matrix."""
    return x._data  # noqa: SLF001


def assemble(cls: type[Annotated], data: Numeric | Structured, axes: Sequence[Axis]) -> Annotated:
    """An array from its storage and from annotations in their stored form, unchecked."""
    return cls._of(data, axes)


def result_of(
    cls: type[ArrayBase], data: Numeric | Structured, axes: Sequence[Axis]
) -> ArrayBase | Array:
    """As `assemble`, in the nearest of `cls` and its parents that suits the annotations."""
    return cls._result(data, axes)


def passed_on(cls: type[ArrayBase], kept: Axis, own_inner: Axis, other_inner: Axis) -> Axis:
    """The annotations of an outer axis of a product, by the rule of `cls`."""
    return cls._passed_on(kept, own_inner, other_inner)


def with_storage(x: Annotated, data: Numeric | Structured) -> Annotated:
    """`x` with other entries, unchecked."""
    return changed(x, _data=data)


def with_annotations(x: Annotated, axes: Sequence[Axis]) -> Annotated:
    """`x` with other annotations in their stored form, unchecked."""
    return changed(x, _axes=tuple(axes))


class _Entries:
    """`x.at`, and `x.at[key]`."""

    def __init__(self, owner: ArrayBase, key: Key = ()) -> None:
        self._owner, self._key = owner, key

    @plain_in_numpy
    def __getitem__(self, key: object) -> "_Entries":
        key = as_key(key)
        require_in_bounds(key, self._owner.shape)
        return _Entries(self._owner, key)

    def _update(self, update: Callable[[Array, Array], Array], values: EntriesLike) -> ArrayBase:
        array, values = self._owner.array, as_entries(values)
        array = array.astype(jnp.result_type(array, values))
        return with_storage(self._owner, update(array, values))

    def set(self, values: EntriesLike) -> ArrayBase:
        """A copy with these entries replaced."""
        return self._update(lambda x, new: x.at[self._key].set(new), values)

    def add(self, values: EntriesLike) -> ArrayBase:
        """A copy with `values` added to these entries."""
        return self._update(lambda x, new: x.at[self._key].add(new), values)

    def multiply(self, values: EntriesLike) -> ArrayBase:
        """A copy with these entries multiplied by `values`."""
        return self._update(lambda x, new: x.at[self._key].multiply(new), values)
