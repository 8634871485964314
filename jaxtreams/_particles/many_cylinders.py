"""The inner problems of many cylinders, solved whenever they are needed, as all would not fit."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import checkpoint, jnp, lax, vmap
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._layered import (
    Disk,
    Stack,
    UprightModes,
    by_block,
    from_blocks,
    pick,
)
from jaxtreams._particles.upright import Interior, inner_field, outer_places, own_green


def _paired(
    pillar: UprightModes, amplitudes: Complex[Array, "modes columns"]
) -> Complex[Array, "orders size both"]:
    """For each |m|, the columns of m and then those of −m."""
    blocks, count = by_block(pillar, amplitudes)[0], pillar.degrees.lateral[0] + 1
    return jnp.concatenate([blocks[:count], take(blocks, np.r_[0, count : 2 * count - 1], 0)], -1)


def _unpaired(pairs: Complex[Array, "orders size both"]) -> Complex[Array, "modes columns"]:
    first, second = jnp.split(pairs, 2, -1)
    return from_blocks(jnp.concatenate([first, second[1:]])[None])


class ManyCylinders(Module):
    """Among pillars of one height, the Green function is interpolated in log(radius). It is smooth
    there, whereas the response has a pole for each resonance.
    """

    stack: Stack
    pillars: UprightModes
    contrast: Complex[Numeric, " #bodies"]
    greens: tuple[Float[Array, "nodes orders inner inner"], ...] | None
    """Real and imaginary parts."""
    weights: Float[Array, "#bodies nodes"] | None
    interior: Interior

    @classmethod
    def of(
        cls,
        stack: Stack,
        pillars: UprightModes,
        epsilon: Complex[Numeric, " #bodies"],
        interior: Interior,
        radii: tuple[RealLike, RealLike],
        count: int,
    ) -> "ManyCylinders":
        """The `count` nodes span at least the `radii`."""
        contrast = epsilon - stack.epsilon[pillars.layer]
        if len(pillars.heights) > 1:
            return cls(stack, pillars, contrast, None, None, interior)
        logs = jnp.log(pillars.section.reach)
        every = jnp.append(lax.stop_gradient(logs), jnp.log(jnp.asarray(radii)))
        centre, half = (every.max() + every.min()) / 2, jnp.ptp(every) / 2 + 0.02
        angles, n = np.pi * (np.arange(count) + 0.5) / count, np.arange(count)
        analysis = np.cos(n[:, None] * angles) * np.where(n == 0, 1, 2)[:, None] / count
        weights = jnp.cos(n * jnp.arccos((logs[:, None] - centre) / half)) @ analysis

        def green(radius: Array) -> Array:
            section = Disk(radius[None])
            one = UprightModes(
                np.zeros((1, 2)), pillars.heights, pillars.layer, section, pillars.degrees
            )
            return own_green(stack, one, interior)

        greens = map_items(checkpoint(green), jnp.exp(centre + half * np.cos(angles)))
        return cls(stack, pillars, contrast, (greens.real, greens.imag), weights, interior)

    def respond(
        self, index: Array, incident: Complex[Array, "modes columns"]
    ) -> tuple[Complex[Array, "modes columns"], Complex[Array, "inner columns"]]:
        """The outgoing amplitudes of one pillar, and the field inside it."""
        if self.greens is None or self.weights is None:
            green = own_green(self.stack, self.pillars.single(index), self.interior)
        else:
            weights = pick(self.weights, index)
            green = lax.complex(*(jnp.tensordot(weights, x, 1) for x in self.greens))
        contrast, size = pick(self.contrast, index), green.shape[-1]
        places = outer_places(self.pillars, self.interior.degrees)
        origins = np.full(size, len(places))
        origins[places] = np.arange(len(places))
        pairs = _paired(self.pillars.single(index), incident)
        right = take(jnp.pad(pairs, [(0, 0), (0, 1), (0, 0)]), origins, 1)
        inside = vmap(partial(inner_field, contrast))(green, right)
        return _unpaired(take(inside, places, 1)) * contrast, _unpaired(inside)
