"""The seam for particles: how they answer an incident field, and how far they reach."""

import abc
from typing import TYPE_CHECKING, Self, TypeAlias

import equinox as eqx
from jax import Array
from jaxtyping import Complex, Float, Num

from jaxtreams._coefficients import solve
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._objects import Structured

Reach: TypeAlias = Float[Numeric, "... particles"] | None
"""The circumscribing radius of each particle. One that is not known is 0, or all are None."""


class Response(eqx.Module, Structured):
    """The T-matrix of one particle, or of several, as a pytree. It knows no basis.

    A subclass gives `reach`, `shape` and `apply`. It overrides `row_squares` if the dense matrix
    would be too large. Methods see no batch axes.
    """

    reach: eqx.AbstractVar[Reach]

    if not TYPE_CHECKING:
        # Equinox would wrap each method in a pytree, which costs more than most calls do.
        __getattribute__ = object.__getattribute__

    @classmethod
    def quickly(cls, **fields: object) -> Self:
        """From all fields, without the checks of Equinox, which a plain loop would notice."""
        self = object.__new__(cls)
        vars(self).update(fields)
        return self

    @abc.abstractmethod
    def apply(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        """T·a: the outgoing amplitudes for the incident ones. It must be linear in them."""

    def row_squares(self) -> Float[Array, " modes"]:
        """The largest |T|² of each row, or an estimate within a few orders of magnitude."""
        return abs2(self.dense()).max(-1)

    def row_scales(self) -> Float[Array, "modes 1"]:
        """About 1/√|T| for each row.

        For small particles T falls, and the translations grow, by many orders with each degree.
        Scaled like this, 1 − TC is balanced.
        """
        return lax.rsqrt(jnp.sqrt(lax.stop_gradient(self).row_squares() + 1e-300))[:, None]

    def interior_field(self, incident: Num[Array, "modes columns"]) -> Num[Array, "inner columns"]:
        """The amplitudes that give the field inside. For multipoles they are the incident ones."""
        return incident

    def inverse(self, scales: Float[Array, "modes 1"]) -> Complex[Array, "modes modes"]:
        """T⁻¹, with its rows and its columns multiplied by `scales`."""
        return solve(self.dense() / (scales * scales.T), jnp.eye(len(scales), dtype=complex))

    def __matmul__(self, columns: Num[Numeric, "modes columns"]) -> Complex[Array, "modes columns"]:
        return _product(self, columns)

    def dense(self) -> Complex[Array, "modes modes"]:
        """All entries. Concrete ones are kept, for loops over single entries."""
        if "_entries" in vars(self):
            return vars(self)["_entries"]
        size = self.shape[-1]
        require_matrix(size, size, "use cross sections or interaction.scatter, which need none")
        entries = _all_columns(self)
        if not is_traced(entries):
            vars(self)["_entries"] = entries
        return entries


@kernel
def _product(
    response: Response, columns: Num[Array, "modes columns"]
) -> Complex[Array, "modes columns"]:
    return response.apply(columns)


@kernel
def _all_columns(response: Response) -> Complex[Array, "modes modes"]:
    return response.apply(jnp.eye(response.shape[-1], dtype=complex))


class Dense(Response):
    """A particle that is given by all entries of its T-matrix."""

    entries: Num[Numeric, "*batch modes modes"]
    reach: Reach = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.entries.shape

    def apply(self, incident: Num[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        return self.dense() @ incident

    def dense(self) -> Complex[Array, "modes modes"]:
        return jnp.asarray(self.entries, complex)
