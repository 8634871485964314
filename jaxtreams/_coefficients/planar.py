"""Planar interfaces and slabs, order by order, in helicity modes by polarisation index."""

import math
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._coefficients.polarisation import boundary_mixing
from jaxtreams._coefficients.star import Blocks, star
from jaxtreams._foundation.arithmetic import abs2, inverse, inverse2, matmul2, once
from jaxtreams._foundation.branch import nonzero_component, normal_component, tangential_square
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams.special._inner import frame

_star = jax.jit(star)


def interface_blocks(
    below: Inexact[Array, "... #helicities"],
    above: Inexact[Array, "... #helicities"],
    impedance_ratio: Inexact[Array, "..."],
) -> Blocks:
    """An interface between media with the cosines k_z/k, for Z_above / Z_below."""
    signed, plain = boundary_mixing(impedance_ratio)
    lower, upper = plain * below[..., None, :], above[..., :, None] * signed
    resolvent = inverse2(lower + upper)
    reflected, transmitted = matmul2(resolvent, lower - upper), 2 * resolvent * above[..., None, :]
    return Blocks(
        signed + matmul2(signed, reflected),
        matmul2(signed, transmitted) - np.eye(2),
        reflected,
        transmitted,
    )


def _layer_blocks(
    k: Complex[Array, "layers 1 helicities"],
    q2: Inexact[Array, "orders 1"],
    thickness: Float[Array, "layers 1 1"],
) -> Blocks:
    """A layer between sheets of its own impedance in which every wave has cosine 1.

    In the layer's own waves, up and down become the same at k_z = 0. These do not.
    """
    cos2 = 1 - q2 * inverse(k * k)
    phase2 = (k * k - q2) * thickness**2
    thin = abs2(phase2) < 1e-4
    kz = normal_component(k, jnp.where(thin, 0, q2))
    wave = jnp.where(thin, 1, exponential(1j * thickness * kz))
    small = jnp.where(thin, -phase2, 0)
    cos, sinc = (
        sum(small**n * (1 / math.factorial(2 * n + odd)) for n in range(5)) for odd in (0, 1)
    )
    mean = jnp.where(thin, cos, 0.5 * (1 + wave * wave))
    gap = once(
        jnp.where(thin, -0.5j * k * thickness * sinc, (1 - wave * wave) * k * inverse(4 * kz))
    )
    resolvent = once(inverse(mean + (1 + cos2) * gap))
    t, r = (once(x * resolvent)[..., None] * np.eye(2) for x in (wave, (1 - cos2) * gap))
    return Blocks(t, r, r, t)


def _stratified(
    q2: Inexact[Array, " orders"],
    ks: Complex[Array, "media helicities"],
    zs: Complex[Array, " media"],
    thicknesses: Float[Array, " media-2"],
) -> Blocks:
    q2, count = q2[:, None], len(thicknesses)
    ends = ks[:: count + 1, None, :]
    ends = once(nonzero_component(ends, q2) * inverse(ends))
    cosines = jnp.concatenate([ends[:1], jnp.ones((count, *ends.shape[1:])), ends[1:]])
    interfaces = interface_blocks(
        cosines[:-1], cosines[1:], once(zs[1:] * inverse(zs[:-1]))[:, None]
    )
    lowest = jax.tree.map(lambda x: x[0], interfaces)
    if not count:
        return lowest
    layers = _layer_blocks(ks[1:-1, None, :], q2, thicknesses[:, None, None])

    def add(total: Blocks, parts: tuple[Blocks, Blocks]) -> tuple[Blocks, None]:
        return reduce(_star, parts, total), None

    return lax.scan(add, lowest, (layers, jax.tree.map(lambda x: x[1:], interfaces)))[0]


@jax.jit
def circular_squares(
    kpars: Inexact[Numeric, "orders 2"], k0: Numbers
) -> tuple[Bool[Array, " orders"], Complex[Array, "2"]]:
    """Which order lies along the axis, and its (qx − iqy)² and (qx + iqy)².

    Along the axis the polarisations do not turn with the azimuth φ. An entry that raises or
    lowers the spin then gains exp(∓2iφ), and it vanishes like q². So to third order it is
    the same function of (qx ∓ iqy)², which is smooth.
    """
    _, _, along, across, axial = frame(kpars[:, 0], kpars[:, 1], k0)
    axial = axial & (jnp.arange(len(kpars)) == jnp.argmax(axial))
    return once(axial), once(
        jnp.where(axial, along + 1j * np.array([[-1], [1]]) * across, 0).sum(-1) ** 2
    )


def with_spin(
    blocks: Complex[Array, "more #2 #2"], axial: Bool[Array, " orders"], out: int, source: int
) -> Complex[Array, "orders 2 2"]:
    """Blocks for the orders and the two `circular_squares`, as smooth blocks for the orders."""
    gain = out * np.array([[-1], [1]]) - source * np.array([-1, 1])
    blocks = once(blocks)
    smooth = jnp.where(gain > 0, blocks[-2], blocks[-1])
    return jnp.where(axial[:, None, None] & (gain != 0), smooth, blocks[:-2])


def slab_blocks(
    kpars: Inexact[Numeric, "orders 2"],
    k0: Numbers,
    ks: Complex[Array, "media helicities"],
    zs: Complex[Array, " media"],
    thicknesses: Float[Array, " media-2"],
) -> Blocks:
    """Layers between two half-spaces; achiral media may give one helicity."""
    axial, circular = circular_squares(kpars, k0)
    blocks = _stratified(jnp.concatenate([tangential_square(kpars), circular]), ks, zs, thicknesses)
    return Blocks(*map(with_spin, blocks, [axial] * 4, (1, 1, -1, -1), (1, -1, 1, -1)))
