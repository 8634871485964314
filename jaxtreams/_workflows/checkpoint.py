"""A file of results that only grows, so that a kill at any moment loses at most its last record.

Format 1: one line of JSON (`format`, `version`, `inputs`, `program`, `libraries`, and in
`arrays` the type and the shape of one row of each array), and then records. A record is
its number of rows (8 bytes), the rows of each array in C order, and the CRC-32 of all that
(4 bytes). Everything is little-endian.
"""

import hashlib
import importlib.metadata
import json
import math
import os
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxtreams._workflows.files import replacing

_FORMAT, _VERSION = "jaxtreams checkpoint", 1


def _little_endian(array: Any) -> np.ndarray:
    return np.ascontiguousarray(array, np.dtype(array.dtype).newbyteorder("<"))


def _digest(arrays: Sequence[Any]) -> str:
    digest = hashlib.sha256()
    for array in map(_little_endian, arrays):
        digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _libraries() -> str:
    """What a traced program depends on, besides the user's function."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    versions = [f"{name} {importlib.metadata.version(name)}" for name in ("jax", "numpy", "scipy")]
    return ", ".join([*versions, f"jaxtreams {digest.hexdigest()[:12]}", jax.default_backend()])


class Checkpoint:
    """Rows of results for `inputs` and the `identity` of a program; `rows` are like one row."""

    def __init__(
        self, path: Any, inputs: Sequence[Any], program: Sequence[Any], rows: Sequence[Any]
    ) -> None:
        self._path = Path(path)

        self._header = {
            "format": _FORMAT,
            "version": _VERSION,
            "inputs": _digest(inputs),
            "program": _digest(program),
            "libraries": _libraries(),
            "arrays": [[np.dtype(x.dtype).newbyteorder("<").str, list(x.shape)] for x in rows],
        }
        self._end = 0
        self.needs_proof = False
        """Whether other versions wrote it, so that only its values can tell the function."""

    def refusal(self, cause: str) -> ValueError:
        """The error for a file that must not be reused."""
        return ValueError(f"checkpoint {self._path} {cause}: give another path, or delete it")

    def _check(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise self.refusal("is not a checkpoint of jaxtreams")
        if header.get("version") != _VERSION:
            raise self.refusal(f"has the format {header.get('version')}, from a newer jaxtreams")
        differs = {key: header.get(key) != value for key, value in self._header.items()}
        if differs["inputs"]:
            raise self.refusal("was made for other inputs")
        if differs["arrays"] or (differs["program"] and not differs["libraries"]):
            raise self.refusal("was made by another function")
        self.needs_proof = differs["program"]

    def resume(self) -> list[np.ndarray]:
        """All rows that are stored whole. A missing file is created."""
        if not self._path.exists() or not self._path.stat().st_size:
            with replacing(self._path) as draft:
                draft.write_bytes(json.dumps(self._header).encode() + b"\n")
        layout = [(np.dtype(dtype), shape) for dtype, shape in self._header["arrays"]]
        sizes = [dtype.itemsize * math.prod(shape) for dtype, shape in layout]
        parts = [[np.zeros((0, *shape), dtype)] for dtype, shape in layout]
        with self._path.open("rb") as file:
            self._check(file.readline(2**20))
            self._end, total = file.tell(), os.fstat(file.fileno()).st_size
            while count := int.from_bytes(head := file.read(8), "little"):
                if self._end + 12 + count * sum(sizes) > total:
                    break
                data = [file.read(count * size) for size in sizes]
                if zlib.crc32(b"".join([head, *data])) != int.from_bytes(file.read(4), "little"):
                    break
                for part, raw, (dtype, shape) in zip(parts, data, layout, strict=True):
                    part.append(np.frombuffer(raw, dtype).reshape(count, *shape))
                self._end = file.tell()
        return [np.concatenate(part) for part in parts]

    def append(self, rows: Sequence[np.ndarray]) -> None:
        """Store rows after the last whole record."""
        record = len(rows[0]).to_bytes(8, "little") + b"".join(
            _little_endian(x).tobytes() for x in rows
        )
        with self._path.open("rb+") as file:
            file.seek(self._end)
            file.write(record + zlib.crc32(record).to_bytes(4, "little"))
            self._end = file.truncate()
            file.flush()
            os.fsync(file.fileno())

    def prove(self, stored: Sequence[np.ndarray], fresh: Sequence[np.ndarray]) -> None:
        """Refuse the file unless some of its rows agree with those computed now."""
        for old, new in zip(stored, fresh, strict=True):
            scale = np.nanmax(np.abs(np.nan_to_num(new * 1.0, posinf=0, neginf=0)), initial=0)
            if not np.allclose(old, new, 1e-9, 1e-12 * scale, equal_nan=True):
                raise self.refusal(
                    "was made by another function, or one whose results have changed"
                )
