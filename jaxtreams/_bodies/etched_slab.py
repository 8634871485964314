"""The materials of one slab of an `Etching`, as functions on the grid of a Fourier box."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._bodies.etching import Etching, Strata, Stratum
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import abs2, inverse, once
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier import (
    VERTICAL_CORNER,
    Box,
    Contrast,
    Slab,
    crystal_matrix,
    in_space,
    of_edges,
    of_pixels,
    spread,
    summed_at,
    wall_normals,
)
from jaxtreams._geometry import Overlay, Walls, cut
from jaxtreams._layered import legendre

Functions = Callable[[Array, Array, Numeric], Complex[Array, "fields ..."]]
"""Of the density, of r = ε/ε_b there, and of the number of the particle; 0 for a density of 0."""


class Tracing(NamedTuple):
    """The static sizes with which outlines are followed."""

    corners: int
    """Of a circle."""
    shells: int
    """Of the cells around the own one that a particle may reach into."""
    crossings: int
    """The most that one edge has with the others."""
    is_metallic: bool


@cache
def _planes(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """On [0, 1]: Gauss nodes, their weights, the polynomials there, and d/dz between the nodes."""
    nodes, weights = unit_rule(count)
    rows = np.asarray(legendre(count, 2 * nodes - 1))
    slopes = np.polynomial.legendre.legval(
        2 * nodes - 1, np.polynomial.legendre.legder(np.eye(count))
    )
    return (
        nodes,
        weights,
        rows,
        2 * slopes.T * np.sqrt(2 * np.arange(count) + 1) @ (rows.T * weights),
    )


class EtchedSlab(NamedTuple):
    """It lives within a kernel. Lateral places are measured from the origin of the box."""

    etching: Etching
    stratum: Stratum
    slab: Slab
    box: Box
    origin: Float[Numeric, "2"]
    is_periodic: bool
    host: Complex[Numeric, ""]
    walls: Walls
    owners: Int[np.ndarray, " edges"]
    tracing: Tracing
    lattice: Float[Numeric, "2 2"] | None = None
    """The cell of the scene, if the box holds one particle of it without its images."""

    @property
    def is_sloped(self) -> bool:
        return bool(self.etching.roles.sloped.array[self.stratum.members.array].any())

    @property
    def heights(self) -> Float[Numeric, "2"]:
        return self.slab.heights[0]

    @property
    def shares(self) -> Float[np.ndarray, " planes"]:
        """Of the way up the slab, at which the materials are taken."""
        return _planes(self.slab.degrees)[0] if self.is_sloped else np.array([0.5])

    @property
    def patterns(self) -> list[tuple[int, int, bool]]:
        """Its place among the patterns, its particle, and whether it is aligned with the box."""
        listed = enumerate(self.etching.roles.patterns)
        return [(i, *x) for i, x in listed if x[0] in self.stratum.members.array]

    @property
    def crystals(self) -> list[tuple[int, Complex[Array, "3 3"]]]:
        """The shape of each, and its tensor over ε_b."""
        roles = self.etching.roles
        pairs = zip(roles.crystals, self.etching.tensors, strict=True)
        shapes = roles.shapes.array[self.stratum.members.array]
        return [(shape, jnp.asarray(x / self.host)) for shape, x in pairs if shape in shapes]

    def overlay(self, share: Float[Numeric, ""]) -> Overlay:
        cell = self.box.cell if self.is_periodic else self.lattice
        return Overlay.of(self._edges(share), self.owners, cell, self.tracing.shells)

    def _edges(self, share: Float[Numeric, "*batch"]) -> Float[Array, "*batch edges 2 2"]:
        if not self.is_sloped:
            return jnp.asarray(self.walls[:, 0] - self.origin)
        bottom, top = self.etching.heights[self.owners].T
        z = self.heights[0] + share * (self.heights[1] - self.heights[0])
        return cut(self.walls, (z[..., None] - bottom) / (top - bottom)) - self.origin

    def _ratios(self, density: Numeric, particles: Numeric | int) -> Array:
        return jnp.asarray(
            1 + density * (jnp.asarray(self.etching.epsilon)[particles] / self.host - 1)
        )

    def coefficients(self, functions: Functions, shares: Numeric) -> Complex[Array, "f planes x y"]:
        """Of `functions` on the planes at these shares of the way up."""
        everyone = np.arange(len(self.etching.epsilon))
        boxes = np.array([particle for _, particle, _ in self.patterns], int)
        solid = ~np.isin(everyone, boxes) * 1.0
        values = functions(jnp.asarray(solid), self._ratios(solid, everyone), everyone).T
        is_layered = self.etching.roles.may_overlap and len(self.stratum.members) > len(boxes[:1])
        marks = (everyone[:, None] == boxes) * (1.0 + 0j)
        # The last row is the medium of the layer.
        table = jnp.pad(jnp.concatenate([values, marks], 1), [(0, 1), (0, 0)])
        most = self.tracing.crossings

        def of_plane(share: Array) -> Array:
            if not is_layered:
                return of_edges(self.box, self._edges(share), values[self.owners])
            overlay = self.overlay(share)
            if self.lattice is None:
                edges, (pieces, sides, areas) = overlay.edges, overlay.visible(most)
                own = of_edges(self.box, pieces, table[sides[0]] - table[sides[1]])
                is_mean = np.outer(*(x == 0 for x in self.box.harmonics()))
                own = own + (areas @ table[sides[1]] / self.box.area)[:, None, None] * is_mean
            else:
                pieces, particles = overlay.figures(most, edges := self._edges(share))
                own = of_edges(self.box, pieces, table[particles])
            if not len(boxes):
                return own
            whole = of_edges(self.box, edges, jnp.asarray(marks[self.owners]))
            return jnp.concatenate([own[: values.shape[1]], whole - own[values.shape[1] :]])

        total = jnp.zeros((values.shape[1], len(shares), *self.box.grid), complex)
        if is_layered or solid[self.stratum.members.array].any():
            many = len(shares) > 1
            total = (
                map_items(of_plane, shares).swapaxes(0, 1) if many else of_plane(shares[0])[:, None]
            )
        total, hidden = total[: values.shape[1]], total[values.shape[1] :]
        for i, (place, particle, is_aligned) in enumerate(self.patterns):
            density, centre, sides = self.etching.patterns[place]
            pixels = functions(
                jnp.asarray(density), self._ratios(density, particle), np.array(particle)
            )
            own = of_pixels(self.box, pixels, centre - self.origin, sides, is_aligned)[:, None]
            if is_layered:
                own = self.box.analysed(self.box.sampled(own) * (1 - self.box.sampled(hidden[i])))
            total = total + own
        return total

    def at_points(
        self, points: Float[Array, "n 2"], shares: Float[Array, " n"]
    ) -> tuple[Array, Array, Array]:
        """The density, r and the particle, which is −1 outside them."""
        if self.is_periodic:
            turns = lax.stop_gradient(points @ (self.box.reciprocal.T / (2 * np.pi)))
            points = points - jnp.round(turns) @ self.box.cell
        middle = np.array(0.5)
        drift = (lambda x: self._edges(x) - self._edges(middle)) if self.is_sloped else None
        particles = self.overlay(middle).uppermost(jnp.column_stack([points, shares]), drift)
        density = (particles >= 0) * 1.0
        for place, particle, _ in self.patterns:
            pixels, centre, sides = self.etching.patterns[place]
            offsets = points + self.origin - centre
            if self.is_periodic:
                turns = jnp.round(offsets @ (self.box.reciprocal.T / (2 * np.pi)))
                offsets = offsets - turns @ self.box.cell
            places = lax.stop_gradient(offsets @ jnp.linalg.inv(jnp.asarray(sides))) + 0.5
            counts = np.array(pixels.shape)
            i, j = jnp.clip(jnp.floor(places * counts), 0, counts - 1).astype(int).T
            density = jnp.where(particles == particle, jnp.asarray(pixels)[i, j], density)
        return density, self._ratios(density, particles), particles

    def functions(self, weights: Float[Numeric, " particles"] | None = None) -> Functions:
        """Those that `matrices` needs, times the `weights`. The last one marks the walls."""
        shapes, crystals = self.etching.roles.shapes.array, [shape for shape, _ in self.crystals]

        def functions(density: Array, ratio: Array, particles: Numeric) -> Array:
            shape, over = jnp.asarray(shapes)[particles], inverse(ratio)
            is_plain, excess = ~jnp.asarray(np.isin(shapes, crystals))[particles], ratio - 1
            fields = [is_plain * x for x in (over - 1, excess)]
            for own in crystals:
                fields += [(shape == own) * density * x for x in (over, 1 + 0j, density * over)]
            if weights is None:
                return jnp.stack([*fields, jnp.log(ratio)])
            return jnp.stack([*fields, is_plain * excess**2]) * jnp.asarray(weights)[particles]

        return functions

    def matrices(
        self, fields: Complex[Array, " f *shape"], normals: Inexact[Array, "d d *shape"]
    ) -> Complex[Array, "2 e e *shape"]:
        """From F to E − F and to P/ε₀, for the values of `functions`."""
        normals = in_space(normals) if self.crystals else normals
        added, identity = fields[0] * normals, spread(np.eye(len(normals)), normals)
        # It holds that (r − 1)(1/r − 1) = −(r − 1) − (1/r − 1).
        emitted = fields[1] * (identity - normals) - added
        for i, (_, ratio) in enumerate(self.crystals):
            first, plain, second = fields[2 + 3 * i : 5 + 3 * i]
            excess, own = ratio - np.eye(3), crystal_matrix(ratio, normals)
            added = added + first * own
            emitted = emitted + second * jnp.einsum("ab,bc...->ac...", excess, own)
            emitted = emitted + plain * spread(excess, own)
        return jnp.stack([added, self.host * emitted])

    def normals(self, marks: Complex[Array, "planes x y"]) -> Inexact[Array, "d d planes x y"]:
        """From the coefficients of the last of `functions`."""
        along_z = None
        if self.is_sloped:
            along_z = jnp.asarray(
                _planes(self.slab.degrees)[3] / (self.heights[1] - self.heights[0])
            )
        normals = wall_normals(self.box, marks, along_z)
        if not self.tracing.is_metallic:
            return normals
        # In a metal, 1 + (1/r − 1) N would pass through zero where N turns. So it makes a detour.
        return normals + 3j * (normals - (normals[:, :, None] * normals).sum(1))

    def absorbed(
        self, field: Complex[Array, "3 degrees q"], normals: Array, weights: Numeric | None = None
    ) -> Float[Array, ""]:
        """The mean over the cell of ∫ E*·Im(ε) E dz within the particles, times their `weights`.

        It is a sum of products of a function that jumps with one of F, so it converges as F does.
        """
        shapes, crystals = self.etching.roles.shapes.array, [shape for shape, _ in self.crystals]

        def functions(density: Array, ratio: Array, particles: Numeric) -> Array:
            is_plain = ~jnp.asarray(np.isin(shapes, crystals))[particles]
            loss, over = jnp.imag(self.host * (ratio - 1 + density)) * is_plain, inverse(ratio)
            fields = [loss + 0j, loss * (over - 1), loss * abs2(over - 1)]
            for own in crystals:
                share, step = (jnp.asarray(shapes)[particles] == own) * density, density * over
                fields += [share, share * step, share * abs2(step)]
            return jnp.stack(fields) * (1 if weights is None else jnp.asarray(weights)[particles])

        fields, normals = (
            self.box.sampled(self.coefficients(functions, self.shares)),
            in_space(normals),
        )
        _, along_z, rows, _ = _planes(self.slab.degrees)
        values = self.box.to_grid(jnp.asarray(rows + 0j) @ field) * math.prod(self.box.grid)
        pairs: list[tuple[Numeric, Array]] = [(np.eye(3), normals)]
        for _, ratio in self.crystals:
            tensor = self.host * ratio
            pairs.append(((tensor - tensor.conj().T) / 2j, crystal_matrix(ratio, normals)))
        total = 0.0
        for i, (loss, matrix) in enumerate(pairs):
            added = (matrix * values).sum(1)
            plain, mixed = (jnp.einsum("ab,b...->a...", loss + 0j, x) for x in (values, added))
            products = values.conj() * plain, 2 * values.conj() * mixed, added.conj() * mixed
            total += sum((fields[3 * i + j] * x).real.sum(0) for j, x in enumerate(products))
        return jnp.asarray(total).mean((1, 2)) @ along_z

    def field_at(
        self,
        field: Complex[Array, "3 degrees q"],
        normals: Inexact[Array, "d d planes x y"],
        points: Float[Array, "n 3"],
    ) -> Complex[Array, "n 3"]:
        """E from F, but for the Bloch phase. Its jumps at the walls are exact."""
        box, degrees, xy = self.box, self.slab.degrees, points[:, :2] - self.origin
        phases, span = xy @ box.reciprocal.T, self.slab.span(self.heights)
        z = jnp.clip(points[:, 2], span.bottom, span.top)
        shares, polynomials = (z - span.bottom) / (span.top - span.bottom), span.values(z)
        orders = np.arange(-box.half[0], box.half[0] + 1), np.arange(-box.half[1], box.half[1] + 1)
        values = summed_at(field.reshape(-1, *box.shape), orders, phases)
        values = (values.reshape(-1, 3, degrees) * polynomials[:, None]).sum(-1).T
        own = summed_at(box.analysed(normals + 0j).reshape(-1, *box.grid), box.harmonics(), phases)
        own = own.reshape(len(points), *normals.shape[:3])
        if self.is_sloped:
            _, weights, rows, _ = _planes(degrees)
            mixture = legendre(degrees, 2 * shares - 1) @ (rows.T * weights)
            own = (own * mixture[:, None, None]).sum(-1, keepdims=True)
        fields = self.functions()(*self.at_points(xy, shares))
        local = in_space(jnp.moveaxis(own[..., 0], 0, -1))
        return (values + (self.matrices(fields, local)[0] * values).sum(1)).T

    def contrasts(
        self, strata: Strata
    ) -> tuple[tuple[Contrast, ...], Inexact[Array, "d d planes x y"]]:
        """Those of the volume and of the sheets; and N."""
        coefficients = self.coefficients(self.functions(), self.shares)
        fields, normals = self.box.sampled(coefficients[:-1]), once(self.normals(coefficients[-1]))
        return self._contrasts(strata, fields, normals, 1.0), normals

    def contrasts_of(
        self, strata: Strata, normals: Array, chosen: Float[Numeric, " particles"]
    ) -> tuple[Contrast, ...]:
        """The parts of `contrasts` that belong to the particles whose `chosen` is 1."""
        fields = self.box.sampled(self.coefficients(self.functions(chosen), self.shares)[:-1])
        return self._contrasts(strata, fields, normals, chosen)

    def _contrasts(
        self, strata: Strata, fields: Array, normals: Array, chosen: Numeric | float
    ) -> tuple[Contrast, ...]:
        matrices, (_, weights, rows, _) = self.matrices(fields, normals), _planes(self.slab.degrees)
        along_z = fields[1] * self.host if matrices.shape[1] == 2 else None
        planes = (rows, weights) if self.is_sloped else (None, None)
        sheets = (self._sheet(strata, side, normals, chosen) for side in (0, 1))
        return Contrast(*planes, *once((matrices, along_z))), *(x for x in sheets if x is not None)

    def _sheet(
        self, strata: Strata, side: int, normals: Array, chosen: Numeric | float
    ) -> Contrast | None:
        """Particles that end on one level move it together. What one of them does alone is a thin
        sheet on that face, which is zero, but carries the derivative by its own height."""
        etching, level = self.etching, self.stratum.bottom + side
        levels = strata.levels.array
        ends_here = levels[etching.roles.spans.array, side] == level
        if not (etching.roles.moves_along_z and (levels == level).sum() > 1 and ends_here.any()):
            return None
        beyond = (etching.heights[:, side] - self.heights[side]) * (2 * side - 1) * ends_here
        weights = (beyond - lax.stop_gradient(beyond)) / (self.heights[1] - self.heights[0])
        fields = self.box.sampled(
            self.coefficients(self.functions(weights * chosen), np.array([side * 1.0]))
        )
        matrices = self.matrices(fields, normals[:, :, [-side]])
        matrices = matrices * np.array([0, 1]).reshape(2, 1, 1, 1, 1, 1)
        # Across the face it is D_z that is continuous, so P_z is r times as large in the sheet.
        excess = fields[-1]
        for i, (_, ratio) in enumerate(self.crystals):
            excess = excess + fields[3 + 3 * i] * (ratio[2, 2] - 1) ** 2
        rows = legendre(self.slab.degrees, np.array([2.0 * side - 1]))
        if matrices.shape[1] == 2:
            return Contrast(rows, np.ones(1), matrices, (fields[1] + excess) * self.host)
        return Contrast(rows, np.ones(1), matrices + VERTICAL_CORNER * self.host * excess, None)
