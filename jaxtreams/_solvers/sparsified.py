"""A preconditioner for scatterers on a grid, which guide light along it.

The field u = Cx that distant sites cause on one site follows from that on its eight neighbours. So
there is a stencil Q, found by least squares, for which P = QC is as narrow as Q itself. Then
x = b + tu turns into (Q − Pt)u = Pb, which is block tridiagonal in the rows of the grid and is
factorised. On the rim the stencils are one-sided, and let the light out.

The idea is that of Ying's sparsifying preconditioner for the Lippmann–Schwinger equation. Here it
takes the strongest modes of each site, in single precision. A wide grid is cut into overlapping
strips, each with a rim of its own, so that time and memory grow only as the number of sites. The
devices of a mesh divide the strips among them.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._coefficients import Factors
from jaxtreams._couplings import SiteKernel
from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._fast_sums import Shares, in_parts, with_parts
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.tables import take
from jaxtreams._layered import Sites
from jaxtreams._solvers.on_grid import Preconditioner
from jaxtreams._solvers.site_blocks import SINGLE, SiteResponse, einsum, strongest_modes
from jaxtreams._solvers.solver import Columns
from jaxtreams._solvers.strips import Strips, strips_of

_REACH = 5
"""The stencils are fitted to the sources within this many sites."""
_WIDEST, _OVERLAP = 20, 2
_RIDGES = np.array([-1e-3j, -1e-4j, -3e-5j])
"""A stencil has waves of its own, which ring in a large aperture. An imaginary ridge damps them,
but for some particles it brings one to resonance. So there is a choice."""
_HANDICAPS = np.array([1, 1.6, 1.6])
"""Of the errors of the ridges: at equal errors, more damping takes fewer iterations."""
_BLOCH_PHASES = 2 * np.pi * np.arange(1, 1025)[:, None] / 1.324717957244746 ** np.arange(1, 3)
"""The powers of the plastic number spread them evenly."""


class _Rows(NamedTuple):
    """The stencils that a strip needs."""

    kinds: Int[np.ndarray, "rows width"]
    """Sites of one kind share their stencil."""
    offsets: Int[np.ndarray, "kinds 9 sources 2"]
    """From each source to each site of the stencil. The first nine are those sites themselves."""
    present: Bool[np.ndarray, "kinds 9"]
    weights: Float[np.ndarray, "kinds sources"]
    """The weights of the sources in the fit. Distant ones stand for many."""


def _strips(sites: Sites) -> Strips:
    return strips_of(sites, _WIDEST, _OVERLAP)


@lru_cache(4)
def _rows(sites: Sites) -> _Rows:
    strips = _strips(sites)
    order, stride, shape = strips.axes, strips.stride, strips.shape[1:]
    i, j = np.indices(shape).reshape(2, -1)
    odd = strips.shifts[i]
    traits = np.column_stack([i == 0, j == 0, i == shape[0] - 1, j == shape[1] - 1, odd])
    traits, kinds = np.unique(traits, axis=0, return_inverse=True)
    steps = np.indices((2 * _REACH + 1,) * 2).reshape(2, -1).T - _REACH
    steps = steps[np.argsort(abs(steps).max(1) > 1, kind="stable")]
    beyond = np.concatenate([steps < 0, steps > 0], 1) & (traits[:, None, :4] == 1)
    along = stride * steps[:, 1] + (traits[:, 4:] + steps[:, 0]) % stride - traits[:, 4:]
    places = np.stack(np.broadcast_arrays(steps[:, 0], along), -1)[..., order]
    offsets, exists = places[:, :9, None] - places[:, None], ~beyond.any(-1)
    # A lopsided stencil would admit growing waves, so staggered rows give it seven sites.
    near = exists & (abs(steps[:, 0]) <= 1) & (abs(along) <= stride)
    known = ((abs(offsets) < sites.shape).all(-1) | ~near[:, :9, None]).all(1)
    weights = np.sqrt(np.linalg.norm(places * sites.steps, axis=-1) / sites.nearest)
    weights *= exists & known & ~near & (abs(along) <= stride * _REACH)
    return _Rows(kinds.reshape(shape), offsets, near[:, :9], weights)


def _error(
    fields: Complex[Array, "9 sources modes modes"],
    places: Int[np.ndarray, "sources 2"],
    responses: Complex[Array, "samples modes modes"],
    q: Complex[Array, "modes 9 modes"],
) -> Float[Array, ""]:
    """The size of t(C − Q⁻¹P)t over Bloch waves, from the `fields` of the distant sources."""
    missed = jnp.einsum("asb,sjbc->jac", q, fields)
    left = jnp.einsum("nab,nac->bc", responses.conj(), responses)
    right = jnp.einsum("nab,ncb->ac", responses, responses.conj())

    waves = np.exp(1j * _BLOCH_PHASES @ places.T)
    sides = jnp.einsum("wj,ajb->wab", waves[:, :9], q), jnp.tensordot(waves, missed, 1)
    errors = map_items(lambda side: Factors.of(side[0]).solve(side[1]), sides)
    return jnp.sqrt(jnp.vdot(errors, left @ errors @ right).real)


def _stencils(
    kernel: SiteKernel, rows: _Rows, responses: Complex[Array, "samples modes modes"]
) -> tuple[Complex[Array, "kinds 3 3 modes modes"], Complex[Array, "kinds 3 3 modes modes"]]:
    """Q and P, with the ridge that serves the `responses` best."""
    distinct, which = np.unique(rows.offsets.reshape(-1, 2), axis=0, return_inverse=True)
    table, which = kernel.at(distinct), which.reshape(rows.offsets.shape[:3])
    modes = table.shape[-1]
    centre, ring = np.arange(4 * modes, 5 * modes), np.r_[: 4 * modes, 5 * modes : 9 * modes]

    def fit(kind: tuple[Array, Array, Array]) -> Array:
        which, present, weights = kind
        fields = table[which] * present[:, None, None, None]
        near, far = (
            (fields[:, : len(x)] * x[:, None, None]).swapaxes(1, 2).reshape(9 * modes, -1)
            for x in (present, weights)
        )
        gram = far.conj() @ take(far, ring, 0).T
        square = take(gram, ring, 0)

        def damped(ridge: Array) -> Array:
            ridge = ridge * jnp.trace(square).real / len(ring) + 1e-200
            others = -Factors.of(square + ridge * np.eye(len(ring))).solve(gram[centre].conj().T)
            q = jnp.concatenate([others[: 4 * modes], np.eye(modes), others[4 * modes :]]).T
            return jnp.stack([q, q @ near]).reshape(2, modes, 9, modes)

        return map_items(damped, _RIDGES)

    fits = map_items(fit, (which, rows.present, rows.weights))
    usual = np.bincount(rows.kinds.flat).argmax()
    distant = rows.present[usual, :, None] & (rows.weights[usual] > 0)
    fields = take(table, which[usual], 0) * distant[..., None, None]
    errors = map_items(
        partial(_error, fields, -rows.offsets[usual, 4], responses), fits[usual, :, 0]
    )
    best = fits[:, jnp.argmin(errors * _HANDICAPS)].astype(SINGLE)
    q, p = best.reshape(-1, 2, modes, 3, 3, modes).transpose(1, 0, 3, 4, 2, 5)
    return q, p


def _beside(row: Array) -> Array:
    """For each site of a row: the entry before it, its own and the next, on a second axis."""
    padded = jnp.pad(row, [(1, 1)] + [(0, 0)] * (row.ndim - 1))
    return jnp.stack([padded[:-2], row, padded[2:]], 1)


def _times(
    band: Complex[Array, "width 3 modes modes"], x: Complex[Array, "width modes n"]
) -> Complex[Array, "width modes n"]:
    return einsum("wdab,wdbn->wan", band, _beside(x))


def _transposed(band: Complex[Array, "width 3 a b"]) -> Complex[Array, "width 3 b a"]:
    beside = _beside(band)
    return jnp.stack([beside[:, d, 2 - d] for d in range(3)], 1).mT


def _full(band: Complex[Array, "width 3 modes modes"]) -> Complex[Array, "width modes n"]:
    index = np.arange(len(band))
    step = (index - index[:, None])[:, None, :, None]
    parts = (jnp.where(step == d - 1, band[:, d, :, None], 0) for d in range(3))
    return jnp.asarray(sum(parts)).reshape(*band.shape[::2], -1)


class _Strip(NamedTuple):
    """The factors of one strip, or of several."""

    inverses: Complex[Array, "... rows size size"]
    """The inverse of the Schur complement of each row of sites."""
    responses: Complex[Array, "... rows width modes modes"]


def _factorised(
    q: Array, p: Array, kinds: np.ndarray, own: Complex[Array, "rows width modes modes"]
) -> _Strip:
    """Q − Pt, for the responses `own`."""
    width, count = own.shape[1:3]
    size = width * count

    def eliminate(last: tuple[Array, Array], row: tuple[Array, Array]) -> tuple[tuple, Array]:
        kinds, around = row
        responses = _beside(around.swapaxes(0, 1)).swapaxes(1, 2)
        bands = q[kinds] - einsum("wedab,wedbc->wedac", p[kinds], responses)
        lower, middle, upper = bands.swapaxes(0, 1)
        through = _times(_transposed(last[1]), last[0].T.reshape(width, count, size))
        through = _times(lower, through.reshape(size, size).T.reshape(width, count, size))
        factors = Factors.of((_full(middle) - through).reshape(size, size))
        inverse = factors.solve(jnp.eye(size, dtype=SINGLE))
        return (inverse, upper), inverse

    start = jnp.zeros((size, size), SINGLE), jnp.zeros((width, 3, count, count), SINGLE)
    return _Strip(lax.scan(eliminate, start, (jnp.asarray(kinds), _beside(own)))[1], own)


def _fields(
    stencils: tuple[Array, Array],
    kinds: np.ndarray,
    strips: _Strip,
    strip: Int[Array, ""],
    sources: Complex[Array, "rows width modes n"],
) -> Complex[Array, "rows width modes n"]:
    """(Q − Pt)⁻¹P times the `sources`, on one of the `strips`. XLA would copy that as a whole, so
    its rows are read one by one."""
    q, p = stencils

    def solved(row: Array, x: Array) -> Array:
        inverse = strips.inverses[strip, row]
        return einsum("ab,bn->an", inverse, x.reshape(len(inverse), -1)).reshape(x.shape)

    def from_beside(row: Array, kinds: Array, side: int, fields: Array) -> Array:
        """Q − Pt, from the row on this `side`. There is none where the stencils have zeros."""
        responses = strips.responses[strip, jnp.clip(row + side, 0, len(sources) - 1)]
        emitted = einsum("wab,wbn->wan", responses, fields)
        return _times(q[:, 1 + side][kinds], fields) - _times(p[:, 1 + side][kinds], emitted)

    # Else a transpose would keep the matrices of all rows once more.
    @partial(checkpoint, prevent_cse=False)
    def forwards(last: Array, item: tuple[Array, ...]) -> tuple[Array, Array]:
        row, kinds, around = item
        right = einsum("wedab,wdebn->wan", p[kinds], _beside(around.swapaxes(0, 1)))
        own = solved(row, right - from_beside(row, kinds, -1, last))
        return own, own

    @partial(checkpoint, prevent_cse=False)
    def backwards(last: Array, item: tuple[Array, ...]) -> tuple[Array, Array]:
        row, kinds, own = item
        own -= solved(row, from_beside(row, kinds, 1, last))
        return own, own

    zero, rows = jnp.zeros_like(sources[0]), np.arange(len(sources))
    grid = lax.scan(forwards, zero, (rows, kinds, _beside(sources)))[1]
    return lax.scan(backwards, zero, (rows, kinds, grid), reverse=True)[1]


class Sparsified(Preconditioner[SiteKernel, Sites]):
    """By the stencils, on all strips at once."""

    modes: Int[Array, " modes"]
    stencils: tuple[
        Complex[Array, "kinds 3 3 modes modes"], Complex[Array, "kinds 3 3 modes modes"]
    ]
    """Q and P."""
    strips: _Strip
    """Each device of a mesh holds only its own."""
    sites: Sites = eqx.field(static=True)

    @classmethod
    def of(cls, kernel: SiteKernel, blocks: SiteResponse, count: int) -> "Sparsified":
        strips, rows = _strips(kernel.sites), _rows(kernel.sites)
        modes, some = strongest_modes(kernel.near[0], blocks, count)
        q, p = _stencils(kernel.among(modes), rows, some)

        def work(shares: Shares, q: Array, p: Array, blocks: SiteResponse, modes: Array) -> _Strip:
            def strip(owners: Array) -> _Strip:
                return _factorised(q, p, rows.kinds, strips.responses(blocks, modes, owners))

            return map_items(strip, shares.chunks(jnp.asarray(strips.owners), 1, None)[:, 0])

        return cls(modes, (q, p), in_parts(work, q, p, blocks, modes), kernel.sites)

    @staticmethod
    def bytes(sites: Sites, modes: int, devices: int) -> float:
        strips, rows, width = _strips(sites).shape
        own_rows = math.ceil(strips / devices) * rows
        return 8.0 * modes**2 * width * (own_rows * (width + 1) + 8 * width)

    def __call__(self, blocks: SiteResponse, b: Columns, transposed: bool = False) -> Columns:
        if transposed:
            return b + jax.vjp(self._arriving, b)[1](blocks.apply(b, True))[0]
        return b + blocks.apply(self._arriving(b))

    def _arriving(self, b: Columns) -> Columns:
        layout, rows = _strips(self.sites), _rows(self.sites)
        sources = b.reshape(len(self.sites.places), -1, b.shape[-1])
        grid = jnp.pad(sources[:, self.modes].astype(SINGLE), [(0, 1), (0, 0), (0, 0)])

        def work(shares: Shares, strips: _Strip, stencils: tuple, grid: Array) -> Array:
            own, fields = (
                shares.chunks(grid, 1)[:, 0],
                partial(_fields, stencils, rows.kinds, strips),
            )
            return shares.joined(
                map_items(lambda x: fields(*x), (np.arange(len(own)), own))[:, None]
            )

        grid = with_parts(work, self.strips, self.stencils, take(grid, layout.owners, 0))
        fields = take(grid.reshape(-1, *grid.shape[3:]), layout.slots, 0).astype(b.dtype)
        return jnp.zeros_like(sources).at[:, self.modes].add(fields).reshape(b.shape)
