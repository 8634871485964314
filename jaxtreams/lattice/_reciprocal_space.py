"""The long-range part of an Ewald sum.

Poisson's formula turns the range t < E into a sum over the orders q = k∥ + G of
exp(iq·r∥) Φ, where Φ = ∫₀¹ s^(c−3) exp(−a²/s² − b²s²) ds. Here a = −ik⊥/2E, b = r⊥E, and
c counts the directions across the lattice. Higher waves follow by Hobson's theorem,
Z_lm = 𝒴_lm(D) Z₀ / kˡ with D = −∇: along the lattice D is −iq, and across it D acts on Φ,
which obeys D²Φ = 4E²(a²Φ − exp(−a² − b²)/2).

The loop over the orders adds up moments. A static map then makes them the table, times kˡ.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import inverse, once, power
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._foundation.tables import (
    SparseMap,
    degrees_and_orders,
    entry,
    i_power,
    sparse_matrix,
    take,
)
from jaxtreams._foundation.types import Numeric
from jaxtreams.special._inner import entry_degrees, erfc_pair, harmonics, incomplete_bessel


class Orders(NamedTuple):
    """A chunk of diffraction orders."""

    q: Float[Array, "orders dim"]
    a: Complex[Array, " orders"]
    phase: Complex[Array, " orders"]
    """exp(iq·r∥), and 0 for padding."""


def _monomials(degree: int) -> tuple[np.ndarray, ...]:
    """The terms w v₊ⁱ v₋ʲ v_zⁿ of the solid harmonics, v± = x ± iy: (entry, i, j, n, w)."""
    i, j, n = np.indices((degree + 1,) * 3).reshape(3, -1)
    i, j, n = (x[i + j + n <= degree] for x in (i, j, n))
    l, m = i + j + n, i - j
    factorial = np.array([float(math.factorial(x)) for x in range(2 * degree + 1)])
    norm = np.sqrt((2 * l + 1) / (4 * np.pi) * factorial[l + m]) * np.sqrt(factorial[l - m])
    weights = norm * (-0.5) ** i * 0.5**j / (factorial[i] * factorial[j] * factorial[n])
    return entry(l, m), i, j, n, weights


def _filling_space(degree: int, orders: Orders) -> Complex[Array, " moments"]:
    """c = 0: a crystal of spheres or of cylinders."""
    q, a, phase = orders
    weights = phase * exponential(-a * a) * inverse(2 * a * a)
    return weights @ harmonics(degree, q, (q * q).sum(-1))


def _normal_derivatives(
    degree: int, a: Complex[Array, " orders"], b: Inexact[Array, ""], split: Inexact[Array, ""]
) -> Complex[Array, "orders n"]:
    """DⁿΦ for c = 1 and n = 0 … degree."""
    even, odd, gauss = erfc_pair(a, b)
    square, twice = 4 * (split * a) ** 2, 2 * split * split

    def step(state: tuple[Array, ...], n: Numeric) -> tuple[tuple[Array, ...], Array]:
        this, following, hermite, previous = state
        next_hermite = 2 * split * b * hermite - previous * twice * n
        return (following, square * this - twice * hermite * gauss, next_hermite, hermite), this

    root_pi, one = np.sqrt(np.pi), jnp.ones_like(b)
    start = root_pi / 4 * even * inverse(a), -root_pi / 2 * split * odd, one, 0 * one
    return lax.scan(step, start, np.arange(degree + 1.0))[1].T


@cache
def _plane_pairs(degree: int) -> Int[np.ndarray, "2 pairs"]:
    i, j = np.indices((degree + 1,) * 2).reshape(2, -1)
    return np.stack([i, j])[:, i + j <= degree]


@cache
def _plane_table(degree: int) -> SparseMap:
    """From moments indexed by (pair, n). The pair (i, j) holds the real part of q₊ⁱq₋ʲ if
    i ≥ j, and else the imaginary part."""
    rows, i, j, n, weights = _monomials(degree)
    pairs, place = _plane_pairs(degree), np.zeros((degree + 1,) * 2, int)
    place[*pairs] = np.arange(pairs.shape[1])
    high, low = np.maximum(i, j), np.minimum(i, j)
    columns = np.stack([place[high, low], place[low, high]]) * (degree + 1) + n
    weights = weights * i_power(-i - j) * np.stack([np.ones(len(i)), 1j * np.sign(j - i)])
    shape = ((degree + 1) ** 2, pairs.shape[1] * (degree + 1))
    return SparseMap.of(sparse_matrix(rows, columns, weights, shape))


def _moments(
    monomials: Float[Array, "powers orders"], normal: Complex[Array, "orders n"]
) -> Complex[Array, " moments"]:
    """A real product, which takes half the steps of a complex one."""
    real, imag = jnp.split(monomials @ jnp.concatenate([normal.real, normal.imag], -1), 2, -1)
    return lax.complex(real, imag).ravel()


def _spheres_on_plane(
    degree: int, orders: Orders, z: Float[Array, ""], split: Inexact[Array, ""]
) -> Complex[Array, " moments"]:
    (q, a, phase), (i, j) = orders, _plane_pairs(degree)
    powers = power(lax.complex(q[:, 0], q[:, 1]), np.arange(degree + 1)[:, None])
    products = take(powers, i, 0) * take(powers, j, 0).conj()
    normal = phase[:, None] * _normal_derivatives(degree, a, z * split + 0j, split)
    return _moments(jnp.where((i >= j)[:, None], products.real, products.imag), normal)


@cache
def _grating_table(degree: int) -> SparseMap:
    """The binomial terms of (±D_x + iD_y)^|m|."""
    m, n = np.meshgrid(np.arange(-degree, degree + 1), np.arange(degree + 1), indexing="ij")
    along = np.abs(m) - n
    binomials = np.vectorize(math.comb, otypes=[float])(np.abs(m), n)
    weights = binomials * i_power(n - np.where(m < 0, -along, along))
    shape = (2 * degree + 1, (degree + 1) ** 2)
    return SparseMap.of(sparse_matrix(m + degree, along * (degree + 1) + n, weights, shape))


def _cylinders_on_line(
    degree: int, orders: Orders, y: Float[Array, ""], split: Inexact[Array, ""]
) -> Complex[Array, " moments"]:
    q, a, phase = orders
    normal = phase[:, None] * _normal_derivatives(degree, a, y * split + 0j, split)
    return _moments(power(q.T, np.arange(degree + 1)[:, None]), normal)


@cache
def _chain_table(degree: int) -> SparseMap:
    """From moments indexed by (Laplacians, n, |m|) to the table."""
    rows, i, j, n, weights = _monomials(degree)
    columns = (np.minimum(i, j) * (degree + 1) + n) * (degree + 1) + np.abs(i - j)
    # The sign of negative orders comes with the circular harmonics.
    weights = weights * i_power(-n + 2 * np.maximum(j - i, 0))
    shape = ((degree + 1) ** 2, (degree // 2 + 1) * (degree + 1) ** 2)
    return SparseMap.of(sparse_matrix(rows, columns, weights, shape))


def _spheres_on_line(
    degree: int, orders: Orders, across: Float[Array, "2"], split: Inexact[Array, ""]
) -> Complex[Array, " moments"]:
    """c = 2. D₊ᵐΦ = (2E²(x + iy))ᵐ K_m/2, and the Laplacians of the source are Laguerre's."""
    q, a, phase = orders
    m, square = np.arange(degree + 1), 4 * split * split
    b2 = (across * across).sum() * split * split + 0j
    gauss = exponential(-a * a - b2)[:, None]
    axial = (phase[:, None] * power(q, m)).T

    def step(state: tuple[Array, ...], j: Numeric) -> tuple[tuple[Array, ...], Array]:
        this, laguerre, previous = state
        following = -square * ((2 * j + 1 + m - b2) * laguerre + square * j * (j + m) * previous)
        return (square * ((a * a)[:, None] * this - gauss * laguerre / 2), following, laguerre), (
            axial @ this
        )

    ones = jnp.ones(degree + 1, complex)
    start = incomplete_bessel(0, degree + 1, 48, a, b2).T / 2, ones, 0 * ones
    return lax.scan(step, start, np.arange(degree // 2 + 1.0))[1].ravel()


def reciprocal_moments(
    degree: int, orders: Orders, across: Float[Array, " across"], split: Inexact[Array, ""]
) -> Complex[Array, " moments"]:
    """The sum over one chunk, for the components `across` the lattice of the field point."""
    dim = orders.q.shape[-1]
    if len(across) == 0:
        return _filling_space(degree, orders)
    if len(across) == 2:
        return _spheres_on_line(degree, orders, across, split)
    return (_spheres_on_plane if dim == 2 else _cylinders_on_line)(degree, orders, across[0], split)


def reciprocal_table(
    degree: int,
    dim: int,
    moments: Complex[Array, "*batch moments"],
    across: Float[Array, " across"],
    split: Inexact[Array, ""],
) -> Complex[Array, "*batch entries"]:
    """The table from the `reciprocal_moments` of all orders."""
    if len(across) == 0:
        return moments * i_power(-entry_degrees(degree, dim == 3))
    static = _chain_table if len(across) == 2 else _plane_table if dim == 2 else _grating_table
    columns, weights = static(degree)
    table = (take(moments, columns) * weights).sum(-1)
    if len(across) == 1:
        return table
    circular = harmonics(degree, once(2 * split * split * across))
    return table * take(circular, degrees_and_orders(degree)[1] + degree)
