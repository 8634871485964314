"""The basis and the annotations of a cluster."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxtreams._foundation.checks import close, require
from jaxtreams._foundation.tables import Labels, distinct
from jaxtreams._foundation.values import Value, is_traced, namespace
from jaxtreams._objects.annotations import Axis, agree
from jaxtreams._objects.immutable import settled


def require_same_medium(axes: Sequence[Axis]) -> Value:
    """All particles must share k0, embedding and polarisation type. The result is for `spoil`."""
    verdict = 1.0
    for key in ("poltype", "k0", "material"):
        verdicts = [agree(axes[0][key], axis[key]) for axis in axes[1:]]
        ok = namespace(verdicts).asarray(verdicts)
        verdict = verdict * require(ok, f"tmats must all have the same {key}")
    return verdict


def require_uniform_batch(axis: Axis) -> Value:
    """As `require_same_medium`, for the annotations of one batch; cylinders share their kzs too."""
    shared = {
        "k0": axis["k0"],
        "material": axis["material"],
        "kzs": vars(axis["basis"]).get("_kzs"),
    }
    verdict = 1.0
    for key, tree in shared.items():
        for leaf in map(settled, jax.tree.leaves(tree)):
            verdict = verdict * require(close(leaf, leaf[0]), f"tmats must all have the same {key}")
    return verdict


def _merged_kzs(bases: Sequence[Any]) -> tuple[Value, list[np.ndarray], Value]:
    """All kz of the cylinders, where each one's are among them, and a verdict."""
    kzs = [settled(basis._kzs) for basis in bases]
    if is_traced(kzs) and len({len(own) for own in kzs}) == 1:
        same = namespace(kzs).asarray([agree(kzs[0], own) for own in kzs])
        verdict = require(
            same, "tmats must have the same kzs in the same order when those are traced"
        )
        return kzs[0], [np.arange(len(own)) for own in kzs], verdict
    merged, which = distinct(namespace(kzs).concatenate(kzs))
    return merged, np.split(which, np.cumsum([len(own) for own in kzs])[:-1]), 1.0


def local_basis(bases: Sequence[Any], positions: Value) -> tuple[Any, Value]:
    """The modes of each global basis about its own origin, and a verdict for `spoil`."""
    if not all(basis.isglobal for basis in bases):
        raise ValueError("tmats must be global: expand each local T-matrix about one origin first")
    rows = np.concatenate([basis._labels.array for basis in bases])
    rows[:, 0] = np.repeat(np.arange(len(bases)), [len(basis) for basis in bases])
    fields, verdict = {}, 1.0
    if bases[0]._family == "cylindrical":
        fields["_kzs"], places, verdict = _merged_kzs(bases)
        rows[:, 1] = np.concatenate(
            [p[b._labels.array[:, 1]] for p, b in zip(places, bases, strict=True)]
        )
        periodic = next((basis for basis in bases if basis.lattice is not None), bases[0])
        fields.update(lattice=periodic.lattice, kpar=periodic.kpar)
    return bases[0]._changed(_labels=Labels(rows), _positions=positions, **fields), verdict
