"""Cuts through particles of any shape at any height, and what shows where they overlap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import cross, real_root
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams._geometry.edges import loops_in_cell
from jaxtreams._geometry.loops import joined
from jaxtreams._geometry.round_shapes import Sphere, Spheroid
from jaxtreams._geometry.shape import Shape, columns, place_of, rows

Walls = Float[Numeric, "edges 3 2 2"]
"""By edge, part, (start, end) and (x, y). At the share t of the way up its particle, an end lies at
(1 − t) times the first part, plus t times the second, plus 2√(t (1 − t)) times the third."""

_TIE = 1e-12
"""Particles and lattice vectors move by this share of their extent, so that no walls coincide."""


def walls_of(
    shape: Shape, corners: int, cell: Float[Numeric, "2 2"] | None
) -> Float[Numeric, "particles edges 3 2 2"]:
    """The `Walls` of each particle, with a curve as a polygon of `corners` sides. The shells of a
    sphere count as particles, from the outermost inwards. A `Pattern` gives its box."""
    if not isinstance(shape, Sphere | Spheroid):
        faces = joined(loops_in_cell(shape, corners, cell)).swapaxes(1, 2)
        return namespace(faces).pad(faces, [(0, 0), (0, 0), (0, 1), (0, 0), (0, 0)])
    step, xy = 2 * np.pi / corners, place_of(shape, True)[0]
    angles = step * (np.arange(corners)[:, None] + np.array([0.5, 1.5]))
    circle = columns(np.cos(angles), np.sin(angles)) * np.sqrt(step / np.sin(step))
    if isinstance(shape, Sphere):
        xp = namespace(xy, shape.radii)
        radii = xp.broadcast_to(rows(shape.radii, 1), (shape.count, shape.radii.shape[-1]))
        bulge, lean = radii[:, ::-1].reshape(-1, 1, 1, 1) * circle, np.zeros((1, 1, 1, 2))
        xy = xp.repeat(xy, radii.shape[1], 0)
    else:
        xp = namespace(xy, shape.radiusxy, shape.radiusz, shape.rotation)
        (phi, theta, _), a, c = rows(shape.rotation, 1).T, rows(shape.radiusxy), rows(shape.radiusz)
        height = xp.sqrt((a * xp.sin(theta)) ** 2 + (c * xp.cos(theta)) ** 2)
        along, across = (columns(*x)[:, None, None] for x in _frame(phi))
        stretched = (a * c / height)[:, None, None, None] * along * circle[..., :1]
        bulge = stretched + a[:, None, None, None] * across * circle[..., 1:]
        lean = ((c * c - a * a) * xp.sin(2 * theta) / (2 * height))[:, None, None, None] * along
    centre = xy[:, None, None]
    return xp.stack(xp.broadcast_arrays(centre - lean, centre + lean, bulge), 2)


def _frame(phi: Numeric) -> tuple[tuple[Numeric, Numeric], tuple[Numeric, Numeric]]:
    cos, sin = namespace(phi).cos(phi), namespace(phi).sin(phi)
    return (cos, sin), (-sin, cos)


def spans_of(shape: Shape) -> Float[Numeric, "spans 2"]:
    """The lowest and the highest point of the particles of `walls_of`; one row if all share it."""
    spans = place_of(shape, True)[1]
    if not isinstance(shape, Sphere) or shape.radii.shape[-1] == 1:
        return spans
    radii = rows(shape.radii, 1)[:, ::-1, None]
    shells = spans.mean(-1)[:, None, None] + radii * np.array([-1, 1])
    return namespace(shells).broadcast_to(shells, (shape.count, *shells.shape[1:])).reshape(-1, 2)


def cut(walls: Walls, shares: Float[Numeric, "*batch edges"]) -> Float[Array, "*batch edges 2 2"]:
    """The edges at these shares of the way up their particles."""
    t = jnp.clip(shares, 0, 1)[..., None, None]
    bottom, top, bulge = jnp.moveaxis(jnp.asarray(walls), 1, 0)
    return bottom + t * (top - bottom) + bulge * (2 * real_root(t * (1 - t)))


class Overlay(NamedTuple):
    """The edges of a cut, with the images that may reach into the cell."""

    edges: Float[Array, "edges 2 2"]
    owners: Int[np.ndarray, " edges"]
    shifts: Float[Array, "images 2"]
    """The middle one is zero. Of two images of one particle, the later lies on top."""

    @classmethod
    def of(
        cls,
        edges: Float[Array, "edges 2 2"],
        owners: Int[np.ndarray, " edges"],
        cell: Float[Numeric, "2 2"] | None,
        shells: int,
    ) -> "Overlay":
        """Each particle is moved into the cell; `shells` of cells around that are looked at."""
        known = lax.stop_gradient(edges)
        size = _TIE * abs(known).max()
        edges = edges + size * np.sin(np.outer(owners + 1, [12.9898, 78.233]))[:, None]
        if cell is None:
            return cls(edges, owners, jnp.zeros((1, 2)))
        distinct, index = np.unique(owners, return_inverse=True)
        is_own = (index == np.arange(len(distinct))[:, None])[..., None]
        places = known[:, 0] @ jnp.linalg.inv(lax.stop_gradient(jnp.asarray(cell)))
        ends = jnp.where(is_own, places, np.inf).min(1), jnp.where(is_own, places, -np.inf).max(1)
        cell = cell + size * np.array([[0.71, 0.37], [-0.29, 0.83]])
        steps = np.indices((2 * shells + 1,) * 2).reshape(2, -1).T - shells
        home = jnp.round((ends[0] + ends[1]) / 2)[index] @ cell
        return cls(edges - home[:, None], owners, jnp.asarray(steps @ cell))

    def _uppermost(
        self,
        points: Float[Array, "n 3"],
        skipped: Int[np.ndarray, " n"] | None = None,
        drift: Callable[[Float[Array, " m"]], Float[Array, "m edges 2 2"]] | None = None,
    ) -> Int[Array, " n"]:
        """The last particle that holds each point, times the number of images, plus its last image
        that does; negative if none does. The `skipped` one counts by its other images alone."""
        distinct, index = np.unique(self.owners, return_inverse=True)
        members = (index[:, None] == np.arange(len(distinct))) * 1.0
        edges, shifts = lax.stop_gradient((self.edges, self.shifts))
        is_home = np.arange(len(shifts))[:, None] == len(shifts) // 2

        def chunk(own: Array) -> Array:
            moved = (own[:, None, :2] - shifts)[:, :, None]
            walls = (
                edges if drift is None else (edges + lax.stop_gradient(drift(own[:, 2])))[:, None]
            )
            start, end = walls[..., 0, :] - moved, walls[..., 1, :] - moved
            run = (end[..., 0] > 0) * 1.0 - (start[..., 0] > 0)
            turns = jnp.where(run * cross(start, end) > 0, run, 0) @ members
            holds = (turns > 0.5) & ~(is_home & (own[:, 3, None, None] == distinct))
            ranks = distinct * len(shifts) + np.arange(len(shifts))[:, None]
            return jnp.where(holds, ranks, -1).max((1, 2))

        marks = -np.ones(len(points)) if skipped is None else skipped * 1.0
        given = lax.stop_gradient(jnp.column_stack([points, marks]))
        return in_chunks(chunk, given, len(edges) * len(shifts))

    def uppermost(
        self,
        points: Float[Array, "n 3"],
        drift: Callable[[Float[Array, " m"]], Float[Array, "m edges 2 2"]] | None,
    ) -> Int[Array, " n"]:
        """The last particle that holds each point; −1 if none does. `drift` moves the edges to the
        heights of the points."""
        return self._uppermost(points, None, drift) // len(self.shifts)

    def crossings(self, most: int) -> Float[Array, "edges most"]:
        """The first shares of the way along each edge at which other walls cross it; then 1."""
        others = (self.edges + self.shifts[:, None, None]).reshape(-1, 2, 2)
        is_home = np.arange(len(self.shifts)) == len(self.shifts) // 2
        owners = np.where(is_home[:, None], self.owners, -1).ravel()
        side = others[:, 1] - others[:, 0]

        def chunk(own: Array) -> Array:
            step, offset = own[:, None, 2:4] - own[:, None, :2], others[:, 0] - own[:, None, :2]
            scale = cross(step, side)
            safe = jnp.where(scale == 0, 1, scale)
            here, there = cross(offset, side) / safe, cross(offset, step) / safe
            meets = (scale != 0) & (here > 0) & (here < 1) & (there >= 0) & (there < 1)
            shares = jnp.where(meets & (own[:, 4:] != owners), here, 1)
            shares = jnp.pad(shares, [(0, 0), (0, max(most - len(others), 0))], constant_values=1)
            first = jnp.argsort(lax.stop_gradient(shares))[:, :most]
            return jnp.take_along_axis(shares, first, 1)

        given = jnp.column_stack([self.edges.reshape(-1, 4), self.owners * 1.0])
        return in_chunks(chunk, given, len(others))

    def _pieces(self, most: int) -> tuple[Array, np.ndarray, Array, Array, Array]:
        """The edges, cut where they cross. For each piece, its particle; the last one around it,
        and the shift of that image; and whether the piece lies on top."""
        shares = self.crossings(most + 1)
        ends = jnp.pad(jnp.where(shares[:, -1:] < 1, np.nan, shares), [(0, 0), (1, 0)])
        points = self.edges[:, :1] + ends[..., None] * (self.edges[:, 1:] - self.edges[:, :1])
        pieces = jnp.stack([points[:, :-1], points[:, 1:]], 2).reshape(-1, 2, 2)
        owners = np.repeat(self.owners, most + 1)
        ranks = self._uppermost(jnp.pad(pieces.mean(1), [(0, 0), (0, 1)]), owners, None)
        count = len(self.shifts)
        is_seen = ranks < owners * count + count // 2
        return pieces, owners, ranks // count, self.shifts[ranks % count], is_seen

    def visible(
        self, most: int
    ) -> tuple[Float[Array, "pieces 2 2"], Int[Array, "2 pieces"], Float[Array, " pieces"]]:
        """The edges, cut where they cross; the last particle to the left and to the right of each
        piece; and what each adds to the area of the one to its right, if that is an image. An edge
        with more than `most` crossings gives NaN."""
        pieces, owners, around, shifts, is_seen = self._pieces(most)
        # What shows of a particle is a closed figure only about that very image.
        areas = cross(shifts, pieces[:, 1] - pieces[:, 0]) * is_seen / 2
        return pieces, jnp.stack([jnp.maximum(around, owners), around]), jnp.asarray(areas)

    def figures(
        self, most: int, stated: Float[Array, "edges 2 2"]
    ) -> tuple[Float[Array, "pieces 2 2"], Int[Array, " pieces"]]:
        """Closed loops around what shows of each particle, where its edges were `stated`; and the
        particle to the left of each piece, or −1 for a hidden piece."""
        pieces, owners, around, shifts, is_seen = self._pieces(most)
        loops = jnp.concatenate([pieces, (pieces - shifts[:, None])[:, ::-1]])
        particles = jnp.concatenate([jnp.where(is_seen, x, -1) for x in (owners, around)])
        first = np.argmax(self.owners == np.arange(self.owners.max() + 1)[:, None], 1)
        return loops + (stated - self.edges)[first, :1][particles], particles
