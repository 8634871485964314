"""The equation of an etched scene, and what sources bring to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

from jaxtreams._bodies import EtchedSlab
from jaxtreams._execution import checkpoint, jnp
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._fourier import (
    WHOLE,
    Box,
    ElectricPoint,
    Equation,
    Field,
    Green,
    Greens,
    IsolatedGreen,
    MagneticPoint,
    Medium,
    Mirrors,
    Separable,
    Slab,
    as_spectra,
    by_slab,
    damped_green,
    kept_places,
)
from jaxtreams._geometry import Dipole
from jaxtreams._layered import Orders, OrderSet, Waves, at_layer_ends
from jaxtreams._resolution import EtchedPlan
from jaxtreams._results.absorbed import left_in_layers
from jaxtreams._results.fields import Bloch
from jaxtreams._setup import EtchedSetup
from jaxtreams.lattice._inner import dual

Normals = tuple[Inexact[Array, "... d d planes x y"], ...]
"""N on the grid, for each slab."""

PATIENCE = 6e10
"""For the kernels that solve. They spend their time in FFTs, and take many seconds to compile."""
_SHELL, _OF_SHELL = 0.7, 0.1
"""The orders beyond the first share of the highest one tell what the missing ones would hold. The
error was between 0.03 and 1 times their power for ridges, rings, polygons and patterns."""
_OF_METAL = 1.0
"""The same for a metal, whose error falls like the first power of the highest order at best."""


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
    setup: EtchedSetup, plan: EtchedPlan, bloch: Bloch, mirrors: Mirrors = WHOLE
) -> Orders:
    """The plane waves of the box of a periodic scene, as far as the mirrors keep them."""
    assert setup.cell is not None
    box = box_of(setup, plan)
    kept = box.orders()[kept_places(box.shape, mirrors)]
    chosen = OrderSet(Labels(kept), len(kept), Labels(np.zeros((0, 2))), False)
    return Orders.of(setup.stack, setup.cell, *bloch, chosen)


def medium_of(setup: EtchedSetup, plan: EtchedPlan) -> tuple[Medium, Normals]:
    slabs = etched_slabs(setup, plan)
    contrasts, normals = zip(*(x.contrasts(plan.strata) for x in slabs), strict=True)
    return Medium(box_of(setup, plan), tuple(x.slab for x in slabs), contrasts), normals


def _is_upright(setup: EtchedSetup, kpar: Float[Numeric, "2"]) -> Bool[Numeric, "2"]:
    """Whether the mirror of each axis takes each order to another one."""
    if setup.cell is None:
        return np.ones(2, bool)
    shear = abs(setup.cell * (1 - np.eye(2))).max()
    return (abs(kpar) <= 1e-13 * abs(setup.stack.k0)) & (shear <= 1e-13 * abs(setup.cell).max())


def symmetries_of(
    setup: EtchedSetup, plan: EtchedPlan, kpar: Float[Numeric, "2"]
) -> Bool[Array, "2"]:
    """Whether the equation is its own mirror image in x, and in y."""
    return medium_of(setup, plan)[0].symmetries() & _is_upright(setup, kpar)


def equation_of(
    setup: EtchedSetup, plan: EtchedPlan, bloch: Bloch, known: tuple[Medium, Normals] | None = None
) -> tuple[Equation, Normals]:
    """A finite scene has no use for `bloch`. Many Bloch vectors share a `known` `medium_of`."""
    (medium, normals), isolation = known or medium_of(setup, plan), plan.isolation

    def greens(mirrors: Mirrors) -> Greens:
        if isolation is None:
            orders = box_orders(setup, plan, bloch, mirrors)
            return Greens(*[Green.of(orders.waves, orders.u[:, 0], medium.slabs)] * 2)
        exact = IsolatedGreen.of(setup.stack, medium.slabs, isolation, medium.box, mirrors)
        return Greens(exact, damped_green(setup.stack, medium.slabs, medium.box, mirrors))

    return Equation(medium, greens, _is_upright(setup, bloch[0]), plan.iteration), normals


def carried_over(before: EtchedPlan, plan: EtchedPlan, field: Field) -> Field:
    """About the same F, from the orders and the degrees of a coarser plan."""
    ends, degrees = np.cumsum([0, *before.degrees]), zip(before.degrees, plan.degrees, strict=True)
    parts = [
        jnp.pad(field[:, first : first + min(few, many)], [(0, 0), (0, max(many - few, 0)), (0, 0)])
        for first, (few, many) in zip(ends[:-1], degrees, strict=True)
    ]
    pairs = zip(before.half, plan.half, strict=True)
    x, y = (np.eye(2 * new + 1, 2 * old + 1, old - new) for old, new in pairs)
    if plan.isolation is not None and before.isolation is not None:
        steps = 2 * np.pi / before.isolation.sizes
        lines = (np.arange(-half, half + 1) * steps[i] for i, half in enumerate(before.half))
        x, y = (x.T for x in plan.isolation.windows(plan.half, *lines))
    return Separable(x[None], y[None]).of_rows(jnp.concatenate(parts, 1))


def absorbed_by(
    setup: EtchedSetup, plan: EtchedPlan, field: Field, normals: Normals, is_listed: bool
) -> Float[Array, " particles"]:
    """2Z₀ times the power that each particle absorbs, over the area of the box. Unless they are to
    be listed, all particles count as one."""
    slabs, members = etched_slabs(setup, plan), setup.etching.roles.members.array
    parts = list(zip(slabs, by_slab([x.slab for x in slabs], field), normals, strict=True))

    def of_particle(number: Array | None) -> Array:
        weights = None if number is None else (members == number) * 1.0
        return jnp.asarray(sum(x.absorbed(own, n, weights) for x, own, n in parts))

    if not is_listed or setup.count == 1:
        return of_particle(None)[None] * setup.stack.k0.real
    return map_items(checkpoint(of_particle), jnp.arange(setup.count)) * setup.stack.k0.real


def with_etched_layers(
    setup: EtchedSetup,
    plan: EtchedPlan,
    particles: Float[Array, " particles"],
    inflows: Float[Array, " layers"] | None,
    is_smooth: Bool[Numeric, " #layers"],
) -> Float[Array, " particles+layers"]:
    """What `Run.absorbed` gives. A layer takes its net flux, less what its particles absorb."""
    hosts = np.zeros((len(setup.stack.epsilon), setup.count))
    if inflows is None:
        return jnp.pad(particles, (0, len(hosts)))
    for x in plan.strata.slabs:
        hosts[x.layer, setup.etching.roles.members.array[x.members.array]] = 1
    return jnp.append(
        particles, left_in_layers(setup.stack, inflows - hosts @ particles, is_smooth)
    )


def sent_to_layer_ends(
    slabs: Sequence[Slab],
    waves: Waves,
    u: Float[Array, "q a 2"],
    transform: Complex[Array, "3 v q*a"],
) -> dict[int, Complex[Array, "q a 2 2"]]:
    """The waves (direction, polarisation) of each layer, from the Fourier transform of P/ε₀."""
    leaving = {}
    for slab, spectrum in zip(slabs, as_spectra(slabs, transform, u), strict=True):
        ends = at_layer_ends(slab, waves, spectrum)[..., 0]
        ends = ends * waves.radiation(slab.layer)[:, None, None, None]
        leaving[slab.layer] = leaving.get(slab.layer, 0) + ends
    return leaving


def point_of(dipole: Dipole, layer: int) -> ElectricPoint:
    kind = ElectricPoint if dipole.kind == "electric" else MagneticPoint
    return kind.at(dipole.position[2], layer)


def grid_ends(setup: EtchedSetup, plan: EtchedPlan) -> Float[Numeric, "2 particles 2"]:
    """The least and the largest coordinates of each particle, in steps of the grid."""
    box, (walls, owners) = box_of(setup, plan), setup.etching.walls(plan.tracing.corners)
    xp, origin = namespace(walls, box.cell), 0 if plan.isolation is None else plan.isolation.centre
    points = xp.stack([walls[:, 0, 0], walls[:, 1, 0]], 1) + walls[:, 2:, 0] - origin
    places = points @ dual(box.cell).T * np.array(box.grid)
    members = setup.etching.roles.members.array[owners]
    is_own = (members == np.arange(setup.count)[:, None])[..., None]
    low, high = (
        xp.where(is_own, places.min(1), np.inf),
        xp.where(is_own, places.max(1), -np.inf),
    )
    return xp.stack([low.min(1), high.max(1)])


def truncated_power(setup: EtchedSetup, plan: EtchedPlan, field: Field) -> Float[Array, ""]:
    """A floor for the error of the overlap of P/ε₀ with a field of amplitude 1, times k0.

    That error is of second order in what the box leaves out, and so about a fixed multiple of |F|²
    in the outermost orders. Unlike the difference of two levels, this cannot vanish by chance.
    """
    shares = abs(box_of(setup, plan).orders()) / np.maximum(plan.half, 1)
    hosts = np.repeat([x.layer for x in plan.strata.slabs], plan.degrees)
    squares = (abs2(field) @ ((shares.max(1) > _SHELL) * 1.0)).sum(0)
    ratios = setup.etching.epsilon[:, None] / setup.stack.epsilon[hosts]
    return (
        jnp.where((ratios.real < 0).any(), _OF_METAL, _OF_SHELL)
        * setup.stack.k0.real
        * (abs(setup.stack.epsilon[hosts]) * squares).sum()
    )
