"""Incident waves."""

from functools import partial
from typing import cast

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Inexact

from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.branch import normal_component
from jaxtreams._foundation.checks import MATCH_RTOL, close, guard, require, spoil, warn_unless
from jaxtreams._foundation.types import ArrayLike, Numeric, ScalarLike, Verdict
from jaxtreams._foundation.values import (
    as_integer,
    as_pol,
    as_real,
    as_scalar,
    as_value,
    is_traced,
    namespace,
)
from jaxtreams._objects import (
    BasisSet,
    CylindricalWaveBasis,
    LocalBasis,
    MaterialLike,
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
    SphericalWaveBasis,
    as_material,
    mode_vectors,
    turns_of,
    vectors_of,
)
from jaxtreams._operators.families import PLANE
from jaxtreams._operators.matching import same_vectors
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.space import K0, Amplitudes, Ks, Medium, plane_waves
from jaxtreams.special._inner import polarisations

_NEXT, _AFTER = np.array([1, 2, 0]), np.array([2, 0, 1])


@partial(kernel, static_argnums=(0, 1))
def _projected(
    direction: int, poltype: str, basis: PlaneWaveBasis, k0: K0, ks: Ks, field: Inexact[Array, " 3"]
) -> Complex[Array, " modes"]:
    """The amplitude in each mode of the transverse part of `field`."""
    te, tm = polarisations(*plane_waves(basis, k0, ks, direction))
    te, tm = -(te * field).sum(-1), (tm * field).sum(-1)
    if poltype == "parity":
        return jnp.where(basis.pol, tm, te)
    return (tm + (2 * basis.pol - 1) * te) / np.sqrt(2)


def _wave(
    amplitudes: Amplitudes,
    basis: BasisSet,
    k0: ScalarLike | None,
    material: MaterialLike,
    modetype: str | None,
    poltype: str | None,
) -> PhysicsArray:
    material = None if material is None else as_material(material, k0)
    return PhysicsArray(
        amplitudes, basis=basis, material=material, k0=k0, modetype=modetype, poltype=poltype
    )


def _any_k0(
    kvec: Inexact[Numeric, " components"], field: Inexact[Numeric, " 3"], basis: PlaneWaveBasis
) -> float:
    """A wave number for the projection of `field`, where the result does not depend on it."""
    if not isinstance(basis, PlaneWaveBasisByComp):
        return 1.0
    if not is_traced(kvec) and not kvec.any():
        return 1.0
    if not is_traced(kvec, field):
        *tangential, normal = np.roll(field, -turns_of(basis))
        if normal == 0 and close(tangential[0] * kvec[0], -tangential[1] * kvec[1]):
            return 2 * float(np.linalg.norm(kvec))
    raise ValueError("k0 is needed to project a Cartesian pol on an oblique wave")


def _require_transverse(
    kvec: Inexact[Numeric, " components"],
    field: Inexact[Numeric, " 3"],
    basis: PlaneWaveBasis,
    direction: int,
    medium: Medium,
    guessed: bool,
) -> Verdict:
    """Refuse a field that lies along the wave vector. `guessed` tells that no medium was given."""
    xp = namespace(kvec, field, medium.k0, medium.material)
    if isinstance(basis, PlaneWaveBasisByComp):
        field = namespace(field).roll(field, -turns_of(basis))
        if not is_traced(field) and field[2] == 0:
            return 1.0  # The usual case. Only a grazing wave runs along such a field.
        ks = medium.ks[:, None]
        normal = direction * normal_component(ks, (kvec * kvec).sum())
        vectors = xp.concatenate([xp.broadcast_to(kvec, (len(ks), 2)), normal], -1)
        if guessed:
            # A field that leans out of the plane was meant to be transverse in some medium.
            transverse = abs(vectors[0] @ field) <= 1e-3 * (abs(vectors[0]) @ abs(field))
            warn_unless(
                transverse | (field[2] == 0) | (kvec @ field[:2] == 0),
                "pol is projected in vacuum, where it is not transverse: give material",
            )
    else:
        vectors = kvec[None]
    across = vectors[:, _NEXT] * field[_AFTER] - vectors[:, _AFTER] * field[_NEXT]
    size = abs2(vectors).sum() * abs2(field).sum()
    message = "pol lies along kvec, but a plane wave is transverse: give a field across it"
    return require((abs2(across).sum() > MATCH_RTOL**2 * size) | (size == 0), message)


def _own_modes(
    kvec: Inexact[Numeric, " components"], basis: BasisSet, k0: ScalarLike | None
) -> Bool[Numeric, " modes"]:
    """Which modes of `basis` have the wave vector `kvec`."""
    if isinstance(basis, PlaneWaveBasisByComp) and len(kvec) == 2:
        scale = 0 if k0 is None else as_value(k0, "k0")
        return same_vectors(mode_vectors(basis), kvec[None], scale)[:, 0]
    if isinstance(basis, PlaneWaveBasisByUnitVector) and len(kvec) == 3:
        return same_vectors(
            mode_vectors(basis), vectors_of(PlaneWaveBasisByUnitVector.default(kvec))
        )[:, 0]
    raise ValueError(
        "kvec must have two components for a PlaneWaveBasisByComp, and three for a "
        f"PlaneWaveBasisByUnitVector; for {type(basis).__name__}, use plane_wave(...).expand(basis)"
    )


def plane_wave(
    kvec: ArrayLike,
    pol: ArrayLike,
    *,
    k0: ScalarLike | None = None,
    basis: PlaneWaveBasis | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """A plane wave.

    Args:
        kvec: Its direction (3,), of any length; or the two tangential components of its wave
            vector, in the inverse unit of length.
        pol: A static index 0 or 1; the amplitudes (2,) of the polarisations 0 and 1; or the
            Cartesian electric field (3,). Of that, the part along the wave vector is dropped, and
            a field without another part is refused.
        k0: The vacuum wave number, in the inverse unit of length.
        basis: A plane-wave basis that holds the wave; by default, one with only this wave.
        material: The medium.
        modetype: "up" (default) or "down", for two components; static.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.

    Returns:
        The amplitudes (modes,), with the annotations that were given.

    Example:
        >>> wave = jt.plane_wave([0, 0, 1], [1, 0, 0], k0=2 * np.pi / 500)  # along z, E along x
        >>> np.asarray(abs(wave.efield([0, 0, 100]))).round(9)
        array([1., 0., 0.])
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
        material = None if material is None else as_material(material, k0)
        medium = Medium.of(_any_k0(kvec, given, basis) if k0 is None else k0, material, poltype)
        (direction, default), poltype = PLANE.kind(basis, modetype), medium.poltype
        modetype = modetype or default
        given = spoil(
            given, _require_transverse(kvec, given, basis, direction, medium, material is None)
        )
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
    amplitudes = amplitudes * (own + (verdict - 1) * np.real(kvec).sum())
    return _wave(amplitudes, basis, k0, material, modetype, poltype)


def plane_wave_angle(
    theta: ArrayLike, phi: ArrayLike, pol: ArrayLike, **kwargs: object
) -> PhysicsArray:
    """`plane_wave` along a direction given by angles.

    Args:
        theta: The polar angle, in radians.
        phi: The azimuth, in radians.
        pol: As for `plane_wave`.
        **kwargs: The other arguments of `plane_wave`.

    Returns:
        The amplitudes (modes,), with the annotations that were given.

    Example:
        >>> jt.plane_wave_angle(np.pi / 6, 0, 1, k0=1.0).basis.qx.round(9)
        array([0.5, 0.5])
    """
    theta, phi = as_scalar(theta, "theta"), as_scalar(phi, "phi")
    xp = namespace(theta, phi)
    return plane_wave(
        [xp.sin(theta) * xp.cos(phi), xp.sin(theta) * xp.sin(phi), xp.cos(theta)],
        pol,
        **cast(dict, kwargs),
    )


def _single_mode(own: Bool[Numeric, " modes"], basis: LocalBasis, name: str) -> Amplitudes:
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
    k0: ScalarLike | None = None,
    basis: SphericalWaveBasis | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """One spherical mode with amplitude 1.

    Args:
        l: Its degree; static, as are `m` and `pol`.
        m: Its order.
        pol: Its polarisation index, 0 or 1.
        k0: The vacuum wave number, in the inverse unit of length.
        basis: A global basis that holds the mode; by default, all modes up to `l`.
        material: The medium.
        modetype: "regular" (default) or "singular"; static.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.

    Returns:
        The amplitudes (modes,), with the annotations that were given.

    Example:
        >>> np.asarray(jt.spherical_wave(1, 0, 1))
        array([0., 0., 1., 0., 0., 0.])
    """
    l, m = as_integer(l, "l", minimum=1), as_integer(m, "m")
    basis = SphericalWaveBasis.default(l) if basis is None else basis
    own = (basis.l == l) & (basis.m == m) & (basis.pol == as_pol(pol))
    amplitudes = _single_mode(own, basis, "l, m and pol")
    return _wave(amplitudes, basis, k0, material, modetype, poltype)


def cylindrical_wave(
    kz: ArrayLike,
    m: int,
    pol: int,
    *,
    k0: ScalarLike | None = None,
    basis: CylindricalWaveBasis | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """One cylindrical mode with amplitude 1.

    Args:
        kz: Its axial wave number, in the inverse unit of length.
        m: Its order; static, as is `pol`.
        pol: Its polarisation index, 0 or 1.
        k0: The vacuum wave number, in the inverse unit of length.
        basis: A global basis that holds the mode; by default, all modes up to |m| with this `kz`.
        material: The medium.
        modetype: "regular" (default) or "singular"; static.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.

    Returns:
        The amplitudes (modes,), with the annotations that were given.
    """
    kz, m = as_scalar(kz, "kz", real=True), as_integer(m, "m")
    basis = CylindricalWaveBasis.default(kz, abs(m)) if basis is None else basis
    scale = abs(basis.kz).max() + (0 if k0 is None else abs(as_value(k0, "k0")))
    own = close(basis.kz, kz, scale) & (basis.m == m) & (basis.pol == as_pol(pol))
    amplitudes = _single_mode(own, basis, "kz, m and pol")
    return _wave(amplitudes, basis, k0, material, modetype, poltype)
