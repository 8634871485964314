"""What the primitives of JAX do, in NumPy.

A rule takes an equation, and gives the function of its arguments. A primitive without a rule is
left to XLA, so one that JAX adds or renames costs only the time to compile it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import scipy

from jaxtreams._execution import numerics
from jaxtreams._execution.contraction import dot_general
from jaxtreams._execution.windows import Windows, gather, scatter

Equation: TypeAlias = Any
"""Of a jaxpr. Only its attributes are read, so that no class of JAX has to be imported."""
Rule: TypeAlias = Callable[[Equation], Callable]

_SAME_NAME = (
    "abs acos acosh add asin asinh atan atan2 atanh ceil conj cos cosh exp expm1 floor imag log "
    "log1p nextafter pow real sign sin sinh square tan tanh"
)


def _quotient(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a - np.fmod(a, b)) // b if a.dtype.kind in "iu" else a / b


def _select(which: np.ndarray, *cases: np.ndarray) -> np.ndarray:
    if not which.ndim:
        return cases[int(which)]
    return np.where(which, cases[1], cases[0]) if len(cases) == 2 else np.choose(which, cases)


def _updated(x: np.ndarray, update: np.ndarray, *starts: np.ndarray) -> np.ndarray:
    result = np.array(x)
    result[numerics.window_at(starts, update.shape, x.shape)] = update
    return result


_FUNCTIONS: dict[str, Callable] = {
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **dict.fromkeys(["copy", "stop_gradient", "name"], lambda x: x),
    **dict.fromkeys(["optimization_barrier", "device_put"], lambda *x: x),
    "add_any": np.add,
    "and": np.bitwise_and,
    "check": lambda *_: (),
    "clamp": lambda low, x, high: np.minimum(np.maximum(x, low), high),
    "complex": numerics.from_parts,
    "div": _quotient,
    "dynamic_update_slice": _updated,
    "eq": np.equal,
    "ge": np.greater_equal,
    "gt": np.greater,
    "is_finite": np.isfinite,
    "le": np.less_equal,
    "le_to": lambda a, b: (a <= b) | (b != b),
    "lt": np.less,
    "lt_to": lambda a, b: (a < b) | (a == a) & (b != b),
    "lu": numerics.lu,
    "max": np.maximum,
    "min": np.minimum,
    "mul": np.multiply,
    "ne": np.not_equal,
    "neg": np.negative,
    "not": np.invert,
    "one_minus_square": lambda x: (1 - x) * (1 + x),
    "or": np.bitwise_or,
    "rem": np.fmod,
    "rsqrt": lambda x: 1 / numerics.square_root(x),
    "select_n": _select,
    "shift_left": np.left_shift,
    "shift_right_arithmetic": np.right_shift,
    "sqrt": numerics.square_root,
    "sub": np.subtract,
    "xor": np.bitwise_xor,
}

RULES: dict[str, Rule] = {name: lambda _, f=f: f for name, f in _FUNCTIONS.items()}


def rule(*names: str) -> Callable[[Rule], Rule]:
    """Register a rule for the primitives of these names."""

    def register(function: Rule) -> Rule:
        RULES.update(dict.fromkeys(names, function))
        return function

    return register


def _with(function: Callable, *names: str) -> Rule:
    """The rule that passes these parameters after the arguments."""

    def made(equation: Equation) -> Callable:
        values = [equation.params[name] for name in names]
        return lambda *args: function(*args, *values)

    return made


def _shape(equation: Equation) -> tuple[int, ...]:
    return equation.outvars[0].aval.shape


def _running(function: np.ufunc, x: np.ndarray, axis: int, reverse: bool) -> np.ndarray:
    if reverse:
        return np.flip(function.accumulate(np.flip(x, axis), axis), axis)
    return function.accumulate(x, axis)


RULES.update(
    argmax=_with(lambda x, axes: x.argmax(*axes), "axes"),
    argmin=_with(lambda x, axes: x.argmin(*axes), "axes"),
    concatenate=_with(lambda *x: np.concatenate(x[:-1], x[-1]), "dimension"),
    convert_element_type=_with(lambda x, dtype: numerics.as_type(x, np.dtype(dtype)), "new_dtype"),
    cumprod=_with(partial(_running, np.multiply), "axis", "reverse"),
    cumsum=_with(partial(_running, np.add), "axis", "reverse"),
    dynamic_slice=_with(lambda x, *y: x[numerics.window_at(y[:-1], y[-1], x.shape)], "slice_sizes"),
    integer_pow=_with(lambda x, n: x**n if n >= 0 else 1 / x**-n, "y"),
    pad=_with(numerics.padded, "padding_config"),
    reduce_and=_with(np.bitwise_and.reduce, "axes"),
    reduce_or=_with(np.bitwise_or.reduce, "axes"),
    reduce_prod=_with(np.multiply.reduce, "axes"),
    reduce_sum=_with(numerics.summed, "axes"),
    rev=_with(np.flip, "dimensions"),
    split=_with(lambda x, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis), "sizes", "axis"),
    stack=_with(lambda *x: np.stack(x[:-1], x[-1]), "axis"),
    tile=_with(np.tile, "reps"),
    transpose=_with(lambda x, order: x.transpose(order), "permutation"),
    triangular_solve=lambda equation: partial(numerics.triangular_solve, **equation.params),
    unstack=_with(lambda x, axis: list(np.moveaxis(x, axis, 0)), "axis"),
)


@rule("reduce_max", "reduce_min")
def _extreme(equation: Equation) -> Callable:
    if not equation.invars[0].aval.size:
        raise NotImplementedError("NumPy has no extreme of nothing")
    function = np.maximum if equation.primitive.name == "reduce_max" else np.minimum
    return partial(function.reduce, axis=tuple(equation.params["axes"]))


@rule("reshape", "squeeze")
def _reshape(equation: Equation) -> Callable:
    shape = _shape(equation)
    if equation.primitive.name == "reshape" and (order := equation.params["dimensions"]):
        return lambda x: x.transpose(order).reshape(shape)
    return lambda x: x.reshape(shape)


@rule("broadcast_in_dim")
def _broadcast(equation: Equation) -> Callable:
    shape, axes = _shape(equation), equation.params["broadcast_dimensions"]
    if list(axes) != sorted(axes):
        raise NotImplementedError("the broadcast also transposes")
    sizes = dict(zip(axes, equation.invars[0].aval.shape, strict=True))
    own = tuple(sizes.get(axis, 1) for axis in range(len(shape)))
    if own == shape:
        return lambda x: x.reshape(own)
    return lambda x: np.broadcast_to(x.reshape(own), shape)


@rule("slice")
def _slice(equation: Equation) -> Callable:
    starts, ends, steps = (
        equation.params[x] for x in ("start_indices", "limit_indices", "strides")
    )
    key = tuple(map(slice, starts, ends, steps or [1] * len(starts)))
    return lambda x: x[key]


@rule("iota")
def _iota(equation: Equation) -> Callable:
    shape, axis = _shape(equation), equation.params["dimension"]
    values = np.arange(shape[axis]).astype(equation.params["dtype"])
    return lambda: np.broadcast_to(values.reshape(-1, *[1] * (len(shape) - 1 - axis)), shape)


@rule("round")
def _round(equation: Equation) -> Callable:
    if equation.params["rounding_method"].name != "TO_NEAREST_EVEN":
        raise NotImplementedError("NumPy rounds halves to even")
    return np.rint


@rule("sort")
def _sort(equation: Equation) -> Callable:
    axis, keys = equation.params["dimension"], equation.params["num_keys"]

    def sort(*arrays: np.ndarray) -> list[np.ndarray]:
        order = np.lexsort(arrays[:keys][::-1], axis)
        return [np.take_along_axis(x, order, axis) for x in arrays]

    return sort


@rule("top_k")
def _top_k(equation: Equation) -> Callable:
    if equation.invars[0].aval.ndim != 1 or equation.invars[0].aval.dtype.kind != "f":
        raise NotImplementedError("only vectors are needed")

    def largest(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(-x, stable=True)[: equation.params["k"]]
        return x[order], order

    return largest


@rule("fft")
def _fft(equation: Equation) -> Callable:
    kind, axes = equation.params["fft_type"].name, range(-len(equation.params["fft_lengths"]), 0)
    if kind not in ("FFT", "IFFT"):
        raise NotImplementedError("only complex transforms are needed")
    return partial(scipy.fft.fftn if kind == "FFT" else scipy.fft.ifftn, axes=tuple(axes))


@rule("dot_general")
def _dot_general(equation: Equation) -> Callable:
    shapes, dtype = (x.aval.shape for x in equation.invars), equation.outvars[0].aval.dtype
    product = dot_general(equation.params["dimension_numbers"], *shapes)
    return lambda a, b: product(numerics.as_type(a, dtype), numerics.as_type(b, dtype))


@rule("platform_index")
def _platform_index(equation: Equation) -> Callable:
    # What is special to the CPU works around XLA, so NumPy takes the default.
    index = np.int32(equation.params["platforms"].index(None))
    return lambda: index


def _checked(windows: Windows, equation: Equation) -> Windows:
    if not all(x.aval.size for x in equation.invars):
        raise NotImplementedError("NumPy refuses to index what is empty")
    windows.key(np.zeros((1,) * (equation.invars[1].aval.ndim - 1) + (len(windows.indexed),), int))
    return windows


@rule("gather")
def _gather(equation: Equation) -> Callable:
    params, numbers = equation.params, equation.params["dimension_numbers"]
    windows = Windows(
        equation.invars[0].aval.shape,
        params["slice_sizes"],
        numbers.start_index_map,
        numbers.collapsed_slice_dims,
        numbers.operand_batching_dims,
        numbers.start_indices_batching_dims,
        numbers.offset_dims,
    )
    fill = params["fill_value"] if params["mode"].name == "FILL_OR_DROP" else None
    return partial(gather, _checked(windows, equation), fill)


_COMBINATIONS = {
    "scatter": np.put,
    "scatter-add": np.add.at,
    "scatter-mul": np.multiply.at,
    "scatter-min": np.minimum.at,
    "scatter-max": np.maximum.at,
}


@rule(*_COMBINATIONS)
def _scatter(equation: Equation) -> Callable:
    name, numbers = equation.primitive.name, equation.params["dimension_numbers"]
    if name == "scatter" and equation.params["update_jaxpr"] is not None:
        raise NotImplementedError("the scatter applies a function")
    shape, _, updates = (x.aval.shape for x in equation.invars)
    lacking = *numbers.inserted_window_dims, *numbers.operand_batching_dims
    lengths = iter(updates[axis] for axis in numbers.update_window_dims)
    windows = Windows(
        shape,
        [1 if axis in lacking else next(lengths) for axis in range(len(shape))],
        numbers.scatter_dims_to_operand_dims,
        numbers.inserted_window_dims,
        numbers.operand_batching_dims,
        numbers.scatter_indices_batching_dims,
        numbers.update_window_dims,
    )
    clip = equation.params["mode"].name == "CLIP"
    return partial(scatter, _checked(windows, equation), _COMBINATIONS[name], clip)
