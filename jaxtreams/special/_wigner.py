"""Wigner 3j symbols (static, in NumPy) and rotation matrices."""

import math
from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import power
from jaxtreams._foundation.tables import table_degree
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams._foundation.values import as_integers, as_value


def coupling_series(
    j1: IntegersLike, j2: IntegersLike, m1: IntegersLike, m2: IntegersLike
) -> Float[np.ndarray, "... n"]:
    """The 3j symbols (j1 j2 p; m1 m2 −m1−m2) for p = j1 + j2 − n, with n on a new last axis.

    f(p) = √(2p+1) × the symbol is a unit vector with
    a(p+1) f(p+1) + b(p) f(p) + a(p) f(p−1) = 0. The recurrence is stable from either end up
    to the range where f oscillates, so two runs are joined there.
    """
    shape = np.broadcast_shapes(*map(np.shape, (j1, j2, m1, m2)))
    j1, j2, m1, m2 = (np.broadcast_to(x, shape).ravel() for x in (j1, j2, m1, m2))
    total = m1 + m2
    length = j1 + j2 + 1 - np.maximum(np.abs(j1 - j2), np.abs(total))
    length = np.where((np.abs(m1) <= j1) & (np.abs(m2) <= j2), length, 0)
    width = 2 * int(np.minimum(j1, j2).max(initial=0)) + 1
    n = np.arange(width)[:, None]
    p = (j1 + j2 - n).astype(float)
    inside = n < length
    with np.errstate(all="ignore"):
        a2 = (p**2 - (j1 - j2) ** 2) * ((j1 + j2 + 1) ** 2 - p**2) * (p**2 - total**2)
        below = np.where(n < length - 1, np.sqrt(a2 / (4 * p**2 - 1)) / p, 0)
        above = np.roll(below, 1, axis=0)
        b = total * (j1 * (j1 + 1) - j2 * (j2 + 1)) / np.maximum(p * (p + 1), 1) - (m1 - m2)
        # Each run has a row of zeros before and after it.
        top, bottom = np.zeros((2, width + 2, len(j1)))
        top[1] = 1
        for i in range(width - 1):
            step = -(b[i] * top[i + 1] + above[i] * top[i]) / below[i]
            top[i + 2] = np.where(i + 1 < length, step, 0)
        for i in reversed(range(width)):
            j = min(i + 1, width - 1)
            step = -(b[j] * bottom[i + 2] + below[j] * bottom[j + 2]) / above[j]
            bottom[i + 1] = np.where(i < length - 1, step, i == length - 1)
        joint = np.where(inside, np.abs(b) / (above + below + 1e-300), np.inf).argmin(0)
        near = np.abs(np.arange(-1, width + 1)[:, None] - joint) <= 1
        scale = np.where(near, top * bottom, 0).sum(0) / np.where(near, bottom**2, 0).sum(0)
        f = np.where(n <= joint, top[1:-1], scale * bottom[1:-1])
        f /= np.abs(f).max(0)
        sign = 1 - 2 * ((j1 - j2 + total) % 2)
        symbols = np.where(inside, sign * f / np.sqrt((f * f).sum(0) * (2 * p + 1)), 0)
    return symbols.T.reshape(*shape, width)


def wigner3j(
    j1: IntegersLike,
    j2: IntegersLike,
    j3: IntegersLike,
    m1: IntegersLike,
    m2: IntegersLike,
    m3: IntegersLike,
) -> Float[Array, "..."]:
    """The Wigner 3j symbol of static integers.

    Args:
        j1: The first degree.
        j2: The second degree.
        j3: The third degree.
        m1: The order of `j1`.
        m2: The order of `j2`.
        m3: The order of `j3`.

    Returns:
        The symbols, in the broadcast shape of the arguments; 0 where a selection rule fails.

    Example:
        >>> round(float(jt.special.wigner3j(1, 1, 0, 0, 0, 0)), 6)
        -0.57735
    """
    j1, j2, j3 = (as_integers(j, "j", minimum=0) for j in (j1, j2, j3))
    m1, m2, m3 = (as_integers(m, "m") for m in (m1, m2, m3))
    table_degree(j1, j2, j3)
    series = coupling_series(j1, j2, m1, m2)
    wanted = np.arange(series.shape[-1]) == (j1 + j2 - j3)[..., None]
    return jnp.asarray(as_value((series * wanted).sum(-1) * (m1 + m2 + m3 == 0)))


@partial(kernel, static_argnums=0)
def _small_d(
    lmax: int,
    l: Int[Array, "..."],
    m: Int[Array, "..."],
    k: Int[Array, "..."],
    seed: Float[Array, "..."],
    theta: Inexact[Array, "..."],
) -> Inexact[Array, "..."]:
    """Recur upwards in the degree, from the lowest one that has the orders m and k."""
    first = jnp.maximum(jnp.abs(m), jnp.abs(k))
    start = seed * power(jnp.cos(theta / 2), jnp.abs(m + k), 2 * lmax)
    start = start * power(jnp.sin(theta / 2), jnp.abs(m - k), 2 * lmax)
    cos = jnp.cos(theta)

    def weight(j: Array) -> Array:
        return jnp.sqrt(jnp.abs((j * j - m * m) * (j * j - k * k)) * 1.0) / jnp.maximum(j, 1)

    def step(j: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
        previous, this = pair
        active = (j >= first) & (j < l)
        middle = (2 * j + 1) * (cos - m * k / jnp.maximum(j * (j + 1), 1))
        following = (middle * this - weight(j) * previous) / jnp.where(active, weight(j + 1), 1)
        return jnp.where(active, this, previous), jnp.where(active, following, this)

    start = start * (l >= first)
    return lax.fori_loop(0, lmax, step, (jnp.zeros_like(start), start))[1]


def wignersmalld(
    l: IntegersLike, m: IntegersLike, k: IntegersLike, theta: ArrayLike
) -> Inexact[Array, "..."]:
    """The Wigner function dˡ_mk(θ).

    Args:
        l: The static degree.
        m: The static order of the row.
        k: That of the column.
        theta: The angle about y, in radians.

    Returns:
        The values, in the broadcast shape of the arguments.
    """
    l, m, k = as_integers(l, "l", minimum=0), as_integers(m, "m"), as_integers(k, "k")
    lmax = table_degree(l, m, k)
    pairs, where = np.unique(np.abs(m + k) + 1j * np.abs(m - k), return_inverse=True)
    roots = [math.exp(math.log(math.comb(int(p.real + p.imag), int(p.real))) / 2) for p in pairs]
    seed = np.array(roots)[where].reshape(np.shape(m + k)) * np.where(
        m > k, 1 - 2 * ((m - k) % 2), 1
    )
    return _small_d(lmax, l, m, k, seed, as_value(theta, "theta"))


def wignerd(
    l: IntegersLike,
    m: IntegersLike,
    k: IntegersLike,
    phi: ArrayLike,
    theta: ArrayLike,
    psi: ArrayLike,
) -> Complex[Array, "..."]:
    """The rotation matrix entry exp(−imφ) dˡ_mk(θ) exp(−ikψ), for z-y-z Euler angles.

    Args:
        l: The static degree.
        m: The static order of the row.
        k: That of the column.
        phi: The first Euler angle, about z, in radians.
        theta: The second, about y.
        psi: The third, about z.

    Returns:
        The values, in the broadcast shape of the arguments.
    """
    angle = as_integers(m, "m") * as_value(phi, "phi") + as_integers(k, "k") * as_value(psi, "psi")
    return jnp.exp(-1j * angle) * wignersmalld(l, m, k, theta)
