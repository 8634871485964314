"""From one kind of wave to another, element by element.

Functions that return a pair give the parts that keep and that swap the parity, for
`polarisation.join`. `scale` is the wave number against which a wave counts as axial.
"""

from functools import cache

import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array

from jaxtreams._foundation.arithmetic import inverse, once, power
from jaxtreams._foundation.tables import SparseMap, entry, i_power, lookup
from jaxtreams._foundation.values import Value
from jaxtreams.special._inner import (
    angular,
    frame,
    polarisations,
    solid_harmonics,
    transverse_harmonics,
)

Parts = tuple[Value, Value]


@cache
def _harmonic_map(lmax: int) -> SparseMap:
    return SparseMap.of(scipy.sparse.vstack(transverse_harmonics(lmax)))


def _projections(l: np.ndarray, m: np.ndarray, kvec: Array, k: Value, scale: Value) -> Parts:
    """The TE and TM vectors of a plane wave, times X_lm in its direction."""
    lmax, exists = int(l.max(initial=1)), np.abs(m) <= l
    harmonics = _harmonic_map(lmax)(solid_harmonics(lmax, once(kvec * inverse(k)[..., None])))
    components = jnp.split(harmonics, 3, -1)
    te, tm = (
        exists
        * lookup(
            sum(vector[..., i, None] * components[i] for i in range(3)), entry(l, m * exists) - 1
        )
        for vector in polarisations(kvec, k, scale)
    )
    return te, tm


def plane_to_spherical(l: np.ndarray, m: np.ndarray, kvec: Array, k: Value, scale: Value) -> Parts:
    """4π iˡ e·X*_lm, where X*_lm = (−1)ᵐ⁺¹ X_l,−m also holds for complex directions."""
    te, tm = _projections(l, -m, kvec, k, scale)
    factor = 4 * np.pi * i_power(l + 2 * m + 2)
    return factor * te, factor * tm


def spherical_array_to_plane(
    l: np.ndarray, m: np.ndarray, kvec: Array, k: Value, scale: Value, normal: Value, area: Value
) -> Parts:
    """One diffraction order of a 2D array; `normal` is its outgoing k_z."""
    te, tm = _projections(l, m, kvec, k, scale)
    factor = i_power(-l) * once(2 * np.pi * inverse(area * k * normal))
    return -factor * te, factor * tm


def mirrored(l: np.ndarray, m: np.ndarray, parts: Parts) -> Parts:
    """The coefficients of the plane waves with the opposite k_z."""
    sign = 1 - 2 * ((l + m) % 2)
    return -sign * parts[0], sign * parts[1]


def _on_cone(l: np.ndarray, m: np.ndarray, kz: Value, krho: Value, k: Value) -> Parts:
    _, pi, tau = angular(l, m, *jnp.broadcast_arrays(kz / k, krho / k))
    return tau / np.sqrt(l * (l + 1)), pi / np.sqrt(l * (l + 1))


def cylindrical_to_spherical(
    l: np.ndarray, m: np.ndarray, kz: Value, krho: Value, k: Value
) -> Parts:
    """A regular cylindrical wave in the spherical ones of its own order."""
    tau, pi = _on_cone(l, m, kz, krho, k)
    factor = 4 * np.pi * i_power(l - m)
    return factor * tau, factor * pi


def spherical_chain_to_cylindrical(
    l: np.ndarray, m: np.ndarray, kz: Value, krho: Value, k: Value, period: Value
) -> Parts:
    """One diffraction order of a chain along z."""
    tau, pi = _on_cone(l, m, kz, krho, k)
    factor = i_power(m - l) * (np.pi / (period * k))
    return factor * tau, factor * pi


def plane_to_cylindrical(m: np.ndarray, kx: Value, ky: Value, krho: Value, scale: Value) -> Array:
    """iᵐ exp(−imφ). The two kinds of wave may take opposite roots for k_ρ."""
    cos, sin, along, _, _ = frame(kx, ky, scale)
    sign = jnp.where((along * jnp.conj(krho)).real < 0, -1, 1)
    turn = sign * (cos - 1j * np.where(m < 0, -1, 1) * sin)
    return sign * i_power(m) * power(turn, np.abs(m))


def cylindrical_array_to_plane(
    m: np.ndarray, kx: Value, ky: Value, krho: Value, scale: Value, normal: Value, period: Value
) -> Array:
    """One diffraction order of a grating along x; `normal` is its outgoing k_y."""
    return 2 / (period * normal) * plane_to_cylindrical(-m, kx, ky, krho, scale)


def rotated_plane_wave(rotation: Value, kvec: Array, k: Value, scale: Value) -> Parts:
    """A plane wave turned by a rotation matrix, in the waves of the turned wave vector."""
    turned = (rotation * polarisations(kvec, k, scale)[0][..., None, :]).sum(-1)
    te, tm = polarisations((rotation * kvec[..., None, :]).sum(-1), k, scale)
    return -(te * turned).sum(-1), (tm * turned).sum(-1)


def cyclic_permutation(n: int) -> np.ndarray:
    """The rotation that takes x to y, y to z and z to x, `n` times."""
    return np.roll(np.eye(3), n, axis=0)
