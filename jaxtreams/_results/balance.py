"""The powers by which a solution is judged.

Their balance shares no quadrature with a solve, and so sees what two levels miss.
"""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._setup import AbstractSetup


class Losses(NamedTuple):
    """What is known of some materials."""

    is_passive: Bool[Numeric, ""]
    is_lossless: Bool[Numeric, ""]

    @classmethod
    def of(cls, *constants: Numeric) -> "Losses":
        """From values of ε and μ."""
        xp = namespace(constants)
        losses = xp.concatenate([np.zeros(1), *(x.imag.ravel() for x in constants)])
        return cls((losses >= 0).all(), (losses == 0).all())


class Measures(NamedTuple):
    """What two levels of a finite scene are compared in."""

    samples: Complex[Array, "q a 2"]
    """The far field in some fixed directions."""
    powers: Float[Array, "2"] | None
    """The powers that leave above and below; None if they are too costly."""
    emitted: Float[Array, ""] | None
    """The power of a dipole, over that by itself."""

    def distance(
        self, other: "Measures", floor: Float[Array, ""], is_clear: Numeric | bool
    ) -> Float[Array, ""]:
        """Powers below `floor` are rounding. `is_clear` is said of the layer of a dipole."""
        squares = abs2(self.samples - other.samples).sum(), abs2(other.samples).sum()
        changes = [jnp.sqrt(squares[0] / (squares[1] + floor))]
        if self.powers is not None and other.powers is not None:
            changes.append(abs(self.powers - other.powers).max() / (2 * other.powers.sum() + floor))
        if self.emitted is not None and other.emitted is not None:
            changes.append(jnp.where(is_clear, abs(self.emitted / other.emitted - 1), 0))
        return jnp.stack(changes).max()


def losses_of(setup: AbstractSetup) -> Losses:
    """Whether the layers and the particles together are passive, and lossless."""
    return Losses.of(setup.stack.permittivities, *setup.constants())


def imbalance(
    given: Float[Numeric, ""], found: Float[Numeric, ""], losses: Losses
) -> Float[Numeric, ""]:
    """The least error of the amplitudes by which more power is `found` than was `given`; or less,
    if none can be lost. Both powers are in the unit that the error refers to."""
    xp, excess = namespace(given, found, losses), (found - given) / 2
    return xp.where(losses.is_lossless, abs(excess), xp.maximum(excess, 0) * losses.is_passive)
