"""The incomplete Bessel function of the Ewald sums that have no closed form."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Inexact, Int

from jaxtreams._execution import custom_jvp, jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams._foundation.values import as_integers, as_value, like_input


def _contour(
    a: Complex[Array, "*batch"], y: Complex[Array, "*batch"], order: float
) -> Complex[Array, "*batch 5"]:
    """Five corners in u = log t: along the real axis, through the saddle, and out.

    The path ends at Im u = −arg a², where exp(−a²t) decays without oscillating. It is cut
    off where the integrand has fallen by e⁻⁴⁰.
    """
    x, y = abs2(a), jnp.maximum(y.real, 1e-300)
    turn = -2 * jnp.angle(a)
    # Beyond the imaginary axis, `a` continues the outgoing root through −i.
    turn = jnp.where(turn < -1.5 * np.pi, turn + 4 * np.pi, turn)
    saddle = jnp.log(y / x) / 2
    level = jnp.where(saddle > 0, 2 * jnp.sqrt(x * y), x + y) + 40 + 2.5 * order
    span = level + jnp.sqrt(level**2 - 4 * x * y)
    start, stop = jnp.maximum(jnp.log(2 * y / span), 0), jnp.log(span / (2 * x))
    half = jnp.abs(turn) / 2
    middle = jnp.maximum(saddle, half / 2)
    half = jnp.maximum(jnp.minimum(half, middle), 1e-300)
    stop = jnp.where(start > 0, stop, jnp.maximum(stop, middle + half))
    # Without a turn to make, the inner corners spread out to share the range.
    wide = jnp.abs(turn) < 1e-8
    left = jnp.where(wide, (start + middle) / 2, middle - half)
    right = jnp.where(
        wide, middle + jnp.maximum((stop - middle) / 2, stop - middle - 6), middle + half
    )
    v = jnp.stack([start, jnp.maximum(left, start), middle, jnp.minimum(right, stop), stop], -1)
    progress = jnp.clip((v - middle[..., None]) / half[..., None], -1, 1)
    return v + 0.5j * turn[..., None] * (progress + 1)


def _quadrature(
    a: Complex[Array, "*#batch"], y: Complex[Array, "*#batch"], order: float, nodes: int
) -> tuple[Complex[Array, "*batch nodes"], Complex[Array, "*batch nodes"]]:
    """Nodes u, and weights that include the exponential."""
    a, y = jnp.broadcast_arrays(a, y)
    corners = _contour(a, y, order)
    x, weights = unit_rule(nodes)
    legs = jnp.diff(corners)[..., None]
    u = (corners[..., :-1, None] + legs * x).reshape(*a.shape, 4 * nodes)
    t = jnp.exp(u)
    decay = jnp.exp(-(a * a)[..., None] * t - y[..., None] / t)
    return u, (legs * weights).reshape(u.shape) * decay


@partial(custom_jvp, nondiff_argnums=(0, 1, 2))
def incomplete_bessel(
    first: float, count: int, nodes: int, a: Complex[Array, "*#batch"], y: Complex[Array, "*#batch"]
) -> Complex[Array, " count *batch"]:
    """K_ν = ∫₁^∞ t^(−ν−1) exp(−a²t − y/t) dt for ν = first, first + 1, … on a new first axis.

    The complex root `a` picks the sheet. Each of four legs has `nodes` Gauss points.
    """
    u, weights = _quadrature(a, y, max(abs(first), abs(first + count - 1)), nodes)
    over_t = jnp.exp(-u)
    terms = weights * jnp.exp(-first * u) if first else weights
    return lax.scan(lambda terms, _: (terms * over_t, terms.sum(-1)), terms, length=count)[1]


@incomplete_bessel.defjvp
def _incomplete_bessel_jvp(
    first: float,
    count: int,
    nodes: int,
    primals: tuple[Array, Array],
    tangents: tuple[Array, Array],
) -> tuple[Array, Array]:
    # ∂K_ν/∂a² = −K_{ν−1} and ∂K_ν/∂y = −K_{ν+1}
    (a, y), (da, dy) = primals, tangents
    table = incomplete_bessel(first - 1, count + 2, nodes, a, y)
    return table[1:-1], -2 * a * da * table[:-2] - dy * table[2:]


@kernel
def _intkambe(
    n: Int[Array, "..."], z: Inexact[Array, "..."], eta: Inexact[Array, "..."]
) -> Complex[Array, "..."]:
    a, y = z * eta / np.sqrt(2) + 0j, -0.5 / (eta * eta) + 0j
    a = jnp.where((a.real < 0) | ((a.real == 0) & (a.imag < 0)), -a, a)
    a, y = jnp.broadcast_arrays(a, y)
    # The rule stays fixed under differentiation; the integrand carries the derivative.
    fixed_a, fixed_y = lax.stop_gradient((jnp.where(a == 0, 1e-20, a), y))
    u, weights = _quadrature(fixed_a, fixed_y, 60, 96)
    t = jnp.exp(u)
    change = ((fixed_a * fixed_a - a * a)[..., None] * t) * (a != 0)[..., None]
    exponent = (n[..., None] + 1) / 2 * u + change + (fixed_y - y)[..., None] / t
    result = (eta + 0j) ** (n + 1) / 2 * (weights * jnp.exp(exponent)).sum(-1)
    return jnp.where((a == 0) & (n > -2), jnp.inf, result)


def intkambe(n: IntegersLike, z: ArrayLike, eta: ArrayLike) -> Inexact[Array, "..."]:
    """Kambe's integral ∫_η^∞ tⁿ exp(−z²t²/2 + 1/(2t²)) dt.

    Args:
        n: The static power, with |n| ≤ 120.
        z: The rate of decay, real or complex.
        eta: The lower limit, real or complex.

    Returns:
        The values, in the broadcast shape of the arguments; real for real arguments.
    """
    n, z, eta = as_integers(n, "n"), as_value(z, "z"), as_value(eta, "eta")
    if np.any(np.abs(n) > 120):
        raise ValueError(f"n must lie between -120 and 120, got {n.flat[np.abs(n).argmax()]}")
    return like_input(_intkambe(n, z, eta), z, eta)
