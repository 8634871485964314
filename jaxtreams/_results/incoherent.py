"""A plane wave on a lattice with incoherent layers.

The *media* are the two half-spaces and the incoherent layers between them. Part j lies between the
media j and j + 1. A *channel* is an order and a polarisation in an incoherent layer. Its amplitude
is taken in the middle of that layer, and its square is a power. Each channel joins a part of even
number to one of odd number, so all waves run to and fro between two scatterers.
"""

from functools import partial
from typing import NamedTuple, NoReturn, TypeAlias

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2, matmul2, matrix2
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric, RealLike
from jaxtreams._geometry import PlaneWave
from jaxtreams._layered import DOWN, UP, Orders, OrderSet, Waves, polar_form, travelled
from jaxtreams._resolution import AnySurvey
from jaxtreams._results.balance import losses_of
from jaxtreams._results.coherency import coherency, share_in
from jaxtreams._results.periodic import order_fluxes
from jaxtreams._results.run import Run, compiled
from jaxtreams._setup import IncoherentSetup, axis_of, heading
from jaxtreams._solvers import mean_products, without_gain
from jaxtreams.lattice._inner import dual, order_vectors

Media: TypeAlias = tuple[OrderSet, ...]
"""The orders that may travel in each medium. The first of each is (0, 0)."""
Block: TypeAlias = Complex[Array, "leaving arriving 2 2"]
Blocks: TypeAlias = dict[tuple[int, int, int], Block]
"""Jones matrices by the part, the direction of the arriving wave and that of the leaving one."""

_SAME_KZ = 1e-4
"""Channels keep their relative phase if their k_z differ by less than this times k0, and if that
makes less than a radian across the layer. No change of its thickness would then part them."""


def behind(part: int, way: int) -> int:
    """The medium from which a wave along `way` reaches a part."""
    return part + (way == DOWN)


def arriving_orders(media: Media, part: int, way: int, lit: int) -> Int[np.ndarray, "_ 2"]:
    """Those that reach a part along `way`, where the source travels along `lit`."""
    medium = behind(part, way)
    orders = media[medium].orders.array
    return orders if 0 < medium < len(media) - 1 else orders[: int(way == lit)]


def relative_orders(media: Media, part: int, lit: int) -> Labels:
    """All steps from an order that reaches a part to one that leaves it."""
    arriving = np.concatenate([arriving_orders(media, part, way, lit) for way in (UP, DOWN)])
    leaving = np.concatenate([x.orders.array for x in media[part : part + 2]])
    return Labels(np.unique((leaving[:, None] - arriving).reshape(-1, 2), axis=0))


def _nodes(setup: IncoherentSetup, source: PlaneWave, part: int, orders: OrderSet) -> Orders:
    assert setup.cell is not None
    k, u = axis_of(setup.stack, source)
    return Orders.of(setup.parts[part].stack, setup.cell, k * u, u, orders)


def _waves(setup: IncoherentSetup, source: PlaneWave, media: Media, medium: int) -> tuple:
    """The orders of a medium, and its index among the layers of their stack."""
    part = max(medium - 1, 0)
    nodes = _nodes(setup, source, part, media[medium])
    return nodes, nodes.waves.stack.origin_of(DOWN if medium else UP)


def _travels(waves: Waves, layer: int) -> Bool[Array, "orders 2"]:
    return waves.travels(layer) & np.ones(2, bool)


@partial(kernel, static_argnums=(0, 1))
def inner_angles(
    media: Media, medium: int, setup: IncoherentSetup, source: PlaneWave
) -> Float[Array, "orders 2"]:
    """θ and φ of the orders of an incoherent layer. Those that do not travel get any θ."""
    nodes, layer = _waves(setup, source, media, medium)
    k, whole, u = nodes.waves.k.real, nodes.waves.stack.ks[layer].real, nodes.u[:, 0]
    is_real = abs(k) < whole
    sine = jnp.where(is_real, k / jnp.where(is_real, whole, 1), 0.37)
    return jnp.stack([jnp.arcsin(sine), jnp.arctan2(u[:, 1], u[:, 0])], -1)


def _turned(
    block: Block, nodes: Orders, layer: int, angles: Float[Array, "n 2"], steps: np.ndarray
) -> Block:
    """From the u that each solve gives to the waves that leave, to the u of the scene."""
    stack, (theta, phi) = nodes.waves.stack, angles.T
    along = jnp.stack([jnp.cos(phi), jnp.sin(phi)], -1)
    kpar = (stack.ks[layer].real * jnp.sin(theta))[:, None] * along
    vectors = order_vectors(kpar, 2 * np.pi * dual(nodes.cell), steps)
    own = jnp.where(
        np.any(steps, -1, keepdims=True), polar_form(vectors, abs(stack.k0), along)[1], along
    )
    cos = (own * nodes.u).sum(-1)
    sin = own[..., 1] * nodes.u[..., 0] - own[..., 0] * nodes.u[..., 1]
    return matmul2(matrix2(cos, -sin, sin, cos), block)


@partial(kernel, static_argnums=(0, 1))
def blocks_of(
    media: Media,
    part: int,
    setup: IncoherentSetup,
    source: PlaneWave,
    angles: Float[Array, "solves 2"] | None,
    solved: Complex[Array, "solves steps 2 2 2"] | None,
) -> Blocks:
    """The Jones matrices of a part, from a solve for each arriving order; or of bare layers."""
    lit, blocks, start = heading(source), {}, 0
    places = {tuple(x): i for i, x in enumerate(relative_orders(media, part, lit).array.tolist())}
    for way in UP, DOWN:
        arriving = arriving_orders(media, part, way, lit)
        if not (count := len(arriving)):
            continue
        coming = _nodes(setup, source, part, media[behind(part, way)]).waves.first(count)
        layer, solves = coming.stack.origin_of(way), start + np.arange(count)
        for out in UP, DOWN:
            orders = media[behind(part, 1 - out)]
            nodes = _nodes(setup, source, part, orders)
            steps = orders.orders.array[:, None] - arriving
            ahead = _travels(nodes.waves, coming.stack.origin_of(1 - out))
            is_open = ahead[:, None, :, None] & _travels(coming, layer)[:, None]
            if solved is None or angles is None:
                block = coming.passed(way)[:, out, :, None] * np.eye(2)
                block = jnp.where(is_open & ~np.any(steps, -1, keepdims=True)[..., None], block, 0)
            else:
                index = np.array([[places[tuple(x)] for x in row] for row in steps.tolist()])
                block = jnp.where(is_open, solved[solves, index, out], 0)
                block = _turned(block, nodes, layer, angles[solves], steps)
            blocks[part, way, out] = block
        start += count
    return blocks


class _Channels(NamedTuple):
    """Those of one medium. The factors lead from the amplitudes at the origin of a part."""

    inwards: dict[int, Complex[Array, "orders 2"]]
    """To the wave that reaches the part, by its number."""
    outwards: dict[int, Complex[Array, "orders 2"]]
    """From the wave that leaves it."""
    leaders: Int[Array, " channels"]
    """The first channel that has the same phase."""
    is_open: Bool[Array, " channels"]


def _channels(setup: IncoherentSetup, source: PlaneWave, media: Media, medium: int) -> _Channels:
    nodes, layer = _waves(setup, source, media, medium)
    waves, thickness = nodes.waves, setup.thickness(medium)
    is_open = _travels(waves, layer)
    kz = jnp.where(is_open, waves.normals(layer), 0).ravel()
    gaps = abs(kz.real[:, None] - kz.real)
    is_same = (gaps < _SAME_KZ * waves.stack.k0.real) & (gaps * thickness < 1)
    leaders = jnp.argmax(is_same, axis=1)
    rest = (kz - kz.real[leaders]).reshape(-1, 2)
    roots = jnp.sqrt(jnp.where(is_open, waves.fluxes(layer), 1))
    distances = {medium - 1: waves.stack.interfaces[-1] + thickness / 2, medium: thickness / 2}
    delays = {part: travelled(rest * x) for part, x in distances.items()}
    inwards = {part: x / roots for part, x in delays.items()}
    outwards = {part: x * roots for part, x in delays.items()}
    return _Channels(inwards, outwards, leaders, is_open.ravel())


def _phase_numbers(channels: list[_Channels]) -> Int[Array, " channels"]:
    numbers, before = [], 0
    for own in channels:
        ranks = before + jnp.cumsum(own.is_open & (own.leaders == np.arange(len(own.leaders))))
        numbers.append(jnp.maximum(ranks[own.leaders] - 1, 0))
        before = ranks[-1]
    return jnp.concatenate(numbers)


class Averaged(NamedTuple):
    """What leaves into the lower and the upper half-space."""

    coherencies: tuple[Complex[Array, "... _orders 2 2"], ...]
    """In shares of the incident power."""
    reflected: Complex[Array, "... orders 2 2"]
    """The mean Jones matrices on the side of the source, at the origin of the first part there."""
    matrices: tuple[Complex[Array, "... _rows _columns"], ...]
    """Of the two scatterers and the source, between amplitudes whose squares are powers."""
    left: Float[Array, "..."]
    """The power that is still in the layers after the last round trip."""


@partial(kernel, static_argnums=(0, 1, 2))
def averaged(
    media: Media,
    count: int,
    doublings: int,
    setup: IncoherentSetup,
    source: PlaneWave,
    blocks: Blocks,
) -> Averaged:
    """`count` and `doublings` are those of `mean_products`."""
    last, lit = len(media) - 1, heading(source)
    inner = {i: _channels(setup, source, media, i) for i in range(1, last)}
    outer = {i: _waves(setup, source, media, i) for i in (0, last)}
    origin = 0 if lit == UP else last
    first = min(origin, last - 1)
    arriving = outer[origin][0].waves.fluxes(outer[origin][1])[0]
    pol = source.pol / jnp.sqrt((arriving * abs2(source.pol)).sum())

    def entry(parity: int, target: int, start: int) -> Complex[Array, "rows columns"]:
        """From one medium to another, by a part of this parity. The first part is even."""
        rows, columns = len(media[target].orders), len(media[start].orders) if start in inner else 1
        for (part, way, out), block in blocks.items():
            ends = behind(part, way), behind(part, 1 - out)
            if (part - first) % 2 == parity and ends == (start, target):
                if start in inner:
                    block = block * inner[start].inwards[part][:, None]
                if target in inner:
                    block = block * inner[target].outwards[part][:, None, :, None]
                return block.swapaxes(1, 2).reshape(2 * rows, 2 * columns)
        return jnp.zeros((2 * rows, 2 * columns), complex)

    def matrix(parity: int, targets: dict, starts: dict | list[int]) -> Array:
        rows = [jnp.concatenate([entry(parity, i, j) for j in starts], 1) for i in targets]
        return jnp.concatenate(rows)

    scatterers, exits = ([matrix(i, own, inner) for i in (0, 1)] for own in (inner, outer))
    entering, direct = (matrix(0, own, [origin]) for own in (inner, outer))
    is_passive, size = losses_of(setup).is_passive, len(entering)
    products, left = mean_products(
        entering @ pol,
        (
            without_gain(scatterers[0], is_passive, doublings),
            without_gain(scatterers[1], is_passive, doublings),
        ),
        (exits[0].reshape(-1, 2, size), exits[1].reshape(-1, 2, size)),
        _phase_numbers(list(inner.values())),
        count,
        doublings,
    )
    amplitudes = (direct @ pol).reshape(-1, 2)
    products = products + amplitudes[:, :, None] * amplitudes[:, None].conj()
    below = order_fluxes(setup.parts[0], outer[0][0].waves)[:, DOWN]
    fluxes = jnp.concatenate([below, order_fluxes(setup.parts[-1], outer[last][0].waves)[:, UP]])
    shares, roots = (
        coherency(fluxes, products),
        jnp.sqrt(abs(lax.stop_gradient(fluxes))).reshape(-1, 1),
    )
    matrices = [jnp.concatenate([x, roots * y]) for x, y in zip(scatterers, exits, strict=True)]
    matrices.append(jnp.concatenate([entering, roots * direct]) / jnp.sqrt(arriving[1]))
    reflected = blocks[first, lit, 1 - lit][:, 0]
    return Averaged((shares[: len(below)], shares[len(below) :]), reflected, tuple(matrices), left)


class IncoherentRun(Run):
    setup: IncoherentSetup  # pyright: ignore[reportIncompatibleVariableOverride]
    source: PlaneWave  # pyright: ignore[reportIncompatibleVariableOverride]
    media: Media = eqx.field(static=True)
    light: Averaged
    steps: tuple[Array, Array]

    def _refuse(self, name: str, way_out: str) -> NoReturn:
        raise ValueError(
            f"{name} has no meaning in a scene with an incoherent layer, which has the powers of "
            "its orders only. For the first pass of the light, make that layer a half-space"
        )

    def _side(self, way: int) -> tuple[int, Complex[Array, "orders 2 2"]]:
        """The medium into which waves along `way` leave, and their coherencies."""
        return (len(self.media) - 1) * (way == UP), self.light.coherencies[way == UP]

    def _powers(self, way: int) -> Float[Array, " orders"]:
        matrices = self._side(way)[1]
        return (matrices[:, 0, 0] + matrices[:, 1, 1]).real

    def shares(self) -> Float[Array, "2"]:
        return jnp.stack([self._powers(way).sum() for way in (UP, DOWN)])

    def power(self, order: tuple[int, int], way: int, pol: str | None) -> Float[Array, ""]:
        medium, matrices = self._side(way)
        is_meant = (self.media[medium].orders.array == order).all(1)
        return share_in(pol, (matrices * is_meant[:, None, None]).sum(0), way)

    @compiled(2)
    def collected(self, na: RealLike, way: int) -> Float[Array, ""]:
        k = _waves(self.setup, self.source, self.media, self._side(way)[0])[0].waves.k
        return (self._powers(way) * (abs(k) <= na * self.setup.stack.k0.real)).sum()

    def jones(self, order: tuple[int, int], way: int) -> Complex[Array, "2 2"]:
        """The mean over the thickness, to which the light from within the layers adds nothing."""
        if way == heading(self.source):
            self._refuse("jones behind the layers", "")
        medium = self._side(way)[0]
        held = np.flatnonzero((self.media[medium].orders.array == order).all(1))
        nodes, layer = _waves(self.setup, self.source, self.media, medium)
        message = f"beside an incoherent layer, jones needs an order that travels, unlike {order}"
        ok = nodes.waves.travels(layer)[held].any() if len(held) else False
        reflected = guard(self.light.reflected, ok, message)[held[0]]
        if way == DOWN:
            return reflected
        height, kz = self.setup.stack.interfaces[self.setup.media[-2]], nodes.waves.normals(layer)
        return reflected * travelled(-(kz[held[0], :, None] + kz[0]) * height)

    def field(
        self, points: Float[Numeric, "n 3"], magnetic: bool, scattered: bool, survey: AnySurvey
    ) -> Complex[Array, "n 3"]:
        self._refuse("hfield" if magnetic else "efield", "")

    def iterations(self) -> tuple[Array, Array]:
        return self.steps

    def imbalance(self) -> Float[Array, ""]:
        return jnp.maximum(Run.imbalance(self), self.light.left)

    def distance(self, other: Run) -> Float[Array, ""]:
        """Of the amplitudes that each arriving wave sends out, and of the mean powers."""
        assert isinstance(other, IncoherentRun)
        pairs = zip(self.light.matrices, other.light.matrices, strict=True)
        changes = [jnp.sqrt(abs2(a - b).sum(0).max()) for a, b in pairs]
        pairs = zip(self.light.coherencies, other.light.coherencies, strict=True)
        changes += [abs(a - b).max() for a, b in pairs]
        return jnp.stack([*changes, abs(self.shares() - other.shares()).max()]).max()
