"""The equation of scatterers on a grid, in the modes that each site keeps."""

from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
from jax import Array

from jaxtreams._couplings import Toeplitz
from jaxtreams._execution import kernel
from jaxtreams._foundation.progress import Bar
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.values import is_traced
from jaxtreams._solvers.gmres import Gmres, State, run
from jaxtreams._solvers.site_blocks import SiteBlocks
from jaxtreams._solvers.solver import Columns, Outcome
from jaxtreams._solvers.sparsified import Sparsified


class Steps(NamedTuple):
    """The static limits of the iteration."""

    residual: float
    most: int
    restart: int


class OnGrid(Module):
    """1 − tC."""

    blocks: SiteBlocks
    coupling: Toeplitz
    sparsified: Sparsified | None
    steps: Steps = eqx.field(static=True)

    def method(self, b: Columns) -> Gmres:
        def product(x: Columns) -> Columns:
            return x - self.blocks.apply(self.coupling.apply(x))

        def guess(x: Columns) -> Columns:
            assert self.sparsified is not None
            return x + self.blocks.apply(self.sparsified(x))

        return Gmres(product, b, *self.steps, self.sparsified and guess)

    def solve(self, b: Columns) -> Outcome:
        return run(self.method(b))

    def solve_with_progress(self, b: Columns, bar: Bar) -> Outcome:
        """`solve`. On a plain call Python drives the steps, and shows them beside the `bar`."""
        if is_traced(self, b) or is_traced(state := _start(self, b)):
            return _solve(self, b)
        unfinished = True
        while unfinished:
            state, residual, unfinished = _stepped(self, b, state)
            bar.set_postfix_str(f"iteration {state.steps}, residual {residual:.1e}", refresh=False)
            bar.update(0)
        return _ended(self, b, state)

    def solve_transposed(self, b: Columns) -> Outcome:
        def product(x: Columns) -> Columns:
            return x - self.coupling.apply_transposed(self.blocks.apply(x, True))

        def guess(x: Columns) -> Columns:
            assert self.sparsified is not None
            return x + jax.vjp(self.sparsified, x)[1](self.blocks.apply(x, True))[0]

        return run(Gmres(product, b, *self.steps, self.sparsified and guess))


_solve = kernel(OnGrid.solve)


@kernel
def _start(system: OnGrid, b: Columns) -> State:
    return system.method(b).start()


@partial(kernel, donate_argnums=2)
def _stepped(system: OnGrid, b: Columns, state: State) -> tuple[State, Array, Array]:
    return system.method(b).reported(state)


@kernel
def _ended(system: OnGrid, b: Columns, state: State) -> Outcome:
    return system.method(b).outcome(state)
