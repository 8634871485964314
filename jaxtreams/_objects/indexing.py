"""Which annotations the axes of an indexed array keep."""

from collections.abc import Sequence
from types import EllipsisType
from typing import TypeAlias, cast

import numpy as np

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._objects.annotations import Axis, common

Part: TypeAlias = int | slice | Numeric | EllipsisType | None
Key: TypeAlias = tuple[Part, ...]


def as_key(key: object) -> Key:
    """An index as a tuple, with lists and concrete arrays as NumPy arrays."""

    def convert(part: object) -> Part:
        if part is None or part is Ellipsis or isinstance(part, slice) or type(part) is int:
            return cast(Part, part)
        if is_traced(part):
            return cast(Part, getattr(part, "array", part))
        array = np.asarray(part)
        return array if array.size or array.dtype == bool else array.astype(int)

    return tuple(map(convert, key if isinstance(key, tuple) else (key,)))


def shape_of(part: Part) -> tuple[int, ...]:
    """The shape of an index array; () for any other part of an index."""
    return getattr(part, "shape", ())


def _is_mask(part: Part) -> bool:
    return getattr(part, "dtype", None) == np.bool_


def _width(part: Part) -> int:
    """How many axes a part of an index uses up."""
    if part is None or part is Ellipsis:
        return 0
    return len(shape_of(part)) if _is_mask(part) else 1


def without_ellipsis(key: Key, ndim: int) -> Key:
    """An index that covers all axes."""
    missing = ndim - sum(map(_width, key))
    if missing < 0:
        raise IndexError(f"too many indices for an array with {ndim} axes")
    place = next((i for i, part in enumerate(key) if part is Ellipsis), len(key))
    return (*key[:place], *[slice(None)] * missing, *key[place + 1 :])


def require_in_bounds(key: Key, shape: tuple[int, ...]) -> None:
    """Raise NumPy's error for a concrete index that JAX would silently clamp."""
    np.broadcast_to(False, shape)[tuple(0 if is_traced(part) else part for part in key)]


def _select(axis: Axis, index: slice | Numeric, scales: Sequence[str]) -> Axis:
    """A scale labels the entries of its axis, so it is indexed too, or else dropped."""
    if isinstance(index, slice) and index == slice(None):
        return axis
    result = {key: value for key, value in axis.items() if key not in scales}
    for key in () if is_traced(index) else set(scales) & set(axis):
        selected = axis[key][index]
        if isinstance(index, slice) or len(selected) == len(index):
            result[key] = selected
    return result


def indexed_axes(axes: Sequence[Axis], key: Key, scales: Sequence[str]) -> list[Axis]:
    """The annotations of `array[key]`, for a key without an ellipsis."""
    parts = []
    for part in key:
        if _is_mask(part):
            parts += np.nonzero(np.asarray(part)) if shape_of(part) else [None]
        else:
            parts.append(part)
    remaining, result, fancy = iter(axes), [], []
    for place, part in enumerate(parts):
        if part is None:
            result.append({})
        elif isinstance(part, slice):
            result.append(_select(next(remaining), part, scales))
        else:
            fancy.append((place, len(result), part, next(remaining)))
    if not fancy:
        return result
    # An index array passes its annotations on if it varies along just one new axis.
    rank = max(np.ndim(part) for _, _, part, _ in fancy)
    owners: list[list[Axis]] = [[] for _ in range(rank)]
    for _, _, part, axis in fancy:
        varying = [i - np.ndim(part) for i, size in enumerate(np.shape(part)) if size != 1]
        if len(varying) == 1 or np.ndim(part) == 1:
            owners[varying[0] if varying else -1].append(_select(axis, part.ravel(), scales))
    adjacent = fancy[-1][0] - fancy[0][0] == len(fancy) - 1
    start = fancy[0][1] if adjacent else 0
    return [*result[:start], *map(common, owners), *result[start:]]
