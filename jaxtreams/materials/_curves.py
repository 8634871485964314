"""From the points of a table to a curve: what is mended, what is remarked on, what is refused."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy
from jaxtyping import Float

from jaxtreams._workflows import Piecewise
from jaxtreams.materials._formulas import Formula

Column: TypeAlias = Float[np.ndarray, " _points"]

Remark: TypeAlias = Callable[[str], None]
"""Takes what the user should know about a file that is read all the same."""

_ROUNDING = 1e-8
"""A loss that is negative by less than this is 0."""
_NOISE, _NOISE_SHARE, _NOISE_POINTS = 1e-4, 0.06, 20
"""A measured loss may dip below 0 by this much, or by this share of its peak, in a long table."""
_SCATTER = 0.05
"""How far two values at one wavelength may differ without a remark."""


class Curve(NamedTuple):
    """A function of the wavelength, and the range in which it holds; both in µm."""

    function: Piecewise | Formula
    low: float
    high: float


Curves: TypeAlias = dict[str, Curve]
"""By name: "n" and "k", or "e1" and "e2" for the permittivity."""


def _passive(wavelengths: Column, loss: Column, name: str, remark: Remark) -> Column:
    depth, peak = -loss.min(), loss.max()
    if depth > _ROUNDING:
        fault = f"{name} is negative, down to {-depth:.3g} at {wavelengths[loss.argmin()]:.6g} µm"
        other_sign = peak <= 0 and np.median(loss) < 0
        if other_sign or len(loss) < _NOISE_POINTS or depth > max(_NOISE, _NOISE_SHARE * peak):
            raise ValueError(
                f"{fault}, which is gain. Loss is positive, as in n + ik and e1 + i e2: "
                "change the sign, or set noise to 0"
            )
        remark(f"{fault}; this is taken as noise, and set to 0")
    return np.maximum(loss, 0)


def _merged(
    wavelengths: Column, values: Column, name: str, remark: Remark
) -> tuple[Column, Column]:
    """In rising order, with the mean where a wavelength repeats."""
    order = np.argsort(wavelengths, kind="stable")
    values = values[order]
    knots, starts, counts = np.unique(wavelengths[order], return_index=True, return_counts=True)
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    spread = (high - low) / np.maximum(np.abs(high), 1)
    fault = f"the table gives two values of {name} at {knots[spread.argmax()]:.6g} µm"
    if 2 * np.count_nonzero(spread) > len(knots):
        raise ValueError(f"{fault}, and at most other wavelengths: keep one set of data")
    if spread.max() > _SCATTER:
        remark(
            f"{fault}, {low[spread.argmax()]:.4g} and {high[spread.argmax()]:.4g}; it is averaged"
        )
    return knots, np.where(spread > 0, np.add.reduceat(values, starts) / counts, low)


def tabulated(wavelengths: Column, values: Column, name: str, remark: Remark) -> Curve:
    """A monotone cubic through the points, which never leaves the range of its two neighbours."""
    if not np.isfinite([wavelengths, values]).all() or wavelengths.min() <= 0:
        raise ValueError(f"the table of {name} must hold finite numbers and positive wavelengths")
    if name in ("k", "e2"):
        values = _passive(wavelengths, values, name, remark)
    if name == "n" and values.min() < 0:
        raise ValueError(
            f"n is negative at {wavelengths[values.argmin()]:.6g} µm. If the columns hold the "
            "permittivity, name them e1 and e2"
        )
    knots, values = _merged(wavelengths, values, name, remark)
    low, high = float(knots[0]), float(knots[-1])
    if low == high:
        knots, values = np.array([low, 2 * low]), np.repeat(values, 2)
    with np.errstate(over="ignore"):  # The reciprocal of a denormal slope.
        return Curve(Piecewise(scipy.interpolate.PchipInterpolator(knots, values)), low, high)
