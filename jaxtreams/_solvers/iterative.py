"""Solving without the matrix."""

from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Num

from jaxtreams._couplings import Coupling
from jaxtreams._foundation.checks import require
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._particles import Response
from jaxtreams._solvers.gmres import gmres
from jaxtreams._solvers.solver import Columns, Inverse, Outcome, Product, Solver


def _balance(response: Response, coupling: Coupling) -> Float[Array, "modes 1"]:
    """The smallest row scale of each degree. Those of single particles would let one with no
    contrast swamp the norm of the residual."""
    degrees = coupling.degrees()
    scales = jax.ops.segment_min(response.row_scales(), degrees, int(degrees.max()) + 1)
    return take(jnp.where(scales > 1e70, 1, scales), degrees, 0)


class Iterative(Solver):
    """GMRES on the system balanced by degree, for each column by itself.

    A solve that misses `rtol` is an error, or NaN if it is traced; so is an adjoint one.
    """

    rtol: RealLike = 1e-10
    """The relative residual of the balanced system; the preconditioner does not enter it."""
    maxiter: int = eqx.field(default=600, static=True)
    restart: int = eqx.field(default=60, static=True)
    """The memory is that of this many solutions."""
    preconditioner: Product | None = None
    """An approximation to (1 − TC)⁻¹: a callable pytree, such as a `jax.tree_util.Partial`.
    It must be linear, in operations that JAX can transpose."""

    def _invert(
        self, scales: Float[Array, "modes 1"], guess: Product, product: Product, b: Columns
    ) -> Outcome:
        def balanced(y: Columns) -> Columns:
            return scales * product(guess(y / scales))

        outcome = gmres(balanced, scales * b, jnp.asarray(self.rtol), self.maxiter, self.restart)
        return outcome._replace(amplitudes=guess(outcome.amplitudes / scales))

    def inverses(self, response: Response, coupling: Coupling) -> tuple[Inverse, Inverse]:
        scales, guess = _balance(response, coupling), self.preconditioner or (lambda x: x)

        def transposed(x: Columns) -> Columns:
            return jax.linear_transpose(guess, x)(x)[0]

        return partial(self._invert, scales, guess), partial(self._invert, 1 / scales, transposed)

    def solve(
        self, response: Response, coupling: Coupling, incident: Num[Numeric, "modes columns"]
    ) -> Outcome:
        outcome = super().solve(response, coupling, incident)
        # A failed solve is NaN already.
        require(
            jnp.isfinite(outcome.amplitudes),
            f"the iterative solve did not reach rtol in {self.maxiter} steps: raise maxiter, "
            "or use method='direct'",
        )
        return outcome
