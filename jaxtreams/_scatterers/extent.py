"""Where the interfaces and the particles of a layer are, so that a stack can be checked.

Coordinates are those of the ports: their two axes, and then the normal. All layers hold the same
few numbers, so that any two of them have one pytree structure. None carries a derivative.
"""

from typing import NamedTuple, TypeAlias, cast

import numpy as np
from jaxtyping import Bool, Complex, Float

from jaxtreams._foundation.bookkeeping import remembered
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams.lattice._inner import nearby_cells

Number: TypeAlias = Float[Numeric, "..."]
Flag: TypeAlias = Bool[Numeric, ""]

FAR = cast(Numeric, np.float64(1e100))
"""The distance to what is not there. Unlike infinity, it can be subtracted."""
_TOUCHING = 1e-9
ZERO, ONE = cast(Numeric, np.float64(0)), cast(Numeric, np.float64(1))


class Side(NamedTuple):
    """What lies outermost on one side. Heights count outwards from the origin of that side."""

    face: Number = -FAR
    """The height of the outermost interface."""
    place: Number = np.zeros(2)
    """The position in the plane of the particle that reaches furthest."""
    height: Number = -FAR
    radius: Number = ZERO
    """0 if it is not known."""
    others: Number = -FAR
    """How far the other particles reach."""

    @property
    def reach(self) -> Number:
        """How far any particle reaches."""
        return self.height + self.radius

    def moved(self, along: Number, outwards: Number) -> "Side":
        """With all of it moved by this much."""
        face, height, others = self.face + outwards, self.height + outwards, self.others + outwards
        return Side(face, self.place + along, height, self.radius, others)

    def merged(self, other: "Side") -> "Side":
        """What lies outermost of both."""
        own, theirs = self.reach, other.reach
        xp, keep = namespace(*self, *other), own >= theirs
        place, height, radius = (
            xp.where(keep, a, b) for a, b in zip(self[1:4], other[1:4], strict=True)
        )
        others = xp.maximum(xp.maximum(self.others, other.others), xp.minimum(own, theirs))
        return Side(xp.maximum(self.face, other.face), place, height, radius, others)


class Extent(NamedTuple):
    """Where the interfaces and the particles of a layer are."""

    shift: Number
    """From the lower origin to the upper one."""
    below: Side = Side()
    above: Side = Side()


UNKNOWN = Extent(np.array([0, 0, FAR]))
"""Of a layer that is given by its entries: nothing is checked across it."""


@remembered
def of_films(
    thicknesses: Float[Numeric, " films"], media: Complex[Numeric, "rows media"]
) -> Extent:
    """Homogeneous films. There is no interface between equal media."""
    xp = namespace(thicknesses, media)
    heights = xp.concatenate([np.zeros(1), xp.cumsum(thicknesses)])
    same = close(media[:, 1:], media[:, :-1]).all(0)
    below, above = (xp.where(same, -FAR, h).max() for h in (-heights, heights - heights[-1]))
    return Extent(heights[-1] * np.array([0, 0, 1]), Side(below), Side(above))


@remembered
def of_particles(centres: Float[Numeric, "particles 3"], radii: Number) -> Extent:
    """An array, with both origins at that of its cell."""
    xp = namespace(centres, radii)

    def side(heights: Number) -> Side:
        first = (heights + radii).argmax()
        others = xp.where(np.arange(len(centres)) == first, -FAR, heights + radii).max()
        return Side(-FAR, centres[first, :2], heights[first], radii[first], others)

    return Extent(np.zeros(3), side(-centres[:, 2]), side(centres[:, 2]))


@remembered
def with_origins_at(extent: Extent, r: Float[Numeric, "3"]) -> Extent:
    """With both origins moved by `r`."""
    shift, below, above = extent
    return Extent(shift, below.moved(-r[:2], r[2]), above.moved(-r[:2], -r[2]))


@remembered
def turned(extent: Extent, angle: Float[Numeric, ""]) -> Extent:
    """Turned about the normal."""
    xp = namespace(extent, angle)
    matrix = xp.cos(angle) * np.eye(2) + xp.sin(angle) * np.array([[0, -1], [1, 0]])
    below, above = (side._replace(place=matrix @ side.place) for side in extent[1:])
    return Extent(xp.concatenate([matrix @ extent.shift[:2], extent.shift[2:]]), below, above)


class Fault(NamedTuple):
    """One way in which two layers can collide."""

    absent: Flag
    depth: Number


def _distance(offset: Float[Numeric, "2"], cell: Float[Numeric, "dim 2"]) -> Number:
    """From a point to the nearest site. Across the lattice of a grating, all is uniform."""
    xp = namespace(offset, cell)
    if len(cell) == 1:
        period = xp.sqrt((cell * cell).sum())
        cell, offset = period.reshape(1, 1), cell @ offset / period
    sites = nearby_cells(offset, cell) @ cell
    return xp.sqrt(((offset - sites) ** 2).sum(-1).min())


@remembered
def joined(
    lower: Extent, upper: Extent, cell: Float[Numeric, "dim 2"] | None, same_lattice: Flag
) -> tuple[Extent, tuple[Fault, Fault, Fault]]:
    """Both as one, and whether particles cut an interface, whether they cut each other, and
    whether interfaces have changed places. `cell` is given if both have arrays."""
    xp, a, b = namespace(lower, upper, cell, same_lattice), lower.above, upper.below
    lengths = abs(xp.stack([a.face, a.height, b.face, b.height, lower.shift[2], upper.shift[2]]))
    slack = _TOUCHING * xp.where(lengths < FAR / 2, lengths, 0).max()

    cut = xp.maximum(a.reach + b.face, a.face + b.reach)
    # A particle of unknown size still cuts a plane through its centre.
    centres_clear = xp.maximum(a.height + b.face, a.face + b.height) < -slack
    rise, overlap = -a.height - b.height, a.reach + b.reach
    if cell is not None:
        # The outermost particles may lie in each other's hollows, as in an opal.
        exact = a.radius + b.radius - xp.hypot(_distance(a.place - b.place, cell), rise)
        rest = xp.maximum(a.others + b.reach, a.reach + b.others)
        overlap = xp.where(same_lattice & (rise > slack), xp.maximum(exact, rest), overlap)
    faults = (
        Fault((cut <= slack) & centres_clear, xp.maximum(cut, 0)),
        Fault((overlap <= slack) & (rise > slack), xp.maximum(overlap, 0)),
        Fault(a.face + b.face <= slack, a.face + b.face),
    )
    below = lower.below.merged(upper.below.moved(lower.shift[:2], -lower.shift[2]))
    above = upper.above.merged(lower.above.moved(-upper.shift[:2], -upper.shift[2]))
    # Hollows are found for one lattice only.
    below, above = (
        side._replace(others=xp.where(same_lattice, side.others, side.reach))
        for side in (below, above)
    )
    return Extent(lower.shift + upper.shift, below, above), faults
