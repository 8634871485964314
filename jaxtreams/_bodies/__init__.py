"""The ways to expand a particle. `BODIES` lists them."""

from jaxtreams._bodies.body import Body, Dimensions, Sizes, Surroundings
from jaxtreams._bodies.effort import Effort, above, below
from jaxtreams._bodies.inner_dipole import InnerDipole
from jaxtreams._bodies.interiors import Images, Inside
from jaxtreams._bodies.table import body_of
from jaxtreams._bodies.upright import UprightBody
from jaxtreams._bodies.upright_sizes import tail_end, tail_to, upright_degrees
