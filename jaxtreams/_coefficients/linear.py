"""Dense solves that keep their factorisation, for further right-hand sides and for gradients."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxtreams._foundation.arithmetic import once


class Factors(NamedTuple):
    """The LU factors of a matrix. They carry no derivative."""

    lu: Array
    permutation: Array

    @classmethod
    def of(cls, matrix: Array) -> "Factors":
        """Factorise `matrix`."""
        lu, _, permutation = lax.linalg.lu(lax.stop_gradient(matrix))
        return cls(lu, permutation)

    def _triangles(self, b: Array, transpose: bool) -> Array:
        for lower in (not transpose, transpose):
            b = lax.linalg.triangular_solve(
                self.lu, b, left_side=True, lower=lower, unit_diagonal=lower, transpose_a=transpose
            )
        return b

    def solve(self, b: Array) -> Array:
        """A⁻¹ b for the columns `b`."""
        return self._triangles(once(b).at[self.permutation].get(mode="promise_in_bounds"), False)

    def solve_transposed(self, b: Array) -> Array:
        """A⁻ᵀ b for the columns `b`."""
        return (
            self._triangles(b, True).at[jnp.argsort(self.permutation)].get(mode="promise_in_bounds")
        )

    def invert(self, apply: Callable[[Array], Array], b: Array) -> Array:
        """A⁻¹ b, with the derivatives of `apply`, which multiplies by the same matrix."""
        return lax.custom_linear_solve(
            apply, b, lambda _, x: self.solve(x), lambda _, x: self.solve_transposed(x)
        )


def solve(matrix: Array, b: Array) -> Array:
    """matrix⁻¹ b for the columns `b`."""
    return Factors.of(matrix).invert(lambda x: matrix @ x, b)
