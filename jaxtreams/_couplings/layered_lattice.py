"""Bodies in planar layers that repeat on a lattice, coupled through the diffraction orders.

Between multipoles, the direct wave is an Ewald sum, and what the interfaces return decays with the
order. With an upright body, a smooth window ends the sum. That blurs the field of each body by less
than the gap to the next, so only a body's own field is wrong: its windowed integral is taken out.
"""

from itertools import product

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._coefficients import Periodicity
from jaxtreams._couplings.coupling import Coupling
from jaxtreams._couplings.layers import (
    Link,
    blocks_of_pairs,
    contact_rule,
    direct_block,
    mode_degrees,
    placed,
    sees_directly,
)
from jaxtreams._couplings.round_pairs import RoundPairs
from jaxtreams._execution import checkpoint, jnp, lax, vmap
from jaxtreams._foundation.arithmetic import once
from jaxtreams._foundation.limits import require_matrix, require_memory
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.small_products import narrow_product
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import (
    Contour,
    Modes,
    Multipoles,
    Orders,
    Rule,
    UprightModes,
    Waves,
    apply_blocks,
    channel_pairs,
    contracted,
    dense_blocks,
    distinct_count,
    lateral_phases,
    own_blocks,
    pick,
    vertical_kernel,
    window,
)
from jaxtreams.lattice._inner import dual


def _window_width(orders: Orders, contour: Contour) -> Array:
    """A lattice that has grown since the orders were chosen gets a narrower window."""
    limit = orders.waves.stack.guided_limit()
    width = jnp.minimum(contour.width, orders.cover - limit)
    return width * jnp.where(width > 0, 1, jnp.nan)


def order_weights(orders: Orders, contour: Contour) -> Array:
    """The weight of each order in a sum, times the window if the contour has one."""
    if not contour.sharpness:
        return orders.weights
    beyond = abs(orders.waves.k.real) - orders.waves.stack.guided_limit()
    return orders.weights * window(beyond / _window_width(orders, contour), contour.sharpness)


def _kernels(
    orders: Orders, target: Modes, source: Modes, contour: Contour, same: bool
) -> Complex[Array, "targets sources q pairs p r"]:
    count = len(target.heights) * len(source.heights) * target.shape[1] * source.shape[1]
    way_out = "give bodies of one height their z as a plain number, or raise rtol"
    require_memory(250 * count * len(orders.u), "the coupling on the lattice", way_out)
    weights = order_weights(orders, contour)[:, None, None, None]

    def one(to: Numeric, origin: Numeric | None) -> Array:
        return vertical_kernel(orders.waves, target, source, to, origin) * weights

    if same and len(source.heights) == 1:
        return one(source.heights[0], None)[None, None]
    return vmap(vmap(one, (None, 0)), (0, None))(target.heights, source.heights)


def _own_windowed(orders: Orders, modes: UprightModes, rule: Rule, band: float) -> Array:
    waves = Waves.of(orders.waves.stack, rule.k)

    def one(index: Array) -> Array:
        return own_blocks(modes.single(index), waves, rule.weights, band)

    count = distinct_count(modes.section, modes.heights)
    return one(jnp.zeros((), int))[None] if count == 1 else map_items(one, jnp.arange(count))


def _contacts(
    orders: Orders, target: Modes, source: Modes, link: Link, windowed: Rule
) -> Array | RoundPairs:
    """What the window misses between bodies in contact."""
    assert link.contacts is not None
    stack, rows = orders.waves.stack, link.contacts.pairs.array
    pairs, cells = rows[:, :2], rows[:, 2:] @ orders.cell
    offsets = target.xy[pairs[:, 0]] - source.xy[pairs[:, 1]] - cells
    whole, phases = (
        contact_rule(stack, target, source, link.contacts),
        jnp.exp(1j * cells @ orders.kpar),
    )
    if target.orders is not None and source.orders is not None:
        k, weights = jnp.append(whole.k, windowed.k), jnp.append(whole.weights, -windowed.weights)
        return RoundPairs.of(stack, target, source, Rule(k, weights), pairs, offsets, phases)
    blocks = blocks_of_pairs(
        stack, target, source, whole, link.contacts.band, pairs, offsets, False
    )
    blocks -= blocks_of_pairs(stack, target, source, windowed, link.band, pairs, offsets, False)
    return placed(target, source, pairs, blocks * phases[:, None, None])


def _tested(
    receive: Complex[Array, "#bodies q channels n"],
    field: Complex[Array, "bodies q channels p columns"],
) -> Complex[Array, "bodies n p columns"]:
    """In this order XLA transposes the field, and not the larger spectrum in each iteration."""
    if len(receive) == 1:
        receive, numbers = receive[0], (((1, 2), (0, 1)), ((), ()))
    else:
        numbers = ((1, 2), (1, 2)), ((0,), (0,))
    return jnp.moveaxis(lax.dot_general(field, receive, numbers), 3, 1)


class LayeredLattice(Coupling):
    """From the groups `sources` to the `targets`. Dictionaries have the two groups as keys."""

    targets: tuple[Modes, ...]
    sources: tuple[Modes, ...]
    receive: list[Complex[Array, "... q a channels n"]]
    emit: list[Complex[Array, "... q a channels n"]]
    arriving: list[Complex[Array, "... bodies q"]]
    leaving: list[Complex[Array, "... bodies q"]]
    """The phases of the orders at the bodies."""
    kernels: dict[tuple[int, int], Complex[Array, "... q pairs p r"]]
    own: dict[int, Complex[Array, "... distinct size size"]]
    """The windowed field of each upright body on itself."""
    extra: dict[tuple[int, int], Complex[Array, "... rows columns"] | RoundPairs]
    """Ewald sums, and contacts."""

    @classmethod
    def of(
        cls,
        orders: Orders,
        sources: tuple[Modes, ...],
        links: tuple[tuple[Link, ...], ...],
        targets: tuple[Modes, ...] | None = None,
    ) -> "LayeredLattice":
        """Separate `targets` also see the windowed field of sources in their own place."""
        same, waves, stack = targets is None, orders.waves, orders.waves.stack
        targets, band = targets or sources, max(link.band for row in links for link in row)
        receive, emit = zip(*(x.spectra(waves, orders.u, band) for x in sources), strict=True)
        if not same:
            receive = [x.spectra(waves, orders.u, band)[0] for x in targets]
        arriving, leaving = (
            [jnp.exp(sign * lateral_phases(x, waves.k, orders.u))[..., 0] for x in groups]
            for sign, groups in ((1j, targets), (-1j, sources))
        )
        kernels, own, extra = {}, {}, {}
        periodic = Periodicity(orders.kpar, orders.cell, 0j, 2 * np.pi * dual(orders.cell))
        for (t, target), (s, source) in product(enumerate(targets), enumerate(sources)):
            link, itself = links[t][s], same and t == s
            if sees_directly(target, source):
                assert isinstance(target, Multipoles) and isinstance(source, Multipoles)
                extra[t, s] = direct_block(stack, target, source, itself, periodic)
            if link.contour is None:
                continue
            kernels[t, s] = _kernels(orders, target, source, link.contour, itself)
            rule = link.contour.rule(stack, _window_width(orders, link.contour))
            if itself and isinstance(source, UprightModes):
                own[s] = _own_windowed(orders, source, rule, link.band)
            if link.contacts is not None:
                extra[t, s] = _contacts(orders, target, source, link, rule)
        return cls(targets, sources, [*receive], [*emit], arriving, leaving, kernels, own, extra)

    @property
    def size(self) -> int:
        return sum(group.size for group in self.sources)

    def degrees(self) -> Int[np.ndarray, " modes"]:
        return mode_degrees(self.sources)

    def _spectrum(self, s: int, amplitudes: Array) -> Complex[Array, "spans q channels p columns"]:
        source = self.sources[s]
        amplitudes = amplitudes.reshape(source.count, *source.shape, -1)
        parts = jnp.einsum("bqcn,bnpx->bqcpx", self.emit[s][:, :, 0], amplitudes)
        parts = parts * self.leaving[s][..., None, None, None]
        return parts.sum(0, keepdims=True) if len(source.heights) == 1 else parts

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "rows columns"]:
        parts = jnp.split(outgoing, np.cumsum([group.size for group in self.sources])[:-1])
        spectra, results = [self._spectrum(*item) for item in enumerate(parts)], []
        for t, target in enumerate(self.targets):
            field, result = None, jnp.zeros((target.size, outgoing.shape[1]), complex)
            for s, source in enumerate(self.sources):
                if (t, s) in self.extra:
                    result += self.extra[t, s] @ parts[s]
                if (t, s) in self.kernels:
                    a, b = channel_pairs(target, source)
                    arriving = narrow_product(self.kernels[t, s], once(take(spectra[s], b, 2)))
                    terms = once(arriving.sum(1))
                    channels = [terms[:, :, a == c].sum(2) for c in range(len(target.channels))]
                    field = jnp.stack(channels, 2) + (0 if field is None else field)
            if field is not None:
                field = field * self.arriving[t][..., None, None, None]
                result += _tested(self.receive[t][:, :, 0], field).reshape(result.shape)
            if t in self.own:
                assert isinstance(target, UprightModes)
                result -= apply_blocks(target, self.own[t], parts[t])
            results.append(result)
        return jnp.concatenate(results)

    def _block(self, t: int, s: int) -> Complex[Array, "rows columns"]:
        target, source = self.targets[t], self.sources[s]
        block = self.extra.get((t, s), jnp.zeros((target.size, source.size), complex))
        block = block.dense() if isinstance(block, RoundPairs) else block

        def one(pair: Array) -> Array:
            i, j = pair
            weights = pick(self.arriving[t], i) * pick(self.leaving[s], j)
            spectra = pick(self.receive[t], i), pick(self.emit[s], j)
            return contracted(
                target, source, *spectra, pick(pick(self.kernels[t, s], i), j), weights[:, None]
            )

        if (t, s) in self.kernels:
            pairs = np.argwhere(np.ones((target.count, source.count)))
            blocks = one(pairs[0])[None] if len(pairs) == 1 else map_items(checkpoint(one), pairs)
            block += placed(target, source, pairs, blocks)
        if t == s and t in self.own:
            assert isinstance(target, UprightModes)
            block -= dense_blocks(target, self.own[t])
        return block

    def dense(self) -> Complex[Array, "modes modes"]:
        # Multipoles alone are iterated with their matrix too.
        summed = any(isinstance(x, UprightModes) for x in self.sources)
        way_out = "use method='iterative'" if summed else "put fewer particles into the cell"
        require_matrix(self.size, self.size, f"{way_out}, or raise rtol")
        groups = range(len(self.sources))
        return jnp.block([[self._block(t, s) for s in groups] for t in range(len(self.targets))])
