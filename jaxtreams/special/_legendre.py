"""Element-wise Legendre functions and spherical harmonics, scalar and vector."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import power
from jaxtreams._foundation.branch import principal_root
from jaxtreams._foundation.docstrings import documented_like
from jaxtreams._foundation.tables import lookup, table_degree
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numbers, Numeric
from jaxtreams._foundation.values import as_integers, as_value
from jaxtreams.special._bessel import as_orders, whole_or_not
from jaxtreams.special._fractional_legendre import fractional_legendre
from jaxtreams.special._harmonics import reduced_legendre


class Angular(NamedTuple):
    """P, π and τ, each times the norm of Y_lm."""

    legendre: Inexact[Array, "..."]
    pi: Inexact[Array, "..."]
    tau: Inexact[Array, "..."]


@partial(kernel, static_argnums=0)
def _angular(
    lmax: int,
    l: Int[Array, "..."],
    m: Int[Array, "..."],
    cos: Inexact[Array, "..."],
    sin: Inexact[Array, "..."] | None,
) -> Angular:
    reduced = reduced_legendre(lmax, cos).reshape(*cos.shape, (lmax + 1) ** 2)
    sin2 = (1 - cos) * (1 + cos) if sin is None else sin * sin

    def with_sine(order: Array, exponent: Array, used: Array) -> Array:
        used = used & (jnp.abs(order) <= l)
        odd = used & (exponent % 2 == 1)
        # The root enters only where it is needed, so even powers are smooth at the poles.
        single = principal_root(jnp.where(odd, sin2, 1)) if sin is None else jnp.where(odd, sin, 1)
        polar = lookup(reduced, l * (lmax + 1) + jnp.minimum(jnp.abs(order), lmax))
        sign = jnp.where((order < 0) & (order % 2 == 1), -1, 1) * used
        return sign * polar * power(sin2, jnp.maximum(exponent, 0) // 2, lmax // 2 + 1) * single

    def legendre(order: Array) -> Array:
        return with_sine(order, jnp.abs(order), jnp.abs(m) <= l)

    up = jnp.sqrt(jnp.abs((l - m) * (l + m + 1))) * legendre(m + 1)
    down = jnp.sqrt(jnp.abs((l + m) * (l - m + 1))) * legendre(m - 1)
    return Angular(legendre(m), m * with_sine(m, jnp.abs(m) - 1, m != 0), (up - down) / 2)


def angular(
    l: ArrayLike,
    m: ArrayLike,
    cos: Inexact[Numeric, "..."],
    sin: Inexact[Numeric, "..."] | None = None,
) -> Angular:
    """The normalised angular functions; `sin` defaults to √(1 − cos²)."""
    l, m = as_integers(l, "l", minimum=0), as_integers(m, "m")
    return _angular(table_degree(l), l, m, cos, sin)


def polar_cos_sin(theta: ArrayLike) -> tuple[Array, Array]:
    """cos θ and sin θ, where a polar angle outside [0, π] is folded back into it."""
    theta = as_value(theta, "theta")
    sin = jnp.sin(theta)
    return jnp.cos(theta), jnp.where(sin.real < 0, -sin, sin)


def _inverse_norm(l: ArrayLike, m: ArrayLike) -> Float[np.ndarray, "..."]:
    def one(l: int, m: int) -> float:
        factors = np.sqrt(np.arange(l - abs(m) + 1, l + abs(m) + 1)) if abs(m) <= l else [1.0]
        return math.sqrt(4 * math.pi / (2 * l + 1)) * math.prod(map(float, factors)) ** np.sign(m)

    return np.vectorize(one, otypes=[float])(as_integers(l, "l"), as_integers(m, "m"))


def lpmv(m: IntegersLike, v: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """The associated Legendre function P_v^m, with the Condon-Shortley phase.

    Args:
        m: The static order, a whole number.
        v: The static degree, any real number.
        z: The argument. The cuts lie on the real axis outside [−1, 1].

    Returns:
        The values, in the broadcast shape of the arguments; real for a real argument.

    Example:
        >>> round(float(jt.special.lpmv(1, 2.5, 0.3)), 6)
        -0.12923
    """
    m, v = as_integers(m, "m"), as_orders(v, "v")

    def whole(v: np.ndarray, z: Numeric) -> Array:
        return angular(v, m, z).legendre * _inverse_norm(v, m)

    degrees = np.where(v < -0.5, -v - 1, v)
    return whole_or_not(degrees, as_value(z, "z"), whole, partial(fractional_legendre, m))


def pi_fun(l: IntegersLike, m: IntegersLike, x: ArrayLike) -> Inexact[Array, "..."]:
    """π_lm = m P_l^m(x) / sin θ at x = cos θ.

    Args:
        l: The static degree.
        m: The static order, a whole number.
        x: cos θ, real or complex.

    Returns:
        The values, in the broadcast shape of the arguments; real for a real argument.
    """
    return angular(l, m, as_value(x, "x")).pi * _inverse_norm(l, m)


@documented_like(pi_fun)
def tau_fun(l: IntegersLike, m: IntegersLike, x: ArrayLike) -> Inexact[Array, "..."]:
    """τ_lm = dP_l^m(cos θ) / dθ at x = cos θ."""
    return angular(l, m, as_value(x, "x")).tau * _inverse_norm(l, m)


def _on_sphere(l: IntegersLike, m: IntegersLike, theta: ArrayLike, phi: ArrayLike) -> Angular:
    phase = jnp.exp(1j * as_integers(m, "m") * as_value(phi, "phi"))
    return Angular(*(part * phase for part in angular(l, m, *polar_cos_sin(theta))))


def sph_harm(
    m: IntegersLike, l: IntegersLike, phi: ArrayLike, theta: ArrayLike
) -> Complex[Array, "..."]:
    """The spherical harmonic Y_lm.

    Args:
        m: The static order, a whole number.
        l: The static degree.
        phi: The azimuth, in radians.
        theta: The polar angle, in radians.

    Returns:
        The values, in the broadcast shape of the arguments.
    """
    return _on_sphere(l, m, theta, phi).legendre


def vector(*components: Numbers) -> Complex[Array, "... 3"]:
    """Broadcast components as complex vectors on a new last axis."""
    return jnp.stack(jnp.broadcast_arrays(*components), -1).astype(complex)


def vector_harmonics(
    l: IntegersLike, m: IntegersLike, theta: ArrayLike, phi: ArrayLike
) -> tuple[Complex[Array, "*batch 3"], ...]:
    """X, Y and Z in spherical components."""
    scalar, pi, tau = _on_sphere(l, m, theta, phi)
    l = as_integers(l, "l")
    scale = 1 / np.sqrt(np.maximum(l * (l + 1), 1))
    pi, tau = scale * pi, scale * tau
    return vector(0, -pi, -1j * tau), vector(0, 1j * tau, -pi), vector(1j * scalar, 0, 0)


def vsh_X(
    l: IntegersLike, m: IntegersLike, theta: ArrayLike, phi: ArrayLike
) -> Complex[Array, "... 3"]:
    """The vector harmonic X = L Y_lm / √(l(l+1)).

    Args:
        l: The static degree.
        m: The static order, a whole number.
        theta: The polar angle, in radians.
        phi: The azimuth, in radians.

    Returns:
        The vectors (..., 3), in (r, θ, φ) components.
    """
    return vector_harmonics(l, m, theta, phi)[0]


@documented_like(vsh_X)
def vsh_Y(
    l: IntegersLike, m: IntegersLike, theta: ArrayLike, phi: ArrayLike
) -> Complex[Array, "... 3"]:
    """The vector harmonic r̂ × X."""
    return vector_harmonics(l, m, theta, phi)[1]


@documented_like(vsh_X)
def vsh_Z(
    l: IntegersLike, m: IntegersLike, theta: ArrayLike, phi: ArrayLike
) -> Complex[Array, "... 3"]:
    """The vector harmonic i Y_lm r̂."""
    return vector_harmonics(l, m, theta, phi)[2]
