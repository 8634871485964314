"""How particles answer a field. A new kind derives from `Response`."""

from jaxtreams._particles.balls import LARGEST_BALL, Balls
from jaxtreams._particles.cluster import Cluster
from jaxtreams._particles.concentric import concentric_layers, cylinder_matrix
from jaxtreams._particles.hulls import Hulls, over_sites
from jaxtreams._particles.joined import Joined
from jaxtreams._particles.many_cylinders import ManyCylinders
from jaxtreams._particles.response import Dense, Reach, Response
from jaxtreams._particles.revolution import body_of_revolution, profile_shape
from jaxtreams._particles.sphere import Sphere
from jaxtreams._particles.sphere_modes import is_unlisted, sphere_modes
from jaxtreams._particles.spheroid import semi_axes, spheroid_entries
from jaxtreams._particles.truncation import warn_of_few_modes
from jaxtreams._particles.upright import (
    Interior,
    UprightResponse,
    cone_overlaps,
    driven_from_within,
)
