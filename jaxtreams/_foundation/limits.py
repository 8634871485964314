"""Size limits, checked before anything is allocated."""

import contextlib
import functools
import importlib
import os
from collections.abc import Iterator
from pathlib import Path

import jax
import numpy as np

from jaxtreams import config

MAX_DEGREE = 1400
"""Beyond this, the reduced Legendre functions overflow a double."""

MAX_ORDERS = 20_000
_DEFAULT_MAX_BYTES = config.MAX_BYTES
_ALWAYS_FITS = 2**26


def usable_cores() -> int:
    """The cores that this process may run on, for each of its devices."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(cores // jax.local_device_count(), 1)


def _size(nbytes: float) -> str:
    return f"{nbytes / 2**30:.3g} GiB"


def _group_limits(root: Path = Path("/")) -> Iterator[int]:
    """Those of the control groups of Linux that hold this process, from its own to the root."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if "memory" not in controllers.split(",") and controllers:
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())


def _job_limits() -> Iterator[int]:
    """SLURM states its limit in MiB, with 0 for none. It may need no control group for it."""
    if "SLURM_MEM_PER_NODE" in os.environ:
        yield 2**20 * int(os.environ["SLURM_MEM_PER_NODE"])
    elif "SLURM_MEM_PER_CPU" in os.environ:
        cores = os.environ.get("SLURM_CPUS_ON_NODE", "0")
        yield 2**20 * int(os.environ["SLURM_MEM_PER_CPU"]) * int(cores)


def _process_limits() -> Iterator[int]:
    resource = importlib.import_module("resource")
    yield from (resource.getrlimit(x)[0] for x in (resource.RLIMIT_AS, resource.RLIMIT_DATA))


def _machine_limits() -> Iterator[int]:
    yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def device_in_use() -> jax.Device:  # pyright: ignore[reportInvalidTypeForm]
    """The device that `jax.default_device` has chosen, or else JAX's first."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def memory_of(device: jax.Device) -> int | None:  # pyright: ignore[reportInvalidTypeForm]
    """The bytes that an accelerator lets JAX use. A CPU states none."""
    return (device.memory_stats() or {}).get("bytes_limit")


def available_memory() -> float:
    """The bytes that a calculation may use: those of its accelerator, or else of its machine."""
    return memory_of(device_in_use()) or host_memory()


@functools.cache
def host_memory() -> float:
    """The bytes that this process may use on its machine."""
    limits = [np.inf]
    for source in _machine_limits, _group_limits, _job_limits, _process_limits:
        # Each kind of system lacks some of these.
        with contextlib.suppress(OSError, ValueError, ImportError, AttributeError):
            limits += [x for x in source() if x > 0]
    return min(limits)


def machine_limit() -> float:
    """For all arrays of a calculation. A user who raises `config.MAX_BYTES` counts on swapping."""
    is_raised = config.MAX_BYTES > _DEFAULT_MAX_BYTES
    return max(available_memory(), config.MAX_BYTES * is_raised)


def require_memory(nbytes: float, what: str, way_out: str = "") -> None:
    """Refuse an array of more than `config.MAX_BYTES`, or than there is memory."""
    if nbytes > config.MAX_BYTES:
        raise ValueError(
            f"{what} would need {_size(nbytes)}, more than the limit of "
            f"{_size(config.MAX_BYTES)}: {way_out + ', or ' if way_out else ''}"
            "raise jaxtreams.config.MAX_BYTES"
        )
    require_machine_memory(nbytes, what, way_out)


def require_machine_memory(nbytes: float, what: str, way_out: str) -> None:
    """Refuse what exceeds the memory of this process."""
    if nbytes > _ALWAYS_FITS and nbytes > machine_limit():
        raise ValueError(
            f"{what} would need {_size(nbytes)}, but this process may use only "
            f"{_size(available_memory())}: {way_out + ', or ' if way_out else ''}give it more "
            "memory. To try it all the same, raise jaxtreams.config.MAX_BYTES above that need"
        )


def require_matrix(rows: int, columns: int, way_out: str = "lower lmax") -> None:
    """Refuse a dense complex matrix that is too large."""
    require_memory(16 * rows * columns, f"a dense matrix of {rows} x {columns} entries", way_out)


def require_degree(degree: int | np.integer, name: str) -> None:
    """Refuse a degree or order past `MAX_DEGREE`."""
    if degree > MAX_DEGREE:
        raise ValueError(
            f"{name} = {degree} is past the limit of {MAX_DEGREE}; a dense T-matrix of that "
            f"degree would need {_size(16 * (2.0 * degree * (degree + 2)) ** 2)}"
        )


def require_orders(count: float, name: str) -> None:
    """Refuse more than `MAX_ORDERS` diffraction orders."""
    if count > MAX_ORDERS:
        raise ValueError(
            f"{name} asks for about {count:.3g} diffraction orders, past the limit of "
            f"{MAX_ORDERS}; their S-matrices would need {_size(256 * float(count) ** 2)}. "
            "Check its unit, an inverse length"
        )
