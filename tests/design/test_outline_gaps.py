"""The gaps of polygons, rings, ridges and patterns."""

import jax
import numpy as np
import pytest
import shapely

import jaxtreams as jt
from jaxtreams.shapes import Cuboid, Cylinder, Pattern, Polygon, Ridge, Ring, Sphere

ARM = np.array([[1, -1], [5, -1], [5, 1]]) @ [1, 1j]
CROSS = (1j ** np.arange(4)[:, None] * ARM).ravel().view(float).reshape(-1, 2)
SQUARE = np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]])


def gap(particles, lattice=None, cutoff=None):
    return jt.design.smallest_gap(jt.Scene(particles, jt.Layers([1]), lattice), cutoff=cutoff)


# The gap of each is 1 − d.
GAPS = {
    "core in ring": lambda d: gap(
        [Cylinder(1, 9, 4, [0.6 * d + 0.6, 0.8 * d + 0.8, 0]), Ring(3, 4, 9, 4)]
    ),
    "ring in ring": lambda d: gap([Ring([1, 4], [3 + d, 9], 9, 4)]),
    "rings": lambda d: gap([Ring(1, 2, 9, 4)], np.eye(2) * (5 - d)),
    "fin in ring": lambda d: gap([Ring(6 - d, 9, 9, 4), Cuboid(6, 8, 9, 4, angle=1)]),
    "sphere by arms": lambda d: gap([Polygon(CROSS, 9, 4), Sphere(1, 4, [3 - d, 4, 0])]),
    "sphere on top": lambda d: gap([Polygon(CROSS, 2, 4), Sphere(1, 4, [0, 0, 3 - d])]),
    "in a frame": lambda d: gap(
        [Polygon(9 * SQUARE, 9, 4, holes=[3 * SQUARE]), Cuboid(2, 1, 9, 4, [1 + d, 0, 0])]
    ),
    "net": lambda d: gap([Polygon(CROSS + 40, 9, 4)], np.eye(2) * (11 - d)),
    "overhang": lambda d: gap([Polygon(4 * SQUARE, 5 + d, 4, wall=-np.pi / 4)], [19 + d, 40]),
    "ridges": lambda d: gap([Ridge(4 + d, 9, 4)], jt.Lattice(5, "x")),
    "ridge and pillar": lambda d: gap(
        [Ridge(2, 9, 4), Cylinder(1 + d, 9, 4, [17, 70, 0])], [[0, 9], [20, 3]], 5
    ),
    "box of pixels": lambda d: gap([Pattern(np.eye(2), 9, 4, size=(4 + d, 2))], np.eye(2) * 5),
    "full cell": lambda d: gap(
        [Pattern(np.eye(2), 2, 4), Sphere(1, 4, [7, 0, 3 - d])], np.eye(2) * 9
    ),
}


@pytest.mark.parametrize("function", GAPS.values(), ids=GAPS)
def test_gap_passes_through_zero(function):
    assert np.allclose([function(d) for d in (0.2, 1.0, 1.25)], [0.8, 0, -0.25], atol=1e-12)


@pytest.mark.parametrize("name", ["core in ring", "net", "ridge and pillar", "overhang"])
def test_gap_has_its_slope_when_compiled(name):
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(GAPS[name])))(np.array([0.2, 1.25]))
    assert np.allclose([values, slopes], [[0.8, -0.25], [-1, -1]], atol=1e-12)


def test_gaps_of_crosses_are_those_of_shapely():
    rng = np.random.default_rng(0)
    xy, angles = rng.uniform(0, 40, (30, 2)), rng.uniform(0, 2, 30)
    corners = np.exp(1j * angles)[:, None] * (CROSS @ [1, 1j]) + (xy @ [1, 1j])[:, None]
    crosses, (i, j) = (
        shapely.polygons(corners.view(float).reshape(30, -1, 2)),
        np.triu_indices(30, 1),
    )

    def gaps(xy, cutoff=None):
        shape = Polygon(CROSS, 99, 4, xy @ np.eye(2, 3), angles)
        return jt.design.gaps(jt.Scene([shape], jt.Layers([1])), cutoff=cutoff)

    found = np.asarray(gaps(xy))
    assert np.allclose(found.clip(0), shapely.distance(crosses[i], crosses[j]), atol=1e-12)
    assert np.array_equal(found < 0, shapely.intersects(crosses[i], crosses[j]))
    assert np.isclose(jax.jit(gaps)(xy, 12.0).min(), found.min())
