"""Finding data in HDF5, which reads what is missing as zeros, and follows links to other files."""

import math
import os
from pathlib import Path
from typing import NamedTuple

import h5py

from jaxtreams._foundation.limits import require_memory

_MAX_LINKS = 16


def _is_written(dataset: h5py.Dataset) -> bool:
    return dataset.id.get_storage_size() > 0


def lacks_chunks(dataset: h5py.Dataset) -> bool:
    """Whether parts of a dataset were never written."""
    if dataset.chunks is None:
        return False
    counts = (math.ceil(n / size) for n, size in zip(dataset.shape, dataset.chunks, strict=True))
    return dataset.id.get_num_chunks() < math.prod(counts)


class Archive(NamedTuple):
    """An open group, and whether data in other files may be read."""

    root: h5py.Group
    external: bool

    def _may_leave(self, name: object, other: str) -> None:
        if not self.external:
            raise ValueError(
                f"{name} lies in another file, {other!r}: pass external=True if you trust both"
            )
        if self.root.file.driver == "fileobj":
            raise ValueError(f"{name} lies in another file, {other!r}: open this one by its path")

    def _child(self, group: h5py.Group, key: str, links: int) -> h5py.HLObject | None:
        link, name = group.get(key, getlink=True), f"{str(group.name).rstrip('/')}/{key}"
        if isinstance(link, h5py.SoftLink):
            start = group.file if link.path.startswith("/") else group
            item = self._walk(start, link.path, links + 1) if links < _MAX_LINKS else None
            target = link.path
        elif isinstance(link, h5py.ExternalLink):
            self._may_leave(name, link.filename)
            item, target = group.get(key), f"{link.path} in {link.filename}"
        else:
            return None if link is None else group[key]
        if not isinstance(item, h5py.HLObject):
            raise ValueError(f"{name} is a link to {target}, which does not exist")
        return item

    def _walk(self, start: h5py.Group, path: str, links: int = 0) -> h5py.HLObject | None:
        item = start
        for key in path.split("/"):
            if key not in ("", "."):
                item = self._child(item, key, links) if isinstance(item, h5py.Group) else None
        return item

    def _require_raw_files(self, dataset: h5py.Dataset) -> None:
        left = dataset.nbytes
        for name, offset, size in dataset.external or ():
            self._may_leave(dataset.name, name)
            if left > 0 and not (
                os.path.isfile(name) and os.path.getsize(name) >= offset + min(size, left)
            ):
                raise ValueError(f"{dataset.name} lies in {name!r}, which is missing or too short")
            left -= size

    def _require_source(self, file: h5py.File, source: tuple, name: object) -> None:
        space, file_name, path, source_space = source
        found = Archive(file, self.external).dataset(path)
        is_part = source_space.get_select_type() == h5py.h5s.SEL_HYPERSLABS
        corner = source_space.get_select_bounds()[1] if is_part else ()
        if (
            found is None
            or found.size < space.get_select_npoints()
            or any(i >= n for i, n in zip(corner, found.shape, strict=False))
        ):
            raise ValueError(f"{name} is virtual, and {file_name!r} lacks its source {path}")

    def _require_sources(self, dataset: h5py.Dataset) -> None:
        sources = dataset.virtual_sources()
        for source in sources:
            if source.file_name == ".":
                self._require_source(dataset.file, source, dataset.name)
                continue
            self._may_leave(dataset.name, source.file_name)
            # HDF5 looks beside the file, and then in the working folder.
            places = Path(dataset.file.filename).parent / source.file_name, Path(source.file_name)
            path = next((place for place in places if place.is_file()), None)
            if path is None:
                raise ValueError(f"{dataset.name} is virtual, and {source.file_name!r} is missing")
            with h5py.File(path, "r") as file:
                self._require_source(file, source, dataset.name)
        if sum(source.vspace.get_select_npoints() for source in sources) < math.prod(dataset.shape):
            raise ValueError(f"{dataset.name} is virtual, and a part of it has no source")

    def _require_values(self, dataset: h5py.Dataset, sparse: bool) -> None:
        if not dataset.size:
            raise ValueError(f"{dataset.name} is empty")
        nbytes = float(dataset.size) * max(16, dataset.dtype.itemsize)
        require_memory(nbytes, f"{dataset.name}, of shape {dataset.shape},", "split the file")
        if dataset.is_virtual:
            self._require_sources(dataset)
        elif dataset.external:
            self._require_raw_files(dataset)
        elif not _is_written(dataset):
            raise ValueError(f"{dataset.name} was created but never written")
        elif lacks_chunks(dataset) and not sparse:
            raise ValueError(f"a part of {dataset.name} was never written")

    def group(self, path: str) -> "Archive | None":
        """A group below this one, if it exists."""
        item = self._walk(self.root, path)
        return Archive(item, self.external) if isinstance(item, h5py.Group) else None

    def dataset(self, *paths: str, sparse: bool = False) -> h5py.Dataset | None:
        """The first of these that exists. All its values are there, unless it may be `sparse`."""
        for path in paths:
            if isinstance(item := self._walk(self.root, path), h5py.Dataset):
                self._require_values(item, sparse)
                return item
        return None

    def names(self) -> list[str]:
        """Of the members, with scatterer_2 before scatterer_10."""
        return sorted(map(str, self.root), key=lambda name: (len(name), name))
