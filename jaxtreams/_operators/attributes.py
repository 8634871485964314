"""Operators as attributes: `x.rotate(...)`, `x.rotate.eval(...)` and their kin."""

from collections.abc import Callable
from typing import Any

from jaxtreams._objects.immutable import over_batch
from jaxtreams._operators.actions import Action, FieldEvaluation
from jaxtreams._operators.fields import field_name

OPERATOR_CLASSES: dict[str, type] = {}
"""By the name of their attribute. They enter themselves, so that imports only point down."""


class BoundOperator:
    """An operator that takes its basis and medium from the array it belongs to."""

    def __init__(self, owner: Any, action: Callable[..., Action], name: str) -> None:
        self._owner, self._action, self._name = owner, action, name

    @property
    def OP(self) -> type:
        """The class of the same operator."""
        return OPERATOR_CLASSES[self._name]

    def __repr__(self) -> str:
        return f"<operator {self._name} of a {type(self._owner).__name__}>"

    def _run(self, method: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        options = {key: kwargs.pop(key) for key in ("where", "periodic") if key in kwargs}
        action = self._action(*args, **kwargs)
        return over_batch(lambda owner: getattr(owner, method)(action, **options))(self._owner)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """O @ x for a wave, and O @ x @ O⁻¹ for a matrix if O has an inverse."""
        return self._run("_transformed", args, kwargs)

    def apply_left(self, *args: Any, **kwargs: Any) -> Any:
        """O @ x"""
        return self._run("_after", args, kwargs)

    def apply_right(self, *args: Any, **kwargs: Any) -> Any:
        """x @ O⁻¹"""
        return self._run("_before_inverse", args, kwargs)

    def eval(self, *args: Any, **kwargs: Any) -> Any:
        """The matrix O."""
        return self._run("_matrix_of", args, kwargs)

    def eval_inv(self, *args: Any, **kwargs: Any) -> Any:
        """The matrix O⁻¹."""
        return self._run("_inverse_matrix_of", args, kwargs)


class OperatorAttribute:
    """A descriptor that binds an action, built from the arguments of the call, to an array."""

    def __init__(self, action: Callable[..., Action]) -> None:
        self._action = action

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, owner: Any, cls: type | None = None) -> Any:
        return self if owner is None else BoundOperator(owner, self._action, self._name)


def field_attribute(letter: str) -> OperatorAttribute:
    """The attribute of the field E, H, D, B, G or F."""
    if letter in "GF":
        return OperatorAttribute(lambda pol, r: FieldEvaluation(field_name(letter, pol), r))
    return OperatorAttribute(lambda r: FieldEvaluation(letter, r))
