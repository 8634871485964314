"""Near and far fields of many multipoles at many points."""

import math
from functools import partial

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams import config
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._fast_sums.grid import Grid, read, spread
from jaxtreams._fast_sums.plan import LARGEST_DEGREE, Plan, padded, sharpness
from jaxtreams._fast_sums.planning import choose, direct_seconds, known_value
from jaxtreams._fast_sums.shares import Shares
from jaxtreams._fast_sums.sums import moment_matrix, prepare
from jaxtreams._fast_sums.symbols import channels
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced

TOLERANCE = 1e-11
"""Nobody asks for these sums, so they must be as good as those over all pairs."""
_FEWEST = 1000
_WORTHWHILE = 10.0
"""The seconds that a sum must save, to repay its compilation."""


def _degree(amplitudes: Numeric) -> int:
    return math.isqrt(amplitudes.shape[-1] // 2 + 1) - 1


def near_field_plan(
    ks: Complex[Numeric, " ks"],
    sources: Float[Numeric, "sources 3"],
    points: Float[Numeric, "points 3"],
    lmax: int,
) -> Plan | None:
    """A plan for `near_field`, if the values are known and it saves time.

    There is none for a lossy medium, where weak fields far away would drown in the error.
    """
    direct = direct_seconds(len(sources), len(points), lmax, 0)
    if direct < _WORTHWHILE or lmax > LARGEST_DEGREE or min(len(sources), len(points)) < _FEWEST:
        return None
    k, origins, targets = map(known_value, (ks, sources, points))
    if k is None or origins is None or targets is None or np.imag(k).any():
        return None
    plan, seconds = choose(origins, targets, abs(k).max(), TOLERANCE, (lmax, 1), config.MAX_BYTES)
    quicker = 1.3 * seconds + _WORTHWHILE < direct and plan.nbytes <= config.MAX_BYTES
    # The sum over all pairs marks a point on a source by NaN.
    return plan if quicker and scipy.spatial.KDTree(origins).query(targets)[0].all() else None


@partial(kernel, static_argnums=0)
def near_field(
    plan: Plan,
    ks: Complex[Numeric, " ks"],
    sources: Float[Numeric, "sources 3"],
    points: Float[Numeric, "points 3"],
    amplitudes: Complex[Array, "ks sources modes"],
) -> Complex[Array, "points 3"]:
    """The sum of singular parity modes. Of all regular waves, only N₁ₘ is not 0 at its origin."""
    sums = prepare(plan, True, ks, sources, points, 1)
    regular = lax.map(lambda which: sums(which, amplitudes[which]), jnp.arange(len(ks))).sum(0)
    return regular[:, ::2] @ channels(1)[::2, 0, 0, 0, :3] * jnp.where(sums.fits, 2 / 3, jnp.nan)


@kernel
def _channels_by_pairs(
    k: Inexact[Array, ""], sources: Array, directions: Array, amplitudes: Array
) -> Complex[Array, "directions 4"]:
    polynomials = channels(_degree(amplitudes))
    parts = jnp.concatenate([amplitudes.real, amplitudes.imag], 1)

    def chunk(directions: Array) -> Array:
        paths = directions @ sources.T
        size = jnp.exp(k.imag * paths)
        cos, sin = ((size * wave(k.real * paths)) @ parts for wave in (jnp.cos, jnp.sin))
        real, imag = jnp.split(cos - 1j * sin, 2, 1)
        x, y, z = (jnp.vander(u, polynomials.shape[1], increasing=True) for u in directions.T)
        return jnp.einsum("qi,iabcs,qa,qb,qc->qs", real + 1j * imag, polynomials, x, y, z)

    # Large chunks, because each one reads all the amplitudes.
    return in_chunks(chunk, directions, max(len(sources) // 16, polynomials[0].size))


def _transform_window(lmax: int) -> tuple[float, int]:
    """The step and the points of a Gaussian window, for a grid twice as fine as it must be."""
    s = sharpness(TOLERANCE, lmax)
    return np.pi / math.sqrt(6 * s), math.ceil(3 * s / np.pi)


@partial(kernel, static_argnums=0)
def channels_by_transform(
    shape: tuple[int, int, int],
    k: Inexact[Numeric, ""],
    sources: Float[Numeric, "sources 3"],
    directions: Float[Numeric, "directions 3"],
    amplitudes: Complex[Array, "sources modes"],
) -> Complex[Array, "directions 4"]:
    """Σ (J, u·J) exp(−iku·r) by a non-uniform FFT, from a grid of four points a wavelength.

    The sources are spread by one window, and the transform is read by another. Both are divided
    out. k must be real.
    """
    lmax, half = _degree(amplitudes), np.array(shape) // 2
    (step, window), k = _transform_window(lmax), k.real
    centre, twice_b = lax.stop_gradient(sources.max(0) + sources.min(0)) / 2, np.pi / (2 * step)
    moments = amplitudes @ moment_matrix(lmax, jnp.asarray(-1j / twice_b))
    moments = moments.reshape(len(sources), *channels(lmax).shape[1:])
    points = jnp.asarray((sources - centre) * k / twice_b + step * half)
    values = spread(Shares(), Grid(shape, window, jnp.asarray(step)), points, moments)
    for axis, n in enumerate(shape):
        # The signs put the frequency 0 in the middle, and the phases the origin.
        j, m, along = np.arange(n) - half[axis], np.arange(2 * n) - n, (-1,) + (1,) * (3 - axis)
        before = np.exp((np.pi * j / (n * step)) ** 2 / 12) * (-1.0) ** np.arange(n)
        after = np.exp(1j * np.pi * m * half[axis] / n)
        values = jnp.fft.fft(values * before.reshape(along), 2 * n, axis) * after.reshape(along)
    frequencies = Grid((2 * shape[0], 2 * shape[1], 2 * shape[2]), window, jnp.asarray(step))
    sums = read(Shares(), frequencies, step * jnp.array(shape) * (1 + directions / 2), values, 1)
    return sums[:, 0, 0, 0] * jnp.exp(twice_b**2 / 12 - 1j * k * directions @ centre)[:, None]


def transform_shape(
    k: float, sources: Float[np.ndarray, "sources 3"], lmax: int
) -> tuple[int, int, int]:
    """The grid for `channels_by_transform`."""
    cells = np.ptp(sources, axis=0) * abs(k) * 2 / np.pi + _transform_window(lmax)[1] + 3
    x, y, z = (padded(math.ceil(n)) // 2 for n in cells)
    return x, y, z


def far_amplitude(
    k: Inexact[Numeric, ""],
    sources: Float[Numeric, "sources 3"],
    directions: Float[Numeric, "directions 3"],
    amplitudes: Complex[Array, "sources modes"],
) -> Complex[Array, "directions 3"]:
    """F of singular parity modes along unit vectors. Far away, ∇/(ik) is the direction."""
    lmax, origins, sums = _degree(amplitudes), known_value(sources), None
    direct = 4e-8 * len(sources) * len(directions)
    if direct > _WORTHWHILE and origins is not None and not is_traced(k) and k.imag == 0:
        shape = transform_shape(float(k.real), origins, lmax)
        windows = (len(sources) + len(directions)) * _transform_window(lmax)[1] ** 3
        quicker = 2e-8 * windows + 2e-6 * math.prod(shape) + _WORTHWHILE < direct
        if quicker and 2000 * math.prod(shape) <= config.MAX_BYTES:
            sums = channels_by_transform(shape, k, sources, directions, amplitudes)
    if sums is None:
        sums = _channels_by_pairs(k, sources, directions, amplitudes)
    return (sums[:, :3] - directions * sums[:, 3:]) / (1j * k)
