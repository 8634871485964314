"""The response of an S-matrix to a wave, and the power in it."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple, TypeAlias

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Num

from jaxtreams._coefficients import Blocks, after_round_trips, product
from jaxtreams._execution import jnp, kernel, vmap
from jaxtreams._foundation.checks import AnnotationWarning, guard, warn_unless
from jaxtreams._foundation.values import is_traced
from jaxtreams._objects import (
    Axis,
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
    agree,
    annotations_of,
    assemble,
    labels_of,
    mode_vectors,
    rows_of,
    turns_of,
    vectors_of,
    with_annotations,
)
from jaxtreams._observables.flux import (
    Cosines,
    FluxMedium,
    by_order,
    flux_by_mode,
    flux_cosines,
    flux_medium,
)
from jaxtreams._observables.incidence import Wave, incident_amplitudes
from jaxtreams._operators import Medium, PhysicsArray

Amplitudes: TypeAlias = Num[Array, " ports *waves"]
Shares: TypeAlias = Float[Array, "orders 2 *waves"]


class Arrival(NamedTuple):
    """The amplitudes that come in from below and from above; None if there are none."""

    up: Amplitudes | None = None
    down: Amplitudes | None = None


def _by_direction(
    wave: PhysicsArray, down: Bool[Array, " modes"], ports: Sequence[Axis]
) -> Arrival:
    """For modes whose directions differ, or are known only when the program runs."""
    given, parts = dict(rows_of(wave)), []
    material = given.pop("material", None)
    for axis, own in zip(ports, (~down, down), strict=True):
        amplitudes = (wave.array.T * own).T
        if material is not None:
            same = agree(material, axis["material"]) | (amplitudes == 0).all()
            warn_unless(same, "incompatible key 'material'", AnnotationWarning)
        part = assemble(PhysicsArray, amplitudes, (given, *annotations_of(wave)[1:]))
        parts.append(incident_amplitudes(part, axis))
    return Arrival(*parts)


def arrival(illu: Wave, ports: Sequence[Axis], direction: int | None = None) -> Arrival:
    """A wave in the incoming `ports` (below, above). `direction` is 0 for up, or 1."""
    axis = rows_of(illu) if isinstance(illu, PhysicsArray) else {}
    basis = axis.get("basis")
    if direction is None:
        direction = int(axis.get("modetype") == "down")
        if isinstance(illu, PhysicsArray) and isinstance(basis, PlaneWaveBasisByUnitVector):
            normal = mode_vectors(basis)[:, turns_of(ports[0]["basis"]) - 1]
            down = (normal.real < 0) | ((normal.real == 0) & (normal.imag < 0))
            if "modetype" not in axis:
                if is_traced(down) or down.any() != down.all():
                    return _by_direction(illu, jnp.asarray(down), ports)
                direction = int(down.any())
    if isinstance(illu, PhysicsArray) and isinstance(basis, PlaneWaveBasisByComp):
        port = {key: value for key, value in ports[direction].items() if key != "poltype"}
        illu = with_annotations(illu, ({**port, **axis}, *annotations_of(illu)[1:]))
    amplitudes = incident_amplitudes(illu, ports[direction])
    return Arrival(down=amplitudes) if direction else Arrival(up=amplitudes)


def _apply(block: Complex[Array, "..."], wave: Amplitudes | None) -> Amplitudes | int:
    return 0 if wave is None else product(block, wave.reshape(len(wave), -1)).reshape(wave.shape)


@kernel
def outgoing(
    blocks: Blocks, up: Amplitudes | None, down: Amplitudes | None
) -> tuple[Amplitudes, Amplitudes]:
    """The waves that leave upwards and downwards."""
    return (
        jnp.asarray(_apply(blocks.up_up, up) + _apply(blocks.up_down, down)),
        jnp.asarray(_apply(blocks.down_up, up) + _apply(blocks.down_down, down)),
    )


@kernel
def between(
    lower: Blocks, upper: Blocks, up: Amplitudes | None, down: Amplitudes | None
) -> tuple[Amplitudes, ...]:
    """The waves that leave two layers, and those that travel up and down between them."""
    from_above = None if down is None else _apply(upper.down_down, down)
    source = outgoing(lower, up, from_above)[0]
    rising = after_round_trips(lower.up_down, upper.down_up, source.reshape(len(source), -1) + 0j)
    rising = rising.reshape(source.shape)
    top, falling = outgoing(upper, rising, down)
    return top, outgoing(lower, up, falling)[1], rising, falling


@partial(kernel, static_argnums=0)
def _shares(
    poltype: str,
    basis: PlaneWaveBasisByComp,
    blocks: Blocks,
    sides: Sequence[FluxMedium],
    waves: Arrival,
) -> tuple[tuple[Shares, Shares], Bool[Array, "*waves"]]:
    """The transmitted and the reflected shares, and whether power comes in from one side alone.

    In an absorbing medium the incident and the reflected wave interfere; that flux counts as
    incident.
    """
    if jax.tree.leaves(waves)[0].ndim > 1:
        return vmap(partial(_shares, poltype, basis, blocks, sides), 1, -1)(waves)
    cosines = [flux_cosines(vectors_of(basis), side) for side in sides]

    def fluxes(direction: int, wave: Num[Array, " ports"]) -> tuple[Array, ...]:
        (near, far), out = cosines[::direction], outgoing(blocks, *(wave, None)[::direction])
        incident, transmitted, reflected = (by_order(x, basis) for x in (wave, *out[::direction]))

        def flux(left: Array, right: Array, out: int, source: int, side: Cosines) -> Array:
            return direction * flux_by_mode(
                poltype, left, right, out * direction, source * direction, side
            )

        return (
            flux(transmitted, transmitted, 1, 1, far),
            -flux(reflected, reflected, -1, -1, near),
            flux(incident, incident, 1, 1, near).sum(),
            flux(reflected, incident, -1, 1, near).sum(),
        )

    parts = [fluxes(d, wave) for d, wave in zip((1, -1), waves, strict=True) if wave is not None]
    t, r, arriving, interference = (reduce(jnp.add, x) for x in zip(*parts, strict=True))
    lit = arriving > 0
    if waves.up is not None and waves.down is not None:
        lit = lit & ((waves.up == 0).all() | (waves.down == 0).all())
    return (t / (arriving + interference), r / (arriving + interference)), lit


def order_powers(
    basis: PlaneWaveBasisByComp, blocks: Blocks, sides: Sequence[Medium], waves: Arrival
) -> tuple[Shares, Shares]:
    """The transmitted and the reflected share of each mode. `sides` are (below, above)."""
    shares, lit = _shares(sides[0].poltype, basis, blocks, [flux_medium(m) for m in sides], waves)
    message = "illu carries no power towards the layer: it is zero or evanescent"
    both = waves.up is not None and waves.down is not None
    return guard(shares, lit, message + both * ", or it comes from both sides at once")


def opposite_helicity(waves: Arrival, basis: PlaneWaveBasisByComp, poltype: str) -> Arrival:
    """The same waves with their two helicities swapped."""
    order, pol = labels_of(basis).array.T
    if poltype == "parity":
        swap = np.diag(2.0 * pol - 1)
    else:
        swap = 1.0 * ((order[:, None] == order) & (pol[:, None] != pol))
    return jax.tree.map(lambda amplitudes: swap @ amplitudes, waves)
