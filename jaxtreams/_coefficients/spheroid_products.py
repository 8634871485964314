"""The radial part of the null-field integrals of a spheroid, without the terms that cancel.

On a spheroid 1/r² is a polynomial in cos θ. So in the Laurent series of j_K(k₁r) y_L(k₂r) the first
(L − K)/2 − 1 terms integrate to zero against the harmonics of the degrees K and L. They can exceed
the integral by aspect ratio to the power L − K, and are left out: the idea of Somerville, Auguié
and Le Ru, JQSRT 123, 153 (2013). For a large particle the series itself grows before it falls. So
each pair of degrees drops as many of those terms as gives the least rounding error.

The functions are scaled, so that none overflows: j_l / α_l and h_l α_l, where α_l is the product
of the first l `falloff`s. Only degrees of equal parity meet, so the axes of a pair are
(K // 2, L // 2, parity).
"""

from typing import TypeVar

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import inverse, once, running_product
from jaxtreams.special._inner import scaled_bessel

Table = TypeVar("Table", Array, np.ndarray)

_EXTRA_TERMS = 16


def as_rows(table: Table) -> Table:
    """A table (degrees, ...) by the degree K, on the axes of the pairs: (half, 1, 2, ...)."""
    return table.reshape(len(table) // 2, 1, 2, *table.shape[1:])


def as_columns(table: Table) -> Table:
    """The same by the degree L: (1, half, 2, ...)."""
    return table.reshape(1, len(table) // 2, 2, *table.shape[1:])


def _size(z: Inexact[Array, "*shape"]) -> Float[Array, "*shape"]:
    z = lax.stop_gradient(z)
    return abs(z.real) + abs(z.imag)


def falloff(degrees: int, ks: Complex[Array, "2 helicities"]) -> Float[Array, "{degrees} 2"]:
    """Roughly j_{l+1}(k) / j_l(k) inside and outside, where that is small, and else 1."""
    size = _size(ks).max(-1)
    return size / jnp.maximum(size, 2 * np.arange(degrees)[:, None] + 2)


def scaled_waves(
    x: Complex[Array, "2 nodes"], falls: Float[Array, "degrees 2"]
) -> Complex[Array, "3 degrees nodes"]:
    """j(x₁), h(x₂) and j(x₂), scaled."""
    # j is even or odd, and is best taken from the h that decays.
    sign = jnp.where((x.imag < 0) & np.array([[True], [False]]), -1, 1)
    z = once(sign * x)
    ratio, product, _, lowest = scaled_bessel(len(falls) - 1, True, z)
    h = once(lowest * jnp.exp(1j * z)) * running_product(ratio * (sign * falls[..., None]))
    j = product * (1j * inverse(z * z)) / h
    waves = once(jnp.stack([j[:, 0], h[:, 1], j[:, 1]]))
    # For real x, rounding must not leak from the imaginary into the real part or back. It would
    # act as a loss, far above what a small particle scatters.
    fixed = lax.stop_gradient(waves)
    inner, outer = fixed[0].real, fixed[2].real
    exact = jnp.stack([inner, _squares(falls)[:, None] * outer + 1j * fixed[1].imag, outer])
    return once(jnp.where(x[np.array([0, 1, 1]), None].imag == 0, exact + (waves - fixed), waves))


def _squares(falls: Float[Array, "degrees 2"]) -> Float[Array, " degrees"]:
    """α² outside."""
    return jnp.where(np.tri(len(falls), k=-1, dtype=bool), falls[:, 1] ** 2, 1).prod(-1)


def _series(
    terms: int, x: Complex[Array, "2"], falls: Float[Array, "degrees 2"]
) -> tuple[Complex[Array, "half half 2 {terms}"], Float[Array, "half half 2 {terms}"]]:
    """The terms of j_K(x₁) y_L(x₂), and the sizes that their rounding errors scale with.

    The two factors are DLMF 10.53.1 and 10.53.2.
    """
    l, i = np.arange(len(falls)), np.arange(1, terms + 1)[:, None, None]
    over_x = inverse(x[1])
    first = running_product(
        jnp.stack([x[0] / ((2 * l + 3) * falls[:, 0]), over_x * (2 * l + 1) * falls[:, 1]], 1)
    ).T
    steps = -0.5 / (i * (2 * i + np.array([[1], [-1]]) * (2 * l + 1)))
    factors = once(first * running_product((x * x)[:, None] * steps))
    j, y = factors[:, 0].T, -over_x * factors[:, 1].T
    lag = np.arange(terms) - np.arange(terms)[:, None]

    def product(j: Array, y: Array) -> Array:
        shifted = jnp.where(lag >= 0, j[:, np.maximum(lag, 0)], 0)
        return jnp.einsum("kpiq,lpi->klpq", as_rows(shifted)[:, 0], as_columns(y)[0])

    return product(j, y), product(_size(j), _size(y))


def radial_products(
    ks: Complex[Array, "2"],
    radii: Float[Array, " nodes"],
    waves: Complex[Array, "3 degrees nodes"],
    falls: Float[Array, "degrees 2"],
) -> tuple[Complex[Array, "half half 2 nodes"], Complex[Array, "half half 2 nodes"]]:
    """j_K(k₁r) h_L(k₂r) less terms that integrate to zero, and j_K(k₁r) j_L(k₂r).

    The `radii` are at most 1, and the extremes come first and last. The last degree of the
    `scaled_waves` has no pairs.
    """
    degrees = len(falls) - 1
    terms, l = degrees + _EXTRA_TERMS, np.arange(degrees)
    inner, outer, regular = as_rows(waves[0, :-1]), *(as_columns(z[:-1]) for z in waves[1:])
    series, sizes = _series(terms, ks, falls[:-1])
    powers = radii ** (2.0 * np.arange(terms)[:, None])
    rising = radii ** (1.0 * np.arange(degrees + 1)[:, None])
    leading = as_rows(rising[:-1]) * as_columns(1 / rising[1:])

    # The sum of the magnitudes bounds the rounding error. A series that has not converged is out.
    q = np.arange(terms)
    sizes = sizes * np.where(q >= terms - 2, 1e16, 1)
    envelope = (_size(inner) + as_rows(_size(waves[0, 1:]) * falls[:-1, :1])) * _size(outer)
    fixed_powers, fixed_leading = lax.stop_gradient((powers, leading))

    cuts, ends = np.arange(max(degrees // 2 - 1, 1)), slice(None, None, len(radii) - 1)
    at_ends = sizes[..., None, :] * fixed_powers[:, ends].T * fixed_leading[..., ends, None]
    before = 1.0 * (q[:, None] < cuts)
    errors = jnp.fmin(envelope[..., ends, None] + at_ends @ before, at_ends @ (1 - before))
    vanishing = (as_columns(l) - as_rows(l))[..., None] // 2 - 1
    cut = jnp.where(cuts <= np.maximum(vanishing, 0), errors.max(-2), np.inf).argmin(-1)

    parts = (q < cut[..., None]) ^ np.array([False, True]).reshape(2, 1, 1, 1, 1)
    kept = jnp.where(parts, series, 0)
    head, tail = 1j * leading * lax.complex(kept.real @ powers, kept.imag @ powers)
    head_size, tail_size = fixed_leading * (jnp.where(parts, sizes, 0) @ fixed_powers)
    real_part = inner * (regular * as_columns(_squares(falls)[:-1, None]))
    by_series = (tail_size + _size(real_part) < envelope + head_size) & (cut[..., None] > 0)
    return jnp.where(by_series, real_part + tail, inner * outer - head), inner * regular
