"""Rings, and polygons with vertical walls, in polynomials as the other upright bodies are."""

from typing import Self

import equinox as eqx
import numpy as np
from jaxtyping import Inexact, Int

from jaxtreams._bodies.upright import UprightBody
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import known_values
from jaxtreams._geometry import (
    MOST_CORNERS,
    Outlined,
    Polygon,
    Ring,
    Shape,
    are_convex_parts,
    find_cuts,
    is_sloped,
    outlined_section,
)
from jaxtreams._layered import Mosaic

_THINNEST = 30
"""The length of the longest piece over the width of the narrowest. The integrals grow with it."""
_WAY_OUT = "it is solved only in Fourier orders, so leave method at 'auto'"


class OutlinedBody(UprightBody):
    @classmethod
    def of(cls, shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Self | None:
        if not isinstance(shape, Outlined):
            return None
        if not isinstance(shape, Polygon | Ring) or is_sloped(shape):
            raise ValueError(f"{name} is a Ridge, a Pattern or has a wall angle: {_WAY_OUT}")
        return cls.standing(shape, outlined_section(shape), None, k0, name)

    @property
    def fills_envelope(self) -> bool:
        return isinstance(self.section, Mosaic)

    def cuts(self, name: str) -> Labels | None:
        cuts, section = None, self.section
        if isinstance(section, Mosaic):
            if section.edges.shape[1] > MOST_CORNERS:
                raise ValueError(f"{name} has more than {MOST_CORNERS} corners: {_WAY_OUT}")
            cuts = Labels(find_cuts(np.asarray(section.edges[0])))
            section = self.with_cuts(cuts, name)[0].section
        lengths, widths = section.half_widths().T
        if (lengths > _THINNEST * widths).any():
            raise ValueError(f"{name} has a part that is very thin: {_WAY_OUT}")
        return cuts

    def with_cuts(self, cuts: Labels | None, name: str) -> tuple[Self, Verdict]:
        if cuts is None or not isinstance(self.section, Mosaic):
            return self, 1.0
        section = Mosaic(self.section.edges, self.section.angle, cuts.array[None])
        known = known_values(section)
        verdict = require(
            are_convex_parts(known.pieces(), known.edges),
            f"{name} no longer splits into the convex pieces that its resolution was made for, as "
            "its vertices have changed too much: make a new resolution, or use method='fourier'",
        )
        return eqx.tree_at(lambda x: x.section, self, section), verdict

    def check_holder(self, member: Int[Numeric, ""], host: Numeric, name: str) -> Verdict:
        raise ValueError(
            f"the dipole lies within {name}, which cannot hold one. For a dipole in the hole of a "
            "ring, use method='fourier'"
        )
