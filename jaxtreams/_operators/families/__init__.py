"""What the waves of each kind of basis do: the one place where a basis finds its physics."""

from typing import overload

from jaxtreams._objects import BasisSet, LocalBasis
from jaxtreams._operators.families.base import Family, RadialFamily
from jaxtreams._operators.families.cylindrical import CylindricalWaves
from jaxtreams._operators.families.plane import PlaneWaveFamily
from jaxtreams._operators.families.spherical import SphericalWaves

SPHERICAL, CYLINDRICAL, PLANE = SphericalWaves(), CylindricalWaves(), PlaneWaveFamily()
FAMILIES: tuple[Family, ...] = SPHERICAL, CYLINDRICAL, PLANE


@overload
def family_of(basis: LocalBasis) -> RadialFamily: ...
@overload
def family_of(basis: BasisSet) -> Family: ...
def family_of(basis: BasisSet) -> Family:
    """The family whose waves the basis holds."""
    for family in FAMILIES:
        if isinstance(basis, family.basis_class):
            return family
    raise TypeError(f"basis must hold one of the known kinds of waves, got {basis!r}")
