"""Derivatives of scalar waves, as static sparse matrices on their tables.

A table of spherical waves holds Z_lm = z_l(kr) Y_lm; one of cylindrical waves holds
Z_m = Z_m(kρ) exp(imφ) for m = −mmax … mmax. The gradient of an entry is a sum of its
neighbours, so it is exact on the axis and at the origin, where angles are singular.
"""

from functools import cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import scipy
from jax import Array
from jaxtyping import Complex, Inexact, Int

from jaxtreams._foundation.arithmetic import short_sum
from jaxtreams._foundation.tables import SparseMap, degrees_and_orders, entry, sparse_matrix, take

if TYPE_CHECKING:
    Sparse: TypeAlias = scipy.sparse.csr_array
else:
    Sparse = object  # Importing scipy.sparse takes a tenth of a second.


def entry_degrees(degree: int, spherical: bool) -> Int[np.ndarray, " entries"]:
    """l, or |m|, of each entry of a table."""
    return degrees_and_orders(degree)[0] if spherical else np.abs(np.arange(-degree, degree + 1))


def truncated(
    degree: int, spherical: bool, larger: Inexact[Array, "*batch more"]
) -> Inexact[Array, "*batch entries"]:
    """The table of `degree` from that of a higher one."""
    if spherical:
        return larger[..., : (degree + 1) ** 2]
    middle = larger.shape[-1] // 2
    return larger[..., middle - degree : middle + degree + 1]


def _cartesian(raising: Sparse, lowering: Sparse, *axial: Sparse) -> tuple[Sparse, ...]:
    return (raising + lowering) / 2, (raising - lowering) / 2j, *axial


@cache
def spherical_gradient(lmax: int) -> tuple[Sparse, ...]:
    """∂/∂x, ∂/∂y and ∂/∂z over k: from the table of `lmax` + 1 to that of `lmax`."""
    l, m = degrees_and_orders(lmax)

    def step(dm: int, down: np.ndarray, up: np.ndarray, signs: tuple[int, int]) -> Sparse:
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
def cylindrical_gradient(mmax: int) -> tuple[Sparse, ...]:
    """∂/∂x and ∂/∂y over k: from the table of `mmax` + 1 to that of `mmax`."""
    rows = np.arange(2 * mmax + 1)
    shape = (len(rows), len(rows) + 2)
    return _cartesian(
        sparse_matrix(rows, rows + 2, -1.0, shape), sparse_matrix(rows, rows, 1.0, shape)
    )


@cache
def transverse_harmonics(lmax: int) -> tuple[Sparse, ...]:
    """The Cartesian components of X_lm = L Y_lm / √(l(l+1)), l ≥ 1, from the table of `lmax`."""
    l, m = degrees_and_orders(lmax, 1)

    def step(dm: int, weights: np.ndarray) -> Sparse:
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


def table_and_gradient(
    degree: int, spherical: bool, larger: Complex[Array, "*batch more"]
) -> tuple[Complex[Array, "*batch entries"], Complex[Array, "*batch axes entries"]]:
    """A table and its gradient over k, from the table of the next degree."""
    table = truncated(degree, spherical, larger)
    gradient = _gradient_map(degree, spherical)(larger)
    return table, gradient.reshape(*larger.shape[:-1], 2 + spherical, table.shape[-1])


@cache
def _neighbour_maps(degree: int, spherical: bool) -> list[SparseMap]:
    parts = (spherical_gradient if spherical else cylindrical_gradient)(degree)
    gradient = scipy.sparse.vstack(parts).tocoo()
    rows = np.tile(entry_degrees(degree, spherical), len(parts))[gradient.row]
    up = entry_degrees(degree + 1, spherical)[gradient.col] > rows
    return [
        SparseMap.of(sparse_matrix(gradient.row, gradient.col, weights, gradient.shape))
        for weights in (-gradient.data * up, gradient.data * ~up)
    ]


def neighbours(
    degree: int, spherical: bool, larger: Complex[Array, "*batch more"]
) -> list[Complex[Array, "*batch axes entries"]]:
    """A₊ and A₋ of the table of the next degree, where r̂ Y_l = A₊ Y_{l+1} + A₋ Y_{l−1}.

    They also give each gradient: ∇ f(r) Y_l = (f′ − l f/r) A₊ Y + (f′ + (l + 1) f/r) A₋ Y, with l
    for l + 1 in the plane.
    """
    return [
        short_sum(take(larger, columns) * weights).reshape(*larger.shape[:-1], 2 + spherical, -1)
        for columns, weights in _neighbour_maps(degree, spherical)
    ]


def solid_gradient(
    lmax: int, table: Complex[Array, "*batch entries"]
) -> Complex[Array, "*batch 3 entries"]:
    """∇ rˡ Y_l = (2l + 1) rˡ⁻¹ A₋ Y, from the table of solid harmonics."""
    columns, weights = _neighbour_maps(lmax, True)[1]
    lowering = SparseMap(columns, weights * np.tile(2 * entry_degrees(lmax, True) + 1, 3)[:, None])
    return lowering(table[..., : max(lmax * lmax, 1)]).reshape(
        *table.shape[:-1], 3, table.shape[-1]
    )
