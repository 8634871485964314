"""What follows from the field or the polarisation at the points of a cubature in a particle.

Powers are those times 2Z₀.
"""

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Stack
from jaxtreams._objects import SphericalWaveBasis
from jaxtreams._operators import efield


def absorbed_power(
    k0: Complex[Numeric, ""],
    weights: Float[Numeric, " #points"],
    field: Complex[Array, "points components"],
    displacement: Complex[Array, "points components"],
) -> Float[Array, ""]:
    """k0 Im ∫ E*·D/ε₀, which holds for any tensor. With the weight 1, the values may be the
    amplitudes of orthonormal functions."""
    return k0.real * (weights * (field.conj() * displacement).imag.sum(-1)).sum()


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
    basis, host = SphericalWaveBasis.default(lmax), stack.epsilon[layer]

    def overlaps(rows: Complex[Array, "chunk 6"]) -> Complex[Array, "chunk modes"]:
        medium = {"k0": stack.k0, "material": host, "modetype": "regular", "poltype": "parity"}
        waves = efield(rows[:, :3].real, basis=basis, **medium).array
        return (waves * rows[:, 3:, None]).sum(1)

    rows = jnp.concatenate([points + 0j, polarisation * weights[:, None]], 1)
    total = in_chunks(overlaps, rows, len(basis)).sum(0)
    # The conjugate of a regular wave is (−1)^(m+1) times that of the order −m, also for complex k.
    mirrored = total[np.arange(len(basis)) - 4 * basis.m] * (-1.0) ** (basis.m + 1)
    return 1j * stack.k0**2 * stack.ks[layer] * mirrored


def multipole_powers(
    stack: Stack, layer: int, lmax: int, amplitudes: Complex[Array, "particles modes"]
) -> Float[Array, "particles lmax 2"]:
    """Of the electric and the magnetic outgoing waves of each degree; 0 beyond those given."""
    degrees = np.floor(np.sqrt(np.arange(amplitudes.shape[1] // 2) + 1))
    members = 1.0 * (np.arange(1, lmax + 1)[:, None] == degrees)
    squares = abs2(amplitudes).reshape(len(amplitudes), -1, 2)
    return members @ squares / (stack.k0 * stack.ks[layer]).real
