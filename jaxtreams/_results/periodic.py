"""A plane wave on a periodic scene."""

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2, norm
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._geometry import PlaneWave
from jaxtreams._layered import (
    DOWN,
    SIGNS,
    UP,
    Orders,
    OrderSet,
    Waves,
    radiated,
    travelled,
)
from jaxtreams._resolution import Survey
from jaxtreams._results.absorbed import (
    CellSum,
    absorbed_by_particles,
    absorbed_in_cell,
    inflows_of_cell,
    layers_may_absorb,
    multipoles_of,
)
from jaxtreams._results.coherency import coherency, share_in
from jaxtreams._results.fields import field_at
from jaxtreams._results.forces import forces_on
from jaxtreams._results.run import BodyRun, Run, compiled
from jaxtreams._results.system import (
    Amplitudes,
)
from jaxtreams._setup import AbstractSetup, Setup, axis_of, bundle_of, heading


def orders_of(setup: Setup, source: PlaneWave, orders: OrderSet | None) -> Orders:
    assert setup.cell is not None and orders is not None
    k, u = axis_of(setup.stack, source)
    return Orders.of(setup.stack, setup.cell, k * u, u, orders)


def order_fluxes(setup: AbstractSetup, waves: Waves) -> Float[Array, "q 2 2"]:
    """The power of an order (direction, polarisation) of amplitude 1 at the origin, where it
    leaves the layers and the particles. An order that does not propagate there has none."""
    stack, rows = setup.stack, []
    for way in (UP, DOWN):
        outside = stack.origin_of(1 - way)
        levels = [
            stack.entries[way, outside][None],
            *(x.ravel() for x in setup.extents()),
        ]
        farthest = (SIGNS[way] * jnp.concatenate(levels)).max()
        decay = abs2(travelled(waves.normals(outside) * farthest))
        rows.append(waves.fluxes(outside) * jnp.where(waves.travels(outside), decay, 0))
    return jnp.stack(rows, 1)


class PeriodicRun(BodyRun):
    source: PlaneWave  # pyright: ignore[reportIncompatibleVariableOverride]
    ports: Complex[Array, "... ports 2 2 2"] | None = None

    def _fluxes(self, orders: Labels) -> tuple[Orders, Float[Array, "q 2 2"]]:
        """Over that of the incident wave."""
        assert self.plan.orders is not None
        chosen = OrderSet(orders, len(orders.array), Labels(np.zeros((0, 2))), False)
        nodes, stack = orders_of(self.setup, self.source, chosen), self.setup.stack
        # Near grazing incidence, k_z must be rounded as in the solve, and not be k cos θ.
        zeroth = OrderSet(Labels([[0, 0]]), 1, chosen.rim, False)
        arriving = (
            nodes if not orders.array[0].any() else orders_of(self.setup, self.source, zeroth)
        )
        kz = arriving.waves.kz[stack.origin_of(heading(self.source)), 0].real
        return nodes, order_fluxes(self.setup, nodes.waves) * (stack.k0.real / kz)

    @compiled()
    def port_amplitudes(self) -> tuple[Orders, Float[Array, "q 2 2"], Complex[Array, "q 2 2"]]:
        plan, cell = self.plan, self.setup.cell
        assert plan.orders is not None and cell is not None
        integers, count = plan.orders.orders.array, plan.orders.ports
        nodes, fluxes = self._fluxes(Labels(integers[:count]))
        others = np.concatenate([integers[count:], plan.orders.rim.array])
        least = norm(nodes.kpar + 2 * np.pi * jnp.linalg.solve(cell, others.T * 1.0).T).min()
        message = "more orders propagate than the resolution holds: make it for the largest k0"
        fluxes = guard(fluxes, least >= self.setup.stack.light_line(), message)
        return nodes, fluxes, self.lit_ports()

    def lit_ports(self) -> Complex[Array, "ports 2 2"]:
        """What leaves of the source, by direction and polarisation."""
        assert self.ports is not None
        return self.ports @ self._unit_pol()

    def _port(self, order: tuple[int, int]) -> int | None:
        chosen = self.plan.orders
        assert chosen is not None
        held = np.flatnonzero((chosen.orders.array[: chosen.ports] == order).all(1))
        return int(held[0]) if len(held) else None

    def _leaving(self, order: tuple[int, int], way: int) -> Complex[Array, "2"]:
        if (port := self._port(order)) is not None:
            return self.lit_ports()[port, way]
        return self.jones(order, way) @ self._unit_pol()

    def ports_of(self, orders: Labels) -> Complex[Array, "orders 2 2 2"]:
        """`jones` of many orders in both directions; NaN for those that cannot travel."""
        assert self.plan.orders is not None and self.ports is not None
        is_same = (orders.array[:, None] == self.plan.orders.orders.array[: len(self.ports)]).all(2)
        held = is_same.any(1)[:, None, None, None]
        return jnp.where(held, jnp.asarray(self.ports)[is_same.argmax(1)], np.nan)

    def _unit_pol(self) -> Complex[Numeric, "2"]:
        """With the power of an s wave of amplitude 1."""
        stack, squares = self.setup.stack, abs2(self.source.pol)
        if stack.is_uniaxial(origin := stack.origin_of(heading(self.source))):
            k = jnp.asarray(axis_of(stack, self.source)[0])
            fluxes = Waves.of(stack, k[None]).fluxes(origin)[0]
            squares = squares * fluxes / fluxes[1]
        return self.source.pol / jnp.sqrt(squares.sum())

    @compiled()
    def shares(self) -> Float[Array, "2"]:
        _, fluxes, amplitudes = self.port_amplitudes()
        return (fluxes * abs2(amplitudes)).sum((0, 2))

    @compiled(1, 2)
    def jones(self, order: tuple[int, int], way: int) -> Complex[Array, "2 2"]:
        assert self.ports is not None
        if (port := self._port(order)) is not None:
            return self.ports[port, way]
        nodes = self._fluxes(Labels([order]))[0]
        band = max(x.band for row in self.plan.links for x in row) if self.modes else 0
        parts = zip(self.modes, self.amplitudes.outgoing, strict=True)
        waves = (radiated(group, nodes.waves, nodes.u, band, x)[0, 0, way] for group, x in parts)
        return sum(waves, jnp.zeros((2, 2), complex)) * nodes.weights[0]

    @compiled(1, 2, 3)
    def power(self, order: tuple[int, int], way: int, pol: str | None) -> Float[Array, ""]:
        amplitudes = self._leaving(order, way)
        fluxes = self._fluxes(Labels([order]))[1][0, way]
        return share_in(pol, coherency(fluxes, amplitudes[:, None] * amplitudes.conj()), way)

    @compiled(2)
    def collected(self, na: RealLike, way: int) -> Float[Array, ""]:
        nodes, fluxes, amplitudes = self.port_amplitudes()
        within = abs(nodes.waves.k) <= na * self.setup.stack.k0.real
        return (within[:, None] * fluxes[:, way] * abs2(amplitudes[:, way])).sum()

    def _for_source(self) -> Amplitudes:
        outgoing, incident = jax.tree.map(
            lambda x: x @ self.source.pol[:, None], self.amplitudes[:2]
        )
        return self.amplitudes._replace(outgoing=outgoing, incident=incident)

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: Survey
    ) -> Complex[Array, "n 3"]:
        k, u = axis_of(self.setup.stack, self.source)
        solution = self.setup, self.plan, survey, self._for_source()
        return field_at(*solution, self.source, (k * u, u), points, magnetic, scattered)

    def forces(self, survey: Survey) -> Float[Array, "particles 3"]:
        k, u = axis_of(self.setup.stack, self.source)
        return forces_on(self.setup, self.plan, survey, self._for_source(), self.source, (k * u, u))

    @compiled(1)
    def _taken(self, sizes: CellSum | None) -> tuple[Array, Array | None]:
        """The shares of the incident power that go into each particle, and into each layer."""
        orders, way = orders_of(self.setup, self.source, self.plan.orders), heading(self.source)
        pol, amplitudes = jnp.asarray(self.source.pol), self._for_source()
        given = orders.waves.fluxes(self.setup.stack.origin_of(way))[0] @ abs2(pol)
        particles = absorbed_by_particles(self.setup, amplitudes) * orders.weights[0] / given
        if sizes is None:
            return particles, None
        inflows = inflows_of_cell(sizes, self.setup, self.plan, amplitudes, orders, way, pol[None])
        return particles, inflows / given

    def absorbed(self, survey: Survey) -> Float[Array, " particles+layers"]:
        sizes = CellSum.planned(survey, self.plan) if layers_may_absorb(self.setup.stack) else None
        return absorbed_in_cell(self.setup, *self._taken(sizes), self.shares())

    def multipoles(self, lmax: int, survey: Survey) -> Float[Array, "particles lmax 2"]:
        intensity = bundle_of(self.setup.stack, self.source, self.plan.beam).power
        return multipoles_of(self.setup, self.plan, self._for_source(), lmax) / intensity

    def imbalance(self) -> Float[Array, ""]:
        """At normal incidence, reciprocity also makes the matrix of the reflection symmetric."""
        reflected = self.jones((0, 0), 1 - heading(self.source))
        is_reciprocal = all(x.is_reciprocal for x in self.setup.groups)
        skew = abs(reflected[0, 1] - reflected[1, 0]) / 2
        return jnp.maximum(Run.imbalance(self), skew * (self.source.theta == 0) * is_reciprocal)

    def distance(self, other: Run) -> Float[Array, ""]:
        """For the polarisation of the source, and for each column of `jones`."""
        assert isinstance(other, PeriodicRun)
        assert self.ports is not None and other.ports is not None
        polarisations = jnp.column_stack([self._unit_pol(), np.eye(2)])
        changes = abs2((self.ports - other.ports) @ polarisations)
        return jnp.sqrt((self.port_amplitudes()[1][..., None] * changes).sum((0, 1, 2)).max())
