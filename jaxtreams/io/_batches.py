"""T-matrices, however they are collected, as one concrete batch."""

from typing import Any

import jax
import numpy as np

from jaxtreams._foundation.values import require_static
from jaxtreams._scatterers import TMatrix


def as_batch(tms: Any) -> TMatrix:
    """A dense `TMatrix` with NumPy leaves, from a batch or from nested sequences."""
    if isinstance(tms, TMatrix):
        require_static(tms, "tms", "call this outside jit, vmap and grad")
        return jax.tree.map(np.asarray, tms._changed(_data=tms.array))
    is_sequence = isinstance(tms, list | tuple) or getattr(tms, "dtype", None) == np.object_
    if not is_sequence or not len(tms):
        raise TypeError(f"tms must be a TMatrix or a sequence of them, got {type(tms).__name__}")
    items = [as_batch(tm) for tm in tms]
    if any(tm._radii is None for tm in items):
        items = [tm._changed(_radii=None) for tm in items]
    if len({jax.tree.structure(tm) for tm in items}) > 1:
        raise ValueError("tms must all have the same modes and poltype: expand them in one basis")
    return jax.tree.map(lambda *leaves: np.stack(leaves), *items)
