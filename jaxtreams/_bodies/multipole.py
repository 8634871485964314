"""Bodies whose field outside a sphere is given by multipoles."""

import abc
import math
from collections.abc import Callable
from typing import ClassVar, Self

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._bodies.body import (
    Body,
    Columns,
    Dimensions,
    Excitation,
    Sizes,
    Surroundings,
    as_shape_tmatrix,
    unbounded,
)
from jaxtreams._bodies.effort import GROWTH, Effort
from jaxtreams._bodies.interiors import Images, Inside, nearest_image, over_particles
from jaxtreams._coefficients import mode_count
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry import Envelope, ball_envelope, columns, rows
from jaxtreams._layered import Contour, Degrees, Disk, Multipoles, Stack, UprightModes, pick
from jaxtreams._objects import Material, SphericalWaveBasis, as_material
from jaxtreams._operators import Medium, PhysicsArray
from jaxtreams._particles import LARGEST_BALL, Balls, Cluster, Response
from jaxtreams._scatterers import TMatrix

_DEEPEST_PEAK = 20
"""A search starts from no higher degree for the sake of a dipole within."""


def spread(count: int, *arrays: Numeric) -> list[Numeric]:
    """With one row for each of `count` particles."""
    return [namespace(x).broadcast_to(x, (count, *x.shape[1:])) for x in arrays]


def cluster_of(count: int, matrices: Numeric, spheres: bool) -> Response:
    """From a T-matrix for each particle, or from the 2 × 2 blocks of each degree of `spheres`."""
    size = mode_count(matrices.shape[1]) if spheres else matrices.shape[1]
    entries = jnp.asarray(spread(count, matrices)[0])
    rows = Labels(np.arange(count * size))
    return Cluster(groups=(entries,), reach=None, spheres=(spheres,), rows=rows)


def media_of(material: Material | Callable, k0: Inexact[Numeric, ""]) -> Complex[Numeric, "n rows"]:
    """(ε, μ, κ) at k0; without κ if it is known to vanish."""
    parts = as_material(material, k0)()
    chiral = is_traced(parts[2]) or np.any(parts[2])
    return rows(columns(*parts[: 2 + bool(chiral)]) + 0j, 1)


def _far_degree(group: Dimensions, rtol: float) -> int:
    """The degree for a particle by itself: the size parameter x, the internal resonances that can
    still radiate, and as far as Rayleigh's estimate of the Mie coefficients exceeds `rtol`."""
    radius, l = group.sizes[0], 1
    x, resonant = group.host_k * radius, 0 if group.metallic else group.inner_k * radius - 2

    def size(l: int) -> float:
        return (2 * l + 1) * math.log(x) - 2 * math.lgamma(l + 1) - (2 * l + 0.5) * math.log(2)

    while l < x or l < min(resonant, x + 6) or size(l + 1) - min(size(1), 0) > math.log(rtol):
        l += 1
    return l


def _gap_plasmon_degree(group: Dimensions) -> int:
    """A gap plasmon is √(gap·radius) wide. Below this degree it is not seen at all, and the levels
    would agree by chance. The mirror image in an interface counts as a neighbour."""
    gap = min(group.gap, 2 * group.room) / group.sizes[0]
    return math.ceil(1.2 / math.sqrt(max(gap, 0.01))) if group.metallic else 0


class MultipoleBody(Body):
    """A subclass gives `of`, `radius`, `permittivities` and `response`."""

    degree_step: ClassVar[int] = 1
    """The least rise of `lmax` that changes the result."""

    @abc.abstractmethod
    def radius(self) -> Float[Numeric, " #particles"]:
        """The radius of the circumscribing sphere."""

    def fixed_degree(self) -> int:
        """`lmax`, where it is not ours to choose; else 0."""
        return 0

    @classmethod
    def sizes(cls, group: Dimensions, around: Surroundings, effort: Effort) -> Sizes:
        if group.lmax:
            return Sizes(group.lmax)
        l = max(_far_degree(group, effort.rtol), _gap_plasmon_degree(group))
        if around.dipole_depth is not None:
            # What a dipole loses to an absorber beyond a near boundary peaks at about this degree.
            l = max(l, min(math.ceil(group.sizes[0] / around.dipole_depth), _DEEPEST_PEAK))
        # Small particles converge by their gaps, slowly; large ones quickly beyond their size.
        is_small = group.host_k * group.sizes[0] < 4
        for _ in range(effort.level):
            l = max(l + cls.degree_step, round(GROWTH * l) if is_small else l + 2 + effort.level)
        return Sizes(max(l + min(effort.level, 0), 1))

    def envelope(self) -> Envelope:
        return ball_envelope(self.xy, self.heights, self.radius())

    def half_sizes(self) -> Float[Numeric, "3"]:
        return self.radius().max() * np.ones(3)

    def radiating_reach(self) -> float:
        return 0.0

    def surveyed(self, group: Dimensions) -> Dimensions:
        return group._replace(lmax=self.fixed_degree())

    def extents(self) -> Float[Numeric, "spans 2"]:
        return self.heights + self.radius()[:, None] * np.array([-1, 1])

    def modes(self, layer: int, sizes: Sizes) -> Multipoles:
        return Multipoles(self.xy, self.heights, layer, sizes.lmax)

    def absorbed(
        self, stack: Stack, layer: int, outgoing: Columns, incident: Columns
    ) -> Float[Array, " particles"]:
        gained = (outgoing.conj() * (incident + outgoing)).real.reshape(self.count, -1).sum(1)
        return -gained / jnp.real(stack.k0 * stack.ks[layer])

    def multipoles(self, state: Excitation, lmax: int) -> Complex[Array, "particles modes"]:
        return state.outgoing.reshape(self.count, -1)

    def polarisation(self, state: Excitation, band: float) -> tuple[Multipoles, Columns]:
        return self.modes(state.layer, state.sizes), state.outgoing

    def field_within(
        self, index: Array, wave: PhysicsArray, offsets: Float[Array, "points 3"], magnetic: bool
    ) -> Complex[Array, "points 3"]:
        """At `offsets` from the centre of one particle, on which `wave` falls."""
        return jnp.full(offsets.shape, jnp.nan, complex)

    def inside(
        self,
        state: Excitation,
        points: Float[Array, "points 3"],
        images: Images | None,
        magnetic: bool,
        contour: Contour | None,
    ) -> Inside:
        stack, incident = state.stack, state.incident.reshape(self.count, -1)

        def one(index: Array) -> Inside:
            xy, heights, radius = pick((self.xy, self.heights, self.radius()), index)
            lateral, phase = nearest_image(points[:, :2] - xy, images, norm)
            offsets = jnp.column_stack([lateral, points[:, 2] - heights[0]])
            within = norm(offsets) < radius
            wave = PhysicsArray(
                incident[index],
                basis=SphericalWaveBasis.default(state.sizes.lmax),
                k0=stack.k0,
                material=stack.epsilon[state.layer],
                poltype="parity",
                modetype="regular",
            )
            safe = jnp.where(within[:, None], offsets, radius / 2)
            field = self.field_within(index, wave, safe, magnetic)
            # A NaN must not meet the phase, or it would reach the gradient at all other points.
            field = field * phase if self.has_inner_field else field
            return Inside(within, jnp.where(within[:, None], field, 0))

        return over_particles(one, self.count, points)

    def as_polynomials(
        self, stack: Stack, layer: int, sizes: Sizes, hull: Degrees, finer: Degrees | None
    ) -> tuple[UprightModes, Balls]:
        k, extents = stack.ks[layer], lax.stop_gradient(self).extents()
        # Any ball about the centre will do, if it lies within the hull.
        radii = jnp.minimum(jnp.diff(extents)[:, 0] / 2, LARGEST_BALL / abs(lax.stop_gradient(k)))
        heights = self.heights + radii[:, None] * np.array([-1, 1])
        modes = UprightModes(self.xy, heights, layer, Disk(radii), hull)
        return modes, Balls.of(stack.k0, k, radii, sizes.lmax, hull)

    def tmatrix(self, lmax: int, medium: Medium, degree: int | None) -> TMatrix:
        sizes, size = Sizes(self.fixed_degree() or lmax), mode_count(lmax)
        entries = self.response(unbounded(medium), 0, sizes).dense()
        entries = jnp.pad(entries, (0, max(size - len(entries), 0)))[:size, :size]
        return as_shape_tmatrix(entries, medium, self.radius())


class MaterialBody(MultipoleBody):
    """Multipoles of particles whose materials are known."""

    media: eqx.AbstractVar[Complex[Numeric, "particles rows *shells"]]
    """ε, μ and, if any is chiral, κ."""
    has_materials = True

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.media[:, 0] * self.media[:, 1]

    def constants(self) -> Complex[Numeric, "..."]:
        own, kappa = self.media[:, :2], self.media[:, 2:]
        return namespace(self).concatenate([own, -1j * abs(kappa.imag)], 1)

    def with_constants(self, change: Callable[[Numeric], Array]) -> Self:
        media = jnp.concatenate([change(self.media[:, :2]), self.media[:, 2:]], 1)
        return eqx.tree_at(lambda x: x.media, self, media)
