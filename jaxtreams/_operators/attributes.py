"""Operators as attributes: `x.rotate(...)`, `x.rotate.eval(...)` and their kin."""

import abc
import inspect
from collections.abc import Callable
from typing import Generic, Self, TypeVar, overload

from jax import Array

from jaxtreams._foundation.types import ArrayLike
from jaxtreams._objects import ArrayBase, over_batch
from jaxtreams._operators.actions import Action, FieldEvaluation
from jaxtreams._operators.fields import field_name

Result = TypeVar("Result")

OPERATOR_CLASSES: dict[str, type] = {}
"""By the name of their attribute. They enter themselves, so that imports only point down."""

_ANNOTATIONS = frozenset({"basis", "k0", "material", "poltype", "modetype"})


class Operand(abc.ABC):
    """An object with operator attributes. Its methods see no batch axes."""

    @abc.abstractmethod
    def _transformed(self, action: Action, **options: ArrayLike) -> "Operand | ArrayBase | Array":
        """O @ x for a wave, and O @ x @ O⁻¹ for a matrix if O has an inverse."""

    def _after(self, action: Action, **options: ArrayLike) -> ArrayBase | Array:
        raise self._not_an_array()

    def _before_inverse(self, action: Action, **options: ArrayLike) -> ArrayBase | Array:
        raise self._not_an_array()

    def _matrix_of(self, action: Action, **options: ArrayLike) -> ArrayBase:
        raise self._not_an_array()

    def _inverse_matrix_of(self, action: Action, **options: ArrayLike) -> ArrayBase:
        raise self._not_an_array()

    def _with_missing(self, annotations: dict[str, object]) -> Self:
        raise TypeError(f"a {type(self).__name__} has its own {next(iter(annotations))}")

    def _not_an_array(self) -> TypeError:
        return TypeError(f"a {type(self).__name__} is no single matrix: take one of its blocks")


def transformed(x: Operand, action: Action, **options: ArrayLike) -> Operand | ArrayBase | Array:
    """What the operator attribute of `action` gives, for an object without batch axes."""
    return x._transformed(action, **options)  # noqa: SLF001


def after(x: Operand, action: Action, **options: ArrayLike) -> ArrayBase | Array:
    """O @ x, likewise."""
    return x._after(action, **options)  # noqa: SLF001


def before_inverse(x: Operand, action: Action, **options: ArrayLike) -> ArrayBase | Array:
    """x @ O⁻¹, likewise."""
    return x._before_inverse(action, **options)  # noqa: SLF001


def _matrix(x: Operand, action: Action, **options: ArrayLike) -> ArrayBase:
    return x._matrix_of(action, **options)  # noqa: SLF001


def _inverse_matrix(x: Operand, action: Action, **options: ArrayLike) -> ArrayBase:
    return x._inverse_matrix_of(action, **options)  # noqa: SLF001


class BoundOperator(Generic[Result]):
    """An operator that takes its basis and medium from the array it belongs to.

    What the array lacks of those may be given by keyword.
    """

    def __init__(self, owner: Operand, attribute: "OperatorAttribute") -> None:
        self._owner, self._attribute = owner, attribute

    @property
    def OP(self) -> type:
        """The class of the same operator."""
        return OPERATOR_CLASSES[self._attribute.name]

    def __repr__(self) -> str:
        return f"<operator {self._attribute.name} of a {type(self._owner).__name__}>"

    def _run(self, method: Callable, args: tuple, kwargs: dict[str, object]) -> Result:
        options = {key: kwargs.pop(key) for key in ("where", "periodic") if key in kwargs}
        missing = {key: kwargs.pop(key) for key in self._attribute.annotations & kwargs.keys()}
        action, owner = self._attribute.action(*args, **kwargs), self._owner
        owner = owner._with_missing(missing) if missing else owner  # noqa: SLF001
        return over_batch(method)(owner, action, **options)

    def __call__(self, *args: object, **kwargs: object) -> Result:
        """O @ x for a wave, and O @ x @ O⁻¹ for a matrix if O has an inverse."""
        return self._run(transformed, args, kwargs)

    def apply_left(self, *args: object, **kwargs: object) -> Result:
        """O @ x"""
        return self._run(after, args, kwargs)

    def apply_right(self, *args: object, **kwargs: object) -> Result:
        """x @ O⁻¹"""
        return self._run(before_inverse, args, kwargs)

    def eval(self, *args: object, **kwargs: object) -> Result:
        """The matrix O."""
        return self._run(_matrix, args, kwargs)

    def eval_inv(self, *args: object, **kwargs: object) -> Result:
        """The matrix O⁻¹."""
        return self._run(_inverse_matrix, args, kwargs)


class OperatorAttribute(Generic[Result]):
    """A descriptor that binds an action, built from the arguments of the call, to an array."""

    def __init__(self, action: Callable[..., Action]) -> None:
        self.action = action
        self.annotations = _ANNOTATIONS - inspect.signature(action).parameters.keys()

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, owner: None, cls: type | None = None) -> Self: ...
    @overload
    def __get__(self, owner: Operand, cls: type | None = None) -> BoundOperator[Result]: ...
    def __get__(
        self, owner: Operand | None, cls: type | None = None
    ) -> "OperatorAttribute | BoundOperator":
        return self if owner is None else BoundOperator(owner, self)


def field_attribute(letter: str) -> OperatorAttribute:
    """The attribute of the field E, H, D, B, G or F."""
    if letter in "GF":
        return OperatorAttribute(lambda pol, r: FieldEvaluation(field_name(letter, pol), r))
    return OperatorAttribute(lambda r: FieldEvaluation(letter, r))
