"""A lattice and its Bloch vector, as the sums and the rotations need them."""

from typing import TypeVar

from jaxtyping import Float

from jaxtreams._coefficients import Periodicity
from jaxtreams._foundation.types import Numeric, ScalarLike
from jaxtreams._foundation.values import as_scalar
from jaxtreams._objects import (
    Lattice,
    WaveVector,
    WaveVectorLike,
    as_bloch_vector,
    cell_of,
    components_along,
    unchecked_lattice,
)

Item = TypeVar("Item")


def periodicity(lattice: Lattice, kpar: WaveVector, eta: ScalarLike = 0) -> Periodicity:
    """The arrays that the lattice sums take."""
    reciprocal = None if lattice.dim == 3 else lattice.reciprocal.reshape(lattice.dim, -1)
    along = components_along(kpar, lattice.alignment)
    return Periodicity(along, cell_of(lattice), as_scalar(eta, "eta") + 0j, reciprocal)


def require_given(value: Item | None) -> Item:
    """A lattice or a Bloch vector that must not be missing."""
    if value is None:
        raise ValueError("lattice and kpar are needed, but they are not given or annotated")
    return value


def restricted(lattice: Lattice, kpar: WaveVectorLike, axes: str) -> tuple[Lattice, WaveVector]:
    """The sublattice along `axes`, and `kpar`, whose components span the one or the other."""
    part = Lattice(lattice, axes)
    spans_lattice = isinstance(kpar, list | tuple) and len(kpar) == lattice.dim
    spans_lattice = spans_lattice or getattr(kpar, "shape", None) == (lattice.dim,)
    return part, as_bloch_vector(kpar, (lattice if spans_lattice else part).alignment)


def rotated_periodicity(
    lattice: Lattice | None, kpar: WaveVector | None, rotation: Float[Numeric, "3 3"]
) -> tuple[Lattice, WaveVector] | tuple[None, None]:
    """A lattice in the xy-plane and its Bloch vector, after a rotation about z."""
    if lattice is None or kpar is None or lattice.alignment != "xy":
        return None, None
    turn = rotation[:2, :2].T
    kpar = WaveVector(components_along(kpar, "xy") @ turn)
    return unchecked_lattice(cell_of(lattice) @ turn, "xy"), kpar
