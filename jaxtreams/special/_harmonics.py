"""Tables of solid harmonics: polynomials in x, y and z, smooth on the axis and at the origin."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import custom_jvp, jnp, kernel, lax
from jaxtreams._foundation.arithmetic import once, power, short_sum
from jaxtreams._foundation.tables import degrees_and_orders, take
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams.special._ladders import solid_gradient

_UNROLLED = 8
"""Up to this degree each entry runs its own recurrence: more arithmetic, but a single kernel."""


def legendre_recurrence(lmax: int) -> tuple[Float[np.ndarray, "l m"], ...]:
    """a, b and c by l and m: row l of `reduced_legendre` is a z row₋₁ − b r² row₋₂ + c.

    This is DLMF 14.10.3, with the norm of the spherical harmonics.
    """
    l, m = np.ogrid[: lmax + 1, : lmax + 1]
    gap = np.where(m < l, l * l - m * m, np.inf)
    a = np.sqrt(np.abs(4 * l * l - 1) / gap)
    b = np.sqrt(np.abs((2 * l + 1) * ((l - 1) ** 2 - m * m) / (2 * l - 3)) / gap)
    steps = -np.sqrt(1 + 0.5 / np.arange(1, lmax + 1))
    return a, b, np.diag(np.cumprod([(4 * np.pi) ** -0.5, *steps]))


def reduced_legendre(
    lmax: int, z: Inexact[Array, "*batch"], r2: Numbers = 1.0
) -> Inexact[Array, "*batch l m"]:
    """rˡ Y_lm / (x + iy)ᵐ for l, m = 0 … lmax, on two new last axes; zero for m > l."""
    z, r2 = z[..., None], jnp.asarray(r2)[..., None]

    def step(
        rows: tuple[Array, Array], c: tuple[Numeric, ...]
    ) -> tuple[tuple[Array, Array], Array]:
        row = z * c[0] * rows[1] - r2 * c[1] * rows[0] + c[2]
        return (rows[1], row), row

    zeros = jnp.zeros((*z.shape[:-1], lmax + 1), jnp.result_type(z, r2))
    return jnp.moveaxis(lax.scan(step, (zeros, zeros), legendre_recurrence(lmax))[1], 0, -2)


def circular_harmonics(
    mmax: int, x: Inexact[Array, "*batch"], y: Inexact[Array, "*batch"]
) -> Complex[Array, "*batch orders"]:
    """(x + iy)ᵐ for m ≥ 0 and (−x + iy)⁻ᵐ for m < 0, with m = −mmax … mmax on a new last axis."""
    m = np.arange(-mmax, mmax + 1)
    return power(np.where(m < 0, -1, 1) * x[..., None] + 1j * y[..., None], np.abs(m))


def _entry_by_entry(lmax: int, x: Array, y: Array, z: Array, r2: Array) -> Array:
    l, m = degrees_and_orders(lmax)
    a, b, c = legendre_recurrence(lmax)
    # All entries end together. One that needs fewer steps waits at first, with the value 0.
    degrees = np.arange(1 - lmax, 1)[:, None] + l
    steps = ((w[np.maximum(degrees, 0), np.abs(m)] * (degrees >= 0)) for w in (a, b, c))
    older, old = 0.0, c[0, 0] * (l == lmax) * (m == 0)
    for a, b, c in zip(*steps, strict=True):
        older, old = old, a * z * old - b * r2 * older + c
    return old * power(np.where(m < 0, -1, 1) * x + 1j * y, np.abs(m))


@partial(custom_jvp, nondiff_argnums=(0,))
def _solid_harmonics(
    lmax: int, vector: Inexact[Array, "*batch 3"], r2: Numbers = 1.0
) -> Complex[Array, "*batch entries"]:
    if lmax <= _UNROLLED:
        x, y, z = jnp.split(vector, 3, -1)
        return once(_entry_by_entry(lmax, x, y, z, jnp.asarray(r2)[..., None]))
    l, m = degrees_and_orders(lmax)
    polar = reduced_legendre(lmax, vector[..., 2], r2).reshape(*vector.shape[:-1], (lmax + 1) ** 2)
    azimuthal = circular_harmonics(lmax, vector[..., 0], vector[..., 1])
    return take(polar, l * (lmax + 1) + np.abs(m)) * take(azimuthal, m + lmax)


@_solid_harmonics.defjvp
def _solid_harmonics_jvp(lmax: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    # The gradient includes the change of r².
    table = _solid_harmonics(lmax, *primals)
    return table, once(short_sum(solid_gradient(lmax, table) * tangents[0][..., None], -2))


@partial(kernel, static_argnums=0)
def solid_harmonics(
    lmax: int, vector: Inexact[Array, "*batch 3"], r2: Numbers = 1.0
) -> Complex[Array, "*batch entries"]:
    """rˡ Y_lm of real or complex vectors whose square is `r2`, in table order."""
    return _solid_harmonics(lmax, vector, r2)
