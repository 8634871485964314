"""The cross section of a ring."""

import math
from typing import ClassVar

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import norm, power
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered.outlines import sampled_spectra
from jaxtreams._layered.sections import Degrees, Ellipse, directions
from jaxtreams.special._inner import circular_harmonics


class Annulus(Ellipse):
    """The polynomials of a circle, made orthonormal on a ring. Both `semiaxes` are its radius."""

    inner: Float[Numeric, "..."]
    inner_surplus: ClassVar[int] = 2

    def footprint(self) -> tuple[Float[Numeric, "... corners 2"], Float[Numeric, "..."]]:
        """That of the disk, so nothing may lie in the hole."""
        return np.zeros((1, 1, 2)), self.semiaxes[..., 0]

    def half_widths(self) -> Float[Numeric, "... 2"]:
        return (self.semiaxes - self.inner[..., None] * np.array([0, 1])) * np.array([1, 0.5])

    def gauge(self, xy: Float[Array, "... 2"]) -> Float[Array, "..."]:
        radii, outer = norm(xy), self.semiaxes[0]
        return jnp.maximum(radii, outer + self.inner - radii) / outer

    def wall(self, xy: Float[Array, "p 2"]) -> tuple[Float[Array, "p 2"], Float[Array, "p 2"]]:
        radii = norm(xy)[:, None]
        u = jnp.where(radii > 0, xy / jnp.where(radii > 0, radii, 1), np.eye(2)[0])
        rise = jnp.where(radii < self.inner, -u, u) / self.semiaxes
        return u * jnp.clip(radii, self.inner, self.semiaxes[0]), rise

    def _ring(self, count: int) -> tuple[Float[Array, " count"], Float[Array, " count"]]:
        """Gauss nodes of the square of the radius over the outer one, and their areas."""
        (s, steps), hole = unit_rule(count), (self.inner / self.semiaxes[0]) ** 2
        area = np.pi * self.semiaxes[0] ** 2 * (1 - hole)
        return jnp.asarray(hole + (1 - hole) * s), jnp.asarray(area * steps)

    def _radial(self, degrees: Degrees, squares: Float[Array, " p"]) -> Float[Array, "p n"]:
        """Without their powers of the radius. They come from the recurrence of Stieltjes."""
        order, radial = abs(self.labels(degrees).reshape(-1, 2).T)
        nodes, areas = self._ring(int((order + 2 * radial).max()) // 2 + 2)
        x = jnp.concatenate([nodes, squares])[:, None]
        weights = areas[:, None] * power(nodes[:, None], np.arange(order.max() + 1))

        def inner(a: Array, b: Array) -> Array:
            return ((a * b)[: len(nodes)] * weights).sum(0)

        def step(rows: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
            own = rows[1] * lax.rsqrt(inner(rows[1], rows[1]))
            following = x * own
            following = (
                following - inner(following, own) * own - inner(following, rows[0]) * rows[0]
            )
            return (own, following), own

        ones = jnp.ones((len(x), weights.shape[1]))
        table = lax.scan(step, (0 * ones, ones), length=int(radial.max()) + 1)[1]
        return take(table.swapaxes(0, 1).reshape(len(x), -1), radial * weights.shape[1] + order)[
            len(nodes) :
        ]

    def cubature(self, count: int) -> tuple[Float[Array, "points 2"], Float[Array, " points"]]:
        (squares, areas), u = self._ring(count // 2 + 1), directions(2 * count)[0]
        points = jnp.sqrt(squares)[:, None, None] * u * self.semiaxes
        return points.reshape(-1, 2), jnp.repeat(areas / len(u), len(u))

    def scalar_values(self, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p n"]:
        order, xy = self.labels(degrees)[..., 0].ravel(), xy / self.semiaxes
        largest = int(abs(order).max())
        turns = take(circular_harmonics(largest, xy[:, 0], xy[:, 1]), abs(order) + largest)
        return self._radial(degrees, (xy * xy).sum(1)) * self._real(order, turns)

    def scalar_spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Array, "#q a 2"], band: float
    ) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
        order = self.labels(degrees)[..., 0].ravel()
        m, largest = abs(order), int(abs(order).max())
        squares, areas = self._ring(math.ceil(0.3 * band) + degrees.lateral[0] + 6)
        radii = jnp.sqrt(squares)
        functions = self._radial(degrees, squares) * power(radii[:, None], m) * areas[:, None]
        # The transform along x of each radial function times cos(mφ) is iᵐ times its Hankel one.
        count = math.ceil(0.5 * band + 3 * band ** (1 / 3)) + largest + 4
        angles = np.pi * (np.arange(count) + 0.5) / count
        functions = (functions[:, None] * np.cos(np.outer(angles, m)) / count).reshape(-1, len(m))
        points = jnp.outer(radii * self.semiaxes[0], np.cos(angles)).reshape(-1, 1) * np.eye(2)[0]
        along_x = sampled_spectra(functions, points, k, jnp.eye(2)[None, :1], band)
        turns = take(circular_harmonics(largest, u[..., 0], u[..., 1]), m + largest)
        receive, emit = (x * self._real(order, turns) for x in along_x)
        return receive, emit
