"""Reading T-matrices."""

import os
from typing import Any

import h5py
import jax
import numpy as np

from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.precision import require_double_precision
from jaxtreams._foundation.tables import distinct
from jaxtreams._foundation.units import metres
from jaxtreams._objects.immutable import Text
from jaxtreams._objects.lattice import Lattice
from jaxtreams._objects.material import require_poltype
from jaxtreams._objects.spherical_basis import SphericalWaveBasis
from jaxtreams._objects.wave_vector import WaveVector
from jaxtreams._operators.space import Medium
from jaxtreams._scatterers import TMatrix
from jaxtreams.io._datasets import find, numbers, words
from jaxtreams.io._modes import read_modes
from jaxtreams.io._quantities import Units, embedding, require_plausible_size


def _on_common_modes(file: h5py.Group, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """Square matrices on the modes of both sides, those modes, and their poltype."""
    rows, poltype = read_modes(file, "scattered", entries.shape[-2])
    columns, other = read_modes(file, "incident", entries.shape[-1])
    if poltype != other:
        raise ValueError("its incident and scattered modes have different kinds of polarisation")
    if np.array_equal(rows, columns):
        return entries, rows, poltype
    modes, place = distinct(np.concatenate([rows, columns]))
    require_memory(16 * entries[..., 0, 0].size * len(modes) ** 2, "the square T-matrices")
    square = np.zeros((*entries.shape[:-2], len(modes), len(modes)), complex)
    square[..., place[: len(rows), None], place[len(rows) :]] = entries
    return square, modes, poltype


def _basis(file: h5py.Group, modes: np.ndarray, units: Units, batch: tuple[int, ...]) -> Any:
    dataset = find(file, "modes/positions")
    positions = np.atleast_2d(np.zeros(3) if dataset is None else units.lengths(dataset))
    if positions.shape[-1] != 3 or positions.shape[:-2] not in ((), batch):
        raise ValueError(f"modes/positions must have shape (origins, 3), got {positions.shape}")
    basis = SphericalWaveBasis(modes, positions.reshape(-1, *positions.shape[-2:])[0])
    return basis._changed(_positions=np.broadcast_to(positions, batch + positions.shape[-2:]))


def _with_extras(tms: TMatrix, file: h5py.Group, units: Units) -> TMatrix:
    """What `save_hdf5` keeps beyond the standard."""
    names = "radii", "lattice", "alignment", "bloch_phases"
    radii, vectors, alignment, phases = (find(file, f"jaxtreams/{name}") for name in names)
    if radii is not None:
        tms = tms._changed(_radii=units.lengths(radii))
    if vectors is None or alignment is None or phases is None:
        return tms
    lattice = Lattice._unchecked(_vectors=units.lengths(vectors), alignment=words(alignment)[0])
    along = np.linalg.solve(lattice._cell, numbers(phases)[..., None])[..., 0]
    axes = np.eye(3)[["xyz".index(axis) for axis in lattice.alignment]]
    kpar = WaveVector._unchecked(
        _values=along @ axes, _known=tuple(a in lattice.alignment for a in "xyz")
    )
    return tms._changed(_axes=tuple({**a, "lattice": lattice, "kpar": kpar} for a in tms._axes))


def _load(file: h5py.Group, lunit: str, file_unit: str | None) -> TMatrix:
    dataset = find(file, "tmatrix")
    if dataset is None:
        raise ValueError("it holds no T-matrix: there is no dataset 'tmatrix' in it")
    if dataset.ndim < 2:
        raise ValueError(f"tmatrix must have at least two axes, got shape {dataset.shape}")
    units, batch = Units(file, lunit, file_unit), dataset.shape[:-2]
    entries, modes, poltype = _on_common_modes(file, numbers(dataset).astype(complex, copy=False))
    medium = Medium(units.k0(batch), embedding(file, batch), Text(poltype))
    if file_unit is None:
        require_plausible_size(file, units, medium.k0)
    entries = require_poltype(jax.device_put(entries), poltype, medium.material)
    tms = TMatrix._particle(entries, _basis(file, modes, units, batch), medium, None)
    return _with_extras(tms, file, units)


def load_hdf5(filename: Any, lunit: str = "nm", file_unit: str | None = None) -> TMatrix:
    """Read a tmat.h5 file.

    Args:
        filename: A path, or an open `h5py.Group`.
        lunit: The unit of length of the result; `k0` is in its inverse.
        file_unit: The unit of the file's wavelength, wave number or frequency, such as "nm"
            or "THz", where the file gives none or a wrong one.

    Returns:
        A `TMatrix` with the file's leading axes as batch axes: index it, iterate over it,
        or pass it to `jax.vmap`.
    """
    require_double_precision()
    metres(lunit)
    is_path = isinstance(filename, str | bytes | os.PathLike)
    name = os.fsdecode(filename) if is_path else getattr(filename, "filename", "the file")
    if is_path and not os.path.isfile(name):
        raise FileNotFoundError(f"{name}: there is no such file")
    try:
        if isinstance(filename, h5py.Group):
            return _load(filename, lunit, file_unit)
        with h5py.File(filename, "r") as file:
            return _load(file, lunit, file_unit)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except (PermissionError, BlockingIOError):
        raise
    except (OSError, KeyError, RuntimeError) as error:
        if is_path and not h5py.is_hdf5(name):
            raise OSError(f"{name}: it is not an HDF5 file; a tmat.h5 file is needed") from None
        raise OSError(f"{name}: it is truncated or damaged; fetch it again ({error})") from None
