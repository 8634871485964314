"""The polarisation vectors of plane waves, with derivatives that are right along the z axis.

TE and TM refer to the plane of incidence, which a wave along z does not have. There the
azimuth is frozen (at 0 on the axis itself), and the vectors follow the wave by parallel
transport. Each formula is written in the frame of the frozen azimuth, and so holds on and
off the axis.
"""

from typing import NamedTuple

from jax import Array
from jaxtyping import Bool, Complex, Inexact

from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2, inverse, once
from jaxtreams._foundation.branch import principal_root
from jaxtreams._foundation.pointwise import Results, pointwise
from jaxtreams._foundation.types import Numbers, Numeric

AXIAL_ANGLE = 1e-8
"""Below this angle to the axis, the azimuth carries no derivative."""


class Frame(NamedTuple):
    """The azimuth of a wave vector, and its tangential components in the frame turned by it."""

    cos: Inexact[Array, "*batch"]
    sin: Inexact[Array, "*batch"]
    along: Inexact[Array, "*batch"]
    across: Inexact[Array, "*batch"]
    """Zero, but with a derivative near the axis."""
    axial: Bool[Array, "*batch"]


def _is_axial(x: Inexact[Array, "*batch"], y: Inexact[Array, "*batch"]) -> Bool[Array, "*batch"]:
    return abs2(x) + abs2(y) < AXIAL_ANGLE**2


def _azimuth(x: Inexact[Array, "*batch"], y: Inexact[Array, "*batch"]) -> Results:
    """cos φ, sin φ, and the rate 1/ρ at which φ turns; that is 0 where it is frozen."""
    axial, zoom = _is_axial(x, y), jnp.where(abs2(x) + abs2(y) < 1e-200, 2.0**560, 1)
    x, y = jnp.where((x == 0) & (y == 0), 1, x * zoom), y * zoom
    rate = once(inverse(principal_root(x * x + y * y)))
    return x * rate, y * rate, jnp.where(axial, 0, rate)


def _azimuth_partials(x: Array, y: Array, cos: Array, sin: Array, rate: Array) -> list[Results]:
    # dφ = (cos φ dy − sin φ dx)/ρ
    c, s = cos * rate, sin * rate
    return [(sin * s, -cos * s, -rate * c), (-sin * c, cos * c, -rate * s)]


_AZIMUTH = pointwise(_azimuth, _azimuth_partials, results=3)


@kernel
def frame(kx: Numbers, ky: Numbers, scale: Numbers) -> Frame:
    """The frame of a wave vector whose length is about `scale`."""
    over_scale = lax.rsqrt(abs2(lax.stop_gradient(jnp.asarray(scale) * 1.0)))
    x, y = jnp.broadcast_arrays(kx * over_scale, ky * over_scale)
    (cos, sin, _), axial = _AZIMUTH(x, y), _is_axial(x, y)
    return Frame(cos, sin, cos * kx + sin * ky, jnp.where(axial, ky * cos - kx * sin, 0), axial)


@kernel
def polarisations(
    kvec: Inexact[Numeric, "... 3"], k: Numeric, scale: Numbers
) -> tuple[Complex[Array, "*batch 3"], Complex[Array, "*batch 3"]]:
    """The TE vector −iφ̂ and the TM vector −θ̂ of wave vectors (..., 3) with wave number `k`."""
    return polarisations_in(frame(kvec[..., 0], kvec[..., 1], scale), kvec[..., 2], k)


def polarisations_in(
    azimuth: Frame, kz: Numeric, k: Numeric
) -> tuple[Complex[Array, "*batch 3"], Complex[Array, "*batch 3"]]:
    """`polarisations`, from the `frame` of the wave vectors and their third component."""
    cos, sin, along, across, _ = azimuth
    u, v, c = once(jnp.stack(jnp.broadcast_arrays(along, across, kz)) * inverse(k))
    side = jnp.where(c.real < 0, -1, 1)
    bend = once(v * inverse(1 + side * c))

    def turned(x: Array, y: Array, z: Array) -> Array:
        return once(jnp.stack(jnp.broadcast_arrays(x * cos - y * sin, x * sin + y * cos, z), -1))

    theta = turned(c + side * v * bend, -side * u * bend, -u)
    phi = turned(-u * bend, 1 - v * bend, -side * v)
    return -1j * phi, -theta + 0j
