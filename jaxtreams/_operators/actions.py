"""Operators before they have a basis: each gives its matrix for the annotations of an axis.

They know nothing of arrays. Both `PhysicsArray` and the operator classes build on them.
"""

import abc
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from jaxtreams._foundation.values import ArrayLike, as_integer, as_points, as_poltype, as_real
from jaxtreams._objects.annotations import Axis
from jaxtreams._objects.material import as_material, require_poltype
from jaxtreams._operators.expansion import expansion
from jaxtreams._operators.fields import field_map
from jaxtreams._operators.lattice_expansion import lattice_expansion
from jaxtreams._operators.poltype import other_poltype, poltype_change
from jaxtreams._operators.rotation import euler_matrix, permutation, rotated_periodicity, rotation
from jaxtreams._operators.space import LinearMap, axis_of, pair
from jaxtreams._operators.translation import translation

_MEDIUM = ("k0", "material", "poltype")


def _pick(axis: Axis, *keys: str) -> Axis:
    return {key: axis.get(key) for key in keys}


class Action(abc.ABC):
    """A map between spaces of modes."""

    needs: ClassVar[tuple[str, ...]] = ("basis", "modetype", *_MEDIUM)
    """The annotations that fix the matrix."""

    @abc.abstractmethod
    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        """The matrix that acts on the space `axis`."""

    def inverse(self) -> "Action":
        """The action that undoes this one."""
        raise NotImplementedError(f"{type(self).__name__} has no inverse")

    def backward(self, axis: Axis, **options: Any) -> LinearMap:
        """The inverse of `forward`, which leads into the space `axis`."""
        return self.inverse().forward(axis, **options)


@dataclass(frozen=True)
class Rotation(Action):
    """By z-y-z Euler angles."""

    phi: ArrayLike
    theta: ArrayLike = 0
    psi: ArrayLike = 0
    needs = ("basis",)

    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        angles = self.phi, self.theta, self.psi
        result = rotation(*angles, **_pick(axis, "basis", "modetype", "poltype"), **options)
        if "lattice" not in axis or "kpar" not in axis or result.out["basis"]._family != "plane":
            return result
        periodic = _pick(axis, "lattice", "kpar")
        turned = rotated_periodicity(**periodic, rotation=euler_matrix(*angles))
        return LinearMap(
            result.matrix, {**result.out, **axis_of(**turned)}, {**result.source, **periodic}
        )

    def inverse(self) -> "Rotation":
        return Rotation(*(-as_real(angle, "angle") for angle in (self.psi, self.theta, self.phi)))

    def backward(self, axis: Axis, **options: Any) -> LinearMap:
        if getattr(axis.get("basis"), "_family", None) != "plane":
            return super().backward(axis, **options)
        matrix, out, source, _ = self.forward(axis, **options)
        return LinearMap(matrix.conj().T, source, out)


@dataclass(frozen=True)
class Translation(Action):
    """By a vector."""

    r: ArrayLike

    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        return translation(self.r, **_pick(axis, *self.needs), **options)

    def inverse(self) -> "Translation":
        return Translation(-as_points(self.r, "r"))


@dataclass(frozen=True)
class Expansion(Action):
    """Into another basis or mode type. Pairs fix both sides."""

    basis: Any
    modetype: Any = None

    def _sides(self, axis: Axis) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
        basis = (
            self.basis
            if isinstance(self.basis, tuple | list)
            else (self.basis, axis.get("basis", self.basis))
        )
        if isinstance(self.modetype, tuple | list):
            return pair(basis), pair(self.modetype)
        return pair(basis), (self.modetype, axis.get("modetype"))

    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        return expansion(*self._sides(axis), **_pick(axis, *_MEDIUM), **options)

    def inverse(self) -> "Expansion":
        return self

    def backward(self, axis: Axis, **options: Any) -> LinearMap:
        basis, modetype = self._sides(axis)
        return expansion(basis[::-1], modetype[::-1], **_pick(axis, *_MEDIUM), **options)


@dataclass(frozen=True)
class LatticeExpansion(Action):
    """Of all images on a lattice. What is None comes from the annotations."""

    lattice: Any = None
    kpar: Any = None
    basis: Any = None
    modetype: Any = None
    eta: ArrayLike = 0
    needs = ("lattice", "kpar", "basis", *_MEDIUM)

    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        given = {
            key: value
            for key in ("lattice", "kpar", "basis")
            if (value := getattr(self, key)) is not None
        }
        full = replace(self, **{**_pick(axis, "lattice", "kpar", "basis"), **given})
        basis = (
            full.basis
            if isinstance(full.basis, tuple | list)
            else (full.basis, axis.get("basis", full.basis))
        )
        options = {"eta": self.eta, **_pick(axis, *_MEDIUM), **options}
        return lattice_expansion(full.lattice, full.kpar, basis, self.modetype, **options)


@dataclass(frozen=True)
class Permutation(Action):
    """Of the Cartesian axes, `n` times."""

    n: int = 1

    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        matrix, out, source, _ = permutation(self.n, **_pick(axis, *self.needs), **options)
        periodic = {key: axis[key] for key in ("lattice", "kpar") if key in axis}
        renamed = {key: value.permute(self.n) for key, value in periodic.items()}
        return LinearMap(matrix, {**out, **renamed}, {**source, **periodic})

    def inverse(self) -> "Permutation":
        return Permutation(-as_integer(self.n, "n"))

    def backward(self, axis: Axis, **options: Any) -> LinearMap:
        return self.inverse().forward({**axis, **self.forward(axis, **options).out}, **options)


@dataclass(frozen=True)
class PoltypeChange(Action):
    """To `poltype`; None is whichever type the axis does not have."""

    poltype: Any = None
    needs = ("basis", "poltype")

    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        current = axis.get("poltype")
        if isinstance(self.poltype, tuple | list) or (current is None and self.poltype):
            sides = self.poltype
        else:
            sides = self.poltype or other_poltype(current), as_poltype(current)
        result = poltype_change(sides, basis=axis.get("basis"), **options)
        matrix = require_poltype(
            result.matrix, result.out["poltype"], as_material(axis.get("material"))
        )
        return result._replace(matrix=matrix)

    def inverse(self) -> "PoltypeChange":
        if self.poltype is None:
            return self
        return PoltypeChange(
            other_poltype(self.poltype) if isinstance(self.poltype, str) else self.poltype[::-1]
        )

    def backward(self, axis: Axis, **options: Any) -> LinearMap:
        matrix, out, source, _ = self.forward(axis, **options)
        return LinearMap(matrix.T, source, out)


@dataclass(frozen=True)
class FieldEvaluation(Action):
    """Of one of the fields "E", "H", "D", "B", "G+", "G-", "F+" and "F-" at the points `r`."""

    field: str
    r: ArrayLike

    def forward(self, axis: Axis, **options: Any) -> LinearMap:
        return field_map(self.field, self.r, **_pick(axis, *self.needs), **options)
