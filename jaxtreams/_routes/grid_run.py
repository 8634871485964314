"""The results of particles on a grid."""

import math
from dataclasses import replace

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Sites, Waves, radiated, radiated_from
from jaxtreams._observables import emitted_by_sites, radiated_on_rings, site_transform
from jaxtreams._results import FiniteRun, compiled, hull_of, hulls_of, moments_in


class GridRun(FiniteRun):
    """Its far field comes from FFTs over the sites: one for all of some single directions, or one
    for each ring of directions."""

    moments: Complex[Array, "... modes 1"] | None = None
    transform: Complex[Array, "... x y size"] | None = None

    @property
    def _grid(self) -> tuple[Sites, int]:
        """The sites, and the taps of the interpolation."""
        assert self.plan.array is not None
        return self.plan.array.sites, math.ceil(self.plan.decay / 2.3) + 1

    def _prepared(self, for_rings: bool) -> "GridRun":
        """With what all directions share."""
        if self.moments is not None:
            return self
        moments = moments_in(hulls_of(self.setup, self.plan), self.amplitudes.outgoing)
        transform = None if for_rings else site_transform(self._grid[0], moments, self._grid[1])
        return replace(self, moments=moments, transform=transform)

    def _spectrum(self, waves: Waves, u: Float[Numeric, "#q a 2"]) -> Complex[Array, "q a 2 2"]:
        hull, (sites, taps) = hull_of(self.setup, self.plan), self._grid
        run = self._prepared(False)
        if run.transform is None:
            assert run.moments is not None and isinstance(u, np.ndarray)
            total = radiated_on_rings(hull, sites, run.moments, taps, waves, u)
        else:
            emitted = emitted_by_sites(hull, sites, run.transform, taps, waves, u)
            total = radiated_from(hull, waves, emitted)
        for emitter, outgoing in self._radiators()[len(self.setup.groups) :]:
            total += radiated(emitter, waves, u, self.plan.band, outgoing)
        return total[..., 0]

    def _cost(self) -> int:
        return max(math.prod(x.shape) for x in self.modes)

    def _entries_of_a_ring(self, count: int) -> int:
        return count * 32

    @compiled(2)
    def _far_amplitudes(self, theta: Array, count: int) -> Complex[Array, "q a 2"]:
        return FiniteRun._far_amplitudes(self._prepared(True), theta, count)  # noqa: SLF001

    @compiled()
    def far_field(
        self, theta: Float[Numeric, " q"], phi: Float[Numeric, " q"]
    ) -> Complex[Array, "q 3"]:
        return FiniteRun.far_field(self._prepared(False), theta, phi)
