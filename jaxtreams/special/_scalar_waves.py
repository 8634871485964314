"""Tables of scalar spherical and cylindrical waves, from which all vector quantities follow."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._execution import custom_jvp, jnp
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numbers, Numeric
from jaxtreams.special._bessel_kernels import bessel_table
from jaxtreams.special._harmonics import circular_harmonics, solid_harmonics
from jaxtreams.special._ladders import entry_degrees, table_and_gradient


def harmonics(
    degree: int, vector: Inexact[Array, "*batch space"], r2: Numbers = 1.0
) -> Complex[Array, "*batch entries"]:
    """The solid harmonics of vectors in space, or the circular ones of vectors in the plane."""
    if vector.shape[-1] == 3:
        return solid_harmonics(degree, vector, r2)
    return circular_harmonics(degree, vector[..., 0], vector[..., 1])


def from_radial(
    radial: Complex[Array, "degrees ..."], direction: Inexact[Array, "... space"]
) -> Complex[Array, "... entries"]:
    """A table from radial functions (degrees, ...) and unit vectors (..., 2 or 3)."""
    degree, spherical = len(radial) - 1, direction.shape[-1] == 3
    spread = take(jnp.moveaxis(radial, 0, -1), entry_degrees(degree, spherical))
    return spread * harmonics(degree, direction)


def summed_from_radial(
    radial: Complex[Array, "*batch degrees points"],
    direction: Float[Array, "points space"],
    r2: Numbers = 1.0,
) -> Complex[Array, "*batch entries"]:
    """`from_radial`, summed over the points by a matrix product; `r2` is 0 for a zero vector."""
    *batch, count, _ = radial.shape
    degrees = entry_degrees(count - 1, direction.shape[-1] == 3)
    products = (radial @ harmonics(count - 1, direction, r2)).reshape(*batch, -1)
    return take(products, degrees * len(degrees) + np.arange(len(degrees)))


@partial(custom_jvp, nondiff_argnums=(0, 1))
def scalar_waves(
    degree: int, singular: bool, k: Inexact[Numeric, "..."], r: Float[Numeric, "... space"]
) -> Complex[Array, "... entries"]:
    """All scalar waves up to `degree` at the points `r`, on a new last axis.

    Points (..., 3) give spherical waves and points (..., 2) cylindrical ones. The complex
    `k` broadcasts against the points. A singular wave is 0 at its own origin, which leaves
    out the self-interaction.
    """
    distance = jnp.sqrt((r * r).sum(-1))
    at_origin = distance == 0
    safe = jnp.where(at_origin, 1, distance)
    argument = jnp.where(at_origin, 1.0 * singular, k * distance)
    radial = bessel_table(degree, r.shape[-1] == 3, singular, argument)
    if singular:
        radial = jnp.where(at_origin, 0, radial)
    return from_radial(radial, jnp.asarray(r) / safe[..., None])


@scalar_waves.defjvp
def _scalar_waves_jvp(
    degree: int, singular: bool, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    # A wave depends on k and r only through their product.
    (k, r), (dk, dr) = primals, tangents
    larger = scalar_waves(degree + 1, singular, k, r)
    table, gradient = table_and_gradient(degree, r.shape[-1] == 3, larger)
    move = k[..., None] * dr + dk[..., None] * r
    return table, (gradient * move[..., None]).sum(-2)
