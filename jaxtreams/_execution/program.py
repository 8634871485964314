"""A function of arrays of fixed shapes, and the choice of how to run it.

Compiling costs as much as several hundred runs of small work in NumPy. So a program runs in NumPy
until that has cost as much as compiling would, and is compiled then. In all it never takes much
more than twice the time of the better choice, whatever the future holds.
"""

import contextlib
import ctypes
import functools
import gc
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxtreams._execution.blas import ONE_THREAD
from jaxtreams._execution.host_array import HostArray, Value, hosted
from jaxtreams._execution.interpreter import Interpreted
from jaxtreams._execution.meter import (
    METER,
    TooMuchWork,
    in_jax,
    in_numpy,
    outside_kernels,
    require_small,
)

SWITCH = "JAXTREAMS_COMPILE"
_SETTINGS = "auto", "always", "never"
_LOG = logging.getLogger("jaxtreams")


def setting() -> str:
    """When plain calls are compiled."""
    return _parsed(os.environ.get(SWITCH, ""))


@functools.cache
def _parsed(text: str) -> str:
    value = text.strip().lower() or "auto"
    if value not in _SETTINGS:
        raise ValueError(f"{SWITCH} must be one of {_SETTINGS}, got {text!r}")
    return value


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Tracing makes many objects that stay alive, and each collection would walk them all."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _keep_freed_memory() -> None:
    """glibc hands freed blocks back to the system, which must clear them for the next array,
    unless they are smaller than one that it has seen."""
    np.empty(30 * 2**20, np.uint8)


def _release_freed_memory() -> None:
    """What glibc has kept would lie idle beside the large blocks of a compiled program."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


class Trace(NamedTuple):
    """What JAX has made of a program."""

    jaxpr: Value
    structure: Value
    """Of the results."""


class Program:
    """`function` of flat arguments, which may give any pytree of arrays.

    Args:
        name: For the log.
        function: It takes arrays like the `examples`.
        examples: Anything with a shape and a type, for each argument.
        transforms: Whether `function` needs JAX's tracers, as a derivative does.
        donated: The arguments that compiled code may overwrite.
        patience: The further work of one run, in nanoseconds, that is not worth compiling.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Value],
        examples: Sequence[Value],
        transforms: bool = False,
        donated: Sequence[int] = (),
        patience: float = 0,
    ) -> None:
        def traced(*args: Value) -> Value:
            with in_jax():
                return function(*args)

        traced.__name__ = traced.__qualname__ = name
        self.name, self._function, self.transforms = name, function, transforms
        self._traced, self._donated = traced, tuple(donated)
        self.types = [_type_of(x) for x in examples]
        self._work = self._compile_cost = 0
        self._structure, self.patience = None, patience
        self.is_compiled = False
        self.derived: dict[object, Value] = {}
        """The programs that transformations have made of this one."""

    @functools.cached_property
    def jitted(self) -> Callable[..., Value]:
        """As JAX compiles it, and as it enters other programs."""
        return jax.jit(self._traced, donate_argnums=self._donated)

    @functools.cached_property
    def trace(self) -> Trace:
        """Compiling it later does not trace it again."""
        with _without_collections(), in_jax():
            jaxpr, shapes = jax.make_jaxpr(self.jitted, return_shape=True)(*self.types)
        return Trace(jaxpr, jax.tree.structure(shapes))

    def within(self, *args: Value) -> Value:
        """The results, as a part of another program."""
        results = self._function(*map(hosted, args)) if METER.on_host else self.jitted(*args)
        self._structure = jax.tree.structure(results)
        return results

    @property
    def structure(self) -> Value:
        """Of the results. A batch in NumPy has seen it without a trace."""
        return self.trace.structure if self._structure is None else self._structure

    @functools.cached_property
    def _interpreted(self) -> Interpreted:
        return Interpreted(self.trace.jaxpr)

    def _in_numpy(self, args: Sequence[Value]) -> Value:
        require_small(max((np.size(x) for x in args), default=0))
        _keep_freed_memory()
        with in_numpy(), ONE_THREAD:
            METER.arithmetic += self.patience
            if self.transforms:
                with _without_collections():
                    leaves = self._interpreted(*map(np.asarray, args))
                structure = self.trace.structure
            else:
                leaves, structure = jax.tree.flatten(self._function(*map(hosted, args)))
            self._work += METER.work
            self._compile_cost = max(self._compile_cost, METER.compile_cost())
        if METER.is_between_kernels:
            return jax.tree.unflatten(structure, map(hosted, leaves))
        # A copy, since a result may be a view of what the caller changes later.
        return jax.tree.unflatten(structure, jax.device_put([np.array(x) for x in leaves]))

    def _compiled(self, reason: str, args: Sequence[Value]) -> Value:
        _LOG.info("compiling %s, because %s", self.name, reason)
        self.is_compiled = True
        _release_freed_memory()
        return self._by_xla(args)

    def _by_xla(self, args: Sequence[Value]) -> Value:
        if not METER.on_host:
            return self.jitted(*args)
        # Lowering runs our formulas too.
        with outside_kernels():
            return self.jitted(*[np.asarray(x) if type(x) is HostArray else x for x in args])

    def __call__(self, *args: Value) -> Value:
        """The results for concrete arguments, as JAX arrays."""
        when = setting()
        if when == "never":
            with contextlib.suppress(TooMuchWork):
                return self._in_numpy(args)
        if when != "auto" or self.is_compiled:
            return self._by_xla(args)
        if self._work > self._compile_cost + self.patience / 4:
            return self._compiled("it is called often", args)
        try:
            return self._in_numpy(args)
        except TooMuchWork:
            failure = None
        except Exception as error:
            failure = f"NumPy cannot run it: {error!r}"
        if failure is None:
            return self._compiled("its work is large", args)
        # If the input is at fault, tracing raises the error again.
        _ = self.trace
        if self.transforms:
            return self._compiled(failure, args)
        # A function of the user may need real tracers.
        _LOG.debug("tracing %s, because %s", self.name, failure)
        self.transforms = True
        return self(*args)


def _type_of(x: Value) -> jax.ShapeDtypeStruct:
    abstract = x if hasattr(x, "weak_type") else jax.typeof(x)
    return jax.ShapeDtypeStruct(abstract.shape, abstract.dtype, weak_type=abstract.weak_type)
