"""Equal cylinders on the sites of a rectangular grid, coupled by FFT.

Between modes of the orders m and m′, the layers carry K(ρ) exp(i(m′ − m)φ). That depends on the
offset alone, so its product is a convolution. Two mirrors give it from a quarter of its spectrum.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import equinox as eqx
import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import one_at_a_time
from jaxtreams._couplings.coupling import Coupling
from jaxtreams._couplings.distance_table import hankel_transforms
from jaxtreams._execution import checkpoint, jnp, lax, overwritten, vmap
from jaxtreams._fast_sums import Shares, shared
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Contour,
    Sites,
    Stack,
    UprightModes,
    Waves,
    apply_blocks,
    by_block,
    channel_pairs,
    distant_orders,
    from_blocks,
    pair_block,
    vertical_kernel,
)

NEIGHBOURS = np.array([1.0, 2.0, 4.0])
"""The distances at which a compression is fitted, over the nearest one."""
_ALONG_X = np.array([[[1.0, 0.0]]])
_BESSEL_ENTRIES = 2**17
_eigh = vmap(vmap(one_at_a_time(lambda matrix: tuple(jnp.linalg.eigh(matrix)))))


def _orders(ranks: tuple[int, ...]) -> Int[np.ndarray, " kept"]:
    m = np.repeat(np.arange(len(ranks)), ranks)
    return np.concatenate([m, -m[m > 0]])


def _slots(ranks: tuple[int, ...]) -> tuple[Int[np.ndarray, " kept"], ...]:
    """Of each kept mode: |m|, its number within that order, and whether m is negative."""
    m, number = _orders(ranks), np.concatenate([np.arange(x) for x in (*ranks, *ranks[1:])])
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
        contour: Contour,
        nearest: float,
        ranks: tuple[int, ...],
    ) -> "Compression":
        """From the mean TᴴT and TTᴴ. Any basis would do, so this one has no derivative."""
        stack, hull, squares = lax.stop_gradient((stack, hull, squares))
        k, receive, emit, kernel = _spectra(stack, hull, contour)
        squares, axes = _eigh(squares)
        sizes = jnp.sqrt(abs(squares) / (squares.max() + 1e-300) + 1e-8)[..., None, :]
        weights = axes * sizes @ axes.conj().mT

        def gram(block: Array, weight: Array) -> Array:
            rows = by_block(hull, apply_blocks(hull, weight[None], block).conj().T)[0, : len(ranks)]
            return rows @ rows.conj().mT

        def grams(ratio: Array) -> Array:
            # Distant neighbours are many, and may add up in phase.
            offset = ratio * np.array([nearest, 0])
            block = ratio**2 * pair_block(hull, hull, receive, emit, kernel, k, offset)
            return vmap(gram)(jnp.stack([block.conj().T, block]), weights[::-1])

        leading = _eigh(weights @ map_items(grams, NEIGHBOURS).sum(0) @ weights)[1]
        used = np.arange(max(ranks)) < np.array(ranks)[:, None, None]
        leading = axes.conj().mT @ leading[..., ::-1][..., : max(ranks)] * used
        return cls(axes / sizes @ leading, axes * sizes @ leading, ranks)

    def labels(self) -> tuple[Int[np.ndarray, " kept"], Int[np.ndarray, " kept"]]:
        """Of each kept mode: m, and its number within that order."""
        return _orders(self.ranks), _slots(self.ranks)[1]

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


class _Offsets(NamedTuple):
    """All offsets between two sites, in the order of the FFT."""

    distances: Float[np.ndarray, " distinct"]
    which: Int[np.ndarray, "x y"]
    used: Float[np.ndarray, "x y"]
    angles: Float[np.ndarray, "x y"]


def _fft_shape(sites: Sites) -> tuple[int, ...]:
    return tuple(2 * scipy.fft.next_fast_len(n, real=True) for n in sites.shape)


@lru_cache(4)
def _offsets(sites: Sites) -> _Offsets:
    i, j = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in _fft_shape(sites)), indexing="ij")
    x, y = i * sites.steps[0], j * sites.steps[1]
    lengths = np.hypot(x, y) / sites.nearest
    used = (abs(i) < sites.shape[0]) & (abs(j) < sites.shape[1]) & (lengths > 1 - 1e-6)
    distances, which = np.unique(np.where(used, lengths, 1).round(11), return_inverse=True)
    return _Offsets(distances * sites.nearest, which.reshape(x.shape), 1.0 * used, np.arctan2(y, x))


def toeplitz_bytes(sites: Sites, ranks: tuple[int, ...]) -> float:
    """The bytes of the table of a `Toeplitz`."""
    return 16.0 * np.prod([n // 2 + 1 for n in _fft_shape(sites)]) * len(_orders(ranks)) ** 2


def _over_distance(
    stack: Stack, hull: UprightModes, contour: Contour, basis: Compression, distances: np.ndarray
) -> Complex[Array, "distances kept kept"]:
    """K(ρ)."""
    k, receive, emit, kernel = _spectra(stack, hull, contour)
    fields, sources = (x.reshape(*hull.shape, -1) for x in basis.matrices(True))
    (a, b), m = channel_pairs(hull, hull), _orders(basis.ranks)
    left = jnp.einsum("qcl,lpn->qcpn", receive[:, 0], fields.conj())
    right = kernel @ take(jnp.einsum("qcl,lpn->qcpn", emit[:, 0], sources), b, 1)
    right = jnp.stack([sum(right[:, i] for i in np.flatnonzero(a == c)) for c in range(3)], 1)
    spectrum = jnp.einsum("qcpn,qcpm->qnm", left, right)

    @checkpoint
    def chunk(some: Array) -> Array:
        bessel = distant_orders(2 * int(m.max()) + 1, some[:, None] * k)
        return hankel_transforms(spectrum, m - m[:, None], bessel)

    chunks = -(-len(distances) * len(k) // _BESSEL_ENTRIES)
    padded = np.resize(distances, (chunks, -(-len(distances) // chunks)))
    return map_items(chunk, padded).reshape(-1, len(m), len(m))


class SiteKernel(Module):
    """The coupling of the kept modes from one site to another."""

    radial: Complex[Array, "distances kept kept"]
    """K(ρ) at the distances that the grid has, from the shortest."""
    orders: Int[Numeric, " kept"]
    sites: Sites = eqx.field(static=True)

    @classmethod
    def of(
        cls, stack: Stack, hull: UprightModes, contour: Contour, basis: Compression, sites: Sites
    ) -> "SiteKernel":
        radial = _over_distance(stack, hull, contour, basis, _offsets(sites).distances)
        return cls(radial, _orders(basis.ranks), sites)

    def among(self, modes: Int[Array, " some"]) -> "SiteKernel":
        orders = jnp.asarray(self.orders)[modes]
        return SiteKernel(self.radial[:, modes[:, None], modes], orders, self.sites)

    def at(self, steps: Int[np.ndarray, "n 2"]) -> Complex[Array, "n kept kept"]:
        """To the sites that are `steps` away; 0 where the grid has no such pair."""
        offsets = _offsets(self.sites)
        index = tuple((steps % offsets.which.shape).T)
        used = offsets.used[index] * (abs(steps) < self.sites.shape).all(1)
        turns = jnp.exp(1j * offsets.angles[index][:, None] * self.orders) * used[:, None]
        return take(self.radial, offsets.which[index], 0) * turns[:, None] * turns[..., None].conj()


def _products(
    transposed: bool,
    shares: Shares,
    table: Complex[Array, "x y kept kept"],
    quadrants: Complex[Array, "x y columns kept"],
) -> Complex[Array, "x y columns kept"]:
    matrices, vectors = (shares.chunks(x, len(table)) for x in (table, quadrants))
    return shares.joined(vectors @ matrices if transposed else (matrices @ vectors.mT).mT)[
        : len(table)
    ]


class Toeplitz(Coupling):
    """The coupling of the kept modes of all sites, by FFT. A site does not meet itself."""

    table: Complex[Array, "x y kept kept"]
    """The spectrum where both wave numbers are positive."""
    signs: Float[Array, "2 kept"]
    """Of the rows and of the columns under the mirror y → −y."""
    sites: Sites = eqx.field(static=True)
    orders: Labels = eqx.field(static=True)

    @classmethod
    def of(cls, kernel: SiteKernel, basis: Compression) -> "Toeplitz":
        sites, radial = kernel.sites, kernel.radial
        offsets, m = _offsets(sites), _orders(basis.ranks)
        turns = jnp.exp(1j * jnp.asarray(offsets.angles)[..., None] * m) * offsets.used[..., None]
        x, y = (n // 2 + 1 for n in offsets.which.shape)

        def row(n: Array) -> Array:
            entries = take(radial[:, n], offsets.which, 0) * turns * turns[..., n, None].conj()
            return jnp.fft.fft2(entries, axes=(0, 1))[:x, :y]

        def fill(table: Array, n: Array) -> tuple[Array, None]:
            return overwritten(table, n, checkpoint(row)(n), 2), None

        table = lax.scan(fill, jnp.zeros((x, y, len(m), len(m)), complex), jnp.arange(len(m)))[0]
        return cls(table, basis.mirror_signs(), sites, Labels(m))

    @property
    def size(self) -> int:
        return len(self.sites.places) * len(self.orders)

    def _images(self, quadrants: Array, signs: Array) -> Array:
        """For (+, +), (+, −), (−, +) and (−, −), on the axes (x, y, quadrant, column, mode)."""
        m = self.orders.array
        twins = np.concatenate([np.flatnonzero(x) for x in (m == 0, m < 0, m > 0)])
        parts = [quadrants[:, :, i] for i in range(4)]
        parts[1:3] = [take(x, twins) * signs for x in parts[1:3]]
        parts[2:] = [x * (-1.0) ** m for x in parts[2:]]
        return jnp.stack(parts, 2)

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        return self._convolved(outgoing, False)

    def apply_transposed(
        self, outgoing: Complex[Array, "modes columns"]
    ) -> Complex[Array, "modes columns"]:
        """Quicker than the transpose that JAX would make of `apply`."""
        half_turn = jnp.tile((-1.0) ** self.orders.array, len(self.sites.places))[:, None]
        return half_turn * self._convolved(half_turn * outgoing, True)

    def _convolved(self, outgoing: Array, transposed: bool) -> Array:
        signs = self.signs[::-1] if transposed else self.signs
        shape, (x, y, kept, _) = _fft_shape(self.sites), self.table.shape
        grid = self.sites.on_grid(outgoing.reshape(-1, kept, outgoing.shape[-1]).mT)
        spectrum = jnp.fft.fft(jnp.fft.fft(grid, shape[0], 0), shape[1], 1)
        i, j = np.indices((x, y))[..., None] * np.array([[[[1, 1, -1, -1]]], [[[1, -1, 1, -1]]]])
        places = i % shape[0] * shape[1] + j % shape[1]
        quadrants = take(spectrum.reshape(-1, *spectrum.shape[2:]), places, 0)
        images = self._images(quadrants, signs[1]).reshape(x, y, -1, kept)
        images = shared(partial(_products, transposed), self.table, images)
        quadrants = self._images(images.reshape(quadrants.shape), signs[0]).reshape(
            -1, *spectrum.shape[2:]
        )
        back = np.unique(places.ravel(), return_index=True)[1].reshape(shape)
        grid = jnp.fft.ifft(take(quadrants, back, 0), axis=1)[:, : self.sites.shape[1]]
        grid = jnp.fft.ifft(grid, axis=0)[: self.sites.shape[0]]
        return self.sites.off_grid(grid).mT.reshape(outgoing.shape)
