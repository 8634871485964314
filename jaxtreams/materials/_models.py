"""Analytic models. Their frequencies are vacuum wave numbers, in the unit of `k0`."""

import abc
from typing import Any

import equinox as eqx
import numpy as np

from jaxtreams._foundation.checks import as_k0, warn_unless
from jaxtreams._foundation.values import ArrayLike, Value, as_scalar, as_value, describe
from jaxtreams._objects.immutable import ImmutableFunction
from jaxtreams._objects.material import Material, MaterialLike, as_material
from jaxtreams._workflows import is_within


class Model(ImmutableFunction):
    """A material as a function of the frequency. It is a pytree of its parameters."""

    source: str = eqx.field(static=True)
    """Where the numbers come from."""
    wavelength_range: tuple[float, float] | None = eqx.field(static=True)
    """The vacuum wavelengths for which they hold, if those are known."""

    def _set(self, **parameters: Any) -> None:
        self._fill(source="", wavelength_range=None, **parameters)

    def _checked(self, k0: Value) -> Value:
        if self.wavelength_range is not None:
            warn_unless(is_within(2 * np.pi / k0.real, self.wavelength_range), self._outside())
        return k0

    def _outside(self) -> str:
        low, high = self.wavelength_range or (0, 0)
        return f"k0 is outside the wavelengths {low:.6g} to {high:.6g} of {self.source}"

    @abc.abstractmethod
    def _parameters(self, k0: Value) -> tuple[Value, ...]:
        """ε, and perhaps μ and κ."""

    def __call__(self, k0: ArrayLike) -> Material:
        """The material at the vacuum wave number `k0`; an array gives a batch."""
        values = self._parameters(self._checked(as_k0(k0, single=False)))
        zero = 0 * values[0].real if values[0].ndim else 0
        epsilon, mu, kappa = (*values, 1, 0)[:3]
        return Material((epsilon, mu + zero, kappa + zero))

    def __repr__(self) -> str:
        if self.source:
            return f"{type(self).__name__}({self.source!r}, wavelengths {self.wavelength_range})"
        items = [(k, v) for k, v in vars(self).items() if k not in ("source", "wavelength_range")]
        return f"{type(self).__name__}({', '.join(f'{k}={describe(v)}' for k, v in items)})"


def _terms(**lists: ArrayLike) -> dict[str, Value]:
    terms = {name: as_value(values, name).ravel() for name, values in lists.items()}
    if len({len(values) for values in terms.values()}) > 1:
        raise ValueError(f"{' and '.join(terms)} must have the same length")
    return terms


def _oscillator(k0: Value, resonance: Value, damping: Value) -> Value:
    return 1 / (resonance**2 - k0 * (k0 + 1j * damping))


class Drude(Model):
    """A free-electron metal: ε = ε∞ − plasma² / (k0² + i damping k0), for single numbers."""

    plasma: Value
    damping: Value
    epsilon_inf: Value

    def __init__(self, plasma: ArrayLike, damping: ArrayLike, epsilon_inf: ArrayLike = 1) -> None:
        given = {"plasma": plasma, "damping": damping, "epsilon_inf": epsilon_inf}
        self._set(**{name: as_scalar(value, name) for name, value in given.items()})

    def _parameters(self, k0: Value) -> tuple[Value, ...]:
        return (self.epsilon_inf + self.plasma**2 * _oscillator(k0, 0, self.damping),)


class Lorentz(Model):
    """Oscillators: ε = ε∞ + Σ plasma² / (resonance² − k0² − i damping k0).

    The first three arguments have one entry for each oscillator. A resonance at 0 is a
    Drude term.
    """

    plasma: Value
    resonance: Value
    damping: Value
    epsilon_inf: Value

    def __init__(
        self,
        plasma: ArrayLike,
        resonance: ArrayLike,
        damping: ArrayLike,
        epsilon_inf: ArrayLike = 1,
    ) -> None:
        terms = _terms(plasma=plasma, resonance=resonance, damping=damping)
        self._set(**terms, epsilon_inf=as_scalar(epsilon_inf, "epsilon_inf"))

    def _parameters(self, k0: Value) -> tuple[Value, ...]:
        terms = self.plasma**2 * _oscillator(k0[..., None], self.resonance, self.damping)
        return (self.epsilon_inf + terms.sum(-1),)


class Sellmeier(Model):
    """A transparent medium: ε = ε∞ + Σ strength λ² / (λ² − wavelength²), with λ = 2π/k0.

    The first two arguments have one entry for each term.
    """

    strength: Value
    wavelength: Value
    epsilon_inf: Value

    def __init__(
        self, strength: ArrayLike, wavelength: ArrayLike, epsilon_inf: ArrayLike = 1
    ) -> None:
        terms = _terms(strength=strength, wavelength=wavelength)
        self._set(**terms, epsilon_inf=as_scalar(epsilon_inf, "epsilon_inf"))

    def _parameters(self, k0: Value) -> tuple[Value, ...]:
        ratio = k0[..., None] * self.wavelength / (2 * np.pi)
        return (self.epsilon_inf + (self.strength / (1 - ratio * ratio)).sum(-1),)


class Condon(Model):
    """A chiral `host`, with κ = Σ strength resonance k0 / (resonance² − k0² − i damping k0).

    `host` is a model or a fixed material, and the others have one entry for each term. The
    host must absorb enough: waves of one helicity grow where |Im κ| > Im n.
    """

    host: Any
    strength: Value
    resonance: Value
    damping: Value

    def __init__(
        self,
        host: Model | MaterialLike,
        strength: ArrayLike,
        resonance: ArrayLike,
        damping: ArrayLike,
    ) -> None:
        terms = _terms(strength=strength, resonance=resonance, damping=damping)
        self._set(host=host if isinstance(host, Model) else as_material(host), **terms)

    def _parameters(self, k0: Value) -> tuple[Value, ...]:
        epsilon, mu, kappa = self.host(k0) if isinstance(self.host, Model) else self.host
        terms = (
            self.strength
            * self.resonance
            * _oscillator(k0[..., None], self.resonance, self.damping)
        )
        chirality = kappa + k0 * terms.sum(-1)
        return epsilon + 0 * k0, mu, chirality
