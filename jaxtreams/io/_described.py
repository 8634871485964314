"""The shapes of scenes, described as tmat.h5 describes a scatterer."""

from collections.abc import Mapping

import numpy as np

from jaxtreams._foundation.values import require_static
from jaxtreams._geometry import (
    Cone,
    Cuboid,
    Cylinder,
    EllipticCylinder,
    Prism,
    Shape,
    Sphere,
    Spheroid,
    centres_of,
    faces_of,
)
from jaxtreams.io._shapes import STANDARD_SHAPES

_PARAMETERS: dict[type, tuple[str, dict[str, str]]] = {
    Sphere: ("sphere", {"radius": "radii"}),
    Spheroid: ("spheroid", {"radiusxy": "radiusxy", "radiusz": "radiusz"}),
    Cylinder: ("cylinder", {"radius": "radius", "height": "height"}),
    Cone: ("cone", {"radius_bottom": "bottom", "radius_top": "top", "height": "height"}),
    Cuboid: ("rectangular_cuboid", {"lengthx": "sizex", "lengthy": "sizey", "lengthz": "height"}),
    EllipticCylinder: ("elliptic_cylinder", {x: x for x in ("radiusx", "radiusy", "height")}),
    Prism: ("prism", {"height": "height"}),
}
"""The name in a file, and the attribute behind each of its parameters."""


def _geometry(shape: Shape) -> dict[str, object]:
    name, attributes = _PARAMETERS[type(shape)]
    sizes: dict[str, object] = {k: np.squeeze(getattr(shape, x)) for k, x in attributes.items()}
    if isinstance(shape, Prism):
        return {"name": name, "outline": faces_of(shape)[0, 0], **sizes}
    angles = np.ravel(getattr(shape, "rotation", np.append(getattr(shape, "angle", 0), [0, 0])))
    if angles.any():
        sizes["euler_angles"] = angles
    return {"shape" if name in STANDARD_SHAPES else "name": name, **sizes}


def _material(shape: Shape) -> object:
    if not isinstance(shape, Sphere):
        return vars(shape)["material"]
    return shape.materials[0] if len(shape.materials) == 1 else list(shape.materials)


def described(shape: Shape, placed: bool) -> Mapping[str, object]:
    """Its material and geometry, and its centre if it is `placed` among others."""
    require_static(shape, "scatterers", "save outside jit, vmap and grad")
    if type(shape) not in _PARAMETERS or shape.count != 1:
        raise ValueError(
            "a shape in scatterers must be one particle with a geometry, "
            f"got {shape.count} of {type(shape).__name__}"
        )
    position = {"position": centres_of(shape)[0]} if placed else {}
    return {"material": _material(shape), "geometry": _geometry(shape), **position}
