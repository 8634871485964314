"""The power that plane waves carry through the interfaces, and so leave in each layer."""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._layered.stack import DOWN, UP, Waves


class Tangential(NamedTuple):
    """E and Z₀H × z along each interface, for each polarisation."""

    electric: Complex[Array, "q a interfaces 2"]
    magnetic: Complex[Array, "q a interfaces 2"]

    @classmethod
    def of(
        cls,
        waves: Waves,
        entering: list[Complex[Array, "q a 2 2"]],
        leaving: dict[int, Complex[Array, "q a 2 2"]],
    ) -> "Tangential":
        """From the waves (direction, polarisation) that enter each layer below an interface, and
        those that the sources in some layers send to its ends."""
        faces = []
        for layer, own in enumerate(entering):
            up, down = own[:, :, UP] * waves.crossing[layer][:, None], own[:, :, DOWN]
            up = up + leaving[layer][:, :, UP] if layer in leaving else up
            n, kz = waves.stack.indices[layer], waves.normals(layer) / waves.stack.k0
            p = np.array([True, False])
            electric, magnetic = jnp.where(p, kz / n, 1)[:, None], jnp.where(p, n, kz)[:, None]
            faces.append(((up + down) * electric, (up - down) * magnetic))
        return cls(*(jnp.stack(x, 2) for x in zip(*faces, strict=True)))

    @classmethod
    def emitted(cls, waves: Waves, leaving: dict[int, Complex[Array, "q a 2 2"]]) -> "Tangential":
        """Of sources that send the waves `leaving` to the ends of their layers."""

        def entering(layer: int) -> Array:
            parts = [
                waves.transfer(layer, x)[:, None] * own[:, :, None] for x, own in leaving.items()
            ]
            return jnp.stack(parts).sum((0, 4))

        return cls.of(waves, list(map(entering, range(len(waves.stack.interfaces)))), leaving)

    @classmethod
    def lit(cls, waves: Waves, direction: int, amplitudes: Complex[Array, "q a 2"]) -> "Tangential":
        """Of waves (p, s) that fall on the bare layers along `direction`."""
        below = range(len(waves.stack.interfaces))
        entering = [waves.lit(x, direction)[:, None] * amplitudes[:, :, None] for x in below]
        return cls.of(waves, entering, {})

    def inflows(self, other: "Tangential") -> Float[Array, "q a layers"]:
        """The symmetric product whose square is 2Z₀ times the net flux into each layer."""
        products = self.electric * other.magnetic.conj() + other.electric * self.magnetic.conj()
        return -jnp.diff(jnp.pad(products.real.sum(-1) / 2, [(0, 0), (0, 0), (1, 1)]))
