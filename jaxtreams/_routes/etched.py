"""Particles of any outline, as slabs of Fourier orders."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._bodies import Etching
from jaxtreams._execution import concretely, is_staging, jnp, kernel
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values
from jaxtreams._fourier import WHOLE, Equation, Field, Mirrors, reduced_operator
from jaxtreams._geometry import (
    Dipole,
    GaussianBeam,
    Outlined,
    Pattern,
    PlaneWave,
    Shape,
    Source,
    check_overlaps,
    is_anisotropic,
    plane_cell,
)
from jaxtreams._resolution import (
    OUT_OF_RANGE,
    EtchedPlan,
    EtchedSurvey,
    Resolution,
    beam_phase,
    bloch_count,
    corners_of,
    etched_plan,
    etched_survey,
    is_covered,
    level_of,
    refined,
    survey_in,
    with_bloch_rules,
)
from jaxtreams._results import (
    Amplitudes,
    EtchedCellRun,
    EtchedFiniteRun,
    Run,
    carried_over,
    equation_of,
    etched_slabs,
    jones_of,
    solve_etched_alone,
    solve_etched_cell,
    symmetries_of,
)
from jaxtreams._routes.bloch_sums import bloch_run, solve_bloch_sum
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._routes.choice import prefers_bodies
from jaxtreams._routes.etched_cell import EtchedCell
from jaxtreams._routes.route import Description, Route, make_of
from jaxtreams._setup import (
    EtchedSetup,
    Layout,
    axis_of,
    check_host,
    check_layers,
    stack_of,
    with_poles,
)

_MOST_UNKNOWNS = 2.5e6
_QUICK, _MOST_GROWTH = 1.2e5, 10
"""A search may always go to so many unknowns in a sector, and to this multiple of its first level.
What needs more converges too slowly to be waited for."""
_MOST_IN_SUMS = 4e7
"""The unknowns, over all Bloch vectors of a beam or a dipole, that take about ten minutes."""


def _phase_of_beams(setup: EtchedSetup, sources: Sequence[Source]) -> float:
    (x, y), spans = corners_of(setup.etching, []).T, setup.etching.spans
    points = np.stack(np.meshgrid(x, y, [spans.min(), spans.max()]), -1).reshape(-1, 3)
    beams = [x for x in sources if isinstance(x, GaussianBeam)]
    return max((beam_phase(setup.stack, x, points) for x in beams), default=0.0)


@kernel
def _is_inside(
    setup: EtchedSetup, plan: EtchedPlan, points: Float[Array, "n 3"]
) -> Bool[Array, ""]:
    """Whether a point lies in a particle, or in a pixel whose density is not 0."""
    found = jnp.zeros((), bool)
    for slab in etched_slabs(setup, plan):
        shares = (points[:, 2] - slab.heights[0]) / (slab.heights[1] - slab.heights[0])
        density = slab.at_points(points[:, :2] - slab.origin, shares)[0]
        found |= ((shares >= 0) & (shares <= 1) & (density > 0)).any()
    return found


@kernel
def _operator(
    plan: EtchedPlan, setup: EtchedSetup, kpar: Float[Array, "2"]
) -> Complex[Array, "n n"]:
    iteration = plan.iteration.without_symmetries()._replace(residual=1e-11)

    def equation(k0: Numeric) -> Equation:
        own = replace(setup, stack=setup.stack._replace(k0=k0))
        return equation_of(own, plan._replace(iteration=iteration), (kpar, None))[0]

    k0 = setup.stack.k0
    return reduced_operator(equation(k0), equation(k0 + 0.03j * k0.real))


_symmetries, _carried_over = kernel(symmetries_of), kernel(carried_over)


def _mirrors_of(setup: EtchedSetup, survey: EtchedSurvey, sources: Sequence[Source]) -> Mirrors:
    """Those that a few orders show, and all waves on a lattice share. A solve checks them again."""
    has_waves = all(isinstance(x, PlaneWave) for x in sources)
    if setup.cell is not None and not has_waves:
        return WHOLE
    plan = etched_plan(Resolution(0.5, 0, survey))._replace(half=(3, 3 * (not setup.is_line)))
    kpar = np.zeros(2)
    if setup.cell is not None:
        axes = [axis_of(setup.stack, x) for x in sources if isinstance(x, PlaneWave)]
        kpar = np.max([kpar, *(abs(k * u) for k, u in axes)], 0)
    with concretely():
        x, y = np.asarray(_symmetries(setup, plan, kpar)).tolist()
    return x, y


def check_range(setup: EtchedSetup, resolution: Resolution, name: str) -> Verdict:
    """For the result `name`, which has no source and may have a complex k0."""
    survey, plan, stack = survey_in(resolution), etched_plan(resolution), known_values(setup.stack)
    verdict = require(is_covered(known_values(setup), [], survey), OUT_OF_RANGE)
    if plan.isolation is None:
        return verdict
    depth = -max(x[0].imag.min() for x in plan.isolation.paths)
    ok = -stack.k0.imag * survey.bare.limit <= 0.6 * depth * abs(stack.k0)
    return verdict * require(ok, f"k0 lies too far below the real axis for the {name}")


class EtchedRoute(Route[EtchedSetup]):
    survey_type = EtchedSurvey
    methods = "auto", "iterative", "fourier"
    covers_jones = False
    needs = "a scene with particles"

    @staticmethod
    def is_usual_for(shape: Shape) -> bool:
        """Whether it is solved in Fourier orders, unless a scene `prefers_bodies`."""
        return isinstance(shape, Outlined) or is_anisotropic(shape)

    @classmethod
    def takes(cls, scene: Description, k0: float, sources: Sequence[Source], method: str) -> bool:
        if scene.overlap == "last" or method == "fourier":
            return bool(scene.particles)
        is_usual = any(map(cls.is_usual_for, scene.particles))
        return is_usual and not prefers_bodies(scene, k0, sources)

    @classmethod
    def setup_of(
        cls, scene: Description, k0: Inexact[Numeric, ""], survey: EtchedSurvey | None
    ) -> tuple[EtchedSetup, Verdict]:
        lattice, layers = scene.lattice, scene.layers
        cell = None if lattice is None else plane_cell(lattice)
        etching = Etching.of(scene.particles, cell, k0, scene.overlap == "last")
        stack, verdict = stack_of(layers, k0), 1.0
        if cell is None:
            stack, verdict = with_poles(stack, survey is None or survey.bare.has_metal)
        if stack.poles is not None:
            message = (
                "the layers guide a backward mode, as thin metal films may: a finite scene with "
                "polygons, rings, patterns, crystals or overlaps cannot be solved in them"
            )
            verdict = verdict * require(stack.poles.radii == 0, message)
        verdict = verdict * check_layers(*known_values((etching, stack)))
        verdict = verdict * check_overlaps(scene.particles, layers, lattice, scene.overlap)
        for shape in scene.particles if scene.overlap == "last" and cell is not None else ():
            if isinstance(shape, Pattern) and shape.size is not None:
                verdict = verdict * check_overlaps([shape], layers, lattice, "refuse")
        is_line = lattice is not None and lattice.dim == 1
        bare = stack, cell, (), Layout((), (), ())
        return EtchedSetup(*bare, etching, make_of(scene).shapes, is_line), verdict

    @classmethod
    def survey_of(
        cls, setups: Sequence[EtchedSetup], sources: Sequence[Sequence[Source]]
    ) -> EtchedSurvey:
        bare = BodyRoute.survey_of(setups, sources)
        bare = bare._replace(beam=max(map(_phase_of_beams, setups, sources)))
        dipoles = np.reshape([x.position for x in sources[0] if isinstance(x, Dipole)], (-1, 3))
        survey = etched_survey(setups, bare, dipoles)
        return survey._replace(mirrors=_mirrors_of(setups[0], survey, sources[0]))

    @classmethod
    def widened(
        cls, survey: EtchedSurvey, setup: EtchedSetup, sources: Sequence[Source]
    ) -> EtchedSurvey:
        bare = survey.bare
        if not is_traced(setup, sources):
            bare = bare._replace(beam=max(bare.beam, _phase_of_beams(setup, sources)))
        return survey._replace(bare=BodyRoute.widened(bare, setup, sources))

    @classmethod
    def dipole_layers(cls, survey: EtchedSurvey) -> Sequence[int]:
        return BodyRoute.dipole_layers(survey.bare)

    @classmethod
    def operator(
        cls, setup: EtchedSetup, resolution: Resolution, kpar: Float[Numeric, "2"]
    ) -> Complex[Array, "n n"]:
        verdict = check_range(setup, resolution, "operator of this finite scene")
        return _operator(etched_plan(resolution), setup, jnp.asarray(kpar)) * verdict

    @property
    def survey(self) -> EtchedSurvey:
        return survey_in(self.resolution)

    @property
    def plan(self) -> EtchedPlan:
        plan, survey = etched_plan(self.resolution, self.normal), self.survey
        if survey.cell is None or not self._has_bloch_sums:
            return plan
        bare = survey.bare._replace(cell=survey.cell)
        return plan._replace(bare=with_bloch_rules(plan.bare, bare, self.resolution))

    @property
    def _has_bloch_sums(self) -> bool:
        return self.setup.cell is not None and not all(
            isinstance(x, PlaneWave) for x in self.sources
        )

    def check(self, sources: Sequence[Source]) -> Verdict:
        setup, verdict = known_values(self.setup), 1.0
        if setup.is_line and self.dipoles:
            raise ValueError(
                "a Dipole needs a lattice of the plane: give the ridges Lattice.square(period), "
                "and a Pattern density[:, None]"
            )
        for slab in self.survey.strata.slabs:
            name = setup.etching.name(int(slab.members.array[0]))
            verdict = verdict * check_host(setup.stack, slab.layer, name)
        for _, points in known_values(self.dipoles):
            message = (
                "the dipole lies inside a particle, or in a pixel whose density is not 0: in a "
                "scene that is solved in Fourier orders, it must lie outside"
            )
            verdict = verdict * require(~_is_inside(setup, self.plan, points), message)
        return verdict

    def is_in_range(self) -> Bool[Numeric, ""]:
        return is_covered(self.setup, [x for _, x in self.dipoles], self.survey)

    @property
    def unknowns(self) -> int:
        return self.plan.unknowns

    @property
    def bytes(self) -> float:
        plan, degrees = self.plan, sum(self.plan.degrees)
        waves = plan.orders * 4
        if plan.isolation is not None:
            waves += plan.orders + 2 * np.prod([x.shape[1] for x in plan.isolation.paths])
        exact = 3 * degrees * len(plan.iteration.low)
        vectors = plan.iteration.restart + 40 + 4 * self.count
        return 16.0 * (5 * degrees**2 * waves + 5 * exact**2 + vectors * plan.unknowns)

    def is_affordable(self) -> bool:
        first = etched_plan(refined(self.resolution, -level_of(self.resolution)), self.normal)
        most = max(_QUICK * 2 ** sum(self.plan.iteration.mirrors), _MOST_GROWTH * first.unknowns)
        if self._has_bloch_sums:
            most = min(most, _MOST_IN_SUMS / bloch_count(self.plan.bare, self.survey.bare))
            if self.unknowns > most:
                return False
        if self.survey.is_metallic and level_of(self.resolution) > 1:
            return len(self.plan.iteration.low) == self.plan.orders
        return self.unknowns <= min(most, _MOST_UNKNOWNS) and super().is_affordable()

    def way_out(self) -> str:
        return "raise rtol, make the scene smaller, or give fewer particles heights of their own"

    def states(self) -> list[tuple]:
        return self._solved(())

    def states_near(self, other: Route, states: list[tuple]) -> list[tuple]:
        # With the factors of the resonant orders, the steps are too few to be worth saving.
        if len(self.plan.iteration.low) or self.count > 1 or self._has_bloch_sums:
            return self.states()
        assert isinstance(other, EtchedRoute)
        solved, before = states[0][0], other.plan
        fields = [solved.field] if self.setup.cell is None else [x.solved.field for x in solved]
        if level_of(other.resolution) != level_of(self.resolution) or before.half != self.plan.half:
            fields = [_carried_over(before, self.plan, x) for x in fields]
        return self._solved(fields)

    def _solved(self, starts: Sequence[Field]) -> list[tuple]:
        if self.setup.cell is not None:
            # In a trace or a large cell, the second polarisation waits until `jones` asks for it.
            is_large = self.unknowns > _QUICK / 2 * 2 ** sum(self.plan.iteration.mirrors)
            is_single = self.count == 1 and type(self.sources[0]) is PlaneWave
            waits = is_single and (is_large or is_traced(self) or is_staging())

            def solve(layer: int | None, source: Source) -> tuple:
                if isinstance(source, PlaneWave):
                    return solve_etched_cell(
                        1 if waits else 2, self.plan, self.setup, source, starts
                    )
                return solve_bloch_sum(EtchedCell.of(self.setup, self.plan), source, layer)

            return self.one_by_one(solve)
        layers = tuple(x.layer for x in self.batches)
        return solve_etched_alone(layers, self.plan, self.setup, self.sources, starts)

    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        if self.setup.cell is not None and not isinstance(source, PlaneWave):
            return bloch_run(EtchedCell.of(self.setup, self.plan), source, state, layer)
        plan, (solved, normals) = self.plan, state
        amplitudes = Amplitudes.without_particles(1)
        if self.setup.cell is None:
            bare = self.setup, source, layer, plan.bare, amplitudes
            return EtchedFiniteRun(*bare, sizes=plan, solved=solved, normals=normals)
        assert isinstance(source, PlaneWave)
        bare = self.setup, source, layer, plan.bare, amplitudes, jones_of(solved)
        return EtchedCellRun(*bare, sizes=plan, solved=solved, normals=normals)
