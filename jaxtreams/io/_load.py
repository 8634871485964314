"""Reading T-matrices."""

import io
import math
import os
import re
from typing import IO

import h5py
import jax
import numpy as np
from jaxtyping import Complex, Float, Int

from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.precision import require_double_precision
from jaxtreams._foundation.tables import distinct
from jaxtreams._foundation.units import metres
from jaxtreams._foundation.values import as_integers
from jaxtreams._objects import (
    SphericalWaveBasis,
    Text,
    annotations_of,
    require_poltype,
    unchecked_lattice,
    unchecked_wave_vector,
    with_annotations,
    with_positions,
)
from jaxtreams._operators import Medium
from jaxtreams._particles import Dense
from jaxtreams._scatterers import TMatrix, as_solved, as_tmatrix
from jaxtreams.io._batches import with_batch_shape
from jaxtreams.io._datasets import numbers, text_of, words
from jaxtreams.io._geometry import circumscribing_radii, require_plausible_size
from jaxtreams.io._modes import read_modes
from jaxtreams.io._quantities import Units, embedding
from jaxtreams.io._storage import Archive, lacks_chunks


def _entries(file: Archive) -> Complex[np.ndarray, "*batch rows columns"]:
    dataset = file.dataset("tmatrix", sparse=True)
    if dataset is None:
        raise ValueError("it holds no T-matrix: there is no dataset 'tmatrix' in it")
    if dataset.ndim < 2:
        raise ValueError(f"tmatrix must have at least two axes, got shape {dataset.shape}")
    entries = numbers(dataset).astype(complex, copy=False)
    # A run that was interrupted leaves zeros, and HDF5 keeps a record of that only for chunks.
    is_blank = ~entries.any((-2, -1))
    if lacks_chunks(dataset):
        if is_blank.any() or dataset.fillvalue != np.zeros((), dataset.dtype):
            raise ValueError("a part of tmatrix was never written")
        warn("parts of tmatrix were never written, and are taken to be zero")
    elif is_blank.any() and "jaxtreams" not in file.root:
        warn(f"{is_blank.sum()} of {is_blank.size} matrices are zero: were they ever written?")
    return entries


def _on_common_modes(
    file: Archive, entries: Complex[np.ndarray, "*batch rows columns"]
) -> tuple[Complex[np.ndarray, "*batch modes modes"], Int[np.ndarray, "modes 4"], str]:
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


def _origins(
    file: Archive, units: Units, batch: tuple[int, ...]
) -> Float[np.ndarray, "*batch origins 3"]:
    dataset = file.dataset("modes/positions")
    positions = np.atleast_2d(np.zeros(3) if dataset is None else units.lengths(dataset))
    if positions.shape[-1] != 3 or positions.shape[:-2] not in ((), batch):
        raise ValueError(f"modes/positions must have shape (origins, 3), got {positions.shape}")
    return np.broadcast_to(positions, batch + positions.shape[-2:])


def _stored_radii(
    file: Archive, units: Units, shape: tuple[int, ...]
) -> Float[np.ndarray, "*batch origins"] | None:
    dataset = file.dataset("jaxtreams/radii")
    if dataset is not None and dataset.shape != shape:
        raise ValueError(f"jaxtreams/radii must have shape {shape}, got {dataset.shape}")
    return None if dataset is None else units.lengths(dataset)


def _is_solved(
    file: Archive,
    entries: Complex[np.ndarray, "*batch modes modes"],
    index: Int[np.ndarray, " modes"],
) -> bool:
    """As stored; else by whether it is periodic, or a wave at one origin scatters from another."""
    if (stored := file.dataset("jaxtreams/solved")) is not None:
        return bool(numbers(stored).any())
    is_coupled = index.any() and entries[..., index[:, None] != index].any(-1).all()
    return bool(is_coupled) or "jaxtreams/lattice" in file.root


def _with_extras(tms: TMatrix, file: Archive, units: Units) -> TMatrix:
    """What `save_hdf5` keeps beyond the standard."""
    names = "lattice", "alignment", "bloch_phases", "batch_shape"
    vectors, alignment, phases, batch = (file.dataset(f"jaxtreams/{name}") for name in names)
    if vectors is not None and alignment is not None and phases is not None:
        cell, axes = units.lengths(vectors), words(alignment)[0]
        along = np.linalg.solve(cell, numbers(phases)[..., None])[..., 0]
        periodic = {"lattice": unchecked_lattice(cell, axes)}
        periodic |= {"kpar": unchecked_wave_vector(along, axes)}
        tms = with_annotations(tms, [{**axis, **periodic} for axis in annotations_of(tms)])
    elif any(item is not None for item in (vectors, alignment, phases)):
        raise ValueError("its group jaxtreams must hold all of lattice, alignment and bloch_phases")
    if batch is None:
        return tms
    shape = tuple(as_integers(numbers(batch), str(batch.name), minimum=1).ravel().tolist())
    if math.prod(shape) != math.prod(tms.batch_shape):
        raise ValueError(f"{batch.name} is {shape}, which does not fit {tms.batch_shape} matrices")
    return with_batch_shape(tms, shape)


def _load(file: Archive, lunit: str, file_unit: str | None) -> TMatrix:
    version = text_of(file.root, "storage_format_version")
    if version and not re.fullmatch(r"[vV]?[01](\.\S*)?", version):
        warn(f"the file has the format version {version!r}, and is read as if it were v1")
    entries, modes, poltype = _on_common_modes(file, _entries(file))
    units, batch = Units(file, lunit, file_unit), entries.shape[:-2]
    k0, origins = units.k0(batch), _origins(file, units, batch)
    if file_unit is None:
        require_plausible_size(file, units, k0)
    if modes[:, 0].max() >= origins.shape[-2]:
        raise ValueError("its modes/index names an origin that is not in modes/positions")
    basis = with_positions(SphericalWaveBasis(modes, origins[(0,) * len(batch)]), origins)
    radii = _stored_radii(file, units, origins.shape[:-1])
    if radii is None or not radii.any():
        described = circumscribing_radii(file, units, origins, k0)
        radii = radii if described is None else described
    medium = Medium(k0, embedding(file, batch), Text(poltype))
    solved = _is_solved(file, entries, modes[:, 0])
    entries = require_poltype(jax.device_put(entries), poltype, medium.material)
    tms = as_tmatrix(TMatrix, Dense(entries=entries, reach=radii), basis, medium)
    return _with_extras(as_solved(tms, solved), file, units)


def load_hdf5(
    filename: str | bytes | os.PathLike | h5py.Group | io.IOBase | IO[bytes],
    lunit: str = "nm",
    file_unit: str | None = None,
    *,
    external: bool = False,
) -> TMatrix:
    """Read a tmat.h5 file. What is missing, or cannot be read rightly, is refused.

    Args:
        filename: A path, an open binary file, or an open `h5py.Group`.
        lunit: The unit of length of the result; `k0` is in its inverse.
        file_unit: The unit of the file's wavelength, wave number or frequency, such as "nm"
            or "THz", where the file gives none or a wrong one.
        external: Whether to read data that lie in other files, through external links, external
            storage or virtual datasets. A file can name any other on the machine.

    Returns:
        A `TMatrix` with the file's leading axes as batch axes: index it, iterate over it,
        or pass it to `jax.vmap`. Its `shape` is `(*batch_shape, modes, modes)`. If the file gives
        the shape of the scatterer, clusters and lattices of it are checked for overlap.

    Example:
        >>> k0s = 2 * np.pi / np.array([500, 600, 700])
        >>> jt.io.save_hdf5("a.tmat.h5", [jt.TMatrix.sphere(1, k0, 80, [6, 1]) for k0 in k0s])
        >>> tms = jt.io.load_hdf5("a.tmat.h5", lunit="um")
        >>> tms.batch_shape, tms.shape
        ((3,), (3, 6, 6))
        >>> print(np.round(2 * np.pi / tms[1].k0, 9))
        0.6
    """
    require_double_precision()
    metres(lunit)
    is_path = isinstance(filename, str | bytes | os.PathLike)
    name = os.fsdecode(filename) if is_path else getattr(filename, "filename", "the file")
    if is_path and not os.path.isfile(name):
        raise FileNotFoundError(f"{name}: there is no such file")
    try:
        if isinstance(filename, h5py.Group):
            return _load(Archive(filename, external), lunit, file_unit)
        with h5py.File(filename, "r") as file:
            return _load(Archive(file, external), lunit, file_unit)
    except io.UnsupportedOperation as error:
        raise io.UnsupportedOperation(f"{name}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except (PermissionError, BlockingIOError):
        raise
    except (OSError, KeyError, RuntimeError) as error:
        if is_path and not h5py.is_hdf5(name):
            raise OSError(f"{name}: it is not an HDF5 file; a tmat.h5 file is needed") from None
        raise OSError(f"{name}: it is truncated or damaged; fetch it again ({error})") from None
