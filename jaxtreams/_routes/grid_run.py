"""The results of particles on sites."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._bodies import above, below
from jaxtreams._execution import checkpoint, jnp, kernel
from jaxtreams._foundation.branch import root
from jaxtreams._foundation.checks import require
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._layered import Sites, UprightModes, Waves, radiated, radiated_from, rounded_up
from jaxtreams._observables import (
    Points,
    Raster,
    Sight,
    emitted_by_sites,
    radiated_on_rings,
    raster_field,
    site_transform,
)
from jaxtreams._resolution import Plan, Survey, placed_as
from jaxtreams._results import (
    Amplitudes,
    FiniteRun,
    compiled,
    layers_holding,
    sources_of,
    with_bare_field,
)
from jaxtreams._routes.grid_particles import hull_of, hulls_of, moments_in
from jaxtreams._setup import Setup

_LARGEST_RASTER = 100
"""The wave numbers along an axis, for each site along it."""


# Else the moments of all sites would be kept during the adjoint solve.
@partial(kernel, static_argnums=(1, 2, 3, 4, 5))
@partial(checkpoint, static_argnums=(1, 2, 3, 4, 5))
def _rastered(
    plan: Plan,
    raster: Raster,
    sight: Sight,
    band: int,
    layers: tuple[int, ...],
    magnetic: bool,
    setup: Setup,
    amplitudes: Amplitudes,
    grid: Points,
) -> Complex[Array, "points 3"]:
    assert plan.array is not None
    # The outer basis is only as fine as the neighbours need it.
    groups, outgoing = zip(*sources_of(setup, plan, amplitudes, band), strict=True)
    finer = [x.degrees if isinstance(x, UprightModes) else None for x in groups]
    hulls, sites = hulls_of(setup, plan, finer), plan.array.sites
    hull, seen = hulls[0].hull, sight.modes(hulls[0].hull.degrees)
    moments = moments_in(hulls, outgoing, seen).reshape(-1, len(seen)), seen
    return raster_field(setup.stack, hull, sites, moments, raster, grid, layers, magnetic)


class SitesRun(FiniteRun):
    """Its fields above and below the particles come from their hulls, on a raster of waves."""

    def _from_raster(self, points: Numeric, magnetic: bool, survey: Survey) -> Array | None:
        """The field of the particles; None unless the points are known to lie well above or
        below them."""
        stack, layers = self.setup.stack, layers_holding(self.setup.stack, points)
        if survey.tiling is None or is_traced(points):
            return None
        (sites, radii, slowest, _), group = survey.tiling, survey.groups[0]
        extents = [body.extents() for body in self.setup.groups]
        heights = namespace(extents).concatenate(extents)
        bottom, top = survey.levels if is_traced(heights) else (heights.min(), heights.max())
        distance = below(np.maximum(points[:, 2] - top, bottom - points[:, 2]).min())
        distance = below(distance * survey.penetration) if survey.penetration < 1 else distance
        if not distance or not slowest:
            return None
        corner = np.abs(points[:, :2] - sites.centre).max(0) + np.ptp(sites.xy, axis=0) / 2
        direct = layers == (self.setup.layout.layers[0],)
        fastest = 1.15 * (group.host_k if direct else survey.limit / 1.2)
        extent = above(np.hypot(*corner) + 2 * radii[1])
        raster = Raster.planned(0.85 * slowest, fastest, extent, distance, self.plan.decay + 1)
        # A sum over all sites for each wave of a contour is then the quicker one.
        if raster.size > _LARGEST_RASTER * (np.ptp(sites.xy, axis=0).max() / sites.nearest + 1):
            return None
        verdict = require(
            (abs(stack.k0 * root(stack.permittivities)).min() >= 0.7 * slowest)
            & (stack.guided_limit() <= 1.2 * survey.limit)
            & (heights.max() <= top + 0.2 * distance)
            & (heights.min() >= bottom - 0.2 * distance),
            "k0, the layers or the heights of the particles are too far from those of the "
            "resolution for this field: make a new one",
        )
        band = rounded_up(raster.step * raster.size * radii[1], 8)
        # There is room for particles that have grown since the survey.
        sizes = min(sites.nearest / 2, 1.5 * radii[1]), above(0.65 * float(top - bottom))
        sight = Sight(*sizes, 1.15 * group.host_k, fastest, distance, self.plan.decay + 1)
        options = self.plan, raster, sight, band, layers, magnetic
        return _rastered(*options, self.setup, self.amplitudes, Points.of(points)) * verdict

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: Survey
    ) -> Complex[Array, "n 3"]:
        if (own := self._from_raster(points, magnetic, survey)) is None:
            return super().field(points, magnetic, scattered, survey)
        given = self.setup, self.plan, placed_as(survey, self.setup), self._light()
        return with_bare_field(
            *given, own, jnp.zeros(len(points), bool), points, magnetic, scattered
        )


class GridRun(SitesRun):
    """Its far field comes from FFTs over the sites: one for all of some single directions, or one
    for each ring of directions."""

    moments: Complex[Array, "... modes 1"] | None = None
    transform: Complex[Array, "... x y size"] | None = None

    @property
    def _grid(self) -> tuple[Sites, int]:
        """The sites, and the taps of the interpolation."""
        assert self.plan.array is not None and isinstance(self.plan.array.sites, Sites)
        return self.plan.array.sites, math.ceil(self.plan.decay / 2.3) + 1

    def _prepared(self, for_rings: bool) -> "GridRun":
        """This run with the moments and the transform that all directions share."""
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
