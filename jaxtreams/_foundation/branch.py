"""The one place that picks the branch of a square root."""

from functools import lru_cache

import numpy as np
from jax import Array
from jaxtyping import Complex, Inexact

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import abs2, inverse, once, rounded, short_sum
from jaxtreams._foundation.pointwise import Results, pointwise
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams._foundation.values import is_traced, namespace

THRESHOLD_WIDTH = 2e-15
"""An order whose k_z²/k² is smaller than this lies on its threshold, to rounding."""

THRESHOLD_KZ = 5e-9
"""Its k_z is then this fraction of i·k. A smaller one would lose more to rounding than it
gains in distance from the limit."""


def _root(square: Array) -> Results:
    x, y = lax.real(square), lax.imag(square)
    larger = lax.sqrt(lax.mul(lax.add(lax.abs(square), lax.abs(x)), 0.5))
    smaller = lax.div(y, lax.max(lax.add(larger, larger), 1e-300))
    return [lax.select(lax.lt(x, 0.0), lax.complex(smaller, larger), lax.complex(larger, smaller))]


_ROOT = pointwise(_root, lambda square, value: [[0.5 * inverse(value)]])
"""A tenth of the steps of JAX's complex square root."""


def root(square: Numbers, direction: Numbers = 1.0) -> Complex[Numeric, "..."]:
    """The root that decays if Re `square` < 0, and else travels along Re `direction`.

    For passive media this is the root with Im ≥ 0. The cuts lie on the imaginary axis of
    `square`, so it continues smoothly into gain and to Im k0 < 0, on the outgoing sheet.
    """
    if not is_traced(square, direction):
        principal = np.sqrt(np.asarray(square) + 0j)
        flip = np.where(np.real(square) < 0, np.imag(principal) < 0, np.real(direction) < 0)
        return np.where(flip, -principal, principal)
    if isinstance(direction, float) and direction > 0:
        return _ROOT(square + 0j)[0]
    square = once(square + 0j)
    result = _ROOT(square)[0]
    return jnp.where((jnp.real(square) >= 0) & (jnp.real(direction) < 0), -result, result)


def principal_root(square: Numbers) -> Inexact[Numeric, "..."]:
    """The principal root, where rounding noise on the cut counts as lying above it."""
    xp = namespace(square)
    if not xp.iscomplexobj(square):
        return xp.sqrt(square)
    result, real = root(square), xp.real(square)
    return xp.where((real < 0) & (xp.imag(square) <= 1e-15 * real), -result, result)


def refraction(
    epsilon: Numbers, mu: Numbers
) -> tuple[Complex[Numeric, "..."], Complex[Numeric, "..."]]:
    """The index n and the impedance Z, on branches for which nZ = μ. Both are complex."""
    if isinstance(epsilon, np.number) and isinstance(mu, np.number):
        return _known_refraction(epsilon, mu)
    return _refraction(epsilon, mu)


def _refraction(epsilon: Numbers, mu: Numbers) -> tuple[Numeric, Numeric]:
    root_epsilon, root_mu = root(epsilon), root(mu)
    return root_epsilon * root_mu, once(root_mu / root_epsilon)


_known_refraction = lru_cache(64, typed=True)(_refraction)
"""A plain call asks for the same medium a dozen times."""


def normal_component(k: Numbers, tangential2: Numbers) -> Complex[Numeric, "..."]:
    """√(k² − tangential²): k_z of a plane wave, or k_ρ of a cylindrical one."""
    return root(k * k - tangential2, k)


def tangential_square(components: Inexact[Numeric, "*batch n"]) -> Inexact[Numeric, "*batch"]:
    """The sum of two squares on the last axis, rounded alike in every kernel."""
    return short_sum(rounded(components * components))


def nonzero_square(k: Numeric, tangential2: Numeric) -> Inexact[Numeric, "..."]:
    """k² − tangential², moved off zero at a threshold.

    Near a threshold this is a small difference, and an array above a surface magnifies any
    disagreement about it by 1/k_z³. So the lattice sums and the ports all get it from here,
    from the same numbers, and agree to the last bit.
    """
    square = rounded(k * k) - tangential2
    grazing = abs2(square) <= (THRESHOLD_WIDTH * abs2(k)) ** 2
    return namespace(square).where(grazing, -((THRESHOLD_KZ * k) ** 2), square)


def nonzero_component(k: Numeric, tangential2: Numeric) -> Complex[Numeric, "..."]:
    """`normal_component`, moved off zero at a threshold, for formulas that divide by it."""
    return root(nonzero_square(k, tangential2), k)
