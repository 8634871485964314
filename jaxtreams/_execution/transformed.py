"""A `Program` under a bare `jax.grad`, `jvp` or `vmap`, that is, outside `jax.jit`.

JAX would compile what it makes of a `jit`. Here each transformation gives further programs, which
choose for themselves how to run.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import compress

import jax
import numpy as np

from jaxtreams._execution.host_array import Value
from jaxtreams._execution.namespaces import vmap
from jaxtreams._execution.primitives import (
    Operand,
    is_unknown,
    is_zero,
    new_primitive,
    zero_tangent,
)
from jaxtreams._execution.program import Program


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Flags:
    """A result of a program that its trace has settled."""

    values: tuple[bool, ...]


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Argument:
    """A result of a program that is one of its arguments."""

    index: int


def _merged(chosen: Sequence[bool], if_true: Sequence, if_false: Sequence) -> list:
    sources = {True: iter(if_true), False: iter(if_false)}
    return [next(sources[bool(x)]) for x in chosen]


def _others(items: Sequence, chosen: Sequence[bool]) -> list:
    return [x for x, is_chosen in zip(items, chosen, strict=True) if not is_chosen]


def _derived(
    program: Program, key: Hashable, function: Callable, args: Sequence[Value], transforms: bool
) -> Program:
    key = key, tuple(jax.typeof(x) for x in args)
    if key not in program.derived:
        program.derived[key] = Program(
            program.name, function, args, transforms, (), program.patience
        )
    return program.derived[key]


def _flat(program: Program, *args: Value) -> list[Value]:
    return jax.tree.leaves(program.jitted(*args))


def _batched(args: Sequence[Value], axes: Sequence[int | None], *, program: Program) -> tuple:
    function = vmap(lambda *item: jax.tree.leaves(program.within(*item)), tuple(axes))
    batch = _derived(program, ("vmap", tuple(axes)), function, args, program.transforms)
    results = _bound(batch, *args)
    return results, [0] * len(results)


def _pushed(primals: Sequence[Value], tangents: Sequence[Operand], *, program: Program) -> tuple:
    """One program gives the results and what their derivative needs, and a second is linear."""
    moving = tuple(not is_zero(x) and x.dtype != jax.dtypes.float0 for x in tangents)
    abstract = program.trace.jaxpr.out_avals
    smooth = [np.issubdtype(x.dtype, np.inexact) for x in abstract]
    if not any(moving) or not any(smooth):
        return _bound(program, *primals), list(map(zero_tangent, abstract))

    def linearised(*args: Value) -> Value:
        def moved(*values: Value) -> tuple[list, tuple]:
            results = _flat(program, *_merged(moving, values, _others(args, moving)))
            # A result that does not follow the values stays plain, as it would outside a program.
            follows = (type(x) is type(values[0]) for x in results)
            flags = _Flags(tuple(a and b for a, b in zip(smooth, follows, strict=True)))
            return list(compress(results, flags.values)), (_others(results, flags.values), flags)

        results, derivative, (fixed, flags) = jax.linearize(
            moved, *compress(args, moving), has_aux=True
        )
        # A program would copy the arguments that the derivative keeps.
        kept = {id(x): _Argument(i) for i, x in enumerate(args)}
        derivative = jax.tree.map(lambda x: kept.get(id(x), x), derivative)
        return _merged(flags.values, results, fixed), derivative, flags

    forward = _derived(program, ("jvp", moving), linearised, primals, True)
    results, derivative, flags = call(forward, *primals)
    if not any(follows := flags.values):
        return results, list(map(zero_tangent, abstract))
    residuals, structure = jax.tree.flatten(derivative, lambda x: isinstance(x, _Argument))
    residuals = [primals[x.index] if isinstance(x, _Argument) else x for x in residuals]
    count = len(residuals)

    def linear(*args: Value) -> list[Value]:
        return jax.tree.unflatten(structure, args[:count])(*args[count:])

    args = *residuals, *compress(tangents, moving)
    slopes = _bound(_derived(forward, "linear", linear, args, True), *args)
    return results, _merged(follows, slopes, list(map(zero_tangent, _others(abstract, follows))))


def _transposed(cotangents: Sequence[Operand], *args: Operand, program: Program) -> list:
    unknown, used = tuple(map(is_unknown, args)), tuple(not is_zero(x) for x in cotangents)
    known = _others(args, unknown)
    count = len(known)
    if not any(used):
        return [None] * len(args)

    def pulled(*values: Value) -> Value:
        def forward(*inputs: Value) -> list[Value]:
            return list(compress(_flat(program, *_merged(unknown, inputs, values[:count])), used))

        return jax.linear_transpose(forward, *compress(program.types, unknown))([*values[count:]])

    given = *known, *compress(cotangents, used)
    results = _bound(_derived(program, ("transpose", unknown, used), pulled, given, True), *given)
    return _merged(unknown, results, [None] * count)


_CALL = new_primitive(
    "kernel",
    run=lambda *args, program: jax.tree.leaves(program(*args)),
    abstract=lambda *_, program: program.trace.jaxpr.out_avals,
    lowered=lambda *args, program: _flat(program, *args),
    batched=_batched,
    pushed=_pushed,
    transposed=_transposed,
)


def _bound(program: Program, *args: Value) -> list[Value]:
    return _flat(program, *args) if _CALL is None else _CALL.bind(*args, program=program)


def call(program: Program, *args: Value) -> Value:
    """The results of `program` for arguments of which some may be traced."""
    if _CALL is None:
        return program.jitted(*args)
    leaves = _bound(program, *args)
    return jax.tree.unflatten(program.structure, leaves)
