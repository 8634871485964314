"""What is static of a finite scene whose particles stand on a grid."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar, cast

import numpy as np
from jaxtyping import Float

from jaxtreams._couplings import Link
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._layered import Contour, Degrees, Sites
from jaxtreams._scenes.kinds import Kind
from jaxtreams._scenes.setup import Setup

Rows = TypeVar("Rows", bound=Numeric)

_ON_SITE = 1e-10
"""Of the distance of the sites: rounding, and less than any step of a difference quotient."""


def by_group(groups: Sequence[Kind], rows: Rows) -> list[Rows]:
    """The `rows` of all particles, which are in the order of their groups."""
    ends = np.cumsum([0, *(kind.count for kind in groups)])
    return [cast(Rows, rows[own]) for own in map(slice, ends, ends[1:])]


def offsets_from(sites: Sites, groups: Sequence[Kind]) -> list[Float[Numeric, "particles 2"]]:
    return [kind.xy - xy for kind, xy in zip(groups, by_group(groups, sites.xy), strict=True)]


def reach_from_sites(groups: Sequence[Kind], sites: Sites) -> Float[Numeric, " particles"]:
    """The radius about its site that holds each particle."""
    xp, radii = namespace(groups), []
    for kind, offsets in zip(groups, offsets_from(sites, groups), strict=True):
        hull = kind.hull()
        corners = xp.linalg.norm(hull.corners + offsets[:, None], axis=-1)
        radii.append(corners.max(-1) + hull.margin + hull.ball)
    return xp.concatenate(radii)


class Tiling(NamedTuple):
    """Of particles in one layer, each within half the distance of the sites from its own."""

    sites: Sites
    radii: tuple[float, float]
    """The smallest and the largest `reach_from_sites`."""
    slowest: float
    """The least wave number at which light may travel far along the layers."""
    loose: bool = False
    """Whether the particles may lie beside their sites, or are of several kinds."""

    @classmethod
    def find(cls, setups: Sequence[Setup], least_k: float) -> "Tiling | None":
        groups = setups[0].groups
        xy = np.concatenate([kind.xy for kind in groups])
        if len(xy) < 2 or (sites := Sites.find(xy)) is None:
            return None
        radii = reach_from_sites(groups, sites)
        if 2.04 * radii.max() > sites.nearest:
            return None
        # Between metals, a guided mode can have any wave number.
        clad = any(len(x.stack.epsilon) > 2 and (x.stack.epsilon.real < 0).any() for x in setups)
        ends = float(radii.min()), float(radii.max())
        return cls(sites, ends, 0.0 if clad else least_k).holding(groups)

    def holding(self, groups: Sequence[Kind]) -> "Tiling":
        """Loose, unless these particles are seen to be of one kind and on their sites."""
        xy, slack = groups[0].xy, _ON_SITE * self.sites.nearest
        loose = len(groups) > 1 or is_traced(xy) or bool(abs(xy - self.sites.xy).max() > slack)
        return self._replace(loose=loose)


class Member(NamedTuple):
    """The fields of `ArraySizes` that differ between the groups of a grid."""

    radii: tuple[float, float]
    own: Link


@static_but("radii", "contour", "near", "own", "members")
class ArraySizes(NamedTuple):
    """Of the fast solve."""

    sites: Sites
    radii: tuple[float, float]
    loose: bool
    degrees: Degrees
    """Of the hull."""
    modes: int
    """The most that a particle or the hull has."""
    nodes: int
    """The radii at which the Green function of cylinders is computed."""
    ranks: tuple[int, ...]
    """The modes that are kept, for each |m| from 0."""
    strong: int
    """Those of them that the preconditioner should have."""
    contour: Contour
    near: Contour
    """For the neighbours from which the modes are chosen."""
    own: Link
    """From a round particle to itself."""
    residual: float
    members: tuple[Member, ...] = ()
    """Of each group, if there are several."""

    def member(self, index: int) -> Member:
        return self.members[index] if self.members else Member(self.radii, self.own)

    @property
    def kept(self) -> int:
        return 2 * sum(self.ranks) - self.ranks[0]
