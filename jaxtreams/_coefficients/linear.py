"""Dense solves that keep their factorisation, for further right-hand sides and for gradients."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from jax import Array
from jaxtyping import Inexact, Int

from jaxtreams._coefficients.lapack_batches import in_narrow_blocks, one_at_a_time
from jaxtreams._execution import METER, jnp, lax
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.width import by_platform


@one_at_a_time
def _factorised(matrix: Inexact[Array, "n n"]) -> tuple[Inexact[Array, "n n"], Int[Array, " n"]]:
    lu, pivots, _ = lax.linalg.lu(matrix)
    return lu, pivots


def _triangles(
    transpose: bool,
    lu: Inexact[Array, "n n"],
    rows: Int[Array, " n"],
    b: Inexact[Array, "n columns"],
) -> Inexact[Array, "n columns"]:
    def both(b: Array) -> Array:
        for lower in (not transpose, transpose):
            b = lax.linalg.triangular_solve(
                lu, b, left_side=True, lower=lower, unit_diagonal=lower, transpose_a=transpose
            )
        return b

    def permuted(x: Array) -> Array:
        return x.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)

    return permuted(in_narrow_blocks(both, b)) if transpose else in_narrow_blocks(both, permuted(b))


def _permutation(pivots: Int[Array, " n"]) -> Int[Array, " n"]:
    """The rows in the order that the swaps leave them in; one kernel, where JAX's loop has six."""

    def swap(rows: Array, pair: tuple[Array, Array]) -> tuple[Array, None]:
        return jnp.where((rows == pair[0]) | (rows == pair[1]), sum(pair) - rows, rows), None

    rows = jnp.arange(len(pivots), dtype=pivots.dtype)
    return lax.scan(swap, rows, (rows, pivots), reverse=True)[0]


_substitute, _substitute_transposed = (one_at_a_time(partial(_triangles, t)) for t in (False, True))


class Factors(NamedTuple):
    """The LU factors of a matrix. They carry no derivative."""

    lu: Inexact[Array, "*batch n n"]
    permutation: Int[Array, "*batch n"]

    @classmethod
    def of(cls, matrix: Inexact[Array, "n n"]) -> "Factors":
        """Factorise `matrix`."""
        if METER.on_host:
            return cls(*lax.linalg.lu(matrix)[::2])
        lu, pivots = _factorised(lax.stop_gradient(matrix))
        at_once = partial(lax.linalg.lu_pivots_to_permutation, permutation_size=len(pivots))
        return cls(lu, by_platform(pivots, narrow=_permutation, wide=at_once))

    def solve(self, b: Inexact[Array, "n columns"]) -> Inexact[Array, "n columns"]:
        """A⁻¹ b for the columns `b`."""
        return _substitute(self.lu, self.permutation, once(b))

    def solve_transposed(self, b: Inexact[Array, "n columns"]) -> Inexact[Array, "n columns"]:
        """A⁻ᵀ b for the columns `b`."""
        return _substitute_transposed(self.lu, jnp.argsort(self.permutation), b)

    def invert(
        self, apply: Callable[[Array], Array], b: Inexact[Array, "n columns"]
    ) -> Inexact[Array, "n columns"]:
        """A⁻¹ b, with the derivatives of `apply`, which multiplies by the same matrix."""
        return lax.custom_linear_solve(
            apply, b, lambda _, x: self.solve(x), lambda _, x: self.solve_transposed(x)
        )


def solve(
    matrix: Inexact[Array, "n n"], b: Inexact[Array, "n columns"]
) -> Inexact[Array, "n columns"]:
    """matrix⁻¹ b for the columns `b`."""
    return Factors.of(matrix).invert(lambda x: matrix @ x, b)
