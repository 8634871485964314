"""Geometries, field maps and T-matrices."""

from typing import Any

import numpy as np
from jaxtyping import Float, Real
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.patches import Circle, Polygon, Rectangle

from jaxtreams._foundation.types import ArrayLike
from jaxtreams._foundation.values import require_static
from jaxtreams._geometry import centres_of, plane_cell
from jaxtreams._objects import Lattice, as_lattice, cell_in_space, rows_of
from jaxtreams._scatterers import TMatrixBase, radii_of, space_of
from jaxtreams._scenes import Scene
from jaxtreams.lattice import cube
from jaxtreams.plot._axes import axes, concrete, plane_axes, with_unit
from jaxtreams.plot._scene import outline_scene


def _particles(
    tm: TMatrixBase, radii: ArrayLike | None, lattice: Lattice | ArrayLike | None
) -> tuple[Float[np.ndarray, "N 3"], Real[np.ndarray, " N"], Lattice | None]:
    """The centres, the radii and the lattice."""
    if not isinstance(tm, TMatrixBase) or tm.batch_shape:
        raise TypeError("tm must be one T-matrix, such as a cluster")
    require_static(tm, "tm", "plot outside jit, vmap and grad")
    if radii is None and not np.all(radii_of(tm)):
        raise ValueError("radii are needed: this T-matrix does not know the size of its particles")
    centres, lattice = (
        np.asarray(rows_of(tm)["basis"].positions),
        rows_of(tm).get("lattice") if lattice is None else lattice,
    )
    radii = concrete(radii_of(tm) if radii is None else radii, "radii")
    if radii.shape not in ((), (1,), (len(centres),)):
        raise ValueError(f"radii must have shape ({len(centres)},), got {radii.shape}")
    radii = np.broadcast_to(radii, len(centres))
    return centres, radii, None if lattice is None else as_lattice(lattice, "xz"[space_of(tm) - 2])


def _label(ax: Axes, plane: str, lunit: str | None) -> Axes:
    ax.set(xlabel=with_unit(plane[0], lunit), ylabel=with_unit(plane[1], lunit), aspect="equal")
    return ax


def geometry(
    tm: TMatrixBase,
    plane: str = "xy",
    *,
    radii: ArrayLike | None = None,
    lattice: Lattice | ArrayLike | None = None,
    lunit: str | None = "nm",
    ax: Axes | None = None,
) -> Axes:
    """The particles of a cluster or a cell, seen along the normal of `plane`.

    Each is drawn as its circumscribing circle.

    Args:
        tm: One T-matrix, such as a cluster.
        plane: The horizontal and the vertical axis.
        radii: The circumscribing radii (N,); by default those that `tm` knows.
        lattice: By default that of `tm`. Its cell and the neighbouring particles are drawn too.
        lunit: The name of the unit of length. It only labels the axes.
        ax: Where to draw; by default in a new figure.

    Returns:
        The axes.
    """
    ax, (*shown, normal) = axes(ax), plane_axes(plane)
    centres, radii, cell = _particles(tm, radii, lattice)
    if space_of(tm) == 2 and normal != 2:
        raise ValueError("plane must be 'xy' for cylinders")
    vectors = np.zeros((0, 2)) if cell is None else np.asarray(cell_in_space(cell))[:, shown]
    vectors = vectors[vectors.any(-1)][:2]
    for site in cube(len(vectors), 1) @ vectors if len(vectors) else np.zeros((1, 2)):
        look = (
            {"facecolor": "0.88"}
            if site.any()
            else {"facecolor": "C0", "edgecolor": "k", "zorder": 2}
        )
        for i in np.argsort(centres[:, normal]):
            ax.add_patch(
                Circle(tuple(centres[i, shown] + site), float(radii[i]), alpha=0.85, **look)
            )
    if len(vectors) == 2:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ vectors / 2
        ax.add_patch(Polygon(corners, fill=False, linestyle="--", edgecolor="0.3"))
    ax.autoscale_view()
    return _label(ax, plane, lunit)


def _sites(
    cell: Lattice | None, points: Real[np.ndarray, "... 3"], centres: Float[np.ndarray, "N 3"]
) -> Float[np.ndarray, "sites 3"]:
    """Enough lattice points to reach all `points`."""
    if cell is None:
        return np.zeros((1, 3))
    vectors = np.asarray(cell_in_space(cell))
    duals = np.linalg.pinv(vectors)
    reach = np.abs(points @ duals).max() + np.abs(centres @ duals).max()
    return cube(cell.dim, int(reach) + 1) @ vectors


def field_map(
    points: ArrayLike,
    values: ArrayLike,
    tm: TMatrixBase | Scene | None = None,
    label: str = "|E|",
    *,
    radii: ArrayLike | None = None,
    mask: bool = True,
    lunit: str | None = "nm",
    ax: Axes | None = None,
    **style: Any,  # noqa: ANN401
) -> Axes:
    """A field on a grid of `points` (rows, columns, 3) in a plane of two Cartesian axes.

    Args:
        points: The grid.
        values: Vectors (rows, columns, 3), whose length is shown, or real numbers.
        tm: The T-matrix or the `Scene` whose particles, images and layers are outlined.
        label: For the colour bar.
        radii: Their circumscribing radii (N,), if `tm` does not know them.
        mask: Whether to grey out the particles of a T-matrix, where its expansion does not hold.
        lunit: For the axis labels.
        ax: Where to draw.
        **style: For `Axes.pcolormesh`.

    Returns:
        The axes.
    """
    points, values = concrete(points, "points"), concrete(values, "values")
    if (
        points.ndim != 3
        or points.shape[-1] != 3
        or values.shape not in (points.shape, points.shape[:2])
    ):
        raise ValueError(
            "points must have shape (rows, columns, 3), and values that or (rows, columns)"
        )
    values = np.linalg.norm(values, axis=-1) if values.ndim == 3 else values
    spans = np.ptp(points, axis=(0, 1))
    if np.iscomplexobj(values) or spans.min() > 1e-9 * spans.max():
        raise ValueError(
            "values must be real, and points must lie in a plane of two Cartesian axes"
        )
    ax, normal = axes(ax), int(spans.argmin())
    shown = [axis for axis in range(3) if axis != normal]
    if tm is not None and not isinstance(tm, Scene):
        centres, radii, cell = _particles(tm, radii, None)
        images = (_sites(cell, points, centres)[:, None] + centres).reshape(-1, 3)
        for centre, radius in zip(images, np.resize(radii, len(images)), strict=True):
            inside = np.linalg.norm((points - centre)[..., : space_of(tm)], axis=-1) < radius
            values = np.where(inside & mask, np.nan, values)
            if inside.any():
                ax.add_artist(_outline(centre, float(radius), points, normal, space_of(tm)))
    signed = np.nanmin(values) < 0
    colours = colormaps["RdBu_r" if signed else "magma"].with_extremes(bad="0.75")
    centred = {"norm": CenteredNorm()} if signed and not {"vmin", "vmax"} & set(style) else {}
    mesh = ax.pcolormesh(
        *points[..., shown].transpose(2, 0, 1), values, **{"cmap": colours, **centred, **style}
    )
    if isinstance(tm, Scene):
        centres = np.concatenate([np.zeros((1, 3)), *map(centres_of, tm.particles)])
        lattice = None if tm.lattice is None else Lattice(plane_cell(tm.lattice))
        sites = _sites(lattice, points, centres)
        outline_scene(tm, sites, normal, float(points[0, 0, normal]), ax)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    return _label(ax, "".join("xyz"[axis] for axis in shown), lunit)


def _outline(
    centre: Float[np.ndarray, "3"],
    radius: float,
    points: Real[np.ndarray, "rows columns 3"],
    normal: int,
    space: int,
) -> Circle | Rectangle:
    """Where the plane of `points` cuts a sphere or a cylinder."""
    look = {"fill": False, "edgecolor": "0.3", "linewidth": 1.5, "zorder": 3}
    height = points[0, 0, normal] - centre[normal] if normal < space else 0
    half, (x, y) = np.sqrt(radius**2 - height**2), np.delete(centre, normal)
    if space == 3 or normal == 2:
        return Circle((x, y), half, **look)
    length = np.ptp(points[..., 2])
    return Rectangle((x - half, points[..., 2].min() - length), 2 * half, 3 * length, **look)


def tmatrix(tm: TMatrixBase, *, decades: float = 8, ax: Axes | None = None) -> Axes:
    """The magnitudes of the entries of a T-matrix, on a logarithmic scale.

    Args:
        tm: One T-matrix.
        decades: How far the colours reach below the largest entry.
        ax: Where to draw; by default in a new figure.

    Returns:
        The axes.
    """
    if not isinstance(tm, TMatrixBase) or tm.batch_shape:
        raise TypeError("tm must be one T-matrix")
    ax, sizes, basis = axes(ax), np.abs(concrete(tm, "tm")), rows_of(tm)["basis"]
    largest = sizes.max() or 1.0
    image = ax.imshow(
        np.maximum(sizes, largest * 10.0**-decades), norm=LogNorm(largest * 10.0**-decades, largest)
    )
    name = "pidx" if not basis.isglobal else "l" if space_of(tm) == 3 else "m"
    groups = getattr(basis, name)
    starts = np.flatnonzero(np.diff(groups, prepend=groups[0] - 1))
    middles = (starts + np.append(starts[1:], len(groups)) - 1) / 2
    every = slice(None, None, -(-len(starts) // 12))
    ax.set_xticks(middles[every], groups[starts][every])
    ax.set_yticks(middles[every], groups[starts][every])
    name = {"pidx": "particle", "l": "degree $l$", "m": "order $m$"}[name]
    ax.set(xlabel=f"Incident {name}", ylabel=f"Scattered {name}")
    ax.figure.colorbar(image, ax=ax, label="|T|")
    return ax
