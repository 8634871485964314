"""The diffraction orders of a planar lattice, as the nodes of a spectral sum."""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.branch import tangential_square
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._layered.stack import Stack, Waves
from jaxtreams.lattice._inner import determinant, dual, order_vectors, reduction


def polar_form(
    vectors: Float[Numeric, "... 2"], scale: RealLike, fallback: Float[Numeric, "2"]
) -> tuple[Float[Array, "..."], Float[Array, "... 2"]]:
    """k and u. A vanishing vector is moved off zero along `fallback`, by too little to change a
    value and by enough to keep its derivatives."""
    nudge = lax.stop_gradient(1e-10 * scale * fallback)
    vanishes = (vectors * vectors).sum(-1, keepdims=True) < (nudge * nudge).sum() / 4
    vectors = vectors + jnp.where(vanishes, nudge, 0)
    k = norm(vectors)
    return k, jnp.asarray(vectors / k[..., None])


def _off_thresholds(stack: Stack, squares: Float[Array, " q"]) -> Stack:
    """The field of a film is smooth where an order grazes it, but its terms grow like 1/k_z² and
    cancel. So the film's permittivity then moves by a millionth."""
    if len(stack.epsilon) < 3:
        return stack
    own = (stack.k0**2 * stack.permittivities)[..., None]
    grazed = jnp.any(abs(own - squares) < 4e-7 * abs(own), (0, 2)).at[np.array([0, -1])].set(False)
    return stack.with_permittivities(lambda x: x * jnp.where(grazed, 1 + 1e-6, 1))


class OrderSet(NamedTuple):
    """Integer orders by rising length."""

    orders: Labels
    ports: int
    """The first orders, which may leave the layers."""
    rim: Labels
    """The next orders beyond the set."""
    halved: bool
    """Whether each order beyond the ports stands for its opposite too."""

    @classmethod
    def within(
        cls, cell: Float[np.ndarray, "2 2"], radius: float, ports: float, halved: bool
    ) -> "OrderSet":
        """All orders up to the length `radius`; those up to the length `ports` are the ports."""
        unimodular = reduction(cell)
        short = unimodular @ cell
        reciprocal = 2 * np.pi * dual(short)
        step = float(np.linalg.norm(reciprocal, axis=1).max())
        reach = np.ceil((radius + step) * np.linalg.norm(short, axis=1) / (2 * np.pi)).astype(int)
        way_out = "widen the smallest gap, shrink the cell or raise rtol"
        require_memory(4e3 * (2.0 * reach + 1).prod(), "the sum over diffraction orders", way_out)
        counts = np.indices(2 * reach + 1).reshape(2, -1).T - reach
        lengths = np.linalg.norm(counts @ reciprocal, axis=1)
        orders = np.round(counts @ dual(unimodular)).astype(int)
        by_length = np.lexsort((*orders.T, np.round(lengths / step, 9)))
        orders, lengths = orders[by_length], lengths[by_length]
        forward = (orders[:, 0] > 0) | (orders[:, 0] == 0) & (orders[:, 1] > 0)
        used = (lengths <= ports) | (lengths <= radius) & (forward | (not halved))
        rim = (lengths > max(radius, ports)) & (lengths <= max(radius, ports) + step)
        return cls(Labels(orders[used]), int((lengths <= ports).sum()), Labels(orders[rim]), halved)


class Orders(NamedTuple):
    """The plane waves of an `OrderSet` at one Bloch vector."""

    waves: Waves
    u: Float[Array, "q 1 2"]
    weights: Float[Array, " q"]
    """One over the area of the cell, for each order that a node stands for."""
    cover: Float[Numeric, ""]
    """The least k of the orders that are left out."""
    kpar: Float[Numeric, "2"]
    cell: Float[Numeric, "2 2"]

    @classmethod
    def of(
        cls,
        stack: Stack,
        cell: Float[Numeric, "2 2"],
        kpar: Float[Numeric, "2"],
        along: Float[Numeric, "2"] | None,
        orders: OrderSet,
    ) -> "Orders":
        """`along` is the direction of `kpar`, where a source states it even for 0."""
        reciprocal, integers = 2 * np.pi * dual(cell), orders.orders.array
        vectors = order_vectors(kpar, reciprocal, integers)
        k, u = polar_form(vectors, abs(stack.k0), np.array([1.0, 0]) if along is None else along)
        if along is not None:
            zero = np.asarray(~integers.any(1))
            k, u = jnp.where(zero, kpar @ along, k), jnp.where(zero[:, None], along, u)
        weights = 1 + orders.halved * (np.arange(len(integers)) >= orders.ports)
        cover = norm(kpar + orders.rim.array @ reciprocal).min(initial=np.inf)
        squares = jnp.asarray(tangential_square(vectors))
        waves = Waves.of(_off_thresholds(stack, squares), k, squares)
        per_area = jnp.asarray(weights / abs(determinant(cell)))
        return cls(waves, u[:, None], per_area, cover, kpar, cell)
