"""The T-matrix of a shape in a homogeneous medium."""

import math
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
from jax import Array
from jaxtyping import Complex, Inexact

from jaxtreams._bodies.body import (
    SAME_MEDIUM,
    Body,
    MatrixBody,
    Sizes,
    SphereBody,
    SpheroidBody,
    UprightBody,
)
from jaxtreams._bodies.effort import GROWTH, lateral_degrees
from jaxtreams._execution import checkpoint, jnp, kernel, lax
from jaxtreams._foundation.checks import CHECKING, ValidityWarning, guard, warn_unless
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.quadrature import unit_rule
from jaxtreams._foundation.types import Numeric, ScalarLike
from jaxtreams._foundation.values import as_integer, is_traced, namespace
from jaxtreams._geometry import plain_permittivity
from jaxtreams._layered import Degrees, Singularities, Stack, Tail, pick
from jaxtreams._objects import MaterialLike, SphericalWaveBasis
from jaxtreams._operators import Medium, efield
from jaxtreams._particles import Interior
from jaxtreams._scatterers import TMatrix, with_radii

_TOLERANCE = 5e-3
_EXTRA_DEGREES = {True: 16, False: 8}
"""For a body of revolution, and for any other."""


def _sizes(body: UprightBody, lmax: int, degree: int) -> Sizes:
    """They depend on the degrees alone, so that plain and traced calls agree."""
    form, aspect = type(body.section), 8 if body.section.axial else 2.5
    few = min(degree, lmax + 5)
    outer, inner = (
        Degrees(lateral_degrees(form, np.full(2, x), lmax), x + 1) for x in (few, degree)
    )
    band = aspect * (14 + 0.3 * degree**2) / (1 if body.taper is None else 3)
    tail = Tail.planned(Singularities(lmax, 1.5 * lmax), 2 * band, 2, 2, 16)
    levels = 0 if body.taper is None else math.ceil(degree + 0.6 * band)
    return Sizes(
        0,
        inner if body.taper is not None else outer,
        Interior(inner, tail, band + 6 * lmax, levels),
    )


@partial(kernel, static_argnums=(0, 1))
def _upright_matrix(
    lmax: int, degree: int, stack: Stack, body: UprightBody
) -> Complex[Array, "modes modes"]:
    """Regular waves are projected on the polynomials, and the polarisation back on them."""
    sizes, basis = _sizes(body, lmax, degree), SphericalWaveBasis.default(lmax)
    response = body.response(stack, 0, sizes)
    section, heights = pick((body.section, body.heights), 0)
    modes, count = response.modes, response.modes.degrees.vertical + lmax // 2 + 3
    (xy, areas), (t, steps) = section.cubature(count), unit_rule(count)
    lateral = section.values(modes.degrees, xy) * areas[:, None, None]
    height = heights[1] - heights[0]
    vertical = modes.span(heights).values(heights[0] + height * t) * (height * steps)[:, None]

    @checkpoint
    def at_height(z: Array) -> Array:
        points = jnp.column_stack([xy, z + 0 * areas])
        waves = efield(
            points,
            basis=basis,
            k0=stack.k0,
            material=stack.epsilon[0],
            modetype="regular",
            poltype="parity",
        ).array
        return jnp.einsum("spcn,pcm->snm", jnp.stack([lateral.conj(), lateral]), waves)

    both = jnp.einsum("zsnm,zp->snpm", map_items(at_height, height * (t - 0.5)), vertical)
    incident, emitted = both.reshape(2, -1, len(basis))
    # The conjugate of a regular wave is (−1)^(m+1) times that of the order −m, also for complex k.
    mirrored = emitted[:, np.arange(len(basis)) - 4 * basis.m] * (-1.0) ** (basis.m + 1)
    return 1j * stack.k0**2 * stack.ks[0] * mirrored.T @ (response @ incident)


def _upright(
    lmax: int, degree: int | None, stack: Stack, body: UprightBody
) -> Complex[Array, "modes modes"]:
    degree = lmax + _EXTRA_DEGREES[body.section.axial] if degree is None else degree
    degree = as_integer(degree, "degree", minimum=lmax + 3)
    entries = _upright_matrix(lmax, degree, stack, body)
    if CHECKING.value or not is_traced(entries):
        coarse = _upright_matrix(lmax, round(degree / GROWTH), *lax.stop_gradient((stack, body)))
        error = jnp.linalg.norm(entries - coarse) / (jnp.linalg.norm(entries) + 1e-300)
        message = f"this T-matrix has an error of about {{:.1g}} at degree {degree}: raise degree"
        warn_unless(error < _TOLERANCE, message, ValidityWarning, error)
    return entries


def tmatrix_of(
    kind_at: Callable[[Inexact[Numeric, ""]], Body],
    lmax: int,
    k0: ScalarLike,
    embedding: MaterialLike,
    poltype: str | None,
    degree: int | None,
) -> TMatrix:
    """See `Shape.tmatrix`."""
    lmax, medium = as_integer(lmax, "lmax", minimum=1), Medium.of(k0, embedding, poltype)
    body = kind_at(medium.k0)
    if isinstance(body, SphereBody):
        materials = [*map(tuple, body.media[0].T), medium.material]
        return TMatrix.sphere(lmax, medium.k0, body.radii[0], materials, medium.poltype)
    if isinstance(body, SpheroidBody):
        (across, along), materials = body.semiaxes[0], [tuple(body.media[0]), medium.material]
        upright = TMatrix.spheroid(
            lmax, medium.k0, across, along, materials, medium.poltype, degree=degree
        )
        return cast(TMatrix, upright.rotate(*body.rotation[0]))
    host = plain_permittivity(medium.material, "embedding")
    if isinstance(body, MatrixBody):
        size, radius = 2 * lmax * (lmax + 2), body.radii
        entries = jnp.pad(body.entries[0], (0, max(size - body.entries.shape[-1], 0)))[:size, :size]
        ok = abs(body.embedding - host) <= SAME_MEDIUM * abs(host)
        entries = guard(entries, ok, "embedding must be that of the particle's T-matrix")
    else:
        assert isinstance(body, UprightBody)
        entries = _upright(lmax, degree, Stack(medium.k0 + 0j, host[None], np.zeros(0)), body)
        envelope = body.envelope()
        xp = namespace(envelope)
        lateral = xp.sqrt((envelope.corners**2).sum(-1).max(-1)) + envelope.margin
        radius = xp.hypot(lateral, (envelope.heights[:, 1] - envelope.heights[:, 0]) / 2)
    matrix = TMatrix(entries, k0=medium.k0, material=medium.material, poltype="parity")
    return with_radii(cast(TMatrix, matrix.changepoltype(medium.poltype)), radius)
