"""The basis and the annotations of a cluster."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxtreams._foundation.checks import close, require
from jaxtreams._foundation.tables import Labels, distinct
from jaxtreams._foundation.types import Numeric, Verdict
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._objects import (
    Axis,
    CylindricalWaveBasis,
    LocalBasis,
    agree,
    kzs_of,
    labels_of,
    settled,
    with_kzs,
    with_labels,
)


def require_same_medium(axes: Sequence[Axis]) -> Verdict:
    """All particles must share k0, embedding and polarisation type. The result is for `spoil`."""
    verdict = 1.0
    for key in ("poltype", "k0", "material"):
        verdicts = [agree(axes[0][key], axis[key]) for axis in axes[1:]]
        ok = namespace(verdicts).asarray(verdicts)
        verdict = verdict * require(ok, f"tmats must all have the same {key}")
    return verdict


def require_uniform_batch(axis: Axis) -> Verdict:
    """As `require_same_medium`, for the annotations of one batch; cylinders share their kzs too."""
    shared = {"k0": axis["k0"], "material": axis["material"]}
    if isinstance(axis["basis"], CylindricalWaveBasis):
        shared["kzs"] = kzs_of(axis["basis"])
    verdict = 1.0
    for key, tree in shared.items():
        for leaf in map(settled, jax.tree.leaves(tree)):
            verdict = verdict * require(close(leaf, leaf[0]), f"tmats must all have the same {key}")
    return verdict


def _merged_kzs(
    bases: Sequence[CylindricalWaveBasis],
) -> tuple[Float[Numeric, " kzs"], list[Int[np.ndarray, " _"]], Verdict]:
    """All kz of the cylinders, where each one's are among them, and a verdict."""
    kzs = [kzs_of(basis) for basis in bases]
    if is_traced(kzs) and len({len(own) for own in kzs}) == 1:
        same = namespace(kzs).asarray([agree(kzs[0], own) for own in kzs])
        verdict = require(
            same, "tmats must have the same kzs in the same order when those are traced"
        )
        return kzs[0], [np.arange(len(own)) for own in kzs], verdict
    merged, which = distinct(namespace(kzs).concatenate(kzs))
    return merged, np.split(which, np.cumsum([len(own) for own in kzs])[:-1]), 1.0


def _all_rows(bases: Sequence[LocalBasis]) -> Int[np.ndarray, "modes 4"]:
    if not all(basis.isglobal for basis in bases):
        raise ValueError("tmats must be global: expand each local T-matrix about one origin first")
    rows = np.concatenate([labels_of(basis).array for basis in bases])
    rows[:, 0] = np.repeat(np.arange(len(bases)), [len(basis) for basis in bases])
    return rows


def spherical_modes(bases: Sequence[LocalBasis]) -> tuple[LocalBasis, Verdict]:
    """The modes of each global basis about an origin of its own, which is yet to be placed."""
    return with_labels(bases[0], Labels(_all_rows(bases))), 1.0


def cylindrical_modes(bases: Sequence[CylindricalWaveBasis]) -> tuple[LocalBasis, Verdict]:
    """The same for cylinders, which may differ in their kzs. The verdict is for `spoil`."""
    rows, (kzs, places, verdict) = _all_rows(bases), _merged_kzs(bases)
    rows[:, 1] = np.concatenate(
        [p[labels_of(b).array[:, 1]] for p, b in zip(places, bases, strict=True)]
    )
    periodic = next((basis for basis in bases if basis.lattice is not None), bases[0])
    return with_labels(with_kzs(periodic, kzs), Labels(rows)), verdict
