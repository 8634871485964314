import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, difference
from scene_helpers import setup_of
from scipy.spatial import KDTree

import jaxtreams as jt
from jaxtreams._geometry.faces import faces_of
from jaxtreams._setup.holders import holder_of
from jaxtreams.shapes import Cuboid, Cylinder, EllipticCylinder, Prism, Sphere

AIR = jt.Layers([1])
KINDS = "disk", "bar", "ellipse", "prism"
PAIRS = list(itertools.combinations_with_replacement(KINDS, 2))[1:]


def gap(*shapes, lattice=None):
    return jt.design.gaps(jt.Scene(list(shapes), AIR, lattice)).min()


def star(phi, a, b, xp=np):
    return a * (0.7 + 0.25 * xp.cos(3 * phi) + 0.04 * xp.sin(31 * phi)) + b / 10


def shape(kind, a, b, angle, x, y):
    common = 1e4, 4, [x, y, 0]
    if kind == "disk":
        return Cylinder(b, *common)
    if kind == "prism":
        return Prism(lambda phi: star(phi, a, b, jnp), *common, angle)
    if kind == "bar":
        return Cuboid(2 * a, 2 * b, *common, angle)
    return EllipticCylinder(a, b, *common, angle)


def boundary(kind, a, b, angle, x, y, count=12_000):
    phi = 2 * np.pi * np.arange(count) / count
    u = np.exp(1j * phi)
    square = u / np.maximum(abs(u.real), abs(u.imag))
    z = {
        "disk": b * u,
        "bar": a * square.real + 1j * b * square.imag,
        "ellipse": a * u.real + 1j * b * u.imag,
        "prism": star(phi, a, b) * u,
    }[kind]
    return z * np.exp(1j * angle) + x + 1j * y


def holds(points, kind, a, b, angle, x, y):
    z = (points - x - 1j * y) * np.exp(-1j * angle)
    return {
        "disk": abs(z) < b,
        "bar": (abs(z.real) < a) & (abs(z.imag) < b),
        "ellipse": np.hypot(z.real / a, z.imag / b) < 1,
        "prism": abs(z) < star(np.angle(z), a, b),
    }[kind].any()


def brute_force(first, second):
    """The distance between dense points of two boundaries; -1 if the shapes overlap."""
    p, q = boundary(*first), boundary(*second)
    if holds(p, *second) or holds(q, *first):
        return -1
    p, q = (np.c_[z.real, z.imag] for z in (p, q))
    coarse = KDTree(q[::20]).query(p[::20])[0].min()
    return KDTree(q).query(p, distance_upper_bound=coarse + 1e-6)[0].min()


@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
def test_gaps_are_those_of_the_true_outlines(kinds):
    rng, signs = np.random.default_rng(1), set()
    for _ in range(12):
        first, second = (
            (kind, *10 ** rng.uniform([1.5, 0], [2.3, 1.5]), rng.uniform(0, 7), *xy)
            for kind, xy in zip(kinds, rng.uniform(-110, 110, (2, 2)), strict=True)
        )
        found, expected = gap(shape(*first), shape(*second)), brute_force(first, second)
        signs.add(expected > 0)
        assert found < 0 if expected < 0 else -1e-9 < expected - found < 2e-3 + 1e-2 / expected
    assert len(signs) == 2


@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
def test_a_shape_overlaps_what_covers_it(kinds):
    for size, x in (1, 0), (0.05, 0), (0.05, 11), (20, 11):
        other = shape(kinds[1], 100 * size, 60 * size, 0, x, 0)
        assert gap(shape(kinds[0], 100, 60, 0, 0, 0), other) < -1


@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
def test_gaps_are_differentiable_and_pass_through_zero(kinds):
    def function(p):
        return gap(shape(kinds[0], 90, p[0], p[1], 0, 0), shape(kinds[1], p[2], 30, 2, p[3], 20))

    def at(x):
        return np.array([40, 0.4, 80, x])

    compiled, x = jax.jit(jax.value_and_grad(function)), 250.0
    for _ in range(12):
        value, slope = compiled(at(x))
        x -= value / slope[3]
    assert abs(function(at(x))) < 1e-8
    assert_close([function(at(x + h)) / h for h in (-1e-3, 1e-3)], [slope[3]] * 2, 1e-3)
    direction = np.array([0.3, 0.01, -0.5, 1])
    for p in at(x + 30), at(x - 2), at(x - 45):
        value, slope = compiled(p)
        assert_close(value, function(p))
        estimate = difference(lambda p: compiled(p)[0], p, direction, 1e-3)[0]
        assert_close(slope @ direction, estimate, 1e-5)


def test_the_gap_between_round_ellipses_has_the_curvature_of_a_distance():
    def function(y):
        return gap(shape("ellipse", 50, 50, 0, 0, 0), shape("ellipse", 30, 30, 1, 120, y))

    assert_close(jax.jit(jax.hessian(function))(50.0), 120**2 / 130**3, 1e-3)


def test_crossing_bars_overlap_by_the_move_that_parts_them():
    bars = Cuboid(600, 40, 500, 4), Cuboid(40, 600, 500, 4, [273, 273, 0])
    assert_close(gap(*bars), -47)
    with pytest.raises(ValueError, match=r"overlaps .* by 47"):
        jt.Scene(list(bars), AIR).resolution(0.001)
    for kinds in itertools.product(["bar", "ellipse"], repeat=2):
        assert gap(shape(kinds[0], 300, 0.01, 0.1, 0, 0), shape(kinds[1], 300, 0.01, 1, 99, 7)) < -1


@pytest.mark.parametrize("distance", [-1e-4, 0, 1e-4, 7])
def test_curved_walls_are_met_between_their_samples(distance):
    phi, h = 0.3559, 1e-6
    for kind, curve in (
        ("ellipse", lambda t: 200 * np.cos(t) + 30j * np.sin(t)),
        ("prism", lambda t: star(t - 0.32, 200, 30) * np.exp(1j * (t - 0.32))),
    ):
        tangent = curve(phi + h) - curve(phi - h)
        normal, own = -1j * tangent / abs(tangent), shape(kind, 200, 30, 0, 0, 0)
        z = curve(phi) + (distance + 2) * normal
        others = [
            Sphere(2, 4, [z.real, z.imag, 0]),
            shape("disk", 2, 2, 0, z.real, z.imag),
            shape("ellipse", 2, 1, np.angle(normal), z.real, z.imag),
        ]
        if kind == "ellipse":
            twin = 2 * curve(phi) + distance * normal
            others.append(shape(kind, 200, 30, 0, twin.real, twin.imag))
            others.append(shape("bar", 2, 50, np.angle(normal), z.real, z.imag))
        for other in others:
            assert_close(gap(own, other), distance, 0, 1e-7)


def test_a_point_next_to_the_wall_of_an_ellipse_is_on_the_right_side():
    scene, phi = jt.Scene([EllipticCylinder(100, 60, 50, 4)], AIR), np.pi / 64
    setup = setup_of(scene, 0.001)
    for shift, holder in (-0.01, 0), (0.01, None):
        point = np.array([(100 + shift) * np.cos(phi), (60 + shift) * np.sin(phi), 0])
        assert holder_of(setup, point) == holder


@pytest.mark.parametrize("kind", ["bar", "ellipse"])
def test_a_long_shape_meets_images_many_cells_away(kind):
    cell = np.array([[100.0, 0], [30, 90]])
    lattice, (x, y) = jt.Lattice(cell), np.array([3, 2]) @ cell

    def function(length):
        return gap(shape(kind, length / 2, 1, np.arctan2(y, x), 0, 0), lattice=lattice)

    lengths = np.hypot(x, y) + np.array([-5, 0, 1e-3])
    for found in [function(x) for x in lengths], jax.jit(jax.vmap(function))(lengths):
        assert_close(np.array(found), np.array([5, 0, -1e-3]), 0, 1e-8)
    assert_close(jax.grad(function)(lengths[0]), -1, 1e-6)
    disk = Cylinder(2, 1e4, 4, [0.45 * x, 0.45 * y, 0])
    assert gap(shape(kind, 195, 1, np.arctan2(y, x), 0, 0), disk, lattice=lattice) < -2


def test_cuboids_that_fill_their_cells_touch():
    turn = np.array([[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]])
    lattice = jt.Lattice(np.array([[300, 0], [70, 200]]) @ turn)
    assert abs(gap(Cuboid(300, 200, 50, 4, angle=0.3), lattice=lattice)) < 1e-10


def test_many_pairs_are_measured_in_batches():
    radii = np.random.default_rng(0).uniform(20, 40, 100)
    sites = 100 * np.arange(100)[:, None] * np.array([0.6, 0.8, 0])
    i, j = np.triu_indices(100, 1)

    def function(radii):
        row = EllipticCylinder(radii, 10, 500, 4, sites, np.arctan2(0.8, 0.6))
        return jt.design.gaps(jt.Scene([row], AIR))

    for found in function(radii), jax.jit(function)(radii):
        assert_close(found, 100 * (j - i) - radii[i] - radii[j])


@pytest.mark.parametrize("order", [50, 65, 80, 128, 200, 256, 257, 512, 4096, 8192, 10**5])
def test_fine_ripples_are_refused(order):
    for wave in jnp.cos, jnp.sin, np.cos:
        with pytest.raises(ValueError, match="outline must be smooth"):
            Prism(lambda phi, wave=wave: 100 + 0.1 * wave(order * phi), 100, 4)


def test_a_spike_between_the_samples_is_refused():
    def radii(height):
        def outline(phi):
            return 100 + height * jnp.exp(-(((phi - 2 * np.pi * 40 / 256) / 5e-4) ** 2))

        return Prism(outline, 100, 4).radii

    with pytest.raises(ValueError, match="spike"):
        radii(np.r_[np.zeros(300), 30])
    found = jax.jit(jax.vmap(radii))(np.array([0.0, 30]))
    assert (found[0] == 100).all() and np.isnan(found[1]).all()


def test_smooth_outlines_are_accepted():
    for outline in (
        lambda phi: 100 + 20 * jnp.cos(47 * phi),
        lambda phi: 100 / jnp.hypot(jnp.cos(phi), 5 * jnp.sin(phi)),
        lambda phi: 100 * (jnp.cos(phi) ** 10 + jnp.sin(phi) ** 10) ** -0.1,
        lambda phi: 100 + 20 * abs(np.cos(phi)) ** 3,
    ):
        assert_close(Prism(outline, 100, 4).radii[0], outline(np.pi / 256))


def test_the_polygon_of_a_mask_follows_the_ripples():
    corners = faces_of(Prism(lambda phi: 100 + 5 * jnp.cos(30 * phi), 100, 4), 100)[0, 0] @ [1, 1j]
    middles = (corners + np.roll(corners, 1)) / 2
    assert abs(abs(middles) - 100 - 5 * np.cos(30 * np.angle(middles))).max() < 0.06
