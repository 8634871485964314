"""Polygons with holes, as outlines without: a slit of no width leads to each hole."""

from collections.abc import Iterator

import numpy as np
import shapely
from jaxtyping import Float

from jaxtreams._geometry import in_sense


def without_holes(
    polygon: shapely.Polygon, most_corners: int
) -> Iterator[Float[np.ndarray, "_corners 2"]]:
    """Outlines that together cover the polygon exactly, and have no corners but its own.

    Each grows from one triangle of the polygon, by taking in the triangles beyond its sides.
    """
    if not polygon.interiors and len(polygon.exterior.coords) <= most_corners:
        yield shapely.get_coordinates(polygon)[:-1]
        return
    triangles = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygon))
    corners = np.asarray(in_sense(triangles.reshape(-1, 4, 2)[:, :3], 1)) @ [1, 1j]
    # For each side of a triangle that is still free, the corner to its left.
    free = {(x[i - 2], x[i - 1]): x[i] for x in corners.tolist() for i in range(3)}
    while free:
        (a, b), c = free.popitem()
        del free[b, c], free[c, a]
        outline, ahead = [a], [a, c, b]
        while ahead:
            a, b = outline[-1], ahead[-1]
            if (b, a) in free and len(outline) + len(ahead) <= most_corners:
                c = free.pop((b, a))
                del free[a, c], free[c, b]
                ahead.append(c)
            else:
                outline.append(ahead.pop())
        yield np.array(outline[:-1]).view(float).reshape(-1, 2)
