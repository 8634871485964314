"""Which modes of two bases are the same, up to their polarisation."""

import numpy as np

from jaxtreams._foundation.checks import close
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.values import Value
from jaxtreams._objects.basis import BasisSet
from jaxtreams._objects.cylindrical_basis import CylindricalWaveBasis
from jaxtreams._objects.plane_basis import PlaneWaveBasis


def same_vectors(out: Value, source: Value, scale: Value = 0.0) -> Value:
    """Which rows of `out` and of `source` are the same vector, shape (out, source)."""
    scale = abs(scale) + abs(out).max(initial=0)
    return close(out[:, None], source, scale).all(-1)


def same_but_for_pol(out: BasisSet, source: BasisSet, scale: Value = 0.0) -> Value:
    """For two bases of one class, shape (out, source). Origins are matched by their index."""
    require_matrix(len(out), len(source))
    rows, columns = out._labels.array, source._labels.array
    equal = [rows[:, None, i] == columns[:, i] for i in range(rows.shape[1] - 1)]
    if out is not source and isinstance(out, CylindricalWaveBasis):
        equal[1] = same_vectors(out.kz[:, None], source.kz[:, None], scale)
    if out is not source and isinstance(out, PlaneWaveBasis):
        aligned = getattr(out, "alignment", None) == getattr(source, "alignment", None)
        equal[0] = aligned & same_vectors(out._by_mode, source._by_mode, scale)
    same = np.True_
    for part in equal:
        same = same & part
    return same


def same_modes(out: BasisSet, source: BasisSet, scale: Value = 0.0) -> Value:
    """As `same_but_for_pol`, with the polarisation."""
    return same_but_for_pol(out, source, scale) & (out.pol[:, None] == source.pol)
