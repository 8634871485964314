"""Couplings between equal cylinders that depend on their offset alone."""

import abc

import equinox as eqx
from jax import Array
from jaxtyping import Complex

from jaxtreams._couplings.coupling import Coupling
from jaxtreams._execution import jnp
from jaxtreams._foundation.tables import Labels


class BetweenSites(Coupling):
    """In modes of one azimuthal order each. A site does not meet itself."""

    count: int = eqx.field(static=True)
    orders: Labels = eqx.field(static=True)

    @property
    def size(self) -> int:
        return self.count * len(self.orders)

    @abc.abstractmethod
    def convolved(
        self, sources: Complex[Array, "sites columns kept"], transposed: bool
    ) -> Complex[Array, "sites columns kept"]:
        """The sum over the sources, with the block of each offset or with its transpose."""

    def _product(self, outgoing: Array, transposed: bool) -> Array:
        sources = outgoing.reshape(self.count, -1, outgoing.shape[-1]).mT
        return self.convolved(sources, transposed).mT.reshape(outgoing.shape)

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        return self._product(outgoing, False)

    def apply_transposed(
        self, outgoing: Complex[Array, "modes columns"]
    ) -> Complex[Array, "modes columns"]:
        """Quicker than the transpose that JAX would make of `apply`."""
        half_turn = jnp.tile((-1.0) ** self.orders.array, self.count)[:, None]
        return half_turn * self._product(half_turn * outgoing, True)


class NearAndFar(BetweenSites):
    """Neighbours meet in all kept modes, and the others in a few combinations of them."""

    near: BetweenSites
    far: BetweenSites
    lifts: Complex[Array, "2 kept few"]
    """See `Compression.lifts`."""

    @classmethod
    def of(cls, near: BetweenSites, far: BetweenSites, lifts: Array) -> "NearAndFar":
        return cls(near.count, near.orders, near, far, lifts)

    def convolved(
        self, sources: Complex[Array, "sites columns kept"], transposed: bool
    ) -> Complex[Array, "sites columns kept"]:
        ends = self.lifts[0], self.lifts[1].conj()
        lift, read = ends[::-1] if transposed else ends
        distant = self.far.convolved(jnp.tensordot(sources, read, 1), transposed)
        return self.near.convolved(sources, transposed) + jnp.tensordot(distant, lift.T, 1)
