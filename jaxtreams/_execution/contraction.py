"""Contractions of two NumPy arrays as one batch of matrix products, which BLAS then runs."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache

import numpy as np

from jaxtreams._execution.blas import threads_for
from jaxtreams._execution.meter import ENTRY, METER, MULTIPLICATION, require_small

Labels = tuple[Hashable, ...]
Shape = tuple[int, ...]
Product = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _arranged(
    labels: Labels, shape: Shape, groups: Sequence[Sequence[Hashable]]
) -> Callable[[np.ndarray], np.ndarray]:
    """The map to one axis for each group of labels. Axes in no group are summed."""
    order = [labels.index(label) for group in groups for label in group]
    rest = [axis for axis in range(len(labels)) if axis not in order]
    sizes = [math.prod(shape[labels.index(label)] for label in group) for group in groups]
    if all(shape[axis] == 1 for axis in rest):
        return lambda x: x.transpose(order + rest).reshape(sizes)
    return lambda x: x.sum(tuple(rest), keepdims=True).transpose(order + rest).reshape(sizes)


@lru_cache(4096)
def contraction(first: Labels, second: Labels, result: Labels, *shapes: Shape) -> Product:
    """The sum over the labels that `result` lacks. An axis of length 1 broadcasts."""
    left, right = (
        {label: size for label, size in zip(labels, shape, strict=True) if size != 1}
        for labels, shape in zip((first, second), shapes, strict=True)
    )
    sizes = left | right
    batch = [x for x in result if x in left and x in right]
    rows = [x for x in result if x in left and x not in right]
    columns = [x for x in result if x in right and x not in left]
    larger = left if math.prod(shapes[0]) >= math.prod(shapes[1]) else right
    inner = [x for x in larger if x in left and x in right and x not in result]
    made = [*batch, *rows, *columns, *(x for x in result if x not in sizes)]
    shape, order = [sizes.get(x, 1) for x in made], [made.index(x) for x in result]
    require_small(math.prod(shape))
    as_left = _arranged(first, shapes[0], [batch, rows, inner])
    as_right = _arranged(second, shapes[1], [batch, inner, columns])
    multiply = matrix_product if inner else np.multiply
    return lambda a, b: multiply(as_left(a), as_right(b)).reshape(shape).transpose(order)


def matrix_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`a @ b`. Strides that BLAS cannot take would send older NumPy into a slow loop."""
    a, b = (x if x.itemsize in x.strides[-2:] else np.ascontiguousarray(x) for x in (a, b))
    with threads_for(math.prod(a.shape[-2:]) * b.shape[-1] if b.ndim > 1 else 0):
        product = np.matmul(a, b)
    METER.arithmetic += MULTIPLICATION * product.size * a.shape[-1] + ENTRY * (a.size + b.size)
    return product


def dot_general(numbers: Sequence[Sequence[Sequence[int]]], first: Shape, second: Shape) -> Product:
    """`jax.lax.dot_general`, for arrays of these shapes."""
    (inner, other_inner), (batch, other_batch) = numbers
    shared = dict(zip([*other_inner, *other_batch], [*inner, *batch], strict=True))
    left = tuple(range(len(first)))
    right = tuple(shared.get(axis, len(first) + axis) for axis in range(len(second)))
    free = [label for label in (*left, *right) if label not in shared.values()]
    return contraction(left, right, (*batch, *free), first, second)


@lru_cache(1024)
def _parsed(subscripts: str, ranks: tuple[int, ...]) -> tuple[list[Labels], Labels] | None:
    """The labels of the operands and of the result; None for traces and implicit results."""
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    terms = given.split(",")
    unnamed = [rank - len(x.replace("...", "")) for x, rank in zip(terms, ranks, strict=True)]

    def labels(term: str, count: int) -> Labels:
        before, dots, after = term.partition("...")
        return (*before, *(range(-count, 0) if dots else ()), *after)

    operands = list(map(labels, terms, unnamed))
    if not arrow or len(terms) < 2 or any(len(set(x)) < len(x) for x in operands):
        return None
    return operands, labels(wanted, max(unnamed))


def einsum(subscripts: str, *arrays: np.ndarray) -> np.ndarray:
    """`numpy.einsum`, pair by pair."""
    parsed = _parsed(subscripts, tuple(x.ndim for x in arrays))
    if parsed is None:
        return np.einsum(subscripts, *arrays)
    terms, wanted = list(zip(parsed[0], arrays, strict=True)), parsed[1]
    path = [(0, 1)]
    if len(arrays) > 2:
        path = np.einsum_path(subscripts, *arrays, optimize=("greedy", 2**62))[0][1:]
    for step in path:
        first, *others = (terms.pop(i) for i in sorted(step, reverse=True))
        while others:
            (left, a), (right, b) = others.pop(), first
            needed = {*wanted, *(x for labels, _ in terms + others for x in labels)}
            kept = tuple(x for x in dict.fromkeys(left + right) if x in needed)
            kept = kept if terms or others else wanted
            first = kept, contraction(left, right, kept, a.shape, b.shape)(a, b)
        terms.append(first)
    return terms[0][1]
