"""The field inside a layer of a stack."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._foundation.checks import MATCH_RTOL, guard
from jaxtreams._foundation.values import ArrayLike, as_points, as_scalar
from jaxtreams._observables import as_field, only_inside
from jaxtreams._operators import field_of
from jaxtreams._scatterers.smatrices import SMatrices


def layer_field(
    illu: Any,
    below: SMatrices,
    thickness: ArrayLike,
    above: SMatrices,
    r: ArrayLike,
    field: str = "E",
) -> Array:
    """The field (..., 3) at the points `r` (..., 3) inside one homogeneous layer of a stack.

    Args:
        illu: The wave that falls on the whole stack, as for `SMatrices.illuminate`.
        below: All that lies below the layer, its lower interface included.
        thickness: That of the layer.
        above: All that lies above it, its upper interface included.
        r: The points, with z = 0 on the lower face. Those outside the layer give NaN.
        field: "E", "H", "D" or "B", in the units of `efield` and its kin; static.
    """
    thickness, r = as_scalar(thickness, "thickness", real=True), as_points(r, "r")
    thickness = guard(thickness, thickness >= 0, "thickness must not be negative")
    normal = np.eye(3)[below.basis._turns - 1]
    gap = SMatrices.propagation(
        thickness * normal, below.basis, below.k0, below._above, below.poltype
    )
    # Each wave is taken at the face where it enters, so that it only decays.
    up = below.illuminate(illu, smat=gap.add(above))[2]
    down = below.add(gap).illuminate(illu, smat=above)[3]
    inside = abs(r @ normal - thickness / 2) <= thickness * (0.5 + MATCH_RTOL)
    points = jnp.where(inside[..., None], r, 0)
    rising, falling = (
        field_of(as_field(field), points - origin * normal, wave.array, wave._rows)
        for wave, origin in ((up, 0), (down, thickness))
    )
    return only_inside(inside, rising + falling)
