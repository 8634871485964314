"""The power that a finite scene sends into the guided modes of lossless layers.

A polarisation p gives off the power k0 Im ∫ p*·G p. Of the integral over the radial wave number,
the part beyond both light lines reaches no half-space. On the real axis only the poles of the modes
add to it, so it is taken on a path below them, and no mode has to be found.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.branch import root
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._layered import (
    Contour,
    Modes,
    Stack,
    Waves,
    around_poles,
    at_layer_ends,
    directions,
    emitted,
    rounded_up,
)
from jaxtreams._resolution import Plan, Survey

Radiators = Sequence[tuple[Modes, Complex[Array, "modes 1"]]]


class GuidedSizes(NamedTuple):
    extent: float
    band: float
    descent: int
    """The nodes from the light line down."""
    arc: int
    rays: int

    @classmethod
    def planned(cls, survey: Survey, plan: Plan) -> "GuidedSizes":
        pairs = [pair for probe in survey.probes for pair in probe.pairs]
        extent = 1.1 * max([survey.extent, 1 / survey.limit, *(x.extent for x in pairs)])
        height = max([survey.height, *(x.height for x in pairs)])
        degree, phase = max((x.lmax for x in plan.sizes), default=0) + 1, survey.limit * extent
        return cls(
            extent,
            1.2 * survey.limit * max((x.reach for x in survey.groups), default=0.0),
            rounded_up(3 * plan.decay),
            Contour.planned(survey.singularities, 0, 0, extent, height, plan.decay + 4).arc,
            rounded_up(phase + 3 * phase ** (1 / 3) + 2 * degree + plan.decay / 2),
        )


def can_guide(stack: Stack) -> Bool[Numeric, ""]:
    """It takes a film that is denser than both half-spaces, or a metal."""
    epsilon = stack.permittivities.real
    is_denser = epsilon.max(1) > epsilon[:, np.array([0, -1])].max(1)
    return is_denser.any() | (epsilon.min() < 0)


def can_leak(stack: Stack) -> Bool[Numeric, ""]:
    """Whether a mode may tunnel through a buffer into a denser half-space, as in silicon on
    insulator. Its line in the far field can be too narrow for any rule."""
    xp, found = namespace(stack.permittivities), np.zeros((), bool)
    for epsilon in (*stack.permittivities.real, *stack.permittivities.real[:, ::-1]):
        for i in range(1, len(epsilon) - 1):
            core = xp.any(epsilon[i + 1 : -1] > epsilon[i]) | xp.any(epsilon[i:] < 0)
            found = found | ((epsilon[i] < epsilon[0]) & (epsilon[0] > 0) & core)
    return found


def _path(stack: Stack, light_line: Array, sizes: GuidedSizes) -> tuple[Numeric, Numeric]:
    """k and dk. The nodes crowd at the light line, where a mode at its cutoff has its pole."""
    end = stack.guided_limit()
    depth = jnp.minimum(jnp.minimum(0.22 * end, 2.5 / sizes.extent), (end - light_line) / 2)
    # The descent is slanted, since a closed guide has the poles of its cut-off modes straight down.
    corner, length = (0.7 - 1j) * depth, end - light_line - 0.7 * depth
    (s, ds), (t, dt) = unit_rule(sizes.descent), unit_rule(sizes.arc)
    k = corner * s**4, corner + length * t + 1j * depth * t**4
    steps = 4 * corner * s**3 * ds, (length + 4j * depth * t**3) * dt
    k, steps = light_line + jnp.concatenate(k), jnp.concatenate(steps)
    return around_poles(stack.poles, k, steps, (light_line, end), depth)


def _direct_rule(stack: Stack, layer: int, light_line: Array, count: int) -> tuple[Array, Array]:
    """The real k of the waves that travel in this layer but cannot leave, and their k dk/k_z."""
    square, (t, dt) = (stack.ks[layer] ** 2).real - light_line**2, unit_rule(count)
    trapped = square > 1e-14 * light_line**2
    kz = jnp.sqrt(jnp.where(trapped, square, 1))
    k = jnp.sqrt(light_line**2 + jnp.where(trapped, square, stack.k0.real**2) * (1 - t * t))
    return k, jnp.where(trapped, kz * dt, 0)


def guided_power(
    sizes: GuidedSizes, cost: int, stack: Stack, radiators: Radiators
) -> Float[Array, ""]:
    """Times 2Z₀. `cost` is the entries that one direction needs."""
    lines = stack.k0.real * root(stack.permittivities[:, np.array([0, -1])]).real.max(1)
    if not (stack.is_uniaxial(0) or stack.is_uniaxial(-1)):
        return _power_beyond(lines[0], np.ones(2), sizes, cost, stack, radiators)
    # Between the light lines of a crystal, one polarisation is guided while the other leaves.
    p, s = (_power_beyond(lines[i], np.eye(2)[i], sizes, cost, stack, radiators) for i in (0, 1))
    return p + s


def _power_beyond(
    line: Float[Numeric, ""],
    pols: Float[np.ndarray, "2"],
    sizes: GuidedSizes,
    cost: int,
    stack: Stack,
    radiators: Radiators,
) -> Float[Array, ""]:
    """Beyond a light line, in the polarisations for which `pols` is 1."""
    # Waves on the path grow sideways, so they start from within the scene.
    shift, u = jnp.append(-radiators[0][0].xy.mean(0), 0), directions(sizes.rays)
    radiators = [(modes.shifted(shift), x) for modes, x in radiators]
    layers, k0 = sorted({modes.layer for modes, _ in radiators}), stack.k0.real
    light_line = jnp.maximum(line, 1e-6 * k0)

    def densities(nodes: Complex[Array, "q 1"]) -> Complex[Array, "q terms"]:
        """Of what the interfaces return, and of the direct waves of each layer."""
        waves, count = Waves.of(stack, nodes[:, 0]), len(nodes)
        # The conjugate of what is emitted at the conjugate k is what is received at k.
        both = waves._replace(
            k=jnp.concatenate([waves.k, waves.k.conj()]),
            kz=jnp.concatenate([waves.kz, -waves.kz.conj()], 1),
        )
        ends = dict.fromkeys(layers, jnp.zeros((2 * count, sizes.rays, 2, 2), complex))
        for modes, x in radiators:
            spectrum = emitted(modes, both, u, sizes.band, x)
            ends[modes.layer] += at_layer_ends(modes, both, spectrum)[..., 0] * pols
        returned = jnp.zeros(count, complex)
        for target in layers:
            signs = jnp.stack([-jnp.sign(stack.epsilon[target].real), 1])
            receives = ends[target][count:, :, ::-1].conj() * signs
            for source in layers:
                pairs = (receives[:, :, :, None] * ends[source][:count, :, None]).mean(1)
                transfer = waves.transfer(target, source)
                returned += (pairs * transfer).sum((1, 2, 3)) * waves.radiation(source)
        direct = [abs2(ends[x][:count]).sum((2, 3)).mean(1) * (k0 * k0 / 4) for x in layers]
        return jnp.stack([returned, *direct], -1)

    k, steps = _path(stack, light_line, sizes)
    count = math.ceil(sizes.arc / 2)
    rules = [_direct_rule(stack, layer, light_line, count) for layer in layers]
    nodes = jnp.concatenate([k, *(x for x, _ in rules)])
    values = in_chunks(densities, nodes[:, None], 2 * sizes.rays * cost)
    power = jnp.imag(k * steps @ values[: len(k), 0])
    direct = values[len(k) :, 1:].real.reshape(len(layers), count, len(layers))
    power += sum(weights @ direct[i, :, i] for i, (_, weights) in enumerate(rules))
    return jnp.where(can_guide(stack), power * k0 / (2 * np.pi), 0)
