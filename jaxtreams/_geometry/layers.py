"""A planar stack, as the user states it."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Complex, Float

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_real, describe, namespace
from jaxtreams._objects import Immutable, Material, MaterialLike, as_material, settled

_CONDUCTOR = -1e18
"""It stands for ε = −∞. The field then enters by 1e-10 wavelengths."""


def refuse_name(material: object) -> None:
    if isinstance(material, str):
        raise TypeError(f"material must be a number or a model, as materials.named({material!r})")


def stated_material(material: MaterialLike) -> Material | Callable:
    """A `Material`, or a dispersive model that waits for its k0."""
    refuse_name(material)
    return material if callable(material) else as_material(material)


def _is_perfect_conductor(material: object) -> bool:
    return isinstance(material, float | complex) and material == -np.inf


def _brief(material: Material | Callable) -> str:
    """A plain material is written as it is given: by its permittivity."""
    text = str(material)
    return text[1:].removesuffix(", 1, 0)") if text.endswith(", 1, 0)") and text[0] == "(" else text


def plain_permittivity(material: Material, name: str) -> Complex[Numeric, "..."]:
    """ε of a material that must be neither magnetic nor chiral."""
    epsilon, mu, kappa = material()
    message = f"{name} is magnetic or chiral, which only spheres and spheroids may be"
    # Only a failure touches ε, so that a batch of μ or κ does not batch what ε determines.
    return guard(epsilon + 0j, (mu == 1) & (kappa == 0), message)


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
        return f"Layers([{', '.join(map(_brief, self.materials))}], {describe(self.thicknesses)})"
