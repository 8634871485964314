"""Element-wise vector spherical, cylindrical and plane waves."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._foundation.branch import normal_component, root
from jaxtreams._foundation.values import ArrayLike, Integers, as_integers, as_pol, as_value
from jaxtreams.special._bessel import cylindrical, spherical
from jaxtreams.special._legendre import vector, vector_harmonics
from jaxtreams.special._polarisation import polarisations


def _helical(waves: tuple[Array, Array], pol: Integers) -> Array:
    return (waves[1] + (2 * as_pol(pol) - 1)[..., None] * waves[0]) / np.sqrt(2)


def _spherical(
    kind: str, l: Integers, m: Integers, x: ArrayLike, theta: ArrayLike, phi: ArrayLike
) -> tuple[Array, Array]:
    l = as_integers(l, "l", minimum=0)
    below, this, above = (spherical(kind, np.maximum(l + d, 0), x)[..., None] for d in (-1, 0, 1))
    harmonic_x, harmonic_y, harmonic_z = vector_harmonics(l, m, theta, phi)
    l = l[..., None]
    # Neighbouring degrees give z/x and z' + z/x without a division.
    tangential = ((l + 1) * below - l * above) * harmonic_y
    radial = np.sqrt(l * (l + 1)) * (below + above) * harmonic_z
    return this * harmonic_x, (tangential + radial) / (2 * l + 1)


def _cylindrical(
    kind: str,
    kz: ArrayLike,
    m: Integers,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
    k: ArrayLike,
) -> tuple[Array, Array]:
    kz, m, k = as_value(kz, "kz"), as_integers(m, "m"), as_value(k, "k")
    phase = jnp.exp(1j * (m * as_value(phi, "phi") + kz * as_value(z, "z")))
    below, this, above = (cylindrical(kind, m + d, xrho) * phase for d in (-1, 0, 1))
    quotient, slope = (below + above) / 2, (below - above) / 2
    axial = normal_component(k, kz * kz) / k * this
    return vector(1j * quotient, -slope, 0), vector(1j * kz / k * slope, -kz / k * quotient, axial)


def wave_vector(kx: ArrayLike, ky: ArrayLike, kz: ArrayLike) -> tuple[Array, Array]:
    """Components as vectors (..., 3), and their wave number."""
    parts = as_value(kx, "kx"), as_value(ky, "ky"), as_value(kz, "kz")
    kvec = jnp.stack(jnp.broadcast_arrays(*parts), -1)
    return kvec, root((kvec * kvec).sum(-1))


def plane_phase(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> Array:
    """The phase exp(i k·r) that a plane wave gains over the distance (x, y, z)."""
    pairs = zip((kx, ky, kz), (x, y, z), "xyz", strict=True)
    return jnp.exp(1j * sum(as_value(k, "k" + name) * as_value(r, name) for k, r, name in pairs))


def _plane(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> tuple[Array, Array]:
    kvec, k = wave_vector(kx, ky, kz)
    te, tm = polarisations(kvec, k, k)
    phase = plane_phase(kx, ky, kz, x, y, z)[..., None]
    return te * phase, tm * phase


def vsw_M(l: Integers, m: Integers, x: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> Array:
    """The singular TE spherical wave at x = kr, shape (..., 3), in (r, θ, φ) components."""
    return _spherical("h1", l, m, x, theta, phi)[0]


def vsw_N(l: Integers, m: Integers, x: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> Array:
    """The singular TM spherical wave, ∇ × M / k; see `vsw_M`."""
    return _spherical("h1", l, m, x, theta, phi)[1]


def vsw_A(
    l: Integers, m: Integers, x: ArrayLike, theta: ArrayLike, phi: ArrayLike, p: Integers
) -> Array:
    """The singular spherical wave (N ± M)/√2 of helicity `p` (1 or 0); see `vsw_M`."""
    return _helical(_spherical("h1", l, m, x, theta, phi), p)


def vsw_rM(l: Integers, m: Integers, x: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> Array:
    """The regular TE spherical wave at x = kr, shape (..., 3), in (r, θ, φ) components."""
    return _spherical("j", l, m, x, theta, phi)[0]


def vsw_rN(l: Integers, m: Integers, x: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> Array:
    """The regular TM spherical wave, ∇ × M / k; see `vsw_rM`."""
    return _spherical("j", l, m, x, theta, phi)[1]


def vsw_rA(
    l: Integers, m: Integers, x: ArrayLike, theta: ArrayLike, phi: ArrayLike, p: Integers
) -> Array:
    """The regular spherical wave (N ± M)/√2 of helicity `p` (1 or 0); see `vsw_rM`."""
    return _helical(_spherical("j", l, m, x, theta, phi), p)


def vcw_M(kz: ArrayLike, m: Integers, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike) -> Array:
    """The singular TE cylindrical wave at xrho = k_ρ ρ, shape (..., 3), in (ρ, φ, z) components."""
    return _cylindrical("h1", kz, m, xrho, phi, z, 1j)[0]


def vcw_N(
    kz: ArrayLike, m: Integers, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike, k: ArrayLike
) -> Array:
    """The singular TM cylindrical wave of wave number `k`; see `vcw_M`."""
    return _cylindrical("h1", kz, m, xrho, phi, z, k)[1]


def vcw_A(
    kz: ArrayLike,
    m: Integers,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
    k: ArrayLike,
    pol: Integers,
) -> Array:
    """The singular cylindrical wave (N ± M)/√2 of helicity `pol` (1 or 0); see `vcw_M`."""
    return _helical(_cylindrical("h1", kz, m, xrho, phi, z, k), pol)


def vcw_rM(kz: ArrayLike, m: Integers, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike) -> Array:
    """The regular TE cylindrical wave at xrho = k_ρ ρ, shape (..., 3), in (ρ, φ, z) components."""
    return _cylindrical("j", kz, m, xrho, phi, z, 1j)[0]


def vcw_rN(
    kz: ArrayLike, m: Integers, xrho: ArrayLike, phi: ArrayLike, z: ArrayLike, k: ArrayLike
) -> Array:
    """The regular TM cylindrical wave of wave number `k`; see `vcw_rM`."""
    return _cylindrical("j", kz, m, xrho, phi, z, k)[1]


def vcw_rA(
    kz: ArrayLike,
    m: Integers,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
    k: ArrayLike,
    pol: Integers,
) -> Array:
    """The regular cylindrical wave (N ± M)/√2 of helicity `pol` (1 or 0); see `vcw_rM`."""
    return _helical(_cylindrical("j", kz, m, xrho, phi, z, k), pol)


def vpw_M(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> Array:
    """The TE plane wave −iφ̂ exp(i k·r), shape (..., 3), in Cartesian components."""
    return _plane(kx, ky, kz, x, y, z)[0]


def vpw_N(
    kx: ArrayLike, ky: ArrayLike, kz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike
) -> Array:
    """The TM plane wave −θ̂ exp(i k·r); see `vpw_M`."""
    return _plane(kx, ky, kz, x, y, z)[1]


def vpw_A(
    kx: ArrayLike,
    ky: ArrayLike,
    kz: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    p: Integers,
) -> Array:
    """The plane wave (N ± M)/√2 of helicity `p` (1 or 0); see `vpw_M`."""
    return _helical(_plane(kx, ky, kz, x, y, z), p)
