"""The base class of all objects, and the handling of their batch axes."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self, TypeVar

import equinox as eqx
import jax
import numpy as np

from jaxtreams._foundation.values import Value, is_traced

Function = TypeVar("Function", bound=Callable[..., Any])


class Immutable(eqx.Module):
    """A pytree that is validated when it is built, and never changed."""

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        self = object.__new__(cls)
        self._fill(**fields)
        return self

    def _fill(self, **fields: Any) -> None:
        vars(self).update(fields)

    def _changed(self, **fields: Any) -> Self:
        return self._unchecked(**{**self.__dict__, **fields})

    if not TYPE_CHECKING:
        # Equinox would wrap each method in a pytree, which costs more than most calls do.
        __getattribute__ = object.__getattribute__

        def __setattr__(self, name: str, value: Any) -> None:
            way_out = (
                f"use x.replace({name}=...)" if hasattr(self, "replace") else "build a new one"
            )
            raise AttributeError(f"a {type(self).__name__} is immutable: {way_out}")

        def __delattr__(self, name: str) -> None:
            self.__setattr__(name, None)


Object = TypeVar("Object", bound=Immutable)


def unchecked(cls: type[Object], **fields: object) -> Object:
    """An object from all its fields, without validation. For the package that defines `cls`."""
    return cls._unchecked(**fields)  # noqa: SLF001


def changed(original: Object, **fields: object) -> Object:
    """A copy with other fields, without validation. For the package that defines its class."""
    return original._changed(**fields)  # noqa: SLF001


class ImmutableFunction(Immutable):
    """A callable pytree. It compares by identity, so that `jax.jit` can take it as a function."""

    if not TYPE_CHECKING:
        __hash__, __eq__ = object.__hash__, object.__eq__


@jax.tree_util.register_static
class Text(str):
    """A string that is static in a pytree."""

    __slots__ = ()


def settled(x: Value) -> Value:
    """A leaf as a NumPy value if it is concrete, so that arithmetic on it stays concrete."""
    return x if is_traced(x) else np.asarray(x)[()]


def batch_shape(x: Any) -> tuple[int, ...]:
    """The leading axes that `vmap` has given to an array or S-matrix."""
    return x.batch_shape if isinstance(x, Immutable) and hasattr(x, "batch_shape") else ()  # pyright: ignore[reportAttributeAccessIssue]


def over_batch(function: Function) -> Function:
    """Map a function over the batch axes of those positional arguments that have any."""

    @functools.wraps(function)
    def mapped(*args: Any, **kwargs: Any) -> Any:
        ranks = [len(batch_shape(x)) for x in args]
        if not any(ranks):
            return function(*args, **kwargs)
        batched = [i for i, rank in enumerate(ranks) if rank == max(ranks)]

        def one(*items: Any) -> Any:
            replaced = dict(zip(batched, items, strict=True))
            return mapped(*(replaced.get(i, x) for i, x in enumerate(args)), **kwargs)

        return jax.vmap(one)(*(args[i] for i in batched))

    return mapped  # pyright: ignore[reportReturnType]


def index_batch(tree: Any, key: Any) -> Any:
    """Index the leading axes of every leaf. Small concrete leaves stay concrete."""
    if is_traced(key):
        return jax.tree.map(lambda x: jax.numpy.asarray(x)[key], tree)
    return jax.tree.map(lambda x: (settled(x) if x.size < 2**16 else x)[key], tree)
