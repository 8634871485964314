"""Which scenes with polygons and rings are better solved in polynomials than in Fourier orders."""

from collections.abc import Sequence

import numpy as np

from jaxtreams._bodies import Body, OutlinedBody, body_of
from jaxtreams._geometry import Dipole, Source, layers_at
from jaxtreams._layered import Mosaic, Stack
from jaxtreams._resolution import Tiling
from jaxtreams._routes.bodies import BodyRoute
from jaxtreams._routes.route import Description
from jaxtreams._setup import holder_of, stack_of

_FEWEST_IN_LENS = 30
"""From this many atoms, the sites of a lens are quicker than one box of Fourier orders."""
_FEWEST_COPIES = 4
"""A polygon takes seconds in polynomials, so there must be this many particles for each."""


def _has_metal_edges(body: Body, stack: Stack) -> bool:
    """Fourier orders hardly converge there."""
    hosts = stack.epsilon[layers_at(stack.interfaces, body.heights.mean(-1))]
    return isinstance(body, OutlinedBody) and bool(((body.epsilon / hosts).real < 0).any())


def _has_few_polygons(bodies: Sequence[Body]) -> bool:
    """Whether many particles are copies of a few, or are no polygons."""
    polygons = [x for x in bodies if isinstance(x, OutlinedBody) and isinstance(x.section, Mosaic)]
    distinct = sum(1 if x.is_turned_copies else x.count for x in polygons)
    return sum(x.count for x in bodies) >= max(_FEWEST_IN_LENS, _FEWEST_COPIES * distinct)


def prefers_bodies(scene: Description, k0: float, sources: Sequence[Source]) -> bool:
    """For a concrete scene without overlaps."""
    if scene.lattice is not None and scene.lattice.dim == 1:
        return False
    try:
        stack = stack_of(scene.layers, value := np.array(k0, float))
        bodies = [body_of(x, value, "a shape") for x in scene.particles]
        is_metallic = any(_has_metal_edges(x, stack) for x in bodies)
        if not (is_metallic or (scene.lattice is None and _has_few_polygons(bodies))):
            return False
        setup = BodyRoute.setup_of(scene, value, None)[0]
    except ValueError:
        # Fourier orders take more scenes, and have their own words for what is wrong.
        return False
    holders = (holder_of(setup, x.position) for x in sources if isinstance(x, Dipole))
    if any(i is not None and isinstance(setup.groups[i], OutlinedBody) for i in holders):
        return False
    is_level = len(set(setup.layout.layers)) == 1
    return is_metallic or (is_level and Tiling.find([setup], 0) is not None)
