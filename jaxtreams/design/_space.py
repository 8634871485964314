"""The free forms and the bounded parameters of a pytree, in this order, as one vector."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, PyTree

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace
from jaxtreams.design._bounded import Bounded, Box
from jaxtreams.design._evaluations import Point
from jaxtreams.design._free_form import FreeForm, canvas_of

_POWER = 1.5
"""From the filled share of a pixel to its density. A wall through a pixel acts like a mean of ε for
the field along it, but like one of 1/ε for that across it, so the density is the smaller."""


def has_free_form(start: PyTree) -> bool:
    return any(isinstance(leaf, FreeForm) for leaf in jax.tree.leaves(start))


def split(vector: Numeric, sizes: list[int]) -> list:
    """Parts of these sizes, and the rest."""
    ends = np.cumsum([0, *sizes]).tolist()
    return [vector[a:b] for a, b in zip(ends, [*ends[1:], None], strict=True)]


class Maps(NamedTuple):
    """One map on each canvas, and the bounded parameters in their unit box."""

    maps: Sequence[Numeric]
    rest: Float[Numeric, " bounded"]


class Space:
    def __init__(self, start: PyTree) -> None:
        leaves, self._tree = jax.tree.flatten(start)
        if not all(isinstance(leaf, Bounded | FreeForm) for leaf in leaves):
            raise TypeError(
                "start must hold only FreeForm and Bounded parameters; close over what is fixed"
            )
        self._is_form = [isinstance(leaf, FreeForm) for leaf in leaves]
        self.canvases = [canvas_of(leaf) for leaf in leaves if isinstance(leaf, FreeForm)]
        bounded = [leaf for leaf in leaves if isinstance(leaf, Bounded)]
        self._box = Box(bounded) if bounded else None
        self._rest = np.zeros(0) if self._box is None else self._box.start
        self.pixels = [int(np.prod(x.shape)) for x in self.canvases]
        self.counts = [x.count for x in self.canvases]
        self.entries = sum(self.pixels) + len(self._rest)

    def starts(self, count: int, generator: np.random.Generator) -> list[np.ndarray]:
        def one(is_first: bool) -> np.ndarray:
            maps = [
                x.start if is_first and x.start is not None else x.random(generator)
                for x in self.canvases
            ]
            rest = self._rest if is_first else generator.uniform(size=len(self._rest))
            return np.concatenate([*maps, rest])

        return [one(not i) for i in range(count)]

    def parameters(self, point: Point) -> PyTree:
        *maps, rest = split(point, self.pixels)
        forms = (x.reshape(canvas.shape) for x, canvas in zip(maps, self.canvases, strict=True))
        others = iter(() if self._box is None else self._box.parameters(rest))
        return jax.tree.unflatten(self._tree, [next(forms if x else others) for x in self._is_form])

    def point(self, fills: Maps) -> Point:
        pairs = zip(self.canvases, fills.maps, strict=True)
        densities = [canvas.cropped(x).ravel() ** _POWER for canvas, x in pairs]  # pyright: ignore[reportArgumentType]
        return namespace(fills).concatenate([*densities, fills.rest])

    def levels(self, unknowns: Numeric, before: Maps | None) -> Maps:
        """Of grey maps; or those `before`, with their walls shifted."""
        *parts, rest = split(unknowns, self.counts)
        if before is None:
            return Maps([x.level(own) for x, own in zip(self.canvases, parts, strict=True)], rest)
        triples = zip(self.canvases, before.maps, parts, strict=True)
        return Maps([x.shifted(level, own) for x, level, own in triples], rest)

    def grey(self, unknowns: Array, steepness: Array) -> tuple[Maps, Float[Array, ""]]:
        """The fills, and the penalty for their small features."""
        *parts, rest = split(unknowns, self.counts)
        greys = [x.grey(own, steepness) for x, own in zip(self.canvases, parts, strict=True)]
        return Maps([x for x, _ in greys], rest), jnp.asarray(sum(x for _, x in greys))

    def sharp(self, unknowns: Array, before: Maps) -> Maps:
        """The fills of walls that are shifted."""
        levels, rest = self.levels(unknowns, before)
        pairs = zip(self.canvases, levels, strict=True)
        return Maps([canvas.fill(jnp.asarray(x)) for canvas, x in pairs], rest)

    def binary(self, levels: Maps) -> Maps | None:
        """The nearest maps that obey all rules, if they are found."""
        pairs = zip(self.canvases, levels.maps, strict=True)
        solids = [own for canvas, x in pairs if (own := canvas.binary(np.asarray(x))) is not None]
        return Maps(solids, levels.rest) if len(solids) == len(self.canvases) else None
