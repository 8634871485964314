"""Plane waves in planar layers.

A wave has the radial wave number k and the real direction u in the plane; (−k, −u) is the same
wave. Axes of directions are (up, down), and axes of polarisations (p, s), with the vectors
(k_z u ∓ k z)/(n k0) and z × u. A wave's amplitude is taken where it enters a layer. A half-space
counts as a layer of no thickness at its interface.

In a layer that is uniaxial along z, s is the ordinary wave and p the extraordinary one, with its
own k_z and the vector (k_z u ∓ k z ε/ε_z)/(n k0). That is no unit vector, but it keeps Z₀H = n, and
with it Fresnel's formulas. What comes from a half-space or leaves into one refers to unit vectors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import inverse, once
from jaxtreams._foundation.branch import nonzero_component, root
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace

UP, DOWN = 0, 1
SIGNS = np.array([1, -1])
"""The sign of k_z for each direction."""

_LARGEST_GROWTH = 150
"""Waves that grow into a half-space are multiplied by 0, and so must stay finite."""
_TRANSPARENT = 1e-6

WELL_DAMPED = 0.5
"""From this `Stack.damping`, the modes of a film need no nodes of their own in an integral."""


def is_clear(index: Complex[Numeric, "*shape"]) -> Bool[Numeric, "*shape"]:
    """Whether a medium of this refractive index counts as lossless."""
    return abs(index.imag) < _TRANSPARENT * abs(index.real)


def travelled(phase: Complex[Array, "*shape"]) -> Complex[Array, "*shape"]:
    """exp(i·`phase`), where the phase is k_z times a distance."""
    return once(jnp.exp(lax.complex(jnp.minimum(-phase.imag, _LARGEST_GROWTH), phase.real)))


class Poles(NamedTuple):
    """The poles of the backward modes of a stack. They carry no derivative."""

    k: Complex[Numeric, "... places"]
    radii: Float[Numeric, "... places"]
    """Of a circle about each that holds no other singularity; 0 for a place without a pole."""


class Stack(NamedTuple):
    """Non-magnetic layers at one frequency, from below to above."""

    k0: Complex[Numeric, "..."]
    epsilon: Complex[Numeric, "... layers"]
    """Of a uniaxial layer, the value across z."""
    interfaces: Float[Numeric, "... interfaces"]
    poles: Poles | None = None
    """None if it can have no backward mode."""
    epsilon_z: tuple[Complex[Numeric, "..."] | None, ...] = ()
    """For each layer, the value along z, or None if it is isotropic. Empty if all are."""

    def is_uniaxial(self, layer: int) -> bool:
        return bool(self.epsilon_z) and self.epsilon_z[layer] is not None

    @property
    def along_z(self) -> Complex[Numeric, " layers"]:
        """ε along z of all layers."""
        if not self.epsilon_z:
            return self.epsilon
        values = [self.epsilon[i] if x is None else x for i, x in enumerate(self.epsilon_z)]
        return namespace(values).stack(values)

    @property
    def permittivities(self) -> Complex[Numeric, "axes layers"]:
        """The rows of ε along z and across it, which give p and s their light lines; or one row."""
        rows = [self.along_z, self.epsilon] if self.epsilon_z else [self.epsilon]
        return namespace(rows).stack(rows)

    @property
    def stretch(self) -> Complex[Numeric, " layers"]:
        """√(ε/ε_z). Far beyond the light line, a p wave decays by this times k along z."""
        return self.indices / root(self.along_z)

    def with_permittivities(self, change: Callable[[Numeric], Numeric]) -> "Stack":
        """With `change` applied to ε (layers,), across z and along it."""
        along = change(self.along_z) if self.epsilon_z else ()
        own = tuple(None if x is None else along[i] for i, x in enumerate(self.epsilon_z))
        return self._replace(epsilon=change(self.epsilon), epsilon_z=own)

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
        xp, epsilon = namespace(self), self.permittivities
        indices = xp.where(epsilon.real > 0, root(epsilon).real, 4)
        return xp.abs(self.k0) * xp.clip(indices.min(), 0.5, 4)

    def light_line(self) -> Float[Numeric, ""]:
        """The radial wave number up to which waves travel more than they decay in a half-space."""
        xp, real = namespace(self), self.permittivities.real[:, np.array([0, -1])].max()
        return self.k0.real * xp.where(real > 0, xp.sqrt(xp.where(real > 0, real, 1)), 0)

    def damping(self) -> Float[Numeric, ""]:
        """A hyperbolic film guides modes at ever larger k, whose poles lie along a ray. This is the
        sine of its angle to the real axis, and at most `WELL_DAMPED`."""
        if not self.epsilon_z:
            return np.asarray(WELL_DAMPED)
        return (self.stretch.real / abs(self.stretch))[1:-1].min(initial=WELL_DAMPED)

    def penetration(self) -> Float[Numeric, " layers"]:
        """The rate at which the slower of the two waves decays at a large k, over k."""
        if not self.epsilon_z:
            return np.ones(len(self.epsilon))
        return namespace(self).minimum(self.stretch.real, 1)

    def guided_limit(self) -> Float[Numeric, ""]:
        """A radial wave number beyond all branch points and guided modes, plasmons too. Only the
        modes of a hyperbolic film go on."""
        xp, epsilon, indices = namespace(self), self.epsilon, root(self.permittivities)
        k0 = xp.abs(self.k0)
        n, damping = indices.real, abs(indices.imag)
        # The branch point of a conductor lies so far off the real axis that a path may end before.
        share = xp.clip(4.5 - 5 * damping / xp.maximum(n, 1), 0, 1)
        square = k0**2 * xp.maximum(xp.maximum(share * n, xp.minimum(n, 5)).max(), 0.5) ** 2
        if len(epsilon) > 1:
            # To a static field, a uniaxial layer is a stretched isotropic one with ε = √(ε ε_z).
            mean = indices.prod(0) if self.epsilon_z else epsilon
            total, step = mean[1:] + mean[:-1] + 1e-3j, mean[1:] - mean[:-1]
            metallic = mean[1:].real * mean[:-1].real < 0
            product, thicknesses = self.along_z[1:] * self.along_z[:-1], xp.diff(self.interfaces)
            if self.epsilon_z:
                product = product * xp.diff(epsilon) / xp.where(metallic, step, 1)
                thicknesses = thicknesses * abs(self.stretch[1:-1])
            surface = xp.where(metallic, xp.abs(xp.where(metallic, product, 1) / total), 0)
            square = xp.maximum(square, k0**2 * surface.max())
            if len(epsilon) > 2:
                # A film binds a plasmon where its static round trip r r′ exp(−2kd) is 1.
                r = xp.abs(xp.where(metallic, step / total, 1))
                static = xp.log(r[1:] * r[:-1]) / (2 * thicknesses + 1e-4 / k0)
                retarded = 1.5 * k0 * xp.sqrt(xp.abs(self.permittivities).max())
                square = square + (static * (static + retarded)).max()
        return 1.2 * xp.sqrt(square)


class Waves(NamedTuple):
    """The plane waves of a stack at some radial wave numbers."""

    stack: Stack
    k: Complex[Array, " nodes"]
    kz: Complex[Array, "layers nodes"]
    """In a uniaxial layer, that of the s wave; see `normals`."""
    crossing: Complex[Array, "layers nodes pols"]
    """The phase across a layer, of both polarisations or of each."""
    reflection: Complex[Array, "2 layers nodes 2"]
    """By all that lies ahead of a wave, where it leaves a layer."""
    transmission: Complex[Array, "2 layers nodes 2"]
    """From there into the next layer."""
    kz_p: Complex[Array, "layers nodes"] | None = None
    """That of the p wave, if any layer is uniaxial."""

    @classmethod
    def of(
        cls, stack: Stack, k: Inexact[Array, " nodes"], square: Float[Array, " nodes"] | None = None
    ) -> "Waves":
        """`square` is k², where it must be rounded as in a lattice sum."""
        k, n = k.astype(complex), jnp.asarray(stack.indices)
        square = k * k if square is None else square
        kz, kz_p = jnp.asarray(nonzero_component(stack.ks[:, None], square)), None
        normals = kz[..., None]
        if stack.epsilon_z:
            # As a product, the root stays on one sheet below the real axis, also if ε/ε_z < 0.
            kz_p = nonzero_component(stack.k0 * root(stack.along_z)[:, None], square)
            is_uniaxial = np.array([x is not None for x in stack.epsilon_z])[:, None]
            kz_p = jnp.where(is_uniaxial, stack.stretch[:, None] * kz_p, kz)
            normals = jnp.stack([kz_p, kz], -1)
        crossing = travelled(normals * jnp.diff(stack.entries, axis=0).T[..., None])
        nothing = jnp.zeros((1, 2, len(k), 2), complex)
        if len(n) == 1:
            return cls(stack, k, kz, crossing, nothing.swapaxes(0, 1), nothing.swapaxes(0, 1), kz_p)

        def both_ways(x: Array) -> Array:
            return jnp.stack([x, x[::-1]], 1)

        def interface(ahead: Array, sides: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
            n1, n2, kz1, kz2, across = sides
            here = jnp.stack([n1 * n1 * kz2[..., 0], kz1[..., -1]], -1)
            there = jnp.stack([n2 * n2 * kz1[..., 0], kz2[..., -1]], -1)
            echo = ahead * across * across
            scale = inverse(here * (1 + echo) + there * (1 - echo))
            ahead = (here * (1 + echo) - there * (1 - echo)) * scale
            onward = jnp.stack([n1 * n2 * kz1[..., 0], kz1[..., -1]], -1)
            return ahead, (ahead, 2 * onward * scale)

        ns, kzs = both_ways(n[:, None]), both_ways(normals)
        sides = ns[:-1], ns[1:], kzs[:-1], kzs[1:], both_ways(crossing)[1:]
        parts = [
            jnp.concatenate([x, nothing])
            for x in lax.scan(interface, nothing[0], sides, reverse=True)[1]
        ]
        reflection, transmission = (jnp.stack([x[:, 0], x[::-1, 1]]) for x in parts)
        return cls(stack, k, kz, crossing, reflection, transmission, kz_p)

    def first(self, count: int) -> "Waves":
        """The first nodes alone."""
        crossing, reflection, transmission = (x[..., :count, :] for x in self[3:6])
        kz, kz_p = self.kz[:, :count], None if self.kz_p is None else self.kz_p[:, :count]
        return Waves(self.stack, self.k[:count], kz, crossing, reflection, transmission, kz_p)

    def normals(self, layer: int) -> Complex[Array, "nodes pols"]:
        """k_z of both polarisations, or in a uniaxial layer of each."""
        if self.kz_p is None or not self.stack.is_uniaxial(layer):
            return self.kz[layer][:, None]
        return jnp.stack([self.kz_p[layer], self.kz[layer]], -1)

    def squared_lengths(self, layer: int) -> Complex[Array, "nodes 2"] | float:
        """e·e of the vector of each polarisation."""
        if not self.stack.is_uniaxial(layer):
            return 1.0
        across, along = self.stack.epsilon[layer], self.stack.along_z[layer]
        excess = (self.k / (self.stack.k0 * along)) ** 2 * (across - along)
        return 1 + excess[:, None] * np.array([1, 0])

    def fluxes(self, layer: int) -> Float[Array, "nodes 2"]:
        """2Z₀ times the power along z of a wave whose E is a unit vector, for each polarisation."""
        kz, epsilon = self.normals(layer), self.stack.epsilon[layer]
        fluxes = jnp.stack([(kz[:, 0] * epsilon.conj()).real / abs(epsilon), kz[:, -1].real], -1)
        return fluxes / (self.stack.k0.real * abs(self.squared_lengths(layer)))

    def travels(self, layer: int) -> Bool[Array, "nodes pols"]:
        """Whether a wave travels more than it decays."""
        return (self.normals(layer) ** 2).real > 0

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
        incoming = travelled(self.normals(outside) * height)
        if self.stack.is_uniaxial(outside):
            incoming = incoming / root(self.squared_lengths(outside))
        return amplitudes * incoming[:, None]

    def passed(self, direction: int) -> Complex[Array, "nodes 2 2"]:
        """What leaves the bare layers (node, direction, polarisation) of such a wave, continued
        to the origin."""
        rows = []
        for way in (UP, DOWN):
            outside = self.stack.origin_of(1 - way)
            height = SIGNS[way] * self.stack.entries[way, outside]
            back = travelled(-self.normals(outside) * height)
            if self.stack.is_uniaxial(outside):
                back = back * root(self.squared_lengths(outside))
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
        if self.stack.is_uniaxial(layer):
            along = (self.normals(layer)[:, 0] * over_k)[:, None, None]
            p = (
                along * np.array([1, 0, 0])
                + p * np.array([0, 0, 1]) * self.stack.stretch[layer] ** 2
            )
        return jnp.stack([p, s], 2)

    def radiation(self, layer: int) -> Complex[Array, " nodes"]:
        """i k0²/(2 k_z): the wave that a sheet of polarisation P/ε₀ sends each way."""
        assert not self.stack.is_uniaxial(layer)
        return self.emission(layer)[:, 0]

    def emission(self, layer: int) -> Complex[Array, "nodes pols"]:
        """`radiation` in any layer, for the unit vectors of the polarisations."""
        waves = jnp.asarray(0.5j * self.stack.k0**2 * inverse(self.normals(layer)))
        return waves * self.squared_lengths(layer) if self.stack.is_uniaxial(layer) else waves
