"""Pillars, disks, fins and holes: shapes that are etched along z."""

import abc
import math
from collections.abc import Callable

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float

from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.checks import guard
from jaxtreams._foundation.types import ArrayLike, Numeric
from jaxtreams._foundation.values import as_real, is_traced, namespace
from jaxtreams._geometry.envelope import Envelope
from jaxtreams._geometry.media import plain_permittivity
from jaxtreams._geometry.separation import frozen
from jaxtreams._geometry.shape import Shape, as_finite, as_length, columns, rows
from jaxtreams._layered import (
    HARMONICS,
    SAMPLES,
    Disk,
    Ellipse,
    Outline,
    Rectangle,
    Section,
    fourier_analysis,
)
from jaxtreams._objects import Material, MaterialLike

_ROUGHNESS = 1e-4
"""An outline is smooth if its Fourier coefficients from order 48 are below this, relatively."""
_MISFIT, _LARGEST_MISFIT = 2e-4, 4e-3
"""How far it may then stray from its series, in the root mean square and anywhere, relatively.
Coefficients that fall from `_ROUGHNESS` with the square of the order stay just within both."""
_PROBES = 32
"""An outline is compared with its series at this many angles for each sample."""
_PROBES_AT_ONCE = 2**20


class Upright(Shape):
    """A shape with a flat bottom and top. It is neither magnetic nor chiral."""

    height: Float[Numeric, "..."]
    material: Material | Callable

    def _stand(
        self,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None,
        base: ArrayLike | None,
        **sizes: tuple[Numeric, int],
    ) -> None:
        self._place(position, base, **sizes, height=(as_length(height, "height"), 0))
        self._fill(material=self._material(material))
        if isinstance(self.material, Material) and not is_traced(self.material):
            plain_permittivity(self.material, f"the material of a {type(self).__name__}")

    def _half_height(self) -> Float[Numeric, "..."]:
        return self.height / 2


class StarShaped(Upright):
    """An upright shape whose whole outline is seen from its axis, and so has a `Section`."""

    @abc.abstractmethod
    def _section(self) -> Section:
        """With a first axis of particles."""

    def _taper(self) -> Float[Numeric, "n 2"] | None:
        return None

    def _envelope(self) -> Envelope:
        xy, heights = self._located(True)
        return Envelope(xy, *self._section().footprint(), heights, np.zeros(1))


def _angle(angle: ArrayLike) -> tuple[Numeric, int]:
    return as_finite(as_real(angle, "angle"), "angle"), 0


class Cylinder(StarShaped):
    """A circular pillar or disk; with the material of the air, a hole in a film.

    Args:
        radius: In the unit of length; shape () or (N,).
        height: Along z; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,) or (N, 3). The origin by default.
        base: The centre of the bottom face, in place of `position`.

    Example:
        >>> jt.shapes.Cylinder([80, 90], 600, 5.76, base=[[0, 0, 0], [350, 0, 0]]).count
        2
    """

    radius: Float[Numeric, "..."]

    def __init__(
        self,
        radius: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        self._stand(height, material, position, base, radius=(as_length(radius, "radius"), 0))

    def _section(self) -> Section:
        return Disk(rows(self.radius))


class Cone(StarShaped):
    """A circular pillar with a sloped wall. The cylinder around it must stay clear of the others.

    Args:
        bottom: The radius of the bottom face, in the unit of length; shape () or (N,).
        top: The radius of the top face. One of the two may be 0.
        height: Along z, in the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The point of the axis at half the height; shape (3,) or (N, 3).
        base: The centre of the bottom face, in place of `position`.
    """

    bottom: Float[Numeric, "..."]
    top: Float[Numeric, "..."]

    def __init__(
        self,
        bottom: ArrayLike,
        top: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        lower, upper = as_length(bottom, "bottom", zero=True), as_length(top, "top", zero=True)
        self._stand(height, material, position, base, bottom=(lower, 0), top=(upper, 0))
        self._fill(top=guard(upper, lower + upper > 0, "bottom and top must not both be 0"))

    def _section(self) -> Section:
        return Disk(rows(namespace(self.bottom, self.top).maximum(self.bottom, self.top)))

    def _taper(self) -> Float[Numeric, "n 2"]:
        radii = rows(columns(self.bottom, self.top), 1)
        return radii / radii.max(-1, keepdims=True)


class EllipticCylinder(StarShaped):
    """A pillar with an elliptic cross section.

    Args:
        radiusx: The semi-axis along x before it is turned, in the unit of length; shape () or (N,).
        radiusy: The semi-axis along y.
        height: Along z, in the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,) or (N, 3). The origin by default.
        angle: By which it is turned about z, from x towards y, in radians; () or (N,).
        base: The centre of the bottom face, in place of `position`.
    """

    radiusx: Float[Numeric, "..."]
    radiusy: Float[Numeric, "..."]
    angle: Float[Numeric, "..."]

    def __init__(
        self,
        radiusx: ArrayLike,
        radiusy: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        angle: ArrayLike = 0,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        x, y = (as_length(radiusx, "radiusx"), 0), (as_length(radiusy, "radiusy"), 0)
        self._stand(height, material, position, base, radiusx=x, radiusy=y, angle=_angle(angle))

    def _section(self) -> Section:
        return Ellipse(rows(columns(self.radiusx, self.radiusy), 1), rows(self.angle))


class Cuboid(StarShaped):
    """A fin: a pillar with a rectangular cross section.

    Args:
        sizex: The length along x before it is turned, in the unit of length; shape () or (N,).
        sizey: The whole length along y.
        height: Along z, in the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,) or (N, 3). The origin by default.
        angle: By which it is turned about z, from x towards y, in radians; () or (N,).
        base: The centre of the bottom face, in place of `position`.

    Example:
        >>> jt.shapes.Cuboid(250, 95, 600, 2.43**2, base=[0, 0, 0], angle=np.pi / 4).position
        array([  0.,   0., 300.])
    """

    sizex: Float[Numeric, "..."]
    sizey: Float[Numeric, "..."]
    angle: Float[Numeric, "..."]

    def __init__(
        self,
        sizex: ArrayLike,
        sizey: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        angle: ArrayLike = 0,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        x, y = (as_length(sizex, "sizex"), 0), (as_length(sizey, "sizey"), 0)
        self._stand(height, material, position, base, sizex=x, sizey=y, angle=_angle(angle))

    def _section(self) -> Section:
        return Rectangle(rows(columns(self.sizex, self.sizey), 1) / 2, rows(self.angle))


def _radii_at(
    outline: Callable[[Array], ArrayLike], angles: Float[np.ndarray, " angles"]
) -> tuple[Float[Numeric, "... angles"], bool]:
    """The radii, and whether one call gave them all. Concrete radii stay concrete inside `jit`."""
    with jax.ensure_compile_time_eval():
        try:
            radii, at_once = vmap(lambda x: jnp.asarray(outline(x)), out_axes=-1)(angles), True
        except jax.errors.JAXTypeError:
            radii, at_once = columns(*(as_real(outline(x), "outline") for x in angles)), False
    return as_length(radii, "the radius that outline gives"), at_once


def _follows_series(
    outline: Callable[[Array], ArrayLike], series: Complex[Numeric, "... orders"], probes: int
) -> Bool[Numeric, "..."]:
    """Whether the outline is its series between the samples too, where spikes and ripples hide."""
    # Each probe is shifted by its own irrational share of a step, so no order aliases on them all.
    steps = np.arange(probes * SAMPLES)
    angles = 2 * np.pi * (steps + (steps**2 * (np.sqrt(5) - 1) / 2 % 1) / 2) / len(steps)
    batches = math.ceil(len(steps) * series[..., 0].size / _PROBES_AT_ONCE)
    xp, squares, largest = namespace(series), 0.0, 0.0
    for own in np.array_split(angles, min(batches, probes)):
        phases = np.arange(HARMONICS + 1)[:, None] * own
        fitted = series.real @ np.cos(phases) - series.imag @ np.sin(phases)
        misfit = abs(frozen(_radii_at(outline, own)[0]) - fitted) / series[..., :1].real
        squares, largest = squares + (misfit**2).sum(-1), xp.maximum(largest, misfit.max(-1))
    return xp.logical_and(squares <= len(steps) * _MISFIT**2, largest <= _LARGEST_MISFIT)


def _sampled(outline: Callable[[Array], ArrayLike]) -> Float[Numeric, "... samples"]:
    """The radii that stand for the outline, which is refused if they cannot."""
    if not callable(outline):
        raise TypeError(f"outline must be a function of the azimuth, got {outline!r}")
    radii, at_once = _radii_at(outline, 2 * np.pi * (np.arange(SAMPLES) + 0.5) / SAMPLES)
    series = frozen(radii) @ fourier_analysis()
    smooth = (abs(series[..., 48:]) <= _ROUGHNESS * abs(series[..., :1])).all(-1)
    # Where each angle is traced by itself, every probe lengthens the program.
    probes = _PROBES if at_once or not is_traced(radii) else 1
    message = (
        "outline must be smooth and 2π-periodic, but it has a corner, a jump, a spike or ripples "
        "beyond order 48: round it, or use a Cuboid or a Polygon"
    )
    return guard(radii, smooth & _follows_series(outline, series, probes), message)


class Prism(StarShaped):
    """A pillar with any smooth outline that is star-shaped about its axis.

    Args:
        outline: The radius as a function of the azimuth: one number, or N for many particles.
            What it closes over or holds as a pytree is differentiable. It is sampled into
            `radii`, and refused if it has corners, spikes or ripples beyond order 48.
        height: Along z, in the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The point of the axis at half the height; shape (3,) or (N, 3).
        angle: By which it is turned about z, from x towards y, in radians; () or (N,).
        base: The point of the axis in the bottom face, in place of `position`.

    Example:
        >>> clover = jt.shapes.Prism(lambda phi: 100 + 20 * jnp.cos(3 * phi), 600, 5.76)
        >>> print(clover.radii.max().round())
        120.0
    """

    radii: Float[Numeric, "... samples"]
    angle: Float[Numeric, "..."]

    def __init__(
        self,
        outline: Callable[[Array], ArrayLike],
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        angle: ArrayLike = 0,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        self._stand(
            height, material, position, base, radii=(_sampled(outline), 1), angle=_angle(angle)
        )

    def _section(self) -> Section:
        return Outline(rows(self.radii, 1), rows(self.angle))


def section_of(shape: StarShaped) -> Section:
    """The widest cross section, with a first axis of particles."""
    return shape._section()  # noqa: SLF001


def taper_of(shape: StarShaped) -> Float[Numeric, "n 2"] | None:
    """The sizes of the bottom and the top over that of the section; None for vertical walls."""
    return shape._taper()  # noqa: SLF001
