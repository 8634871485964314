"""The fields as functions that return their matrices."""

from jaxtreams._foundation.types import ArrayLike, ScalarLike
from jaxtreams._objects import VACUUM, Axis, MaterialLike
from jaxtreams._operators.fields import field_map, field_name
from jaxtreams._operators.physics_array import PhysicsArray, annotated
from jaxtreams._operators.space import Bases


def _matrix(
    field: str,
    r: ArrayLike,
    basis: Bases,
    k0: ScalarLike | None,
    material: MaterialLike,
    modetype: str | None,
    poltype: str | None,
) -> PhysicsArray:
    medium: Axis = {"k0": k0, "material": material, "poltype": poltype}
    return annotated(field_map(field, r, basis=basis, modetype=modetype, **medium))


def efield(
    r: ArrayLike,
    *,
    basis: Bases,
    k0: ScalarLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix from amplitudes to the electric field. `wave.efield(r)` gives the field itself.

    Args:
        r: The points, shape (..., 3), in the unit of length.
        basis: The modes.
        k0: The vacuum wave number, in the inverse unit of length.
        material: The medium.
        modetype: "regular" (default) or "singular"; for ports, "up" (default) or "down"; static.
        poltype: "helicity" or "parity"; static. Default: `config.POLTYPE`.

    Returns:
        The Cartesian components, shape (..., 3, modes), in the unit of the amplitudes.

    Example:
        >>> wave = jt.plane_wave([0, 0, 1], [1, 0, 0], k0=np.pi)
        >>> np.asarray(wave.efield([[0, 0, 0], [0, 0, 1]]))[:, 0].real.round(9)
        array([ 1., -1.])
    """
    return _matrix("E", r, basis, k0, material, modetype, poltype)


def hfield(
    r: ArrayLike,
    *,
    basis: Bases,
    k0: ScalarLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to Z₀H, the magnetic field in the unit of E.

    The arguments are those of `efield`.
    """
    return _matrix("H", r, basis, k0, material, modetype, poltype)


def dfield(
    r: ArrayLike,
    *,
    basis: Bases,
    k0: ScalarLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to D/ε₀, the displacement in the unit of E.

    The arguments are those of `efield`.
    """
    return _matrix("D", r, basis, k0, material, modetype, poltype)


def bfield(
    r: ArrayLike,
    *,
    basis: Bases,
    k0: ScalarLike | None = None,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to cB, the flux density in the unit of E.

    The arguments are those of `efield`.
    """
    return _matrix("B", r, basis, k0, material, modetype, poltype)


def gfield(
    pol: int,
    r: ArrayLike,
    *,
    basis: Bases,
    k0: ScalarLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to G± = (E ± iZ₀ZH)/√2.

    The static `pol` is 1 for +, and 0 or −1 for −. The other arguments are those of `efield`.
    """
    return _matrix(field_name("G", pol), r, basis, k0, material, modetype, poltype)


def ffield(
    pol: int,
    r: ArrayLike,
    *,
    basis: Bases,
    k0: ScalarLike,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
) -> PhysicsArray:
    """The matrix (..., 3, modes) to F± = G± (n ± κ)/n.

    The static `pol` is 1 for +, and 0 or −1 for −. The other arguments are those of `efield`.
    """
    return _matrix(field_name("F", pol), r, basis, k0, material, modetype, poltype)
