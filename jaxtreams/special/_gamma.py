"""The upper incomplete gamma function of integer and half-integer order."""

from functools import partial

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import custom_jvp, jnp, kernel, lax
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_integers, as_value, require_static

_MAX_ORDER = 150


def _log(z: Complex[Array, "*batch"]) -> Complex[Array, "*batch"]:
    """The principal logarithm, where the sign of zero picks the side of the cut."""
    return lax.complex(jnp.log(jnp.abs(z)), jnp.arctan2(z.imag, z.real))


def _kummer_series(
    steps: int, a: Float[Array, "*batch"], z: Complex[Array, "*batch"]
) -> Complex[Array, "*batch"]:
    """γ(a, z) z⁻ᵃ eᶻ, whose terms fall from the start if |z| < a."""
    return lax.fori_loop(0, steps, lambda i, s: (1 + z * s) / (a + steps - 1 - i), 0 * z)


def _power_series(
    steps: int, a: Float[Array, "*batch"], z: Complex[Array, "*batch"]
) -> tuple[Complex[Array, "*batch"], Complex[Array, "*batch"]]:
    """Σ (−z)ⁿ / (n! (a + n)) without the term that has a pole, and that term's numerator."""

    def step(n: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        term, total, residue = state
        pole = a + n == 0
        total = total + jnp.where(pole, 0, term / jnp.where(pole, 1, a + n))
        return term * -z / (n + 1), total, jnp.where(pole, term, residue)

    return lax.fori_loop(0, steps, step, (1 + 0 * z, 0 * z, 0 * z))[1:]


def _continued_fraction(
    steps: int, a: Float[Array, "*batch"], z: Complex[Array, "*batch"]
) -> Complex[Array, "*batch"]:
    """Γ(a, z) z⁻ᵃ eᶻ, by Legendre's fraction."""

    def step(i: Array, tail: Array) -> Array:
        n = steps - i
        return n * (n - a) / (z + 2 * n + 1 - a - tail + 1e-300)

    return 1 / (z + 1 - a - lax.fori_loop(0, steps, step, 0 * z))


@partial(custom_jvp, nondiff_argnums=(0,))
def _upper_gamma(
    reach: int,
    a: Float[Array, "*batch"],
    constant: Float[Array, "*batch"],
    z: Complex[Array, "*batch"],
) -> Complex[Array, "*batch"]:
    size, log = jnp.abs(z), _log(z)
    by_kummer = size < a
    by_powers = ~by_kummer & (size + z.real < 3) & (size < reach)
    steps = 2 * reach + 40
    series, residue = _power_series(steps, a, jnp.where(by_powers, z, 0))
    has_pole = (a <= 0) & (a % 1 == 0)
    leading = jnp.exp(a * log)
    near_cut = (
        jnp.where(has_pole, leading * residue * (constant - log), constant) - leading * series
    )
    scaled = jnp.where(by_kummer, -_kummer_series(steps, a, z), _continued_fraction(steps, a, z))
    half = jnp.exp((a * log - z) / 2)
    result = jnp.where(
        by_powers, near_cut, half * scaled * half + jnp.where(by_kummer, constant, 0)
    )
    return jnp.where(z == 0, jnp.where(a > 0, constant, jnp.inf), result)


@_upper_gamma.defjvp
def _upper_gamma_jvp(
    reach: int, primals: tuple[Array, Array, Array], tangents: tuple[Array, Array, Array]
) -> tuple[Array, Array]:
    a, _, z = primals
    slope = jnp.where((z == 0) & (a >= 1), a == 1, jnp.exp((a - 1) * _log(z) - z))
    return _upper_gamma(reach, *primals), -slope * tangents[2]


@partial(kernel, static_argnums=0)
def _incgamma(reach: int, a: Array, constant: Array, z: Array) -> Array:
    result = _upper_gamma(reach, *jnp.broadcast_arrays(a, constant, z.astype(complex)))
    if jnp.iscomplexobj(z):
        return result
    return result.real * jnp.where((z < 0) & ((a <= 0) | (a % 1 != 0)), jnp.nan, 1)


def incgamma(l: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """Γ(l, z) = ∫_z^∞ t^(l−1) e⁻ᵗ dt, cut along the negative axis.

    Args:
        l: The static order, an integer or half-integer with |l| ≤ 150.
        z: The lower limit, real or complex.

    Returns:
        The values, in the broadcast shape of the arguments. For a real `z` they are real, and NaN
        on the cut.
    """
    require_static(l, "l")
    a = np.asarray(l, float)
    if np.any(2 * a % 1 != 0) or np.any(np.abs(a) > _MAX_ORDER):
        raise ValueError(f"l must be an integer or half-integer within ±{_MAX_ORDER}, got {l!r}")
    # The constant of the power series: Γ(a), or ψ(1 − a) where that has a pole.
    has_pole = (a <= 0) & (as_integers(2 * a, "l") % 2 == 0)
    constant = np.where(
        has_pole,
        scipy.special.digamma(1 + np.abs(a)),
        scipy.special.gamma(np.where(has_pole, 1, a)),
    )
    reach = 60 * (1 + int(np.ceil(np.abs(a).max(initial=1) / 25)))
    return _incgamma(reach, a, constant, as_value(z, "z"))
