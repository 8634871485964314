"""The integral equation E − k0² G P = E_incident on Fourier orders, and its solution."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import Factors
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._fourier.box import Box
from jaxtreams._fourier.contrast import Contrast
from jaxtreams._fourier.green import Green, Slab, by_slab
from jaxtreams._fourier.isolation import IsolatedGreen
from jaxtreams._solvers.gmres import gmres

Field = Complex[Array, "3 v q"]
"""By Cartesian component, vertical function of all slabs, and order."""

DAMPING = 0.1
"""The loss of the mean medium, over its contrast. The pattern does not have its sharp modes."""


class Iteration(NamedTuple):
    """The static settings of a solve."""

    low: Labels
    """The orders (n, 2) that the preconditioner solves exactly. They hold the resonances."""
    residual: float
    steps: int
    restart: int


class Solved(NamedTuple):
    field: Field
    """F; NaN if the iteration has failed."""
    polarisation: Field
    """P/ε₀."""
    iterations: Int[Array, ""]
    residual: Float[Array, ""]


def _block_diagonal(blocks: list[Array], rows: int, columns: int) -> Array:
    """Along the axes `rows` and `columns`."""
    sizes, padded = [x.shape[columns] for x in blocks], []
    for i, block in enumerate(blocks):
        widths = [(0, 0)] * block.ndim
        widths[columns] = sum(sizes[:i]), sum(sizes[i + 1 :])
        padded.append(jnp.pad(block, widths))
    return jnp.concatenate(padded, rows)


class Medium(NamedTuple):
    """The slabs and their materials."""

    box: Box
    slabs: tuple[Slab, ...]
    contrasts: tuple[tuple[Contrast, ...], ...]
    """For each slab, that of its volume, and then those of sheets on its faces."""

    def apply(self, field: Field) -> Complex[Array, "2 3 v q"]:
        """E − F and P/ε₀."""
        pairs = zip(self.contrasts, by_slab(self.slabs, field), strict=True)
        parts = [sum(x.apply(self.box, rows) for x in own) for own, rows in pairs]
        return jnp.concatenate(parts, 2)  # pyright: ignore[reportArgumentType]


class Preconditioner(NamedTuple):
    """The lowest orders are solved with each other, and each other one in the mean medium."""

    screened: Green
    factors: Factors | None

    @classmethod
    def of(cls, medium: Medium, green: Green, low: Labels) -> "Preconditioner":
        volumes = [
            (x[0], slab.degrees) for x, slab in zip(medium.contrasts, medium.slabs, strict=True)
        ]
        mean = _block_diagonal([x.mean(degrees) for x, degrees in volumes], 0, 1)
        screened = green.screened(mean + 1j * DAMPING * abs(mean) * np.eye(len(mean)))
        if not len(low):
            return cls(screened, None)
        differences, count = low.array[:, None] - low.array, len(low)
        blocks = [x.between(medium.box, differences, degrees) for x, degrees in volumes]
        local, emitted = _block_diagonal(blocks, 2, 5).reshape(2, 3 * len(mean), count, -1)
        returned = green.at(medium.box.places(low.array)).matrices() @ emitted.swapaxes(0, 1)
        matrix = (local - returned.swapaxes(0, 1)).reshape(local.shape[-1], -1)
        return cls(screened, Factors.of(matrix + jnp.eye(len(matrix))))

    def apply(self, places: np.ndarray, transposed: bool, residual: Field) -> Field:
        """`screened` must be transposed already."""
        result = self.screened.apply(residual)
        if self.factors is None:
            return result
        low = take(residual, places)
        solve = self.factors.solve_transposed if transposed else self.factors.solve
        both = jnp.concatenate([result, solve(low.reshape(-1, 1)).reshape(low.shape)], -1)
        sources = np.arange(residual.shape[-1])
        sources[places] = len(sources) + np.arange(len(places))
        return take(both, sources)


class Equation(NamedTuple):
    medium: Medium
    green: Green | IsolatedGreen
    preconditioner: Preconditioner

    @classmethod
    def of(
        cls, medium: Medium, green: Green | IsolatedGreen, diagonal: Green, low: Labels
    ) -> "Equation":
        """`diagonal` is `green`, or a likeness of it that joins no two orders."""
        return cls(medium, green, Preconditioner.of(*lax.stop_gradient((medium, diagonal)), low))

    def product(self, field: Field) -> Field:
        added, polarisation = self.medium.apply(field)
        return field + added - self.green.apply(polarisation)

    def solve(
        self, incident: Field, iteration: Iteration, added: Callable[[Field], Field] | None = None
    ) -> Solved:
        """A derivative costs one more solve. `added` is a further term of the operator."""
        places = self.medium.box.places(iteration.low.array)

        def inverse(transposed: bool, product: Callable, b: Field) -> tuple[Field, tuple]:
            own = self.preconditioner
            own = own._replace(screened=own.screened.transposed()) if transposed else own

            def guess(column: Array) -> Field:
                return own.apply(places, transposed, column.reshape(b.shape))

            def step(column: Array) -> Array:
                return product(guess(column)).reshape(-1, 1)

            column, steps, left = gmres(step, b.reshape(-1, 1), *iteration[1:])
            return guess(column), (steps, jnp.asarray(left)[0])

        product = self.product if added is None else lambda x: self.product(x) + added(x)
        field, report = lax.custom_linear_solve(
            product, incident, partial(inverse, False), partial(inverse, True), has_aux=True
        )
        return Solved(field, self.medium.apply(field)[1], *report)
