"""A scene with incoherent layers, at one frequency."""

import equinox as eqx
from jaxtyping import Float, Inexact

from jaxtreams._foundation.types import Numeric
from jaxtreams._setup.setup import AbstractSetup


class IncoherentSetup(AbstractSetup):
    """With the setup of each coherent part, from below."""

    parts: tuple[AbstractSetup, ...]
    media: tuple[int, ...] = eqx.field(static=True)
    """The layers about the parts: the two half-spaces, and the incoherent ones between them."""

    @property
    def count(self) -> int:
        return sum(part.count for part in self.parts)

    def extents(self) -> list[Float[Numeric, "..."]]:
        pairs = zip(self.parts, self.media, strict=False)
        return [x + self.stack.interfaces[low] for part, low in pairs for x in part.extents()]

    def constants(self) -> list[Inexact[Numeric, "..."]]:
        return [x for part in self.parts for x in part.constants()]

    def thickness(self, medium: int) -> Float[Numeric, ""]:
        """Of the incoherent layer `media[medium]`."""
        layer = self.media[medium]
        return self.stack.interfaces[layer] - self.stack.interfaces[layer - 1]
