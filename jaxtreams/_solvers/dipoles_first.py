"""An iterative solve of a stored matrix, which solves for the strongest modes directly."""

import numpy as np

from jaxtreams._coefficients import Factors
from jaxtreams._couplings import Coupling
from jaxtreams._execution import jnp
from jaxtreams._foundation.tables import take
from jaxtreams._particles import Response
from jaxtreams._solvers.iterative import Iterative
from jaxtreams._solvers.solver import Columns, Inverse

_LARGEST_FACTORISED = 2500


class DipolesFirst(Iterative):
    """The dipoles carry most of the multiple scattering. The preconditioner is the inverse of
    1 − TC without the columns of the other modes in C, where the entries are at hand."""

    def inverses(self, response: Response, coupling: Coupling) -> tuple[Inverse, Inverse]:
        low = np.flatnonzero(coupling.degrees() == 0)
        if not coupling.is_stored or len(low) > min(_LARGEST_FACTORISED, coupling.size // 2):
            return super().inverses(response, coupling)
        columns = response @ take(coupling.dense(), low, 1)
        factors = Factors.of(jnp.eye(len(low)) - take(columns, low, 0))

        def guess(x: Columns) -> Columns:
            return x + columns @ factors.solve(take(x, low, 0))

        def transposed(x: Columns) -> Columns:
            return x.at[low].add(factors.solve_transposed((x.T @ columns).T))

        return self._preconditioned(response, coupling, guess, transposed)
