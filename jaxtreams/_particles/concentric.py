"""The arguments of layered spheres and cylinders, and the T-matrix of a cylinder."""

from collections.abc import Sequence
from functools import partial

from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients import as_radii, cylinder_blocks, dense
from jaxtreams._execution import kernel, vmap
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._objects import MaterialLike, as_materials, require_poltype, stack_media
from jaxtreams._operators import Medium


def concentric_layers(
    k0: ArrayLike | None,
    radii: ArrayLike,
    materials: Sequence[MaterialLike] | Numeric,
    poltype: str | None,
) -> tuple[Medium, Float[Numeric, " layers"], Inexact[Numeric, "rows media"]]:
    """The embedding, the radii and the media of a layered sphere or cylinder."""
    sizes = as_radii(radii, "radii")
    if sizes.ndim > 1:
        raise ValueError(f"radii must be a number or a list, got shape {sizes.shape}; use jax.vmap")
    layers = as_materials(materials, len(sizes) + 1, "one for each radius, and the embedding", k0)
    medium = Medium.of(k0, layers[-1], poltype)
    media = require_poltype(stack_media(layers), medium.poltype, medium.material)
    # Real types tell the kernel that no derivative brings loss. Plain calls share one kernel.
    real = is_traced(medium.k0, sizes, media) and not any(
        x.dtype.kind == "c" for x in (medium.k0, *(x for layer in layers for x in layer))
    )
    return medium, sizes, media.real if real else media


@partial(kernel, static_argnums=(0, 1))
def cylinder_matrix(
    mmax: int,
    poltype: str,
    kzs: Float[Array, " kzs"],
    k0: Inexact[Array, ""],
    radii: Float[Array, " layers"],
    media: Inexact[Array, "rows media"],
) -> Complex[Array, "modes modes"]:
    """The entries in the default modes."""
    blocks = vmap(lambda kz: cylinder_blocks(mmax, poltype, kz, k0, radii, media))(kzs)
    return dense(blocks.reshape(-1, 2, 2)[:, ::-1, ::-1])
