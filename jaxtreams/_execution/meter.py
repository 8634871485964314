"""Where the present thread calculates, and what its work in NumPy has cost so far.

Costs are nanoseconds of a model that counts operations and array entries. No clock is read, so a
script takes the same route, and gives the same last digits, each time that it runs.
`benchmarks/costs.py` measures the constants.
"""

import contextlib
import threading
from collections.abc import Iterator

import numpy as np

OPERATION = 8_000
"""One call of NumPy, with the Python code around it."""
ENTRY = 2
"""Each entry of its result, beyond what compiled code needs for it."""
MULTIPLICATION = 0.3
"""Each complex one in a product of matrices."""
TRACING = 600_000
"""Tracing one operation."""
COMPILING = 2_500_000
"""Tracing and compiling one operation."""
SMALLEST_PROGRAM = 30_000_000
"""Compiling a program, before its operations are counted."""

_PATIENCE = 3_000_000_000
"""A run may always cost this much, since its later operations have not been counted yet."""
LARGEST_ARRAY = 2**26
"""NumPy stores each intermediate array, which compiled code often avoids."""


class TooMuchWork(BaseException):
    """Compiling is the cheaper way. This is no `Exception`, so that no formula can catch it."""


class Meter(threading.local):
    """The state of one thread."""

    on_host = False
    """Whether `jnp` and `lax` are NumPy."""
    is_between_kernels = False
    """Whether that is so for the code around the kernels, where nothing can be given up."""
    tracing = False
    """Whether JAX is tracing a kernel, or a part of one."""
    work = 0
    arithmetic = 0.0
    """Of products of matrices. Compiled code is no quicker at them, and would start again."""
    operations = 0
    """Those that a program would hold: the body of a loop counts once."""
    traces = 0
    """How often a part of the kernel had to be traced."""
    repeats = 1
    """The product of the lengths of the enclosing batches."""

    @property
    def is_in_kernel(self) -> bool:
        """Whether values are hidden from the code, as they would be when it is compiled."""
        return self.tracing or (self.on_host and not self.is_between_kernels)

    def compile_cost(self) -> int:
        """Of the operations so far."""
        return SMALLEST_PROGRAM + COMPILING * self.operations

    def expect(self, work: float) -> None:
        """Give up if this much more work would cost more than compiling."""
        if self.work + work > max(_PATIENCE, self.compile_cost()) + self.arithmetic:
            raise TooMuchWork


METER = Meter()


def require_small(entries: int) -> None:
    """Give up before an array of this size is made."""
    if entries > LARGEST_ARRAY and not METER.is_between_kernels:
        raise TooMuchWork


class _Changed:
    """Other values of some fields of the meter, for a block. Each plain call enters several."""

    def __init__(self, **fields: object) -> None:
        self._fields = fields

    def __enter__(self) -> None:
        self._before = {name: getattr(METER, name) for name in self._fields}
        vars(METER).update(self._fields)

    def __exit__(self, *error: object) -> None:
        vars(METER).update(self._before)


@contextlib.contextmanager
def in_numpy() -> Iterator[None]:
    """A new run, in which overflows and NaN are as silent as in compiled code."""
    counts = {"work": 0, "arithmetic": 0, "operations": 0, "traces": 0, "repeats": 1}
    with (
        _Changed(on_host=True, is_between_kernels=False, tracing=False, **counts),
        np.errstate(all="ignore"),
    ):
        yield


@contextlib.contextmanager
def between_kernels() -> Iterator[None]:
    """For the code around the kernels of a plain call."""
    with _Changed(on_host=True, is_between_kernels=True), np.errstate(all="ignore"):
        yield


def in_jax() -> contextlib.AbstractContextManager[None]:
    """While JAX traces."""
    return _Changed(on_host=False, is_between_kernels=False, tracing=True)


def outside_kernels() -> contextlib.AbstractContextManager[None]:
    """As in the user's own code. What NumPy has made so far counts as concrete."""
    return _Changed(on_host=False, is_between_kernels=False, tracing=False)


def repeated(count: int) -> contextlib.AbstractContextManager[None]:
    """Within a batch of this length."""
    return _Changed(repeats=METER.repeats * count)
