"""From one kind of wave to another, element by element.

Functions that return a pair give the parts that keep and that swap the parity, for
`polarisation.join`. `scale` is the wave number against which a wave counts as axial.
The equations are those of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024).
"""

import math
from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import inverse, once, power
from jaxtreams._foundation.tables import degrees_and_orders, entry, i_power, lookup, take
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams.special._inner import (
    angular,
    frame,
    polarisations,
    polarisations_in,
    solid_harmonics,
)

Parts = tuple[Inexact[Array, "..."], Inexact[Array, "..."]]
Indices = Int[Numeric, "..."]
Values = Inexact[Numeric, "..."]
Vectors = Inexact[Array, "... 3"]


def _on_harmonics(
    lmax: int, direction: Vectors, vectors: tuple[Vectors, Vectors]
) -> list[Complex[Array, "... entries"]]:
    """Each of the `vectors`, times each X_lm of l ≥ 1 in a `direction`.

    √(l(l+1)) e·X = ½ e₋ L₊Y + ½ e₊ L₋Y + e_z mY, and L± lead to the next entries of the table.
    """
    l, m = degrees_and_orders(lmax, 1)
    table = solid_harmonics(lmax, once(direction))
    above = jnp.pad(table[..., 2:], [(0, 0)] * (table.ndim - 1) + [(0, 1)])
    raised, lowered = (np.sqrt((l - s * m) * (l + s * m + 1) / (4 * l * (l + 1))) for s in (1, -1))
    above, below = raised * above, lowered * table[..., :-1]
    axial = m / np.sqrt(l * (l + 1)) * table[..., 1:]
    components = (jnp.split(vector, 3, -1) for vector in vectors)
    return [(x - 1j * y) * above + (x + 1j * y) * below + z * axial for x, y, z in components]


@partial(kernel, static_argnums=0)
def _projection_tables(
    lmax: int, kvec: Vectors, k: Values, scale: Numbers
) -> list[Complex[Array, "... entries"]]:
    """Those of the TE and the TM vector of a plane wave."""
    return _on_harmonics(lmax, kvec * inverse(k)[..., None], polarisations(kvec, k, scale))


def _projections(l: Indices, m: Indices, kvec: Vectors, k: Values, scale: Numbers) -> Parts:
    exists = np.abs(m) <= l
    index = np.asarray(entry(l, m * exists) - 1)
    te, tm = _projection_tables(int(l.max(initial=1)), kvec, k, scale)
    waves = te.ndim - 1
    if index.ndim > waves and math.prod(index.shape[index.ndim - waves :]) == 1:
        # Each mode meets each wave, so whole rows are read.
        index = index.reshape(index.shape[: index.ndim - waves])
        te, tm = (take(jnp.moveaxis(x, -1, 0), index, 0) for x in (te, tm))
    else:
        te, tm = lookup(te, index), lookup(tm, index)
    return (te, tm) if exists.all() else (te * exists, tm * exists)


def plane_to_spherical(l: Indices, m: Indices, kvec: Vectors, k: Values, scale: Numbers) -> Parts:
    """Eq. (31): 4π iˡ e·X*_lm, where X*_lm = (−1)ᵐ⁺¹ X_l,−m also holds for complex directions."""
    return _received(l, m, *_projections(l, -m, kvec, k, scale))


def _received(l: Indices, m: Indices, te: Array, tm: Array) -> Parts:
    factor = 4 * np.pi * i_power(l + 2 * m + 2)
    return te * factor, tm * factor


def spherical_array_to_plane(
    l: np.ndarray,
    m: Indices,
    kvec: Vectors,
    k: Values,
    scale: Numbers,
    normal: Numbers,
    area: Numbers,
) -> Parts:
    """One diffraction order of a 2D array, Eq. (35); `normal` is its outgoing k_z."""
    return _emitted(l, area * k * normal, *_projections(l, m, kvec, k, scale))


def _emitted(l: np.ndarray, weight: Values, te: Array, tm: Array) -> Parts:
    factor = i_power(-l) * once(2 * np.pi * inverse(weight))
    return te * -factor, tm * factor


def spherical_array_and_plane(
    l: Int[np.ndarray, " modes"],
    m: Int[np.ndarray, " modes"],
    kpars: Inexact[Numeric, "orders 2"],
    normal: Complex[Array, "orders helicities"],
    ks: Complex[Numeric, " helicities"],
    scale: Numbers,
    area: Numbers,
) -> tuple[Parts, Parts]:
    """`plane_to_spherical` and `spherical_array_to_plane` from one table, for upward orders.

    Each part is (modes, orders, helicities).
    """
    kx, ky = kpars[:, :1], kpars[:, 1:]
    direction = jnp.stack(jnp.broadcast_arrays(kx, ky, normal), -1) * inverse(ks)[:, None]
    vectors = polarisations_in(frame(kx, ky, scale), normal, ks)
    tables = _on_harmonics(int(l.max(initial=1)), direction, vectors)
    tables = [jnp.moveaxis(x, -1, 0) for x in tables]
    opposite, own = ([take(x, entry(l, s * m) - 1, 0) for x in tables] for s in (-1, 1))
    l, m = l[:, None, None], m[:, None, None]
    return _received(l, m, *opposite), _emitted(l, area * ks * normal, *own)


def mirrored(l: Indices, m: Indices, parts: Parts) -> Parts:
    """The coefficients of the plane waves with the opposite k_z."""
    sign = 1 - 2 * ((l + m) % 2)
    return parts[0] * -sign, parts[1] * sign


def _on_cone(l: Indices, m: Indices, kz: Values, krho: Values, k: Values) -> Parts:
    _, pi, tau = angular(l, m, *jnp.broadcast_arrays(kz / k, krho / k))
    return tau / np.sqrt(l * (l + 1)), pi / np.sqrt(l * (l + 1))


def cylindrical_to_spherical(l: Indices, m: Indices, kz: Values, krho: Values, k: Values) -> Parts:
    """A regular cylindrical wave in the spherical ones of its own order, Eq. (33)."""
    tau, pi = _on_cone(l, m, kz, krho, k)
    factor = 4 * np.pi * i_power(l - m)
    return tau * factor, pi * factor


def spherical_chain_to_cylindrical(
    l: Indices, m: Indices, kz: Values, krho: Values, k: Values, period: Numbers
) -> Parts:
    """One diffraction order of a chain along z, Eq. (34)."""
    tau, pi = _on_cone(l, m, kz, krho, k)
    factor = i_power(m - l) * (np.pi / (period * k))
    return tau * factor, pi * factor


def plane_to_cylindrical(
    m: Indices, kx: Values, ky: Values, krho: Values, scale: Numbers
) -> Complex[Array, "..."]:
    """Eq. (32): iᵐ exp(−imφ). The two kinds of wave may take opposite roots for k_ρ."""
    cos, sin, along, _, _ = frame(kx, ky, scale)
    sign = jnp.where((along * jnp.conj(krho)).real < 0, -1, 1)
    turn = sign * (cos - 1j * np.where(m < 0, -1, 1) * sin)
    return sign * i_power(m) * power(turn, np.abs(m))


def cylindrical_array_to_plane(
    m: Indices,
    kx: Values,
    ky: Values,
    krho: Values,
    scale: Numbers,
    normal: Values,
    period: Numbers,
) -> Complex[Array, "..."]:
    """One diffraction order of a grating along x, Eq. (36); `normal` is its outgoing k_y."""
    return plane_to_cylindrical(-m, kx, ky, krho, scale) * (2 / (period * normal))


def rotated_plane_wave(
    rotation: Float[Numeric, "3 3"], kvec: Vectors, k: Values, scale: Numbers
) -> Parts:
    """A plane wave turned by a rotation matrix, in the waves of the turned wave vector."""
    turned = (rotation * polarisations(kvec, k, scale)[0][..., None, :]).sum(-1)
    te, tm = polarisations((rotation * kvec[..., None, :]).sum(-1), k, scale)
    return -(te * turned).sum(-1), (tm * turned).sum(-1)


def cyclic_permutation(n: int) -> Float[np.ndarray, "3 3"]:
    """The rotation that takes x to y, y to z and z to x, `n` times."""
    return np.roll(np.eye(3), n, axis=0)
