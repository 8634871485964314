"""Translations: of the waves about one origin to the waves about another."""

from functools import partial

from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._coefficients import Periodicity
from jaxtreams._execution import kernel
from jaxtreams._foundation.types import ArrayLike, ScalarLike
from jaxtreams._foundation.values import as_points
from jaxtreams._objects import VACUUM, BasisSet, LocalBasis, MaterialLike
from jaxtreams._operators.families import family_of
from jaxtreams._operators.space import K0, Bases, Ks, LinearMap, Matrix, Medium, masked, same_family


@partial(kernel, static_argnums=(0, 1))
def between_origins(
    singular: bool,
    poltype: str,
    out: LocalBasis | None,
    source: LocalBasis,
    ks: Ks,
    periodic: Periodicity | None = None,
) -> Matrix:
    """The waves of every origin of `source`, about every origin of `out`; None is `source`."""
    return family_of(source).between_origins(singular, poltype, out, source, ks, periodic)


@partial(kernel, static_argnums=(0, 1))
def _translated(
    direction: int,
    poltype: str,
    out: BasisSet,
    source: BasisSet,
    k0: K0,
    ks: Ks,
    r: Float[Array, "*batch 3"],
) -> Complex[Array, "*batch rows columns"]:
    return family_of(source).translation(direction, poltype, out, source, k0, ks, r)


def translation(
    r: ArrayLike,
    *,
    basis: Bases | None,
    k0: ScalarLike | None = None,
    material: MaterialLike = VACUUM,
    modetype: str | None = None,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> LinearMap:
    """See `translate`."""
    out, source = same_family(basis, "translate")
    medium, r, family = Medium.of(k0, material, poltype), as_points(r, "r"), family_of(source)
    direction, modetype = family.sense(source, modetype)
    matrix = _translated(direction, medium.poltype, out, source, medium.k0, medium.ks, r)
    rows, columns = family.without_poltype(
        medium.axis(out, modetype), medium.axis(source, modetype)
    )
    return LinearMap(masked(matrix, where), rows, columns)
