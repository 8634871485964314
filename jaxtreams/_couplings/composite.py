"""A coupling that is made of several."""

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._couplings.coupling import Coupling
from jaxtreams._foundation.tables import Labels


class Sum(Coupling):
    """Several paths between the same modes."""

    parts: tuple[Coupling, ...]
    classes: Labels = eqx.field(static=True)
    """The result of `degrees`."""

    @property
    def size(self) -> int:
        return self.parts[0].size

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        return sum((part.apply(outgoing) for part in self.parts[1:]), self.parts[0].apply(outgoing))

    def dense(self) -> Complex[Array, "modes modes"]:
        return sum((part.dense() for part in self.parts[1:]), self.parts[0].dense())

    def degrees(self) -> Int[np.ndarray, " modes"]:
        return self.classes.array
