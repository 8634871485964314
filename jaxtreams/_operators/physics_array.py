"""Arrays that know their basis and their medium."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self, TypeAlias, cast

from jax import Array

from jaxtreams._foundation.checks import as_k0, guard
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_poltype
from jaxtreams._objects import (
    AnnotatedArray,
    AnnotationError,
    ArrayBase,
    Axis,
    BasisSet,
    EntriesLike,
    Lattice,
    Material,
    Text,
    WaveVector,
    annotations_of,
    as_lattice,
    as_material,
    as_single_material,
    assemble,
    matmul,
    require_poltype,
    rows_of,
    settled,
    storage_of,
)
from jaxtreams._operators import actions
from jaxtreams._operators.attributes import Operand, OperatorAttribute, after, field_attribute
from jaxtreams._operators.fields import field_of
from jaxtreams._operators.space import LinearMap

Varying: TypeAlias = Any
"""A tuple where the axes differ, or None where an annotation is missing. Callers know which case
they have, so they are not made to narrow a union."""


def _as_basis(basis: object) -> BasisSet:
    if not isinstance(basis, BasisSet):
        raise TypeError(f"basis must be a basis set, got {basis!r}")
    return basis


def _as_modetype(modetype: object) -> Text:
    if modetype not in ("regular", "singular", "up", "down"):
        raise ValueError(
            f"modetype must be 'regular', 'singular', 'up' or 'down', got {modetype!r}"
        )
    return Text(modetype)


def _is_model(material: object) -> bool:
    return callable(material) and not isinstance(material, Material)


CONVERTERS: dict[str, Callable] = {
    "basis": _as_basis,
    "k0": lambda k0: settled(as_k0(k0)),
    "material": lambda material: material if _is_model(material) else as_single_material(material),
    "poltype": lambda poltype: Text(as_poltype(poltype)),
    "modetype": _as_modetype,
    "lattice": as_lattice,
    "kpar": WaveVector,
}


class PhysicsArray(AnnotatedArray, Operand):
    """An annotated array of amplitudes or coefficients, with the operators as attributes.

    Args:
        arr: The entries.
        ann: A mapping of annotations for each axis.
        **kwargs: `basis`, `k0`, `material`, `poltype`, `modetype`, `lattice` and `kpar`: each
            one value, or a tuple with one for each of the last axes. `poltype` and `modetype` are
            static. Every operator reads a missing `poltype` as `config.POLTYPE`.

    An operator attribute gives O @ x for a wave, and O @ x @ O⁻¹ for a matrix. Its `eval` and
    `eval_inv` give the matrices, and `apply_left` and `apply_right` one side. The field of a
    wave is a plain array (..., 3); with `periodic=True` it includes all images on the lattice.

    Example:
        >>> basis = jt.SphericalWaveBasis.default(1)
        >>> wave = jt.PhysicsArray(np.ones(6), basis=basis, k0=2.0)
        >>> wave.rotate(0.1, 0.2).efield(np.ones((5, 3))).shape
        (5, 3)
    """

    _scales: ClassVar[tuple[str, ...]] = ("basis",)

    rotate: ClassVar["OperatorAttribute[PhysicsArray]"] = OperatorAttribute(actions.Rotation)
    """`rotate(phi, theta=0, psi=0)`; see `jaxtreams.rotate`."""
    translate: ClassVar["OperatorAttribute[PhysicsArray]"] = OperatorAttribute(actions.Translation)
    """`translate(r)`; see `jaxtreams.translate`."""
    expand: ClassVar["OperatorAttribute[PhysicsArray]"] = OperatorAttribute(actions.Expansion)
    """`expand(basis, modetype=None)`; see `jaxtreams.expand`."""
    expandlattice: ClassVar["OperatorAttribute[PhysicsArray]"] = OperatorAttribute(
        actions.LatticeExpansion
    )
    """`expandlattice(lattice=None, kpar=None, basis=None, modetype=None, eta=0)`."""
    permute: ClassVar["OperatorAttribute[PhysicsArray]"] = OperatorAttribute(actions.Permutation)
    """`permute(n=1)`; see `jaxtreams.permute`."""
    changepoltype: ClassVar["OperatorAttribute[PhysicsArray]"] = OperatorAttribute(
        actions.PoltypeChange
    )
    """`changepoltype(poltype=None)`: to that type, or to the other one."""
    efield: ClassVar[OperatorAttribute[Array]] = field_attribute("E")
    """`efield(r, periodic=False)`; see `jaxtreams.efield`."""
    hfield: ClassVar[OperatorAttribute[Array]] = field_attribute("H")
    """`hfield(r, periodic=False)`; see `jaxtreams.hfield`."""
    dfield: ClassVar[OperatorAttribute[Array]] = field_attribute("D")
    """`dfield(r, periodic=False)`; see `jaxtreams.dfield`."""
    bfield: ClassVar[OperatorAttribute[Array]] = field_attribute("B")
    """`bfield(r, periodic=False)`; see `jaxtreams.bfield`."""
    gfield: ClassVar[OperatorAttribute[Array]] = field_attribute("G")
    """`gfield(pol, r, periodic=False)`; see `jaxtreams.gfield`."""
    ffield: ClassVar[OperatorAttribute[Array]] = field_attribute("F")
    """`ffield(pol, r, periodic=False)`; see `jaxtreams.ffield`."""

    def __init__(
        self, arr: EntriesLike, ann: Sequence[Mapping[str, object]] = (), /, **kwargs: object
    ) -> None:
        super().__init__(arr, ann, **kwargs)
        for axis in self._axes:
            self._fill(
                _data=require_poltype(
                    self._data, axis.get("poltype", ""), as_material(axis.get("material"))
                )
            )

    @classmethod
    def _convert(cls, key: str, value: object) -> object:
        if key not in CONVERTERS:
            raise AnnotationError(
                f"{key!r} is no annotation of a {cls.__name__}: use {list(CONVERTERS)}"
            )
        return CONVERTERS[key](value)

    @classmethod
    def _is_per_axis(cls, key: str, value: tuple, ndim: int) -> bool:
        # These three can be tuples of numbers themselves.
        return (
            key not in ("material", "lattice", "kpar")
            or len(value) == ndim
            or any(x is None or callable(x) or isinstance(x, Lattice | WaveVector) for x in value)
        )

    @classmethod
    def _updated(
        cls, axes: Sequence[Axis], ann: Sequence[Mapping[str, object]], values: Mapping[str, object]
    ) -> list[Axis]:
        axes = super()._updated(axes, ann, values)
        evaluated = {}
        for axis in axes:
            if _is_model(model := axis.get("material")):
                key = id(model), id(axis.get("k0"))
                if key not in evaluated:
                    evaluated[key] = as_single_material(model, axis.get("k0"))
                axis["material"] = evaluated[key]
        return axes

    @classmethod
    def _passed_on(cls, kept: Axis, own_inner: Axis, other_inner: Axis) -> Axis:
        """What a matrix does not mention, it does not change; unless it leaves the modes behind."""
        if "basis" in own_inner and "basis" not in kept:
            return kept
        return {**{k: v for k, v in other_inner.items() if k not in own_inner}, **kept}

    @property
    def basis(self) -> BasisSet | Varying:
        """The basis; a tuple if the axes differ, as for all annotations."""
        return self._annotation("basis")

    @property
    def k0(self) -> Numeric | Varying:
        """The vacuum wave number, 2π over the wavelength."""
        return self._annotation("k0")

    @property
    def material(self) -> Material | Varying:
        """The embedding medium."""
        return self._annotation("material")

    @property
    def poltype(self) -> str | Varying:
        """ "helicity" or "parity"."""
        return self._annotation("poltype")

    @property
    def modetype(self) -> str | Varying:
        """ "regular" or "singular"; for ports, "up" or "down"."""
        return self._annotation("modetype")

    @property
    def lattice(self) -> Lattice | Varying:
        """The lattice on which the waves repeat."""
        return self._annotation("lattice")

    @property
    def kpar(self) -> WaveVector | Varying:
        """The Bloch vector on that lattice."""
        return self._annotation("kpar")

    def _with_missing(self, annotations: dict[str, object]) -> Self:
        for key in annotations:
            if any(key in axis for axis in self._axes):
                raise TypeError(
                    f"{key} is annotated already: use x.replace({key}=...) to change it"
                )
        return self.replace(**annotations)

    def _matrix_of(self, action: actions.Action, **options: ArrayLike) -> "PhysicsArray":
        return annotated(action.forward(rows_of(self), **options))

    def _inverse_matrix_of(self, action: actions.Action, **options: ArrayLike) -> "PhysicsArray":
        return annotated(action.backward(self._axes[-1], **options))

    def _after(self, action: actions.Action, **options: ArrayLike) -> ArrayBase | Array:
        is_wave = len(self._axes) == 1
        if is_wave and isinstance(action, actions.FieldEvaluation):
            return field_of(
                action.field, action.r, self.array, rows_of(self), **cast(dict, options)
            )
        linear = action.forward(rows_of(self), **options)
        if is_wave and linear.reached is not None:
            present = self.array != 0
            kept = (linear.reached & present).any() | ~present.any()
            message = "the wave is not in the basis: none of its modes has the same wave vector"
            linear = linear._replace(matrix=guard(linear.matrix, kept, message))
        return matmul(annotated(linear), self)

    def _before_inverse(self, action: actions.Action, **options: ArrayLike) -> ArrayBase | Array:
        return matmul(self, self._inverse_matrix_of(action, **options))

    def _transformed(self, action: actions.Action, **options: ArrayLike) -> ArrayBase | Array:
        if len(self._axes) == 1 or not action.invertible or "basis" not in self._axes[-1]:
            return self._after(action, **options)
        # The right side first: a structured matrix multiplies columns without being built.
        right = cast(PhysicsArray, self._before_inverse(action, **options))
        result = cast(PhysicsArray, after(right, action, **options))
        return self._result(storage_of(result), annotations_of(result))


def annotated(linear: LinearMap) -> PhysicsArray:
    """The matrix of an operator as an array."""
    return assemble(
        PhysicsArray, linear.matrix, (*[{}] * (linear.matrix.ndim - 2), linear.out, linear.source)
    )
