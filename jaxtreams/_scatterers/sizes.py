"""How far particles reach, once their T-matrix refers to other origins."""

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.bookkeeping import bookkeeping
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import LocalBasis, origin_count
from jaxtreams._particles import Reach


def used_spheres(
    basis: LocalBasis, radii: Reach
) -> tuple[Float[Numeric, "n 3"], Float[Numeric, " n"]]:
    """The origins that have modes, and the radius at each, which is 0 if it is not known."""
    centres = basis.positions
    radii = np.zeros(len(centres)) if radii is None else radii
    if len(centres) == 1 or len(used := np.unique(basis.pidx)) == len(centres):
        return centres, radii
    return centres[used], radii[used]


@bookkeeping
def widened(
    radii: Float[Numeric, " n"], offsets: Float[Numeric, "... space"]
) -> Float[Numeric, " n"]:
    """About points that lie `offsets` from the centres."""
    return (radii > 0) * (radii + namespace(offsets).sqrt((offsets * offsets).sum(-1)))


@bookkeeping
def _largest(radii: Float[Numeric, " n"]) -> Float[Numeric, "1"]:
    return (radii > 0).all() * radii.max(keepdims=True)


def reach_about(new: LocalBasis, old: LocalBasis, radii: Reach, space: int) -> Reach:
    """The radii about the origins of `new`, which are one for all, or one for each of `old`."""
    if radii is None or origin_count(new) not in (1, origin_count(old)):
        return None
    if origin_count(new) > 1:
        return widened(radii, (old.positions - new.positions)[:, :space])
    centres, radii = used_spheres(old, radii)
    return _largest(widened(radii, (centres - new.positions)[:, :space]))
