"""The upright shapes of a scene as a GDSII mask."""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import cycle

import equinox as eqx
import numpy as np
import shapely
from jaxtyping import Float, Int

from jaxtreams._foundation.types import IntegersLike
from jaxtreams._foundation.units import metres
from jaxtreams._foundation.values import as_integers, as_scalar, require_static
from jaxtreams._geometry import (
    Outlined,
    Polygon,
    Shape,
    Upright,
    centres_of,
    extents_of,
    faces_of,
    is_sloped,
    loops_in_cell,
    plane_cell,
)
from jaxtreams._objects import Material
from jaxtreams._regions import islands_of, polygons_in, region_within, without_holes
from jaxtreams._scenes import Scene
from jaxtreams._workflows import replacing
from jaxtreams.io import _gds_stream as stream


def _material_numbers(scene: Scene) -> list[int]:
    """For each particle, the number of its material in the order of first appearance."""
    models, known, numbers = [], {}, []
    for shape in scene.particles:
        material = vars(shape)["material"]
        if isinstance(material, Material):
            parts = (np.broadcast_to(x, shape.count).tolist() for x in material())
            keys = list(zip(*parts, strict=True))
        else:
            equal = (i for i, x in enumerate(models) if eqx.tree_equal(x, material))
            if (index := next(equal, len(models))) == len(models):
                models.append(material)
            keys = [index] * shape.count
        numbers += [known.setdefault(key, len(known)) for key in keys]
    return numbers


def _layers(scene: Scene, layer: IntegersLike | None) -> list[Int[np.ndarray, " _particles"]]:
    """For each shape, the GDS layer of each of its particles."""
    counts = [shape.count for shape in scene.particles]
    if layer is None:
        spans = np.concatenate(
            [np.broadcast_to(extents_of(x), (x.count, 2)) for x in scene.particles]
        )
        levels = np.round(spans / np.abs(spans).max(), 8) + 0.0
        kinds = np.column_stack([levels, _material_numbers(scene)])
        numbers = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        if numbers.max() >= 2**15:
            raise ValueError("scene has more heights and materials than GDS has layers: give layer")
    else:
        given = as_integers(layer, "layer")
        if given.shape not in ((), (len(counts),)):
            raise ValueError(f"layer must be one number, or one for each of {len(counts)} shapes")
        numbers = np.repeat(np.broadcast_to(given, len(counts)), counts)
    if numbers.min() < 0 or numbers.max() >= 2**15:
        raise ValueError("layer must lie between 0 and 32767")
    return np.split(numbers, np.cumsum(counts)[:-1])


def _reaches(
    shape: Shape, cell: Float[np.ndarray, "2 2"] | None
) -> Float[np.ndarray, " particles"]:
    """The radius of each particle, or half its longer side."""
    if isinstance(shape, Outlined):
        return np.ptp(np.asarray(loops_in_cell(shape, 4, cell)[0]), axis=(1, 2)).max(-1) / 2
    return np.linalg.norm(faces_of(shape, 4), axis=-1).max((0, 2))


def _outlines(
    shape: Shape,
    corners: int,
    cell: Float[np.ndarray, "2 2"] | None,
    step: float,
    layers: Int[np.ndarray, " particles"],
) -> Iterator[tuple[Float[np.ndarray, "_corners 2"], int, int]]:
    """The polygons of a shape in steps of the grid, each with its layer and datatype."""
    datatypes = range(1 + is_sloped(shape))
    if not isinstance(shape, Outlined):
        faces, axes = faces_of(shape, corners), centres_of(shape)[:, :2]
        for datatype in datatypes:
            for face, axis, number in zip(faces[datatype], axes, layers.tolist(), strict=True):
                if face.any():
                    yield (face + axis) / step, number, datatype
        return
    for loops, number in zip(islands_of(shape, corners, cell), cycle(layers.tolist())):
        for datatype in datatypes:
            region = shapely.set_precision(region_within([x[datatype] / step for x in loops]), 1)
            for part in polygons_in(region):
                yield from ((x, number, datatype) for x in without_holes(part, stream.MOST_CORNERS))


def save_gds(
    path: str | os.PathLike,
    scene: Scene,
    *,
    layer: IntegersLike | None = None,
    repeat: Sequence[int] | None = None,
    grid: float | None = None,
    lunit: str = "nm",
) -> None:
    """Write the outlines of a scene's upright shapes as a GDSII mask.

    The file's user unit is the µm. The cell SCENE holds one polygon for each particle. A shape with
    sloped walls has its bottom face there, and its top face with the datatype 1. A slit of no width
    leads to each hole. A `Pattern` is written as its contour at the density 1/2, and a `Ridge` with
    the length of one cell, which is square on a lattice along x.

    Args:
        path: The file, which is replaced atomically. An error leaves what was there untouched.
        scene: A concrete `Scene` of upright shapes.
        layer: The GDS layer, or one for each shape. By default, particles with the same bottom, top
            and material share a layer. Layers count from 0 upwards, and at one height in the
            order in which the materials first appear in the scene.
        repeat: For a periodic scene, the number of cells along each lattice vector. They make up
            the further cell ARRAY, through nested cells if the lattice is slanted or off the grid.
        grid: To which corners are rounded, and within which they follow an ellipse, in `lunit`;
            0.1 nm by default.
        lunit: The unit of length that `scene` is in.
    """
    if not isinstance(scene, Scene) or not scene.particles:
        raise TypeError(f"scene must be a Scene with particles, got {scene!r}")
    require_static(scene, "scene", "save it outside jit, vmap and grad")
    for i, shape in enumerate(scene.particles):
        if not isinstance(shape, Upright):
            raise ValueError(
                f"particles[{i}] is a {type(shape).__name__}, but a mask holds only upright shapes"
            )
    microns = metres(lunit) * 1e6
    step = 1e-4 / microns if grid is None else float(as_scalar(grid, "grid", real=True))
    if not 0 < step < np.inf:
        raise ValueError(f"grid must be positive and finite, got {grid}")
    cell = None if scene.lattice is None else np.asarray(plane_cell(scene.lattice))
    reaches = [_reaches(shape, cell) for shape in scene.particles]
    # A mask may hold specks, so polygons are a slip of the unit only if all are small.
    largest = max(x.max() for x in reaches)
    outlines = []
    for i, (shape, numbers) in enumerate(zip(scene.particles, _layers(scene, layer), strict=True)):
        least = reaches[i].min()
        if (largest if isinstance(shape, Polygon) else least) < 10 * step or least < step / 2:
            raise ValueError(
                f"particles[{i}] has a radius of {least:.3g} {lunit}, too small for a grid "
                f"of {step:.3g} {lunit}: give the lunit of the scene, or a finer grid"
            )
        corners = 4 * math.ceil(np.pi / 4 * np.sqrt(reaches[i].max() / step))
        outlines += _outlines(shape, min(corners, stream.MOST_CORNERS), cell, step, numbers)
    if not outlines:
        raise ValueError("the mask would be empty, as no density exceeds 1/2")
    counts, vectors = np.zeros(2, int), np.zeros((2, 2))
    if repeat is not None:
        counts = as_integers(repeat, "repeat")
        if cell is None or counts.shape != (2,) or not all(0 < n < 2**15 for n in counts):
            raise ValueError("repeat must be two counts from 1 to 32767, for a periodic scene")
        vectors = cell / step
    points, sides = np.concatenate([x[0] for x in outlines]), counts[:, None] * vectors
    low, high = np.minimum(sides, 0).sum(0), np.maximum(sides, 0).sum(0)
    bounds = [low, high, low + points.min(0), high + points.max(0)]
    if not np.abs(bounds).max() <= stream.LARGEST_COORDINATE:
        raise ValueError(
            f"the scene is too large for a grid of {step:.3g} {lunit}, as GDSII counts its steps "
            "in 32 bits: give the lunit of the scene, or a coarser grid"
        )
    cells = [stream.cell("SCENE", (stream.polygon(*x) for x in outlines))]
    if repeat is not None:
        cells += stream.tiling("SCENE", vectors, counts.tolist())
    with replacing(path) as draft, draft.open("wb") as file:
        file.writelines(stream.library(cells, step * microns))
