"""The side walls of every upright shape, as straight edges of its bottom and its top face."""

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry.loops import area_of, in_sense, joined
from jaxtreams._geometry.outlined_shapes import (
    UNIT_SQUARE,
    Pattern,
    Polygon,
    Ridge,
    Ring,
    Walled,
    turned,
)
from jaxtreams._geometry.periods import pattern_vectors, ridge_length
from jaxtreams._geometry.shape import Shape, columns, place_of, rows
from jaxtreams._geometry.upright_shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Prism
from jaxtreams._layered import HARMONICS, fourier_analysis


def is_sloped(shape: Shape) -> bool:
    """False only if the walls are known to be vertical. It is static."""
    return isinstance(shape, Cone) or (isinstance(shape, Walled) and shape._wall is not None)  # noqa: SLF001


def is_curved(shape: Shape) -> bool:
    """Whether the edges of an upright shape only approximate its outline."""
    return isinstance(shape, Cylinder | Cone | EllipticCylinder | Prism | Ring)


def _prism_loop(
    radii: Float[Numeric, "n samples"], angles: Float[np.ndarray, " corners"]
) -> Float[Numeric, "n corners 2"]:
    series, phases = radii @ fourier_analysis(), np.arange(HARMONICS + 1)[:, None] * angles
    at_corners = namespace(series).real(series @ np.exp(1j * phases))
    loop = at_corners[..., None] * columns(np.cos(angles), np.sin(angles))
    return loop * ((np.pi * (radii * radii).mean(-1) / area_of(loop)) ** 0.5)[:, None, None]


def _loops_about_axis(
    shape: Shape, corners: int, length: RealLike | None
) -> list[Float[Numeric, "#n #2 _corners 2"]]:
    step = 2 * np.pi / corners
    angles = step * (np.arange(corners) + 0.5)
    circle = columns(np.cos(angles), np.sin(angles)) * np.sqrt(step / np.sin(step))
    match shape:
        case Polygon():
            return shape._loops()  # noqa: SLF001
        case Ridge():
            assert length is not None, "a Ridge needs a length"
            widths = shape._widths()  # noqa: SLF001
            return [columns(widths, length + 0 * widths)[:, :, None] * UNIT_SQUARE]
        case Ring():
            outer, inner = (rows(x)[:, None, None, None] for x in (shape.outer, shape.inner))
            return [outer * circle, inner * circle[::-1]]
        case Cylinder():
            return [rows(shape.radius)[:, None, None, None] * circle]
        case Cone():
            return [rows(columns(shape.bottom, shape.top), 1)[..., None, None] * circle]
        case EllipticCylinder():
            loop = rows(columns(shape.radiusx, shape.radiusy), 1)[:, None] * circle
        case Cuboid():
            loop = rows(columns(shape.sizex, shape.sizey), 1)[:, None] * UNIT_SQUARE
        case Prism():
            loop = _prism_loop(rows(shape.radii, 1), angles)
        case _:
            raise TypeError(f"a {type(shape).__name__} has no edges")
    return [turned(loop[:, None], shape.angle)]


def loops_of(
    shape: Shape, corners: int, length: RealLike | None = None
) -> list[Float[Numeric, "count 2 _corners 2"]]:
    """The boundary and then the holes of `edges_of`, by particle, face, corner and coordinate."""
    assert corners > 0 and corners % 4 == 0, "corners must be a multiple of 4"
    xy = place_of(shape, True)[0][:, None, None]
    loops = [x + xy for x in _loops_about_axis(shape, corners, length)]
    return [namespace(x).broadcast_to(x, (shape.count, 2, *x.shape[2:])) for x in loops]


def loops_in_cell(
    shape: Shape, corners: int, cell: Float[Numeric, "2 2"] | None
) -> list[Float[Numeric, "count 2 _corners 2"]]:
    """As `loops_of`, with one period of a `Ridge`, and the whole box of a `Pattern`."""
    if not isinstance(shape, Pattern):
        return loops_of(shape, corners, None if cell is None else ridge_length(cell))
    box = in_sense(UNIT_SQUARE @ pattern_vectors(shape, cell), 1) + place_of(shape, True)[0]
    return [namespace(box).broadcast_to(box, (1, 2, 4, 2))]


def edges_of(
    shape: Shape, corners: int, length: RealLike | None = None
) -> Float[Numeric, "count edges 2 2 2"]:
    """The walls of any upright shape but a `Pattern`, in the coordinates of the scene.

    The axes are the particle, the edge, (bottom face, top face), (start, end) and (x, y). The
    material lies to the left of each edge, and the edges of a particle form closed loops. Between
    the faces each end moves linearly with z. An edge may have no length.

    Args:
        shape: Concrete values give a NumPy array.
        corners: A curved loop becomes a polygon of so many sides, a multiple of 4. It has the
            area of the curve, and its mirror symmetries about the axes of the shape.
        length: Along y, of the rectangle that stands for a `Ridge`.
    """
    return joined(loops_of(shape, corners, length)).swapaxes(1, 2)
