"""The lattice points that a sum needs. Their number is traced, so they come chunk by chunk."""

from functools import reduce
from operator import mul

import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import batch_max, once, short_sum

MAX_TERMS = 2e7
_CHUNK = {1: 9, 2: 28, 3: 81}


def _count(extent: Float[Array, "*boxes dim"]) -> Float[Array, "*boxes"]:
    return reduce(mul, (2 * extent[..., i] + 1 for i in range(extent.shape[-1])))


def boxes_around(
    radii: Float[Array, " boxes"],
    duals: Float[Array, "boxes dim dim"],
    centres: Float[Array, "boxes dim"],
) -> tuple[Float[Array, "boxes dim"], Bool[Array, " boxes"]]:
    """The whole numbers ±extent that hold each ball, and whether that is within `MAX_TERMS`."""
    offsets = jnp.abs(short_sum(duals * centres[:, None]))
    reach = once(lax.stop_gradient(radii[:, None] * jnp.sqrt(short_sum(duals * duals)) + offsets))
    fits = _count(reach) < MAX_TERMS
    return batch_max(jnp.where(fits[:, None], jnp.floor(reach), 0)), fits


def chunk_count(extent: Float[Array, " dim"]) -> Int[Array, ""]:
    """How many chunks a box has."""
    return ((_count(extent) - 0.5) * (1 / _CHUNK[len(extent)])).astype(int) + 1


def chunk_points(
    extent: Float[Array, " dim"], chunk: Int[Array, ""], rows: Float[Array, "dim space"]
) -> tuple[Float[Array, "points space"], Bool[Array, " points"]]:
    """One chunk of the points n·`rows` of a box, and which of them are not padding."""
    size = _CHUNK[len(extent)]
    place = chunk * size + np.arange(size, dtype=float)
    rest, points, over_width = place[:, None], 0, once(1 / (2 * extent + 1))
    for i, reach in enumerate(extent):
        quotient = jnp.floor((rest + 0.5) * over_width[i])
        points, rest = points + (rest - quotient * (2 * reach + 1) - reach) * rows[i], quotient
    return once(jnp.asarray(points)), place < _count(extent)
