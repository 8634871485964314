"""How particles answer a field. A new kind derives from `Response`."""

from jaxtreams._particles.cluster import Cluster
from jaxtreams._particles.concentric import concentric_layers, cylinder_matrix
from jaxtreams._particles.response import Dense, Reach, Response
from jaxtreams._particles.revolution import body_of_revolution, profile_shape, spheroid_shape
from jaxtreams._particles.sphere import Sphere

__all__ = [
    "Cluster",
    "Dense",
    "Reach",
    "Response",
    "Sphere",
    "body_of_revolution",
    "concentric_layers",
    "cylinder_matrix",
    "profile_shape",
    "spheroid_shape",
]
