"""The Fourier orders of a cell, and the grid on which they are multiplied."""

import math
from typing import NamedTuple, cast

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric
from jaxtreams.lattice._inner import determinant, dual


@static_but("cell")
class Box(NamedTuple):
    """The orders (i, j) with |i| ≤ `half`[0] and |j| ≤ `half`[1]."""

    cell: Float[Numeric, "2 2"]
    half: tuple[int, int]

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * self.half[0] + 1, 2 * self.half[1] + 1

    @property
    def grid(self) -> tuple[int, int]:
        """It holds the differences of all orders, so that a product has no aliases."""
        first, second = (cast(int, scipy.fft.next_fast_len(4 * x + 1)) for x in self.half)
        return first, second

    @property
    def area(self) -> Float[Numeric, ""]:
        return abs(determinant(self.cell))

    @property
    def reciprocal(self) -> Float[Numeric, "2 2"]:
        return 2 * np.pi * dual(self.cell)

    def orders(self) -> Int[np.ndarray, "q 2"]:
        return np.indices(self.shape).reshape(2, -1).T - self.half

    def fading(self) -> Float[np.ndarray, " q"]:
        """Factors on the `orders`. A sharp end of a spectrum that does not decay would ring."""
        return np.exp(-8 * np.linalg.norm(self.orders() / np.array(self.half), axis=1) ** 8)

    def places(self, orders: Int[np.ndarray, "n 2"]) -> Int[np.ndarray, " n"]:
        """Of these among `orders()`."""
        return np.asarray(np.ravel_multi_index(tuple((orders + self.half).T), self.shape))

    def harmonics(self) -> tuple[Int[np.ndarray, " x"], Int[np.ndarray, " y"]]:
        """The orders of the grid along each axis, as the FFT lists them."""
        first, second = ((np.arange(n) + n // 2) % n - n // 2 for n in self.grid)
        return first, second

    def grid_vectors(self) -> Float[Array, "2 x y"]:
        """The wave vectors of the `harmonics`."""
        (i, j), reciprocal = self.harmonics(), jnp.asarray(self.reciprocal)[..., None, None]
        return reciprocal[0] * i[:, None] + reciprocal[1] * j

    def sampled(self, coefficients: Complex[Array, "*batch x y"]) -> Complex[Array, "*batch x y"]:
        """A function on the grid, from its coefficients at the `harmonics`."""
        # The highest order of an even grid has no opposite, and would break mirror symmetries.
        first, second = (2 * abs(x) < len(x) for x in self.harmonics())
        return jnp.fft.ifft2(coefficients * (np.outer(first, second) * math.prod(self.grid)))

    def analysed(self, values: Complex[Array, "*batch x y"]) -> Complex[Array, "*batch x y"]:
        """The inverse of `sampled`."""
        return jnp.fft.fft2(values) * (1 / math.prod(self.grid))

    def to_grid(
        self, field: Complex[Array, "*batch q"], components: slice = slice(None)
    ) -> Complex[Array, "*batch x y"]:
        """But for a factor at each point, which `to_orders` takes off again."""
        field = field.reshape(*field.shape[:-1], *self.shape)
        return jnp.fft.ifft(jnp.fft.ifft(field, self.grid[0], -2), self.grid[1], -1)

    def to_orders(
        self, values: Complex[Array, "*batch x y"], components: slice
    ) -> Complex[Array, "*batch q"]:
        """All components are transformed alike."""
        values = jnp.fft.fft(values, axis=-1)[..., : self.shape[1]]
        values = jnp.fft.fft(values, axis=-2)[..., : self.shape[0], :]
        return values.reshape(*values.shape[:-2], -1)


def summed_at(
    coefficients: Complex[Array, "fields m n"],
    orders: tuple[Inexact[Numeric, " m"], Inexact[Numeric, " n"]],
    phases: Inexact[Array, "points 2"],
) -> Complex[Array, "points fields"]:
    """Σ c exp(i·order·phase) over two axes, one after the other."""
    first, second = (jnp.exp(1j * phases[:, i, None] * orders[i]) for i in range(2))
    count, m, n = coefficients.shape
    rows = second @ coefficients.reshape(-1, n).T
    return (rows.reshape(-1, count, m) * first[:, None]).sum(-1)
