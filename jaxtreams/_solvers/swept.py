"""A preconditioner for scatterers on a grid, in layers that guide light across all of it.

Guided waves hardly decay, so no strip can be solved without those beside it. Here each strip is
solved directly, under the field of all that is known of the others, from one side of the grid to
the other and back. That is the symmetric Gauss–Seidel method on overlapping blocks. It takes the
strongest modes of each site, in single precision, and its memory grows as the number of sites.
The devices of a mesh divide that memory, but have to wait for each other.
"""

import math
from functools import partial

import equinox as eqx
import jax
import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._couplings import SiteKernel
from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._fast_sums import Shares, in_parts, with_parts
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.tables import take
from jaxtreams._layered import Sites
from jaxtreams._solvers.channel import Channel, Eliminated
from jaxtreams._solvers.on_grid import Preconditioner
from jaxtreams._solvers.site_blocks import SINGLE, SiteResponse, strongest_modes, times
from jaxtreams._solvers.solver import Columns
from jaxtreams._solvers.strips import Strips, strips_of

_WIDEST, _OVERLAP = 12, 1
_WAVES_PER_MODE, _FEWEST_WAVES = 0.4, 32
"""Those that run along a strip, for each mode of one of its rows, and in any case."""


def _strips(sites: Sites) -> Strips:
    return strips_of(sites, _WIDEST, _OVERLAP)


def _fft_shape(strips: Strips) -> tuple[int, ...]:
    rows, columns = strips.whole.shape
    return tuple(scipy.fft.next_fast_len(2 * n, True) for n in (rows, strips.stride * columns))


def _between_rows(
    table: Complex[Array, "x y modes modes"], strips: Strips
) -> Complex[Array, "2 kinds rows size size"]:
    """For `Channel.of`, from the `table` of all offsets."""
    (_, rows, width), stride = strips.shape, strips.stride
    way, kind, lag, target, source = np.indices((2, stride, max(rows, 2), width, width))
    along = stride * (target - source) + (kind + lag) % stride - kind
    places = (1 - 2 * way) * lag % table.shape[0] * table.shape[1] + along % table.shape[1]
    blocks = take(table.reshape(-1, *table.shape[2:]), places, 0).swapaxes(4, 5)
    return blocks.reshape(*blocks.shape[:3], *(width * table.shape[-1],) * 2)


def _fields(
    spectrum: Complex[Array, "x y modes modes"],
    strips: Strips,
    sources: Complex[Array, "rows columns modes n"],
    columns: Int[Array, " width"],
) -> Complex[Array, "rows width modes n"]:
    """Those of all `sources`, on some `columns`."""
    rows, (x, y) = len(sources), spectrum.shape[:2]
    is_site = (strips.shifts[:, None] == np.arange(strips.stride))[:, None, :, None, None]
    grid = (sources[:, :, None] * is_site).reshape(rows, -1, *sources.shape[2:])
    grid = jnp.fft.ifft(times(spectrum, jnp.fft.fft(jnp.fft.fft(grid, x, 0), y, 1)), axis=1)
    start, width = strips.stride * columns[0], strips.stride * len(columns)
    grid = jnp.fft.ifft(lax.dynamic_slice_in_dim(grid, start, width, 1), axis=0)[:rows]
    return (grid.reshape(rows, len(columns), -1, *sources.shape[2:]) * is_site).sum(2)


class Swept(Preconditioner[SiteKernel, Sites]):
    """By direct solves of one strip after another."""

    modes: Int[Array, " modes"]
    spectrum: Complex[Array, "x y modes modes"]
    """That of the coupling of all sites."""
    channel: Channel
    factors: Eliminated
    """Each device of a mesh holds only those of its own strips."""
    sites: Sites = eqx.field(static=True)

    @classmethod
    def of(cls, kernel: SiteKernel, blocks: SiteResponse, count: int) -> "Swept":
        strips, modes = _strips(kernel.sites), strongest_modes(kernel.near[0], blocks, count)[0]
        shape = _fft_shape(strips)
        offsets = np.meshgrid(*((np.arange(n) + n // 2) % n - n // 2 for n in shape), indexing="ij")
        table = kernel.among(modes).at(np.stack(offsets, -1).reshape(-1, 2)[:, strips.axes])
        table = table.astype(SINGLE).reshape(*shape, count, count)
        waves = max(math.ceil(_WAVES_PER_MODE * strips.shape[2] * count), _FEWEST_WAVES)
        channel = Channel.of(_between_rows(table, strips), waves)

        def work(shares: Shares, each: Channel, blocks: SiteResponse, modes: Array) -> Eliminated:
            def strip(owners: Array) -> Eliminated:
                return each.eliminated(strips.shifts, strips.responses(blocks, modes, owners))

            return map_items(strip, shares.chunks(jnp.asarray(strips.owners), 1, None)[:, 0])

        factors = in_parts(work, channel, blocks, modes)
        return cls(modes, jnp.fft.fft2(table, axes=(0, 1)), channel, factors, kernel.sites)

    @staticmethod
    def bytes(sites: Sites, modes: int, devices: int) -> float:
        count, rows, width = (strips := _strips(sites)).shape
        factors = math.ceil(count / devices) * rows * width * (width * (1 + _WAVES_PER_MODE**2) + 1)
        return 8.0 * modes**2 * (factors + math.prod(_fft_shape(strips)))

    def __call__(self, blocks: SiteResponse, b: Columns, transposed: bool = False) -> Columns:
        if transposed:
            return jax.vjp(partial(self, blocks), b)[1](b)[0]
        strips = _strips(self.sites)
        count, rows, width = strips.shape
        given = b.reshape(len(self.sites.places), -1, b.shape[-1])
        own = jnp.pad(given[:, self.modes].astype(SINGLE), [(0, 1), (0, 0), (0, 0)])

        def work(
            shares: Shares, factors: Eliminated, channel: Channel, spectrum: Array, b: Array
        ) -> Array:
            @partial(checkpoint, prevent_cse=False)
            def improved(x: Array, strip: Array) -> tuple[Array, None]:
                columns, slot = jnp.asarray(strips.columns)[strip], strip // shares.devices
                answer = times(factors.responses[slot], _fields(spectrum, strips, x, columns))
                missing = lax.dynamic_slice_in_dim(b - x, columns[0], width, 1) + answer
                flat = missing.reshape(rows, -1, b.shape[-1])
                change = channel.solved(strips.shifts, factors, slot, flat).reshape(missing.shape)
                change = shares.summed(jnp.where(shares.holds(strip), change, 0))
                return x.at[:, columns].add(change), None

            there_and_back = count - 1 - abs(np.arange(1 - count, count))
            return lax.scan(improved, jnp.zeros_like(b), there_and_back)[0] - b

        parts = self.channel, self.spectrum, take(own, strips.whole, 0)
        change = with_parts(work, self.factors, *parts)[tuple(strips.places)]
        return given.at[:, self.modes].add(change.astype(b.dtype)).reshape(b.shape)
