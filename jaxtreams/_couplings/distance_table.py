"""Sommerfeld integrals between many multipoles, tabulated over distance and height."""

import math
from functools import cache
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._execution import checkpoint, jnp, lax, vmap
from jaxtreams._foundation.arithmetic import norm, once, power
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.loops import map_items, sum_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import i_power, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._layered import (
    Multipoles,
    Rule,
    Stack,
    Waves,
    channel_pairs,
    vertical_kernel,
    whole_orders,
)

_CHUNK = 4
"""Sources that share one product with the table."""


class Grid(NamedTuple):
    """Distances ρ at the whole numbers t = ρ/`far` + `crowding`·asinh(ρ/`near`), from below 0."""

    near: float
    far: float
    crowding: float
    extent: float
    taps: int
    """The points of the local polynomial."""
    levels: tuple[int, int] = (1, 1)
    """The heights for targets and for sources, unless they are known to have one."""

    def coordinate(self, distance: Float[Numeric, "*shape"]) -> Float[Numeric, "*shape"]:
        xp = namespace(distance)
        return distance / self.far + self.crowding * xp.arcsinh(distance / self.near)


@cache
def distances_of(grid: Grid) -> Float[np.ndarray, " points"]:
    """The nodes. Bessel functions continue them to negative distances."""
    t = np.arange(1 - grid.taps // 2, math.ceil(grid.coordinate(np.array(grid.extent))) + grid.taps)
    low, high = -(abs(t) + 1) * grid.far, (abs(t) + 1) * grid.far
    for _ in range(70):
        middle = (low + high) / 2
        below = grid.coordinate(middle) < t
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low


def lagrange(
    nodes: Float[np.ndarray, " n"], x: Float[Numeric, "*shape"]
) -> Float[Array, "*shape n"]:
    """The weight of each node in the polynomial through all of them."""
    coefficients = np.linalg.inv(np.vander(nodes, increasing=True))
    return power(x[..., None], np.arange(len(nodes))) @ coefficients


def stencils(
    grid: Grid, distance: Float[Array, "*shape"]
) -> tuple[Int[Array, "*shape"], Float[Array, "*shape taps"]]:
    """The first node that each distance reads, and the weights."""
    t = grid.coordinate(distance)
    first, nodes = jnp.floor(t), np.arange(grid.taps) - (grid.taps - 1) / 2
    weights = lagrange(nodes / grid.taps, (t - first - 0.5) / grid.taps)
    message = "the particles lie farther apart than their resolution allows: make a new one"
    return first.astype(int), guard(weights, distance <= grid.extent, message)


def hankel_transforms(
    spectrum: Complex[Array, "q ... n m"],
    turns: Int[np.ndarray, "n m"],
    bessel: Complex[Array, "orders points q"],
) -> Complex[Array, "points ... n m"]:
    """Σ over the nodes of each entry times iᵘ J_μ(kρ), where μ are its `turns`."""
    flat, orders = spectrum.reshape(*spectrum.shape[:-2], -1), np.abs(turns).ravel()
    entries = [np.flatnonzero(orders == order) for order in np.unique(orders)]
    parts = [jnp.tensordot(bessel[orders[own[0]]], take(flat, own), 1) for own in entries]
    table = take(jnp.concatenate(parts, -1), np.argsort(np.concatenate(entries))) * i_power(orders)
    return table.reshape(-1, *spectrum.shape[1:])


def _levels(
    modes: Multipoles, count: int, grid: Grid
) -> tuple[Array, Float[Array, "bodies levels"]]:
    """Chebyshev heights that span those of the bodies, and the weights of each body on them."""
    z = jnp.asarray(modes.heights[:, 0])
    if len(z) == 1:
        return z, jnp.ones((modes.count, 1))
    low, high = lax.stop_gradient((z.min(), z.max()))
    centre, half = (high + low) / 2, (high - low) / 2 + 1e-5 * grid.near
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return centre + half * nodes, lagrange(nodes, (z - centre) / half)


class DistanceTable(Module):
    """What the layers carry from one group of multipoles to another."""

    entries: Complex[Array, "... rows columns points n m"]
    """For a target on the x axis of the source, at each level of the two and each distance."""
    target: Multipoles
    source: Multipoles
    row_weights: Float[Array, "... targets rows"]
    column_weights: Float[Array, "... sources columns"]
    grid: Grid = eqx.field(static=True)

    @classmethod
    def of(
        cls, stack: Stack, target: Multipoles, source: Multipoles, rule: Rule, grid: Grid
    ) -> "DistanceTable":
        orders, others, waves = target.orders, source.orders, Waves.of(stack, rule.k)
        u, (a, b) = np.array([[[1.0, 0.0]]]), channel_pairs(target, source)
        receive = take(target.spectra(waves, u, 0)[0][0, :, 0], a, 1) * rule.weights[:, None, None]
        emit = take(source.spectra(waves, u, 0)[1][0, :, 0], b, 1)
        rows, row_weights = _levels(target, grid.levels[0], grid)
        columns, column_weights = _levels(source, grid.levels[1], grid)
        largest = int(orders.max() + others.max())
        phases = jnp.asarray(distances_of(grid)[:, None] * rule.k)
        bessel = jnp.moveaxis(whole_orders(largest + 1, phases), -1, 0)

        def transforms(heights: Array) -> Array:
            kernel = vertical_kernel(waves, target, source, *(heights[:, None] * np.ones(2)))
            spectrum = jnp.einsum("qcn,qcm->qnm", receive * kernel[:, :, 0], emit)
            return hankel_transforms(spectrum, others - orders[:, None], bessel)

        heights = jnp.stack(jnp.meshgrid(rows, columns, indexing="ij"), -1).reshape(-1, 2)
        entries = map_items(transforms, heights)
        entries = entries.reshape(len(rows), len(columns), -1, len(orders), len(others))
        return cls(entries, target, source, row_weights, column_weights, grid)

    def is_level(self) -> Bool[Array, ""]:
        """Whether all targets have one height, and all sources."""
        rows, columns = self.row_weights, self.column_weights
        return (rows == rows[0]).all() & (columns == columns[0]).all()

    def levelled(self) -> "DistanceTable":
        """With every body at the height of the first, which leaves a quarter to read."""
        weights = self.row_weights, self.column_weights
        entries = jnp.einsum("r,c,rc...->...", weights[0][0], weights[1][0], self.entries)
        rows, columns = (jnp.ones((len(x), 1)) for x in weights)
        return DistanceTable(
            entries[None, None], self.target, self.source, rows, columns, self.grid
        )

    def _pairs(
        self, offsets: Float[Array, "pairs 2"], orders: np.ndarray, others: np.ndarray
    ) -> tuple[Array, Array, Array, Array]:
        """The `stencils`, and the phases of these orders of the target and of the source."""
        distance = norm(offsets)
        turn = lax.complex(*offsets.T) / jnp.where(distance == 0, 1, distance) + (distance == 0)
        left, right = (
            once(power(jnp.where(m < 0, turn[:, None].conj(), turn[:, None]), np.abs(m)))
            for m in (-orders, others)
        )
        return *stencils(self.grid, distance), left, right

    def row(self, index: Int[Array, ""]) -> Complex[Array, "n columns"]:
        """The rows of one target."""
        offsets = jnp.asarray(self.target.xy)[index] - self.source.xy
        first, weights, left, right = self._pairs(offsets, self.target.orders, self.source.orders)
        shares = self.row_weights[index]
        own = once(jnp.asarray(sum(shares[i] * self.entries[i] for i in range(len(shares)))))
        weights = once(weights[:, :, None] * self.column_weights[:, None])
        blocks = sum(
            weights[:, tap, level, None, None] * own[level].at[first + tap].get(mode="clip")
            for tap, level in np.ndindex(weights.shape[1:])
        )
        return (
            (left[:, :, None] * blocks * right[:, None]).swapaxes(0, 1).reshape(left.shape[1], -1)
        )

    def dense(self) -> Complex[Array, "rows columns"]:
        rows = map_items(checkpoint(lambda i: self.row(i)), jnp.arange(self.target.count))
        return rows.reshape(self.target.size, self.source.size)

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "rows columns"]:
        """Without the matrix. The modes of a source that have one order turn alike, so they are
        summed in the table before it is read."""
        orders, others, grid = self.target.orders, self.source.orders, self.grid
        distinct = np.unique(others)
        members = [np.flatnonzero(others == m) for m in distinct]
        tables = [once(jnp.einsum("rctni->citrn", take(self.entries, x))) for x in members]

        @checkpoint
        def sent(sources: tuple[Array, Array, Array]) -> Array:
            xy, shares, amplitudes = sources
            offsets = (jnp.asarray(self.target.xy) - xy[:, None]).reshape(-1, 2)
            first, weights, left, right = self._pairs(offsets, orders, distinct)
            first = jnp.minimum(first, self.entries.shape[2] - grid.taps)
            first += np.repeat(np.arange(len(xy)), self.target.count) * self.entries.shape[2]
            field = jnp.zeros((), complex)
            for table, own, turn in zip(tables, members, right.T, strict=True):
                weighted = shares[:, :, None] * take(amplitudes, own)[:, None]
                summed = jnp.tensordot(weighted, table).reshape(-1, *table.shape[3:])
                near = vmap(lax.dynamic_slice_in_dim, (None, 0, None))(summed, first, grid.taps)
                field += (once(turn[:, None] * weights)[..., None, None] * near).sum(1)
            field = (field * left[:, None]).reshape(len(xy), *self.row_weights.shape, -1)
            return (field.sum(0) * self.row_weights[..., None]).sum(1)

        def column(amplitudes: Array) -> Array:
            count = self.source.count
            index = np.resize(np.arange(count), (-(-count // _CHUNK), _CHUNK))
            new = (np.arange(index.size) < count).reshape(*index.shape, 1)
            xy, shares, amplitudes = (
                take(jnp.asarray(x), index, 0)
                for x in (self.source.xy, self.column_weights, amplitudes.reshape(count, -1))
            )
            nothing = jnp.zeros((self.target.count, len(orders)), complex)
            return sum_items(sent, (xy, shares, amplitudes * new), nothing).ravel()

        return vmap(column, 1, 1)(outgoing)
