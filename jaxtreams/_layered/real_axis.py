"""A rule for ∫ k dk/2π along the real axis, up to the guided limit of layers that absorb.

The square of a field has poles on both sides of the axis, so no path can avoid them. Instead the
panels of a Gauss rule are halved, one at a time, wherever the Green function of the interfaces is
resolved worst. Its poles fall off slowly, so even a narrow one is noticed from afar.
"""

import math
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.branch import root
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._layered.contours import Rule, rounded_up
from jaxtreams._layered.polynomials import legendre
from jaxtreams._layered.stack import DOWN, UP, Stack, Waves

_NODES = 8
"""The nodes of each panel."""
_NARROWEST = 1e-10
"""No panel is halved below this fraction of its interval."""


def _surface_waves(waves: Waves) -> Complex[Array, "q functions"]:
    """At each interface, the H of p waves and the E of s waves that a sheet there excites."""
    parts, signs = [], np.array([-1, 1])
    for layer in range(len(waves.stack.interfaces)):
        above = waves.reflection[UP, layer] * signs
        below = waves.reflection[DOWN, layer] * signs * waves.crossing[layer] ** 2
        parts.append((1 + above) * (1 + below) / ((1 - above * below) * waves.normals(layer)))
    return jnp.concatenate(parts, 1)


def _ends(stack: Stack) -> Float[Array, " ends"]:
    """Of the intervals, at which the integrand has square roots: the light lines."""
    limit, epsilon = stack.guided_limit(), stack.permittivities[:, np.array([0, -1])].ravel()
    lines = jnp.asarray(stack.k0.real * root(epsilon).real)
    spare = limit * np.linspace(0.1, 0.4, len(lines))
    lines = jnp.where((epsilon.real > 0) & (lines < limit), lines, spare)
    return jnp.concatenate([np.zeros(1), jnp.sort(lines), limit[None]])


def _nodes(ends: Array, panels: Float[Array, "panels 2"]) -> tuple[Array, Array]:
    """k and dk. Interval i is [i, i + 1] in the `panels`, and its nodes crowd at both ends."""
    (t, weights), start, length = unit_rule(_NODES), panels[:, :1], jnp.diff(panels)
    interval = jnp.floor(start + length / 2).astype(int)
    angle, width = np.pi * (start - interval + length * t), jnp.diff(ends)[interval]
    k = ends[interval] + width * jnp.sin(angle / 2) ** 2
    return k, width * np.pi / 2 * jnp.sin(angle) * length * weights


def _roughness(stack: Stack, ends: Array, panels: Float[Array, "panels 2"]) -> Array:
    """The last two Legendre coefficients of the Green function on each panel, times its length."""
    k, steps = _nodes(ends, panels)
    values = _surface_waves(Waves.of(stack, k.ravel())).reshape(*k.shape, -1) * steps[..., None]
    last = legendre(_NODES, 2 * unit_rule(_NODES)[0] - 1)[:, -2:]
    return abs(last.T @ values).sum(1).max(1)


class RealAxis(NamedTuple):
    """The static sizes of the rule."""

    even: int
    """The panels with which each interval starts."""
    halvings: int

    @classmethod
    def planned(cls, limit: float, extent: float, height: float, decay: float) -> "RealAxis":
        modes = 2 + limit * height / 2
        even = math.ceil(limit * (extent + height) * decay / 60 + decay / 8)
        return cls(even, rounded_up(1.5 * decay * modes))

    def rule(self, stack: Stack) -> tuple[Rule, Float[Array, ""]]:
        """And the roughness that is left, which is about the residue of a pole that it misses."""
        ends = _ends(stack)
        fixed, count = lax.stop_gradient((stack, ends)), (len(ends) - 1) * self.even
        first = jnp.asarray((np.arange(count)[:, None] + np.arange(2)) / self.even)
        slots = np.arange(count + self.halvings)

        def halve(i: Int[Array, ""], state: tuple[Array, Array]) -> tuple[Array, Array]:
            panels, roughness = state
            worst = jnp.argmax(jnp.where(jnp.diff(panels)[:, 0] > _NARROWEST, roughness, -1))
            halves = panels[worst] @ np.array([[[1, 0.5], [0, 0.5]], [[0.5, 0], [0.5, 1]]])
            own = _roughness(*fixed, halves)
            for half, slot in enumerate((worst, count + i)):
                panels = jnp.where((slots == slot)[:, None], halves[half], panels)
                roughness = jnp.where(slots == slot, own[half], roughness)
            return panels, roughness

        room = (0, self.halvings)
        start = jnp.pad(first, [room, (0, 0)]), jnp.pad(_roughness(*fixed, first), room)
        panels, roughness = lax.fori_loop(0, self.halvings, halve, start)
        k, steps = _nodes(ends, panels)
        return Rule.joined((k.ravel(), steps.ravel())), roughness.max()
