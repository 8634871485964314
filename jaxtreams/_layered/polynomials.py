"""Tables of Legendre and Zernike polynomials."""

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams.special._inner import circular_harmonics


def _jacobi(count: int, largest: int, x: Float[Array, "*shape"]) -> Float[Array, "*shape n order"]:
    """P_n^(0, μ)(x) for n < `count` and μ ≤ `largest`, by the recurrence DLMF 18.9.2."""
    n, mu = np.ogrid[:count, : largest + 1]
    s = 2 * n + mu
    scale = 2.0 * (n + 1) * (n + mu + 1)
    below = scale * np.maximum(s, 1)
    coefficients = (
        (s + 1) * (s + 2) / scale,
        -(mu**2) * (s + 1) / below,
        2 * n * (n + mu) * (s + 2) / below,
    )

    def step(rows: tuple[Array, Array], c: tuple) -> tuple[tuple[Array, Array], Array]:
        return (rows[1], (c[0] * x[..., None] + c[1]) * rows[1] - c[2] * rows[0]), rows[1]

    ones = jnp.ones((*x.shape, largest + 1))
    return jnp.moveaxis(lax.scan(step, (0 * ones, ones), coefficients)[1], 0, -2)


def legendre(count: int, x: Float[Numeric, "*shape"]) -> Float[Numeric, "*shape degrees"]:
    """√(2n + 1) P_n(x) for n < `count`, whose mean square on [−1, 1] is 1."""
    norm = np.sqrt(2 * np.arange(count) + 1)
    if is_traced(x):
        return norm * _jacobi(count, 0, jnp.asarray(x))[..., 0]
    return norm * np.polynomial.legendre.legvander(x, count - 1).reshape(*x.shape, count)


def zernike(
    order: np.ndarray, radial: np.ndarray, xy: Float[Array, "*shape 2"]
) -> Complex[Array, "*shape functions"]:
    """R_d^|μ|(ρ) exp(iμθ) of the degree d = |μ| + 2·`radial`, orthonormal on the unit disk."""
    largest = int(np.abs(order).max())
    table = _jacobi(int(radial.max()) + 1, largest, 2 * (xy * xy).sum(-1) - 1)
    table = take(table.reshape(*xy.shape[:-1], -1), radial * (largest + 1) + np.abs(order))
    turns = take(circular_harmonics(largest, xy[..., 0], xy[..., 1]), order + largest)
    sign = np.where((order < 0) & (order % 2 == 1), -1, 1)
    return table * turns * (sign * np.sqrt((np.abs(order) + 2 * radial + 1) / np.pi))
