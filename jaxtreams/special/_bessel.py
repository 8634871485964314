"""Element-wise Bessel and Hankel functions, anywhere in the complex plane."""

from collections.abc import Callable
from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import custom_jvp, jnp, kernel
from jaxtreams._foundation.docstrings import documented_like
from jaxtreams._foundation.tables import lookup, table_degree
from jaxtreams._foundation.types import ArrayLike, Numeric, Truth
from jaxtreams._foundation.values import as_real, as_value, require_static
from jaxtreams.special._bessel_kernels import Table, bessel_derivatives, bessel_table
from jaxtreams.special._fractional_bessel import fractional_bessel

Values = Inexact[Array, "..."]


@partial(custom_jvp, nondiff_argnums=(0, 1, 2))
def _table(lmax: int, spherical: bool, kind: str, z: Complex[Array, "*batch"]) -> Table:
    regular = bessel_table(lmax, spherical, False, z)
    if kind == "j":
        return regular
    # The recurrence is stable only for the Hankel function that decays; J gives the rest.
    lower = z.imag < 0
    decaying = bessel_table(lmax, spherical, True, jnp.where(lower, z.conj(), z))
    decaying = jnp.where(lower, decaying.conj(), decaying)
    if kind == "y":
        return jnp.where(lower, 1j, -1j) * (decaying - regular)
    return jnp.where(lower == (kind == "h2"), decaying, 2 * regular - decaying)


@_table.defjvp
def _table_jvp(
    lmax: int, spherical: bool, kind: str, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[Array, Array]:
    table = _table(lmax + 1, spherical, kind, primals[0])
    return table[:-1], bessel_derivatives(_finite(table), spherical) * tangents[0]


def _finite(table: Table) -> Table:
    """An order that overflows, but is not asked for, must not spoil a reverse pass."""
    return jnp.where(jnp.isfinite(table) | ~jnp.isfinite(table[:1]), table, 0)


@partial(kernel, static_argnums=(0, 1, 2, 3))
def _pick(lmax: int, spherical: bool, kind: str, derivative: bool, n: Array, z: Array) -> Array:
    table = _table(lmax + derivative, spherical, kind, z.astype(complex))
    if derivative:
        table = bessel_derivatives(table, spherical)
    return lookup(jnp.moveaxis(table, 0, -1), n)


def as_orders(v: ArrayLike, name: str) -> Float[np.ndarray, "..."]:
    """Orders or degrees that are static, real and finite."""
    require_static(v, name)
    orders = np.asarray(as_real(v, name))
    if not np.isfinite(orders).all():
        raise ValueError(f"{name} must be finite, got {v!r}")
    return orders


def whole_or_not(
    v: Float[np.ndarray, "..."],
    z: Inexact[Numeric, "..."],
    whole: Callable[[np.ndarray, Numeric], Array],
    fractional: Callable[[np.ndarray, Numeric], Array],
) -> Inexact[Array, "..."]:
    """For each of `v`, the one function of (v, z) that suits it."""
    is_whole = v % 1 == 0
    if is_whole.all():
        return whole(v, z)
    if not is_whole.any():
        return fractional(v, z)
    # Neither may see a point at which it would spoil the other's gradient.
    return jnp.where(
        is_whole,
        whole(np.where(is_whole, v, 0), jnp.where(is_whole, z, 0.5)),
        fractional(np.where(is_whole, 0.5, v), jnp.where(is_whole, 0.5, z)),
    )


def _real_if_possible(kind: str, result: Array, z: Numeric, has_cut: Truth) -> Array:
    if kind in ("h1", "h2") or z.dtype.kind == "c":
        return result
    return (
        result.real * jnp.where((z < 0) & has_cut, jnp.nan, 1) if np.any(has_cut) else result.real
    )


def spherical(kind: str, n: ArrayLike, z: ArrayLike, derivative: bool = False) -> Values:
    """A spherical function of the kind "j", "y", "h1" or "h2"."""
    n, z = as_orders(n, "n"), as_value(z, "z")
    if np.any(n < 0):
        raise ValueError(f"n must be at least 0, got {n.min():g}")

    def whole(n: np.ndarray, z: Numeric) -> Array:
        return _pick(table_degree(n), True, kind, bool(derivative), n.astype(int), z)

    def fractional(n: np.ndarray, z: Numeric) -> Array:
        # A half-integer n makes the cylindrical order whole.
        safe = jnp.where(z == 0, 1, z) + 0j
        result = cylindrical(kind, n + 0.5, safe)
        if derivative:
            result = n / safe * result - cylindrical(kind, n + 1.5, safe)
        at_origin = np.where((kind == "j") & (n > derivative), 0, np.nan)
        return jnp.where(z == 0, at_origin, np.sqrt(np.pi / 2) * result / jnp.sqrt(safe))

    return _real_if_possible(kind, whole_or_not(n, z, whole, fractional), z, n % 1 != 0)


def cylindrical(kind: str, v: ArrayLike, z: ArrayLike, derivative: bool = False) -> Values:
    """A cylindrical function of the kind "j", "y", "h1" or "h2"."""
    v, z = as_orders(v, "v"), as_value(z, "z")

    def whole(n: np.ndarray, z: Numeric) -> Array:
        sign = np.where(n < 0, 1 - 2 * (n % 2), 1)
        return _pick(table_degree(n), False, kind, derivative, np.abs(n).astype(int), z) * sign

    result = whole_or_not(v, z, whole, partial(fractional_bessel, kind, derivative=derivative))
    return _real_if_possible(kind, result, z, (v % 1 != 0) | (kind == "y"))


def spherical_jn(n: ArrayLike, z: ArrayLike, derivative: bool = False) -> Inexact[Array, "..."]:
    """The spherical Bessel function jₙ(z) or its derivative.

    Args:
        n: The static order, real and not negative.
        z: The argument, real or complex; the cut lies along the negative axis.
        derivative: Whether to give the derivative by `z`.

    Returns:
        The values, in the broadcast shape of the arguments. For a real `z` they are real, and NaN
        on the cut.

    Example:
        >>> round(float(jt.special.spherical_jn(1, 2.0)), 6)
        0.435398
    """
    return spherical("j", n, z, derivative)


def spherical_jn_d(n: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """The derivative of `spherical_jn`.

    Args:
        n: The static order, real and not negative.
        z: The argument, real or complex; the cut lies along the negative axis.

    Returns:
        The values, in the broadcast shape of the arguments. For a real `z` they are real, and NaN
        on the cut.
    """
    return spherical("j", n, z, True)


def spherical_yn(n: ArrayLike, z: ArrayLike, derivative: bool = False) -> Inexact[Array, "..."]:
    """The spherical Bessel function yₙ(z) or its derivative.

    Args:
        n: The static order, real and not negative.
        z: The argument, real or complex; the cut lies along the negative axis.
        derivative: Whether to give the derivative by `z`.

    Returns:
        The values, in the broadcast shape of the arguments. For a real `z` they are real, and NaN
        on the cut.
    """
    return spherical("y", n, z, derivative)


@documented_like(spherical_jn_d)
def spherical_yn_d(n: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """The derivative of `spherical_yn`."""
    return spherical("y", n, z, True)


def spherical_hankel1(n: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The spherical Hankel function of the first kind.

    Args:
        n: The static order, real and not negative.
        z: The argument, real or complex; the cut lies along the negative axis.

    Returns:
        The values, in the broadcast shape of the arguments.
    """
    return spherical("h1", n, z)


@documented_like(spherical_hankel1)
def spherical_hankel1_d(n: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The derivative of `spherical_hankel1`."""
    return spherical("h1", n, z, True)


@documented_like(spherical_hankel1)
def spherical_hankel2(n: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The spherical Hankel function of the second kind."""
    return spherical("h2", n, z)


@documented_like(spherical_hankel1)
def spherical_hankel2_d(n: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The derivative of `spherical_hankel2`."""
    return spherical("h2", n, z, True)


def jv(v: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """The Bessel function of the first kind.

    Args:
        v: The static order, any real number.
        z: The argument, real or complex; the cut lies along the negative axis.

    Returns:
        The values, in the broadcast shape of the arguments. For a real `z` they are real, and NaN
        on the cut.

    Example:
        >>> round(float(jt.special.jv(0.3, 2.0)), 6)
        0.425694
    """
    return cylindrical("j", v, z)


def jv_d(v: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """The derivative of `jv`.

    Args:
        v: The static order, any real number.
        z: The argument, real or complex; the cut lies along the negative axis.

    Returns:
        The values, in the broadcast shape of the arguments. For a real `z` they are real, and NaN
        on the cut.
    """
    return cylindrical("j", v, z, True)


@documented_like(jv_d)
def yv(v: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """The Bessel function of the second kind."""
    return cylindrical("y", v, z)


@documented_like(jv_d)
def yv_d(v: ArrayLike, z: ArrayLike) -> Inexact[Array, "..."]:
    """The derivative of `yv`."""
    return cylindrical("y", v, z, True)


def hankel1(v: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The Hankel function of the first kind.

    Args:
        v: The static order, any real number.
        z: The argument, real or complex; the cut lies along the negative axis.

    Returns:
        The values, in the broadcast shape of the arguments.
    """
    return cylindrical("h1", v, z)


@documented_like(hankel1)
def hankel1_d(v: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The derivative of `hankel1`."""
    return cylindrical("h1", v, z, True)


@documented_like(hankel1)
def hankel2(v: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The Hankel function of the second kind."""
    return cylindrical("h2", v, z)


@documented_like(hankel1)
def hankel2_d(v: ArrayLike, z: ArrayLike) -> Complex[Array, "..."]:
    """The derivative of `hankel2`."""
    return cylindrical("h2", v, z, True)
