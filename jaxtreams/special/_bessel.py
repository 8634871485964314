"""Element-wise Bessel and Hankel functions, anywhere in the complex plane."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._foundation.branch import principal_root
from jaxtreams._foundation.tables import lookup, table_degree
from jaxtreams._foundation.values import (
    ArrayLike,
    Integers,
    as_integers,
    as_value,
    like_input,
    require_static,
)
from jaxtreams.special._bessel_kernels import bessel_derivatives, bessel_table


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _table(lmax: int, spherical: bool, kind: str, z: Array) -> Array:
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


def _finite(table: Array) -> Array:
    """An order that overflows, but is not asked for, must not spoil a reverse pass."""
    return jnp.where(jnp.isfinite(table) | ~jnp.isfinite(table[:1]), table, 0)


@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def _pick(lmax: int, spherical: bool, kind: str, derivative: bool, n: Array, z: Array) -> Array:
    table = _table(lmax + derivative, spherical, kind, z.astype(complex))
    if derivative:
        table = bessel_derivatives(table, spherical)
    return lookup(jnp.moveaxis(table, 0, -1), n)


def spherical(kind: str, n: Integers, z: ArrayLike, derivative: bool = False) -> Array:
    """A spherical function of the kind "j", "y", "h1" or "h2"."""
    n, z = as_integers(n, "n", minimum=0), as_value(z, "z")
    result = _pick(table_degree(n), True, kind, bool(derivative), n, z)
    return like_input(result, z) if kind in ("j", "y") else result


def _half_integer(kind: str, n: np.ndarray, z: Array, derivative: bool) -> Array:
    """The cylindrical function of order n + ½."""
    mirrored = np.where(n < 0, -n - 1, n)
    sign = 1 - 2 * (n % 2)
    other, factor = {"j": ("y", sign), "y": ("j", -sign), "h1": ("h1", -1j * sign)}.get(
        kind, ("h2", 1j * sign)
    )

    def reflected(slope: bool) -> Array:
        direct = spherical(kind, mirrored, z, slope)
        if np.all(n >= 0):
            return direct
        return jnp.where(n < 0, factor * spherical(other, mirrored, z, slope), direct)

    scale = principal_root(2 * z / np.pi)
    return scale * (
        reflected(True) + reflected(False) / (2 * z) if derivative else reflected(False)
    )


def cylindrical(kind: str, v: Integers, z: ArrayLike, derivative: bool = False) -> Array:
    """A cylindrical function of the kind "j", "y", "h1" or "h2"."""
    require_static(v, "v")
    if np.any(2 * np.asarray(v) % 1 != 0):
        raise ValueError(f"v must be an integer or a half-integer, got {v!r}")
    twice, z = as_integers(2 * np.asarray(v), "v"), as_value(z, "z")
    n, half = twice // 2, twice % 2 == 1
    sign = np.where(n < 0, 1 - 2 * (n % 2), 1)
    result = sign * _pick(table_degree(n), False, kind, derivative, np.abs(n), z)
    if half.any():
        result = jnp.where(
            half, _half_integer(kind, n, jnp.asarray(z, complex), derivative), result
        )
    if kind in ("h1", "h2") or z.dtype.kind == "c":
        return result
    return result.real * jnp.where((z < 0) & (half | (kind == "y")), jnp.nan, 1)


def spherical_jn(n: Integers, z: ArrayLike, derivative: bool = False) -> Array:
    """The spherical Bessel function jₙ(z) or its derivative; `n` ≥ 0 is static."""
    return spherical("j", n, z, derivative)


def spherical_jn_d(n: Integers, z: ArrayLike) -> Array:
    """The derivative of `spherical_jn`."""
    return spherical("j", n, z, True)


def spherical_yn(n: Integers, z: ArrayLike, derivative: bool = False) -> Array:
    """The spherical Bessel function yₙ(z) or its derivative; `n` ≥ 0 is static."""
    return spherical("y", n, z, derivative)


def spherical_yn_d(n: Integers, z: ArrayLike) -> Array:
    """The derivative of `spherical_yn`."""
    return spherical("y", n, z, True)


def spherical_hankel1(n: Integers, z: ArrayLike) -> Array:
    """The spherical Hankel function of the first kind; `n` ≥ 0 is static."""
    return spherical("h1", n, z)


def spherical_hankel1_d(n: Integers, z: ArrayLike) -> Array:
    """The derivative of `spherical_hankel1`."""
    return spherical("h1", n, z, True)


def spherical_hankel2(n: Integers, z: ArrayLike) -> Array:
    """The spherical Hankel function of the second kind; `n` ≥ 0 is static."""
    return spherical("h2", n, z)


def spherical_hankel2_d(n: Integers, z: ArrayLike) -> Array:
    """The derivative of `spherical_hankel2`."""
    return spherical("h2", n, z, True)


def jv(v: Integers, z: ArrayLike) -> Array:
    """The Bessel function of the first kind; `v` is a static integer or half-integer."""
    return cylindrical("j", v, z)


def jv_d(v: Integers, z: ArrayLike) -> Array:
    """The derivative of `jv`."""
    return cylindrical("j", v, z, True)


def yv(v: Integers, z: ArrayLike) -> Array:
    """The Bessel function of the second kind; `v` is a static integer or half-integer."""
    return cylindrical("y", v, z)


def yv_d(v: Integers, z: ArrayLike) -> Array:
    """The derivative of `yv`."""
    return cylindrical("y", v, z, True)


def hankel1(v: Integers, z: ArrayLike) -> Array:
    """The Hankel function of the first kind; `v` is a static integer or half-integer."""
    return cylindrical("h1", v, z)


def hankel1_d(v: Integers, z: ArrayLike) -> Array:
    """The derivative of `hankel1`."""
    return cylindrical("h1", v, z, True)


def hankel2(v: Integers, z: ArrayLike) -> Array:
    """The Hankel function of the second kind; `v` is a static integer or half-integer."""
    return cylindrical("h2", v, z)


def hankel2_d(v: Integers, z: ArrayLike) -> Array:
    """The derivative of `hankel2`."""
    return cylindrical("h2", v, z, True)
