"""Concrete shapes as polygons and ellipsoids, for drawings and masks."""

import math

import numpy as np
from jaxtyping import Complex, Float

from jaxtreams._foundation.types import Numeric
from jaxtreams._geometry.round_shapes import Particle, Sphere, Spheroid
from jaxtreams._geometry.shape import Shape
from jaxtreams._geometry.upright_shapes import Cone, Cuboid, Cylinder, EllipticCylinder, Prism
from jaxtreams._layered import HARMONICS, SAMPLES, fourier_analysis

_MOST_STEPS = 15
"""The most sides that a polygon has from one sample of an outline to the next."""


def _each(shape: Shape, values: object, rank: int = 0) -> Float[np.ndarray, "particles ..."]:
    array = np.asarray(values, float)
    return np.broadcast_to(array, (shape.count, *array.shape[array.ndim - rank :]))


def _as_points(z: Numeric) -> Float[np.ndarray, "... 2"]:
    return np.stack([z.real, z.imag], -1)


def _outline_polygons(
    radii: Float[np.ndarray, "particles samples"], corners: int
) -> Complex[np.ndarray, "particles points"]:
    """Polygons that follow the outlines as closely as one of so many `corners` follows a circle."""
    points = radii * np.exp(2j * np.pi * (np.arange(SAMPLES) + 0.5) / SAMPLES)
    bends = abs(np.roll(points, 1, -1) + np.roll(points, -1, -1) - 2 * points) / radii.max()
    count = SAMPLES * min(math.ceil(corners / (2 * np.pi) * np.sqrt(bends.max())), _MOST_STEPS)
    if count == SAMPLES:
        return points
    unit = np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)
    return (radii @ fourier_analysis() @ unit ** np.arange(HARMONICS + 1)[:, None]).real * unit


def centres_of(shape: Shape) -> Float[np.ndarray, "particles 3"]:
    return _each(shape, shape.position, 1)


def faces_of(shape: Shape, corners: int = 64) -> Float[np.ndarray, "2 particles corners 2"]:
    """The bottom and the top of an upright shape, about its axis. Ellipses get `corners`."""
    circle = np.exp(2j * np.pi * np.arange(corners) / corners)
    if isinstance(shape, Cone):
        faces = np.stack([_each(shape, x)[:, None] * circle for x in (shape.bottom, shape.top)])
        return _as_points(faces)
    if isinstance(shape, Cylinder):
        face = _each(shape, shape.radius)[:, None] * circle
    elif isinstance(shape, Prism):
        face = _outline_polygons(_each(shape, shape.radii, 1), corners)
    else:
        assert isinstance(shape, EllipticCylinder | Cuboid)
        if isinstance(shape, Cuboid):
            x, y, unit = shape.sizex, shape.sizey, (0.5 + 0.5j) * np.array([1, 1j, -1, -1j])
        else:
            x, y, unit = shape.radiusx, shape.radiusy, circle
        along, across = _as_points(unit).T
        face = _each(shape, x)[:, None] * along + 1j * _each(shape, y)[:, None] * across
    face = face * np.exp(1j * _each(shape, getattr(shape, "angle", 0)))[:, None]
    return np.broadcast_to(_as_points(face), (2, *face.shape, 2))


def ellipsoids_of(shape: Shape) -> Float[np.ndarray, "shells particles 3 3"]:
    """The matrices M of the surfaces r·M⁻¹r = 1 of a round shape, from the outermost inwards."""
    if isinstance(shape, Spheroid):
        phi, theta, _ = _each(shape, shape.rotation, 1).T
        axis = np.stack(
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], 1
        )
        across, along = (
            _each(shape, x)[:, None, None] ** 2 for x in (shape.radiusxy, shape.radiusz)
        )
        return (across * np.eye(3) + (along - across) * axis[:, :, None] * axis[:, None])[None]
    assert isinstance(shape, Sphere | Particle)
    radii = shape.radii if isinstance(shape, Sphere) else np.asarray(shape.radius)[..., None]
    return _each(shape, radii, 1).T[::-1, :, None, None] ** 2 * np.eye(3)
