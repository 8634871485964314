"""The cells of a GDSII stream. Whatever departs from its grammar is refused."""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxtreams.io._gds_stream import CODES

_NAMES = {code: name for name, code in CODES.items()}
_OF_LIBRARY = {0x0102, 0x0206, 0x1F06, 0x2006, 0x2202, 0x2306, 0x3602, 0x3706, 0x3800, 0x3902}
_OF_LIBRARY |= {0x3A06, 0x3B02}
"""The records of the head that do not bear on the geometry: dates, names, fonts and rights."""
_OF_ELEMENT = {0x2601, 0x2F03, 0x2B02, 0x2C06, 0x1602, 0x1701, 0x1906, 0x2A02}
"""The same for an element: flags, properties and what describes a text or a node."""
_FORMATS = {"LAYER": ">H", "DATATYPE": ">H", "BOXTYPE": ">H", "PATHTYPE": ">H", "STRANS": ">H"}
_FORMATS |= {"WIDTH": ">i", "BGNEXTN": ">i", "ENDEXTN": ">i"}
_TRANSFORM = {"STRANS", "MAG", "ANGLE"}
_GRAMMAR = {
    "BOUNDARY": ({"LAYER", "DATATYPE", "XY"}, set()),
    "BOX": ({"LAYER", "BOXTYPE", "XY"}, set()),
    "PATH": ({"LAYER", "DATATYPE", "XY"}, {"PATHTYPE", "WIDTH", "BGNEXTN", "ENDEXTN"}),
    "SREF": ({"SNAME", "XY"}, _TRANSFORM),
    "AREF": ({"SNAME", "COLROW", "XY"}, _TRANSFORM),
    "TEXT": ({"LAYER", "XY"}, {"PATHTYPE", "WIDTH", *_TRANSFORM}),
    "NODE": ({"LAYER", "XY"}, set()),
}
"""For each kind of element, the records that it must have and those that it may have."""


class DamagedError(ValueError):
    """The bytes are no whole GDSII stream."""


class Element(NamedTuple):
    """A polygon, a path or a reference, with the data of its records by name."""

    kind: str
    records: dict[str, bytes]

    def number(self, name: str, default: float = 0) -> float:
        if name not in self.records:
            return default
        data = self.records[name]
        return struct.unpack(_FORMATS[name], data)[0] if name in _FORMATS else _real(data)

    @property
    def layer(self) -> tuple[int, int]:
        """With its datatype."""
        return int(self.number("LAYER")), int(self.number("DATATYPE", self.number("BOXTYPE")))

    @property
    def points(self) -> Float[np.ndarray, "points 2"]:
        return np.frombuffer(self.records["XY"], ">i4").reshape(-1, 2).astype(float)

    @property
    def target(self) -> str:
        """The name of the cell that a reference places."""
        return _text(self.records["SNAME"])

    @property
    def copies(self) -> tuple[int, int]:
        """The columns and the rows of a reference."""
        return struct.unpack(">HH", self.records["COLROW"]) if self.kind == "AREF" else (1, 1)


class Library(NamedTuple):
    step: float
    """The unit of the coordinates, in metres."""
    cells: dict[str, list[Element]]


def _real(data: bytes) -> float:
    size = math.ldexp(int.from_bytes(data[1:], "big"), 4 * ((data[0] & 127) - 64) - 56)
    return -size if data[0] & 128 else size


def _text(data: bytes) -> str:
    return data.rstrip(b"\0").decode(errors="surrogateescape")


def _records(stream: bytes) -> Iterator[tuple[str | int, bytes]]:
    """The name of each record up to ENDLIB, or its code if it has none here, and its data."""
    place = 0
    while place + 4 <= len(stream):
        size, code = struct.unpack_from(">HH", stream, place)
        if size < 4 or size % 2:
            raise DamagedError(f"the record at byte {place} has the impossible length {size}")
        if place + size > len(stream):
            break
        if code == CODES["ENDLIB"] and stream[place + 4 :].strip(b"\0"):
            raise DamagedError(f"more data follow its end at byte {place}")
        yield _NAMES.get(code, code), stream[place + 4 : place + size]
        place += size
    raise DamagedError("it is cut off before its end")


def _unexpected(name: str | int, where: str) -> DamagedError:
    return DamagedError(f"a record {name if isinstance(name, str) else hex(name)} stands {where}")


def _has_sound_sizes(element: Element) -> bool:
    sizes = {"COLROW": 4, "MAG": 8, "ANGLE": 8}
    for name, data in element.records.items():
        size = struct.calcsize(_FORMATS[name]) if name in _FORMATS else sizes.get(name, len(data))
        if len(data) != size:
            return False
    xy = element.records["XY"]
    if element.kind in ("SREF", "AREF"):
        is_placed = len(xy) == (8 if element.kind == "SREF" else 24)
        return is_placed and min(element.copies) > 0 and element.number("MAG", 1) > 0
    is_closed = element.kind not in ("BOUNDARY", "BOX") or xy[:8] == xy[-8:]
    return len(xy) % 8 == 0 < len(xy) and is_closed and element.number("PATHTYPE") in (0, 1, 2, 4)


def _element(kind: str, records: Iterator[tuple[str | int, bytes]], cell: str) -> Element:
    (needed, optional), found = _GRAMMAR[kind], {}
    for name, data in records:
        if name == "ENDEL" and not data:
            break
        if name == "XY":
            # Long outlines continue in further records.
            found[name] = found.get(name, b"") + data
        elif (name in needed or name in optional) and name not in found:
            found[name] = data
        elif name not in _OF_ELEMENT:
            raise _unexpected(name, f"in a {kind} of the cell {cell!r}")
    element = Element(kind, found)
    if not needed <= set(found) or not _has_sound_sizes(element):
        raise DamagedError(f"a {kind} of the cell {cell!r} is incomplete, or has impossible values")
    return element


def _cell(records: Iterator[tuple[str | int, bytes]]) -> tuple[str, list[Element]]:
    name, data = next(records)
    if name != "STRNAME":
        raise _unexpected(name, "in place of the name of a cell")
    cell, elements = _text(data), []
    for name, data in records:
        if name == "ENDSTR" and not data:
            break
        if name in _GRAMMAR and not data:
            elements.append(_element(str(name), records, cell))
        elif name != "STRCLASS":
            raise _unexpected(name, f"between the elements of the cell {cell!r}")
    return cell, [x for x in elements if x.kind not in ("TEXT", "NODE")]


def library_in(stream: bytes) -> Library:
    """All cells of a stream, without their texts."""
    if stream[:4] != struct.pack(">HH", 6, CODES["HEADER"]):
        raise DamagedError("it does not begin as one; unpack it, or convert it from OASIS or DXF")
    records, step, cells = _records(stream), 0.0, {}
    next(records)
    for name, data in records:
        if name == "UNITS" and len(data) == 16 and not step:
            step = _real(data[8:])
            if not 1e-18 < step < 1:
                raise DamagedError(f"its unit of {step:g} m is impossible")
        elif name == "BGNSTR" and len(data) == 24 and step:
            cell, elements = _cell(records)
            if cells.setdefault(cell, elements) is not elements:
                raise DamagedError(f"it has two cells named {cell!r}")
        elif name == "ENDLIB" and step:
            break
        elif cells or CODES.get(str(name), name) not in _OF_LIBRARY:
            raise _unexpected(name, "outside the cells" if step else "before the units")
    return Library(step, cells)
