"""Exact Fourier coefficients of polygons and of pixels."""

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier.box import Box

_AT_ONCE = 2**19
"""Edges times orders."""


def sinc(x: Inexact[Array, "*shape"]) -> Inexact[Array, "*shape"]:
    """sin(x)/x, whose derivative stays accurate near 0."""
    small = abs(x) < 1e-2
    safe, square = jnp.where(small, 1, x), x * x
    return jnp.where(small, 1 + square * (square / 120 - 1 / 6), jnp.sin(safe) / safe)


def _phases(turns: Float[Array, " n"], orders: np.ndarray) -> Complex[Array, "n orders"]:
    return once(jnp.exp(-2j * np.pi * turns[:, None] * orders))


def of_edges(
    box: Box, edges: Float[Array, "edges 2 2"], jumps: Complex[Array, "edges fields"]
) -> Complex[Array, "fields x y"]:
    """Of functions that are constant between closed loops of edges (start, end), and greater by
    `jumps` to the left of an edge than to its right. By Gauss's theorem, each edge adds a term."""
    i, j = box.harmonics()
    # In the coordinates of the cell, the orders are integers.
    ends = edges @ (jnp.asarray(box.reciprocal).T / (2 * np.pi))
    middles, steps = ends.mean(1), ends[:, 1] - ends[:, 0]
    jumps = jumps * jnp.sign(box.cell[0, 0] * box.cell[1, 1] - box.cell[0, 1] * box.cell[1, 0])
    squares = np.maximum(i[:, None] ** 2 + j**2, 1)

    def add(total: Array, chunk: tuple[Array, Array, Array]) -> tuple[Array, None]:
        middle, step, jump = chunk
        dx, dy = step[:, 0, None, None], step[:, 1, None, None]
        lengths = sinc(np.pi * (dx * i[:, None] + dy * j)) * (dy * i[:, None] - dx * j)
        terms = lengths * (_phases(middle[:, 0], i)[:, :, None] * _phases(middle[:, 1], j)[:, None])
        return total + jump.T @ terms.reshape(len(jump), -1), None

    count = -(-len(edges) * squares.size // _AT_ONCE)
    size = -(-len(edges) // count)
    chunks = [
        jnp.pad(x, [(0, -len(x) % size), (0, 0)]).reshape(-1, size, x.shape[1])
        for x in (middles, steps, jumps)
    ]
    start = jnp.zeros((jumps.shape[1], squares.size), complex)
    total = lax.scan(checkpoint(add), start, tuple(chunks))[0].reshape(-1, *box.grid)
    areas = (middles[:, 0] * steps[:, 1] - middles[:, 1] * steps[:, 0]) / 2
    is_mean = (i[:, None] == 0) & (j == 0)
    return jnp.where(is_mean, (areas @ jumps)[:, None, None], total * (0.5j / np.pi / squares))


def of_pixels(
    box: Box,
    values: Complex[Array, "fields m n"],
    centre: Float[Numeric, "2"],
    sides: Float[Numeric, "2 2"],
    is_aligned: bool,
) -> Complex[Array, "fields x y"]:
    """Of pixels that fill the parallelogram with these `sides` about `centre`. If it `is_aligned`
    with the cell, the sums along the two sides are separate."""
    vectors = box.grid_vectors()
    along = jnp.einsum("sc,cxy->sxy", jnp.asarray(sides), vectors)

    def table(phase: Array, count: int) -> Complex[Array, "q count"]:
        places = (np.arange(count) + 0.5) / count - 0.5
        return jnp.exp(-1j * phase[:, None] * places) * (sinc(phase / (2 * count)) / count)[:, None]

    m, n = values.shape[1:]
    if is_aligned:
        total = table(along[0, :, 0], m) @ values @ table(along[1, 0], n).T
    else:

        def row(phases: Array) -> Array:
            return ((table(phases[0], m) @ values) * table(phases[1], n)).sum(-1)

        total = map_items(checkpoint(row), along.swapaxes(0, 1)).swapaxes(0, 1)
    shift = jnp.exp(-1j * (vectors[0] * centre[0] + vectors[1] * centre[1]))
    return total * (shift * (Box(sides, box.half).area / box.area))
