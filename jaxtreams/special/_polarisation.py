"""The polarisation vectors of plane waves, with derivatives that are right along the z axis.

TE and TM refer to the plane of incidence, which a wave along z does not have. There the
azimuth is frozen (at 0 on the axis itself), and the vectors follow the wave by parallel
transport. Each formula is written in the frame of the frozen azimuth, and so holds on and
off the axis.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtreams._foundation.arithmetic import abs2, inverse, once
from jaxtreams._foundation.branch import principal_root
from jaxtreams._foundation.values import Value

AXIAL_ANGLE = 1e-8
"""Below this angle to the axis, the azimuth carries no derivative."""


class Frame(NamedTuple):
    """The azimuth of a wave vector, and its tangential components in the frame turned by it."""

    cos: Array
    sin: Array
    along: Array
    across: Array
    """Zero, but with a derivative near the axis."""
    axial: Array


@jax.jit
def frame(kx: Value, ky: Value, scale: Value) -> Frame:
    """The frame of a wave vector whose length is about `scale`."""
    scale = jnp.sqrt(abs2(lax.stop_gradient(scale)))
    given = once(jnp.stack(jnp.broadcast_arrays(kx / scale, ky / scale)))
    axial = abs2(given).sum(0) < AXIAL_ANGLE**2
    size = lax.stop_gradient(jnp.abs(given).max(0))
    xy = jnp.where(axial, lax.stop_gradient(given), given) / jnp.where(size == 0, 1, size)
    xy = once(jnp.where(size == 0, np.array([1, 0]).reshape(2, *[1] * size.ndim), xy))
    cos, sin = once(xy * inverse(principal_root((xy * xy).sum(0))))
    return Frame(cos, sin, kx * cos + ky * sin, jnp.where(axial, ky * cos - kx * sin, 0), axial)


@jax.jit
def polarisations(kvec: Array, k: Value, scale: Value) -> tuple[Array, Array]:
    """The TE vector −iφ̂ and the TM vector −θ̂ of wave vectors (..., 3) with wave number `k`."""
    cos, sin, along, across, _ = frame(kvec[..., 0], kvec[..., 1], scale)
    u, v, c = once(jnp.stack(jnp.broadcast_arrays(along, across, kvec[..., 2])) * inverse(k))
    side = jnp.where(c.real < 0, -1, 1)
    bend = once(v * inverse(1 + side * c))

    def turned(x: Array, y: Array, z: Array) -> Array:
        return once(jnp.stack(jnp.broadcast_arrays(x * cos - y * sin, x * sin + y * cos, z), -1))

    theta = turned(c + side * v * bend, -side * u * bend, -u)
    phi = turned(-u * bend, 1 - v * bend, -side * v)
    return -1j * phi, -theta + 0j
