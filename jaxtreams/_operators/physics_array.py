"""Arrays that know their basis and their medium."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from jaxtreams._foundation.checks import as_k0, guard
from jaxtreams._foundation.values import ArrayLike, as_poltype
from jaxtreams._objects.annotated_array import AnnotatedArray, matmul
from jaxtreams._objects.annotations import AnnotationError, Axis
from jaxtreams._objects.basis import BasisSet
from jaxtreams._objects.immutable import Text, settled
from jaxtreams._objects.lattice import as_lattice
from jaxtreams._objects.material import as_material, require_poltype
from jaxtreams._objects.wave_vector import WaveVector
from jaxtreams._operators import actions
from jaxtreams._operators.attributes import OperatorAttribute, field_attribute
from jaxtreams._operators.fields import field_of
from jaxtreams._operators.space import LinearMap


def _as_basis(basis: Any) -> BasisSet:
    if not isinstance(basis, BasisSet):
        raise TypeError(f"basis must be a basis set, got {basis!r}")
    return basis


def _as_modetype(modetype: str) -> Text:
    if modetype not in ("regular", "singular", "up", "down"):
        raise ValueError(
            f"modetype must be 'regular', 'singular', 'up' or 'down', got {modetype!r}"
        )
    return Text(modetype)


CONVERTERS = {
    "basis": _as_basis,
    "k0": lambda k0: settled(as_k0(k0)),
    "material": as_material,
    "poltype": lambda poltype: Text(as_poltype(poltype)),
    "modetype": _as_modetype,
    "lattice": as_lattice,
    "kpar": WaveVector,
}


class PhysicsArray(AnnotatedArray):
    """An annotated array of amplitudes or coefficients, with the operators as attributes.

    Args:
        arr: The entries.
        ann: A mapping of annotations for each axis.
        **kwargs: `basis`, `k0`, `material`, `poltype`, `modetype`, `lattice` and `kpar`: each
            one value, or a tuple with one for each axis. `poltype` and `modetype` are static.

    An operator attribute gives O @ x for a wave, and O @ x @ O⁻¹ for a matrix. Its `eval` and
    `eval_inv` give the matrices, and `apply_left` and `apply_right` one side. The field of a
    wave is a plain array (..., 3); with `periodic=True` it includes all images on the lattice.
    """

    _scales: ClassVar[tuple[str, ...]] = ("basis",)

    rotate: ClassVar[OperatorAttribute] = OperatorAttribute(actions.Rotation)
    """`rotate(phi, theta=0, psi=0)`; see `jaxtreams.rotate`."""
    translate: ClassVar[OperatorAttribute] = OperatorAttribute(actions.Translation)
    """`translate(r)`; see `jaxtreams.translate`."""
    expand: ClassVar[OperatorAttribute] = OperatorAttribute(actions.Expansion)
    """`expand(basis, modetype=None)`; see `jaxtreams.expand`."""
    expandlattice: ClassVar[OperatorAttribute] = OperatorAttribute(actions.LatticeExpansion)
    """`expandlattice(lattice=None, kpar=None, basis=None, modetype=None, eta=0)`."""
    permute: ClassVar[OperatorAttribute] = OperatorAttribute(actions.Permutation)
    """`permute(n=1)`; see `jaxtreams.permute`."""
    changepoltype: ClassVar[OperatorAttribute] = OperatorAttribute(actions.PoltypeChange)
    """`changepoltype(poltype=None)`: to that type, or to the other one."""
    efield: ClassVar[OperatorAttribute] = field_attribute("E")
    """`efield(r, periodic=False)`; see `jaxtreams.efield`."""
    hfield: ClassVar[OperatorAttribute] = field_attribute("H")
    """`hfield(r, periodic=False)`; see `jaxtreams.hfield`."""
    dfield: ClassVar[OperatorAttribute] = field_attribute("D")
    """`dfield(r, periodic=False)`; see `jaxtreams.dfield`."""
    bfield: ClassVar[OperatorAttribute] = field_attribute("B")
    """`bfield(r, periodic=False)`; see `jaxtreams.bfield`."""
    gfield: ClassVar[OperatorAttribute] = field_attribute("G")
    """`gfield(pol, r, periodic=False)`; see `jaxtreams.gfield`."""
    ffield: ClassVar[OperatorAttribute] = field_attribute("F")
    """`ffield(pol, r, periodic=False)`; see `jaxtreams.ffield`."""

    def __init__(
        self, arr: ArrayLike, ann: Sequence[Mapping[str, Any]] = (), /, **kwargs: Any
    ) -> None:
        super().__init__(arr, ann, **kwargs)
        for axis in self._axes:
            self._fill(
                _data=require_poltype(
                    self._data, axis.get("poltype", ""), as_material(axis.get("material"))
                )
            )

    @classmethod
    def _convert(cls, key: str, value: Any) -> Any:
        if key not in CONVERTERS:
            raise AnnotationError(
                f"{key!r} is no annotation of a {cls.__name__}: use {list(CONVERTERS)}"
            )
        return CONVERTERS[key](value)

    @classmethod
    def _is_per_axis(cls, key: str, value: Any, ndim: int) -> bool:
        # These three can be tuples themselves.
        return isinstance(value, tuple) and (
            len(value) == ndim or key not in ("material", "lattice", "kpar")
        )

    @classmethod
    def _passed_on(cls, kept: Axis, own_inner: Axis, other_inner: Axis) -> Axis:
        """What a matrix does not mention, it does not change; unless it leaves the modes behind."""
        if "basis" in own_inner and "basis" not in kept:
            return kept
        return {**{k: v for k, v in other_inner.items() if k not in own_inner}, **kept}

    @property
    def basis(self) -> Any:
        """The basis; a tuple if the axes differ, as for all annotations."""
        return self._annotation("basis")

    @property
    def k0(self) -> Any:
        """The vacuum wave number, 2π over the wavelength."""
        return self._annotation("k0")

    @property
    def material(self) -> Any:
        """The embedding medium."""
        return self._annotation("material")

    @property
    def poltype(self) -> Any:
        """ "helicity" or "parity"."""
        return self._annotation("poltype")

    @property
    def modetype(self) -> Any:
        """ "regular" or "singular"; for ports, "up" or "down"."""
        return self._annotation("modetype")

    @property
    def lattice(self) -> Any:
        """The lattice on which the waves repeat."""
        return self._annotation("lattice")

    @property
    def kpar(self) -> Any:
        """The Bloch vector on that lattice."""
        return self._annotation("kpar")

    @property
    def _rows(self) -> Axis:
        return self._axes[-2 if len(self._axes) > 1 else -1]

    def _matrix_of(self, action: actions.Action, **options: Any) -> "PhysicsArray":
        return annotated(action.forward(self._rows, **options))

    def _inverse_matrix_of(self, action: actions.Action, **options: Any) -> "PhysicsArray":
        return annotated(action.backward(self._axes[-1], **options))

    def _after(self, action: actions.Action, **options: Any) -> Any:
        is_wave = len(self._axes) == 1
        if is_wave and isinstance(action, actions.FieldEvaluation):
            return field_of(action.field, action.r, self.array, self._rows, **options)
        linear = action.forward(self._rows, **options)
        if is_wave and linear.reached is not None:
            present = self.array != 0
            kept = (linear.reached & present).any() | ~present.any()
            message = "the wave is not in the basis: none of its modes has the same wave vector"
            linear = linear._replace(matrix=guard(linear.matrix, kept, message))
        return matmul(annotated(linear), self)

    def _before_inverse(self, action: actions.Action, **options: Any) -> Any:
        return matmul(self, self._inverse_matrix_of(action, **options))

    def _transformed(self, action: actions.Action, **options: Any) -> Any:
        one_way = isinstance(action, actions.FieldEvaluation | actions.LatticeExpansion)
        if len(self._axes) == 1 or one_way or "basis" not in self._axes[-1]:
            return self._after(action, **options)
        # The right side first: a structured matrix multiplies columns without being built.
        result = self._before_inverse(action, **options)._after(action, **options)
        return self._result(result._data, result._axes)


def annotated(linear: LinearMap) -> PhysicsArray:
    """The matrix of an operator as an array."""
    return PhysicsArray._of(
        linear.matrix, (*[{}] * (linear.matrix.ndim - 2), linear.out, linear.source)
    )


def transformed(x: PhysicsArray, action: actions.Action, **options: object) -> Any:
    """What the operator attribute of `action` gives, for an array without batch axes."""
    return x._transformed(action, **options)  # noqa: SLF001
