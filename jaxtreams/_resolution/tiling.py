"""What is static of a finite scene whose particles stand on a grid."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar, cast

import numpy as np
from jaxtyping import Float

from jaxtreams._bodies import Body
from jaxtreams._couplings import Link
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._layered import Contour, Degrees, Sites
from jaxtreams._setup import Setup

Rows = TypeVar("Rows", bound=Numeric)

_ON_SITE = 1e-10
"""Of the distance of the sites: rounding, and less than any step of a difference quotient."""


def by_group(groups: Sequence[Body], rows: Rows) -> list[Rows]:
    """The `rows` of all particles, which are in the order of their groups."""
    ends = np.cumsum([0, *(body.count for body in groups)])
    return [cast(Rows, rows[own]) for own in map(slice, ends, ends[1:])]


def offsets_from(sites: Sites, groups: Sequence[Body]) -> list[Float[Numeric, "particles 2"]]:
    return [body.xy - xy for body, xy in zip(groups, by_group(groups, sites.xy), strict=True)]


def reach_from_sites(groups: Sequence[Body], sites: Sites) -> Float[Numeric, " particles"]:
    """The radius about its site that holds each particle."""
    xp, radii = namespace(groups), []
    for body, offsets in zip(groups, offsets_from(sites, groups), strict=True):
        envelope = body.envelope()
        corners = xp.linalg.norm(envelope.corners + offsets[:, None], axis=-1)
        radii.append(corners.max(-1) + envelope.margin + envelope.ball)
    return xp.concatenate(radii)


class Tiling(NamedTuple):
    """The grid of particles in one layer, each nearer to its site than half their distance."""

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
        xy = np.concatenate([body.xy for body in groups])
        if len(xy) < 2 or (sites := Sites.find(xy)) is None:
            return None
        radii = reach_from_sites(groups, sites)
        if 2.04 * radii.max() > sites.nearest:
            return None
        # Between metals, a guided mode can have any wave number.
        has_metal = any((x.stack.permittivities.real < 0).any() for x in setups)
        clad = has_metal and len(setups[0].stack.epsilon) > 2
        ends = float(radii.min()), float(radii.max())
        return cls(sites, ends, 0.0 if clad else least_k).holding(groups)

    def holding(self, groups: Sequence[Body]) -> "Tiling":
        """Loose, unless these particles are seen to be of one kind and on their sites."""
        xy, slack = groups[0].xy, _ON_SITE * self.sites.nearest
        loose = len(groups) > 1 or is_traced(xy) or bool(abs(xy - self.sites.xy).max() > slack)
        return self._replace(loose=loose)


class Member(NamedTuple):
    """The fields of `GridSizes` that differ between the groups of a grid."""

    radii: tuple[float, float]
    own: Link


@static_but("radii", "contour", "near", "own", "members")
class GridSizes(NamedTuple):
    """The static sizes of a solve on a grid."""

    sites: Sites
    radii: tuple[float, float]
    loose: bool
    degrees: Degrees
    """The polynomials of the hull, the cylinder that holds any particle on its site."""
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
    """The link by which the layers return the waves of a round particle to it."""
    residual: float
    members: tuple[Member, ...] = ()
    """What differs between the groups, if there are several."""

    def member(self, index: int) -> Member:
        return self.members[index] if self.members else Member(self.radii, self.own)

    @property
    def kept(self) -> int:
        return 2 * sum(self.ranks) - self.ranks[0]
