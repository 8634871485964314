"""Errors and warnings from compiled code."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.experimental import checkify

from jaxtreams._foundation.checks import KINDS, TAG, warn


def with_checks(fn: Callable[..., Any]) -> Callable[..., tuple[Any, Any]]:
    """`fn`, returning its deferred checks before its result."""
    return checkify.checkify(fn, errors=checkify.user_checks)


def _failures(checks: Any) -> list[tuple[type[Exception], str]]:
    """The first failure of each kind. checkify reports one at a time, so the rest are masked."""
    leaves, tree = jax.tree.flatten(checks)
    leaves, failures = [np.asarray(leaf) for leaf in leaves], []
    for i in [i for i, leaf in enumerate(leaves) if leaf.dtype == bool and leaf.any()]:
        alone = [leaf & (i == j) if leaf.dtype == bool else leaf for j, leaf in enumerate(leaves)]
        text = jax.tree.unflatten(tree, alone).get()
        parts = text.split(TAG)
        failures.append((KINDS[int(parts[1])], parts[2]) if len(parts) > 3 else (ValueError, text))
    return failures


def report(checks: Any, seen: set[str] | None = None) -> None:
    """Give the warnings that are not yet in `seen`, and then raise the error, if any."""
    seen = set() if seen is None else seen
    for kind, message in sorted(_failures(checks), key=lambda failure: failure[0] is ValueError):
        if not issubclass(kind, Warning):
            raise kind(message)
        if message not in seen:
            seen.add(message)
            warn(message, kind)


def checked(fn: Callable[..., Any]) -> Callable[..., Any]:
    """`fn`, compiled, which raises the errors and warnings that plain calls would have raised.

    Of each kind, the first is reported. Arrays and floats among the arguments are traced;
    integers, strings and other objects are static.
    """

    @eqx.filter_jit
    def run(args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, Any]:
        return with_checks(lambda: fn(*args, **kwargs))()

    @functools.wraps(fn)
    def call(*args: Any, **kwargs: Any) -> Any:
        traced = jax.tree.map(
            lambda x: np.asarray(x) if isinstance(x, float | complex) else x, (args, kwargs)
        )
        checks, result = run(*traced)
        report(checks)
        return result

    return call
