"""The material of a file."""

import equinox as eqx
import numpy as np

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import Numeric
from jaxtreams._objects import Immutable
from jaxtreams._workflows import Piecewise, is_within, on_real_axis
from jaxtreams.materials._formulas import Formula
from jaxtreams.materials._models import Model, Spectrum


class RealIndex(Immutable):
    """Re n of a model, as a function of the wavelength in µm."""

    model: Model
    micrometre: float = eqx.field(static=True)

    def __init__(self, model: Model, micrometre: float) -> None:
        self._fill(model=model, micrometre=micrometre)

    def __call__(self, wavelength: Spectrum) -> Spectrum:
        return self.model(2 * np.pi / (wavelength * self.micrometre)).n.real


class Measured(Model):
    """The two parts of the index or of the permittivity, as functions of the wavelength in µm."""

    _real: Piecewise | Formula | RealIndex
    _loss: Piecewise | Formula | None
    _is_index: bool = eqx.field(static=True)
    _micrometre: float = eqx.field(static=True)

    def _checked(self, k0: Spectrum) -> Spectrum:
        if isinstance(self._real, Piecewise) or self._loss is not None:
            k0 = on_real_axis(k0)
        assert self.wavelength_range is not None
        return guard(k0, is_within(2 * np.pi / k0.real, self.wavelength_range), self._outside())

    def _parameters(self, k0: Spectrum) -> tuple[Numeric, ...]:
        wavelength = 2 * np.pi / (k0 * self._micrometre)
        value = self._real(wavelength)
        if self._loss is not None:
            loss = self._loss(wavelength)
            value = value + 1j * loss * (loss >= 0)  # Rounding must not give gain where it is 0.
        return (value * value if self._is_index else value,)
