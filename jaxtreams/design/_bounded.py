"""Parameters with bounds, and the unit box in which the optimiser sees them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, PyTree

from jaxtreams._foundation.checks import require
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_real, require_static

Unit: TypeAlias = Float[Numeric, " parameters"]
"""A point of the box, or a direction in it."""
Room: TypeAlias = Callable[[Unit], Float[Array, " gaps"]]
"""How far each gap is above the least allowed one."""


@dataclass(frozen=True, eq=False)
class Bounded:
    """A real array that an optimiser may change between `lower` and `upper`.

    All three are concrete, in the same unit, and broadcast against each other.

    Args:
        value: Where the search starts.
        lower: The least allowed values.
        upper: The greatest allowed values. Equal bounds fix an entry.

    Example:
        >>> jt.design.Bounded([60, 70], 40, 90).upper
        array([90., 90.])
    """

    value: ArrayLike
    lower: ArrayLike
    upper: ArrayLike

    def __post_init__(self) -> None:
        require_static(vars(self), "a Bounded parameter")
        arrays = [as_real(x, name) for name, x in vars(self).items()]
        try:
            value, lower, upper = np.broadcast_arrays(*arrays)
        except ValueError:
            shapes = [x.shape for x in arrays]
            raise ValueError(f"value, lower and upper must broadcast, got {shapes}") from None
        require(np.isfinite(lower) & np.isfinite(upper), "lower and upper must be finite")
        require((lower <= value) & (value <= upper), "value must lie between lower and upper")
        vars(self).update(value=value, lower=lower, upper=upper)


@jax.custom_jvp
def _rounded_into(x: Unit, lower: Unit, upper: Unit) -> Unit:
    """Takes back rounding only, so the derivative is 1. That of `clip` is ½ on a bound."""
    return jnp.clip(x, lower, upper)


_rounded_into.defjvp(lambda primals, tangents: (_rounded_into(*primals), tangents[0]))


def inside(unit: Unit, fallback: Unit) -> Unit:
    """The nearest point of the box, with the entries of `fallback` for those that are NaN."""
    unit = jnp.where(jnp.isnan(unit), fallback, unit)
    return jnp.where(unit < 0, 0, jnp.where(unit > 1, 1, unit))


def along_faces(slope: Unit, unit: Unit) -> Unit:
    """`slope`, without the entries whose descent leads out of the box."""
    return jnp.where(((unit <= 0) & (slope > 0)) | ((unit >= 1) & (slope < 0)), 0, slope)


class Box:
    """All parameters of a pytree as one vector, with each entry between 0 and 1."""

    def __init__(self, start: PyTree) -> None:
        self._leaves, self._tree = jax.tree.flatten(start)
        if not self._leaves or not all(isinstance(leaf, Bounded) for leaf in self._leaves):
            raise TypeError("start must hold only Bounded parameters; close over what is fixed")
        value, self.lower, self.upper = (
            np.concatenate([getattr(leaf, name).ravel() for leaf in self._leaves])
            for name in ("value", "lower", "upper")
        )
        self.start = (value - self.lower) / np.where(
            self.upper > self.lower, self.upper - self.lower, 1
        )

    def parameters(self, unit: Unit) -> PyTree:
        """The pytree at a point of the box."""
        ends = np.cumsum([np.size(leaf.value) for leaf in self._leaves])[:-1]
        values = _rounded_into(self.lower * (1 - unit) + self.upper * unit, self.lower, self.upper)
        parts = jnp.split(values, ends)
        shaped = [
            x.reshape(np.shape(leaf.value)) for x, leaf in zip(parts, self._leaves, strict=True)
        ]
        return jax.tree.unflatten(self._tree, shaped)


def projected(unit: Unit, room: Room) -> Unit:
    """A point of the box near `unit` at which no entry of `room` is negative, if one is found."""

    def violation(unit: Unit) -> Float[Array, ""]:
        return (jnp.minimum(room(unit), 0) ** 2).sum()

    def newton(_: object, unit: Unit) -> Unit:
        value, slope = jax.value_and_grad(violation)(unit)
        slope = along_faces(jnp.where(jnp.isfinite(slope), slope, 0), unit)
        length = jnp.linalg.norm(slope)
        length = jnp.where(length > 0, length, 1)
        # A little more than Newton's step, to end up inside rather than approach the boundary.
        step = jnp.minimum(2.2 * value / length + 1e-9, 0.2) * slope / length
        return inside(unit - step, unit)

    return lax.fori_loop(0, 100, newton, jnp.clip(unit, 0, 1))
