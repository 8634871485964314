"""What is static of a finite scene whose particles stand on sites, mostly those of a grid."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar, cast

import numpy as np
from jaxtyping import Float

from jaxtreams._bodies import Body
from jaxtreams._couplings import Contours, Link, Smoothness, orders_of
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._layered import Degrees, FreeSites, Sites
from jaxtreams._setup import Setup

Rows = TypeVar("Rows", bound=Numeric)

_ON_SITE = 1e-10
"""Of the distance of the sites: rounding, and less than any step of a difference quotient."""


def by_group(groups: Sequence[Body], rows: Rows) -> list[Rows]:
    """The `rows` of all particles, which are in the order of their groups."""
    ends = np.cumsum([0, *(body.count for body in groups)])
    return [cast(Rows, rows[own]) for own in map(slice, ends, ends[1:])]


def offsets_from(
    sites: Sites | FreeSites, groups: Sequence[Body]
) -> list[Float[Numeric, "particles 2"]]:
    return [body.xy - xy for body, xy in zip(groups, by_group(groups, sites.xy), strict=True)]


def reach_from_sites(
    groups: Sequence[Body], sites: Sites | FreeSites
) -> Float[Numeric, " particles"]:
    """The radius about its site that holds each particle."""
    xp, radii = namespace(groups), []
    for body, offsets in zip(groups, offsets_from(sites, groups), strict=True):
        envelope = body.envelope()
        corners = envelope.corners.reshape(len(envelope.corners), -1, 2) + offsets[:, None]
        corners = xp.linalg.norm(corners, axis=-1)
        radii.append(corners.max(-1) + envelope.margin + envelope.ball)
    return xp.concatenate(radii)


class Tiling(NamedTuple):
    """The sites of particles in one layer, each nearer to its own than half their distance."""

    sites: Sites | FreeSites
    radii: tuple[float, float]
    """The smallest and the largest `reach_from_sites`."""
    slowest: float
    """The least wave number at which light may travel far along the layers."""
    loose: bool = False
    """Whether the particles may lie beside their sites, or are of several kinds not all of which
    are turned copies of a few."""

    @classmethod
    def find(cls, setups: Sequence[Setup], least_k: float) -> "Tiling | None":
        groups = setups[0].groups
        xy = np.concatenate([body.xy for body in groups])
        if len(xy) < 2:
            return None
        # Round particles on no grid have quicker routes.
        free = FreeSites.at(xy) if any(body.is_upright for body in groups) else None
        for sites in filter(None, [Sites.find(xy), free]):
            if 2.04 * (radii := reach_from_sites(groups, sites)).max() <= sites.nearest:
                break
        else:
            return None
        # Between metals, a guided mode can have any wave number.
        has_metal = any((x.stack.permittivities.real < 0).any() for x in setups)
        clad = has_metal and len(setups[0].stack.epsilon) > 2
        ends = float(radii.min()), float(radii.max())
        return cls(sites, ends, 0.0 if clad else least_k).holding(groups)

    def holding(self, groups: Sequence[Body]) -> "Tiling":
        """Loose, unless these particles are seen to be of one kind and on their sites."""
        is_mixed = len(groups) > 1 and not all(body.kinds for body in groups)
        if is_mixed or is_traced([body.xy for body in groups]):
            return self._replace(loose=True)
        offsets = np.concatenate(offsets_from(self.sites, groups))
        return self._replace(loose=bool(abs(offsets).max() > _ON_SITE * self.sites.nearest))


class Member(NamedTuple):
    """The fields of `GridSizes` that differ between the groups of a grid."""

    radii: tuple[float, float]
    own: Link


@static_but("radii", "contours", "own", "members")
class GridSizes(NamedTuple):
    """The static sizes of a solve on a grid."""

    sites: Sites | FreeSites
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
    far_ranks: tuple[int, ...]
    """Those of them through which particles meet that are no neighbours."""
    strong: int
    """Those of them that the preconditioner should have."""
    contours: Contours
    smoothness: Smoothness | None
    """For sites on no grid."""
    own: Link
    """The link by which the layers return the waves of a round particle to it."""
    residual: float
    may_guide: bool
    """Whether the layers have a film or a metal, along which light could run."""
    members: tuple[Member, ...] = ()
    """What differs between the groups, if there are several."""

    def member(self, index: int) -> Member:
        return self.members[index] if self.members else Member(self.radii, self.own)

    @property
    def kept(self) -> int:
        return len(orders_of(self.ranks))
