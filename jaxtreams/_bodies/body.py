"""Particles at one frequency, as arrays. Each kind knows its hull, its modes and its response.

Leaves have a first axis of particles, of length 1 where all agree.
"""

import abc
from collections.abc import Callable
from typing import NamedTuple, Self, cast

import jax
import numpy as np
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients import mode_count, sphere_blocks
from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.pytrees import Module, static_but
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
from jaxtreams._layered import Degrees, Modes, Multipoles, Section, Stack, UprightModes
from jaxtreams._objects import Material, SphericalWaveBasis, as_material
from jaxtreams._particles import Cluster, Interior, Response, UprightResponse
from jaxtreams._scatterers import TMatrix, medium_of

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


class MultipoleBody(Body):
    """Particles whose field outside a sphere is given by multipoles."""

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


class SphereBody(MultipoleBody):
    radii: Float[Numeric, "... shells"]
    media: Complex[Numeric, "... rows shells"]
    """ε, μ and, if any is chiral, κ."""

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
        entries = entries.at[..., slots[:, None], slots].add(shape.matrix.array)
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


def media_of(material: Material | Callable, k0: Inexact[Numeric, ""]) -> Complex[Numeric, "n 3"]:
    """(ε, μ, κ) at k0; without κ if it is known to vanish."""
    parts = as_material(material, k0)()
    chiral = is_traced(parts[2]) or np.any(parts[2])
    return rows(columns(*parts[: 2 + bool(chiral)]) + 0j, 1)
