"""T-matrices, however they are collected, as one concrete batch."""

from collections.abc import Sequence
from typing import TypeAlias

import jax
import numpy as np
from jaxtyping import Num

from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.values import require_static
from jaxtreams._objects import storage_of, with_storage
from jaxtreams._scatterers import TMatrix, as_solved, is_solved, radii_of, with_radii

TMatrices: TypeAlias = TMatrix | Sequence | np.ndarray
"""A `TMatrix`, a batch, or nested sequences or an object array of them."""


def as_batch(tms: TMatrices) -> TMatrix:
    """A dense `TMatrix` with NumPy leaves, from a batch or from nested sequences."""
    if isinstance(tms, TMatrix):
        require_static(tms, "tms", "call this outside jit, vmap and grad")
        return jax.tree.map(np.asarray, with_storage(tms, tms.array))
    is_sequence = isinstance(tms, list | tuple) or getattr(tms, "dtype", None) == np.object_
    if not is_sequence or not len(tms):
        raise TypeError(f"tms must be a TMatrix or a sequence of them, got {type(tms).__name__}")
    items = [as_batch(tm) for tm in tms]
    if any(radii_of(tm) is None for tm in items):
        items = [with_radii(tm, None) for tm in items]
    if len({is_solved(tm) for tm in items}) > 1:
        warn("only some of tms are solved; together they count as unsolved")
        items = [as_solved(tm, False) for tm in items]
    if len({jax.tree.structure(tm) for tm in items}) > 1:
        raise ValueError("tms must all have the same modes and poltype: expand them in one basis")
    return jax.tree.map(lambda *leaves: np.stack(leaves), *items)


def entries_of(batch: TMatrix) -> Num[np.ndarray, "*batch modes modes"]:
    """Of the result of `as_batch`, without a copy."""
    return np.asarray(storage_of(batch))


def with_batch_shape(tms: TMatrix, shape: tuple[int, ...]) -> TMatrix:
    """The same matrices, in C order."""
    rank = len(tms.batch_shape)
    return jax.tree.map(lambda leaf: leaf.reshape(*shape, *leaf.shape[rank:]), tms)
