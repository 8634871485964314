"""The fields E, H, D, B, G and F, each a weight on the two helicities of E."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Inexact, Int, Num

from jaxtreams._coefficients import largest_degree
from jaxtreams._execution import jnp, kernel
from jaxtreams._fast_sums import near_field, near_field_plan
from jaxtreams._foundation.branch import refraction
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.tables import entry
from jaxtreams._foundation.types import ArrayLike, Numeric, ScalarLike
from jaxtreams._foundation.values import as_integer, as_points, as_pol
from jaxtreams._objects import (
    Axis,
    BasisSet,
    MaterialLike,
    SphericalWaveBasis,
    labels_of,
    origin_count,
)
from jaxtreams._operators.families import family_of
from jaxtreams._operators.families.base import Waves
from jaxtreams._operators.space import Amplitudes, Bases, LinearMap, Medium, Points, basis_pair

_HELICITY = np.array([-1, 1])


def field_name(letter: str, pol: int) -> str:
    """The name of the Riemann-Silberstein field G or F of this helicity."""
    return letter + "-+"[as_pol(as_integer(pol, "pol"))]


def _helicity_weights(field: str, medium: Medium) -> Inexact[Numeric, " 2"]:
    epsilon, mu, kappa = medium.material()
    n, impedance = refraction(epsilon, mu)
    if field[0] in "GF":
        sign = 1 if field[1] == "+" else -1
        return np.sqrt(2) * (sign == _HELICITY) * (1 if field[0] == "G" else 1 + sign * kappa / n)
    electric, magnetic = np.ones(2), -1j * _HELICITY / impedance
    constitutive = {"E": (1, 0), "H": (0, 1), "D": (epsilon, 1j * kappa), "B": (-1j * kappa, mu)}
    of_e, of_h = constitutive[field]
    return of_e * electric + of_h * magnetic


def _mode_weights(
    field: str, medium: Medium, pol: Int[np.ndarray, " modes"]
) -> tuple[Amplitudes, Amplitudes]:
    """α and β, for which the field of each mode is α M + β N."""
    weights = _helicity_weights(field, medium)
    if medium.poltype == "helicity":
        return weights[pol] * (_HELICITY[pol] / np.sqrt(2)), weights[pol] / np.sqrt(2)
    mixed = (weights[1] - _HELICITY * weights[0]) / 2
    return mixed[pol], mixed[1 - pol]


@partial(kernel, static_argnums=0)
def _field_matrix(
    kind: int, basis: BasisSet, waves: Waves, points: Points
) -> Complex[Array, "points 3 modes"]:
    return family_of(basis).field_matrix(kind, basis, waves, points)


@partial(kernel, static_argnums=0)
def _field_values(
    kind: int, basis: BasisSet, waves: Waves, points: Points
) -> Complex[Array, "points 3"]:
    return family_of(basis).field_values(kind, basis, waves, points)


def _by_origin(basis: SphericalWaveBasis, waves: Waves) -> Complex[Array, "ks origins slots"]:
    """The weights of N and M, in the default order of each origin."""
    lmax = largest_degree(labels_of(basis))
    weights = jnp.zeros((len(waves.ks), origin_count(basis), lmax * (lmax + 2), 2), complex)
    place = basis.pol % len(waves.ks), basis.pidx, entry(basis.l, basis.m) - 1
    weights = weights.at[place].add(jnp.stack([waves.beta, waves.alpha], -1))
    return weights.reshape(*weights.shape[:2], -1)


def field_map(
    field: str,
    r: ArrayLike,
    *,
    basis: Bases | None,
    k0: ScalarLike | None = None,
    material: MaterialLike = None,
    modetype: str | None = None,
    poltype: str | None = None,
) -> LinearMap:
    """The matrix (..., 3, modes) from amplitudes to a field at the points `r`."""
    basis, r, medium = basis_pair(basis)[1], as_points(r, "r"), Medium.of(k0, material, poltype)
    require_memory(
        16 * r.size * len(basis),
        "the matrix of points and modes",
        "call the field on the wave itself",
    )
    kind, modetype = family_of(basis).kind(basis, modetype)
    waves = Waves(medium.k0, medium.ks, *_mode_weights(field, medium, basis.pol), None)
    matrix = _field_matrix(kind, basis, waves, r.reshape(-1, 3))
    return LinearMap(matrix.reshape(*r.shape, len(basis)), {}, medium.axis(basis, modetype))


def field_of(
    field: str, r: ArrayLike, amplitudes: Num[Numeric, " modes"], axis: Axis, periodic: bool = False
) -> Complex[Array, "... 3"]:
    """The field (..., 3) of one wave; with `periodic`, that of all its images on the lattice."""
    basis, r = basis_pair(axis.get("basis"))[1], as_points(r, "r")
    medium = Medium.of(axis.get("k0"), axis.get("material"), axis.get("poltype"))
    family = family_of(basis)
    kind = family.kind(basis, axis.get("modetype"))[0]
    images = family.images(kind, axis.get("lattice"), axis.get("kpar")) if periodic else None
    alpha, beta = (amplitudes * weight for weight in _mode_weights(field, medium, basis.pol))
    waves = Waves(medium.k0, medium.ks, alpha, beta, images)
    points = r.reshape(-1, 3)
    if kind and images is None and isinstance(basis, SphericalWaveBasis):
        lmax = largest_degree(labels_of(basis))
        if plan := near_field_plan(medium.ks, basis.positions, points, lmax):
            by_origin = _by_origin(basis, waves)
            return near_field(plan, medium.ks, basis.positions, points, by_origin).reshape(r.shape)
    return _field_values(kind, basis, waves, points).reshape(r.shape)
