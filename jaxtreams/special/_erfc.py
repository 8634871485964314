"""The pair of error functions that every Ewald sum with a closed form is made of."""

from functools import cache

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2, inverse, once
from jaxtreams._foundation.pointwise import Results, pointwise

_TERMS = 38
_POLE = np.sqrt(_TERMS / np.sqrt(2))
_ROOT_PI = np.sqrt(np.pi)


@cache
def _fourier_coefficients() -> Float[np.ndarray, " terms"]:
    angle = np.pi * (np.arange(4 * _TERMS) + 0.5) / (4 * _TERMS)
    t = _POLE * np.tan(angle / 2)
    samples = np.exp(-t * t) * (_POLE**2 + t * t)
    return (np.cos(np.outer(np.arange(1, _TERMS + 1), angle)) * samples).mean(-1)


def _erfcx(z: Complex[Array, "*shape"]) -> Complex[Array, "*shape"]:
    """exp(z²) erfc(z) for Re z ≥ 0, by Weideman's series (SIAM J. Numer. Anal. 31, 1497).

    `jax.scipy.special.wofz` is good to 3e-13, too little for sums that cancel.
    """
    pole = once(inverse(_POLE + z))
    ratio, coefficients = 2 * _POLE * pole - 1, _fourier_coefficients()
    # Two chains of Horner's rule run side by side.
    square, (even, odd) = ratio * ratio, coefficients[-2:]
    for of_even, of_odd in coefficients[:-2].reshape(-1, 2)[::-1]:
        even, odd = even * square + of_even, odd * square + of_odd
    series = even + ratio * odd
    return once((2 * series * pole + 1 / _ROOT_PI) * pole)


def _erfc_pair(a: Complex[Array, "*shape"], b: Complex[Array, "*shape"]) -> Results:
    gauss = once(jnp.exp(-a * a - b * b))
    sign = np.array([1.0, -1.0]).reshape(2, *[1] * gauss.ndim)
    argument = a + sign * b
    left = argument.real < 0
    tail = gauss * _erfcx(jnp.where(left, -argument, argument))
    wave = once(jnp.exp(jnp.where(left[0], 2, jnp.where(left[1], -2, 0)) * a * b))
    wave = jnp.where(left[0] & left[1] & (sign < 0), inverse(wave), wave)
    parts = once(jnp.where(left, 2 * wave - tail, tail))
    even, odd = parts[0] + parts[1], parts[0] - parts[1]

    # An odd function is tanh(b ∂)/∂ applied to its derivative, taken at b.
    a2, b2, source = 4 * a * a, b * b, 8 / _ROOT_PI * gauss
    first = 2 * a * even - source / 2
    third = a2 * first + source * (1 - 2 * b2)
    fifth = a2 * third - 6 * source
    series = b * (first - b2 / 3 * (third - 0.4 * b2 * fifth))
    small = abs2(b) * (1 + abs2(a)) < 1e-5
    return even, jnp.where(small, series, odd), gauss


def _partials(a: Array, b: Array, even: Array, odd: Array, gauss: Array) -> list[Results]:
    # dP± = ±2 P± d(ab) − (2/√π) g (da ± db)
    a, b, source = 2 * a, 2 * b, 4 / _ROOT_PI * gauss
    return [(odd * b - source, even * b, -gauss * a), (odd * a, even * a - source, -gauss * b)]


_PAIR = pointwise(_erfc_pair, _partials, results=3)


def erfc_pair(a: Inexact[Array, "..."], b: Complex[Array, "..."]) -> Results:
    """P₊ + P₋, P₊ − P₋ and g, for P± = exp(±2ab) erfc(a ± b) and g = exp(−a² − b²).

    Nothing overflows on the way, and the odd part keeps its relative accuracy as b goes to 0.
    """
    return _PAIR(a, b)
