"""Coefficients of plane waves: the functions of `jaxtreams.pw`."""

from jax import Array
from jaxtyping import Complex

from jaxtreams._coefficients import (
    cyclic_permutation,
    join,
    plane_to_cylindrical,
    plane_to_spherical,
    rotated_plane_wave,
)
from jaxtreams._foundation.branch import normal_component
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams._foundation.values import as_integers, as_pol, as_poltype, as_value
from jaxtreams.special._inner import as_spherical_mode, wave_vector


def to_sw(
    l: IntegersLike,
    m: IntegersLike,
    polsw: IntegersLike,
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    polpw: IntegersLike,
    poltype: str | None = None,
) -> Complex[Array, "..."]:
    """From a plane wave to the regular spherical mode (l, m, polsw).

    Args:
        l: The static degree of the target mode.
        m: The static order of the target mode.
        polsw: The static polarisation index of the target mode.
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kz: Its z component.
        polpw: The static polarisation index of the plane wave.
        poltype: "helicity" or "parity"; by default `config.POLTYPE`.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kvec, k = wave_vector(kx, ky, kz)
    parts = plane_to_spherical(*as_spherical_mode(l, m), kvec, k, k)
    return join(*parts, as_pol(polsw, "polsw"), as_pol(polpw, "polpw"), as_poltype(poltype))


def to_cw(
    kzcw: ArrayLike,
    m: IntegersLike,
    polcw: IntegersLike,
    kx: ArrayLike,
    ky: ArrayLike,
    kzpw: ArrayLike,
    polpw: IntegersLike,
) -> Complex[Array, "..."]:
    """From a plane wave to the regular cylindrical mode (kzcw, m, polcw).

    Args:
        kzcw: The axial wave number of the target mode, an inverse length.
        m: The static order of the target mode.
        polcw: The static polarisation index of the target mode.
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kzpw: Its z component.
        polpw: The static polarisation index of the plane wave.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kvec, k = wave_vector(kx, ky, kzpw)
    kx, ky, kz = kvec[..., 0], kvec[..., 1], kvec[..., 2]
    same = close(as_value(kzcw, "kzcw"), kz, k) & (as_pol(polcw, "polcw") == as_pol(polpw, "polpw"))
    krho = normal_component(k, kz * kz)
    return same * plane_to_cylindrical(as_integers(m, "m"), kx, ky, krho, k)


def permute_xyz(
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    p: IntegersLike,
    q: IntegersLike,
    poltype: str | None = None,
    inverse: bool = False,
) -> Complex[Array, "..."]:
    """From polarisation `q` to `p` when the axes x, y, z are renamed y, z, x, or back.

    Args:
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kz: Its z component.
        p: The static polarisation index of the target mode.
        q: That of the source mode.
        poltype: "helicity" or "parity"; by default `config.POLTYPE`.
        inverse: Whether to rename the axes back.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    kvec, k = wave_vector(kx, ky, kz)
    rotation = cyclic_permutation(-1 if inverse else 1)
    parts = rotated_plane_wave(rotation, kvec, k, k)
    return join(*parts, as_pol(p, "p"), as_pol(q, "q"), as_poltype(poltype))
