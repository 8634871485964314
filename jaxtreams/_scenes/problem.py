"""A scene at one frequency with its sources: checked, sorted into batches, and solved."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar, cast

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxtreams._bodies import UprightBody
from jaxtreams._execution import METER, concretely, jnp, vmap
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.limits import require_machine_memory
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry import (
    Dipole,
    Directed,
    GaussianBeam,
    PlaneWave,
    Source,
    all_pairs,
    clearance,
    layers_at,
    point_envelope,
    tolerance,
)
from jaxtreams._resolution import (
    OUT_OF_RANGE,
    Dipoles,
    Plan,
    Resolution,
    above,
    beam_phase,
    far_field_is_in_range,
    is_in_range,
    plan_of,
    probes_of,
    refined,
    survey_in,
    survey_of,
)
from jaxtreams._results import (
    Amplitudes,
    FiniteRun,
    Lighting,
    PeriodicRun,
    Run,
    solve_finite,
    solve_periodic,
)
from jaxtreams._routes import (
    GridRun,
    PeriodicBeamRun,
    PeriodicDipoleRun,
    check_array,
    is_cloud,
    mixture_sizes,
    solve_array,
    solve_beam,
    solve_bytes,
    solve_cloud,
    solve_dipole,
    way_out,
)
from jaxtreams._setup import Setup, axis_of, check_host, heading, is_transparent, room

Result = TypeVar("Result")

_FEWEST_SITES = {"upright": 8, "loose": 20, "round": 300}
"""From this many particles on a grid, the fast solve is chosen. Loose ones are off their sites."""
_STEEPEST = np.pi / 2 - 1e-7
_FEW_SOURCES = 8
"""A plain call takes up to this many in turn, which needs no trace."""


def as_sources(source: object) -> list[Source]:
    given = list(source) if isinstance(source, list | tuple) else [source]
    sources = [x for x in given if isinstance(x, PlaneWave | GaussianBeam | Dipole)]
    if not sources or len(sources) < len(given):
        raise TypeError(
            f"source must be a PlaneWave, GaussianBeam or Dipole of jaxtreams.sources, or a list "
            f"of them, got {source!r}"
        )
    if any(np.ndim(x.position if isinstance(x, Dipole) else x.pol) != 1 for x in sources):
        raise ValueError("source is a batch; give a list of sources, or use jax.vmap")
    return [jax.tree.map(lambda x: x if is_traced(x) else np.asarray(x), x) for x in sources]


def dipole_positions(sources: Sequence[Source]) -> Float[np.ndarray, "n 3"]:
    return np.reshape([x.position for x in sources if isinstance(x, Dipole)], (-1, 3))


def phase_of_beams(setup: Setup, sources: Sequence[Source]) -> float:
    """`Survey.beam` of concrete beams."""
    beams = [x for x in sources if isinstance(x, GaussianBeam)]
    ends = [
        np.column_stack([body.xy, np.full(body.count, z)])
        for body in setup.groups
        for z in (body.extents().min(), body.extents().max())
    ]
    return max((beam_phase(setup.stack, beam, x) for beam in beams for x in ends), default=0.0)


def _layer_of(setup: Setup, dipole: Dipole, resolution: Resolution) -> int:
    probes = [probe.layer for probe in survey_in(resolution).probes]
    if not is_traced(dipole.position, setup.stack.interfaces):
        layer = int(layers_at(setup.stack.interfaces, dipole.position[2]))
        if layer in probes:
            return layer
    elif len(probes) == 1:
        return probes[0]
    raise TypeError(
        "with traced values, the resolution must know the dipole and its layer: "
        "use scene.resolution(k0, source=dipole), with dipoles of that one layer"
    )


def with_sources(resolution: Resolution, setup: Setup, sources: Sequence[Source]) -> Resolution:
    """Widened for concrete dipoles and beams that it was not made for."""
    survey = survey_in(resolution)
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
            survey = survey._replace(beam=max(survey.beam, phase_of_beams(setup, sources)))
        elif not survey.beam:
            survey = survey._replace(
                beam=above(1.5 * survey.outer_k * (survey.extent + survey.height))
            )
    if survey.tiling is not None:
        survey = survey._replace(tiling=survey.tiling.holding(setup.groups))
    return refined(resolution, 0, survey)


def check_source(setup: Setup, source: Source, layer: int | None) -> Verdict:
    """`layer` is that of a dipole."""
    stack = setup.stack
    if isinstance(source, Directed):
        message = (
            f"the source comes from {source.side}, but that half-space absorbs or is a metal, so "
            "no wave arrives from there: light the other side"
        )
        origin = stack.origin_of(heading(source))
        verdict = require(is_transparent(stack, origin), message)
        if stack.is_uniaxial(origin):
            travels = axis_of(stack, source)[0] ** 2 < stack.k0.real**2 * stack.along_z[origin].real
            message = (
                "theta is that of the ordinary wave in the Anisotropic half-space, and so large "
                "that the p wave with the same kpar does not travel: lower it, or use pol='s'"
            )
            verdict = verdict * require(travels | (source.pol[0] == 0), message)
        grazing = abs(source.theta) == np.pi / 2
        message = (
            "theta = ±π/2 carries no power onto the layers: it needs a finite scene in one medium"
        )
        return verdict * require(
            ~grazing | (setup.cell is None and len(stack.epsilon) == 1), message
        )
    assert layer is not None
    point = point_envelope(source.position[None])
    message = f"the dipole lies on an interface, or has left layer {layer}: move it into the layer"
    verdict = require(room(stack, layer, point.heights) > tolerance(point.heights), message)
    verdict = verdict * check_host(stack, layer, "the dipole")
    for number, body in enumerate(setup.groups):
        pairs = all_pairs(body.count, 1, False, False)
        ok = clearance(body.envelope(), point, pairs, setup.cell, False).total.min(1) > 0
        name = (
            setup.layout.group_name(number)
            if is_traced(ok)
            else setup.layout.name(number, int(np.argmin(ok)))
        )
        verdict = verdict * require(
            ok, f"the dipole lies inside or on {name}, but must lie outside all particles"
        )
    return verdict


def _short_of_grazing(source: Source) -> Source:
    """Beyond, sin θ would be rounded so that the wave carries no power onto the layers."""
    if not isinstance(source, PlaneWave) or not (
        is_traced(source.theta) or abs(source.theta) > _STEEPEST
    ):
        return source
    theta = namespace(source.theta).clip(source.theta, -_STEEPEST, _STEEPEST)
    return eqx.tree_at(lambda x: x.theta, source, theta)


class Batch(NamedTuple):
    """The static description of sources that share a program."""

    places: tuple[int, ...]
    layer: int | None


class Problem(Module):
    setup: Setup
    sources: tuple[Source, ...]
    """One for each batch, with a first axis."""
    batches: tuple[Batch, ...] = eqx.field(static=True)
    resolution: Resolution
    normal: bool = eqx.field(static=True)
    method: str = eqx.field(static=True)

    @classmethod
    def of(
        cls, setup: Setup, sources: Sequence[Source], resolution: Resolution, method: str
    ) -> tuple["Problem", Verdict]:
        resolution, verdict = with_sources(resolution, setup, sources), 1.0
        places: dict[tuple, list[int]] = {}
        for i, source in enumerate(sources):
            layer = _layer_of(setup, source, resolution) if isinstance(source, Dipole) else None
            verdict = verdict * check_source(setup, source, layer)
            places.setdefault((layer, jax.tree.structure(source)), []).append(i)
        if setup.cell is not None or len(setup.stack.epsilon) > 1:
            sources = list(map(_short_of_grazing, sources))
        stacked = tuple(
            jax.tree.map(lambda *x: namespace(x).stack(x), *(sources[i] for i in own))
            for own in places.values()
        )
        batches = tuple(Batch(tuple(own), key[0]) for key, own in places.items())
        normal = all(
            isinstance(x, PlaneWave) and not is_traced(x.theta) and x.theta == 0 for x in sources
        )
        problem = cls(setup, stacked, batches, resolution, normal, method)
        if problem.plan.array is not None:
            verdict = verdict * check_array(setup, problem.plan, len(sources))
        elif method == "fast" and not is_cloud(setup, method):
            raise ValueError(
                "method='fast' needs a finite scene with all particles in one layer. Round ones "
                "of one kind in one medium may lie anywhere. Else each must lie within half the "
                "distance of the sites from its own, on a grid along x and y"
            )
        return problem, verdict

    @property
    def count(self) -> int:
        """Of the sources."""
        return sum(len(batch.places) for batch in self.batches)

    @property
    def dipoles(self) -> Dipoles:
        pairs = zip(self.batches, self.sources, strict=True)
        return [(cast(int, own.layer), x.position) for own, x in pairs if isinstance(x, Dipole)]

    def within_range(self) -> tuple["Problem", Verdict]:
        """For a resolution that another scene may have made. If its quadratures cannot follow this
        one, known values get their own at the same level, and traced ones are refused."""
        survey, known = survey_in(self.resolution), known_values(self)
        ok = is_in_range(known.setup, known.dipoles, survey, self.plan)
        if is_traced(known):
            return self, require(ok, OUT_OF_RANGE)
        dipoles = np.concatenate([np.zeros((0, 3)), *(x for _, x in known.dipoles)])
        if self.setup.cell is None:
            for points in dipoles[:, None] if len(dipoles) else [None]:
                ok &= far_field_is_in_range(known.setup, points, self.plan)
        if ok:
            return self, 1.0
        with concretely():
            own = survey_of([jax.tree.map(np.asarray, known.setup)], dipoles, survey.beam)
        return self.at(refined(self.resolution, 0, own)), 1.0

    @property
    def plan(self) -> Plan:
        plan = plan_of(self.resolution, self.normal)
        groups, array = self.setup.groups, plan.array
        if array is None:
            return plan
        which = "loose" if array.loose else "upright"
        which = which if any(isinstance(body, UprightBody) for body in groups) else "round"
        fast = self.method != "direct" and len(array.sites.places) >= _FEWEST_SITES[which]
        # Without layers, round particles that need a hull each are better off as a cloud.
        layered = self.setup.stack.epsilon.shape[-1] > 1
        fast &= which != "round" or layered or not array.loose or len(groups) > 1
        if not (fast or self.method == "fast"):
            return plan._replace(array=None)
        return plan._replace(array=mixture_sizes(self.resolution)) if len(groups) > 1 else plan

    @property
    def bytes(self) -> float:
        """About the peak of `solve`."""
        return solve_bytes(self.setup, self.plan, self.method, self.count)

    def refined(self, steps: int) -> "Problem":
        return self.at(refined(self.resolution, steps))

    def at(self, resolution: Resolution) -> "Problem":
        return Problem(self.setup, self.sources, self.batches, resolution, self.normal, self.method)

    def solve(self) -> list[tuple]:
        """For each batch, the fields that its runs hold beyond the problem. They have a first
        axis if it has several sources."""
        what = f"the solve of {sum(body.count for body in self.setup.groups)} particles"
        require_machine_memory(self.bytes, what, way_out(self.setup, self.method))
        if self.setup.cell is None:
            return [(x,) for x in self._solve_finite()]
        return list(map(self._solve_batch_on_lattice, self.batches, self.sources))

    def _solve_batch_on_lattice(self, batch: Batch, sources: Source) -> tuple:
        solve = partial(self._solve_on_lattice, batch.layer)
        if not _differ_in_polarisation_alone(sources):
            return _over_sources(solve, sources)
        # The solve of a plane wave holds both polarisations.
        state, count = solve(jax.tree.map(lambda x: x[0], sources)), len(batch.places)
        return jax.tree.map(lambda x: jnp.broadcast_to(x, (count, *x.shape)), state)

    def _solve_finite(self) -> list[Amplitudes]:
        plan, setup, layers = self.plan, self.setup, tuple(x.layer for x in self.batches)
        lighting = Lighting(setup.stack, self.sources, plan, layers)
        if plan.array is not None:
            return lighting.split(solve_array(setup, plan, lighting))
        if is_cloud(setup, self.method):
            return lighting.split(solve_cloud(setup, plan, lighting, self.method))
        return solve_finite(plan, self.method, layers, setup, self.sources)

    def _solve_on_lattice(self, layer: int | None, source: Source) -> tuple:
        if isinstance(source, Dipole):
            assert layer is not None
            return solve_dipole(self.plan, self.method, layer, self.setup, source)
        if isinstance(source, GaussianBeam):
            return solve_beam(self.plan, self.method, self.setup, source)
        return solve_periodic(self.plan, self.method, self.setup, source)

    def run(self, source: Source, state: tuple, layer: int | None) -> Run:
        own = state[0], self.plan, layer, *state[1:]
        if self.setup.cell is None:
            run = FiniteRun if self.plan.array is None else GridRun
            return run(self.setup, source, *own)
        if isinstance(source, PlaneWave):
            return PeriodicRun(self.setup, source, *own)
        if isinstance(source, Dipole):
            return PeriodicDipoleRun(self.setup, source, *own, method=self.method)
        return PeriodicBeamRun(self.setup, source, *own, method=self.method)

    def each(self, function: Callable[..., Array], *states: list[tuple]) -> Array:
        """`function(source, layer, *state)` of all sources, on a first axis in their order. A
        single source gets no axis."""
        parts = [
            _over_sources(
                lambda source, *own, batch=batch: function(source, batch.layer, *own), *items
            )
            for batch, *items in zip(self.batches, self.sources, *states, strict=True)
        ]
        if len(parts) == 1:
            return parts[0]
        pairs = zip(parts, self.batches, strict=True)
        joined = jnp.concatenate([x if len(batch.places) > 1 else x[None] for x, batch in pairs])
        return take(joined, np.argsort([i for batch in self.batches for i in batch.places]), 0)


def _over_sources(function: Callable[..., Result], source: Source, *states: tuple) -> Result:
    """Map over a batch. What its sources are known to share is not mapped, so that what depends
    on it alone is computed once."""
    leaves, tree = jax.tree.flatten(source)
    count = len(leaves[0])
    if count == 1:
        return function(jax.tree.map(lambda x: x[0], source), *states)
    if METER.is_between_kernels and count <= _FEW_SOURCES:
        items = (jax.tree.map(lambda x, i=i: x[i], (source, *states)) for i in range(count))
        return jax.tree.map(lambda *x: jnp.stack(x), *(function(*item) for item in items))
    shared = [not is_traced(x) and bool((x == x[0]).all()) for x in leaves]

    def one(own: list, *state: tuple) -> Result:
        values = [x[0] if same else y for x, y, same in zip(leaves, own, shared, strict=True)]
        return function(jax.tree.unflatten(tree, values), *state)

    return vmap(one)(leaves, *states)


def _differ_in_polarisation_alone(source: Source) -> bool:
    if not isinstance(source, PlaneWave) or is_traced(source.theta, source.phi):
        return False
    return len(source.theta) > 1 and not (np.ptp(source.theta) or np.ptp(source.phi))
