"""Bodies of revolution: from a shape to the entries of its T-matrix."""

from collections.abc import Callable, Sequence

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._coefficients import Surface, axisymmetric_matrix, polar_nodes, wave_numbers
from jaxtreams._execution import jnp, through_jax, vmap
from jaxtreams._foundation.checks import guard, warn_unless
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_integer, as_scalar, namespace
from jaxtreams._objects import (
    MaterialLike,
    SphericalWaveBasis,
    as_materials,
    require_poltype,
    stack_media,
)
from jaxtreams._operators import Medium

Shape = Callable[[np.ndarray], Surface]
"""The surface at given polar angles."""

_EXTRA_DEGREES = 14
_NODES_PER_DEGREE = 8
_TOLERANCE = 1e-4


def profile_shape(r: Callable[[Array], ArrayLike]) -> Shape:
    """The body whose radius is a function of the polar angle."""
    if not callable(r):
        raise TypeError(f"r must be a function of the polar angle, got {r!r}")

    def with_slope(angle: Array) -> tuple[Array, Array]:
        radius = lambda angle: jnp.asarray(as_scalar(r(angle), "r", real=True))  # noqa: E731
        return through_jax(jax.jvp)(radius, (angle,), (jnp.ones_like(angle),))

    def surface(theta: np.ndarray) -> Surface:
        try:
            radii, slopes = vmap(with_slope)(jnp.asarray(theta))
        except jax.errors.JAXTypeError as error:
            raise TypeError("r must be written with jax.numpy, which gives its slope") from error
        message = "r must be positive and finite at every angle"
        return Surface(guard(radii, (radii > 0) & (radii < np.inf), message), slopes)

    return surface


def homogeneous_body(
    lmax: int, k0: ArrayLike, materials: Sequence[MaterialLike] | Numeric, poltype: str | None
) -> tuple[SphericalWaveBasis, Medium, Complex[Numeric, "rows 2"]]:
    """The modes of a dense T-matrix, the embedding, and the media inside and outside."""
    basis = SphericalWaveBasis.default(lmax)
    require_matrix(len(basis), len(basis))
    both = as_materials(materials, 2, "the particle and the embedding", k0)
    medium = Medium.of(k0, both[1], poltype)
    return basis, medium, require_poltype(stack_media(both), medium.poltype, medium.material)


def body_of_revolution(
    lmax: IntegersLike,
    k0: ArrayLike,
    shape: Shape,
    materials: Sequence[MaterialLike] | Numeric,
    poltype: str | None,
    degree: IntegersLike | None,
    nodes: IntegersLike | None,
) -> tuple[Complex[Array, "modes modes"], SphericalWaveBasis, Medium, Float[Numeric, "1"]]:
    """The entries, the basis, the embedding and the circumscribing radius."""
    lmax = as_integer(lmax, "lmax", minimum=1)
    basis, medium, media = homogeneous_body(lmax, k0, materials, poltype)
    degree = as_integer(
        lmax + _EXTRA_DEGREES if degree is None else degree, "degree", minimum=lmax + 2
    )
    nodes = as_integer(
        _NODES_PER_DEGREE * degree if nodes is None else nodes, "nodes", minimum=degree + 1
    )
    ks, zs = wave_numbers(medium.k0, media)
    surface = shape(polar_nodes(nodes)[0])
    entries, error = axisymmetric_matrix(lmax, degree, medium.poltype, surface, ks * np.ones(2), zs)
    warn_unless(
        error < _TOLERANCE,
        f"the T-matrix of this shape has not settled to {_TOLERANCE:g} at degree {degree}: raise "
        "degree for a large particle; one that is too elongated or flat is beyond the method",
    )
    return entries, basis, medium, namespace(surface).max(surface.r)[None]
