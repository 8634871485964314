"""The seam for solvers, and the implicit derivative that they share."""

import abc
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
from jax import Array
from jaxtyping import Complex, Float, Int, Num

from jaxtreams._couplings import Coupling
from jaxtreams._execution import kernel, lax
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric
from jaxtreams._particles import Response

Columns: TypeAlias = Complex[Array, "modes columns"]
Product: TypeAlias = Callable[[Columns], Columns]
"""A matrix, as its product with columns."""


class Outcome(NamedTuple):
    """The solution of a linear system. A column that has not converged is NaN."""

    amplitudes: Columns
    iterations: Int[Array, ""] | None = None
    residual: Float[Array, " columns"] | None = None
    """The true one, relative to the right-hand side. A direct solver gives neither."""


Inverse: TypeAlias = Callable[[Product, Columns], Outcome]
"""From a matrix A and the columns b to A⁻¹b."""


def solve_implicitly(
    inverses: tuple[Inverse, Inverse],
    response: Response,
    coupling: Coupling,
    incident: Num[Array, "modes columns"],
) -> Outcome:
    """p = A⁻¹Ta for A = 1 − TC, by the inverses of A and of Aᵀ.

    From Ap = Ta follows dp = A⁻¹(d(Ta) − dA·p). So the inverses are never differentiated: a
    gradient costs one solve with Aᵀ, and keeps nothing of the iterations.
    """

    def with_report(inverse: Inverse) -> Callable[[Product, Columns], tuple[Columns, tuple]]:
        def run(product: Product, b: Columns) -> tuple[Columns, tuple]:
            outcome = inverse(product, b)
            return outcome.amplitudes, outcome[1:]

        return run

    amplitudes, report = lax.custom_linear_solve(
        lambda p: p - response @ coupling.apply(p),
        response @ incident,
        with_report(inverses[0]),
        with_report(inverses[1]),
        has_aux=True,
    )
    return Outcome(amplitudes, *report)


class Solver(Module):
    """A way to solve (1 − TC)p = Ta for any response and any coupling, as a pytree.

    A subclass gives `inverses`, and inherits all derivatives.
    """

    @abc.abstractmethod
    def inverses(self, response: Response, coupling: Coupling) -> tuple[Inverse, Inverse]:
        """The inverses of 1 − TC and of its transpose. The arguments carry no derivative."""

    def solve(
        self, response: Response, coupling: Coupling, incident: Num[Numeric, "modes columns"]
    ) -> Outcome:
        """The outgoing amplitudes p for each column a of `incident`."""
        return _solve(self, response, coupling, incident)


@kernel
def _solve(
    solver: Solver, response: Response, coupling: Coupling, incident: Num[Array, "modes columns"]
) -> Outcome:
    solver, fixed, given = lax.stop_gradient((solver, response, coupling))
    prepared = given.prepared()
    forward, backward = solver.inverses(fixed, prepared)
    if prepared is given:
        return solve_implicitly((forward, backward), response, coupling, incident)

    def product(p: Columns) -> Columns:
        return p - fixed @ prepared.apply(p)

    def transposed(p: Columns) -> Columns:
        return jax.linear_transpose(product, p)(p)[0]

    inverses = (lambda _, b: forward(product, b)), (lambda _, b: backward(transposed, b))
    return solve_implicitly(inverses, response, coupling, incident)
