"""The space that a particle claims, and its place among the layers."""

from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Float, Int

from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import namespace

ROUNDING = 1e-9
"""Surfaces touch if they are closer than this, relative to their coordinates."""


class Envelope(NamedTuple):
    """A cross section, widened by `margin`, drawn over `heights`, and widened by `ball`."""

    xy: Float[Numeric, "... 2"]
    corners: Float[Numeric, "... corners 2"] | Float[Numeric, "n edges 2 2"]
    """Relative to `xy`, anticlockwise. Their number tells the shape: 1 is the axis itself, and 4
    are a rectangle. `SAMPLES` lie on an outline, and any other number on an ellipse, from the end
    of an axis. Distances are those to the curve itself, and not to the polygon. With one more
    axis, they are the start and the end of each edge of any polygon."""
    margin: Float[Numeric, "..."]
    heights: Float[Numeric, "... 2"]
    ball: Float[Numeric, "..."]


def ball_envelope(
    xy: Float[Numeric, "n 2"], centres: Float[Numeric, "spans 2"], radii: Float[Numeric, " #n"]
) -> Envelope:
    """The envelope of spheres. `centres` holds each height twice."""
    return Envelope(xy, np.zeros((1, 1, 2)), np.zeros(1), centres, radii)


def point_envelope(positions: Float[Numeric, "n 3"]) -> Envelope:
    return ball_envelope(positions[:, :2], positions[:, [2, 2]], np.zeros(1))


def layers_at(interfaces: Numeric, heights: Float[Numeric, "*shape"]) -> Int[Numeric, "*shape"]:
    """A point on an interface counts as above it."""
    return (heights[..., None] >= interfaces).sum(-1)


def tolerance(*coordinates: Numeric) -> Numeric:
    """The distance below which surfaces at these coordinates touch."""
    return cast(Numeric, ROUNDING * sum(abs(x).max() for x in coordinates))


def axis_distance(first: Float[Numeric, "n 2"], second: Float[Numeric, "m 2"]) -> Numeric:
    """A bound on the largest distance between two sets of axes."""
    xp = namespace(first, second)
    return xp.hypot(*xp.maximum(first.max(0) - second.min(0), second.max(0) - first.min(0)))


def upright_radius(envelope: Envelope) -> Float[Numeric, " #n"]:
    """Of the sphere about the middle of its axis that holds each upright particle."""
    xp = namespace(envelope)
    lateral = xp.sqrt((envelope.corners**2).sum(-1).max(-1)) + envelope.margin
    return xp.hypot(lateral, (envelope.heights[:, 1] - envelope.heights[:, 0]) / 2)
