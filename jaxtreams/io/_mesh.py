"""Meshes that document a geometry."""

from typing import Any

import numpy as np

from jaxtreams._foundation.checks import require
from jaxtreams._foundation.values import ArrayLike, as_points, as_real, require_static


def mesh_spheres(
    radii: ArrayLike,
    positions: ArrayLike,
    model: Any,
    meshsize: float | None = None,
    meshsize_boundary: float | None = None,
) -> Any:
    """Add spheres to a gmsh model (the extra `mesh`), mesh them, and return the model.

    Args:
        radii: Concrete radii (N,).
        positions: Concrete centres (N, 3).
        model: `gmsh.model`, after `gmsh.initialize()`.
        meshsize: The size of the elements; by default a fifth of the largest radius.
        meshsize_boundary: Their size on the surfaces; by default `meshsize`.
    """
    require_static((radii, positions), "radii and positions")
    radii, positions = as_real(radii, "radii").ravel(), as_points(positions, "positions")
    require(positions.size == 3 * len(radii), "positions must have one row for each radius")
    require((radii > 0) & np.isfinite(radii), "radii must be positive and finite")
    inside = radii.max() / 5 if meshsize is None else meshsize
    surface = inside if meshsize_boundary is None else meshsize_boundary
    require(inside > 0 and surface > 0, "meshsize and meshsize_boundary must be positive")
    centres = positions.reshape(-1, 3)
    volumes = [model.occ.addSphere(*c, radius) for c, radius in zip(centres, radii, strict=True)]
    model.occ.synchronize()
    for volume in volumes:
        model.addPhysicalGroup(3, [volume])
        model.addPhysicalGroup(2, [abs(tag) for _, tag in model.getBoundary([(3, volume)])])
    model.mesh.setSizeCallback(lambda dim, *_: inside if dim == 3 else surface)
    model.mesh.generate(3)
    return model
