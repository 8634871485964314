"""Plane waves in planar layers.

A wave has the radial wave number k and the real direction u in the plane; (−k, −u) is the same
wave. Axes of directions are (up, down), and axes of polarisations (p, s), with the vectors
(k_z u ∓ k z)/(n k0) and z × u. A wave's amplitude is taken where it enters a layer. A half-space
counts as a layer of no thickness at its interface.
"""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import inverse, once
from jaxtreams._foundation.branch import nonzero_component, root
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace

UP, DOWN = 0, 1
SIGNS = np.array([1, -1])
"""Of k_z, by direction."""

_LARGEST_GROWTH = 150
"""Waves that grow into a half-space are multiplied by 0, and so must stay finite."""


def travelled(phase: Complex[Array, "*shape"]) -> Complex[Array, "*shape"]:
    """exp(i·`phase`), where the phase is k_z times a distance."""
    return once(jnp.exp(lax.complex(jnp.minimum(-phase.imag, _LARGEST_GROWTH), phase.real)))


class Poles(NamedTuple):
    """Those of the backward modes of a stack. They carry no derivative."""

    k: Complex[Numeric, "... places"]
    radii: Float[Numeric, "... places"]
    """Of a circle about each that holds no other singularity; 0 for a place without a pole."""


class Stack(NamedTuple):
    """Isotropic, non-magnetic layers at one frequency, from below to above."""

    k0: Complex[Numeric, "..."]
    epsilon: Complex[Numeric, "... layers"]
    interfaces: Float[Numeric, "... interfaces"]
    poles: Poles | None = None
    """None if it can have no backward mode."""

    @property
    def indices(self) -> Complex[Numeric, " layers"]:
        return root(self.epsilon)

    @property
    def ks(self) -> Complex[Numeric, " layers"]:
        return self.k0 * self.indices

    @property
    def entries(self) -> Float[Numeric, "2 layers"]:
        """The heights at which the up and the down wave enter each layer."""
        z, xp = self.interfaces, namespace(self.interfaces)
        if not len(z):
            return np.zeros((2, 1))
        return xp.stack([xp.concatenate([z[:1], z]), xp.concatenate([z, z[-1:]])])

    def origin_of(self, direction: int) -> int:
        """The half-space that a wave of this direction comes from."""
        return 0 if direction == UP else len(self.epsilon) - 1

    def least_k(self) -> Float[Numeric, ""]:
        """The wave number of the fastest light, between k0/2 and 4 k0. Metals carry none."""
        xp = namespace(self)
        indices = xp.where(self.epsilon.real > 0, self.indices.real, 4)
        return xp.abs(self.k0) * xp.clip(indices.min(), 0.5, 4)

    def light_line(self) -> Float[Numeric, ""]:
        """The radial wave number up to which waves travel more than they decay in a half-space."""
        xp, real = namespace(self), self.epsilon.real[np.array([0, -1])].max()
        return self.k0.real * xp.where(real > 0, xp.sqrt(xp.where(real > 0, real, 1)), 0)

    def guided_limit(self) -> Float[Numeric, ""]:
        """A radial wave number beyond all branch points and guided modes, plasmons too."""
        xp, epsilon = namespace(self), self.epsilon
        k0 = xp.abs(self.k0)
        n, damping = self.indices.real, abs(self.indices.imag)
        # The branch point of a conductor lies so far off the real axis that a path may end before.
        share = xp.clip(4.5 - 5 * damping / xp.maximum(n, 1), 0, 1)
        square = k0**2 * xp.maximum(xp.maximum(share * n, xp.minimum(n, 5)).max(), 0.5) ** 2
        if len(epsilon) > 1:
            total = epsilon[1:] + epsilon[:-1] + 1e-3j
            metallic = epsilon[1:].real * epsilon[:-1].real < 0
            surface = xp.where(metallic, xp.abs(epsilon[1:] * epsilon[:-1] / total), 0)
            square = xp.maximum(square, k0**2 * surface.max())
            if len(epsilon) > 2:
                # A film binds a plasmon where its static round trip r r′ exp(−2kd) is 1.
                r = xp.abs(xp.where(metallic, (epsilon[1:] - epsilon[:-1]) / total, 1))
                static = xp.log(r[1:] * r[:-1]) / (2 * xp.diff(self.interfaces) + 1e-4 / k0)
                retarded = 1.5 * k0 * xp.sqrt(xp.abs(epsilon).max())
                square = square + (static * (static + retarded)).max()
        return 1.2 * xp.sqrt(square)


class Waves(NamedTuple):
    """The plane waves of a stack at some radial wave numbers."""

    stack: Stack
    k: Complex[Array, " nodes"]
    kz: Complex[Array, "layers nodes"]
    crossing: Complex[Array, "layers nodes 1"]
    """The phase across a layer."""
    reflection: Complex[Array, "2 layers nodes 2"]
    """By all that lies ahead of a wave, where it leaves a layer."""
    transmission: Complex[Array, "2 layers nodes 2"]
    """From there into the next layer."""

    @classmethod
    def of(
        cls, stack: Stack, k: Inexact[Array, " nodes"], square: Float[Array, " nodes"] | None = None
    ) -> "Waves":
        """`square` is k², where it must be rounded as in a lattice sum."""
        k, n = k.astype(complex), jnp.asarray(stack.indices)
        kz = jnp.asarray(nonzero_component(stack.ks[:, None], k * k if square is None else square))
        crossing = travelled(kz * jnp.diff(stack.entries, axis=0).T)[..., None]
        nothing = jnp.zeros((1, 2, len(k), 2), complex)
        if len(n) == 1:
            return cls(stack, k, kz, crossing, nothing.swapaxes(0, 1), nothing.swapaxes(0, 1))

        def both_ways(x: Array) -> Array:
            return jnp.stack([x, x[::-1]], 1)

        def interface(ahead: Array, sides: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
            n1, n2, kz1, kz2, across = sides
            here = jnp.stack([n1 * n1 * kz2, kz1], -1)
            there = jnp.stack([n2 * n2 * kz1, kz2], -1)
            echo = ahead * across * across
            scale = inverse(here * (1 + echo) + there * (1 - echo))
            ahead = (here * (1 + echo) - there * (1 - echo)) * scale
            return ahead, (ahead, 2 * jnp.stack([n1 * n2 * kz1, kz1], -1) * scale)

        ns, kzs = both_ways(n[:, None]), both_ways(kz)
        sides = ns[:-1], ns[1:], kzs[:-1], kzs[1:], both_ways(crossing)[1:]
        parts = [
            jnp.concatenate([x, nothing])
            for x in lax.scan(interface, nothing[0], sides, reverse=True)[1]
        ]
        return cls(stack, k, kz, crossing, *(jnp.stack([x[:, 0], x[::-1, 1]]) for x in parts))

    def first(self, count: int) -> "Waves":
        """The first nodes alone."""
        tables = (x[..., :count, :] for x in self[3:])
        return Waves(self.stack, self.k[:count], self.kz[:, :count], *tables)

    def transfer(self, target: int, source: int) -> Complex[Array, "nodes 2 2 2"]:
        """From the waves that reach the ends of the layer `source` to all that then enter the
        layer `target`. The axes are (node, direction there, direction here, polarisation)."""
        ahead, crossing = self.reflection[:, source], self.crossing[source]
        echoes = inverse(1 - ahead[UP] * ahead[DOWN] * crossing * crossing)
        leaving = (
            jnp.stack([echoes, echoes * ahead[DOWN] * crossing], 1),
            jnp.stack([echoes * ahead[UP] * crossing, echoes], 1),
        )
        if target == source:
            rows = [ahead[way][:, None] * leaving[way] for way in (DOWN, UP)]
            return once(jnp.stack(rows, 1))
        way = UP if target > source else DOWN
        onward = self.transmission[way, source]
        for layer in range(source, target, SIGNS[way])[1:]:
            onward = onward * self.crossing[layer] * self.transmission[way, layer]
        rows = [onward, onward * self.crossing[target] * self.reflection[way, target]]
        return once(jnp.stack(rows[:: SIGNS[way]], 1)[:, :, None] * leaving[way][:, None])

    def lit(self, layer: int, direction: int) -> Complex[Array, "nodes 2 2"]:
        """The amplitudes (node, direction, polarisation) in `layer` of a wave that comes from a
        half-space along `direction`, and would have amplitude 1 at the origin."""
        outside = self.stack.origin_of(direction)
        amplitudes = self.transfer(layer, outside)[:, :, direction]
        amplitudes += (layer == outside) * (np.arange(2) == direction)[:, None]
        height = SIGNS[direction] * self.stack.entries[direction, outside]
        return amplitudes * travelled(self.kz[outside] * height)[:, None, None]

    def passed(self, direction: int) -> Complex[Array, "nodes 2 2"]:
        """What leaves the bare layers (node, direction, polarisation) of such a wave, continued
        to the origin."""
        rows = []
        for way in (UP, DOWN):
            outside = self.stack.origin_of(1 - way)
            height = SIGNS[way] * self.stack.entries[way, outside]
            back = travelled(-self.kz[outside] * height)[:, None]
            rows.append(self.lit(outside, direction)[:, way] * back)
        return jnp.stack(rows, 1)

    def polarisations(self, layer: int, magnetic: bool = False) -> Complex[Array, "nodes 2 2 3"]:
        """E, or Z₀H, of each direction and polarisation, along (u, z × u, z)."""
        over_k = inverse(jnp.asarray(self.stack.ks[layer]))
        along, normal = (self.kz[layer] * over_k)[:, None, None], (self.k * over_k)[:, None, None]
        p = along * np.array([1, 0, 0]) - normal * SIGNS[:, None] * np.array([0, 0, 1])
        s = jnp.broadcast_to(np.array([0, 1 + 0j, 0]), p.shape)
        if magnetic:
            return jnp.stack([s, -p], 2) * (self.stack.indices[layer] * SIGNS[:, None, None])
        return jnp.stack([p, s], 2)

    def radiation(self, layer: int) -> Complex[Array, " nodes"]:
        """i k0²/(2 k_z): the wave that a sheet of polarisation P/ε₀ sends each way."""
        return jnp.asarray(0.5j * self.stack.k0**2 * inverse(self.kz[layer]))
