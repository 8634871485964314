"""An illumination as amplitudes in the basis of the scatterer it falls on."""

from typing import Any

from jax import Array

from jaxtreams._foundation.values import is_traced
from jaxtreams._objects.annotations import Axis, compare
from jaxtreams._objects.array_base import as_entries
from jaxtreams._operators.physics_array import PhysicsArray


def _is_in(wave: PhysicsArray, basis: Any) -> bool:
    """Whether the amplitudes already refer to `basis`, as far as can be told."""
    own = wave._rows["basis"]
    if own is basis:
        return True
    verdict = own._matches(basis)
    # The amplitudes at each origin of a local basis describe the whole incident field, so
    # expanding them again would count it several times.
    return not own.isglobal if is_traced(verdict) else bool(verdict)


def incident_amplitudes(illu: Any, axis: Axis) -> Array:
    """The amplitudes (modes,) or (modes, waves) for an axis of incident modes.

    What the wave does not say is taken from `axis`. Another basis or polarisation type is
    converted; another k0 or material gives a warning.
    """
    basis = axis["basis"]
    if isinstance(illu, PhysicsArray):
        medium = {key: axis[key] for key in ("k0", "material", "poltype")}
        rows = {"basis": basis, **medium, **illu._rows}
        wave = PhysicsArray._of(illu.array, (rows, *illu._axes[1:]))
        if rows["poltype"] != axis["poltype"]:
            wave = wave.changepoltype.apply_left(axis["poltype"])
        singular = rows.get("modetype") == "singular"
        if singular or not _is_in(wave, basis):
            wave = wave.expand.apply_left(basis, axis["modetype"])
        compare({**medium, "basis": basis}, wave._rows, "incompatible key '{}'")
        illu = wave
    amplitudes = as_entries(illu)
    if amplitudes.ndim not in (1, 2) or len(amplitudes) != len(basis):
        raise ValueError(
            f"illu must have one amplitude for each of {len(basis)} modes, got {amplitudes.shape}"
        )
    return amplitudes
