"""The mean optical force on each particle: ½ Re ∫ P*·∇E, with E all that falls on it.

The gradient is the derivative of what a particle receives as it moves through the fixed field.
"""

from functools import partial

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._bodies import above
from jaxtreams._couplings import LayeredLattice, Link, direct_block
from jaxtreams._execution import jnp, kernel, through_jax
from jaxtreams._foundation.checks import guard, warn_unless
from jaxtreams._foundation.tables import take
from jaxtreams._geometry import Directed
from jaxtreams._layered import (
    Contour,
    Modes,
    Multipoles,
    Orders,
    OrderSet,
    Stack,
    Waves,
    received,
)
from jaxtreams._resolution import Plan, Survey
from jaxtreams._results.fields import Bloch
from jaxtreams._results.system import Amplitudes, sources_of, whole_block
from jaxtreams._setup import Emitter, Setup, bundle_of, heading, is_transparent

Links = tuple[tuple[Link, ...], ...]


def _in_contact(survey: Survey, index: int) -> bool:
    group = survey.groups[index]
    return group.is_upright and (group.touches or group.room < 0.02 * min(group.sizes))


def _links(survey: Survey, plan: Plan) -> Links:
    """An upright body now meets its own image through the coupling, so that must resolve it."""
    rows = [[link._replace(grid=None, contacts=None) for link in row] for row in plan.links]
    for i, group in enumerate(survey.groups):
        contour, pair = rows[i][i].contour, survey.pairs[i][i]
        if contour is not None and plan.sizes[i].outer is not None and not _in_contact(survey, i):
            width = max(contour.width, above(plan.decay / group.room))
            contour = Contour.planned(
                survey.singularities,
                width,
                contour.sharpness,
                contour.extent,
                pair.height,
                plan.decay,
            )
            rows[i][i] = Link(contour, (1.1 * survey.limit + width) * group.reach)
    return tuple(map(tuple, rows))


def _recoil(stack: Stack, modes: Multipoles, outgoing: Array, shift: Array) -> Array:
    """The regular part of each particle's own field."""
    alone = Multipoles(np.zeros((1, 2)), np.zeros((1, 2)), modes.layer, modes.lmax)
    block = direct_block(stack, alone.shifted(shift), alone, False, singular=False)
    return (outgoing.reshape(modes.count, -1) @ block.T).reshape(-1, 1)


@partial(kernel, static_argnums=(2, 3))
def _forces(
    plan: Plan,
    links: Links,
    orders: OrderSet | None,
    free: tuple[int, ...],
    setup: Setup,
    amplitudes: Amplitudes,
    light: Directed | Emitter,
    bloch: Bloch | None,
) -> list[Float[Array, "particles 3"]]:
    stack, band = setup.stack, max(link.band for row in links for link in row)
    groups, outgoing = zip(*sources_of(setup, plan, amplitudes, band), strict=True)
    nodes = None
    if bloch is not None and orders is not None and setup.cell is not None:
        nodes = Orders.of(stack, setup.cell, *bloch, orders)

    def from_source(t: int, target: Modes) -> Array:
        if isinstance(light, Emitter):
            link = plan.probes[light.modes.layer][t]
            return whole_block(stack, target, light.modes, link) @ light.outgoing
        k, u, waves, *_ = bundle_of(stack, light, plan.beam)
        return received(target, Waves.of(stack, k), u, plan.band, heading(light), waves)

    def arriving(t: int, shift: Array) -> Complex[Array, "modes 1"]:
        target = groups[t].displaced(shift)
        field = from_source(t, target)
        if isinstance(target, Multipoles):
            field += _recoil(stack, target, outgoing[t], shift)
        if nodes is None:
            return field + sum(
                whole_block(stack, target, source, link) @ own
                for source, link, own in zip(groups, links[t], outgoing, strict=True)
            )
        coupling = LayeredLattice.of(nodes, groups, links[t : t + 1], (target,))
        return field + coupling.apply(jnp.concatenate(outgoing))

    forces = [jnp.full((group.count, 3), jnp.nan) for group in groups]
    for t in free:
        moments = outgoing[t]
        if isinstance(groups[t], Multipoles):
            moments = moments / (1j * stack.k0**2 * stack.ks[groups[t].layer])
        slopes = through_jax(jax.jacfwd(partial(arriving, t)))(jnp.zeros(3))[:, 0]
        forces[t] = (moments.conj() * slopes).real.reshape(groups[t].count, -1, 3).sum(1) / 2
    return forces


def forces_on(
    setup: Setup,
    plan: Plan,
    survey: Survey,
    amplitudes: Amplitudes,
    light: Directed | Emitter,
    bloch: Bloch | None,
) -> Float[Array, "particles 3"]:
    """The force on each particle over ε₀, in the order of the scene."""
    free = tuple(i for i in range(len(survey.groups)) if not _in_contact(survey, i))
    message = "forces has no meaning for an upright shape that touches an interface or another one"
    if not free:
        raise ValueError(message)
    warn_unless(
        len(free) == len(survey.groups), f"{message}: the shapes of its kind in its layer get NaN"
    )
    links, orders = _links(survey, plan), None
    if survey.cell is not None:
        width = max(
            (link.contour.width for row in links for link in row if link.contour), default=0
        )
        orders = OrderSet.within(
            np.array(survey.cell), 1.05 * (survey.limit + width) + survey.outer_k, 0, False
        )
    forces = jnp.concatenate(_forces(plan, links, orders, free, setup, amplitudes, light, bloch))
    for layer in sorted({setup.layout.layers[i] for i in free}):
        message = f"forces has no meaning in a medium that absorbs, as layer {layer} does"
        forces = guard(forces, is_transparent(setup.stack, layer), message)
    return take(forces, survey.layout.order(), 0)
