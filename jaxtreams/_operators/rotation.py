"""Rotations, and the permutation of the axes, which is one."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients.conversions import cyclic_permutation, rotated_plane_wave
from jaxtreams._coefficients.polarisation import join
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.values import (
    ArrayLike,
    Value,
    as_integer,
    as_poltype,
    as_scalar,
    namespace,
)
from jaxtreams._objects.immutable import settled
from jaxtreams._objects.lattice import Lattice
from jaxtreams._objects.material import MaterialLike
from jaxtreams._objects.plane_basis import PlaneWaveBasis, PlaneWaveBasisByComp, as_direction
from jaxtreams._objects.wave_vector import WaveVector
from jaxtreams._operators.matching import same_but_for_pol, same_modes
from jaxtreams._operators.space import (
    LinearMap,
    Medium,
    axis_of,
    masked,
    plane_waves,
    same_family,
)
from jaxtreams.special._wigner import wignerd


@partial(jax.jit, static_argnums=(0, 1))
def _wigner_matrix(out: Labels, source: Labels, phi: Array, theta: Array, psi: Array) -> Array:
    rows, columns = out.array, source.array
    i, j = np.nonzero((rows[:, None, [0, 1, 3]] == columns[:, [0, 1, 3]]).all(-1))
    values = wignerd(rows[i, 1], rows[i, 2], columns[j, 2], phi, theta, psi)
    return jnp.zeros((len(rows), len(columns)), complex).at[i, j].set(values)


@partial(jax.jit, static_argnums=(0, 1))
def _plane_rotation(
    direction: int, poltype: str, basis: PlaneWaveBasis, rotation: Array, k0: Array, ks: Array
) -> Array:
    parts = rotated_plane_wave(rotation, *plane_waves(basis, k0, ks, direction))
    return same_but_for_pol(basis, basis) * join(*parts, basis.pol[:, None], basis.pol, poltype)


def euler_matrix(phi: ArrayLike, theta: ArrayLike, psi: ArrayLike) -> Value:
    """The rotation matrix of z-y-z Euler angles."""
    xp, result = namespace(phi, theta, psi), np.eye(3)
    for angle, axis in ((phi, 2), (theta, 1), (psi, 2)):
        generator = np.cross(np.eye(3), np.eye(3)[axis])
        result = result @ (
            np.eye(3) + xp.sin(angle) * generator + (1 - xp.cos(angle)) * generator @ generator
        )
    return result


def _rotated_basis(basis: PlaneWaveBasis, rotation: Value) -> PlaneWaveBasis:
    if not isinstance(basis, PlaneWaveBasisByComp):
        return basis._changed(
            _vectors=settled(basis._vectors) @ rotation.T, lattice=None, kpar=None
        )
    if basis.alignment != "xy":
        raise ValueError(
            f"basis must have the alignment 'xy' to be rotated, got {basis.alignment!r}"
        )
    vectors = settled(basis._vectors) @ rotation[:2, :2].T
    return basis._changed(
        _vectors=vectors, **rotated_periodicity(basis.lattice, basis.kpar, rotation)
    )


def rotated_periodicity(
    lattice: Lattice | None, kpar: WaveVector | None, rotation: Value
) -> dict[str, Any]:
    """A lattice in the xy-plane and its Bloch vector, after a rotation about z."""
    if lattice is None or kpar is None or lattice.alignment != "xy":
        return {"lattice": None, "kpar": None}
    turn = rotation[:2, :2].T
    return {
        "lattice": lattice._changed(_vectors=lattice._cell @ turn),
        "kpar": WaveVector(kpar._along("xy") @ turn),
    }


def rotation(
    phi: ArrayLike,
    theta: ArrayLike = 0,
    psi: ArrayLike = 0,
    *,
    basis: Any,
    where: ArrayLike = True,
    modetype: str | None = None,
    poltype: str | None = None,
) -> LinearMap:
    """See `rotate`. A plane wave along z only changes its phase, by `modetype` and `poltype`."""
    out, source = same_family(basis, "rotate")
    phi, theta, psi = (
        as_scalar(x, name, real=True) for x, name in ((phi, "phi"), (theta, "theta"), (psi, "psi"))
    )
    if source._family == "cylindrical" or isinstance(source, PlaneWaveBasisByComp):
        phi = guard(phi, theta == 0, "theta must be 0: this basis can only be rotated about z")
    if source._family == "spherical":
        require_matrix(len(out), len(source))
        matrix = _wigner_matrix(out._labels, source._labels, phi, theta, psi)
    elif source._family == "cylindrical":
        matrix = same_modes(out, source) * jnp.exp(-1j * source.m * (phi + psi))
    else:
        # The result does not depend on the medium, so any wave number beyond all orders serves.
        size = abs(settled(source._vectors)).max(initial=0)
        k = 2 * size + (size == 0)
        direction = as_direction(modetype) if isinstance(source, PlaneWaveBasisByComp) else 1
        euler = euler_matrix(phi, theta, psi)
        matrix = _plane_rotation(direction, as_poltype(poltype), source, euler, k, k[None] + 0j)
        if out is source:
            out = _rotated_basis(source, euler)
        else:
            matrix = same_modes(out, _rotated_basis(source, euler)) @ matrix
    return LinearMap(masked(matrix, where), {"basis": out}, {"basis": source})


def permutation(
    n: int = 1,
    *,
    basis: Any,
    k0: ArrayLike | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> LinearMap:
    """See `permute`."""
    if not isinstance(basis, PlaneWaveBasis):
        raise TypeError(f"basis must be a basis of plane waves to be permuted, got {basis!r}")
    n, by_components = as_integer(n, "n"), isinstance(basis, PlaneWaveBasisByComp)
    medium = Medium.of(k0, material, poltype) if by_components else Medium.of(1, 1, poltype)
    direction = as_direction(modetype) if by_components else 1
    matrix = _plane_rotation(
        direction, medium.poltype, basis, cyclic_permutation(n), medium.k0, medium.ks
    )
    return LinearMap(
        matrix,
        axis_of(basis=basis.permute(n), poltype=medium.poltype),
        axis_of(basis=basis, poltype=medium.poltype),
    )
