"""Which lattice suits which shapes, and what ridges and patterns take from it."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry.envelope import ROUNDING
from jaxtreams._geometry.outlined_shapes import Pattern, Ridge
from jaxtreams._geometry.shape import Shape
from jaxtreams._objects import Lattice, cell_of


def _is_striped(shape: Shape) -> bool:
    return isinstance(shape, Pattern) and shape.density.ndim == 1


def fitting_lattice(shapes: Sequence[Shape], lattice: Lattice | None) -> Lattice | None:
    """The lattice of a scene, which is refused unless it suits all the shapes."""
    alignment = None if lattice is None else lattice.alignment
    has_lines = any(isinstance(x, Ridge) or _is_striped(x) for x in shapes)
    if alignment not in (None, "xy") and not (alignment == "x" and has_lines):
        raise ValueError(
            f"lattice must span the xy plane, as Lattice.square(pitch) does, but it lies along "
            f"{alignment!r}. Ridges, and patterns of one axis, may have Lattice(period, 'x')"
        )
    for i, shape in enumerate(shapes):
        name = f"particles[{i}] is a {type(shape).__name__}"
        if alignment == "x" and not (isinstance(shape, Ridge) or _is_striped(shape)):
            raise ValueError(
                f"{name} that varies along y, so lattice must span the xy plane: "
                "Lattice(period, 'x') is for ridges and patterns of one axis alone"
            )
        if _is_striped(shape) and alignment != "x":
            raise ValueError(
                f"{name} whose density has one axis, which needs Lattice(period, 'x'); elsewhere, "
                "give it density[:, None]"
            )
        if lattice is None and isinstance(shape, Ridge):
            raise ValueError(
                f"{name}, which is infinite and needs a lattice, such as Lattice(period, 'x'); a "
                "finite bar is a Cuboid"
            )
        if lattice is None and isinstance(shape, Pattern) and shape.size is None:
            raise ValueError(f"{name} without a size, so the scene needs a lattice for it to fill")
    if lattice is not None and alignment == "x":
        return guard(lattice, cell_of(lattice) > 0, "the period of lattice must be positive")
    if lattice is not None and has_lines:
        cell = abs(cell_of(lattice))
        message = "a Ridge runs along y, so one of the two vectors of lattice must lie along y"
        return guard(lattice, (cell[:, 0] <= ROUNDING * cell[:, 1]).any(), message)
    return lattice


def plane_cell(lattice: Lattice) -> Float[Numeric, "2 2"]:
    """The lattice vectors as rows. A lattice along x gets a square cell."""
    cell = cell_of(lattice)
    return cell * np.eye(2) if lattice.dim == 1 else cell


def ridge_length(cell: Float[Numeric, "2 2"]) -> Float[Numeric, ""]:
    """The length of that lattice vector which lies along y."""
    sizes = abs(cell)
    return namespace(cell).where(sizes[0, 0] < sizes[1, 0], sizes[0, 1], sizes[1, 1])


def pattern_vectors(pattern: Pattern, cell: Float[Numeric, "2 2"] | None) -> Float[Numeric, "2 2"]:
    """The sides a and b of a pattern, as rows. Stripes reach across the `plane_cell`."""
    if pattern.size is None:
        assert cell is not None
        return cell
    if pattern.density.ndim == 2:
        return pattern.size * np.eye(2)
    assert cell is not None
    return pattern.size * np.diag([1, 0]) + cell * np.diag([0, 1])
