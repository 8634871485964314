"""A file of results that only grows, so that a kill at any moment loses at most its last record.

One line of JSON, and then records. A record is its number of rows (8 bytes), the rows of each
array in C order, and the CRC-32 of all that (4 bytes). Everything is little-endian. The header of
format 1 has `format`, `version`, `inputs`, `program`, `libraries`, and in `arrays` the type and the
shape of one row of each array. Format 2 adds `key`, `checked` and `warned`, and the `program` of a
design is its whole step. It may have `machine`.
"""

import hashlib
import importlib.metadata
import json
import math
import os
import platform
import shutil
import sys
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Int, Shaped

from jaxtreams import config
from jaxtreams._foundation.checks import warn
from jaxtreams._foundation.disk_cache import processor
from jaxtreams._foundation.limits import usable_cores
from jaxtreams._workflows.files import replacing
from jaxtreams._workflows.programs import Identity

_FORMAT, _VERSION = "jaxtreams checkpoint", 2
_FEWEST_SAMPLES, _MOST_WARNED = 8, 64


def _little_endian(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<"))


def _digest(arrays: Sequence[np.ndarray]) -> str:
    digest = hashlib.sha256()
    for array in map(_little_endian, arrays):
        digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _libraries() -> str:
    """What a traced program depends on, besides the user's function."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    names = "jax", "jaxlib", "numpy", "scipy", "equinox"
    versions = [f"{name} {importlib.metadata.version(name)}" for name in names]
    return ", ".join([*versions, f"jaxtreams {digest.hexdigest()[:12]}", jax.default_backend()])


def _machine() -> str:
    """What shapes a program, or rounds its constants, but leaves its results as they are."""
    threads = (f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL"))
    return ", ".join(
        [
            f"{platform.system()} {hashlib.sha256(processor()).hexdigest()[:12]}",
            f"Python {platform.python_version()}",
            f"{jax.device_count()} x {jax.devices()[0].device_kind}",
            f"{jax.process_count()} processes",
            f"{usable_cores()} of {os.cpu_count()} cores",
            f"MAX_BYTES {config.MAX_BYTES}",
            *(f"{name} {os.environ[name]}" for name in threads if name in os.environ),
        ]
    )


def spread_over(count: int, wanted: int = 0) -> Int[np.ndarray, " samples"]:
    """A few of `count` rows to compute again, with the first and the last."""
    return np.linspace(0, count - 1, min(count, max(wanted, _FEWEST_SAMPLES))).round().astype(int)


def _agree(old: Shaped[np.ndarray, "*shape"], new: Shaped[np.ndarray, "*shape"]) -> bool:
    if not jnp.issubdtype(new.dtype, jnp.inexact):
        return np.array_equal(old, new)
    rtol = max(1e-9, 16 * float(jnp.finfo(new.dtype).eps))
    old, new = old.astype(complex), new.astype(complex)
    scale = np.abs(new[np.isfinite(new)]).max(initial=0)
    return np.allclose(old, new, rtol, 1e-3 * rtol * scale, equal_nan=True)


class Checkpoint:
    """Rows of results for one problem.

    Args:
        path: The file.
        inputs: The arrays that define the problem, in any version.
        program: The identity of the function that gives a row.
        rows: The type and shape of each array of a row.
        key: The user's own name for the problem.
        library: The name and version of a further library that shapes the program.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        inputs: Sequence[np.ndarray],
        program: Identity,
        rows: Sequence[jax.ShapeDtypeStruct],
        key: str | None,
        library: str = "",
    ) -> None:
        self._path, self._rows, self._end = Path(path), rows, 0
        self._header = {
            "format": _FORMAT,
            "version": _VERSION,
            "inputs": _digest(inputs),
            "program": _digest(program.arrays),
            "libraries": ", ".join(filter(None, [library, _libraries()])),
            "machine": _machine(),
            "arrays": [[np.dtype(x.dtype).newbyteorder("<").str, list(x.shape)] for x in rows],
            "key": key,
            "checked": True,
            "warned": [],
        }
        self._writer = {key: self._header[key] for key in ("program", "libraries", "machine")}
        self._size: int | None = None
        """That of the file as this job left it; None while the job must not write."""
        self.needs_proof = not program.is_whole
        """Whether only its values can tell that the file belongs to the function."""

    @staticmethod
    def require_arguments(path: object, key: object) -> None:
        """Refuse a bad `checkpoint` or `checkpoint_key` before any work is done."""
        if not isinstance(path, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be a path, got {path!r}")
        if not isinstance(key, str | None):
            raise TypeError(f"checkpoint_key must be a string, got {key!r}")
        if path is None and key is not None:
            raise ValueError("checkpoint_key needs a checkpoint")

    @property
    def is_format_1(self) -> bool:
        """Whether the file lacks part of the identity. It is then continued in that format."""
        return self._header["version"] == 1

    @property
    def checked(self) -> bool:
        """Whether all rows are known to have passed the checks."""
        return self._header.get("checked", False)

    @property
    def warned(self) -> list[int]:
        """The rows at which each warning was first given."""
        return self._header.get("warned", [])

    def refusal(self, cause: str) -> ValueError:
        """The error for a file that must not be reused."""
        return ValueError(f"checkpoint {self._path} {cause}: give another path, or delete it")

    def _adopt(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise self.refusal("is not a checkpoint of jaxtreams")
        if header.get("version") not in (1, _VERSION):
            raise self.refusal(f"has the format {header.get('version')}, from a newer jaxtreams")
        differs = {key: header.get(key) != value for key, value in self._header.items()}
        if differs["inputs"]:
            raise self.refusal("was made for other inputs")
        if differs["key"] and not differs["version"]:
            raise self.refusal(f"was made with the checkpoint_key {header.get('key')!r}")
        is_foreign = differs["version"] or differs["libraries"]
        is_foreign |= differs["program"] and differs["machine"]
        if differs["arrays"] or (differs["program"] and not is_foreign):
            raise self.refusal("was made by another function, or with other settings")
        self.needs_proof |= is_foreign
        self._header = header

    def resume(self) -> list[np.ndarray]:
        """All rows that are stored whole. A missing file is created."""
        if self._path.is_dir():
            raise IsADirectoryError(f"checkpoint must name a file, but {self._path} is a folder")
        if not self._path.exists() or not self._path.stat().st_size:
            with replacing(self._path) as draft:
                draft.write_bytes(json.dumps(self._header).encode() + b"\n")
        layout = [(np.dtype(row.dtype), row.shape) for row in self._rows]
        sizes = [dtype.itemsize * math.prod(shape) for dtype, shape in layout]
        parts = [[np.zeros((0, *shape), dtype)] for dtype, shape in layout]
        with self._path.open("rb") as file:
            self._adopt(file.readline(2**20))
            self._end, self._size = file.tell(), os.fstat(file.fileno()).st_size
            while count := int.from_bytes(head := file.read(8), "little"):
                if self._end + 12 + count * sum(sizes) > self._size:
                    break
                data = [file.read(count * size) for size in sizes]
                if zlib.crc32(b"".join([head, *data])) != int.from_bytes(file.read(4), "little"):
                    break
                for part, raw, (dtype, shape) in zip(parts, data, layout, strict=True):
                    array = np.frombuffer(raw, dtype).reshape(count, *shape)
                    part.append(array if sys.byteorder == "little" else array.byteswap())
                self._end = file.tell()
        return [np.concatenate(part) for part in parts]

    def _may_write(self) -> bool:
        """Records of two jobs in one file would put results at the wrong rows."""
        if self._size is not None and self._path.stat().st_size != self._size:
            self._size = None
            warn(
                f"checkpoint {self._path} is being written by another job, so this one goes on "
                "without it: give each job its own path",
                UserWarning,
            )
        return self._size is not None

    def append(self, rows: Sequence[np.ndarray]) -> None:
        """Store rows after the last whole record, in the process that has read the file."""
        # Else the program that began the file would take the rows of another without a proof.
        self._update_header(self._writer)
        if not self._may_write():
            return
        record = len(rows[0]).to_bytes(8, "little") + b"".join(
            _little_endian(x).tobytes() for x in rows
        )
        with self._path.open("rb+") as file:
            file.seek(self._end)
            file.write(record + zlib.crc32(record).to_bytes(4, "little"))
            self._end = self._size = file.truncate()
            file.flush()
            os.fsync(file.fileno())

    def note(self, checked: bool, warned: Iterable[int]) -> None:
        """Record the state of the checks."""
        rows = sorted({*self.warned, *warned})[:_MOST_WARNED]
        self._update_header({"checked": checked, "warned": rows})

    def _update_header(self, changes: dict) -> None:
        """The header seldom changes, and then the file is copied."""
        header = self._header | changes
        if header == self._header or self.is_format_1 or not self._may_write():
            return
        line = json.dumps(header).encode() + b"\n"
        with replacing(self._path) as draft, self._path.open("rb") as old, draft.open("wb") as new:
            shift = len(line) - len(old.readline())
            new.write(line)
            shutil.copyfileobj(old, new)
            size = new.tell()
        self._header, self._end, self._size = header, self._end + shift, size

    def prove(self, stored: Sequence[np.ndarray], fresh: Sequence[np.ndarray]) -> None:
        """Refuse the file unless some of its rows agree with those computed now."""
        if not all(_agree(old, new) for old, new in zip(stored, fresh, strict=True)):
            raise self.refusal(
                "was made by another function or with other settings, or its results have changed"
            )

    def warn_if_format_1(self) -> None:
        """Say, after the proof, that it is all that ties such a file to the problem."""
        if self.is_format_1:
            warn(
                f"checkpoint {self._path} has format 1, which does not record the whole problem. "
                "It is resumed because a sample of its results was computed again and agrees; "
                "delete it if anything has changed since it was made"
            )
