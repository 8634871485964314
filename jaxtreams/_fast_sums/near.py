"""The near part of a sum, pair by pair. No table is stored, so a pair takes four bytes.

In the units of `grid`, the near part of exp(2ibx)/x is φ = (P₊ + P₋)/2x, with the P± of
`erfc_pair(x, ib)`. It obeys (∇² + 4b²)φ = γ = (4/√π) exp(b² − x²). With D = (1/x) d/dx,

    𝒴_p(∇) f = 𝒴_p(x) Dᵖf,    Dᵖ∇²f = x² Dᵖ⁺²f + (2p + 3) Dᵖ⁺¹f,    Dᵖγ = (−2)ᵖγ.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import checkpoint, jnp, lax, segment_sum
from jaxtreams._fast_sums.grid import smooth_wave
from jaxtreams._fast_sums.neighbours import Neighbours
from jaxtreams._fast_sums.shares import Shares
from jaxtreams._fast_sums.symbols import pair_coefficients, table_entries
from jaxtreams._foundation.loops import map_items
from jaxtreams.special._inner import erfc_pair, legendre_recurrence

_CHUNK = 2**16
"""The numbers in the table of a chunk of pairs."""


def _chebyshev_seeds(
    b: Complex[Array, ""], reach: Float[Array, ""], terms: int
) -> Complex[Array, "terms 2"]:
    """xφ and its slope, times exp(x²), as Chebyshev series up to x = `reach`.

    Those are summed in real arithmetic, and many times more quickly than error functions.
    """
    angles = np.pi * (np.arange(terms) + 0.5) / terms
    x = reach * (1 + np.cos(angles)) / 2
    even, odd, gauss = erfc_pair(x + 0j, jnp.broadcast_to(1j * b, x.shape))
    values = jnp.stack([even / 2, 1j * b * odd - 2 / np.sqrt(np.pi) * gauss], -1)
    weights = np.where(np.arange(terms), 2, 1)[:, None] * np.cos(np.outer(np.arange(terms), angles))
    return jnp.asarray(weights / terms) @ (values * jnp.exp(x * x)[:, None])


def _parts(z: Array) -> Array:
    """The real and the imaginary part on a first axis, ready to meet the pairs."""
    return jnp.stack([z.real, z.imag])[..., None]


def _radial(
    degree: int, b: Array, reach: Array, seeds: Array, x: Float[Array, " pairs"]
) -> Float[Array, "degrees 2 pairs"]:
    """The `_parts` of Dᵖφ."""

    def following(pair: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        return (pair[1], 2 * t * pair[1] - pair[0]), pair[0]

    t, square = 2 * x / reach - 1, _parts(4 * b * b)
    polynomials = lax.scan(following, (jnp.ones_like(t), t), length=len(seeds))[1]
    value, slope = (jnp.stack([seeds.real.T, seeds.imag.T], 1) @ polynomials) * jnp.exp(-x * x)
    source, over_x = _parts(4 / np.sqrt(np.pi) * jnp.exp(b * b)) * jnp.exp(-x * x), 1 / x

    def step(pair: tuple[Array, Array], c: Array) -> tuple[tuple[Array, Array], Array]:
        (real, imag), this = pair
        turned = square * real + jnp.stack([-square[1], square[0]]) * imag
        return (this, (c[0] * source - turned - c[1] * this) * over_x * over_x), pair[0]

    p = np.arange(degree + 1.0)
    start = value * over_x, (slope - value * over_x) * over_x * over_x
    return lax.scan(step, start, jnp.stack([(-2) ** p, 2 * p + 3], 1))[1]


def _real_harmonics(degree: int, offsets: Float[Array, "3 pairs"]) -> list[list[Array]]:
    """𝒴_pμ (μ, pairs) for each p: those of cosines, and those of sines."""
    x, y, z = offsets
    square = x * x + y * y + z * z

    def step(state: tuple[Array, ...], c: tuple[Array, ...]) -> tuple[tuple, tuple]:
        older, old, cos, sin = state
        row = c[0][:, None] * z * old - c[1][:, None] * square * older + c[2][:, None]
        return (old, row, cos * x - sin * y, cos * y + sin * x), (row, cos, sin)

    zeros = jnp.zeros((degree + 1, len(x)))
    start = zeros, zeros, jnp.ones_like(x), jnp.zeros_like(x)
    polar, cos, sin = lax.scan(step, start, tuple(map(jnp.asarray, legendre_recurrence(degree))))[1]
    return [
        [polar[p, : p + 1] * cos[: p + 1], polar[p, 1 : p + 1] * sin[1 : p + 1]]
        for p in range(degree + 1)
    ]


def _at_origin(degree: int, b: Array) -> Complex[Array, " powers"]:
    """Minus (∇²)ⁿ of the smooth part at x = 0."""
    values, source = [-smooth_wave(b, jnp.zeros(()))], 4 / np.sqrt(np.pi) * jnp.exp(b * b)
    for n in range(degree // 2):
        slope = (-2) ** n * math.prod(range(1, 2 * n + 2, 2))
        values.append(slope * source - 4 * b * b * values[n])
    return jnp.stack(values)


def _table(
    radial: Float[Array, "degrees pairs"],
    harmonics: list[list[Array]],
    squares: Float[Array, " pairs"],
) -> Float[Array, "entries pairs"]:
    """The real or the imaginary part of the `table_entries` of ∇, applied to φ."""
    rows = [radial]
    while len(row := rows[-1]) > 2:
        rows.append(squares * row[2:] + (2 * np.arange(len(row) - 2)[:, None] + 3) * row[1:-1])
    return jnp.concatenate(
        [
            harmonic * jnp.where(squares > 0, row[p], 0)
            for p, halves in enumerate(harmonics)
            for row in rows
            if p < len(row)
            for harmonic in halves
        ]
    )


class NearPart(NamedTuple):
    """What the near part of one wave number needs."""

    b: Complex[Array, "*ks"]
    seeds: Complex[Array, "*ks terms 2"]
    reach: Float[Array, "*ks"]

    @classmethod
    def of(cls, b: Array, reach: Array, terms: int) -> "NearPart":
        """For pairs up to x = `reach`."""
        return cls(b, _chebyshev_seeds(b, reach, terms), reach)


def _weights(b: Array, lmax_out: int, lmax: int) -> Complex[Array, "entries modes out"]:
    """`pair_coefficients`, from u and h₀ to ∇ and exp(2ibx)/x."""
    p, n, _ = table_entries(lmax + lmax_out)
    powers = jnp.cumprod(jnp.full(lmax + lmax_out + 1, 0.5 / (1j * b)))[p + 2 * n]
    return powers[:, None, None] * pair_coefficients(lmax_out, lmax)


def own_correction(b: Complex[Array, ""], lmax: int) -> Complex[Array, "modes modes"]:
    """What cancels the wave that the grid brings a source from itself."""
    scalars = _weights(b, lmax, lmax)[: lmax + 1] / np.sqrt(4 * np.pi)
    return jnp.tensordot(_at_origin(2 * lmax, b), scalars, 1)


def near_sum(
    shares: Shares,
    lmax_out: int,
    near: NearPart,
    lossless: Bool[Array, ""],
    neighbours: Neighbours,
    sources: Float[Array, "sources 3"],
    targets: Float[Array, "targets 3"],
    amplitudes: Complex[Array, "sources modes"],
) -> Complex[Array, "targets out"]:
    """The regular amplitudes from the near parts of all `neighbours`.

    All products are real. If the medium is `lossless`, so is the table.
    """
    modes, width = amplitudes.shape[1], neighbours.sources.shape[1]
    lmax = math.isqrt(modes // 2 + 1) - 1
    degree, weights = lmax + lmax_out, _weights(near.b, lmax_out, lmax)
    entries = len(weights)
    # The axes are the part of the table, the entry, the part of the amplitude, the mode, and out.
    weights = jnp.array([[1, 1j], [1j, -1]])[:, None, :, None, None] * weights[:, None]
    weights = jnp.concatenate([weights.real, weights.imag], -1).reshape(2, 2 * entries * modes, -1)
    parts = jnp.pad(jnp.concatenate([amplitudes.real, amplitudes.imag], -1), [(0, 1), (0, 0)])
    size = min(max(16, _CHUNK // (entries * width)), -(-len(neighbours.targets) // shares.devices))

    def unless(idle: Array, work: Callable[..., Array], *arguments: Array) -> Array:
        return lax.cond(idle, lambda *_: jnp.zeros((size, weights.shape[-1])), work, *arguments)

    def summed(offsets: Array, parts: Array) -> Array:
        squares = offsets[0] ** 2 + offsets[1] ** 2 + offsets[2] ** 2
        x = jnp.sqrt(jnp.where(squares > 0, squares, 1))
        radial = _radial(degree, near.b, near.reach, near.seeds, x)
        harmonics = _real_harmonics(degree, offsets)

        def one(part: Array) -> Array:
            table = _table(radial[:, part], harmonics, squares)
            products = jnp.einsum("erw,rwm->rem", table.reshape(-1, size, width), parts)
            return products.reshape(size, -1) @ weights[part]

        return lax.map(lambda part: unless(lossless & (part > 0), one, part), jnp.arange(2)).sum(0)

    def chunk(rows: tuple[Array, Array]) -> Array:
        i, j = rows
        offsets = (targets[i, None] - sources.at[j].get(mode="clip")).transpose(2, 0, 1)
        offsets = jnp.where(j < len(sources), offsets, 0).reshape(3, -1)
        # A plan for unknown positions has rows to spare, which cost next to nothing.
        return unless(j[0, 0] == len(sources), summed, offsets, parts[j])

    i = shares.chunks(neighbours.targets, size)
    j = shares.chunks(neighbours.sources, size, len(sources))
    rows = map_items(checkpoint(chunk, prevent_cse=False), (i, j)).reshape(i.size, -1)
    real, imag = jnp.split(shares.summed(segment_sum(rows, i.ravel(), len(targets))), 2, 1)
    return lax.complex(real, imag)
