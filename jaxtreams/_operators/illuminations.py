"""Incident waves."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._foundation.checks import close, guard, require
from jaxtreams._foundation.values import (
    ArrayLike,
    Value,
    as_integer,
    as_pol,
    as_real,
    as_scalar,
    as_value,
    is_traced,
    namespace,
)
from jaxtreams._objects.cylindrical_basis import CylindricalWaveBasis
from jaxtreams._objects.material import MaterialLike, as_material
from jaxtreams._objects.plane_basis import (
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
    as_direction,
)
from jaxtreams._objects.spherical_basis import SphericalWaveBasis
from jaxtreams._operators.matching import same_vectors
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.space import Medium, plane_waves
from jaxtreams.special._polarisation import polarisations


@partial(jax.jit, static_argnums=(0, 1))
def _projected(
    direction: int, poltype: str, basis: PlaneWaveBasis, k0: Array, ks: Array, field: Array
) -> Array:
    """The amplitude in each mode of the transverse part of `field`."""
    te, tm = polarisations(*plane_waves(basis, k0, ks, direction))
    te, tm = -(te * field).sum(-1), (tm * field).sum(-1)
    if poltype == "parity":
        return jnp.where(basis.pol, tm, te)
    return (tm + (2 * basis.pol - 1) * te) / np.sqrt(2)


def _wave(
    amplitudes: Value, basis: Any, material: MaterialLike, **annotations: Any
) -> PhysicsArray:
    material = None if material is None else as_material(material)
    return PhysicsArray(amplitudes, basis=basis, material=material, **annotations)


def _own_modes(kvec: Value, basis: Any, k0: Any) -> Value:
    """Which modes of `basis` have the wave vector `kvec`."""
    if isinstance(basis, PlaneWaveBasisByComp) and len(kvec) == 2:
        return same_vectors(basis._by_mode, kvec[None], 0 if k0 is None else as_value(k0, "k0"))[
            :, 0
        ]
    if isinstance(basis, PlaneWaveBasisByUnitVector) and len(kvec) == 3:
        return same_vectors(basis._by_mode, PlaneWaveBasisByUnitVector.default(kvec)._vectors)[:, 0]
    raise ValueError(
        "kvec must have two components for a PlaneWaveBasisByComp, and three for a "
        f"PlaneWaveBasisByUnitVector; for {type(basis).__name__}, use plane_wave(...).expand(basis)"
    )


def plane_wave(
    kvec: ArrayLike,
    pol: ArrayLike,
    *,
    k0: ArrayLike | None = None,
    basis: Any = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """A plane wave.

    Args:
        kvec: Its direction (3,), or the two tangential components of its wave vector.
        pol: A static index 0 or 1; the amplitudes (2,) of the polarisations 0 and 1; or the
            Cartesian electric field (3,), whose longitudinal part is dropped.
        k0: The vacuum wave number.
        basis: A plane-wave basis that holds the wave; by default, one with only this wave.
        material: The medium.
        modetype: "up" or "down", for two components.
        poltype: "helicity" or "parity".
    """
    kvec = as_value(kvec, "kvec")
    if kvec.shape not in ((2,), (3,)):
        raise ValueError(f"kvec must have two or three components, got shape {kvec.shape}")
    by_components = len(kvec) == 2
    kvec = as_real(kvec, "kvec") if by_components else kvec
    if basis is None:
        basis = (PlaneWaveBasisByComp if by_components else PlaneWaveBasisByUnitVector).default(
            kvec
        )
        own = np.ones(2, bool)
    else:
        own = _own_modes(kvec, basis, k0)
    given = as_value(pol, "pol")
    if given.shape == (3,):
        medium = Medium.of(k0 if by_components or k0 is not None else 1, material, poltype)
        poltype, modetype = medium.poltype, modetype or ("up" if by_components else None)
        direction = as_direction(modetype) if by_components else 1
        amplitudes = _projected(direction, poltype, basis, medium.k0, medium.ks, given)
        needed = np.ones(2, bool)
    elif given.shape in ((), (2,)):
        if not given.shape:
            given = np.eye(2)[as_pol(pol)]
        amplitudes, needed = given[basis.pol], given != 0
    else:
        raise ValueError(
            f"pol must be an index, two amplitudes or three components, got shape {given.shape}"
        )
    found = (own & (basis.pol == np.arange(2)[:, None])).any(-1)
    verdict = require(
        found | ~needed, "the wave is not in the basis: no mode has this kvec and pol"
    )
    # `own` is a mask, which would hide NaN, and has no derivative by kvec.
    amplitudes = amplitudes * (own + (verdict - 1) * kvec.real.sum())
    return _wave(amplitudes, basis, material, k0=k0, modetype=modetype, poltype=poltype)


def plane_wave_angle(
    theta: ArrayLike, phi: ArrayLike, pol: ArrayLike, **kwargs: Any
) -> PhysicsArray:
    """`plane_wave` along the polar angle `theta` and the azimuth `phi`, in radians."""
    theta, phi = as_scalar(theta, "theta"), as_scalar(phi, "phi")
    xp = namespace(theta, phi)
    return plane_wave(
        [xp.sin(theta) * xp.cos(phi), xp.sin(theta) * xp.sin(phi), xp.cos(theta)], pol, **kwargs
    )


def _single_mode(own: Value, basis: Any, name: str) -> Value:
    if not basis.isglobal:
        raise ValueError(
            "basis must be global, with one origin; expand the wave to get a local one"
        )
    if is_traced(own):
        own = own & (own.cumsum() == 1)
    return guard(own * 1.0, own.any(), f"the wave is not in the basis: no mode has this {name}")


def spherical_wave(
    l: int,
    m: int,
    pol: int,
    *,
    k0: ArrayLike | None = None,
    basis: SphericalWaveBasis | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """One spherical mode (l, m, pol), all static, with amplitude 1 in a global `basis`."""
    l, m = as_integer(l, "l", minimum=1), as_integer(m, "m")
    basis = SphericalWaveBasis.default(l) if basis is None else basis
    own = (basis.l == l) & (basis.m == m) & (basis.pol == as_pol(pol))
    return _wave(
        _single_mode(own, basis, "l, m and pol"),
        basis,
        material,
        k0=k0,
        modetype=modetype,
        poltype=poltype,
    )


def cylindrical_wave(
    kz: ArrayLike,
    m: int,
    pol: int,
    *,
    k0: ArrayLike | None = None,
    basis: CylindricalWaveBasis | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """One cylindrical mode with amplitude 1 in a global `basis`; `m` and `pol` are static."""
    kz, m = as_scalar(kz, "kz", real=True), as_integer(m, "m")
    basis = CylindricalWaveBasis.default(kz, abs(m)) if basis is None else basis
    scale = abs(basis.kz).max() + (0 if k0 is None else abs(as_value(k0, "k0")))
    own = close(basis.kz, kz, scale) & (basis.m == m) & (basis.pol == as_pol(pol))
    return _wave(
        _single_mode(own, basis, "kz, m and pol"),
        basis,
        material,
        k0=k0,
        modetype=modetype,
        poltype=poltype,
    )
