"""Compiled programs on disk, so that the second run of a script compiles nothing.

JAX makes the keys and serialises the programs. Its own store is not used: it writes in place, so
that a kill or a second process leaves a torn entry, and it is set up through global options, which
belong to the user. This store steps in only while those options name no folder.
"""

import contextlib
import functools
import hashlib
import importlib
import os
import platform
import re
import tempfile
import zlib
from pathlib import Path

import jax
import platformdirs

SWITCH = "JAXTREAMS_CACHE"
_OFF = "0", "off", "false", "no"
_ON = "", "1", "on", "true", "yes"
_SUFFIX = ".compiled"


@functools.cache
def _processor() -> bytes:
    """Machines that share a home need not share their instruction sets."""
    text = ""
    with contextlib.suppress(OSError), open("/proc/cpuinfo", errors="replace") as file:
        text = file.read(2**14)
    features = re.search(r"^(flags|Features)\s*:.*", text, re.MULTILINE)
    return f"{platform.machine()} {features[0] if features else platform.node()}".encode()


class Store:
    """A folder of entries, from which those unused for longest are removed.

    An entry appears by a rename and carries its CRC-32, so processes need no lock. Whatever goes
    wrong with the folder is a miss.
    """

    def __init__(self, folder: Path, max_bytes: int = 2**29, max_entries: int = 2**13) -> None:
        self._folder, self._max_bytes, self._max_entries = folder, max_bytes, max_entries
        self._free_bytes = self._free_entries = 0
        """What this process may add before it looks at the folder again."""

    def _entry(self, key: str) -> Path:
        return self._folder / (hashlib.sha256(_processor() + key.encode()).hexdigest() + _SUFFIX)

    def _is_private(self) -> bool:
        """Entries are machine code, so nobody else may be able to place them."""
        status = self._folder.stat()
        return os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)

    def get(self, key: str) -> bytes | None:
        """The entry, if it is there and whole."""
        try:
            data = self._entry(key).read_bytes() if self._is_private() else b""
        except OSError:
            return None
        if len(data) <= 4 or zlib.crc32(data[4:]) != int.from_bytes(data[:4], "little"):
            return None
        with contextlib.suppress(OSError):
            os.utime(self._entry(key))
        return data[4:]

    def put(self, key: str, value: bytes) -> None:
        """Store an entry, if that is possible."""
        data = zlib.crc32(value).to_bytes(4, "little") + value
        if len(data) > self._max_bytes // 4:
            return
        with contextlib.suppress(OSError):
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            if self._is_private():
                self._make_room(len(data))
                self._write(self._entry(key), data)

    def _write(self, entry: Path, data: bytes) -> None:
        # A draft that a kill leaves behind has the suffix of an entry, and ages out like one.
        handle, draft = tempfile.mkstemp(_SUFFIX, dir=self._folder)
        try:
            with open(handle, "wb") as file:
                file.write(data)
            os.replace(draft, entry)
        finally:
            Path(draft).unlink(missing_ok=True)

    def _make_room(self, size: int) -> None:
        if size > self._free_bytes or self._free_entries < 1:
            self._free_bytes = max(size, self._max_bytes // 16)
            self._free_entries = max(1, self._max_entries // 16)
            self._trim(self._max_bytes - self._free_bytes, self._max_entries - self._free_entries)
        self._free_bytes -= size
        self._free_entries -= 1

    def _trim(self, size: int, count: int) -> None:
        entries = []
        with os.scandir(self._folder) as listing:
            for item in listing:
                with contextlib.suppress(FileNotFoundError):
                    if item.name.endswith(_SUFFIX):
                        entries.append((item.stat().st_mtime_ns, item.stat().st_size, item.path))
        for _, length, path in sorted(entries, reverse=True):
            size, count = size - length, count - 1
            if size < 0 or count < 0:
                Path(path).unlink(missing_ok=True)


@functools.cache
def _store_at(folder: str) -> Store:
    return Store(Path(folder).absolute())


def active_store() -> Store | None:
    """The store, unless it is switched off or the user has set up JAX's own cache."""
    setting, option = os.environ.get(SWITCH, "").strip(), functools.partial(getattr, jax.config)
    if (
        setting.lower() in _OFF
        or option("jax_compilation_cache_dir") is not None
        or option("jax_compilation_cache_max_size") == 0
        or not option("jax_enable_compilation_cache")
        # Processes that compile together would wait for one that has found the program.
        or jax.distributed.is_initialized()
    ):
        return None
    if setting.lower() not in _ON:
        return _store_at(os.path.expanduser(setting))
    try:
        folder = platformdirs.user_cache_dir("jaxtreams", appauthor=False)
    except (OSError, RuntimeError):  # There is no home.
        return None
    return _store_at(folder) if os.path.isabs(folder) else None


def install() -> None:
    """Offer the store to JAX. It has no public way to take one; without these hooks, none is."""
    try:
        cache, compiler, options = (
            vars(importlib.import_module(f"jax._src.{name}"))
            for name in ("compilation_cache", "compiler", "config")
        )
        own_store, write = cache["_get_cache"], compiler["_cache_write"]
        threshold = options["persistent_cache_min_compile_time_secs"]
    except (ImportError, KeyError):
        return

    def get_store(*args: object, **kwargs: object) -> object:
        own = own_store(*args, **kwargs)
        return active_store() if own is None else own

    def write_small_programs_too(*args: object, **kwargs: object) -> None:
        # A plain script compiles many programs, and each takes less than JAX's default of 1 s.
        is_ours = threshold.value == 1 and active_store() is not None
        with threshold(0.0) if is_ours else contextlib.nullcontext():
            write(*args, **kwargs)

    cache["_get_cache"], compiler["_cache_write"] = get_store, write_small_programs_too
