"""What all plots share."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from jaxtreams._foundation.values import require_static


def axes(ax: Axes | None, projection: str | None = None) -> Axes:
    """The given axes, or those of a new figure."""
    return (
        plt.figure(figsize=(6, 4), layout="constrained").add_subplot(projection=projection)
        if ax is None
        else ax
    )


def concrete(values: object, name: str) -> np.ndarray:
    """Values as a NumPy array."""
    require_static(values, name, "plot outside jit, vmap and grad")
    return np.asarray(values)


def plane_axes(plane: str) -> list[int]:
    """The horizontal, the vertical and the normal axis of a plane such as "xz"."""
    if len(plane) != 2 or len(set(plane) & set("xyz")) != 2:
        raise ValueError(f"plane must name two of the axes x, y and z, got {plane!r}")
    return ["xyz".index(axis) for axis in (*plane, *set("xyz") - set(plane))]


def with_unit(label: str, unit: str | None) -> str:
    """An axis label."""
    return f"{label} ({unit})" if unit else label
