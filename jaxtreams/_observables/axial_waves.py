"""Outgoing waves of the orders ±1 about an axis, as a sphere scatters them from a plane wave.

Their cross sections, and their far field in each direction, cost O(lmax). With μ = n·d for the
axis d, the electric multipole of degree l and of a transverse vector u radiates along n with the
surface gradient of (u·n) P′ₗ(μ),

    Gₗ(u) = P′ₗ(μ) (u − (u·n) n) + (u·n) P″ₗ(μ) (d − μ n),

and that of helicity h with Gₗ + ih n × Gₗ. This is Mie's solution with his π and τ, but without
angles, so its derivatives hold on the axis too.
"""

from functools import partial
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Num

from jaxtreams._coefficients import BASIS_CHANGE, by_pol, largest_degree
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.tables import i_power
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced
from jaxtreams._objects import (
    Axis,
    PlaneWaveBasisByUnitVector,
    SphericalWaveBasis,
    Structured,
    labels_of,
    origin_count,
    rows_of,
    vectors_of,
)
from jaxtreams._observables.cross_sections import Shares
from jaxtreams._observables.incidence import Wave, completed, incident_amplitudes
from jaxtreams._operators import PhysicsArray, field_of
from jaxtreams._particles import Response, Sphere, is_unlisted

_HELICITIES = np.array([-1, 1])
_FEW_DEGREES = 16


class AxialWave(NamedTuple):
    """What a sphere scatters. The last axis of `blocks` and the first of `fields` is the order,
    −1 and 1, which is the helicity of the plane wave."""

    blocks: Complex[Numeric, "lmax 2 2"]
    """The T-matrix in helicity modes, by polarisation index."""
    fields: Complex[Numeric, "2 3"]
    """The electric field of the plane wave at the centre."""
    axis: Float[Numeric, "3"]
    centre: Float[Numeric, "3"]


class SphereWave(eqx.Module, Structured):
    """The amplitudes that a large sphere scatters from a plane wave; built only on demand."""

    sphere: Sphere
    plane: PhysicsArray
    incident: Axis

    @staticmethod
    def of(response: Response, illu: Wave, axis: Axis) -> "SphereWave | None":
        """None, unless `response` is a large sphere and `illu` one wave of a real direction."""
        if not (isinstance(response, Sphere) and is_unlisted(axis["basis"])):
            return None
        if not isinstance(illu, PhysicsArray) or illu.ndim != 1:
            return None
        basis = rows_of(illu).get("basis")
        if not isinstance(basis, PlaneWaveBasisByUnitVector) or len(vectors_of(basis)) != 1:
            return None
        direction = vectors_of(basis)
        if jnp.iscomplexobj(direction) and (is_traced(direction) or direction.imag.any()):
            return None
        return SphereWave(response, completed(illu, axis), axis)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sphere.shape[:-1]

    def dense(self) -> Complex[Array, " modes"]:
        return (self.sphere @ incident_amplitudes(self.plane, self.incident)[:, None])[:, 0]

    def __matmul__(self, columns: Num[Array, "modes columns"]) -> Complex[Array, " columns"]:
        return self.dense() @ columns

    def axial(self) -> AxialWave:
        """The same wave, for its far field and its cross sections."""
        rows, parity = rows_of(self.plane), self.incident["poltype"] == "parity"
        axis = vectors_of(rows["basis"])[0].real
        field = field_of("E", np.zeros(3), self.plane.array, rows)
        fields = (field + 1j * _HELICITIES[:, None] * jnp.cross(axis, field)) / 2
        blocks = (self.sphere.in_other_poltype() if parity else self.sphere).blocks
        return AxialWave(blocks[:, ::-1, ::-1], fields, axis, np.zeros(3))


def along_z(
    basis: SphericalWaveBasis, poltype: str, amplitudes: Num[Array, " modes"]
) -> AxialWave | None:
    """Concrete amplitudes of a high degree that have no orders but ±1; else None."""
    lmax = largest_degree(labels_of(basis))
    if lmax <= _FEW_DEGREES or origin_count(basis) > 1 or is_traced(amplitudes):
        return None
    values, own = np.asarray(amplitudes), np.abs(basis.m) == 1
    if values[~own].any():
        return None
    table, l = np.zeros((lmax, 2, 2), complex), np.arange(1, lmax + 1)
    table[basis.l[own] - 1, basis.pol[own], (basis.m[own] + 1) // 2] = values[own]
    table = table if poltype == "helicity" else BASIS_CHANGE @ table
    # Over the amplitudes of the plane waves along z that have these fields.
    plane = i_power(l) * np.sqrt(4 * np.pi * (2 * l + 1))
    fields = np.array([[-1, 1j, 0], [1, 1j, 0]]) / np.sqrt(2)
    return AxialWave(table / plane[:, None, None], fields, np.eye(3)[2], basis.positions[0])


@partial(kernel, static_argnums=0)
def degree_cross_sections(
    poltype: str, wave: AxialWave, ks: Complex[Array, " helicities"]
) -> Shares:
    """The shares (lmax, 2) of each degree and polarisation index."""
    incident = np.eye(2) if poltype == "helicity" else BASIS_CHANGE
    scattered, degrees = jnp.asarray(incident @ wave.blocks), np.arange(1, len(wave.blocks) + 1)
    weights = 4 * np.pi * (2 * degrees[:, None] + 1) / by_pol(ks.real, np.arange(2)) ** 2
    intensities = abs2(wave.fields).sum(-1)
    scattering = jnp.asarray(weights * (abs2(scattered) @ intensities))
    return Shares.of(scattering, jnp.asarray(-weights * ((incident * scattered) @ intensities)))


@kernel
def axial_far_field(
    wave: AxialWave, k: Complex[Array, ""], directions: Float[Array, "n 3"]
) -> Complex[Array, "n 3"]:
    """F along unit vectors, in an achiral medium."""
    l = np.arange(1.0, len(wave.blocks) + 1)
    weights = wave.blocks * ((2 * l + 1) / (l * (l + 1)))[:, None, None]

    def chunk(n: Float[Array, "some 3"]) -> Complex[Array, "some 3"]:
        mu = n @ wave.axis

        def add_degree(state: tuple[Array, ...], degree: tuple[Array, Array]) -> tuple[tuple, None]:
            (before, now, sums), (l, weight) = state, degree
            following = jnp.stack(
                [
                    ((2 * l + 1) * mu * now[0] - (l + 1) * before[0]) / l,
                    before[1] + (2 * l + 1) * now[0],
                ]
            )
            return (now, following, sums + weight[:, :, None, None] * now), None

        # P′ and P″ of the degrees 0 and 1.
        zeros = jnp.zeros((2, len(n)))
        start = zeros, zeros.at[0].set(1), jnp.zeros((2, 2, *zeros.shape), complex)
        sums = lax.scan(add_degree, start, (jnp.asarray(l), jnp.asarray(weights)))[0][2][..., None]
        along = (wave.fields @ n.T)[..., None]
        first, second = wave.fields[:, None] - along * n, along * (wave.axis - mu[:, None] * n)
        negative, positive = (sums[:, :, 0] * first + sums[:, :, 1] * second).sum(1)
        phase = jnp.exp(-1j * k * (n @ wave.centre))[:, None]
        return -1j / k * phase * (positive + negative + 1j * jnp.cross(n, positive - negative))

    return in_chunks(chunk, directions, 16 + len(l) // 64)
