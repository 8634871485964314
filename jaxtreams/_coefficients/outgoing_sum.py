"""The sum of outgoing spherical waves from many sources at many targets.

This is the inner loop of field maps and of the iterative solver. Its table has the pairs on the
last axes and real harmonics, so that all of it vectorises, and the sum is one real product.
"""

from functools import cache, partial

import jax
import numpy as np
import scipy
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import custom_jvp, jnp, lax
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.tables import SparseMap, entry, sparse_matrix
from jaxtreams._foundation.types import Numeric
from jaxtreams.special._inner import legendre_recurrence, spherical_gradient


@cache
def _to_real_harmonics(degree: int) -> SparseMap:
    """Place [a, b] of a square holds l = a and cos bφ if a ≥ b, else l = b and sin (a + 1)φ."""
    a, b = np.indices((degree + 1,) * 2).reshape(2, -1)
    l, m = np.maximum(a, b), np.where(a >= b, b, a + 1)
    phase = np.where(a >= b, 1, 1j)
    weights = [phase, phase.conj() * (-1.0) ** m * (m > 0)]
    matrix = sparse_matrix(
        np.arange(len(a)), [entry(l, m), entry(l, -m)], weights, (len(a), len(b))
    )
    return SparseMap.of(matrix)


def _real_weights(degree: int, weights: Array) -> list[Array]:
    """Weights (sources, ks, entries, outputs) as real (2 outputs, entries × sources) for each k."""
    weights = _to_real_harmonics(degree)(weights.mT).transpose(1, 2, 3, 0)
    weights = weights.reshape(*weights.shape[:2], -1)
    return [jnp.concatenate([own.real, own.imag]) for own in weights]


def _table(
    degree: int, k: Inexact[Numeric, ""], offsets: Float[Numeric, "3 pairs"]
) -> tuple[Float[Array, "a b pairs"], Float[Array, "a b pairs"]]:
    """The real and the imaginary part, (entries, pairs), for offsets (3, pairs)."""
    square = offsets[0] ** 2 + offsets[1] ** 2 + offsets[2] ** 2
    apart = square > 0
    over_r = once(lax.rsqrt(jnp.where(apart, square, 1)))
    x, y, z = once(offsets * over_r)
    r = square * over_r
    over_k = 1 / k
    ur, ui = over_k.real * over_r, over_k.imag * over_r
    size = jnp.where(apart, jnp.exp(-k.imag * r), 0)
    cos, sin = once((size * jnp.cos(k.real * r), size * jnp.sin(k.real * r)))
    before = cos * ur - sin * ui, cos * ui + sin * ur
    lowest = before[1], -before[0]

    def step(state: tuple, c: tuple) -> tuple[tuple, tuple[Array, ...]]:
        (br, bi), (hr, hi), (older, old), (re, im) = state
        row = c[0][:, None] * z * old - c[1][:, None] * older + c[2][:, None]
        following = c[3] * (ur * hr - ui * hi) - br, c[3] * (ur * hi + ui * hr) - bi
        turned = re * x - im * y, re * y + im * x
        return ((hr, hi), following, (old, row), turned), (hr, hi, row, re, turned[1])

    zeros = jnp.zeros((degree + 1, len(z)))
    start = before, lowest, (zeros, zeros), (jnp.ones_like(z), jnp.zeros_like(z))
    coefficients = *legendre_recurrence(degree), 2.0 * np.arange(degree + 1) + 1
    # A few steps fuse into one pass over the pairs; many would take long to compile.
    hr, hi, polar, cosines, sines = lax.scan(step, start, coefficients, unroll=degree <= 6)[1]
    lower = np.tri(degree + 1, dtype=bool)[..., None]
    upper = jnp.roll(polar, -1, 1).swapaxes(0, 1) * sines[:, None]
    harmonics = jnp.where(lower, polar * cosines, upper)
    real, imag = ((jnp.where(lower, h[:, None], h) * harmonics) for h in (hr, hi))
    return real, imag


@partial(custom_jvp, nondiff_argnums=(0,))
def _tables(degree: int, ks: Array, offsets: Array) -> list[tuple[Array, Array]]:
    """`_table` for each k. Behind `vmap`, that a medium is achiral shows only at run time."""
    first = _table(degree, ks[0], offsets)
    if len(ks) == 1:
        return [first]
    return [first, lax.cond(ks[0] == ks[1], lambda: first, lambda: _table(degree, ks[1], offsets))]


@_tables.defjvp
def _tables_jvp(degree: int, primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple:
    # Equal wave numbers may still change differently.
    return jax.jvp(lambda ks, offsets: [_table(degree, k, offsets) for k in ks], primals, tangents)


def _summed(
    degree: int,
    ks: Inexact[Numeric, " ks"],
    targets: Float[Numeric, "targets 3"],
    sources: Float[Numeric, "sources 3"],
    weights: Inexact[Array, "sources ks entries outputs"],
) -> Complex[Array, "targets ks outputs"]:
    """`superpose` for singular waves. A source does not reach its own position."""
    by_k = _real_weights(degree, weights)

    def chunk(points: Array) -> Array:
        offsets, results = (points.T[:, None] - sources.T[..., None]).reshape(3, -1), []
        for table, own in zip(_tables(degree, ks, offsets), by_k, strict=True):
            (rr, ir), (ri, ii) = (jnp.split(own @ x.reshape(-1, len(points)), 2) for x in table)
            results.append(lax.complex(rr - ii, ri + ir).T)
        return jnp.stack(results, 1)

    # Large chunks, because each one reads all the weights.
    return in_chunks(chunk, jnp.asarray(targets), weights[:, 0, :, 0].size // 4)


outgoing_sum = custom_jvp(_summed, nondiff_argnums=(0,))


@cache
def _gradient_weights(degree: int) -> SparseMap:
    """From the weights of a sum to those of its gradient over k: rows (axis, larger entry)."""
    return SparseMap.of(scipy.sparse.vstack([part.T for part in spherical_gradient(degree)]))


@partial(outgoing_sum.defjvp, symbolic_zeros=True)
def _outgoing_sum_jvp(
    degree: int, primals: tuple[Array, ...], tangents: tuple
) -> tuple[Array, Array]:
    # A wave depends on k (t − s), and its gradient is a sum of waves of one degree more. So
    # d(kt) multiplies such sums at the targets, and d(ks) joins the change of the weights.
    ks, targets, sources, weights = primals
    dk, dt, ds, dw = (None if isinstance(x, SymbolicZero) else x for x in tangents)
    if dk is None and dt is None and ds is None:
        assert dw is not None
        return outgoing_sum(degree, *primals), _summed(degree, ks, targets, sources, dw)

    def moved(points: Array, change: Array | None) -> Inexact[Array, "points ks 3"]:
        """d(k·points)"""
        by_k = 0 if dk is None else dk[:, None] * points[:, None]
        return jnp.asarray(by_k if change is None else by_k + ks[:, None] * change[:, None])

    def padded(weights: Array) -> Array:
        return jnp.pad(weights, [(0, 0), (0, 0), (0, 2 * degree + 3), (0, 0)])

    count, outputs = weights.shape[:2], weights.shape[-1]
    slopes = _gradient_weights(degree)(weights.mT).reshape(*count, outputs, 3, -1)
    slopes, changes = slopes.transpose(0, 1, 4, 3, 2), []
    if dk is None and dt is None:
        value = outgoing_sum(degree, *primals)
    else:
        both = jnp.concatenate([padded(weights), slopes.reshape(*count, -1, 3 * outputs)], -1)
        sums = outgoing_sum(degree + 1, ks, targets, sources, both)
        value, gradient = sums[..., :outputs], sums[..., outputs:].reshape(-1, len(ks), 3, outputs)
        changes.append((gradient * moved(targets, dt)[..., None]).sum(2))
    parts = [] if dw is None else [padded(dw)]
    if dk is not None or ds is not None:
        parts.append(-(slopes * moved(sources, ds)[:, :, None, :, None]).sum(3))
    if parts:
        changes.append(_summed(degree + 1, ks, targets, sources, sum(parts[1:], parts[0])))
    return value, sum(changes[1:], changes[0])
