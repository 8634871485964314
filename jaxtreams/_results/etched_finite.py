"""Any source on a finite etched scene."""

from collections.abc import Sequence
from functools import partial

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.in_turn import in_turn
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import is_traced, known_values
from jaxtreams._fourier import (
    Field,
    Nodes,
    Slab,
    arriving,
    as_spectra,
    by_slab,
    exchanged,
    to_nodes,
)
from jaxtreams._geometry import Dipole, Source
from jaxtreams._layered import Waves, radiated_from
from jaxtreams._resolution import AnySurvey, EtchedPlan
from jaxtreams._results.absorbed import Spectrum, layers_may_absorb
from jaxtreams._results.etched_fields import field_of_etching
from jaxtreams._results.etched_forces import etched_forces, radiated_onto, where_free
from jaxtreams._results.etched_multipoles import etched_multipoles
from jaxtreams._results.etched_system import (
    PATIENCE,
    EtchedField,
    Normals,
    absorbed_by,
    box_of,
    equation_of,
    point_of,
    sent_to_layer_ends,
    slabs_of,
    truncated_power,
    with_etched_layers,
)
from jaxtreams._results.fields import with_bare_field
from jaxtreams._results.finite import FiniteRun
from jaxtreams._results.guided import GuidedSizes, can_guide
from jaxtreams._results.run import Run
from jaxtreams._setup import EtchedSetup, bundle_of, heading


def _both_ranges(setup: EtchedSetup, plan: EtchedPlan) -> tuple[Nodes, Nodes]:
    """For a dipole, whose spectrum must fade where the box ends."""
    isolation, box = plan.isolation, box_of(setup, plan)
    assert isolation is not None
    return Nodes.of_short_range(isolation, box).faded(box), Nodes.of_long_range(isolation)


def _incident(
    setup: EtchedSetup,
    plan: EtchedPlan,
    layer: int | None,
    source: Source,
    slabs: Sequence[Slab] = (),
) -> Field:
    """On the slabs of the scene, or on other ones."""
    isolation, stack, slabs = plan.isolation, setup.stack, slabs or slabs_of(setup, plan)
    assert isolation is not None
    if not isinstance(source, Dipole):
        k, u, amplitudes, *_ = bundle_of(stack, source, plan.bare.beam)
        waves = arriving(
            slabs, Waves.of(stack, k), u[:, 0], heading(source), amplitudes[:, 0, :, 0]
        )
        return isolation.to_orders(plan.half, k[:, None] * u[:, 0], waves)
    assert layer is not None
    point, offset = point_of(source, layer), source.position[:2] - isolation.centre

    def spectrum(nodes: Nodes) -> Array:
        weights = nodes.weights * jnp.exp(-1j * (nodes.vectors @ offset))
        waves, moments = Waves.of(stack, nodes.k), weights * source.moment[:, None, None]
        return jnp.concatenate([exchanged(waves, nodes.u, x, point, moments) for x in slabs], 1)

    short, long = map(spectrum, _both_ranges(setup, plan))
    return short + to_nodes(isolation, plan.half).transposed().of_rows(long)


def _solve(
    layers: tuple[int | None, ...],
    plan: EtchedPlan,
    setup: EtchedSetup,
    batches: tuple[Source, ...],
    starts: Sequence[Field],
) -> list[tuple]:
    equation, normals = equation_of(setup, plan, (np.zeros(2), None))

    def lit(layer: int | None, source: Source) -> tuple:
        solved = equation.solve(_incident(setup, plan, layer, source), *starts)
        return EtchedField(*solved), normals

    def of_batch(layer: int | None, batch: Source) -> tuple:
        if len(jax.tree.leaves(batch)[0]) == 1:
            return lit(layer, jax.tree.map(lambda x: x[0], batch))
        return map_items(partial(lit, layer), batch)

    return list(map(of_batch, layers, batches))


@partial(kernel, static_argnums=0, patience=PATIENCE)
def solve_etched_alone(
    layers: tuple[int | None, ...],
    plan: EtchedPlan,
    setup: EtchedSetup,
    batches: tuple[Source, ...],
    starts: Sequence[Field],
) -> list[tuple]:
    """For each batch of sources, the solutions and N. They share one equation. A single source
    may have a start for its iteration."""
    return in_turn(partial(_solve, layers), plan, setup, batches, starts, keeps=True)


def _cost(plan: EtchedPlan) -> int:
    return 1 + sum(plan.degrees) * plan.half[0] // 4


class _Polarisation(Spectrum):
    slabs: tuple[Slab, ...]
    plan: EtchedPlan
    orders: Field

    def transform(
        self, waves: Waves, u: Float[Numeric, "#q a 2"]
    ) -> tuple[Float[Array, "q a 2"], Complex[Array, "3 v q*a"]]:
        """The direction of each wave, and the Fourier transform of P/ε₀ there."""
        assert self.plan.isolation is not None
        own = jnp.broadcast_to(u, (len(waves.k), *u.shape[1:]))
        vectors = (waves.k.real[:, None, None] * own).reshape(-1, 2)
        return own, self.plan.isolation.transform(self.plan.half, vectors, self.orders)

    def sent(
        self, waves: Waves, u: Float[Numeric, "#q a 2"]
    ) -> dict[int, Complex[Array, "q a 2 2"]]:
        return sent_to_layer_ends(self.slabs, waves, *self.transform(waves, u))

    def cost(self) -> int:
        return 4 * _cost(self.plan)

    def finest(self) -> float:
        assert self.plan.isolation is not None
        return float((2 * np.pi * np.array(self.plan.half) / self.plan.isolation.sizes).max())


class EtchedFiniteRun(FiniteRun):
    """What it inherits holds the bare layers and the dipole."""

    setup: EtchedSetup  # pyright: ignore[reportIncompatibleVariableOverride]
    sizes: EtchedPlan = eqx.field(kw_only=True)
    solved: EtchedField = eqx.field(kw_only=True)
    normals: Normals = eqx.field(kw_only=True)

    def _polarisation(self) -> _Polarisation:
        return _Polarisation(slabs_of(self.setup, self.sizes), self.sizes, self.solved.polarisation)

    def _spectrum(self, waves: Waves, u: Float[Numeric, "#q a 2"]) -> Complex[Array, "q a 2 2"]:
        own = self._polarisation()
        directions, transform = own.transform(waves, u)
        pairs = zip(own.slabs, as_spectra(own.slabs, transform, directions), strict=True)
        added = sum(radiated_from(slab, waves, x)[..., 0] for slab, x in pairs)
        return super()._spectrum(waves, u) + added

    def _cost(self) -> int:
        return _cost(self.sizes)

    @kernel
    def _absorbed_power(self) -> Float[Array, ""]:
        area = jnp.asarray(box_of(self.setup, self.sizes).area)
        return area * absorbed_by(self.setup, self.sizes, self.solved.field, self.normals, False)[0]

    @kernel
    def _absorbed_by_each(self) -> Float[Array, " particles"]:
        area = jnp.asarray(box_of(self.setup, self.sizes).area)
        return area * absorbed_by(self.setup, self.sizes, self.solved.field, self.normals, True)

    def absorbed(self, survey: AnySurvey) -> Float[Array, " particles+layers"]:
        setup, plan, inflows = self.setup, self.sizes, None
        if layers_may_absorb(setup.stack):
            inflows = self._in_range(self._inflows(survey.bare, self._polarisation()))
        powers = with_etched_layers(
            setup, plan, self._absorbed_by_each(), inflows, self._is_smooth()
        )
        return self._per_reference(powers, "absorbed")

    @kernel
    def _work(self) -> Float[Array, ""]:
        overlap = (
            _incident(self.setup, self.sizes, None, self.source).conj() * self.solved.polarisation
        )
        return overlap.sum().imag * self.setup.stack.k0.real * box_of(self.setup, self.sizes).area

    @kernel
    def _emitted(self) -> Float[Array, ""]:
        dipole, setup, isolation = self.source, self.setup, self.sizes.isolation
        assert isinstance(dipole, Dipole) and self.layer is not None and isolation is not None
        point, slabs = point_of(dipole, self.layer), slabs_of(setup, self.sizes)
        polarisation = self.solved.polarisation * box_of(setup, self.sizes).area

        def returned(nodes: Nodes, transform: Array) -> Array:
            waves, pairs = (
                Waves.of(setup.stack, nodes.k),
                zip(slabs, by_slab(slabs, transform), strict=True),
            )
            spectrum = sum(exchanged(waves, nodes.u, point, *x) for x in pairs)
            phases = jnp.exp(1j * (nodes.vectors @ (dipole.position[:2] - isolation.centre)))
            return jnp.asarray(spectrum)[:, 0] @ (nodes.weights * phases)

        short, long = _both_ranges(setup, self.sizes)
        field = returned(short, polarisation)
        field = field + returned(long, to_nodes(isolation, self.sizes.half).of_rows(polarisation))
        work = setup.stack.k0.real * jnp.imag(dipole.moment.conj() @ field)
        return super()._emitted() + work / self._reference()

    def guided(self, survey: AnySurvey) -> Float[Array, ""]:
        return FiniteRun.guided(self, survey.bare)

    def _guided(self, sizes: GuidedSizes) -> Float[Array, ""]:
        return jnp.where(can_guide(self.setup.stack), self._unaccounted(), 0)

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: AnySurvey
    ) -> Complex[Array, "n 3"]:
        solution = self.solved.field, self.solved.polarisation, self.normals
        own = field_of_etching(self.setup, self.sizes, survey, solution, None, points, magnetic)
        bare = self.setup, self.plan, survey.bare, self._light()
        return with_bare_field(*bare, *own, points, magnetic, scattered)

    def _levels(self, survey: AnySurvey) -> tuple[list[Float[Numeric, "n 2"]], float]:
        spans = known_values(self.setup.etching.spans)
        return [
            np.array([survey.levels]) if is_traced(spans) else np.asarray(spans)
        ], survey.bare.limit

    def _arriving(self, targets: Sequence[Slab]) -> Field:
        """The whole field, on slabs that may have been moved."""
        setup, plan, polarisation = self.setup, self.sizes, self.solved.polarisation
        isolation, box, slabs = plan.isolation, box_of(setup, plan), slabs_of(setup, plan)
        assert isolation is not None

        def part(nodes: Nodes, transform: Array) -> Array:
            waves, moments = Waves.of(setup.stack, nodes.k), transform * (nodes.weights * box.area)
            return radiated_onto(waves, nodes.u, targets, slabs, moments)

        windows = to_nodes(isolation, plan.half)
        long = part(Nodes.of_long_range(isolation), windows.of_rows(polarisation))
        short = part(Nodes.of_short_range(isolation, box), polarisation)
        incident = _incident(setup, plan, self.layer, self.source, targets)
        return incident + short + windows.transposed().of_rows(long)

    @kernel
    def _forces(self) -> Float[Array, "particles 3"]:
        solution = self.solved.field, self.normals, np.zeros(2)
        return etched_forces(self.setup, self.sizes, *solution, self._arriving)

    def forces(self, survey: AnySurvey) -> Float[Array, "particles 3"]:
        return where_free(self.setup, self.sizes, self._forces)

    def multipoles(self, lmax: int, survey: AnySurvey) -> Float[Array, "particles lmax 2"]:
        solution = self.solved.field, self.normals, np.zeros(2)
        powers = etched_multipoles(self.setup, self.sizes, survey, lmax, *solution)
        return self._per_reference(powers, "multipoles")

    @kernel
    def _least_error(self) -> Float[Array, ""]:
        """Relative to the overlap of the polarisation with the field that excites it."""
        setup, plan, (field, polarisation, *_) = self.setup, self.sizes, self.solved
        incident = _incident(setup, plan, self.layer, self.source)
        overlap = setup.stack.k0.real * abs(incident.conj() * polarisation).sum()
        if self.layer is not None:
            overlap = overlap + self._reference() / box_of(setup, plan).area
            # The field of a dipole within a slab has all orders, also where no material meets it.
            field = field - incident
        return truncated_power(setup, plan, field) / (overlap + 1e-300)

    def error(self, other: Run, factor: RealLike) -> Float[Array, ""]:
        return jnp.maximum(FiniteRun.error(self, other, factor), self._least_error())

    def iterations(self) -> tuple[Array, Array]:
        return self.solved.iterations, self.solved.residual
