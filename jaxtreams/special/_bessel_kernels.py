"""Bessel and Hankel functions of all orders at once, by recurrence.

Both kinds share one code: `spherical` selects the orders ν = l + ½, else ν = l.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import custom_jvp, jnp, lax
from jaxtreams._foundation.arithmetic import abs2, inverse, once, running_product
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._foundation.types import Numbers, Numeric

_SERIES_RADIUS = 3.0
ASYMPTOTIC_RADIUS = 20
_TINY = 1e-140

Values = Complex[Array, "*batch"]
Table = Complex[Array, "orders *batch"]


def _series_coefficients() -> Float[np.ndarray, "terms 4"]:
    """The four power series in w²/4 of I₀, I₁, K₀ and K₁ (DLMF 10.25.2, 10.31.1)."""
    n = np.arange(17)
    digamma = np.concatenate([[0], np.cumsum(1 / (n + 1))]) - np.euler_gamma
    even = np.array([1 / math.factorial(j) ** 2 for j in n])
    odd = even / (n + 1)
    return np.stack([even, odd, even * digamma[:-1], odd * (digamma[:-1] + digamma[1:]) / 2], -1)


def _hankel_integral(z: Values) -> tuple[Values, Values]:
    """H₀ and H₁ times √(πz/2)·exp(−iz + iπ/4), from DLMF 10.32.8 by the trapezoidal rule."""
    step = 0.17
    x = step * np.arange(37)
    weights = np.where(x == 0, 1, 2) * step * np.exp(-(x**2)) / np.sqrt(np.pi)
    radical = jnp.sqrt(1 + (0.5j * x**2) * inverse(z)[..., None])
    return (weights * inverse(radical)).sum(-1), -2j * (weights * x**2 * radical).sum(-1)


def _hankel_seeds(z: Values, spherical: bool) -> tuple[Values, Values]:
    """The Hankel functions of the two lowest orders times exp(−iz), for arg z > −π/4."""
    if spherical:
        over_z = inverse(z)
        return -1j * over_z, -over_z * (1 + 1j * over_z)
    small = abs2(z) <= _SERIES_RADIUS**2
    w = -1j * z
    near = jnp.where(small, w, 1)
    series = jnp.zeros((*z.shape, 4), complex)
    for coefficients in _series_coefficients()[::-1]:
        series = series * (near * near / 4)[..., None] + coefficients
    log = jnp.log(near / 2)
    k0 = series[..., 2] - log * series[..., 0]
    k1 = 1 / near + near / 2 * (log * series[..., 1] - series[..., 3])
    h0, h1 = _hankel_integral(jnp.where(small, _SERIES_RADIUS, z))
    far = -1j * jnp.sqrt(2 / (np.pi * w))
    scale = -2 / np.pi * jnp.exp(near)
    return jnp.where(small, 1j * scale * k0, far * h0), jnp.where(small, scale * k1, far * h1)


def _first_regular_ratio(z: Values, spherical: bool) -> Values:
    """J₁/J₀ or j₁/j₀ for large z in the first quadrant."""
    wave = exponential(2j * z)
    if spherical:
        return inverse(z) - 1j * (wave + 1) * inverse(wave - 1)
    outgoing, incoming = _hankel_integral(z), _hankel_integral(z.conj())
    j0, j1 = (wave * h + 1j * g.conj() for h, g in zip(outgoing, incoming, strict=True))
    return j1 * inverse(j0)


def _twice_orders(count: int, offset: Numbers) -> Float[Numeric, "count ..."]:
    return 2.0 * np.arange(1, count + 1).reshape(-1, *[1] * np.ndim(offset)) + offset


def upward_ratios(lmax: int, over_z: Values, first: Values, offset: Numbers) -> Table:
    """Z_{ν+1}/Z_ν for ν = l + `offset`/2, from the `first`."""

    def step(ratio: Array, twice_order: Numeric) -> tuple[Array, Array]:
        return over_z * twice_order - inverse(ratio + _TINY), ratio

    return lax.scan(step, first, _twice_orders(lmax + 1, offset))[1]


def regular_ratios(
    lmax: int, z: Values, offset: Numbers, first_ratio: Callable[[Array], Array], radius: int
) -> Table:
    """J_{ν+1}/J_ν for ν = l + `offset`/2, by whichever direction of the recurrence is stable.

    `first_ratio` gives that of l = 0 in the first quadrant, beyond `radius`.
    """
    reach = max(lmax + 1, radius)
    # Upwards, errors grow like exp(l²·Im z/|z|²); downwards, they decay at the same rate.
    upward = (abs2(z) > reach**2) & (lmax**2 * jnp.abs(z.imag) <= 6 * abs2(z))
    start = math.ceil(max(reach + 7.5 * reach ** (1 / 3) + 1, 2.7 * lmax))

    def step(ratio: Array, twice_order: Numeric) -> tuple[Array, Array]:
        ratio = z * inverse(twice_order - z * ratio + _TINY * 1j)
        return ratio, ratio

    downward = lax.scan(step, jnp.zeros_like(z), _twice_orders(start, offset), reverse=True)[1]

    sign, mirror = jnp.where(z.real < 0, -1, 1), z.real * z.imag < 0
    folded = lax.complex(jnp.abs(z.real), jnp.abs(z.imag))
    first = first_ratio(jnp.where(upward, folded, reach))
    first = sign * jnp.where(mirror, first.conj(), first)
    return jnp.where(upward, upward_ratios(lmax, inverse(z), first, offset), downward[: lmax + 1])


class Scaled(NamedTuple):
    """Bessel functions in a form that cannot overflow. Orders 0 … lmax are on the first axis.

    With the Wronskian W = J_{ν+1} H_ν − J_ν H_{ν+1}, which is i/z² for spherical functions
    and 2i/(πz) for cylindrical ones:
    """

    ratio: Table
    """H_{ν+1} / H_ν"""
    product: Table
    """J_ν H_ν / W"""
    next_product: Table
    """J_{ν+1} H_ν / W"""
    lowest: Values
    """The Hankel function of the lowest order, times exp(−iz); it has no axis of orders."""


@partial(custom_jvp, nondiff_argnums=(0, 1))
def scaled_bessel(lmax: int, spherical: bool, z: Values) -> Scaled:
    """See `Scaled`. `z` is complex and not zero."""
    z = once(z)
    h0, h1 = _hankel_seeds(z, spherical)
    over_z = inverse(z)
    ratio = upward_ratios(lmax, over_z, over_z - 1j if spherical else h1 * inverse(h0), spherical)
    first = partial(_first_regular_ratio, spherical=spherical)
    regular = regular_ratios(lmax, z, spherical, first, 0 if spherical else ASYMPTOTIC_RADIUS)
    product = once(inverse(regular - ratio))
    return Scaled(ratio, product, product * regular, h0)


@scaled_bessel.defjvp
def _scaled_bessel_jvp(
    lmax: int, spherical: bool, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[Scaled, Scaled]:
    # From Z_ν' = (ν/z) Z_ν − Z_{ν+1} and Z_{ν+1}' = Z_ν − ((ν+1)/z) Z_{ν+1}.
    (z,), (dz,) = primals, tangents
    ratio, product, next_product, lowest = value = scaled_bessel(lmax, spherical, z)
    rate = (2 * np.arange(lmax + 1) + 1 + spherical).reshape(-1, *[1] * z.ndim) * inverse(z)
    return value, Scaled(
        (1 + ratio * (ratio - rate)) * dz,
        ((rate - ratio) * product - next_product) * dz,
        (product - ratio * next_product) * dz,
        -(ratio[0] + 1j) * lowest * dz,
    )


def _regular(lmax: int, spherical: bool, z: Values) -> Table:
    at_origin = (jnp.abs(z) < _TINY)[None]
    lower = z.imag < 0
    safe = jnp.where(at_origin[0], 1, jnp.where(lower, z.conj(), z))
    ratio, product, _, lowest = scaled_bessel(lmax, spherical, safe)
    first = -1 / safe if spherical else 2j / (np.pi * safe * lowest)
    # The exponential goes in by halves, so that only a result that overflows does.
    half = exponential(-0.5j * safe)
    table = running_product(inverse(ratio)) * half * (product * first) * half
    order = np.arange(lmax + 1).reshape(-1, *[1] * z.ndim)
    limit = (order == 0) + (order == 1) * z / (2 + spherical)
    return jnp.where(at_origin, limit, jnp.where(lower, table.conj(), table))


def _singular(lmax: int, spherical: bool, z: Values) -> Table:
    wave, over_z = exponential(1j * z), once(inverse(z))
    h0, h1 = _hankel_seeds(z, spherical)

    def step(pair: tuple[Array, Array], twice_order: Numeric) -> tuple[tuple[Array, Array], Array]:
        this, following = pair
        return (following, over_z * twice_order * following - this), this

    return lax.scan(step, (h0 * wave, h1 * wave), _twice_orders(lmax + 1, spherical))[1]


@partial(custom_jvp, nondiff_argnums=(0, 1, 2))
def bessel_table(lmax: int, spherical: bool, singular: bool, z: Values) -> Table:
    """J (or, if `singular`, H⁽¹⁾) of orders 0 … lmax on a new first axis. `z` is complex.

    The Hankel functions hold in the upper half plane and somewhat below the positive axis.
    """
    return (_singular if singular else _regular)(lmax, spherical, z)


def bessel_derivatives(table: Table, spherical: bool) -> Complex[Array, " orders-1 *batch"]:
    """The derivatives of all orders of `table` but the last, without a division by z."""
    order = np.arange(len(table) - 1).reshape(-1, *[1] * (table.ndim - 1))
    below = jnp.concatenate([-table[1:2], table[:-2]])
    share = order / (2 * order + 1) if spherical else 0.5
    return below * share - table[1:] * (1 - share)


@bessel_table.defjvp
def _bessel_table_jvp(
    lmax: int, spherical: bool, singular: bool, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[Array, Array]:
    table = bessel_table(lmax + 1, spherical, singular, primals[0])
    return table[:-1], bessel_derivatives(table, spherical) * tangents[0]
