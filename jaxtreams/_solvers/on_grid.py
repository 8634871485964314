"""The equation of scatterers on sites, in the modes that each site keeps."""

import abc
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import equinox as eqx

from jaxtreams._couplings import BetweenSites, Coupling
from jaxtreams._foundation.pytrees import Module
from jaxtreams._particles import Response
from jaxtreams._solvers.gmres import Gmres, run
from jaxtreams._solvers.iteration import Iteration
from jaxtreams._solvers.site_blocks import SiteResponse
from jaxtreams._solvers.solver import Columns, Inverse, Solver

Kernel = TypeVar("Kernel")
Places = TypeVar("Places")


class Preconditioner(Module, Generic[Kernel, Places]):
    """An approximation to (1 − tC)⁻¹, in the strongest modes of each site."""

    @classmethod
    @abc.abstractmethod
    def of(cls, kernel: Kernel, blocks: SiteResponse, count: int) -> "Preconditioner":
        """For the responses `blocks`, in `count` of their modes."""

    @staticmethod
    @abc.abstractmethod
    def bytes(sites: Places, modes: int, devices: int) -> float:
        """What each device holds of it, with this many modes on each site."""

    @abc.abstractmethod
    def __call__(self, blocks: SiteResponse, b: Columns, transposed: bool = False) -> Columns:
        """What the sites radiate, if they radiate `b` by themselves and answer each other."""


class Steps(NamedTuple):
    """The static limits of the iteration."""

    residual: float
    most: int
    restart: int


class OnGrid(Solver):
    """GMRES for a `SiteResponse` and a coupling `BetweenSites`. Their own transposes are quicker
    than those that JAX would make."""

    preconditioner: Preconditioner | None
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
