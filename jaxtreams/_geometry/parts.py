"""The coherent parts into which incoherent layers cut a scene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry.layers import Layers
from jaxtreams._geometry.shape import Shape, extents_of, lowered
from jaxtreams._objects import Lattice, changed


@dataclass
class Part:
    """A scene whose half-spaces stand for incoherent layers. Its lowest interface is z = 0."""

    particles: tuple[Shape, ...]
    layers: Layers
    lattice: Lattice | None
    overlap: str


def thick_media(layers: Layers) -> tuple[int, ...]:
    """The half-spaces and the incoherent layers, from below. Between each two lies a part."""
    return 0, *layers.incoherent, len(layers.materials) - 1


def _middles(layers: Layers) -> Float[Numeric, " incoherent"]:
    thick = np.array(layers.incoherent)
    return (layers.interfaces[thick - 1] + layers.interfaces[thick]) / 2


def find_parts(shapes: Sequence[Shape], layers: Layers) -> tuple[int, ...]:
    """The part of each concrete shape. Within an incoherent layer, that of the nearer face."""
    return tuple(int(np.searchsorted(_middles(layers), extents_of(x).mean())) for x in shapes)


def check_parts(shapes: Sequence[Shape], layers: Layers, places: Sequence[int]) -> Verdict:
    verdict, middles = 1.0, _middles(layers)
    for i, (shape, place) in enumerate(zip(shapes, places, strict=True)):
        ok = (extents_of(shape)[..., None] > middles) == (np.arange(len(middles)) < place)
        verdict = verdict * require(
            ok,
            f"particles[{i}] reaches across the middle of an incoherent layer, or has changed "
            "sides: give each face of that layer its own shapes",
        )
    return verdict


def parts_of(whole: Part, places: Sequence[int]) -> list[Part]:
    parts, layers = [], whole.layers
    for number, (low, high) in enumerate(pairwise(thick_media(layers))):
        shapes = [x for x, place in zip(whole.particles, places, strict=True) if place == number]
        own = changed(
            layers,
            materials=layers.materials[low : high + 1],
            thicknesses=layers.thicknesses[low : high - 1] if high > low + 1 else np.zeros(0),
            incoherent=(),
        )
        if low:
            shapes = [lowered(x, layers.interfaces[low]) for x in shapes]
        parts.append(replace(whole, particles=tuple(shapes), layers=own))
    return parts
