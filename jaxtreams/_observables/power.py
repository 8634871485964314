"""The response of an S-matrix to a wave, and the power in it."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients.star import Blocks, after_round_trips, product
from jaxtreams._foundation.checks import MATCH_RTOL
from jaxtreams._foundation.values import Value, namespace
from jaxtreams._objects.lattice import Lattice, axes_of
from jaxtreams._observables.flux import by_order, flux_by_mode
from jaxtreams.lattice._geometry import cube, dual, reduction


def _apply(block: Array, wave: Array | None) -> Any:
    return 0 if wave is None else product(block, wave.reshape(len(wave), -1)).reshape(wave.shape)


@jax.jit
def outgoing(blocks: Blocks, up: Array | None, down: Array | None) -> tuple[Array, Array]:
    """The waves that leave upwards and downwards."""
    return (
        _apply(blocks.up_up, up) + _apply(blocks.up_down, down),
        _apply(blocks.down_up, up) + _apply(blocks.down_down, down),
    )


@jax.jit
def between(
    lower: Blocks, upper: Blocks, up: Array | None, down: Array | None
) -> tuple[Array, ...]:
    """The waves that leave two layers, and those that travel up and down between them."""
    from_above = None if down is None else _apply(upper.down_down, down)
    source = outgoing(lower, up, from_above)[0]
    rising = after_round_trips(lower.up_down, upper.down_up, source.reshape(len(source), -1) + 0j)
    rising = rising.reshape(source.shape)
    top, falling = outgoing(upper, rising, down)
    return top, outgoing(lower, up, falling)[1], rising, falling


@partial(jax.jit, static_argnums=(0, 1))
def order_powers(
    direction: int,
    poltype: str,
    basis: Any,
    blocks: Blocks,
    incident: Array,
    near: tuple,
    far: tuple,
) -> tuple[Array, Array, Array]:
    """The transmitted and the reflected share of each mode, and whether any power comes in.

    `near` and `far` are the `flux_arguments` of the two sides. In an absorbing medium the
    incident and the reflected wave interfere; that flux counts as incident.
    """
    waves = outgoing(blocks, *(incident, None)[::direction])[::direction]
    incident, transmitted, reflected = (by_order(x, basis) for x in (incident, *waves))

    def flux(left: Array, right: Array, out: int, source: int, side: tuple) -> Array:
        return direction * flux_by_mode(
            poltype, left, right, out * direction, source * direction, basis._vectors, *side
        )

    arriving = flux(incident, incident, 1, 1, near).sum()
    total = arriving + flux(reflected, incident, -1, 1, near).sum()
    return (
        flux(transmitted, transmitted, 1, 1, far) / total,
        -flux(reflected, reflected, -1, -1, near) / total,
        arriving > 0,
    )


def holds_propagating_orders(basis: Any, lattice: Lattice, k: Value) -> Value:
    """Whether the ports hold every order that propagates at the wave number `k`.

    The orders in a circle are connected, so a missing one would be next to a port, or
    nearest to the centre.
    """
    xp, vectors = namespace(basis._vectors, lattice, k), basis._by_mode[basis.pol == basis.pol[0]]
    plane = np.eye(3)[axes_of(basis.alignment)].T
    cell = reduction(lattice._cell) @ lattice._in_space() @ plane
    steps = (
        2
        * np.pi
        * dual(reduction(lattice._cell) @ lattice._cell)
        @ np.eye(3)[axes_of(lattice.alignment)]
        @ plane
    )
    central = vectors[:1] - xp.round(vectors[:1] @ cell.T / (2 * np.pi)) @ steps
    candidates = (
        xp.concatenate([central, vectors])[:, None] + cube(lattice.dim, 1) @ steps
    ).reshape(-1, 2)
    spacing = (steps * steps).sum(-1).min()
    is_port = (((candidates[:, None] - vectors) ** 2).sum(-1) < 1e-10 * spacing).any(-1)
    return (is_port | ((candidates**2).sum(-1) >= (1 - MATCH_RTOL) * k * k)).all()


def opposite_helicity(amplitudes: Array, basis: Any, poltype: str) -> Array:
    """The same wave with its two helicities swapped."""
    if poltype == "parity":
        return amplitudes * (2 * basis.pol - 1)
    order, pol = basis._labels.array.T
    return jnp.asarray((order[:, None] == order) & (pol[:, None] != pol), float) @ amplitudes
