"""A periodic scene, by sums over its orders. A beam or a dipole needs many Bloch vectors."""

import math

from jaxtreams._couplings import spectra_entries
from jaxtreams._geometry import Dipole, GaussianBeam, PlaneWave, Source
from jaxtreams._layered import UprightModes
from jaxtreams._resolution import Plan, Survey
from jaxtreams._results import PeriodicRun, Run, is_direct, modes_of, solve_periodic
from jaxtreams._routes.bodies import COPIES_OF_A_MATRIX, BodyRoute
from jaxtreams._routes.lattice_beam import PeriodicBeamRun, solve_beam
from jaxtreams._routes.lattice_dipole import PeriodicDipoleRun, solve_dipole
from jaxtreams._setup import Setup

_LARGEST_WORK = 3e10
"""The multiplications, over all Bloch vectors, beyond which a solve takes many minutes."""


def _bloch_work(plan: Plan, survey: Survey) -> float:
    """About the multiplications of the sums over orders."""
    if plan.orders is None:
        return 0
    nodes, size = math.prod(plan.beam) * bool(survey.beam), plan.unknowns(survey)
    if plan.zone is not None:
        nodes += math.prod(plan.zone.counts()) * plan.zone.frequencies / 2 + 4 * math.prod(plan.far)
    return nodes * size * (len(plan.orders.orders.array) * min(size, 100) + 3000)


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
            if isinstance(source, Dipole):
                assert layer is not None
                return solve_dipole(self.plan, self.method, layer, self.setup, source)
            if isinstance(source, GaussianBeam):
                return solve_beam(self.plan, self.method, self.setup, source)
            return solve_periodic(self.plan, self.method, self.setup, source)

        return self.one_by_one(solve)

    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        fields = layer, self.plan, *state
        if isinstance(source, PlaneWave):
            return PeriodicRun(self.setup, source, *fields)
        if isinstance(source, Dipole):
            return PeriodicDipoleRun(self.setup, source, *fields, method=self.method)
        return PeriodicBeamRun(self.setup, source, *fields, method=self.method)
