"""Which modes of two bases are the same, up to their polarisation."""

import operator
from functools import reduce
from typing import TypeAlias, cast

import numpy as np
from jaxtyping import Bool, Inexact

from jaxtreams._foundation.checks import close
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams._objects import BasisSet, continuous_label, labels_of

Table: TypeAlias = Bool[Numeric, "out source"]


def same_vectors(
    out: Inexact[Numeric, "out components"],
    source: Inexact[Numeric, "source components"],
    scale: Numbers = 0.0,
) -> Table:
    """Which rows of `out` and of `source` are the same vector."""
    scale = abs(scale) + abs(out).max(initial=0)
    return cast(Table, close(out[:, None], source, scale).all(-1))


def same_but_for_pol(out: BasisSet, source: BasisSet, scale: Numbers = 0.0) -> Table:
    """For two bases of one class. Origins are matched by their index."""
    require_matrix(len(out), len(source))
    rows, columns = labels_of(out).array, labels_of(source).array
    equal = [rows[:, None, i] == columns[:, i] for i in range(rows.shape[1] - 1)]
    ours, theirs = continuous_label(out), continuous_label(source)
    if ours is not None and theirs is not None:
        label, swapped = ours[0], out.pol[:, None] != source.pol
        if out is not source:
            aligned = getattr(out, "alignment", None) == getattr(source, "alignment", None)
            equal[label] = aligned & same_vectors(ours[1], theirs[1], scale)
        else:
            # Two modes that were built from equal tracers have different labels, and keep them.
            alone = ~(np.all(equal, 0) & swapped).any(0)
            if alone.any():
                partners = same_vectors(ours[1], ours[1], scale) & swapped & alone & alone[:, None]
                equal[label] = equal[label] | partners
    return reduce(operator.and_, equal)


def same_modes(out: BasisSet, source: BasisSet, scale: Numbers = 0.0) -> Table:
    """As `same_but_for_pol`, with the polarisation."""
    return same_but_for_pol(out, source, scale) & (out.pol[:, None] == source.pol)
