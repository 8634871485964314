"""The region that one layer of a GDSII cell covers, in steps of the file's grid."""

import graphlib
from collections.abc import Iterator

import numpy as np
import shapely
from jaxtyping import Complex, Float

from jaxtreams._geometry import excess_area, in_sense
from jaxtreams._regions import polygons_in, region_within
from jaxtreams.io._gds_records import DamagedError, Element

MOST_POLYGONS, MOST_POINTS = 100_000, 5_000_000
"""Of a flattened layer."""
_SNAP = 2.0**-10
"""Corners are merged on this finer grid, so that turned polygons that abut leave no slivers."""
_LONGEST_MITRE = 5
"""In half widths. A sharper bend of a path is bevelled."""
_MIRRORED, _ABSOLUTE = 0x8000, 0x0006

Cells = dict[str, list[Element]]


def is_reference(element: Element) -> bool:
    return element.kind in ("SREF", "AREF")


def from_the_leaves(cells: Cells, tops: list[str]) -> list[str]:
    """The cells that `tops` need, each after those that it places."""
    needs, waiting = {}, list(tops)
    while waiting:
        if (name := waiting.pop()) not in cells:
            raise DamagedError(f"it places the cell {name!r}, which it does not hold")
        if name not in needs:
            needs[name] = sorted({x.target for x in cells[name] if is_reference(x)})
            waiting += needs[name]
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise DamagedError(f"the cell {error.args[1][0]!r} contains itself") from None


def flat_sizes(cells: Cells, order: list[str]) -> dict[str, tuple[int, int]]:
    """The polygons and the points that each cell would flatten to, counted up to 1e18."""
    sizes = {}
    for name in order:
        polygons = points = 0
        for x in cells[name]:
            own = sizes[x.target] if is_reference(x) else (1, len(x.records["XY"]) // 8)
            copies = x.copies[0] * x.copies[1]
            polygons, points = polygons + copies * own[0], points + copies * own[1]
        sizes[name] = min(polygons, 10**18), min(points, 10**18)
    return sizes


def _polygons(corners: Complex[np.ndarray, "n corners"]) -> list[shapely.Polygon]:
    return [shapely.Polygon(x) for x in corners[..., None].view(float)]


def _path_region(path: Element) -> shapely.Geometry:
    """A bar for each segment, a mitre for each bend, and the caps."""
    points, half = path.points @ [1, 1j], abs(path.number("WIDTH")) / 2
    points, kind = points[np.r_[True, np.diff(points) != 0]], path.number("PATHTYPE")
    if not half or (len(points) < 2 and kind == 0):
        return shapely.Polygon()
    points = np.resize(points, max(len(points), 2))
    along = np.exp(1j * np.angle(np.diff(points)))
    beyond = (
        [path.number(x) for x in ("BGNEXTN", "ENDEXTN")] if kind == 4 else [half * (kind == 2)] * 2
    )
    points[[0, -1]] += along[[0, -1]] * beyond * [-1, 1]
    a, b, left = points[:-1], points[1:], 1j * half * along
    pieces = _polygons(np.stack([a, a - left, b - left, b, b + left, a + left], 1))
    bends = along[1:] / along[:-1]
    before, after = (np.where(bends.imag > 0, -x, x) for x in (left[:-1], left[1:]))
    is_mitred = 1 + bends.real > 2 / _LONGEST_MITRE**2
    mitres = (before + after) / np.where(is_mitred, 1 + bends.real, 2)
    pieces += _polygons(b[:-1, None] + np.stack([0 * before, before, mitres, after], 1))
    if kind == 1:
        # A round cap follows its circle within a tenth of a step.
        count = min(int(np.pi * np.sqrt(half)) + 2, 256)
        arc = 1j * half * np.exp(1j * np.linspace(0, np.pi, count + 1))
        pieces += _polygons(points[[0, -1], None] + (along[[0, -1]] * [1, -1])[:, None] * arc)
    return shapely.union_all(polygons_in(shapely.make_valid(pieces)), grid_size=_SNAP)


def _boundary_region(boundary: Element, cell: str) -> shapely.Geometry:
    points = boundary.points
    if len(points) < 4:
        return shapely.Polygon()
    if (polygon := shapely.Polygon(points)).is_valid:
        return polygon
    # The slit of a keyhole may cross its outline by the rounding to the grid.
    if excess_area([in_sense(points[None], 1)])[0] > polygon.length / 2:
        raise ValueError(
            f"a polygon of the cell {cell!r} crosses itself, so it is not clear what it covers. It "
            f"begins at {tuple(points[0].astype(int).tolist())}, in steps of the grid"
        )
    return region_within([points])


def _placements(reference: Element) -> Float[np.ndarray, "copies 3 3"]:
    """The affine maps of a reference, which act on rows (x, y, 1)."""
    flags, degrees = int(reference.number("STRANS")), reference.number("ANGLE")
    if flags & _ABSOLUTE:
        raise ValueError(
            f"the cell {reference.target!r} is placed with an absolute angle or magnification, on "
            "which programs disagree: flatten the mask in the program that wrote it"
        )
    turn = np.exp(1j * np.radians(degrees))
    turn = reference.number("MAG", 1) * (turn if degrees % 90 else np.round(turn))
    axes = turn * np.array([1, -1j if flags & _MIRRORED else 1j])
    origin, *ends = reference.points
    steps = np.indices(reference.copies).reshape(2, -1).T
    pitches = (
        (np.array(ends) - origin) / np.c_[list(reference.copies)] if ends else np.zeros((2, 2))
    )
    maps = np.tile(np.eye(3), (len(steps), 1, 1))
    maps[:, :2, :2], maps[:, 2, :2] = np.c_[axes.real, axes.imag], origin + steps @ pitches
    return maps


def _copies(regions: list[shapely.Polygon], maps: Float[np.ndarray, "copies 3 3"]) -> np.ndarray:
    points = shapely.get_coordinates(regions)
    moved = points @ maps[:, :2, :2] + maps[:, 2:, :2]
    if not (abs(moved) < 2**40).all():
        raise DamagedError("its references place a polygon far outside the range of coordinates")
    return shapely.set_coordinates(np.tile(np.array(regions), len(maps)), moved.reshape(-1, 2))


def _flattened(cells: Cells, order: list[str]) -> Iterator[shapely.Polygon]:
    """The polygons of the last cell in `order`, which lists only cells that are not empty."""
    placed: dict[str, list[np.ndarray]] = {name: [] for name in order}
    placed[order[-1]].append(np.eye(3)[None])
    for name in reversed(order):
        maps, regions = np.concatenate(placed.pop(name)), []
        for x in cells[name]:
            if not is_reference(x):
                if x.number("WIDTH") < 0 and not np.allclose(abs(np.linalg.det(maps)), 1):
                    raise ValueError(
                        f"the cell {name!r} is magnified and has a path of absolute width: flatten "
                        "the mask in the program that wrote it"
                    )
                regions.append(_path_region(x) if x.kind == "PATH" else _boundary_region(x, name))
            elif x.target in placed:
                placed[x.target].append((_placements(x)[:, None] @ maps).reshape(-1, 3, 3))
        if polygons := polygons_in(np.array(regions, object)):
            yield from _copies(polygons, maps)


def islands_in(cells: Cells, order: list[str]) -> list[shapely.Polygon]:
    """The connected parts of what the last cell in `order` covers, by rising x and then y."""
    with np.errstate(over="ignore", invalid="ignore"):
        polygons = shapely.set_precision(np.array(list(_flattened(cells, order)), object), _SNAP)
    merged = shapely.disjoint_subset_union_all(polygons)
    islands = polygons_in(shapely.simplify(np.array(polygons_in(merged), object), 0))
    return sorted(islands, key=lambda x: x.bounds)
