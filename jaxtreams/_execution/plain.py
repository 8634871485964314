"""The code around the kernels of a plain call. XLA would compile each of its steps by itself."""

import contextlib
import functools
import importlib
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

import jax
import numpy as np
from jax import core

from jaxtreams._execution.host_array import HostArray, Value
from jaxtreams._execution.meter import METER, between_kernels, outside_kernels
from jaxtreams._execution.program import setting

Function = TypeVar("Function", bound=Callable)


def _evaluating() -> contextlib.AbstractContextManager:
    return getattr(core, "eval_context", jax.ensure_compile_time_eval)()


@functools.cache
def _test_for_plain_calls() -> Callable[[], bool]:
    """Results on other devices stay there, so only a single CPU takes NumPy between kernels."""
    try:
        state = importlib.import_module("jax.extend.core").get_opaque_trace_state
    except (ImportError, AttributeError):
        return lambda: False
    with _evaluating():
        untransformed = state()
    is_single = [device.platform for device in jax.devices()] == ["cpu"]
    return lambda: is_single and state() == untransformed and setting() != "always"


def _handed_over(results: Value) -> Value:
    leaves, structure = jax.tree.flatten(results)
    if not any(type(x) is HostArray for x in leaves):
        return results
    # A copy, since a result may be a view of what the caller changes later.
    leaves = [jax.device_put(np.array(x)) if type(x) is HostArray else x for x in leaves]
    return jax.tree.unflatten(structure, leaves)


def plain_in_numpy(function: Function) -> Function:
    """For a public function: outside all transformations, its `jnp` is NumPy between kernels too.

    There its arrays count as concrete, so checks raise. It returns JAX arrays in any case.
    """

    @functools.wraps(function)
    def call(*args: Value, **kwargs: Value) -> Value:
        if METER.on_host or METER.tracing or not _test_for_plain_calls()():
            return function(*args, **kwargs)
        with between_kernels():
            results = function(*args, **kwargs)
        return _handed_over(results)

    return cast(Function, call)


def as_user_code() -> contextlib.AbstractContextManager[None]:
    """Around a function of the user, which may itself transform calls of this library."""
    return outside_kernels() if METER.is_between_kernels else contextlib.nullcontext()


@contextlib.contextmanager
def concretely() -> Iterator[None]:
    """Within this, concrete arguments give concrete results, even under `jax.jit`."""
    with _evaluating(), outside_kernels():
        yield
