"""The field that the polarisation of slabs sets up in the layers, order by order."""

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import METER, jnp, lax, natively
from jaxtreams._foundation.arithmetic import inverse, once
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier.mirrors import Mirrors, Sector, kept_places
from jaxtreams._layered import Modes, Span, Waves, channel_pairs, vertical_kernel

Field = Complex[Array, "3 v q"]
"""By Cartesian component, vertical function of all slabs, and order."""


class Slab(Modes):
    """A sheet of polarisation between two heights of a layer, in Legendre polynomials along z. The
    channels are its components along (u, z × u, z)."""

    degrees: int = eqx.field(static=True)
    channels: ClassVar[tuple[int, ...]] = (0, 1, 0)

    @classmethod
    def between(cls, heights: Float[Numeric, "2"], layer: int, degrees: int) -> "Slab":
        return cls(np.zeros((1, 2)), heights[None], layer, degrees)

    @property
    def shape(self) -> tuple[int, int]:
        return 3, self.degrees

    @property
    def orders(self) -> None:
        return None

    def span(self, heights: Float[Numeric, "2"]) -> Span:
        return Span(heights[0], heights[1], self.degrees)

    def support(self, channel: int, size: int) -> tuple[int, int]:
        return channel, channel + 1

    def channel_weights(self, waves: Waves) -> Complex[Numeric, "#q 2 2 channels"]:
        return waves.polarisations(self.layer)

    def spectra(
        self, waves: Waves, u: Float[Numeric, "#q a 2"], band: float
    ) -> tuple[Array, Array]:
        """Its three lateral functions are the channels themselves."""
        identity = jnp.broadcast_to(np.eye(3, dtype=complex), (1, len(waves.k), 1, 3, 3))
        return identity, identity


class ElectricPoint(Slab):
    """A dipole: a slab of no height."""

    @classmethod
    def at(cls, z: Float[Numeric, ""], layer: int) -> "ElectricPoint":
        return cls(np.zeros((1, 2)), z * np.ones((1, 2)), layer, 0)


class MagneticPoint(ElectricPoint):
    """Its channels take Z₀H."""

    channels: ClassVar[tuple[int, ...]] = (1, 0, 1)

    def channel_weights(self, waves: Waves) -> Complex[Numeric, "#q 2 2 channels"]:
        return waves.polarisations(self.layer, magnetic=True)


def exchanged(
    waves: Waves,
    u: Inexact[Array, "q 2"],
    target: Slab,
    source: Slab,
    moments: Complex[Array, "3 r q"],
) -> Complex[Array, "3 p q"]:
    """The spectrum of the field that one slab or point sets up at another."""
    a, b = channel_pairs(target, source)
    kernel = vertical_kernel(waves, target, source, target.heights[0], source.heights[0])
    parts = (jnp.moveaxis(kernel, 0, -1) * turned(moments, u)[b][:, None]).sum(2)
    return turned(jnp.stack([parts[np.flatnonzero(a == c)].sum(0) for c in range(3)]), u, back=True)


def arriving(
    slabs: Sequence[Slab],
    waves: Waves,
    u: Inexact[Array, "q 2"],
    direction: int,
    amplitudes: Complex[Numeric, "q 2"],
) -> Complex[Array, "3 v q"]:
    """The field in the bare layers of each wave (p, s) that comes in along `direction`."""
    parts = []
    for slab in slabs:
        lit = waves.lit(slab.layer, direction) * amplitudes[:, None]
        vectors = (lit[..., None] * slab.channel_weights(waves)).sum(2)
        profiles = slab.profile(waves, slab.heights[0])
        parts.append((vectors[..., None] * profiles[:, :, None]).sum(1))
    return turned(jnp.moveaxis(jnp.concatenate(parts, -1), 0, -1), u, back=True)


def by_slab(slabs: Sequence[Slab], field: Complex[Array, "*batch v q"]) -> list[Array]:
    """The rows of each slab."""
    ends = np.cumsum([0, *(x.degrees for x in slabs)]).tolist()
    return [field[..., a:b, :] for a, b in pairwise(ends)]


def as_spectra(
    slabs: Sequence[Slab], polarisation: Complex[Array, "3 v q*a"], u: Inexact[Array, "q a 2"]
) -> list[Complex[Array, "1 q a 3 _degrees 1"]]:
    """What `emitted` would give for each slab, from the Fourier transform of P/ε₀."""
    parts = by_slab(slabs, turned(polarisation, u.reshape(-1, 2)))
    return [jnp.moveaxis(x, -1, 0).reshape(1, *u.shape[:2], 3, -1, 1) for x in parts]


def turned(
    field: Complex[Array, "3 *rest q"], u: Inexact[Array, "q 2"], back: bool = False
) -> Array:
    """From (x, y, z) to (u, z × u, z), or `back`."""
    cos, sin = u[:, 0], -u[:, 1] if back else u[:, 1]
    return jnp.stack([cos * field[0] + sin * field[1], cos * field[1] - sin * field[0], field[2]])


class Green(NamedTuple):
    """k0² G between the vertical functions of all slabs, for some plane waves."""

    u: Inexact[Array, "q 2"]
    p: Complex[Array, "q 2*v 2*v"]
    """Between the components along u and z."""
    s: Complex[Array, "q v v"]

    @classmethod
    def of(
        cls,
        waves: Waves,
        u: Inexact[Array, "q 2"],
        slabs: Sequence[Slab],
        weights: Inexact[Array, " q"] | None = None,
    ) -> "Green":
        def block(target: Slab, source: Slab) -> Complex[Array, "q 5 p r"]:
            heights = None if source is target else source.heights[0]
            return vertical_kernel(waves, target, source, target.heights[0], heights)

        pairs = jnp.concatenate(
            [jnp.concatenate([block(a, b) for b in slabs], -1) for a in slabs], -2
        )
        if weights is not None:
            pairs = pairs * weights[:, None, None, None]
        rows = [jnp.concatenate([pairs[:, i], pairs[:, i + 1]], -1) for i in (0, 3)]
        return cls(u, once(jnp.concatenate(rows, -2)), once(pairs[:, 2]))

    def apply(self, polarisation: Complex[Array, "3 v q"]) -> Complex[Array, "3 v q"]:
        own = turned(polarisation, self.u)
        count = own.shape[1]
        p = _times(self.p, jnp.concatenate([own[0], own[2]]))
        return turned(jnp.stack([p[:count], _times(self.s, own[1]), p[count:]]), self.u, back=True)

    def transposed(self) -> "Green":
        return Green(self.u, once(self.p.mT), once(self.s.mT))

    def screened(self, contrast: Complex[Array, "v v"]) -> "Green":
        """(1 − G·`contrast`)⁻¹, which solves for slabs that are uniform along x and y."""
        count = len(contrast)
        p = (self.p.reshape(-1, count) @ contrast).reshape(self.p.shape)
        s = (self.s.reshape(-1, count) @ contrast).reshape(self.s.shape)
        return Green(self.u, *(natively(_inverses, x, jnp.eye(x.shape[1]) - x) for x in (p, s)))

    def at(self, places: np.ndarray) -> "Green":
        return Green(*(x[places] for x in self))

    def kept(self, shape: tuple[int, int], mirrors: Mirrors) -> "Green":
        """On the waves that these mirrors keep."""
        return once(self.at(kept_places(shape, mirrors)))

    def within(self, sector: Sector) -> "Green":
        """Once it is `kept`, it is the same in all sectors."""
        return self

    def matrices(self) -> Complex[Array, "q 3 v 3 v"]:
        """Between Cartesian components."""
        count, (cos, sin) = self.s.shape[-1], self.u.T
        zero = jnp.zeros_like(cos)
        to_p = jnp.stack(
            [jnp.stack([cos, sin, zero], -1), jnp.stack([zero, zero, zero + 1], -1)], 1
        )
        to_s, p = jnp.stack([-sin, cos, zero], -1), self.p.reshape(-1, 2, count, 2, count)
        p = (to_p[:, :, :, None, None, None] * p[:, :, None]).sum(1)
        p = (p[:, :, :, :, None] * to_p[:, None, None, :, :, None]).sum(3)
        s = to_s[:, :, None, None, None] * to_s[:, None, None, :, None] * self.s[:, None, :, None]
        return p + s


def _times(matrices: Complex[Array, "q n n"], vectors: Complex[Array, "n q"]) -> Array:
    if METER.on_host:
        return (matrices @ vectors.T[..., None])[..., 0].T
    return once((matrices * once(vectors.T)[:, None]).sum(-1)).T


def _inverses(matrices: Complex[Array, "q n n"]) -> Complex[Array, "q n n"]:
    """For a preconditioner. Batches of LAPACK calls can deadlock in XLA, so there it is the
    elimination of Gauss and Jordan, without pivoting."""
    if METER.on_host:
        return jnp.linalg.inv(matrices)

    def eliminate(i: Array, table: Array) -> Array:
        unit = jnp.arange(table.shape[1]) == i
        row, column = (lax.dynamic_index_in_dim(table, i, axis, False) for axis in (1, 2))
        row = (row + unit) * inverse(lax.dynamic_index_in_dim(row, i, 1))
        return table - once(column - unit)[:, :, None] * once(row)[:, None]

    return lax.fori_loop(0, matrices.shape[1], eliminate, matrices)
