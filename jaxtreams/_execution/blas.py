"""The threads of BLAS while a kernel runs in NumPy.

NumPy and SciPy each bring a pool, whose threads spin between the many small products and take the
cores from each other. So small products get one thread, and large ones as many as the user allows.
"""

import contextlib
import functools
import sys
import threading
from collections.abc import Iterator
from typing import Any

from threadpoolctl import ThreadpoolController

_THREADED = 2**25
"""From this many multiplications, a product or a factorisation gains by threads."""


@functools.cache
def _pools(with_scipy: bool) -> list[Any]:
    """SciPy's is there only once its linear algebra has been imported."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _Limit:
    """The pools belong to the process, so the last run to end gives their threads back."""

    def __init__(self) -> None:
        self._lock, self._runs = threading.Lock(), 0
        self._allowed: list[tuple[Any, int]] = []

    def set_threads(self, is_free: bool) -> None:
        for pool, count in self._allowed:
            pool.set_num_threads(count if is_free else 1)

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                counts = [(x, x.num_threads) for x in _pools("scipy.linalg" in sys.modules)]
                self._allowed = [(pool, count) for pool, count in counts if (count or 1) > 1]
                self.set_threads(False)
            self._runs += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                self.set_threads(True)
                self._allowed = []

    @contextlib.contextmanager
    def lifted(self) -> Iterator[None]:
        with self._lock:
            self.set_threads(True)
        try:
            yield
        finally:
            with self._lock:
                self.set_threads(False)


ONE_THREAD = _Limit()


def threads_for(multiplications: int) -> contextlib.AbstractContextManager[None]:
    """Around one call of BLAS or LAPACK."""
    return ONE_THREAD.lifted() if multiplications > _THREADED else contextlib.nullcontext()
