"""The equation of scatterers on sites, in the modes that each site keeps."""

from functools import partial
from typing import NamedTuple

import equinox as eqx

from jaxtreams._couplings import BetweenSites, Coupling
from jaxtreams._particles import Response
from jaxtreams._solvers.gmres import Gmres, run
from jaxtreams._solvers.iteration import Iteration
from jaxtreams._solvers.site_blocks import SiteResponse
from jaxtreams._solvers.solver import Columns, Inverse, Solver
from jaxtreams._solvers.sparsified import Sparsified
from jaxtreams._solvers.swept import Swept
from jaxtreams._solvers.tiles import Tiles


class Steps(NamedTuple):
    """The static limits of the iteration."""

    residual: float
    most: int
    restart: int


class OnGrid(Solver):
    """GMRES for a `SiteResponse` and a coupling `BetweenSites`. Their own transposes are quicker
    than those that JAX would make."""

    preconditioner: Sparsified | Swept | Tiles | None
    steps: Steps = eqx.field(static=True)

    def iteration(
        self, response: Response, coupling: Coupling, b: Columns, transposed: bool = False
    ) -> Iteration:
        """For 1 − TC, or for its transpose, with the right-hand side `b`."""
        assert isinstance(response, SiteResponse) and isinstance(coupling, BetweenSites)
        return _OnGrid(self, response, coupling, b, transposed)

    def inverses(self, response: Response, coupling: Coupling) -> tuple[Inverse, Inverse]:
        return (
            lambda _, b: run(self.iteration(response, coupling, b).method()),
            lambda _, b: run(self.iteration(response, coupling, b, True).method()),
        )


class _OnGrid(Iteration):
    solver: OnGrid
    blocks: SiteResponse
    coupling: BetweenSites
    b: Columns
    transposed: bool = eqx.field(static=True)

    def method(self) -> Gmres:
        blocks, coupling, rough = self.blocks, self.coupling, self.solver.preconditioner

        def product(x: Columns) -> Columns:
            if self.transposed:
                return x - coupling.apply_transposed(blocks.apply(x, True))
            return x - blocks.apply(coupling.apply(x))

        guess = rough and partial(rough, blocks, transposed=self.transposed)
        return Gmres(product, self.b, *self.solver.steps, guess)
