"""A scene from above and from the side."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Polygon

from jaxtreams._foundation.values import require_static
from jaxtreams._geometry import Outlined, plane_cell
from jaxtreams._scenes import Scene
from jaxtreams.lattice import cube
from jaxtreams.plot import _outlines
from jaxtreams.plot._axes import axes, plane_axes, with_unit
from jaxtreams.plot._silhouettes import cuts, silhouettes

_IMAGE: dict = {"facecolor": "0.7", "alpha": 0.4}
"""The look of the particles in neighbouring cells."""


def _require_one(scene: Scene) -> None:
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, got {type(scene).__name__}")
    require_static(scene, "scene", "plot outside jit, vmap and grad")
    if scene.layers.thicknesses.ndim > 1:
        raise ValueError("scene is a batch out of jax.vmap: build the one that is to be drawn")


def _name(material: object) -> str:
    epsilon = np.asarray(getattr(material, "epsilon", ()))
    if epsilon.shape:
        return type(material).__name__
    return f"ε = {np.real_if_close(epsilon).item():.4g}"


def _draw_layers(scene: Scene, ax: Axes) -> None:
    interfaces = np.asarray(scene.layers.interfaces)
    levels = np.r_[interfaces, ax.dataLim.intervaly if scene.particles else [0]]
    margin = (np.ptp(levels) or 1) * (0.25 if ax.dataLim.width < 4 * np.ptp(levels) else 0.8)
    edges = np.r_[levels.min() - margin, interfaces, levels.max() + margin]
    for i, material in enumerate(scene.layers.materials):
        shade = "white" if _name(material) == "ε = 1" else ("#dbe9f4", "#efe6d2")[i % 2]
        ax.axhspan(*edges[i : i + 2], facecolor=shade, zorder=0)
        height = edges[i + 1] - min(margin, edges[i + 1] - edges[i]) / 2
        place = ax.get_yaxis_transform()
        ax.text(0.01, height, _name(material), transform=place, va="center", size="small", zorder=4)
    for height in interfaces:
        ax.axhline(height, color="0.3", linewidth=0.8, zorder=1)
    ax.set_ylim(edges[0], edges[-1])


def _view(scene: Scene, plane: str, lunit: str | None, ax: Axes) -> Axes:
    *shown, normal = plane_axes(plane)
    if shown != sorted(shown):
        raise ValueError(f"plane must be 'xy', 'xz' or 'yz' for a scene, got {plane!r}")
    cell = None if scene.lattice is None else np.asarray(plane_cell(scene.lattice))
    images = np.zeros((0, 3)) if cell is None else np.pad(cube(2, 1) @ cell, [(0, 0), (0, 1)])
    images = [site for site in np.unique(images[:, shown], axis=0) if site.any()]
    for i, shape in enumerate(scene.particles):
        width = 0.8 if shape.count < 200 else 0
        look = {"facecolor": f"C{i % 10}", "edgecolor": "k", "linewidth": width, "alpha": 0.7}
        if isinstance(shape, Outlined):
            _outlines.draw(shape, cell, normal, np.zeros(2), {"zorder": 3, **look}, ax)
            for site in images:
                _outlines.draw(shape, cell, normal, site, _IMAGE, ax)
            continue
        polygons = silhouettes(shape, normal)
        ax.add_collection(PolyCollection(list(polygons), zorder=3, **look))
        for site in images:
            ax.add_collection(PolyCollection(list(polygons + site), **_IMAGE))
    if cell is not None and normal == 2:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ cell / 2
        ax.add_patch(Polygon(corners, fill=False, linestyle="--", edgecolor="0.3"))
    ax.margins(0.08)
    ax.autoscale_view()
    if normal != 2:
        _draw_layers(scene, ax)
    # A lens seen from the side would be a line, if it were drawn to scale.
    slender = np.ptp(ax.get_xlim()) > 12 * np.ptp(ax.get_ylim())
    ax.set(xlabel=with_unit(plane[0], lunit), ylabel=with_unit(plane[1], lunit))
    ax.set_aspect("auto" if slender and normal != 2 else "equal")
    return ax


def scene(
    scene: Scene,
    plane: str | None = None,
    *,
    lunit: str | None = "nm",
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
) -> Axes | tuple[Axes, Axes]:
    """A scene from above and from the side. Nothing is solved or checked, so it may overlap.

    Each shape has its own colour, and the neighbouring cells of a lattice are grey.

    Args:
        scene: A concrete `Scene`.
        plane: "xy", "xz" or "yz" for that view alone; by default "xy" and "xz".
        lunit: The name of the unit of length. It only labels the axes.
        ax: Where to draw: one `Axes` for each view; by default in a new figure.

    Returns:
        The axes of `plane`, or the pair of them.

    Example:
        >>> pillar = jt.shapes.Cylinder(100, 600, 5.76, base=[0, 0, 0])
        >>> above, side = jt.plot.scene(jt.Scene([pillar], jt.Layers([2.25, 1])))
    """
    _require_one(scene)
    if plane is not None and (ax is None or isinstance(ax, Axes)):
        return _view(scene, plane, lunit, axes(ax))
    if plane is not None or isinstance(ax, Axes) or (ax is not None and len(ax) != 2):
        raise ValueError("ax must be one Axes if plane is given, and else a pair of them")
    above, side = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")[1] if ax is None else ax
    return _view(scene, "xy", lunit, above), _view(scene, "xz", lunit, side)


def outline_scene(
    scene: Scene, sites: Float[np.ndarray, "sites 3"], normal: int, level: float, ax: Axes
) -> None:
    """Where a plane cuts the particles at `sites` and the interfaces. The limits stay."""
    _require_one(scene)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    cell = None if scene.lattice is None else np.asarray(plane_cell(scene.lattice))
    polygons = []
    for shape in scene.particles:
        if isinstance(shape, Outlined):
            polygons += _outlines.cuts(shape, cell, sites, normal, level)
        else:
            polygons += cuts(shape, sites, normal, level)
    look = {"facecolor": "none", "edgecolor": "0.65", "linewidth": 1, "zorder": 3}
    ax.add_collection(PolyCollection(polygons, **look))
    for height in np.asarray(scene.layers.interfaces) if normal != 2 else ():
        ax.axhline(height, color="0.65", linewidth=1)
    ax.set(**limits)
