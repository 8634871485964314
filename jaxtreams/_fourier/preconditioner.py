"""The lowest orders are solved with each other, and each other one alone in the mean medium."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxtreams._coefficients import Factors
from jaxtreams._execution import jnp
from jaxtreams._foundation.tables import take
from jaxtreams._fourier.contrast import Medium
from jaxtreams._fourier.green import Field, Green

_DAMPING = 0.1, 0.6
"""The loss of the mean medium over its contrast, with and without the factors of the lowest orders.
The pattern does not have the sharp modes of that medium."""


def _block_diagonal(blocks: list[Array], rows: int, columns: int) -> Array:
    """Along the axes `rows` and `columns`."""
    sizes, padded = [x.shape[columns] for x in blocks], []
    for i, block in enumerate(blocks):
        widths = [(0, 0)] * block.ndim
        widths[columns] = sum(sizes[:i]), sum(sizes[i + 1 :])
        padded.append(jnp.pad(block, widths))
    return jnp.concatenate(padded, rows)


def screened_by(medium: Medium, green: Green, has_factors: bool) -> Green:
    """The inverse of the equation for slabs that are uniform along x and y."""
    pairs = zip(medium.contrasts, medium.slabs, strict=True)
    mean = _block_diagonal([own[0].mean(slab.degrees) for own, slab in pairs], 0, 1)
    return green.screened(mean + 1j * _DAMPING[not has_factors] * abs(mean) * np.eye(len(mean)))


def factors_of(
    medium: Medium,
    green: Green,
    places: Int[np.ndarray, " n"],
    orders: Int[np.ndarray, "m 2"],
    unfolding: Float[Array, "3 m n"] | None,
) -> Factors | None:
    """Of the equation between the waves at these `places` of `green`. They are the `orders`, or
    those that `unfolding` takes there."""
    if not len(places):
        return None
    pairs = zip(medium.contrasts, medium.slabs, strict=True)
    blocks = [own[0].between(medium.box, orders, unfolding, slab.degrees) for own, slab in pairs]
    size = 3 * sum(x.degrees for x in medium.slabs)
    local, emitted = _block_diagonal(blocks, 2, 5).reshape(2, size, len(places), -1)
    returned = green.at(places).matrices() @ emitted.swapaxes(0, 1)
    matrix = (local - returned.swapaxes(0, 1)).reshape(local.shape[-1], -1)
    return Factors.of(matrix + jnp.eye(len(matrix)))


class Preconditioner(NamedTuple):
    screened: Green
    factors: Factors | None
    places: Int[np.ndarray, " n"]
    """Of the lowest orders."""

    def guess(self, transposed: bool) -> Callable[[Field], Field]:
        """About the inverse of the equation, or of its transpose."""
        screened, factors = (
            self.screened.transposed() if transposed else self.screened,
            self.factors,
        )
        if factors is None:
            return screened.apply
        solve = factors.solve_transposed if transposed else factors.solve
        sources = np.arange(len(screened.u))
        sources[self.places] = len(sources) + np.arange(len(self.places))

        def guess(residual: Field) -> Field:
            low = take(residual, self.places)
            parts = screened.apply(residual), solve(low.reshape(-1, 1)).reshape(low.shape)
            return take(jnp.concatenate(parts, -1), sources)

        return guess
