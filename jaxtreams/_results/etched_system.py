"""The equation of an etched scene, and what sources bring to it."""

from typing import NamedTuple, NoReturn

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._bodies import EtchedSlab
from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier import (
    Box,
    Equation,
    Field,
    Green,
    IsolatedGreen,
    Medium,
    Slab,
    by_slab,
    damped_green,
)
from jaxtreams._layered import Orders, OrderSet
from jaxtreams._resolution import EtchedPlan
from jaxtreams._setup import EtchedSetup

Normals = tuple[Float[Array, "... d d planes x y"], ...]
"""N on the grid, for each slab."""

_SHELL, _OF_SHELL = 0.7, 0.1
"""The orders beyond the first share of the highest one tell what the missing ones would hold. The
error was between 0.03 and 1 times their power for ridges, rings, polygons and patterns."""


class EtchedField(NamedTuple):
    """The solution for one source."""

    field: Complex[Array, "... 3 v q"]
    """F."""
    polarisation: Complex[Array, "... 3 v q"]
    iterations: Int[Array, "..."]
    residual: Float[Array, "..."]


def box_of(setup: EtchedSetup, plan: EtchedPlan) -> Box:
    if plan.isolation is not None:
        return plan.isolation.box(plan.half)
    assert setup.cell is not None
    return Box(setup.cell, plan.half)


def slabs_of(setup: EtchedSetup, plan: EtchedPlan) -> tuple[Slab, ...]:
    levels = plan.strata.heights(setup.etching.spans)
    pairs = zip(plan.strata.slabs, plan.degrees, strict=True)
    return tuple(Slab.between(levels[x.bottom : x.bottom + 2], x.layer, n) for x, n in pairs)


def etched_slabs(setup: EtchedSetup, plan: EtchedPlan) -> list[EtchedSlab]:
    etching, box = setup.etching, box_of(setup, plan)
    walls, owners = etching.walls(plan.tracing.corners)
    origin = np.zeros(2) if plan.isolation is None else plan.isolation.centre
    result = []
    for stratum, slab in zip(plan.strata.slabs, slabs_of(setup, plan), strict=True):
        own, host = (
            np.flatnonzero(np.isin(owners, stratum.members.array)),
            setup.stack.epsilon[slab.layer],
        )
        place = box, origin, plan.isolation is None, host
        result.append(
            EtchedSlab(etching, stratum, slab, *place, walls[own], owners[own], plan.tracing)
        )
    return result


def box_orders(
    setup: EtchedSetup, plan: EtchedPlan, kpar: Float[Numeric, "2"], along: Numeric | None
) -> Orders:
    """The plane waves of the box of a periodic scene."""
    assert setup.cell is not None
    chosen = OrderSet(
        Labels(box_of(setup, plan).orders()), plan.orders, Labels(np.zeros((0, 2))), False
    )
    return Orders.of(setup.stack, setup.cell, kpar, along, chosen)


def equation_of(
    setup: EtchedSetup, plan: EtchedPlan, orders: Orders | None
) -> tuple[Equation, Normals]:
    """`orders` are the `box_orders` of a periodic scene."""
    box, slabs = box_of(setup, plan), slabs_of(setup, plan)
    contrasts, normals = zip(
        *(x.contrasts(plan.strata) for x in etched_slabs(setup, plan)), strict=True
    )
    if orders is None:
        assert plan.isolation is not None
        green = IsolatedGreen.of(setup.stack, slabs, plan.isolation, box)
        diagonal = damped_green(setup.stack, slabs, box)
    else:
        green = diagonal = Green.of(orders.waves, orders.u[:, 0], slabs)
    return Equation.of(Medium(box, slabs, contrasts), green, diagonal, plan.iteration.low), normals


def absorbed_by(
    setup: EtchedSetup, plan: EtchedPlan, field: Field, normals: Normals, is_listed: bool
) -> Float[Array, " particles"]:
    """2Z₀ times the power that each particle absorbs, over the area of the box. Unless they are to
    be listed, all particles count as one."""
    slabs, members = etched_slabs(setup, plan), setup.etching.roles.members.array
    parts = list(zip(slabs, by_slab([x.slab for x in slabs], field), normals, strict=True))

    def of_particle(number: Array | None) -> Array:
        weights = None if number is None else (members == number) * 1.0
        return jnp.asarray(sum(x.absorbed(*own, weights) for x, *own in parts))

    if not is_listed or setup.count == 1:
        return setup.stack.k0.real * of_particle(None)[None]
    return setup.stack.k0.real * lax.map(checkpoint(of_particle), jnp.arange(setup.count))


def refuse(name: str) -> NoReturn:
    raise NotImplementedError(
        f"{name} is not available in a scene with polygons, rings, ridges, patterns, crystals or "
        "overlaps"
    )


def truncated_power(setup: EtchedSetup, plan: EtchedPlan, field: Field) -> Float[Array, ""]:
    """A floor for the error of the overlap of P/ε₀ with a field of amplitude 1, times k0.

    That error is of second order in what the box leaves out, and so about a fixed multiple of |F|²
    in the outermost orders. Unlike the difference of two levels, this cannot vanish by chance.
    """
    shares = abs(box_of(setup, plan).orders()) / np.maximum(plan.half, 1)
    hosts = np.repeat([x.layer for x in plan.strata.slabs], plan.degrees)
    squares = (abs2(field) @ ((shares.max(1) > _SHELL) * 1.0)).sum(0)
    return _OF_SHELL * setup.stack.k0.real * (abs(setup.stack.epsilon[hosts]) * squares).sum()
