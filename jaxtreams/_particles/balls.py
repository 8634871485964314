"""Multipoles as polynomials on the cylinder around a ball.

Within a ball, the regular waves of different modes are orthogonal, whatever their wave numbers. So
those of one fixed size parameter pick the multipoles out of a field. By reciprocity, a polarisation
of that form radiates one multipole.
"""

from functools import cache
from typing import NamedTuple

import equinox as eqx
import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import concretely, jnp, kernel
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import degrees_and_orders
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Degrees, Disk, directions, legendre, pick
from jaxtreams.special._inner import bessel_table

LARGEST_BALL = 3.0
"""The largest k·radius. Somewhat beyond, a dipole's wave is orthogonal to the fixed one."""


def _regular_waves(lmax: int, points: Float[np.ndarray, "p 3"]) -> Complex[np.ndarray, "p 3 n"]:
    """N and M of each (l, m), for k = 1."""
    (l, m), r = degrees_and_orders(lmax, 1), np.linalg.norm(points, axis=1)[:, None]
    theta, phi = np.arccos(points[:, 2:] / r), np.arctan2(points[:, 1:2], points[:, :1])
    y, slopes = scipy.special.sph_harm_y(l, m, theta, phi, diff_n=1)
    radial = (points / r)[..., None]
    around = np.stack([-np.sin(phi), np.cos(phi), 0 * phi], 1)
    gradient = np.cross(around, radial, axis=1) * slopes[:, None, :, 0]
    gradient = gradient + around * (slopes[..., 1] / np.sin(theta))[:, None]
    j, slope = (scipy.special.spherical_jn(l, r, x)[:, None] for x in (False, True))
    electric = l * (l + 1) * j / r[..., None] * y[:, None] * radial
    electric = electric + (j / r[..., None] + slope) * gradient
    both = np.stack([electric, j * np.cross(gradient, radial, axis=1)], -1)
    return (1j * both / np.sqrt(l * (l + 1))[:, None]).reshape(len(points), 3, -1)


@cache
def _projection(lmax: int, degrees: Degrees) -> Complex[np.ndarray, "n modes"]:
    """∫ of the conjugate waves times the polynomials, over the unit ball."""
    lateral = degrees.lateral[0] + 2 * degrees.lateral[1]
    z, steps = unit_rule((lateral + degrees.vertical + lmax) // 2 + 6)
    (square, areas), u = unit_rule((lateral + lmax) // 4 + 4), directions(lateral + lmax + 3)[0]
    z, disk = 2 * z - 1, (np.sqrt(square)[:, None, None] * u).reshape(-1, 2)
    xy = np.sqrt(1 - z * z)[:, None, None] * disk
    points = np.concatenate([xy, np.broadcast_to(z[:, None, None], (*xy.shape[:2], 1))], -1)
    weights = np.outer(2 * np.pi / len(u) * steps * (1 - z * z), np.repeat(areas, len(u)))
    waves = _regular_waves(lmax, points.reshape(-1, 3)).conj() * weights.reshape(-1, 1, 1)
    with concretely():
        polynomials = kernel(lambda x: Disk(np.ones(())).values(degrees, x))
        values = np.asarray(polynomials(xy.reshape(-1, 2)))
    slices = waves.reshape(len(z), 3 * len(disk), -1).mT @ values.reshape(len(z), 3 * len(disk), -1)
    matrix = np.tensordot(slices, legendre(degrees.vertical, z) / np.sqrt(2), (0, 0))
    return matrix.reshape(len(matrix), -1)


def _norms(lmax: int, x: Complex[Array, " balls"]) -> Complex[Array, "balls n"]:
    """The same integrals with the regular waves of k = `x` for the polynomials."""
    (r, steps), l = unit_rule(lmax + 12), degrees_and_orders(lmax, 1)[0]
    fixed = scipy.special.spherical_jn(np.arange(lmax + 2)[:, None, None], r) * r * r * steps
    products = (bessel_table(lmax + 1, True, False, x[:, None] * r) * fixed).sum(-1).T
    electric = ((l + 1) * products[:, l - 1] + l * products[:, l + 1]) / (2 * l + 1)
    return jnp.stack([electric, products[:, l]], -1).reshape(len(x), -1)


class Ball(NamedTuple):
    """From the polynomials around one particle to its multipoles, and back."""

    projection: Complex[np.ndarray, "n modes"]
    scales: Complex[Array, "n 1"]
    radiation: Complex[Numeric, ""]

    def inward(self, field: Complex[Array, "modes columns"]) -> Complex[Array, "n columns"]:
        return self.scales * jnp.matmul(self.projection, field)

    def outward(self, outgoing: Complex[Array, "n columns"]) -> Complex[Array, "modes columns"]:
        return jnp.matmul(self.projection.conj().T, outgoing * self.scales / self.radiation)


class Balls(Module):
    scales: Complex[Array, "#balls n 1"]
    radiation: Complex[Numeric, ""]
    """i k k0², the factor of the Green function's expansion."""
    lmax: int = eqx.field(static=True)
    degrees: Degrees = eqx.field(static=True)

    @classmethod
    def of(
        cls, k0: Numeric, k: Numeric, radii: Float[Array, " #balls"], lmax: int, degrees: Degrees
    ) -> "Balls":
        scales = 1 / (_norms(lmax, radii * k) * radii[:, None] ** 1.5)
        return cls(scales[..., None], 1j * k * k0**2, lmax, degrees)

    def single(self, index: Array) -> Ball:
        return Ball(_projection(self.lmax, self.degrees), pick(self.scales, index), self.radiation)
