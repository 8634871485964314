"""Distances between particles and their periodic images, and the checks on them."""

import numpy as np
from jaxtyping import Float

from jaxtreams._couplings.crowds import all_apart
from jaxtreams._foundation.checks import MATCH_RTOL, OverlapWarning, require, warn_unless
from jaxtreams._foundation.types import Numeric, Verdict
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import Lattice, axes_of, cell_of
from jaxtreams.lattice._inner import nearby_cells

_CROWD = 1500
"""Up to this number of particles, all pairs are quicker than a search."""


def squared_distances(
    positions: Float[Numeric, "n space"], lattice: Lattice | None = None
) -> Float[Numeric, "n n"]:
    """From each origin (N, 2 or 3) to the nearest image of each, itself left out: (N, N)."""
    xp, count = namespace(positions, lattice), len(positions)
    offsets = positions[:, None] - positions
    itself = xp.arange(count)[:, None] == xp.arange(count)
    if lattice is None:
        return xp.where(itself, np.inf, (offsets * offsets).sum(-1))
    cell, embedding = cell_of(lattice), np.eye(3)[axes_of(lattice.alignment), : positions.shape[-1]]
    cells = nearby_cells(offsets @ embedding.T, cell)
    squares = ((offsets[:, :, None] - cells @ cell @ embedding) ** 2).sum(-1)
    return xp.where(itself[..., None] & (cells == 0).all(-1), np.inf, squares).min(-1)


def check_spacing(
    positions: Float[Numeric, "n space"],
    radii: Float[Numeric, " n"] | None,
    lattice: Lattice | None = None,
) -> Verdict:
    """Refuse coincident particles and warn of overlapping ones. The result is for `spoil`."""
    if len(positions) == 1 and (lattice is None or radii is None):
        return 1.0
    images = "" if lattice is None else " or their images"
    crowd = lattice is None and len(positions) > _CROWD
    squares = None if crowd else squared_distances(positions, lattice)
    if radii is not None:
        warn_unless(
            all_apart(positions, (1 - MATCH_RTOL / 2) * radii)
            if squares is None
            else squares >= (1 - MATCH_RTOL) * (radii[:, None] + radii) ** 2,
            f"particles{images} overlap; the T-matrix method holds only while their circumscribing "
            "spheres or cylinders are apart",
            OverlapWarning,
        )
    if len(positions) == 1:
        return 1.0
    least = 1e-28 * (positions * positions).sum(-1).max()
    return require(
        all_apart(positions, np.full(len(positions), 0.5) * least**0.5)
        if squares is None
        else squares > least,
        f"positions must be finite and distinct, but two particles{images} coincide",
    )
