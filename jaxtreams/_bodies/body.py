"""Particles at one frequency, as arrays. Each kind knows its hull, its modes and its response.

Leaves have a first axis of particles, of length 1 where all agree.
"""

import abc
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Complex, Float

from jaxtreams._coefficients import mode_count, sphere_blocks
from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.pytrees import Module, static_but
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._layered import Modes, UprightModes, Degrees, Multipoles, Section, Stack
from jaxtreams._particles import Cluster, Interior, UprightResponse, Response
from jaxtreams._scatterers import TMatrix


class Envelope(NamedTuple):
    """A cross section, widened by `margin`, drawn over `heights`, and widened by `ball`."""

    xy: Float[Numeric, "... 2"]
    corners: Float[Numeric, "... corners 2"]
    """Relative to `xy`, anticlockwise. Their number tells the shape: 1 is the axis itself, and 4
    are a rectangle. `SAMPLES` lie on an outline, and any other number on an ellipse, from the end
    of an axis. Distances are those to the curve itself, and not to the polygon."""
    margin: Float[Numeric, "..."]
    heights: Float[Numeric, "... 2"]
    ball: Float[Numeric, "..."]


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
        return Envelope(self.xy, np.zeros((1, 1, 2)), np.zeros(1), self.heights, self.radius())

    def extents(self) -> Float[Numeric, "spans 2"]:
        return self.heights + self.radius()[:, None] * np.array([-1, 1])

    def modes(self, layer: int, sizes: Sizes) -> Multipoles:
        return Multipoles(self.xy, self.heights, layer, sizes.lmax)


class SphereBody(MultipoleBody):
    radii: Float[Numeric, "... shells"]
    media: Complex[Numeric, "... rows shells"]
    """ε, μ and, if any is chiral, κ."""

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.radii[:, -1]

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.media[:, 0] * self.media[:, 1]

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

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.semiaxes.max(-1)

    def extents(self) -> Float[Numeric, "spans 2"]:
        half = tilted_height(self.semiaxes, self.rotation)
        return self.heights + half[:, None] * np.array([-1, 1])

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.media[:, 0] * self.media[:, 1]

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


def tilted_height(semiaxes: Float[Numeric, "... 2"], rotation: Float[Numeric, "... 3"]) -> Numeric:
    """Half the height of a spheroid."""
    xp, tilt = namespace(semiaxes, rotation), rotation[..., 1]
    return xp.sqrt((semiaxes[..., 0] * xp.sin(tilt)) ** 2 + (semiaxes[..., 1] * xp.cos(tilt)) ** 2)


class MatrixBody(MultipoleBody):
    """Particles that are given by T-matrices, in the default parity modes."""

    entries: Complex[Numeric, "... modes modes"]
    radii: Float[Numeric, "..."]
    embedding: Complex[Numeric, "..."]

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

    def envelope(self) -> Envelope:
        return Envelope(self.xy, *self.section.footprint(), self.heights, np.zeros(1))

    def extents(self) -> Float[Numeric, "spans 2"]:
        return self.heights

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.epsilon

    def modes(self, layer: int, sizes: Sizes) -> UprightModes:
        assert sizes.outer is not None
        return UprightModes(self.xy, self.heights, layer, self.section, sizes.outer)

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> UprightResponse:
        assert sizes.interior is not None
        return UprightResponse.of(
            stack, self.modes(layer, sizes), self.epsilon, sizes.interior, self.taper
        )
