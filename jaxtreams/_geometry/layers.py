"""A planar stack, as the user states it."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_real, describe, namespace
from jaxtreams._geometry.media import brief, stated_material
from jaxtreams._objects import Immutable, Material, MaterialLike, settled

_CONDUCTOR = -1e18
"""It stands for ε = −∞. The field then enters by 1e-10 wavelengths."""


def _is_perfect_conductor(material: object) -> bool:
    return isinstance(material, float | complex) and material == -np.inf


class Layers(Immutable):
    """Planar layers between two half-spaces. The lowest interface is z = 0.

    Args:
        materials: From below to above; one alone is a homogeneous medium. Each is a permittivity,
            a `Material` or a dispersive model. They may absorb, but not be magnetic or chiral.
            `-np.inf` is a perfect conductor.
        thicknesses: Those of the inner layers, in the unit of length; two fewer than materials.

    Example:
        >>> jt.Layers([1.45**2, 4, 1], [180]).interfaces
        array([  0., 180.])
    """

    materials: tuple[Material | Callable, ...]
    thicknesses: Float[Numeric, "... inner"]

    def __init__(
        self, materials: Sequence[MaterialLike] | MaterialLike, thicknesses: ArrayLike = ()
    ) -> None:
        listed = isinstance(materials, Sequence) or getattr(materials, "ndim", 0) == 1
        given = list(materials) if listed else [materials]  # pyright: ignore[reportArgumentType]
        values = as_real(thicknesses, "thicknesses").reshape(-1)
        if not given or len(values) != max(len(given) - 2, 0):
            raise ValueError(
                f"thicknesses must have one entry for each material but the two half-spaces, "
                f"got {len(values)} for {len(given)} materials"
            )
        ok = (values >= 0) & (values < np.inf)
        values = guard(values, ok, "thicknesses must be finite and not negative")
        given = [_CONDUCTOR if _is_perfect_conductor(x) else x for x in given]
        self._fill(materials=tuple(map(stated_material, given)), thicknesses=values)

    @property
    def interfaces(self) -> Float[Numeric, "... interfaces"]:
        """The height of each interface, from below, in the unit of length: shape (interfaces,)."""
        thicknesses = settled(self.thicknesses)
        xp, count = namespace(thicknesses), len(self.materials) - 1
        bottom = np.zeros((*thicknesses.shape[:-1], min(count, 1)))
        return xp.concatenate([bottom, xp.cumsum(thicknesses, -1)], -1)

    def __repr__(self) -> str:
        return f"Layers([{', '.join(map(brief, self.materials))}], {describe(self.thicknesses)})"
