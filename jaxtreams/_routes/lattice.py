"""A periodic scene, by sums over its orders. A beam or a dipole needs many Bloch vectors."""

from functools import partial

import numpy as np
from jax import Array

from jaxtreams._couplings import spectra_entries
from jaxtreams._execution import kernel
from jaxtreams._geometry import PlaneWave, Source
from jaxtreams._layered import UprightModes
from jaxtreams._resolution import Plan, Survey, bloch_count
from jaxtreams._results import (
    Amplitudes,
    PeriodicRun,
    Run,
    as_one_item,
    is_direct,
    modes_of,
    orders_of,
    response_of,
)
from jaxtreams._routes.bloch_sums import bloch_run, solve_bloch_sum
from jaxtreams._routes.bodies import COPIES_OF_A_MATRIX, BodyRoute
from jaxtreams._routes.body_cell import BodyCell
from jaxtreams._setup import Setup, heading

_LARGEST_WORK = 3e10
"""The multiplications, over all Bloch vectors, beyond which a solve takes many minutes."""


def _bloch_work(plan: Plan, survey: Survey) -> float:
    """About the multiplications of the sums over orders."""
    if plan.orders is None:
        return 0
    nodes, size = bloch_count(plan, survey), plan.unknowns(survey)
    return nodes * size * (len(plan.orders.orders.array) * min(size, 100) + 3000)


@partial(kernel, static_argnums=1)
def solve_periodic(
    plan: Plan, method: str, setup: Setup, wave: PlaneWave
) -> tuple[Amplitudes, Array]:
    """The amplitudes for both polarisations, and the Jones matrices (ports, direction, out, in)."""

    def solve(setup: Setup, wave: PlaneWave) -> tuple[Amplitudes, Array]:
        assert plan.orders is not None
        orders, way, count = orders_of(setup, wave, plan.orders), heading(wave), plan.orders.ports
        cell, both = (
            BodyCell(setup, plan, method, response_of(setup, plan)),
            np.eye(2, dtype=complex),
        )
        amplitudes, added = cell.lit(orders, way, both[None, None], count)
        bare = orders.waves.first(1).passed(way)[..., None] * np.eye(2)
        return amplitudes, bare * (np.arange(count) == 0)[:, None, None, None] + added

    return as_one_item(solve, setup, wave)


class LatticeRoute(BodyRoute):
    largest_degree = 24

    @classmethod
    def applies(cls, setup: Setup, survey: Survey, method: str) -> bool:
        return setup.cell is not None

    def entries(self) -> float:
        groups, plan, method = modes_of(self.setup, self.plan), self.plan, self.method
        assert plan.orders is not None
        orders, size = len(plan.orders.orders), sum(x.size for x in groups)
        summed = any(isinstance(x, UprightModes) for x in groups)
        matrices = (not summed) + is_direct(method, size, summed)
        heights = sum(len(x.heights) * x.shape[1] for x in groups)
        fields = sum(x.count * x.shape[1] for x in groups)
        per_order = 15 * heights**2 + 24 * fields + sum(spectra_entries(x, 1) for x in groups)
        return COPIES_OF_A_MATRIX * matrices * size**2 + orders * per_order

    def is_affordable(self) -> bool:
        return super().is_affordable() and _bloch_work(self.plan, self.survey) <= _LARGEST_WORK

    def states(self) -> list[tuple]:
        def solve(layer: int | None, source: Source) -> tuple:
            if not isinstance(source, PlaneWave):
                return solve_bloch_sum(BodyCell(self.setup, self.plan, self.method), source, layer)
            return solve_periodic(self.plan, self.method, self.setup, source)

        return self.one_by_one(solve)

    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        if isinstance(source, PlaneWave):
            return PeriodicRun(self.setup, source, layer, self.plan, *state)
        return bloch_run(BodyCell(self.setup, self.plan, self.method), source, state, layer)
