"""Derivatives of scalar waves, as static sparse matrices on their tables.

A table of spherical waves holds Z_lm = z_l(kr) Y_lm; one of cylindrical waves holds
Z_m = Z_m(kρ) exp(imφ) for m = −mmax … mmax. The gradient of an entry is a sum of its
neighbours, so it is exact on the axis and at the origin, where angles are singular.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy
from jax import Array

from jaxtreams._foundation.tables import SparseMap, degrees_and_orders, entry, sparse_matrix


def _cartesian(raising: Any, lowering: Any, *axial: Any) -> tuple[Any, ...]:
    return (raising + lowering) / 2, (raising - lowering) / 2j, *axial


@cache
def spherical_gradient(lmax: int) -> tuple[Any, ...]:
    """∂/∂x, ∂/∂y and ∂/∂z over k: from the table of `lmax` + 1 to that of `lmax`."""
    l, m = degrees_and_orders(lmax)

    def step(dm: int, down: np.ndarray, up: np.ndarray, signs: tuple[int, int]) -> Any:
        weights = [
            signs[0] * np.sqrt(np.abs(down / ((2 * l - 1) * (2 * l + 1)))),
            signs[1] * np.sqrt(up / ((2 * l + 1) * (2 * l + 3))),
        ]
        columns = [entry(l - 1, m + dm), entry(l + 1, m + dm)]
        return sparse_matrix(entry(l, m), columns, weights, (len(l), (lmax + 2) ** 2))

    return _cartesian(
        step(1, (l - m) * (l - m - 1), (l + m + 1) * (l + m + 2), (1, 1)),
        step(-1, (l + m) * (l + m - 1), (l - m + 1) * (l - m + 2), (-1, -1)),
        step(0, l * l - m * m, (l + 1) ** 2 - m * m, (1, -1)),
    )


@cache
def cylindrical_gradient(mmax: int) -> tuple[Any, ...]:
    """∂/∂x and ∂/∂y over k: from the table of `mmax` + 1 to that of `mmax`."""
    rows = np.arange(2 * mmax + 1)
    shape = (len(rows), len(rows) + 2)
    return _cartesian(
        sparse_matrix(rows, rows + 2, -1.0, shape), sparse_matrix(rows, rows, 1.0, shape)
    )


@cache
def transverse_harmonics(lmax: int) -> tuple[Any, ...]:
    """The Cartesian components of X_lm = L Y_lm / √(l(l+1)), l ≥ 1, from the table of `lmax`."""
    l, m = degrees_and_orders(lmax, 1)

    def step(dm: int, weights: np.ndarray) -> Any:
        shape = (len(l), (lmax + 1) ** 2)
        return sparse_matrix(
            entry(l, m) - 1, entry(l, m + dm), weights / np.sqrt(l * (l + 1)), shape
        )

    return _cartesian(
        step(1, np.sqrt((l - m) * (l + m + 1))),
        step(-1, np.sqrt((l + m) * (l - m + 1))),
        step(0, m),
    )


@cache
def _gradient_map(degree: int, spherical: bool) -> SparseMap:
    parts = (spherical_gradient if spherical else cylindrical_gradient)(degree)
    return SparseMap.of(scipy.sparse.vstack(parts))


def table_and_gradient(degree: int, spherical: bool, larger: Array) -> tuple[Array, Array]:
    """A table (..., entries) and its gradient over k (..., axes, entries), from the next one."""
    table = larger[..., : (degree + 1) ** 2] if spherical else larger[..., 1:-1]
    gradient = _gradient_map(degree, spherical)(larger)
    return table, gradient.reshape(*larger.shape[:-1], 2 + spherical, table.shape[-1])
