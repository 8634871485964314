"""The Cartesian fields of modes, from tables of scalar waves.

Each mode is given as α M + β N, with one α and β for each mode.
"""

from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array

from jaxtreams._coefficients.cylindrical_translation import cylindrical_tables, largest_order
from jaxtreams._coefficients.pair_tables import Periodicity, pair_tables, superpose
from jaxtreams._coefficients.spherical_translation import largest_degree
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.tables import SparseMap, entry, take
from jaxtreams._operators.expansion import cylinder_numbers
from jaxtreams._operators.space import plane_waves
from jaxtreams.special._ladders import spherical_gradient, table_and_gradient, transverse_harmonics
from jaxtreams.special._polarisation import polarisations


@cache
def _vector_waves(lmax: int, transpose: bool) -> SparseMap:
    """From the table of `lmax` + 1 to M and N = ∇ × M / k: rows (component, M or N, l and m)."""
    harmonic, gradient = transverse_harmonics(lmax), spherical_gradient(lmax)
    padding = scipy.sparse.eye_array((lmax + 1) ** 2, (lmax + 2) ** 2)
    waves = [
        scipy.sparse.vstack(
            [
                harmonic[i] @ padding,
                harmonic[i - 1] @ gradient[i - 2] - harmonic[i - 2] @ gradient[i - 1],
            ]
        )
        for i in range(3)
    ]
    return SparseMap.of(scipy.sparse.vstack([w.T if transpose else w for w in waves]))


def _spherical_modes(
    kind: int, basis: Any, ks: Array, points: Array, periodic: Any
) -> tuple[Array, Array]:
    lmax = largest_degree(basis._labels)
    table = pair_tables(lmax + 1, bool(kind), ks, points, basis._positions, periodic)
    waves = _vector_waves(lmax, False)(table).reshape(*table.shape[:3], 3, 2, lmax * (lmax + 2))
    waves = waves[:, basis.pidx, basis.pol % len(ks), :, :, entry(basis.l, basis.m) - 1]
    return jnp.moveaxis(waves[..., 0], 0, -1), jnp.moveaxis(waves[..., 1], 0, -1)


def _cylindrical_modes(
    kind: int, basis: Any, ks: Array, points: Array, periodic: Any
) -> tuple[Array, Array]:
    mmax = largest_order(basis._labels)
    larger = cylindrical_tables(
        mmax + 1, bool(kind), ks, basis._kzs, points, basis._positions, periodic
    )
    table, gradient = table_and_gradient(mmax, False, larger)
    mode = slice(None), basis.pidx, basis._labels.array[:, 1], basis.pol % len(ks), basis.m + mmax
    wave, dx, dy = table[mode], gradient[..., 0, :][mode], gradient[..., 1, :][mode]
    kz, krho, k = cylinder_numbers(basis, ks)
    return jnp.stack([dy, -dx, 0 * wave], 1), jnp.stack(
        [1j * kz * dx, 1j * kz * dy, krho * wave], 1
    ) / k


def _diverges(kind: int, basis: Any, points: Array) -> Array:
    """NaN at the origin of a singular wave, else 0: shape (points, origins)."""
    offsets = (points[:, None] - basis._positions)[..., : 3 if basis._family == "spherical" else 2]
    return jnp.where((offsets == 0).all(-1) & bool(kind), jnp.nan, 0)


@partial(jax.jit, static_argnums=0)
def field_matrix(
    kind: int,
    basis: Any,
    k0: Array,
    ks: Array,
    alpha: Array,
    beta: Array,
    points: Array,
    periodic: Periodicity | None,
) -> Array:
    """(points, 3, modes). `kind` is the direction of plane waves, and else 1 for singular ones."""
    if basis._family == "plane":
        waves = plane_waves(basis, k0, ks, kind)
        te, tm = polarisations(*waves)
        return (alpha * te.T + beta * tm.T) * jnp.exp(1j * points @ waves.kvec.T)[:, None]
    modes = _spherical_modes if basis._family == "spherical" else _cylindrical_modes
    te, tm = modes(kind, basis, ks, points, periodic)
    return alpha * te + beta * tm + take(_diverges(kind, basis, points), basis.pidx)[:, None]


@partial(jax.jit, static_argnums=0)
def field_values(
    kind: int,
    basis: Any,
    k0: Array,
    ks: Array,
    alpha: Array,
    beta: Array,
    points: Array,
    periodic: Periodicity | None,
) -> Array:
    """The sum of `field_matrix` over the modes, without that matrix: (points, 3)."""
    if basis._family != "spherical":

        def chunk(points: Array) -> Array:
            return field_matrix(kind, basis, k0, ks, alpha, beta, points, periodic).sum(-1)

        return in_chunks(chunk, points, 3 * len(basis) * (1 if periodic is None else 30))
    lmax = largest_degree(basis._labels)
    amplitudes = jnp.zeros((basis._origins, len(ks), 2, lmax * (lmax + 2)), complex)
    place = basis.pidx, basis.pol % len(ks), slice(None), entry(basis.l, basis.m) - 1
    amplitudes = amplitudes.at[place].add(jnp.stack([alpha, beta], -1))
    weights = _vector_waves(lmax, True)(amplitudes.reshape(basis._origins, len(ks), -1))
    weights = weights.reshape(basis._origins, len(ks), 3, -1).mT
    field = superpose(lmax + 1, bool(kind), ks, points, basis._positions, weights, periodic).sum(1)
    return field + take(_diverges(kind, basis, points), np.unique(basis.pidx)).sum(
        -1, keepdims=True
    )
