"""Which coefficient joins which two bases: operators, fields and illuminations.

Other packages import from this file only. Beside the public operators and waves it offers:

- `Medium`: k0, embedding and polarisation type. `Medium.of` converts what users pass, and
  evaluates a dispersive model.
- `actions`, `OperatorAttribute` and `transformed`: the operators before they have a basis. A class
  with operator attributes overrides `_transformed` where it knows a shorter way.
- The kernels that scatterers compose: `between_origins`, `plane_expansion`, `radiated_orders`,
  `field_of` and their helpers, which take bases and arrays and check nothing.
"""

from jaxtreams._operators import actions
from jaxtreams._operators.attributes import OperatorAttribute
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
from jaxtreams._operators.expansion import phases_at_origins, plane_expansion, spherical_rows
from jaxtreams._operators.fields import field_of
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
from jaxtreams._operators.lattice_expansion import (
    periodicity,
    radiated_orders,
    require_ports,
    summed_lattice,
    warn_of_rounded_ports,
)
from jaxtreams._operators.matching import same_but_for_pol
from jaxtreams._operators.physics_array import PhysicsArray, transformed
from jaxtreams._operators.point_sources import dipole
from jaxtreams._operators.poltype import other_poltype
from jaxtreams._operators.rotation import permutation
from jaxtreams._operators.space import Medium, pair, plane_waves
from jaxtreams._operators.translation import between_origins

__all__ = [
    "BField",
    "ChangePoltype",
    "DField",
    "EField",
    "Expand",
    "ExpandLattice",
    "FField",
    "GField",
    "HField",
    "Medium",
    "OperatorAttribute",
    "Permute",
    "PhysicsArray",
    "Rotate",
    "Translate",
    "actions",
    "between_origins",
    "bfield",
    "changepoltype",
    "cylindrical_wave",
    "dfield",
    "dipole",
    "efield",
    "expand",
    "expandlattice",
    "ffield",
    "field_of",
    "gfield",
    "hfield",
    "other_poltype",
    "pair",
    "periodicity",
    "permutation",
    "permute",
    "phases_at_origins",
    "plane_expansion",
    "plane_wave",
    "plane_wave_angle",
    "plane_waves",
    "radiated_orders",
    "require_ports",
    "rotate",
    "same_but_for_pol",
    "spherical_rows",
    "spherical_wave",
    "summed_lattice",
    "transformed",
    "translate",
    "warn_of_rounded_ports",
]
