"""Tables of solid harmonics: polynomials in x, y and z, smooth on the axis and at the origin."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtreams._foundation.arithmetic import power
from jaxtreams._foundation.tables import degrees_and_orders, take
from jaxtreams._foundation.values import Value


def legendre_recurrence(lmax: int) -> tuple[np.ndarray, ...]:
    """a, b and c by l and m: row l of `reduced_legendre` is a z row₋₁ − b r² row₋₂ + c."""
    l, m = np.ogrid[: lmax + 1, : lmax + 1]
    gap = np.where(m < l, l * l - m * m, np.inf)
    once = np.sqrt(np.abs(4 * l * l - 1) / gap)
    twice = np.sqrt(np.abs((2 * l + 1) * ((l - 1) ** 2 - m * m) / (2 * l - 3)) / gap)
    steps = -np.sqrt(1 + 0.5 / np.arange(1, lmax + 1))
    return once, twice, np.diag(np.cumprod([(4 * np.pi) ** -0.5, *steps]))


def reduced_legendre(lmax: int, z: Array, r2: Value = 1.0) -> Array:
    """rˡ Y_lm / (x + iy)ᵐ for l, m = 0 … lmax, on two new last axes; zero for m > l."""
    z, r2 = z[..., None], jnp.asarray(r2)[..., None]

    def step(rows: tuple[Array, Array], c: Value) -> tuple[tuple[Array, Array], Array]:
        row = c[0] * z * rows[1] - c[1] * r2 * rows[0] + c[2]
        return (rows[1], row), row

    zeros = jnp.zeros((*z.shape[:-1], lmax + 1), jnp.result_type(z, r2))
    return jnp.moveaxis(lax.scan(step, (zeros, zeros), legendre_recurrence(lmax))[1], 0, -2)


def circular_harmonics(mmax: int, x: Array, y: Array) -> Array:
    """(x + iy)ᵐ for m ≥ 0 and (−x + iy)⁻ᵐ for m < 0, with m = −mmax … mmax on a new last axis."""
    m = np.arange(-mmax, mmax + 1)
    return power(np.where(m < 0, -1, 1) * x[..., None] + 1j * y[..., None], np.abs(m))


@partial(jax.jit, static_argnums=0)
def solid_harmonics(lmax: int, vector: Array, r2: Value = 1.0) -> Array:
    """rˡ Y_lm of real or complex vectors (..., 3) whose square is `r2`, in table order."""
    l, m = degrees_and_orders(lmax)
    polar = reduced_legendre(lmax, vector[..., 2], r2).reshape(*vector.shape[:-1], (lmax + 1) ** 2)
    azimuthal = circular_harmonics(lmax, vector[..., 0], vector[..., 1])
    return take(polar, l * (lmax + 1) + np.abs(m)) * take(azimuthal, m + lmax)
