"""A coupling that is made of several."""

from functools import reduce
from itertools import chain
from operator import add, is_

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams import config
from jaxtreams._couplings.coupling import Coupling
from jaxtreams._execution import jnp
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.tables import Labels


class Blocks(Coupling):
    """Between groups of modes: a row of couplings for each target, with one for each source."""

    rows: tuple[tuple[Coupling, ...], ...]
    classes: Labels = eqx.field(static=True)
    """The result of `degrees`."""

    @property
    def size(self) -> int:
        return sum(block.size for block in self.rows[0])

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        parts = jnp.split(outgoing, np.cumsum([block.size for block in self.rows[0]])[:-1])
        terms = ((block.apply(x) for block, x in zip(row, parts, strict=True)) for row in self.rows)
        return jnp.concatenate([reduce(add, row) for row in terms])

    def dense(self) -> Complex[Array, "modes modes"]:
        require_matrix(self.size, self.size, "use method='iterative', or raise rtol")
        return jnp.block([[block.dense() for block in row] for row in self.rows])

    @property
    def is_stored(self) -> bool:
        """Of a single block: several would be copied into one matrix."""
        return len(self.rows) == 1 and self.rows[0][0].is_stored

    def prepared(self) -> Coupling:
        if 16 * self.size**2 > config.MAX_BYTES:
            return self
        rows = tuple(tuple(block.prepared() for block in row) for row in self.rows)
        unchanged = all(map(is_, chain(*rows), chain(*self.rows)))
        return self if unchanged else Blocks(rows, self.classes)

    def degrees(self) -> Int[np.ndarray, " modes"]:
        return self.classes.array
