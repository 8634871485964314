"""Element-wise vector spherical, cylindrical and plane waves.

They are those of Section 2.1 of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024).
"""

import numpy as np
from jax import Array
from jaxtyping import Complex, Inexact

from jaxtreams._execution import jnp
from jaxtreams._foundation.branch import normal_component, root
from jaxtreams._foundation.docstrings import documented_like
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_integers, as_pol, as_value
from jaxtreams.special._bessel import cylindrical, spherical
from jaxtreams.special._legendre import vector, vector_harmonics
from jaxtreams.special._polarisation import polarisations

Waves = tuple[Complex[Array, "... 3"], Complex[Array, "... 3"]]
"""M and N."""


def _helical(waves: Waves, pol: IntegersLike) -> Complex[Array, "... 3"]:
    return (waves[1] + (2 * as_pol(pol) - 1)[..., None] * waves[0]) / np.sqrt(2)


def _spherical(
    kind: str, l: IntegersLike, m: IntegersLike, x: ArrayLike, theta: ArrayLike, phi: ArrayLike
) -> Waves:
    l = as_integers(l, "l", minimum=0)
    below, this, above = (spherical(kind, np.maximum(l + d, 0), x)[..., None] for d in (-1, 0, 1))
    harmonic_x, harmonic_y, harmonic_z = vector_harmonics(l, m, theta, phi)
    l = l[..., None]
    # Neighbouring degrees give z/x and z' + z/x without a division.
    tangential = (below * (l + 1) - above * l) * harmonic_y
    radial = (below + above) * np.sqrt(l * (l + 1)) * harmonic_z
    return this * harmonic_x, (tangential + radial) / (2 * l + 1)


def _cylindrical(
    kind: str,
    kz: ArrayLike,
    m: IntegersLike,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
    k: ArrayLike,
) -> Waves:
    kz, m, k = as_value(kz, "kz"), as_integers(m, "m"), as_value(k, "k")
    phase = jnp.exp(1j * (m * as_value(phi, "phi") + kz * as_value(z, "z")))
    below, this, above = (cylindrical(kind, m + d, xrho) * phase for d in (-1, 0, 1))
    quotient, slope = (below + above) / 2, (below - above) / 2
    axial = normal_component(k, kz * kz) / k * this
    return vector(1j * quotient, -slope, 0), vector(1j * kz / k * slope, -kz / k * quotient, axial)


def wave_vector(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike
) -> tuple[Inexact[Array, "*batch 3"], Complex[Numeric, "*batch"]]:
    """Components as vectors (..., 3), and their wave number."""
    parts = as_value(kx, "kx"), as_value(ky, "ky"), as_value(kz, "kz")
    kvec = jnp.stack(jnp.broadcast_arrays(*parts), -1)
    return kvec, root((kvec * kvec).sum(-1))


def plane_phase(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> Complex[Array, "..."]:
    """The phase exp(i k·r) that a plane wave gains over the distance (x, y, z).

    Args:
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kz: Its z component.
        x: The x component of the distance, a length.
        y: Its y component.
        z: Its z component.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    pairs = zip((kx, ky, kz), (x, y, z), "xyz", strict=True)
    return jnp.exp(1j * sum(as_value(k, "k" + name) * as_value(r, name) for k, r, name in pairs))


def _plane(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> Waves:
    kvec, k = wave_vector(kx, ky, kz)
    te, tm = polarisations(kvec, k, k)
    phase = plane_phase(kx, ky, kz, x, y, z)[..., None]
    return te * phase, tm * phase


def vsw_M(
    l: IntegersLike, m: IntegersLike, x: ArrayLike, theta: ArrayLike, phi: ArrayLike
) -> Complex[Array, "... 3"]:
    """The singular TE spherical wave.

    Args:
        l: The static degree.
        m: The static order.
        x: kr, the wave number times the distance.
        theta: The polar angle, in radians.
        phi: The azimuth, in radians.

    Returns:
        The vectors (..., 3), in (r, θ, φ) components.
    """
    return _spherical("h1", l, m, x, theta, phi)[0]


@documented_like(vsw_M)
def vsw_N(
    l: IntegersLike, m: IntegersLike, x: ArrayLike, theta: ArrayLike, phi: ArrayLike
) -> Complex[Array, "... 3"]:
    """The singular TM spherical wave, ∇ × M / k."""
    return _spherical("h1", l, m, x, theta, phi)[1]


def vsw_A(
    l: IntegersLike,
    m: IntegersLike,
    x: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
    p: IntegersLike,
) -> Complex[Array, "... 3"]:
    """The singular spherical wave (N ± M)/√2.

    Args:
        l: The static degree.
        m: The static order.
        x: kr, the wave number times the distance.
        theta: The polar angle, in radians.
        phi: The azimuth, in radians.
        p: The static helicity: 1 for positive, 0 for negative.

    Returns:
        The vectors (..., 3), in (r, θ, φ) components.
    """
    return _helical(_spherical("h1", l, m, x, theta, phi), p)


@documented_like(vsw_M)
def vsw_rM(
    l: IntegersLike, m: IntegersLike, x: ArrayLike, theta: ArrayLike, phi: ArrayLike
) -> Complex[Array, "... 3"]:
    """The regular TE spherical wave."""
    return _spherical("j", l, m, x, theta, phi)[0]


@documented_like(vsw_M)
def vsw_rN(
    l: IntegersLike, m: IntegersLike, x: ArrayLike, theta: ArrayLike, phi: ArrayLike
) -> Complex[Array, "... 3"]:
    """The regular TM spherical wave, ∇ × M / k."""
    return _spherical("j", l, m, x, theta, phi)[1]


@documented_like(vsw_A)
def vsw_rA(
    l: IntegersLike,
    m: IntegersLike,
    x: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
    p: IntegersLike,
) -> Complex[Array, "... 3"]:
    """The regular spherical wave (N ± M)/√2."""
    return _helical(_spherical("j", l, m, x, theta, phi), p)


def vcw_M(
    kz: ArrayLike, m: IntegersLike, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike
) -> Complex[Array, "... 3"]:
    """The singular TE cylindrical wave.

    Args:
        kz: The axial wave number, an inverse length.
        m: The static order.
        xrho: k_ρ ρ, the radial wave number times the distance from the axis.
        phi: The azimuth, in radians.
        z: The height, a length.

    Returns:
        The vectors (..., 3), in (ρ, φ, z) components.
    """
    return _cylindrical("h1", kz, m, xrho, phi, z, 1j)[0]


def vcw_N(
    kz: ArrayLike, m: IntegersLike, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike, k: ArrayLike
) -> Complex[Array, "... 3"]:
    """The singular TM cylindrical wave.

    Args:
        kz: The axial wave number, an inverse length.
        m: The static order.
        xrho: k_ρ ρ, the radial wave number times the distance from the axis.
        phi: The azimuth, in radians.
        z: The height, a length.
        k: The wave number in the medium, an inverse length.

    Returns:
        The vectors (..., 3), in (ρ, φ, z) components.
    """
    return _cylindrical("h1", kz, m, xrho, phi, z, k)[1]


def vcw_A(
    kz: ArrayLike,
    m: IntegersLike,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
    k: ArrayLike,
    pol: IntegersLike,
) -> Complex[Array, "... 3"]:
    """The singular cylindrical wave (N ± M)/√2.

    Args:
        kz: The axial wave number, an inverse length.
        m: The static order.
        xrho: k_ρ ρ, the radial wave number times the distance from the axis.
        phi: The azimuth, in radians.
        z: The height, a length.
        k: The wave number in the medium, an inverse length.
        pol: The static helicity: 1 for positive, 0 for negative.

    Returns:
        The vectors (..., 3), in (ρ, φ, z) components.
    """
    return _helical(_cylindrical("h1", kz, m, xrho, phi, z, k), pol)


@documented_like(vcw_M)
def vcw_rM(
    kz: ArrayLike, m: IntegersLike, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike
) -> Complex[Array, "... 3"]:
    """The regular TE cylindrical wave."""
    return _cylindrical("j", kz, m, xrho, phi, z, 1j)[0]


@documented_like(vcw_N)
def vcw_rN(
    kz: ArrayLike, m: IntegersLike, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike, k: ArrayLike
) -> Complex[Array, "... 3"]:
    """The regular TM cylindrical wave."""
    return _cylindrical("j", kz, m, xrho, phi, z, k)[1]


@documented_like(vcw_A)
def vcw_rA(
    kz: ArrayLike,
    m: IntegersLike,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
    k: ArrayLike,
    pol: IntegersLike,
) -> Complex[Array, "... 3"]:
    """The regular cylindrical wave (N ± M)/√2."""
    return _helical(_cylindrical("j", kz, m, xrho, phi, z, k), pol)


def vpw_M(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> Complex[Array, "... 3"]:
    """The TE plane wave −iφ̂ exp(i k·r).

    Args:
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kz: Its z component.
        x: The x component of the position, a length.
        y: Its y component.
        z: Its z component.

    Returns:
        The vectors (..., 3), in Cartesian components.
    """
    return _plane(kx, ky, kz, x, y, z)[0]


@documented_like(vpw_M)
def vpw_N(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> Complex[Array, "... 3"]:
    """The TM plane wave −θ̂ exp(i k·r)."""
    return _plane(kx, ky, kz, x, y, z)[1]


def vpw_A(
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    p: IntegersLike,
) -> Complex[Array, "... 3"]:
    """The plane wave (N ± M)/√2.

    Args:
        kx: The x component of the wave vector, an inverse length.
        ky: Its y component.
        kz: Its z component.
        x: The x component of the position, a length.
        y: Its y component.
        z: Its z component.
        p: The static helicity: 1 for positive, 0 for negative.

    Returns:
        The vectors (..., 3), in Cartesian components.
    """
    return _helical(_plane(kx, ky, kz, x, y, z), p)
