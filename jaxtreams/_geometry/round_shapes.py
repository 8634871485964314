"""Particles that are described by multipoles."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_points, is_traced, namespace
from jaxtreams._geometry.shape import Shape, as_finite, as_length, columns
from jaxtreams._objects import Material, MaterialLike
from jaxtreams._scatterers import TMatrix, radii_of


class Sphere(Shape):
    """A sphere. It may be magnetic or chiral; `Sphere.layered` gives it shells.

    Args:
        radius: In the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,) or (N, 3). The origin by default.
        base: The lowest point, in place of `position`.

    Example:
        >>> jt.shapes.Sphere(100, 12.25, base=[0, 0, 10]).position
        array([  0.,   0., 110.])
    """

    radii: Float[Numeric, "... shells"]
    materials: tuple[Material | Callable, ...]

    def __init__(
        self,
        radius: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        self._place(position, base, radii=(as_length(radius, "radius")[..., None], 1))
        self._fill(materials=(self._material(material),))

    @classmethod
    def layered(
        cls,
        radii: ArrayLike,
        materials: Sequence[MaterialLike],
        position: ArrayLike | None = None,
        *,
        base: ArrayLike | None = None,
    ) -> "Sphere":
        """Concentric shells.

        Args:
            radii: From the core outwards, in the unit of length; shape (shells,) or (N, shells).
            materials: One for each radius.
            position: The centre; shape (3,) or (N, 3).
            base: The lowest point, in place of `position`.

        Example:
            >>> print(jt.shapes.Sphere.layered([40, 50], [2.25, -11 + 1j]).radius)
            50.0
        """
        values, self = as_length(radii, "radii"), cls._unchecked()
        if values.shape[-1:] != (len(materials),):
            raise ValueError(
                f"materials must hold one entry for each of the radii, got {len(materials)} for "
                f"shape {values.shape}; the layers of the scene give the embedding"
            )
        values = guard(values, values[..., 1:] >= values[..., :-1], "radii must rise from the core")
        self._place(position, base, radii=(values, 1))
        self._fill(materials=tuple(map(self._material, materials)))
        return self

    @property
    def radius(self) -> Float[Numeric, "..."]:
        """The outer radius."""
        return self.radii[..., -1]

    def _half_height(self) -> Float[Numeric, "..."]:
        return self.radius


class Spheroid(Shape):
    """A spheroid. Its circumscribing sphere must stay clear of the other particles.

    Args:
        radiusxy: The semi-axis across its axis, in the unit of length; shape () or (N,).
        radiusz: The semi-axis along it.
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,) or (N, 3). The origin by default.
        rotation: The Euler angles (z, y, z) in radians, as in `rotate`; shape (3,) or (N, 3).
        base: The point below the centre at the height of the lowest point, in place of `position`.
    """

    radiusxy: Float[Numeric, "..."]
    radiusz: Float[Numeric, "..."]
    rotation: Float[Numeric, "... 3"]
    material: Material | Callable

    def __init__(
        self,
        radiusxy: ArrayLike,
        radiusz: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        rotation: ArrayLike = (0, 0, 0),
        *,
        base: ArrayLike | None = None,
    ) -> None:
        self._place(
            position,
            base,
            radiusxy=(as_length(radiusxy, "radiusxy"), 0),
            radiusz=(as_length(radiusz, "radiusz"), 0),
            rotation=(as_finite(as_points(rotation, "rotation"), "rotation"), 1),
        )
        self._fill(material=self._material(material))

    def _half_height(self) -> Float[Numeric, "..."]:
        return tilted_height(columns(self.radiusxy, self.radiusz), self.rotation)

    def _reach(self) -> Float[Numeric, "..."]:
        return columns(self.radiusxy, self.radiusz).max(-1)


class Particle(Shape):
    """A particle that is given by its T-matrix, which must be for the `k0` of the solve and the
    medium of its layer. Its own error is not part of `Solution.error`.

    Args:
        tmatrix: A `TMatrix` about one origin; or a batch of N, one for each position.
        position: Where that origin lies; shape (3,) or (N, 3).
        radius: Of the circumscribing sphere, in the unit of length, if the matrix lacks it.
        base: The lowest point of that sphere, in place of `position`.
    """

    matrix: TMatrix
    radius: Float[Numeric, "..."]

    def __init__(
        self,
        tmatrix: TMatrix,
        position: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        if not isinstance(tmatrix, TMatrix):
            raise TypeError(f"tmatrix must be a TMatrix, got {type(tmatrix).__name__}")
        if not tmatrix.isglobal or tmatrix.lattice is not None:
            raise ValueError(
                "tmatrix must be that of one object about one origin: expand a solved cluster in a "
                "global basis, and give a lattice to the Scene"
            )
        if radius is None:
            known = radii_of(tmatrix)
            if known is None or not (is_traced(known) or np.all(known > 0)):
                raise ValueError("radius is needed, as tmatrix does not know its size")
            radius = cast(Numeric, known.max(-1))
        self._place(position, base, radius=(as_length(radius, "radius"), 0))
        if tmatrix.batch_shape not in ((), (self.count,)):
            raise ValueError(
                f"tmatrix is a batch of shape {tmatrix.batch_shape}, for {self.count} particles: "
                "pick the matrix of one frequency, or use jax.vmap"
            )
        self._fill(matrix=tmatrix)

    def _half_height(self) -> Float[Numeric, "..."]:
        return self.radius


def tilted_height(semiaxes: Float[Numeric, "... 2"], rotation: Float[Numeric, "... 3"]) -> Numeric:
    """Half the height of a spheroid."""
    xp, tilt = namespace(semiaxes, rotation), rotation[..., 1]
    return xp.sqrt((semiaxes[..., 0] * xp.sin(tilt)) ** 2 + (semiaxes[..., 1] * xp.cos(tilt)) ** 2)
