"""Concrete outlined shapes as loops, for drawings and masks. A pattern becomes its contour."""

import contourpy
import numpy as np
import shapely
from jaxtyping import Float

from jaxtreams._geometry import (
    Outlined,
    Pattern,
    in_sense,
    loops_in_cell,
    pattern_vectors,
    place_of,
    to_the_left,
)

_LOST_AT_CORNERS = 0.5
"""In pixels: a contour cuts ⅛ off each right angle, and a closed one turns by four of them."""


def polygons_in(region: shapely.Geometry | np.ndarray) -> list[shapely.Polygon]:
    """The connected parts of a region that have an area."""
    parts = shapely.get_parts(shapely.get_parts(region))
    return [x for x in parts if isinstance(x, shapely.Polygon) and not x.is_empty]


def rings_of(polygon: shapely.Polygon) -> list[Float[np.ndarray, "_corners 2"]]:
    """The boundary and then the holes, as open loops with the material on their left."""
    rings = [shapely.get_coordinates(x)[:-1] for x in shapely.get_rings(polygon)]
    return [np.asarray(in_sense(x, -1 if i else 1)) for i, x in enumerate(rings)]


def region_within(loops: list[Float[np.ndarray, "_corners 2"]]) -> shapely.Geometry:
    """What the first loop encloses, less the others. They may touch themselves and each other."""
    region = shapely.Polygon(loops[0], loops[1:])
    return shapely.make_valid(region, method="structure", keep_collapsed=False)


def _with_lost_area(ring: Float[np.ndarray, "points 2"]) -> Float[np.ndarray, "corners 2"]:
    """A closed contour, widened evenly by what it has cut off its corners."""
    loop = np.asarray(in_sense(ring[:-1], 1))
    chords = np.roll(loop, -1, 0) - np.roll(loop, 1, 0)
    lengths = np.linalg.norm(chords, axis=1)
    outward = -to_the_left(chords) / np.where(lengths > 0, lengths, 1)[:, None]
    # The area is a quadratic polynomial in the width of the added rim.
    linear, quadratic = lengths.sum() / 2, shapely.area(shapely.polygons(outward))
    root = np.sqrt(linear**2 + 4 * quadratic * _LOST_AT_CORNERS)
    return loop + outward * 2 * _LOST_AT_CORNERS / (linear + root) if root > 0 else loop


def _contours(density: Float[np.ndarray, "m n"], periodic: bool) -> list[shapely.Polygon]:
    """Where the density exceeds ½, in a box of one unit for each pixel."""
    margins = np.minimum(density.shape, 64) + 1 if periodic else np.ones(2, int)
    padded = np.pad(density, np.c_[margins, margins], "wrap" if periodic else "edge")
    x, y = (np.arange(n) - margin + 0.5 for n, margin in zip(padded.shape, margins, strict=True))
    generator = contourpy.contour_generator(x, y, padded.T, fill_type="OuterOffset")
    regions = []
    for points, offsets in zip(*generator.filled(0.5, 2), strict=True):
        loops = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
        is_closed = (((p > [x[0], y[0]]) & (p < [x[-1], y[-1]])).all() for p in loops)
        loops = [_with_lost_area(p) if ok else p for p, ok in zip(loops, is_closed, strict=True)]
        regions.append(region_within(loops))
    within = shapely.intersection(regions, shapely.box(0, 0, *density.shape))
    return polygons_in(shapely.simplify(shapely.union_all(polygons_in(within)), 1e-9))


def islands_of(
    shape: Outlined, corners: int, cell: Float[np.ndarray, "2 2"] | None
) -> list[list[Float[np.ndarray, "2 _corners 2"]]]:
    """For each particle, or each island of a pattern: its boundary and holes, in both faces."""
    if not isinstance(shape, Pattern):
        loops = loops_in_cell(shape, corners, cell)
        return [[np.asarray(x[i]) for x in loops] for i in range(shape.count)]
    density = np.asarray(shape.density).reshape(len(shape.density), -1)
    vectors, centre = np.asarray(pattern_vectors(shape, cell)), place_of(shape, True)[0]
    return [
        [np.stack([(x / density.shape - 0.5) @ vectors + centre] * 2) for x in rings_of(island)]
        for island in _contours(density, shape.size is None)
    ]
