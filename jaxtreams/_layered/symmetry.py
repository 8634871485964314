"""Matrices that act on each upright body by itself, given by their distinct blocks."""

import numpy as np
from jax import Array
from jaxtyping import Complex, Num

from jaxtreams._execution import jnp
from jaxtreams._foundation.tables import take
from jaxtreams._layered.modes import UprightModes


def by_block(
    modes: UprightModes, amplitudes: Num[Array, "modes columns"]
) -> Num[Array, "bodies blocks size columns"]:
    """From the order of the modes to that of the blocks."""
    blocks, columns = len(modes.section.twins(modes.degrees)), amplitudes.shape[-1]
    split = amplitudes.reshape(modes.count, 3, blocks, -1, columns)
    return split.swapaxes(1, 2).reshape(modes.count, blocks, -1, columns)


def from_blocks(blocks: Num[Array, "bodies blocks size columns"]) -> Num[Array, "modes columns"]:
    """The inverse of `by_block`."""
    split = blocks.reshape(*blocks.shape[:2], 3, -1, blocks.shape[-1])
    return split.swapaxes(1, 2).reshape(-1, blocks.shape[-1])


def apply_blocks(
    modes: UprightModes,
    blocks: Num[Array, "#bodies distinct rows size"],
    amplitudes: Num[Array, "modes columns"],
) -> Complex[Array, "result columns"]:
    """The product with a matrix that is given by the distinct blocks of each body."""
    twins, parts = modes.section.twins(modes.degrees), by_block(modes, amplitudes)
    distinct, columns = blocks.shape[1], amplitudes.shape[-1]
    if distinct == len(twins):
        return from_blocks(jnp.einsum("bkrs,bksx->bkrx", blocks, parts))
    # Twins go through their matrix side by side.
    second = len(twins) - 1 - np.argmax(twins[::-1] == np.arange(distinct)[:, None], 1)
    both = jnp.concatenate([parts[:, :distinct], take(parts, second, 1)], -1)
    both = jnp.einsum("bkrs,bksx->bkrx", blocks, both)
    return from_blocks(
        jnp.concatenate([both[..., :columns], take(both[..., columns:], twins[distinct:], 1)], 1)
    )


def dense_blocks(
    modes: UprightModes, blocks: Num[Array, "#bodies distinct size size"]
) -> Complex[Array, "modes modes"]:
    """All entries of such a matrix."""
    twins, size = modes.section.twins(modes.degrees), blocks.shape[-1] // 3
    blocks = take(blocks, twins, 1).reshape(len(blocks), len(twins), 3, size, 3, size)
    same = np.eye(modes.count * len(twins), dtype=bool).reshape(
        modes.count, 1, len(twins), 1, modes.count, 1, len(twins), 1
    )
    spread = blocks.swapaxes(1, 2)[:, :, :, :, None, :, None, :]
    return jnp.where(same, spread, 0).reshape(modes.size, modes.size)
