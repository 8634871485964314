"""What operator matrices share: their annotations, the medium, and plane-wave vectors."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients.polarisation import by_pol
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.branch import nonzero_component, tangential_square
from jaxtreams._foundation.checks import as_k0
from jaxtreams._foundation.values import ArrayLike, Value, as_poltype
from jaxtreams._objects.annotations import Axis
from jaxtreams._objects.basis import BasisSet
from jaxtreams._objects.immutable import Text
from jaxtreams._objects.material import Material, MaterialLike, as_material, helicity_numbers
from jaxtreams._objects.plane_basis import PlaneWaveBasis, PlaneWaveBasisByComp


class LinearMap(NamedTuple):
    """A matrix with the annotations of its rows and columns; other axes come first."""

    matrix: Array
    out: Axis
    source: Axis
    reached: Value | None = None
    """Which source modes have a counterpart, where modes are matched by value."""


class Medium(NamedTuple):
    """The frequency, the embedding and the polarisation type."""

    k0: Value
    material: Material
    poltype: str

    @classmethod
    def of(cls, k0: ArrayLike, material: MaterialLike, poltype: str | None) -> "Medium":
        """From arguments as users give them."""
        k0 = as_k0(k0)
        return cls(k0, as_material(material, k0), Text(as_poltype(poltype)))

    @property
    def ks(self) -> Value:
        """The complex wave numbers (2,) by helicity, or (1,) if they are equal."""
        return helicity_numbers(*self)

    def axis(self, basis: BasisSet, modetype: str | None = None, **more: Any) -> Axis:
        """The annotations of an axis."""
        return axis_of(basis=basis, **self._asdict(), modetype=modetype, **more)


def axis_of(**annotations: Any) -> Axis:
    """Valid annotations as they are stored, without those that are None."""
    return {
        k: Text(v) if isinstance(v, str) else v for k, v in annotations.items() if v is not None
    }


def pair(value: Any) -> tuple[Any, Any]:
    """The values for the rows and the columns, from a pair or from one for both."""
    return (
        (value[0], value[1])
        if isinstance(value, tuple | list) and len(value) == 2
        else (value, value)
    )


def basis_pair(basis: Any) -> tuple[Any, Any]:
    """The bases of the rows and the columns."""
    out, source = pair(basis)
    if not (isinstance(out, BasisSet) and isinstance(source, BasisSet)):
        raise TypeError(f"basis must be a basis set or a pair of them, got {basis!r}")
    return out, source


def same_family(basis: Any, what: str) -> tuple[Any, Any]:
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


class PlaneWaves(NamedTuple):
    """The modes of a plane-wave basis in a medium."""

    kvec: Array
    k: Array
    scale: Array
    """The wave number against which a wave counts as axial."""


@jax.jit
def outgoing_normal(basis: PlaneWaveBasisByComp, ks: Array) -> Array:
    """The third component of the wave vector of each upward mode."""
    normal = nonzero_component(ks, tangential_square(basis._vectors)[:, None])
    return normal[basis._labels.array[:, 0], basis.pol % len(ks)]


def plane_waves(basis: PlaneWaveBasis, k0: Array, ks: Array, direction: int) -> PlaneWaves:
    """The wave vector and wave number of each mode."""
    k = by_pol(ks, basis.pol)
    if not isinstance(basis, PlaneWaveBasisByComp):
        return PlaneWaves(k[:, None] * basis._by_mode, k, k0)
    kvec = once(
        jnp.concatenate([basis._by_mode, direction * outgoing_normal(basis, ks)[:, None]], -1)
    )
    return PlaneWaves(kvec[:, (np.arange(3) - basis._turns) % 3] if basis._turns else kvec, k, k0)
