"""The layers at one frequency."""

from collections.abc import Callable

import jax
import numpy as np
from jaxtyping import Complex, Inexact

from jaxtreams._execution import concretely
from jaxtreams._foundation.checks import Verdict, guard, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._geometry import Anisotropic, Layers, plain_permittivity, uniaxial_values
from jaxtreams._layered import Stack, backward_poles, may_run_backward
from jaxtreams._objects import Material, as_material

_NEARLY_ZERO = 1e-12
"""It stands for ε = 0, where the formulas are 0/0."""
LEAST_DAMPING = 2e-3
"""A hyperbolic film with a smaller `Stack.damping` would need many thousands of nodes."""


def _principal_values(
    material: Material | Callable, k0: Inexact[Numeric, ""], name: str
) -> tuple[Complex[Numeric, "..."], Complex[Numeric, ""] | None]:
    """ε across z; and along z, if the material is a crystal."""
    if isinstance(material, Anisotropic):
        across, along = uniaxial_values(material, k0, name)
        return across, namespace(along).where(along == 0, _NEARLY_ZERO, along)
    return plain_permittivity(as_material(material, k0), name), None


def stack_of(layers: Layers, k0: Inexact[Numeric, ""]) -> Stack:
    """The layers at one frequency."""
    names = [f"layers.materials[{i}]" for i in range(len(layers.materials))]
    pairs = [
        _principal_values(x, k0, name) for x, name in zip(layers.materials, names, strict=True)
    ]
    epsilon, along = [x for x, _ in pairs], tuple(x for _, x in pairs)
    if any(x.ndim for x in epsilon) or layers.thicknesses.ndim > 1:
        raise ValueError("layers must be one stack of single materials; use jax.vmap for a batch")
    for i in 0, -1:
        if (normal := along[i]) is not None:
            message = (
                f"{names[i]} is a hyperbolic half-space, in which all diffraction orders travel: "
                "make it a film, on an isotropic half-space"
            )
            epsilon[i] = guard(epsilon[i], epsilon[i].real * normal.real >= 0, message)
    xp = namespace(epsilon)
    values = xp.stack(epsilon)
    stack = Stack(k0 + 0j, xp.where(values == 0, _NEARLY_ZERO, values), layers.interfaces)
    return stack._replace(epsilon_z=along) if any(x is not None for x in along) else stack


def check_host(stack: Stack, layer: int, name: str) -> Verdict:
    """Whether the particle or the dipole `name` can radiate from this layer."""
    if stack.is_uniaxial(layer):
        raise ValueError(
            f"{name} lies in layer {layer}, which is Anisotropic: particles and dipoles must lie "
            "in isotropic layers, and may touch the others"
        )
    message = (
        f"a hyperbolic film has too little loss for {name}, which would feed its modes of any "
        f"wave number: Im ε/|Re ε| across z and along z must add up to {2 * LEAST_DAMPING:g}"
    )
    return require(stack.damping() >= LEAST_DAMPING, message)


def with_poles(stack: Stack, has_metal: bool) -> tuple[Stack, Verdict]:
    """The stack with its backward modes. If ε is traced, only `has_metal` makes room for them."""
    values = known_values(stack)
    epsilon = values.permittivities
    if is_traced(epsilon) and len(stack.epsilon) > 2 and not has_metal:
        message = "a layer has become a metal: make the resolution from a scene with that metal"
        return stack, require(~may_run_backward(epsilon), message)
    if len(stack.epsilon) < 3 or not (is_traced(epsilon) or may_run_backward(epsilon)):
        return stack, 1.0
    if is_traced(values):
        poles, is_whole = backward_poles(values)
    else:
        with concretely():
            poles, is_whole = jax.tree.map(np.asarray, backward_poles(values))
    message = (
        "the layers have more backward modes than can be followed: use fewer metal films, or "
        "thinner hyperbolic ones"
    )
    return stack._replace(poles=poles), require(is_whole, message)
