"""Analytic models. Their frequencies are vacuum wave numbers, in the unit of `k0`."""

import abc
from collections.abc import Sequence
from typing import TypeAlias

import equinox as eqx
import numpy as np
from jaxtyping import Num

from jaxtreams._execution import plain_in_numpy
from jaxtreams._foundation.checks import as_k0, warn_unless
from jaxtreams._foundation.types import ArrayLike, Numbers, Numeric
from jaxtreams._foundation.values import as_scalar, as_value, describe, namespace
from jaxtreams._objects import ImmutableFunction, Material, MaterialLike, as_material
from jaxtreams._workflows import is_within

Scalar: TypeAlias = Num[Numeric, ""]
Terms: TypeAlias = Num[Numeric, " terms"]
Spectrum: TypeAlias = Num[Numeric, "*batch"]


class Model(ImmutableFunction):
    """A material as a function of the frequency. It is a pytree of its parameters.

    A subclass calls `self._set(**parameters)` in its `__init__`, and defines `_parameters(k0)`,
    which returns ε, (ε, μ) or (ε, μ, κ). What it leaves out is that of vacuum.

    Example:
        >>> class Magnetic(jt.materials.Model):
        ...     strength: float
        ...
        ...     def __init__(self, strength):
        ...         self._set(strength=strength)
        ...
        ...     def _parameters(self, k0):
        ...         return 4, 1 + self.strength * k0
        >>> Magnetic(0.25)(2.0)
        Material(4, 1.5, 0)
    """

    source: str = eqx.field(static=True)
    """Where the numbers come from."""
    wavelength_range: tuple[float, float] | None = eqx.field(static=True)
    """The vacuum wavelengths for which they hold, if those are known."""

    def _set(self, **parameters: object) -> None:
        self._fill(source="", wavelength_range=None, **parameters)

    def _checked(self, k0: Spectrum) -> Spectrum:
        if self.wavelength_range is not None:
            warn_unless(is_within(2 * np.pi / k0.real, self.wavelength_range), self._outside())
        return k0

    def _outside(self) -> str:
        low, high = self.wavelength_range or (0, 0)
        return (
            f"k0 is outside the wavelengths {low:.6g} to {high:.6g} of {self.source}. A model "
            "takes k0 = 2π/λ, with λ in its lunit"
        )

    @abc.abstractmethod
    def _parameters(self, k0: Spectrum) -> Numbers | Sequence[Numbers]:
        """ε, and perhaps μ and κ."""

    @plain_in_numpy
    def __call__(self, k0: ArrayLike) -> Material:
        """The material at a frequency.

        Args:
            k0: The vacuum wave number, in the inverse unit of length; any shape.

        Returns:
            A `Material` whose ε, μ and κ have the shape of `k0`.
        """
        k0 = self._checked(as_k0(k0, single=False))
        given = self._parameters(k0)
        given = given if isinstance(given, Sequence | Material) else [given]
        values = [as_value(value, "a parameter of the material") for value in given]
        if not 1 <= len(values) <= 3:
            raise ValueError(
                f"{type(self).__name__} must give ε, (ε, μ) or (ε, μ, κ), got {len(values)} values"
            )
        values += [np.ones(()), np.zeros(())][len(values) - 1 :]
        shape = np.broadcast_shapes(k0.shape, *(value.shape for value in values))
        return Material(tuple(namespace(value).broadcast_to(value, shape) for value in values))

    def __repr__(self) -> str:
        if self.source:
            return f"{type(self).__name__}({self.source!r}, wavelengths {self.wavelength_range})"
        items = [(k, v) for k, v in vars(self).items() if k not in ("source", "wavelength_range")]
        return f"{type(self).__name__}({', '.join(f'{k}={describe(v)}' for k, v in items)})"


def _terms(**lists: ArrayLike) -> dict[str, Num[Numeric, " _terms"]]:
    terms = {name: as_value(values, name).ravel() for name, values in lists.items()}
    if len({len(values) for values in terms.values()}) > 1:
        raise ValueError(f"{' and '.join(terms)} must have the same length")
    return terms


def _oscillator(k0: Numeric, resonance: Numbers, damping: Numeric) -> Numeric:
    return 1 / (resonance**2 - k0 * (k0 + 1j * damping))


class Drude(Model):
    """A free-electron metal: ε = ε∞ − plasma² / (k0² + i damping k0).

    Args:
        plasma: The plasma frequency, as a vacuum wave number in the unit of `k0`; one number.
        damping: The collision rate, likewise.
        epsilon_inf: The permittivity far above the plasma frequency.

    Example:
        >>> metal = jt.materials.Drude(plasma=0.04, damping=0.0)
        >>> print(metal(0.01).epsilon.real.round(6))
        -15.0
    """

    plasma: Scalar
    damping: Scalar
    epsilon_inf: Scalar

    def __init__(self, plasma: ArrayLike, damping: ArrayLike, epsilon_inf: ArrayLike = 1) -> None:
        given = {"plasma": plasma, "damping": damping, "epsilon_inf": epsilon_inf}
        self._set(**{name: as_scalar(value, name) for name, value in given.items()})

    def _parameters(self, k0: Spectrum) -> tuple[Numeric, ...]:
        return (self.epsilon_inf + self.plasma**2 * _oscillator(k0, 0, self.damping),)


class Lorentz(Model):
    """Oscillators: ε = ε∞ + Σ plasma² / (resonance² − k0² − i damping k0).

    Args:
        plasma: The strengths (terms,), as vacuum wave numbers in the unit of `k0`.
        resonance: The resonances (terms,), likewise. One at 0 is a Drude term.
        damping: The widths (terms,), likewise.
        epsilon_inf: The permittivity far above all resonances.

    Example:
        >>> dye = jt.materials.Lorentz([0.001], [0.01], [0.0005], epsilon_inf=2.25)
        >>> print(dye(0.01).epsilon.round(6))
        (2.25+0.2j)
    """

    plasma: Terms
    resonance: Terms
    damping: Terms
    epsilon_inf: Scalar

    def __init__(
        self,
        plasma: ArrayLike,
        resonance: ArrayLike,
        damping: ArrayLike,
        epsilon_inf: ArrayLike = 1,
    ) -> None:
        terms = _terms(plasma=plasma, resonance=resonance, damping=damping)
        self._set(**terms, epsilon_inf=as_scalar(epsilon_inf, "epsilon_inf"))

    def _parameters(self, k0: Spectrum) -> tuple[Numeric, ...]:
        terms = self.plasma**2 * _oscillator(k0[..., None], self.resonance, self.damping)
        return (self.epsilon_inf + terms.sum(-1),)


class Sellmeier(Model):
    """A transparent medium: ε = ε∞ + Σ strength λ² / (λ² − wavelength²), with λ = 2π/k0.

    Args:
        strength: The dimensionless strengths (terms,).
        wavelength: The wavelengths of the poles (terms,), in the unit of length; not squared.
        epsilon_inf: The permittivity far below those wavelengths.

    Example:
        >>> glass = jt.materials.Sellmeier([1.2], [100.0])
        >>> print(glass(2 * np.pi / 500).n.round(6))
        1.5
    """

    strength: Terms
    wavelength: Terms
    epsilon_inf: Scalar

    def __init__(
        self, strength: ArrayLike, wavelength: ArrayLike, epsilon_inf: ArrayLike = 1
    ) -> None:
        terms = _terms(strength=strength, wavelength=wavelength)
        self._set(**terms, epsilon_inf=as_scalar(epsilon_inf, "epsilon_inf"))

    def _parameters(self, k0: Spectrum) -> tuple[Numeric, ...]:
        ratio = k0[..., None] * self.wavelength / (2 * np.pi)
        return (self.epsilon_inf + (self.strength / (1 - ratio * ratio)).sum(-1),)


class Condon(Model):
    """A chiral `host`, with κ = Σ strength resonance k0 / (resonance² − k0² − i damping k0).

    The host must absorb enough: waves of one helicity grow where |Im κ| > Im n.

    Args:
        host: A model or a fixed material.
        strength: The dimensionless strengths (terms,).
        resonance: The resonances (terms,), as vacuum wave numbers in the unit of `k0`.
        damping: The widths (terms,), likewise.
    """

    host: Model | Material
    strength: Terms
    resonance: Terms
    damping: Terms

    def __init__(
        self,
        host: Model | MaterialLike,
        strength: ArrayLike,
        resonance: ArrayLike,
        damping: ArrayLike,
    ) -> None:
        terms = _terms(strength=strength, resonance=resonance, damping=damping)
        self._set(host=host if isinstance(host, Model) else as_material(host), **terms)

    def _parameters(self, k0: Spectrum) -> tuple[Numeric, ...]:
        epsilon, mu, kappa = self.host(k0) if isinstance(self.host, Model) else self.host
        terms = (
            self.strength
            * self.resonance
            * _oscillator(k0[..., None], self.resonance, self.damping)
        )
        return epsilon + 0 * k0, mu, kappa + k0 * terms.sum(-1)
