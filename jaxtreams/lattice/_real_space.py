"""The short-range part of an Ewald sum.

The lowest wave is c ∫₀^∞ exp(−r²t² + k²/4t²) dt, with an extra 1/t for cylinders. The
range t > E is summed here, in the variables a = rE and β = k/2E.
"""

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import inverse
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._foundation.types import Numeric
from jaxtreams.special._inner import erfc_pair, incomplete_bessel

_ROOT_PI = np.sqrt(np.pi)


def prefactor(spherical: bool, split: Inexact[Array, ""]) -> Complex[Array, ""]:
    """c for the integral over s = t/E; for spheres, times k."""
    return -2j / _ROOT_PI * split if spherical else jnp.asarray(-2j / np.pi)


def screened_radial(
    degree: int,
    spherical: bool,
    distance: Float[Array, " points"],
    own: Bool[Array, " points"],
    k: Complex[Array, ""],
    split: Inexact[Array, ""],
) -> Complex[Array, "degrees points"]:
    """The part t > E of kˡ⁺¹ h_l(kr)/c, or of kˡ H_l(kr)/c, for l = 0 … degree.

    Where the point is the wave's `own` origin, l = 0 holds the self-term: minus the part t < E,
    which the reciprocal sum has counted. `distance` must not be 0 there.
    """
    over_split, over_distance = inverse(split), 1 / distance
    root = -0.5j * over_split * k
    a, b = jnp.where(own, root, distance * split), jnp.where(own, 0, root)
    if spherical:
        even, odd, gauss = erfc_pair(a, b)
        scale = _ROOT_PI / 4 * over_split * over_distance
        lower = -1j * k * scale * odd
        lowest = jnp.where(own, _ROOT_PI / 2 * root * even - gauss, scale * even)
    else:
        gauss = exponential(-a * a - b * b)
        table = incomplete_bessel(0, 2, 40, a, b * b)
        lower = (k * over_split) ** 2 / 4 * over_distance * table[1]
        lowest = jnp.where(own, -0.5, 0.5) * table[0]
    growth = 2 * split * split * distance

    # Integration by parts gives the recurrence of the Hankel functions, with a source.
    def step(state: tuple[Array, ...], twice_order: Numeric) -> tuple[tuple[Array, ...], Array]:
        lower, this, source = state
        following = (this * twice_order + source) * over_distance - lower
        return (k * k * this, following, source * growth), this

    return lax.scan(step, (lower, lowest, gauss), 2.0 * np.arange(degree + 1) + spherical)[1]
