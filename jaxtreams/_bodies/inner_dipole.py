"""The seam for a dipole within one particle.

The particle and its dipole radiate together, as if nothing fell on them. The rest of the scene
answers those waves, and the dipole feels that answer through the field inside the particle.
"""

import abc

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2, norm
from jaxtreams._foundation.branch import refraction
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry import Dipole
from jaxtreams._layered import Stack, is_clear


class InnerDipole(Module):
    """Amplitudes are those of its particle alone, as in `Amplitudes`. Powers are times 2Z₀."""

    stack: Stack
    dipole: Dipole
    epsilon: Complex[Numeric, ""]
    """Of the medium around the dipole, as is `mu`."""
    mu: Complex[Numeric, ""]

    @property
    def index(self) -> Complex[Numeric, ""]:
        return refraction(self.epsilon, self.mu)[0]

    def is_transparent(self) -> Bool[Numeric, ""]:
        return is_clear(refraction(self.epsilon, self.mu)[0]) & is_clear(self.mu)

    def bulk_power(self) -> Float[Array, ""]:
        """What the dipole would give off if its medium were unbounded."""
        strength = self.index * (self.mu if self.dipole.kind == "electric" else self.epsilon)
        square = abs2(self.dipole.moment).sum()
        return jnp.asarray(self.stack.k0.real**4 * abs(strength) * square / (6 * np.pi))

    def caution(self) -> Float[Array, ""]:
        """The factor on the difference of two levels, where they may agree by chance."""
        return jnp.ones(())

    @abc.abstractmethod
    def amplitudes(self) -> tuple[Complex[Array, " outer"], Complex[Array, " inner"]]:
        """The outgoing and the incident ones, where nothing falls on the particle."""

    @abc.abstractmethod
    def work(self, incident: Complex[Array, " inner"]) -> Complex[Array, ""]:
        """−i k0 p*·E at the dipole, or the same of m and Z₀H. Its real part is the power."""

    @abc.abstractmethod
    def field(self, points: Float[Numeric, "n 3"], magnetic: bool) -> Complex[Array, "n 3"]:
        """What the field of the amplitudes lacks within the particle; 0 elsewhere."""

    @abc.abstractmethod
    def enclosed(self, power: Float[Array, ""]) -> Float[Array, ""]:
        """What `Body.absorbed` lacks, if the dipole gives off this power."""

    def from_potential(
        self, offsets: Float[Array, "n 3"], radial: tuple[Array, Array, Array], magnetic: bool
    ) -> Complex[Array, "n 3"]:
        """The field of the moment times a potential f(r), which is exp(ikr)/4πr for a point.
        `radial` holds r f and its first two derivatives."""
        r, k0, moment = norm(offsets)[:, None], self.stack.k0, self.dipole.moment
        (value, first, second), unit = (x[:, None] / r for x in radial), offsets / r
        slope, is_electric = first - value / r, self.dipole.kind == "electric"
        if magnetic == is_electric:
            return jnp.cross(unit, moment) * slope * k0 * (-1j if is_electric else 1j)
        along = unit * (unit @ moment)[:, None]
        curvature = second * along + slope / r * (moment - 3 * along)
        own, other = (self.epsilon, self.mu) if is_electric else (self.mu, self.epsilon)
        return curvature / own + k0**2 * other * value * moment
