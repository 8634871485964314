"""Operators before they have a basis: each gives its matrix for the annotations of an axis.

They know nothing of arrays. Both `PhysicsArray` and the operator classes build on them.
"""

import abc
from dataclasses import dataclass
from typing import ClassVar

from jaxtreams._foundation.types import ArrayLike, ScalarLike
from jaxtreams._foundation.values import as_integer, as_points, as_poltype, as_real
from jaxtreams._objects import (
    Axis,
    BasisSet,
    LatticeLike,
    WaveVectorLike,
    as_material,
    require_poltype,
)
from jaxtreams._operators.expansion import expansion
from jaxtreams._operators.families import family_of
from jaxtreams._operators.fields import field_map
from jaxtreams._operators.lattice_expansion import lattice_expansion
from jaxtreams._operators.periodic import rotated_periodicity
from jaxtreams._operators.poltype import other_poltype, poltype_change
from jaxtreams._operators.rotation import as_angles, permutation, rotation
from jaxtreams._operators.space import (
    Bases,
    LinearMap,
    Texts,
    axis_of,
    basis_pair,
    euler_matrix,
    masked,
)
from jaxtreams._operators.translation import translation

_MEDIUM = ("k0", "material", "poltype")


def _pick(axis: Axis, *keys: str) -> Axis:
    return {key: axis.get(key) for key in keys}


def _turns_basis(axis: Axis) -> bool:
    return "basis" in axis and family_of(basis_pair(axis["basis"])[1]).turns_basis


def _bases(given: Bases | None, axis: Axis) -> tuple[BasisSet, BasisSet]:
    """The rows and the columns. One basis is that of the rows, where `axis` has its own."""
    return basis_pair(
        given if isinstance(given, tuple | list) else (given, axis.get("basis", given))
    )


class Action(abc.ABC):
    """A map between spaces of modes."""

    needs: ClassVar[tuple[str, ...]] = ("basis", "modetype", *_MEDIUM)
    """The annotations that fix the matrix."""
    invertible: ClassVar[bool] = True
    """Whether it acts on both sides of a matrix."""

    @abc.abstractmethod
    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        """The matrix that acts on the space `axis`."""

    def inverse(self) -> "Action":
        """The action that undoes this one."""
        raise NotImplementedError(f"{type(self).__name__} has no inverse")

    def backward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        """The inverse of `forward`, which leads into the space `axis`."""
        return self.inverse().forward(axis, where=where)


@dataclass(frozen=True)
class Rotation(Action):
    """By z-y-z Euler angles."""

    phi: ArrayLike
    theta: ArrayLike = 0
    psi: ArrayLike = 0
    needs = ("basis",)

    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        angles = as_angles(self.phi, self.theta, self.psi)
        result = rotation(*angles, **_pick(axis, "basis", "modetype", "poltype"), where=where)
        if "lattice" not in axis or "kpar" not in axis or not _turns_basis(axis):
            return result
        periodic = _pick(axis, "lattice", "kpar")
        lattice, kpar = rotated_periodicity(**periodic, rotation=euler_matrix(*angles))
        return LinearMap(
            result.matrix,
            {**result.out, **axis_of(lattice=lattice, kpar=kpar)},
            {**result.source, **periodic},
        )

    def inverse(self) -> "Rotation":
        return Rotation(*(-as_real(angle, "angle") for angle in (self.psi, self.theta, self.phi)))

    def backward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        if not _turns_basis(axis):
            return super().backward(axis, where=where)
        matrix, out, source, _ = self.forward(axis, where=where)
        return LinearMap(matrix.conj().T, source, out)


@dataclass(frozen=True)
class Translation(Action):
    """By a vector."""

    r: ArrayLike

    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        return translation(self.r, **_pick(axis, *self.needs), where=where)

    def inverse(self) -> "Translation":
        return Translation(-as_points(self.r, "r"))


@dataclass(frozen=True)
class Expansion(Action):
    """Into another basis or mode type. Pairs fix both sides."""

    basis: Bases
    modetype: Texts = None

    def _sides(self, axis: Axis) -> tuple[tuple[BasisSet, BasisSet], tuple[str | None, ...]]:
        if self.modetype is None or isinstance(self.modetype, str):
            return _bases(self.basis, axis), (self.modetype, axis.get("modetype"))
        return _bases(self.basis, axis), tuple(self.modetype)

    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        return expansion(*self._sides(axis), **_pick(axis, *_MEDIUM), where=where)

    def inverse(self) -> "Expansion":
        return self

    def backward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        basis, modetype = self._sides(axis)
        return expansion((basis[1], basis[0]), modetype[::-1], **_pick(axis, *_MEDIUM), where=where)


@dataclass(frozen=True)
class LatticeExpansion(Action):
    """Of all images on a lattice. What is None comes from the annotations."""

    lattice: LatticeLike | None = None
    kpar: WaveVectorLike | None = None
    basis: Bases | None = None
    modetype: Texts = None
    eta: ScalarLike = 0
    invertible = False
    needs = ("lattice", "kpar", "basis", *_MEDIUM)

    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        lattice = axis.get("lattice") if self.lattice is None else self.lattice
        kpar = axis.get("kpar") if self.kpar is None else self.kpar
        basis = _bases(axis.get("basis") if self.basis is None else self.basis, axis)
        medium = _pick(axis, *_MEDIUM)
        return lattice_expansion(
            lattice, kpar, basis, self.modetype, eta=self.eta, **medium, where=where
        )


@dataclass(frozen=True)
class Permutation(Action):
    """Of the Cartesian axes, `n` times."""

    n: int = 1

    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        matrix, out, source, _ = permutation(self.n, **_pick(axis, *self.needs))
        periodic = {key: axis[key] for key in ("lattice", "kpar") if key in axis}
        renamed = {key: value.permute(self.n) for key, value in periodic.items()}
        return LinearMap(masked(matrix, where), {**out, **renamed}, {**source, **periodic})

    def inverse(self) -> "Permutation":
        return Permutation(-as_integer(self.n, "n"))

    def backward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        return self.inverse().forward({**axis, **self.forward(axis).out}, where=where)


@dataclass(frozen=True)
class PoltypeChange(Action):
    """To `poltype`; None is whichever type the axis does not have.

    An axis that names no type has the default one, as it has for its fields.
    """

    poltype: Texts = None
    needs = ("basis", "poltype")

    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        current, sides = as_poltype(axis.get("poltype")), self.poltype
        if sides is None or isinstance(sides, str):
            sides = sides or other_poltype(current), current
        result = poltype_change(sides, basis=axis.get("basis"), where=where)
        material = as_material(axis.get("material"), axis.get("k0"))
        matrix = require_poltype(result.matrix, result.out["poltype"], material)
        return result._replace(matrix=matrix)

    def inverse(self) -> "PoltypeChange":
        if self.poltype is None:
            return self
        return PoltypeChange(
            other_poltype(self.poltype) if isinstance(self.poltype, str) else self.poltype[::-1]
        )

    def backward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        matrix, out, source, _ = self.forward(axis, where=where)
        return LinearMap(matrix.T, source, out)


@dataclass(frozen=True)
class FieldEvaluation(Action):
    """Of one of the fields "E", "H", "D", "B", "G+", "G-", "F+" and "F-" at the points `r`."""

    field: str
    r: ArrayLike
    invertible = False

    def forward(self, axis: Axis, where: ArrayLike = True) -> LinearMap:
        result = field_map(self.field, self.r, **_pick(axis, *self.needs))
        return result._replace(matrix=masked(result.matrix, where))
