"""The responses of scatterers on a grid, in the modes that each site keeps."""

import abc
from collections.abc import Sequence
from functools import partial
from typing import cast

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._particles import Reach, Response
from jaxtreams._solvers.solver import Columns

_SAMPLES = 200
SINGLE = jnp.complex64
"""The precision of the preconditioners."""
einsum, times = (partial(x, precision="highest") for x in (jnp.einsum, jnp.matmul))
"""For products in single precision, which a GPU would otherwise round to 10 bits."""


class SiteResponse(Response):
    """A block for each body."""

    @abc.abstractmethod
    def apply(self, incident: Columns, transposed: bool = False) -> Columns:
        """The product with the blocks, or with their transposes."""

    @abc.abstractmethod
    def among(
        self, modes: Int[Numeric, " some"], bodies: Int[Numeric, " n"]
    ) -> Complex[Array, "n some some"]:
        """As matrices."""


class SiteBlocks(SiteResponse):
    """Modes of different families do not mix. Round pillars have a family for each order."""

    entries: Complex[Array, "bodies kept width"]
    """Each row holds the columns of its own family, and then zeros."""
    families: Labels = eqx.field(static=True)
    """The family of each mode. Those of one family follow each other."""
    reach: Reach = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.entries.shape[0] * self.entries.shape[1],) * 2

    def _places(self) -> tuple[Int[np.ndarray, " kept"], Int[np.ndarray, "kept width"]]:
        """The number of each mode in its family, and the members of that; `kept` fills up."""
        same = self.families.array[:, None] == self.families.array
        first, steps = same.argmax(1), np.arange(self.entries.shape[-1])
        members = np.where(steps < same.sum(1)[:, None], first[:, None] + steps, len(same))
        return np.arange(len(same)) - first, members

    def apply(self, incident: Columns, transposed: bool = False) -> Columns:
        x, (bodies, kept, width) = incident, self.entries.shape
        own, members = x.reshape(bodies, kept, -1), self._places()[1]
        if width == kept:
            return ((own.mT @ self.entries).mT if transposed else self.entries @ own).reshape(
                x.shape
            )
        if transposed:
            # A gather would copy all entries.
            firsts, sizes = np.unique(members[:, 0], return_counts=True)
            parts = [
                (self.entries[:, i : i + n, :n, None] * own[:, i : i + n, None]).sum(1)
                for i, n in zip(firsts, sizes, strict=True)
            ]
            return jnp.concatenate(parts, 1).reshape(x.shape)
        partners = take(jnp.pad(own, [(0, 0), (0, 1), (0, 0)]), members, 1)
        return (self.entries[..., None] * partners).sum(2).reshape(x.shape)

    def among(
        self, modes: Int[Numeric, " some"], bodies: Int[Numeric, " n"]
    ) -> Complex[Array, "n some some"]:
        number, family = (jnp.asarray(x)[modes] for x in (self._places()[0], self.families.array))
        entries = jnp.asarray(self.entries)[bodies]
        return entries[:, modes[:, None], number] * (family[:, None] == family)


class TurnedBlocks(SiteResponse):
    """Turned copies of a few bodies. A mode has one azimuthal order, so a turn only changes its
    phase."""

    entries: Complex[Array, "kinds kept kept"]
    turns: Complex[Array, "bodies kept"]
    counts: tuple[int, ...] = eqx.field(static=True)
    """The copies of each kind, which follow each other."""
    reach: Reach = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.turns.size,) * 2

    def apply(self, incident: Columns, transposed: bool = False) -> Columns:
        turns = (self.turns.conj() if transposed else self.turns)[:, None]
        own = incident.reshape(*self.turns.shape, -1).mT * turns
        kinds = enumerate(jnp.split(own, np.cumsum(self.counts)[:-1]))
        parts = [jnp.tensordot(x, self.entries[i], (2, 1 - transposed)) for i, x in kinds]
        return (jnp.concatenate(parts) * turns.conj()).mT.reshape(incident.shape)

    def among(
        self, modes: Int[Numeric, " some"], bodies: Int[Numeric, " n"]
    ) -> Complex[Array, "n some some"]:
        kinds = jnp.asarray(np.repeat(np.arange(len(self.counts)), self.counts))[bodies]
        turns, entries = self.turns[bodies][:, modes], self.entries[:, modes[:, None], modes]
        return turns.conj()[:, :, None] * entries[kinds] * turns[:, None]


def strongest_modes(
    nearest: Complex[Array, "kept kept"], blocks: SiteResponse, count: int
) -> tuple[Int[Array, " modes"], Complex[Array, "samples modes modes"]]:
    """The modes to which the `nearest` neighbour responds most, and some responses in them."""
    bodies = np.random.default_rng(0).permutation(blocks.shape[0] // len(nearest))[:_SAMPLES]
    some = blocks.among(np.arange(len(nearest)), bodies)
    modes = lax.top_k(abs2(some @ nearest).sum((0, 1)), count)[1]
    return modes, some[:, modes[:, None], modes]


def joined_blocks(parts: Sequence[SiteResponse]) -> SiteResponse:
    """The bodies of several groups, in the same modes. All `parts` are of one class."""
    whole = [x for x in parts if isinstance(x, SiteBlocks)]
    if len(whole) == len(parts):
        entries = jnp.concatenate([x.entries for x in whole])
        return SiteBlocks(entries=entries, families=whole[0].families)
    turned = cast(Sequence[TurnedBlocks], parts)
    return TurnedBlocks(
        entries=jnp.concatenate([x.entries for x in turned]),
        turns=jnp.concatenate([x.turns for x in turned]),
        counts=tuple(count for x in turned for count in x.counts),
    )
