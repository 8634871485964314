"""Polygons, rings, ridges and patterns, seen along an axis or cut by a plane."""

from collections.abc import Iterator

import numpy as np
import shapely
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from jaxtreams._geometry import (
    Outlined,
    Pattern,
    centres_of,
    extents_of,
    is_sloped,
    loops_in_cell,
    pattern_vectors,
)
from jaxtreams._regions import islands_of, polygons_in, rings_of

Cell = Float[np.ndarray, "2 2"] | None

_CORNERS = 64
_SLICES = 128
"""A cut through sloped walls is drawn as so many steps."""


def _path(loops: list[Float[np.ndarray, "_corners 2"]]) -> Path:
    return Path.make_compound_path(*(Path(np.vstack([x, x[:1]]), closed=True) for x in loops))


def _paths(shape: Outlined, cell: Cell, normal: int) -> Iterator[Path]:
    """From above, the faces with their holes. From the side, each loop by itself."""
    loops = [np.asarray(x) for x in loops_in_cell(shape, _CORNERS, cell)]
    for i, heights in enumerate(np.broadcast_to(extents_of(shape), (shape.count, 2))):
        if normal == 2:
            yield from (_path([x[i, face] for x in loops]) for face in range(1 + is_sloped(shape)))
            continue
        for across in (x[i, ..., 1 - normal] for x in loops):
            x = np.r_[across.min(1), across.max(1)[::-1]]
            yield _path([np.column_stack([x, heights[[0, 1, 1, 0]]])])


def _draw_pixels(
    pattern: Pattern, cell: Cell, site: Float[np.ndarray, "2"], colour: tuple, ax: Axes
) -> None:
    density = np.asarray(pattern.density).reshape(len(pattern.density), -1)
    shares = np.meshgrid(*(np.linspace(-0.5, 0.5, n + 1) for n in density.shape), indexing="ij")
    points = np.stack(shares, -1) @ np.asarray(pattern_vectors(pattern, cell))
    points += centres_of(pattern)[0, :2] + site
    colours = np.tile(colour, (*density.shape, 1))
    colours[..., 3] *= density.clip(0, 1)
    mesh = ax.pcolormesh(*points.transpose(2, 0, 1), colours, rasterized=True, zorder=2)
    mesh.sticky_edges.x[:] = mesh.sticky_edges.y[:] = []


def draw(
    shape: Outlined, cell: Cell, normal: int, site: Float[np.ndarray, "2"], look: dict, ax: Axes
) -> None:
    """The shape as seen along the axis `normal`, moved to `site`."""
    if isinstance(shape, Pattern) and normal == 2:
        _draw_pixels(shape, cell, site, to_rgba(look["facecolor"], look["alpha"]), ax)
        return
    patches = [PathPatch(Path(x.vertices + site, x.codes)) for x in _paths(shape, cell, normal)]
    ax.add_collection(PatchCollection(patches, **look))


def _crossings(loops: list[np.ndarray], normal: int, level: float) -> Float[np.ndarray, "n 2"]:
    """Where a line in the plane of the loops enters the material, and where it leaves it."""
    start, end = np.concatenate(loops), np.concatenate([np.roll(x, -1, 0) for x in loops])
    cut = (start[:, normal] > level) != (end[:, normal] > level)
    start, side = start[cut], (end - start)[cut]
    share = (level - start[:, normal]) / side[:, normal]
    return np.sort(start[:, 1 - normal] + share * side[:, 1 - normal]).reshape(-1, 2)


def cuts(
    shape: Outlined, cell: Cell, sites: Float[np.ndarray, "sites 3"], normal: int, level: float
) -> Iterator[Float[np.ndarray, "_corners 2"]]:
    """Where the plane at `level` along `normal` cuts the particles, moved to each of `sites`."""
    islands = islands_of(shape, _CORNERS, cell)
    shares = np.linspace(0, 1, 1 + (_SLICES if is_sloped(shape) else 1))
    extents = np.broadcast_to(extents_of(shape), (len(islands), 2))
    for loops, (bottom, top) in zip(islands, extents, strict=True):
        if normal == 2:
            share = (level - bottom) / (top - bottom)
            faces = [x[0] + share * (x[1] - x[0]) for x in loops if 0 <= share <= 1]
            yield from (face + site[:2] for face in faces for site in sites)
            continue
        z, boxes = bottom + shares * (top - bottom), []
        for site in sites:
            for i, share in enumerate((shares[1:] + shares[:-1]) / 2):
                section = [x[0] + share * (x[1] - x[0]) + site[:2] for x in loops]
                left, right = _crossings(section, normal, level).T
                boxes.extend(shapely.box(left, z[i], right, z[i + 1]))
        yield from (x for part in polygons_in(shapely.union_all(boxes)) for x in rings_of(part))
