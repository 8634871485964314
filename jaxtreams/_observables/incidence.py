"""An illumination as amplitudes in the basis of the scatterer it falls on."""

from typing import TypeAlias

import numpy as np
from jax import Array
from jaxtyping import Num

from jaxtreams._coefficients import BASIS_CHANGE, POLS
from jaxtreams._foundation.checks import AnnotationWarning, warn
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_poltype, is_traced
from jaxtreams._objects import (
    ArrayBase,
    Axis,
    BasisSet,
    Text,
    agree,
    annotations_of,
    as_entries,
    as_material,
    assemble,
    compare,
    labels_of,
    require_poltype,
    rows_of,
)
from jaxtreams._operators import PhysicsArray

Wave: TypeAlias = ArrayBase | ArrayLike
"""A wave with its annotations, or its bare amplitudes."""

_MEDIUM = "k0", "material", "poltype"


def _is_in(wave: PhysicsArray, basis: BasisSet) -> bool:
    """Whether the amplitudes already refer to `basis`, as far as can be told."""
    own = rows_of(wave)["basis"]
    verdict = agree(own, basis)
    # The amplitudes at each origin of a local basis describe the whole incident field, so
    # expanding them again would count it several times.
    return not own.isglobal if is_traced(verdict) else bool(verdict)


def in_poltype(wave: PhysicsArray, poltype: str) -> PhysicsArray:
    """A wave that names its polarisation type, in this one. Paired modes need no matrix."""
    rows = rows_of(wave)
    if rows["poltype"] == poltype:
        return wave
    labels = labels_of(rows["basis"]).array
    first, second = labels[::2], labels[1::2]
    if len(labels) % 2 or (first - second != np.eye(labels.shape[1], dtype=int)[-1]).any():
        return wave.changepoltype.apply_left(poltype)
    pairs = wave.array.reshape(len(labels) // 2, 2, -1)
    amplitudes = (BASIS_CHANGE[POLS[:, None], POLS] @ pairs).reshape(wave.shape)
    amplitudes = require_poltype(amplitudes, poltype, as_material(rows.get("material")))
    axes = {**rows, "poltype": Text(poltype)}, *annotations_of(wave)[1:]
    return assemble(PhysicsArray, amplitudes, axes)


def _poltype(illu: PhysicsArray, axis: Axis) -> str:
    """The type that a wave names, or else the default, as for its fields.

    But amplitudes in the kind of modes of the matrix are taken as they stand, as by `@`.
    """
    rows, default = rows_of(illu), Text(as_poltype(None))
    if "poltype" in rows or default == axis["poltype"]:
        return rows.get("poltype", default)
    if "basis" not in rows:
        return axis["poltype"]
    if type(rows["basis"]) is not type(axis["basis"]) or rows.get("modetype") == "singular":
        return default
    warn(
        f"the wave names no poltype and is read as '{axis['poltype']}' here, but its fields are "
        f"those of '{default}': give it a poltype",
        AnnotationWarning,
    )
    return axis["poltype"]


def completed(illu: PhysicsArray, axis: Axis) -> PhysicsArray:
    """`illu` with what it does not say taken from `axis`, and in its polarisation type.

    Another k0 or material gives a warning. For a missing polarisation type, see `_poltype`.
    """
    medium = {key: axis[key] for key in _MEDIUM}
    rows = {"basis": axis["basis"], **medium, **rows_of(illu), "poltype": _poltype(illu, axis)}
    wave = assemble(PhysicsArray, illu.array, (rows, *annotations_of(illu)[1:]))
    wave = in_poltype(wave, axis["poltype"])
    compare(medium, rows_of(wave), "incompatible key '{}'")
    return wave


def incident_amplitudes(illu: Wave, axis: Axis) -> Num[Array, " modes *waves"]:
    """The amplitudes for an axis of incident modes. Another basis is converted; see `completed`."""
    basis = axis["basis"]
    if isinstance(illu, PhysicsArray):
        illu = completed(illu, axis)
        if rows_of(illu).get("modetype") == "singular" or not _is_in(illu, basis):
            illu = illu.expand.apply_left(basis, axis["modetype"])
        compare({"basis": basis}, rows_of(illu), "incompatible key '{}'")
    amplitudes = as_entries(illu)
    if amplitudes.ndim not in (1, 2) or len(amplitudes) != len(basis):
        raise ValueError(
            f"illu must have one amplitude for each of {len(basis)} modes, got {amplitudes.shape}"
        )
    return amplitudes
