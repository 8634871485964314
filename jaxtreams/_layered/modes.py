"""Groups of bodies in one layer, and how their modes meet plane waves.

A mode is a lateral function times a vertical one. The lateral functions meet a wave through a few
channels, each of one polarisation. Amplitudes have the axes (body, lateral, vertical).
"""

import abc
from dataclasses import replace
from functools import cache
from typing import ClassVar, Self, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.arithmetic import inverse, once
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import degrees_and_orders, i_power, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered.sections import Degrees, Disk, Section, Spectra
from jaxtreams._layered.stack import SIGNS, Waves, travelled
from jaxtreams._layered.vertical import Span
from jaxtreams.special._inner import angular, circular_harmonics

Tree = TypeVar("Tree")


def distinct_count(*trees: object) -> int:
    """The rows that `pick` can tell apart: 1 if all bodies share every leaf."""
    return max(map(len, jax.tree.leaves(trees)), default=1)


def pick(tree: Tree, index: int | Int[Numeric, "..."]) -> Tree:
    """Entry `index` of leaves that have one entry for each body, or one for all."""
    return jax.tree.map(lambda x: x[0] if len(x) == 1 else jnp.asarray(x)[index], tree)


class Modes(Module):
    """Leaves have a first axis of bodies, of length 1 where all bodies agree."""

    xy: Float[Numeric, "... bodies 2"]
    heights: Float[Numeric, "... spans 2"]
    """The bottom and the top."""
    layer: int = eqx.field(static=True)
    has_local_field: bool = eqx.field(static=True, default=True, kw_only=True)
    """Whether it receives the part −P_z/ε of the field, from sources at its own heights."""
    channels: ClassVar[tuple[int, ...]]
    """The polarisation of each channel."""

    @property
    def count(self) -> int:
        return self.xy.shape[-2]

    @property
    def size(self) -> int:
        """The number of modes of all bodies."""
        return self.count * self.shape[0] * self.shape[1]

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of lateral and of vertical functions."""

    @property
    @abc.abstractmethod
    def orders(self) -> Int[np.ndarray, " n"] | None:
        """The azimuthal order of each lateral function, if they have one."""

    @abc.abstractmethod
    def span(self, heights: Float[Numeric, "2"]) -> Span:
        """The vertical functions of one body."""

    @abc.abstractmethod
    def support(self, channel: int, size: int) -> tuple[int, int]:
        """The range of `size` lateral functions outside which a channel is zero."""

    @abc.abstractmethod
    def spectra(self, waves: Waves, u: Float[Numeric, "#q a 2"], band: float) -> Spectra:
        """About each body's axis. `band` bounds k times the lateral reach."""

    @abc.abstractmethod
    def channel_weights(self, waves: Waves) -> Complex[Numeric, "#q 2 2 channels"]:
        """What each channel takes from the wave of each direction and polarisation."""

    def profile(self, waves: Waves, heights: Float[Numeric, "2"]) -> Complex[Array, "q 2 vertical"]:
        """The vertical functions of one body, integrated with the up and the down wave."""
        kz = waves.kz[self.layer]
        distance = SIGNS * (heights - waves.stack.entries[:, self.layer])
        return once(self.span(heights).moments(kz) * travelled(kz[:, None] * distance)[..., None])

    def shifted(self, shift: Float[Numeric, "3"]) -> Self:
        moved = self.xy + shift[:2], self.heights + shift[2]
        return eqx.tree_at(lambda x: (x.xy, x.heights), self, moved)

    def displaced(self, shift: Float[Numeric, "3"]) -> Self:
        """`shifted` through a fixed field, for a force. The local field exerts none; but it has a
        kink where a body leaves its own place, and the slope of one side would count as a force."""
        return replace(self.shifted(shift), has_local_field=False)


class Multipoles(Modes):
    """Spherical waves of definite parity, in their default order. The channels are the plane waves
    (direction, polarisation) themselves.

    The expansions are those of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024), sec. 2.
    """

    lmax: int = eqx.field(static=True)
    channels: ClassVar[tuple[int, ...]] = (0, 1, 0, 1)

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * self.lmax * (self.lmax + 2), 1

    @property
    def orders(self) -> Int[np.ndarray, " n"]:
        return np.repeat(degrees_and_orders(self.lmax, 1)[1], 2)

    @property
    def positions(self) -> Float[Array, "bodies 3"]:
        return jnp.concatenate([self.xy, jnp.broadcast_to(self.heights[:, :1], (self.count, 1))], 1)

    def span(self, heights: Float[Numeric, "2"]) -> Span:
        return Span(heights[0], heights[1], 0)

    def support(self, channel: int, size: int) -> tuple[int, int]:
        return 0, size

    def channel_weights(self, waves: Waves) -> Complex[Numeric, "#q 2 2 channels"]:
        return np.eye(4, dtype=complex).reshape(1, 2, 2, 4)

    def spectra(self, waves: Waves, u: Float[Numeric, "#q a 2"], band: float) -> Spectra:
        stack, k = waves.stack, waves.k
        l, m = degrees_and_orders(self.lmax, 1)
        over_k = inverse(jnp.asarray(stack.ks[self.layer]))
        cos = waves.kz[self.layer] * over_k
        _, pi, tau = angular(l, m, cos[:, None], (k * over_k)[:, None])
        # With θ̂ = ±p and φ̂ = s, the far fields are N = −(τ θ̂ + iπ φ̂) and M = −(π θ̂ + iτ φ̂).
        polar, azimuthal = (jnp.stack(x, -1).reshape(len(k), -1) for x in ((tau, pi), (pi, tau)))
        l, m, magnetic = np.repeat(l, 2), self.orders, np.arange(2 * len(l)) % 2
        mirror = (-1.0) ** (l + m + magnetic)
        scale = -4 * np.pi / np.sqrt(l * (l + 1)) * i_power(l)
        table = once(jnp.stack([polar, azimuthal, polar, azimuthal], 1))[:, None]
        pattern = np.stack([1 + 0 * l, 1j + 0 * l, mirror, 1j * mirror])
        turns = circular_harmonics(self.lmax, jnp.asarray(u[..., 0]), jnp.asarray(u[..., 1]))
        turns = take(turns, m + self.lmax)[:, :, None] * np.where((m < 0) & (m % 2 == 1), -1, 1)
        receive = table * (turns.conj() * (pattern.conj() * scale))
        emit = (
            table
            * (turns * (pattern * scale.conj()))
            * (-1j * over_k * inverse(stack.k0**2 + 0 * over_k))
        )
        return receive[None], emit[None]


@cache
def _lateral_count(form: type[Section], degrees: Degrees) -> int:
    return form.labels(degrees).size // 2


class UprightModes(Modes):
    """Upright bodies, whose amplitudes are the moments of the polarisation P/ε₀. The channels are
    its components along (u, z × u, z)."""

    section: Section
    degrees: Degrees = eqx.field(static=True)
    channels: ClassVar[tuple[int, ...]] = (0, 1, 0)

    @property
    def shape(self) -> tuple[int, int]:
        return _lateral_count(type(self.section), self.degrees), self.degrees.vertical

    @property
    def orders(self) -> Int[np.ndarray, " n"] | None:
        return Disk.orders(self.degrees) if self.section.axial else None

    def span(self, heights: Float[Numeric, "2"]) -> Span:
        return Span(heights[0], heights[1], self.degrees.vertical)

    def support(self, channel: int, size: int) -> tuple[int, int]:
        return (2 * size // 3, size) if channel == 2 else (0, 2 * size // 3)

    def channel_weights(self, waves: Waves) -> Complex[Numeric, "#q 2 2 channels"]:
        return waves.polarisations(self.layer)

    def spectra(self, waves: Waves, u: Float[Numeric, "#q a 2"], band: float) -> Spectra:
        def one(index: Array) -> Spectra:
            return pick(self.section, index).spectra(self.degrees, waves.k, u, band)

        return vmap(one)(jnp.arange(distinct_count(self.section)))

    def single(self, index: Int[Numeric, ""]) -> "UprightModes":
        """One of the bodies, on the z axis."""
        heights, section = jax.tree.map(
            lambda x: x[None], pick((self.heights, self.section), index)
        )
        return UprightModes(np.zeros((1, 2)), heights, self.layer, section, self.degrees)

    def with_degrees(self, degrees: Degrees) -> "UprightModes":
        return UprightModes(self.xy, self.heights, self.layer, self.section, degrees)
