"""The table of bodies."""

import jax
from jaxtyping import Inexact

from jaxtreams._bodies.body import Body
from jaxtreams._bodies.matrix import MatrixBody
from jaxtreams._bodies.outlined import OutlinedBody
from jaxtreams._bodies.sphere import SphereBody
from jaxtreams._bodies.spheroid import SpheroidBody
from jaxtreams._bodies.upright import UprightBody
from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry import Shape

BODIES: list[type[Body]] = [SphereBody, SpheroidBody, MatrixBody, UprightBody, OutlinedBody]
"""A shape is expanded by the first of these that takes it."""


def body_of(shape: Shape, k0: Inexact[Numeric, ""], name: str) -> Body:
    """The particles of a shape at k0. `name` stands for the shape in messages."""
    for kind in BODIES:
        if (body := kind.of(shape, k0, name)) is not None:
            if any(len(x) not in (1, shape.count) for x in jax.tree.leaves(body)):
                raise ValueError(f"{name} is a batch of shapes; use jax.vmap over scene.solve")
            return body
    raise TypeError(f"{name} is a {type(shape).__name__}, which no body can expand")
