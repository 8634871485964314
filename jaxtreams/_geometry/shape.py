"""What all shapes share: their count, their place and their material."""

import abc
import importlib
from collections.abc import Callable
from functools import singledispatch

import equinox as eqx
import numpy as np
from jaxtyping import Float, Inexact

from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, Numeric, ScalarLike
from jaxtreams._foundation.values import (
    as_points,
    as_real,
    as_value,
    describe,
    is_traced,
    namespace,
)
from jaxtreams._geometry.envelope import Envelope, ball_envelope
from jaxtreams._geometry.media import refuse_name
from jaxtreams._objects import (
    Immutable,
    Material,
    MaterialLike,
    as_material,
    changed,
    unchecked_material,
)
from jaxtreams._scatterers import TMatrix


def as_length(x: ArrayLike, name: str, zero: bool = False) -> Float[Numeric, "..."]:
    """One positive length, or one for each particle."""
    x = as_real(x, name)
    message = f"{name} must be {'finite and not negative' if zero else 'positive and finite'}"
    return guard(x, (x >= 0 if zero else x > 0) & (x < np.inf), message)


def as_finite(x: Numeric, name: str) -> Inexact[Numeric, "..."]:
    return guard(x, abs(x) < np.inf, f"{name} must be finite")


def rows(x: Numeric, rank: int = 0) -> Numeric:
    """With a first axis of particles, of length 1 if they share the value."""
    x = x if is_traced(x) else np.asarray(x)
    return x.reshape(-1, *x.shape[x.ndim - rank :])


def columns(*parts: Numeric) -> Numeric:
    """Side by side on a new last axis."""
    xp = namespace(parts)
    return xp.stack(xp.broadcast_arrays(*parts), -1)


def _coordinates(point: ArrayLike, name: str) -> tuple[Numeric, Numeric]:
    """(x, y) and z. A plain z beside a traced x stays plain, and so is known to be shared."""
    if isinstance(point, list | tuple) and is_traced(point):
        if len(point) == 3 and not any(isinstance(x, list | tuple) or np.ndim(x) for x in point):
            return as_real(point[:2], name), as_real(point[2], name)
        if all(isinstance(row, list | tuple) and len(row) == 3 for row in point):
            return as_real([row[:2] for row in point], name), as_real(
                [row[2] for row in point], name
            )
    points = as_points(point, name)
    return points[..., :2], points[..., 2]


class Shape(Immutable):
    """A particle, or many of one kind if any argument has a first axis for them."""

    count: int = eqx.field(static=True)
    """The number of particles."""
    _xy: Float[Numeric, "... 2"]
    _z: Float[Numeric, "..."]
    _standing: bool = eqx.field(static=True)
    """Whether z is that of the lowest point, and not of the centre."""

    def _place(
        self, position: ArrayLike | None, base: ArrayLike | None, **sizes: tuple[Numeric, int]
    ) -> None:
        """Store the place and the `sizes`, each given with its rank for one particle."""
        if position is not None and base is not None:
            raise ValueError("give either position, the centre, or base, not both")
        name, point = ("position", position) if base is None else ("base", base)
        xy, z = (
            as_finite(x, name) for x in _coordinates((0, 0, 0) if point is None else point, name)
        )
        shapes = {
            key: x.shape[: x.ndim - rank] for key, (x, rank) in {name: (xy, 1), **sizes}.items()
        }
        counts = {shape for shape in shapes.values() if shape not in ((), (1,))}
        if len(counts) > 1 or any(len(shape) > 1 or shape == (0,) for shape in counts):
            given = ", ".join(f"{key} {shape}" for key, shape in shapes.items() if shape)
            raise ValueError(
                f"each argument of a {type(self).__name__} must be for one particle or have one "
                f"first axis of all particles, but the counts are: {given}"
            )
        self._fill(count=max(counts, default=(1,))[0], _xy=xy, _z=z, _standing=base is not None)
        self._fill(**{key: x for key, (x, _) in sizes.items()})

    def _material(self, material: MaterialLike) -> Material | Callable:
        """For many particles, an array or a list holds one permittivity for each."""
        refuse_name(material)
        if callable(material):
            each = material() if isinstance(material, Material) else ()
        elif self.count > 1 and not isinstance(material, tuple) and material is not None:
            each = [as_finite(as_value(material, "material"), "material")]
            material = unchecked_material(each[0], *np.array([1.0, 0.0]))
        else:
            material = as_material(material)
            each = material()
        if any(x.shape not in ((), (self.count,)) for x in each):
            raise ValueError(
                f"material must be one material or one for each of {self.count} particles; "
                "(epsilon, mu, kappa) goes in a tuple"
            )
        return material

    @abc.abstractmethod
    def _half_height(self) -> Float[Numeric, "..."]:
        """From the centre to the lowest point."""

    def _envelope(self) -> Envelope:
        """The circumscribing sphere, unless the shape knows better."""
        xy, heights = self._located(False)
        return ball_envelope(xy, heights, rows(self._reach()))

    def _reach(self) -> Float[Numeric, "..."]:
        return self._half_height()

    def _located(self, upright: bool) -> tuple[Float[Numeric, "n 2"], Float[Numeric, "spans 2"]]:
        xy, z, half = rows(self._xy, 1), rows(self._z), rows(self._half_height())
        steps = np.array([-1, 1]) * upright + self._standing
        heights = z[:, None] + (half[:, None] * steps if steps.any() else np.zeros(2))
        return namespace(xy).broadcast_to(xy, (self.count, 2)), heights

    @property
    def position(self) -> Float[Numeric, "... 3"]:
        """The centre, in the unit of length: shape (3,) or (N, 3)."""
        z = self._z + self._half_height() if self._standing else self._z
        return columns(self._xy[..., 0], self._xy[..., 1], z)

    def tmatrix(
        self,
        lmax: int,
        k0: ScalarLike,
        embedding: MaterialLike = 1,
        *,
        poltype: str | None = None,
        degree: int | None = None,
        resolution: object = None,
    ) -> TMatrix:
        """The T-matrix of one particle about its centre, in a homogeneous medium.

        Args:
            lmax: The largest degree; static.
            k0: The vacuum wave number 2π/λ, in the inverse of the unit of length.
            embedding: The medium around it.
            poltype: "helicity" or "parity"; static.
            degree: The static internal degree; for an upright shape, that of its polynomials. A
                warning says when it must be raised.
            resolution: For a `Polygon`, a `Ring`, a `Pattern` or a crystal, in place of `degree`:
                from `Scene([shape], Layers([embedding])).resolution(k0, rtol)`. It is needed under
                `jit` and `vmap`; elsewhere the call finds its own.

        Returns:
            A `TMatrix` of 2·lmax·(lmax + 2) modes.
        """
        if self.count != 1:
            raise ValueError(f"tmatrix is for one particle, but this shape holds {self.count}")
        return tmatrix_hook(self, lmax, k0, embedding, poltype, degree, resolution)

    def __repr__(self) -> str:
        fields = {k: v for k, v in vars(self).items() if not k.startswith("_") and k != "count"}
        text = ", ".join(f"{key}={describe(value)}" for key, value in fields.items())
        return f"{type(self).__name__}({text}, position={describe(self.position)})"


@singledispatch
def tmatrix_hook(shape: object, *arguments: object) -> TMatrix:
    """`Shape.tmatrix` needs a solve, so `_routes` registers it here when it is imported."""
    importlib.import_module("jaxtreams._routes")
    return tmatrix_hook.dispatch(Shape)(shape, *arguments)


def place_of(
    shape: Shape, upright: bool
) -> tuple[Float[Numeric, "n 2"], Float[Numeric, "spans 2"]]:
    """The axes; and the lowest and highest points if `upright`, else the centres twice."""
    return shape._located(upright)  # noqa: SLF001


def levelled(shape: Shape) -> Shape:
    """With one z for all particles, if they are known to share it."""
    z = rows(shape._z)  # noqa: SLF001
    return shape if is_traced(z) or (z != z[0]).any() else changed(shape, _z=z[0])


def lowered(shape: Shape, distance: Float[Numeric, ""]) -> Shape:
    return changed(shape, _z=shape._z - distance)  # noqa: SLF001


def envelope_of(shape: Shape) -> Envelope:
    """What must stay clear of the other particles, at any frequency."""
    return shape._envelope()  # noqa: SLF001


def extents_of(shape: Shape) -> Float[Numeric, "spans 2"]:
    """The lowest and the highest point."""
    return place_of(shape, True)[1]
