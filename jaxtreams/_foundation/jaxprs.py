"""Traced functions as data. Only attributes are used, so that no class of JAX is imported."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import jax
from jaxtyping import PyTree

Jaxpr: TypeAlias = Any
"""With or without its constants; or an equation, a variable or an abstract array of one."""


def is_literal(atom: Jaxpr) -> bool:
    """Whether an operand is a number, and no variable."""
    return hasattr(atom, "val")


def rewired(jaxpr: Jaxpr, inputs: Iterable, equations: Sequence, outputs: Sequence) -> Jaxpr:
    """A jaxpr without constants, from parts of another."""
    info = jaxpr.debug_info._replace(arg_names=None, result_paths=None)
    return type(jaxpr)((), list(inputs), list(outputs), list(equations), debug_info=info)


def opened(function: Callable, *args: PyTree) -> tuple[Jaxpr, list, Any]:
    """The jaxpr of `function`, its constants, and the structure of its results. The jaxpr takes
    those constants as its first arguments."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*args)
    jaxpr = closed.jaxpr
    jaxpr = rewired(jaxpr, [*jaxpr.constvars, *jaxpr.invars], jaxpr.eqns, jaxpr.outvars)
    return jaxpr, list(closed.consts), jax.tree.structure(shapes)


def _called(equation: Jaxpr) -> Iterator[Jaxpr]:
    for parameter in equation.params.values():
        items = parameter if isinstance(parameter, tuple) else [parameter]
        yield from (x for x in items if hasattr(x, "eqns"))


def nested(jaxpr: Jaxpr) -> Iterator[Jaxpr]:
    """A jaxpr and all that it calls."""
    yield jaxpr
    for equation in jaxpr.eqns:
        for part in _called(equation):
            yield from nested(part)


def largest_array(jaxpr: Jaxpr) -> int:
    """The number of entries of the largest intermediate result."""
    results = (x for part in nested(jaxpr) for equation in part.eqns for x in equation.outvars)
    return max((math.prod(getattr(x.aval, "shape", ())) for x in results), default=1)


def _bytes(variables: Iterable[Jaxpr]) -> int:
    return sum(x.aval.size * x.aval.dtype.itemsize for x in variables if hasattr(x.aval, "dtype"))


def peak_bytes(jaxpr: Jaxpr) -> int:
    """Of the results that are alive at once, if each is stored. A compiler fuses many away."""
    alive = {x for x in getattr(jaxpr, "jaxpr", jaxpr).outvars if not is_literal(x)}
    made = {x for equation in jaxpr.eqns for x in equation.outvars}
    size, peak = _bytes(alive & made), 0
    for equation in reversed(jaxpr.eqns):
        if not (results := alive.intersection(equation.outvars)):
            continue
        operands = {x for x in equation.invars if not is_literal(x) and x in made} - alive
        alive |= operands
        size += _bytes(operands)
        peak = max(peak, size + max(map(peak_bytes, _called(equation)), default=0))
        size -= _bytes(results)
    return peak
