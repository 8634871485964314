"""Bessel functions of the distance across a whole device, where the arguments reach thousands."""

import numpy as np
from jax import Array
from jaxtyping import Complex

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import abs2, inverse, once
from jaxtreams._layered.bessel import whole_orders

_ASYMPTOTIC = 22
_TERMS = 16
"""The terms of Hankel's expansion, DLMF 10.17.3. From `_ASYMPTOTIC` on, they leave 1e-14."""


def _expansion(order: int, over_x: Array, wave: Array) -> Array:
    """√(2πx) J(x), where `wave` is exp(ix)."""
    n = np.arange(1, _TERMS)
    terms = np.cumprod(np.r_[1, (4 * order**2 - (2 * n - 1) ** 2) / (8 * n)])
    even, odd = (jnp.polyval(terms[i::2][::-1], -over_x * over_x, unroll=_TERMS) for i in (0, 1))
    wave, odd = wave * np.exp(-0.25j * np.pi * (2 * order + 1)), 1j * odd * over_x
    return wave * (even + odd) + inverse(wave) * (even - odd)


def distant_orders(count: int, x: Complex[Array, "*shape"]) -> Complex[Array, " n *shape"]:
    """J_n(x) for n < `count`, near the positive axis. The cost does not grow with x."""
    turn = max(_ASYMPTOTIC, count)
    small = abs2(x) < turn**2
    large = jnp.where(small, turn, x)
    over_x, wave, scale = once((inverse(large), jnp.exp(1j * large), lax.rsqrt(2 * np.pi * large)))

    def step(pair: tuple[Array, Array], n: Array) -> tuple[tuple[Array, Array], Array]:
        return (pair[1], 2 * (n + 1) * over_x * pair[1] - pair[0]), pair[0]

    first = scale * _expansion(0, over_x, wave), scale * _expansion(1, over_x, wave)
    near = jnp.moveaxis(whole_orders(count, jnp.where(small, x, 1)), -1, 0)
    return jnp.where(small, near, lax.scan(step, first, jnp.asarray(np.arange(count)))[1])
