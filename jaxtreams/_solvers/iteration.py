"""GMRES whose steps Python drives, so that a plain call can show its progress."""

import abc
from collections.abc import Callable
from functools import partial

from jax import Array

from jaxtreams._execution import kernel
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.values import is_traced
from jaxtreams._solvers.gmres import Gmres, State, run
from jaxtreams._solvers.solver import Columns, Outcome


class Iteration(Module):
    """All that a step needs, as a pytree."""

    @abc.abstractmethod
    def method(self) -> Gmres:
        """The iteration on the system as it is scaled and preconditioned."""

    def solution(self, y: Columns) -> Columns:
        """From the unknowns of `method` to those of the system."""
        return y

    def watched(self, show: Callable[[int, float], None]) -> Outcome:
        """Solve, and call `show(steps, residual)` after each step unless the values are traced."""
        if is_traced(self) or is_traced(state := _start(self)):
            return _ended(self, None)
        unfinished = True
        while unfinished:
            state, residual, unfinished = _stepped(self, state)
            show(int(state.steps), float(residual))
        return _ended(self, state)


@kernel
def _start(iteration: Iteration) -> State:
    return iteration.method().start()


@partial(kernel, donate_argnums=1)
def _stepped(iteration: Iteration, state: State) -> tuple[State, Array, Array]:
    return iteration.method().reported(state)


@kernel
def _ended(iteration: Iteration, state: State | None) -> Outcome:
    """Without a last `state`, all steps are taken here."""
    outcome = run(iteration.method()) if state is None else iteration.method().outcome(state)
    return outcome._replace(amplitudes=iteration.solution(outcome.amplitudes))
