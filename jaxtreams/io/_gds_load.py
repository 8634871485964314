"""One layer of a GDSII mask as shapes."""

import os
from pathlib import Path

import numpy as np

from jaxtreams._foundation.types import IntegersLike, RealLike
from jaxtreams._foundation.units import metres
from jaxtreams._foundation.values import as_integers, as_scalar
from jaxtreams._geometry import Polygon, with_outlines
from jaxtreams._objects import MaterialLike
from jaxtreams._regions import rings_of
from jaxtreams.io._gds_records import DamagedError, library_in
from jaxtreams.io._gds_regions import (
    MOST_POINTS,
    MOST_POLYGONS,
    Cells,
    flat_sizes,
    from_the_leaves,
    is_reference,
    islands_in,
)


def _listed(items: list) -> str:
    return ", ".join(map(repr, items[:12])) + ", ..." * (len(items) > 12) or "none"


def _top_cells(cells: Cells, cell: str | None) -> list[str]:
    if cell is not None:
        if not isinstance(cell, str) or cell not in cells:
            raise ValueError(f"cell must be one of {_listed(list(cells))}, got {cell!r}")
        return [cell]
    from_the_leaves(cells, list(cells))
    # KLayout keeps its notes in a cell of this name, which places other cells but is no drawing.
    drawn = {name: x for name, x in cells.items() if name != "$$$CONTEXT_INFO$$$"}
    placed = {x.target for elements in drawn.values() for x in elements if is_reference(x)}
    return [name for name in drawn if name not in placed]


def _on_layer(cells: Cells, layer: tuple[int, ...], cell: str | None) -> tuple[Cells, list[str]]:
    """The cells with only that layer, and those of them that the chosen cell needs, up to it."""
    tops = _top_cells(cells, cell)
    order = from_the_leaves(cells, tops)
    kept = {
        name: [x for x in cells[name] if is_reference(x) or x.layer[: len(layer)] == layer]
        for name in order
    }
    sizes = flat_sizes(kept, order)
    tops = [name for name in tops if sizes[name][0]]
    if not tops:
        layers = sorted({x.layer for name in order for x in cells[name] if not is_reference(x)})
        raise ValueError(
            f"layer {layer if layer[1:] else layer[0]} of the mask is empty. It has these pairs of "
            f"layer and datatype: {_listed(layers)}"
        )
    if len(tops) > 1:
        raise ValueError(f"the mask has several top cells, so give cell: one of {_listed(tops)}")
    polygons, points = sizes[tops[0]]
    if polygons > MOST_POLYGONS or points > MOST_POINTS:
        raise ValueError(
            f"the cell {tops[0]!r} would flatten to {polygons:,} polygons with {points:,} points, "
            f"and the limit is {MOST_POLYGONS:,} polygons and {MOST_POINTS:,} points: give a "
            "smaller cell, such as one period of an array"
        )
    return kept, [name for name in from_the_leaves(kept, tops) if sizes[name][0]]


def load_gds(
    path: str | os.PathLike,
    height: RealLike,
    material: MaterialLike,
    layer: IntegersLike = 0,
    cell: str | None = None,
    base: RealLike = 0,
    lunit: str = "nm",
) -> list[Polygon]:
    """The shapes on one layer of a GDSII mask.

    References, arrays and paths are flattened. Polygons that touch or overlap are merged, and
    keyholes become holes. A layer of more than 100,000 polygons or 5,000,000 points is refused
    before it is flattened, and so is a file that is cut or damaged.

    Args:
        path: The file.
        height: Of all shapes, in `lunit`. It may be traced, as may `material` and `base`.
        material: A permittivity, a `Material` or a dispersive model.
        layer: The GDS layer with all its datatypes, or a pair (layer, datatype).
        cell: The name of the cell; by default the one top cell that has shapes on `layer`.
        base: The z of the bottom faces, in `lunit`.
        lunit: The unit of length of the result. The file states its own.

    Returns:
        A `Polygon` for each connected part, by rising x. Its `position` is the centre of the box
        around it.
    """
    unit, numbers = metres(lunit), as_integers(layer, "layer", minimum=0)
    if numbers.shape not in ((), (2,)):
        raise ValueError(f"layer must be one number or a pair (layer, datatype), got {layer!r}")
    bottom = 0, 0, as_scalar(base, "base", real=True)
    model = Polygon(np.eye(3, 2), as_scalar(height, "height", real=True), material, base=bottom)
    try:
        step, cells = library_in(Path(path).read_bytes())
        islands = islands_in(*_on_layer(cells, tuple(numbers.ravel().tolist()), cell))
    except DamagedError as error:
        raise ValueError(f"{os.fspath(path)} is no whole GDSII file: {error}") from None
    if not islands:
        raise ValueError(f"layer {layer} of the mask holds only lines, which cover no area")
    # The file holds its unit in binary, so that 1 nm is off in the last digit.
    scale = float(f"{step / unit:.14g}")
    return [with_outlines(model, [scale * x for x in rings_of(island)]) for island in islands]
