"""Spherical waves and etched particles: their multipoles, and the columns of a T-matrix.

A regular wave is not periodic, but smooth. So it is interpolated from a few Gauss nodes along each
side of a box, and multiplied by a window that is 1 on the particle. Both act on each axis alone.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._bodies import EtchedSlab, above
from jaxtreams._execution import checkpoint, jnp, kernel, lax
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.in_turn import in_turn
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values
from jaxtreams._fourier import Box, Field, Isolation, SectorGrid, Separable, Slab, by_slab
from jaxtreams._layered import legendre
from jaxtreams._observables import (
    multipole_amplitudes,
    multipole_powers,
    outgoing_amplitudes,
    regular_waves,
)
from jaxtreams._resolution import EtchedPlan, EtchedSurvey
from jaxtreams._results.absorbed import in_clear_hosts
from jaxtreams._results.etched_system import (
    PATIENCE,
    Normals,
    box_of,
    equation_of,
    etched_slabs,
    grid_ends,
    truncated_power,
)
from jaxtreams._setup import EtchedSetup

_MARGIN, _BLUR = 18, 2.0
"""In steps of the grid: the room for the window on each side of a particle, and its softness."""


def _node_count(lmax: int, phase: float) -> int:
    """For waves whose phase grows by this much from the middle of a side to its end."""
    return lmax + math.ceil(phase + 2 * phase ** (1 / 3)) + 3


def _interpolation(count: int, shares: Float[np.ndarray, " n"]) -> Float[np.ndarray, "n nodes"]:
    """From the Gauss nodes of [0, 1] to other points."""
    nodes, weights = unit_rule(count)
    return np.asarray(legendre(count, 2 * shares - 1) @ legendre(count, 2 * nodes - 1).T * weights)


def _nodes_in(
    slab: Slab, lmax: int, corner: Numeric, sides: Numeric, counts: tuple[int, int]
) -> tuple[Float[Array, "z xy 3"], Float[Array, "degrees z"]]:
    """The nodes in a slab over a parallelogram, and the weights of each polynomial along z."""
    (bottom, top), (t, steps) = slab.heights[0], unit_rule(slab.degrees + lmax // 2 + 3)
    shares = np.stack(np.meshgrid(*(unit_rule(n)[0] for n in counts), indexing="ij"), -1)
    xy, z = jnp.asarray(corner + shares.reshape(-1, 2) @ sides), bottom + (top - bottom) * t
    points = jnp.pad(xy, [(0, 0), (0, 1)]) + z[:, None, None] * np.array([0, 0, 1])
    return points, slab.span(slab.heights[0]).values(z).T * ((top - bottom) * steps)


class _Patch(NamedTuple):
    """The static sizes of a part of the grid that holds any one particle, without its images."""

    half: tuple[int, int]
    nodes: tuple[int, int]


@cache
def _windowed(size: int, count: int) -> Float[np.ndarray, "1 nodes size"]:
    """From the values along a side of a patch to the weights of its nodes."""
    steps = np.arange(size)
    depths = np.minimum(steps + 1, size - steps) - 0.45 * _MARGIN
    return (_interpolation(count, steps / size).T * scipy.special.ndtr(depths / _BLUR) / size)[None]


def _on_patch(
    slab: EtchedSlab, patch: _Patch, middle: Float[Array, "2"], kpar: Float[Numeric, "2"]
) -> tuple[EtchedSlab, SectorGrid, tuple[Array, Array]]:
    """The slab in a box about this point of its grid; the maps from the orders to that box, and on
    to the nodes; and where its points lie on the grid. A lattice continues the grid."""
    box = slab.box
    sizes, steps = Box(box.cell, patch.half).grid, box.cell / np.array(box.grid)[:, None]
    first = jnp.round(middle - np.array(sizes) / 2)
    forward, places = [], []
    for i in 0, 1:
        own, orders = first[i] + np.arange(sizes[i]), np.arange(-box.half[i], box.half[i] + 1)
        phases = 2 * np.pi * orders / box.grid[i] + steps[i] @ kpar
        forward.append(jnp.exp(1j * own[:, None] * phases)[None])
        places.append(own.astype(int) % box.grid[i])
    alone = slab._replace(
        box=Box(steps * np.array(sizes)[:, None], patch.half),
        origin=slab.origin + first @ steps,
        is_periodic=False,
        lattice=box.cell if slab.is_periodic else None,
    )
    backward = Separable(*map(_windowed, sizes, patch.nodes))
    return alone, SectorGrid(Separable(*forward), backward), (places[0], places[1])


@partial(kernel, static_argnums=(0, 1))
def _powers(
    patch: _Patch,
    lmax: int,
    setup: EtchedSetup,
    plan: EtchedPlan,
    field: Field,
    normals: Normals,
    kpar: Float[Numeric, "2"],
) -> Float[Array, "particles lmax 2"]:
    slabs, stack, members = etched_slabs(setup, plan), setup.stack, setup.etching.roles.members
    parts = list(zip(slabs, by_slab([x.slab for x in slabs], field), normals, strict=True))

    def of_particle(item: tuple[Array, Array, Array]) -> Array:
        (number, middle, centre), by_layer = item, {}
        for whole, rows, own in parts:
            slab, grid, (x, y) = _on_patch(whole, patch, middle, kpar)
            chosen = (members.array == number) * 1.0
            contrasts = slab.contrasts_of(plan.strata, own[..., x, :][..., y], chosen)
            moments = jnp.asarray(sum(x.apply(grid, rows)[1] for x in contrasts)) * slab.box.area
            points, along_z = _nodes_in(slab.slab, lmax, slab.origin, slab.box.cell, patch.nodes)
            values = ((along_z.T + 0j) @ moments).reshape(3, -1).T
            samples = points.reshape(-1, 3) - centre, jnp.ones(len(values)), values
            layer = slab.slab.layer
            amplitudes = multipole_amplitudes(stack, layer, lmax, *samples)
            by_layer[layer] = by_layer.get(layer, 0) + amplitudes[None]
        return jnp.asarray(sum(multipole_powers(stack, i, lmax, x)[0] for i, x in by_layer.items()))

    middles = lax.stop_gradient(jnp.asarray(grid_ends(setup, plan))).mean(0)
    items = jnp.arange(setup.count), middles, jnp.asarray(setup.etching.centres)
    return map_items(checkpoint(of_particle), items)


def etched_multipoles(
    setup: EtchedSetup,
    plan: EtchedPlan,
    survey: EtchedSurvey,
    lmax: int,
    field: Field,
    normals: Normals,
    kpar: Float[Numeric, "2"],
) -> Float[Array, "particles lmax 2"]:
    """2Z₀ times the power of each multipole, from F and N."""
    if setup.is_line or any(name == "Ridge" for name, _ in setup.shapes):
        raise ValueError("multipoles have no meaning for a Ridge or stripes, which are infinite")
    known, layers = known_values(setup), [x.layer for x in plan.strata.slabs]
    box = box_of(known, plan)
    if is_traced(ends := grid_ends(known, plan)):
        widths = max(plan.tracing.shells, 1) * np.array(box.grid)
    else:
        widths = np.asarray(ends[1] - ends[0]).max(0)
    first, second = (math.ceil((x + 2 * _MARGIN) / 4) for x in widths)
    shares = np.array(Box(box.cell, (first, second)).grid) / box.grid / 2
    k = abs(known.stack.ks[np.array(layers)]).max()
    phases = bounds = k * shares * (box.cell**2).sum(1) ** 0.5
    if is_traced(phases):
        sides = box.cell if survey.cell is None else np.array(survey.cell)
        bounds = 1.5 * survey.bare.limit * shares * np.linalg.norm(sides, axis=1)
    x, y = (_node_count(lmax, above(float(x))) for x in bounds)
    powers = _powers(_Patch((first, second), (x, y)), lmax, setup, plan, field, normals, kpar)
    message = "k0 or the lattice is too large for multipoles at this resolution: make a new one"
    return in_clear_hosts(guard(powers, phases <= bounds, message), setup.stack, layers)


def _to_orders(
    isolation: Isolation, half: tuple[int, int], lmax: int
) -> tuple[Separable, Float[np.ndarray, "2"]]:
    """From the nodes of the box and half its margin to the orders; and the sides of that region."""
    sides, tables = np.asarray(isolation.sizes + isolation.margin), []
    for side, size, highest in zip(sides, isolation.sizes, half, strict=True):
        count = _node_count(lmax, isolation.limit * side / 2)
        shares, steps = unit_rule(count + 4 * highest + 20)
        x = side * (shares - 0.5)
        window = scipy.special.ndtr((size / 2 - abs(x)) / isolation.blur()) * steps * side / size
        waves = np.exp(-2j * np.pi * np.arange(-highest, highest + 1)[:, None] * x / size)
        tables.append((waves * window @ _interpolation(count, shares))[None])
    return Separable(*tables), sides


def _scattered(
    lmax: int,
    plan: EtchedPlan,
    setup: EtchedSetup,
    forward: Separable,
    sides: Float[Numeric, "2"],
    incident: Complex[Numeric, "modes columns"],
) -> tuple[Complex[Array, "modes columns"], Float[Array, " columns"]]:
    assert plan.isolation is not None
    equation, stack = equation_of(setup, plan, (np.zeros(2), None))[0], setup.stack
    counts, corner = (forward.x.shape[-1], forward.y.shape[-1]), plan.isolation.centre - sides / 2
    parts, count = [], len(incident)
    for slab in equation.medium.slabs:
        points, along_z = _nodes_in(slab, lmax, corner, sides * np.eye(2), counts)
        offsets = points.reshape(-1, 3) - setup.etching.centres
        own = in_chunks(partial(regular_waves, stack, 0, lmax), offsets, count)
        parts.append(jnp.tensordot(along_z + 0j, own.reshape(*points.shape, count), 1))
    waves = jnp.moveaxis(jnp.concatenate(parts), 2, 0)
    backward = Separable(forward.x.conj().mT, forward.y.conj().mT)

    def column(amplitudes: Array) -> tuple[Array, Array]:
        arriving = forward.of_rows(waves @ amplitudes)
        field, polarisation, *_ = equation.solve(arriving)
        moments = backward.of_rows(polarisation) * equation.medium.box.area
        overlap = stack.k0.real * abs(arriving.conj() * polarisation).sum()
        least = truncated_power(setup, plan, field) / (overlap + 1e-300)
        return outgoing_amplitudes(stack, 0, lmax, jnp.tensordot(moments, waves, 3)), least

    outgoing, least = map_items(column, jnp.asarray(incident).T)
    return outgoing.T, least


@partial(kernel, static_argnums=0, patience=PATIENCE)
def _in_turn(lmax: int, *given: object) -> tuple[Array, Array]:
    return in_turn(partial(_scattered, lmax), *given, keeps=True)


def scattered_multipoles(
    setup: EtchedSetup, plan: EtchedPlan, lmax: int, incident: Complex[Numeric, "modes columns"]
) -> tuple[Complex[Array, "modes columns"], Float[Array, " columns"]]:
    """The parity modes that leave one particle in one medium, and a floor for their error."""
    assert plan.isolation is not None
    return _in_turn(lmax, plan, setup, *_to_orders(plan.isolation, plan.half, lmax), incident)
