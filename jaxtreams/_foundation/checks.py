"""Checks that raise on concrete values, and give NaN on traced ones.

A traced check also leaves a `checkify.debug_check` in the program, which costs nothing
until `jaxtreams.checked` asks for it.
"""

import inspect
import os
import warnings
from typing import TypeVar

import jax
import numpy as np
from jax.experimental import checkify
from jaxtyping import Bool, Inexact

from jaxtreams._execution import METER, jnp, lax
from jaxtreams._foundation.types import ArrayLike, Numbers, Numeric, Truth, Verdict
from jaxtreams._foundation.values import as_scalar, as_value, is_traced, namespace

Tree = TypeVar("Tree")

MATCH_RTOL = 1e-11
"""Two wave vectors, positions or parameters match within this fraction of their scale."""

TAG = "\x1f"
_PACKAGE = os.path.dirname(os.path.dirname(__file__))

CHECKING = jax.make_user_context(False)
"""True while `checked` traces. A check that is costly even to trace waits for it."""


class AnnotationWarning(UserWarning):
    """Two arrays that are combined disagree in an annotation."""


class ValidityWarning(UserWarning):
    """The result is computed, but the method may not hold for this input."""


class OverlapWarning(ValidityWarning):
    """The circumscribing spheres or cylinders of two particles overlap."""


class MissingOrderWarning(ValidityWarning):
    """A propagating diffraction order is not among the ports."""


KINDS: tuple[type[Exception], ...] = (
    ValueError,
    AnnotationWarning,
    ValidityWarning,
    OverlapWarning,
    MissingOrderWarning,
)


def _defer(ok: Bool[jax.Array, ""], message: str, kind: type[Exception], *figures: Numbers) -> None:
    if METER.on_host:
        return
    # checkify keeps the first failure for each shape of payload. One shape for each kind
    # keeps a warning from hiding an error.
    slot = KINDS.index(kind)
    text = message if figures else message.replace("{", "{{").replace("}", "}}")
    payload = *map(jnp.asarray, figures), np.zeros(slot + 1, np.int8)
    checkify.debug_check(ok, f"{TAG}{slot}{TAG}{text}{TAG}{{}}", *payload)


def _holds(ok: Truth) -> bool:
    return ok is True or ok is np.True_ or bool(np.asarray(ok).all())


def require(ok: Truth, message: str) -> Verdict:
    """Raise `ValueError` unless all of `ok` holds. If it is traced, return 1 or NaN instead.

    Multiply the result into the data (`spoil`): a product makes the gradient NaN too, where
    a mask would make it 0.
    """
    if not is_traced(ok):
        if not _holds(ok):
            raise ValueError(message)
        return 1.0
    ok = jnp.all(ok)
    _defer(ok, message, ValueError)
    return jnp.where(ok, 1.0, jnp.nan)


def spoil(tree: Tree, verdict: Verdict | Numeric) -> Tree:
    """Multiply every leaf by the result of `require`."""
    if not is_traced(verdict):
        return tree
    return jax.tree.map(lambda leaf: leaf * verdict, tree)


def guard(tree: Tree, ok: Truth, message: str) -> Tree:
    """`tree`, if `ok` holds; else an error, or NaN when traced."""
    return spoil(tree, require(ok, message))


def warn_unless(
    ok: Truth, message: str, kind: type[Warning] = ValidityWarning, *figures: Numbers
) -> None:
    """Warn unless all of `ok` holds; when traced, leave the warning to `checked`.

    If there are `figures`, `message` has a place such as `{:.3g}` for each of these numbers.
    """
    if not is_traced(ok) and _holds(ok):
        return
    figures = tuple(lax.stop_gradient(x) if is_traced(x) else x for x in figures)
    if is_traced(ok, *figures):
        _defer(jnp.all(ok), message, kind, *figures)
    else:
        warn(message.format(*figures) if figures else message, kind)


def warn(message: str, kind: type[Warning] = ValidityWarning) -> None:
    """Warn at the first line outside the package."""
    frame, level = inspect.currentframe(), 1
    while (
        frame
        and frame.f_back
        and (
            frame.f_code.co_filename.startswith(_PACKAGE)
            or frame.f_globals.get("__name__", "").startswith(("equinox.", "jax."))
        )
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def close(a: ArrayLike, b: ArrayLike, scale: ArrayLike = 0.0) -> Bool[Numeric, "..."]:
    """Where `a` and `b` match, relative to their size or to `scale`."""
    xp = namespace(a, b, scale)
    x, y = xp.asarray(a), xp.asarray(b)
    size = xp.maximum(xp.maximum(xp.abs(x), xp.abs(y)), xp.abs(scale))
    return xp.abs(x - y) <= MATCH_RTOL * size


def as_k0(k0: object, single: bool = True) -> Inexact[Numeric, "..."]:
    """The vacuum wave number: finite, not zero, and one number if `single`."""
    if k0 is None:
        raise ValueError("k0 is needed, but none is given or annotated")
    k0 = as_scalar(k0, "k0") if single else as_value(k0, "k0")
    return guard(k0, namespace(k0).isfinite(k0) & (k0 != 0), "k0 must be finite and not zero")
