"""A lattice with incoherent layers. Other routes solve the coherent parts between those layers,
once for each order that reaches them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.checks import ValidityWarning, Verdict, require, warn_unless
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry import (
    Part,
    PlaneWave,
    Source,
    check_parts,
    find_parts,
    parts_of,
    plane_cell,
    thick_media,
)
from jaxtreams._layered import DOWN, UP, OrderSet, Stack
from jaxtreams._objects import unchecked
from jaxtreams._resolution import (
    AnySurvey,
    Make,
    Resolution,
    count_unknowns,
    level_of,
    refined,
    survey_in,
)
from jaxtreams._results import (
    Blocks,
    IncoherentRun,
    Media,
    PeriodicRun,
    Run,
    arriving_orders,
    averaged,
    behind,
    blocks_of,
    inner_angles,
    relative_orders,
)
from jaxtreams._routes.route import Description, InnerWave, Route, make_of, over_sources, values_of
from jaxtreams._routes.table import ROUTES, problem_of, route_for
from jaxtreams._setup import IncoherentSetup, Layout, Setup, axis_of, heading, stack_of
from jaxtreams._solvers import next_prime
from jaxtreams.lattice._inner import dual

_ROOM_INSIDE, _ROOM_OUTSIDE = 1.15, 1.6
"""By this much a traced k0 or lattice may exceed that of the survey before orders are missing. In
an incoherent layer, each order costs a solve."""
_LARGEST_WORK = 2e11
"""The multiplications of the average beyond which it takes many minutes."""
_MOST_NODES = 10_000
"""Of the average at the first level."""
_SIDES = {UP: "below", DOWN: "above"}


class _Plan(NamedTuple):
    """What a scene must share with the one that was surveyed."""

    make: Make
    places: tuple[int, ...]
    """The part of each shape."""
    routes: tuple[type[Route] | None, ...]
    """For each part that has particles."""
    is_line: bool
    """Whether the lattice has the orders (i, 0) alone."""


class _Setup(IncoherentSetup):
    plan: _Plan = eqx.field(static=True)


class IncoherentSurvey(NamedTuple):
    plan: _Plan
    parts: tuple[AnySurvey, ...]
    """None for a part without particles."""
    light_lines: tuple[float, ...]
    """The largest of each medium."""
    cell: tuple[tuple[float, ...], ...]
    media: Media = ()

    @property
    def make(self) -> Make:
        return self.plan.make


@count_unknowns.register
def _unknowns(survey: IncoherentSurvey, resolution: Resolution) -> int:
    return sum(count_unknowns(x, refined(resolution, 0, x)) for x in survey.parts if x is not None)


def _light_lines(stack: Stack, media: Sequence[int]) -> Float[Numeric, " media"]:
    """The radial wave numbers up to which the faster wave of each medium travels."""
    xp, real = namespace(stack.k0, stack.permittivities), stack.permittivities.real.max(0)
    return stack.k0.real * xp.sqrt(xp.maximum(real[np.array(media)], 1e-30))


def _lengths(setup: IncoherentSetup, source: Source, orders: Int[np.ndarray, "n 2"]) -> Numeric:
    """The squares of the radial wave numbers."""
    assert isinstance(source, PlaneWave) and setup.cell is not None
    k, u = axis_of(setup.stack, source)
    return ((k * u + orders @ (2 * np.pi * dual(setup.cell))) ** 2).sum(-1)


def _within(cell: np.ndarray, radius: float, is_line: bool) -> tuple[np.ndarray, np.ndarray]:
    """The orders up to a length, and the next ones."""
    found = OrderSet.within(cell, radius, radius, False)
    orders, rim = (
        x[~x[:, 1].astype(bool) | (not is_line)] for x in (found.orders.array, found.rim.array)
    )
    return orders, rim


def _media(survey: IncoherentSurvey, setup: _Setup, sources: Sequence[PlaneWave]) -> Media:
    """The orders that travel; or, where traced values hide that, those that may."""
    lines = _light_lines(setup.stack, setup.media)
    angles = [(x.theta, x.phi) for x in sources]
    is_known, media = not is_traced(lines, setup.cell, angles), []
    lines = np.asarray(lines if is_known else survey.light_lines)
    cell = np.asarray(setup.cell if is_known else survey.cell)
    tilt = max(
        lines[-heading(x)] * (1 if is_traced(x.theta) else abs(np.sin(x.theta))) for x in sources
    )
    for i, line in enumerate(lines):
        room = 1.001 if is_known else _ROOM_INSIDE if 0 < i < len(lines) - 1 else _ROOM_OUTSIDE
        orders, rim = _within(cell, room * (line + tilt), survey.plan.is_line)
        if is_known:
            least = np.min([_lengths(setup, x, orders) for x in sources], 0)
            orders, rim = orders[(least <= (1 + 1e-12) * line**2) | ~orders.any(1)], rim[:0]
        media.append(OrderSet(Labels(orders), len(orders), Labels(rim), False))
    return tuple(media)


def _wave(theta: Numeric | float, phi: Numeric | float, way: int) -> InnerWave:
    theta, phi = (x if is_traced(x) else np.asarray(x, float) for x in (theta, phi))
    return unchecked(InnerWave, theta=theta, phi=phi, pol=np.array([1, 0j]), side=_SIDES[way])


class IncoherentRoute(Route[_Setup]):
    survey_type = IncoherentSurvey
    methods = tuple({x for route in ROUTES for x in route.methods})
    """All, so that no other route solves such a scene as coherent."""
    needs = ""

    @classmethod
    def takes(cls, scene: Description, k0: float, sources: Sequence[Source], method: str) -> bool:
        if scene.layers.incoherent and method not in Route.methods:
            raise ValueError(f"with incoherent layers, method must be one of {Route.methods}")
        return bool(scene.layers.incoherent)

    @classmethod
    def setup_of(
        cls, scene: Description, k0: Inexact[Numeric, ""], survey: IncoherentSurvey | None
    ) -> tuple[_Setup, Verdict]:
        assert scene.lattice is not None
        whole = Part(scene.particles, scene.layers, scene.lattice, scene.overlap)
        if survey is None:
            shapes, layers, lattice, value = values_of(
                (scene.particles, scene.layers, scene.lattice, k0), "solve"
            )
            known = Part(shapes, layers, lattice, scene.overlap)
            places = find_parts(known.particles, known.layers)
            routes = tuple(
                route_for(x, float(abs(value)), [PlaneWave()], "auto") if x.particles else None
                for x in parts_of(known, places)
            )
            plan = _Plan(make_of(scene), places, routes, scene.lattice.dim == 1)
        else:
            plan = survey.plan
        stack, cell, media = (
            stack_of(scene.layers, k0),
            plane_cell(scene.lattice),
            thick_media(scene.layers),
        )
        verdict = check_parts(*known_values((scene.particles, scene.layers)), plan.places)
        setups = []
        for i, (part, route) in enumerate(
            zip(parts_of(whole, plan.places), plan.routes, strict=True)
        ):
            if route is None:
                setups.append(Setup(stack_of(part.layers, k0), cell, (), Layout((), (), ())))
                continue
            try:
                setup, valid = route.setup_of(part, k0, survey and survey.parts[i])
            except ValueError as error:
                if i or len(part.particles) < len(scene.particles):
                    error.add_note(
                        f"Here layers count from layer {media[i]} of the scene, and particles "
                        f"among those between it and layer {media[i + 1]}."
                    )
                raise
            setups.append(setup)
            verdict = verdict * valid
        return _Setup(stack, cell, tuple(setups), media, plan), verdict

    @classmethod
    def survey_of(
        cls, setups: Sequence[_Setup], sources: Sequence[Sequence[Source]]
    ) -> IncoherentSurvey:
        plan, waves = setups[0].plan, [[_wave(0, 0, UP)]] * len(setups)
        parts = tuple(
            route and route.survey_of([x.parts[i] for x in setups], waves)
            for i, route in enumerate(plan.routes)
        )
        lines = np.max([_light_lines(x.stack, x.media) for x in setups], 0)
        cell = tuple(map(tuple, np.asarray(setups[0].cell).tolist()))
        return IncoherentSurvey(plan, parts, tuple(lines.tolist()), cell)

    @classmethod
    def widened(
        cls, survey: IncoherentSurvey, setup: _Setup, sources: Sequence[Source]
    ) -> IncoherentSurvey:
        waves = [x for x in sources if isinstance(x, PlaneWave)]
        if len(waves) < len(sources):
            raise ValueError(
                "a scene with incoherent layers needs a PlaneWave as its source: for a beam or a "
                "dipole, make the thick layer a half-space"
            )
        return survey._replace(media=_media(survey, *known_values((setup, waves))))

    @classmethod
    def operator(
        cls, setup: _Setup, resolution: Resolution, kpar: Float[Numeric, "2"]
    ) -> Complex[Array, "modes modes"]:
        raise ValueError("operator has no meaning with an incoherent layer: make it a half-space")

    @property
    def survey(self) -> IncoherentSurvey:
        return survey_in(self.resolution)

    def _part(self, part: int, sources: Sequence[Source]) -> tuple[Route, Verdict]:
        resolution = refined(self.resolution, 0, self.survey.parts[part])
        return problem_of(self.setup.parts[part], sources, resolution, self.method)

    def _is_normal(self, part: int) -> bool:
        """Whether all that reaches a part is known to run along z."""
        inner = self.survey.media[max(part, 1) : min(part + 2, len(self.survey.media) - 1)]
        return self.normal and all(len(x.orders) == 1 for x in inner)

    def _typical_parts(self) -> list[tuple[Route, Verdict]]:
        """The parts with particles, each with one wave that gives it its sizes."""
        return [
            self._part(i, [_wave(0 if self._is_normal(i) else 0.5, 0, UP)])
            for i, route in enumerate(self.survey.plan.routes)
            if route
        ]

    def check(self, sources: Sequence[Source]) -> Verdict:
        verdict = math.prod(valid for _, valid in self._typical_parts())
        setup, survey = known_values(self.setup), self.survey
        stack, reach = setup.stack, 2 * max(survey.light_lines)
        orders = np.concatenate(_within(np.array(survey.cell), reach, survey.plan.is_line))
        for source in known_values(sources):
            squares = _lengths(setup, source, orders)
            for medium, layer in list(enumerate(setup.media))[1:-1]:
                kz = stack.k0.real**2 * stack.permittivities.real[:, layer, None] - squares
                verdict = verdict * require(
                    (kz[0] <= 0) | (kz[-1] > 0),
                    f"an order travels in the incoherent crystal layers.materials[{layer}] as an "
                    "extraordinary wave alone, which cannot be solved: make the layer coherent",
                )
                # Where it is this thin, a wave that does not travel keeps 1e-2 of its amplitude.
                warn_unless(
                    (kz > 0) | (-kz * setup.thickness(medium) ** 2 > math.log(100) ** 2),
                    f"the incoherent layers.materials[{layer}] is so thin, or an order so near its "
                    "threshold, that evanescent waves cross it. They are left out",
                    ValidityWarning,
                )
        return verdict

    def is_in_range(self) -> Bool[Numeric, ""] | bool:
        ok = True
        for part, _ in self._typical_parts():
            ok = ok & part.is_in_range()
        lines = _light_lines(self.setup.stack, self.setup.media)
        for batch, sources in zip(self.batches, self.sources, strict=True):
            for i in range(len(batch.places)):
                source = jax.tree.map(lambda x, i=i: x[i], sources)
                for line, medium in zip(lines, self.survey.media, strict=True):
                    ok = ok & (_lengths(self.setup, source, medium.rim.array) >= line**2).all()
        return ok

    def strain(self) -> Float[Numeric, ""] | float:
        strains = [1.0, *(part.strain() for part, _ in self._typical_parts())]
        return namespace(strains).asarray(strains).max()

    @property
    def _channels(self) -> int:
        return 2 * sum(len(x.orders) for x in self.survey.media[1:-1])

    @property
    def _doublings(self) -> int:
        """After n round trips, a trapped wave holds less than 1/n of the power."""
        return math.ceil(math.log2(10 * self._channels / self.resolution.rtol))

    @property
    def _nodes(self) -> int:
        """Of the average over the phases."""
        if self._channels == 2 and not self.setup.stack.is_uniaxial(self.setup.media[1]):
            return 1
        # Fitted to arrays with 4 to 38 orders, whose powers then err by less than rtol/10. The
        # more channels there are, the less their sum depends on the phases.
        count = min(10 * self.resolution.rtol**-0.7, _MOST_NODES) * min(24 / self._channels, 1)
        return next_prime(count * 1.3 ** level_of(self.resolution))

    @property
    def bytes(self) -> float:
        own = 16.0 * self._channels**2 * (20 + 4 * self._doublings)
        return own + max((part.bytes for part, _ in self._typical_parts()), default=0)

    def is_affordable(self) -> bool:
        work = 3 * self._nodes * self._doublings * self._channels**3
        return work <= _LARGEST_WORK and all(x.is_affordable() for x, _ in self._typical_parts())

    def _solve_part(self, part: int, source: PlaneWave) -> tuple[Blocks, list[tuple[Array, Array]]]:
        """Its Jones matrices, and the steps and residuals of its solves."""
        media, setup, lit = self.survey.media, self.setup, heading(source)
        if self.survey.plan.routes[part] is None:
            return blocks_of(media, part, setup, source, None, None), []
        waves = []
        for way in UP, DOWN:
            medium, count = behind(part, way), len(arriving_orders(media, part, way, lit))
            if self._is_normal(part):
                waves += [_wave(0, source.phi, way)] * count
            elif 0 < medium < len(media) - 1:
                angles = inner_angles(media, medium, setup, source)
                waves += [_wave(angles[i, 0], angles[i, 1], way) for i in range(count)]
            else:
                waves += [_wave(source.theta, source.phi, way)] * count
        problem, orders = self._part(part, waves)[0], relative_orders(media, part, lit)
        states = problem.solve()

        def read(what: int, wave: Source, layer: int | None, state: tuple) -> Array:
            run = problem.run(wave, state, layer)
            assert isinstance(run, PeriodicRun)
            return run.iterations()[what] if what < 2 else run.ports_of(orders)

        steps, residuals, solved = (problem.each(partial(read, i), states) for i in range(3))
        angles = namespace(waves).asarray([(x.theta, x.phi) for x in waves])
        solved = solved if len(waves) > 1 else solved[None]
        return blocks_of(media, part, setup, source, angles, solved), [(steps, residuals)]

    def states(self) -> list[tuple]:
        def solve(_: int | None, source: Source) -> tuple:
            assert isinstance(source, PlaneWave)
            blocks, steps = {}, (jnp.zeros((), int), jnp.zeros(()))
            for part in range(len(self.setup.parts)):
                own, solves = self._solve_part(part, source)
                blocks |= own
                for pair in solves:
                    steps = tuple(jnp.maximum(a, b.max()) for a, b in zip(steps, pair, strict=True))
            return blocks, steps

        def average(source: PlaneWave, state: tuple) -> tuple:
            sizes = self.survey.media, self._nodes, self._doublings
            return averaged(*sizes, self.setup, source, state[0]), state[1]

        pairs = zip(self.sources, self.one_by_one(solve), strict=True)
        return [over_sources(average, sources, state) for sources, state in pairs]

    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        assert isinstance(source, PlaneWave)
        return IncoherentRun(self.setup, source, layer, self.survey.media, *state)


# It hands the parts of a scene to the routes of the table, which therefore cannot import it.
ROUTES.insert(0, IncoherentRoute)
