"""Which coefficient joins which two bases: operators, fields and illuminations.

Other packages import from this file only. Beside the public operators and waves it offers:

- `Medium`: k0, embedding and polarisation type. `Medium.of` converts what users pass, and
  evaluates a dispersive model.
- `family_of(basis)`: what spherical, cylindrical or plane waves do; see `families/base.py`.
- `actions`, `OperatorAttribute` and `transformed`: the operators before they have a basis. A class
  with operator attributes is an `Operand`, and overrides `_transformed` if it knows a shorter way.
- The kernels that scatterers compose: `between_origins`, `field_of` and their helpers, which
  take bases and arrays and check nothing.
"""

from jaxtreams._operators import actions
from jaxtreams._operators.attributes import Operand, OperatorAttribute, transformed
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
from jaxtreams._operators.families import family_of
from jaxtreams._operators.families.spherical import spherical_rows
from jaxtreams._operators.field_functions import bfield, dfield, efield, ffield, gfield, hfield
from jaxtreams._operators.fields import field_of
from jaxtreams._operators.functions import (
    changepoltype,
    expand,
    expandlattice,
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
from jaxtreams._operators.lattice_expansion import summed_lattice
from jaxtreams._operators.matching import same_but_for_pol
from jaxtreams._operators.orders import require_ports, warn_of_rounded_ports
from jaxtreams._operators.periodic import periodicity
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.point_sources import dipole
from jaxtreams._operators.poltype import other_poltype
from jaxtreams._operators.rotation import permutation
from jaxtreams._operators.space import Medium, pair, phases_at_origins, plane_waves
from jaxtreams._operators.translation import between_origins
