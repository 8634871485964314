"""Vector spherical waves as polynomials in u = ∇/(ik), which act on the scalar wave h₀.

A singular wave is V(u)·h₀, with V = (−i)ˡ X_lm for M and iu × that for N. The regular amplitude
of a field E is 4π V*(u)·E. Each V is the transverse part of a current J of harmonic polynomials:
V′*·V = J′*·J − (u·J′)*(u·J). So four scalar channels, J and u·J, carry all modes.

Modes are parity modes in the default order: by l, by m, and N before M.
"""

from functools import cache

import numpy as np
from jaxtyping import Complex, Float, Int

from jaxtreams._foundation.tables import degrees_and_orders, entry, i_power
from jaxtreams.special._inner import legendre_recurrence

SIGNS = np.array([1, 1, 1, -1])
"""Of the four channels, in the product of two waves."""


def _times(polynomials: np.ndarray, axis: int) -> np.ndarray:
    """Times a coordinate. The last three axes of a polynomial are the powers of x, y and z."""
    return np.roll(polynomials, 1, axis - 3)


def _slope(polynomials: np.ndarray, axis: int) -> np.ndarray:
    powers = np.indices(polynomials.shape[-3:])[axis]
    return np.roll(polynomials * powers, -1, axis - 3)


def _solid_harmonics(degree: int) -> Complex[np.ndarray, "entries powers powers powers"]:
    size = (degree + 1,) * 3
    table = np.zeros(((degree + 1) ** 2, *size), complex)
    older, old, turned = np.zeros((3, degree + 1, *size), complex)
    turned[0, 0, 0, 0] = 1
    for m in range(degree):
        turned[m + 1] = _times(turned[m], 0) + 1j * _times(turned[m], 1)
    for l, (a, b, c) in enumerate(np.stack(legendre_recurrence(degree), 1)[..., None, None, None]):
        square = sum(_times(_times(older, axis), axis) for axis in range(3))
        older, old = old, a * _times(old, 2) - b * square + c * turned
        for m in range(l + 1):
            table[entry(l, m)], table[entry(l, -m)] = old[m], (-1) ** m * old[m].conj()
    return table


@cache
def channels(lmax: int) -> Complex[np.ndarray, "modes powers powers powers 4"]:
    """J and u·J of each mode."""
    l = degrees_and_orders(lmax, 1)[0][:, None, None, None]
    harmonic = _solid_harmonics(lmax)[1:] * i_power(-l) / np.sqrt(l * (l + 1))
    slopes = [_slope(harmonic, axis) for axis in range(3)]
    electric = [-slope for slope in slopes] + [-l * harmonic]
    magnetic = [
        -1j * (_times(slopes[i - 1], (i + 1) % 3) - _times(slopes[i - 2], (i + 2) % 3))
        for i in range(3)
    ]
    both = np.stack([np.stack(electric, -1), np.stack([*magnetic, 0 * harmonic], -1)], 1)
    return both.reshape(-1, *both.shape[2:])


def table_entries(degree: int) -> Int[np.ndarray, "3 entries"]:
    """p, n and μ of the polynomials 𝒴_pμ(u)·(u·u)ⁿ that span all up to `degree`.

    The real harmonic 𝒴_pμ is the real part of 𝒴_pm for μ = m ≤ p, and the imaginary one for
    μ = p + m.
    """
    return np.array(
        [
            (p, n, mu)
            for p in range(degree + 1)
            for n in range((degree - p) // 2 + 1)
            for mu in range(2 * p + 1)
        ]
    ).T


def _at(polynomials: np.ndarray, points: Float[np.ndarray, "3 nodes"]) -> np.ndarray:
    x, y, z = points[..., None] ** np.arange(polynomials.shape[1])
    return np.einsum("iabc...,qa,qb,qc->qi...", polynomials, x, y, z, optimize=True)


@cache
def pair_coefficients(lmax_out: int, lmax: int) -> Complex[np.ndarray, "entries modes out"]:
    """4π V′*·V in the polynomials of `table_entries`, by a quadrature that is exact for them."""
    degree = lmax_out + lmax
    z, weights = np.polynomial.legendre.leggauss(degree + 1)
    ring = np.sqrt(1 - z * z)[:, None] * np.exp(2j * np.pi * np.r_[0 : 1 : (2 * degree + 2) * 1j])
    ring = ring[:, :-1]
    nodes = np.stack(np.broadcast_arrays(ring.real, ring.imag, z[:, None])).reshape(3, -1)
    weights = np.repeat(weights, ring.shape[1]) * 2 * np.pi / ring.shape[1]

    p, n, mu = table_entries(degree)
    harmonics = _at(_solid_harmonics(degree), nodes)[:, entry(p, np.where(mu > p, mu - p, mu))]
    harmonics = np.where(mu > p, np.imag(harmonics), np.real(harmonics))
    dual = harmonics * weights[:, None] / (weights @ harmonics**2)

    def degrees(lmax: int) -> np.ndarray:
        l = degrees_and_orders(lmax, 1)[0][:, None, None]
        return (l - np.array([[1, 1, 1, 0], [0, 0, 0, 0]])).reshape(-1, 4)

    source, target = _at(channels(lmax), nodes), _at(channels(lmax_out), nodes).conj()
    result = np.zeros((len(p), source.shape[1], target.shape[1]), complex)
    for c, sign in enumerate(SIGNS):
        parts = np.tensordot(dual, source[:, :, None, c] * target[:, None, :, c], (0, 0))
        total = degrees(lmax)[:, None, c] + degrees(lmax_out)[:, c]
        result += 4 * np.pi * sign * parts * ((p + 2 * n)[:, None, None] == total)
    # Rounding in place of a zero would meet the huge waves of high degree.
    return np.where(abs(result) > 1e-10, result, 0)
