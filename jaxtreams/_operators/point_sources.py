"""Point sources."""

import numpy as np
from jaxtyping import Inexact

from jaxtreams._foundation.branch import refraction
from jaxtreams._foundation.types import ArrayLike, Numeric, ScalarLike
from jaxtreams._foundation.values import as_value
from jaxtreams._objects import MaterialLike, SphericalWaveBasis, origin_count, require_poltype
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.space import Medium

_AT_ORIGIN = 1j / np.sqrt(12 * np.pi) * np.array([[1, -1j, 0], [0, 0, np.sqrt(2)], [-1, -1j, 0]])
"""The regular waves N of degree 1 and the orders −1, 0 and 1 at their origin."""


def _moment(vector: ArrayLike, name: str) -> Inexact[Numeric, " 3"]:
    vector = as_value(vector, name)
    if vector.shape != (3,):
        raise ValueError(f"{name} must have three components, got shape {vector.shape}")
    return vector


def dipole(
    moment: ArrayLike,
    position: ArrayLike = (0, 0, 0),
    *,
    k0: ScalarLike,
    material: MaterialLike = None,
    magnetic: ArrayLike = (0, 0, 0),
    poltype: str | None = None,
) -> PhysicsArray:
    """The wave that a point dipole radiates, as singular waves of degree 1 about `position`.

    Args:
        moment: The complex electric moment p/ε₀ (3,), in units of E times a volume.
        position: Where it is, shape (3,), in the unit of length.
        k0: The vacuum wave number, in the inverse unit of length.
        material: The medium around it.
        magnetic: A magnetic moment Z₀m (3,), in the same unit.
        poltype: "helicity" or "parity"; static.

    Returns:
        The amplitudes (6,), with their basis and medium.

    Example:
        >>> wave = jt.dipole([0, 0, 1], k0=1.0)
        >>> round(4 * np.pi * float(abs(jt.far_field(wave, [1, 0, 0])[2])), 6)
        1.0
    """
    medium, basis = Medium.of(k0, material, poltype), SphericalWaveBasis.default(1, 1, position)
    if origin_count(basis) != 1:
        raise ValueError("position must be one point, of shape (3,)")
    epsilon, mu, kappa = medium.material()
    n, impedance = refraction(epsilon, mu)
    electric, dual = (
        (_AT_ORIGIN.conj() @ _moment(*given))[basis.m + 1]
        for given in ((moment, "moment"), (magnetic, "magnetic"))
    )
    helicity, dual = 2 * basis.pol - 1, 1j * dual / impedance
    if medium.poltype == "helicity":
        overlap = (1 + helicity * kappa / n) ** 2 * (electric + helicity * dual) / np.sqrt(2)
    else:
        overlap = basis.pol * electric + (1 - basis.pol) * dual
    amplitudes = require_poltype(
        1j * medium.k0**3 * n * mu * overlap, medium.poltype, medium.material
    )
    return PhysicsArray(amplitudes, [medium.axis(basis, "singular")])
