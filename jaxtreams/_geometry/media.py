"""The materials of shapes and layers, as the user states them, and their permittivities."""

from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
from jaxtyping import Complex, Inexact

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import ImmutableFunction, Material, MaterialLike, as_material

_SAME = 1e-12
"""Entries of a tensor agree if they differ by this fraction of the largest one."""


def refuse_name(material: object) -> None:
    if isinstance(material, str):
        raise TypeError(f"material must be a number or a model, as materials.named({material!r})")


def stated_material(material: MaterialLike) -> Material | Callable:
    """A `Material`, or a dispersive model that waits for its k0."""
    refuse_name(material)
    return material if callable(material) else as_material(material)


def brief(material: Material | Callable) -> str:
    """A plain material is written as it is given: by its permittivity."""
    text = str(material)
    return text[1:].removesuffix(", 1, 0)") if text.endswith(", 1, 0)") and text[0] == "(" else text


def plain_permittivity(material: Material, name: str) -> Complex[Numeric, "..."]:
    """ε of a material that must be neither magnetic nor chiral."""
    epsilon, mu, kappa = material()
    message = (
        f"{name} is magnetic or chiral, which only spheres and spheroids may be. Three numbers "
        "are (epsilon, mu, kappa); those of a crystal go into materials.Anisotropic"
    )
    # Only a failure touches ε, so that a batch of μ or κ does not batch what ε determines.
    return guard(epsilon + 0j, (mu == 1) & (kappa == 0), message)


def _items(value: object) -> list | None:
    """None for a number or a model."""
    is_listed = isinstance(value, Sequence) and not isinstance(value, str)
    return list(value) if is_listed or getattr(value, "ndim", 0) else None  # pyright: ignore[reportArgumentType]


class Anisotropic(ImmutableFunction):
    """A crystal or a gyrotropic medium, for upright shapes and for layers.

    Its axes are those of the scene, and do not turn with a shape. A layer must be uniaxial along
    z, with one value along x and y.

    Args:
        epsilon: The three principal permittivities along x, y and z; or the tensor, of shape
            (3, 3). Each entry is a number or a dispersive model.

    Example:
        >>> jt.Layers([jt.materials.Anisotropic([3.12, 3.12, 3.09]), 1])
        Layers([Anisotropic([3.12, 3.12, 3.09]), 1], [])
    """

    entries: tuple[Material | Callable, ...]
    """The three principal values, or the nine entries row by row."""

    def __init__(self, epsilon: Sequence[MaterialLike] | ArrayLike) -> None:
        entries = _items(epsilon) or []
        rows = [_items(x) or [] for x in entries]
        if list(map(len, rows)) == [3, 3, 3]:
            entries = [x for row in rows for x in row]
        if len(rows) != 3 or any(
            x is None or isinstance(x, Anisotropic) or _items(x) is not None for x in entries
        ):
            raise ValueError(
                "epsilon must be the three principal values along x, y and z, or a 3 × 3 tensor, "
                f"with a number or a model in each place, got {epsilon!r}"
            )
        self._fill(entries=tuple(map(stated_material, entries)))

    def __call__(self, k0: object = None) -> NoReturn:
        """Whatever needs an isotropic material takes this for a model, and so ends here."""
        raise TypeError(
            "material is Anisotropic, which only the upright shapes and the layers of a Scene may "
            "be: spheres, spheroids, T-matrices and S-matrices need an isotropic one"
        )

    def __repr__(self) -> str:
        texts = list(map(brief, self.entries))
        if len(texts) == 9:
            texts = [f"[{', '.join(texts[i : i + 3])}]" for i in (0, 3, 6)]
        return f"Anisotropic([{', '.join(texts)}])"


def is_anisotropic(shape: object) -> bool:
    """Whether the material of a shape is stated as a tensor. No value decides this."""
    return isinstance(getattr(shape, "material", None), Anisotropic)


def permittivity_tensor(
    material: Anisotropic, k0: Inexact[Numeric, ""], name: str
) -> Complex[Numeric, "3 3"]:
    """ε at k0, with D = εE. `name` stands for the material in messages."""
    values = [plain_permittivity(as_material(x, k0), name) for x in material.entries]
    if any(x.ndim for x in values):
        raise ValueError(f"{name} must be one tensor; use jax.vmap for a batch")
    entries = namespace(values).stack(values)
    return entries * np.eye(3) if len(values) == 3 else entries.reshape(3, 3)


def uniaxial_values(
    material: Anisotropic, k0: Inexact[Numeric, ""], name: str
) -> tuple[Complex[Numeric, ""], Complex[Numeric, ""]]:
    """ε across z and along it, of a material that must have no other entries."""
    tensor = permittivity_tensor(material, k0, name)
    across, along = (tensor[0, 0] + tensor[1, 1]) / 2, tensor[2, 2]
    rest = tensor - across * np.diag([1, 1, 0]) - along * np.diag([0, 0, 1])
    message = (
        f"{name} is not uniaxial along z, as a layer must be: its tensor must be diagonal, with "
        "one value along x and y. On a lattice, any other film is a Cuboid that fills the cell"
    )
    return guard((across, along), abs(rest).max() <= _SAME * abs(tensor).max(), message)
