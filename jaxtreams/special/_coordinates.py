"""Points and vectors in Cartesian, polar, cylindrical and spherical coordinates.

Coordinates lie on the last axis: (x, y, z), (ρ, φ), (ρ, φ, z) and (r, θ, φ).
"""

from jax import Array
from jaxtyping import Float, Inexact

from jaxtreams._execution import jnp
from jaxtreams._foundation.types import ArrayLike, Numbers
from jaxtreams._foundation.values import as_points, as_value


def _split(r: ArrayLike, dim: int) -> Inexact[Array, "dim ..."]:
    return jnp.moveaxis(as_points(r, "r", dim), -1, 0)


def _components(v: ArrayLike, dim: int) -> Inexact[Array, "dim ..."]:
    v = as_value(v, "v")
    if v.shape[-1:] != (dim,):
        raise ValueError(f"v must have shape (..., {dim}), got {v.shape}")
    return jnp.moveaxis(v, -1, 0)


def _join(*parts: Numbers) -> Inexact[Array, "... dim"]:
    return jnp.stack(jnp.broadcast_arrays(*parts), -1)


def _polar(x: Array, y: Array) -> tuple[Array, Array]:
    """Length and angle; both are 0 at the origin, and so are their derivatives."""
    origin = (x == 0) & (y == 0)
    x = jnp.where(origin, 1, x)
    return jnp.where(origin, 0, jnp.hypot(x, y)), jnp.where(origin, 0, jnp.arctan2(y, x))


def _turn(x: Array, y: Array | int, angle: Array) -> tuple[Array, Array]:
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    return x * cos - y * sin, x * sin + y * cos


def car2pol(r: ArrayLike) -> Float[Array, "... 2"]:
    """Points from Cartesian to polar coordinates.

    Args:
        r: The points (..., 2) as (x, y).

    Returns:
        The points (..., 2) as (ρ, φ), with angles in radians.
    """
    return _join(*_polar(*_split(r, 2)))


def pol2car(r: ArrayLike) -> Float[Array, "... 2"]:
    """Points from polar to Cartesian coordinates.

    Args:
        r: The points (..., 2) as (ρ, φ), with angles in radians.

    Returns:
        The points (..., 2) as (x, y).
    """
    rho, phi = _split(r, 2)
    return _join(*_turn(rho, 0, phi))


def car2cyl(r: ArrayLike) -> Float[Array, "... 3"]:
    """Points from Cartesian to cylindrical coordinates.

    Args:
        r: The points (..., 3) as (x, y, z).

    Returns:
        The points (..., 3) as (ρ, φ, z), with angles in radians.
    """
    x, y, z = _split(r, 3)
    return _join(*_polar(x, y), z)


def cyl2car(r: ArrayLike) -> Float[Array, "... 3"]:
    """Points from cylindrical to Cartesian coordinates.

    Args:
        r: The points (..., 3) as (ρ, φ, z), with angles in radians.

    Returns:
        The points (..., 3) as (x, y, z).
    """
    rho, phi, z = _split(r, 3)
    return _join(*_turn(rho, 0, phi), z)


def cyl2sph(r: ArrayLike) -> Float[Array, "... 3"]:
    """Points from cylindrical to spherical coordinates.

    Args:
        r: The points (..., 3) as (ρ, φ, z), with angles in radians.

    Returns:
        The points (..., 3) as (r, θ, φ), with angles in radians.
    """
    rho, phi, z = _split(r, 3)
    return _join(*_polar(z, rho), phi)


def sph2cyl(r: ArrayLike) -> Float[Array, "... 3"]:
    """Points from spherical to cylindrical coordinates.

    Args:
        r: The points (..., 3) as (r, θ, φ), with angles in radians.

    Returns:
        The points (..., 3) as (ρ, φ, z), with angles in radians.
    """
    radius, theta, phi = _split(r, 3)
    z, rho = _turn(radius, 0, theta)
    return _join(rho, phi, z)


def car2sph(r: ArrayLike) -> Float[Array, "... 3"]:
    """Points from Cartesian to spherical coordinates.

    Args:
        r: The points (..., 3) as (x, y, z).

    Returns:
        The points (..., 3) as (r, θ, φ), with angles in radians.
    """
    return cyl2sph(car2cyl(r))


def sph2car(r: ArrayLike) -> Float[Array, "... 3"]:
    """Points from spherical to Cartesian coordinates.

    Args:
        r: The points (..., 3) as (r, θ, φ), with angles in radians.

    Returns:
        The points (..., 3) as (x, y, z).
    """
    return cyl2car(sph2cyl(r))


def vcar2pol(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 2"]:
    """Vectors from Cartesian to polar components.

    Args:
        v: The vectors (..., 2), real or complex, in (x, y) components.
        r: Their positions (..., 2) as (x, y).

    Returns:
        The vectors (..., 2), in (ρ, φ) components.
    """
    x, y = _components(v, 2)
    return _join(*_turn(x, y, -car2pol(r)[..., 1]))


def vpol2car(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 2"]:
    """Vectors from polar to Cartesian components.

    Args:
        v: The vectors (..., 2), real or complex, in (ρ, φ) components.
        r: Their positions (..., 2) as (ρ, φ), with angles in radians.

    Returns:
        The vectors (..., 2), in (x, y) components.
    """
    rho, phi = _components(v, 2)
    return _join(*_turn(rho, phi, _split(r, 2)[1]))


def vcar2cyl(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 3"]:
    """Vectors from Cartesian to cylindrical components.

    Args:
        v: The vectors (..., 3), real or complex, in (x, y, z) components.
        r: Their positions (..., 3) as (x, y, z).

    Returns:
        The vectors (..., 3), in (ρ, φ, z) components.
    """
    x, y, z = _components(v, 3)
    return _join(*_turn(x, y, -car2cyl(r)[..., 1]), z)


def vcyl2car(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 3"]:
    """Vectors from cylindrical to Cartesian components.

    Args:
        v: The vectors (..., 3), real or complex, in (ρ, φ, z) components.
        r: Their positions (..., 3) as (ρ, φ, z), with angles in radians.

    Returns:
        The vectors (..., 3), in (x, y, z) components.
    """
    rho, phi, z = _components(v, 3)
    return _join(*_turn(rho, phi, _split(r, 3)[1]), z)


def vcyl2sph(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 3"]:
    """Vectors from cylindrical to spherical components.

    Args:
        v: The vectors (..., 3), real or complex, in (ρ, φ, z) components.
        r: Their positions (..., 3) as (ρ, φ, z), with angles in radians.

    Returns:
        The vectors (..., 3), in (r, θ, φ) components.
    """
    rho, phi, z = _components(v, 3)
    return _join(*_turn(z, rho, -cyl2sph(r)[..., 1]), phi)


def vsph2cyl(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 3"]:
    """Vectors from spherical to cylindrical components.

    Args:
        v: The vectors (..., 3), real or complex, in (r, θ, φ) components.
        r: Their positions (..., 3) as (r, θ, φ), with angles in radians.

    Returns:
        The vectors (..., 3), in (ρ, φ, z) components.
    """
    radial, theta, phi = _components(v, 3)
    z, rho = _turn(radial, theta, _split(r, 3)[1])
    return _join(rho, phi, z)


def vcar2sph(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 3"]:
    """Vectors from Cartesian to spherical components.

    Args:
        v: The vectors (..., 3), real or complex, in (x, y, z) components.
        r: Their positions (..., 3) as (x, y, z).

    Returns:
        The vectors (..., 3), in (r, θ, φ) components.
    """
    return vcyl2sph(vcar2cyl(v, r), car2cyl(r))


def vsph2car(v: ArrayLike, r: ArrayLike) -> Inexact[Array, "... 3"]:
    """Vectors from spherical to Cartesian components.

    Args:
        v: The vectors (..., 3), real or complex, in (r, θ, φ) components.
        r: Their positions (..., 3) as (r, θ, φ), with angles in radians.

    Returns:
        The vectors (..., 3), in (x, y, z) components.
    """
    return vcyl2car(vsph2cyl(v, r), sph2cyl(r))
