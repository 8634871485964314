"""The operators as objects, which take their basis from whatever they multiply."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, Self, cast

import numpy as np
from jax import Array

from jaxtreams._foundation.types import ArrayLike, ScalarLike
from jaxtreams._objects import (
    ArrayBase,
    Axis,
    EntriesLike,
    LatticeLike,
    WaveVectorLike,
    annotations_of,
    as_entries,
    over_batch,
)
from jaxtreams._operators import actions, field_functions, functions
from jaxtreams._operators.attributes import OPERATOR_CLASSES, after, before_inverse
from jaxtreams._operators.fields import field_name
from jaxtreams._operators.physics_array import CONVERTERS, PhysicsArray, annotated
from jaxtreams._operators.poltype import other_poltype
from jaxtreams._operators.space import Bases, Texts


def _as_physics_array(obj: EntriesLike) -> PhysicsArray:
    """Any object with `__array__`, annotated with those of its attributes that mean something."""
    if isinstance(obj, PhysicsArray):
        return obj
    if isinstance(obj, ArrayBase):
        return PhysicsArray(
            obj.array,
            [{k: v for k, v in a.items() if k in CONVERTERS} for a in annotations_of(obj)],
        )
    return PhysicsArray(as_entries(obj), **{key: getattr(obj, key, None) for key in CONVERTERS})


class Operator:
    """An operator that has no basis yet. Its arguments are those of the function of its name.

    `op @ x` and `x @ op.inv` work on a `PhysicsArray`, and on any object that has `__array__` and
    the attributes that the operator needs. `op(basis=..., ...)` is its matrix. `isinv` builds the
    inverse.

    Example:
        >>> turned = jt.Rotate(np.pi) @ jt.spherical_wave(1, 1, 1)
        >>> round(float(turned[4].real), 9)
        -1.0
    """

    FUNC: ClassVar[Callable[..., PhysicsArray]]
    """The function that gives the same matrix."""

    __array_ufunc__ = None

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "FUNC"):
            OPERATOR_CLASSES.setdefault(cls.FUNC.__name__, cls)

    def __init__(self, action: actions.Action, isinv: bool = False) -> None:
        self._action, self._isinv = action, bool(isinv)

    @property
    def isinv(self) -> bool:
        """Whether this is the inverse."""
        return self._isinv

    @property
    def inv(self) -> Self:
        """The inverse. Fields and lattice expansions have none."""
        self._action.inverse()
        inverse = copy.copy(self)
        Operator.__init__(inverse, self._action, not self._isinv)
        return inverse

    def get_kwargs(self, obj: EntriesLike, dim: int = -1) -> Axis:
        """The annotations that the operator takes from axis `dim` of `obj`."""
        axis = annotations_of(_as_physics_array(obj))[dim]
        return {key: axis[key] for key in self._action.needs if key in axis}

    def __call__(self, **kwargs: object) -> PhysicsArray:
        """The matrix, for annotations given by name."""
        axis = {k: v for k, v in kwargs.items() if k in CONVERTERS and v is not None}
        options: dict = {k: v for k, v in kwargs.items() if k not in CONVERTERS}
        action = (
            replace(cast(actions.LatticeExpansion, self._action), eta=options.pop("eta"))
            if "eta" in options
            else self._action
        )
        return annotated((action.backward if self._isinv else action.forward)(axis, **options))

    def _multiply(
        self, other: "EntriesLike | Operator", left: bool, inverted: bool
    ) -> ArrayBase | Array:
        if isinstance(other, Operator):
            raise NotImplementedError("two operators have no basis: multiply an array first")
        action = self._action.inverse() if inverted else self._action
        return over_batch(after if left else before_inverse)(_as_physics_array(other), action)

    def __matmul__(self, other: "EntriesLike | Operator") -> ArrayBase | Array:
        return self._multiply(other, True, self._isinv)

    def __rmatmul__(self, other: "EntriesLike | Operator") -> ArrayBase | Array:
        return self._multiply(other, False, not self._isinv)

    def __repr__(self) -> str:
        with np.printoptions(threshold=12):
            arguments = ", ".join(
                f"{k}={v!r}" for k, v in vars(self._action).items() if v is not None
            )
        return f"{type(self).__name__}({arguments}){'.inv' * self._isinv}"


class Rotate(Operator):
    """`rotate` as an operator."""

    FUNC = staticmethod(functions.rotate)

    def __init__(
        self, phi: ArrayLike, theta: ArrayLike = 0, psi: ArrayLike = 0, *, isinv: bool = False
    ) -> None:
        super().__init__(actions.Rotation(phi, theta, psi), isinv)


class Translate(Operator):
    """`translate` as an operator."""

    FUNC = staticmethod(functions.translate)

    def __init__(self, r: ArrayLike, *, isinv: bool = False) -> None:
        super().__init__(actions.Translation(r), isinv)


class Expand(Operator):
    """`expand` as an operator: into `basis`; its inverse leads out of `basis`."""

    FUNC = staticmethod(functions.expand)

    def __init__(self, basis: Bases, modetype: Texts = None, *, isinv: bool = False) -> None:
        super().__init__(actions.Expansion(basis, modetype), isinv)


class ExpandLattice(Operator):
    """`expandlattice` as an operator; what is None comes from the annotations."""

    FUNC = staticmethod(functions.expandlattice)

    def __init__(
        self,
        lattice: LatticeLike | None = None,
        kpar: WaveVectorLike | None = None,
        basis: Bases | None = None,
        modetype: Texts = None,
        eta: ScalarLike = 0,
    ) -> None:
        super().__init__(actions.LatticeExpansion(lattice, kpar, basis, modetype, eta))


class Permute(Operator):
    """`permute` as an operator."""

    FUNC = staticmethod(functions.permute)

    def __init__(self, n: int = 1, *, isinv: bool = False) -> None:
        super().__init__(actions.Permutation(n), isinv)


class ChangePoltype(Operator):
    """`changepoltype` as an operator: to `poltype`, or to the other type."""

    FUNC = staticmethod(functions.changepoltype)

    def __init__(self, poltype: Texts = None, *, isinv: bool = False) -> None:
        super().__init__(actions.PoltypeChange(poltype), isinv)
        self._source = other_poltype(poltype) if isinstance(poltype, str) else None

    def __call__(self, **kwargs: object) -> PhysicsArray:
        """The matrix; as for `changepoltype`, from the other type unless `poltype` names one."""
        return super().__call__(**{**kwargs, "poltype": kwargs.get("poltype") or self._source})


class FieldOperator(Operator):
    """A field at the points `r` (..., 3)."""

    _letter: ClassVar[str]

    def __init__(self, r: ArrayLike) -> None:
        super().__init__(actions.FieldEvaluation(self._letter, r))


class HelicalFieldOperator(Operator):
    """The field of one helicity at the points `r` (..., 3)."""

    _letter: ClassVar[str]

    def __init__(self, r: ArrayLike, *, pol: int = 1) -> None:
        super().__init__(actions.FieldEvaluation(field_name(self._letter, pol), r))


class EField(FieldOperator):
    """`efield` as an operator."""

    FUNC = staticmethod(field_functions.efield)
    _letter = "E"


class HField(FieldOperator):
    """`hfield` as an operator."""

    FUNC = staticmethod(field_functions.hfield)
    _letter = "H"


class DField(FieldOperator):
    """`dfield` as an operator."""

    FUNC = staticmethod(field_functions.dfield)
    _letter = "D"


class BField(FieldOperator):
    """`bfield` as an operator."""

    FUNC = staticmethod(field_functions.bfield)
    _letter = "B"


class GField(HelicalFieldOperator):
    """`gfield` as an operator, for the helicity `pol`."""

    FUNC = staticmethod(field_functions.gfield)
    _letter = "G"


class FField(HelicalFieldOperator):
    """`ffield` as an operator, for the helicity `pol`."""

    FUNC = staticmethod(field_functions.ffield)
    _letter = "F"
