"""Associated Legendre functions of whole order and a degree ν that is not whole.

P_ν^(−m)(z) = (sin θ/2)ᵐ u/m! for z = cos θ, where u = F(m − ν, m + ν + 1; m + 1; (1 − z)/2) obeys

    (1 − z²) u″ − 2(m + 1) z u′ + (ν − m)(ν + m + 1) u = 0.

No recurrence is stable everywhere, so u is continued from z = 1 by Taylor steps, along a straight
line in θ. That is the direction in which it grows.
"""

import math

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import custom_jvp, jnp, kernel, lax
from jaxtreams._foundation.arithmetic import power
from jaxtreams._foundation.branch import principal_root
from jaxtreams._foundation.limits import require_degree
from jaxtreams._foundation.types import Numeric

_TERMS = 44
"""A step covers little more than a third of the way to the nearest singular point."""

_COMPLEX_ORDERS = 40
"""Beyond this order, u shrinks on the way to Re z < −1, and loses its digits."""

State = tuple[Array, ...]


def _from_one(m: Array, v: Array, z: Complex[Array, "*batch"]) -> State:
    """u and u′ by the hypergeometric series."""

    def add(n: Array, state: State) -> State:
        term, u, slope = state
        rate = term * (n + m - v) * (n + m + v + 1) / (-2 * (n + m + 1))
        term = rate * (z - 1) / (n + 1)
        return term, u + term, slope + rate

    one = jnp.ones_like(z)
    return lax.fori_loop(0, _TERMS, add, (one, one, 0 * one))[1:]


def _taylor_step(m: Array, v: Array, z: Array, h: Array, u: Array, slope: Array) -> State:
    """u and u′ at z + h. The terms are c_n hⁿ and c_{n+1} hⁿ."""
    reach = jnp.where(h == 0, 0, h / ((1 - z) * (1 + z)))

    def add(n: Array, state: State) -> State:
        this, following, u, slope = state
        source = 2 * z * (n + m + 1) * following + (n + m - v) * (n + m + v + 1) / (n + 1) * this
        this, following = following * h, reach * source / (n + 2)
        return this, following, u + this, slope + (n + 2) * following

    return lax.fori_loop(0, _TERMS, add, (u, slope, u, slope))[2:]


@custom_jvp
def _reduced(
    m: Int[Array, "..."], v: Float[Array, "..."], z: Complex[Array, "*batch"]
) -> Complex[Array, "*batch"]:
    """u, for finite z ≠ −1. On the cut z < −1 it is the limit from above."""
    theta = jnp.arccos(z)
    theta = lax.complex(theta.real, jnp.where(z.imag < 0, 1, -1) * jnp.abs(theta.imag))
    length = jnp.abs(theta)

    def point(share: Array) -> Array:
        return jnp.where(share < 1, jnp.cos(share * theta), z)

    def advance(state: State) -> State:
        share, here, *solution = state
        room = jnp.minimum(jnp.minimum(share * length, jnp.abs(np.pi - share * theta)), 1)
        share = share + jnp.minimum(room / (m + 6), 1.5 / (v + 1)) / length
        share = jnp.minimum(jnp.where(state[0] < 1, share, 1), 1)
        there = point(share)
        return share, there, *_taylor_step(m, v, here, there - here, *solution)

    share = 1 / jnp.maximum((v + m + 2) * length, 1)
    start = share, point(share), *_from_one(m, v, point(share))
    return lax.while_loop(lambda state: (state[0] < 1).any(), advance, start)[2]


@_reduced.defjvp
def _reduced_jvp(primals: State, tangents: State) -> tuple[Array, Array]:
    # The derivative of F raises each of its parameters by one.
    m, v, z = primals
    slope = (v - m) * (v + m + 1) / (2 * m + 2) * _reduced(m + 1, v, z)
    return _reduced(m, v, z), slope * tangents[2]


def _factor(m: int, v: float) -> float:
    if m < 0:
        return math.prod(0.5 / j for j in range(1, 1 - m))
    return math.prod((v + j) * (j - 1 - v) / (2 * j) for j in range(1, m + 1))


@kernel
def _compiled(
    m: Array, v: Array, factor: Array, at_pole: Array, z: Array, sine_power: Array
) -> Array:
    z = jnp.broadcast_to(z, jnp.broadcast_shapes(m.shape, v.shape, z.shape))
    real = not jnp.iscomplexobj(z)
    exists = jnp.isfinite(z) & ((z > -1) if real else (z != -1))
    u = _reduced(m, v, jnp.where(exists, z, 1) + 0j)
    result = factor * (sine_power * (u.real if real else u)) * jnp.where(exists, 1, jnp.nan)
    return jnp.where(z == -1, at_pole, result)


def fractional_legendre(
    m: Int[np.ndarray, "..."], v: Float[np.ndarray, "..."], z: Inexact[Numeric, "..."]
) -> Inexact[Array, "..."]:
    """P_ν^m(z), for static orders and degrees ν ≥ −½ that are not whole."""
    order, square = np.abs(m), (1 - z) * (1 + z)
    require_degree(int(max(order.max(initial=0), v.max(initial=0))), "the degree")
    if z.dtype.kind == "c" and np.any(order > _COMPLEX_ORDERS):
        raise ValueError(
            f"m must lie within ±{_COMPLEX_ORDERS} for a complex z and a degree that is not whole"
        )
    factor = np.vectorize(_factor, otypes=[float])(m, v)
    at_pole = np.copysign(np.inf, factor) * scipy.special.gammasgn(order - v)
    sines = power(square, order // 2) * principal_root(jnp.where(order % 2 == 1, square, 1))
    return _compiled(order, v, factor, at_pole, z, sines)
