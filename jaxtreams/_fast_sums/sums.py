"""The waves of many multipoles at many points in O(N log N), by Ewald's split of h₀."""

import math
from functools import partial

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._execution import custom_jvp, jnp, kernel, lax, vmap
from jaxtreams._fast_sums import plan as sizes
from jaxtreams._fast_sums.grid import Grid, convolved, read, spectrum, spread
from jaxtreams._fast_sums.near import NearPart, near_sum, own_correction
from jaxtreams._fast_sums.neighbours import Neighbours, neighbour_rows, spatial_order
from jaxtreams._fast_sums.plan import Plan
from jaxtreams._fast_sums.shares import Shares, shared
from jaxtreams._fast_sums.symbols import SIGNS, channels
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric


def moment_matrix(lmax: int, factor: Array) -> Complex[Array, "modes moments"]:
    """`channels`, with `factor` for each power of u."""
    powers = jnp.cumprod(jnp.full(3 * lmax + 1, factor).at[0].set(1))
    orders = np.indices((lmax + 1,) * 3).sum(0)
    return (powers[orders][..., None] * channels(lmax)).reshape(2 * lmax * (lmax + 2), -1)


class WaveSum(Module):
    """All that depends on the positions and the wave numbers alone. Lengths are in units of 1/η,
    from the corner of the grid, and points are in their `spatial_order`."""

    plan: Plan = eqx.field(static=True)
    lmax_out: int = eqx.field(static=True)
    sources: Float[Array, "sources 3"]
    targets: Float[Array, "targets 3"]
    order: Int[Array, " sources"]
    back: Int[Array, " targets"]
    step: Float[Array, ""]
    b: Complex[Array, " ks"]
    kernels: Complex[Array, "ks x y z"]
    near: tuple[NearPart, Neighbours] | None
    own: Complex[Array, "ks modes modes"] | None
    lossless: Bool[Array, ""]
    achiral: Bool[Array, ""]
    """Both are false where the wave numbers have a derivative, which may lead away from them."""
    fits: Bool[Array, ""]
    """Whether the plan reaches its tolerance here. If not, the sums are meaningless."""

    def __call__(
        self, which: Int[Array, ""] | int, amplitudes: Complex[Array, "sources modes"]
    ) -> Complex[Array, "targets out"]:
        """The regular amplitudes at the targets, for the wave number `which`, in parity modes.

        Among the sources, a singular wave does not reach its own origin. Another target must
        not lie there.
        """
        return shared(_summed, self, jnp.asarray(which), amplitudes)


def _summed(shares: Shares, sums: WaveSum, which: Array, amplitudes: Array) -> Array:
    plan, b, amplitudes = sums.plan, sums.b[which], amplitudes[sums.order]
    grid, lmax_out = Grid(plan.grid, plan.window, sums.step), sums.lmax_out
    moments = (amplitudes @ moment_matrix(plan.lmax, 0.5 / (1j * b))).reshape(
        len(amplitudes), *channels(plan.lmax).shape[1:]
    )
    values = convolved(shares, spread(shares, grid, sums.sources, moments), sums.kernels[which])
    # The window is a function of the grid point less the target, and only V′ is conjugated.
    moments = 4 * np.pi * SIGNS * read(shares, grid, sums.targets, values, lmax_out + 1)
    result = moments.reshape(len(moments), -1) @ moment_matrix(lmax_out, (0.5j / b).conj()).conj().T
    if sums.near is not None:
        near, pairs = jax.tree.map(lambda x: x[which], sums.near[0]), sums.near[1]
        points = sums.sources, sums.targets
        result += near_sum(shares, lmax_out, near, sums.lossless, pairs, *points, amplitudes)
    if sums.own is not None:
        result += amplitudes @ sums.own[which]
    return result[sums.back]


@custom_jvp
def _shortcuts(ks: Complex[Array, " ks"]) -> Float[Array, "2"]:
    """1 if there is no loss, and 1 if there is no chirality. Behind `vmap` or `jit`, that shows
    only at run time."""
    return jnp.stack([(ks.imag == 0).all(), ks[0] == ks[-1]]).astype(float)


@partial(_shortcuts.defjvp, symbolic_zeros=True)
def _shortcuts_jvp(primals: tuple[Array], tangents: tuple[object]) -> tuple[Array, Array]:
    fixed = isinstance(tangents[0], SymbolicZero)
    return _shortcuts(*primals) if fixed else jnp.zeros(2), jnp.zeros(2)


@partial(kernel, static_argnums=(0, 1, 5))
def prepare(
    plan: Plan,
    singular: bool,
    ks: Complex[Numeric, " ks"],
    sources: Float[Numeric, "sources 3"],
    targets: Float[Numeric, "targets 3"] | None = None,
    lmax_out: int | None = None,
) -> WaveSum:
    """The sums of singular or of regular waves. Without `targets`, they are the sources.

    The grid is stretched over the points, and its spacing fixes the split. Neither has a
    derivative, as the sums do not depend on them. A plan without rows gives the smooth part.
    """
    both = lax.stop_gradient(sources if targets is None else jnp.concatenate([sources, targets]))
    low, high, k = both.min(0), both.max(0), abs(lax.stop_gradient(ks)).max()
    cells, s = np.array(plan.grid) - 1, sizes.sharpness(plan.tolerance, plan.lmax)
    h = jnp.maximum(sizes.spacing(plan, high - low), 1e-9 / k)
    kh, limit = k * h, sizes.coarsest(s) * (1 + 1e-9)
    fits = (kh <= limit) & (sizes.window_needed(s, kh) <= plan.window * (1 + 1e-9))
    kh = jnp.minimum(kh, limit)
    step = sizes.split(s, kh)[0]
    reach, b = step * sizes.cutoff(s, kh), kh / (2 * step) * ks / k

    def placed(points: Numeric) -> tuple[Array, Array]:
        moved = step * ((points - (low + high) / 2) / h + cells / 2)
        order = spatial_order(lax.stop_gradient(moved), step * plan.window / 2)
        return moved[order], order

    own = vmap(lambda b: own_correction(b, plan.lmax))(b) if singular and targets is None else None
    sources, order = placed(sources)
    targets, target_order = (sources, order) if targets is None else placed(targets)
    back = jnp.zeros_like(target_order).at[target_order].set(jnp.arange(len(targets)))
    near, grid, (lossless, achiral) = None, Grid(plan.grid, plan.window, step), _shortcuts(ks) > 0
    lmax_out = plan.lmax if lmax_out is None else lmax_out
    if singular and plan.rows:
        terms = math.ceil(1.2 * s) + 6
        parts = vmap(lambda b: NearPart.of(b, reach, terms))(b)
        near = parts, neighbour_rows(sources, targets, reach, plan.rows, sizes.ROW)
        fits &= near[1].complete
    kernels = lax.map(lambda b: spectrum(grid, b, singular), b)
    points = sources, targets, order, back
    return WaveSum(plan, lmax_out, *points, step, b, kernels, near, own, lossless, achiral, fits)
