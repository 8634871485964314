"""The polygons that show a scene in a plane of two Cartesian axes."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from jaxtreams._geometry import (
    Cone,
    Shape,
    Upright,
    centres_of,
    ellipsoids_of,
    extents_of,
    faces_of,
)

_CIRCLE = np.stack([f(np.linspace(0, 2 * np.pi, 64, endpoint=False)) for f in (np.cos, np.sin)], 1)


def _ellipses(matrices: Float[np.ndarray, "*n 2 2"]) -> Float[np.ndarray, "*n corners 2"]:
    return _CIRCLE @ np.linalg.cholesky(matrices).swapaxes(-1, -2)


def _half_heights(shape: Shape) -> Float[np.ndarray, " particles"]:
    return np.broadcast_to(np.diff(extents_of(shape))[:, 0] / 2, shape.count)


def silhouettes(shape: Shape, normal: int) -> Float[np.ndarray, "polygons corners 2"]:
    """As seen along the axis `normal`: each particle, and then its shells or its other face."""
    shown = [axis for axis in range(3) if axis != normal]
    if not isinstance(shape, Upright):
        polygons = _ellipses(ellipsoids_of(shape)[..., shown, :][..., shown])
    elif normal == 2:
        polygons = faces_of(shape)[: 1 + isinstance(shape, Cone)]
    else:
        across = faces_of(shape)[..., shown[0]]
        (left, right), heights = (across.min(-1), across.max(-1)), _half_heights(shape)
        x = np.stack([left[0], right[0], right[1], left[1]], -1)
        polygons = np.stack([x, heights[:, None] * [-1, -1, 1, 1]], -1)[None]
    polygons = polygons + centres_of(shape)[:, None, shown]
    return polygons.reshape(-1, *polygons.shape[2:])


def _cut_ellipsoid(matrix: np.ndarray, normal: int, offset: float) -> Iterator[np.ndarray]:
    shown, rest = (
        [axis for axis in range(3) if axis != normal],
        1 - offset**2 / matrix[normal, normal],
    )
    if rest > 0:
        slope = matrix[shown, normal] / matrix[normal, normal]
        within = matrix[np.ix_(shown, shown)] - np.outer(slope, matrix[normal, shown])
        yield _ellipses(rest * within) + slope * offset


def _cut_upright(
    faces: np.ndarray, half: float, normal: int, offset: float
) -> Iterator[np.ndarray]:
    if normal == 2:
        if abs(offset) <= half:
            yield faces[0] + (faces[1] - faces[0]) * (offset + half) / (2 * half)
    elif (faces[0] != faces[1]).any():
        radii, z = np.linspace(faces[0, 0, 0], faces[1, 0, 0], 65), np.linspace(-half, half, 65)
        if (cut := radii >= abs(offset)).any():
            side = np.column_stack([np.sqrt(radii[cut] ** 2 - offset**2), z[cut]])
            yield np.concatenate([side, side[::-1] * [-1, 1]])
    else:
        start, end = faces[0], np.roll(faces[0], 1, 0)
        cut = (start[:, normal] > offset) != (end[:, normal] > offset)
        start, edge = start[cut], (end - start)[cut]
        along = (
            start[:, 1 - normal]
            + edge[:, 1 - normal] * (offset - start[:, normal]) / edge[:, normal]
        )
        for left, right in np.sort(along).reshape(-1, 2):
            yield np.array([[left, -half], [right, -half], [right, half], [left, half]])


def cuts(
    shape: Shape, sites: Float[np.ndarray, "sites 3"], normal: int, level: float
) -> Iterator[Float[np.ndarray, "_corners 2"]]:
    """Where the plane at `level` along `normal` cuts the particles, moved to each of `sites`."""
    upright, halves = isinstance(shape, Upright), _half_heights(shape)
    bodies = (faces_of(shape) if upright else ellipsoids_of(shape)).swapaxes(0, 1)
    for centres in sites[:, None] + centres_of(shape):
        for centre, body, half in zip(centres, bodies, halves, strict=True):
            offset = level - centre[normal]
            if upright:
                polygons = _cut_upright(body, half, normal, offset)
            else:
                polygons = (x for shell in body for x in _cut_ellipsoid(shell, normal, offset))
            yield from (x + np.delete(centre, normal) for x in polygons)
