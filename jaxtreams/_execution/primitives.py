"""The one place that defines primitives of JAX, whose interface for that is not stable.

Each user has a slower way without its primitive, so a name that JAX removes costs only speed.
"""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import jax
from jax.core import Tracer

from jaxtreams._execution.rules import RULES

Primitive: TypeAlias = Any
Operand: TypeAlias = Any
"""An array, or what stands for a zero tangent or for an unknown of a transposition."""


def _module(name: str) -> Any:  # noqa: ANN401
    return importlib.import_module(f"jax.{name}")


def is_zero(tangent: Operand) -> bool:
    """Whether a tangent or a cotangent is known to vanish."""
    return type(tangent).__name__ == "Zero"


def zero_tangent(abstract: Operand) -> Operand:
    """The vanishing tangent of an abstract array."""
    return _module("interpreters.ad").Zero(abstract.to_tangent_aval())


def is_unknown(operand: Operand) -> bool:
    """Whether a transposition is by this operand."""
    return _module("interpreters.ad").is_undefined_primal(operand)


def new_primitive(
    name: str,
    *,
    run: Callable,
    abstract: Callable,
    lowered: Callable,
    interpreted: Callable | None = None,
    batched: Callable | None = None,
    pushed: Callable | None = None,
    transposed: Callable | None = None,
) -> Primitive | None:
    """A primitive with a list of results; None if this version of JAX has no way to make one.

    Args:
        name: As a jaxpr shows it.
        run: What it does to concrete arrays.
        abstract: What it does to abstract ones.
        lowered: The function that takes its place in a compiled program.
        interpreted: What it does to NumPy's arrays, when a trace is interpreted.
        batched: Its rule for `jax.vmap`.
        pushed: Its rule for `jax.jvp`.
        transposed: Its rule for `jax.linear_transpose`.
    """
    try:
        ad, batching, mlir = (_module(f"interpreters.{x}") for x in ("ad", "batching", "mlir"))
        _ = ad.Zero, ad.is_undefined_primal, _module("core").eval_jaxpr
        primitive = _module("extend.core").Primitive(name)
        primitive.multiple_results = True
        primitive.def_impl(run)
        primitive.def_abstract_eval(abstract)
        mlir.register_lowering(primitive, mlir.lower_fun(lowered, multiple_results=True))
        for rules, rule in (
            (batching.primitive_batchers, batched),
            (ad.primitive_jvps, pushed),
            (ad.primitive_transposes, transposed),
        ):
            if rule is not None:
                rules[primitive] = rule
    except (ImportError, AttributeError):
        return None
    if interpreted is not None:
        RULES[name] = lambda equation: partial(interpreted, **equation.params)
    return primitive


def evaluated(jaxpr: Operand, *args: Operand) -> list[Operand]:
    """The results of a jaxpr without constants, by its primitives."""
    return _module("core").eval_jaxpr(jaxpr, (), *args)


_PROBE = new_primitive(
    "probe",
    run=lambda: [False],
    abstract=lambda: [jax.typeof(False)],
    lowered=lambda: [jax.numpy.zeros((), bool)],
)


def is_staging() -> bool:
    """Whether operations go into a program, as under `jax.jit`, and are not carried out."""
    if _PROBE is None:
        return isinstance(jax.lax.neg(0), Tracer)
    return _PROBE.bind()[0] is not False
