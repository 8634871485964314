"""Writing T-matrices."""

import io
import os
from collections.abc import Iterator, Sequence
from uuid import UUID

import h5py
import numpy as np
from jaxtyping import Num

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.units import metres, standard_spelling
from jaxtreams._geometry import Shape
from jaxtreams._objects import cell_of, components_along, origin_count, rows_of
from jaxtreams._scatterers import TMatrix, is_solved, medium_of, radii_of
from jaxtreams._workflows import replacing
from jaxtreams.io import _metadata
from jaxtreams.io._batches import TMatrices, as_batch, entries_of, with_batch_shape
from jaxtreams.io._conformance import declare_version
from jaxtreams.io._metadata import Description
from jaxtreams.io._modes import POLARISATIONS


def _shared(values: Num[Numeric, "..."], rank: int = 0) -> Num[Numeric, "..."]:
    """One value, if all matrices have the same."""
    first = values[(0,) * (values.ndim - rank)]
    return first if np.all(values == first) else values


def _write_matrices(file: h5py.Group, tms: TMatrix, lunit: str) -> None:
    def with_unit(name: str, values: Num[Numeric, "..."], unit: str = lunit) -> None:
        file.create_dataset(name, data=values).attrs["unit"] = unit

    if len(tms.batch_shape) > 1:
        # The format has one axis before those of the modes.
        file["jaxtreams/batch_shape"] = tms.batch_shape
        tms = with_batch_shape(tms, (-1,))
    rows, (k0, material, poltype) = rows_of(tms), medium_of(tms)
    basis, lattice, kpar = rows["basis"], rows.get("lattice"), rows.get("kpar")
    file["tmatrix"] = entries_of(tms).astype(complex, copy=False)
    with_unit("angular_vacuum_wavenumber", k0, f"{lunit}^{{-1}}")
    file["modes/l"], file["modes/m"] = basis.l, basis.m
    file["modes/polarization"] = [POLARISATIONS[poltype][pol] for pol in basis.pol]
    if origin_count(basis) > 1 or basis.positions.any():
        file["modes/index"] = basis.pidx
        with_unit("modes/positions", _shared(basis.positions, 2))
    for name, values in zip(_metadata.MATERIAL_NAMES, material(), strict=True):
        if name != "chirality" or values.any():
            file[f"embedding/{name}"] = _shared(values)
    if "embedding/chirality" in file:
        # treams looks for this name only, and without it takes the embedding to be achiral.
        file["embedding/chirality_parameter"] = file["embedding/chirality"]
    if origin_count(basis) > 1 or lattice is not None or is_solved(tms):
        file["jaxtreams/solved"] = int(is_solved(tms))
    if (radii := radii_of(tms)) is not None:
        with_unit("jaxtreams/radii", radii)
    if (lattice is None) != (kpar is None):
        raise ValueError("tms must have both a lattice and kpar, or neither")
    if lattice is not None and kpar is not None:
        with_unit("jaxtreams/lattice", cell_of(lattice))
        file["jaxtreams/alignment"] = lattice.alignment
        phases = cell_of(lattice) @ components_along(kpar, lattice.alignment)[..., None]
        file["jaxtreams/bloch_phases"] = phases[..., 0]


def _identifier(uuid: bytes | UUID | str | int) -> np.void:
    try:
        if isinstance(uuid, str | int):
            uuid = UUID(uuid) if isinstance(uuid, str) else UUID(int=uuid)
        return np.void(uuid.bytes if isinstance(uuid, UUID) else bytes(uuid))
    except (TypeError, ValueError):
        raise ValueError(
            f"uuid must be bytes, a UUID, or its text or number; got {uuid!r}"
        ) from None


def _collisions(target: h5py.Group, draft: h5py.Group) -> Iterator[str]:
    for name in sorted(map(str, set(target) & set(draft))):
        old, new = target.get(name), draft[name]
        if isinstance(old, h5py.Group) and isinstance(new, h5py.Group):
            yield from (f"{name}/{inner}" for inner in _collisions(old, new))
        else:
            yield name


def _merge(target: h5py.Group, draft: h5py.Group) -> None:
    for name, item in draft.items():
        if name in target:
            _merge(target.require_group(name), item)
        else:
            draft.copy(name, target)
    target.attrs.update(draft.attrs)


def _link_embedding(file: h5py.Group, other: h5py.Group | str) -> None:
    embedding = file.require_group("embedding")
    group = file.require_group(other) if isinstance(other, str) else other
    group.update({key: item for key, item in embedding.items() if key not in group})
    group.attrs.update(dict(embedding.attrs))


def save_hdf5(
    h5file: str | os.PathLike | h5py.Group,
    tms: TMatrices,
    name: str = "",
    description: str = "",
    keywords: str | Sequence[str] = "",
    embedding_group: h5py.Group | str | None = None,
    embedding_name: str = "",
    embedding_description: str = "",
    embedding_keywords: str | Sequence[str] = "",
    uuid: bytes | UUID | str | int | None = None,
    uuid_version: int = 4,
    scatterers: Description | Shape | Sequence[Description | Shape] | None = None,
    computation: Description | None = None,
    lunit: str = "nm",
) -> None:
    """Write a tmat.h5 file. An error leaves what was there untouched.

    The file claims version 1 of the format only if it has all that this version asks for, which
    takes `scatterers` and `computation`. Otherwise the attribute `not_v1_because` of its group
    `jaxtreams` says what is lacking.

    Args:
        h5file: A path, which is replaced atomically, or an open `h5py.Group`.
        tms: A concrete `TMatrix`, a batch, or (nested) sequences with the same modes. Several
            batch axes are stored as one, and `load_hdf5` restores them.
        name: The title of the file.
        description: Its description.
        keywords: Its keywords, such as "passive, reciprocal".
        embedding_group: A further group, or its name, that links to the embedding.
        embedding_name: The name of the embedding material.
        embedding_description: Its description.
        embedding_keywords: Its keywords.
        uuid: An identifier to store.
        uuid_version: Its version.
        scatterers: A mapping for each scatterer. Its "material" is a mapping with
            "relative_permittivity", a `Material` or a model. Its "geometry" is a mapping with
            "shape" and the parameters of that, in `lunit`. It may have a "position" (3,), and a
            "mesh" as a path. A sphere with several radii takes a list of materials, and is
            written as one scatterer for each shell. One of `jaxtreams.shapes` stands for such a
            mapping: alone, about its centre, as `shape.tmatrix` is; among several, at its position.
        computation: A mapping with "method"; either the "keywords" "semi-analytical" or a "mesh";
            and perhaps "software", "method_parameters" and "files". Those are a list of paths or
            of mappings with "path" and "name", or a mapping from names to contents.
        lunit: The unit of length that `tms` is in.

    Example:
        >>> tm = jt.TMatrix.sphere(1, 2 * np.pi / 600, 80, [6, 1])
        >>> sphere = {"material": jt.Material(6), "geometry": {"shape": "sphere", "radius": 80}}
        >>> mie = {"method": "Mie", "keywords": "semi-analytical"}
        >>> jt.io.save_hdf5("sphere.tmat.h5", tm, "A sphere", scatterers=sphere, computation=mie)
        >>> import h5py
        >>> with h5py.File("sphere.tmat.h5") as file:
        ...     file.attrs["storage_format_version"]
        'v1'
    """
    metres(lunit)
    if not isinstance(h5file, str | os.PathLike | h5py.Group):
        raise TypeError(f"h5file must be a path or an open h5py.Group, got {h5file!r}")
    if not isinstance(embedding_group, h5py.Group | str | None):
        raise TypeError(f"embedding_group must be a group or its name, got {embedding_group!r}")
    batch, lunit = as_batch(tms), standard_spelling(lunit)

    def titles(*texts: object) -> Description:
        keys = "name", "description", "keywords"
        return dict(zip(keys, map(_metadata.as_text, texts), strict=True))

    metadata = {
        **titles(name, description, keywords),
        "embedding": titles(embedding_name, embedding_description, embedding_keywords),
        "computation": _metadata.computation_group(computation),
        **_metadata.scatterer_groups(scatterers, np.asarray(medium_of(batch).k0), lunit),
    }

    def write(file: h5py.Group) -> None:
        _write_matrices(file, batch, lunit)
        _metadata.write(file, metadata, lunit)
        if uuid is not None and (not isinstance(uuid, str | bytes) or uuid):
            file.create_dataset("uuid", data=_identifier(uuid)).attrs["version"] = uuid_version

    def finish(file: h5py.Group) -> None:
        if embedding_group:
            _link_embedding(file, embedding_group)
        declare_version(file)

    if isinstance(h5file, h5py.Group):
        with h5py.File(io.BytesIO(), "w") as draft:
            write(draft)
            if taken := ", ".join(_collisions(h5file, draft)):
                raise ValueError(f"h5file already holds {taken}: pass a new file or group")
            _merge(h5file, draft)
        finish(h5file)
    else:
        # HDF5 cannot close a file on a full disk, so Python writes it.
        with replacing(h5file) as path, io.BytesIO() as image:
            with h5py.File(image, "w") as draft:
                write(draft)
                finish(draft)
            path.write_bytes(image.getvalue())
