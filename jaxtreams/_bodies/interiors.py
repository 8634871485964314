"""What the fields inside all bodies share: the search for the particle that holds a point."""

from collections.abc import Callable
from typing import NamedTuple

from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import checkpoint, jnp, lax
from jaxtreams._foundation.types import Numeric
from jaxtreams.lattice._inner import nearby_cells


class Images(NamedTuple):
    """How the particles repeat."""

    cell: Float[Numeric, "2 2"]
    kpar: Float[Numeric, "2"]


class Inside(NamedTuple):
    """What the particles of a group do to the field at some points."""

    within: Bool[Array, " points"]
    field: Complex[Array, "points 3"]
    """The whole field at points within them; elsewhere, what must be added."""


def nearest_image(
    offsets: Array, images: Images | None, measure: Callable[[Array], Array], shells: int = 1
) -> tuple[Array, Array]:
    """The offsets from the image for which `measure` is least, and its Bloch phase."""
    if images is None:
        return offsets, jnp.ones((len(offsets), 1))
    sites = nearby_cells(offsets, images.cell, shells) @ images.cell
    best = jnp.argmin(measure(offsets[:, None] - sites), 1)
    site = jnp.take_along_axis(sites, best[:, None, None], 1)[:, 0]
    return offsets - site, jnp.exp(1j * site @ images.kpar)[:, None]


def over_particles(one: Callable[[Array], Inside], count: int, points: Array) -> Inside:
    def add(total: Inside, index: Array) -> tuple[Inside, None]:
        own = one(index)
        outside = jnp.where(total.within[:, None], 0, own.field) + total.field
        return Inside(
            total.within | own.within, jnp.where(own.within[:, None], own.field, outside)
        ), None

    start = Inside(jnp.zeros(len(points), bool), jnp.zeros(points.shape, complex))
    return lax.scan(checkpoint(add), start, jnp.arange(count))[0]
