"""Spectra, far-field patterns and band diagrams."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxtreams._foundation.types import ArrayLike, RealLike
from jaxtreams._observables import directivity
from jaxtreams._operators import PhysicsArray
from jaxtreams.plot._axes import axes, concrete, plane_axes, with_unit


def spectrum(
    k0s: ArrayLike,
    values: ArrayLike | Mapping[str, ArrayLike],
    ylabel: str = "Value",
    *,
    lunit: str | None = "nm",
    ax: Axes | None = None,
    **style: Any,  # noqa: ANN401
) -> Axes:
    """Curves over the vacuum wavelength 2π/`k0s`.

    Args:
        k0s: The vacuum wave numbers (points,), in inverse units of length.
        values: Real numbers (points,), or several such curves by their labels.
        ylabel: For the vertical axis.
        lunit: The name of the unit of length. It only labels the axis.
        ax: Where to draw; by default in a new figure.
        **style: For `Axes.plot`.

    Returns:
        The axes.

    Example:
        >>> k0s = 2 * np.pi / np.array([500, 600, 700])
        >>> jt.plot.spectrum(k0s, {"T": [0.9, 0.4, 0.8]}, "Transmittance").get_xlabel()
        'Wavelength (nm)'
    """
    ax, wavelengths = axes(ax), 2 * np.pi / concrete(k0s, "k0s")
    for label, curve in (values if isinstance(values, Mapping) else {None: values}).items():
        ax.plot(wavelengths, concrete(curve, "values"), **{"label": label, **style})
    ax.set(xlabel=with_unit("Wavelength", lunit), ylabel=ylabel)
    ax.margins(x=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def far_field(
    waves: PhysicsArray | Sequence[PhysicsArray],
    plane: str = "xz",
    *,
    ax: Axes | None = None,
    **style: Any,  # noqa: ANN401
) -> Axes:
    """The `directivity` of `waves` in a plane.

    Args:
        waves: An outgoing spherical wave, or a list of them that are added.
        plane: Two Cartesian axes. The angle runs from the first to the second.
        ax: Polar axes; by default those of a new figure.
        **style: For `Axes.plot`.

    Returns:
        The axes.
    """
    ax, angles = axes(ax, projection="polar"), np.linspace(0, 2 * np.pi, 361)
    if ax.name != "polar":
        raise ValueError("ax must be polar: create it with projection='polar'")
    directions = np.stack([np.cos(angles), np.sin(angles)], -1) @ np.eye(3)[plane_axes(plane)[:2]]
    ax.plot(angles, concrete(directivity(waves, directions), "waves"), **style)
    ax.set_xticks(np.arange(4) * np.pi / 2, [sign + axis for sign in "+−" for axis in plane])
    ax.set_xlabel(f"Directivity in the {plane}-plane")
    ax.set_yticks(ax.get_yticks()[1::2])
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0.85, 1.1))
    return ax


def bands(
    k0s: ArrayLike,
    kzs: ArrayLike,
    period: RealLike,
    *,
    decay: float = 1e-3,
    ax: Axes | None = None,
    **style: Any,  # noqa: ANN401
) -> Axes:
    """A band diagram: the frequency over the Bloch number, both in units of the period.

    Args:
        k0s: The vacuum wave numbers (points,).
        kzs: The complex Bloch numbers (points, modes) of `bands_kz`.
        period: That of the crystal along z, in the unit of length.
        decay: Modes with |Im kz| × period above this are left out.
        ax: Where to draw; by default in a new figure.
        **style: For `Axes.plot`.

    Returns:
        The axes.
    """
    ax, phases = axes(ax), concrete(kzs, "kzs") * period
    frequencies = np.broadcast_to(
        concrete(k0s, "k0s")[:, None] * period / (2 * np.pi), phases.shape
    )
    travels = np.abs(np.imag(phases)) <= decay
    ax.plot(
        np.real(phases)[travels] / np.pi, frequencies[travels], ".", **{"markersize": 3, **style}
    )
    ax.set(xlabel="$k_z a / \\pi$", ylabel="Frequency $a / \\lambda$", xlim=(-1, 1))
    return ax
