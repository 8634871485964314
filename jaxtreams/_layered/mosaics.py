"""The cross section of a polygon, as a mosaic of convex pieces.

Polynomials resolve finest at the rim of their domain. So those of a whole cross converge only like
1/degree at its inner corners, whereas those of pieces meet the singular field at their own corners.
"""

import math
from typing import cast

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, lax, vmap
from jaxtreams._foundation.arithmetic import cross, inverse, norm
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import i_power, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._layered.bessel import bessel_over_power
from jaxtreams._layered.outlines import Unmirrored, orthonormalising, sampled_spectra
from jaxtreams._layered.polynomials import legendre
from jaxtreams._layered.sections import Degrees, Pieces

Piece = Float[Array, "4 2"]
"""Its corners, anticlockwise. A triangle repeats its last one."""

_TERMS = np.array([[1, 1, 1, 1], [-1, 1, 1, -1], [-1, -1, 1, 1], [1, -1, 1, -1]]) / 4
"""From the corners to the factors of 1, s, t and st in the map from the square |s|, |t| ≤ 1."""


def _cubature(piece: Piece, count: int) -> tuple[Float[Array, "p 2"], Float[Array, " p"]]:
    nodes, steps = unit_rule(count)
    s, t = (x.reshape(-1, 1) for x in np.meshgrid(2 * nodes - 1, 2 * nodes - 1))
    centre, first, second, twist = _TERMS @ piece
    areas = cross(first + t * twist, second + s * twist) * (4 * np.outer(steps, steps).ravel())
    return centre + s * first + t * second + s * t * twist, jnp.asarray(areas)


def _members(degrees: Degrees) -> Int[np.ndarray, "members 2"]:
    """The degrees along the two axes of a piece. Those of a smaller basis come first."""
    pairs = np.indices(degrees.lateral[:1] * 2).reshape(2, -1).T
    ranks = pairs.max(1) if cast(Pieces, degrees.pieces).has_all_products else pairs.sum(1)
    return pairs[np.argsort(ranks, kind="stable")][: (ranks < degrees.lateral[0]).sum()]


def _polynomials(piece: Piece, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p n"]:
    """Orthonormal on the piece."""
    (i, j), (centre, first, second, _) = _members(degrees).T, _TERMS @ piece
    points, areas = _cubature(piece, int((i + j).max()) + 1)
    offsets = jnp.concatenate([points, xy]) - centre
    places = jnp.stack([cross(offsets, second), cross(first, offsets)]) / cross(first, second)
    table = legendre(degrees.lateral[0], places)
    products = take(table[0], i) * take(table[1], j)
    mixing = orthonormalising(products[: len(points)] * jnp.sqrt(areas)[:, None])
    return products[len(points) :] @ mixing


def _by_lines(
    piece: Piece, degrees: Degrees, vectors: Complex[Array, "q 2"], count: int
) -> Complex[Array, "q 2 n"]:
    """∫ f exp(±ik·ρ), over `count` straight lines across the piece. Along each, f times the area is
    a short Legendre series, whose transform is one of spherical Bessel functions."""
    terms, (centre, first, second, twist) = int(_members(degrees).sum(1).max()) + 2, _TERMS @ piece
    (s, across), (t, along) = ((2 * x - 1, 2 * w) for x, w in map(unit_rule, (terms, count)))
    middles, halves = centre + t[:, None] * second, first + t[:, None] * twist
    points = middles[:, None] + s[:, None] * halves[:, None]
    areas = cross(halves[:, None], second + s[:, None] * twist) * np.outer(along, across)
    values = _polynomials(piece, degrees, points.reshape(-1, 2)).reshape(count, terms, -1)
    n = np.arange(terms)
    analysis = legendre(terms, s).T * np.sqrt(np.pi * (2 * n + 1))[:, None] / 2
    series = (analysis @ (values * areas[..., None])).reshape(count * terms, -1)

    def transforms(some: Complex[Array, "some 2"]) -> Complex[Array, "some 2 n"]:
        table, wave = bessel_over_power(terms, 0.5, some @ halves.T), jnp.exp(1j * some @ middles.T)
        waves = jnp.stack([wave[..., None] * i_power(n), inverse(wave)[..., None] * i_power(-n)], 1)
        waves = (waves * table[:, None]).reshape(-1, len(series))
        return lax.complex(waves.real @ series, waves.imag @ series).reshape(len(some), 2, -1)

    return in_chunks(transforms, vectors, len(series) // 2)


class Mosaic(Unmirrored):
    """Each piece has polynomials of its own."""

    edges: Float[Numeric, "... edges 2 2"]
    """The start and the end of each side, in the turned frame, with the material on its left."""
    angle: Float[Numeric, "..."]
    cuts: Int[Numeric, "... pieces 4"]
    """For each piece, the edges that start at its corners."""

    @staticmethod
    def lateral_degrees(x: float, y: float, mmax: int) -> tuple[int, int]:
        return math.ceil(max(x, y)), 0

    @staticmethod
    def labels(degrees: Degrees) -> Int[np.ndarray, "3 blocks members 2"]:
        return np.tile(_members(degrees), (3, 1, cast(Pieces, degrees.pieces).number, 1))

    def pieces(self) -> Float[Numeric, "... pieces 4 2"]:
        """Their corners, in the turned frame."""
        chosen = self.cuts[..., None] == np.arange(self.edges.shape[-3])
        return (1.0 * chosen) @ self.edges[..., None, :, 0, :]

    @property
    def reach(self) -> Float[Array, "..."]:
        # Results do not depend on it, and it has a kink wherever two corners are equally far.
        return norm(lax.stop_gradient(jnp.asarray(self.polygon()))).max(-1)

    def polygon(self) -> Float[Numeric, "... corners 2"]:
        return self.edges[..., 0, :]

    def footprint(self) -> tuple[Float[Numeric, "... edges 2 2"], Float[Numeric, "..."]]:
        ends = self.in_scene(self.edges.reshape(len(self.edges), -1, 2))
        return ends.reshape(len(ends), -1, 2, 2), np.zeros(1)

    def half_widths(self) -> Float[Numeric, "... 2"]:
        """Of the longest piece, and of the narrowest."""
        xp, pieces = namespace(self), self.pieces()
        sides, terms = xp.roll(pieces, -1, -2) - pieces, _TERMS @ pieces
        lengths = (sides * sides).sum(-1).max(-1) ** 0.5 / 2
        widths = cross(terms[..., 1, :], terms[..., 2, :]) / lengths
        return xp.stack([lengths.max(-1), widths.min(-1)], -1)

    def radiating_reach(self) -> Float[Numeric, ""]:
        return (self.polygon() ** 2).sum(-1).max() ** 0.5

    def piece_count(self) -> int:
        return self.cuts.shape[-2]

    def cubature(self, count: int) -> tuple[Float[Array, "points 2"], Float[Array, " points"]]:
        points, areas = vmap(lambda piece: _cubature(piece, count + 1))(self.pieces())
        return points.reshape(-1, 2) @ self.rotation().T, areas.ravel()

    def _depths(self, xy: Float[Array, "... 2"]) -> Float[Array, "... pieces"]:
        """How far a point of the turned frame lies within each piece; negative outside it."""
        pieces = lax.stop_gradient(jnp.asarray(self.pieces()))
        sides = jnp.roll(pieces, -1, 1) - pieces
        lengths = norm(sides)
        inwards = cross(sides, xy[..., None, None, :] - pieces)
        return jnp.where(lengths > 0, inwards / jnp.where(lengths > 0, lengths, 1), np.inf).min(-1)

    def scalar_values(self, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p n"]:
        is_own = jnp.argmax(self._depths(xy), 1) == np.arange(self.piece_count())[:, None]
        values = vmap(lambda piece: _polynomials(piece, degrees, xy))(self.pieces())
        return jnp.tile((values * is_own[..., None]).swapaxes(0, 1).reshape(len(xy), -1), 3)

    def scalar_spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Array, "#q a 2"], band: float
    ) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
        phase = band * cast(Pieces, degrees.pieces).size
        count = math.ceil(0.55 * phase + _members(degrees).sum(1).max() / 2) + 3

        def of_piece(piece: Piece) -> tuple[Array, Array]:
            if len(u) > 1:
                both = _by_lines(piece, degrees, (k[:, None, None] * u).reshape(-1, 2) + 0j, count)
                return both[:, 0].reshape(*u.shape[:2], -1), both[:, 1].reshape(*u.shape[:2], -1)
            (points, areas), centre = _cubature(piece, count), piece.mean(0)
            functions = _polynomials(piece, degrees, points) * areas[:, None]
            receive, emit = sampled_spectra(functions, points - centre, k, u, 1.4 * phase)
            shift = jnp.exp(1j * k[:, None] * (u @ centre))[..., None]
            return receive * shift, emit / shift

        both = vmap(of_piece, out_axes=2)(jnp.asarray(self.pieces()))
        receive, emit = (jnp.tile(x.reshape(*x.shape[:2], -1), 3) for x in both)
        return receive, emit

    def _beyond(self, xy: Float[Array, "... 2"]) -> Float[Array, "... 2"]:
        """The shortest way from the polygon to each point, in the frame of the scene."""
        local, start = xy @ self.rotation(), self.edges[:, 0]
        rays, sides = local[..., None, :] - start, self.edges[:, 1] - start
        squares = (sides * sides).sum(-1)
        shares = jnp.clip((rays * sides).sum(-1) / jnp.where(squares > 0, squares, 1), 0, 1)
        ways = rays - shares[..., None] * sides
        nearest = jnp.argmin((ways * ways).sum(-1), -1)[..., None] == np.arange(len(start))
        # Rounding must not open a cleft between two pieces.
        is_outside = self._depths(local).max(-1) < -1e-12 * self.reach
        return (ways * (nearest & is_outside[..., None])[..., None]).sum(-2) @ self.rotation().T

    def gauge(self, xy: Float[Array, "... 2"]) -> Float[Array, "..."]:
        return 1 + norm(self._beyond(xy)) / self.reach

    def wall(self, xy: Float[Array, "p 2"]) -> tuple[Float[Array, "p 2"], Float[Array, "p 2"]]:
        ways = self._beyond(xy)
        outwards = jnp.where(ways.any(1, keepdims=True), ways, 1)
        return xy - ways, outwards / (norm(outwards)[:, None] * self.reach)
