"""The responses of scatterers on a grid, in the modes that each site keeps."""

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._particles import Reach, Response
from jaxtreams._solvers.solver import Columns


class SiteBlocks(Response):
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
        own, (number, members) = x.reshape(bodies, kept, -1), self._places()
        if width == kept:
            return ((own.mT @ self.entries).mT if transposed else self.entries @ own).reshape(
                x.shape
            )
        entries = self.entries
        if transposed:
            entries = take(entries.reshape(bodies, -1), members % kept * width + number[:, None], 1)
        partners = take(jnp.pad(own, [(0, 0), (0, 1), (0, 0)]), members, 1)
        return (entries[..., None] * partners).sum(2).reshape(x.shape)

    def among(
        self, modes: Int[Numeric, " some"], bodies: Int[np.ndarray, " n"] | None = None
    ) -> Complex[Array, "n some some"]:
        """As matrices; by default of all bodies."""
        number, family = (jnp.asarray(x)[modes] for x in (self._places()[0], self.families.array))
        entries = self.entries if bodies is None else take(self.entries, bodies, 0)
        return entries[:, modes[:, None], number] * (family[:, None] == family)
