"""The lowest orders are solved with each other, and each other one alone in the mean medium."""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxtreams._coefficients import Factors
from jaxtreams._execution import jnp
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.tables import Labels, take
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


@static_but("screened", "factors")
class Preconditioner(NamedTuple):
    """About the inverse of the equation."""

    screened: Green
    factors: Factors | None
    places: Labels
    """Of the lowest orders."""
    is_transposed: bool = False

    def transposed(self) -> "Preconditioner":
        return self._replace(screened=self.screened.transposed(), is_transposed=True)

    def __call__(self, residual: Field) -> Field:
        if self.factors is None:
            return self.screened.apply(residual)
        solve = self.factors.solve_transposed if self.is_transposed else self.factors.solve
        sources, places = np.arange(residual.shape[-1]), self.places.array
        sources[places] = len(sources) + np.arange(len(places))
        low = take(residual, places)
        parts = self.screened.apply(residual), solve(low.reshape(-1, 1)).reshape(low.shape)
        return take(jnp.concatenate(parts, -1), sources)
