"""The waves that particles scatter at each other, without the matrix of all their modes."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.sparse.linalg import gmres

from jaxtreams._coefficients.pair_tables import superpose
from jaxtreams._coefficients.spherical_translation import (
    largest_degree,
    mode_count,
    mode_slots,
    spread,
)
from jaxtreams._foundation.tables import take
from jaxtreams._operators.translation import between_origins
from jaxtreams._scatterers.storage import Matrix, factorise, row_scales

_RESTART = 60


def translate_all(singular: bool, poltype: str, basis: Any, ks: Array, columns: Array) -> Array:
    """The product of the translation matrix of a local basis with `columns`."""
    if basis._family != "spherical":
        return between_origins(singular, poltype, None, basis, ks) @ columns
    lmax, count = largest_degree(basis._labels), basis._origins
    place = basis.pidx * mode_count(lmax) + mode_slots(basis._labels)
    source = np.full(count * mode_count(lmax), len(place))
    source[place] = np.arange(len(place))
    if (source == len(place)).any():
        columns = jnp.pad(columns, [(0, 1), (0, 0)])
    amplitudes = take(columns, source, 0).T.reshape(-1, count, mode_count(lmax))
    # (sources, pols, entries, modes/2, columns); both pols share a table if they share k.
    weights = jax.vmap(partial(spread, lmax=lmax, poltype=poltype), out_axes=-1)(amplitudes)
    if len(ks) == 1:
        weights = jnp.moveaxis(weights, 1, 2)[:, None]
    weights = weights.reshape(*weights.shape[:3], -1)
    result = superpose(2 * lmax, singular, ks[::-1], basis._positions, basis._positions, weights)
    result = result.reshape(count, 2, mode_count(lmax) // 2, -1).swapaxes(1, 2)
    return take(result.reshape(len(source), -1), place, 0)


@partial(jax.jit, static_argnums=0)
def scatter_directly(poltype: str, t: Matrix, basis: Any, ks: Array, incident: Array) -> Array:
    """(1 − TC)⁻¹ T a by LU. The derivative reuses the factors, and needs no dense C."""
    scales = row_scales(t)
    coupling = between_origins(True, poltype, None, *lax.stop_gradient((basis, ks)))

    def system(x: Array) -> Array:
        return scales * (x - t @ translate_all(True, poltype, basis, ks, x))

    return factorise(t, coupling, scales).invert(system, scales * (t @ incident))


def _degree_scales(t: Matrix, basis: Any) -> Array:
    """The smallest `row_scales` of each degree. Those of single particles would let one with
    no contrast swamp the norm of the residual."""
    degree = basis.l if basis._family == "spherical" else np.abs(basis.m)
    scales = take(jax.ops.segment_min(row_scales(t), degree, int(degree.max()) + 1), degree, 0)
    return jnp.where(scales > 1e70, 1, scales)


@partial(jax.jit, static_argnums=(0, 1))
def scatter_iteratively(
    poltype: str, maxiter: int, t: Matrix, basis: Any, ks: Array, incident: Array, rtol: Any
) -> Array:
    """The same by GMRES, preconditioned with each particle's own response and balanced by
    degree. A solve that misses `rtol`, the adjoint one included, gives NaN."""
    scales, restart = _degree_scales(t, basis), min(_RESTART, maxiter)

    def system(x: Array) -> Array:
        return x - scales * (t @ translate_all(True, poltype, basis, ks, x / scales))

    def krylov(apply: Any, b: Array) -> Array:
        size = jnp.linalg.norm(b)
        unit = b / jnp.where(size == 0, 1, size)
        x, _ = gmres(
            apply,
            unit,
            tol=rtol,
            restart=restart,
            maxiter=-(-maxiter // restart),
            solve_method="incremental",
        )
        # gmres reports success whatever happens.
        return x * size * jnp.where(jnp.linalg.norm(apply(x) - unit) <= 1.01 * rtol, 1, jnp.nan)

    return lax.custom_linear_solve(system, scales * (t @ incident), krylov, krylov) / scales
