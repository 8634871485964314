"""What the etched materials of a slab make of a field.

The unknown F is continuous across side walls: it holds the tangential E and the normal D/ε_b,
where ε_b is the permittivity of the layer. With r = ε/ε_b and the projector N on the normal,

    E = F + (1/r − 1) N F  and  P/ε₀ = ε_b (r − 1) E.

Each is a product of a function that jumps with one that does not, so its Fourier series converges.
These are the rules of Li, J. Opt. Soc. Am. A 13, 1870 (1996), without an inverse matrix. Any
smooth N gives the same limit; the closer it follows the walls, the sooner that is reached.
"""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import inverse, norm, once
from jaxtreams._foundation.types import Numeric
from jaxtreams._fourier.box import Box

BLUR = 1.0
REACH = 1.0
FAINT = 1e-5
SHARP = 0


def scalar_fields(ratio: Complex[Array, "*shape"]) -> Complex[Array, "3 *shape"]:
    """The functions of r that an isotropic material needs; the last one marks its walls."""
    return jnp.stack([inverse(ratio) - 1, ratio - 1, jnp.log(ratio)])


def wall_normals(
    box: Box, marks: Complex[Array, "planes x y"], along_z: Float[Array, "planes planes"] | None
) -> Float[Array, "planes d d x y"]:
    """N, from the coefficients of a function that jumps at the walls: its structure tensor over
    the trace. `along_z` differentiates between the planes of a slab whose walls are sloped."""
    vectors = box.grid_vectors()
    used = [i for i in range(2) if box.half[i]] or [0]
    steps = norm(jnp.asarray(box.cell))[np.array(used)] / np.maximum(box.half, 1)[used]
    step = steps.mean() / (2 * np.pi)
    k = norm(jnp.moveaxis(vectors, 0, -1)) * step
    blurred = marks * jnp.exp(-((BLUR * k) ** 2))
    slopes = [blurred * (1j * step * x) for x in vectors]
    if along_z is not None:
        slopes.append(jnp.einsum("pr,rxy->pxy", along_z * step + 0j, blurred))
    gradient = box.sampled(jnp.stack(slopes, 1))
    products = (gradient[:, :, None] * gradient[:, None].conj()).real
    # This kernel is positive and has long tails, so the nearest wall wins, and smoothly.
    x, y = (
        np.sin(np.pi * own / len(own)) * len(own) / (np.pi * max(half, 1))
        for own, half in zip(box.harmonics(), box.half, strict=True)
    )
    tensor = jnp.fft.ifft2(jnp.fft.fft2(products) * np.exp(-REACH * np.hypot(x[:, None], y))).real
    for _ in range(SHARP):
        tensor = (tensor[:, :, :, None] * tensor[:, None]).sum(2)
    trace = sum(tensor[:, i, i] for i in range(len(slopes)))
    return tensor / (trace + FAINT**(2**SHARP))[:, None, None]


class Contrast(NamedTuple):
    """E − F and P/ε₀ as matrices at each point of the grid, on some planes of a slab."""

    rows: Float[Numeric, "planes degrees"] | None
    """From the vertical functions to the planes; None if one plane stands for the whole slab."""
    weights: Float[Numeric, " planes"] | None
    """Of the planes in an integral along z."""
    matrices: Complex[Array, "2 d d planes x y"]
    along_z: Complex[Array, "planes x y"] | None
    """P_z over F_z, if the matrices join only x and y."""

    def apply(self, box: Box, field: Complex[Array, "3 degrees q"]) -> Complex[Array, "2 3 degrees q"]:
        """E − F and P/ε₀."""
        size = self.matrices.shape[1]
        if self.rows is not None:
            field = (self.rows + 0j) @ field
        values = box.to_grid(field)
        parts = sum(self.matrices[:, :, i] * values[i] for i in range(size))
        if self.along_z is None:
            result = box.to_orders(parts)
        else:
            flat = box.to_orders(
                jnp.concatenate([parts[0], parts[1], (self.along_z * values[2])[None]])
            )
            result = jnp.concatenate([flat[:2], jnp.zeros_like(flat[:1]), flat[2:]])
            result = result.reshape(2, *field.shape)
        return result if self.rows is None else (self.rows.T * self.weights + 0j) @ result

    def whole_matrices(self) -> Complex[Array, "2 3 3 planes x y"]:
        if self.along_z is None:
            return self.matrices
        corner = np.zeros((2, 3, 3, 1, 1, 1))
        corner[1, 2, 2] = 1
        padded = jnp.pad(self.matrices, [(0, 0), (0, 1), (0, 1)] + [(0, 0)] * 3)
        return padded + corner * self.along_z


def isotropic_matrices(
    fields: Complex[Array, "2 *shape"], normals: Float[Array, "d d *shape"], host: Complex[Numeric, ""]
) -> Complex[Array, "2 d d *shape"]:
    """From 1/r − 1 and r − 1. It holds that (r − 1)(1/r − 1) = −(r − 1) − (1/r − 1)."""
    identity = np.eye(len(normals)).reshape(*normals.shape[:2], *[1] * (normals.ndim - 2))
    normal = fields[0] * normals
    return once(jnp.stack([normal, host * (fields[1] * (identity - normals) - normal)]))
