"""What the routes share that expand each particle by itself: their setup, survey and plan."""

import math
from collections.abc import Sequence
from itertools import product
from typing import ClassVar, Self

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._bodies import Body, above, body_of
from jaxtreams._couplings import LayeredLattice
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values
from jaxtreams._geometry import Dipole, GaussianBeam, Source, tolerance
from jaxtreams._layered import Orders
from jaxtreams._objects import cell_of
from jaxtreams._resolution import (
    OUT_OF_RANGE,
    Dipoles,
    Plan,
    Probe,
    Resolution,
    Survey,
    beam_phase,
    far_field_is_in_range,
    is_in_range,
    plan_of,
    probes_of,
    strain,
    survey_in,
    survey_of,
)
from jaxtreams._results import (
    EnclosedRun,
    FiniteRun,
    Lighting,
    Run,
    finite_coupling,
    modes_of,
    resonance_matrix,
    response_of,
    typical_responses,
)
from jaxtreams._routes.route import Description, Route, make_of, values_of
from jaxtreams._setup import (
    EnclosedDipole,
    Layout,
    Nearest,
    Setup,
    check_geometry,
    find_layout,
    grouped,
    holder_of,
    stack_of,
    with_poles,
)

COPIES_OF_A_MATRIX = 2.5
"""The copies that are alive while a matrix is assembled. Its factors take as many again."""
_LARGEST_BLOCK = 6500
"""The unknowns of one inner problem beyond which a solve would take many minutes."""


def _dipole_positions(sources: Sequence[Source]) -> Float[np.ndarray, "n 3"]:
    return np.reshape([x.position for x in sources if isinstance(x, Dipole)], (-1, 3))


def _phase_of_beams(setup: Setup, sources: Sequence[Source]) -> float:
    """`Survey.beam` of concrete beams."""
    beams = [x for x in sources if isinstance(x, GaussianBeam)]
    ends = [
        np.column_stack([body.xy, np.full(body.count, z)])
        for body in setup.groups
        for z in (body.extents().min(), body.extents().max())
    ]
    return max((beam_phase(setup.stack, beam, x) for beam in beams for x in ends), default=0.0)


def _cut_bodies(
    scene: Description, k0: Inexact[Numeric, ""], layout: Layout | None
) -> tuple[list[Body], tuple[Labels | None, ...], Verdict]:
    """One for each shape. Without a `layout`, their values are known and give the cuts."""
    bodies, cuts, verdict = [], [], 1.0
    for i, shape in enumerate(scene.particles):
        body = body_of(shape, k0, name := f"particles[{i}]")
        cuts.append(values_of(body, "solve").cuts(name) if layout is None else layout.cuts[i])
        body, holds = body.with_cuts(cuts[i], name)
        bodies.append(body)
        verdict = verdict * holds
    return bodies, tuple(cuts), verdict


def _placed(setup: Setup, dipole: Dipole, probes: Sequence[Probe]) -> Dipole:
    """With the group of the particle that holds it, if any does."""
    known, position = known_values((setup, dipole.position))
    if not is_traced(position, known.cell, [body.envelope() for body in known.groups]):
        holder = holder_of(known, position)
    elif len(holders := {x for probe in probes for x in probe.holders}) > 1:
        raise TypeError(
            "with traced values, the resolution must know whether the dipole lies in a particle: "
            "make it with dipoles that all lie outside them, or all in those of one kind"
        )
    else:
        holder = holders.pop() if holders else None
    return dipole if holder is None else EnclosedDipole(dipole, holder)


def _check_place(setup: Setup, dipole: Dipole, group: int) -> Verdict:
    body, layout = setup.groups[group], setup.layout
    member, _, gap, depth = Nearest.of(body, dipole.position, setup.cell)
    name = layout.group_name(group) if is_traced(member) else layout.name(group, int(member))
    if not isinstance(dipole, EnclosedDipole) or dipole.group != group:
        message = f"the dipole lies on {name}, or has entered it since its resolution was made"
        return require(gap > 0, message)
    verdict = body.check_holder(member, setup.stack.epsilon[layout.layers[group]], name)
    message = (
        f"the dipole lies on a boundary of {name}, beside a cone within its cylinder, or has left "
        "the particle since its resolution was made"
    )
    return verdict * require(depth > tolerance(dipole.position, body.extents()), message)


@kernel
def _operator(
    plan: Plan, setup: Setup, kpar: Float[Array, "2"], scales: Float[Array, "modes 1"]
) -> Complex[Array, "modes modes"]:
    groups = modes_of(setup, plan)
    if setup.cell is None or plan.orders is None:
        coupling = finite_coupling(setup.stack, groups, plan)
    else:
        coupling = LayeredLattice.of(
            Orders.of(setup.stack, setup.cell, kpar, None, plan.orders), groups, plan.links
        )
    return resonance_matrix(response_of(setup, plan), coupling, scales)


class BodyRoute(Route[Setup]):
    """A subclass says when it `applies`, and gives `entries`, `states` and `run`."""

    survey_type = Survey
    largest_degree: ClassVar[int] = 32
    """The `lmax` of coupled multipoles beyond which a solve would take many minutes."""
    allowance = 1.25

    @classmethod
    def takes(cls, scene: Description, k0: float, sources: Sequence[Source], method: str) -> bool:
        return True

    @classmethod
    def setup_of(
        cls, scene: Description, k0: Inexact[Numeric, ""], survey: Survey | None
    ) -> tuple[Setup, Verdict]:
        stack, neighbours = stack_of(scene.layers, k0), {}
        cell = None if scene.lattice is None else cell_of(scene.lattice)
        bodies, cuts, is_cut = _cut_bodies(scene, k0, survey and survey.layout)
        if survey is None:
            layout = find_layout(make_of(scene).shapes, cuts, *values_of((bodies, stack), "solve"))
        else:
            layout = survey.layout
            for a, b in np.ndindex(len(survey.groups), len(survey.groups)):
                if (pairs := survey.pairs[a][b].neighbours) is not None:
                    neighbours[a, b] = pairs.array
        stack, verdict = with_poles(stack, survey is None or survey.has_metal)
        setup = Setup(stack, cell, grouped(bodies, layout), layout)
        return setup, verdict * is_cut * check_geometry(known_values(setup), neighbours)

    @classmethod
    def survey_of(cls, setups: Sequence[Setup], sources: Sequence[Sequence[Source]]) -> Survey:
        beam = max(map(_phase_of_beams, setups, sources))
        return survey_of(setups, _dipole_positions(sources[0]), beam)

    @classmethod
    def widened(cls, survey: Survey, setup: Setup, sources: Sequence[Source]) -> Survey:
        geometry = setup.stack.interfaces, setup.cell, [body.envelope() for body in setup.groups]
        dipoles = [x.position for x in sources if isinstance(x, Dipole)]
        if dipoles and not is_traced(geometry, dipoles):
            known = {probe.layer: probe for probe in survey.probes}
            for probe in probes_of(setup, np.array(dipoles), survey.limit):
                if probe.layer not in known or not known[probe.layer].covers(probe):
                    known[probe.layer] = probe
            survey = survey._replace(probes=tuple(known.values()))
        if any(isinstance(x, GaussianBeam) for x in sources):
            if not is_traced(geometry, setup.stack, sources):
                survey = survey._replace(beam=max(survey.beam, _phase_of_beams(setup, sources)))
            elif not survey.beam:
                phase = 1.5 * survey.outer_k * (survey.extent + survey.height)
                survey = survey._replace(beam=above(phase))
        if survey.tiling is not None:
            survey = survey._replace(tiling=survey.tiling.holding(setup.groups))
        return survey

    @classmethod
    def dipole_layers(cls, survey: Survey) -> Sequence[int]:
        return [probe.layer for probe in survey.probes]

    @classmethod
    def operator(
        cls, setup: Setup, resolution: Resolution, kpar: Float[Numeric, "2"]
    ) -> Complex[Array, "modes modes"]:
        survey, plan = survey_in(resolution), plan_of(resolution)
        verdict = require(is_in_range(known_values(setup), [], survey, plan), OUT_OF_RANGE)
        return _operator(plan, setup, jnp.asarray(kpar), typical_responses(survey, plan)) * verdict

    @property
    def survey(self) -> Survey:
        return survey_in(self.resolution)

    @property
    def plan(self) -> Plan:
        return plan_of(self.resolution, self.normal)

    @classmethod
    def of(
        cls, setup: Setup, sources: Sequence[Source], resolution: Resolution, method: str
    ) -> tuple[Self, Verdict]:
        probes = survey_in(resolution).probes
        sources = [_placed(setup, x, probes) if isinstance(x, Dipole) else x for x in sources]
        return super().of(setup, sources, resolution, method)

    def check(self, sources: Sequence[Source]) -> Verdict:
        verdict, dipoles = 1.0, [x for x in sources if isinstance(x, Dipole)]
        for dipole, group in product(known_values(dipoles), range(len(self.setup.groups))):
            verdict = verdict * _check_place(known_values(self.setup), dipole, group)
        return verdict

    @property
    def free_dipoles(self) -> Dipoles:
        """Those outside the particles, which have links of their own to the groups."""
        sources = [x for x in self.sources if isinstance(x, Dipole)]
        pairs = zip(self.dipoles, sources, strict=True)
        return [own for own, x in pairs if not isinstance(x, EnclosedDipole)]

    def is_in_range(self) -> Bool[Numeric, ""]:
        ok = is_in_range(self.setup, self.free_dipoles, self.survey, self.plan)
        if self.setup.cell is None and not is_traced(self):
            for points in [x[None] for _, own in self.dipoles for x in own] or [None]:
                ok &= far_field_is_in_range(self.setup, points, self.plan)
        return ok

    def strain(self) -> Float[Numeric, ""]:
        return strain(self.setup, self.free_dipoles, self.survey, self.plan)

    @property
    def has_edges(self) -> bool:
        return any(x.is_upright for x in self.survey.groups)

    @property
    def unknowns(self) -> int:
        return self.plan.unknowns(self.survey)

    def entries(self) -> float:
        """The complex numbers that the coupling holds at its peak, copies included."""
        return 0

    @property
    def bytes(self) -> float:
        if not self.setup.groups:
            return 0
        pairs = zip(self.setup.groups, self.plan.sizes, strict=True)
        working, kept = zip(*(body.inner_entries(sizes) for body, sizes in pairs), strict=True)
        return 16 * math.ceil(max(working) + sum(kept) + self.entries())

    def is_affordable(self) -> bool:
        survey = self.survey
        try:
            plan = self.plan
        except ValueError:
            return False
        is_alone = survey.layer_count == self.setup.count == 1 and survey.cell is None
        for group, sizes in zip(survey.groups, plan.sizes, strict=True):
            if not group.lmax and not is_alone and sizes.lmax > self.largest_degree:
                return False
            if sizes.interior is not None:
                degrees = sizes.interior.degrees
                if 3 * group.form.labels(degrees).shape[2] * degrees.vertical > _LARGEST_BLOCK:
                    return False
        return super().is_affordable()

    def way_out(self) -> str:
        if self.method == "direct":
            return "leave method at 'auto', or raise rtol"
        if self.setup.cell is not None:
            return "put fewer particles into the cell, widen the narrowest gap, or raise rtol"
        if self.setup.count > 7:
            return (
                "put the particles side by side in one layer, with the circles around them apart, "
                "use fewer, or raise rtol"
            )
        return "widen the narrowest gap, make the particles smaller, or raise rtol"

    def lighting(self) -> Lighting:
        """All sources of a finite scene, as the columns of one system."""
        layers = tuple(x.layer for x in self.batches)
        return Lighting(self.setup.stack, self.sources, self.plan, layers)

    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        if isinstance(source, EnclosedDipole):
            return EnclosedRun(self.setup, source, layer, self.plan, *state)
        return FiniteRun(self.setup, source, layer, self.plan, *state)
