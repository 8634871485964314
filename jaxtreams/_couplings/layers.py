"""Finitely many bodies in planar layers, coupled by Sommerfeld integrals."""

import math
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import Periodicity, pair_tables, translation_matrix
from jaxtreams._couplings.distance_table import DistanceTable, Grid
from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.tables import Labels, degrees_and_orders
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Contour,
    Modes,
    Multipoles,
    Rule,
    Stack,
    Tail,
    UprightModes,
    Waves,
    distinct_count,
    pair_block,
    pair_directions,
    pick,
    vertical_kernel,
)

_LARGEST_SPECTRA = 2**26
"""Long bodies with narrow gaps need hundreds of nodes, and as many directions for each."""


@static_but("tail", "stretch")
class Contacts(NamedTuple):
    """Pairs of upright bodies that touch or nearly so, whose integrals do not end."""

    pairs: Labels
    """Rows of the target, the source, and the two indices of the source's cell."""
    tail: Tail
    band: float
    stretch: float
    """The lateral extent of a pair, over the sum of the largest reaches of the two groups."""


@static_but("contour", "contacts")
class Link(NamedTuple):
    """The static sizes of the coupling from one group of bodies to another."""

    contour: Contour | None
    """None between multipoles in a homogeneous medium."""
    band: float = 0.0
    """The end of the contour times the larger lateral reach."""
    grid: Grid | None = None
    contacts: Contacts | None = None


def mode_labels(modes: Multipoles) -> Labels:
    """(particle, l, m, pol) of each mode."""
    l, m = (np.repeat(x, 2) for x in degrees_and_orders(modes.lmax, 1))
    rows = np.broadcast_arrays(np.arange(modes.count)[:, None], l, m, 1 - np.arange(len(l)) % 2)
    return Labels(np.stack(rows, -1).reshape(-1, 4))


def mode_degrees(groups: tuple[Modes, ...]) -> Int[np.ndarray, " modes"]:
    """For `Coupling.degrees`: a class for each degree of multipoles, and one for upright bodies."""
    parts = [
        mode_labels(x).array[:, 1] if isinstance(x, Multipoles) else np.zeros(x.size, int)
        for x in groups
    ]
    return np.unique(np.concatenate(parts), return_inverse=True)[1]


def direct_block(
    stack: Stack,
    target: Multipoles,
    source: Multipoles,
    same: bool,
    periodic: Periodicity | None = None,
    singular: bool = True,
) -> Complex[Array, "rows columns"]:
    """The waves between multipoles of one layer that meet no interface."""
    ks, targets = jnp.asarray(stack.ks[source.layer])[None], None if same else target.positions
    table = pair_tables(
        target.lmax + source.lmax, singular, ks, targets, source.positions, periodic
    )
    return translation_matrix(mode_labels(target), mode_labels(source), table, "parity")


def spectra_entries(modes: Modes, waves: int) -> float:
    """The entries of what a group receives and emits of so many plane waves."""
    shapes = distinct_count(modes.section) if isinstance(modes, UprightModes) else 1
    return 4.0 * shapes * waves * len(modes.channels) * modes.shape[0]


def spectra_of_pairs(target: Modes, source: Modes, nodes: int, band: float) -> tuple[int, float]:
    """How many of the `nodes` of a rule `blocks_of_pairs` takes at once, and their entries."""
    directions = pair_directions(target, source, band).shape[1]
    each = spectra_entries(target, directions) + spectra_entries(source, directions)
    size = math.ceil(nodes / math.ceil(nodes * each / _LARGEST_SPECTRA))
    return size, size * each


def blocks_of_pairs(
    stack: Stack,
    target: Modes,
    source: Modes,
    rule: Rule,
    band: float,
    pairs: Int[np.ndarray, "pairs 2"],
    offsets: Float[Numeric, "pairs 2"] | None,
    level: bool,
) -> Complex[Array, "pairs rows columns"]:
    """The integrals of each pair. `level` says that all bodies share their vertical functions."""

    def of_nodes(rule: Rule) -> Array:
        return _integrals(stack, target, source, rule, band, pairs, offsets, level)

    count = len(rule.k)
    size = spectra_of_pairs(target, source, count, band)[0]
    if size == count:
        return of_nodes(rule)
    padding = 0, -count % size
    padded = jnp.pad(rule.k, padding, "edge"), jnp.pad(rule.weights, padding)
    start = jnp.zeros((len(pairs), math.prod(target.shape), math.prod(source.shape)), complex)
    return sum_items(checkpoint(of_nodes), Rule(*(x.reshape(-1, size) for x in padded)), start)


def _integrals(
    stack: Stack,
    target: Modes,
    source: Modes,
    rule: Rule,
    band: float,
    pairs: Int[np.ndarray, "pairs 2"],
    offsets: Float[Numeric, "pairs 2"] | None,
    level: bool,
) -> Complex[Array, "pairs rows columns"]:
    waves, u = Waves.of(stack, rule.k), pair_directions(target, source, band)
    receive, emit = target.spectra(waves, u, band)
    emit = emit if source is target else source.spectra(waves, u, band)[1]

    def kernel(i: Numeric | int, j: Numeric | int) -> Array:
        heights = pick(target.heights, i), None if level else pick(source.heights, j)
        return vertical_kernel(waves, target, source, *heights) * rule.weights[:, None, None, None]

    shared = kernel(0, 0) if len(target.heights) == len(source.heights) == 1 else None

    def one(pair: tuple[Numeric, Numeric | None]) -> Array:
        (i, j), offset = pair
        vertical = kernel(i, j) if shared is None else shared
        return pair_block(target, source, pick(receive, i), pick(emit, j), vertical, rule.k, offset)

    if len(pairs) == 1:
        return one(pick((pairs, offsets), 0))[None]
    return map_items(checkpoint(one), (pairs, offsets))


def placed(
    target: Modes,
    source: Modes,
    pairs: Int[np.ndarray, "pairs 2"],
    blocks: Complex[Array, "pairs n m"],
) -> Complex[Array, "rows columns"]:
    """The matrix that holds the sum of these blocks."""
    shape = target.count, source.count, *blocks.shape[1:]
    if np.array_equal(pairs, np.argwhere(np.ones(shape[:2]))):
        full = blocks.reshape(shape)
    else:
        full = jnp.zeros(shape, complex).at[pairs[:, 0], pairs[:, 1]].add(blocks)
    return full.swapaxes(1, 2).reshape(target.size, source.size)


def contact_rule(stack: Stack, target: Modes, source: Modes, contacts: Contacts) -> Rule:
    """For the whole integrals of the pairs in contact."""
    assert isinstance(target, UprightModes) and isinstance(source, UprightModes)
    extent = contacts.stretch * (target.section.reach.mean() + source.section.reach.mean())
    return contacts.tail.rule(stack, extent)


def finite_block(
    stack: Stack, target: Modes, source: Modes, link: Link, same: bool
) -> Complex[Array, "rows columns"]:
    """C from one group to another, or to the `same` one. The response of an upright body holds
    its own field already, so that is left out."""
    block = jnp.zeros((target.size, source.size), complex)
    wanted = np.ones((target.count, source.count), bool)
    if same and isinstance(source, UprightModes):
        np.fill_diagonal(wanted, False)

    def offsets(pairs: np.ndarray) -> Numeric:
        return target.xy[pairs[:, 0]] - source.xy[pairs[:, 1]]

    if link.contacts is not None:
        pairs = link.contacts.pairs.array[:, :2]
        wanted[tuple(pairs.T)] = False
        rule, band = contact_rule(stack, target, source, link.contacts), link.contacts.band
        blocks = blocks_of_pairs(stack, target, source, rule, band, pairs, offsets(pairs), False)
        block += placed(target, source, pairs, blocks)
    if link.contour is not None and link.grid is not None:
        assert isinstance(target, Multipoles) and isinstance(source, Multipoles)
        block += DistanceTable.of(
            stack, target, source, link.contour.rule(stack), link.grid
        ).dense()
    elif link.contour is not None and wanted.any():
        pairs, level = np.argwhere(wanted), same and len(source.heights) == 1
        apart = None if same and source.count == 1 else offsets(pairs)
        rule = link.contour.rule(stack)
        blocks = blocks_of_pairs(stack, target, source, rule, link.band, pairs, apart, level)
        block += placed(target, source, pairs, blocks)
    return block


def sees_directly(target: Modes, source: Modes) -> bool:
    """Whether `direct_block` belongs to the coupling."""
    return target.layer == source.layer and type(target) is type(source) is Multipoles
