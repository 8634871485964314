"""The fields E, H, D, B, G and F, each a weight on the two helicities of E."""

from typing import Any

import numpy as np
from jax import Array

from jaxtreams._foundation.branch import refraction
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.values import ArrayLike, Integers, Value, as_integer, as_points, as_pol
from jaxtreams._objects.annotations import Axis
from jaxtreams._objects.material import MaterialLike
from jaxtreams._objects.plane_basis import PlaneWaveBasisByComp, as_direction
from jaxtreams._operators.field_kernels import field_matrix, field_values
from jaxtreams._operators.lattice_expansion import periodicity, summed_lattice
from jaxtreams._operators.space import LinearMap, Medium, as_radial_type, basis_pair

_HELICITY = np.array([-1, 1])


def field_name(letter: str, pol: Integers) -> str:
    """The name of the Riemann-Silberstein field G or F of this helicity."""
    return letter + "-+"[as_pol(as_integer(pol, "pol"))]


def _helicity_weights(field: str, medium: Medium) -> Value:
    epsilon, mu, kappa = medium.material()
    n, impedance = refraction(epsilon, mu)
    if field[0] in "GF":
        sign = 1 if field[1] == "+" else -1
        return np.sqrt(2) * (sign == _HELICITY) * (1 if field[0] == "G" else 1 + sign * kappa / n)
    electric, magnetic = np.ones(2), -1j * _HELICITY / impedance
    of_e, of_h = {"E": (1, 0), "H": (0, 1), "D": (epsilon, 1j * kappa), "B": (-1j * kappa, mu)}[
        field
    ]
    return of_e * electric + of_h * magnetic


def _mode_weights(field: str, medium: Medium, pol: np.ndarray) -> tuple[Value, Value]:
    """α and β, for which the field of each mode is α M + β N."""
    weights = _helicity_weights(field, medium)
    if medium.poltype == "helicity":
        return weights[pol] * (_HELICITY[pol] / np.sqrt(2)), weights[pol] / np.sqrt(2)
    mixed = (weights[1] - _HELICITY * weights[0]) / 2
    return mixed[pol], mixed[1 - pol]


def _kind(basis: Any, modetype: str | None) -> tuple[int, str | None]:
    if basis._family != "plane":
        return int(as_radial_type(modetype)), modetype or "regular"
    if isinstance(basis, PlaneWaveBasisByComp):
        return as_direction(modetype), modetype or "up"
    return 1, None


def field_map(
    field: str,
    r: ArrayLike,
    *,
    basis: Any,
    k0: ArrayLike | None = None,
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
    kind, modetype = _kind(basis, modetype)
    weights = _mode_weights(field, medium, basis.pol)
    matrix = field_matrix(kind, basis, medium.k0, medium.ks, *weights, r.reshape(-1, 3), None)
    return LinearMap(matrix.reshape(*r.shape, len(basis)), {}, medium.axis(basis, modetype))


def field_of(
    field: str, r: ArrayLike, amplitudes: Array, axis: Axis, periodic: bool = False
) -> Array:
    """The field (..., 3) of one wave; with `periodic`, that of all its images on the lattice."""
    basis, r = basis_pair(axis.get("basis"))[1], as_points(r, "r")
    medium = Medium.of(axis.get("k0"), axis.get("material"), axis.get("poltype"))
    kind, images = _kind(basis, axis.get("modetype"))[0], None
    if periodic and basis._family != "plane":
        if not kind:
            raise ValueError("periodic=True needs a scattered wave, with modetype 'singular'")
        lattice = axis.get("lattice")
        if not (
            basis._family == "cylindrical" and lattice is not None and lattice.alignment == "z"
        ):
            images = periodicity(*summed_lattice(basis._family, lattice, axis.get("kpar")))
    alpha, beta = (amplitudes * weight for weight in _mode_weights(field, medium, basis.pol))
    return field_values(
        kind, basis, medium.k0, medium.ks, alpha, beta, r.reshape(-1, 3), images
    ).reshape(r.shape)
