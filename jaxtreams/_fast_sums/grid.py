"""The smooth part of a sum: spread on a grid, convolved by FFT, and read at the targets.

Lengths are in units of 1/η, and k = 2b. The smooth part of exp(2ibx)/x has the transform
4π exp(b² − q²/4)/(q² − 4b²). A Gaussian window on either side takes exp(−q²/12) of that, and the
kernel on the grid is the rest: the smooth part for the split √3.
"""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._fast_sums.plan import padded
from jaxtreams._fast_sums.shares import Shares
from jaxtreams._foundation.loops import map_items
from jaxtreams.special._inner import erfc_pair

_CHUNK = 2**17
"""The numbers in the windows of a chunk of points."""


class Grid(NamedTuple):
    """Its points lie at whole multiples of `step`, from 0."""

    shape: tuple[int, int, int]
    window: int
    step: Float[Array, ""]


def smooth_wave(b: Complex[Array, ""], x: Float[Array, "..."]) -> Complex[Array, "..."]:
    """exp(2ibx)/x less its near part; finite at x = 0."""
    even, odd, gauss = erfc_pair(x + 0j, jnp.broadcast_to(1j * b, x.shape))
    at_zero = 1j * b * (2 - odd) + 2 / np.sqrt(np.pi) * gauss
    return jnp.where(x == 0, at_zero, (jnp.exp(2j * b * x) - even / 2) / jnp.where(x == 0, 1, x))


def _mirrored(half: Array, axis: int) -> Array:
    """An even periodic function, from its values up to half the period."""
    return jnp.concatenate([half, jnp.flip(lax.slice_in_dim(half, 1, -1, axis=axis), axis)], axis)


def spectrum(grid: Grid, b: Complex[Array, ""], singular: bool) -> Complex[Array, "x y z"]:
    """The transform of the kernel for h₀ or j₀. It is even; half of its first axis is kept."""
    i, j, k = (jnp.arange(padded(n) // 2 + 1.0) ** 2 for n in grid.shape)

    @checkpoint
    def plane(square: Array) -> Array:
        x = grid.step * jnp.sqrt(square + j[:, None] + k)
        if singular:
            values = np.sqrt(3) * smooth_wave(b / np.sqrt(3), np.sqrt(3) * x) / (2j * b)
        else:
            values = jnp.sinc(2 / np.pi * b * x)
        return jnp.fft.fft2(_mirrored(_mirrored(values, 0), 1))[: len(j), : len(k)]

    octant = jnp.fft.fft(_mirrored(map_items(plane, i), 0), axis=0)[: len(i)]
    return _mirrored(_mirrored(jnp.exp(2 / 3 * b * b) * octant, 1), 2)


def _windows(grid: Grid, points: Float[Array, "points 3"], orders: int) -> tuple[Array, Array]:
    """The first point of each window, and its derivatives (axis, points, order, place)."""
    first = jnp.ceil(lax.stop_gradient(points) / grid.step - grid.window / 2)
    x = (first.T[..., None] + np.arange(grid.window)) * grid.step - points.T[..., None]
    slopes = [0 * x, np.sqrt(3 / np.pi) * grid.step * jnp.exp(-3 * x * x)]
    for order in range(orders - 1):
        slopes.append(-6 * (x * slopes[-1] + order * slopes[-2]))
    return first.astype(np.int32) * np.array([1, 1, 8], np.int32), jnp.stack(slopes[1:], 2)


def _chunk_size(grid: Grid) -> int:
    return max(1, _CHUNK // (8 * grid.window**3))


def spread(
    shares: Shares,
    grid: Grid,
    points: Float[Array, "points 3"],
    moments: Complex[Array, "points orders orders orders 4"],
) -> Complex[Array, "x y z 4"]:
    """Σ moments × the derivatives of the window, over this device's points."""
    axes = (0, 1, 2)
    numbers = lax.ScatterDimensionNumbers((1, 2, 3), (), axes)

    def blocks(points: Array, moments: Array) -> tuple[Array, Array]:
        first, (x, y, z) = _windows(grid, points, moments.shape[1])
        lines = jnp.einsum("nabcs,nck->nabks", moments, z).reshape(*moments.shape[:3], -1)
        planes = jnp.einsum("nai,nbj->nijab", x, y).reshape(len(x), grid.window**2, -1)
        values = planes @ lines.reshape(len(x), planes.shape[-1], -1)
        return first, values.reshape(len(x), grid.window, grid.window, -1)

    def add(total: Array, chunk: tuple[Array, Array]) -> tuple[Array, None]:
        first, values = blocks(*chunk)
        return lax.scatter_add(total, first, values, numbers, mode="clip"), None

    parts, size = jnp.concatenate([moments.real, moments.imag], -1), _chunk_size(grid)
    chunks = shares.chunks(points, size, None), shares.chunks(parts, size)
    empty = jnp.zeros((*grid.shape[:2], 8 * grid.shape[2]))
    total = lax.scan(checkpoint(add, prevent_cse=False), empty, chunks)[0]
    total = total.reshape(*grid.shape, 2, 4)
    return lax.complex(total[..., 0, :], total[..., 1, :])


def read(
    shares: Shares,
    grid: Grid,
    points: Float[Array, "points 3"],
    values: Complex[Array, "x y z 4"],
    orders: int,
) -> Complex[Array, "points orders orders orders 4"]:
    """The transpose of `spread`, for all points."""
    numbers = lax.GatherDimensionNumbers((1, 2, 3), (), (0, 1, 2))
    parts = jnp.concatenate([values.real, values.imag], -1).reshape(*grid.shape[:2], -1)
    window = grid.window

    def moments(points: Array) -> Array:
        first, (x, y, z) = _windows(grid, points, orders)
        blocks = lax.gather(parts, first, numbers, (window, window, 8 * window), mode="clip")
        planes = jnp.einsum("nai,nbj->nabij", x, y).reshape(len(x), -1, window**2)
        lines = planes @ blocks.reshape(len(x), window**2, -1)
        return jnp.einsum("nabks,nck->nabcs", lines.reshape(len(x), orders, orders, -1, 8), z)

    chunks = shares.chunks(points, _chunk_size(grid), None)
    result = shares.joined(map_items(checkpoint(moments, prevent_cse=False), chunks))
    return lax.complex(result[: len(points), ..., :4], result[: len(points), ..., 4:])


def convolved(
    shares: Shares, values: Complex[Array, "x y z 4"], kernel: Complex[Array, "kx ky kz"]
) -> Complex[Array, "x y z 4"]:
    """The sum of `values` over the devices, convolved without wrapping around.

    Only the first axis is padded at once. Each plane is then padded by itself, in the cache.
    """
    (nx, ny, nz, _), lengths = values.shape, (2 * len(kernel) - 2, *kernel.shape[1:])

    def plane(chunk: tuple[Array, Array]) -> Array:
        (values,), (index,) = chunk
        factor = kernel[jnp.minimum(index, lengths[0] - index)]
        return jnp.fft.ifft2(jnp.fft.fft2(values, lengths[1:]) * factor)[None, :, :ny, :nz]

    planes = jnp.fft.fft(values.transpose(3, 1, 2, 0), lengths[0]).transpose(3, 0, 1, 2)
    chunks = shares.summed_rows(planes), shares.chunks(jnp.arange(lengths[0]), 1)
    planes = shares.joined(map_items(checkpoint(plane, prevent_cse=False), chunks))
    return jnp.fft.ifft(planes[: lengths[0]].transpose(1, 2, 3, 0))[..., :nx].transpose(3, 1, 2, 0)
