"""The quadrature for the flux through a level disk."""

import math

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import require_static
from jaxtreams._geometry import Dipole, Source
from jaxtreams._layered import directions


def disk_rule(
    spans: list[Float[Numeric, "n 2"]],
    limit: float,
    source: Source,
    centre: Float[np.ndarray, "3"],
    radius: float,
    decay: float,
) -> tuple[Float[np.ndarray, "points 3"], Float[np.ndarray, " points"]]:
    """Points and areas for a product of two fields, whose detail grows towards their sources."""
    if isinstance(source, Dipole):
        require_static(source.position, "the dipole of flux", "solve for one plain position")
        spans = [*spans, source.position[None, [2, 2]]]
    z = centre[2]
    distance = min((np.maximum(x[:, 0] - z, z - x[:, 1]).min() for x in spans), default=np.inf)
    if distance <= 0:
        raise ValueError(
            f"centre lies at z = {z:g}, level with a particle or a dipole: the disk of flux must "
            "lie above or below each"
        )
    band = (2 * limit / 1.2 + decay / distance) * radius
    (t, weights), rays = unit_rule(math.ceil(0.3 * band + decay / 2)), math.ceil(band + decay)
    require_memory(
        5e3 * len(t) * rays, "the flux through this disk", "make it smaller, or move it away"
    )
    xy = (radius * t[:, None, None] * directions(rays)).reshape(-1, 2)
    areas = np.repeat(2 * np.pi * radius**2 / rays * t * weights, rays)
    return centre + np.pad(xy, [(0, 0), (0, 1)]), areas
