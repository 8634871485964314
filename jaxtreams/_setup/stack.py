"""The layers at one frequency."""

import jax
import numpy as np
from jaxtyping import Inexact

from jaxtreams._execution import concretely
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry import Layers, plain_permittivity
from jaxtreams._layered import Stack, backward_poles, may_run_backward
from jaxtreams._objects import as_material

_NEARLY_ZERO = 1e-12
"""It stands for ε = 0, where the formulas are 0/0."""


def stack_of(layers: Layers, k0: Inexact[Numeric, ""]) -> Stack:
    """The layers at one frequency."""
    epsilon = [
        plain_permittivity(as_material(material, k0), f"layers.materials[{i}]")
        for i, material in enumerate(layers.materials)
    ]
    if any(x.ndim for x in epsilon) or layers.thicknesses.ndim > 1:
        raise ValueError("layers must be one stack of single materials; use jax.vmap for a batch")
    xp = namespace(epsilon)
    values = xp.stack(epsilon)
    return Stack(k0 + 0j, xp.where(values == 0, _NEARLY_ZERO, values), layers.interfaces)


def with_poles(stack: Stack, has_metal: bool) -> tuple[Stack, Verdict]:
    """With its backward modes. Where ε is traced, only `has_metal` makes room for them."""
    values = known_values(stack)
    if is_traced(values.epsilon) and len(stack.epsilon) > 2 and not has_metal:
        message = "a layer has become a metal: make the resolution from a scene with that metal"
        return stack, require(~may_run_backward(values.epsilon), message)
    if len(stack.epsilon) < 3 or not (
        is_traced(values.epsilon) or may_run_backward(values.epsilon)
    ):
        return stack, 1.0
    if is_traced(values):
        poles, is_whole = backward_poles(values)
    else:
        with concretely():
            poles, is_whole = jax.tree.map(np.asarray, backward_poles(values))
    message = "the layers have more backward modes than can be followed: use fewer metal films"
    return stack._replace(poles=poles), require(is_whole, message)
