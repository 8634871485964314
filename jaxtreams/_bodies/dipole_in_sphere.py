"""A dipole in any shell of a sphere without chirality, by Mie's series.

Within its shell, the field is its own plus regular and outgoing waves. Further in, it is a multiple
of the solution that is regular at the centre; further out, of the one that only leaves the sphere.
"""

from typing import NamedTuple

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._bodies.inner_dipole import InnerDipole
from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import norm
from jaxtreams._foundation.branch import refraction
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._objects import SphericalWaveBasis
from jaxtreams._observables import mirrored_modes, tangential_waves
from jaxtreams._operators import efield, hfield

_KINDS = "regular", "singular"


class _Solutions(NamedTuple):
    """The regular and the outgoing amplitudes of each mode, in each shell and outside."""

    inner: Complex[Array, "media 2 modes"]
    """Regular at the centre, with the regular amplitude 1 outside."""
    outer: Complex[Array, "media 2 modes"]
    """Outside, nothing but an outgoing wave of amplitude 1."""


class DipoleInSphere(InnerDipole):
    centre: Float[Numeric, "3"]
    radii: Float[Numeric, " shells"]
    media: Complex[Numeric, "2 media"]
    """ε and μ of the shells, and of the layer."""
    shell: Int[Numeric, ""]
    """The one that holds the dipole."""
    lmax: int = eqx.field(static=True)

    @property
    def _basis(self) -> SphericalWaveBasis:
        return SphericalWaveBasis.default(self.lmax)

    def _solutions(self) -> _Solutions:
        (n, impedance), count = refraction(self.media[0], self.media[1]), len(self.radii)
        x = jnp.asarray(self.stack.k0 * jnp.stack([n[:-1], n[1:]]) * self.radii)
        waves = tangential_waves(self.lmax, x)[..., None]

        def across(amplitudes: Array, boundary: int, side: int) -> Array:
            """From one side to the other. Tangential E and H are continuous."""
            value, slope = (waves[:, :, :, side, boundary] * amplitudes).sum(1)
            contrast = impedance[boundary + 1 - side] / impedance[boundary + side]
            is_electric = np.array([True, False])
            value = value * jnp.where(is_electric, contrast, 1)
            slope = slope * jnp.where(is_electric, 1, contrast)
            (j, h), (dj, dh) = waves[:, :, :, 1 - side, boundary]
            wronskian = 1j / x[1 - side, boundary] ** 2
            return jnp.stack([value * dh - h * slope, j * slope - value * dj]) / wronskian

        inner, outer = ([jnp.ones((self.lmax, 2)) * x[:, None, None] + 0j] for x in np.eye(2))
        for boundary in range(count):
            inner.append(across(inner[-1], boundary, 0))
            outer.insert(0, across(outer[0], count - 1 - boundary, 1))
        places = 2 * (self._basis.l - 1) + 1 - self._basis.pol
        both = jnp.stack(inner) / inner[-1][0], jnp.stack(outer)
        return _Solutions(*(take(x.reshape(count + 1, 2, -1), places) for x in both))

    def _waves(self, offsets: Array, media: Numeric, kind: str, magnetic: bool) -> Array:
        medium = {"k0": self.stack.k0, "material": tuple(media), "poltype": "parity"}
        field = hfield if magnetic else efield
        return field(offsets, basis=self._basis, modetype=kind, **medium).array

    def _at_dipole(self) -> Complex[Array, "2 3 modes"]:
        """E of the regular and the outgoing waves, or Z₀H for a magnetic dipole. The core has no
        outgoing waves, which would be infinite at its centre."""
        offset, media = (
            jnp.asarray(self.dipole.position - self.centre),
            jnp.stack([self.epsilon, self.mu]),
        )
        places = offset, jnp.where(self.shell > 0, offset, self.radii[0])
        magnetic = self.dipole.kind == "magnetic"
        waves = [
            self._waves(x, media, kind, magnetic) for x, kind in zip(places, _KINDS, strict=True)
        ]
        return jnp.stack([waves[0], waves[1] * (self.shell > 0)])

    def _series(self) -> tuple[_Solutions, Complex[Array, "2 modes"], Complex[Array, "2 modes"]]:
        """With the multiples of both solutions, and the waves that return to the dipole's shell."""
        solutions, sign = self._solutions(), 1 if self.dipole.kind == "electric" else -1
        inner, outer = solutions.inner[self.shell], solutions.outer[self.shell]
        scale = sign * 1j * self.stack.k0**3 * self.index * self.mu
        outwards, inwards = scale * mirrored_modes(
            self._at_dipole().mT @ self.dipole.moment, self.lmax
        )
        from_within, from_without = inner[1] / inner[0], outer[0] / outer[1]
        echoes = 1 - from_within * from_without
        regular = from_without * (outwards + from_within * inwards) / echoes
        singular = from_within * (inwards + regular)
        multiples = jnp.stack([(inwards + regular) / inner[0], (outwards + singular) / outer[1]])
        return solutions, multiples, jnp.stack([regular, singular])

    def amplitudes(self) -> tuple[Complex[Array, " outer"], Complex[Array, " inner"]]:
        outgoing = self._series()[1][1]
        return outgoing, jnp.zeros_like(outgoing)

    def work(self, incident: Complex[Array, " inner"]) -> Complex[Array, ""]:
        solutions, _, returned = self._series()
        waves = returned + solutions.inner[self.shell] * incident
        field = (self._at_dipole() * waves[:, None]).sum((0, 2))
        return self.bulk_power() - 1j * self.stack.k0.real * self.dipole.moment.conj() @ field

    def enclosed(self, power: Float[Array, ""]) -> Float[Array, ""]:
        return power

    def field(self, points: Float[Numeric, "n 3"], magnetic: bool) -> Complex[Array, "n 3"]:
        (inner, outer), multiples, returned = self._series()
        offsets = jnp.asarray(points - self.centre)
        shells = (norm(offsets)[:, None] >= self.radii).sum(1)
        is_beside = (shells == self.shell)[:, None]
        away = jnp.where(is_beside, points - self.dipole.position, self.radii[0])
        k = self.stack.k0 * self.index
        wave = jnp.exp(1j * k * norm(away)) / (4 * np.pi)
        total = is_beside * self.from_potential(
            away, (wave, wave * 1j * k, -wave * k * k), magnetic
        )
        for i, radius in enumerate(self.radii):
            own = jnp.where(i < self.shell, inner[i] * multiples[0], outer[i] * multiples[1])
            own, within = jnp.where(i == self.shell, returned, own), (shells == i)[:, None]
            safe = jnp.where(within, offsets, radius * np.array([1, 0, 0]))
            for kind, amplitudes in zip(_KINDS[: 1 + (i > 0)], own, strict=False):
                total += within * (self._waves(safe, self.media[:, i], kind, magnetic) @ amplitudes)
        return total
