"""Whether a T-matrix holds the coupling between its origins already.

The columns of such a matrix take only the waves that come from outside, where those of an
unsolved one take the neighbours' too. So this is a kind of their modetype, and every operation
that keeps the annotations keeps it: conversions, products with operators, indexing, and `jit`.
"""

from typing import TypeVar

import jax

from jaxtreams._objects import ArrayBase, Text, annotations_of, with_annotations

Matrix = TypeVar("Matrix", bound=ArrayBase)


@jax.tree_util.register_static
class External(Text):
    """The modetype "regular", of waves from outside the particles."""

    __slots__ = ()


def is_solved(tm: ArrayBase) -> bool:
    """Whether `tm` comes from `interaction.solve` or `latticeinteraction.solve`."""
    return isinstance(annotations_of(tm)[1].get("modetype"), External)


def as_solved(tm: Matrix, solved: bool = True) -> Matrix:
    """`tm`, for which `is_solved` gives this."""
    rows, columns = annotations_of(tm)
    modetype = (External if solved else Text)("regular")
    return with_annotations(tm, (rows, {**columns, "modetype": modetype}))
