"""Parameters with bounds, and the unit box in which the optimiser sees them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtreams._foundation.checks import require
from jaxtreams._foundation.values import ArrayLike, as_real, require_static


@dataclass(frozen=True, eq=False)
class Bounded:
    """A real array that an optimiser may change between `lower` and `upper`.

    All three are concrete, and broadcast against each other. Equal bounds fix an entry.
    """

    value: ArrayLike
    lower: ArrayLike
    upper: ArrayLike

    def __post_init__(self) -> None:
        require_static(vars(self), "a Bounded parameter")
        arrays = np.broadcast_arrays(*(as_real(x, name) for name, x in vars(self).items()))
        value, lower, upper = arrays
        require(np.isfinite(lower) & np.isfinite(upper), "lower and upper must be finite")
        require((lower <= value) & (value <= upper), "value must lie between lower and upper")
        vars(self).update(value=value, lower=lower, upper=upper)


class Box:
    """All parameters of a pytree as one vector, with each entry between 0 and 1."""

    def __init__(self, start: Any) -> None:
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

    def parameters(self, unit: Array) -> Any:
        """The pytree at a point of the box."""
        ends = np.cumsum([leaf.value.size for leaf in self._leaves])[:-1]
        parts = jnp.split(self.lower * (1 - unit) + self.upper * unit, ends)
        shaped = [x.reshape(leaf.value.shape) for x, leaf in zip(parts, self._leaves, strict=True)]
        return jax.tree.unflatten(self._tree, shaped)


def projected(unit: Array, room: Callable[[Array], Array]) -> Array:
    """A point of the box near `unit` at which no entry of `room` is negative, if one is found."""

    def violation(unit: Array) -> Array:
        return (jnp.minimum(room(unit), 0) ** 2).sum()

    def newton(_: int, unit: Array) -> Array:
        value, slope = jax.value_and_grad(violation)(unit)
        slope = jnp.where(((unit <= 0) & (slope > 0)) | ((unit >= 1) & (slope < 0)), 0, slope)
        length = jnp.linalg.norm(slope)
        length = jnp.where(length > 0, length, 1)
        # A little more than Newton's step, to end up inside rather than approach the boundary.
        return jnp.clip(unit - jnp.minimum(2.2 * value / length + 1e-9, 0.2) * slope / length, 0, 1)

    return lax.fori_loop(0, 100, newton, jnp.clip(unit, 0, 1))
