"""Cells, reciprocal cells and sets of lattice points. Lattice vectors are rows."""

import itertools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtreams._foundation.arithmetic import rounded, short_sum
from jaxtreams._foundation.checks import MATCH_RTOL, guard
from jaxtreams._foundation.limits import require_orders
from jaxtreams._foundation.values import (
    ArrayLike,
    Value,
    as_integer,
    as_real,
    as_scalar,
    is_traced,
    namespace,
    require_static,
)


def _cofactors(a: Value) -> Value:
    xp = namespace(a)
    if a.shape[-1] == 1:
        return xp.ones_like(a)
    if a.shape[-1] == 2:
        return a[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return xp.cross(xp.roll(a, -1, -2), xp.roll(a, -2, -2))


def determinant(a: Value) -> Value:
    """The signed volume of cells (..., d, d)."""
    return short_sum(a[..., 0, :] * _cofactors(a)[..., 0, :])


def dual(a: Value) -> Value:
    """The rows bⱼ with aᵢ·bⱼ = δᵢⱼ."""
    return _cofactors(a) / determinant(a)[..., None, None]


def _square(a: ArrayLike, name: str) -> Value:
    a = as_real(a, name)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2] or not 1 <= a.shape[-1] <= 3:
        raise ValueError(f"{name} must have shape (..., d, d) with d ≤ 3, got {a.shape}")
    return a


def as_cell(a: ArrayLike, name: str) -> Value:
    """Lattice vectors (..., d, d) that are finite and independent."""
    a = _square(a, name)
    with np.errstate(invalid="ignore"):
        ok = determinant(a) ** 2 > MATCH_RTOL**2 * (a * a).sum(-1).prod(-1)
    return guard(a, ok, f"{name} is singular: its vectors must be finite and independent")


def volume(a: ArrayLike) -> Array:
    """The signed volume, or area, of the cell with the rows `a`, shape (..., d, d)."""
    return jnp.asarray(determinant(_square(a, "a")))


def reciprocal(a: ArrayLike) -> Array:
    """The reciprocal vectors, aᵢ·bⱼ = 2π δᵢⱼ, of the rows `a`, shape (..., d, d)."""
    return jnp.asarray(2 * np.pi * dual(as_cell(a, "a")))


def reduction(a: Value) -> Value:
    """The whole-number matrix U for which U·a is a short, nearly orthogonal basis."""
    dim, xp = len(a), namespace(a)
    if dim == 1:
        return np.ones((1, 1))
    a = lax.stop_gradient(a) if is_traced(a) else np.asarray(a)

    def shorten_first_row(_: Any, u: Value) -> Value:
        rows = short_sum(u[:, :, None] * a, 1)
        first, vector = u[0], rows[0]
        for j in range(1, dim):
            steps = xp.round(short_sum(vector * rows[j]) / short_sum(rows[j] ** 2))
            first, vector = first - steps * u[j], vector - steps * rows[j]
        return xp.concatenate([u[1:], first[None]])

    if is_traced(a):
        return lax.fori_loop(0, 12 * dim, shorten_first_row, np.eye(dim))
    u, previous = np.eye(dim), 0
    for _ in range(12):
        if np.array_equal(u, previous):
            break
        previous = u
        for row in range(dim):
            u = shorten_first_row(row, u)
    return u


def order_vectors(kpar: Value, b: Value, orders: Value) -> Value:
    """kpar + n·b for the rows n of `orders`, rounded alike in NumPy and in every kernel."""
    return kpar + short_sum(rounded(orders[..., None] * b), -2)


def cube(d: int, n: int) -> np.ndarray:
    """All integer points with coordinates from −n to n in `d` dimensions, shape (points, d)."""
    d, n = as_integer(d, "d", minimum=1), as_integer(n, "n", minimum=0)
    return np.indices((2 * n + 1,) * d).reshape(d, -1).T - n


def cubeedge(d: int, n: int) -> np.ndarray:
    """The points of `cube(d, n)` that lie on its surface, in the same order."""
    d, n = as_integer(d, "d", minimum=1), as_integer(n, "n", minimum=0)
    if d == 1:
        return np.unique([-n, n])[:, None]
    face, rim = cube(d - 1, n), cubeedge(d - 1, n)
    slices = [np.insert(face if abs(i) == n else rim, 0, i, axis=1) for i in range(-n, n + 1)]
    return np.concatenate(slices)


def orders_within(b: np.ndarray, rmax: float, name: str) -> np.ndarray:
    """See `diffr_orders_circle`; `name` is the caller's name for the radius."""
    if not 0 <= rmax < np.inf:
        raise ValueError(f"{name} must be finite and not negative, got {rmax}")
    rmax *= 1 + MATCH_RTOL
    require_orders(np.pi * rmax**2 / abs(determinant(b)), name)
    rows = int(rmax * np.linalg.norm(dual(b)[0]))
    require_orders(2 * rmax / float(np.linalg.norm(b[1])), name)
    # Each row i of orders cuts a chord from the circle.
    i = np.arange(rows + 1)
    centre = -i * (b[0] @ b[1]) / (b[1] @ b[1])
    half = np.sqrt(
        np.maximum(rmax**2 - (i * determinant(b)) ** 2 / (b[1] @ b[1]), 0) / (b[1] @ b[1])
    )
    first, last = np.ceil(centre - half).astype(int), np.floor(centre + half).astype(int)
    orders = [(0, 0)]
    for row in i[first <= last]:
        upwards = range(max(first[row], int(row == 0)), last[row] + 1)
        downwards = range(min(last[row], -1), first[row] - 1, -1) if row else ()
        for j in itertools.chain(upwards, downwards):
            orders += [(row, j), (-row, -j)]
    return np.array(orders, int)


def diffr_orders_circle(b: ArrayLike, rmax: float) -> np.ndarray:
    """The integer orders n with |n·b| ≤ `rmax`, shape (orders, 2); both inputs are static."""
    require_static((b, rmax), "b and rmax", "list the orders yourself, as for from_orders")
    b = as_cell(b, "b")
    if b.shape != (2, 2):
        raise ValueError(f"b must have shape (2, 2), got {b.shape}")
    radius = float(as_scalar(rmax, "rmax", real=True))
    return np.zeros((0, 2), int) if radius < 0 else orders_within(np.asarray(b), radius, "rmax")
