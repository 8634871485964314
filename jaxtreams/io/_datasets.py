"""Numbers and text from HDF5, in whichever form a language has stored them."""

from typing import Any

import h5py
import numpy as np

from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.units import standard_spelling


def find(group: h5py.Group, *names: str) -> h5py.Dataset | None:
    """The first of these datasets that exists."""
    found = (group.get(name) for name in names)
    return next((item for item in found if isinstance(item, h5py.Dataset)), None)


def _read(dataset: h5py.Dataset) -> np.ndarray:
    if not dataset.size:
        raise ValueError(f"{dataset.name} is empty")
    nbytes = float(dataset.size) * max(16, dataset.dtype.itemsize)
    require_memory(nbytes, f"{dataset.name}, of shape {dataset.shape},", "split the file")
    return np.asarray(dataset[()])


def numbers(dataset: h5py.Dataset) -> np.ndarray:
    """Finite numbers in double precision. A pair of fields is a complex number."""
    values = _read(dataset)
    fields = {name.lower()[0]: name for name in values.dtype.names or ()}
    if sorted(fields) == ["i", "r"]:
        values = values[fields["r"]] + 1j * values[fields["i"]]
    if values.dtype.kind not in "iufc":
        raise ValueError(f"{dataset.name} must hold numbers, but its type is {values.dtype}")
    if not np.isfinite(values).all():
        raise ValueError(f"{dataset.name} holds NaN or infinite values")
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def _words(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "S" and values.dtype.itemsize == 1 and values.ndim:
        values = np.array([b"".join(row) for row in values.reshape(-1, values.shape[-1])])
    items = values.ravel().tolist()
    texts = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in items)
    return [text.strip("\0 \t\r\n") for text in texts]


def words(dataset: h5py.Dataset) -> list[str]:
    """Strings, from variable-length, fixed-width or character arrays."""
    return _words(_read(dataset))


def unit_of(item: Any) -> str | None:
    """The attribute `unit`, if there is one."""
    unit = item.attrs.get("unit")
    if unit is None or isinstance(unit, h5py.Empty):
        return None
    return standard_spelling("".join(_words(np.asarray(unit)))) or None


def fitted(values: np.ndarray, batch: tuple[int, ...], name: Any) -> np.ndarray:
    """One value for each matrix. Some languages add axes of length 1."""
    if np.squeeze(values).shape == tuple(n for n in batch if n != 1):
        return values.reshape(batch)
    try:
        return np.broadcast_to(values.reshape(()) if values.size == 1 else values, batch)
    except ValueError:
        raise ValueError(
            f"{name} has shape {values.shape}, which does not fit the {batch} matrices"
        ) from None
