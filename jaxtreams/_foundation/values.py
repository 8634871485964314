"""Conversion of arguments. Concrete values become NumPy arrays, and so stay concrete in `jit`."""

from types import ModuleType
from typing import TypeVar, cast

import jax
import numpy as np
from jax.core import Tracer
from jax.tree_util import tree_leaves
from jaxtyping import Complex, Float, Inexact, Int

from jaxtreams import config
from jaxtreams._execution import METER, HostArray, jnp
from jaxtreams._foundation.precision import require_double_precision
from jaxtreams._foundation.types import Numeric

Tree = TypeVar("Tree")

# A plain loop converts and tests hundreds of values a point, so the common types go first.
_PYTHON_NUMBERS = {int: np.float64, float: np.float64, complex: np.complex128}
_DOUBLES = np.dtype(np.float64), np.dtype(np.complex128)
_CONCRETE = frozenset(
    {*_PYTHON_NUMBERS, bool, type(None), np.ndarray, np.bool_, np.float64, np.complex128}
)


def _is_stand_in(x: object) -> bool:
    return METER.is_in_kernel if type(x) is HostArray else isinstance(x, Tracer)


def is_traced(*trees: object) -> bool:
    """Whether any leaf is a tracer, or stands in for one in a kernel that runs in NumPy."""
    for tree in trees:
        if type(tree) is HostArray and METER.is_in_kernel:
            return True
        if type(tree) in _CONCRETE:
            continue
        for leaf in tree_leaves(tree):
            if type(leaf) not in _CONCRETE and _is_stand_in(leaf):
                return True
    return False


def known_values(tree: Tree) -> Tree:
    """`tree` without derivatives, where a bare `jax.grad` or `jvp` traces it; else as it is."""
    leaves, structure = jax.tree.flatten(tree)
    if not any(isinstance(x, Tracer) for x in leaves):
        return tree
    values = [x.to_concrete_value() if isinstance(x, Tracer) else x for x in leaves]
    if any(x is None for x in values):
        return tree
    pairs = zip(leaves, values, strict=True)
    return jax.tree.unflatten(structure, [x if x is y else np.asarray(y) for x, y in pairs])


def namespace(*values: object) -> ModuleType:
    """`jax.numpy` if any value is traced, else `numpy`."""
    return jnp if is_traced(*values) else np


def as_value(x: object, name: str = "argument") -> Inexact[Numeric, "..."]:
    """`x` as a float64 or complex128 array."""
    require_double_precision()
    if type(x) is np.ndarray and x.dtype in _DOUBLES:
        return x
    if type(x) in _PYTHON_NUMBERS and abs(cast(complex, x).real) < 2**63:
        return np.array(x, _PYTHON_NUMBERS[type(x)])
    try:
        array = namespace(x).asarray(x)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a number or a regular array of numbers") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be numeric, got {x!r}")
    dtype = np.complex128 if array.dtype.kind == "c" else np.float64
    weak = getattr(array, "weak_type", False)
    return array if array.dtype == dtype and not weak else array.astype(dtype)


def as_complex(x: object, name: str = "argument") -> Complex[Numeric, "..."]:
    """`x` as a complex128 array."""
    return as_value(x, name).astype(np.complex128)


def as_real(x: object, name: str) -> Float[Numeric, "..."]:
    """`x` as a float64 array; an imaginary part is an error."""
    array = as_value(x, name)
    if array.dtype.kind == "c":
        if is_traced(array) or np.any(array.imag != 0):
            raise TypeError(f"{name} must be real, but it is complex")
        return array.real
    return array


def as_scalar(x: object, name: str, *, real: bool = False) -> Inexact[Numeric, ""]:
    """`x` as an array of shape ()."""
    array = as_real(x, name) if real else as_value(x, name)
    if array.size != 1:
        raise ValueError(
            f"{name} must be a single number, got shape {array.shape}; "
            "use jax.vmap or jaxtreams.sweep for many values"
        )
    return array.reshape(())


def as_points(x: object, name: str, dim: int = 3) -> Float[Numeric, "... dim"]:
    """`x` as real vectors of shape (..., dim)."""
    array = as_real(x, name)
    if array.shape[-1:] != (dim,):
        raise ValueError(f"{name} must have shape (..., {dim}), got {array.shape}")
    return array


def require_static(x: object, name: str, way_out: str = "") -> None:
    """Refuse a tracer where a value shapes the program."""
    if is_traced(x):
        way_out = way_out or "close over it, or list it in static_argnums of jax.jit"
        raise TypeError(f"{name} must be static, but it is traced: {way_out}")


def as_integers(x: object, name: str, *, minimum: int | None = None) -> Int[np.ndarray, "..."]:
    """`x` as a static integer array. Whole floats are accepted."""
    require_static(x, name)
    array = np.asarray(x)
    if array.dtype.kind not in "biu" and (
        array.dtype.kind not in "fc"
        or not np.all(np.isfinite(array) & (array == np.real(array) // 1))
    ):
        raise ValueError(f"{name} must be an integer, got {x!r}")
    array = np.real(array).astype(np.int64)
    if minimum is not None and np.any(array < minimum):
        raise ValueError(f"{name} must be at least {minimum}, got {array.min()}")
    return array


def as_integer(x: object, name: str, *, minimum: int | None = None) -> int:
    """`x` as one static integer."""
    if type(x) is int and (minimum or 0) <= x < 2**63:
        return x
    array = as_integers(x, name, minimum=minimum)
    if array.size != 1:
        raise ValueError(f"{name} must be a single integer, got shape {array.shape}")
    return int(array.reshape(()))


def as_pol(pol: object, name: str = "pol") -> Int[np.ndarray, "..."]:
    """Polarisation indices as 0 or 1; -1 is another name for 0."""
    array = as_integers(pol, name)
    if np.any(np.abs(array) > 1):
        raise ValueError(f"{name} must be 0 or 1, got {pol!r}")
    return np.asarray(np.maximum(array, 0))


def as_poltype(poltype: object) -> str:
    """The given polarisation type, or the configured default."""
    poltype = config.POLTYPE if poltype is None else poltype
    if poltype not in ("helicity", "parity"):
        raise ValueError(f"poltype must be 'helicity' or 'parity', got {poltype!r}")
    return cast(str, poltype)


def like_input(result: jax.Array, *inputs: Numeric) -> jax.Array:
    """The real part of `result` if all inputs are real."""
    return result if any(x.dtype.kind == "c" for x in inputs) else result.real


def describe(x: object) -> str:
    """A short text for a value in a `repr`, traced or not."""
    if _is_stand_in(x):
        return f"<traced {cast(Numeric, x).dtype.name}{list(cast(Numeric, x).shape)}>"
    if not isinstance(x, np.ndarray | np.number | jax.Array):
        return repr(x)
    if x.size > 36:
        return f"<{x.dtype.name}{list(x.shape)}>"
    if x.ndim == 0:
        return repr(x.item())
    return " ".join(np.array2string(np.asarray(x), separator=", ", precision=6).split())
