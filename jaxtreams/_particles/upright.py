"""Upright bodies in layers, by Galerkin's method for the volume integral equation.

With the polarisation P/ε₀ = Δε E as the unknown, (1 − Δε k0² G) P/ε₀ = Δε E_incident. Edges need
many polynomials, but what other bodies see of them needs few. So the equation is solved in an inner
basis, and the response is given in an outer one. It includes what the layers return to the body.
"""

import math
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int, Num

from jaxtreams._coefficients import solve
from jaxtreams._execution import checkpoint, jnp, vmap
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Degrees,
    Disk,
    Stack,
    Tail,
    UprightModes,
    Waves,
    apply_blocks,
    by_block,
    channel_pairs,
    dense_blocks,
    distinct_count,
    from_blocks,
    legendre,
    own_blocks,
    pick,
    vertical_kernel,
    zernike,
)
from jaxtreams._particles.response import Reach, Response


@static_but("tail")
class Interior(NamedTuple):
    """The static sizes of the inner problem."""

    degrees: Degrees
    tail: Tail
    band: float
    """The last node of the tail times the reach."""
    levels: int = 0
    """For a cone, the number of heights at which it is sampled."""


def outer_places(modes: UprightModes, inner: Degrees) -> Int[np.ndarray, " outer"]:
    """Where the outer functions of a block lie among the inner ones."""
    few, many = (modes.section.labels(degrees)[0, 0] for degrees in (modes.degrees, inner))
    count = inner.pieces.number if inner.pieces else 1
    own, other = (np.arange(len(x)) * count // len(x) for x in (few, many))
    members = ((few[:, None] == many).all(-1) & (own[:, None] == other)).argmax(1)
    lateral = np.arange(3)[:, None] * len(many) + members
    return (lateral[..., None] * inner.vertical + np.arange(modes.degrees.vertical)).ravel()


def _cone_radii(taper: Float[Numeric, "2"], heights: np.ndarray) -> Float[Numeric, " levels"]:
    return taper[0] + (taper[1] - taper[0]) * heights


def cone_overlaps(
    taper: Float[Numeric, "2"], inner: Degrees, hull: Degrees
) -> Float[Array, "blocks inner outer"]:
    """Between the functions of a cone and those of the cylinder around it, for the distinct blocks.
    `taper` holds the radii of the bottom and the top, over that of the cylinder."""
    blocks = Disk.twins(inner).max() + 1
    labels = [Disk.labels(degrees)[:, :blocks] for degrees in (inner, hull)]
    degree = max(int((np.abs(x[..., 0]) + 2 * x[..., 1]).max()) for x in labels)
    (square, areas), (y, steps) = map(
        unit_rule, (degree // 2 + 1, (degree + inner.vertical + hull.vertical) // 2 + 1)
    )
    ring, scale = np.sqrt(square)[:, None] * np.array([1.0, 0.0]), _cone_radii(taper, y)

    def on_rings(names: np.ndarray, points: Numeric) -> Array:
        order, radial = names.reshape(-1, 2).T
        values = zernike(order, radial, jnp.asarray(points)).real
        return values.reshape(*points.shape[:-1], *names.shape[:3])

    own, other = on_rings(labels[0], ring), on_rings(labels[1], scale[:, None, None] * ring)
    lateral = jnp.einsum("r,rfbn,yrfbm,y->yfbnm", np.pi * areas, own, other, scale * steps)
    vertical = [legendre(degrees.vertical, 2 * y - 1) for degrees in (inner, hull)]
    overlaps = jnp.einsum("yfbnm,yp,yr,fg->bfnpgmr", lateral, *vertical, np.eye(3))
    return overlaps.reshape(blocks, math.prod(overlaps.shape[1:4]), -1)


def _cone_blocks(
    hull: UprightModes, taper: Float[Numeric, "2"], interior: Interior, waves: Waves, weights: Array
) -> Complex[Array, "blocks size size"]:
    """`own_blocks` of a cone, whose lateral functions shrink with its radius. Their spectra depend
    on the height, so they are sampled there and expanded in a longer vertical basis."""
    inner, (y, steps) = interior.degrees, unit_rule(interior.levels)
    sampled = hull.with_degrees(inner._replace(vertical=interior.levels))
    analysis = steps[:, None] * legendre(interior.levels, 2 * y - 1)
    kernel = vertical_kernel(waves, sampled, sampled, hull.heights[0], None)
    kernel = analysis @ (kernel * weights[:, None, None, None]) @ analysis.T
    radii = _cone_radii(taper, y) * hull.section.reach[0]
    u, count = np.array([[[1.0, 0.0]]]), len(Disk.twins(inner))
    spectra = vmap(lambda radius: Disk(radius).spectra(inner, waves.k, u, 0))(radii)
    shape, distinct = (len(y), len(waves.k), 3, 3, count, -1), Disk.twins(inner).max() + 1
    receive, emit = (jnp.moveaxis(x.reshape(shape), 4, 0)[:distinct] for x in spectra)
    vertical, (a, b) = legendre(inner.vertical, 2 * y - 1), channel_pairs(hull, hull)

    @checkpoint
    def block(pair: tuple[Array, Array]) -> Array:
        left, right = (jnp.einsum("yqcfn,yp->qcyfnp", x, vertical) for x in pair)
        left, right = (x.reshape(*x.shape[:3], -1) for x in (left, right))
        arriving = jnp.einsum("qsym,sc->qcym", kernel @ take(right, b, 1), np.eye(3)[a])
        return jnp.einsum("qcyn,qcym->nm", left, arriving)

    return map_items(block, (receive, emit))


def own_green(
    stack: Stack, body: UprightModes, interior: Interior, taper: Float[Numeric, "2"] | None = None
) -> Complex[Array, "blocks inner inner"]:
    """k0² G from one body to itself, for each distinct block of its symmetry."""
    rule = interior.tail.rule(stack, 2 * body.section.reach[0])
    waves = Waves.of(stack, rule.k)
    if taper is not None:
        return _cone_blocks(body, taper, interior, waves, rule.weights)
    return own_blocks(body.with_degrees(interior.degrees), waves, rule.weights, interior.band)


def inner_field(
    contrast: Complex[Numeric, ""],
    green: Complex[Array, "inner inner"],
    incident: Complex[Array, "inner columns"],
) -> Complex[Array, "inner columns"]:
    """E within a body, in one block of its symmetry."""
    return solve(jnp.eye(len(green)) - contrast * green, incident)


def driven_from_within(
    stack: Stack,
    body: UprightModes,
    contrast: Complex[Numeric, ""],
    interior: Interior,
    taper: Float[Numeric, "2"] | None,
    impressed: Complex[Array, " inner"],
) -> tuple[Complex[Array, " outer"], Complex[Array, " inner"]]:
    """The whole polarisation of one body in both bases, if a part of it is `impressed`."""
    green, twins = own_green(stack, body, interior, taper), body.section.twins(body.degrees)
    parts = by_block(body.with_degrees(interior.degrees), impressed[:, None])[0]
    inner = map_items(
        lambda x: inner_field(contrast, green[x[0]], x[1]), (jnp.asarray(twins), parts)
    )
    if taper is None:
        outer = take(inner, outer_places(body, interior.degrees), 1)
    else:
        outer = take(cone_overlaps(taper, interior.degrees, body.degrees), twins, 0).mT @ inner
    return from_blocks(outer[None])[:, 0], from_blocks(inner[None])[:, 0]


class UprightResponse(Response):
    """Upright bodies of one kind. Bodies that are alike share their blocks."""

    modes: UprightModes
    blocks: Complex[Array, "... distinct outer outer"]
    inward: Complex[Array, "... distinct inner outer"]
    """From the incident amplitudes to the field in the inner basis."""
    volume: Float[Array, "..."]
    """1/k0³, by which these amplitudes differ from those of multipoles."""
    reach: Reach = None

    @classmethod
    def of(
        cls,
        stack: Stack,
        modes: UprightModes,
        epsilon: Complex[Numeric, " #bodies"],
        interior: Interior,
        taper: Float[Numeric, "#bodies 2"] | None = None,
    ) -> "UprightResponse":
        """For cones, `modes` are the cylinders around them, and `taper` as in `cone_overlaps`."""

        def one(index: Array) -> tuple[Array, Array]:
            body, (own, slope) = modes.single(index), pick((epsilon, taper), index)
            contrast = own - stack.epsilon[modes.layer]
            green, places = own_green(stack, body, interior, slope), None
            if slope is None:
                places = outer_places(body, interior.degrees)
                incident = jnp.arange(green.shape[-1])[:, None] == places
                incident = jnp.broadcast_to(incident, (len(green), *incident.shape))
            else:
                incident = cone_overlaps(slope, interior.degrees, body.degrees)
            inward = map_items(lambda x: inner_field(contrast, *x), (green, incident + 0j))
            outward = incident.mT @ inward if places is None else take(inward, places, 1)
            return jnp.asarray(contrast * outward), inward

        count = distinct_count(modes.section, modes.heights, epsilon, taper)
        if count == 1:
            blocks, inward = (x[None] for x in one(jnp.zeros((), int)))
        else:
            blocks, inward = map_items(checkpoint(one), jnp.arange(count))
        volume = jnp.abs(stack.k0) ** -3
        return cls(modes=modes, blocks=blocks, inward=inward, volume=volume)

    def of_copies(self, modes: UprightModes, kinds: Int[Numeric, " bodies"]) -> "UprightResponse":
        """For other `modes`, each of which is a turned copy of the body that `kinds` names."""
        blocks, inward = (x if len(x) == 1 else x[kinds] for x in (self.blocks, self.inward))
        return UprightResponse(modes=modes, blocks=blocks, inward=inward, volume=self.volume)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.modes.size, self.modes.size

    def apply(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        return apply_blocks(self.modes, self.blocks, incident)

    def dense(self) -> Complex[Array, "modes modes"]:
        return dense_blocks(self.modes, self.blocks)

    def interior_field(
        self, incident: Num[Array, "modes columns"]
    ) -> Complex[Array, "inner columns"]:
        """E in the inner basis."""
        return apply_blocks(self.modes, self.inward, incident)

    def inverse(self, scales: Float[Array, "modes 1"]) -> Complex[Array, "modes modes"]:
        identity = jnp.eye(self.blocks.shape[-1], dtype=complex)
        blocks = vmap(vmap(lambda block: solve(block, identity)))(self.blocks)
        return dense_blocks(self.modes, blocks) * scales * scales.T

    def row_squares(self) -> Float[Array, " modes"]:
        return jnp.full(self.modes.size, self.volume**2)
