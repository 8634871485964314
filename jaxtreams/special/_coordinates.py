"""Points and vectors in Cartesian, polar, cylindrical and spherical coordinates.

Coordinates lie on the last axis: (x, y, z), (ρ, φ), (ρ, φ, z) and (r, θ, φ).
"""

import jax.numpy as jnp
from jax import Array

from jaxtreams._foundation.values import ArrayLike, Value, as_points, as_value


def _split(r: ArrayLike, dim: int) -> Array:
    return jnp.moveaxis(as_points(r, "r", dim), -1, 0)


def _components(v: ArrayLike, dim: int) -> Array:
    v = as_value(v, "v")
    if v.shape[-1:] != (dim,):
        raise ValueError(f"v must have shape (..., {dim}), got {v.shape}")
    return jnp.moveaxis(v, -1, 0)


def _join(*parts: Value) -> Array:
    return jnp.stack(jnp.broadcast_arrays(*parts), -1)


def _polar(x: Array, y: Array) -> tuple[Array, Array]:
    """Length and angle; both are 0 at the origin, and so are their derivatives."""
    origin = (x == 0) & (y == 0)
    x = jnp.where(origin, 1, x)
    return jnp.where(origin, 0, jnp.hypot(x, y)), jnp.where(origin, 0, jnp.arctan2(y, x))


def _turn(x: Value, y: Value, angle: Array) -> tuple[Array, Array]:
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    return x * cos - y * sin, x * sin + y * cos


def car2pol(r: ArrayLike) -> Array:
    """Points (..., 2) from (x, y) to (ρ, φ)."""
    return _join(*_polar(*_split(r, 2)))


def pol2car(r: ArrayLike) -> Array:
    """Points (..., 2) from (ρ, φ) to (x, y)."""
    rho, phi = _split(r, 2)
    return _join(*_turn(rho, 0, phi))


def car2cyl(r: ArrayLike) -> Array:
    """Points (..., 3) from (x, y, z) to (ρ, φ, z)."""
    x, y, z = _split(r, 3)
    return _join(*_polar(x, y), z)


def cyl2car(r: ArrayLike) -> Array:
    """Points (..., 3) from (ρ, φ, z) to (x, y, z)."""
    rho, phi, z = _split(r, 3)
    return _join(*_turn(rho, 0, phi), z)


def cyl2sph(r: ArrayLike) -> Array:
    """Points (..., 3) from (ρ, φ, z) to (r, θ, φ)."""
    rho, phi, z = _split(r, 3)
    return _join(*_polar(z, rho), phi)


def sph2cyl(r: ArrayLike) -> Array:
    """Points (..., 3) from (r, θ, φ) to (ρ, φ, z)."""
    radius, theta, phi = _split(r, 3)
    z, rho = _turn(radius, 0, theta)
    return _join(rho, phi, z)


def car2sph(r: ArrayLike) -> Array:
    """Points (..., 3) from (x, y, z) to (r, θ, φ)."""
    return cyl2sph(car2cyl(r))


def sph2car(r: ArrayLike) -> Array:
    """Points (..., 3) from (r, θ, φ) to (x, y, z)."""
    return cyl2car(sph2cyl(r))


def vcar2pol(v: ArrayLike, r: ArrayLike) -> Array:
    """Cartesian vectors (..., 2) at Cartesian points `r`, in polar components."""
    x, y = _components(v, 2)
    return _join(*_turn(x, y, -car2pol(r)[..., 1]))


def vpol2car(v: ArrayLike, r: ArrayLike) -> Array:
    """Polar vectors (..., 2) at polar points `r`, in Cartesian components."""
    rho, phi = _components(v, 2)
    return _join(*_turn(rho, phi, _split(r, 2)[1]))


def vcar2cyl(v: ArrayLike, r: ArrayLike) -> Array:
    """Cartesian vectors (..., 3) at Cartesian points `r`, in cylindrical components."""
    x, y, z = _components(v, 3)
    return _join(*_turn(x, y, -car2cyl(r)[..., 1]), z)


def vcyl2car(v: ArrayLike, r: ArrayLike) -> Array:
    """Cylindrical vectors (..., 3) at cylindrical points `r`, in Cartesian components."""
    rho, phi, z = _components(v, 3)
    return _join(*_turn(rho, phi, _split(r, 3)[1]), z)


def vcyl2sph(v: ArrayLike, r: ArrayLike) -> Array:
    """Cylindrical vectors (..., 3) at cylindrical points `r`, in spherical components."""
    rho, phi, z = _components(v, 3)
    return _join(*_turn(z, rho, -cyl2sph(r)[..., 1]), phi)


def vsph2cyl(v: ArrayLike, r: ArrayLike) -> Array:
    """Spherical vectors (..., 3) at spherical points `r`, in cylindrical components."""
    radial, theta, phi = _components(v, 3)
    z, rho = _turn(radial, theta, _split(r, 3)[1])
    return _join(rho, phi, z)


def vcar2sph(v: ArrayLike, r: ArrayLike) -> Array:
    """Cartesian vectors (..., 3) at Cartesian points `r`, in spherical components."""
    return vcyl2sph(vcar2cyl(v, r), car2cyl(r))


def vsph2car(v: ArrayLike, r: ArrayLike) -> Array:
    """Spherical vectors (..., 3) at spherical points `r`, in Cartesian components."""
    return vcyl2car(vsph2cyl(v, r), sph2cyl(r))
