"""The ways to expand a particle. `BODIES` lists them."""

from jaxtreams._bodies.body import (
    Body,
    Dimensions,
    Excitation,
    Sizes,
    Surroundings,
    as_shape_tmatrix,
)
from jaxtreams._bodies.effort import GROWTH, Effort, above, below
from jaxtreams._bodies.etched_slab import EtchedSlab, Tracing
from jaxtreams._bodies.etching import Etching, Strata
from jaxtreams._bodies.inner_dipole import InnerDipole
from jaxtreams._bodies.interiors import Images
from jaxtreams._bodies.outlined import OutlinedBody
from jaxtreams._bodies.table import body_of
from jaxtreams._bodies.upright import UprightBody
from jaxtreams._bodies.upright_sizes import tail_end, tail_to, upright_degrees
