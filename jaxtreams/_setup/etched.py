"""A scene whose particles are one etched body, at one frequency."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact

from jaxtreams._bodies import Etching
from jaxtreams._execution import jnp
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry import tolerance
from jaxtreams._layered import Stack
from jaxtreams._setup.setup import Setup


class EtchedSetup(Setup):
    """It has no groups: what is written for those gives the results of the bare layers."""

    etching: Etching
    shapes: tuple[tuple[str, int], ...] = eqx.field(static=True)
    """The class and the count of each shape."""
    is_line: bool = eqx.field(static=True)
    """Whether nothing varies along y, so that the second vector of the cell has no meaning."""

    @property
    def count(self) -> int:
        return sum(count for _, count in self.shapes)

    def extents(self) -> list[Float[Numeric, "..."]]:
        return [self.etching.spans]

    def constants(self) -> list[Inexact[Numeric, "..."]]:
        return [self.etching.epsilon, *map(_losses, self.etching.tensors)]

    def with_constants(self, change: Callable[[Numeric], Array]) -> Self:
        """Of a tensor, only the diagonal changes."""
        etching, is_diagonal = self.etching, np.eye(3, dtype=bool)
        tensors = tuple(jnp.where(is_diagonal, change(x), x) for x in etching.tensors)
        return replace(
            self, etching=replace(etching, epsilon=change(etching.epsilon), tensors=tensors)
        )


def _losses(tensor: Inexact[Numeric, "3 3"]) -> Inexact[Numeric, "6"]:
    """i times principal minors of (ε − ε†)/2i, none of which is negative unless there is gain."""
    loss = (tensor - tensor.conj().T) / 2j
    first, second = np.array([0, 0, 1]), np.array([1, 2, 2])
    pairs = loss[first, first] * loss[second, second] - loss[first, second] * loss[second, first]
    return 1j * namespace(tensor).concatenate([loss[np.arange(3), np.arange(3)], pairs]).real


def check_layers(etching: Etching, stack: Stack) -> Verdict:
    """Refuse a particle that crosses an interface."""
    heights, slack = etching.heights, tolerance(etching.spans)
    crosses = (heights[:, :1] + slack < stack.interfaces) & (
        stack.interfaces < heights[:, 1:] - slack
    )
    name = "a particle"
    if not is_traced(crosses) and crosses.any():
        name = etching.name(int(np.argmax(crosses.any(1))))
    return require(
        ~crosses,
        f"{name} crosses an interface. A particle must lie in one layer; position is its centre, "
        "and base= its lowest point",
    )
