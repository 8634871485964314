"""Bessel and Hankel functions of the real order n + μ, with a whole n and 0 < |μ| ≤ ½.

Temme's method gives K_μ and K_{μ+1}, and so the Hankel functions. They recur upwards, and J follows
from the Wronskian. The connection formulas reach the rest of the plane and
negative orders.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import custom_jvp, jnp, kernel, lax
from jaxtreams._foundation.arithmetic import running_product
from jaxtreams._foundation.tables import lookup, table_degree
from jaxtreams._foundation.types import Numeric
from jaxtreams.special._bessel_kernels import ASYMPTOTIC_RADIUS, regular_ratios, upward_ratios

_SERIES_RADIUS, _SERIES_TERMS = 2.0, 16
_FRACTION_TERMS = 200
"""The terms fall like exp(−2√(n|z|)) on the real axis, and faster off it."""

Pair = tuple[Complex[Array, "*batch"], Complex[Array, "*batch"]]


class _Fraction(NamedTuple):
    """μ, with the even and the odd part of log Γ(1 + μ)."""

    mu: Float[Numeric, "*orders"]
    even: Float[Numeric, "*orders"]
    odd: Float[Numeric, "*orders"]


def _fraction(mu: Float[np.ndarray, "*orders"]) -> _Fraction:
    # DLMF 5.7.3 keeps the odd part accurate as μ goes to 0.
    n = np.arange(2, 60)
    terms = scipy.special.zeta(n) / n * (-mu[..., None]) ** n
    return _Fraction(mu, terms[..., ::2].sum(-1), terms[..., 1::2].sum(-1) - np.euler_gamma * mu)


def _near_origin(fraction: _Fraction, w: Complex[Array, "*batch"]) -> Pair:
    """K_μ(w) and K_{μ+1}(w), by their power series."""
    mu, even, odd = fraction
    exponent, scale = odd - mu * jnp.log(w / 2), jnp.exp(even)
    p, q = scale / 2 * jnp.exp(exponent), scale / 2 * jnp.exp(-exponent)
    f = scale / 2 * (jnp.expm1(exponent) - jnp.expm1(-exponent)) / mu

    def add(n: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        f, p, q, this, following = state
        step = w * w / (4 * n)
        f = step * (n * f + p + q) / (n * n - mu * mu)
        p, q = step * p / (n - mu), step * q / (n + mu)
        return f, p, q, this + f, following + p - n * f

    this, following = lax.fori_loop(1, _SERIES_TERMS, add, (f, p, q, f, p))[3:]
    return this, 2 * following / w


def _far_out(mu: Float[Numeric, "..."], w: Complex[Array, "*batch"]) -> Pair:
    """K_μ(w) and K_{μ+1}(w) times eʷ √(2w/π), by the recurrence of U(μ + ½ + n, 2μ + 1, 2w)."""

    def step(i: Array, state: Pair) -> Pair:
        n, (tail, total) = _FRACTION_TERMS - i, state
        tail = ((n - 0.5) ** 2 - mu * mu) / (2 * (n + w) - tail)
        return tail, 1 + tail * total / n

    tail, total = lax.fori_loop(0, _FRACTION_TERMS, step, (jnp.zeros_like(w), jnp.ones_like(w)))
    return 1 / total, (mu + 0.5 + w - tail) / (w * total)


def _first_quadrant(
    top: int, n: Int[Array, "..."], fraction: _Fraction, z: Complex[Array, "*batch"]
) -> Pair:
    """J and H⁽¹⁾ of the order n + μ, for 0 ≤ n ≤ `top`."""
    mu, small, w = fraction.mu, jnp.abs(z) <= _SERIES_RADIUS, -1j * z
    near = _near_origin(fraction, jnp.where(small, w, 1))
    far = _far_out(mu, jnp.where(small, _SERIES_RADIUS, w))
    k0, k1 = (jnp.where(small, *pair) for pair in zip(near, far, strict=True))
    scale = jnp.where(small, jnp.exp(w), jnp.sqrt(np.pi / (2 * w)))
    lowest = -2j / np.pi * jnp.exp(-0.5j * np.pi * mu) * scale * k0

    def first_ratio(z: Array) -> Array:
        outgoing, incoming = _far_out(mu, -1j * z), _far_out(mu, 1j * z)
        wave = -1j * jnp.exp(2j * z) * jnp.exp(-1j * np.pi * mu)
        return 1j * (incoming[1] - wave * outgoing[1]) / (incoming[0] + wave * outgoing[0])

    ratios = upward_ratios(top, 1 / z, -1j * k1 / k0, 2 * mu)
    regular = regular_ratios(top, z, 2 * mu, first_ratio, ASYMPTOTIC_RADIUS)
    tables = running_product(ratios), running_product(1 / ratios) / (regular - ratios)
    growth, decay = (lookup(jnp.moveaxis(table, 0, -1), n) for table in tables)
    # The exponential goes in by halves, so that only a result that overflows does.
    rising, falling = jnp.exp(-0.5j * z), jnp.exp(0.5j * z)
    return decay * rising * (
        2j / (np.pi * z * lowest)
    ) * rising, growth * falling * lowest * falling


@partial(custom_jvp, nondiff_argnums=(0, 1))
def _function(
    kind: str, top: int, n: Int[Array, "..."], fraction: _Fraction, z: Complex[Array, "*batch"]
) -> Complex[Array, "*batch"]:
    sign = jnp.where(n + fraction.mu < 0, -1, 1)
    n, mu = sign * n, sign * fraction.mu
    # cos and sin of π(n + μ), with their zeros exact.
    cos, sin = ((1 - 2 * (n % 2)) * jnp.sin(np.pi * x) for x in (0.5 - jnp.abs(mu), mu))
    folded = jnp.where(z == 0, 1, lax.complex(jnp.abs(z.real), jnp.abs(z.imag)))
    j, h = _first_quadrant(top, n, _Fraction(mu, fraction.even, sign * fraction.odd), folded)
    j, h = jnp.where(z == 0, 0, j), jnp.where(z == 0, jnp.nan, h)
    turn, left, lower = lax.complex(cos, sin), z.real < 0, z.imag < 0
    j, h = jnp.where(left, turn * j.conj(), j), jnp.where(left, -(turn * h).conj(), h)
    if kind in ("j", "y"):
        y = -1j * (h - j)
        own, other = (j, -y) if kind == "j" else (y, j)
        mixed = jnp.where(cos == 0, 0, cos * own) + sin * other
        result = jnp.where(sign < 0, mixed, own)
    else:
        decays = lower == (kind == "h2")
        result = jnp.where(decays, h, 2 * j - h)
        result = jnp.where(sign < 0, jnp.where(decays, turn, turn.conj()) * result, result)
    return jnp.where(lower, result.conj(), result)


def _slope(kind: str, top: int, n: Array, fraction: _Fraction, z: Array) -> Array:
    """Z′_ν = (Z_{ν−1} − Z_{ν+1})/2"""
    steps = np.array([-1, 1]).reshape(2, *[1] * z.ndim)
    below, above = _function(kind, top + 1, n + steps, fraction, jnp.stack([z, z]))
    return (below - above) / 2


@_function.defjvp
def _function_jvp(kind: str, top: int, primals: tuple, tangents: tuple) -> Pair:
    return _function(kind, top, *primals), _slope(kind, top, *primals) * tangents[2]


@partial(kernel, static_argnums=(0, 1, 2))
def _compiled(
    kind: str, derivative: bool, top: int, n: Array, fraction: _Fraction, z: Array
) -> Array:
    z = jnp.broadcast_to(z + 0j, jnp.broadcast_shapes(n.shape, z.shape))
    return (_slope if derivative else _function)(kind, top, n, fraction, z)


def fractional_bessel(
    kind: str, v: Float[Numeric, "..."], z: Inexact[Numeric, "..."], derivative: bool = False
) -> Complex[Array, "..."]:
    """The function of the kind "j", "y", "h1" or "h2", for static orders that are not whole."""
    n = np.round(np.asarray(v))
    top, fraction = table_degree(n), _fraction(np.asarray(v - n))
    return _compiled(kind, derivative, top, n.astype(int), fraction, z)
