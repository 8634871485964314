"""What the etched materials of a slab make of a field.

The unknown F is continuous across side walls: it holds the tangential E and the normal D/ε_b,
where ε_b is the permittivity of the layer. With r = ε/ε_b and the projector N on the normal,

    E = F + (1/r − 1) N F  and  P/ε₀ = ε_b (r − 1) E.

Each is a product of a function that jumps with one that does not, so its Fourier series converges.
These are the rules of Li, J. Opt. Soc. Am. A 13, 1870 (1996), without an inverse matrix. Any
smooth N gives the same limit; the closer it follows the walls, the sooner that is reached.
"""

from functools import reduce
from operator import add
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import inverse, norm, once
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier.box import Box
from jaxtreams._fourier.green import Field, Slab, by_slab
from jaxtreams._fourier.mirrors import Sector, SectorGrid, is_mirrored

_BLUR, _REACH = 0.6, 0.4
"""Of the walls, and of the mean over their directions, times the highest wave number. At a corner,
a sharper N makes a pillar seem too thin and a softer one too thick; these values balance that."""
_FAINT = 1e-5
"""N fades where the trace of the structure tensor is below this: there is no wall to follow."""
VERTICAL_CORNER = (np.arange(18) == 17).reshape(2, 3, 3, 1, 1, 1) * 1.0
"""The place of P_z over F_z in `Contrast.matrices`."""


def wall_normals(
    box: Box, marks: Complex[Array, "planes x y"], along_z: Float[Array, "planes planes"] | None
) -> Float[Array, "d d planes x y"]:
    """N, from the coefficients of a function that jumps at the walls: its structure tensor over
    the trace. `along_z` differentiates between the planes of a slab whose walls are sloped."""
    if not box.half[1] and along_z is None:
        return jnp.broadcast_to(np.diag([1.0, 0])[..., None, None, None], (2, 2, *marks.shape))
    vectors, used = box.grid_vectors(), np.array([0, 1] if box.half[1] else [0])
    step = (norm(jnp.asarray(box.cell))[used] / np.array(box.half)[used]).mean() / (2 * np.pi)
    blurred = marks * jnp.exp(-((_BLUR * step) ** 2) * (vectors * vectors).sum(0))
    slopes = [blurred * (1j * step * x) for x in vectors]
    if along_z is not None:
        slopes.append(jnp.einsum("pr,rxy->pxy", along_z * step + 0j, blurred))
    gradient = box.sampled(jnp.stack(slopes))
    products = (gradient[:, None] * gradient.conj()).real
    # This is Poisson's kernel on the grid. It is positive, so N stays between 0 and 1; and it has
    # long tails, so the nearest wall gives way to the next one smoothly.
    x, y = (
        np.sin(np.pi * own / len(own)) * len(own) / (np.pi * max(half, 1))
        for own, half in zip(box.harmonics(), box.half, strict=True)
    )
    tensor = jnp.fft.ifft2(jnp.fft.fft2(products) * np.exp(-_REACH * np.hypot(x[:, None], y))).real
    return tensor / (sum(tensor[i, i] for i in range(len(slopes))) + _FAINT)


def spread(matrix: Inexact[Numeric, "d d"], like: Array) -> Numeric:
    """The same matrix at each point of a field of matrices."""
    return matrix.reshape(*matrix.shape, *[1] * (like.ndim - 2))


def in_space(normals: Inexact[Array, "d d *shape"]) -> Inexact[Array, "3 3 *shape"]:
    """With zeros for z, if the walls are vertical."""
    return jnp.pad(normals, [(0, 3 - len(normals))] * 2 + [(0, 0)] * (normals.ndim - 2))


def crystal_matrix(
    ratio: Complex[Array, "3 3"], normals: Inexact[Array, "3 3 *shape"]
) -> Complex[Array, "3 3 *shape"]:
    """From F to E − F in a crystal: −N (r − 1)/(n·r n), times the mean of the diagonal of r."""
    mean = (ratio[0, 0] + ratio[1, 1] + ratio[2, 2]) / 3
    along = mean + (normals * spread(ratio - mean * np.eye(3), normals)).sum((0, 1))
    product = jnp.einsum("ab...,bc->ac...", normals + 0j, ratio - np.eye(3))
    return product * (-mean * inverse(along))


class Contrast(NamedTuple):
    """E − F and P/ε₀ as matrices at each point of the grid, on some planes of a slab."""

    rows: Float[Numeric, "planes degrees"] | None
    """From the vertical functions to the planes; None if one plane stands for the whole slab."""
    weights: Float[Numeric, " planes"] | None
    """Of the planes in an integral along z."""
    matrices: Complex[Array, "2 d d planes x y"]
    along_z: Complex[Array, "planes x y"] | None
    """P_z over F_z, if the matrices join only x and y."""

    def apply(
        self, box: Box | SectorGrid, field: Complex[Array, "3 degrees q"]
    ) -> Complex[Array, "2 3 degrees q"]:
        """E − F and P/ε₀."""
        if self.rows is not None:
            field = jnp.asarray(self.rows + 0j) @ field
        values = box.to_grid(field)
        parts = reduce(
            add, (self.matrices[:, :, i] * values[i] for i in range(self.matrices.shape[1]))
        )
        result = box.to_orders(parts, slice(self.matrices.shape[1]))
        if self.along_z is not None:
            vertical = box.to_orders(self.along_z * values[2:], slice(2, 3))
            vertical = jnp.stack([jnp.zeros_like(vertical), vertical])
            result = jnp.concatenate([result, vertical], 1)
        if self.rows is None or self.weights is None:
            return result
        return jnp.asarray(self.rows.T * self.weights + 0j) @ result

    def apply_adjoint(
        self, box: Box | SectorGrid, pair: Complex[Array, "2 3 degrees q"]
    ) -> Complex[Array, "3 degrees q"]:
        """The conjugate transpose of `apply`."""
        if self.rows is not None and self.weights is not None:
            pair = jnp.asarray(self.rows * self.weights[:, None] + 0j) @ pair
        joined, matrices = slice(self.matrices.shape[1]), self.matrices.conj()
        values = box.to_grid(pair[:, joined], joined)
        terms = (matrices[i] * values[i] for i in np.ndindex(matrices.shape[:2]))
        result = box.to_orders(reduce(add, terms), joined)
        if self.along_z is not None:
            vertical = self.along_z.conj() * box.to_grid(pair[1, 2:], slice(2, 3))
            result = jnp.concatenate([result, box.to_orders(vertical, slice(2, 3))])
        return result if self.rows is None else jnp.asarray(self.rows.T + 0j) @ result

    def between(
        self,
        box: Box,
        orders: np.ndarray,
        unfolding: Float[Array, "#3 m n"] | None,
        components: slice,
    ) -> Complex[Array, "2 c c planes n n"]:
        """Each plane as a matrix between the `orders` (m, 2), or what `unfolding` takes there."""
        matrices = self.matrices
        if self.along_z is not None:
            padded = jnp.pad(matrices, [(0, 0), (0, 1), (0, 1)] + [(0, 0)] * 3)
            matrices = padded + VERTICAL_CORNER * self.along_z
        matrices = matrices[:, components, components]
        places = np.ravel_multi_index(tuple(x[:, None] - x for x in orders.T), box.grid, "wrap")
        entries = box.analysed(matrices).reshape(*matrices.shape[:4], -1)[..., places]
        if unfolding is not None:
            own = (unfolding if len(unfolding) == 1 else unfolding[components]) + 0j
            entries = own.mT[:, None, None] @ entries @ own[:, None]
        return entries

    def vertical(self, degrees: int) -> Float[Numeric, "planes degrees degrees"]:
        """What each plane does between the vertical functions."""
        if self.rows is None or self.weights is None:
            return np.eye(degrees)[None]
        return self.rows[:, :, None] * self.rows[:, None] * self.weights[:, None, None]

    def mean(self, degrees: int) -> Complex[Array, "degrees degrees"]:
        """Of ε − ε_b over the cell, between the vertical functions."""
        # In the trace of P over F, the two tangential directions outweigh the normal one.
        if self.along_z is not None:
            planes = self.along_z.mean((-2, -1))
        else:
            planes = sum(self.matrices[1, i, i] for i in range(3)).mean((-2, -1)) / 2.5  # pyright: ignore[reportAttributeAccessIssue]
        if self.rows is None or self.weights is None:
            return planes * np.eye(degrees)
        return jnp.asarray(self.rows.T * (self.weights * planes)) @ (self.rows + 0j)


class Medium(NamedTuple):
    """The slabs and their materials."""

    box: Box
    slabs: tuple[Slab, ...]
    contrasts: tuple[tuple[Contrast, ...], ...]
    """For each slab, that of its volume, and then those of sheets on its faces."""
    grid: SectorGrid | None = None
    """It takes the place of the transforms of the box, within a sector."""

    def apply(self, field: Field) -> Complex[Array, "2 3 v q"]:
        """E − F and P/ε₀."""
        pairs, grid = (
            zip(self.contrasts, by_slab(self.slabs, field), strict=True),
            self.grid or self.box,
        )
        parts = [reduce(add, (x.apply(grid, rows) for x in own)) for own, rows in pairs]
        return parts[0] if len(parts) == 1 else jnp.concatenate(parts, 2)

    def apply_adjoint(self, pair: Complex[Array, "2 3 v q"]) -> Field:
        """Of the volumes."""
        pairs = zip(self.contrasts, by_slab(self.slabs, pair), strict=True)
        parts = [own[0].apply_adjoint(self.grid or self.box, rows) for own, rows in pairs]
        return parts[0] if len(parts) == 1 else jnp.concatenate(parts, 1)

    def volumes(self) -> "Medium":
        """Without the sheets, which carry nothing but derivatives."""
        return self._replace(contrasts=tuple(x[:1] for x in self.contrasts))

    def symmetries(self) -> Bool[Array, "2"]:
        """Whether it is its own mirror image in x, and in y."""
        found = [[is_mirrored(x[0].matrices, axis) for axis in (0, 1)] for x in self.contrasts]
        return jnp.stack([jnp.stack(x) for x in found]).all(0)

    def within(self, sector: Sector) -> "Medium":
        def kept(contrast: Contrast) -> Contrast:
            matrices, along_z = once(jax.tree.map(sector.on_grid, contrast[2:]))
            return contrast._replace(matrices=matrices, along_z=along_z)

        return self._replace(
            contrasts=tuple((kept(x[0]),) for x in self.contrasts), grid=sector.grid()
        )
