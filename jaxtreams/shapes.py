"""The particles of a `Scene`. A shape that is built from arrays stands for many."""

from jaxtreams._geometry import (
    Cone,
    Cuboid,
    Cylinder,
    EllipticCylinder,
    Particle,
    Pattern,
    Polygon,
    Prism,
    Ridge,
    Ring,
    Sphere,
    Spheroid,
)

__all__ = [
    "Cone",
    "Cuboid",
    "Cylinder",
    "EllipticCylinder",
    "Particle",
    "Pattern",
    "Polygon",
    "Prism",
    "Ridge",
    "Ring",
    "Sphere",
    "Spheroid",
]
