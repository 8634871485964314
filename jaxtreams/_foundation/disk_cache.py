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
from collections.abc import Callable
from pathlib import Path

import jax
import platformdirs

SWITCH = "JAXTREAMS_CACHE"
_OFF = "0", "off", "false", "no"
_ON = "", "1", "on", "true", "yes"
_SUFFIX = ".compiled"
_KNOWN_JAX = (0, 10), (0, 12)
"""The first and the last series of JAX whose private hooks have been tested."""


@functools.cache
def processor() -> bytes:
    """What tells instruction sets apart, which machines that share a home need not share."""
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
        return self._folder / (hashlib.sha256(processor() + key.encode()).hexdigest() + _SUFFIX)

    def _is_private(self) -> bool:
        """Entries are machine code, so nobody else may be able to place them."""
        if not hasattr(os, "getuid"):
            # Python cannot read the owner on Windows, which keeps a profile private to its user.
            profile = os.path.expanduser("~")
            inside = self._folder.resolve().is_relative_to(os.path.realpath(profile))
            return inside and os.path.isabs(profile)
        status = self._folder.stat()
        return status.st_uid == os.getuid() and not status.st_mode & 0o022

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


class _Offered:
    """A store as JAX calls it. A call that does not fit is a miss."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def get(self, *args: object, **kwargs: object) -> object:
        return _or_none(self._store.get, *args, **kwargs)

    def put(self, *args: object, **kwargs: object) -> None:
        _or_none(self._store.put, *args, **kwargs)


def _or_none(function: Callable[..., object], *args: object, **kwargs: object) -> object:
    with contextlib.suppress(Exception):
        return function(*args, **kwargs)
    return None


def _hook_into_jax() -> None:
    series = tuple(map(int, re.findall(r"\d+", jax.__version__)[:2]))
    if not _KNOWN_JAX[0] <= series <= _KNOWN_JAX[1]:
        return
    cache, compiler, options = (
        vars(importlib.import_module(f"jax._src.{name}"))
        for name in ("compilation_cache", "compiler", "config")
    )
    own_store, write = cache["_get_cache"], compiler["_cache_write"]
    threshold = options["persistent_cache_min_compile_time_secs"]
    expected = {name for name in dir(cache["CacheInterface"]) if not name.startswith("_")}
    if expected != {"get", "put"} or not (callable(own_store) and callable(write)):
        return

    def get_store(*args: object, **kwargs: object) -> object:
        if (own := own_store(*args, **kwargs)) is not None:
            return own
        store = _or_none(active_store)
        return _Offered(store) if isinstance(store, Store) else None

    def write_small_programs_too(*args: object, **kwargs: object) -> object:
        # A plain script compiles many programs, and each takes less than JAX's default of 1 s.
        with contextlib.ExitStack() as settings:
            with contextlib.suppress(Exception):
                if threshold.value == 1 and active_store() is not None:
                    settings.enter_context(threshold(0.0))
            return write(*args, **kwargs)

    cache["_get_cache"], compiler["_cache_write"] = get_store, write_small_programs_too


def install() -> None:
    """Offer the store to JAX, which has no public way to take one.

    If the version of JAX is not known, or its private modules have changed, there is no cache.
    """
    _or_none(_hook_into_jax)
