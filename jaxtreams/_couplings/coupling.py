"""The seam for couplings: what the waves that leave the particles bring to the others."""

import abc

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._execution import jnp
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric


class Coupling(Module):
    """The matrix C from outgoing to incident amplitudes, as a pytree. It knows no particle.

    A subclass gives `size` and `apply`. It overrides `dense` if it knows a quicker way, and
    `degrees` if its entries span many orders of magnitude.
    """

    @property
    @abc.abstractmethod
    def size(self) -> int:
        """The number of modes."""

    @abc.abstractmethod
    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        """C·p. It must be linear in `outgoing`, in operations that JAX can transpose."""

    def dense(self) -> Complex[Array, "modes modes"]:
        """All entries, where they fit."""
        require_matrix(self.size, self.size, "use the iterative method")
        return self.apply(jnp.eye(self.size, dtype=complex))

    @property
    def is_stored(self) -> bool:
        """Whether `dense` only reads entries."""
        return False

    def prepared(self) -> "Coupling":
        """The same matrix in the form that is quickest for many products. It is never
        differentiated, so it may hold what `apply` would rather not take derivatives of."""
        return self

    def degrees(self) -> Int[np.ndarray, " modes"]:
        """A static class from 0 up for each mode. Modes of a class couple about equally strongly,
        so an iterative solver gives them one scale."""
        return np.zeros(self.size, int)


class Tabulated(Coupling):
    """A coupling that is given by all its entries."""

    entries: Complex[Numeric, "*batch rows modes"]

    @property
    def size(self) -> int:
        return self.entries.shape[-1]

    @property
    def is_stored(self) -> bool:
        return True

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "rows columns"]:
        return self.dense() @ outgoing

    def dense(self) -> Complex[Array, "rows modes"]:
        return jnp.asarray(self.entries)
