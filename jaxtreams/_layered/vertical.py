"""Integrals over z of Legendre polynomials on an interval, times up and down waves."""

from functools import cache
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._layered.polynomials import legendre
from jaxtreams._layered.stack import travelled


@cache
def _tables(count: int) -> tuple[np.ndarray, Numeric, Numeric]:
    """Distances s in [0, 1] that crowd at 0, where evanescent waves live, and with their weights
    the polynomials L_p(s) and the overlaps ∫ L_p(z) L_r(z − s) dz."""
    t, weights = unit_rule(2 * count + 36)
    s, weights = t * t, 2 * t * weights
    y, steps = unit_rule(count)
    z = s[:, None] + (1 - s[:, None]) * y
    upper, lower = legendre(count, 2 * z - 1), legendre(count, 2 * (z - s[:, None]) - 1)
    overlaps = (upper * steps[:, None]).mT @ lower * (weights * (1 - s))[:, None, None]
    return s, weights[:, None] * legendre(count, 2 * s - 1), overlaps.reshape(len(s), -1)


def _transform(count: int, phase: Complex[Array, " nodes"], table: Numeric) -> Array:
    waves = once(jnp.exp(1j * phase[:, None] * _tables(count)[0]))
    return lax.complex(waves.real @ table, waves.imag @ table)


def unit_moments(count: int, phase: Complex[Array, " nodes"]) -> Complex[Array, "nodes 2 degrees"]:
    """∫₀¹ L_p(z) exp(i·`phase`·z) dz, and the same with the wave that starts at z = 1."""
    signs = np.array([[1], [-1]]) ** np.arange(count)
    return _transform(count, phase, _tables(count)[1])[:, None] * signs


def unit_overlaps(count: int, phase: Complex[Array, " nodes"]) -> Complex[Array, "nodes p r"]:
    """∫∫ L_p(z) L_r(z′) exp(i·`phase`·(z − z′)) over 0 < z′ < z < 1."""
    return _transform(count, phase, _tables(count)[2]).reshape(-1, count, count)


class Span(NamedTuple):
    """`size` orthonormal polynomials between two heights, or with `size` 0 a point at both."""

    bottom: Float[Numeric, ""]
    top: Float[Numeric, ""]
    size: int

    def values(self, z: Float[Numeric, "*shape"]) -> Float[Array, "*shape degrees"]:
        height = self.top - self.bottom
        table = legendre(self.size, 2 * (z - self.bottom) / height - 1)
        return jnp.asarray(table / jnp.sqrt(height))

    def moments(self, kz: Complex[Array, " nodes"]) -> Complex[Array, "nodes 2 degrees"]:
        """Of the up wave from the bottom, and of the down wave from the top."""
        if not self.size:
            return jnp.ones((len(kz), 2, 1), complex)
        height = self.top - self.bottom
        return unit_moments(self.size, kz * height) * jnp.sqrt(height)

    def restricted(self, start: RealLike, end: RealLike, count: int) -> Float[Array, "p r"]:
        """The polynomials on a part of the span, in the L_r of that part."""
        y, weights = unit_rule(count)
        values = self.values(start + (end - start) * y)
        return values.T @ (weights[:, None] * legendre(count, 2 * y - 1))

    def part(self, start: RealLike, end: RealLike, kz: Array) -> Complex[Array, "nodes 2 degrees"]:
        moments = unit_moments(self.size, kz * (end - start)) * (end - start)
        return moments @ self.restricted(start, end, self.size).T


def _upward(target: Span, source: Span, kz: Array) -> Complex[Array, "nodes p r"]:
    """What the parts of `source` below the parts of `target` send up, but for their common part."""

    def across(gap: Numeric, upper: Array, lower: Array) -> Array:
        phase = travelled(kz * jnp.where(gap > 0, gap, 0))
        return phase[:, None, None] * upper[:, 0, :, None] * lower[:, 1, None, :]

    above = jnp.clip(source.top, target.bottom, target.top)
    below = jnp.clip(target.bottom, source.bottom, source.top)
    if not target.size:
        lower = source.part(source.bottom, below, kz)
        return across(target.bottom - below, target.moments(kz), lower)
    result = across(above - source.top, target.part(above, target.top, kz), source.moments(kz))
    if source.size:
        parts = target.part(target.bottom, above, kz), source.part(source.bottom, below, kz)
        result += across(target.bottom - below, *parts)
    return result


def direct_waves(
    target: Span, source: Span | None, kz: Complex[Array, " nodes"]
) -> tuple[Complex[Array, "nodes 2 p r"], Float[Numeric, "p r"]]:
    """∫∫ of the two sets of functions with exp(i k_z |z − z′|), for z > z′ and for z < z′, and the
    plain overlaps of the functions. Without `source`, the target meets itself."""
    if source is None:
        height = target.top - target.bottom
        upward = unit_overlaps(target.size, kz * height) * height
        return jnp.stack([upward, upward.mT], 1), np.eye(target.size)
    # One span shrinks by more than rounding. Ends that meet then lie apart on a known side, which
    # is the side that derivatives are taken on.
    span = source if source.size else target
    margin = lax.stop_gradient(1e-12 * (abs(span.bottom) + abs(span.top)))
    span = Span(span.bottom + margin, span.top - margin, span.size)
    target, source = (target, span) if source.size else (span, source)
    waves = jnp.stack([_upward(target, source, kz), _upward(source, target, kz).mT], 1)
    if not target.size or not source.size:
        return waves, np.zeros(waves.shape[2:])
    start, end = (jnp.clip(z, target.bottom, target.top) for z in source[:2])
    # An empty common part may lie far outside the source, where its polynomials are huge.
    low, high = (jnp.clip(z, source.bottom, source.top) for z in target[:2])
    count = max(target.size, source.size)
    left, right = target.restricted(start, end, count), source.restricted(low, high, count).T
    common = unit_overlaps(count, kz * (end - start)) * (end - start) ** 2
    return waves + left @ jnp.stack([common, common.mT], 1) @ right, left @ right * (end - start)
