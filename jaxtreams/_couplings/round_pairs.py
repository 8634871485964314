"""Pairs of upright bodies with round sections, coupled without their matrix.

Bodies in contact see each other in all their modes, so the matrix of one pair can take a gigabyte.
Its factors are small: each function has one azimuthal order, and a translation only mixes those.
"""

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._couplings.layers import placed
from jaxtreams._execution import checkpoint, jnp, vmap
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Modes,
    Rule,
    Stack,
    Waves,
    channel_pairs,
    contracted,
    pair_directions,
    pick,
    translation_table,
    vertical_kernel,
)


def _orders(modes: Modes) -> Int[np.ndarray, " n"]:
    assert modes.orders is not None
    return modes.orders


class RoundPairs(Module):
    """A block from the group `source` to the group `target`, as a sum over the nodes of a rule."""

    target: Modes
    source: Modes
    receive: Complex[Array, "... pairs q 1 channels n"]
    emit: Complex[Array, "... pairs q 1 channels m"]
    kernels: Complex[Array, "... pairs q joined p r"]
    turns: Complex[Array, "... pairs q orders"]
    """The `translation_table` of each pair, times its phase."""
    pairs: Labels = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        stack: Stack,
        target: Modes,
        source: Modes,
        rule: Rule,
        pairs: Int[np.ndarray, "pairs 2"],
        offsets: Float[Numeric, "pairs 2"],
        phases: Complex[Array, " pairs"],
    ) -> "RoundPairs":
        waves, u = Waves.of(stack, rule.k), pair_directions(target, source, 0)
        receive, emit = target.spectra(waves, u, 0)
        emit = emit if source is target else source.spectra(waves, u, 0)[1]
        degree = int(_orders(target).max() + _orders(source).max())

        def one(item: tuple[Numeric, Numeric, Numeric]) -> tuple[Array, ...]:
            (i, j), offset, phase = item
            heights = pick(target.heights, i), pick(source.heights, j)
            vertical = vertical_kernel(waves, target, source, *heights)
            turns = translation_table(degree, rule.k, offset) * (phase * rule.weights[:, None])
            return pick(receive, i), pick(emit, j), vertical, turns

        at_targets, at_sources, kernels, turns = map_items(
            checkpoint(one), (pairs, offsets, phases)
        )
        return cls(target, source, at_targets, at_sources, kernels, turns, Labels(pairs))

    def __matmul__(self, outgoing: Complex[Array, "modes x"]) -> Complex[Array, "rows x"]:
        target, source, (to, origin) = self.target, self.source, self.pairs.array.T
        (own, owners), (others, senders) = (
            np.unique(_orders(x), return_inverse=True) for x in (target, source)
        )
        (a, b), middle = channel_pairs(target, source), self.turns.shape[-1] // 2
        # The functions of each order, side by side. All orders have as many.
        receivers = np.argsort(owners, kind="stable").reshape(len(own), -1)
        emitters = np.argsort(senders, kind="stable").reshape(len(others), -1)

        def one(receive: Array, emit: Array, kernel: Array, turns: Array, x: Array) -> Array:
            sent = jnp.einsum("qcol,olrx->qcorx", take(emit[:, 0], emitters), take(x, emitters, 0))
            sent = jnp.einsum("qto,qcorx->qcrtx", take(turns, others - own[:, None] + middle), sent)
            field = jnp.einsum("qspr,qsrtx->qsptx", kernel, take(sent, b, 1))
            field = jnp.stack([field[:, a == c].sum(1) for c in range(len(target.channels))], 1)
            modes = jnp.einsum("qctl,qcptx->tlpx", take(receive[:, 0], receivers), field)
            return take(modes.reshape(-1, *modes.shape[2:]), np.argsort(receivers.ravel()), 0)

        amplitudes = take(outgoing.reshape(source.count, *source.shape, -1), origin, 0)
        parts = vmap(one)(self.receive, self.emit, self.kernels, self.turns, amplitudes)
        whole = jnp.zeros((target.count, *parts.shape[1:]), complex).at[to].add(parts)
        return whole.reshape(target.size, -1)

    def dense(self) -> Complex[Array, "rows columns"]:
        target, source = self.target, self.source
        places = _orders(source) - _orders(target)[:, None] + self.turns.shape[-1] // 2

        def one(parts: tuple[Array, ...]) -> Array:
            receive, emit, kernel, turns = parts
            return contracted(target, source, receive, emit, kernel, take(turns, places)[:, None])

        blocks = map_items(checkpoint(one), (self.receive, self.emit, self.kernels, self.turns))
        return placed(target, source, self.pairs.array, blocks)
