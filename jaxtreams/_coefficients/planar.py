"""Planar interfaces and slabs, order by order, in helicity modes by polarisation index."""

import math
from functools import reduce

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._coefficients.polarisation import boundary_mixing
from jaxtreams._coefficients.star import Blocks, star
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2, inverse, inverse2, matmul2, once
from jaxtreams._foundation.branch import nonzero_component, normal_component, tangential_square
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams.special._inner import frame

_star = kernel(star)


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

    In the layer's own waves, up and down become the same at k_z = 0. These do not. The blocks are
    diagonal, and given as their diagonals.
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
    t, r = (once(x * resolvent) for x in (wave, (1 - cos2) * gap))
    return Blocks(t, r, r, t)


def _unmixed_interface(below: Numbers, above: Numbers, impedance_ratio: Array) -> Blocks:
    """`interface_blocks` between achiral media, as the numbers for TE and TM on a last axis."""
    te = np.array([True, False])
    signed, plain = jnp.where(te, 1, impedance_ratio), jnp.where(te, impedance_ratio, 1)
    lower, upper = plain * below, above * signed
    resolvent = once(inverse(lower + upper))
    reflected, transmitted = resolvent * (lower - upper), 2 * resolvent * above
    return Blocks(signed + signed * reflected, signed * transmitted - 1, reflected, transmitted)


def _unmixed_star(lower: Blocks, upper: Blocks) -> Blocks:
    """`star`, for blocks that are numbers."""
    round_trips = once(inverse(1 - lower.up_down * upper.down_up))
    up, down = round_trips * lower.up_up, round_trips * upper.down_down
    return Blocks(
        upper.up_up * up,
        upper.up_down + upper.up_up * lower.up_down * down,
        lower.down_up + lower.down_down * upper.down_up * up,
        lower.down_down * down,
    )


def _achiral(
    ends: Complex[Array, "2 orders 1"], ratios: Complex[Array, " interfaces"], layers: Blocks | None
) -> Blocks:
    """TE and TM do not mix, so numbers do for the blocks. That halves the kernels."""

    def add(total: Blocks, parts: tuple[Blocks, Array, Array]) -> tuple[Blocks, None]:
        layer, ratio, is_last = parts
        interface = _unmixed_interface(1, jnp.where(is_last, ends[1], 1), ratio)
        return _unmixed_star(_unmixed_star(total, layer), interface), None

    count = len(ratios) - 1
    total = _unmixed_interface(ends[0], 1 if count else ends[1], ratios[0])
    if layers is not None:
        total = lax.scan(add, total, (layers, ratios[1:], np.arange(count) == count - 1))[0]
    sign = 1 - 2 * np.eye(2)
    return Blocks(*((x[:, 1:, None] - sign * x[:, :1, None]) * 0.5 for x in once(total)))


def _chiral(
    ends: Complex[Array, "2 orders 2"], ratios: Complex[Array, " interfaces"], layers: Blocks | None
) -> Blocks:
    count = len(ratios) - 1
    cosines = jnp.concatenate([ends[:1], jnp.ones((count, *ends.shape[1:])), ends[1:]])
    interfaces = interface_blocks(cosines[:-1], cosines[1:], ratios[:, None])
    lowest = jax.tree.map(lambda x: x[0], interfaces)
    if layers is None:
        return lowest

    def add(total: Blocks, parts: tuple[Blocks, Blocks]) -> tuple[Blocks, None]:
        return reduce(_star, parts, total), None

    matrices = Blocks(*(x[..., None] * np.eye(2) for x in layers))
    return lax.scan(add, lowest, (matrices, jax.tree.map(lambda x: x[1:], interfaces)))[0]


def _stratified(
    q2: Inexact[Array, " orders"],
    ks: Complex[Array, "media helicities"],
    zs: Complex[Array, " media"],
    thicknesses: Float[Array, " media-2"],
) -> Blocks:
    q2, count = q2[:, None], len(thicknesses)
    ends = ks[:: count + 1, None, :]
    ends = once(inverse(ends) * nonzero_component(ends, q2))
    layers = _layer_blocks(ks[1:-1, None, :], q2, thicknesses[:, None, None]) if count else None
    joined = _achiral if ks.shape[-1] == 1 else _chiral
    return joined(ends, once(zs[1:] * inverse(zs[:-1])), layers)


@kernel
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
    blocks: Complex[Array, " more #2 #2"], axial: Bool[Array, " orders"], out: int, source: int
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
