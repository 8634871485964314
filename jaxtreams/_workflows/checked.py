"""Errors and warnings from compiled code."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import ParamSpec, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax.experimental import checkify
from jaxtyping import PyTree

from jaxtreams._foundation.checks import CHECKING, KINDS, TAG, warn

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def with_checks(fn: Callable[..., Result]) -> Callable[..., tuple[checkify.Error, Result]]:
    """`fn`, returning its deferred checks before its result."""

    def with_costly_checks(*args: object, **kwargs: object) -> Result:
        with CHECKING(True):
            return fn(*args, **kwargs)

    return checkify.checkify(with_costly_checks, errors=checkify.user_checks)


def failures(checks: checkify.Error | None) -> list[tuple[int, type[Exception], str]]:
    """The first failure of each kind at each point of a batch: (point, kind, message)."""
    leaves, tree = jax.tree.flatten(checks)
    leaves, found = [np.asarray(leaf) for leaf in leaves], []
    for i in [i for i, leaf in enumerate(leaves) if leaf.dtype == bool and leaf.any()]:
        # checkify reports one failure at a time, so the others are masked.
        alone = [leaf & (i == j) if leaf.dtype == bool else leaf for j, leaf in enumerate(leaves)]
        for point in np.flatnonzero(leaves[i]):
            own = [leaf[point] for leaf in alone] if leaves[i].ndim else alone
            text = jax.tree.unflatten(tree, own).get()
            parts = text.split(TAG)
            kind, message = (
                (KINDS[int(parts[1])], parts[2]) if len(parts) > 3 else (ValueError, text)
            )
            found.append((int(point), kind, message))
    return found


def wording(message: str) -> str:
    """A message without its figures, which differ from point to point."""
    return re.sub(r"[-+]?\d[\d.e+-]*", "", message)


def report(
    checks: checkify.Error | None,
    seen: set[str] | None = None,
    places: Sequence[str] = (),
    only_errors: bool = False,
) -> None:
    """Give the warnings that are not yet in `seen`, and then raise the error, if any.

    `places` names the points of a batch.
    """
    seen = set() if seen is None else seen
    for point, kind, message in sorted(failures(checks), key=lambda item: item[1] is ValueError):
        text = f"{message} (first at {places[point]})" if places else message
        if not issubclass(kind, Warning):
            raise kind(text)
        if wording(message) not in seen and not only_errors:
            seen.add(wording(message))
            warn(text, kind)


def checked(fn: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`fn`, compiled, which raises the errors and warnings that plain calls would have raised.

    Of each kind, the first is reported.

    Args:
        fn: PyTree function that `jax.jit` can trace. Arrays and floats among its arguments are
            traced; integers, strings and other objects are static.

    Returns:
        A function with the same arguments and result.

    Example:
        >>> extinction = jt.checked(lambda r: jt.TMatrix.sphere(1, 2.0, r, [6, 1]).xs_ext_avg)
        >>> extinction(-0.3)
        Traceback (most recent call last):
        ValueError: radii must be positive...
    """

    @eqx.filter_jit
    def run(args: tuple[PyTree, ...], kwargs: dict[str, PyTree]) -> tuple[checkify.Error, PyTree]:
        return with_checks(lambda: fn(*args, **kwargs))()

    @functools.wraps(fn)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        traced = jax.tree.map(
            lambda x: np.asarray(x) if isinstance(x, float | complex) else x, (args, kwargs)
        )
        checks, result = run(*traced)
        report(checks)
        return result

    return call
