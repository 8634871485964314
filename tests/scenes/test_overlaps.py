"""Particles of any outline may touch, and lie in each other's holes, but not overlap."""

import jax
import numpy as np
import pytest
import shapely

import jaxtreams as jt
from jaxtreams._geometry import check_overlaps
from jaxtreams.shapes import Cone, Cuboid, Cylinder, Pattern, Polygon, Ridge, Ring, Sphere

ARM = np.array([[1, -1], [5, -1], [5, 1]]) @ [1, 1j]
CROSS = (1j ** np.arange(4)[:, None] * ARM).ravel().view(float).reshape(-1, 2)
SQUARE = np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]])


def check(particles, lattice=None, overlap="refuse"):
    scene = jt.Scene(particles, jt.Layers([1]), lattice, overlap)
    return check_overlaps(scene.particles, scene.layers, scene.lattice, scene.overlap)


# Each touches at d = 0, and overlaps at d > 0.
CONTACTS = {
    "core in ring": lambda d: check([Ring(2, 3, 1, 4), Cylinder(2 + d, 1, 4)]),
    "two rings": lambda d: check([Ring(1, 2.5 + d, 1, 4, [[0, 0, 0], [3, 4, 0]])]),
    "sphere in ring": lambda d: check([Ring(2, 3, 1, 4), Sphere(2 + d, 4)]),
    "sphere on rim": lambda d: check([Ring(3, 6, 2, 4), Sphere(5, 4, [0, 0, 5 - d])]),
    "sphere on top": lambda d: check([Polygon(CROSS, 2, 4), Sphere(0.5, 4, [0, 0, 1.5 - d])]),
    "sphere by arms": lambda d: check([Polygon(CROSS, 2, 4), Sphere(1 + d, 4, [2, 2, 0])]),
    "two spheres": lambda d: check([Sphere(2.5 + d, 4, [[0, 0, 0], [3, 0, 4]])], None, "last"),
    "sphere on slope": lambda d: check(
        [Polygon(9 * SQUARE, 4, 4, wall=np.pi / 4), Sphere(2**0.5 + d, 4, [8, 0, 1])], None, "last"
    ),
    "cone in funnel": lambda d: check(
        [Polygon(9 * SQUARE, 1, 4, holes=[SQUARE], wall=np.pi / 4), Cone(0.5, 2 + d, 1, 4)]
    ),
    "stack": lambda d: check([Polygon(CROSS, 2, 4), Ring(1, 2, 2, 4, [0, 0, 2 - d])]),
    "net of crosses": lambda d: check([Polygon(CROSS, 1, 4, [47, 3, 0])], np.eye(2) * (10 - d)),
    "nested crosses": lambda d: check([Polygon(CROSS, 1, 4)], [[6 - d, 2], [-2, 6]]),
    "ridges": lambda d: check(
        [Ridge([2, 3 + d], 1, 4, [[0, 0, 0], [7.5, 3, 0]])], jt.Lattice(5, "x")
    ),
    "ridge and fin": lambda d: check(
        [Ridge(2, 1, 4), Cuboid(2 + d, 1, 1, 4, [2, 40, 0])], [[9, 1], [0, 3]]
    ),
    "pattern": lambda d: check(
        [Pattern(np.zeros((2, 2)), 2, 4), Sphere(1, 4, [9, 0, 2 - d])], [[0, 3], [3, 1]]
    ),
}


@pytest.mark.parametrize("contact", CONTACTS.values(), ids=CONTACTS)
def test_particles_may_touch_but_not_overlap(contact):
    assert contact(0.0) == 1
    with pytest.raises(ValueError, match="overlaps"):
        contact(2e-3)


@pytest.mark.parametrize("name", ["core in ring", "sphere on slope", "nested crosses", "ridges"])
def test_traced_overlap_gives_nan(name):
    verdicts = jax.jit(jax.vmap(CONTACTS[name]))(np.array([-0.1, 0, 0.05]))
    assert np.array_equal(verdicts, [1, 1, np.nan], equal_nan=True)


def test_last_lets_uprights_overlap():
    shapes = [Polygon(CROSS, 1, 4), Polygon(CROSS, 1, 9)]
    assert check([*shapes, Sphere(1, 4, [0, 0, 5])], np.eye(2) * 4, "last") == 1
    with pytest.raises(ValueError, match=r"particles\[0\] \(Polygon\) overlaps particles\[1\]"):
        check(shapes)


def test_long_bars_overlap_where_shapely_finds_it():
    rng, found = np.random.default_rng(1), []
    cell = np.array([[3, 0.2], [7, 2.5]])
    sites = (np.indices((41, 41)).reshape(2, -1).T - 20) @ cell
    for angle, length in rng.uniform([0, 1], [np.pi, 5], (40, 2)):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        bar = SQUARE * [length, 0.3] @ turn
        images = shapely.polygons(bar + sites[sites.any(1), None])
        found.append(shapely.intersects(shapely.Polygon(bar), images).any())
        if found[-1]:
            with pytest.raises(ValueError, match="an image of"):
                check([Polygon(bar, 1, 4)], cell)
        else:
            assert check([Polygon(bar, 1, 4)], cell) == 1
    assert 10 < sum(found) < 30
