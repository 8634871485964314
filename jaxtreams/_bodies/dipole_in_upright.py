"""A dipole in an upright body.

Polynomials cannot follow the field of a point. But in a homogeneous medium, the mean of a field
over a sphere is j₀(kr) times its value at the centre. So a smooth ball of polarisation that fits
into the body gives off exactly the power of the point, and its field outside the ball.

The incident amplitudes hold the whole polarisation over the contrast, that of the ball included.
"""

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._bodies.inner_dipole import InnerDipole
from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import UprightModes, directions, pick
from jaxtreams._particles import Interior, driven_from_within

_POWER = 2
"""The density of the ball is 1 − r²/radius² to this power."""
_LARGEST_PHASE = 3.5
"""Of k times its radius. At twice as much, the ball would not radiate."""
_RADIAL_NODES = 12


class DipoleInUpright(InnerDipole):
    modes: UprightModes
    """Of that one body."""
    interior: Interior
    taper: Float[Numeric, "2"] | None
    depth: Float[Numeric, ""]
    """The distance of the dipole from the surface."""

    @property
    def _k(self) -> Complex[Numeric, ""]:
        return self.stack.k0 * self.index

    @property
    def _contrast(self) -> Complex[Numeric, ""]:
        return self.epsilon - self.stack.epsilon[self.modes.layer]

    @property
    def _radius(self) -> Float[Array, ""]:
        return jnp.minimum(self.depth, _LARGEST_PHASE / abs(self._k))

    def _density(self, r: Array) -> Array:
        """It does not yet have the strength of the point."""
        return (1 - (r / self._radius) ** 2) ** _POWER

    def _potential(self, r: Float[Array, " n"]) -> tuple[Array, Array, Array]:
        """r times the potential of the point less that of the ball, and its first two derivatives.
        It is ∫ density(s) s sin(k(s − r))/k ds from r to the surface of the ball."""
        (t, weights), k, length = unit_rule(_RADIAL_NODES), self._k, self._radius - r
        s = r[:, None] + length[:, None] * t
        shells, phases = self._density(s) * s * length[:, None] * weights, k * length[:, None] * t
        value = (shells * jnp.sin(phases)).sum(1) / k
        return value, -(shells * jnp.cos(phases)).sum(1), self._density(r) * r - k * k * value

    def _strength(self) -> Complex[Array, ""]:
        """Of `_density`, as seen from outside."""
        return 4 * np.pi * self._potential(jnp.zeros(1))[0][0]

    def _functions(self, points: Array) -> tuple[Array, Array, Bool[Array, " n"]]:
        """The lateral and the vertical functions of the inner basis, and where they hold."""
        section, heights = pick((self.modes.section, self.modes.heights), 0)
        level = (points[:, 2] >= heights[0]) & (points[:, 2] < heights[1])
        z = jnp.where(level, points[:, 2], heights.mean())
        share, taper = (z - heights[0]) / (heights[1] - heights[0]), self.taper
        scale = jnp.ones(len(z)) if taper is None else taper[0] + (taper[1] - taper[0]) * share
        scale = jnp.maximum(scale, 1e-9)[:, None]
        xy = (points[:, :2] - self.modes.xy[0]) / scale
        within, degrees = level & (section.gauge(xy) <= 1), self.interior.degrees
        lateral = section.values(degrees, jnp.where(within[:, None], xy, 0)) / scale[..., None]
        return lateral, self.modes.with_degrees(degrees).span(heights).values(z), within

    def _moments(self) -> Complex[Array, " inner"]:
        """Of the ball in the inner basis. A magnetisation M acts as the polarisation i∇ × M/k0."""
        degrees, radius, moment = self.interior.degrees, self._radius, self.dipole.moment
        across = self.modes.section.total_degree(degrees) + 2 * _POWER
        (square, rings), u = unit_rule(across // 4 + 1), directions(across + 1)[0]
        disk, areas = (np.sqrt(square)[:, None, None] * u).reshape(-1, 2), np.repeat(rings, len(u))
        t, steps = unit_rule((across + degrees.vertical) // 2 + 2)

        def of_slice(height: Array) -> Array:
            ring = 1 - height * height
            offsets = radius * jnp.column_stack([jnp.sqrt(ring) * disk, height + 0 * areas])
            lateral, vertical, _ = self._functions(offsets + self.dipole.position)
            rest = (ring * (1 - (disk * disk).sum(1)))[:, None]
            if self.dipole.kind == "electric":
                values = rest**_POWER * moment
            else:
                slopes = -2 * _POWER * rest ** (_POWER - 1) * offsets / radius**2
                values = 1j / self.stack.k0.real * jnp.cross(slopes, moment)
            own = jnp.einsum("pcn,pc->n", lateral.conj(), values * areas[:, None])
            return (own[:, None] * vertical[0]).ravel() * ring

        slices = map_items(checkpoint(of_slice), jnp.asarray(2 * t - 1))
        return steps @ slices * (2 * np.pi * radius**3 / len(u))

    def caution(self) -> Float[Array, ""]:
        """The polynomials do not resolve a small ball, and converge in swings. For 24 dipoles in a
        pillar, the error was up to twice the estimate within 0.15 half-widths of a face."""
        least = jnp.minimum(
            self.modes.section.half_widths().min(), jnp.diff(self.modes.heights).min() / 2
        )
        return jnp.clip(5 - self.depth / (0.075 * least), 1, 3)

    def amplitudes(self) -> tuple[Complex[Array, " outer"], Complex[Array, " inner"]]:
        given = self.modes, self._contrast, self.interior, self.taper
        outer, inner = driven_from_within(self.stack, *given, self._moments() / self._strength())
        return outer, inner / self._contrast

    def work(self, incident: Complex[Array, " inner"]) -> Complex[Array, ""]:
        moments, strength = self._moments(), self._strength()
        field = incident - moments / (strength * self._contrast)
        return moments.conj() @ field * (-1j * self.stack.k0.real) / strength

    def enclosed(self, power: Float[Array, ""]) -> Float[Array, ""]:
        return jnp.zeros(())

    def field(self, points: Float[Numeric, "n 3"], magnetic: bool) -> Complex[Array, "n 3"]:
        offsets = jnp.asarray(points - self.dipole.position)
        in_ball = (norm(offsets) < self._radius)[:, None]
        offsets = jnp.where(in_ball, offsets, self._radius / 2)
        total = self.from_potential(offsets, self._potential(norm(offsets)), magnetic)
        if magnetic and self.dipole.kind == "magnetic":
            total -= self._density(norm(offsets))[:, None] * self.dipole.moment
        total = total * in_ball
        if not magnetic:
            lateral, vertical, within = self._functions(jnp.asarray(points))
            profiles = vertical @ self._moments().reshape(-1, vertical.shape[1]).T
            total -= within[:, None] * (lateral * profiles[:, None]).sum(-1) / self._contrast
        return total / self._strength()
