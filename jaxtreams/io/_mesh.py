"""Meshes that document a geometry."""

from typing import Any

import numpy as np

from jaxtreams._foundation.checks import require
from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import as_points, as_real, require_static

_SURFACE, _VOLUME = 2, 3
"""gmsh names an entity by its dimension and a tag."""


def _label(model: Any, ball: int) -> None:  # noqa: ANN401
    """gmsh writes only what belongs to a physical group."""
    skin = model.getBoundary([(_VOLUME, ball)], oriented=False)
    for dimension, tags in {_VOLUME: [ball], _SURFACE: [tag for _, tag in skin]}.items():
        model.addPhysicalGroup(dimension, tags)


def mesh_spheres(
    radii: ArrayLike,
    positions: ArrayLike,
    model: Any,  # noqa: ANN401
    meshsize: float | None = None,
    meshsize_boundary: float | None = None,
) -> Any:  # noqa: ANN401
    """Add spheres to a gmsh model (the extra `mesh`), and mesh them.

    Args:
        radii: Concrete radii (N,), in any unit of length.
        positions: Concrete centres (N, 3), in that unit.
        model: `gmsh.model`, after `gmsh.initialize()`.
        meshsize: The size of the elements; by default a fifth of the largest radius.
        meshsize_boundary: Their size on the surfaces; by default `meshsize`.

    Returns:
        `model`. `gmsh.write` saves it, for the "mesh" of `save_hdf5`.
    """
    require_static((radii, positions), "radii and positions")
    sizes, centres = as_real(radii, "radii").ravel(), as_points(positions, "positions")
    require(centres.size == 3 * len(sizes), "positions must have one row for each radius")
    require((sizes > 0) & np.isfinite(sizes), "radii must be positive and finite")
    inside = float(sizes.max()) / 5 if meshsize is None else meshsize
    surface = inside if meshsize_boundary is None else meshsize_boundary
    require(inside > 0 and surface > 0, "meshsize and meshsize_boundary must be positive")
    rows = np.column_stack([centres.reshape(-1, 3), sizes]).tolist()
    balls = [model.occ.addSphere(*row) for row in rows]
    model.occ.synchronize()
    for ball in balls:
        _label(model, ball)
    model.mesh.setSizeCallback(lambda dimension, *_: inside if dimension == _VOLUME else surface)
    model.mesh.generate(_VOLUME)
    return model
