"""The records of a GDSII stream. All coordinates are whole steps of the grid.

Readers disagree on arrays that are slanted or whose pitch is off the grid, so those are built
from cells within cells.
"""

import math
import struct
import time
from collections.abc import Iterable, Iterator

import numpy as np
from jaxtyping import Float

LARGEST_COORDINATE = 2**31 - 1
MOST_CORNERS = 4092
"""A record then stays below 32 KiB, as some readers take its length to be signed."""

_COPIES = 4
"""The number of copies that each level of nested cells holds of the one below."""

CODES = {
    "HEADER": 0x0002,
    "BGNLIB": 0x0102,
    "LIBNAME": 0x0206,
    "UNITS": 0x0305,
    "ENDLIB": 0x0400,
    "BGNSTR": 0x0502,
    "STRNAME": 0x0606,
    "ENDSTR": 0x0700,
    "BOUNDARY": 0x0800,
    "SREF": 0x0A00,
    "AREF": 0x0B00,
    "LAYER": 0x0D02,
    "DATATYPE": 0x0E02,
    "XY": 0x1003,
    "ENDEL": 0x1100,
    "SNAME": 0x1206,
    "COLROW": 0x1302,
    "PATH": 0x0900,
    "TEXT": 0x0C00,
    "WIDTH": 0x0F03,
    "NODE": 0x1500,
    "STRANS": 0x1A01,
    "MAG": 0x1B05,
    "ANGLE": 0x1C05,
    "PATHTYPE": 0x2102,
    "BOX": 0x2D00,
    "BOXTYPE": 0x2E02,
    "BGNEXTN": 0x3003,
    "ENDEXTN": 0x3103,
    "STRCLASS": 0x3401,
}


def _record(kind: str, data: bytes = b"") -> bytes:
    data += bytes(len(data) % 2)
    return struct.pack(">HH", 4 + len(data), CODES[kind]) + data


def _shorts(kind: str, *values: int) -> bytes:
    return _record(kind, struct.pack(f">{len(values)}h", *values))


def _dated(kind: str) -> bytes:
    return _shorts(kind, *time.localtime()[:6] * 2)


def _real(value: float) -> bytes:
    """A positive number as a power of 16, in excess of 64, and a fraction of 56 bits."""
    power = math.ceil(math.frexp(value)[1] / 4)
    return bytes([64 + power]) + int(math.ldexp(value, 56 - 4 * power)).to_bytes(7, "big")


def _element(kind: str, records: bytes, points: Float[np.ndarray, "points 2"]) -> bytes:
    xy = _record("XY", np.rint(points).astype(">i4").tobytes())
    return _record(kind) + records + xy + _record("ENDEL")


def polygon(corners: Float[np.ndarray, "corners 2"], layer: int, datatype: int) -> bytes:
    """An element of a cell, with at most `MOST_CORNERS`."""
    records = _shorts("LAYER", layer) + _shorts("DATATYPE", datatype)
    return _element("BOUNDARY", records, np.concatenate([corners, corners[:1]]))


def cell(name: str, elements: Iterable[bytes]) -> bytes:
    """A named group of elements."""
    head = _dated("BGNSTR") + _record("STRNAME", name.encode())
    return b"".join([head, *elements, _record("ENDSTR")])


def _copy(name: str, place: Float[np.ndarray, "2"]) -> bytes:
    return _element("SREF", _record("SNAME", name.encode()), place[None])


def _rectangular_array(
    name: str, vectors: Float[np.ndarray, "axes 2"], counts: list[int]
) -> bytes | None:
    """One element for all copies, if their pitches are whole steps along x and along y."""
    pitches, sizes = np.eye(2), [1, 1]
    for vector, count in zip(vectors, counts, strict=True):
        if count > 1:
            axis = int(np.abs(vector).argmax())
            pitch = np.rint(vector) * np.eye(2)[axis]
            if sizes[axis] > 1 or count * np.abs(vector - pitch).max() > 0.5:
                return None
            pitches[axis], sizes[axis] = pitch, count
    # An array starts at its lower left corner.
    origin = (np.array(sizes) - 1) * np.minimum(pitches.diagonal(), 0)
    points = np.vstack([origin, origin + np.abs(pitches) * sizes])
    return _element("AREF", _record("SNAME", name.encode()) + _shorts("COLROW", *sizes), points)


def _line(name: str, part: str, vector: Float[np.ndarray, "2"], count: int) -> Iterator[bytes]:
    """The cells that make up the cell `name`: `count` copies of `part`, a `vector` apart."""
    if array := _rectangular_array(part, vector[None], [count]):
        yield cell(name, [array])
        return
    elements, size = [], 1
    while count:
        # Here `part` holds `size` copies, and `count` of it are still to be placed.
        count, rest = divmod(count, _COPIES)
        elements += [_copy(part, (_COPIES * count + i) * size * vector) for i in range(rest)]
        if count:
            copies = [_copy(part, i * size * vector) for i in range(_COPIES)]
            size *= _COPIES
            part = f"{name[0]}{size}"
            yield cell(part, copies)
    yield cell(name, elements)


def tiling(part: str, vectors: Float[np.ndarray, "2 2"], counts: list[int]) -> list[bytes]:
    """The cell ARRAY, with copies of `part` on a lattice, and the cells that it needs."""
    if array := _rectangular_array(part, vectors, counts):
        return [cell("ARRAY", [array])]
    row = _line("ROW", part, vectors[0], counts[0])
    return [*row, *_line("ARRAY", "ROW", vectors[1], counts[1])]


def library(cells: Iterable[bytes], step_in_microns: float) -> Iterator[bytes]:
    """The parts of a whole file, whose user unit is the µm."""
    yield _shorts("HEADER", 600) + _dated("BGNLIB") + _record("LIBNAME", b"jaxtreams")
    yield _record("UNITS", _real(step_in_microns) + _real(1e-6 * step_in_microns))
    yield from cells
    yield _record("ENDLIB")
