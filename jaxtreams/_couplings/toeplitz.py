"""Equal cylinders on the sites of a rectangular grid, coupled by FFT.

Their coupling depends on the offset alone, so its product is a convolution. Two mirrors give it
from a quarter of its spectrum. Neighbours are summed directly.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import equinox as eqx
import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._couplings.between_sites import BetweenSites, NearAndFar
from jaxtreams._couplings.compression import NEAR, Compression, Contours, orders_of, over_distance
from jaxtreams._execution import checkpoint, jnp, lax, overwritten
from jaxtreams._fast_sums import Shares, shared
from jaxtreams._foundation.loops import sum_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Sites, Stack, UprightModes


class _Offsets(NamedTuple):
    """All offsets between two sites, in the order of the FFT."""

    distances: Float[np.ndarray, " distinct"]
    near: int
    """The first so many of them are those of neighbours. At least one follows."""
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
    used &= (i + j).round() % (1 + sites.staggered) == 0
    which = np.where(used, lengths, 1).round(11)
    distances = np.unique(np.append(which, 2))
    near, which = int((distances < NEAR).sum()), np.searchsorted(distances, which)
    return _Offsets(distances * sites.nearest, near, which, 1.0 * used, np.arctan2(y, x))


@lru_cache(4)
def _neighbours(sites: Sites) -> tuple[Int[np.ndarray, "steps 2"], Int[np.ndarray, "bodies steps"]]:
    """The steps from a neighbour to a body, and which neighbour that is; their count if none."""
    pairs = scipy.spatial.KDTree(sites.xy).query_pairs(NEAR * sites.nearest, output_type="ndarray")
    (targets, sources), places = np.r_[pairs, pairs[:, ::-1]].T, sites.places.array
    steps, which = np.unique(places[targets] - places[sources], axis=0, return_inverse=True)
    table = np.full((len(places), len(steps)), len(places))
    table[targets, which.ravel()] = sources
    return steps, table


def toeplitz_bytes(sites: Sites, ranks: tuple[int, ...]) -> float:
    """The bytes of the table of a `Toeplitz`."""
    return 16.0 * np.prod([n // 2 + 1 for n in _fft_shape(sites)]) * len(orders_of(ranks)) ** 2


class SiteKernel(Module):
    """The coupling of the kept modes from one site to another."""

    near: Complex[Array, "near kept kept"]
    """K(ρ) at the distances of neighbours that the grid has, from the shortest."""
    far: Complex[Array, "far few few"]
    """At the others."""
    lifts: Complex[Array, "2 kept few"]
    orders: Int[Numeric, " kept"]
    sites: Sites = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        stack: Stack,
        hull: UprightModes,
        contours: Contours,
        bases: tuple[Compression, Compression],
        sites: Sites,
    ) -> "SiteKernel":
        distances = np.split(_offsets(sites).distances, [_offsets(sites).near])
        parts = zip((contours.near, contours.far), bases, distances, strict=True)
        near, far = (over_distance(stack, hull, *part) for part in parts)
        return cls(near, far, bases[0].lifts(bases[1]), orders_of(bases[0].ranks), sites)

    def among(self, modes: Int[Array, " some"]) -> "SiteKernel":
        near, orders = self.near[:, modes[:, None], modes], jnp.asarray(self.orders)[modes]
        return SiteKernel(near, self.far, self.lifts[:, modes], orders, self.sites)

    def at(self, steps: Int[np.ndarray, "n 2"]) -> Complex[Array, "n kept kept"]:
        """To the sites that are `steps` away; 0 where the grid has no such pair."""
        offsets = _offsets(self.sites)
        index = tuple((steps % offsets.which.shape).T)
        used = offsets.used[index] * (abs(steps) < self.sites.shape).all(1)
        which = offsets.which[index] * (used > 0)
        far = self.far[: max(which.max() + 1 - offsets.near, 1)]
        radial = jnp.concatenate([self.near, self.lifts[0] @ far @ self.lifts[1].conj().T])
        turns = jnp.exp(1j * offsets.angles[index][:, None] * self.orders) * used[:, None]
        return take(radial, which, 0) * turns[:, None] * turns[..., None].conj()

    def coupling(self, bases: tuple[Compression, Compression]) -> NearAndFar:
        """Of all sites."""
        count, orders = len(self.sites.places), Labels(orders_of(bases[0].ranks))
        near = Stencil(count, orders, self.at(_neighbours(self.sites)[0]), self.sites)
        return NearAndFar.of(near, Toeplitz.of(self.far, bases[1], self.sites), self.lifts)


class Stencil(BetweenSites):
    """The coupling of neighbours."""

    blocks: Complex[Array, "steps kept kept"]
    sites: Sites = eqx.field(static=True)

    def convolved(
        self, sources: Complex[Array, "sites columns kept"], transposed: bool
    ) -> Complex[Array, "sites columns kept"]:
        def work(shares: Shares, blocks: Array, sources: Array) -> Array:
            def term(step: tuple[Array, Array]) -> Array:
                return jnp.tensordot(sources[step[0]], step[1] if transposed else step[1].T, 1)

            own = shares.chunks(jnp.asarray(_neighbours(self.sites)[1]), self.count)[0].T
            zero = jnp.zeros((own.shape[1], *sources.shape[1:]), complex)
            return shares.joined(sum_items(term, (own, blocks), zero)[None])[: self.count]

        return shared(work, self.blocks, jnp.pad(sources, [(0, 1), (0, 0), (0, 0)]))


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


class Toeplitz(BetweenSites):
    """The coupling of all sites that are no neighbours, by FFT."""

    table: Complex[Array, "x y kept kept"]
    """The spectrum where both wave numbers are positive."""
    signs: Float[Array, "2 kept"]
    """Of the rows and of the columns under the mirror y → −y."""
    sites: Sites = eqx.field(static=True)

    @classmethod
    def of(
        cls, radial: Complex[Array, "far kept kept"], basis: Compression, sites: Sites
    ) -> "Toeplitz":
        offsets, m = _offsets(sites), orders_of(basis.ranks)
        used, which = offsets.which >= offsets.near, np.maximum(offsets.which - offsets.near, 0)
        turns = jnp.exp(1j * jnp.asarray(offsets.angles)[..., None] * m) * used[..., None]
        x, y = (n // 2 + 1 for n in offsets.which.shape)

        def row(n: Array) -> Array:
            entries = take(radial[:, n], which, 0) * turns * turns[..., n, None].conj()
            return jnp.fft.fft2(entries, axes=(0, 1))[:x, :y]

        def fill(table: Array, n: Array) -> tuple[Array, None]:
            return overwritten(table, n, checkpoint(row)(n), 2), None

        table = lax.scan(fill, jnp.zeros((x, y, len(m), len(m)), complex), jnp.arange(len(m)))[0]
        return cls(len(sites.places), Labels(m), table, basis.mirror_signs(), sites)

    def _images(self, quadrants: Array, signs: Array) -> Array:
        """For (+, +), (+, −), (−, +) and (−, −), on the axes (x, y, quadrant, column, mode)."""
        m = self.orders.array
        twins = np.concatenate([np.flatnonzero(x) for x in (m == 0, m < 0, m > 0)])
        parts = [quadrants[:, :, i] for i in range(4)]
        parts[1:3] = [take(x, twins) * signs for x in parts[1:3]]
        parts[2:] = [x * (-1.0) ** m for x in parts[2:]]
        return jnp.stack(parts, 2)

    def convolved(
        self, sources: Complex[Array, "sites columns kept"], transposed: bool
    ) -> Complex[Array, "sites columns kept"]:
        signs = self.signs[::-1] if transposed else self.signs
        shape, (x, y, kept, _) = _fft_shape(self.sites), self.table.shape
        grid = self.sites.on_grid(sources)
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
        return self.sites.off_grid(grid)
