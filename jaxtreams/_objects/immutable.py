"""The base class of all objects, and the handling of their batch axes."""

import abc
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import jax
import numpy as np

from jaxtreams._execution import jnp, plain_in_numpy, vmap
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numbers, Numeric, Truth
from jaxtreams._foundation.values import is_traced

Function = TypeVar("Function", bound=Callable)
Tree = TypeVar("Tree")


class Immutable(Module):
    """A pytree that is validated when it is built, and never changed."""

    @classmethod
    def _unchecked(cls, **fields: object) -> Self:
        self = object.__new__(cls)
        self._fill(**fields)
        return self

    def _fill(self, **fields: object) -> None:
        vars(self).update(fields)

    def _changed(self, **fields: object) -> Self:
        return self._unchecked(**{**self.__dict__, **fields})

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: object) -> None:
            way_out = (
                f"use x.replace({name}=...)" if hasattr(self, "replace") else "build a new one"
            )
            raise AttributeError(f"a {type(self).__name__} is immutable: {way_out}")

        def __delattr__(self, name: str) -> None:
            self.__setattr__(name, None)


Object = TypeVar("Object", bound=Immutable)


def unchecked(cls: type[Object], **fields: object) -> Object:
    """An object from all its fields, without validation. For the package that defines `cls`."""
    return cls._unchecked(**fields)


def changed(original: Object, **fields: object) -> Object:
    """A copy with other fields, without validation. For the package that defines its class."""
    return original._changed(**fields)  # noqa: SLF001


class Comparable(Immutable):
    """An object that can be an annotation, and is then compared to rounding."""

    @abc.abstractmethod
    def _matches(self, other: Any) -> Truth:  # noqa: ANN401
        """Whether `other`, which each subclass types as its own, describes the same thing."""


def matches(a: Comparable, b: object) -> Truth:
    """Whether both are of one class and describe the same thing; traced if they are."""
    return type(a) is type(b) and a._matches(b)  # noqa: SLF001


class ImmutableFunction(Immutable):
    """A callable pytree. It compares by identity, so that `jax.jit` can take it as a function."""

    if not TYPE_CHECKING:
        __hash__, __eq__ = object.__hash__, object.__eq__


@jax.tree_util.register_static
class Text(str):
    """A string that is static in a pytree."""

    __slots__ = ()


def settled(x: Numbers) -> Numeric:
    """A leaf as a NumPy value if it is concrete, so that arithmetic on it stays concrete."""
    if type(x) is np.float64 or type(x) is np.complex128:
        return cast("Numeric", x)
    return cast("Numeric", x if is_traced(x) else np.asarray(x)[()])


def batch_shape(x: object) -> tuple[int, ...]:
    """The leading axes that `vmap` has given to an array or S-matrix."""
    return getattr(x, "batch_shape", ()) if isinstance(x, Immutable) else ()


def over_batch(function: Function) -> Function:
    """Map a function over the batch axes of those positional arguments that have any."""

    @functools.wraps(function)
    def mapped(*args: object, **kwargs: object) -> object:
        ranks = [len(batch_shape(x)) for x in args]
        if not any(ranks):
            return function(*args, **kwargs)
        batched = [i for i, rank in enumerate(ranks) if rank == max(ranks)]

        def one(*items: object) -> object:
            replaced = dict(zip(batched, items, strict=True))
            return mapped(*(replaced.get(i, x) for i, x in enumerate(args)), **kwargs)

        return vmap(one)(*(args[i] for i in batched))

    return cast(Function, plain_in_numpy(mapped))


def index_batch(tree: Tree, key: int | slice | Numeric | tuple) -> Tree:
    """Index the leading axes of every leaf. Small concrete leaves stay concrete."""
    if is_traced(key):
        return jax.tree.map(lambda x: jnp.asarray(x)[key], tree)
    return jax.tree.map(lambda x: (settled(x) if x.size < 2**16 else x)[key], tree)
