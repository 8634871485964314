"""The operators as objects, which take their basis from whatever they multiply."""

import copy
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from jaxtreams._foundation.values import ArrayLike
from jaxtreams._objects.annotations import Axis
from jaxtreams._objects.array_base import ArrayBase, as_entries
from jaxtreams._objects.immutable import over_batch
from jaxtreams._operators import actions, functions
from jaxtreams._operators.attributes import OPERATOR_CLASSES
from jaxtreams._operators.fields import field_name
from jaxtreams._operators.physics_array import CONVERTERS, PhysicsArray, annotated


def _as_physics_array(obj: Any) -> PhysicsArray:
    """Any object with `__array__`, annotated with those of its attributes that mean something."""
    if isinstance(obj, PhysicsArray):
        return obj
    if isinstance(obj, ArrayBase):
        return PhysicsArray(
            obj.array, [{k: v for k, v in a.items() if k in CONVERTERS} for a in obj._axes]
        )
    return PhysicsArray(as_entries(obj), **{key: getattr(obj, key, None) for key in CONVERTERS})


class Operator:
    """`op @ x` and `x @ op.inv` work on a `PhysicsArray`, and on any object that has
    `__array__` and the attributes that the operator needs. `op(basis=..., ...)` is its matrix."""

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
        inverse._isinv = not self._isinv
        return inverse

    def get_kwargs(self, obj: Any, dim: int = -1) -> Axis:
        """The annotations that the operator takes from axis `dim` of `obj`."""
        axis = _as_physics_array(obj)._axes[dim]
        return {key: axis[key] for key in self._action.needs if key in axis}

    def __call__(self, **kwargs: Any) -> PhysicsArray:
        """The matrix, for annotations given by name."""
        axis = {k: v for k, v in kwargs.items() if k in CONVERTERS and v is not None}
        options = {k: v for k, v in kwargs.items() if k not in CONVERTERS}
        return annotated(
            (self._action.backward if self._isinv else self._action.forward)(axis, **options)
        )

    def _multiply(self, other: Any, method: Callable[..., Any], inverted: bool) -> Any:
        if isinstance(other, Operator):
            raise NotImplementedError("two operators have no basis: multiply an array first")
        action = self._action.inverse() if inverted else self._action
        return over_batch(method)(_as_physics_array(other), action)

    def __matmul__(self, other: Any) -> Any:
        return self._multiply(other, PhysicsArray._after, self._isinv)

    def __rmatmul__(self, other: Any) -> Any:
        return self._multiply(other, PhysicsArray._before_inverse, not self._isinv)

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

    def __init__(self, basis: Any, modetype: Any = None, *, isinv: bool = False) -> None:
        super().__init__(actions.Expansion(basis, modetype), isinv)


class ExpandLattice(Operator):
    """`expandlattice` as an operator; what is None comes from the annotations."""

    FUNC = staticmethod(functions.expandlattice)

    def __init__(
        self,
        lattice: ArrayLike | None = None,
        kpar: ArrayLike | None = None,
        basis: Any = None,
        modetype: Any = None,
        eta: ArrayLike = 0,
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

    def __init__(self, poltype: Any = None, *, isinv: bool = False) -> None:
        super().__init__(actions.PoltypeChange(poltype), isinv)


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

    FUNC = staticmethod(functions.efield)
    _letter = "E"


class HField(FieldOperator):
    """`hfield` as an operator."""

    FUNC = staticmethod(functions.hfield)
    _letter = "H"


class DField(FieldOperator):
    """`dfield` as an operator."""

    FUNC = staticmethod(functions.dfield)
    _letter = "D"


class BField(FieldOperator):
    """`bfield` as an operator."""

    FUNC = staticmethod(functions.bfield)
    _letter = "B"


class GField(HelicalFieldOperator):
    """`gfield` as an operator, for the helicity `pol`."""

    FUNC = staticmethod(functions.gfield)
    _letter = "G"


class FField(HelicalFieldOperator):
    """`ffield` as an operator, for the helicity `pol`."""

    FUNC = staticmethod(functions.ffield)
    _letter = "F"
