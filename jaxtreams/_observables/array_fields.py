"""Near and far fields of equal bodies on a grid, without a sum over sites for each plane wave."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Degrees,
    Disk,
    FreeSites,
    Sites,
    Stack,
    UprightModes,
    Waves,
    radiated_by_channels,
    rounded_up,
)
from jaxtreams._observables.layered_fields import Points, synthesis, terms_of_spectrum

_DAMPING = 10.0
"""The most by which a wave may grow across the scene, in the exponent."""
_MIRRORS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


def _emitted(
    hull: UprightModes, waves: Waves, u: Float[Numeric, "#q a 2"], sums: Complex[Array, "q a modes"]
) -> Complex[Array, "1 q a 3 vertical 1"]:
    """As `emitted`, from the sums of the amplitudes with the phases of their sites."""
    sums = sums.reshape(*sums.shape[:2], *hull.shape)
    return (hull.spectra(waves, u, 0)[1][0] @ sums)[None, ..., None]


class Raster(NamedTuple):
    """The wave vectors (1 − i·`tilt`)(±i, ±j)·`step`, with i and j from ½ to `size` − ½.

    The tilt leads past branch points and guided modes. By Poisson's formula, the sum over them is
    the field of the scene plus that of copies 2π/`step` apart, which the tilt damps. Being a
    product, the raster lets the sums over the sites be taken along x and y in turn.
    """

    step: float
    tilt: float
    size: int

    @classmethod
    def planned(
        cls, slowest: float, fastest: float, extent: float, distance: float, decay: float
    ) -> "Raster":
        """For points within `extent` of each body, and at least `distance` above or below them.
        Light travels with wave numbers from `slowest`, and up to `fastest` on its way there."""
        tilt = min(_DAMPING / (fastest * extent), 0.4 * distance / extent, 0.3)
        step = 2 * np.pi / (extent + (1 + tilt * tilt) * decay / (tilt * slowest))
        k = fastest * np.geomspace(1, 4 + 4 * decay / (fastest * distance), 400)
        rate = np.real(np.sqrt((k * (1 - 1j * tilt)) ** 2 - fastest**2))
        end = k[np.flatnonzero(rate * distance - tilt * k * extent < decay).max(initial=0)]
        return cls(step, tilt, rounded_up(float(end) / step, 8))


class Sight(NamedTuple):
    """How points see a hull: from `distance` above or below, by waves that travel up to `fastest`.
    Fine polynomials radiate only waves that die on the way."""

    radius: float
    half_height: float
    host_k: float
    fastest: float
    distance: float
    decay: float

    def modes(self, degrees: Degrees) -> Int[np.ndarray, " seen"]:
        """Those whose transform may exceed exp(−`decay`) when it arrives."""
        k = self.fastest * np.geomspace(1, 4 + 4 * self.decay / (self.fastest * self.distance), 60)
        gammaln = scipy.special.gammaln
        order, radial = Disk.labels(degrees).reshape(-1, 2, 1).swapaxes(0, 1)
        n, p = abs(order) + 2 * radial, np.arange(degrees.vertical)[:, None]
        # The logarithms of the first terms of their Bessel series, which bound them.
        across = n * np.log(k * self.radius / 2) - gammaln(n + 2) + np.log(n + 1) / 2
        along = p * np.log(np.maximum(k, self.host_k) * self.half_height / 2)
        along = along - gammaln(p + 1.5) + gammaln(1.5) + np.log(2 * p + 1) / 2
        fading = np.sqrt(np.maximum(k * k - self.fastest**2, 0)) * self.distance
        sizes = np.minimum(across, 0)[:, None] + np.minimum(along, 0) - fading
        return np.flatnonzero(sizes.max(-1) > -self.decay)


def raster_field(
    stack: Stack,
    hull: UprightModes,
    sites: Sites | FreeSites,
    moments: tuple[Complex[Array, "sites seen"], Int[np.ndarray, " seen"]],
    raster: Raster,
    points: Points,
    layers: tuple[int, ...],
    magnetic: bool,
) -> Complex[Array, "points 3"]:
    """E or Z₀H of copies of `hull` on the sites, at points above or below them all. The `moments`
    are those of some of its modes, with their numbers."""
    (own, seen), scale = moments, 1 - 1j * raster.tilt
    places = np.full(hull.size, len(seen))
    places[seen] = np.arange(len(seen))
    is_grid = isinstance(sites, Sites)
    own, axes = (
        (sites.on_grid(own), sites.axes()) if is_grid else (own, (sites.xy - sites.centre).T)
    )
    points = points._replace(x=points.x - sites.centre[0], y=points.y - sites.centre[1])
    line = (np.arange(raster.size) + 0.5) * raster.step
    phases = (jnp.outer(jnp.asarray(line), jnp.asarray(x))[:, None] for x in axes)
    along_x, along_y = (jnp.exp(-1j * scale * x * np.array([[1], [-1]])) for x in phases)
    weights = jnp.full(raster.size, (scale * raster.step / (2 * np.pi)) ** 2)

    def row(kx: Array, phases: Array) -> Array:
        lines = jnp.tensordot(phases, own, 1) if is_grid else phases[..., None] * own
        sums = jnp.einsum("qty,syn->qstn", along_y, lines)
        length = jnp.hypot(kx, line)
        u = jnp.stack([kx / length, line / length], -1)[:, None] * _MIRRORS
        waves = Waves.of(stack, scale * length)
        sums = jnp.pad(sums.reshape(raster.size, 4, -1), [(0, 0), (0, 0), (0, 1)])
        spectrum = _emitted(hull, waves, u, take(sums, places))
        terms = terms_of_spectrum(hull, waves, spectrum, points.z, layers, magnetic)
        return synthesis(waves.k, u, weights, terms, points)

    size = len(points.x) if points.places is None else math.prod(map(len, points[:3]))
    start = jnp.zeros((size, 3), complex)
    total = sum_items(checkpoint(lambda nodes: row(*nodes)), (line, along_x), start)
    return total if points.places is None else total[points.places]


def _bell(t: Float[Numeric, "*shape"], taps: int) -> Float[Array, "*shape"]:
    """The kernel of the interpolation, for |t| ≤ `taps`/2 on a grid of twice the least density."""
    beta, square = 2.3 * taps, jnp.maximum(1 - (2 * t / taps) ** 2, 1e-12)
    return jnp.cosh(beta * jnp.sqrt(square)) / np.cosh(beta)


def site_transform(
    sites: Sites, moments: Complex[Array, "modes 1"], taps: int
) -> Complex[Array, "x y size"]:
    """The first half of a non-uniform FFT, good to about 10^(1 − `taps`)."""
    grid, (t, weights) = sites.on_grid(moments.reshape(len(sites.places), -1)), unit_rule(4 * taps)
    for axis, count in enumerate(sites.shape):
        frequencies = (np.arange(count) - (count - 1) / 2) / (2 * count)
        bell = np.cos(np.pi * taps * frequencies[:, None] * t) @ (
            _bell(t * taps / 2, taps) * weights
        )
        grid = jnp.fft.fft(grid / (taps * bell).reshape(-1, *[1] * (2 - axis)), 2 * count, axis)
    return grid


def _over_sites(
    sites: Sites, transform: Complex[Array, "x y size"], taps: int, vectors: Float[Array, "*q 2"]
) -> Complex[Array, "*q size"]:
    """The sum over the sites with exp(−ik·ρ), by interpolation in the `site_transform`."""
    counts = np.array(sites.shape)
    t = (vectors * (counts * np.array(sites.steps) / np.pi))[..., None]
    nodes = jnp.ceil(t - taps / 2) + np.arange(taps)
    phases = np.pi * nodes * ((counts - 1) / (2 * counts))[:, None]
    weights = _bell(t - nodes, taps) * jnp.exp(1j * phases)
    index = nodes.astype(int) % (2 * counts[:, None])

    def add(total: Array, i: Array) -> tuple[Array, None]:
        for j in range(taps):
            weight = weights[..., 0, i] * weights[..., 1, j]
            total += weight[..., None] * transform[index[..., 0, i], index[..., 1, j]]
        return total, None

    start = jnp.zeros((*vectors.shape[:-1], transform.shape[-1]), complex)
    sums = lax.scan(add, start, jnp.arange(taps))[0]
    return sums * jnp.exp(-1j * vectors @ sites.centre)[..., None]


def emitted_by_sites(
    hull: UprightModes,
    sites: Sites,
    transform: Complex[Array, "x y size"],
    taps: int,
    waves: Waves,
    u: Float[Numeric, "#q a 2"],
) -> Complex[Array, "1 q a 3 vertical 1"]:
    """As `emitted`, for real wave vectors, from the `site_transform`."""
    vectors = waves.k.real[:, None, None] * u
    return _emitted(hull, waves, u, _over_sites(sites, transform, taps, vectors))


def radiated_on_rings(
    hull: UprightModes,
    sites: Sites,
    moments: Complex[Array, "modes 1"],
    taps: int,
    waves: Waves,
    u: Float[np.ndarray, "1 a 2"],
) -> Complex[Array, "q a 2 2 1"]:
    """As `radiated`, for many directions with each real k. What depends on k alone is summed
    first, which leaves a few numbers for each azimuthal order of a site to be transformed."""
    m = Disk.block_orders(hull.degrees)
    turns = (u[0, :, :1] + 1j * u[0, :, 1:]) ** m
    emit = hull.spectra(waves, np.array([[[1.0, 0.0]]]), 0)[1][0, :, 0]
    own = moments.reshape(len(sites.places), 3, len(m), -1, hull.shape[1])

    def ring(item: tuple[Array, Array, Array]) -> Array:
        k, lateral, vertical = item
        sent = jnp.einsum(
            "bfmlw,cfml->bmwc",
            jnp.tensordot(own, vertical, (4, 1)),
            lateral.reshape(3, *own.shape[1:4]),
        )
        sums = _over_sites(sites, site_transform(sites, sent.reshape(-1, 1), taps), taps, k * u[0])
        return (sums.reshape(*turns.shape, 2, 3) * turns[..., None, None]).sum(1)

    profiles = hull.profile(waves, hull.heights[0])[:, ::-1]
    channels = map_items(checkpoint(ring), (waves.k.real, emit, profiles))
    return radiated_by_channels(hull, waves, channels[..., None])
