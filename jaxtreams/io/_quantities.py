"""The frequency, the lengths and the embedding of a file, in the user's unit."""

import h5py
import numpy as np

from jaxtreams._foundation.units import (
    FREQUENCIES,
    INVLENGTHS,
    LENGTHS,
    SPEED_OF_LIGHT,
    metres,
    standard_spelling,
)
from jaxtreams._objects.material import Material
from jaxtreams.io._datasets import find, fitted, numbers, unit_of

_FREQUENCY_NAMES = {
    "angular_vacuum_wavenumber": (INVLENGTHS, 1.0),
    "vacuum_wavenumber": (INVLENGTHS, 2 * np.pi),
    "vacuum_wavelength": (LENGTHS, 2 * np.pi),
    "frequency": (FREQUENCIES, 2 * np.pi / SPEED_OF_LIGHT),
    "angular_frequency": (FREQUENCIES, 1 / SPEED_OF_LIGHT),
}
_PLAUSIBLE_SIZES = 1e-7, 1e5
"""Of a scatterer, in wavelengths."""


class Units:
    """Converts from the units of a file to `lunit`."""

    def __init__(self, file: h5py.Group, lunit: str, file_unit: str | None) -> None:
        self._name = next((name for name in _FREQUENCY_NAMES if find(file, name) is not None), "")
        if not self._name:
            raise ValueError(f"it has no frequency: none of {', '.join(_FREQUENCY_NAMES)} is in it")
        self._dataset = find(file, self._name)
        self._lunit, self._declared = metres(lunit), unit_of(self._dataset)
        self._unit = standard_spelling(file_unit) if file_unit else self._declared
        table = _FREQUENCY_NAMES[self._name][0]
        if table is INVLENGTHS and file_unit and self._unit in LENGTHS:
            self._unit = f"{self._unit}^{{-1}}"
        if self._unit not in table:
            example = "THz" if table is FREQUENCIES else "nm"
            cause = f"cannot have the unit {self._unit!r}" if self._unit else "has no unit"
            raise ValueError(f"{self._name} {cause}: give one, as in file_unit={example!r}")

    def k0(self, batch: tuple[int, ...]) -> np.ndarray:
        """The vacuum wave number of each matrix."""
        assert self._dataset is not None and self._unit
        table, factor = _FREQUENCY_NAMES[self._name]
        values = fitted(numbers(self._dataset), batch, self._name)
        if not np.all(np.real(values) > 0):
            raise ValueError(f"{self._name} must be positive")
        if table is LENGTHS:
            return factor / (values * (table[self._unit] / self._lunit))
        # In the unit that it was saved in, a number comes back to the last bit.
        scale = table[self._unit] * self._lunit
        return values * (factor * (1 if abs(scale - 1) < 1e-9 else scale))

    def lengths(self, dataset: h5py.Dataset) -> np.ndarray:
        """Lengths. Without a unit of their own, they have that of the wavelength."""
        own = unit_of(dataset) or unit_of(dataset.parent)
        shared = (self._unit or "").removesuffix("^{-1}")
        follows = own in (None, (self._declared or "").removesuffix("^{-1}"))
        unit = shared if follows and shared in LENGTHS else own
        values = np.real(numbers(dataset))
        if unit not in LENGTHS and values.any():
            raise ValueError(f"{dataset.name} needs a unit of length in its attribute 'unit'")
        return values * (LENGTHS.get(unit or "m", 1) / self._lunit)


def require_plausible_size(file: h5py.Group, units: Units, k0: np.ndarray) -> None:
    """Compare the wavelength with the size that the file gives for its scatterers."""
    sizes = [
        np.abs(units.lengths(item)).max()
        for name in map(str, file)
        if name.startswith("scatterer")
        and isinstance(geometry := file.get(f"{name}/geometry"), h5py.Group)
        and unit_of(geometry) in LENGTHS
        for key in map(str, geometry)
        if key.startswith(("radius", "height", "length"))
        and (item := find(geometry, key)) is not None
        and item.dtype.kind in "iuf"
    ]
    size = max(sizes, default=0) * np.abs(k0).max() / (2 * np.pi)
    if size and not _PLAUSIBLE_SIZES[0] < size < _PLAUSIBLE_SIZES[1]:
        raise ValueError(
            f"by its units the scatterer measures {size:.1e} wavelengths, which cannot be right: "
            "give the true unit of the wavelength or frequency, as in file_unit='nm'"
        )


def embedding(file: h5py.Group, batch: tuple[int, ...]) -> Material:
    """The embedding of each matrix."""

    def parameter(default: float | None, *names: str) -> np.ndarray | None:
        dataset = find(file, *(f"embedding/{name}" for name in names))
        if dataset is None:
            return None if default is None else np.full(batch, default)
        return fitted(numbers(dataset), batch, dataset.name)

    if "embedding/bianisotropy" in file or np.any(parameter(0.0, "nonreciprocity")):
        raise ValueError("its embedding is bianisotropic or non-reciprocal, which is not supported")
    epsilon, mu = parameter(None, "relative_permittivity"), parameter(1.0, "relative_permeability")
    n, impedance = parameter(None, "refractive_index"), parameter(None, "relative_impedance")
    if epsilon is None:
        if n is None:
            raise ValueError(
                "it does not give the embedding: add embedding/relative_permittivity to it"
            )
        mu = mu if impedance is None else n * impedance
        epsilon = n * n / mu
    kappa = parameter(0.0, "chirality", "chirality_parameter")
    return Material._unchecked(epsilon=epsilon, mu=mu, kappa=kappa)
