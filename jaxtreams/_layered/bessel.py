"""Bessel functions near the real axis, in few kernels: the transforms of polynomials.

With y = x²/4, f_ν(y) = Γ(ν + 1) J_ν(x)/(x/2)^ν obeys f_ν₋₁ = f_ν − y f_ν₊₁/(ν(ν + 1)). Miller's
algorithm runs that downwards, with no division, and scales it by Neumann's sum (DLMF 10.23.15).
"""

from functools import partial

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex

from jaxtreams._execution import custom_jvp, jnp, lax
from jaxtreams._foundation.arithmetic import abs2, batch_max, once, power, running_product
from jaxtreams._foundation.types import Numeric

_LARGEST = 2000
"""Beyond this argument the recurrence would underflow."""
_MOST_POWERS = 64
"""At higher orders, (x/2)ⁿ and n! may each overflow where their ratio does not."""


@partial(custom_jvp, nondiff_argnums=(0, 1))
def _reduced(count: int, lowest: float, y: Complex[Array, "*shape"]) -> Complex[Array, " n *shape"]:
    """f of the orders `lowest` + n for n < `count`; `lowest` is positive."""
    size = 2 * jnp.minimum(jnp.nan_to_num(abs2(y).max() ** 0.25), _LARGEST)
    pairs = -(-count // 2)
    start = batch_max((jnp.maximum(size + 7 * size ** (1 / 3), count) / 2).astype(int) + 5)

    def step(state: tuple[Array, ...], k: Numeric) -> tuple[Array, ...]:
        """From the orders 2k + 2 and 2k + 3 to 2k and 2k + 1."""
        even, odd, total = state
        order = lowest + 2 * k
        odd = even - y * odd * (1 / ((order + 2) * (order + 3)))
        even = odd - y * even * (1 / ((order + 1) * (order + 2)))
        ratio = (lowest + k) / ((k + 1) * order * (order + 1))
        return even, odd, even + y * total * ratio

    def kept(state: tuple[Array, ...], k: Numeric) -> tuple[tuple[Array, ...], Array]:
        state = step(state, k)
        return state, jnp.stack(state[:2])

    one = jnp.ones_like(y)
    state = lax.fori_loop(1 - start, 1 - pairs, lambda k, x: step(x, -k), (one, one, 0 * one))
    (_, _, total), table = lax.scan(kept, state, np.arange(pairs), reverse=True)
    table = table.reshape(-1, *y.shape)[:count]
    return table * jnp.where(abs2(y) < (_LARGEST / 2) ** 4, 1 / total, jnp.nan)


@_reduced.defjvp
def _reduced_jvp(
    count: int, lowest: float, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[Array, Array]:
    # df_ν/dy = −f_ν₊₁/(ν + 1)
    table = _reduced(count + 1, lowest, primals[0])
    orders = (lowest + 1 + np.arange(count)).reshape(-1, *[1] * primals[0].ndim)
    return table[:-1], table[1:] / -orders * tangents[0]


def bessel_over_power(
    count: int, lowest: float, x: Complex[Array, "*shape"]
) -> Complex[Array, "*shape n"]:
    """J_ν₊ₙ(x)/(x/2)^ν for n < `count`, where ν is `lowest`."""
    half, n = once(x / 2), np.arange(count)
    table = jnp.moveaxis(_reduced(count, lowest, half * half), 0, -1)
    if count > _MOST_POWERS:
        factors = running_product(jnp.moveaxis(half[..., None] / (lowest + n + 1), -1, 0))
        return once(table * jnp.moveaxis(factors, 0, -1) / scipy.special.gamma(lowest + 1))
    return once(table * power(half[..., None], n) / scipy.special.gamma(lowest + n + 1))


def whole_orders(count: int, x: Complex[Array, "*shape"]) -> Complex[Array, "*shape n"]:
    """J_n(x) for n < `count`."""
    table, half = bessel_over_power(count + 1, 1, x), x[..., None] / 2
    return jnp.asarray((np.arange(count) + 1) * table[..., :-1] - half * table[..., 1:])
