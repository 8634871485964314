"""Writing T-matrices."""

import io
import os
import uuid as uuids
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from jaxtreams._foundation.units import metres, standard_spelling
from jaxtreams._scatterers import TMatrix
from jaxtreams._workflows import replacing
from jaxtreams.io._batches import as_batch
from jaxtreams.io._modes import POLARISATIONS

_TEXT_DATASETS = "files", "mesh"


def _shared(values: np.ndarray, rank: int = 0) -> np.ndarray:
    """One value, if all matrices have the same."""
    first = values[(0,) * (values.ndim - rank)]
    return first if np.all(values == first) else values


def _write_matrices(file: h5py.Group, tms: TMatrix, lunit: str) -> None:
    def with_unit(name: str, values: Any, unit: str = lunit) -> None:
        file.create_dataset(name, data=values).attrs["unit"] = unit

    basis, (k0, material, poltype) = tms._basis, tms._medium
    file["tmatrix"] = tms._data.astype(complex, copy=False)
    with_unit("angular_vacuum_wavenumber", k0, f"{lunit}^{{-1}}")
    file["modes/l"], file["modes/m"] = basis.l, basis.m
    file["modes/polarization"] = [POLARISATIONS[poltype][pol] for pol in basis.pol]
    if basis._origins > 1 or basis.positions.any():
        file["modes/index"] = basis.pidx
        with_unit("modes/positions", _shared(basis.positions, 2))
    names = "relative_permittivity", "relative_permeability", "chirality"
    for name, values in zip(names, material(), strict=True):
        if name != "chirality" or values.any():
            file[f"embedding/{name}"] = _shared(values)
    if tms._radii is not None:
        with_unit("jaxtreams/radii", tms._radii)
    lattice, kpar = tms._rows.get("lattice"), tms._rows.get("kpar")
    if (lattice is None) != (kpar is None):
        raise ValueError("tms must have both a lattice and kpar, or neither")
    if lattice is not None and kpar is not None:
        with_unit("jaxtreams/lattice", lattice._cell)
        file["jaxtreams/alignment"] = lattice.alignment
        phases = lattice._cell @ kpar._along(lattice.alignment)[..., None]
        file["jaxtreams/bloch_phases"] = phases[..., 0]


def _write_metadata(group: h5py.Group, items: Mapping[str, Any], as_datasets: bool = False) -> None:
    """Mappings become groups, strings attributes, and numbers and files datasets."""
    for key, value in items.items():
        is_file = as_datasets or key in _TEXT_DATASETS
        if key == "files" and isinstance(value, list | tuple):
            value = {Path(path).name: Path(path).read_text("utf-8") for path in value}
        if isinstance(value, Mapping):
            _write_metadata(group.require_group(key), value, is_file)
        elif isinstance(value, str) and not is_file:
            if value:
                group.attrs[key] = value
        elif value is not None:
            try:
                group[key] = value
            except (TypeError, ValueError):
                raise TypeError(f"{group.name}/{key} cannot be stored in HDF5: {value!r}") from None


def _scatterer_groups(scatterers: Any, lunit: str) -> dict[str, Any]:
    listed = [scatterers] if isinstance(scatterers, Mapping) else list(scatterers or ())
    groups = {}
    for i, scatterer in enumerate(listed):
        geometry = {"geometry": {"unit": lunit, **scatterer.get("geometry", {})}}
        groups["scatterer" if len(listed) == 1 else f"scatterer_{i}"] = {**scatterer, **geometry}
    return groups


def _copy_into(target: h5py.Group, draft: h5py.Group) -> None:
    if taken := sorted(set(target) & set(draft)):
        raise ValueError(f"h5file already holds {', '.join(taken)}: pass a new file or group")
    for name in draft:
        draft.copy(name, target)
    target.attrs.update(draft.attrs)


def save_hdf5(
    h5file: Any,
    tms: Any,
    name: str = "",
    description: str = "",
    keywords: str = "",
    embedding_group: Any = None,
    embedding_name: str = "",
    embedding_description: str = "",
    embedding_keywords: str = "",
    uuid: bytes | None = None,
    uuid_version: int = 4,
    scatterers: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    computation: Mapping[str, Any] | None = None,
    lunit: str = "nm",
) -> None:
    """Write a tmat.h5 file. An error leaves what was there untouched.

    Args:
        h5file: A path, which is replaced atomically, or an open `h5py.Group`.
        tms: A concrete `TMatrix`, a batch, or (nested) sequences with the same modes.
        name: The title of the file.
        description: Its description.
        keywords: Its keywords, such as "passive, reciprocal".
        embedding_group: A further group, or its name, that links to the embedding.
        embedding_name: The name of the embedding material.
        embedding_description: Its description.
        embedding_keywords: Its keywords.
        uuid: The 16 bytes of an identifier to store.
        uuid_version: Their version.
        scatterers: For each scatterer, a mapping with the mappings "material" and "geometry".
        computation: A mapping with the method, the software, and "files" by name.
        lunit: The unit of length that `tms` is in.
    """
    metres(lunit)
    tms, lunit = as_batch(tms), standard_spelling(lunit)
    keys = "name", "description", "keywords"
    about_embedding = embedding_name, embedding_description, embedding_keywords
    metadata = {
        **dict(zip(keys, (name, description, keywords), strict=True)),
        "storage_format_version": "v1",
        "embedding": dict(zip(keys, about_embedding, strict=True)),
        "computation": computation,
        **_scatterer_groups(scatterers, lunit),
    }

    def write(file: h5py.Group) -> None:
        _write_matrices(file, tms, lunit)
        _write_metadata(file, metadata)
        if uuid is not None:
            identifier = np.void(uuids.UUID(bytes=bytes(uuid)).bytes)
            file.create_dataset("uuid", data=identifier).attrs["version"] = uuid_version

    def link_embedding(file: Any) -> None:
        if embedding_group is not None:
            is_name = isinstance(embedding_group, str)
            group = file.require_group(embedding_group) if is_name else embedding_group
            group.update({key: item for key, item in file["embedding"].items() if key not in group})
            group.attrs.update(file["embedding"].attrs)

    if isinstance(h5file, h5py.Group):
        with h5py.File(io.BytesIO(), "w") as draft:
            write(draft)
            _copy_into(h5file, draft)
        link_embedding(h5file)
    elif isinstance(h5file, str | os.PathLike):
        with replacing(h5file) as path, h5py.File(path, "w") as draft:
            write(draft)
            link_embedding(draft)
    else:
        raise TypeError(f"h5file must be a path or an open h5py.Group, got {h5file!r}")
