"""Calls that `jax.vmap` turns into a loop, for work whose single item already fills the caches.

On a CPU, a batch of such items would only multiply the memory, and make each wait for the slowest
iteration. An accelerator takes as many at once as fit.
`jax.custom_batching` has no reverse mode, so this is a primitive. Its derivatives loop as well.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtreams._execution import (
    METER,
    Operand,
    evaluated,
    is_unknown,
    is_zero,
    new_primitive,
    zero_tangent,
)
from jaxtreams._foundation.jaxprs import Jaxpr, is_literal, opened, rewired
from jaxtreams._foundation.loops import looped
from jaxtreams._foundation.types import Numeric

Result = TypeVar("Result")

_FEW = 4
"""Up to this many real parameters, the Jacobian is taken along with the value. Beyond, the reverse
pass computes the value again, so that the batch keeps nothing of it."""


def _evaluate(*args: Array, jaxpr: Jaxpr, keeps: bool = False) -> list[Array]:
    return evaluated(jaxpr, *args)


def _bound(*args: object, jaxpr: Jaxpr, keeps: bool) -> list[Array]:
    assert _CALL is not None
    return _CALL.bind(*args, jaxpr=jaxpr, keeps=keeps)


def in_turn(function: Callable[..., Result], *args: object, keeps: bool = False) -> Result:
    """`function(*args)`. Under `jax.vmap`, what the batch shares is computed once, and the rest as
    by `map_items`. Checks within `function` give NaN, but `checked` does not see them.

    With `keeps`, the reverse pass reads what the value has left behind, and does not compute it
    again. That is for work whose single item is long; a batch then stores that of each item.
    """
    if METER.on_host or _CALL is None:
        return function(*args)
    jaxpr, constants, structure = opened(function, *args)
    return jax.tree.unflatten(
        structure, _bound(*constants, *jax.tree.leaves(args), jaxpr=jaxpr, keeps=keeps)
    )


def _batch(
    args: Sequence[Array], axes: Sequence[int | None], *, jaxpr: Jaxpr, keeps: bool
) -> tuple[list, list]:
    given = list(zip(jaxpr.invars, args, axes, strict=True))
    items = {var: jnp.moveaxis(x, axis, 0) for var, x, axis in given if axis is not None}
    common = {var: x for var, x, axis in given if axis is None}
    varying, shared, own = set(items), [], []

    def varies(atom: object) -> bool:
        return not is_literal(atom) and atom in varying

    for equation in jaxpr.eqns:
        if any(map(varies, equation.invars)):
            varying.update(equation.outvars)
            own.append(equation)
        else:
            shared.append(equation)
    read = (x for equation in own for x in equation.invars if not is_literal(x))
    passed = list(dict.fromkeys(x for x in read if not varies(x)))
    fixed = [x for x in jaxpr.outvars if not varies(x)]
    values = _bound(
        *common.values(), jaxpr=rewired(jaxpr, common, shared, passed + fixed), keeps=keeps
    )
    body = rewired(jaxpr, [*passed, *items], own, [x for x in jaxpr.outvars if varies(x)])

    def one_by_one(shared: Sequence[Numeric], items: Sequence[Numeric]) -> list[Array]:
        return lax.map(lambda item: _bound(*shared, *item, jaxpr=body, keeps=keeps), items)

    mapped = looped(body, values[: len(passed)], [*items.values()], one_by_one)
    sources = {True: iter(mapped), False: iter(values[len(passed) :])}
    results = [next(sources[varies(x)]) for x in jaxpr.outvars]
    return results, [0 if varies(x) else None for x in jaxpr.outvars]


def _as_reals(arrays: Sequence[Array]) -> Array:
    parts = [y for x in arrays for y in ((x.real, x.imag) if jnp.iscomplexobj(x) else (x,))]
    return jnp.concatenate([x.ravel() for x in parts])


def _unit_changes(arrays: Sequence[Array]) -> list[Numeric]:
    """One change of the arrays for each entry of `_as_reals`, on a first axis."""
    widths = [x.size * (1 + jnp.iscomplexobj(x)) for x in arrays]
    parts = np.split(np.eye(sum(widths)), np.cumsum(widths)[:-1], 1)
    return [
        (y[:, : x.size] + 1j * y[:, x.size :] if jnp.iscomplexobj(x) else y).reshape(-1, *x.shape)
        for x, y in zip(arrays, parts, strict=True)
    ]


def _differentiate(
    primals: Sequence[Array], tangents: Sequence, *, jaxpr: Jaxpr, keeps: bool
) -> tuple[list, list]:
    moving = [i for i, x in enumerate(tangents) if not is_zero(x)]
    smooth = [jnp.issubdtype(x.aval.dtype, jnp.inexact) for x in jaxpr.outvars]
    changes = [tangents[i] for i in moving]

    def moved(primals: Sequence[Array], *values: Array) -> tuple[list[Array], list[Array]]:
        """The results that have a derivative, and all."""
        replaced = dict(zip(moving, values, strict=True))
        results = _evaluate(*(replaced.get(i, x) for i, x in enumerate(primals)), jaxpr=jaxpr)
        return list(compress(results, smooth)), results

    def pushed(primals: Sequence[Array], changes: list[Numeric]) -> tuple[list[Array], list[Array]]:
        values = [primals[i] for i in moving]
        _, slopes, results = jax.jvp(partial(moved, primals), values, changes, has_aux=True)
        return results, slopes

    def linearised(primals: Sequence[Array]) -> tuple[Callable, list[Array]]:
        return jax.linearize(partial(moved, primals), *(primals[i] for i in moving), has_aux=True)[
            1:
        ]

    count = sum(x.size * (1 + jnp.iscomplexobj(x)) for x in changes)
    if keeps:
        push, results = in_turn(linearised, primals)
        slopes = in_turn(lambda push, changes: push(*changes), push, changes)
    elif 0 < count <= _FEW:
        units = _unit_changes(changes)

        def with_jacobian(primals: Sequence[Array]) -> tuple[list[Array], list[Array]]:
            if count == 1:
                results, slopes = pushed(primals, [x[0] for x in units])
                return results, [x[None] for x in slopes]
            # A linear solve batches its count of iterations along with the slopes.
            results, slopes = jax.vmap(partial(pushed, primals))(units)
            return [x[0] for x in results], slopes

        results, jacobians = in_turn(with_jacobian, primals)
        steps = _as_reals(changes)
        slopes = [jnp.tensordot(steps.astype(x.dtype), x, 1) for x in jacobians]
    else:
        results = _bound(*primals, jaxpr=jaxpr, keeps=False)
        slopes = in_turn(lambda *x: pushed(*x)[1], primals, changes)
    remaining = iter(slopes)
    return results, [
        next(remaining) if wanted else zero_tangent(x.aval)
        for x, wanted in zip(jaxpr.outvars, smooth, strict=True)
    ]


def _transpose(
    cotangents: Sequence, *args: Operand, jaxpr: Jaxpr, keeps: bool
) -> list[Array | None]:
    linear = [is_unknown(x) for x in args]
    used = [not is_zero(x) for x in cotangents]

    def pulled(known: list[Array], cotangents: list[Array]) -> tuple[Array, ...]:
        def forward(*values: Array) -> list[Array]:
            sources = {True: iter(values), False: iter(known)}
            results = _evaluate(*(next(sources[x]) for x in linear), jaxpr=jaxpr)
            return list(compress(results, used))

        inputs = (x.aval for x in compress(jaxpr.invars, linear))
        shapes = (jax.ShapeDtypeStruct(x.shape, x.dtype) for x in inputs)
        return jax.linear_transpose(forward, *shapes)(cotangents)

    known = [x for x, unknown in zip(args, linear, strict=True) if not unknown]
    results = iter(in_turn(pulled, known, list(compress(cotangents, used))))
    return [next(results) if x else None for x in linear]


_CALL = new_primitive(
    "in_turn",
    run=_evaluate,
    abstract=lambda *_, jaxpr, keeps: [x.aval for x in jaxpr.outvars],
    lowered=_evaluate,
    batched=_batch,
    pushed=_differentiate,
    transposed=_transpose,
)
