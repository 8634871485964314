"""The frequency, the lengths and the embedding of a file, in the user's unit."""

import re

import h5py
import numpy as np
from jaxtyping import Float, Num

from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.units import (
    FREQUENCIES,
    INVLENGTHS,
    LENGTHS,
    SPEED_OF_LIGHT,
    metres,
    standard_spelling,
)
from jaxtreams._objects import Material, unchecked_material
from jaxtreams.io._datasets import fitted, numbers, text_of, unit_of
from jaxtreams.io._storage import Archive

_FREQUENCY_NAMES = {
    "angular_vacuum_wavenumber": (INVLENGTHS, 1.0),
    "vacuum_wavenumber": (INVLENGTHS, 2 * np.pi),
    "vacuum_wavelength": (LENGTHS, 2 * np.pi),
    "frequency": (FREQUENCIES, 2 * np.pi / SPEED_OF_LIGHT),
    "angular_frequency": (FREQUENCIES, 1 / SPEED_OF_LIGHT),
}
_AGREEMENT = 1e-4
"""Of two datasets that give one quantity, each rounded."""


def _without_radians(unit: str) -> str:
    """As "s^{-1}" for "rad/s" and "rad s^-1"."""
    return standard_spelling(
        re.sub(r"^rad(?:ians?)?\s*(/?)[\s*·.]*", lambda m: m[1] and "1/", unit)
    )


class _Frequency:
    """One of the datasets that may give the frequency."""

    def __init__(self, name: str, dataset: h5py.Dataset, file_unit: str | None) -> None:
        self.name, self.dataset, self.declared = name, dataset, unit_of(dataset)
        self.unit = standard_spelling(file_unit) if file_unit else self.declared or ""
        self.table, self.factor = _FREQUENCY_NAMES[name]
        if name.startswith("angular"):
            self.unit = _without_radians(self.unit)
        if self.table is INVLENGTHS and file_unit and self.unit in LENGTHS:
            self.unit = f"{self.unit}^{{-1}}"

    def k0(self, batch: tuple[int, ...], lunit: float) -> Num[np.ndarray, "..."]:
        if self.unit not in self.table:
            example = "THz" if self.table is FREQUENCIES else "nm"
            cause = f"cannot have the unit {self.unit!r}" if self.unit else "has no unit"
            raise ValueError(f"{self.name} {cause}: give one, as in file_unit={example!r}")
        values, size = fitted(numbers(self.dataset), batch, self.name), self.table[self.unit]
        if not np.all(np.real(values) > 0):
            raise ValueError(f"{self.name} must be positive")
        if self.table is LENGTHS:
            return np.asarray(self.factor / (values * (size / lunit)))
        # In the unit that it was saved in, a number comes back to the last bit.
        scale = size * lunit
        return np.asarray(values * (self.factor * (1 if abs(scale - 1) < 1e-9 else scale)))


class Units:
    """Converts from the units of a file to `lunit`, which it holds in metres."""

    def __init__(self, file: Archive, lunit: str, file_unit: str | None) -> None:
        found = [(name, x) for name in _FREQUENCY_NAMES if (x := file.dataset(name)) is not None]
        if not found:
            raise ValueError(f"it has no frequency: none of {', '.join(_FREQUENCY_NAMES)} is in it")
        self.lunit, self._frequency = metres(lunit), _Frequency(*found[0], file_unit)
        self._others = [] if file_unit else [_Frequency(*other, None) for other in found[1:]]

    def k0(self, batch: tuple[int, ...]) -> Num[np.ndarray, "..."]:
        """The vacuum wave number of each matrix."""
        k0, name = self._frequency.k0(batch, self.lunit), self._frequency.name
        for other in self._others:
            is_comparable = other.unit in other.table and other.dataset.size == k0.size
            if is_comparable and not np.allclose(other.k0(batch, self.lunit), k0, _AGREEMENT, 0):
                warn(f"the file's {name} and {other.name} disagree; the first is used")
        return k0

    def _unit(self, dataset: h5py.Dataset) -> str | None:
        """Without a unit of their own, lengths have that of the wavelength."""
        own = unit_of(dataset) or unit_of(dataset.parent)
        shared = self._frequency.unit.removesuffix("^{-1}")
        follows = own in (None, (self._frequency.declared or "").removesuffix("^{-1}"))
        return shared if follows and shared in LENGTHS else own

    def knows_unit_of(self, dataset: h5py.Dataset) -> bool:
        """Whether it can be read as lengths."""
        return self._unit(dataset) in LENGTHS

    def lengths(self, dataset: h5py.Dataset) -> Float[np.ndarray, "..."]:
        """Its values in `lunit`."""
        values = numbers(dataset)
        if np.imag(values).any():
            raise ValueError(f"{dataset.name} must be real")
        if not self.knows_unit_of(dataset) and values.any():
            raise ValueError(f"{dataset.name} needs a unit of length in its attribute 'unit'")
        return np.asarray(
            np.real(values) * (LENGTHS.get(self._unit(dataset) or "m", 1) / self.lunit)
        )


def _isotropic(dataset: h5py.Dataset) -> Num[np.ndarray, "..."]:
    """The values of a material parameter. Its last `inner_dims` axes are those of a tensor."""
    values, rank = numbers(dataset), float(text_of(dataset, "inner_dims") or 0)
    if not rank:
        return values
    identity = np.ones(3) if rank == 1 else np.eye(3)
    if values.shape[-int(rank) :] == identity.shape:
        scalars = values[(..., *[0] * identity.ndim)]
        if np.array_equal(values, np.multiply.outer(scalars, identity)):
            return scalars
    raise ValueError(
        f"{dataset.name} has inner_dims = {rank:g}: an anisotropic embedding is not supported"
    )


def embedding(file: Archive, batch: tuple[int, ...]) -> Material:
    """The embedding of each matrix."""

    def parameter(*names: str) -> Num[np.ndarray, "..."] | None:
        dataset = file.dataset(*(f"embedding/{name}" for name in names))
        return None if dataset is None else fitted(_isotropic(dataset), batch, dataset.name)

    tellegen = parameter("nonreciprocity", "nonreciprocity_parameter")
    if file.dataset("embedding/bianisotropy") or (tellegen is not None and tellegen.any()):
        raise ValueError("its embedding is bianisotropic or non-reciprocal, which is not supported")
    epsilon, mu = parameter("relative_permittivity"), parameter("relative_permeability")
    n, impedance = parameter("refractive_index"), parameter("relative_impedance")
    if impedance is not None and epsilon is None and n is not None:
        mu = n * impedance
    elif mu is None:
        mu = np.ones(batch) if impedance is None or epsilon is None else epsilon * impedance**2
    if epsilon is None:
        if n is None:
            raise ValueError(
                "it does not give the embedding: add embedding/relative_permittivity to it"
            )
        epsilon = n * n / mu
    elif n is not None and not np.allclose(n * n, epsilon * mu, 10 * _AGREEMENT, 0):
        warn("the embedding's permittivity and refractive index disagree; the first is used")
    kappa = parameter("chirality", "chirality_parameter")
    return unchecked_material(epsilon, mu, np.zeros(batch) if kappa is None else kappa)
