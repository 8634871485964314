"""Coefficients of plane waves: the functions of `jaxtreams.pw`."""

from jax import Array

from jaxtreams._coefficients import (
    cyclic_permutation,
    join,
    plane_to_cylindrical,
    plane_to_spherical,
    rotated_plane_wave,
)
from jaxtreams._foundation.branch import normal_component
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.values import (
    ArrayLike,
    Integers,
    as_integers,
    as_pol,
    as_poltype,
    as_value,
)
from jaxtreams.special._inner import as_spherical_mode, wave_vector


def to_sw(
    l: Integers,
    m: Integers,
    polsw: Integers,
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    polpw: Integers,
    poltype: str | None = None,
) -> Array:
    """From a plane wave to the regular spherical mode (l, m, polsw)."""
    kvec, k = wave_vector(kx, ky, kz)
    parts = plane_to_spherical(*as_spherical_mode(l, m), kvec, k, k)
    return join(*parts, as_pol(polsw, "polsw"), as_pol(polpw, "polpw"), as_poltype(poltype))


def to_cw(
    kzcw: ArrayLike,
    m: Integers,
    polcw: Integers,
    kx: ArrayLike,
    ky: ArrayLike,
    kzpw: ArrayLike,
    polpw: Integers,
) -> Array:
    """From a plane wave to the regular cylindrical mode (kzcw, m, polcw)."""
    kvec, k = wave_vector(kx, ky, kzpw)
    kx, ky, kz = kvec[..., 0], kvec[..., 1], kvec[..., 2]
    same = close(as_value(kzcw, "kzcw"), kz, k) & (as_pol(polcw, "polcw") == as_pol(polpw, "polpw"))
    krho = normal_component(k, kz * kz)
    return same * plane_to_cylindrical(as_integers(m, "m"), kx, ky, krho, k)


def permute_xyz(
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    p: Integers,
    q: Integers,
    poltype: str | None = None,
    inverse: bool = False,
) -> Array:
    """From polarisation `q` to `p` when the axes x, y, z are renamed y, z, x, or back."""
    kvec, k = wave_vector(kx, ky, kz)
    rotation = cyclic_permutation(-1 if inverse else 1)
    parts = rotated_plane_wave(rotation, kvec, k, k)
    return join(*parts, as_pol(p, "p"), as_pol(q, "q"), as_poltype(poltype))
