"""Matrices that are stored as something smaller than their entries."""

import abc

from jax import Array
from jaxtyping import Inexact


class Structured(abc.ABC):
    """A square matrix, or a wave, as a pytree. Its methods see no batch axes."""

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of the dense matrix, after any batch axes."""

    @abc.abstractmethod
    def dense(self) -> Inexact[Array, "modes modes"]:
        """All entries."""

    @abc.abstractmethod
    def __matmul__(
        self, columns: Inexact[Array, "modes columns"]
    ) -> Inexact[Array, "modes columns"]:
        """The product with a matrix."""
