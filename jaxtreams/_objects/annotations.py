"""The annotations of an array's axes, and the rules that compare them."""

from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxtreams._foundation.checks import AnnotationWarning, close, warn_unless
from jaxtreams._foundation.values import Value, is_traced

Axis = dict[str, Any]
"""The annotations of one axis."""

_NUMBERS = (int, float, complex, np.number, np.ndarray, jax.Array)


class AnnotationError(ValueError):
    """An annotation is missing, or does not fit its array."""


def agree(a: Any, b: Any) -> Value:
    """Whether two annotations are the same, to rounding; traced if they are."""
    if a is b:
        return True
    if hasattr(a, "_matches"):
        return type(a) is type(b) and a._matches(b)
    if isinstance(a, _NUMBERS) and isinstance(b, _NUMBERS):
        return np.shape(a) == np.shape(b) and close(a, b).all()
    return bool(np.array_equal(a, b)) if not is_traced(a, b) else False


def compare(a: Mapping[str, Any], b: Mapping[str, Any], message: str) -> None:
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

    def __init__(self, items: Any = (), /, **kwargs: Any) -> None:
        self._items: Axis = {}
        self.update(items, **kwargs)

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __setitem__(self, key: str, value: Any) -> None:
        compare({key: value}, self._items, "overwriting key '{}'")
        self._items[key] = value

    def __delitem__(self, key: str) -> None:
        del self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def match(self, other: Mapping[str, Any]) -> None:
        """Warn about each key that `other` has with another value."""
        compare(self, other, "incompatible key '{}'")

    def __repr__(self) -> str:
        return f"AnnotationDict({self._items!r})"


class FrozenAnnotations(AnnotationDict):
    """The annotations of one axis of an array."""

    def __init__(self, items: Any = (), /) -> None:
        self._items = dict(items)

    def __setitem__(self, key: str, value: Any = None) -> None:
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

    def __setitem__(self, key: str, values: Iterable[Any]) -> None:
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

    def __init__(self, *args: Any, mapping: type[AnnotationDict] = AnnotationDict) -> None:
        self._mappings = tuple(x if isinstance(x, mapping) else mapping(x) for x in args)

    @property
    def as_dict(self) -> SequenceAsDict:
        """The annotations by key, each as a tuple over the axes."""
        return SequenceAsDict(self._mappings)

    def __len__(self) -> int:
        return len(self._mappings)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer):
            return self._mappings[key]
        return AnnotationSequence(*(self._mappings[i] for i in np.arange(len(self))[key]))

    def update(self, other: Sequence[Mapping[str, Any]]) -> None:
        """Update the mappings from those of `other`, aligned at the last axis."""
        for mine, theirs in zip(reversed(self._mappings), reversed(other), strict=False):
            mine.update(theirs)

    def match(self, other: Sequence[Mapping[str, Any]]) -> None:
        """Warn where `other`, aligned at the last axis, disagrees."""
        for mine, theirs in zip(reversed(self._mappings), reversed(other), strict=False):
            mine.match(theirs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(map(dict, self)) == list(map(dict, other))

    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __add__(self, other: Sequence[Any]) -> "AnnotationSequence":
        return AnnotationSequence(*self, *other)

    def __radd__(self, other: Sequence[Any]) -> "AnnotationSequence":
        return AnnotationSequence(*other, *self)

    def __repr__(self) -> str:
        return f"AnnotationSequence({', '.join(map(repr, self))})"
