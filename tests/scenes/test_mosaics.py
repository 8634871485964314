"""Polygons and rings in polynomials: for metals, and as the atoms of a lens."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scene_helpers import K700, ORIGIN, SILICA, level_of, solved, solved_with

import jaxtreams as jt
from jaxtreams._geometry import are_convex_parts, find_cuts, outlined_section
from jaxtreams._geometry.loops import area_of
from jaxtreams._resolution import refined
from jaxtreams._routes import route_for
from jaxtreams._routes.etched import EtchedRoute
from jaxtreams.shapes import Cuboid, Cylinder, Pattern, Polygon, Ring, Sphere
from jaxtreams.sources import Dipole, PlaneWave

pytestmark = pytest.mark.filterwarnings("ignore:.*has an estimated error")

CELL, CONICAL, GOLD = jt.Lattice.square(400), PlaneWave(0.4, 0.3, [1, 0.5j]), -28 + 1.8j
SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], float)
ELL = np.array([(-90, -80), (100, -80), (100, 0), (0, 10), (0, 90), (-90, 90)], float)


def cross(length, width):
    arm = jnp.array([width - 1j * width, length - 1j * width, length + 1j * width]) / 2
    corners = jnp.outer(1j ** np.arange(4), arm).ravel()
    return jnp.stack([corners.real, corners.imag], 1)


def star(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(30, 100, 11) * np.exp(2j * np.pi * (np.arange(11) / 11))
    return np.stack([corners.real, corners.imag], 1) + random.normal(size=2) * 300


KEYHOLE = np.r_[3 * SQUARE, 3 * SQUARE[:1], SQUARE[[0, 3, 2, 1, 0]]]


@pytest.mark.parametrize(
    ("vertices", "holes", "count"),
    [
        (cross(200, 60), (), 5),
        (ELL[::-1], (), 2),
        (np.r_[ELL, ELL[:1]], (), 2),
        (3 * SQUARE, [SQUARE], 4),
        (KEYHOLE, (), 4),
        ([(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)], (), 2),
        (SQUARE[:3], (), 1),
        *((star(seed), (), None) for seed in range(6)),
    ],
)
def test_polygons_are_cut_into_few_convex_pieces_that_fill_them(vertices, holes, count):
    edges = np.asarray(outlined_section(Polygon(vertices, 1, 2, holes=holes)).edges)
    pieces = edges[0, find_cuts(edges[0]), 0]
    area = abs(area_of(np.array(vertices))) - sum(map(area_of, holes))
    assert area_of(pieces).sum() == pytest.approx(area)
    assert are_convex_parts(pieces[None], edges) and len(pieces) == (count or len(pieces))


def jones(solution):
    return np.stack([solution.jones((0, 0), side) for side in ("above", "below")])


POINTS = np.array([[-50, 40, 40], [50, -40, 60], [70, 70, 40], [0, 0, 300], [740, -10, 50.0]])


@pytest.mark.parametrize(
    "shape",
    [Polygon(ELL, 90, 4 + 0.4j, base=ORIGIN, angle=0.2), Ring(35, 90, 90, 4 + 0.4j, base=ORIGIN)],
    ids=["polygon", "ring"],
)
def test_polynomials_and_fourier_orders_agree_in_every_result(shape):
    scene = jt.Scene([shape], SILICA, CELL)
    found = [scene.solve(K700, CONICAL, method=x, rtol=3e-3) for x in ("direct", "fourier")]
    assert abs(jones(found[0]) - jones(found[1])).max() < sum(x.error for x in found) < 4e-3
    own, other = (solved_with(refined(x.resolution, -1), scene, K700, CONICAL) for x in found)
    np.testing.assert_allclose(own.absorbed[0], other.absorbed[0], rtol=1e-2)
    np.testing.assert_allclose(own.efield(POINTS), other.efield(POINTS), atol=0.05)
    np.testing.assert_allclose(own.hfield(POINTS), other.hfield(POINTS), atol=0.02)
    np.testing.assert_allclose(own.multipoles(1), other.multipoles(1), rtol=2e-2)


def test_a_gold_bar_in_pieces_is_the_cuboid():
    halves = [(-60, -30), (0, -30), (60, -30), (60, 30), (10, 30), (-60, 30)]
    bars = Polygon(halves, 30, GOLD, base=ORIGIN), Cuboid(120, 60, 30, GOLD, base=ORIGIN)
    own, other = (solved(jt.Scene([x], SILICA, CELL), K700, CONICAL, 3e-3) for x in bars)
    assert abs(jones(own) - jones(other)).max() < own.error < 2e-2
    np.testing.assert_allclose(own.absorption, other.absorption, rtol=0.02)


def test_a_gold_ring_without_a_hole_is_the_disk():
    disks = Ring(0, 70, 30, GOLD, base=ORIGIN), Cylinder(70, 30, GOLD, base=ORIGIN)
    own, other = (solved(jt.Scene([x], SILICA, CELL), K700, CONICAL, 3e-3) for x in disks)
    np.testing.assert_allclose(jones(own), jones(other), atol=5e-3)


@pytest.mark.long
def test_a_gold_cross_is_five_cuboids_that_touch():
    # Three would not do: they converge erratically where a corner meets the middle of a face.
    arms = 65 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
    sizes = (60, 60, ORIGIN), (70, 60, arms[:2]), (60, 70, arms[2:])
    parts = [Cuboid(x, y, 30, GOLD, base=base) for x, y, base in sizes]
    whole, k0 = [Polygon(cross(200, 60), 30, GOLD, base=ORIGIN)], 2 * np.pi / 850
    own = jt.Scene(whole, SILICA, CELL).solve(k0, PlaneWave(), rtol=2e-2)
    other = solved(jt.Scene(parts, SILICA, CELL), k0, PlaneWave(), 1e-3)
    assert own.error < 2e-2
    np.testing.assert_allclose(own.transmission, other.transmission, rtol=0.02)


@pytest.mark.slow
def test_gradients_by_vertices_and_radii_match_differences_under_jit():
    def scene(x):
        ring = Ring(x[12], x[13], 60, 5, base=[210, 0, 0])
        bend = Polygon(x[:12].reshape(6, 2), 60, 4, base=ORIGIN, angle=x[14])
        return jt.Scene([bend, ring], SILICA, jt.Lattice.square(440))

    x = np.r_[ELL.ravel(), 25, 55, 0.1]
    resolution = scene(x).solve(K700, CONICAL, method="direct", rtol=0.2).resolution
    step = np.random.default_rng(0).normal(size=len(x)) * np.r_[np.ones(14), 0.01] * 1e-3

    def reflection(x):
        return solved_with(resolution, scene(x), K700, CONICAL).reflection

    slope = jax.jit(jax.grad(reflection))(x) @ step
    np.testing.assert_allclose(slope, (reflection(x + step) - reflection(x - step)) / 2, rtol=1e-4)


SITES = 350.0 * np.array(
    [[0, 0, 0], [3, 1, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [2, 0, 0], [3, 0, 0]]
)


def library(angles, length, inner, sites=SITES):
    ends = np.array([2, 5]) * len(sites) // 7
    first, second, third = np.split(np.arange(len(sites)), ends)
    atoms = [
        Polygon(ELL * length / 190, 80, 4, base=sites[first], angle=angles[first]),
        Polygon(0.8 * ELL, 80, 5, base=sites[second], angle=angles[second]),
        Ring(inner, 110, 80, 4, base=sites[third]),
    ]
    return jt.Scene(atoms, SILICA)


LIBRARY = np.arange(7.0), 200.0, 50.0
DIRECTIONS = [0, 0.5, 1.2, 2, 3], [0, 1, 2.5, 4, 5.5]


def results(resolution, method, arguments):
    solution = solved_with(resolution, library(*arguments), K700, CONICAL, method)
    return solution.far_field(*DIRECTIONS), solution.efield([[300, 0, 1500]], "scattered")


def assert_near(actual, expected, rtol):
    for own, other in zip(jax.tree.leaves(actual), jax.tree.leaves(expected), strict=True):
        assert np.linalg.norm(own - other) <= rtol * np.linalg.norm(other)


def test_a_library_on_a_grid_is_that_of_the_matrix():
    resolution = level_of(library(*LIBRARY), K700, CONICAL, 3e-2)
    assert_near(*(results(resolution, x, LIBRARY) for x in ("fast", "direct")), 3e-3)


@pytest.mark.long
def test_gradients_by_the_angles_and_sizes_of_a_library_are_those_of_the_matrix():
    resolution = level_of(library(*LIBRARY), K700, CONICAL, 3e-2)

    def gradient(method):
        return jax.grad(lambda x: (abs(results(resolution, method, x)[1]) ** 2).sum())(LIBRARY)

    assert_near(gradient("fast"), gradient("direct"), 1e-2)


def is_in_fourier_orders(shapes, lattice=None, sources=(), **options):
    scene = jt.Scene(shapes, SILICA, lattice, **options)
    return route_for(scene, K700, sources, "auto") is EtchedRoute


def test_metals_and_lenses_take_polynomials_where_they_can():
    gold, ring = Polygon(ELL, 30, GOLD, base=ORIGIN), Ring(50, 90, 30, GOLD, base=ORIGIN)
    assert not is_in_fourier_orders([gold], CELL)
    assert not is_in_fourier_orders([gold], None, [Dipole([50, 50, 15], [1, 0, 0])])
    assert is_in_fourier_orders([Polygon(ELL, 30, 4, base=ORIGIN)], CELL)
    assert is_in_fourier_orders([Polygon(ELL, 30, GOLD, base=ORIGIN, wall=0.1)], CELL)
    assert is_in_fourier_orders([gold], CELL, overlap="last")
    assert is_in_fourier_orders([ring, Sphere(20, 4, base=ORIGIN)])
    assert is_in_fourier_orders([ring], None, [Dipole([0, 0, 15], [1, 0, 0])])
    sites = 350.0 * np.indices((6, 6, 1)).reshape(3, -1).T
    assert not is_in_fourier_orders(library(np.arange(36.0), 200, 50, sites).particles)
    unequal = Polygon(np.linspace(0.8, 1, 36)[:, None, None] * ELL, 80, 4, base=sites)
    assert is_in_fourier_orders([unequal])


def test_what_polynomials_cannot_follow_is_refused():
    def scene(vertices):
        return jt.Scene([Polygon(vertices, 30, GOLD, base=ORIGIN)], SILICA, CELL)

    resolution, dented = level_of(scene(80 * SQUARE), K700, CONICAL, 0.1), 80 * SQUARE
    dented[2] = -20
    with pytest.raises(ValueError, match="no longer splits into the convex pieces"):
        scene(dented).solve(K700, CONICAL, resolution)
    with pytest.raises(ValueError, match=r"particles\[0\] \(Polygon\) overlaps an image"):
        scene(210 * SQUARE).solve(K700, CONICAL, resolution)
    pixels = jt.Scene([Pattern(np.eye(2), 30, 4, base=ORIGIN)], SILICA, CELL)
    with pytest.raises(ValueError, match="solved only in Fourier orders"):
        pixels.solve(K700, CONICAL, method="direct")
