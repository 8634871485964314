"""Solving without the matrix."""

from functools import partial

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Float, Num

from jaxtreams._couplings import Coupling
from jaxtreams._execution import is_staging, jnp, kernel, lax
from jaxtreams._foundation.checks import require
from jaxtreams._foundation.limits import require_machine_memory
from jaxtreams._foundation.progress import progress_bar
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import is_traced
from jaxtreams._particles import Response
from jaxtreams._solvers.gmres import Gmres, gmres
from jaxtreams._solvers.iteration import Iteration
from jaxtreams._solvers.solver import Columns, Inverse, Outcome, Product, Solver


def _balance(response: Response, coupling: Coupling) -> Float[Array, "modes 1"]:
    """The smallest row scale of each degree. Those of single particles would let one with no
    contrast swamp the norm of the residual."""
    degrees = coupling.degrees()
    scales = jnp.full((degrees.max() + 1, 1), np.inf).at[degrees].min(response.row_scales())
    return take(jnp.where(scales > 1e70, 1, scales), degrees, 0)


@kernel
def _strengths(response: Response, coupling: Coupling) -> Float[Array, " lmax"]:
    degrees, squares = coupling.degrees(), response.row_squares()
    return jnp.sqrt(jnp.zeros(degrees.max() + 1).at[degrees].max(squares))[1:]


def strengths_of(response: Response, coupling: Coupling) -> Float[Array, " lmax"]:
    """The largest |T| of each of the coupling's degrees from 1, without a derivative."""
    return _strengths(*lax.stop_gradient((response, coupling)))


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

    def _preconditioned(
        self, response: Response, coupling: Coupling, guess: Product, transposed: Product
    ) -> tuple[Inverse, Inverse]:
        scales = _balance(response, coupling)
        return partial(self._invert, scales, guess), partial(self._invert, 1 / scales, transposed)

    def inverses(self, response: Response, coupling: Coupling) -> tuple[Inverse, Inverse]:
        guess = self.preconditioner or (lambda x: x)

        def transposed(x: Columns) -> Columns:
            return jax.linear_transpose(guess, x)(x)[0]

        return self._preconditioned(response, coupling, guess, transposed)

    def _require_room(self, modes: int, columns: int) -> None:
        vectors = min(self.restart, self.maxiter) + 8
        require_machine_memory(
            16 * vectors * modes * columns,
            f"the iterative solve of {modes} modes for {columns} illuminations",
            "lower maxiter below 60, or solve for fewer at once",
        )

    def _converged(self, outcome: Outcome) -> Outcome:
        reached = ""
        if outcome.residual is not None and not is_traced(outcome.residual):
            reached = f" (its residual is {np.max(np.asarray(outcome.residual)):.2g})"
        # A failed solve is NaN already.
        require(
            jnp.isfinite(outcome.amplitudes).all(),
            f"the iterative solve did not reach rtol in {self.maxiter} steps{reached}: raise "
            "maxiter, or use method='direct'",
        )
        return outcome

    def solve(
        self, response: Response, coupling: Coupling, incident: Num[Numeric, "modes columns"]
    ) -> Outcome:
        self._require_room(*incident.shape)
        return self._converged(super().solve(response, coupling, incident))

    def solve_with_progress(
        self,
        response: Response,
        coupling: Coupling,
        incident: Num[Numeric, "modes columns"],
        progress: bool | None = None,
    ) -> Outcome:
        """`solve`, with a bar on a plain call: see `progress_bar`. Python then drives the steps."""
        if is_traced(self, response, coupling, incident) or is_staging():
            return self.solve(response, coupling, incident)
        self._require_room(*incident.shape)
        system = _Balanced(self, response, coupling, *_scaled(response, coupling, incident))
        layout, shown = "{desc}: {n} iterations [{elapsed}{postfix}]", 0

        def show(steps: int, residual: float) -> None:
            nonlocal shown
            bar.set_postfix_str(f"residual {residual:.1e}", refresh=False)
            bar.update(steps - shown)
            shown = steps

        with progress_bar(progress, desc="solve", bar_format=layout, delay=2) as bar:
            return self._converged(system.watched(show))


class _Balanced(Iteration):
    solver: Iterative
    response: Response
    coupling: Coupling
    scales: Float[Array, "modes 1"]
    b: Columns

    def solution(self, y: Columns) -> Columns:
        return (self.solver.preconditioner or (lambda x: x))(y / self.scales)

    def method(self) -> Gmres:
        def balanced(y: Columns) -> Columns:
            p = self.solution(y)
            return self.scales * (p - self.response @ self.coupling.apply(p))

        rtol = jnp.asarray(self.solver.rtol)
        return Gmres(balanced, self.scales * self.b, rtol, self.solver.maxiter, self.solver.restart)


@kernel
def _scaled(response: Response, coupling: Coupling, incident: Array) -> tuple[Array, Array]:
    return _balance(response, coupling), response @ incident
