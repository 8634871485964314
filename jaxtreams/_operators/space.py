"""What operator matrices share: their annotations, the medium, and plane-wave vectors."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients import by_pol
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import once, short_sum
from jaxtreams._foundation.branch import nonzero_component, tangential_square
from jaxtreams._foundation.checks import as_k0, guard
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import ArrayLike, Numeric, RealLike
from jaxtreams._foundation.values import as_poltype, namespace
from jaxtreams._objects import (
    Axis,
    BasisSet,
    LocalBasis,
    Material,
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    Text,
    as_single_material,
    helicity_numbers,
    labels_of,
    mode_vectors,
    turns_of,
    vectors_of,
)

Item = TypeVar("Item")

Bases: TypeAlias = BasisSet | tuple[BasisSet, BasisSet] | list[BasisSet]
"""One basis, or those of the rows and of the columns."""
Texts: TypeAlias = str | Sequence[str | None] | None
"""A mode type or a polarisation type, or those of the rows and of the columns."""

K0: TypeAlias = Inexact[Numeric, ""]
Ks: TypeAlias = Complex[Numeric, " helicities"]
"""The wave numbers of both helicities, or one if they are equal."""
Angles: TypeAlias = tuple[RealLike, RealLike, RealLike]
Points: TypeAlias = Float[Array, "points 3"]
Amplitudes: TypeAlias = Inexact[Numeric, " modes"]
Matrix: TypeAlias = Inexact[Array, "rows columns"]


class LinearMap(NamedTuple):
    """A matrix with the annotations of its rows and columns; other axes come first."""

    matrix: Array
    out: Axis
    source: Axis
    reached: Numeric | None = None
    """Which source modes have a counterpart, where modes are matched by value."""


class Medium(NamedTuple):
    """The frequency, the embedding and the polarisation type."""

    k0: Numeric
    material: Material
    poltype: str

    @classmethod
    def of(cls, k0: object, material: object, poltype: object) -> "Medium":
        """From arguments as users give them."""
        k0 = as_k0(k0)
        return cls(k0, as_single_material(material, k0), Text(as_poltype(poltype)))

    @property
    def ks(self) -> Ks:
        """The complex wave numbers (2,) by helicity, or (1,) if they are equal."""
        return helicity_numbers(*self)

    def axis(self, basis: BasisSet, modetype: str | None = None, **more: object) -> Axis:
        """The annotations of an axis."""
        return axis_of(basis=basis, **self._asdict(), modetype=modetype, **more)


def axis_of(**annotations: object) -> Axis:
    """Valid annotations as they are stored, without those that are None."""
    return {
        k: Text(v) if isinstance(v, str) else v for k, v in annotations.items() if v is not None
    }


def pair(value: Item | Sequence[Item]) -> tuple[Item, Item]:
    """The values for the rows and the columns, from a pair or from one for both."""
    if isinstance(value, tuple | list) and len(value) == 2:
        return value[0], value[1]
    return cast(tuple[Item, Item], (value, value))


def basis_pair(basis: object) -> tuple[BasisSet, BasisSet]:
    """The bases of the rows and the columns."""
    out, source = pair(basis)
    if not (isinstance(out, BasisSet) and isinstance(source, BasisSet)):
        raise TypeError(f"basis must be a basis set or a pair of them, got {basis!r}")
    return out, source


def same_family(basis: object, what: str) -> tuple[BasisSet, BasisSet]:
    """As `basis_pair`, for two bases of one class."""
    out, source = basis_pair(basis)
    if type(out) is not type(source):
        raise TypeError(f"basis must be of one kind to {what}, got {out!r} and {source!r}")
    return out, source


def masked(matrix: Array, where: ArrayLike) -> Array:
    """`matrix` with zeros outside `where`."""
    return matrix if where is True else jnp.where(jnp.asarray(where), matrix, 0)


def as_radial_type(modetype: str | None) -> bool:
    """Whether spherical or cylindrical waves are singular."""
    if modetype not in (None, "regular", "singular"):
        raise ValueError(f"modetype must be 'regular' or 'singular' here, got {modetype!r}")
    return modetype == "singular"


def euler_matrix(phi: RealLike, theta: RealLike, psi: RealLike) -> Float[Numeric, "3 3"]:
    """The rotation matrix of z-y-z Euler angles."""
    xp, result = namespace(phi, theta, psi), np.eye(3)
    for angle, axis in ((phi, 2), (theta, 1), (psi, 2)):
        generator = np.cross(np.eye(3), np.eye(3)[axis])
        result = result @ (
            np.eye(3) + xp.sin(angle) * generator + (1 - xp.cos(angle)) * generator @ generator
        )
    return result


class PlaneWaves(NamedTuple):
    """The modes of a plane-wave basis in a medium."""

    kvec: Array
    k: Array
    scale: Numeric
    """The wave number against which a wave counts as axial."""


@kernel
def outgoing_normal(basis: PlaneWaveBasisByComp, ks: Ks) -> Complex[Array, " modes"]:
    """The third component of the wave vector of each upward mode."""
    normal = jnp.asarray(nonzero_component(ks, tangential_square(vectors_of(basis))[:, None]))
    return normal[labels_of(basis).array[:, 0], basis.pol % len(ks)]


def plane_waves(basis: PlaneWaveBasis, k0: K0, ks: Ks, direction: int) -> PlaneWaves:
    """The wave vector and wave number of each mode."""
    k, given = jnp.asarray(by_pol(ks, basis.pol)), mode_vectors(basis)
    if not isinstance(basis, PlaneWaveBasisByComp):
        return PlaneWaves(k[:, None] * given, k, k0)
    kvec = once(jnp.concatenate([given, direction * outgoing_normal(basis, ks)[:, None]], -1))
    turns = turns_of(basis)
    return PlaneWaves(kvec[:, (np.arange(3) - turns) % 3] if turns else kvec, k, k0)


def phases_at_origins(
    basis: LocalBasis, kvec: Inexact[Array, "waves 3"]
) -> Complex[Array, "modes waves"]:
    """exp(i k·r) for the origin of each mode and each wave vector."""
    return take(exponential(1j * short_sum(kvec * basis.positions[:, None])), basis.pidx, 0)


def about_z(angles: Angles) -> Angles:
    """Euler angles that must leave the z axis where it is."""
    phi, theta, psi = angles
    phi = guard(phi, theta == 0, "theta must be 0: this basis can only be rotated about z")
    return phi, theta, psi
