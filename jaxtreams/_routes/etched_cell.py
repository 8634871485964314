"""A unit cell whose particles are solved in Fourier orders."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier import Field, Medium, arriving, by_slab, exchanged
from jaxtreams._geometry import Dipole
from jaxtreams._layered import Orders, Stack
from jaxtreams._resolution import EtchedPlan, EtchedSurvey, Survey
from jaxtreams._results import (
    Bloch,
    Normals,
    absorbed_by,
    absorbed_in_etched_cell,
    box_of,
    box_orders,
    compiled,
    equation_of,
    field_of_etching,
    inflows_of_box,
    k0_times_k,
    medium_of,
    point_of,
    radiated_orders,
    slabs_of,
    truncated_power,
)
from jaxtreams._routes.bloch import Cell, Solved
from jaxtreams._setup import EtchedSetup, emitter_of

_medium = kernel(medium_of)


class _Columns(NamedTuple):
    field: Complex[Array, "columns 3 v q"]
    polarisation: Complex[Array, "columns 3 v q"]
    iterations: Int[Array, " columns"]
    residual: Float[Array, " columns"]
    least_error: Float[Array, ""]


def _bloch(orders: Orders) -> Bloch:
    return orders.kpar, orders.u[0, 0]


class EtchedCell(Cell):
    """Its `orders` are the ports."""

    setup: EtchedSetup  # pyright: ignore[reportIncompatibleVariableOverride]
    sizes: EtchedPlan
    medium: tuple[Medium, Normals] | None = None

    is_reciprocal: ClassVar[bool] = False
    """A crystal may be gyrotropic, and the reverse of a dipole would cost its own solve anyway."""

    @classmethod
    def of(cls, setup: EtchedSetup, plan: EtchedPlan) -> Self:
        """Hardly any of the Bloch vectors lies in a mirror."""
        iteration = plan.iteration.without_symmetries()
        return cls(setup, plan.bare, plan._replace(iteration=iteration))

    def prepared(self) -> Self:
        return replace(self, medium=_medium(self.setup, self.sizes))

    def least_error(self, solved: Solved) -> Float[Array, ""]:
        assert isinstance(solved, _Columns)
        return solved.least_error

    def _ports(self, count: int) -> np.ndarray:
        assert self.plan.orders is not None
        return self.plan.orders.orders.array[:count]

    def _in_box(self, count: int) -> Float[np.ndarray, "count q"]:
        """From the first ports to the orders of the box."""
        return (self._ports(count)[:, None] == box_of(self.setup, self.sizes).orders()).all(2) * 1.0

    def _solved(
        self, orders: Orders, incident: Complex[Array, "columns 3 v q"], ports: int
    ) -> tuple[_Columns, Complex[Array, "ports 2 2 columns"] | float]:
        """The second result is what all cells send into the first `ports`."""
        equation = equation_of(self.setup, self.sizes, _bloch(orders), self.medium)[0]
        least = self.sizes.iteration.residual**2 * abs2(incident).sum((1, 2, 3)).max()

        def column(field: Field) -> tuple:
            nothing = 0 * field, 0 * field, jnp.zeros((), int), jnp.zeros(())
            is_faint = abs2(field).sum() <= least
            return lax.cond(is_faint, lambda: nothing, lambda: equation.solve(field))

        field, polarisation, iterations, residual = map_items(column, incident)
        least_error = truncated_power(self.setup, self.sizes, field[0] - incident[0])
        solved = _Columns(field, polarisation, iterations, residual, least_error)
        if not ports:
            return solved, 0.0
        first = orders._replace(waves=orders.waves.first(ports), u=orders.u[:ports])
        given = self.setup, self.sizes, first, self._ports(ports)
        columns = [radiated_orders(*given, solved.polarisation[i]) for i in range(len(incident))]
        return solved, jnp.stack(columns, -1)

    @compiled(2, 4)
    def _lit(
        self, orders: Orders, way: int, incoming: Complex[Numeric, "q 1 2 columns"], ports: int
    ) -> tuple[_Columns, Complex[Array, "ports 2 2 columns"] | float]:
        count, slabs = len(incoming), slabs_of(self.setup, self.sizes)
        waves = slabs, orders.waves.first(count), orders.u[:count, 0], way
        fields = [arriving(*waves, incoming[:, 0, :, i]) for i in range(incoming.shape[-1])]
        return self._solved(orders, jnp.stack(fields) @ (self._in_box(count) + 0j), ports)

    def lit(
        self, orders: Orders, way: int, incoming: Complex[Numeric, "q 1 2 columns"], ports: int = 0
    ) -> tuple[_Columns, Complex[Array, "ports 2 2 columns"] | float]:
        return self._lit(orders, way, incoming, ports)

    def _at_dipole(self, orders: Orders, dipole: Dipole) -> tuple[Orders, Complex[Array, " q"]]:
        """The orders of the box, and their values where the dipole is. They fade where it ends."""
        box = box_of(self.setup, self.sizes)
        phases = (orders.kpar + box.orders() @ box.reciprocal) @ dipole.position[:2]
        return box_orders(self.setup, self.sizes, _bloch(orders)), jnp.exp(
            1j * phases
        ) * box.fading()

    @compiled(2, 4)
    def _fed(
        self, orders: Orders, layer: int, dipoles: Sequence[Dipole], ports: int
    ) -> tuple[_Columns, Complex[Array, "ports 2 2 columns"] | float]:
        (dipole,), slabs = dipoles, slabs_of(self.setup, self.sizes)
        (waves, u, weights, *_), values = self._at_dipole(orders, dipole)
        moments, point = (
            values.conj() * weights * dipole.moment[:, None, None],
            point_of(dipole, layer),
        )
        incident = jnp.concatenate([exchanged(waves, u[:, 0], x, point, moments) for x in slabs], 1)
        solved, added = self._solved(orders, incident[None], ports)
        return solved, added / weights[0] if ports else added

    def fed(
        self, orders: Orders, layer: int, dipoles: Sequence[Dipole], ports: int = 0
    ) -> tuple[_Columns, Complex[Array, "ports 2 2 columns"] | float]:
        return self._fed(orders, layer, dipoles, ports)

    def returned(
        self, orders: Orders, solved: Solved, real: Stack, layer: int, dipoles: Sequence[Dipole]
    ) -> Complex[Array, ""]:
        assert isinstance(solved, _Columns)
        (dipole,), slabs = dipoles, slabs_of(self.setup, self.sizes)
        (waves, u, *_), values = self._at_dipole(orders, dipole)
        pairs = zip(slabs, by_slab(slabs, solved.polarisation[0]), strict=True)
        spectrum = sum(exchanged(waves, u[:, 0], point_of(dipole, layer), *x) for x in pairs)
        work = -1j * real.k0.real * (dipole.moment.conj() @ jnp.asarray(spectrum)[:, 0] @ values)
        square = abs2(emitter_of(real, dipole, layer).outgoing).sum()
        return jnp.asarray(work * k0_times_k(real, layer).real / square)

    def field(
        self,
        survey: EtchedSurvey,
        solved: Solved,
        bloch: Bloch,
        points: Float[Numeric, "points 3"],
        magnetic: bool,
    ) -> tuple[Complex[Array, "points 3"], Bool[Array, " points"]]:
        assert isinstance(solved, _Columns) and self.medium is not None
        solution = solved.field[0], solved.polarisation[0], self.medium[1]
        return field_of_etching(self.setup, self.sizes, survey, solution, bloch, points, magnetic)

    def bare_survey(self, survey: EtchedSurvey) -> Survey:
        return survey.bare

    def flux_sizes(self, survey: EtchedSurvey) -> tuple[int, int]:
        return self.sizes.half

    def taken(
        self, sizes: Hashable, orders: Orders, way: int, incoming: Complex[Array, "q 2 columns"]
    ) -> Float[Array, "columns particles+layers"]:
        assert self.medium is not None
        setup, plan, normals = self.setup, self.sizes, self.medium[1]
        solved, box = (
            self.lit(orders, way, incoming[:, None])[0],
            box_orders(setup, plan, _bloch(orders)),
        )

        def column(item: tuple[Array, Array, Array]) -> Array:
            (field, polarisation, waves), inflows = item, jnp.zeros(len(setup.stack.epsilon))
            if sizes is not None:
                waves = jnp.asarray(self._in_box(len(waves)).T + 0j) @ waves
                inflows = inflows_of_box(setup, plan, box, way, waves, polarisation)
            return jnp.append(absorbed_by(setup, plan, field, normals, True), inflows)

        return map_items(column, (*solved[:2], jnp.moveaxis(incoming, -1, 0)))

    def absorbed(
        self,
        particles: Float[Array, " particles"],
        inflows: Float[Array, " layers"] | None,
        shares: Float[Array, "2"],
    ) -> Float[Array, " particles+layers"]:
        return absorbed_in_etched_cell(self.setup, self.sizes, particles, inflows, shares)
