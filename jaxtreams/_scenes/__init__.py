"""Scenes: geometry in, results out. Other packages import from this file only."""

from jaxtreams._scenes.geometry import gaps_in
from jaxtreams._scenes.layers import Layers
from jaxtreams._scenes.outlines import centres_of, ellipsoids_of, faces_of
from jaxtreams._scenes.plan import Resolution
from jaxtreams._scenes.round_shapes import Particle, Sphere, Spheroid
from jaxtreams._scenes.scene import NeedsResolutionError, Scene
from jaxtreams._scenes.shape import Shape, extents_of
from jaxtreams._scenes.solution import Solution
from jaxtreams._scenes.sources import Dipole, GaussianBeam, PlaneWave
from jaxtreams._scenes.upright_shapes import (
    Cone,
    Cuboid,
    Cylinder,
    EllipticCylinder,
    Prism,
    Upright,
)

__all__ = [
    "Cone",
    "Cuboid",
    "Cylinder",
    "Dipole",
    "EllipticCylinder",
    "GaussianBeam",
    "Layers",
    "NeedsResolutionError",
    "Particle",
    "PlaneWave",
    "Prism",
    "Resolution",
    "Scene",
    "Shape",
    "Solution",
    "Sphere",
    "Spheroid",
    "Upright",
    "centres_of",
    "ellipsoids_of",
    "extents_of",
    "faces_of",
    "gaps_in",
]
