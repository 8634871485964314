"""The short-range part of an Ewald sum.

The lowest wave is c ∫₀^∞ exp(−r²t² + k²/4t²) dt, with an extra 1/t for cylinders. The
range t > E is summed here, in the variables a = rE and β = k/2E.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtreams._foundation.arithmetic import inverse
from jaxtreams.special._inner import erfc_pair, incomplete_bessel

_ROOT_PI = np.sqrt(np.pi)


def prefactor(spherical: bool, beta: Array) -> Array:
    """c, for the integral over s = t/E."""
    return -1j / _ROOT_PI * inverse(beta) if spherical else jnp.asarray(-2j / np.pi)


def screened_radial(degree: int, spherical: bool, a: Array, beta: Array) -> Array:
    """The part t > E of the Hankel functions of orders 0 … degree, on a new first axis."""
    if spherical:
        even, odd, gauss = erfc_pair(a, -1j * beta)
        below, lowest = -0.25j * _ROOT_PI * odd * inverse(a), 0.25 * _ROOT_PI * even * inverse(a)
    else:
        gauss = jnp.exp(beta * beta - a * a)
        table = incomplete_bessel(0, 2, 40, a, -beta * beta)
        below, lowest = beta * inverse(2 * a) * table[1], table[0] / 2
    over_argument, growth = inverse(2 * a * beta), a * inverse(beta)

    # Integration by parts gives the recurrence of the Hankel functions, with a source.
    def step(state: tuple[Array, ...], twice_order: Any) -> tuple[tuple[Array, ...], Array]:
        below, this, source = state
        return (this, twice_order * over_argument * this - below + source, source * growth), this

    start = below, lowest, gauss * over_argument
    radial = lax.scan(step, start, 2.0 * np.arange(degree + 1) + spherical)[1]
    return prefactor(spherical, beta) * radial


def smooth_part_at_origin(spherical: bool, beta: Array) -> Array:
    """The part t < E of the lowest wave at its own origin: the self-term."""
    a, zero = -1j * beta, jnp.zeros((), complex)
    if spherical:
        even, _, gauss = erfc_pair(a, zero)
        return prefactor(True, beta) * (gauss - _ROOT_PI / 2 * a * even) / np.sqrt(4 * np.pi)
    return prefactor(False, beta) * incomplete_bessel(0, 1, 40, a, zero)[0] / 2
