"""Translation coefficients: their Gaunt weights, and the element-wise functions.

They are those of Appendix C of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024).
"""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.docstrings import documented_like
from jaxtreams._foundation.tables import SparseMap, entry, i_power, lookup, table_degree
from jaxtreams._foundation.types import ArrayLike, IntegersLike
from jaxtreams._foundation.values import as_integers, as_value
from jaxtreams.special._bessel import cylindrical
from jaxtreams.special._bessel_kernels import bessel_table
from jaxtreams.special._legendre import polar_cos_sin
from jaxtreams.special._scalar_waves import from_radial
from jaxtreams.special._wigner import coupling_series


def gaunt_terms(
    l_out: Int[np.ndarray, "..."],
    m_out: Int[np.ndarray, "..."],
    l: Int[np.ndarray, "..."],
    m: Int[np.ndarray, "..."],
) -> tuple[SparseMap, SparseMap]:
    """The coefficients A and B/i as real weights on the scalar waves Z_{p, m − m_out}.

    A takes the degrees p = l + l_out − n of even n, and B those of odd n.
    """
    symbols = coupling_series(l, l_out, m, -m_out)
    axial = coupling_series(l, l_out, 0, 0)
    n = np.arange(symbols.shape[-1])
    l_out, m_out, l, m = (x[..., None] for x in (l_out, m_out, l, m))
    p = np.maximum(l + l_out - n, 0)
    same = axial * (l * (l + 1) + l_out * (l_out + 1) - p * (p + 1))
    triangle = ((l + l_out + 1) ** 2 - p * p) * (p * p - (l - l_out) ** 2)
    opposite = np.roll(axial, -1, -1) * np.sqrt(np.abs(triangle))
    norm = np.pi * (2 * l + 1) * (2 * l_out + 1) / (l * (l + 1) * l_out * (l_out + 1))
    weights = (1 - 2 * (m % 2)) * np.sqrt(norm * (2 * p + 1)) * symbols
    weights = weights * np.real(i_power(l_out - l + p + n % 2)) * np.where(n % 2, -opposite, same)
    columns = np.where(weights != 0, entry(p, m - m_out), 0).astype(np.int32)
    return (
        SparseMap(columns[..., ::2], weights[..., ::2]),
        SparseMap(columns[..., 1::2], weights[..., 1::2]),
    )


@partial(kernel, static_argnums=(0, 1))
def _contract(
    degree: int, singular: bool, terms: tuple[SparseMap, ...], x: Array, theta: Array, phi: Array
) -> list[Complex[Array, "..."]]:
    cos, sin = polar_cos_sin(theta)
    parts = jnp.broadcast_arrays(sin * jnp.cos(phi), sin * jnp.sin(phi), cos)
    table = from_radial(bessel_table(degree, True, singular, x + 0j), jnp.stack(parts, -1))
    a, b = ((lookup(table[..., None, :], t.columns) * t.weights).sum(-1) for t in terms)
    return [a, 1j * b]


def as_spherical_mode(
    l: ArrayLike, m: ArrayLike, names: str = "l m"
) -> tuple[Int[np.ndarray, "..."], Int[np.ndarray, "..."]]:
    """The static degree (at least 1) and order of vector spherical waves."""
    degree_name, order_name = names.split()
    return as_integers(l, degree_name, minimum=1), as_integers(m, order_name)


def spherical_translation(
    singular: bool,
    lambda_: IntegersLike,
    mu: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    x: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
) -> list[Complex[Array, "..."]]:
    """A and B, element by element."""
    out, source = as_spherical_mode(lambda_, mu, "lambda_ mu"), as_spherical_mode(l, m)
    degree = table_degree(out[0] + source[0])
    point = as_value(x, "x"), as_value(theta, "theta"), as_value(phi, "phi")
    return _contract(degree, singular, gaunt_terms(*out, *source), *point)


def cylindrical_translation(
    singular: bool,
    kz1: ArrayLike,
    mu: IntegersLike,
    kz2: ArrayLike,
    m: IntegersLike,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
) -> Complex[Array, "..."]:
    """Graf's coefficient, element by element."""
    kz1, kz2 = as_value(kz1, "kz1"), as_value(kz2, "kz2")
    order = as_integers(m, "m") - as_integers(mu, "mu")
    phase = jnp.exp(1j * (order * as_value(phi, "phi") + kz1 * as_value(z, "z")))
    return cylindrical("h1" if singular else "j", order, xrho) * phase * close(kz1, kz2)


def tl_vsw_A(
    lambda_: IntegersLike,
    mu: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    x: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
) -> Complex[Array, "..."]:
    """The coefficient from singular (l, m) to regular (λ, μ) that keeps the parity.

    Args:
        lambda_: The static degree of the target mode.
        mu: The static order of the target mode.
        l: The static degree of the source mode.
        m: The static order of the source mode.
        x: kr, for the vector r from the source's origin to the target's.
        theta: Its polar angle, in radians.
        phi: Its azimuth.

    Returns:
        The coefficients, in the broadcast shape of the arguments.
    """
    return spherical_translation(True, lambda_, mu, l, m, x, theta, phi)[0]


@documented_like(tl_vsw_A)
def tl_vsw_B(
    lambda_: IntegersLike,
    mu: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    x: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
) -> Complex[Array, "..."]:
    """The coefficient from singular (l, m) to regular (λ, μ) that swaps the parity."""
    return spherical_translation(True, lambda_, mu, l, m, x, theta, phi)[1]


@documented_like(tl_vsw_A)
def tl_vsw_rA(
    lambda_: IntegersLike,
    mu: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    x: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
) -> Complex[Array, "..."]:
    """The coefficient from (l, m) to (λ, μ) that keeps the parity, like into like."""
    return spherical_translation(False, lambda_, mu, l, m, x, theta, phi)[0]


@documented_like(tl_vsw_A)
def tl_vsw_rB(
    lambda_: IntegersLike,
    mu: IntegersLike,
    l: IntegersLike,
    m: IntegersLike,
    x: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
) -> Complex[Array, "..."]:
    """The coefficient from (l, m) to (λ, μ) that swaps the parity, like into like."""
    return spherical_translation(False, lambda_, mu, l, m, x, theta, phi)[1]


def tl_vcw(
    kz1: ArrayLike,
    mu: IntegersLike,
    kz2: ArrayLike,
    m: IntegersLike,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
) -> Complex[Array, "..."]:
    """The coefficient from (kz2, m) to (kz1, μ), singular into regular.

    Args:
        kz1: The axial wave number of the target mode, an inverse length.
        mu: The static order of the target mode.
        kz2: That of the source mode.
        m: The static order of the source mode.
        xrho: k_ρ ρ, for the vector from the source's origin to the target's.
        phi: Its azimuth, in radians.
        z: Its z component, a length.

    Returns:
        The coefficients, in the broadcast shape of the arguments. They are 0 unless `kz1` matches
        `kz2`.
    """
    return cylindrical_translation(True, kz1, mu, kz2, m, xrho, phi, z)


@documented_like(tl_vcw)
def tl_vcw_r(
    kz1: ArrayLike,
    mu: IntegersLike,
    kz2: ArrayLike,
    m: IntegersLike,
    xrho: ArrayLike,
    phi: ArrayLike,
    z: ArrayLike,
) -> Complex[Array, "..."]:
    """The coefficient from (kz2, m) to (kz1, μ), like into like."""
    return cylindrical_translation(False, kz1, mu, kz2, m, xrho, phi, z)
