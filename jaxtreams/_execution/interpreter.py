"""Runs in NumPy what JAX has traced. Derivatives take this way, since only JAX can make them."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np

from jaxtreams._execution.meter import ENTRY, METER, OPERATION, require_small
from jaxtreams._execution.numerics import as_type
from jaxtreams._execution.rules import RULES, Equation

Jaxpr: TypeAlias = Any
"""With or without its constants; JAX 0.12 has merged the two classes."""
Arrays: TypeAlias = Sequence[np.ndarray]

_CALLS = {
    "jit": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "custom_vmap_call": "call",
    "remat2": "jaxpr",
    "in_turn": "jaxpr",
}
"""The primitives that only call a jaxpr, and the parameter that holds it."""
_VIEWS = frozenset(
    {"broadcast_in_dim", "reshape", "squeeze", "slice", "transpose", "rev", "real", "imag"}
)


def as_numpy(x: object) -> np.ndarray:
    """A concrete array as NumPy's. Random keys have no such form, and stay as they are."""
    is_key = isinstance(x, jax.Array) and not isinstance(x.dtype, np.dtype)
    return x if is_key else np.asarray(x)  # pyright: ignore[reportReturnType]


class _Step(NamedTuple):
    function: Callable
    reads: list[int]
    writes: list[tuple[int, tuple[int, ...], np.dtype]]
    """The slot, the shape and the type of each result."""
    is_listed: bool
    frees: list[int]


def _by_xla(equation: Equation) -> Callable:
    def bound(*args: np.ndarray) -> object:
        return jax.tree.map(as_numpy, equation.primitive.bind(*args, **equation.params))

    return bound


def _scan_counts(params: dict) -> tuple[int, int]:
    """Of the constants and of the carried values."""
    if "num_consts" in params:
        return params["num_consts"], params["num_carry"]
    constants, carried, _ = params["ft_in"].unpack()
    return len(constants), len(carried)


def _scan(equation: Equation, body: "Interpreted") -> Callable:
    (fixed, carried), length = _scan_counts(equation.params), equation.params["length"]
    order = range(length)[:: -1 if equation.params["reverse"] else 1]
    tables = [x.aval for x in equation.outvars[carried:]]

    def scan(*args: np.ndarray) -> Arrays:
        constants, carry, rows = (
            args[:fixed],
            args[fixed : fixed + carried],
            args[fixed + carried :],
        )
        results, start = [np.empty(x.shape, x.dtype) for x in tables], METER.work
        for done, i in enumerate(order, 1):
            values = body(*constants, *carry, *(x[i] for x in rows))
            carry = values[:carried]
            for table, value in zip(results, values[carried:], strict=True):
                table[i] = value
            METER.expect((METER.work - start) / done * (length - done))
        return [*carry, *results]

    return scan


def _while(equation: Equation, goes_on: "Interpreted", body: "Interpreted") -> Callable:
    first = equation.params["cond_nconsts"]
    second = first + equation.params["body_nconsts"]

    def loop(*args: np.ndarray) -> Arrays:
        carry = args[second:]
        while (active := goes_on(*args[:first], *carry)[0]).any():
            following = body(*args[first:second], *carry)
            # In a batch, the items that have ended keep their values.
            masks = (active[(..., *[None] * (x.ndim - active.ndim))] for x in carry)
            carry = following if active.all() else list(map(np.where, masks, following, carry))
        return carry

    return loop


class Interpreted:
    """A jaxpr as a function of NumPy arrays. `known` holds those of its parts that are ready."""

    def __init__(self, jaxpr: Jaxpr, known: dict[int, "Interpreted"] | None = None) -> None:
        self._closed, self._known = jaxpr, {} if known is None else known
        self._jaxpr = (
            jaxpr if hasattr(jaxpr, "constvars") and hasattr(jaxpr, "eqns") else jaxpr.jaxpr
        )
        self._work = 0
        self._start: list = []
        self._results: list[int] = []

    def _part(self, jaxpr: Jaxpr) -> "Interpreted":
        if id(jaxpr) not in self._known:
            self._known[id(jaxpr)] = Interpreted(jaxpr, self._known)
        return self._known[id(jaxpr)]

    def _function(self, equation: Equation) -> Callable:
        name, params = equation.primitive.name, equation.params
        if name in _CALLS:
            return self._part(params[_CALLS[name]])
        if name == "scan":
            return _scan(equation, self._part(params["jaxpr"]))
        if name == "while":
            return _while(equation, *(self._part(params[x]) for x in ("cond_jaxpr", "body_jaxpr")))
        if name == "cond":
            branches = [self._part(x) for x in params["branches"]]
            return lambda index, *args: branches[int(index)](*args)
        if name == "custom_linear_solve":
            lengths, solve = params["const_lengths"], self._part(params["jaxprs"].solve)
            start = lengths.matvec + lengths.vecmat
            return lambda *x: solve(*x[start : start + lengths.solve], *x[sum(lengths) :])
        if name in RULES and all(isinstance(x.aval.dtype, np.dtype) for x in equation.invars):
            try:
                return RULES[name](equation)
            except NotImplementedError:
                pass
        if any(hasattr(x, "eqns") for x in params.values()) and not name.startswith("scatter"):
            raise NotImplementedError(f"{name} holds a program")
        return _by_xla(equation)

    @functools.cached_property
    def _steps(self) -> list[_Step]:
        """The equations that the results need. They are found from the last to the first."""
        jaxpr = self._jaxpr
        values: list[np.ndarray | None] = [None] * len(jaxpr.invars)
        slots = {variable: i for i, variable in enumerate(jaxpr.invars)}
        constants = dict(zip(jaxpr.constvars, getattr(self._closed, "consts", ()), strict=True))

        def slot(atom: Any) -> int:  # noqa: ANN401
            if hasattr(atom, "val"):
                values.append(as_type(as_numpy(atom.val), atom.aval.dtype))
                return len(values) - 1
            if atom not in slots:
                slots[atom] = len(values)
                values.append(as_numpy(constants[atom]) if atom in constants else None)
            return slots[atom]

        self._results, self._work, steps = list(map(slot, jaxpr.outvars)), 0, []
        live = set(self._results)
        for equation in reversed(jaxpr.eqns):
            if not any(slots.get(x) in live for x in equation.outvars):
                continue
            reads = list(map(slot, equation.invars))
            writes = [(slot(x), x.aval.shape, x.aval.dtype) for x in equation.outvars]
            frees = [*{*reads, *(x[0] for x in writes)} - live]
            live.update(reads)
            entries = max(math.prod(x[1]) for x in writes)
            require_small(entries)
            name, is_listed = equation.primitive.name, equation.primitive.multiple_results
            self._work += OPERATION + ENTRY * entries * (name not in _VIEWS and name not in _CALLS)
            steps.append(_Step(self._function(equation), reads, writes, is_listed, frees))
        self._start = values
        METER.operations += len(steps) // 2
        return steps[::-1]

    def __call__(self, *args: np.ndarray) -> list[np.ndarray]:
        steps = self._steps
        METER.work += self._work
        METER.expect(0)
        values = [*args, *self._start[len(args) :]]
        for function, reads, writes, is_listed, frees in steps:
            results = function(*[values[i] for i in reads])
            for (i, shape, dtype), x in zip(
                writes, results if is_listed else [results], strict=True
            ):
                if x.shape != shape:
                    raise NotImplementedError(f"{function} gave the shape {x.shape}, not {shape}")
                values[i] = x if x.dtype == dtype else as_type(x, dtype)
            for i in frees:
                values[i] = None
        return [values[i] for i in self._results]
