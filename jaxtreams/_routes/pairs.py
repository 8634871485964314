"""Any finite scene, by the coupling of each pair of particles."""

from functools import partial

import jax
import numpy as np

from jaxtreams._couplings import spectra_of_pairs
from jaxtreams._execution import jnp, kernel, vmap
from jaxtreams._geometry import Source
from jaxtreams._layered import UprightModes
from jaxtreams._resolution import Plan, Survey
from jaxtreams._results import (
    Alone,
    Amplitudes,
    Lighting,
    alone_of,
    as_one_item,
    finite_coupling,
    is_direct,
    modes_of,
    needs_matrix,
    nothing_alone,
    response_of,
    solved,
    solver_for,
)
from jaxtreams._routes.bodies import COPIES_OF_A_MATRIX, BodyRoute
from jaxtreams._setup import EnclosedDipole, Setup

_MOST_IN_LAYERS = 32_000
"""The modes of many multipoles beyond which a solve without their matrix takes many minutes."""


def _alone(setup: Setup, plan: Plan, batches: tuple[Source, ...]) -> Alone | None:
    """With a column for each source; None unless a particle holds any."""
    if not any(isinstance(x, EnclosedDipole) for x in batches):
        return None

    def column(source: Source) -> Alone:
        is_enclosed = isinstance(source, EnclosedDipole)
        return alone_of(setup, plan, source) if is_enclosed else nothing_alone(setup, plan)

    return jax.tree.map(lambda *x: jnp.concatenate(x).T, *map(vmap(column), batches))


@partial(kernel, static_argnums=(1, 2))
def _solve(
    plan: Plan,
    method: str,
    layers: tuple[int | None, ...],
    setup: Setup,
    batches: tuple[Source, ...],
) -> list[tuple]:
    def solve(setup: Setup, batches: tuple[Source, ...]) -> list[tuple]:
        lighting = Lighting(setup.stack, batches, plan, layers)
        amplitudes = Amplitudes.without_particles(sum(lighting.counts))
        if setup.groups:
            response = response_of(setup, plan)
            coupling = finite_coupling(setup.stack, modes_of(setup, plan), plan)
            solver = solver_for(method, response.shape[-1], plan.decay, False)
            incident, alone = lighting(*modes_of(setup, plan)), _alone(setup, plan, batches)
            if alone is not None and coupling is not None:
                incident += coupling.apply(jnp.concatenate(alone.outgoing))
            amplitudes = solved(response, coupling, solver, incident)
            amplitudes = amplitudes if alone is None else alone.added_to(amplitudes)
        return lighting.split(amplitudes)

    return as_one_item(solve, setup, batches)


class PairsRoute(BodyRoute):
    @classmethod
    def applies(cls, setup: Setup, survey: Survey, method: str) -> bool:
        return setup.cell is None

    def entries(self) -> float:
        groups, plan, method = modes_of(self.setup, self.plan), self.plan, self.method
        size = sum(x.size for x in groups)
        if sum(x.count for x in groups) == 1 and isinstance(groups[0], UprightModes):
            return 0
        stored = spectra = 0.0
        for t, s in np.ndindex(len(groups), len(groups)):
            target, source, link = groups[t], groups[s], plan.links[t][s]
            stored += needs_matrix(link, source.count, t == s) * target.size * source.size
            if link.contour is not None and not (t == s and source.count == 1):
                nodes = link.contour.arc + link.contour.line
                spectra = max(spectra, spectra_of_pairs(target, source, nodes, link.band)[1])
        return COPIES_OF_A_MATRIX * (stored + is_direct(method, size, False) * size**2) + spectra

    def is_affordable(self) -> bool:
        if not super().is_affordable():
            return False
        is_tabulated = any(link.grid for row in self.plan.links for link in row)
        return not is_tabulated or self.unknowns <= _MOST_IN_LAYERS

    def states(self) -> list[tuple]:
        layers = tuple(x.layer for x in self.batches)
        return _solve(self.plan, self.method, layers, self.setup, self.sources)
