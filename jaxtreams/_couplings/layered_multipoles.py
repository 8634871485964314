"""Many multipoles in planar layers, whose matrix is built only where it fits."""

from collections.abc import Callable

import equinox as eqx
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._couplings.coupling import Coupling, Tabulated
from jaxtreams._couplings.distance_table import DistanceTable
from jaxtreams._couplings.free_space import FreeSpace
from jaxtreams._couplings.layers import Link, direct_block, sees_directly
from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.loops import map_items
from jaxtreams._layered import Multipoles, Stack, pick
from jaxtreams._objects import SphericalWaveBasis


def free_space_of(stack: Stack, modes: Multipoles) -> FreeSpace:
    """The waves within a group that meet no interface."""
    basis = SphericalWaveBasis.default(modes.lmax, modes.count, modes.positions)
    return FreeSpace(basis, stack.ks[modes.layer][None], "parity")


class LayeredMultipoles(Coupling):
    """From one group to another, or to the `same` one, by all paths."""

    stack: Stack
    table: DistanceTable
    same: bool = eqx.field(static=True)

    @classmethod
    def of(
        cls, stack: Stack, target: Multipoles, source: Multipoles, link: Link, same: bool
    ) -> "LayeredMultipoles":
        assert link.contour is not None and link.grid is not None
        rule = link.contour.rule(stack)
        return cls(stack, DistanceTable.of(stack, target, source, rule, link.grid), same)

    @property
    def size(self) -> int:
        return self.table.source.size

    def _direct_row(self, index: Int[Array, ""]) -> Complex[Array, "n modes"]:
        target = self.table.target
        xy, heights = (x[None] for x in pick((target.xy, target.heights), index))
        one = Multipoles(xy, heights, target.layer, target.lmax)
        return direct_block(self.stack, one, self.table.source, False)

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "rows columns"]:
        target, source, field = self.table.target, self.table.source, self.table.apply(outgoing)
        if self.same:
            return field + free_space_of(self.stack, source).apply(outgoing)
        if sees_directly(target, source):
            one = checkpoint(lambda index: self._direct_row(index) @ outgoing)
            field += map_items(one, jnp.arange(target.count)).reshape(field.shape)
        return field

    def _matrix(self, reflected: Callable[[Array], Array]) -> Complex[Array, "rows modes"]:
        """`reflected` gives the table's rows of one target."""
        target, source = self.table.target, self.table.source

        @checkpoint
        def row(index: Array) -> Array:
            entries = reflected(index)
            return entries + self._direct_row(index) if sees_directly(target, source) else entries

        return map_items(row, jnp.arange(target.count)).reshape(target.size, source.size)

    def dense(self) -> Complex[Array, "rows modes"]:
        return self._matrix(self.table.row)

    def prepared(self) -> Coupling:
        """Bodies at one height have further levels only for their slopes, which this has not."""
        table = self.table
        if table.entries.shape[:2] == (1, 1) or max(table.grid.levels) > 2:
            return Tabulated(self.dense())
        is_level, levelled = table.is_level(), table.levelled()

        def reflected(index: Array) -> Array:
            return lax.cond(is_level, lambda: levelled.row(index), lambda: table.row(index))

        return Tabulated(self._matrix(reflected))
