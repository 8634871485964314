"""Spheroids, by the extended boundary condition method."""

import math
from typing import Self, cast

import jax
import numpy as np
from jaxtyping import Complex, Float, Inexact

from jaxtreams._bodies.body import Dimensions, Sizes, Surroundings
from jaxtreams._bodies.effort import Effort
from jaxtreams._bodies.multipole import MaterialBody, cluster_of, media_of, spread
from jaxtreams._execution import vmap
from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry import Shape, Spheroid, columns, place_of, rows, tilted_height
from jaxtreams._layered import Stack
from jaxtreams._operators import Medium
from jaxtreams._particles import Response
from jaxtreams._scatterers import TMatrix


class SpheroidBody(MaterialBody):
    semiaxes: Float[Numeric, "... 2"]
    """Across the axis, and along it."""
    rotation: Float[Numeric, "... 3"]
    media: Complex[Numeric, "... rows"]
    degree_step = 2
    """Its mirror plane couples only every other degree."""

    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, Spheroid):
            return None
        semiaxes = rows(columns(shape.radiusxy, shape.radiusz), 1)
        return cls(
            *place_of(shape, False), semiaxes, rows(shape.rotation, 1), media_of(shape.material, k0)
        )

    @classmethod
    def sizes(cls, group: Dimensions, around: Surroundings, effort: Effort) -> Sizes:
        """The entries up to `lmax` settle only well beyond that degree and the size parameter."""
        lmax = super().sizes(group, around, effort).lmax
        phase = max(group.inner_k, group.host_k) * group.reach
        return Sizes(lmax, degree=max(lmax + 18, math.ceil(25 + 1.5 * phase) + 2 * effort.level))

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.semiaxes.max(-1)

    def extents(self) -> Float[Numeric, "spans 2"]:
        half = tilted_height(self.semiaxes, self.rotation)
        return self.heights + half[:, None] * np.array([-1, 1])

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        def upright(semiaxes: Numeric, media: Numeric) -> TMatrix:
            (across, along), materials = semiaxes, [tuple(media), stack.epsilon[layer]]
            return TMatrix.spheroid(
                sizes.lmax, stack.k0, across, along, materials, "parity", degree=sizes.degree
            )

        count = max(len(self.semiaxes), len(self.media))
        matrices = vmap(upright)(*spread(count, self.semiaxes, self.media))
        count = max(count, len(self.rotation))
        matrices, angles = jax.tree.map(lambda x: spread(count, x)[0], (matrices, self.rotation))
        turned = vmap(lambda matrix, euler: matrix.rotate(*euler).array)(matrices, angles)
        return cluster_of(self.count, turned, False)

    def tmatrix(self, lmax: int, medium: Medium, degree: int | None) -> TMatrix:
        (across, along), materials = self.semiaxes[0], [tuple(self.media[0]), medium.material]
        upright = TMatrix.spheroid(
            lmax, medium.k0, across, along, materials, medium.poltype, degree=degree
        )
        return cast(TMatrix, upright.rotate(*self.rotation[0]))
