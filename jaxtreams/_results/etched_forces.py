"""The mean optical force on each etched particle: ½ Re ∫ P*·∇E, summed over the orders.

E is the whole field. What a particle adds to it without radiating is a Hermitian form of its own P,
and exerts no force on it.
"""

from collections.abc import Callable, Sequence

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact

from jaxtreams._execution import checkpoint, jnp, through_jax
from jaxtreams._foundation.checks import guard, warn_unless
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, known_values, namespace
from jaxtreams._fourier import Field, Slab, by_slab, exchanged
from jaxtreams._layered import Waves
from jaxtreams._resolution import EtchedPlan
from jaxtreams._results.etched_system import Normals, box_of, etched_slabs, grid_ends
from jaxtreams._setup import EtchedSetup, is_transparent

_CONTACT = 0.02
"""A gap below this share of half the height or the width of a particle counts as contact."""


def radiated_onto(
    waves: Waves,
    u: Inexact[Array, "q 2"],
    targets: Sequence[Slab],
    slabs: Sequence[Slab],
    polarisation: Complex[Array, "3 v q"],
) -> Complex[Array, "3 v q"]:
    """The field of the `slabs` on the `targets`."""
    sources = list(zip(slabs, by_slab(slabs, polarisation), strict=True))
    rows = [sum(exchanged(waves, u, x, *own) for own in sources) for x in targets]
    return jnp.concatenate(rows, 1)


def etched_forces(
    setup: EtchedSetup,
    plan: EtchedPlan,
    field: Field,
    normals: Normals,
    kpar: Float[Numeric, "2"],
    arriving: Callable[[Sequence[Slab]], Field],
) -> Float[Array, "particles 3"]:
    """From F and N. `arriving` gives E on the slabs that it is given."""
    box, etched = box_of(setup, plan), etched_slabs(setup, plan)
    slabs, members = [x.slab for x in etched], setup.etching.roles.members.array

    def lifted(z: Array) -> Field:
        return arriving([x.displaced(z * np.array([0, 0, 1])) for x in slabs])

    whole, along_z = through_jax(lambda z: jax.jvp(lifted, (z,), (z + 1,)))(jnp.zeros(()))
    vectors = kpar + box.orders() @ box.reciprocal
    # The ringing of one particle's orders would reach into its neighbours.
    slopes = (
        jnp.stack([*(1j * x * whole for x in (vectors[:, 0], vectors[:, 1])), along_z])
        * box.fading()
    )
    parts = list(zip(etched, by_slab(slabs, field), normals, strict=True))

    def of_particle(number: Array) -> Array:
        chosen = (members == number) * 1.0
        polarisation = [
            sum(x.apply(box, rows)[1] for x in slab.contrasts_of(plan.strata, own, chosen))
            for slab, rows, own in parts
        ]
        return (jnp.concatenate(polarisation, 1).conj() * slopes).real.sum((1, 2, 3))

    return map_items(checkpoint(of_particle), jnp.arange(setup.count)) * (box.area / 2)


def _are_free(setup: EtchedSetup, plan: EtchedPlan) -> Bool[Numeric, " particles"]:
    """Whether the box around each particle is clear of the interfaces and of the other boxes."""
    etching, grid = setup.etching, np.array(box_of(setup, plan).grid)
    lateral = grid_ends(setup, plan)
    xp = namespace(lateral, etching.spans, setup.stack.interfaces)
    # The outermost shell of a sphere comes first.
    heights = etching.heights[np.unique(etching.roles.members.array, return_index=True)[1]]
    low, high = xp.concatenate([lateral, heights.T[..., None]], -1)
    middles, reaches = (low + high) / 2, (high - low) / 2 * (1 + _CONTACT)
    offsets = middles[:, None] - middles
    if setup.cell is not None:
        offsets = offsets - xp.round(offsets / np.r_[grid, np.inf]) * np.r_[grid, 0]
    apart = (abs(offsets) > reaches[:, None] + reaches).any(-1) | np.eye(setup.count, dtype=bool)
    return apart.all(1) & (abs(middles[:, 2:] - setup.stack.interfaces) > reaches[:, 2:]).all(1)


def where_free(
    setup: EtchedSetup, plan: EtchedPlan, forces: Callable[[], Float[Array, "particles 3"]]
) -> Float[Array, "particles 3"]:
    """The `forces`, but NaN for particles in contact."""
    if setup.is_line:
        raise ValueError(
            "forces needs a lattice of the plane, since a Ridge is infinite: with a second vector "
            "along y, it is the force on that length"
        )
    free = _are_free(known_values(setup), plan)
    message = (
        "forces has no meaning for a shape that touches an interface or another one; in Fourier "
        "orders, each counts as the box around it"
    )
    if not is_traced(free) and not free.any():
        raise ValueError(message)
    warn_unless(free, f"{message}. Such a shape gets NaN")
    result = jnp.where(free[:, None], forces(), np.nan)
    for layer in sorted({x.layer for x in plan.strata.slabs}):
        message = f"forces has no meaning in a medium that absorbs, as layer {layer} does"
        result = guard(result, is_transparent(setup.stack, layer), message)
    return result
