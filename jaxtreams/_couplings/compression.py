"""The few modes in which equal cylinders see each other, and their coupling over distance.

Between modes of the orders m and m′, the layers carry K(ρ) exp(i(m′ − m)φ). Neighbours see fine
detail of each other, in many modes and short waves. All others need few modes and long waves.
"""

import math
from typing import NamedTuple, TypeAlias

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import one_at_a_time
from jaxtreams._couplings.distance_table import hankel_transforms
from jaxtreams._execution import checkpoint, jnp, lax, vmap
from jaxtreams._foundation.chunks import sum_in_chunks
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import i_power, take
from jaxtreams._layered import (
    Contour,
    Disk,
    Stack,
    UprightModes,
    Waves,
    by_block,
    channel_pairs,
    distant_orders,
    from_blocks,
    vertical_kernel,
)

NEAR = 1.99
"""Cylinders are neighbours within this multiple of the least distance."""
FITTED = np.array([2.0, 4.0])
"""The multiples of it at which the modes of all others are chosen."""
_ALONG_X = np.array([[[1.0, 0.0]]])
_BESSEL_ENTRIES, _SPECTRUM_ENTRIES = 2**17, 2**23
_FEWEST_PROBES = 32
Channels: TypeAlias = tuple[np.ndarray, np.ndarray] | np.ndarray
_eigh = vmap(vmap(one_at_a_time(lambda matrix: tuple(jnp.linalg.eigh(matrix)))))


class Contours(NamedTuple):
    """For the integrals between cylinders."""

    nearest: Contour
    """For the least distance alone."""
    near: Contour
    fitted: Contour
    """For the distances `FITTED`."""
    far: Contour


def orders_of(ranks: tuple[int, ...]) -> Int[np.ndarray, " kept"]:
    """m of each kept mode."""
    m = np.repeat(np.arange(len(ranks)), ranks)
    return np.concatenate([m, -m[m > 0]])


def _slots(ranks: tuple[int, ...]) -> tuple[Int[np.ndarray, " kept"], ...]:
    """Of each kept mode: |m|, its number within that order, and whether m is negative."""
    m, number = orders_of(ranks), np.concatenate([np.arange(x) for x in (*ranks, *ranks[1:])])
    return np.abs(m), number, (m < 0).astype(int)


def _spectra(
    stack: Stack, hull: UprightModes, contour: Contour
) -> tuple[Array, Array, Array, Array]:
    """The nodes, what the hull receives and emits along x, and the weighted vertical kernel."""
    rule = contour.rule(stack)
    waves = Waves.of(stack, rule.k)
    receive, emit = hull.spectra(waves, _ALONG_X, 0)
    kernel = vertical_kernel(waves, hull, hull, hull.heights[0], None)
    return rule.k, receive[0], emit[0], kernel * rule.weights[:, None, None, None]


def _arriving(kernel: Array, channels: Channels, sent: Array) -> Array:
    """The vertical kernel times what is `sent`, summed for each channel that receives."""
    terms = kernel @ take(sent, channels[1], 1)
    sums = [sum(terms[:, i] for i in np.flatnonzero(channels[0] == c)) for c in range(3)]
    return jnp.stack(sums, 1)


def _gram(
    hull: UprightModes,
    spectra: tuple[Array, Array],
    kernel: Complex[Array, "q pairs p r"],
    channels: Channels,
    turns: Complex[Array, "differences distances q"],
    probes: Complex[Array, "blocks size n"],
) -> Complex[Array, "orders size size"]:
    """For each m ≥ 0, the sum of FFᴴ over the fields F of the `probes` from each distance."""
    m, (blocks, size, count) = Disk.block_orders(hull.degrees), probes.shape
    orders, (nodes, _, vertical, _) = int(m.max()) + 1, kernel.shape
    receive, emit = (x.reshape(nodes, 3, 3, blocks, -1) for x in spectra)
    sent = jnp.einsum("qcfbl,bflpn->qcpbn", emit, probes.reshape(blocks, 3, -1, vertical, count))
    arriving = _arriving(kernel, channels, sent.reshape(nodes, 3, vertical, -1)).reshape(sent.shape)
    turns = take(turns, abs(m[:, None] - m[:orders]), 0)
    reading = turns[..., None, None, None] * jnp.moveaxis(receive[:, :, :, :orders], 3, 0)[:, None]
    fields = jnp.einsum("bodqcfl,qcpbn->oflpbdn", reading, arriving).reshape(orders, size, -1)
    gram = fields @ fields.conj().mT
    # The modes of m = 0 must be even or odd in y, which random probes would spoil.
    mirror = np.arange(size).reshape(3, -1)[[1, 0, 2]].ravel()
    image = take(take(gram[:1], mirror, 1), mirror, 2)
    return jnp.concatenate([(gram[:1] + image) / 2, gram[1:]])


class Compression(Module):
    """The few fields that neighbours cause in a cylinder, and the few sources that they see.

    For each |m|, they come from the leading singular vectors of TCT, where T is the root mean
    square of some responses. Beyond its rank, an order is filled up with zeros.
    """

    vectors: Complex[Array, "2 orders size rank"]
    """The kept fields L, and what reads the kept sources, R."""
    duals: Complex[Array, "2 orders size rank"]
    """L′ and R′, with L′ᴴL = RᴴR′ = 1. Then C ≈ L(L′ᴴCR′)Rᴴ."""
    ranks: tuple[int, ...] = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        stack: Stack,
        hull: UprightModes,
        squares: Complex[Array, "2 orders size size"],
        contours: Contours,
        nearest: float,
        ranks: tuple[tuple[int, ...], tuple[int, ...]],
    ) -> tuple["Compression", "Compression"]:
        """For neighbours, and the part of that for all others; from the mean TᴴT and TTᴴ. Any basis
        would do, so these have no derivative."""
        stack, hull, squares = lax.stop_gradient((stack, hull, squares))
        squares, axes = _eigh(squares)
        sizes = jnp.sqrt(abs(squares) / (squares.max() + 1e-300) + 1e-8)[..., None, :]
        weights = axes * sizes @ axes.conj().mT

        # Some random combinations of the modes of each order stand for all of them.
        twins, size = Disk.twins(hull.degrees), weights.shape[-1]
        shape = len(twins), size, min(max(2 * max(ranks[0]), _FEWEST_PROBES), size)
        mixing = np.linalg.qr(np.random.default_rng(0).normal(size=shape))[0]
        probes = take(weights, twins, 1) @ mixing

        def grams(contour: Contour, ratios: np.ndarray) -> Array:
            k, receive, emit, kernel = _spectra(stack, hull, contour)
            count, (a, b) = len(twins), channel_pairs(hull, hull)
            turns = distant_orders(count, k * nearest * ratios[:, None])
            # Distant neighbours are many, and may add up in phase.
            turns = turns * i_power(np.arange(count))[:, None, None] * ratios[:, None] ** 2
            fields = _gram(hull, (receive, emit), kernel, (a, b), turns, probes[1])
            ends = emit.conj(), receive.conj()
            sources = _gram(hull, ends, kernel.conj().mT, (b, a), turns.conj(), probes[0])
            return weights @ jnp.stack([fields, sources]) @ weights

        def leading(matrices: Array, ranks: tuple[int, ...]) -> Array:
            used = np.arange(max(ranks)) < np.array(ranks)[:, None, None]
            return _eigh(matrices)[1][..., ::-1][..., : max(ranks)] * used

        def spanned_by(vectors: Array, ranks: tuple[int, ...]) -> "Compression":
            own = axes.conj().mT @ vectors
            return cls(axes / sizes @ own, axes * sizes @ own, ranks)

        distant = grams(contours.fitted, FITTED)
        near = leading(grams(contours.nearest, np.ones(1)) + distant, ranks[0])
        far = near @ leading(near.conj().mT @ distant @ near, ranks[1])
        return spanned_by(near, ranks[0]), spanned_by(far, ranks[1])

    def lifts(self, part: "Compression") -> Complex[Array, "2 kept few"]:
        """The L and the R of a `part` of these modes, in terms of these."""
        return self.matrices(True).conj().mT @ part.matrices(False)

    def labels(self) -> tuple[Int[np.ndarray, " kept"], Int[np.ndarray, " kept"]]:
        """Of each kept mode: m, and its number within that order."""
        return orders_of(self.ranks), _slots(self.ranks)[1]

    def field(self, kept: Complex[Array, "kept columns"]) -> Complex[Array, "modes columns"]:
        """L times `kept`."""
        m, number = self.labels()
        places = np.full((2 * len(self.ranks) - 1, max(self.ranks)), len(m))
        places[np.where(m < 0, len(self.ranks) - 1 - m, m), number] = np.arange(len(m))
        blocks = take(jnp.pad(kept, [(0, 1), (0, 0)]), places, 0)
        return from_blocks((jnp.concatenate([self.vectors[0], self.vectors[0, 1:]]) @ blocks)[None])

    def read(
        self, hull: UprightModes, sources: Complex[Array, "modes columns"]
    ) -> Complex[Array, "kept columns"]:
        """Rᴴ times `sources`."""
        (m, number), vectors = self.labels(), self.vectors[1].conj().mT
        blocks = jnp.concatenate([vectors, vectors[1:]]) @ by_block(hull, sources)[0]
        places = np.where(m < 0, len(self.ranks) - 1 - m, m) * max(self.ranks) + number
        return take(blocks.reshape(-1, sources.shape[-1]), places, 0)

    def matrices(self, dual: bool) -> Complex[Array, "2 modes kept"]:
        """The `vectors` or the `duals` in all modes of the hull."""
        (order, number, negative), mmax = _slots(self.ranks), len(self.ranks) - 1
        here = np.arange(2 * mmax + 1)[:, None, None] == order + negative * mmax
        columns = (self.duals if dual else self.vectors)[:, order, :, number].transpose(1, 2, 0)
        return from_blocks(here * columns[:, None]).reshape(2, -1, len(order))

    def mirror_signs(self) -> Float[Array, "2 kept"]:
        """The mirror y → −y swaps m and −m. For m = 0 it swaps two families, and so gives ±1."""
        own = self.vectors[:, 0, :, : self.ranks[0]].reshape(2, 3, -1, self.ranks[0])
        even = (own.conj() * take(own, np.array([1, 0, 2]), 1)).real.sum((1, 2)) > 0
        others = [(0, 0), (0, 2 * sum(self.ranks[1:]))]
        return jnp.pad(jnp.where(even, 1.0, -1.0), others, constant_values=1)


def over_distance(
    stack: Stack, hull: UprightModes, contour: Contour, basis: Compression, distances: np.ndarray
) -> Complex[Array, "distances kept kept"]:
    """K(ρ)."""
    fields, sources = (x.reshape(*hull.shape, -1) for x in basis.matrices(True))
    channels, m = channel_pairs(hull, hull), orders_of(basis.ranks)
    k, *spectra, kernel = _spectra(stack, hull, contour)
    size = math.ceil(len(k) / math.ceil(len(k) * len(m) ** 2 / _SPECTRUM_ENTRIES))
    chunks = math.ceil(len(distances) * size / _BESSEL_ENTRIES)
    padded = np.resize(distances, (chunks, math.ceil(len(distances) / chunks)))

    def of_nodes(kernel: Array, k: Array, receive: Array, emit: Array) -> Array:
        left = jnp.einsum("qcl,lpn->qcpn", receive[:, 0], fields.conj())
        right = _arriving(kernel, channels, jnp.einsum("qcl,lpn->qcpn", emit[:, 0], sources))
        spectrum = jnp.einsum("qcpn,qcpm->qnm", left, right)

        @checkpoint
        def chunk(some: Array) -> Array:
            bessel = distant_orders(2 * int(m.max()) + 1, some[:, None] * k)
            return hankel_transforms(spectrum, m - m[:, None], bessel)

        return map_items(chunk, padded).reshape(-1, len(m), len(m))

    zero = jnp.zeros((padded.size, len(m), len(m)), complex)
    return sum_in_chunks(of_nodes, kernel, (k, *spectra), size, zero)[: len(distances)]
