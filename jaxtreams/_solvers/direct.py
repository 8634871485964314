"""Solving by LU factors, for one illumination or for all that may follow."""

from typing import NamedTuple

from jax import Array
from jaxtyping import Complex, Float, Num

from jaxtreams._coefficients import Factors
from jaxtreams._couplings import Coupling, Tabulated
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._particles import Dense, Reach, Response
from jaxtreams._solvers.solver import Inverse, Outcome, Solver, solve_implicitly


class _Factorised(NamedTuple):
    """1 − TC, with its rows scaled so that they are pivoted as if it were balanced."""

    scales: Float[Array, "*batch modes 1"]
    factors: Factors

    @classmethod
    def of(cls, response: Response, coupling: Coupling) -> "_Factorised":
        scales, identity = response.row_scales(), jnp.eye(coupling.size)
        return cls(scales, Factors.of(scales * (identity - response @ coupling.dense())))

    def inverses(self) -> tuple[Inverse, Inverse]:
        return (
            lambda _, b: Outcome(self.factors.solve(self.scales * b)),
            lambda _, b: Outcome(self.scales * self.factors.solve_transposed(b)),
        )


class Direct(Solver):
    """LU. Derivatives reuse the factors, and only `apply` the coupling."""

    def inverses(self, response: Response, coupling: Coupling) -> tuple[Inverse, Inverse]:
        return _Factorised.of(response, coupling).inverses()


class Solved(Response):
    """(1 − TC)⁻¹T, as its factors: a product with it costs only the columns that are asked for.

    This is eq. (19) of Beutel et al., CPC 297, 109076 (2024).
    """

    response: Response
    coupling: Tabulated
    factorised: _Factorised
    reach: Reach

    @staticmethod
    def of(response: Response, coupling: Coupling) -> "Solved":
        """The coupled particles as one response."""
        return _solved(response, Tabulated(coupling.dense()))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coupling.entries.shape

    def apply(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        inverses = self.factorised.inverses()
        return solve_implicitly(inverses, self.response, self.coupling, incident).amplitudes


@kernel
def _solved(response: Response, coupling: Tabulated) -> Solved:
    if isinstance(response, Solved):
        response = Dense(entries=response.dense(), reach=response.reach)
    factorised = _Factorised.of(*lax.stop_gradient((response, coupling)))
    return Solved(response=response, coupling=coupling, factorised=factorised, reach=response.reach)
