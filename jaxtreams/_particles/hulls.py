"""Many circular pillars, each within a copy of one cylinder: their hull.

Within a pillar, a polynomial of the hull is a sum of the pillar's own. So the pillars can meet each
other, and plane waves, through modes that are the same on every site.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float, Num

from jaxtreams._coefficients import solve
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Columns,
    Degrees,
    Disk,
    Stack,
    Waves,
    by_block,
    from_blocks,
    own_blocks,
    pick,
)
from jaxtreams._particles.columns import Interior, cone_overlaps, outer_places

Result = TypeVar("Result")

_AT_ONCE = 8


def over_pillars(one: Callable[..., Result], *rows: Array) -> Result:
    """`one(index, *row)` of each pillar, a few at a time; also in a reverse pass."""
    count = len(rows[0])
    size = min(count, _AT_ONCE)
    index = np.minimum(np.arange(-(-count // size) * size), count - 1).reshape(-1, size)
    chunks = jnp.asarray(index), *(take(x, index, 0) for x in rows)
    results = lax.map(jax.checkpoint(lambda chunk: jax.vmap(one)(*chunk)), chunks)
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], results)


def paired(
    bodies: Columns, amplitudes: Num[Array, "modes columns"]
) -> Num[Array, "bodies orders size both"]:
    """For each |m|, the columns of m and then those of −m."""
    blocks, count = by_block(bodies, amplitudes), bodies.degrees.lateral[0] + 1
    return jnp.concatenate(
        [blocks[:, :count], take(blocks, np.r_[0, count : 2 * count - 1], 1)], -1
    )


def unpaired(pairs: Num[Array, "bodies orders size both"]) -> Num[Array, "modes columns"]:
    """The inverse of `paired`."""
    first, second = jnp.split(pairs, 2, -1)
    return from_blocks(jnp.concatenate([first, second[:, 1:]], 1))


@cache
def _ladders(degrees: Degrees) -> Float[np.ndarray, "2 n n"]:
    """(∂x ± i∂y)/2 on the unit disk: it changes the order by ±1, and lowers the degree."""
    order, radial = Disk.labels(degrees).reshape(-1, 2).T
    m, degree = Disk.orders(degrees), np.abs(order) + 2 * radial
    spin = m - order * np.where(m < 0, -1, 1)
    reached = (spin[:, None] == spin) & (degree[:, None] < degree)
    size = np.sqrt((degree[:, None] + 1) * (degree + 1)) * reached
    return np.stack([size * (m[:, None] == m + step) for step in (1, -1)])


class Hulls(eqx.Module):
    """The pillars may differ in radius and height."""

    pillars: Columns
    hull: Columns
    """One, on the z axis."""

    @classmethod
    def around(cls, pillars: Columns, radius: float) -> "Hulls":
        """At least of this radius. Results do not depend on it, so it has no derivative."""
        reach, heights = lax.stop_gradient((pillars.section.reach, jnp.asarray(pillars.heights)))
        span = jnp.stack([heights.min(), heights.max()])[None]
        span = pillars.heights if len(heights) == 1 else span
        section = Disk(jnp.maximum(reach.max(), radius)[None])
        return cls(
            pillars, Columns(np.zeros((1, 2)), span, pillars.layer, section, pillars.degrees)
        )

    def image(
        self, index: Array, x: Complex[Array, "orders size columns"], outwards: bool
    ) -> Complex[Array, "orders size columns"]:
        """A field of the hull in the modes of one pillar; or its sources `outwards`."""
        degrees, pillar = self.hull.degrees, self.pillars.single(index)
        scale, flat = pillar.section.reach / self.hull.section.reach, degrees._replace(vertical=1)
        lateral = cone_overlaps(jnp.tile(scale, 2), flat, flat)
        lateral = lateral.mT if outwards else lateral
        split = x.reshape(*lateral.shape[:2], degrees.vertical, -1)
        split = jnp.einsum("bnm,bmpx->bnpx", lateral, split)
        if len(self.pillars.heights) > 1:
            (y, weights), (bottom, top) = unit_rule(degrees.vertical), pillar.heights[0]
            own, other = (
                body.span(body.heights[0]).values(bottom + (top - bottom) * y)
                for body in (pillar, self.hull)
            )
            vertical = own.T @ (weights[:, None] * other) * (top - bottom)
            split = (vertical.T if outwards else vertical) @ split
        return split.reshape(x.shape)

    def shifted(
        self, x: Complex[Array, "modes columns"], outwards: bool
    ) -> Complex[Array, "modes columns"]:
        """`x` itself, with the first derivative that a pillar adds by leaving its site."""
        step = (self.pillars.xy - lax.stop_gradient(self.pillars.xy)) / self.hull.section.reach
        steps, ladders = step @ np.array([[1, 1], [-1j, 1j]]), _ladders(self.hull.degrees)
        steps, ladders = (steps.conj(), ladders.mT) if outwards else (steps, ladders)
        split = x.reshape(len(steps), self.hull.shape[0], -1)
        moved = sum(steps[:, i, None, None] * (ladders[i] @ split) for i in range(2))
        return (split + moved).reshape(x.shape)

    def moments(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        """The sources of the pillars, in the modes of the hulls."""
        pairs = over_pillars(lambda i, x: self.image(i, x, True), paired(self.pillars, outgoing))
        return self.shifted(unpaired(pairs), True)


def _own_green(stack: Stack, pillar: Columns, interior: Interior) -> Array:
    rule = interior.tail.rule(stack, 2 * pillar.section.reach[0])
    inner = pillar.with_degrees(interior.degrees)
    return own_blocks(inner, Waves.of(stack, rule.k), rule.weights, interior.band)


class ManyPillars(eqx.Module):
    """The inner problems of `Pillars`, solved whenever they are needed, as all would not fit.

    Among pillars of one height, the Green function is interpolated in log(radius). It is smooth
    there, whereas the response has a pole for each resonance.
    """

    stack: Stack
    pillars: Columns
    contrast: Complex[Numeric, " #bodies"]
    greens: tuple[Float[Array, "nodes orders inner inner"], ...] | None
    """Real and imaginary parts."""
    weights: Float[Array, "#bodies nodes"] | None
    interior: Interior = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        stack: Stack,
        pillars: Columns,
        epsilon: Complex[Numeric, " #bodies"],
        interior: Interior,
        radii: tuple[float, float],
        count: int,
    ) -> "ManyPillars":
        """The `count` nodes span at least the `radii`."""
        contrast = epsilon - stack.epsilon[pillars.layer]
        if len(pillars.heights) > 1:
            return cls(stack, pillars, contrast, None, None, interior)
        logs = jnp.log(pillars.section.reach)
        every = jnp.append(lax.stop_gradient(logs), np.log(radii))
        centre, half = (every.max() + every.min()) / 2, jnp.ptp(every) / 2 + 0.02
        angles, n = np.pi * (np.arange(count) + 0.5) / count, np.arange(count)
        analysis = np.cos(n[:, None] * angles) * np.where(n == 0, 1, 2)[:, None] / count
        weights = jnp.cos(n * jnp.arccos((logs[:, None] - centre) / half)) @ analysis

        def green(radius: Array) -> Array:
            section = Disk(radius[None])
            one = Columns(
                np.zeros((1, 2)), pillars.heights, pillars.layer, section, pillars.degrees
            )
            return _own_green(stack, one, interior)

        greens = lax.map(jax.checkpoint(green), jnp.exp(centre + half * np.cos(angles)))
        return cls(stack, pillars, contrast, (greens.real, greens.imag), weights, interior)

    def respond(
        self, index: Array, incident: Complex[Array, "orders size columns"]
    ) -> tuple[Complex[Array, "orders size columns"], Complex[Array, "orders inner columns"]]:
        """The outgoing amplitudes of one pillar, and the field inside it."""
        if self.greens is None or self.weights is None:
            green = _own_green(self.stack, self.pillars.single(index), self.interior)
        else:
            weights = pick(self.weights, index)
            green = lax.complex(*(jnp.tensordot(weights, x, 1) for x in self.greens))
        contrast, size = pick(self.contrast, index), green.shape[-1]
        places = outer_places(self.pillars, self.interior.degrees)
        origins = np.full(size, len(places))
        origins[places] = np.arange(len(places))
        right = take(jnp.pad(incident, [(0, 0), (0, 1), (0, 0)]), origins, 1)
        inside = jax.vmap(solve)(jnp.eye(size) - contrast * green, right)
        return jnp.asarray(contrast * take(inside, places, 1)), inside
