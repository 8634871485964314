"""Which diffraction orders a layer has no port for, and which of them travel inside it."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients import wave_numbers
from jaxtreams._foundation.bookkeeping import bookkeeping
from jaxtreams._foundation.checks import MATCH_RTOL
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import Lattice, PlaneWaveBasisByComp, axes_of, cell_of, mode_vectors
from jaxtreams._scatterers.extent import FAR, ONE, ZERO, Flag, Number
from jaxtreams.lattice._inner import cube, dual, reduction


class Orders(NamedTuple):
    """Squares of wave numbers, but for `filling` and `parts`. They carry no derivative."""

    missing: Number = FAR
    """That of the tangential part of the first order that is no port."""
    host: Number = ZERO
    """The largest of the media around the particles."""
    excess: Number = ZERO
    """The largest k² − k0² of the films."""
    filling: Number = ZERO
    """The sum of their excesses times their thicknesses."""
    parts: Number = ZERO
    """The number of arrays and slabs, between which waves go to and fro."""


def _films(
    thicknesses: Float[Numeric, " films"],
    ks: Complex[Numeric, "films helicities"],
    k0: Inexact[Numeric, ""],
) -> Orders:
    excess = namespace(ks, k0).maximum(np.real(ks * ks - k0 * k0).max(-1), 0)
    return Orders(excess=excess.max(initial=0), filling=(excess * abs(thicknesses)).sum())


@bookkeeping
def orders_in_films(
    thicknesses: Float[Numeric, " films"],
    media: Complex[Numeric, "rows media"],
    k0: Inexact[Numeric, ""],
) -> Orders:
    """A slab; `media` includes the half-spaces."""
    return _films(thicknesses, wave_numbers(k0, media[:, 1:-1])[0], k0)._replace(parts=ONE)


@bookkeeping
def orders_in_gap(
    shift: Float[Numeric, "3"], ks: Complex[Numeric, " helicities"], k0: Inexact[Numeric, ""]
) -> Orders:
    """A gap."""
    return _films(shift[2:], ks[None], k0)


def orders_at_array(missing: Number, ks: Complex[Numeric, " helicities"]) -> Orders:
    """An array in a medium with these wave numbers."""
    return Orders(missing, _largest_square((ks,)), parts=ONE)


@bookkeeping
def _largest_square(ks: tuple[Complex[Numeric, " _"], ...]) -> Number:
    return (namespace(ks).concatenate(ks).real ** 2).max()


@bookkeeping
def joined_orders(lower: Orders, upper: Orders, k0: Inexact[Numeric, ""]) -> tuple[Orders, Flag]:
    """Both as one, and whether the ports hold all orders that travel inside.

    A film counts with the wave number β of its first guided mode. For a thin one β² − k0² is
    (`filling`/2)², and for a thick one it is `excess`; this interpolates between them.
    """
    xp = namespace(lower, upper, k0)
    missing, host, excess, filling, parts = both = Orders(
        xp.minimum(lower.missing, upper.missing),
        xp.maximum(lower.host, upper.host),
        xp.maximum(lower.excess, upper.excess),
        lower.filling + upper.filling,
        lower.parts + upper.parts,
    )
    thin = filling * filling / 4
    guided = (excess > 0) * k0.real**2 + thin * excess / (thin + excess + 1e-300)
    return both, (parts < 2) | (missing >= (1 - MATCH_RTOL) * xp.maximum(host, guided))


@bookkeeping
def _first_missing(
    vectors: Float[Numeric, "ports 2"],
    cell: Float[Numeric, "dim dim"],
    axes: Float[Numeric, "dim 2"],
) -> Number:
    # The orders in a circle are connected, so a missing one is next to a port, or nearest to
    # the centre.
    xp, cell = namespace(vectors, cell, axes), reduction(cell) @ cell
    steps = 2 * np.pi * dual(cell) @ axes
    central = vectors[:1] - xp.round(vectors[:1] @ (cell @ axes).T / (2 * np.pi)) @ steps
    candidates = xp.concatenate([central, vectors])[:, None] + cube(len(cell), 1) @ steps
    candidates, spacing = candidates.reshape(-1, 2), (steps * steps).sum(-1).min()
    is_port = (((candidates[:, None] - vectors) ** 2).sum(-1) < 1e-10 * spacing).any(-1)
    return xp.where(is_port, FAR, (candidates**2).sum(-1)).min()


def first_missing(ports: PlaneWaveBasisByComp, lattice: Lattice | None) -> Number:
    """`Orders.missing` of an array."""
    if lattice is None or not len(ports) or not set(lattice.alignment) <= set(ports.alignment):
        return FAR
    axes = np.eye(3)[axes_of(lattice.alignment)][:, axes_of(ports.alignment)]
    return _first_missing(mode_vectors(ports)[ports.pol == ports.pol[0]], cell_of(lattice), axes)


def holds_orders(missing: Number, ks: tuple[Complex[Numeric, " _"], ...]) -> Flag:
    """Whether no order from `missing` on propagates at any of these wave numbers."""
    return missing >= (1 - MATCH_RTOL) * _largest_square(ks)
