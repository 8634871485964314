"""Cross sections of upright bodies, with vector polynomials on them and their Fourier transforms.

The functions are orthonormal, and ordered by (family, block, member). Two families lie in the
plane and the third points along z. By symmetry, a body alone does not mix the blocks.
"""

import abc
import math
from functools import cache
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, through_jax, vmap
from jaxtreams._foundation.arithmetic import norm, once
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import i_power, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._layered.bessel import bessel_over_power
from jaxtreams._layered.polynomials import legendre, zernike
from jaxtreams.special._inner import circular_harmonics

Spectra = tuple[Complex[Array, "*bodies q a channels n"], Complex[Array, "*bodies q a channels n"]]
"""What each function receives from exp(i k u·ρ), and its Fourier transform, which it emits."""


class Pieces(NamedTuple):
    """The static sizes of the parts of a section that each have polynomials of their own."""

    number: int
    size: float
    """Half the length of the longest, over the reach of the section."""
    has_all_products: bool
    """Whether the degree is bounded along each axis of a piece, and not in total. For as many
    functions, that leaves a third of the error in a gold cross, and more in one of TiO2."""


class Degrees(NamedTuple):
    """The static size of a basis. Each section says what its two lateral numbers count."""

    lateral: tuple[int, int]
    vertical: int
    odd: bool = False
    """Only the functions that half a turn about z reverses, as it does a wave along z."""
    pieces: Pieces | None = None


def directions(count: int, share: float = 1) -> Float[np.ndarray, "1 a 2"]:
    """Unit vectors at the midpoints of a `share` of the circle."""
    angles = 2 * np.pi * share * (np.arange(count) + 0.5) / count
    return np.stack([np.cos(angles), np.sin(angles)], -1)[None]


CIRCLE = np.exp(2j * np.pi * np.arange(64) / 64).view(float).reshape(-1, 2)
"""The corners of a regular polygon, which stand for the boundary in distances."""


def star_cubature(
    rings: int, u: Float[np.ndarray, "rays 2"], radius: Float[Array, " rays"]
) -> tuple[Float[Array, "points 2"], Float[Array, " points"]]:
    """Points and areas within a boundary that lies at `radius` along the evenly spaced `u`."""
    s, steps = unit_rule(rings)
    points = jnp.asarray(s[:, None, None] * (radius[:, None] * u))
    return points.reshape(-1, 2), jnp.ravel(2 * np.pi / len(u) * (s * steps)[:, None] * radius**2)


def _disk_transforms(degree: np.ndarray, x: Complex[Array, "*shape"]) -> Complex[Array, "*shape n"]:
    """2 √(π(d + 1)) J_{d+1}(x)/x: the size of the transform of a Zernike polynomial."""
    table = bessel_over_power(int(degree.max()) + 1, 1, x)
    return take(table, degree) * np.sqrt(np.pi * (degree + 1))


class Section(Module):
    """The cross section of one body about its axis; a batch of them is mapped over."""

    axial: ClassVar[bool] = False
    """Whether each function has one azimuthal order."""
    is_mirrored: ClassVar[bool] = False
    """Whether it has two mirror planes, so that each block holds every other degree."""
    is_radial: ClassVar[bool] = False
    """Whether the second of the `labels` is a radial index, each step of which is two degrees."""
    inner_surplus: ClassVar[int] = 0
    """What the inner basis adds to the first of `lateral_degrees`, for the field around a hole."""

    @staticmethod
    @abc.abstractmethod
    def lateral_degrees(x: float, y: float, mmax: int) -> tuple[int, int]:
        """`Degrees.lateral` for polynomials of these degrees, up to the azimuthal order `mmax`."""

    @staticmethod
    @abc.abstractmethod
    def labels(degrees: Degrees) -> Int[np.ndarray, "3 blocks members 2"]:
        """Two numbers that name each function within its family and block."""

    @classmethod
    @cache
    def twins(cls, degrees: Degrees) -> Int[np.ndarray, " blocks"]:
        """For each block, the first with the same matrix. Those come first."""
        return np.arange(cls.labels(degrees).shape[1])

    @classmethod
    def total_degree(cls, degrees: Degrees) -> int:
        """A bound on the degree in x and y together: of Zernike's labels, and of Legendre's."""
        return int((abs(cls.labels(degrees)) @ np.array([1, 2])).max())

    @property
    @abc.abstractmethod
    def reach(self) -> Float[Array, "..."]:
        """The circumscribing radius, or a smooth function that is little more."""

    @abc.abstractmethod
    def footprint(self) -> tuple[Float[Numeric, "... corners 2"], Float[Numeric, "..."]]:
        """Points of the boundary, or the axis and a radius. Concrete sizes stay concrete."""

    @property
    def is_one_shape(self) -> bool:
        """Whether the sections of a batch are known to differ at most in their angles."""
        return all(len(x) == 1 for name, x in vars(self).items() if name != "angle")

    def ripple(self) -> int:
        """The azimuthal order of the finest feature of concrete outlines; 0 for a plain one."""
        return 0

    @abc.abstractmethod
    def half_widths(self) -> Float[Numeric, "... 2"]:
        """The lengths that the polynomials must resolve, along the axes of the own frame."""

    def radiating_reach(self) -> Float[Numeric, ""]:
        """About the largest `reach` of a batch. Concrete sizes give a concrete one."""
        return self.half_widths().max()

    def piece_count(self) -> int:
        """The number of `Pieces`; 0 if one set of polynomials covers the section."""
        return 0

    def cubature(self, count: int) -> tuple[Float[Array, "points 2"], Float[Array, " points"]]:
        """Points and areas that integrate polynomials of a degree below 2·`count`, or nearly so."""
        u = directions(4 * count + 32)[0]
        return star_cubature(count, u, 1 / self.gauge(jnp.asarray(u)))

    @abc.abstractmethod
    def self_directions(self, band: float) -> Float[Numeric, "1 a 2"]:
        """The directions that average a block over the circle, up to k·reach = `band`."""

    @abc.abstractmethod
    def spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Numeric, "#q a 2"], band: float
    ) -> Spectra:
        """The channels are the components along (u, z × u, z)."""

    @abc.abstractmethod
    def values(
        self, degrees: Degrees, xy: Float[Array, "points 2"]
    ) -> Complex[Array, "points 3 n"]:
        """The Cartesian components of the functions."""

    @abc.abstractmethod
    def gauge(self, xy: Float[Array, "... 2"]) -> Float[Array, "..."]:
        """At most 1 within the section, and more outside. For a star-shaped one, it is the distance
        from the axis over that of the boundary in the same direction."""

    def wall(self, xy: Float[Array, "p 2"]) -> tuple[Float[Array, "p 2"], Float[Array, "p 2"]]:
        """For points outside, a point of the boundary nearby and the gradient of `gauge` there.
        Points within stay where they are."""
        gauge = self.gauge(xy)[:, None]
        anchors = xy / jnp.where(gauge > 1, gauge, 1)
        rise = through_jax(vmap(jax.grad(self.gauge)))
        return anchors, rise(jnp.where(gauge > 1, anchors, self.reach))


class Disk(Section):
    """Zernike polynomials of the orders m ∓ 1 times (x ± iy)/√2, and of the order m times z. The
    block −m is the mirror image of m. The degrees are the largest m, and the members."""

    radius: Float[Numeric, "..."]
    axial: ClassVar[bool] = True
    is_mirrored: ClassVar[bool] = True
    is_radial: ClassVar[bool] = True

    @staticmethod
    def lateral_degrees(x: float, y: float, mmax: int) -> tuple[int, int]:
        return mmax, math.ceil(max(x, y) / 2)

    @staticmethod
    def block_orders(degrees: Degrees) -> Int[np.ndarray, " blocks"]:
        m = np.arange(degrees.odd, degrees.lateral[0] + 1, 1 + degrees.odd)
        return np.concatenate([m, -m[m > 0]])

    @staticmethod
    def labels(degrees: Degrees) -> Int[np.ndarray, "3 blocks members 2"]:
        order = np.abs(Disk.block_orders(degrees))[:, None] + np.array([-1, 1, 0])[:, None, None]
        return np.stack(np.broadcast_arrays(order, np.arange(degrees.lateral[1])), -1)

    @classmethod
    @cache
    def twins(cls, degrees: Degrees) -> Int[np.ndarray, " blocks"]:
        return np.abs(cls.block_orders(degrees)) // (1 + degrees.odd)

    @classmethod
    @cache
    def orders(cls, degrees: Degrees) -> Int[np.ndarray, " n"]:
        """m of each function."""
        return np.tile(np.repeat(cls.block_orders(degrees), degrees.lateral[1]), 3)

    @classmethod
    @cache
    def _vectors(cls, degrees: Degrees) -> Complex[np.ndarray, "3 n"]:
        m = cls.orders(degrees)
        spin = np.repeat([1, -1, 0], len(m) // 3) * np.where(m < 0, -1, 1)
        return np.stack([abs(spin) / np.sqrt(2), 1j * spin / np.sqrt(2), 1 - abs(spin)])

    @property
    def reach(self) -> Float[Array, "..."]:
        return jnp.asarray(self.radius)

    def footprint(self) -> tuple[Float[Numeric, "... corners 2"], Float[Numeric, "..."]]:
        return np.zeros((1, 1, 2)), self.radius

    def half_widths(self) -> Float[Numeric, "... 2"]:
        return self.radius[..., None] * np.ones(2)

    def self_directions(self, band: float) -> Float[Numeric, "1 a 2"]:
        return np.array([[[1.0, 0.0]]])

    def spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Numeric, "#q a 2"], band: float
    ) -> Spectra:
        (order, radial), m = self.labels(degrees).reshape(-1, 2).T, self.orders(degrees)
        degree, mmax = np.abs(order) + 2 * radial, int(m.max())
        size = jnp.asarray(self.radius * _disk_transforms(degree, k * self.radius))
        size = once(size)[:, None, None]
        turns = circular_harmonics(mmax, jnp.asarray(u[..., 0]), jnp.asarray(u[..., 1]))
        turns = take(turns, m + mmax)[:, :, None] * np.where((m < 0) & (m % 2 == 1), -1, 1)
        pattern = turns * (self._vectors(degrees) * i_power(-degree))
        return size * pattern.conj(), size * pattern

    def values(
        self, degrees: Degrees, xy: Float[Array, "points 2"]
    ) -> Complex[Array, "points 3 n"]:
        order, radial = self.labels(degrees).reshape(-1, 2).T
        order = order * np.where(self.orders(degrees) < 0, -1, 1)
        scalars = zernike(order, radial, xy / self.radius) / self.radius
        return scalars[:, None] * self._vectors(degrees)

    def gauge(self, xy: Float[Array, "... 2"]) -> Float[Array, "..."]:
        return norm(xy) / self.radius


class Turned(Section):
    """Real scalar polynomials times the unit vectors of a frame that is turned by `angle`."""

    angle: eqx.AbstractVar[Float[Numeric, "..."]]

    @abc.abstractmethod
    def scalar_spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Array, "#q a 2"], band: float
    ) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
        """∫ f exp(±i k u·ρ), in the turned frame."""

    @abc.abstractmethod
    def scalar_values(self, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p n"]:
        """In the turned frame."""

    @abc.abstractmethod
    def polygon(self) -> Float[Numeric, "... corners 2"]:
        """The boundary in the turned frame, anticlockwise."""

    def footprint(self) -> tuple[Float[Numeric, "... corners 2"], Float[Numeric, "..."]]:
        return self.in_scene(self.polygon()), np.zeros(1)

    def in_scene(self, points: Float[Numeric, "... n 2"]) -> Float[Numeric, "... n 2"]:
        """From the turned frame. Concrete points stay concrete."""
        xp = namespace(self)
        cos, sin = xp.cos(self.angle)[..., None, None], xp.sin(self.angle)[..., None, None]
        return cos * points + sin * points[..., ::-1] * np.array([-1, 1])

    def half_widths(self) -> Float[Numeric, "... 2"]:
        return abs(self.polygon()).max(-2)

    def rotation(self) -> Float[Array, "2 2"]:
        """Its columns are the axes of the frame."""
        cos, sin = jnp.cos(self.angle), jnp.sin(self.angle)
        return jnp.array([[cos, -sin], [sin, cos]])

    def spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Numeric, "#q a 2"], band: float
    ) -> Spectra:
        local = jnp.asarray(u @ self.rotation())
        receive, emit = self.scalar_spectra(degrees, k, local, band)
        x, y = local[..., 0, None, None], local[..., 1, None, None]
        turn = x * np.diag([1, 1, 0]) + y * np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])
        frame = jnp.repeat(turn + np.diag([0, 0, 1]), emit.shape[-1] // 3, -1)
        return receive[:, :, None] * frame, emit[:, :, None] * frame

    def values(
        self, degrees: Degrees, xy: Float[Array, "points 2"]
    ) -> Complex[Array, "points 3 n"]:
        scalars = self.scalar_values(degrees, xy @ self.rotation())
        frame = jnp.pad(self.rotation(), (0, 1)) + np.diag([0, 0, 1])
        return scalars[:, None] * jnp.repeat(frame, scalars.shape[-1] // 3, -1) + 0j


class Mirrored(Turned):
    """A section with two mirror planes. The blocks are the parities in x and y of the z family."""

    semiaxes: Float[Numeric, "... 2"]
    angle: Float[Numeric, "..."]
    is_mirrored: ClassVar[bool] = True

    @staticmethod
    def parities(degrees: Degrees) -> Int[np.ndarray, "3 blocks 1 2"]:
        blocks = np.array([(1, 0), (0, 1), (0, 0), (1, 1)])[: 2 if degrees.odd else 4]
        return ((blocks + np.array([(1, 0), (0, 1), (0, 0)])[:, None]) % 2)[:, :, None]

    def self_directions(self, band: float) -> Float[Numeric, "1 a 2"]:
        return directions(math.ceil(band / 2) + 4, 1 / 4) @ self.rotation().T


class Rectangle(Mirrored):
    """Products of Legendre polynomials. The degrees count those of one parity in x, and in y."""

    @staticmethod
    def lateral_degrees(x: float, y: float, mmax: int) -> tuple[int, int]:
        return math.ceil(x / 2), math.ceil(y / 2)

    @staticmethod
    def labels(degrees: Degrees) -> Int[np.ndarray, "3 blocks members 2"]:
        return Mirrored.parities(degrees) + 2 * np.indices(degrees.lateral).reshape(2, -1).T

    @property
    def reach(self) -> Float[Array, "..."]:
        return norm(jnp.asarray(self.semiaxes))

    def polygon(self) -> Float[Numeric, "... corners 2"]:
        return self.semiaxes[..., None, :] * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])

    def scalar_spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Array, "#q a 2"], band: float
    ) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
        i, j = self.labels(degrees).reshape(-1, 2).T
        table = bessel_over_power(
            2 * max(degrees.lateral), 0.5, k[:, None, None] * u * self.semiaxes
        )
        table = table * jnp.sqrt(np.pi / 2 * self.semiaxes)[:, None]
        size = take(table[:, :, 0], i) * take(table[:, :, 1], j)
        size = size * np.sqrt((2 * i + 1) * (2 * j + 1))
        return size * i_power(i + j), size * i_power(-i - j)

    def cubature(self, count: int) -> tuple[Float[Array, "points 2"], Float[Array, " points"]]:
        s, steps = unit_rule(count)
        points = (2 * np.stack(np.meshgrid(s, s), -1).reshape(-1, 2) - 1) * self.semiaxes
        points = jnp.asarray(points @ self.rotation().T)
        return points, 4 * jnp.prod(self.semiaxes) * np.outer(steps, steps).ravel()

    def scalar_values(self, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p n"]:
        i, j = self.labels(degrees).reshape(-1, 2).T
        table = legendre(2 * max(degrees.lateral), xy / self.semiaxes)
        return take(table[:, 0], i) * take(table[:, 1], j) / jnp.sqrt(4 * self.semiaxes.prod())

    def gauge(self, xy: Float[Array, "... 2"]) -> Float[Array, "..."]:
        return (abs(xy @ self.rotation()) / self.semiaxes).max(-1)


class Ellipse(Mirrored):
    """Real Zernike polynomials, stretched. The first of the degrees counts the total degrees of
    one parity. A label is the order, negative for a sine, and the radial index."""

    is_radial: ClassVar[bool] = True

    @staticmethod
    def lateral_degrees(x: float, y: float, mmax: int) -> tuple[int, int]:
        return math.ceil(max(x, y) / 2), 0

    @staticmethod
    def labels(degrees: Degrees) -> Int[np.ndarray, "3 blocks members 2"]:
        level, step = np.tril_indices(degrees.lateral[0])
        x, y = np.moveaxis(Mirrored.parities(degrees), -1, 0)
        return np.stack(np.broadcast_arrays((x + y + 2 * step) * (1 - 2 * y), level - step), -1)

    @property
    def reach(self) -> Float[Array, "..."]:
        return (jnp.asarray(self.semiaxes) ** 8).sum(-1) ** (1 / 8)

    def polygon(self) -> Float[Numeric, "... corners 2"]:
        return self.semiaxes[..., None, :] * CIRCLE

    def cubature(self, count: int) -> tuple[Float[Array, "points 2"], Float[Array, " points"]]:
        points, areas = Disk(np.ones(())).cubature(count)
        return points * self.semiaxes @ self.rotation().T, areas * jnp.prod(self.semiaxes)

    @staticmethod
    def _real(order: np.ndarray, turns: Array) -> Array:
        return jnp.where(order < 0, turns.imag, turns.real) * np.where(order == 0, 1, np.sqrt(2))

    def scalar_spectra(
        self, degrees: Degrees, k: Complex[Array, " q"], u: Float[Array, "#q a 2"], band: float
    ) -> tuple[Complex[Array, "q a n"], Complex[Array, "q a n"]]:
        order, radial = self.labels(degrees).reshape(-1, 2).T
        degree, largest = np.abs(order) + 2 * radial, int(np.abs(order).max())
        stretched = u * self.semiaxes
        length = norm(stretched)
        turns = circular_harmonics(largest, stretched[..., 0] / length, stretched[..., 1] / length)
        size = _disk_transforms(degree, k[:, None] * length) * jnp.sqrt(self.semiaxes.prod())
        size = size * self._real(order, take(turns, np.abs(order) + largest))
        return size * i_power(degree), size * i_power(-degree)

    def scalar_values(self, degrees: Degrees, xy: Float[Array, "p 2"]) -> Float[Array, "p n"]:
        order, radial = self.labels(degrees).reshape(-1, 2).T
        values = zernike(np.abs(order), radial, xy / self.semiaxes)
        return self._real(order, values) / jnp.sqrt(self.semiaxes.prod())

    def gauge(self, xy: Float[Array, "... 2"]) -> Float[Array, "..."]:
        return norm(xy @ self.rotation() / self.semiaxes)
