"""The balance of energy. It shares no quadrature with a solve, and so sees what two levels miss."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._scenes.kinds import Kind, Spheres, Spheroids, Uprights
from jaxtreams._scenes.setup import Setup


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


def _constants(kind: Kind) -> Numeric:
    """Gain stands for what is not known: a T-matrix, or a complex κ."""
    if isinstance(kind, Uprights):
        return kind.epsilon
    if not isinstance(kind, Spheres | Spheroids):
        return np.array(-1j)
    own, kappa = kind.media[:, :2], kind.media[:, 2:]
    return namespace(kind).concatenate([own, -1j * abs(kappa.imag)], 1)


def losses_of(setup: Setup) -> Losses:
    """Of the layers and the particles together."""
    return Losses.of(setup.stack.epsilon, *map(_constants, setup.groups))


def imbalance(
    given: Float[Numeric, ""], found: Float[Numeric, ""], losses: Losses
) -> Float[Numeric, ""]:
    """The least error of the amplitudes by which more power is `found` than was `given`; or less,
    if none can be lost. Both powers are in the unit that the error refers to."""
    xp, excess = namespace(given, found, losses), (found - given) / 2
    return xp.where(losses.is_lossless, abs(excess), xp.maximum(excess, 0) * losses.is_passive)
