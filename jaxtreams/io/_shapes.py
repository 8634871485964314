"""The shapes that a file may name, and how far each reaches from its centre."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

Sizes: TypeAlias = Float[np.ndarray, "..."] | np.floating


class Shape(NamedTuple):
    """The names of its parameters, and its circumscribing radius from the first two kinds."""

    lengths: tuple[str, ...]
    reach: Callable[..., Sizes] | None
    counts: tuple[str, ...] = ()
    others: tuple[str, ...] = ()


def _largest(*values: Sizes) -> Sizes:
    return reduce(np.maximum, values)


def _upright(*sizes: Sizes) -> Sizes:
    """From radii and, last, the height."""
    return np.hypot(_largest(*sizes[:-1]), sizes[-1] / 2)


def _box(*edges: Sizes) -> Sizes:
    return reduce(np.hypot, edges) / 2


def _farthest(points: Sizes) -> Sizes:
    return np.linalg.norm(points, axis=-1 if points.shape[-1:] == (3,) else 0).max()


_RADII, _EDGES = ("radiusx", "radiusy", "radiusz"), ("lengthx", "lengthy", "lengthz")

STANDARD_SHAPES = {
    "sphere": Shape(("radius",), _largest),
    "spheroid": Shape(("radiusxy", "radiusz"), _largest),
    "ellipsoid": Shape(_RADII, _largest),
    "cylinder": Shape(("radius", "height"), _upright),
    "cone": Shape(("radius_top", "radius_bottom", "height"), _upright),
    "torus": Shape(("radius_major", "radius_minor"), np.add),
    "cube": Shape(("length",), lambda edge: _box(edge, edge, edge)),
    "rectangular_cuboid": Shape(_EDGES, _box),
    "convex_polyhedron": Shape(("points",), _farthest),
    "helix": Shape(
        ("radius_helix", "radius_wire", "pitch"),
        lambda radius, wire, pitch, turns: _upright(radius, turns * pitch) + wire,
        ("number_turns",),
        ("handedness", "termination"),
    ),
    "superellipsoid": Shape(_RADII, None, ("e_parm", "n_parm")),
    "ring": Shape(("radius_major", "radius_minor", "height"), None),
    "pyramid": Shape(("radius", "height", "apex_shift"), None, ("n_edges", "angle")),
    "regular_prism": Shape(("radius", "height", "shift"), None, ("n_edges",)),
    "wedge": Shape((*_EDGES, "deltax", "deltay"), None),
}
"""Those of version 1 of the format."""

SHAPES = STANDARD_SHAPES | {
    "cuboid": STANDARD_SHAPES["rectangular_cuboid"],
    "elliptic_cylinder": Shape(("radiusx", "radiusy", "height"), _upright),
}
