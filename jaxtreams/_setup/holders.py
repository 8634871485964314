"""Which particle holds a dipole."""

from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Float, Int

from jaxtreams._bodies import Body
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry import Dipole, all_pairs, clearance, point_envelope
from jaxtreams._setup.setup import Setup


class EnclosedDipole(Dipole):
    """A dipole that is known to lie in a particle of one group."""

    group: int = eqx.field(static=True)

    def __init__(self, dipole: Dipole, group: int) -> None:
        self._fill(**{**vars(dipole), "group": group})


class Nearest(NamedTuple):
    """The particle of a group that is nearest to a point, or in which it lies deepest."""

    member: Int[Numeric, ""]
    shift: Float[Numeric, "2"]
    """The lattice vector from that particle to the image that is meant."""
    gap: Float[Numeric, ""]
    """From the envelope; negative within it."""
    depth: Float[Numeric, ""]
    """Within the particle, the distance to the next boundary; else it is not positive."""

    @classmethod
    def of(
        cls, body: Body, point: Float[Numeric, "3"], cell: Float[Numeric, "2 2"] | None
    ) -> "Nearest":
        pairs = all_pairs(body.count, 1, False, False)
        gaps = clearance(body.envelope(), point_envelope(point[None]), pairs, cell, False)
        xp = namespace(gaps, body, point)
        flat, total = gaps.total.argmin(), gaps.total.min()
        shift = np.zeros(2) if cell is None else -xp.asarray(gaps.cells).reshape(-1, 2)[flat] @ cell
        member = xp.asarray(flat // gaps.total.shape[1])
        depths = body.depths(point - xp.append(shift, 0), -total)
        return cls(member, shift, total, xp.broadcast_to(depths, body.count)[member])


def holder_of(setup: Setup, point: Float[Numeric, "3"]) -> int | None:
    """The group within whose envelopes a concrete point lies."""
    gaps = [Nearest.of(body, point, setup.cell).gap for body in setup.groups]
    return int(np.argmin(gaps)) if gaps and min(gaps) < 0 else None
