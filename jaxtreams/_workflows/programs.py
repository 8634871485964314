"""What a traced function tells about itself."""

import importlib
import re
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import PyTree

from jaxtreams._foundation.jaxprs import Jaxpr, nested
from jaxtreams._workflows.keys import with_key_data

_OWN_ROUTINES = re.compile(
    r"lapack_|(cu|hip)(solver|blas|sparse|_)|Sharding|SPMD|xla\.sdy\.|mhlo\."
)
"""The foreign routines that come with JAX, so that its version identifies them."""


class Identity(NamedTuple):
    """What can be known of a function without running it."""

    arrays: list[np.ndarray]
    """Its program, and its constants."""
    is_whole: bool
    """Whether they say all. They do not if it calls back into Python, or into other code."""


def _numbers_a_check(equation: Jaxpr) -> bool:
    values = [getattr(x, "val", None) for x in equation.invars]
    is_fixed = equation.primitive.name == "select_n" and all(x is not None for x in values)
    return is_fixed and len(values) == 3 and np.array_equal(np.array(values[::2]), [False, -1])


def _unnumbered(item: PyTree, done: dict[int, PyTree]) -> PyTree:
    """A jaxpr, or a parameter of an equation, with the numbers of its checks left out.

    JAX 0.10 numbers the checks of a process as it meets them, by `select(False, -1, number)`. With
    those, one function would be another each time it is traced.
    """
    if type(item) is tuple:
        return tuple(_unnumbered(part, done) for part in item)
    if not hasattr(item, "eqns") or id(item) in done:
        return done.get(id(item), item)
    equations = [
        old.replace(invars=[old.invars[i] for i in (0, 2, 2)])
        if _numbers_a_check(old)
        else old.replace(params={name: _unnumbered(x, done) for name, x in old.params.items()})
        for old in item.eqns
    ]
    if getattr(item, "jaxpr", item) is item:
        done[id(item)] = item.replace(eqns=equations)
    else:
        done[id(item)] = item.replace(jaxpr=item.jaxpr.replace(eqns=equations))
    return done[id(item)]


def identity(function: Callable[..., PyTree], *args: PyTree) -> Identity:
    """The identity of `function`, for arguments of the shapes of `args`.

    Newer versions of JAX leave large constants out of the program.
    """
    jaxpr = jax.make_jaxpr(function)(*args)
    if any(_numbers_a_check(equation) for part in nested(jaxpr) for equation in part.eqns):
        jaxpr = _unnumbered(jaxpr, {})
    # The first line only names the function.
    lowered = jax.jit(
        importlib.import_module("jax.extend.core").jaxpr_as_fun(jaxpr), keep_unused=True
    ).lower(*jax.tree.leaves(args))
    text, constants = lowered.as_text().partition("\n")[2], []
    for part in nested(jaxpr):
        operands = [x for equation in part.eqns for x in equation.invars]
        operands += getattr(part, "jaxpr", part).outvars
        constants += getattr(part, "consts", ())
        constants += [x.val for x in operands if hasattr(x, "val")]
    arrays = [np.asarray(x) for x in jax.tree.leaves(with_key_data(constants))]
    routines = re.findall(r'custom_call @"?([\w.$]+)', text)
    is_whole = all(_OWN_ROUTINES.match(name) for name in routines)
    return Identity([np.frombuffer(text.encode(), np.uint8), *arrays], is_whole)
