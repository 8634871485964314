"""The Redheffer star product, for dense blocks (n, n) and blocks by order (orders, 2, 2).

It is Eq. (30) of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024).
"""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Inexact

from jaxtreams._coefficients.linear import solve
from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import inverse2, matmul2

Block = Inexact[Array, "... _rows _columns"]


class Blocks(NamedTuple):
    """The four blocks of an S-matrix, named by the outgoing and the incoming direction."""

    up_up: Block
    up_down: Block
    down_up: Block
    down_down: Block


def dense(block: Block) -> Inexact[Array, "rows columns"]:
    """A block as a full matrix."""
    if block.ndim == 2:
        return block
    same_order = np.eye(len(block), dtype=bool)[:, None, :, None]
    return jnp.where(same_order, block[:, :, None, :], 0).reshape(2 * len(block), -1)


def product(a: Block, b: Block) -> Block:
    """a @ b, which stays by order if both are."""
    if a.ndim == 3:
        result = matmul2(a, b.reshape(len(a), 2, -1))
        return result.reshape(b.shape)
    if b.ndim == 3:
        return matmul2(a.reshape(len(a), -1, 1, 2), b).reshape(a.shape)
    return a @ b


def _add(a: Block, b: Block) -> Block:
    return a + b if a.ndim == b.ndim else dense(a) + dense(b)


def after_round_trips(first: Block, second: Block, source: Block) -> Block:
    """(1 − first·second)⁻¹ source"""
    round_trip = product(first, second)
    if round_trip.ndim == 3:
        return product(inverse2(np.eye(2) - round_trip), source)
    return solve(jnp.eye(len(round_trip)) - round_trip, dense(source))


def star(lower: Blocks, upper: Blocks) -> Blocks:
    """Two layers as one. Each direction of incidence has its own solve, so that the compiler
    drops the one that is not used."""
    up = after_round_trips(lower.up_down, upper.down_up, lower.up_up)
    down = after_round_trips(upper.down_up, lower.up_down, upper.down_down)
    return Blocks(
        product(upper.up_up, up),
        _add(upper.up_down, product(product(upper.up_up, lower.up_down), down)),
        _add(lower.down_up, product(product(lower.down_down, upper.down_up), up)),
        product(lower.down_down, down),
    )
