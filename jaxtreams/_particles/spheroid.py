"""Spheroids: from two semi-axes to the entries of a T-matrix."""

from collections.abc import Sequence

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._coefficients import spheroid_matrix
from jaxtreams._execution import lax
from jaxtreams._foundation.checks import guard, warn_unless
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_integer, as_scalar, is_traced, namespace
from jaxtreams._objects import MaterialLike, SphericalWaveBasis
from jaxtreams._operators import Medium
from jaxtreams._particles.revolution import homogeneous_body

_EXTRA_DEGREES = 18
_EXTRA_DEGREES_WITH_FEW_NODES = 14
_LEAST_DEGREE = 32
_RAISED_BY = (16, 32)
_MOST_RAISED = 112
_NODES_PER_DEGREE = 8
_TOLERANCE = 1e-4


def semi_axes(radiusxy: ArrayLike, radiusz: ArrayLike) -> Float[Numeric, "2"]:
    """The two radii, checked."""

    def checked(value: ArrayLike, name: str) -> Numeric:
        value = as_scalar(value, name, real=True)
        return guard(value, (value > 0) & (value < np.inf), f"{name} must be positive and finite")

    axes = checked(radiusxy, "radiusxy"), checked(radiusz, "radiusz")
    return namespace(axes).stack(axes)


def _resolutions(
    lmax: int, degree: IntegersLike | None, nodes: IntegersLike | None
) -> list[tuple[int, int]]:
    """The internal degrees to try in turn, each with its number of nodes."""
    default = max(lmax + _EXTRA_DEGREES, _LEAST_DEGREE)
    if degree is not None:
        degrees = [as_integer(degree, "degree", minimum=lmax + 2)]
    elif nodes is not None:
        resolved = as_integer(nodes, "nodes", minimum=1) // 4
        degrees = [max(min(default, resolved), lmax + _EXTRA_DEGREES_WITH_FEW_NODES)]
    else:
        degrees = [default, *(default + n for n in _RAISED_BY if default + n <= _MOST_RAISED)]
    if nodes is None:
        return [(n, _NODES_PER_DEGREE * n) for n in degrees]
    return [(degrees[0], as_integer(nodes, "nodes", minimum=degrees[0] + 1))]


def spheroid_entries(
    lmax: IntegersLike,
    k0: ArrayLike,
    axes: Float[Numeric, "2"],
    materials: Sequence[MaterialLike] | Numeric,
    poltype: str | None,
    degree: IntegersLike | None,
    nodes: IntegersLike | None,
) -> tuple[Complex[Array, "modes modes"], SphericalWaveBasis, Medium, Float[Numeric, "1"]]:
    """The entries, the basis, the embedding and the circumscribing radius."""
    lmax = as_integer(lmax, "lmax", minimum=1)
    basis, medium, media = homogeneous_body(lmax, k0, materials, poltype)
    first, *others = _resolutions(lmax, degree, nodes)

    def attempt(degree: int, nodes: int) -> tuple[Array, Array, int]:
        entries, error = spheroid_matrix(
            lmax, degree, nodes, medium.poltype, medium.k0, axes, media
        )
        # Under `grad` alone this makes the error concrete, so that the same degree is chosen.
        return entries, lax.stop_gradient(error) if is_traced(error) else error, degree

    entries, error, reached = attempt(*first)
    for resolution in others:
        if is_traced(error) or float(error) < _TOLERANCE:
            break
        entries, error, reached = attempt(*resolution)
    warn_unless(
        (error if is_traced(error) else np.asarray(error)) < _TOLERANCE,
        f"the T-matrix of this spheroid has not settled to {_TOLERANCE:g} at degree {reached}: "
        "raise degree, to about 25 + 1.5 |k| r for the larger wave number and semi-axis, and "
        "nodes for an aspect ratio above 30; if neither helps, it is too large for its shape",
    )
    return entries, basis, medium, axes.max(keepdims=True)
