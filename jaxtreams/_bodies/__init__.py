"""The ways to expand a particle. `BODIES` lists them."""

from jaxtreams._bodies.body import (
    SAME_MEDIUM,
    Body,
    MatrixBody,
    MultipoleBody,
    Sizes,
    SphereBody,
    SpheroidBody,
    UprightBody,
)
from jaxtreams._bodies.effort import GROWTH, Effort, lateral_degrees
from jaxtreams._bodies.interiors import Images, inside_rounded, inside_upright
from jaxtreams._bodies.table import body_of
