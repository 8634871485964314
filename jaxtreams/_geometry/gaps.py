"""The geometry of a scene by itself: it needs no frequency, and it may overlap."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations_with_replacement, product
from typing import TypeVar

import jax
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxtreams._couplings import pairs_within
from jaxtreams._execution import jnp, lax
from jaxtreams._fast_sums import known_value
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry.clearance import all_pairs, clearance
from jaxtreams._geometry.envelope import ROUNDING, Envelope
from jaxtreams._geometry.footprints import (
    Footprint,
    bounded_axes,
    footprint_clearance,
    footprint_of,
)
from jaxtreams._geometry.layers import Layers
from jaxtreams._geometry.outlined_shapes import Outlined
from jaxtreams._geometry.periods import plane_cell
from jaxtreams._geometry.shape import Shape, envelope_of, extents_of
from jaxtreams._objects import Lattice

Group = TypeVar("Group", Envelope, Footprint)


def _merged(shapes: Sequence[Shape], describe: Callable[[Shape], Group]) -> list[Group]:
    """One for each kind and number of corners, with a row for each particle in every leaf."""
    groups: dict[tuple, list[Group]] = {}
    for shape in shapes:
        own = jax.tree.map(
            lambda x, n=shape.count: namespace(x).broadcast_to(x, (n, *x.shape[1:])),
            describe(shape),
        )
        groups.setdefault(tuple(x is None or x.shape[1:] for x in own), []).append(own)
    return [jax.tree.map(lambda *x: namespace(x).concatenate(x), *own) for own in groups.values()]


def _pair_gaps(
    first: Group,
    second: Group,
    pairs: Int[Numeric, "pairs 2"],
    cell: Float[Numeric, "2 2"] | None,
    cutoff: Numeric | None,
) -> Float[Numeric, " pairs"]:
    """To the nearest image. Flat faces at one height belong to a stack, and have no gap."""
    if isinstance(first, Footprint) and isinstance(second, Footprint):
        gaps = footprint_clearance(first, second, pairs, cell, first is second)
        axes = bounded_axes(first) & bounded_axes(second)
    else:
        assert isinstance(first, Envelope) and isinstance(second, Envelope)
        axes = np.ones(2, bool)
        gaps = clearance(first, second, pairs, cell, first is second)
    xp, (i, j) = namespace(gaps, cutoff), pairs.T
    flat = first.ball[i] + second.ball[j] == 0
    scale = abs(first.heights[i]).max(-1) + abs(second.heights[j]).max(-1)
    left_out = flat[:, None] & (abs(gaps.vertical) <= ROUNDING * scale[:, None])
    if cutoff is not None:
        offsets = (first.xy[i] - second.xy[j])[:, None] - (0 if cell is None else gaps.cells @ cell)
        left_out = left_out | ((axes * offsets * offsets).sum(-1) > cutoff * cutoff)
    return xp.where(left_out, np.inf, gaps.total).min(1)


def _closest(first: Group, second: Group, cutoff: Numeric) -> Float[Array, " first"]:
    """For traced axes: each particle's least gap. Only that one pair is differentiated."""
    same, others = first is second, np.arange(len(second.xy))
    first = jax.tree.map(jnp.asarray, first)
    second = first if same else jax.tree.map(jnp.asarray, second)
    rows, columns, reach = lax.stop_gradient((first, second, cutoff))

    def partner(i: Array) -> Array:
        pairs = jnp.stack([jnp.full(len(others), i), others], -1)
        return jnp.argmin(_pair_gaps(rows, rows if same else columns, pairs, None, reach))

    own = jnp.arange(len(first.xy))
    pairs = jnp.stack([own, map_items(partner, own)], -1)
    return jnp.asarray(_pair_gaps(first, second, pairs, None, cutoff))


def _between(
    first: Group, second: Group, cell: Float[Numeric, "2 2"] | None, cutoff: Numeric | None
) -> Float[Numeric, " gaps"]:
    same, count = first is second, len(first.xy)
    if cutoff is None or cell is not None:
        pairs = all_pairs(count, len(second.xy), same, cell is not None)
    else:
        axes = [known_value(x.xy) for x in (first, second)[: 2 - same]]
        reach = known_value(cutoff)
        if reach is None or any(x is None for x in axes):
            return _closest(first, second, cutoff)
        points = np.concatenate([x for x in axes if x is not None])
        pairs = pairs_within(points, float(reach)).T
        if not same:
            pairs = pairs[(pairs[:, 0] < count) & (pairs[:, 1] >= count)] - [0, count]
    return _pair_gaps(first, second, pairs, cell, cutoff) if len(pairs) else np.zeros(0)


def _to_interfaces(shape: Shape, interfaces: Float[Numeric, " n"]) -> Float[Numeric, " particles"]:
    """To the nearest one that the particle does not rest against."""
    extents = extents_of(shape)
    xp, slack = namespace(extents, interfaces), ROUNDING * abs(extents).max(-1, keepdims=True)
    gaps = xp.maximum(extents[:, :1] - interfaces, interfaces - extents[:, 1:])
    return xp.broadcast_to(xp.where(abs(gaps) <= slack, np.inf, gaps).min(-1), shape.count)


def gaps_in(
    particles: tuple[Shape, ...], layers: Layers, lattice: Lattice | None, cutoff: Numeric | None
) -> Float[Array, " gaps"]:
    """Between the particles, and then from each to the interfaces; see `design.gaps`."""
    cell = None if lattice is None else plane_cell(lattice)
    outlined = [x for x in particles if isinstance(x, Outlined)]
    others = [x for x in particles if not isinstance(x, Outlined)]
    envelopes, interfaces = _merged(others, envelope_of), layers.interfaces
    parts = [_between(a, b, cell, cutoff) for a, b in combinations_with_replacement(envelopes, 2)]
    if outlined:
        own, rest = (_merged(x, partial(footprint_of, cell=cell)) for x in (outlined, others))
        pairs = [*combinations_with_replacement(own, 2), *product(own, rest)]
        parts += [_between(a, b, cell, cutoff) for a, b in pairs]
    if len(interfaces):
        parts += [_to_interfaces(shape, interfaces) for shape in particles]
    return jnp.concatenate([np.zeros(0), *parts])
