"""The power that a particle absorbs, and its multipoles: from samples, or from spherical waves.

Powers are those times 2Z₀.
"""

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Stack
from jaxtreams._objects import SphericalWaveBasis
from jaxtreams._operators import efield
from jaxtreams.special._inner import bessel_table


def absorbed_power(
    k0: Complex[Numeric, ""],
    weights: Float[Numeric, " #points"],
    field: Complex[Array, "points components"],
    displacement: Complex[Array, "points components"],
) -> Float[Array, ""]:
    """k0 Im ∫ E*·D/ε₀, which holds for any tensor. With the weight 1, the values may be the
    amplitudes of orthonormal functions."""
    return ((field.conj() * displacement).imag.sum(-1) * weights).sum() * k0.real


def mirrored_modes(overlaps: Complex[Array, "*batch modes"], lmax: int) -> Array:
    """From the overlaps of a source with the default parity waves to those with their conjugates.
    Also for complex k, that of a regular wave stands for (−1)^(m+1) times the wave of order −m."""
    m = SphericalWaveBasis.default(lmax).m
    return take(overlaps, np.arange(len(m)) - 4 * m) * (-1.0) ** (m + 1)


def regular_waves(
    stack: Stack, layer: int, lmax: int, points: Float[Array, "points 3"]
) -> Complex[Array, "points 3 modes"]:
    """E of the default parity modes about the origin, in the unbounded medium of a layer."""
    medium = {"k0": stack.k0, "material": stack.epsilon[layer], "poltype": "parity"}
    return efield(
        points, basis=SphericalWaveBasis.default(lmax), modetype="regular", **medium
    ).array


def outgoing_amplitudes(
    stack: Stack, layer: int, lmax: int, overlaps: Complex[Array, " modes"]
) -> Complex[Array, " modes"]:
    """From the integrals of P/ε₀ with the `regular_waves`."""
    return mirrored_modes(overlaps, lmax) * (1j * stack.k0**2 * stack.ks[layer])


def multipole_amplitudes(
    stack: Stack,
    layer: int,
    lmax: int,
    points: Float[Array, "points 3"],
    weights: Float[Array, " points"],
    polarisation: Complex[Array, "points 3"],
) -> Complex[Array, " modes"]:
    """The outgoing waves about the origin that a polarisation P/ε₀ sends into the unbounded medium
    of a layer, in the default parity modes. They are exact at any size."""

    def overlaps(rows: Complex[Array, "chunk 6"]) -> Complex[Array, "chunk modes"]:
        return (regular_waves(stack, layer, lmax, rows[:, :3].real) * rows[:, 3:, None]).sum(1)

    rows = jnp.concatenate([points + 0j, polarisation * weights[:, None]], 1)
    total = in_chunks(overlaps, rows, 2 * lmax * (lmax + 2)).sum(0)
    return outgoing_amplitudes(stack, layer, lmax, total)


def _degrees(modes: int) -> Int[np.ndarray, " pairs"]:
    """Of each pair of an electric and a magnetic mode."""
    return np.sqrt(np.arange(modes // 2) + 1).astype(int)


def multipole_powers(
    stack: Stack, layer: int, lmax: int, amplitudes: Complex[Array, "particles modes"]
) -> Float[Array, "particles lmax 2"]:
    """Of the electric and the magnetic outgoing waves of each degree; 0 beyond those given."""
    members = 1.0 * (np.arange(1, lmax + 1)[:, None] == _degrees(amplitudes.shape[1]))
    squares = abs2(amplitudes).reshape(len(amplitudes), -1, 2)
    return members @ squares / jnp.real(stack.k0 * stack.ks[layer])


def tangential_waves(lmax: int, x: Complex[Numeric, "*shape"]) -> Complex[Array, "2 2 lmax *shape"]:
    """z(x) and (x z)′/x, the tangential parts of M and N, of the regular and the outgoing waves."""
    tables = jnp.stack([bessel_table(lmax, True, singular, x) for singular in (False, True)])
    degrees = np.arange(1, lmax + 1).reshape(-1, *[1] * x.ndim)
    return jnp.stack([tables[:, 1:], tables[:, :-1] - degrees * tables[:, 1:] / x])


def sphere_inflows(
    stack: Stack,
    layer: int,
    radii: Float[Numeric, " #particles"],
    incident: Complex[Array, "particles modes"],
    outgoing: Complex[Array, "particles modes"],
) -> Float[Array, " particles"]:
    """The net flux into spheres, from the parity modes about their centres. The host may absorb."""
    degrees = _degrees(incident.shape[1])
    waves = take(
        tangential_waves(int(degrees[-1]), jnp.asarray(stack.ks[layer] * radii)), degrees - 1, 2
    )
    amplitudes = jnp.stack([incident, outgoing]).reshape(2, len(incident), -1, 2)
    value, slope = (waves.mT[..., None] * amplitudes).sum(1)
    products = (slope * value.conj())[..., 0] - (value * slope.conj())[..., 1]
    return radii**2 * (1j * stack.indices[layer].conj() * products.sum(1)).real
