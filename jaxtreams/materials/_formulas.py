"""The nine formulas of refractiveindex.info, numbered as in its files."""

from collections.abc import Callable
from typing import TypeAlias

import equinox as eqx
import numpy as np
from jaxtyping import Complex, Float, Num

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import Immutable

Coefficients: TypeAlias = Float[Numeric, " _terms"]


def _pairs(c: Coefficients, term: Callable[[Numeric], Numeric]) -> Numeric:
    first, *others = (c[i] * term(c[i + 1]) for i in range(0, len(c) - 1, 2))
    return sum(others, first)


def _powers(w: Num[Numeric, "*batch"], c: Coefficients) -> Num[Numeric, "*batch"]:
    return _pairs(c, lambda exponent: w**exponent)


def _formula_4(w: Num[Numeric, "*batch"], c: Coefficients) -> Num[Numeric, "*batch"]:
    # A term that is left out has zeros for coefficients, and 0⁰ would put a pole at 1 µm.
    poles = (c[i] * w ** c[i + 1] / (w * w - (c[i] != 0) * c[i + 2] ** c[i + 3]) for i in (1, 5))
    return c[0] + sum(poles) + _powers(w, c[9:])


def _formula_7(w: Num[Numeric, "*batch"], c: Coefficients) -> Num[Numeric, "*batch"]:
    pole = 1 / (w * w - 0.028)
    return c[0] + c[1] * pole + c[2] * pole**2 + c[3] * w**2 + c[4] * w**4 + c[5] * w**6


def _formula_8(w: Num[Numeric, "*batch"], c: Coefficients) -> Num[Numeric, "*batch"]:
    refractivity = c[0] + c[1] * w * w / (w * w - c[2]) + c[3] * w * w
    return (1 + 2 * refractivity) / (1 - refractivity)


FORMULAS: dict[int, tuple[int, Callable[[Numeric, Coefficients], Numeric]]] = {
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

    coefficients: Coefficients
    number: int = eqx.field(static=True)

    def __init__(self, number: int, coefficients: Float[np.ndarray, " given"]) -> None:
        padding = max(FORMULAS[number][0] - len(coefficients), 0)
        self._fill(number=number, coefficients=np.pad(coefficients, (0, padding)))

    def __call__(self, wavelength: Num[Numeric, "*batch"]) -> Complex[Numeric, "*batch"]:
        square = FORMULAS[self.number][1](wavelength, self.coefficients)
        return namespace(square).sqrt(square + 0j)
