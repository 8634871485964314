"""Many particles, each within a copy of one cylinder: their hull.

Within a particle, a polynomial of the hull is a sum of the particle's own modes. So the particles
can meet each other, and plane waves, through modes that are the same on every site.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar, cast

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int, Num

from jaxtreams._execution import checkpoint, jnp, lax, vmap
from jaxtreams._fast_sums import Shares, shared
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Degrees,
    Disk,
    Rectangle,
    Section,
    Turned,
    UprightModes,
    apply_blocks,
    pick,
)
from jaxtreams._particles.balls import Ball, Balls
from jaxtreams._particles.upright import cone_overlaps

Result = TypeVar("Result")

_MOST_COPIES = 128
"""So many copies of an atom go through its matrices at once."""


def over_sites(one: Callable[..., Result], at_once: int, common: tuple, *rows: Array) -> Result:
    """`one(*common, index, *row)` of each particle, a few at a time, also in a reverse pass. The
    devices of a mesh share them."""
    count = len(rows[0])

    def work(shares: Shares, common: tuple, *rows: Array) -> Result:
        chunks = [shares.chunks(x, at_once, None) for x in (jnp.arange(count), *rows)]
        some = checkpoint(lambda chunk: vmap(partial(one, *common))(*chunk))
        return jax.tree.map(lambda x: shares.joined(x)[:count], map_items(some, chunks))

    return shared(work, common, *rows)


def _over_copies(
    one: Callable[..., Result], kinds: Int[np.ndarray, " particles"], common: tuple, *rows: Array
) -> Result:
    """As `over_sites`, with the copies of each atom as further columns of the first of them."""
    _, firsts, counts = np.unique(kinds, return_index=True, return_counts=True)
    size = min(math.ceil(counts.mean() / min(len(counts), 2)), _MOST_COPIES)
    chunks = -(-counts // size)
    slots = (size * (np.cumsum(chunks) - chunks) - firsts)[kinds] + np.arange(len(kinds))
    members = np.zeros(size * chunks.sum(), int)
    members[slots] = np.arange(len(kinds))

    def as_columns(x: Array) -> Array:
        x = take(x, members.reshape(-1, size), 0).swapaxes(1, 2)
        return x.reshape(*x.shape[:2], -1)

    def as_rows(x: Array) -> Array:
        x = x.reshape(*x.shape[:2], size, -1).swapaxes(1, 2)
        return take(x.reshape(-1, *x.shape[2:]), slots, 0)

    def work(shares: Shares, common: tuple, *rows: Array) -> Result:
        own = [shares.chunks(x, 1, None)[:, 0] for x in rows]
        results = map_items(checkpoint(lambda chunk: one(*common, *chunk)), own)
        return jax.tree.map(lambda x: shares.joined(x[:, None])[: len(rows[0])], results)

    columns = jnp.asarray(firsts.repeat(chunks)), *map(as_columns, rows)
    return jax.tree.map(as_rows, shared(work, common, *columns))


def _lateral_degree(modes: UprightModes) -> int:
    first, second = np.moveaxis(np.abs(modes.section.labels(modes.degrees)), -1, 0)
    return int((first + second * (1 + modes.section.is_radial)).max())


def _lateral_overlap(
    modes: UprightModes, hull: UprightModes, section: Section, xy: Float[Numeric, "2"]
) -> Complex[Array, "n m"]:
    """Of one of the `modes`, whose `section` lies at `xy` from the axis of the hull."""
    degree = _lateral_degree(modes) + _lateral_degree(hull)
    points, areas = section.cubature(degree // 2 + 1 + (not isinstance(section, Rectangle)))
    own = section.values(modes.degrees, points).conj() * areas[:, None, None]
    return jnp.einsum("pcn,pcm->nm", own, pick(hull.section, 0).values(hull.degrees, points + xy))


class Overlap(NamedTuple):
    """Between the modes of one particle and those of the hull."""

    lateral: Num[Array, "*blocks n m"]
    """The overlaps across z. A disk on the axis has a block for each azimuthal order."""
    vertical: Float[Array, "p r"] | None
    ball: Ball | None
    flat: UprightModes
    """The hull, with one vertical function."""

    def _image(self, lateral: Array, vertical: Array | None, x: Array) -> Array:
        split = x.reshape(self.flat.size if lateral.ndim > 2 else lateral.shape[1], -1)
        if lateral.ndim > 2:
            split = apply_blocks(self.flat, lateral[None], split)
        else:
            split = lateral @ split
        split = split.reshape(len(split), -1, x.shape[-1])
        return (split if vertical is None else vertical @ split).reshape(-1, x.shape[-1])

    def inward(self, field: Complex[Array, "hull columns"]) -> Complex[Array, "own columns"]:
        own = self._image(self.lateral, self.vertical, field)
        return own if self.ball is None else self.ball.inward(own)

    def outward(self, sources: Complex[Array, "own columns"]) -> Complex[Array, "hull columns"]:
        own = sources if self.ball is None else self.ball.outward(sources)
        vertical = None if self.vertical is None else self.vertical.T
        return self._image(self.lateral.conj().mT, vertical, own)


class Hulls(Module):
    """The particles may differ in size, height and angle, and lie beside their sites."""

    modes: UprightModes
    """With `xy` from their sites. Of round particles, the cylinders around their `balls`."""
    hull: UprightModes
    """The one hull that all share, on the z axis."""
    balls: Balls | None
    axial: bool = eqx.field(static=True)
    """Whether the `modes` are disks on their sites, with the degrees of the hull."""
    level: bool = eqx.field(static=True)
    """Whether they have its heights and its vertical functions."""
    kinds: Labels | None = eqx.field(static=True)
    """`Body.kinds`, if the particles stand on their sites."""

    @classmethod
    def around(
        cls,
        modes: UprightModes,
        balls: Balls | None,
        radius: Float[Array, ""],
        span: Float[Array, "2"],
        degrees: Degrees,
        axial: bool,
        alone: bool,
        kinds: Labels | None,
    ) -> "Hulls":
        """Results do not depend on the `radius` and the `span` of the hull, so these have no
        derivative. Bodies of one height that are `alone` on the grid share it with the hull."""
        radius, heights = lax.stop_gradient((radius[None], span[None]))
        level = alone and len(modes.heights) == 1 and balls is None
        level &= modes.degrees.vertical == degrees.vertical
        heights = modes.heights if level else heights
        hull = UprightModes(np.zeros((1, 2)), heights, modes.layer, Disk(radius), degrees)
        return cls(modes, hull, balls, axial, level, kinds)

    def _lateral(self, index: Array, flat: Degrees) -> Array:
        (xy, section), disk = pick((self.modes.xy, self.modes.section), index), self.hull.section
        if self.axial:
            return cone_overlaps(jnp.tile(section.reach / disk.reach, 2), flat, flat)
        return _lateral_overlap(self.modes, self.hull, section, xy)

    def overlap(self, index: Array) -> Overlap:
        flat, vertical = self.hull.with_degrees(self.hull.degrees._replace(vertical=1)), None
        if not self.level:
            (y, weights), heights = unit_rule(self.hull.shape[1]), pick(self.modes.heights, index)
            z = heights[0] + (heights[1] - heights[0]) * y
            own = self.modes.span(heights).values(z)
            other = self.hull.span(self.hull.heights[0]).values(z)
            vertical = own.T @ (weights[:, None] * other) * (heights[1] - heights[0])
        ball = None if self.balls is None else self.balls.single(index)
        return Overlap(self._lateral(index, flat.degrees), vertical, ball, flat)

    def turns(self, orders: Int[np.ndarray, " n"]) -> Complex[Array, "particles n 1"] | float:
        """The factors that take fields of these azimuthal orders from the hull of each copy to that
        of the first of its kind. Sources come back with their conjugates."""
        if self.kinds is None:
            return 1.0
        angles = jnp.broadcast_to(cast(Turned, self.modes.section).angle, len(self.kinds))
        angles = angles - take(angles, np.searchsorted(self.kinds.array, self.kinds.array))
        return jnp.exp(1j * angles[:, None] * orders)[..., None]

    def each(self, one: Callable[..., Result], at_once: int, common: tuple, *rows: Array) -> Result:
        """As `over_sites`, for a function that is linear in the columns of the `rows`. Copies take
        the place of the first of their kind, so what they exchange with the hull needs `turns`."""
        if self.kinds is None:
            return over_sites(one, at_once, common, *rows)
        return _over_copies(one, self.kinds.array, common, *rows)

    def moments(
        self,
        outgoing: Complex[Array, "modes columns"],
        wanted: Int[np.ndarray, " some"] | None = None,
    ) -> Complex[Array, "hulls columns"]:
        """The sources of the particles, in all modes of the hulls or in the `wanted` ones."""
        wanted = np.arange(self.hull.size) if wanted is None else wanted

        def one(hulls: Hulls, index: Array, sources: Array) -> Array:
            return take(hulls.overlap(index).outward(sources), wanted, 0)

        own = outgoing.reshape(self.modes.count, -1, outgoing.shape[-1])
        orders = np.repeat(Disk.orders(self.hull.degrees), self.hull.shape[1])[wanted]
        parts = self.each(one, 8, (self,), own)
        return (parts * self.turns(-orders)).reshape(-1, outgoing.shape[-1])
