"""Many particles, each within a copy of one cylinder: their hull.

Within a particle, a polynomial of the hull is a sum of the particle's own modes. So the particles
can meet each other, and plane waves, through modes that are the same on every site.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar, cast

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Num

from jaxtreams._execution import checkpoint, jnp, lax, vmap
from jaxtreams._fast_sums import Shares, shared
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.quadrature import unit_rule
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


def over_sites(one: Callable[..., Result], at_once: int, common: tuple, *rows: Array) -> Result:
    """`one(*common, index, *row)` of each particle, a few at a time, also in a reverse pass. The
    devices of a mesh share them."""
    count = len(rows[0])

    def work(shares: Shares, common: tuple, *rows: Array) -> Result:
        chunks = [shares.chunks(x, at_once, None) for x in (jnp.arange(count), *rows)]
        some = checkpoint(lambda chunk: vmap(partial(one, *common))(*chunk))
        return jax.tree.map(lambda x: shares.joined(x)[:count], map_items(some, chunks))

    return shared(work, common, *rows)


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
    unturned: Complex[Array, "... n m"] | None = None
    """The lateral overlap at the angle 0, if the sections are alike and stand on their sites."""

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
        on_sites: bool,
    ) -> "Hulls":
        """Results do not depend on the `radius` and the `span` of the hull, so these have no
        derivative. Bodies of one height that are `alone` on the grid share it with the hull."""
        radius, heights = lax.stop_gradient((radius[None], span[None]))
        level = alone and len(modes.heights) == 1 and balls is None
        level &= modes.degrees.vertical == degrees.vertical
        heights = modes.heights if level else heights
        hull = UprightModes(np.zeros((1, 2)), heights, modes.layer, Disk(radius), degrees)
        unturned, is_turned = None, isinstance(modes.section, Turned)
        if on_sites and not axial and is_turned and modes.section.is_one_shape:
            section = eqx.tree_at(lambda x: x.angle, pick(modes.section, 0), np.zeros(()))
            unturned = _lateral_overlap(modes, hull, section, np.zeros(2))
        return cls(modes, hull, balls, axial, level, unturned)

    def _lateral(self, index: Array, flat: Degrees) -> Array:
        (xy, section), disk = pick((self.modes.xy, self.modes.section), index), self.hull.section
        if self.axial:
            return cone_overlaps(jnp.tile(section.reach / disk.reach, 2), flat, flat)
        if self.unturned is not None:
            # A function of the hull has one azimuthal order, so a turn only changes its phase.
            return self.unturned * jnp.exp(1j * Disk.orders(flat) * cast(Turned, section).angle)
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

    def moments(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "hulls columns"]:
        """The sources of the particles, in the modes of the hulls."""
        own = outgoing.reshape(self.modes.count, -1, outgoing.shape[-1])
        parts = over_sites(lambda hulls, i, x: hulls.overlap(i).outward(x), 8, (self,), own)
        return parts.reshape(-1, outgoing.shape[-1])
