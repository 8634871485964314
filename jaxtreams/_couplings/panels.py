"""Equal cylinders on no grid, coupled pair by pair.

The pairs are sorted by their distance, into panels so narrow that K(ρ) is a short polynomial in
each. All pairs of a panel then share one matrix product, and no pair stores a block.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._couplings.between_sites import BetweenSites, NearAndFar
from jaxtreams._couplings.compression import NEAR, Compression, Contours, orders_of, over_distance
from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import FreeSites, Stack, UprightModes

_LARGEST_CHUNK = 128
_PAIR_BYTES = 200
"""Of the indices and the weights of one pair, with their copies."""


class Smoothness(NamedTuple):
    """How quickly K(ρ) varies, and how closely it is to be followed."""

    limit: float
    """The largest wave number that travels."""
    gap: float
    """It is singular so far below the least distance."""
    decay: float
    """The polynomials leave about exp(−decay)."""


class _Pairs(NamedTuple):
    """In chunks, each within one panel. Pairs without a weight fill them up."""

    nodes: Float[np.ndarray, "panels nodes"]
    panels: Int[np.ndarray, " chunks"]
    targets: Int[np.ndarray, "chunks size"]
    sources: Int[np.ndarray, "chunks size"]
    angles: Float[np.ndarray, "chunks size"]
    weights: Float[np.ndarray, "chunks size nodes"]


def _panel_of(
    distances: Float[np.ndarray, " n"], nearest: float, smoothness: Smoothness
) -> tuple[Int[np.ndarray, " n"], int]:
    """And the nodes of a panel. n of Chebyshev's miss a wave by 2(φ/4)ⁿ/n!, if it gathers φ."""
    limit, gap, decay = smoothness
    count = math.ceil(decay / 3.2)
    step = 4 * (math.exp(-decay) * math.factorial(count) / 2) ** (1 / count)
    phases = limit * distances + count * np.log(distances - nearest + gap)
    return (phases // step).astype(int), count


@lru_cache(4)
def _pairs(sites: FreeSites, smoothness: Smoothness, near: bool) -> _Pairs:
    places = sites.xy @ np.array([1, 1j])
    lengths = abs(places[:, None] - places)
    targets, sources = np.nonzero((lengths > 0) & ((lengths < NEAR * sites.nearest) == near))
    order = np.argsort(lengths[targets, sources], kind="stable")
    targets, sources = targets[order], sources[order]
    lengths = lengths[targets, sources]
    panels, count = _panel_of(lengths, sites.nearest, smoothness)
    if not len(lengths):
        index, nodes = np.zeros((1, 1), int), np.full((1, count), NEAR * sites.nearest)
        return _Pairs(nodes, index[0], index, index, 0.0 * index, np.zeros((1, 1, count)))
    _, starts, panels, counts = np.unique(panels, True, True, True)
    low, high = lengths[starts], lengths[starts + counts - 1] + 1e-9 * sites.nearest
    roots = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    shares = (lengths - low[panels]) / (high - low)[panels]
    weights = np.vander(shares, count) @ np.linalg.inv(np.vander(roots))
    size = min(math.ceil(np.mean(counts) / 2), _LARGEST_CHUNK)
    chunks = -(-counts // size)
    slots = np.arange(len(panels)) + (size * (np.cumsum(chunks) - chunks) - starts)[panels]

    def chunked(x: np.ndarray) -> np.ndarray:
        filled = np.zeros((chunks.sum() * size, *x.shape[1:]), x.dtype)
        filled[slots] = x
        return filled.reshape(-1, size, *x.shape[1:])

    rows = targets, sources, np.angle(places[targets] - places[sources]), weights
    nodes = low[:, None] + (high - low)[:, None] * roots
    return _Pairs(nodes, np.repeat(np.arange(len(chunks)), chunks), *map(chunked, rows))


def _lookup(sites: FreeSites, smoothness: Smoothness) -> list[np.ndarray]:
    """The panel, the angle and the weights, by target and source. Near panels come first."""
    near, far = (_pairs(sites, smoothness, x) for x in (True, False))
    shape = (len(sites.xy),) * 2
    tables = [np.zeros(shape, int), np.zeros(shape), np.zeros((*shape, near.nodes.shape[1]))]
    for pairs, first in (near, 0), (far, len(near.nodes)):
        panels = np.broadcast_to(first + pairs.panels[:, None], pairs.angles.shape)
        for table, values in zip(tables, (panels, pairs.angles, pairs.weights), strict=True):
            table[pairs.targets, pairs.sources] = values
    return tables


def panels_bytes(sites: FreeSites, smoothness: Smoothness, kept: int, few: int) -> float:
    """Of the coupling of all pairs, with so many modes for neighbours and for the others."""
    longest = max(float(np.hypot(*np.ptp(sites.xy, axis=0))), NEAR * sites.nearest)
    ends = np.array([sites.nearest, NEAR * sites.nearest, longest])
    (panels, nodes), pairs = _panel_of(ends, sites.nearest, smoothness), len(sites.xy) ** 2
    entries = np.minimum(np.diff(panels) + 1, pairs / 2) @ np.array([kept, few]) ** 2
    return float(16 * nodes * entries + _PAIR_BYTES * pairs)


class Panels(BetweenSites):
    """The coupling of neighbours, or that of all other pairs."""

    table: Complex[Array, "panels nodes kept kept"]
    pairs: tuple[FreeSites, Smoothness, bool] = eqx.field(static=True)

    def convolved(
        self, sources: Complex[Array, "sites columns kept"], transposed: bool
    ) -> Complex[Array, "sites columns kept"]:
        m, zero = self.orders.array * (-1 if transposed else 1), jnp.zeros_like(sources)
        distinct, which = np.unique(m, return_inverse=True)

        @checkpoint
        def term(chunk: tuple[Array, ...]) -> Array:
            panel, targets, origins, angles, weights = chunk
            turns = take(jnp.exp(1j * angles[:, None, None] * distinct), which)
            spread = (sources[origins] * turns)[:, :, None] * weights[:, None, :, None]
            fields = jnp.tensordot(spread, self.table[panel], ((2, 3), (0, 2 - transposed)))
            return zero.at[targets].add(fields * turns.conj())

        return sum_items(term, tuple(map(jnp.asarray, _pairs(*self.pairs)[1:])), zero)


class PairKernel(Module):
    """The coupling of the kept modes from one site to another."""

    near: Complex[Array, "near kept kept"]
    """K(ρ) at the nodes of the panels of neighbours, from the shortest distance."""
    far: Complex[Array, "far few few"]
    """At those of the other panels."""
    lifts: Complex[Array, "2 kept few"]
    orders: Int[Numeric, " kept"]
    sites: FreeSites = eqx.field(static=True)
    smoothness: Smoothness = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        stack: Stack,
        hull: UprightModes,
        contours: Contours,
        bases: tuple[Compression, Compression],
        sites: FreeSites,
        smoothness: Smoothness,
    ) -> "PairKernel":
        nodes = (_pairs(sites, smoothness, near).nodes.ravel() for near in (True, False))
        parts = zip((contours.near, contours.far), bases, nodes, strict=True)
        near, far = (over_distance(stack, hull, *part) for part in parts)
        lifts, orders = bases[0].lifts(bases[1]), orders_of(bases[0].ranks)
        return cls(near, far, lifts, orders, sites, smoothness)

    def coupling(self, bases: tuple[Compression, Compression]) -> NearAndFar:
        """Of all sites."""

        def panels(table: Array, basis: Compression, near: bool) -> Panels:
            pairs, orders = (self.sites, self.smoothness, near), Labels(orders_of(basis.ranks))
            table = table.reshape(*_pairs(*pairs).nodes.shape, *table.shape[1:])
            return Panels(len(self.sites.xy), orders, table, pairs)

        near, far = panels(self.near, bases[0], True), panels(self.far, bases[1], False)
        return NearAndFar.of(near, far, self.lifts)

    def matrix(
        self, modes: Int[Array, " some"], members: Int[Array, " n"]
    ) -> Complex[Array, "n some n some"]:
        """Among some of the sites, in some of the modes and in single precision."""
        lifts, orders = self.lifts[:, modes], jnp.asarray(self.orders)[modes]
        parts = self.near[:, modes[:, None], modes], lifts[0] @ self.far @ lifts[1].conj().T
        lookup = _lookup(self.sites, self.smoothness)
        table = jnp.concatenate(parts).reshape(-1, lookup[2].shape[-1], len(modes), len(modes))

        def row(pairs: Sequence[Array]) -> Array:
            panels, angles, weights = pairs
            turns = jnp.exp(1j * angles[:, None] * orders)
            blocks = (weights[..., None, None] * table[panels]).sum(1)
            blocks = blocks * turns[:, None] * turns[..., None].conj()
            return blocks.swapaxes(0, 1).astype(jnp.complex64)

        return map_items(row, [jnp.asarray(x)[members[:, None], members] for x in lookup])
