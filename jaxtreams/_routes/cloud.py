"""Many round particles at any positions in one medium.

The fast product takes its sizes from the positions where they are known, so this solve is not one
compiled program.
"""

import math

from jax import Array

from jaxtreams._couplings import (
    Coupling,
    FreeSpace,
    fast_free_space,
    free_space_bytes,
    is_wasteful,
    quickest_free_space,
)
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.values import namespace
from jaxtreams._layered import Multipoles
from jaxtreams._objects import SphericalWaveBasis
from jaxtreams._particles import Response
from jaxtreams._resolution import Plan, Survey
from jaxtreams._results import Amplitudes, Lighting, modes_of
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._setup import Setup
from jaxtreams._solvers import Iterative, cloud_preconditioner, strengths_of

_FEWEST = 1000
"""With more particles than this, the fast product is quicker than that of all pairs."""
_MOST_STEPS, _RESTART = 2400, 60


@kernel
def _parts(setup: Setup, lighting: Lighting) -> tuple[Response, Array]:
    response = setup.groups[0].response(setup.stack, 0, lighting.plan.sizes[0])
    return response, lighting(*modes_of(setup, lighting.plan))


@kernel
def _arriving(coupling: Coupling, incident: Array, outgoing: Array) -> Array:
    return incident + coupling.apply(outgoing)


def _basis(setup: Setup, plan: Plan) -> SphericalWaveBasis:
    modes = modes_of(setup, plan)[0]
    assert isinstance(modes, Multipoles)
    xp = namespace(modes)
    positions = xp.column_stack([modes.xy, xp.broadcast_to(modes.heights[:, 0], modes.count)])
    return SphericalWaveBasis.default(modes.lmax, modes.count, positions)


def _tolerance(plan: Plan) -> float:
    return max(math.exp(-plan.decay - 1), 1e-12)


def _solve(setup: Setup, plan: Plan, lighting: Lighting, method: str) -> Amplitudes:
    (response, incident), basis = _parts(setup, lighting), _basis(setup, plan)
    pairs, rtol = FreeSpace(basis, setup.stack.ks, "parity"), _tolerance(plan)
    strengths = strengths_of(response, pairs)
    is_forced = method == "fast" and not is_wasteful(basis, pairs.ks, rtol, strengths)
    make = fast_free_space if is_forced else quickest_free_space
    coupling = make(basis, pairs.ks, "parity", rtol, strengths)
    solver = Iterative(rtol, _MOST_STEPS, _RESTART, cloud_preconditioner(response, coupling))
    outgoing, steps, residual = solver.solve_with_progress(response, coupling, incident)
    assert steps is not None and residual is not None
    arriving = _arriving(coupling, incident, outgoing)
    return Amplitudes((outgoing,), (arriving,), jnp.broadcast_to(steps, residual.shape), residual)


class CloudRoute(BodyRoute):
    methods = "auto", "fast"
    needs = "round particles of one kind in one medium, with no dipole in them"

    @classmethod
    def applies(cls, setup: Setup, survey: Survey, method: str) -> bool:
        is_free = setup.cell is None and survey.layer_count == len(setup.groups) == 1
        is_many = setup.count > (1 if method == "fast" else _FEWEST)
        is_free = is_free and not survey.has_enclosed_dipoles
        return is_free and is_many and not survey.groups[0].is_upright

    def entries(self) -> float:
        """The Krylov vectors, and the grid of the fast product."""
        basis, vectors = _basis(self.setup, self.plan), (_RESTART + 8) * self.unknowns * self.count
        given = basis, self.setup.stack.ks, _tolerance(self.plan), self.method == "fast"
        return vectors + free_space_bytes(*given) / 16

    def way_out(self) -> str:
        return "use fewer particles or sources, bring the particles closer together, or raise rtol"

    def states(self) -> list[tuple]:
        lighting = self.lighting()
        return lighting.split(_solve(self.setup, self.plan, lighting, self.method))
