"""Pillars, fins and cones, whose polarisation is expanded in polynomials across and along z."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Self

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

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
from jaxtreams._bodies.dipole_in_upright import DipoleInUpright
from jaxtreams._bodies.effort import GROWTH, Effort, above
from jaxtreams._bodies.interiors import Images, Inside, nearest_image, over_particles
from jaxtreams._bodies.upright_sizes import upright_sizes
from jaxtreams._execution import checkpoint, concretely, jnp, kernel, lax, vmap
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.checks import CHECKING, ValidityWarning, Verdict, require, warn_unless
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import as_integer, is_traced, namespace
from jaxtreams._geometry import (
    Dipole,
    Envelope,
    Shape,
    StarShaped,
    Upright,
    is_anisotropic,
    levelled,
    place_of,
    plain_permittivity,
    rows,
    section_of,
    taper_of,
    upright_radius,
)
from jaxtreams._layered import (
    Contour,
    Degrees,
    Section,
    Singularities,
    Stack,
    Tail,
    UprightModes,
    apply_blocks,
    distinct_count,
    pick,
    window,
)
from jaxtreams._objects import SphericalWaveBasis, as_material
from jaxtreams._observables import absorbed_power, mirrored_modes, multipole_amplitudes
from jaxtreams._operators import Medium, efield
from jaxtreams._particles import Interior, ManyCylinders, UprightResponse, cone_overlaps
from jaxtreams._scatterers import TMatrix

_RINGING = 40
"""The window's step has died away at this distance times its end."""
_TMATRIX_RTOL = 5e-3
"""A T-matrix with a larger estimated error warns."""
_EXTRA_DEGREES = {True: 16, False: 8}
"""The degrees beyond `lmax` for a T-matrix: of a body of revolution, and of any other."""


@kernel
def _largest_reach(section: Section) -> Float[Numeric, ""]:
    return section.reach.max()


def _blurred_step(limit: Numeric, contour: Contour, distance: Array) -> Array:
    """What the window makes of a step from 1 to 0, at a distance beyond it."""
    (t, weights), end = unit_rule(32), limit + contour.width
    x = jnp.minimum(distance * end, _RINGING)[:, None]
    weights = weights * window((t * end - limit) / contour.width, contour.sharpness)
    step = 0.5 - (weights / t * jnp.sin(t * x)).sum(-1) / np.pi
    return step * jnp.cos(np.pi / 2 * x[:, 0] / _RINGING) ** 2


class UprightBody(Body):
    section: Section
    epsilon: Complex[Numeric, "..."]
    taper: Float[Numeric, "... 2"] | None = None
    """The radii at the ends of a cone, over that of its `section`."""
    is_upright = has_materials = has_inner_field = keeps_orders = True

    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, StarShaped):
            return None
        return cls.standing(shape, section_of(shape), taper_of(shape), k0, name)

    @classmethod
    def standing(
        cls, shape: Upright, section: Section, taper: Numeric | None, k0: Numeric, name: str
    ) -> Self:
        """With the place and the material of `shape`."""
        if is_anisotropic(shape):
            raise ValueError(
                f"the material of {name} is Anisotropic, which needs a Scene that is solved with "
                "method='auto'"
            )
        epsilon = plain_permittivity(as_material(shape.material, k0), f"the material of {name}")
        return cls(*place_of(levelled(shape), True), section, rows(epsilon), taper)

    @classmethod
    def sizes(cls, group: Dimensions, around: Surroundings, effort: Effort) -> Sizes:
        return upright_sizes(group, around, effort)

    @property
    def fills_envelope(self) -> bool:
        return self.taper is None

    @property
    def is_turned_copies(self) -> bool:
        return self._are_alike and not self.section.axial

    @property
    def _are_alike(self) -> bool:
        others = self.heights, self.epsilon, self.taper
        return self.section.is_one_shape and distinct_count(others) == 1

    def half_sizes(self) -> Float[Numeric, "3"]:
        xp = namespace(self)
        return xp.append(self.section.half_widths().max(0), xp.diff(self.heights).max() / 2)

    def radiating_reach(self) -> Float[Numeric, ""]:
        return self.section.radiating_reach()

    def surveyed(self, group: Dimensions) -> Dimensions:
        with concretely():
            reach = above(float(_largest_reach(self.section)))
        slope = None if self.taper is None else above(max(abs(np.diff(self.taper)).max(), 0.1))
        form, ripple = type(self.section), self.section.ripple()
        pieces = self.section.piece_count()
        return group._replace(form=form, reach=reach, slope=slope, ripple=ripple, pieces=pieces)

    def envelope(self) -> Envelope:
        return Envelope(self.xy, *self.section.footprint(), self.heights, np.zeros(1))

    def extents(self) -> Float[Numeric, "spans 2"]:
        return self.heights

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.epsilon

    def constants(self) -> Complex[Numeric, "..."]:
        return self.epsilon

    def with_constants(self, change: Callable[[Numeric], Array]) -> Self:
        return eqx.tree_at(lambda x: x.epsilon, self, change(self.epsilon))

    def modes(self, layer: int, sizes: Sizes) -> UprightModes:
        assert sizes.outer is not None
        return UprightModes(self.xy, self.heights, layer, self.section, sizes.outer)

    def _inner_modes(self, state: Excitation) -> UprightModes:
        assert state.sizes.interior is not None
        return self.modes(state.layer, state.sizes).with_degrees(state.sizes.interior.degrees)

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> UprightResponse:
        assert sizes.interior is not None
        modes = self.modes(layer, sizes)
        if self.kinds is None:
            return UprightResponse.of(stack, modes, self.epsilon, sizes.interior, self.taper)
        return self._atoms().response(stack, layer, sizes).of_copies(modes, self.kinds.array)

    def _atoms(self) -> Self:
        """The first particle of each of the `kinds`."""
        assert self.kinds is not None
        return replace(self, kinds=None).among(np.unique(self.kinds.array, return_index=True)[1])

    def inner_entries(self, sizes: Sizes) -> tuple[float, float]:
        assert sizes.interior is not None and sizes.outer is not None
        bases = sizes.interior.degrees, sizes.outer
        inner, outer = (3 * self.section.labels(x).shape[2] * x.vertical for x in bases)
        blocks = self.section.twins(sizes.outer).max() + 1
        distinct = distinct_count(self.section, self.heights, self.epsilon)
        if self.kinds is not None:
            distinct = int(self.kinds.array.max()) + 1
        return 4.0 * blocks * inner**2, 2.0 * distinct * blocks * inner * outer

    def absorbed(
        self, stack: Stack, layer: int, outgoing: Columns, incident: Columns
    ) -> Float[Array, " particles"]:
        field = incident.reshape(self.count, -1, 1)
        displacement = field * self.epsilon[:, None, None]
        return vmap(partial(absorbed_power, stack.k0, np.ones(1)))(field, displacement)

    def multipoles(self, state: Excitation, lmax: int) -> Complex[Array, "particles modes"]:
        (stack, layer, *_), modes = state, self._inner_modes(state)
        fields, degrees = state.incident.reshape(self.count, *modes.shape), modes.degrees
        # The degrees of the basis follow the waves in the particle, and so those of the host.
        across = self.section.total_degree(degrees)
        along = degrees.vertical + across * (self.taper is not None)
        t, steps = unit_rule((along + lmax) // 2 + 6)

        def one(index: Array) -> Array:
            heights, section, epsilon, taper = pick(
                (self.heights, self.section, self.epsilon, self.taper), index
            )
            xy, areas = section.cubature((across + lmax) // 2 + 5)
            height, contrast = heights[1] - heights[0], epsilon - stack.epsilon[layer]
            scale = np.ones(len(t)) if taper is None else taper[0] + (taper[1] - taper[0]) * t
            profiles = modes.span(heights).values(heights[0] + height * t) @ fields[index].T
            values = jnp.einsum("pcn,zn->zpc", section.values(degrees, xy), profiles)
            values = values * (contrast / scale)[:, None, None]
            points = jnp.pad(scale[:, None, None] * xy, [(0, 0), (0, 0), (0, 1)])
            points = points + (height * (t - 0.5))[:, None, None] * np.array([0, 0, 1])
            weights = (height * steps * scale**2)[:, None] * areas
            samples = points.reshape(-1, 3), weights.ravel(), values.reshape(-1, 3)
            return multipole_amplitudes(stack, layer, lmax, *samples)

        return map_items(checkpoint(one), jnp.arange(self.count))

    def polarisation(self, state: Excitation, band: float) -> tuple[UprightModes, Columns]:
        """P/ε₀ of upright bodies in full. That of cones is projected on the cylinders around them,
        finely enough for wave numbers up to `band` over their reach."""
        inner = self._inner_modes(state)
        contrast, degrees = (
            (self.epsilon - state.stack.epsilon[state.layer])[:, None],
            inner.degrees,
        )
        amplitudes = (state.incident.reshape(self.count, -1) * contrast).reshape(-1, 1)
        if self.taper is None:
            return inner, amplitudes
        radial = max(degrees.lateral[1], math.ceil(band / 2) + 3)
        hull = Degrees((degrees.lateral[0], radial), degrees.vertical + radial, degrees.odd)
        overlaps = vmap(lambda taper: cone_overlaps(taper, degrees, hull))(self.taper)
        return inner.with_degrees(hull), apply_blocks(inner, overlaps.mT, amplitudes)

    def inside(
        self,
        state: Excitation,
        points: Float[Array, "points 3"],
        images: Images | None,
        magnetic: bool,
        contour: Contour | None,
    ) -> Inside:
        """E from its inner expansion. Outside, the window of `contour` has blurred the jump of the
        normal component across the wall; that jump is known, so its blur is taken out."""
        assert contour is not None and not magnetic
        stack, modes = state.stack, self._inner_modes(state)
        host, field = stack.epsilon[state.layer], state.incident.reshape(self.count, *modes.shape)

        def one(index: Array) -> Inside:
            xy, heights, section, epsilon, taper = pick(
                (self.xy, self.heights, self.section, self.epsilon, self.taper), index
            )
            level = (points[:, 2] >= heights[0]) & (points[:, 2] < heights[1])
            z = jnp.where(level, points[:, 2], heights.mean())
            slope = 0 if taper is None else (taper[1] - taper[0]) / (heights[1] - heights[0])
            scale = (1 if taper is None else taper[0]) + slope * (z - heights[0])
            scale = jnp.maximum(scale, 1e-9)[:, None]
            # A turned bar may reach across several cells.
            shells = 4 if section.is_mirrored and not section.axial else 1
            lateral, phase = nearest_image(points[:, :2] - xy, images, section.gauge, shells)
            gauge, (anchor, rise) = section.gauge(lateral / scale), section.wall(lateral / scale)
            within = level & (gauge <= 1)
            profile = modes.span(heights).values(z) @ field[index].T
            own = (section.values(modes.degrees, anchor) * profile[:, None]).sum(-1) / scale * phase
            distance = (gauge - 1) * scale[:, 0] / norm(rise)
            normal = jnp.column_stack([rise, -slope + 0 * z])
            across = (normal * own).sum(-1) / (normal * normal).sum(-1)
            jump = normal * across[:, None] * (epsilon / host - 1)
            step = _blurred_step(stack.guided_limit(), contour, abs(distance)) * level
            return Inside(within, jnp.where(within[:, None], own, jump * step[:, None]))

        return over_particles(one, self.count, points)

    def depths(self, point: Float[Numeric, "3"], depth: Numeric) -> Float[Numeric, " #particles"]:
        xp = namespace(self, point, depth)
        if self.taper is None:
            return xp.asarray(depth)[None]
        radii, heights = self.taper * self.section.half_widths()[:, :1], self.heights
        slope = (radii[:, 1] - radii[:, 0]) / (heights[:, 1] - heights[:, 0])
        inwards = radii[:, 0] + slope * (point[2] - heights[:, 0]) - norm(point[:2] - self.xy)
        return xp.minimum(depth, inwards / xp.hypot(1, slope))

    def check_holder(self, member: Int[Numeric, ""], host: Numeric, name: str) -> Verdict:
        epsilon = namespace(self, member).broadcast_to(self.epsilon, self.count)[member]
        message = f"the dipole lies in {name}, which has the permittivity of its layer: remove that"
        return require(abs(epsilon - host) > 1e-9 * abs(host), message)

    def inner_dipole(
        self, stack: Stack, layer: int, sizes: Sizes, dipole: Dipole, depth: Numeric
    ) -> DipoleInUpright:
        assert sizes.interior is not None
        modes, (epsilon, taper) = self.modes(layer, sizes), pick((self.epsilon, self.taper), 0)
        medium = epsilon, np.ones((), complex)
        return DipoleInUpright(stack, dipole, *medium, modes, sizes.interior, taper, depth)

    def as_polynomials(
        self, stack: Stack, layer: int, sizes: Sizes, hull: Degrees, finer: Degrees | None
    ) -> tuple[UprightModes, None]:
        modes = self.modes(layer, sizes)
        return modes if finer is None else modes.with_degrees(finer), None

    def shared_response(
        self,
        stack: Stack,
        modes: UprightModes,
        sizes: Sizes,
        radii: tuple[RealLike, RealLike],
        nodes: int,
    ) -> ManyCylinders | UprightResponse | None:
        """One response for all that differ only in their angles; Green functions for cylinders."""
        assert sizes.interior is not None
        if self.kinds is not None:
            return self._atoms().response(stack, modes.layer, sizes)
        if self._are_alike:
            return self.single(0).response(stack, modes.layer, sizes)
        if self.section.axial and self.taper is None:
            return ManyCylinders.of(stack, modes, self.epsilon, sizes.interior, radii, nodes)
        return None

    def tmatrix(self, lmax: int, medium: Medium, degree: int | None) -> TMatrix:
        entries = _checked_matrix(lmax, degree, unbounded(medium), self)
        return as_shape_tmatrix(entries, medium, upright_radius(self.envelope()))


def _tmatrix_sizes(body: UprightBody, lmax: int, degree: int) -> Sizes:
    """They depend on the degrees alone, so that plain and traced calls agree."""
    form, aspect = type(body.section), 8 if body.section.axial else 2.5
    few = min(degree, lmax + 5)
    outer, inner = (Degrees(form.lateral_degrees(x, x, lmax), x + 1) for x in (few, degree))
    band = aspect * (14 + 0.3 * degree**2) / (1 if body.taper is None else 3)
    tail = Tail.planned(Singularities(lmax, 1.5 * lmax), 2 * band, 2, 2, 16)
    levels = 0 if body.taper is None else math.ceil(degree + 0.6 * band)
    return Sizes(
        0,
        inner if body.taper is not None else outer,
        Interior(inner, tail, band + 6 * lmax, levels),
    )


@partial(kernel, static_argnums=(0, 1))
def _upright_matrix(
    lmax: int, degree: int, stack: Stack, body: UprightBody
) -> Complex[Array, "modes modes"]:
    """Regular waves are projected on the polynomials, and the polarisation back on them."""
    sizes, basis = _tmatrix_sizes(body, lmax, degree), SphericalWaveBasis.default(lmax)
    response = body.response(stack, 0, sizes)
    section, heights = pick((body.section, body.heights), 0)
    modes, count = response.modes, response.modes.degrees.vertical + lmax // 2 + 3
    (xy, areas), (t, steps) = section.cubature(count), unit_rule(count)
    lateral = section.values(modes.degrees, xy) * areas[:, None, None]
    height = heights[1] - heights[0]
    vertical = modes.span(heights).values(heights[0] + height * t) * (height * steps)[:, None]

    @checkpoint
    def at_height(z: Array) -> Array:
        points = jnp.column_stack([xy, z + 0 * areas])
        waves = efield(
            points,
            basis=basis,
            k0=stack.k0,
            material=stack.epsilon[0],
            modetype="regular",
            poltype="parity",
        ).array
        return jnp.einsum("spcn,pcm->snm", jnp.stack([lateral.conj(), lateral]), waves)

    both = jnp.einsum("zsnm,zp->snpm", map_items(at_height, height * (t - 0.5)), vertical)
    incident, emitted = both.reshape(2, -1, len(basis))
    return 1j * stack.k0**2 * stack.ks[0] * mirrored_modes(emitted, lmax).T @ (response @ incident)


def _checked_matrix(
    lmax: int, degree: int | None, stack: Stack, body: UprightBody
) -> Complex[Array, "modes modes"]:
    degree = lmax + _EXTRA_DEGREES[body.section.axial] if degree is None else degree
    degree = as_integer(degree, "degree", minimum=lmax + 3)
    entries = _upright_matrix(lmax, degree, stack, body)
    if CHECKING.value or not is_traced(entries):
        coarse = _upright_matrix(lmax, round(degree / GROWTH), *lax.stop_gradient((stack, body)))
        error = jnp.linalg.norm(entries - coarse) / (jnp.linalg.norm(entries) + 1e-300)
        message = f"this T-matrix has an error of about {{:.1g}} at degree {degree}: raise degree"
        warn_unless(error < _TMATRIX_RTOL, message, ValidityWarning, error)
    return entries
