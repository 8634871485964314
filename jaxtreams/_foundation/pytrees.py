"""The two kinds of pytrees that kernels take."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import equinox as eqx
import jax

Record = TypeVar("Record", bound=type)


class Module(eqx.Module):
    """A frozen dataclass whose fields are leaves, unless they are marked as static."""

    if not TYPE_CHECKING:
        # Equinox would wrap each method in a pytree, which costs more than most calls do.
        __getattribute__ = object.__getattribute__


def static_but(*moving: str) -> Callable[[Record], Record]:
    """Make a named tuple a pytree in which only these fields are not static.

    It is for the sizes of a calculation. Their integers shape the program. Their lengths and wave
    numbers are passed to it, so that scenes which differ only in those share it.
    """

    def register(cls: Any) -> Any:  # noqa: ANN401
        fixed = [name for name in cls._fields if name not in moving]

        def parts(record: object) -> tuple[list, tuple]:
            return [getattr(record, x) for x in moving], tuple([getattr(record, x) for x in fixed])

        def whole(static: tuple, children: Sequence) -> object:
            return cls(**dict(zip([*fixed, *moving], [*static, *children], strict=True)))

        jax.tree_util.register_pytree_node(cls, parts, whole)
        return cls

    return register
