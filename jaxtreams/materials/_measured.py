"""A measured refractive index: tables, and the nine formulas of refractiveindex.info."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np
import scipy

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.values import Value, namespace
from jaxtreams._objects.immutable import Immutable
from jaxtreams._workflows import Piecewise, is_within, on_real_axis
from jaxtreams.materials._models import Model


def _pairs(c: Value, term: Callable[[Value], Value]) -> Value:
    return sum(c[i] * term(c[i + 1]) for i in range(0, len(c) - 1, 2))


def _powers(w: Value, c: Value) -> Value:
    return _pairs(c, lambda exponent: w**exponent)


def _formula_4(w: Value, c: Value) -> Value:
    # A term that is left out has zeros for coefficients, and 0⁰ would put a pole at 1 µm.
    poles = (c[i] * w ** c[i + 1] / (w * w - (c[i] != 0) * c[i + 2] ** c[i + 3]) for i in (1, 5))
    return c[0] + sum(poles) + _powers(w, c[9:])


def _formula_7(w: Value, c: Value) -> Value:
    pole = 1 / (w * w - 0.028)
    return c[0] + c[1] * pole + c[2] * pole**2 + c[3] * w**2 + c[4] * w**4 + c[5] * w**6


def _formula_8(w: Value, c: Value) -> Value:
    refractivity = c[0] + c[1] * w * w / (w * w - c[2]) + c[3] * w * w
    return (1 + 2 * refractivity) / (1 - refractivity)


FORMULAS: dict[int, tuple[int, Callable[[Value, Value], Value]]] = {
    1: (17, lambda w, c: 1 + c[0] + _pairs(c[1:], lambda pole: w * w / (w * w - pole * pole))),
    2: (17, lambda w, c: 1 + c[0] + _pairs(c[1:], lambda pole: w * w / (w * w - pole))),
    3: (17, lambda w, c: c[0] + _powers(w, c[1:])),
    4: (17, _formula_4),
    5: (11, lambda w, c: (c[0] + _powers(w, c[1:])) ** 2),
    6: (11, lambda w, c: (1 + c[0] + _pairs(c[1:], lambda pole: 1 / (pole - w**-2))) ** 2),
    7: (6, lambda w, c: _formula_7(w, c) ** 2),
    8: (4, _formula_8),
    9: (
        6,
        lambda w, c: c[0] + c[1] / (w * w - c[2]) + c[3] * (w - c[4]) / ((w - c[4]) ** 2 + c[5]),
    ),
}
"""The largest number of coefficients, and n² as a function of the wavelength in µm."""


class Formula(Immutable):
    """n by one of `FORMULAS`."""

    coefficients: Value
    number: int = eqx.field(static=True)

    def __init__(self, number: int, coefficients: np.ndarray) -> None:
        padding = max(FORMULAS[number][0] - len(coefficients), 0)
        self._fill(number=number, coefficients=np.pad(coefficients, (0, padding)))

    def __call__(self, wavelength: Value) -> Value:
        square = FORMULAS[self.number][1](wavelength, self.coefficients)
        return namespace(square).sqrt(square + 0j)


def table(wavelengths: np.ndarray, values: np.ndarray, name: str) -> Piecewise:
    """A monotone cubic through the points, which never leaves the range of its two neighbours."""
    points = np.unique(np.stack([wavelengths, values], -1), axis=0)
    if not np.isfinite(points).all() or points[0, 0] <= 0:
        raise ValueError(f"the table of {name} must hold finite numbers and positive wavelengths")
    if len(repeats := points[1:, 0][np.diff(points[:, 0]) == 0]):
        raise ValueError(f"the table gives two values of {name} at {repeats[0]:.6g} µm: remove one")
    if len(points) < 2:
        raise ValueError(f"the table of {name} needs at least two wavelengths")
    if points[:, 1].min() < 0:
        raise ValueError(
            f"{name} is negative at {points[points[:, 1].argmin(), 0]:.6g} µm, which is gain. "
            "The index is n + ik with k ≥ 0: change the sign, or set noise to 0"
        )
    return Piecewise(scipy.interpolate.PchipInterpolator(*points.T))


class Measured(Model):
    """The index n + ik of a file, as functions of the wavelength in µm."""

    _n: Any
    _k: Piecewise | None
    _micrometre: float = eqx.field(static=True)

    def _checked(self, k0: Value) -> Value:
        if isinstance(self._n, Piecewise) or self._k is not None:
            k0 = on_real_axis(k0)
        assert self.wavelength_range is not None
        return guard(k0, is_within(2 * np.pi / k0.real, self.wavelength_range), self._outside())

    def _parameters(self, k0: Value) -> tuple[Value, ...]:
        wavelength = 2 * np.pi / (k0 * self._micrometre)
        n = self._n(wavelength)
        if self._k is not None:
            k = self._k(wavelength)
            n = n + 1j * k * (k >= 0)  # Rounding must not give gain where k falls to 0.
        return (n * n,)
