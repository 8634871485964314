"""Spheres, plain or coated, by Mie's series."""

from typing import Self

import equinox as eqx
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._bodies.body import Columns, Sizes
from jaxtreams._bodies.dipole_in_sphere import DipoleInSphere
from jaxtreams._bodies.multipole import MaterialBody, cluster_of, media_of, spread
from jaxtreams._coefficients import sphere_blocks
from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry import Dipole, Shape, Sphere, columns, place_of, rows
from jaxtreams._layered import Stack, pick
from jaxtreams._observables import interior_field, sphere_inflows
from jaxtreams._operators import Medium, PhysicsArray
from jaxtreams._particles import Response
from jaxtreams._scatterers import TMatrix


class SphereBody(MaterialBody):
    radii: Float[Numeric, "... shells"]
    media: Complex[Numeric, "... rows shells"]
    has_inner_field = keeps_orders = True

    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, Sphere):
            return None
        shells = [media_of(material, k0) for material in shape.materials]
        size = max(x.shape[1] for x in shells)
        shells = [namespace(x).pad(x, [(0, 0), (0, size - x.shape[1])]) for x in shells]
        return cls(*place_of(shape, False), rows(shape.radii, 1), columns(*shells))

    @classmethod
    def aligned(cls, parts: list) -> list:
        """A traced κ cannot be seen to vanish, so spheres of one group may differ in having it."""
        size = max(x.media.shape[1] for x in parts)
        pads = [[(0, 0), (0, size - x.media.shape[1]), (0, 0)] for x in parts]
        return [
            eqx.tree_at(lambda x: x.media, x, namespace(x.media).pad(x.media, pad))
            for x, pad in zip(parts, pads, strict=True)
        ]

    @property
    def fills_envelope(self) -> bool:
        return True

    def radius(self) -> Float[Numeric, " #particles"]:
        return self.radii[:, -1]

    def response(self, stack: Stack, layer: int, sizes: Sizes) -> Response:
        host = jnp.array([stack.epsilon[layer], 1, 0])[: self.media.shape[1], None]

        def blocks(radii: Numeric, media: Numeric) -> Numeric:
            media = jnp.concatenate([media, host], 1)
            return sphere_blocks(sizes.lmax, "parity", stack.k0, radii, media)[1:, ::-1, ::-1]

        count = max(len(self.radii), len(self.media))
        return cluster_of(self.count, vmap(blocks)(*spread(count, self.radii, self.media)), True)

    def absorbed(
        self, stack: Stack, layer: int, outgoing: Columns, incident: Columns
    ) -> Float[Array, " particles"]:
        waves = (x.reshape(self.count, -1) for x in (incident, outgoing))
        return sphere_inflows(stack, layer, self.radius(), *waves)

    def field_within(
        self, index: Array, wave: PhysicsArray, offsets: Float[Array, "points 3"], magnetic: bool
    ) -> Complex[Array, "points 3"]:
        radii, media = pick((self.radii, self.media), index)
        materials = [*map(tuple, media.T), wave.material]
        return interior_field(wave, radii, materials, offsets, "H" if magnetic else "E")

    def depths(self, point: Float[Numeric, "3"], depth: Numeric) -> Float[Numeric, " #particles"]:
        distances = (self.radius() - depth)[:, None]
        return namespace(distances, depth).minimum(depth, abs(self.radii - distances).min(1))

    def check_holder(self, member: Int[Numeric, ""], host: Numeric, name: str) -> Verdict:
        kappa = namespace(self, member).asarray(self.media)[member % len(self.media), 2:]
        return require(kappa == 0, f"the dipole lies in {name}, which must not be chiral then")

    def inner_dipole(
        self, stack: Stack, layer: int, sizes: Sizes, dipole: Dipole, depth: Numeric
    ) -> DipoleInSphere:
        centre, radii = jnp.append(self.xy[0], self.heights[0, 0]), self.radii[0]
        media = jnp.column_stack([self.media[0, :2], jnp.stack([stack.epsilon[layer], 1])])
        shell = (norm(dipole.position - centre) > radii).sum()
        epsilon, mu = media[:, shell]
        return DipoleInSphere(stack, dipole, epsilon, mu, centre, radii, media, shell, sizes.lmax)

    def tmatrix(self, lmax: int, medium: Medium, degree: int | None) -> TMatrix:
        materials = [*map(tuple, self.media[0].T), medium.material]
        return TMatrix.sphere(lmax, medium.k0, self.radii[0], materials, medium.poltype)
