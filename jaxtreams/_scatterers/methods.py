"""Which solver and which coupling serve one illumination of a cluster."""

from typing import NamedTuple

from jax import Array
from jaxtyping import Complex, Float, Int, Num

from jaxtreams._couplings import (
    Coupling,
    FastFreeSpace,
    FreeSpace,
    fast_free_space,
    may_be_quicker,
    quickest_free_space,
)
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._fast_sums import Plan
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_integer, as_scalar, is_traced, require_static
from jaxtreams._particles import Response
from jaxtreams._solvers import Direct, Iterative, Outcome, cloud_preconditioner, strengths_of

_LARGEST_DIRECT = 3000
"""Up to this number of modes, "auto" factorises the matrix."""
_RESTART = 60
_LONG = 20_000
"""From this number of modes, a solve may last long enough for a progress bar."""


class Report(NamedTuple):
    """How a solve went."""

    iterations: Int[Array, "..."]
    """0 for the direct method."""
    residual: Float[Array, "..."]
    """The true one, relative to the right-hand side; the largest of several illuminations."""


def _coupling(
    response: Response, pairs: FreeSpace, method: str | Plan, rtol: Numeric
) -> FreeSpace | FastFreeSpace:
    if method == "iterative" or (
        method == "auto" and (is_traced(rtol) or not may_be_quicker(pairs.basis))
    ):
        return pairs
    basis, poltype, strengths = pairs.basis, pairs.poltype, strengths_of(response, pairs)
    if isinstance(method, Plan):
        message = f"the plan is for rtol={method.tolerance:g}: pass that too, or make a finer plan"
        ks = guard(pairs.ks, rtol >= method.tolerance, message)
        return fast_free_space(basis, ks, poltype, method, strengths, rtol)
    require_static(rtol, "rtol of the fast method")
    make = fast_free_space if method == "fast" else quickest_free_space
    return make(basis, pairs.ks, poltype, float(rtol), strengths)


class Options(NamedTuple):
    """The arguments of `Interaction.scatter`."""

    method: str | Plan
    rtol: ArrayLike
    maxiter: IntegersLike
    progress: bool | None


class Scatter:
    """One solve, when it is called with the incident amplitudes. It remembers how that went."""

    def __init__(self, response: Response, pairs: FreeSpace, options: Options) -> None:
        method = options.method
        if not isinstance(method, Plan) and method not in ("auto", "direct", "iterative", "fast"):
            raise ValueError(
                f"method must be 'auto', 'direct', 'iterative', 'fast' or a plan, got {method!r}"
            )
        self._response, self._pairs, self._options = response, pairs, options
        self._solved: tuple[Array, FreeSpace | FastFreeSpace, Outcome] | None = None

    def __call__(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        a, (method, rtol, maxiter, progress) = incident.astype(complex), self._options
        if method == "direct" or (method == "auto" and len(a) <= _LARGEST_DIRECT):
            self._solved = a, self._pairs, Direct().solve(self._response, self._pairs, a)
            return self._solved[2].amplitudes
        rtol, steps = as_scalar(rtol, "rtol", real=True), as_integer(maxiter, "maxiter", minimum=1)
        coupling, restart = (
            _coupling(self._response, self._pairs, method, rtol),
            min(steps, _RESTART),
        )
        guess = cloud_preconditioner(self._response, coupling)
        solver = Iterative(rtol, -(-steps // restart) * restart, restart, guess)
        if progress or (progress is None and len(a) >= _LONG):
            outcome = solver.solve_with_progress(self._response, coupling, a, progress)
        else:
            outcome = solver.solve(self._response, coupling, a)
        self._solved = a, coupling, outcome
        return outcome.amplitudes

    def far(self) -> Complex[Array, "modes columns"] | None:
        """The regular translations of the solution, where the coupling has a quick way to them."""
        if self._solved is None or not isinstance(coupling := self._solved[1], FastFreeSpace):
            return None
        return coupling.regular(self._solved[2].amplitudes)

    def report(self) -> Report:
        """It is 0 if nothing had to be solved. A direct solve takes one product for it."""
        if self._solved is None:
            return Report(jnp.zeros((), int), jnp.zeros(()))
        a, coupling, (p, iterations, residual) = self._solved
        if iterations is None or residual is None:
            return _measured(*lax.stop_gradient((self._response, coupling, a, p)))
        return Report(iterations, lax.stop_gradient(residual).max())


@kernel
def _measured(response: Response, coupling: Coupling, a: Array, p: Array) -> Report:
    parts = response @ (a + coupling.apply(p)) - p, response @ a
    left, right = (jnp.linalg.norm(response.row_scales() * part, axis=0) for part in parts)
    return Report(jnp.zeros((), int), (left / jnp.where(right == 0, 1, right)).max())
