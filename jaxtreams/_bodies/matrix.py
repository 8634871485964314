"""Particles that are given by their T-matrices."""

from dataclasses import replace
from typing import Self, cast

import numpy as np
from jaxtyping import Complex, Float, Inexact

from jaxtreams._bodies.body import Sizes
from jaxtreams._bodies.multipole import MultipoleBody, cluster_of
from jaxtreams._execution import jnp
from jaxtreams._foundation.checks import Verdict, guard, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry import Particle, Shape, place_of, plain_permittivity, rows
from jaxtreams._layered import Stack
from jaxtreams._objects import SphericalWaveBasis
from jaxtreams._operators import Medium
from jaxtreams._particles import Response
from jaxtreams._scatterers import TMatrix, medium_of

_SAME_MEDIUM = 1e-6
"""A T-matrix belongs to a frequency and an embedding that it matches so closely."""


class MatrixBody(MultipoleBody):
    """The entries are in the default parity modes."""

    entries: Complex[Numeric, "... modes modes"]
    radii: Float[Numeric, "..."]
    embedding: Complex[Numeric, "..."]
    is_reciprocal = False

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
        entries = guard(entries, abs(medium.k0 - k0) <= _SAME_MEDIUM * abs(k0), message)
        return cls(*place_of(shape, False), rows(entries, 2), rows(shape.radius), rows(embedding))

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.radii

    def fixed_degree(self) -> int:
        return round((self.entries.shape[-1] / 2 + 1) ** 0.5) - 1

    def permittivities(self) -> Complex[Numeric, "..."]:
        return self.embedding

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        return cluster_of(self.count, self.entries, False)

    def _is_in(self, epsilon: Numeric) -> Numeric:
        return abs(self.embedding - epsilon) <= _SAME_MEDIUM * abs(epsilon)

    def check_host(self, epsilon: Complex[Numeric, ""], name: str, layer: int) -> Verdict:
        message = f"the embedding of {name} is not the medium of layer {layer}"
        return require(self._is_in(epsilon), message)

    def tmatrix(self, lmax: int, medium: Medium, degree: int | None) -> TMatrix:
        ok = self._is_in(plain_permittivity(medium.material, "embedding"))
        entries = guard(self.entries, ok, "embedding must be that of the particle's T-matrix")
        return MultipoleBody.tmatrix(replace(self, entries=entries), lmax, medium, degree)
