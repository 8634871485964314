"""Electromagnetic scattering by the T-matrix method, in JAX, with the interface of treams."""

from jaxtreams import coeffs, config, cw, lattice, misc, pw, special, sw, util
from jaxtreams._foundation import precision as _precision
from jaxtreams._foundation.checks import MissingOrderWarning, OverlapWarning, ValidityWarning
from jaxtreams._objects.cylindrical_basis import CylindricalWaveBasis
from jaxtreams._objects.lattice import Lattice
from jaxtreams._objects.material import Material
from jaxtreams._objects.plane_basis import PlaneWaveBasisByComp, PlaneWaveBasisByUnitVector
from jaxtreams._objects.spherical_basis import SphericalWaveBasis
from jaxtreams._objects.wave_vector import WaveVector
from jaxtreams._operators.classes import (
    BField,
    ChangePoltype,
    DField,
    EField,
    Expand,
    ExpandLattice,
    FField,
    GField,
    HField,
    Permute,
    Rotate,
    Translate,
)
from jaxtreams._operators.functions import (
    bfield,
    changepoltype,
    dfield,
    efield,
    expand,
    expandlattice,
    ffield,
    gfield,
    hfield,
    permute,
    rotate,
    translate,
)
from jaxtreams._operators.illuminations import (
    cylindrical_wave,
    plane_wave,
    plane_wave_angle,
    spherical_wave,
)
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._scatterers.flux import chirality_density, poynting_avg_z
from jaxtreams._scatterers.smatrices import SMatrices
from jaxtreams._scatterers.smatrix_base import SMatrix
from jaxtreams._scatterers.tmatrix import TMatrix
from jaxtreams._scatterers.tmatrix_cylindrical import TMatrixC
from jaxtreams._workflows.checked import checked

__version__ = "0.1.0"

_precision.enable_double_precision()

__all__ = [
    "BField",
    "ChangePoltype",
    "CylindricalWaveBasis",
    "DField",
    "EField",
    "Expand",
    "ExpandLattice",
    "FField",
    "GField",
    "HField",
    "Lattice",
    "Material",
    "MissingOrderWarning",
    "OverlapWarning",
    "Permute",
    "PhysicsArray",
    "PlaneWaveBasisByComp",
    "PlaneWaveBasisByUnitVector",
    "Rotate",
    "SMatrices",
    "SMatrix",
    "SphericalWaveBasis",
    "TMatrix",
    "TMatrixC",
    "Translate",
    "ValidityWarning",
    "WaveVector",
    "bfield",
    "changepoltype",
    "checked",
    "chirality_density",
    "coeffs",
    "config",
    "cw",
    "cylindrical_wave",
    "dfield",
    "efield",
    "expand",
    "expandlattice",
    "ffield",
    "gfield",
    "hfield",
    "lattice",
    "misc",
    "permute",
    "plane_wave",
    "plane_wave_angle",
    "poynting_avg_z",
    "pw",
    "rotate",
    "special",
    "spherical_wave",
    "sw",
    "translate",
    "util",
]
