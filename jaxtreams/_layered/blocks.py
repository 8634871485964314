"""The Green function of the layers between the modes of two bodies.

In the spectral domain it is (i k0²/2k_z) Σ e e exp(i k_z |z − z′|) − z z δ(z − z′)/ε, summed over
the polarisations e, plus the waves that the interfaces return.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import groupby, product

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.arithmetic import inverse, once
from jaxtreams._foundation.chunks import sum_in_chunks
from jaxtreams._foundation.small_products import small_product
from jaxtreams._foundation.tables import i_power, take
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered.modes import Modes, Multipoles, UprightModes, pick
from jaxtreams._layered.outlines import Unmirrored
from jaxtreams._layered.sections import directions
from jaxtreams._layered.stack import Waves
from jaxtreams._layered.vertical import direct_waves
from jaxtreams.special._inner import scalar_waves

_LARGEST_SPECTRUM = 2**22
"""The entries of the spectra of one body that are held at once."""


def channel_pairs(target: Modes, source: Modes) -> Int[np.ndarray, "2 pairs"]:
    """The channels that the layers join: those of one polarisation."""
    pairs = product(range(len(target.channels)), range(len(source.channels)))
    return np.array([(a, b) for a, b in pairs if target.channels[a] == source.channels[b]]).T


def vertical_kernel(
    waves: Waves,
    target: Modes,
    source: Modes,
    target_heights: Float[Numeric, "2"],
    source_heights: Float[Numeric, "2"] | None,
) -> Complex[Array, "q pairs p r"]:
    """Between the vertical functions, for the `channel_pairs`. Without `source_heights`, both sets
    are the same. The direct wave between multipoles is left to the addition theorem."""
    a, b = channel_pairs(target, source)
    pol = np.array(target.channels)[a]
    receives = target.channel_weights(waves)[:, :, pol, a]
    emits = (
        source.channel_weights(waves)[:, :, pol, b] * waves.radiation(source.layer)[:, None, None]
    )
    arriving = target.profile(waves, target_heights)
    leaving = arriving if source_heights is None else source.profile(waves, source_heights)
    weights = (
        receives[:, :, None] * waves.transfer(target.layer, source.layer)[..., pol] * emits[:, None]
    )
    # By reciprocity, a function emits upwards as it receives from above.
    returned = once((weights[..., None] * leaving[:, None, ::-1, None]).sum(2))
    kernel = small_product(arriving.mT[:, None], returned.swapaxes(1, 2))
    if target.layer == source.layer and not type(target) is type(source) is Multipoles:
        other = None if source_heights is None else source.span(source_heights)
        direct, overlap = direct_waves(target.span(target_heights), other, waves.kz[target.layer])
        direct, weights = once(direct), once(receives * emits)
        kernel += small_product(weights.mT, direct.reshape(len(direct), 2, -1)).reshape(
            kernel.shape
        )
        if target.has_local_field:
            local = ((a == 2) & (b == 2))[:, None, None] * overlap
            kernel -= local * inverse(jnp.asarray(waves.stack.epsilon[target.layer]))
    return once(jnp.asarray(kernel))


def _channels(spectrum: Array, which: np.ndarray, functions: slice) -> Array:
    """By slices, which fuse with what makes the spectrum: a gather would store all of it."""
    return jnp.stack([spectrum[:, :, channel, functions] for channel in which], 2)


def contracted(
    target: Modes,
    source: Modes,
    receive: Complex[Array, "q a target_channels n"],
    emit: Complex[Array, "q a source_channels m"],
    kernel: Complex[Array, "q pairs p r"],
    weights: Complex[Array, "q a"] | Complex[Array, "q 1 n m"],
) -> Complex[Array, "rows columns"]:
    """The block Σ weights × receive × kernel × emit. The weights may differ for each entry."""
    pairs = list(enumerate(channel_pairs(target, source).T))

    def rows(item: tuple[int, np.ndarray]) -> tuple[int, int]:
        return target.support(item[1][0], receive.shape[-1])

    def columns(item: tuple[int, np.ndarray]) -> tuple[int, int]:
        return source.support(item[1][1], emit.shape[-1])

    def part(items: list[tuple[int, np.ndarray]]) -> Array:
        which, (a, b) = np.array([i for i, _ in items]), np.array([c for _, c in items]).T
        n, m = slice(*rows(items[0])), slice(*columns(items[0]))
        left, right = _channels(receive, a, n), _channels(emit, b, m)
        if weights.ndim == 4:
            grams = left[:, 0, :, :, None] * right[:, 0, :, None] * weights[:, :, n, m]
        elif kernel.shape[2:] == (1, 1):
            left = left * once(weights[..., None, None] * take(kernel, which, 1)[:, None, :, 0])
            used = np.unique(b)
            left = jnp.stack([sum(left[:, :, i] for i in np.flatnonzero(b == c)) for c in used], 2)
            return jnp.einsum("qacn,qacm->nm", once(left), once(take(emit[..., m], used, 2)))
        elif weights.shape[1] == 1:
            grams = (left * weights[..., None, None])[:, 0, :, :, None] * right[:, 0, :, None]
        else:
            grams = jnp.einsum("qacn,qacm->qcnm", left * weights[..., None, None], right)
        block = jnp.einsum("qcnm,qcpr->npmr", grams, take(kernel, which, 1))
        return block.reshape(math.prod(block.shape[:2]), -1)

    def split(items: list, key: Callable) -> list[list]:
        return [list(run) for _, run in groupby(sorted(items, key=key), key)]

    return jnp.block([[part(items) for items in split(row, columns)] for row in split(pairs, rows)])


def _between_multipoles(
    target: Modes, source: Modes, receive: Array, emit: Array, kernel: Array, turns: Array
) -> Complex[Array, "n m"]:
    """`contracted` for single vertical functions, by one matrix product for each target order."""
    (a, b), orders, others = channel_pairs(target, source), target.orders, source.orders
    assert orders is not None and others is not None
    arriving = (
        (kernel[:, :, 0] * take(emit[:, 0], b, 1)).reshape(len(emit), len(set(a)), 2, -1).sum(2)
    )
    distinct = np.unique(orders)
    members = [np.flatnonzero(orders == m) for m in distinct]
    padded = np.stack([np.resize(x, max(map(len, members))) for x in members])
    weights = take(turns, others - distinct[:, None] + turns.shape[-1] // 2)
    block = jnp.einsum(
        "qcon,qcom->onm", take(receive[:, 0], padded), once(arriving)[:, :, None] * weights[:, None]
    )
    first = np.unique(padded.ravel(), return_index=True)[1]
    return take(block.reshape(padded.size, -1), first, 0)


def largest_order(modes: Modes, band: float) -> int:
    """The largest azimuthal order in the spectra, up to k·reach = `band`."""
    if modes.orders is not None:
        return int(modes.orders.max())
    return math.ceil(band + 1.5 * band ** (1 / 3)) + 3


def pair_directions(target: Modes, source: Modes, band: float) -> Float[np.ndarray, "1 a 2"]:
    """Where `pair_block` needs the spectra."""
    if target.orders is not None and source.orders is not None:
        return np.array([[[1.0, 0.0]]])
    return directions(2 * (largest_order(target, band) + largest_order(source, band)) + 1)


def translation_table(
    degree: int, k: Complex[Array, " q"], offset: Float[Numeric, "2"] | None
) -> Complex[Array, "q orders"]:
    """iᵐ J_m(kρ) exp(imφ): the mean of exp(imφ′) exp(ik u·offset) over all directions."""
    m = np.arange(-degree, degree + 1)
    if offset is None:
        return jnp.broadcast_to((m == 0) + 0j, (len(k), len(m)))
    return scalar_waves(degree, False, k, jnp.asarray(offset)[None]) * i_power(m)


def pair_block(
    target: Modes,
    source: Modes,
    receive: Complex[Array, "q a target_channels n"],
    emit: Complex[Array, "q a source_channels m"],
    kernel: Complex[Array, "q pairs p r"],
    k: Complex[Array, " q"],
    offset: Float[Numeric, "2"] | None,
) -> Complex[Array, "rows columns"]:
    """From a body to one at `offset`, or on its axis. The `kernel` holds the weights of the rule.

    The spectra have few harmonics, so only those of the translation count, at any distance.
    """
    orders, others, count = target.orders, source.orders, receive.shape[1]
    if orders is None or others is None:
        (x, y), m = directions(count)[0].T, np.arange(count) - count // 2
        weights = translation_table(count // 2, k, offset) @ ((x - 1j * y) ** m[:, None] / count)
        return contracted(target, source, receive, emit, kernel, weights)
    degree = int(orders.max() + others.max())
    turns = translation_table(degree, k, offset)
    if UprightModes not in (type(target), type(source)):
        return _between_multipoles(target, source, receive, emit, kernel, turns)
    weights = take(turns, others - orders[:, None] + degree)[:, None]
    return contracted(target, source, receive, emit, kernel, weights)


def _summed(
    term: Callable[..., Array], weights: Array, nodes: tuple[Array, ...], most: int, start: Array
) -> Array:
    """Few nodes need no loop, and a reverse pass keeps what they have made."""
    if most >= len(weights):
        return term(weights, *nodes)
    return sum_in_chunks(term, weights, nodes, most, start)


def _unmirrored_block(
    weights: Complex[Array, "q a"],
    receive: Complex[Array, "q a n"],
    emit: Complex[Array, "q a n"],
    kernel: Complex[Array, "q pairs p r"],
    u: Float[Numeric, "a 2"],
) -> Complex[Array, "1 size size"]:
    """From the spectra of the polynomials that the three families share, over half a turn."""
    (x, y), (uu, uz, vv, _, zz) = u.T, jnp.moveaxis(kernel, 1, 0)

    def gram(factor: Numeric | float, parity: int) -> Complex[Array, "q n n"]:
        half = (receive * (weights * factor / 2)[..., None]).mT @ emit
        return half + parity * half.mT

    def block(lateral: Array, vertical: Array) -> Array:
        entries = jnp.tensordot(lateral, vertical, (0, 0)).swapaxes(1, 2)
        return entries.reshape(math.prod(entries.shape[:2]), -1)

    whole = gram(1.0, 1)
    mean, split = block(whole, (uu + vv) / 2), block(gram(x * x - y * y, 1), (uu - vv) / 2)
    xy, xz, yz = block(gram(x * y, 1), uu - vv), block(gram(x, -1), uz), block(gram(y, -1), uz)
    rows = [[mean + split, xy, xz], [xy, mean - split, yz], [xz.T, yz.T, block(whole, zz)]]
    return jnp.block(rows)[None]


def own_blocks(
    modes: UprightModes, waves: Waves, weights: Complex[Array, " q"], band: float
) -> Complex[Array, "blocks size size"]:
    """One body with itself: the distinct blocks, each in the order (family, member, vertical)."""
    section, heights = pick((modes.section, modes.heights), 0)
    u, twins = section.self_directions(band), section.twins(modes.degrees)
    kernel = vertical_kernel(waves, modes, modes, heights, None)
    weights = jnp.broadcast_to(weights[:, None] / u.shape[1], (len(weights), u.shape[1]))
    side = math.prod(modes.shape) // len(twins)
    start = jnp.zeros((twins.max() + 1, side, side), complex)
    if isinstance(section, Unmirrored):
        members = modes.shape[0] // 3
        spectra = section.scalar_spectra(modes.degrees, waves.k, jnp.asarray(u), band)
        nodes = *(x[..., :members] for x in spectra), kernel
        size = _LARGEST_SPECTRUM // (members * max(members, u.shape[1]))
        return _summed(partial(_unmirrored_block, u=u[0]), weights, nodes, size, start)

    def by_block(spectrum: Array) -> Array:
        blocks = spectrum.reshape(*spectrum.shape[:3], 3, len(twins), -1)[..., : twins.max() + 1, :]
        return jnp.moveaxis(blocks, 4, 0).reshape(twins.max() + 1, *spectrum.shape[:3], -1)

    def of_nodes(weights: Array, k: Array, kernel: Array) -> Array:
        receive, emit = map(by_block, section.spectra(modes.degrees, k, u, band))
        return vmap(lambda r, e: contracted(modes, modes, r, e, kernel, weights))(receive, emit)

    # A flat or a long body has hundreds of nodes, and as many directions for each.
    size = _LARGEST_SPECTRUM // (3 * u.shape[1] * modes.shape[0])
    return _summed(of_nodes, weights, (waves.k, kernel), size, start)
