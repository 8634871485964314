"""Particles at one frequency, as arrays. Each kind knows its hull, its modes and its response.

Leaves have a first axis of particles, of length 1 where all agree.
"""

import abc
from collections.abc import Callable
from functools import partial
from typing import ClassVar, NamedTuple, Self, cast

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients import mode_count, sphere_blocks
from jaxtreams._execution import checkpoint, jnp, lax, vmap
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.pytrees import Module, static_but
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry import (
    Envelope,
    Particle,
    Shape,
    Sphere,
    Spheroid,
    StarShaped,
    ball_envelope,
    columns,
    is_anisotropic,
    place_of,
    plain_permittivity,
    rows,
    section_of,
    taper_of,
    tilted_height,
)
from jaxtreams._layered import Degrees, Modes, Multipoles, Section, Stack, UprightModes, pick
from jaxtreams._objects import Material, SphericalWaveBasis, as_material
from jaxtreams._observables import absorbed_power, multipole_amplitudes, sphere_inflows
from jaxtreams._particles import Cluster, Interior, Response, UprightResponse
from jaxtreams._scatterers import TMatrix, medium_of

Column = Complex[Array, "_ 1"]

SAME_MEDIUM = 1e-6
"""A T-matrix belongs to a frequency and an embedding that it matches so closely."""


@static_but("interior")
class Sizes(NamedTuple):
    """The static sizes of a group: `lmax` of multipoles, or the two bases of upright bodies."""

    lmax: int = 0
    outer: Degrees | None = None
    interior: Interior | None = None
    degree: int | None = None
    """The internal one of a spheroid."""


def _spread(count: int, *arrays: Numeric) -> list[Numeric]:
    return [namespace(x).broadcast_to(x, (count, *x.shape[1:])) for x in arrays]


def _cluster(count: int, matrices: Numeric, spheres: bool) -> Response:
    size = mode_count(matrices.shape[1]) if spheres else matrices.shape[1]
    entries = jnp.asarray(_spread(count, matrices)[0])
    rows = Labels(np.arange(count * size))
    return Cluster(groups=(entries,), reach=None, spheres=(spheres,), rows=rows)


class Body(Module):
    """Particles that one kernel serves."""

    xy: Float[Numeric, "... particles 2"]
    heights: Float[Numeric, "... spans 2"]
    """The bottom and the top of an upright body; the centre, twice, of any other."""
    fills_its_envelope: ClassVar[bool] = True
    """Whether `absorbed` holds none of the host, and so has a meaning where that absorbs."""

    @classmethod
    @abc.abstractmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        """The particles of a shape at k0; None if this body cannot expand that shape.

        `name` stands for the shape in messages.
        """

    @property
    def count(self) -> int:
        return self.xy.shape[-2]

    @abc.abstractmethod
    def envelope(self) -> Envelope:
        """What must stay clear of the other particles."""

    @abc.abstractmethod
    def extents(self) -> Float[Numeric, "spans 2"]:
        """The lowest and the highest point."""

    @abc.abstractmethod
    def permittivities(self) -> Complex[Numeric, "..."]:
        """The values of εμ within the particles."""

    def constants(self) -> Complex[Numeric, "..."]:
        """The values of ε and μ. Gain stands for a loss that is not known."""
        return np.array(-1j)

    @abc.abstractmethod
    def modes(self, layer: int, sizes: Sizes) -> Modes:
        """The modes."""

    @abc.abstractmethod
    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        """The T-matrix in those modes."""

    @abc.abstractmethod
    def absorbed(
        self, stack: Stack, layer: int, outgoing: Column, incident: Column
    ) -> Float[Array, " particles"]:
        """2Z₀ times the power that each absorbs, from the `Amplitudes` of the group."""

    @abc.abstractmethod
    def multipoles(
        self, stack: Stack, layer: int, lmax: int, sizes: Sizes, outgoing: Column, incident: Column
    ) -> Complex[Array, "particles modes"]:
        """The outgoing parity modes about each centre, up to `lmax` or as far as they are known."""


class MultipoleBody(Body):
    """Particles whose field outside a sphere is given by multipoles."""

    fills_its_envelope: ClassVar[bool] = False

    @abc.abstractmethod
    def radius(self) -> Float[Numeric, " #particles"]:
        """Of that sphere."""

    def fixed_degree(self) -> int:
        """`lmax`, where it is not ours to choose; else 0."""
        return 0

    def envelope(self) -> Envelope:
        return ball_envelope(self.xy, self.heights, self.radius())

    def extents(self) -> Float[Numeric, "spans 2"]:
        return self.heights + self.radius()[:, None] * np.array([-1, 1])

    def modes(self, layer: int, sizes: Sizes) -> Multipoles:
        return Multipoles(self.xy, self.heights, layer, sizes.lmax)

    def absorbed(
        self, stack: Stack, layer: int, outgoing: Column, incident: Column
    ) -> Float[Array, " particles"]:
        gained = (outgoing.conj() * (incident + outgoing)).real.reshape(self.count, -1).sum(1)
        return -gained / (stack.k0 * stack.ks[layer]).real

    def multipoles(
        self, stack: Stack, layer: int, lmax: int, sizes: Sizes, outgoing: Column, incident: Column
    ) -> Complex[Array, "particles modes"]:
        return outgoing.reshape(self.count, -1)


class SphereBody(MultipoleBody):
    radii: Float[Numeric, "... shells"]
    media: Complex[Numeric, "... rows shells"]
    """ε, μ and, if any is chiral, κ."""
    fills_its_envelope: ClassVar[bool] = True

    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, Sphere):
            return None
        shells = [media_of(material, k0) for material in shape.materials]
        size = max(x.shape[1] for x in shells)
        shells = [namespace(x).pad(x, [(0, 0), (0, size - x.shape[1])]) for x in shells]
        return cls(*place_of(shape, False), rows(shape.radii, 1), columns(*shells))

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.radii[:, -1]

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.media[:, 0] * self.media[:, 1]

    def constants(self) -> Complex[Numeric, "..."]:
        own, kappa = self.media[:, :2], self.media[:, 2:]
        return namespace(self).concatenate([own, -1j * abs(kappa.imag)], 1)

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        host = jnp.array([stack.epsilon[layer], 1, 0])[: self.media.shape[1], None]

        def blocks(radii: Numeric, media: Numeric) -> Numeric:
            media = jnp.concatenate([media, host], 1)
            return sphere_blocks(sizes.lmax, "parity", stack.k0, radii, media)[1:, ::-1, ::-1]

        count = max(len(self.radii), len(self.media))
        return _cluster(self.count, vmap(blocks)(*_spread(count, self.radii, self.media)), True)

    def absorbed(
        self, stack: Stack, layer: int, outgoing: Column, incident: Column
    ) -> Float[Array, " particles"]:
        waves = (x.reshape(self.count, -1) for x in (incident, outgoing))
        return sphere_inflows(stack, layer, self.radius(), *waves)


class SpheroidBody(MultipoleBody):
    semiaxes: Float[Numeric, "... 2"]
    """Across the axis, and along it."""
    rotation: Float[Numeric, "... 3"]
    media: Complex[Numeric, "... rows"]

    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, Spheroid):
            return None
        semiaxes = rows(columns(shape.radiusxy, shape.radiusz), 1)
        return cls(
            *place_of(shape, False), semiaxes, rows(shape.rotation, 1), media_of(shape.material, k0)
        )

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.semiaxes.max(-1)

    def extents(self) -> Float[Numeric, "spans 2"]:
        half = tilted_height(self.semiaxes, self.rotation)
        return self.heights + half[:, None] * np.array([-1, 1])

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.media[:, 0] * self.media[:, 1]

    def constants(self) -> Complex[Numeric, "..."]:
        own, kappa = self.media[:, :2], self.media[:, 2:]
        return namespace(self).concatenate([own, -1j * abs(kappa.imag)], 1)

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        def upright(semiaxes: Numeric, media: Numeric) -> TMatrix:
            (across, along), materials = semiaxes, [tuple(media), stack.epsilon[layer]]
            return TMatrix.spheroid(
                sizes.lmax, stack.k0, across, along, materials, "parity", degree=sizes.degree
            )

        count = max(len(self.semiaxes), len(self.media))
        matrices = vmap(upright)(*_spread(count, self.semiaxes, self.media))
        count = max(count, len(self.rotation))
        matrices, angles = jax.tree.map(lambda x: _spread(count, x)[0], (matrices, self.rotation))
        turned = vmap(lambda matrix, euler: matrix.rotate(*euler).array)(matrices, angles)
        return _cluster(self.count, turned, False)


class MatrixBody(MultipoleBody):
    """Particles that are given by T-matrices, in the default parity modes."""

    entries: Complex[Numeric, "... modes modes"]
    radii: Float[Numeric, "..."]
    embedding: Complex[Numeric, "..."]

    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, Particle):
            return None
        medium, basis = medium_of(shape.matrix), cast(SphericalWaveBasis, shape.matrix.basis)
        embedding = plain_permittivity(medium.material, f"the embedding of {name}")
        default = SphericalWaveBasis.default(int(basis.l.max()))
        slots = 2 * (basis.l * (basis.l + 1) + basis.m - 1) + 1 - basis.pol
        entries = jnp.zeros((*shape.matrix.batch_shape, len(default), len(default)), complex)
        entries = entries.at[..., slots[:, None], slots].set(shape.matrix.array)
        if medium.poltype == "helicity":
            change = np.kron(np.eye(len(default) // 2), [[1, 1], [1, -1]]) / np.sqrt(2)
            entries = change @ entries @ change
        message = f"the T-matrix of {name} is for another k0 than that of the solve"
        entries = guard(entries, abs(medium.k0 - k0) <= SAME_MEDIUM * abs(k0), message)
        return cls(*place_of(shape, False), rows(entries, 2), rows(shape.radius), rows(embedding))

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.radii

    def fixed_degree(self) -> int:
        return round((self.entries.shape[-1] / 2 + 1) ** 0.5) - 1

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.embedding

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        return _cluster(self.count, self.entries, False)


class UprightBody(Body):
    section: Section
    epsilon: Complex[Numeric, "..."]
    taper: Float[Numeric, "... 2"] | None = None
    """The radii at the ends of a cone, over that of its `section`."""

    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, StarShaped):
            return None
        if is_anisotropic(shape):
            raise ValueError(f"the material of {name} is Anisotropic, which is not solved yet")
        epsilon = plain_permittivity(as_material(shape.material, k0), f"the material of {name}")
        return cls(*place_of(shape, True), section_of(shape), rows(epsilon), taper_of(shape))

    def envelope(self) -> Envelope:
        return Envelope(self.xy, *self.section.footprint(), self.heights, np.zeros(1))

    def extents(self) -> Float[Numeric, "spans 2"]:
        return self.heights

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.epsilon

    def constants(self) -> Complex[Numeric, "..."]:
        return self.epsilon

    def modes(self, layer: int, sizes: Sizes) -> UprightModes:
        assert sizes.outer is not None
        return UprightModes(self.xy, self.heights, layer, self.section, sizes.outer)

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> UprightResponse:
        assert sizes.interior is not None
        return UprightResponse.of(
            stack, self.modes(layer, sizes), self.epsilon, sizes.interior, self.taper
        )

    def absorbed(
        self, stack: Stack, layer: int, outgoing: Column, incident: Column
    ) -> Float[Array, " particles"]:
        field = incident.reshape(self.count, -1, 1)
        displacement = self.epsilon[:, None, None] * field
        return vmap(partial(absorbed_power, stack.k0, np.ones(1)))(field, displacement)

    def multipoles(
        self, stack: Stack, layer: int, lmax: int, sizes: Sizes, outgoing: Column, incident: Column
    ) -> Complex[Array, "particles modes"]:
        assert sizes.interior is not None
        modes = self.modes(layer, sizes).with_degrees(degrees := sizes.interior.degrees)
        fields = incident.reshape(self.count, *modes.shape)
        # The degrees of the basis follow the waves in the particle, and so those of the host.
        across = int(abs(self.section.labels(degrees)).sum(-1).max()) + max(degrees.lateral)
        t, steps = unit_rule(degrees.vertical + lmax // 2 + 2 + across * (self.taper is not None))

        def one(index: Array) -> Array:
            heights, section, epsilon, taper = pick(
                (self.heights, self.section, self.epsilon, self.taper), index
            )
            (xy, areas), height = (
                section.cubature((across + lmax) // 2 + 4),
                heights[1] - heights[0],
            )
            scale = np.ones(len(t)) if taper is None else taper[0] + (taper[1] - taper[0]) * t
            profiles = modes.span(heights).values(heights[0] + height * t) @ fields[index].T
            values = jnp.einsum("pcn,zn->zpc", section.values(degrees, xy), profiles)
            values = values * ((epsilon - stack.epsilon[layer]) / scale)[:, None, None]
            points = jnp.pad(scale[:, None, None] * xy, [(0, 0), (0, 0), (0, 1)])
            points = points + (height * (t - 0.5))[:, None, None] * np.array([0, 0, 1])
            weights = (height * steps * scale**2)[:, None] * areas
            samples = points.reshape(-1, 3), weights.ravel(), values.reshape(-1, 3)
            return multipole_amplitudes(stack, layer, lmax, *samples)

        return lax.map(checkpoint(one), jnp.arange(self.count))


def media_of(material: Material | Callable, k0: Inexact[Numeric, ""]) -> Complex[Numeric, "n 3"]:
    """(ε, μ, κ) at k0; without κ if it is known to vanish."""
    parts = as_material(material, k0)()
    chiral = is_traced(parts[2]) or np.any(parts[2])
    return rows(columns(*parts[: 2 + bool(chiral)]) + 0j, 1)
