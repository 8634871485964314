"""Responses of any kinds, side by side."""

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Num

from jaxtreams._execution import jnp
from jaxtreams._particles.response import Reach, Response


class Joined(Response):
    """The modes of each part in turn."""

    parts: tuple[Response, ...]
    reach: Reach = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (sum(part.shape[-1] for part in self.parts),) * 2

    def split(self, columns: Num[Array, "modes columns"]) -> list[Num[Array, "_ columns"]]:
        """The rows of each part."""
        return jnp.split(columns, np.cumsum([part.shape[-1] for part in self.parts])[:-1])

    def apply(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        pairs = zip(self.parts, self.split(incident), strict=True)
        return jnp.concatenate([part.apply(rows) for part, rows in pairs])

    def row_squares(self) -> Float[Array, " modes"]:
        return jnp.concatenate([part.row_squares() for part in self.parts])
