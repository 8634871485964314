"""The annotations of an array's axes, and the rules that compare them."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from typing import Any, overload

import jax
import numpy as np

from jaxtreams._foundation.checks import AnnotationWarning, close, warn_unless
from jaxtreams._foundation.types import Truth
from jaxtreams._foundation.values import is_traced
from jaxtreams._objects.immutable import Comparable, matches

Axis = dict[str, Any]
"""The annotations of one axis. Their values may be anything."""

Items = Mapping[str, object] | Iterable[tuple[str, object]]

_NUMBERS = (int, float, complex, np.number, np.ndarray, jax.Array)


class AnnotationError(ValueError):
    """An annotation is missing, or does not fit its array."""


def agree(a: object, b: object) -> Truth:
    """Whether two annotations are the same, to rounding; traced if they are."""
    if a is b:
        return True
    if isinstance(a, Comparable):
        return matches(a, b)
    if isinstance(a, _NUMBERS) and isinstance(b, _NUMBERS):
        return np.shape(a) == np.shape(b) and close(a, b).all()
    return not is_traced(a, b) and bool(np.array_equal(a, b))  # pyright: ignore[reportArgumentType]


def common(axes: Sequence[Axis]) -> Axis:
    """The annotations of all these axes, but for those that are not known to agree."""
    merged = {key: value for axis in axes for key, value in axis.items()}

    def shared(key: str) -> bool:
        verdicts = [agree(merged[key], axis[key]) for axis in axes if key in axis]
        return not is_traced(verdicts) and all(verdicts)

    return {key: value for key, value in merged.items() if shared(key)}


def compare(a: Mapping[str, object], b: Mapping[str, object], message: str) -> None:
    """Warn about each key in which both disagree; `message` has a place for the key."""
    for key in a:
        if key in b:
            warn_unless(agree(a[key], b[key]), message.format(key), AnnotationWarning)


def merge(a: Axis, b: Axis, index: int) -> Axis:
    """The annotations of both; where they disagree, a warning and those of `a`."""
    compare(a, b, f"at index {index}: overwriting key '{{}}'")
    return {**b, **a}


def broadcast_axes(operands: Sequence[Sequence[Axis]], ndim: int) -> tuple[Axis, ...]:
    """The merged annotations of arrays that are broadcast to `ndim` axes."""
    result: list[Axis] = [{} for _ in range(ndim)]
    for axes in operands:
        for index, axis in enumerate(axes, ndim - len(axes)):
            result[index] = merge(result[index], axis, index)
    return tuple(result)


class AnnotationDict(MutableMapping):
    """A dictionary that warns when a key is overwritten with another value."""

    def __init__(self, items: Items = (), /, **kwargs: object) -> None:
        self._items: Axis = {}
        self.update(items, **kwargs)

    def __getitem__(self, key: str) -> object:
        return self._items[key]

    def __setitem__(self, key: str, value: object) -> None:
        compare({key: value}, self._items, "overwriting key '{}'")
        self._items[key] = value

    def __delitem__(self, key: str) -> None:
        del self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def match(self, other: Mapping[str, object]) -> None:
        """Warn about each key that `other` has with another value."""
        compare(self, other, "incompatible key '{}'")

    def __repr__(self) -> str:
        return f"AnnotationDict({self._items!r})"


class FrozenAnnotations(AnnotationDict):
    """The annotations of one axis of an array."""

    def __init__(self, items: Items = (), /) -> None:
        self._items = dict(items)

    def __setitem__(self, key: str, value: object = None) -> None:
        raise TypeError(f"annotations are immutable: use x.replace({key}=...)")

    def __delitem__(self, key: str) -> None:
        self.__setitem__(key)


class SequenceAsDict(MutableMapping):
    """A view of a sequence of mappings as one mapping of tuples, with None for gaps."""

    def __init__(self, mappings: Sequence[MutableMapping] = ()) -> None:
        self._mappings = mappings

    def __getitem__(self, key: str) -> tuple:
        if key not in self._keys():
            raise KeyError(key)
        return tuple(mapping.get(key) for mapping in self._mappings)

    def __setitem__(self, key: str, values: Iterable[object]) -> None:
        for mapping, value in zip(self._mappings, values, strict=True):
            if value is None:
                mapping.pop(key, None)
            else:
                mapping[key] = value

    def __delitem__(self, key: str) -> None:
        self[key] = [None] * len(self[key])

    def _keys(self) -> dict[str, None]:
        return {key: None for mapping in self._mappings for key in mapping}

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys())

    def __len__(self) -> int:
        return len(self._keys())

    def __repr__(self) -> str:
        return f"SequenceAsDict({dict(self)!r})"


class AnnotationSequence(Sequence):
    """One mapping of annotations for each axis."""

    def __init__(self, *args: Items, mapping: type[AnnotationDict] = AnnotationDict) -> None:
        self._mappings = tuple(x if isinstance(x, mapping) else mapping(x) for x in args)

    @property
    def as_dict(self) -> SequenceAsDict:
        """The annotations by key, each as a tuple over the axes."""
        return SequenceAsDict(self._mappings)

    def __len__(self) -> int:
        return len(self._mappings)

    @overload
    def __getitem__(self, key: int | np.integer) -> AnnotationDict: ...
    @overload
    def __getitem__(self, key: slice | Sequence[int]) -> "AnnotationSequence": ...
    def __getitem__(
        self, key: int | np.integer | slice | Sequence[int] | np.ndarray
    ) -> "AnnotationDict | AnnotationSequence":
        if isinstance(key, int | np.integer):
            return self._mappings[key]
        key = list(key) if isinstance(key, tuple) and key else key
        return AnnotationSequence(*(self._mappings[i] for i in np.arange(len(self))[key]))

    def update(self, other: Sequence[Mapping[str, object]]) -> None:
        """Update the mappings from those of `other`, aligned at the last axis."""
        for mine, theirs in zip(reversed(self._mappings), reversed(other), strict=False):
            mine.update(theirs)

    def match(self, other: Sequence[Mapping[str, object]]) -> None:
        """Warn where `other`, aligned at the last axis, disagrees."""
        for mine, theirs in zip(reversed(self._mappings), reversed(other), strict=False):
            mine.match(theirs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(map(dict, self)) == list(map(dict, other))

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __add__(self, other: Sequence[Items]) -> "AnnotationSequence":
        return AnnotationSequence(*self, *other)

    def __radd__(self, other: Sequence[Items]) -> "AnnotationSequence":
        return AnnotationSequence(*other, *self)

    def __repr__(self) -> str:
        return f"AnnotationSequence({', '.join(map(repr, self))})"
