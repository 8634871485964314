"""A scene at one frequency: its particles in groups of one kind and layer, and their checks."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Inexact, Int

from jaxtreams._bodies import Body
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry import clearance, layers_at, near_pairs, tolerance
from jaxtreams._layered import Stack
from jaxtreams._setup.stack import check_host

_FEWEST_COPIES = 12
"""So many copies of a few shapes are a group of their own, with one response for each shape."""


class Layout(NamedTuple):
    """Which particle belongs to which group."""

    shapes: tuple[tuple[str, int], ...]
    """The class and the count of each shape."""
    members: tuple[Labels, ...]
    """The rows (shape, particle) of each group."""
    layers: tuple[int, ...]
    cuts: tuple[Labels | None, ...] = ()
    """`Body.cuts` of each shape."""

    def name(self, group: int, member: int) -> str:
        shape, index = self.members[group].array[member]
        name, count = self.shapes[shape]
        return f"particles[{shape}] ({name}{f' {index}' if count > 1 else ''})"

    def group_name(self, group: int) -> str:
        shapes = np.unique(self.members[group].array[:, 0])
        if len(self.members[group].array) == 1:
            return self.name(group, 0)
        return f"one of particles[{', '.join(map(str, shapes))}]"

    def order(self) -> Int[np.ndarray, " particles"]:
        """From the order of the groups to that of the scene."""
        return np.lexsort(np.concatenate([x.array for x in self.members]).T[::-1])


class AbstractSetup(Module):
    """A scene at one frequency, as arrays. Each family of routes adds its form of the particles."""

    stack: Stack
    cell: Float[Numeric, "... 2 2"] | None

    @property
    @abc.abstractmethod
    def count(self) -> int:
        """The number of particles."""

    @abc.abstractmethod
    def extents(self) -> list[Float[Numeric, "..."]]:
        """Heights among which are the lowest and the highest point of the particles."""

    @abc.abstractmethod
    def constants(self) -> list[Inexact[Numeric, "..."]]:
        """The values of ε and μ in the particles. Their imaginary parts tell loss from gain."""


class Setup(AbstractSetup):
    """With each particle expanded by itself, in groups of one body and layer."""

    groups: tuple[Body, ...]
    layout: Layout = eqx.field(static=True)

    @property
    def count(self) -> int:
        return sum(body.count for body in self.groups)

    def extents(self) -> list[Float[Numeric, "..."]]:
        return [body.extents() for body in self.groups]

    def constants(self) -> list[Inexact[Numeric, "..."]]:
        return [body.constants() for body in self.groups]

    def with_constants(self, change: Callable[[Numeric], Array]) -> Self:
        """With `change` applied to ε and μ of the particles."""
        return replace(self, groups=tuple(x.with_constants(change) for x in self.groups))


def _signature(body: Body) -> tuple:
    leaves, tree = jax.tree.flatten(body)
    return tree, tuple(x.shape[1:] for x in leaves)


def _is_library(bodies: Sequence[Body], members: Int[np.ndarray, "n 2"]) -> bool:
    """Whether the members are turned copies of far fewer shapes."""
    shapes = np.unique(members[:, 0])
    return len(members) >= 2 * len(shapes) and all(bodies[i].is_turned_copies for i in shapes)


def find_layout(
    shapes: tuple[tuple[str, int], ...],
    cuts: tuple[Labels | None, ...],
    bodies: Sequence[Body],
    stack: Stack,
) -> Layout:
    """Sort concrete particles into groups, by their body and their layer."""
    alike: dict[tuple, list[np.ndarray]] = {}
    for number, body in enumerate(bodies):
        layers = np.broadcast_to(layers_at(stack.interfaces, body.heights.mean(-1)), body.count)
        for layer in np.unique(layers).tolist():
            rows = np.column_stack(np.broadcast_arrays(number, np.flatnonzero(layers == layer)))
            alike.setdefault((layer, _signature(body)), []).append(rows)
    groups, is_copied = [], np.array([body.is_turned_copies for body in bodies], bool)
    for (layer, _), parts in alike.items():
        rows = np.concatenate(parts)
        copies, others = rows[is_copied[rows[:, 0]]], rows[~is_copied[rows[:, 0]]]
        is_apart = len(copies) >= _FEWEST_COPIES and _is_library(bodies, copies)
        groups += [(layer, Labels(x)) for x in ((copies, others) if is_apart else [rows]) if len(x)]
    return Layout(shapes, tuple(x for _, x in groups), tuple(layer for layer, _ in groups), cuts)


def _joined(bodies: Sequence[Body], members: Int[np.ndarray, "n 2"]) -> Body:
    shapes = np.unique(members[:, 0])
    chosen, parts = [members[members[:, 0] == i, 1] for i in shapes], [bodies[i] for i in shapes]
    parts = parts[0].aligned(parts)

    def join(*leaves: Numeric) -> Numeric:
        xp = namespace(leaves)
        if all(x is leaves[0] and len(x) == 1 for x in leaves):
            return leaves[0]
        pairs = zip(leaves, chosen, strict=True)
        whole = xp.concatenate([x if len(x) == len(i) else x[i % len(x)] for x, i in pairs])
        return whole if is_traced(whole) or (whole != whole[0]).any() else whole[:1]

    group = jax.tree.map(join, *parts)
    xy = namespace(group.xy).broadcast_to(group.xy, (len(members), 2))
    group = eqx.tree_at(lambda x: x.xy, group, xy)
    if group.is_turned_copies and len(members) > 1:
        return group.with_kinds(np.zeros(len(members), int))
    return group.with_kinds(members[:, 0]) if _is_library(bodies, members) else group


def grouped(bodies: Sequence[Body], layout: Layout) -> tuple[Body, ...]:
    return tuple(_joined(bodies, members.array) for members in layout.members)


def room(stack: Stack, layer: int, extents: Float[Numeric, "n 2"]) -> Float[Numeric, "n sides"]:
    """The distances to the interfaces that a layer has; negative beyond them."""
    exists = np.array([layer > 0, layer < len(stack.epsilon) - 1])
    return ((extents - stack.entries[:, layer]) * np.array([1, -1]))[:, exists]


def _first_failure(ok: Bool[Numeric, "..."]) -> tuple[int, ...] | None:
    return None if is_traced(ok) or np.all(ok) else tuple(np.argwhere(~ok)[0])


def _check_layer(setup: Setup, group: int) -> Verdict:
    body, layer, layout = setup.groups[group], setup.layout.layers[group], setup.layout
    distances = room(setup.stack, layer, body.extents())
    ok = distances >= -tolerance(body.extents())
    if (bad := _first_failure(ok)) is not None:
        raise ValueError(
            f"{layout.name(group, bad[0])} crosses an interface of layer {layer} by "
            f"{-distances[bad]:.4g}. A particle must lie in one layer, the one that its resolution "
            "was made for; position is its centre, and base= its lowest point"
        )
    name = layout.group_name(group)
    verdict = require(ok, f"{name} crosses an interface, or has left layer {layer}")
    verdict = verdict * check_host(setup.stack, layer, name)
    return verdict * body.check_host(setup.stack.epsilon[layer], name, layer)


def _check_apart(setup: Setup, a: int, b: int, pairs: np.ndarray | None) -> Verdict:
    bodies, layout = (setup.groups[a], setup.groups[b]), setup.layout
    envelopes, periodic = (bodies[0].envelope(), bodies[1].envelope()), setup.cell is not None
    if pairs is None or not is_traced(envelopes):
        pairs = near_pairs(*envelopes, a == b, periodic)
    if layout.layers[a] != layout.layers[b] or not len(pairs):
        return 1.0
    gaps = clearance(*envelopes, pairs, setup.cell, a == b)
    ok = gaps.total >= -tolerance(*(x for envelope in envelopes for x in envelope))
    exact = all(x.fills_envelope for x in bodies)
    note = "; spheroids and T-matrices count as their spheres, cones and rings as cylinders"
    note = "" if exact else note
    if (bad := _first_failure(ok)) is not None:
        (i, j), image = pairs[bad[0]], "an image of " * bool(gaps.cells[bad].any())
        both = f"{layout.name(a, i)} overlaps {image}{layout.name(b, j)}"
        raise ValueError(f"{both} by {-gaps.total[bad]:.4g}{note}")
    image = " or an image of it" * periodic
    return require(ok, f"{layout.group_name(a)} overlaps {layout.group_name(b)}{image}{note}")


def check_geometry(setup: Setup, neighbours: dict[tuple[int, int], np.ndarray]) -> Verdict:
    """Refuse what cannot be built. Traced groups are compared in their `neighbours`, if listed."""
    verdict, groups = 1.0, range(len(setup.groups))
    for group in groups:
        verdict = verdict * _check_layer(setup, group)
    for a, b in combinations_with_replacement(groups, 2):
        verdict = verdict * _check_apart(setup, a, b, neighbours.get((a, b)))
    return verdict
