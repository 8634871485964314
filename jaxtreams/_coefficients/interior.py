"""The waves inside concentric spheres and cylinders."""

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients.mie import solve_layers
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import matmul2
from jaxtreams.special._inner import bessel_table


def interior_blocks(
    lmax: int,
    radii: Float[Array, " layers"],
    ks: Complex[Array, "media 2"],
    zs: Complex[Array, " media"],
    kz: Inexact[Array, ""] | None = None,
) -> tuple[Complex[Array, "layers orders 2 2"], Complex[Array, "layers orders 2 2"]]:
    """From the incident helicity amplitudes to the regular and the singular ones of each layer.

    The orders are 0 … lmax. The arguments are those of `solve_layers`.
    """
    spherical, layers = kz is None, solve_layers(lmax, radii, ks, zs, kz)
    z = layers.argument
    hankel = jnp.moveaxis(bessel_table(lmax, spherical, True, z), 0, 2)[..., None]
    weight = 1 if spherical else z / radii[:, None] / jnp.stack([ks[:-1], ks[1:]])
    wronskian = 1j / (z * z) if spherical else 2j / (np.pi * z)
    # The scaled amplitudes of `solve_layers` are the true ones times these.
    regular_scale = (weight * wronskian)[:, :, None, :, None] / hankel
    singular_scale = (weight * jnp.ones_like(z))[:, :, None, :, None] * hankel
    stretch = (radii / jnp.roll(radii, 1)) ** (1 + spherical)

    def inwards(outside: Array, layer: tuple[Array, ...]) -> tuple[Array, tuple[Array, Array]]:
        ratio, inward, shrink = layer
        inside = matmul2(inward, outside)
        return shrink * inside, (inside, matmul2(ratio, outside))

    steps = layers.ratio, layers.inward, layers.decay * stretch[:, None, None, None]
    regular, singular = lax.scan(inwards, regular_scale[1, -1] * np.eye(2), steps, reverse=True)[1]
    singular = (singular / singular_scale[1])[:-1]
    return regular / regular_scale[0], jnp.pad(singular, [(1, 0), (0, 0), (0, 0), (0, 0)])
