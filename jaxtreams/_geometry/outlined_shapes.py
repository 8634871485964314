"""Upright shapes with any outline: polygons, rings, ridges and maps of pixels."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Float

from jaxtreams._foundation.bookkeeping import bookkeeping
from jaxtreams._foundation.checks import guard, require, spoil
from jaxtreams._foundation.types import ArrayLike, Numeric, Verdict
from jaxtreams._foundation.values import as_real, describe, is_traced, known_values, namespace
from jaxtreams._geometry.envelope import ROUNDING, Envelope
from jaxtreams._geometry.loops import (
    area_of,
    in_sense,
    inset,
    is_simple,
    joined,
    to_the_left,
    width_of,
)
from jaxtreams._geometry.shape import as_finite, as_length, columns, rows
from jaxtreams._geometry.upright_shapes import Upright
from jaxtreams._layered import Annulus, Mosaic
from jaxtreams._objects import MaterialLike, changed

UNIT_SQUARE = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) / 2


def turned(points: Float[Numeric, "#n *shape 2"], angle: Float[Numeric, "..."]) -> Numeric:
    """The points of each particle, turned about its axis."""
    xp, angles = namespace(angle), rows(angle).reshape(-1, *[1] * (points.ndim - 1))
    return xp.cos(angles) * points + xp.sin(angles) * to_the_left(points)


class Outlined(Upright):
    """An upright shape that need not be star-shaped. Its envelope is only a box around it."""

    def _box(self, sizes: Float[Numeric, "#n 2"], centres: Float[Numeric, "#n 2"]) -> Envelope:
        xy, heights = self._located(True)
        corners = sizes[:, None] * UNIT_SQUARE
        return Envelope(xy + centres, corners, np.zeros(1), heights, np.zeros(1))


def _as_wall(wall: ArrayLike) -> tuple[Numeric, int]:
    angle = as_real(wall, "wall")
    message = "wall must lie between −π/2 and π/2: it is the angle from the vertical, in radians"
    return guard(angle, abs(angle) < np.pi / 2, message), 0


class Walled(Outlined):
    """A shape whose side walls may lean."""

    _wall: Float[Numeric, "..."] | None
    """None if the walls are known to be vertical, which then stays known inside `jit`."""

    def _keep_wall(self) -> None:
        """Take over the size `wall` from `_stand`."""
        angle = vars(self).pop("wall")
        self._fill(_wall=angle if is_traced(angle) or angle.any() else None)

    @property
    def wall(self) -> Float[Numeric, "..."]:
        """The angle of the side walls from the vertical, in radians."""
        return np.zeros(()) if self._wall is None else self._wall

    def _retreat(self) -> Float[Numeric, " #n"] | None:
        """How far the walls have moved inwards at the top."""
        if self._wall is None:
            return None
        return rows(self.height) * namespace(self._wall).tan(rows(self._wall))


def _as_outline(points: ArrayLike, name: str) -> Float[Numeric, "... corners 2"]:
    outline = as_real(points, name)
    if outline.ndim not in (2, 3) or outline.shape[-1] != 2 or outline.shape[-2] < 3:
        raise ValueError(
            f"{name} must be an outline of at least three points (x, y), of shape (n, 2) or "
            f"(N, n, 2), got shape {outline.shape}"
        )
    return as_finite(outline, name)


def _oriented(outlines: Sequence[Numeric]) -> list[Float[Numeric, "#n _corners 2"]]:
    """The boundary and then the holes, each with the material on its left."""
    return [in_sense(rows(x, 2), -1 if i else 1) for i, x in enumerate(outlines)]


def _top_of(loop: Numeric, retreat: Numeric) -> tuple[Numeric, Numeric]:
    xp, count = namespace(loop, retreat), max(len(loop), len(retreat))
    return inset(xp.broadcast_to(loop, (count, *loop.shape[1:])), xp.broadcast_to(retreat, count))


@bookkeeping
def _is_sound(outlines: Sequence[Numeric], retreat: Numeric | None) -> Bool[Numeric, ""]:
    """Whether the outlines bound a solid up to its top."""
    xp, loops = namespace(outlines, retreat), _oriented(outlines)
    area = sum(area_of(x) for x in loops)
    tests = [is_simple(loops), area > ROUNDING * width_of(loops[0]) ** 2]
    # A hole without area is harmless, but one that crosses itself may hide behind another loop.
    tests += [is_simple([x[:, ::-1]]) for x in loops[1:]]
    tests += [is_simple(loops[:1])] if loops[1:] else []
    if retreat is not None:
        tops, survive = zip(*(_top_of(x, retreat) for x in loops), strict=True)
        tests += [*survive, is_simple(list(tops))]
    return xp.stack([x.all() for x in tests]).all()


def _fault(outlines: Sequence[Numeric]) -> str:
    """Why concrete outlines are not sound."""
    boundary, *holes = _oriented(outlines)
    if not is_simple([boundary]).all():
        return "the outline that vertices gives crosses itself: list them in their order around it"
    if not _is_sound(outlines[:1], None):
        return "vertices must enclose an area, but they lie on one line"
    for i, hole in enumerate(holes):
        if not is_simple([hole[:, ::-1]]).all():
            return f"holes[{i}] crosses itself: list its points in their order around it"
        if not is_simple([boundary, hole]).all():
            return f"holes[{i}] lies outside the outline that vertices gives, wholly or in part"
    if not is_simple([boundary, *holes]).all():
        return "holes must not cross or contain each other: give one outline for their union"
    if not _is_sound(outlines, None):
        return "holes leave nothing of the polygon"
    return (
        "the walls meet below the top, where a side or a gap has shrunk to nothing: lessen wall "
        "or height, or leave out the shortest sides"
    )


def _check_outlines(outlines: list[Numeric], retreat: Numeric | None) -> Verdict:
    outlines, retreat = known_values((outlines, retreat))
    is_sound = _is_sound(outlines, retreat)
    if not is_traced(is_sound) and not is_sound:
        raise ValueError(_fault(outlines))
    return require(
        is_sound,
        "the outline of a Polygon crosses itself or has no area, a hole lies outside it or "
        "crosses another, or the walls meet below the top",
    )


class Polygon(Walled):
    """A pillar with any outline of straight sides. It may have holes, and sloped walls.

    Args:
        vertices: The corners (n, 2) of the bottom face, measured from `position`; or (N, n, 2).
            They may run in either sense, and may repeat or lie on a line.
        height: Along z, in the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The origin of the vertices, at half the height; shape (3,) or (N, 3).
        angle: By which it is turned about that origin, from x towards y, in radians; () or (N,).
        holes: A list of outlines like `vertices`, which lie within it.
        wall: The angle of the side walls from the vertical, in radians; () or (N,). A positive
            one narrows the material upwards, and so widens the holes. No side may vanish below
            the top.
        base: The origin of the vertices in the bottom face, in place of `position`.

    Example:
        >>> square = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
        >>> frame = jt.shapes.Polygon(150 * square, 600, 5.76, holes=[80 * square], base=[0, 0, 0])
        >>> frame.position
        array([  0.,   0., 300.])
    """

    vertices: Float[Numeric, "... corners 2"]
    holes: tuple[Float[Numeric, "... _corners 2"], ...]
    angle: Float[Numeric, "..."]

    def __init__(
        self,
        vertices: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        angle: ArrayLike = 0,
        holes: Sequence[ArrayLike] | Numeric = (),
        wall: ArrayLike = 0,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        if not isinstance(holes, Sequence) and np.ndim(holes) < 3:
            raise TypeError("holes must be a list of outlines: write holes=[outline] for one")
        names = ["vertices", *(f"holes[{i}]" for i in range(len(holes)))]
        sizes = {k: (_as_outline(x, k), 2) for k, x in zip(names, [vertices, *holes], strict=True)}
        sizes["angle"] = as_finite(as_real(angle, "angle"), "angle"), 0
        self._stand(height, material, position, base, **sizes, wall=_as_wall(wall))
        self._keep_wall()
        outlines = [vars(self).pop(name) for name in names]
        boundary = spoil(outlines[0], _check_outlines(outlines, self._retreat()))
        self._fill(vertices=boundary, holes=tuple(outlines[1:]))

    def _loops(self) -> list[Float[Numeric, "#n 2 _corners 2"]]:
        """The boundary and the holes about the axis, in the bottom and the top face."""
        loops, retreat = _oriented([self.vertices, *self.holes]), self._retreat()
        faces = [(x, x if retreat is None else _top_of(x, retreat)[0]) for x in loops]
        xp = namespace(faces)
        return [turned(xp.stack(xp.broadcast_arrays(*x), 1), self.angle) for x in faces]

    def __repr__(self) -> str:
        names = "vertices", "height", "material", "position", "angle", "wall"
        text = ", ".join(f"{name}={describe(getattr(self, name))}" for name in names)
        return f"Polygon({text}, holes=[{', '.join(map(describe, self.holes))}])"

    def _envelope(self) -> Envelope:
        boundary = self._loops()[0]
        low, high = boundary.min((1, 2)), boundary.max((1, 2))
        return self._box(high - low, (high + low) / 2)


def with_outlines(model: Polygon, loops: list[Float[np.ndarray, "_corners 2"]]) -> Polygon:
    """A polygon like `model`, about the centre of loops that are known to be sound."""
    centre = (loops[0].min(0) + loops[0].max(0)) / 2
    boundary, *holes = (x - centre for x in loops)
    return changed(model, vertices=boundary, holes=tuple(holes), _xy=centre)


class Ring(Outlined):
    """A circular pillar with a circular hole about the same axis.

    Args:
        inner: The radius of the hole, which may be 0, in the unit of length; shape () or (N,).
        outer: The radius of the pillar.
        height: Along z, in the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,) or (N, 3). The origin by default.
        base: The centre of the bottom face, in place of `position`.

    Example:
        >>> jt.shapes.Ring([60, 100], 200, 800, 3.45**2, base=[[0, 0, 0], [600, 0, 0]]).count
        2
    """

    inner: Float[Numeric, "..."]
    outer: Float[Numeric, "..."]

    def __init__(
        self,
        inner: ArrayLike,
        outer: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        hole, rim = as_length(inner, "inner", zero=True), as_length(outer, "outer")
        self._stand(height, material, position, base, inner=(hole, 0), outer=(rim, 0))
        self._fill(outer=guard(rim, hole < rim, "inner must be less than outer"))

    def _envelope(self) -> Envelope:
        xy, heights = self._located(True)
        return Envelope(xy, np.zeros((1, 1, 2)), rows(self.outer), heights, np.zeros(1))


def outlined_section(shape: Polygon | Ring) -> Mosaic | Annulus:
    """Of the bottom face, with a first axis of particles. A polygon is not yet cut."""
    if isinstance(shape, Ring):
        return Annulus(rows(shape.outer)[:, None] * np.ones(2), np.zeros(1), rows(shape.inner))
    edges = joined(_oriented([shape.vertices, *shape.holes]))
    return Mosaic(edges, rows(shape.angle), np.zeros((1, 0, 4), int))


class Ridge(Walled):
    """A line of a grating, infinite along y.

    Its scene has the lattice `Lattice(period, "x")`, or one of the plane with a vector along y.

    Args:
        width: Of the bottom face, along x, in the unit of length; shape () or (N,).
        height: Along z, in the unit of length; shape () or (N,).
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,) or (N, 3). Its y has no effect.
        wall: The angle of both side walls from the vertical, in radians; () or (N,). A positive
            one narrows the ridge upwards.
        base: The centre of the bottom face, in place of `position`.

    Example:
        >>> ridge = jt.shapes.Ridge(300, 400, 3.45**2, base=[0, 0, 0])
        >>> grating = jt.Scene([ridge], jt.Layers([1.45**2, 1]), jt.Lattice(800, "x"))
    """

    width: Float[Numeric, "..."]

    def __init__(
        self,
        width: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        wall: ArrayLike = 0,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        bottom = as_length(width, "width")
        self._stand(height, material, position, base, width=(bottom, 0), wall=_as_wall(wall))
        self._keep_wall()
        widths = self._widths()
        message = "the walls meet below the top: 2 · height · tan(wall) must not exceed width"
        self._fill(width=guard(bottom, widths[:, 1] >= -ROUNDING * widths[:, 0], message))

    def _widths(self) -> Float[Numeric, "#n 2"]:
        """Of the bottom and the top face."""
        bottom, retreat = rows(self.width), self._retreat()
        return columns(bottom, bottom if retreat is None else bottom - 2 * retreat)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, wall={describe(self.wall)})"

    def _envelope(self) -> Envelope:
        widest = self._widths().max(-1)
        return self._box(columns(widest, widest), np.zeros((1, 2)))


class Pattern(Outlined):
    """A map of pixels, each of which mixes `material` with the medium of its layer.

    Where the density is d, ε is that of the layer plus d times the difference to `material`.
    Pixel (i, j) of (m, n) is centred at `position` + ((i + ½)/m − ½) a + ((j + ½)/n − ½) b.
    The vectors a and b are those of the lattice, or else (`size[0]`, 0) and (0, `size[1]`).

    Args:
        density: Numbers from 0 to 1, of shape (m, n); on `Lattice(period, "x")`, of shape (m,).
        height: Along z, in the unit of length.
        material: A permittivity, a `Material` or a dispersive model.
        position: The centre; shape (3,). The origin by default.
        size: The whole length along each axis of `density`. By default it fills the unit cell.
        base: The centre of the bottom face, in place of `position`.

    Example:
        >>> pattern = jt.shapes.Pattern(np.eye(8), 325, 3.45**2, base=[0, 0, 0])
        >>> scene = jt.Scene([pattern], jt.Layers([1.45**2, 1]), jt.Lattice.square(500))
    """

    density: Float[Numeric, "..."]
    size: Float[Numeric, "..."] | None

    def __init__(
        self,
        density: ArrayLike,
        height: ArrayLike,
        material: MaterialLike,
        position: ArrayLike | None = None,
        size: ArrayLike | None = None,
        *,
        base: ArrayLike | None = None,
    ) -> None:
        pixels = as_real(density, "density")
        if pixels.ndim not in (1, 2) or not pixels.size:
            raise ValueError(
                f"density must have shape (m, n), or (m,) for stripes along y, got {pixels.shape}"
            )
        verdict = require(pixels == pixels, "density must not hold NaN")
        # A filter or a projection may leave the range by rounding.
        in_range = abs(pixels - 0.5) <= 0.5 + ROUNDING
        pixels = spoil(pixels, verdict * require(in_range, "density must lie between 0 and 1"))
        lengths = None if size is None else rows(as_length(size, "size"))
        if lengths is not None and lengths.shape != (pixels.ndim,):
            raise ValueError(
                f"size must hold one length for each of the {pixels.ndim} axes of density, got "
                f"{len(lengths)}"
            )
        self._stand(height, material, position, base)
        if self.count != 1:
            raise ValueError("a Pattern is one particle: give it one height and one position")
        self._fill(density=pixels, size=lengths)

    def _envelope(self) -> Envelope:
        """Without a size it knows no width, and its height stands in."""
        sizes = rows(self.height) if self.size is None else self.size
        return self._box(sizes[None] * np.ones(2), np.zeros((1, 2)))
