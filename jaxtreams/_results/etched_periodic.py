"""A plane wave on a periodic etched scene."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.in_turn import in_turn
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._fourier import Field, Slab, arriving, as_spectra
from jaxtreams._geometry import PlaneWave
from jaxtreams._layered import Orders, Tangential, radiated_from
from jaxtreams._resolution import AnySurvey, EtchedPlan
from jaxtreams._results.etched_fields import field_of_etching
from jaxtreams._results.etched_forces import etched_forces, radiated_onto, where_free
from jaxtreams._results.etched_multipoles import etched_multipoles
from jaxtreams._results.etched_system import (
    PATIENCE,
    EtchedField,
    Normals,
    absorbed_by,
    box_of,
    box_orders,
    equation_of,
    sent_to_layer_ends,
    slabs_of,
    truncated_power,
    with_etched_layers,
)
from jaxtreams._results.fields import with_bare_field
from jaxtreams._results.periodic import PeriodicRun, orders_of
from jaxtreams._results.run import Run, compiled
from jaxtreams._setup import EtchedSetup, axis_of, bundle_of, heading


class Polarised(NamedTuple):
    """The solution for one polarisation."""

    pol: Complex[Array, "... 2"]
    solved: EtchedField
    leaving: Complex[Array, "... ports 2 2"]
    """By port, direction and polarisation."""


def radiated_orders(
    setup: EtchedSetup, plan: EtchedPlan, nodes: Orders, orders: np.ndarray, polarisation: Field
) -> Complex[Array, "q 2 2"]:
    """What the slabs send into these orders, whose waves are `nodes`."""
    is_held = np.asarray((abs(orders) <= plan.half).all(1))
    own = take(polarisation, box_of(setup, plan).places(orders * is_held[:, None])) * is_held
    slabs = slabs_of(setup, plan)
    pairs = zip(slabs, as_spectra(slabs, own, nodes.u), strict=True)
    return jnp.asarray(sum(radiated_from(slab, nodes.waves, x) for slab, x in pairs))[:, 0, ..., 0]


def inflows_of_box(
    setup: EtchedSetup,
    plan: EtchedPlan,
    orders: Orders,
    way: int,
    incoming: Complex[Array, "q 2"],
    polarisation: Field,
) -> Float[Array, " layers"]:
    """The net flux into each layer, over the area of the cell, under waves in the `box_orders`."""
    leaving = sent_to_layer_ends(slabs_of(setup, plan), orders.waves, orders.u, polarisation)
    parts = (
        Tangential.lit(orders.waves, way, incoming[:, None]),
        Tangential.emitted(orders.waves, leaving),
    )
    fields = Tangential(*(x + y for x, y in zip(*parts, strict=True)))
    return fields.inflows(fields).sum((0, 1))


def absorbed_in_etched_cell(
    setup: EtchedSetup,
    plan: EtchedPlan,
    particles: Float[Array, " particles"],
    inflows: Float[Array, " layers"] | None,
    shares: Float[Array, "2"],
) -> Float[Array, " particles+layers"]:
    """The `shares` count what travels into a half-space."""
    if inflows is not None:
        inflows = inflows - shares @ np.eye(len(inflows))[[-1, 0]]
    return with_etched_layers(setup, plan, particles, inflows, np.ones(1, bool))


def _solve(
    count: int, plan: EtchedPlan, setup: EtchedSetup, source: PlaneWave, starts: Sequence[Field]
) -> tuple:
    assert plan.bare.orders is not None
    (k, u), way, chosen = axis_of(setup.stack, source), heading(source), plan.bare.orders
    equation, normals = equation_of(setup, plan, (k * u, u))
    ports = orders_of(setup, source, chosen)
    zeroth, is_zeroth = ports.waves.first(1), ~box_of(setup, plan).orders().any(1)

    def lit(pol: Array, start: Field | None) -> Polarised:
        incident = arriving(equation.medium.slabs, zeroth, ports.u[:1, 0], way, pol[None])
        solved = EtchedField(*equation.solve(incident * is_zeroth, start))
        added = radiated_orders(setup, plan, ports, chosen.orders.array, solved.polarisation)
        bare = zeroth.passed(way) * pol * (np.arange(len(added)) == 0)[:, None, None]
        return Polarised(pol, solved, added + bare)

    own = jnp.asarray(source.pol / jnp.sqrt(abs2(source.pol).sum()) + 0j)
    pols = own, own[::-1].conj() * np.array([-1, 1])
    return tuple(map(lit, pols[:count], [*starts, None, None])), normals


@partial(kernel, static_argnums=0, patience=PATIENCE)
def solve_etched_cell(
    count: int,
    plan: EtchedPlan,
    setup: EtchedSetup,
    source: PlaneWave,
    starts: Sequence[Field] = (),
) -> tuple:
    """For the polarisation of the source, and with a `count` of 2 for the one at right angles to it
    too; and N. The iterations begin at the `starts`, as far as there are any."""
    return in_turn(partial(_solve, count), plan, setup, source, starts, keeps=True)


def jones_of(
    solved: Sequence[Polarised], leaving: Callable[[Polarised], Array] = lambda x: x.leaving
) -> Complex[Array, "... 2"] | None:
    """What leaves for (p, s); None unless both polarisations are solved."""
    parts = [leaving(x)[..., None] * x.pol.conj() for x in solved]
    return parts[0] + parts[1] if len(parts) == 2 else None


class EtchedCellRun(PeriodicRun):
    setup: EtchedSetup  # pyright: ignore[reportIncompatibleVariableOverride]
    sizes: EtchedPlan = eqx.field(kw_only=True)
    solved: tuple[Polarised, ...] = eqx.field(kw_only=True)
    """For two polarisations at right angles, or for that of the source alone."""
    normals: Normals = eqx.field(kw_only=True)

    def _mixed(self, pol: Complex[Numeric, "2"], result: Callable[[Polarised], Array]) -> Array:
        return reduce(add, (result(x) * (x.pol.conj() @ pol) for x in self.solved))

    def lit_ports(self) -> Complex[Array, "ports 2 2"]:
        return self._mixed(self._unit_pol(), lambda x: x.leaving)

    @compiled(1, 2)
    def jones(self, order: tuple[int, int], way: int) -> Complex[Array, "2 2"]:
        solved, port = self.solved, self._port(order)
        if len(solved) == 1:
            solved = solve_etched_cell(2, self.sizes, self.setup, self.source)[0]

        def leaving(one: Polarised) -> Array:
            if port is not None:
                return one.leaving[port, way]
            given = self._fluxes(Labels([order]))[0], np.array([order]), one.solved.polarisation
            return radiated_orders(self.setup, self.sizes, *given)[0, way]

        return jnp.asarray(jones_of(solved, leaving))

    @compiled()
    def _fields(self) -> tuple[Field, Field]:
        """F and P/ε₀ for the source."""
        field = self._mixed(self.source.pol, lambda x: x.solved.field)
        return field, self._mixed(self.source.pol, lambda x: x.solved.polarisation)

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: AnySurvey
    ) -> Complex[Array, "n 3"]:
        k, u = axis_of(self.setup.stack, self.source)
        solution = *self._fields(), self.normals
        own = field_of_etching(
            self.setup, self.sizes, survey, solution, (k * u, u), points, magnetic
        )
        bare = self.setup, self.plan, survey.bare, self.source
        return with_bare_field(*bare, *own, points, magnetic, scattered)

    @compiled()
    def _by_particles_and_layers(self) -> Float[Array, " particles+layers"]:
        setup, plan, (field, polarisation) = self.setup, self.sizes, self._fields()
        (k, u), way, pol = axis_of(setup.stack, self.source), heading(self.source), self.source.pol
        orders, is_zeroth = (
            box_orders(setup, plan, (k * u, u)),
            ~np.asarray(box_of(setup, plan).orders().any(1)),
        )
        given = orders.waves.fluxes(setup.stack.origin_of(way))[np.argmax(is_zeroth)] @ abs2(pol)
        particles, inflows = absorbed_by(setup, plan, field, self.normals, True) / given, None
        if len(setup.stack.epsilon) > 1:
            incoming = jnp.asarray(is_zeroth[:, None] * pol)
            inflows = inflows_of_box(setup, plan, orders, way, incoming, polarisation) / given
        return absorbed_in_etched_cell(setup, plan, particles, inflows, self.shares())

    def absorbed(self, survey: AnySurvey) -> Float[Array, " particles+layers"]:
        return self._by_particles_and_layers()

    @compiled()
    def _forces(self) -> Float[Array, "particles 3"]:
        setup, plan, (field, polarisation) = self.setup, self.sizes, self._fields()
        (k, u), way, slabs = (
            axis_of(setup.stack, self.source),
            heading(self.source),
            slabs_of(setup, plan),
        )
        waves, directions, *_ = box_orders(setup, plan, (k * u, u))
        incoming = ~np.asarray(box_of(setup, plan).orders().any(1))[:, None] * self.source.pol

        def whole(targets: Sequence[Slab]) -> Field:
            incident = arriving(targets, waves, directions[:, 0], way, incoming)
            return incident + radiated_onto(waves, directions[:, 0], targets, slabs, polarisation)

        return etched_forces(setup, plan, field, self.normals, k * u, whole)

    def forces(self, survey: AnySurvey) -> Float[Array, "particles 3"]:
        return where_free(self.setup, self.sizes, self._forces)

    def multipoles(self, lmax: int, survey: AnySurvey) -> Float[Array, "particles lmax 2"]:
        stack, (k, u) = self.setup.stack, axis_of(self.setup.stack, self.source)
        solution = self._fields()[0], self.normals, k * u
        powers = etched_multipoles(self.setup, self.sizes, survey, lmax, *solution)
        return powers / bundle_of(stack, self.source, self.plan.beam).power

    def iterations(self) -> tuple[Array, Array]:
        return self.solved[0].solved.iterations, self.solved[0].solved.residual

    @compiled()
    def _least_error(self) -> Float[Array, ""]:
        stack = self.setup.stack
        incident = stack.indices[stack.origin_of(heading(self.source))].real * jnp.cos(
            self.source.theta
        )
        return truncated_power(self.setup, self.sizes, self._fields()[0]) / (
            incident * abs2(self.source.pol).sum()
        )

    def distance(self, other: Run) -> Float[Array, ""]:
        """For the polarisation of the source alone: the other one may be far more demanding."""
        assert isinstance(other, EtchedCellRun)
        _, fluxes, amplitudes = self.port_amplitudes()
        return jnp.sqrt((fluxes * abs2(amplitudes - other.lit_ports())).sum())

    def imbalance(self) -> Float[Array, ""]:
        return Run.imbalance(self)

    def error(self, other: Run, factor: RealLike) -> Float[Array, ""]:
        return jnp.maximum(PeriodicRun.error(self, other, factor), self._least_error())
