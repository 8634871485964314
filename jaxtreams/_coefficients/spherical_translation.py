"""Translation matrices of spherical waves, from tables of scalar waves.

A table has the axes (…, helicities, entries), with one helicity in an achiral medium.
Modes are the rows (particle, l, m, pol) of `Labels`. The coefficients A and B are those of
Appendix C of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Inexact, Int

from jaxtreams._coefficients.polarisation import POLS, join
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.limits import require_matrix, require_memory
from jaxtreams._foundation.tables import (
    Labels,
    SparseMap,
    degrees_and_orders,
    entry,
    sparse_matrix,
    take,
)
from jaxtreams.special._inner import gaunt_terms

_DENSE_ENTRIES = 400_000
"""Up to this size, a dense product with the Gaunt table beats gathering its terms."""


def mode_count(lmax: int) -> int:
    """The number of modes of one particle."""
    return 2 * lmax * (lmax + 2)


def mode_slots(modes: Labels) -> Int[np.ndarray, " modes"]:
    """The place of each mode among the default modes of its particle."""
    _, l, m, pol = modes.array.T
    return 2 * (entry(l, m) - 1) + 1 - pol


def largest_degree(modes: Labels) -> int:
    """The largest l."""
    return max(modes.largest(1), 1)


@lru_cache(32)
def _gaunt(lmax_out: int, lmax_in: int) -> tuple[SparseMap, SparseMap]:
    size = mode_count(lmax_out) * mode_count(lmax_in) // 4 * (2 * min(lmax_out, lmax_in) + 1)
    what = f"the translation table between lmax {lmax_in} and {lmax_out}"
    require_memory(64 * size, what, "lower lmax")
    l_out, m_out = degrees_and_orders(lmax_out, 1)
    return gaunt_terms(l_out[:, None], m_out[:, None], *degrees_and_orders(lmax_in, 1))


@lru_cache(32)
def _dense_gaunt(lmax_out: int, lmax_in: int) -> np.ndarray:
    """(entries, [A, B/i] × out × in)"""
    parts = []
    for columns, weights in _gaunt(lmax_out, lmax_in):
        pairs = np.arange(columns[..., 0].size).reshape(*columns.shape[:2], 1)
        shape = ((lmax_out + lmax_in + 1) ** 2, pairs.size)
        parts.append(sparse_matrix(columns, pairs, weights, shape).toarray())
    return np.concatenate(parts, axis=1)


def _blocks(
    table: Complex[Array, "p q helicities entries"], lmax_out: int, lmax_in: int, poltype: str
) -> Complex[Array, "rows columns"]:
    """From tables (P, Q, helicities, entries) to the matrix between default modes."""
    table = table[..., : (lmax_out + lmax_in + 1) ** 2]
    rows, columns = mode_count(lmax_out) // 2, mode_count(lmax_in) // 2
    if 2 * rows * columns * table.shape[-1] <= _DENSE_ENTRIES:
        gaunt = _dense_gaunt(lmax_out, lmax_in)
        both = lax.complex(table.real @ gaunt, table.imag @ gaunt)
        both = both.reshape(*table.shape[:-1], 2, rows, columns)
        a, b = both[..., 0, :, :], both[..., 1, :, :]
    else:
        a, b = (terms(table) for terms in _gaunt(lmax_out, lmax_in))
    # To the axes (P, row, pol, Q, column, pol).
    a, b = (x[:, :, ::-1].transpose(0, 3, 2, 1, 4)[..., None] for x in (a, 1j * b))
    full = join(a, b, POLS[:, None, None, None], POLS, poltype)
    return full.reshape(len(table) * 2 * rows, -1)


class _Groups(NamedTuple):
    """Particles sorted by their largest degree, so that none is padded to another's."""

    members: tuple[tuple[int, np.ndarray], ...]
    place: np.ndarray
    """Of each mode, among the default modes of all groups."""


@lru_cache(256)
def _groups(modes: Labels) -> _Groups:
    particle, l = modes.array.T[:2]
    degree = np.zeros(particle.max(initial=0) + 1, int)
    np.maximum.at(degree, particle, l)
    order = np.argsort(degree, kind="stable")
    sizes = 2 * degree[order] * (degree[order] + 2)
    start = np.empty_like(order)
    start[order] = np.cumsum(sizes) - sizes
    members = tuple((int(d), np.flatnonzero(degree == d)) for d in np.unique(degree[degree > 0]))
    return _Groups(members, start[particle] + mode_slots(modes))


def translation_matrix(
    out: Labels,
    source: Labels,
    table: Complex[Array, "targets sources helicities entries"],
    poltype: str,
) -> Complex[Array, "rows columns"]:
    """The matrix between two sets of modes, from the table of each pair of their origins."""
    require_matrix(len(out.array), len(source.array))
    rows, columns = _groups(out), _groups(source)
    if not rows.members or not columns.members:
        return jnp.zeros((len(out.array), len(source.array)), complex)
    blocks = [
        [
            _blocks(take(take(table, p, 0), q, 1), l_out, l_in, poltype)
            for l_in, q in columns.members
        ]
        for l_out, p in rows.members
    ]
    return take(take(jnp.block(blocks), rows.place, 0), columns.place, 1)


@lru_cache(32)
def _spreading(lmax: int) -> SparseMap:
    parts = []
    for columns, weights in _gaunt(lmax, lmax):
        size = len(columns)
        out, source = np.ogrid[:size, :size]
        shape = ((2 * lmax + 1) ** 2 * size, size)
        parts.append(
            sparse_matrix(columns * size + out[..., None], source[..., None], weights, shape)
        )
    return SparseMap.of(scipy.sparse.vstack(parts))


def spread(
    amplitudes: Inexact[Array, "particles modes"], lmax: int, poltype: str
) -> Complex[Array, "particles 2 entries modes//2"]:
    """Weights (particles, pols, entries, modes/2) whose product with a table translates the
    default `amplitudes` (particles, modes). The pols are in the order of the basis."""
    count, size = len(amplitudes), mode_count(lmax) // 2
    both = _spreading(lmax)(amplitudes.reshape(count, size, 2).mT)
    a, b = jnp.moveaxis(both.reshape(count, 2, 2, -1, size), 2, 0)
    if poltype == "parity":
        return a + 1j * b[:, ::-1]
    return a + 1j * (2 * POLS - 1)[:, None, None] * b
