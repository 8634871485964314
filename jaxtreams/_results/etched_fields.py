"""The near field of an etched scene."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._bodies import above
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values
from jaxtreams._fourier import (
    Box,
    Field,
    Isolation,
    Nodes,
    Separable,
    Slab,
    as_spectra,
    by_slab,
    to_nodes,
)
from jaxtreams._layered import Stack, Waves
from jaxtreams._observables import Points, summed_waves, terms_of_spectrum
from jaxtreams._resolution import EtchedPlan, EtchedSurvey
from jaxtreams._results.etched_system import Normals, box_of, box_orders, etched_slabs, slabs_of
from jaxtreams._results.fields import Bloch, layers_holding
from jaxtreams._setup import EtchedSetup

_NEARBY = 25
"""Traced points may lie so far from a finite scene, times its guided limit."""


def _of_waves(
    stack: Stack,
    slabs: tuple[Slab, ...],
    nodes: Nodes,
    square: Array,
    transform: Complex[Array, "3 v q"],
    points: Points,
    layers: tuple[int, ...],
    magnetic: bool,
) -> Complex[Array, "points 3"]:
    """The sum of the waves that the slabs send out, from the Fourier transform of P/ε₀."""

    def terms(k: Array, u: Array, weights: Array, square: Array, *spectra: Array) -> list:
        waves = Waves.of(stack, k, square)
        return [
            x
            for slab, own in zip(slabs, spectra, strict=True)
            for x in terms_of_spectrum(slab, waves, own[None], points.z, layers, magnetic)
        ]

    spectra = (x[0] for x in as_spectra(slabs, transform, nodes.u[:, None]))
    given = nodes.k, nodes.u[:, None], nodes.weights, square, *spectra
    cost = sum(3 * (x.degrees + 4) ** 2 for x in slabs) + 12 * len(layers)
    return summed_waves(terms, given, cost, points)


@partial(kernel, static_argnums=(5, 6))
def _on_lattice(
    setup: EtchedSetup,
    plan: EtchedPlan,
    polarisation: Field,
    bloch: Bloch,
    points: Points,
    layers: tuple[int, ...],
    magnetic: bool,
) -> Complex[Array, "points 3"]:
    orders, box = box_orders(setup, plan, bloch), box_of(setup, plan)
    waves, vectors = orders.waves, jnp.asarray(bloch[0] + box.orders() @ box.reciprocal)
    nodes = Nodes(waves.k, orders.u[:, 0], jnp.ones(len(vectors)), vectors)
    given = nodes, (vectors * vectors).sum(-1), polarisation, points
    return _of_waves(waves.stack, slabs_of(setup, plan), *given, layers, magnetic)


@partial(kernel, static_argnums=(6, 7))
def _alone(
    setup: EtchedSetup,
    plan: EtchedPlan,
    reaching: Isolation,
    polarisation: Field,
    points: Points,
    is_near: Bool[Numeric, " points"] | None,
    layers: tuple[int, ...],
    magnetic: bool,
) -> Complex[Array, "points 3"]:
    """The part of short range is summed over a wider box, so that it holds beside the pattern."""
    slabs, box, half = slabs_of(setup, plan), box_of(setup, plan), plan.half
    points = points._replace(x=points.x - reaching.centre[0], y=points.y - reaching.centre[1])

    def summed(nodes: Nodes, windows: Separable) -> Array:
        given = nodes, nodes.k * nodes.k, windows.of_rows(polarisation) * box.area, points
        return _of_waves(setup.stack, slabs, *given, layers, magnetic)

    field = summed(Nodes.of_long_range(reaching), to_nodes(reaching, half))
    if is_near is None:
        return field
    wide = Box(2 * box.cell, (2 * half[0], 2 * half[1]))
    kx, ky = (np.arange(-n, n + 1) * (np.pi / reaching.sizes[i]) for i, n in enumerate(wide.half))
    nodes = Nodes.of_short_range(reaching, wide).faded(wide)
    windows = Separable(*(x[None] for x in reaching.windows(half, kx, ky)))
    return field + jnp.where(is_near[:, None], summed(nodes, windows), 0)


@kernel
def _within_slabs(
    setup: EtchedSetup,
    plan: EtchedPlan,
    field: Field,
    normals: Normals,
    kpar: Float[Numeric, "2"],
    points: Float[Array, "n 3"],
) -> tuple[Complex[Array, "n 3"], Bool[Array, " n"]]:
    """The whole E, and where F gives it."""
    slabs, z = etched_slabs(setup, plan), points[:, 2]
    total, anywhere = jnp.zeros(points.shape, complex), jnp.zeros(len(points), bool)
    for slab, *own in zip(slabs, by_slab([x.slab for x in slabs], field), normals, strict=True):
        within = (z >= slab.heights[0]) & (z < slab.heights[1])
        cost = (own[0].size + own[1].size) // (8 * slab.box.shape[1])
        values = in_chunks(partial(slab.field_at, *own), points, cost)
        total, anywhere = jnp.where(within[:, None], values, total), anywhere | within
    if (isolation := plan.isolation) is not None:
        offsets = abs(points[:, :2] - isolation.centre)
        anywhere &= (offsets <= (isolation.sizes - isolation.margin) / 2).all(1)
    return total * jnp.exp(1j * (points[:, :2] @ kpar))[:, None], anywhere


def _of_finite(
    setup: EtchedSetup,
    plan: EtchedPlan,
    survey: EtchedSurvey,
    polarisation: Field,
    points: Float[Numeric, "n 3"],
    layers: tuple[int, ...],
    magnetic: bool,
) -> Complex[Array, "n 3"]:
    """The rule of the long range is made for the points."""
    bare, isolation = survey.bare, plan.isolation
    assert isolation is not None
    offsets, verdict = abs(points[:, :2] - isolation.centre), 1.0
    is_near = (offsets <= (isolation.sizes + isolation.margin) / 2).all(1)
    if is_traced(points):
        distances, height = isolation.sizes / 2 + _NEARBY / bare.limit, 3 * _NEARBY / bare.limit
        message = (
            "traced points must lie within three wavelengths of the scene: pass them as plain "
            "numbers, from which the quadrature can be chosen"
        )
        is_covered = (offsets <= distances).all(1) & (abs(points[:, 2]) <= bare.height + height)
        verdict = guard(1.0, is_covered, message)
    else:
        distances, height = [above(x) for x in offsets.max(0)], above(abs(points[:, 2]).max())
        spans = known_values(setup.etching.spans)
        if not is_traced(spans):
            gaps = np.maximum(points[:, 2] - spans.max(), spans.min() - points[:, 2])
            is_near &= gaps * bare.limit < 2 * isolation.decay
        is_near = is_near if is_near.any() else None
    reaching = isolation.reaching(
        0.85 * bare.least_k, list(map(float, distances)), bare.height + height
    )
    nodes = reaching.paths[0].shape[1] * reaching.paths[1].shape[1]
    require_memory(
        200.0 * nodes * sum(plan.degrees), "the field at these points", "keep them closer"
    )
    return (
        _alone(setup, plan, reaching, polarisation, Points.of(points), is_near, layers, magnetic)
        * verdict
    )


def field_of_etching(
    setup: EtchedSetup,
    plan: EtchedPlan,
    survey: EtchedSurvey,
    solution: tuple[Field, Field, Normals],
    bloch: Bloch | None,
    points: Float[Numeric, "n 3"],
    magnetic: bool,
) -> tuple[Complex[Array, "n 3"], Bool[Array, " n"]]:
    """The scattered field, but the whole E within the slabs; and where that is. The `solution`
    holds F, P/ε₀ and N."""
    (field, polarisation, normals), spans = solution, known_values(setup.etching.spans)
    layers = layers_holding(setup.stack, points)
    if bloch is None:
        outside = _of_finite(setup, plan, survey, polarisation, points, layers, magnetic)
    else:
        outside = _on_lattice(setup, plan, polarisation, bloch, Points.of(points), layers, magnetic)
    among, within = np.arange(len(points)), jnp.zeros(len(points), bool)
    if not is_traced(points, spans):
        among = np.flatnonzero((points[:, 2] >= spans.min()) & (points[:, 2] < spans.max()))
    if magnetic or not len(among):
        return outside, within
    kpar = np.zeros(2) if bloch is None else bloch[0]
    inside, where = _within_slabs(setup, plan, field, normals, kpar, points[among])
    within, inside = within.at[among].set(where), jnp.zeros_like(outside).at[among].add(inside)
    return jnp.where(within[:, None], inside, outside), within
