"""A dipole within a particle of a finite scene. It radiates only through that particle's modes."""

from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._layered import Modes
from jaxtreams._resolution import Survey, placed_as
from jaxtreams._results.absorbed import Spectrum, absorbed_by_particles, scattered_inflows
from jaxtreams._results.enclosed import Holder, bulk_of, in_transparent_particle, with_own_field
from jaxtreams._results.fields import field_of_particles
from jaxtreams._results.finite import FiniteRun
from jaxtreams._results.run import Run
from jaxtreams._setup import EnclosedDipole


class EnclosedRun(FiniteRun):
    source: EnclosedDipole  # pyright: ignore[reportIncompatibleVariableOverride]

    def _radiators(self) -> list[tuple[Modes, Array]]:
        return list(zip(self.modes, self.amplitudes.outgoing, strict=True))

    def _reference(self) -> Float[Array, ""]:
        return bulk_of(self.setup, self.plan, self.source).power

    def _is_clear(self) -> Bool[Numeric, ""]:
        return bulk_of(self.setup, self.plan, self.source).is_transparent

    def _where_clear(self, result: Array, name: str) -> Array:
        return in_transparent_particle(result, self.setup, self.plan, self.source, name)

    @kernel
    def _emitted(self) -> Float[Array, ""]:
        holder = Holder.of(self.setup, self.plan, self.source)
        return holder.work(self.setup, self.amplitudes.incident).real

    @kernel
    def _absorbed_by_particles(self) -> Float[Array, " particles"]:
        holder = Holder.of(self.setup, self.plan, self.source)
        enclosed = holder.inner.enclosed(self._emitted() * self._reference())
        absorbed = absorbed_by_particles(self.setup, self.amplitudes)
        return absorbed + enclosed * holder.among_all(self.setup)

    def _inflows(self, survey: Survey, others: Spectrum | None = None) -> Float[Array, " layers"]:
        inflows = scattered_inflows(self.setup, self.plan, survey, self.amplitudes, None, others)
        is_its_layer = jnp.arange(len(inflows)) == self.layer
        return inflows + is_its_layer * self._emitted() * self._reference()

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: Survey
    ) -> Complex[Array, "n 3"]:
        solved = self.setup, self.plan, placed_as(survey, self.setup)
        field = field_of_particles(*solved, self.amplitudes, None, points, magnetic)[0]
        return with_own_field(*solved, self.source, field, points, magnetic, scattered)

    def error(self, other: Run, factor: RealLike) -> Float[Array, ""]:
        return super().error(other, factor * bulk_of(self.setup, self.plan, self.source).caution)

    def forces(self, survey: Survey) -> Float[Array, "particles 3"]:
        self._refuse("forces", "the dipole must lie outside the particles")
