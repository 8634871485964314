"""How much runs at once: the one place that tells a CPU from an accelerator.

A CPU is quickest on pieces of work that fit its caches. An accelerator pays for each step that
waits for another, so it gets as much at once as its memory holds. The platform is the one that a
program is lowered for, which need not be that of the process that traces it.
"""

import contextlib
import math
from collections.abc import Callable
from typing import TypeVar

import jax

from jaxtreams._execution import lax
from jaxtreams._foundation.jaxprs import Jaxpr, peak_bytes
from jaxtreams._foundation.limits import device_in_use, memory_of

Result = TypeVar("Result")

_ACCELERATORS = "cuda", "rocm", "tpu"
_UNSEEN_MEMORY = 32 * 2**30
"""That of an accelerator for which a program is lowered on a machine without one."""
_SHARE = 1 / 4
"""Of the memory, for the items of one loop. Loops nest, and the rest of the program needs room."""
_STATED_MEMORY = jax.make_user_context(None)


def as_accelerator(memory: float) -> contextlib.AbstractContextManager:
    """Within this, a CPU runs the programs of an accelerator with so many bytes, to test them."""
    return _STATED_MEMORY(memory)


def runs_wide() -> bool:
    """Whether a program that is called now runs on an accelerator."""
    return _STATED_MEMORY.value is not None or device_in_use().platform != "cpu"


def by_platform(
    *args: object, narrow: Callable[..., Result], wide: Callable[..., Result]
) -> Result:
    """`wide(*args)` in a program for an accelerator, and `narrow(*args)` on a CPU or in NumPy."""
    platforms = _ACCELERATORS + ("cpu",) * (_STATED_MEMORY.value is not None)
    return lax.platform_dependent(*args, default=narrow, **dict.fromkeys(platforms, wide))


def _memory() -> float:
    cards = (x for x in (device_in_use(), *jax.local_devices()) if x.platform != "cpu")
    return _STATED_MEMORY.value or next(filter(None, map(memory_of, cards)), _UNSEEN_MEMORY)


def pieces_to_fit(jaxpr: Jaxpr, copies: int = 1) -> int:
    """Into how many pieces an accelerator must cut the work of so many `copies` of a program."""
    return max(math.ceil(copies * peak_bytes(jaxpr) / (_SHARE * _memory())), 1)
