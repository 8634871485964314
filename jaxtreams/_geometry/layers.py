"""A planar stack, as the user states it."""

from collections.abc import Callable, Sequence

import equinox as eqx
import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_integers, as_real, describe, namespace
from jaxtreams._geometry.media import brief, stated_material
from jaxtreams._objects import Immutable, Material, MaterialLike, settled

_CONDUCTOR = -1e18
"""It stands for ε = −∞. The field then enters by 1e-10 wavelengths."""


def _is_perfect_conductor(material: object) -> bool:
    return isinstance(material, float | complex) and material == -np.inf


def _inner_layers(incoherent: IntegersLike, count: int) -> tuple[int, ...]:
    indices = as_integers(incoherent, "incoherent").ravel()
    indices = np.where(indices < 0, indices + count, indices)
    if np.asarray(incoherent).dtype == bool or not ((indices > 0) & (indices < count - 1)).all():
        raise ValueError(
            f"incoherent must list the indices in materials of inner layers, and not of the "
            f"half-spaces 0 and {count - 1}, got {incoherent!r}"
        )
    return tuple(np.unique(indices).tolist())


class Layers(Immutable):
    """Planar layers between two half-spaces. The lowest interface is z = 0.

    Args:
        materials: From below to above; one alone is a homogeneous medium. Each is a permittivity,
            a `Material` or a dispersive model. They may absorb, but not be magnetic or chiral.
            `-np.inf` is a perfect conductor.
        thicknesses: Those of the inner layers, in the unit of length; two fewer than materials.
        incoherent: The static indices in `materials` of thick layers, such as a wafer, whose
            fringes are averaged out. They need a lattice and a plane wave.

    Example:
        >>> jt.Layers([1.45**2, 4, 1], [180]).interfaces
        array([  0., 180.])
    """

    materials: tuple[Material | Callable, ...]
    thicknesses: Float[Numeric, "... inner"]
    incoherent: tuple[int, ...] = eqx.field(static=True)

    def __init__(
        self,
        materials: Sequence[MaterialLike] | MaterialLike,
        thicknesses: ArrayLike = (),
        incoherent: IntegersLike = (),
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
        self._fill(
            materials=tuple(map(stated_material, given)),
            thicknesses=values,
            incoherent=_inner_layers(incoherent, len(given)),
        )

    @property
    def interfaces(self) -> Float[Numeric, "... interfaces"]:
        """The height of each interface, from below, in the unit of length: shape (interfaces,)."""
        thicknesses = settled(self.thicknesses)
        xp, count = namespace(thicknesses), len(self.materials) - 1
        bottom = np.zeros((*thicknesses.shape[:-1], min(count, 1)))
        return xp.concatenate([bottom, xp.cumsum(thicknesses, -1)], -1)

    def __repr__(self) -> str:
        thick = f", incoherent={list(self.incoherent)}" if self.incoherent else ""
        materials = ", ".join(map(brief, self.materials))
        return f"Layers([{materials}], {describe(self.thicknesses)}{thick})"
