"""Cells, reciprocal cells and sets of lattice points. Lattice vectors are rows."""

import itertools

import numpy as np
from jax import Array
from jaxtyping import Float, Int, Num

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import rounded, short_sum
from jaxtreams._foundation.checks import MATCH_RTOL, guard
from jaxtreams._foundation.limits import require_orders
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import (
    as_integer,
    as_real,
    as_scalar,
    is_traced,
    namespace,
    require_static,
)

Cells = Float[Numeric, "*batch d d"]


def _cofactors(a: Cells) -> Cells:
    xp = namespace(a)
    if a.shape[-1] == 1:
        return xp.ones_like(a)
    if a.shape[-1] == 2:
        return a[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return xp.cross(xp.roll(a, -1, -2), xp.roll(a, -2, -2))


def determinant(a: Cells) -> Float[Numeric, "*batch"]:
    """The signed volume of cells (..., d, d)."""
    return short_sum(a[..., 0, :] * _cofactors(a)[..., 0, :])


def dual(a: Cells) -> Cells:
    """The rows bⱼ with aᵢ·bⱼ = δᵢⱼ."""
    return _cofactors(a) / determinant(a)[..., None, None]


def _square(a: ArrayLike, name: str) -> Cells:
    a = as_real(a, name)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2] or not 1 <= a.shape[-1] <= 3:
        raise ValueError(f"{name} must have shape (..., d, d) with d ≤ 3, got {a.shape}")
    return a


def as_cell(a: ArrayLike, name: str) -> Cells:
    """Lattice vectors (..., d, d) that are finite and independent."""
    a = _square(a, name)
    with np.errstate(invalid="ignore"):
        ok = determinant(a) ** 2 > MATCH_RTOL**2 * (a * a).sum(-1).prod(-1)
    return guard(a, ok, f"{name} is singular: its vectors must be finite and independent")


def volume(a: ArrayLike) -> Float[Array, "..."]:
    """The signed volume, or area, of a cell.

    Args:
        a: The lattice vectors as rows (..., d, d), with d ≤ 3.

    Returns:
        The determinants (...), a length to the power d.
    """
    return jnp.asarray(determinant(_square(a, "a")))


def reciprocal(a: ArrayLike) -> Float[Array, "... d d"]:
    """The reciprocal vectors, with aᵢ·bⱼ = 2π δᵢⱼ.

    Args:
        a: The lattice vectors as rows (..., d, d), with d ≤ 3.

    Returns:
        The rows bⱼ (..., d, d), in inverse lengths.
    """
    return jnp.asarray(2 * np.pi * dual(as_cell(a, "a")))


def reduction(a: Float[Numeric, "d d"]) -> Float[Numeric, "d d"]:
    """The whole-number matrix U for which U·a is a short, nearly orthogonal basis."""
    dim, xp = len(a), namespace(a)
    if dim == 1:
        return np.ones((1, 1))
    a = lax.stop_gradient(a) if is_traced(a) else np.asarray(a)
    if not is_traced(a) and not np.triu(a @ a.T, 1).any():
        return np.eye(dim)

    def shorten_first_row(_: int | Array, u: Numeric) -> Numeric:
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


def order_vectors(
    kpar: Float[Numeric, " space"], b: Float[Numeric, "d space"], orders: Num[Numeric, "*batch d"]
) -> Float[Numeric, "*batch space"]:
    """kpar + n·b for the rows n of `orders`, rounded alike in NumPy and in every kernel."""
    return kpar + short_sum(rounded(orders[..., None] * b), -2)


def cube(d: int, n: int) -> Int[np.ndarray, "points dim"]:
    """All integer points with coordinates from −n to n.

    Args:
        d: The static dimension.
        n: The static largest coordinate.

    Returns:
        The points (points, d); the last coordinate runs fastest.
    """
    d, n = as_integer(d, "d", minimum=1), as_integer(n, "n", minimum=0)
    return np.indices((2 * n + 1,) * d).reshape(d, -1).T - n


def cubeedge(d: int, n: int) -> Int[np.ndarray, "points dim"]:
    """The points of `cube(d, n)` that lie on its surface, in the same order.

    Args:
        d: The static dimension.
        n: The static largest coordinate.

    Returns:
        The points (points, d).
    """
    d, n = as_integer(d, "d", minimum=1), as_integer(n, "n", minimum=0)
    if d == 1:
        return np.unique([-n, n])[:, None]
    face, rim = cube(d - 1, n), cubeedge(d - 1, n)
    slices = [np.insert(face if abs(i) == n else rim, 0, i, axis=1) for i in range(-n, n + 1)]
    return np.concatenate(slices)


def orders_within(
    b: Float[np.ndarray, "2 2"], rmax: float, name: str
) -> Int[np.ndarray, "orders 2"]:
    """See `diffr_orders_circle`; `name` is the caller's name for the radius."""
    if not 0 <= rmax < np.inf:
        raise ValueError(f"{name} must be finite and not negative, got {rmax}")
    rmax *= 1 + MATCH_RTOL
    require_orders(np.pi * rmax**2 / abs(float(determinant(b))), name)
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


def diffr_orders_circle(b: ArrayLike, rmax: float) -> Int[np.ndarray, "orders 2"]:
    """The integer orders n with |n·b| ≤ `rmax`.

    Args:
        b: The static reciprocal vectors as rows (2, 2), in inverse lengths.
        rmax: The static radius, in the same unit.

    Returns:
        The orders (orders, 2), with (0, 0) first; none for a negative radius.

    Example:
        >>> jt.lattice.diffr_orders_circle(np.eye(2), 1).tolist()
        [[0, 0], [0, 1], [0, -1], [1, 0], [-1, 0]]
    """
    require_static((b, rmax), "b and rmax", "list the orders yourself, as for from_orders")
    b = as_cell(b, "b")
    if b.shape != (2, 2):
        raise ValueError(f"b must have shape (2, 2), got {b.shape}")
    radius = float(as_scalar(rmax, "rmax", real=True))
    return np.zeros((0, 2), int) if radius < 0 else orders_within(np.asarray(b), radius, "rmax")


def nearby_cells(
    offsets: Float[Numeric, "... dim"], cell: Float[Numeric, "dim dim"], shells: int = 1
) -> Float[Numeric, "... images dim"]:
    """The indices of the lattice points around each offset. The nearest point is among them."""
    unimodular, steps = reduction(cell), cube(len(cell), shells)
    nearest = namespace(offsets, cell).round(offsets @ dual(unimodular @ cell).T)
    return (nearest[..., None, :] + steps) @ unimodular
