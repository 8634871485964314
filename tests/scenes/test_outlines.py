"""Polygons, rings, ridges and patterns as geometry: their edges, and what is refused."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import shapely

import jaxtreams as jt
from jaxtreams._geometry import (
    Outlined,
    edges_of,
    is_curved,
    is_sloped,
    pattern_vectors,
    plane_cell,
    ridge_length,
)
from jaxtreams._geometry.loops import joined, shared_area
from jaxtreams.shapes import Pattern, Polygon, Ridge, Ring

SQUARE = np.array([[1.0, 1], [-1, 1], [-1, -1], [1, -1]])
ELL = np.array([[0.0, 0], [300, 0], [300, 100], [100, 100], [100, 200], [0, 200]])
AIR = jt.Layers([1])


def areas(edges):
    """Of the bottom and the top face of each particle."""
    start, end = edges[..., 0, :], edges[..., 1, :]
    return (start[..., 0] * end[..., 1] - start[..., 1] * end[..., 0]).sum(1) / 2


@pytest.mark.parametrize(
    ("shape", "bottom", "top"),
    [
        (jt.shapes.Cylinder([2, 2], 1, 4, [[5, 1, 0], [0, 0, 0]]), 4 * np.pi, 4 * np.pi),
        (jt.shapes.Cone(2, 1, 1, 4), 4 * np.pi, np.pi),
        (jt.shapes.EllipticCylinder(2, 3, 1, 4, angle=[0.3, 1]), 6 * np.pi, 6 * np.pi),
        (jt.shapes.Cuboid(2, 3, [1, 2], 4, angle=0.3), 6, 6),
        (jt.shapes.Prism(lambda x: 3 + jnp.cos(3 * x), 1, 4), 9.5 * np.pi, 9.5 * np.pi),
        (Ring([1, 1], 2, 1, 4), 3 * np.pi, 3 * np.pi),
        (Ring(0, 2, 1, 4), 4 * np.pi, 4 * np.pi),
        (Ridge(4, 1, 4, wall=np.pi / 4), 28, 14),
        (Polygon(5 * SQUARE, 1, 4, holes=[SQUARE + 1], wall=np.pi / 4, angle=[1, 2]), 96, 48),
        (Polygon(5 * SQUARE, 1, 4, holes=[2 * SQUARE[::-1]], wall=-np.pi / 4), 84, 140),
        (Polygon(SQUARE, 1, 4, wall=np.pi / 4), 4, 0),
    ],
)
def test_edges_enclose_the_area_of_each_face(shape, bottom, top):
    edges = edges_of(shape, 12, 7.0)
    assert isinstance(edges, np.ndarray)
    assert edges.shape[:1] + edges.shape[2:] == (shape.count, 2, 2, 2)
    assert np.allclose(areas(edges), [bottom, top], rtol=1e-12, atol=1e-12)
    assert is_sloped(shape) == (bottom != top)
    assert is_curved(shape) == (bottom % 1 != 0)


def test_edges_are_turned_about_the_position():
    edges = edges_of(Polygon(ELL, 1, 4, [10, 20, 0], np.pi / 2), 4)
    assert np.allclose(edges[0, 1], [[10, 320], [-90, 320]])


UNTIDY = {
    "clockwise": ELL[::-1],
    "closed": np.vstack([ELL, ELL[:1] + 1e-14]),
    "repeated": np.repeat(ELL, [3, 1, 2, 2, 1, 2], 0),
    "collinear": np.vstack([[[1, 0], [2, 0], [150, 0], [299, 0], [299, 0]], ELL[1:], ELL[:1]]),
}


@pytest.mark.parametrize("vertices", UNTIDY.values(), ids=UNTIDY)
def test_untidy_outlines_have_the_same_walls(vertices):
    def top_area(scale, wall):
        return areas(edges_of(Polygon(scale * vertices, 50, 4, wall=wall), 4))[0, 1]

    depth = 50 * np.tan(0.2)
    expected = 40000 - 1000 * depth + 4 * depth**2
    slopes = 80000 - 1000 * depth, (8 * depth - 1000) * 50 / np.cos(0.2) ** 2
    top = edges_of(Polygon(vertices, 50, 4, wall=0.2), 4)[0, :, 1]
    assert np.isclose(np.linalg.norm(top[:, 1] - top[:, 0], axis=1).sum(), 1000 - 8 * depth)
    assert np.isclose(top_area(1, 0.2), expected, rtol=1e-12)
    value, gradient = jax.jit(jax.value_and_grad(top_area, (0, 1)))(1.0, 0.2)
    assert np.allclose([value, *gradient], [expected, *slopes], rtol=1e-10)


def test_gradient_keeps_the_order_of_the_vertices():
    def area(vertices):
        return areas(edges_of(Polygon(vertices, 50, 4), 4))[0, 0]

    vertices = ELL[::-1]
    chords = np.roll(vertices, -1, 0) - np.roll(vertices, 1, 0)
    assert np.allclose(jax.grad(area)(vertices), chords[:, ::-1] * [-0.5, 0.5])


def test_vertical_walls_stay_known_inside_jit():
    seen = []
    jax.jit(lambda *x: seen.extend(map(is_sloped, x)))(Ridge(1, 1, 4), Ridge(1, 1, 4, wall=0.1))
    assert seen == [False, True]


def test_shared_area_is_that_of_the_intersection():
    rng = np.random.default_rng(0)
    angles = 2 * np.pi * np.arange(8) / 8
    rays = np.rint(np.stack([np.cos(angles), np.sin(angles)], 1))
    # Whole numbers make many edges touch and coincide.
    first, second = rng.integers(1, 5, (2, 200, 8, 1)) * rays + rng.integers(0, 4, (2, 200, 1, 2))
    expected = shapely.area(shapely.intersection(shapely.polygons(first), shapely.polygons(second)))
    for function in shared_area, jax.jit(shared_area):
        assert np.allclose(function(joined([first]), joined([second])), expected, atol=1e-12)


NECK = [[0, 0], [9, 0], [9, 4], [12, 4], [12, 0], [21, 0], [21, 9], [12, 9], [12, 5], [9, 5]]


@pytest.mark.parametrize(
    ("vertices", "options", "message"),
    [
        (SQUARE[[0, 2, 1, 3]], {}, "crosses itself"),
        ([[0, 0], [1, 1], [3, 3], [3, -1], [1, 1], [0, 2]], {}, "crosses itself"),
        (np.tile(SQUARE, (2, 1)), {}, "crosses itself"),
        ([[0, 0], [1, 1], [2, 2]], {}, "one line"),
        (SQUARE, {"holes": [SQUARE / 2 + 5]}, r"holes\[0\] lies outside"),
        (SQUARE, {"holes": [SQUARE / 9, SQUARE / 2 + 0.6]}, r"holes\[1\] lies outside"),
        (SQUARE, {"holes": [SQUARE[[0, 2, 1, 3]] / 2]}, r"holes\[0\] crosses itself"),
        (SQUARE, {"holes": [SQUARE / 2, SQUARE / 3]}, "cross or contain each other"),
        (SQUARE, {"holes": [SQUARE]}, "leave nothing"),
        (SQUARE, {"wall": 0.8}, "walls meet"),
        (SQUARE, {"holes": [SQUARE / 2], "wall": 0.3}, "walls meet"),
        ([*NECK, [9, 9], [0, 9]], {"wall": 0.6}, "walls meet"),
        (SQUARE, {"wall": 5}, "radians"),
        (SQUARE * [1, np.nan], {}, "vertices must be finite"),
    ],
)
def test_bad_outline_is_refused_or_gives_nan(vertices, options, message):
    def area(vertices, options):
        return areas(edges_of(Polygon(vertices, 1, 4, **options), 4)).sum()

    with pytest.raises(ValueError, match=message):
        area(vertices, options)
    if message in ("crosses itself", "walls meet"):
        value, gradient = jax.jit(jax.value_and_grad(area))(np.array(vertices, float), options)
        assert np.isnan(value)
        assert np.isnan(gradient).all()


RIDGE, STRIPES = Ridge(1, 1, 4), Pattern([0, 1], 1, 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Polygon(ELL.T, 1, 4), r"shape \(n, 2\)"),
        (lambda: Polygon(ELL, 1, 4, holes=SQUARE), "list of outlines"),
        (lambda: Polygon([ELL] * 2, 1, 4, holes=[[SQUARE + 5] * 3]), "counts"),
        (lambda: Ring(2, 2, 1, 4), "less than outer"),
        (lambda: Ridge(1, 1, 4, wall=0.5), "walls meet"),
        (lambda: Pattern([[0, 1.01]], 1, 4), "between 0 and 1"),
        (lambda: Pattern([[0, np.nan]], 1, 4), "NaN"),
        (lambda: Pattern(np.ones((2, 2, 2)), 1, 4), "density must have shape"),
        (lambda: Pattern(np.eye(2), 1, 4, size=3), "size must hold"),
        (lambda: Pattern(np.eye(2), [1, 2], 4), "one particle"),
        (lambda: jt.Scene([RIDGE], AIR), "needs a lattice"),
        (lambda: jt.Scene([RIDGE], AIR, jt.Lattice(-3, "x")), "must be positive"),
        (lambda: jt.Scene([RIDGE], AIR, jt.Lattice(3)), r"Lattice\(period, 'x'\)"),
        (lambda: jt.Scene([RIDGE], AIR, jt.Lattice.hexagonal(3)), "must lie along y"),
        (lambda: jt.Scene([RIDGE, Ring(1, 2, 1, 4)], AIR, jt.Lattice(9, "x")), "varies along y"),
        (lambda: jt.Scene([STRIPES], AIR, jt.Lattice.square(3)), "one axis"),
        (lambda: jt.Scene([Pattern(np.eye(2), 1, 4)], AIR), "without a size"),
        (lambda: jt.Scene([], AIR, overlap="first"), "overlap must be"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def test_scene_of_lines_passes_through_jit():
    scene = jt.Scene([RIDGE, STRIPES], AIR, jt.Lattice(3, "x"), overlap="last")
    again = jax.jit(lambda x: x)(scene)
    assert (again.overlap, again.lattice.alignment) == ("last", "x")
    assert np.isnan(jax.jit(lambda x: Pattern(x, 1, 4).density)(np.array([0.5, 2]))).all()


def test_ridges_and_patterns_take_their_lengths_from_the_lattice():
    line, slanted = plane_cell(jt.Lattice(3, "x")), np.array([[0.0, -5], [3, 1]])
    assert [ridge_length(x) for x in (line, slanted, slanted[::-1])] == [3, 5, 5]
    assert isinstance(STRIPES, Outlined)
    assert pattern_vectors(Pattern(np.eye(2), 1, 4), slanted) is slanted
    assert pattern_vectors(Pattern([0, 1], 1, 4, size=2), line).tolist() == [[2, 0], [0, 3]]
    assert pattern_vectors(Pattern(np.eye(2), 1, 4, size=[2, 1]), None).tolist() == [[2, 0], [0, 1]]
