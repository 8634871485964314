"""Numbers and text from HDF5, in whichever form a language has stored them."""

import io

import h5py
import numpy as np
from jaxtyping import Inexact, Num

from jaxtreams._foundation.units import standard_spelling

_FILTERS = {4: "szip", 307: "bzip2", 32001: "blosc", 32004: "lz4", 32015: "zstd", 32026: "blosc2"}


def _read(dataset: h5py.Dataset) -> np.ndarray:
    try:
        return np.asarray(dataset[()])
    except OSError:
        pipeline = dataset.id.get_create_plist()
        for code, _, _, name in map(pipeline.get_filter, range(pipeline.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                name = _FILTERS.get(code) or name.decode(errors="replace") or "unnamed"
                raise io.UnsupportedOperation(
                    f"{dataset.name} is compressed with the HDF5 filter {code} ({name}), which is "
                    "not installed: install hdf5plugin, and import it first"
                ) from None
        raise


def numbers(dataset: h5py.Dataset) -> Inexact[np.ndarray, "..."]:
    """Finite numbers in double precision. A pair of fields is a complex number."""
    values = _read(dataset)
    fields = {name.lower()[0]: name for name in values.dtype.names or ()}
    if sorted(fields) == ["i", "r"]:
        values = values[fields["r"]] + 1j * values[fields["i"]]
    if values.dtype.kind not in "iufc":
        raise ValueError(f"{dataset.name} must hold numbers, but its type is {values.dtype}")
    if not np.isfinite(values).all():
        raise ValueError(f"{dataset.name} holds NaN or infinite values")
    return np.asarray(values, complex if values.dtype.kind == "c" else float)


def _words(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "S" and values.dtype.itemsize == 1 and values.ndim:
        values = np.array([b"".join(row) for row in values.reshape(-1, values.shape[-1])])
    items = values.ravel().tolist()
    texts = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in items)
    return [text.strip("\0 \t\r\n") for text in texts]


def words(dataset: h5py.Dataset) -> list[str]:
    """Strings, from variable-length, fixed-width or character arrays."""
    return _words(_read(dataset))


def text_of(item: h5py.HLObject, name: str) -> str | None:
    """An attribute as text, if it is there."""
    value = item.attrs.get(name)
    if value is None or isinstance(value, h5py.Empty):
        return None
    return "".join(_words(np.asarray(value))) or None


def unit_of(item: h5py.HLObject | None) -> str | None:
    """The attribute `unit`, if there is one."""
    unit = None if item is None else text_of(item, "unit")
    return unit and standard_spelling(unit)


def fitted(
    values: Num[np.ndarray, "..."], batch: tuple[int, ...], name: object
) -> Num[np.ndarray, "..."]:
    """One value for each matrix. Some languages add axes of length 1."""
    if np.squeeze(values).shape == tuple(n for n in batch if n != 1):
        return values.reshape(batch)
    try:
        return np.broadcast_to(values.reshape(()) if values.size == 1 else values, batch)
    except ValueError:
        raise ValueError(
            f"{name} has shape {values.shape}, which does not fit the {batch} matrices"
        ) from None
