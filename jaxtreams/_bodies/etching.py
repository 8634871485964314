"""All particles of a scene as one body: walls, pixels and permittivities, cut into slabs."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Complex, Float, Inexact, Int

from jaxtreams._execution import kernel
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced, namespace
from jaxtreams._geometry import (
    Particle,
    Pattern,
    Prism,
    Shape,
    Sphere,
    Spheroid,
    Walls,
    is_anisotropic,
    is_curved,
    is_sloped,
    layers_at,
    pattern_vectors,
    permittivity_tensor,
    place_of,
    plain_permittivity,
    spans_of,
    tolerance,
    walls_of,
)
from jaxtreams._objects import as_material

_PRISM_CORNERS = 4
"""A prism may have ripples, and so gets this many times the corners of a circle."""


class Pixels(NamedTuple):
    density: Float[Numeric, "... m n"]
    centre: Float[Numeric, "... 2"]
    sides: Float[Numeric, "... 2 2"]


class Roles(NamedTuple):
    """What is static about the particles. Each shell of a sphere counts as one."""

    names: tuple[str, ...]
    """Of the shapes."""
    shapes: Labels
    """For each particle, its shape."""
    members: Labels
    """For each particle, its number in the scene."""
    spans: Labels
    """For each particle, its row of `Etching.spans`."""
    sloped: Labels
    straight: Labels
    """The particle of each straight wall."""
    curved: tuple[int, ...]
    """The first particle of each curved shape."""
    patterns: tuple[tuple[int, bool], ...]
    """The particle of each pattern, and whether its sides are known to lie along the cell's."""
    crystals: tuple[int, ...]
    """The shapes that have a tensor."""
    may_overlap: bool
    moves_along_z: bool
    """Whether the heights of the particles are traced, and so may carry derivatives."""


def _is_round(shape: Shape) -> bool:
    return isinstance(shape, Sphere | Spheroid)


def _without_material(shape: Shape) -> Shape:
    """A dispersive model is no array, and so cannot enter a kernel."""
    name = "materials" if isinstance(shape, Sphere) else "material"
    return eqx.tree_at(lambda x: getattr(x, name), shape, None)


def _permittivities(shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Complex[Numeric, " n"]:
    """Of the particles of an isotropic shape."""
    if isinstance(shape, Particle):
        raise ValueError(
            f"{name} is a Particle, but a T-matrix cannot yet share a scene with polygons, rings, "
            "ridges, patterns, crystals or overlaps: state it as a shape"
        )
    materials = shape.materials[::-1] if isinstance(shape, Sphere) else [vars(shape)["material"]]
    name = f"{name}, in a scene with polygons, rings, ridges, patterns, crystals or overlaps,"
    values = [plain_permittivity(as_material(x, k0), name) for x in materials]
    if any(x.shape not in ((), (shape.count,)) for x in values):
        raise ValueError(f"{name} is a batch of shapes; use jax.vmap over scene.solve")
    xp = namespace(values)
    return xp.stack([xp.broadcast_to(x, (shape.count,)) for x in values], 1).ravel()


@partial(kernel, static_argnums=1)
def _traced_walls(shape: Shape, corners: int, cell: Numeric | None) -> Numeric:
    return walls_of(shape, corners, cell)


def _centres(shape: Shape) -> Float[Numeric, "count 3"]:
    position = shape.position
    return namespace(position).broadcast_to(position, (shape.count, 3))


def _joined(parts: Sequence[Numeric], empty: tuple[int, ...]) -> Numeric:
    return namespace(parts).concatenate([np.zeros((0, *empty)), *parts])


class Etching(Module):
    straight: Float[Numeric, "... edges 3 2 2"]
    curved: tuple[Shape, ...]
    """They become polygons once it is known how fine those must be."""
    patterns: tuple[Pixels, ...]
    spans: Float[Numeric, "... spans 2"]
    epsilon: Complex[Numeric, "... particles"]
    """Of a crystal, the mean of the diagonal."""
    tensors: tuple[Complex[Numeric, "... 3 3"], ...]
    centres: Float[Numeric, "... members 3"]
    """Of the particles of the scene."""
    roles: Roles = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        shapes: Sequence[Shape],
        cell: Float[Numeric, "2 2"] | None,
        k0: Inexact[Numeric, ""],
        may_overlap: bool,
    ) -> "Etching":
        names = tuple(f"particles[{i}] ({type(x).__name__})" for i, x in enumerate(shapes))
        crystals = {
            i: permittivity_tensor(vars(x)["material"], k0, f"the material of {names[i]}")
            for i, x in enumerate(shapes)
            if is_anisotropic(x)
        }
        epsilon = [
            (crystals[i] * np.eye(3)).sum() / 3 * np.ones(x.count)
            if i in crystals
            else _permittivities(x, k0, names[i])
            for i, x in enumerate(shapes)
        ]
        counts, spans = list(map(len, epsilon)), list(map(spans_of, shapes))
        firsts, bare = np.cumsum([0, *counts]).tolist(), list(map(_without_material, shapes))
        curved = [i for i, x in enumerate(shapes) if is_curved(x) or _is_round(x)]
        straight = {
            i: (_traced_walls if is_traced(x, cell) else walls_of)(x, 4, cell)
            for i, x in enumerate(bare)
            if i not in curved
        }
        patterns = {i: x for i, x in enumerate(shapes) if isinstance(x, Pattern)}
        owners = [firsts[i] + np.arange(len(x)).repeat(x.shape[1]) for i, x in straight.items()]
        span_rows = np.cumsum([0, *map(len, spans)])
        roles = Roles(
            names,
            Labels(np.repeat(np.arange(len(shapes)), counts)),
            Labels(
                np.arange(sum(x.count for x in shapes)).repeat(
                    [
                        n // x.count
                        for n, x in zip(counts, shapes, strict=True)
                        for _ in range(x.count)
                    ]
                )
            ),
            Labels(
                np.concatenate(
                    [span_rows[i] + np.arange(n) % len(spans[i]) for i, n in enumerate(counts)]
                )
            ),
            Labels(np.repeat([is_sloped(x) or _is_round(x) for x in shapes], counts)),
            Labels(_joined(owners, ())),
            tuple(firsts[i] for i in curved),
            tuple(
                (firsts[i], cell is None or x.size is None or x.density.ndim == 1)
                for i, x in patterns.items()
            ),
            tuple(crystals),
            may_overlap or firsts[-1] > sum(x.count for x in shapes),
            is_traced(spans),
        )
        return cls(
            _joined([x.reshape(-1, 3, 2, 2) for x in straight.values()], (3, 2, 2)),
            tuple(bare[i] for i in curved),
            tuple(
                Pixels(
                    x.density.reshape(len(x.density), -1),
                    place_of(x, True)[0][0],
                    pattern_vectors(x, cell),
                )
                for x in patterns.values()
            ),
            _joined(spans, (2,)),
            _joined(epsilon, ()),
            tuple(crystals.values()),
            _joined(list(map(_centres, bare)), (3,)),
            roles,
        )

    @property
    def heights(self) -> Float[Numeric, "particles 2"]:
        return self.spans[self.roles.spans.array]

    def name(self, particle: int) -> str:
        return self.roles.names[self.roles.shapes.array[particle]]

    def walls(self, corners: int) -> tuple[Walls, Int[np.ndarray, " edges"]]:
        """Of all particles, and the particle of each."""
        parts, owners = [self.straight], [self.roles.straight.array]
        for first, shape in zip(self.roles.curved, self.curved, strict=True):
            own = walls_of(
                shape, corners * (_PRISM_CORNERS if isinstance(shape, Prism) else 1), None
            )
            parts.append(own.reshape(-1, 3, 2, 2))
            owners.append(first + np.arange(len(own)).repeat(own.shape[1]))
        return namespace(parts).concatenate(parts), np.concatenate(owners)


class Stratum(NamedTuple):
    """A slab within which no particle begins or ends."""

    layer: int
    bottom: int
    """Its lower level. The next one is its top."""
    members: Labels


class Strata(NamedTuple):
    """How the particles divide the layers into slabs."""

    levels: Labels
    """For each row of `Etching.spans`, the levels of its two ends. They rise through the layers."""
    slabs: tuple[Stratum, ...]

    @classmethod
    def of(cls, etching: Etching, interfaces: Float[np.ndarray, " interfaces"]) -> "Strata":
        """From concrete heights."""
        spans, rows = np.asarray(etching.spans), etching.roles.spans.array
        layers = np.asarray(layers_at(interfaces, spans.mean(-1))).repeat(2)
        order = np.lexsort((spans.ravel(), layers))
        rises = (np.diff(spans.ravel()[order]) > tolerance(spans)) | (np.diff(layers[order]) > 0)
        levels = np.cumsum(np.r_[0, rises])[np.argsort(order)].reshape(-1, 2)
        slabs = []
        for level in range(levels.max()):
            within = np.flatnonzero(((levels[:, 0] <= level) & (levels[:, 1] > level))[rows])
            if len(within):
                slabs.append(Stratum(int(layers[2 * rows[within[0]]]), level, Labels(within)))
        return cls(Labels(levels), tuple(slabs))

    def heights(self, spans: Float[Numeric, "spans 2"]) -> Float[Numeric, " levels"]:
        """Of the levels: the mean of the ends that lie on each."""
        shares = self.levels.array.ravel() == np.arange(self.levels.array.max() + 1)[:, None]
        return (shares / shares.sum(1, keepdims=True)) @ spans.ravel()

    def hold(self, spans: Float[Numeric, "spans 2"], interfaces: Numeric) -> Bool[Numeric, ""]:
        """Whether they describe these heights too."""
        heights, slack = self.heights(spans), 4 * tolerance(spans)
        ok = (abs(heights[self.levels.array] - spans) <= slack).all()
        ok &= (heights[1:] - heights[:-1] >= -slack).all()
        for slab in self.slabs:
            bottom, top = heights[slab.bottom], heights[slab.bottom + 1]
            ok &= (top > bottom) & (layers_at(interfaces, (bottom + top) / 2) == slab.layer)
        return namespace(ok).asarray(ok)
