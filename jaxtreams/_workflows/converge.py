"""Raising a truncation until the result settles."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Int, PyTree

from jaxtreams._foundation.checks import MissingOrderWarning, require, warn
from jaxtreams._foundation.values import as_integer, require_static
from jaxtreams._objects import ArrayBase, plain
from jaxtreams.lattice import cube


class ConvergenceError(RuntimeError):
    """A result has not settled within the limit."""


class Converged(NamedTuple):
    """The result of `converge`."""

    value: PyTree
    """What the function returned last."""
    lmax: int
    """Its argument then."""
    error: float
    """The estimated error, relative to the largest entry of each array in the value."""


class ConvergedOrders(NamedTuple):
    """The result of `converge_orders`; see `Converged`."""

    value: PyTree
    """What the function returned last."""
    orders: Int[np.ndarray, "orders ..."]
    """Its argument then."""
    error: float
    """The estimated error, relative to the largest entry of each array in the value."""


def _arrays(value: PyTree) -> list[np.ndarray]:
    leaves = [plain(x) for x in jax.tree.leaves(value, lambda x: isinstance(x, ArrayBase))]
    require_static(leaves, "the result of fn", "converge first, and then jit or differentiate")
    return [np.asarray(leaf) for leaf in leaves]


def _change(new: list[np.ndarray], old: list[np.ndarray], floor: float) -> float:
    if [x.shape for x in new] != [x.shape for x in old] or not new:
        raise ValueError(
            "fn must return arrays of the same shapes each time, such as cross sections"
        )
    scales = [max(np.abs(x).max(), floor, np.finfo(float).tiny) for x in new]
    return max(float(np.abs(a - b).max() / s) for a, b, s in zip(new, old, scales, strict=True))


def _settle(
    fn: Callable[[int], PyTree], sizes: Iterable[int], rtol: float, atol: float, name: str
) -> tuple[PyTree, int, float]:
    require(rtol > 0 and atol >= 0, "rtol must be positive, and atol must not be negative")
    previous, changes, error, size = None, [], np.inf, None
    for size in sizes:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            value = fn(size)
        arrays = _arrays(value)
        if not all(np.isfinite(x).all() for x in arrays):
            raise ConvergenceError(f"fn is not finite at {name} {size}")
        if name != "lmax" and any(w.category is MissingOrderWarning for w in caught):
            continue
        if previous is not None:
            changes.append(_change(arrays, previous, atol / rtol))
        previous = arrays
        if len(changes) < 2:
            continue
        # A symmetry can hide every other step, and a slow series has a tail beyond its last step.
        rate = min(changes[-1] / changes[-2], 0.9) if changes[-2] else 0.0
        error = max(*changes[-2:], changes[-1] * rate / (1 - rate))
        if error <= rtol:
            for item in caught:
                warn(str(item.message), item.category)
            return value, size, error
    raise ConvergenceError(
        f"fn has not settled to rtol {rtol:g} at {name} {size}: its error is about {error:.1e}. "
        "Raise limit, or give atol if the result is zero; small gaps converge slowly"
    )


def converge(
    fn: Callable[[int], PyTree],
    rtol: float = 1e-6,
    *,
    atol: float = 0,
    start: int = 1,
    limit: int = 30,
) -> Converged:
    """Raise `lmax` in `fn(lmax)` until two steps in a row change the result by less than `rtol`.

    Args:
        fn: Returns concrete arrays whose shapes do not depend on `lmax`.
        rtol: The error to reach, relative to the largest entry of each array.
        atol: An absolute error that is enough, for results near zero.
        start: The first `lmax`.
        limit: The last `lmax`, after which `ConvergenceError` is raised.

    Returns:
        The last `value`, its `lmax`, and the estimate of its `error`.

    Example:
        >>> def extinction(lmax):
        ...     return jt.TMatrix.sphere(lmax, 2.0, 0.1, [6, 1]).xs_ext_avg
        >>> jt.converge(extinction, 1e-2).lmax
        3
    """
    start = as_integer(start, "start", minimum=0)
    sizes = range(start, as_integer(limit, "limit", minimum=start + 2) + 1)
    return Converged(*_settle(fn, sizes, rtol, atol, "lmax"))


def converge_orders(
    fn: Callable[[Int[np.ndarray, "orders ..."]], PyTree],
    rtol: float = 1e-6,
    *,
    atol: float = 0,
    dim: int = 2,
    limit: int = 12,
) -> ConvergedOrders:
    """As `converge`, for the diffraction orders that `fn(orders)` passes to `from_orders`.

    Sets that miss a propagating order do not count.

    Args:
        fn: Takes the integer pairs (orders, 2) within a circle of radius 0, 1, …, the zeroth
            first, and returns concrete arrays whose shapes do not depend on them.
        rtol: The error to reach, relative to the largest entry of each array.
        atol: An absolute error that is enough, for results near zero.
        dim: That of the lattice. For 1, `fn` takes integers (orders,).
        limit: The last radius, after which `ConvergenceError` is raised.

    Returns:
        The last `value`, its `orders`, and the estimate of its `error`.

    Example:
        >>> jt.converge_orders(lambda n: (1e-3 ** abs(n)).sum(), 1e-4, dim=1).orders
        array([ 0, -1,  1, -2,  2, -3,  3])
    """
    require(dim in (1, 2), "dim must be 1 or 2")

    def orders(radius: int) -> Int[np.ndarray, "orders ..."]:
        points = cube(dim, radius)
        squares = (points * points).sum(-1)
        points = points[np.argsort(squares, kind="stable")][: (squares <= radius**2).sum()]
        return points[:, 0] if dim == 1 else points

    sizes = range(as_integer(limit, "limit", minimum=2) + 1)
    value, radius, error = _settle(lambda n: fn(orders(n)), sizes, rtol, atol, "the order")
    return ConvergedOrders(value, orders(radius), error)
