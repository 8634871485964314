"""The field inside a layer of a stack."""

import numpy as np
from jax import Array
from jaxtyping import Complex

from jaxtreams._execution import jnp
from jaxtreams._foundation.checks import MATCH_RTOL, guard
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_points, as_scalar
from jaxtreams._objects import rows_of, turns_of
from jaxtreams._observables import Wave, as_field, only_inside
from jaxtreams._operators import field_of, pair
from jaxtreams._scatterers.smatrices import SMatrices


def layer_field(
    illu: Wave,
    below: SMatrices,
    thickness: ArrayLike,
    above: SMatrices,
    r: ArrayLike,
    field: str = "E",
) -> Complex[Array, "... 3"]:
    """The field inside one homogeneous layer of a stack.

    Args:
        illu: The wave that falls on the whole stack, as for `SMatrices.illuminate`.
        below: All that lies below the layer, its lower interface included.
        thickness: That of the layer, in the inverse unit of `k0`.
        above: All that lies above it, its upper interface included.
        r: The points (..., 3), with z = 0 on the lower face.
        field: "E", "H", "D" or "B", in the units of `efield` and its kin; static.

    Returns:
        The field (..., 3), which is NaN outside the layer.
    """
    depth, points = as_scalar(thickness, "thickness", real=True), as_points(r, "r")
    depth = guard(depth, depth >= 0, "thickness must not be negative")
    normal, material = np.eye(3)[turns_of(below.basis) - 1], pair(below.material)[0]
    gap = SMatrices.propagation(depth * normal, below.basis, below.k0, material, below.poltype)
    # Each wave is taken at the face where it enters, so that it only decays.
    up = below.illuminate(illu, smat=gap.add(above))[2]
    down = below.add(gap).illuminate(illu, smat=above)[3]
    inside = abs(points @ normal - depth / 2) <= depth * (0.5 + MATCH_RTOL)
    points = jnp.where(inside[..., None], points, 0)
    rising, falling = (
        field_of(as_field(field), points - origin * normal, wave.array, rows_of(wave))
        for wave, origin in ((up, 0), (down, depth))
    )
    return only_inside(inside, rising + falling)
