import numpy as np
import pytest
from helpers import assert_close, generators
from hypothesis import given
from scipy import special

import jaxtreams as jt
from jaxtreams import lattice

KINDS = [(3, 1), (3, 2), (3, 3), (2, 1), (2, 2)]
"""The dimensions of the space and of the lattice."""
L, M = np.array([0, 1, 2, 5, 12, 17, 24, 24]), np.array([0, 1, -2, 3, -4, 17, 0, -20])


def ewald(space, k, kpar, a, r, eta=0):
    dim = len(a)
    cell = (kpar[0], a[0, 0]) if dim == 1 else (kpar, a)
    if space == 3:
        return np.asarray(lattice.lsumsw(dim, L, M, k, *cell, r, eta))
    return np.asarray(lattice.lsumcw(dim, L * (-1) ** L, k, *cell, r, eta))


def embedded(space, vectors):
    dim = vectors.shape[-1]
    return vectors @ np.eye(space)[[2] if (space, dim) == (3, 1) else range(dim)]


def direct(space, k, kpar, a, r):
    """The sum itself, which converges for a lossy k, and the sum of its magnitudes."""
    reach = (45 + 2 * L.max() * 0.3) / k.imag + np.linalg.norm(r)
    counts = (reach * np.linalg.norm(np.linalg.inv(a), axis=0)).astype(int) + 1
    sites = (np.indices(2 * counts + 1).reshape(len(a), -1).T - counts) @ a
    offsets = -r - embedded(space, sites)
    distance = np.linalg.norm(offsets, axis=-1)
    used = (distance > 0) & (distance < reach)
    (x, y, *z), distance = offsets[used].T, distance[used]
    phi, l, m = np.arctan2(y, x), L[:, None], M[:, None]
    if space == 3:
        radial = np.sqrt(np.pi / (2 * k * distance)) * special.hankel1(l + 0.5, k * distance)
        angular = special.sph_harm_y(l, m, np.arctan2(np.hypot(x, y), z[0]), phi)
    else:
        m = l * (-1) ** l
        radial, angular = special.hankel1(m, k * distance), np.exp(1j * m * phi)
    return (radial * angular) @ np.exp(1j * sites[used] @ kpar), np.abs(radial).sum(-1)


def random_cell(random, dim, aspect):
    """Of volume about 1."""
    lengths = aspect ** (np.linspace(-0.5, 0.5, dim) if dim > 1 else np.zeros(1))
    return (np.eye(dim) + 0.3 * np.tril(random.uniform(-1, 1, (dim, dim)), -1)) * lengths


@pytest.mark.parametrize(("space", "dim"), KINDS)
@given(generators)
def test_sums_match_direct_sums_with_loss(space, dim, random):
    a = random_cell(random, dim, random.uniform(1, 10))
    k = 10 ** random.uniform(-2, np.log10(60)) + (3j if dim == 3 else 1j)
    kpar, r = random.uniform(-20, 20, dim), random.uniform(-2, 2, space) * random.integers(2)
    expected, scale = direct(space, k, kpar, a, r)
    unreduced = (np.eye(dim) + 7 * np.eye(dim, k=1)) @ a
    assert_close(1 + (ewald(space, k, kpar, unreduced, r) - expected) / scale, 1, 1e-10)


@pytest.mark.parametrize(("space", "dim"), KINDS)
@given(generators)
def test_sums_equal_those_of_a_doubled_cell(space, dim, random):
    """Without loss. The two cells have other splits and other orders."""
    a, k = random_cell(random, dim, random.uniform(1, 5)), 10 ** random.uniform(-2, np.log10(60))
    kpar, r = random.uniform(-3, 3, dim), random.uniform(-0.5, 0.5, space)
    doubled = a * np.append(np.ones(dim - 1), 2)[:, None]
    even, odd = (ewald(space, k, kpar, doubled, r + n * embedded(space, a[-1])) for n in (0, 1))
    error = ewald(space, k, kpar, a, r) - even - np.exp(1j * kpar @ a[-1]) * odd
    assert_close(1 + error / (np.abs(even) + np.abs(odd)), 1, 1e-10)


@pytest.mark.parametrize(("space", "dim"), KINDS)
def test_sums_depend_neither_on_the_split_nor_on_the_unit(space, dim):
    a, kpar, r = (
        random_cell(np.random.default_rng(1), dim, 2),
        np.full(dim, 0.4),
        np.full(space, 0.2),
    )
    expected = ewald(space, 4.0, kpar, a, r)
    for eta in (0.4, 0.9):
        np.testing.assert_allclose(ewald(space, 4.0, kpar, a, r, eta), expected, 1e-10)
    np.testing.assert_allclose(ewald(space, 4e9, 1e9 * kpar, 1e-9 * a, 1e-9 * r), expected, 1e-10)


@pytest.mark.parametrize(("space", "dim"), KINDS)
def test_sums_continue_analytically_below_the_real_axis(space, dim):
    """The mean over a circle that crosses the axis is the value at its centre."""
    a, kpar, r = np.eye(dim), np.full(dim, 0.4), np.full(space, 0.2)
    circle = 3 - 0.05j + 0.2 * np.exp(2j * np.pi * np.arange(24) / 24)
    mean = np.mean([ewald(space, k, kpar, a, r) for k in circle], 0)
    np.testing.assert_allclose(ewald(space, 3 - 0.05j, kpar, a, r), mean, 1e-9)


@pytest.mark.parametrize(("space", "dim"), [(3, 1), (3, 2), (2, 1)])
@pytest.mark.parametrize("distance", [3, 20])
def test_sums_hold_many_periods_away_from_the_lattice(space, dim, distance):
    a, kpar, k = np.eye(dim), np.full(dim, 0.4), 9 + 0.4j
    r = np.full(space, 0.2) + distance * np.eye(space)[0 if (space, dim) == (3, 1) else -1]
    expected, scale = direct(space, k, kpar, a, r)
    assert_close(1 + (ewald(space, k, kpar, a, r) - expected) / scale, 1, 1e-10)


def test_odd_sums_are_linear_in_a_tiny_shift_out_of_the_plane():
    z = 10.0 ** np.array([-100, -30, -14.4, -9, -6, -3])
    r = np.stack(np.broadcast_arrays(170, 290, z), -1)
    values = lattice.lsumsw2d_shift(6, -3, 0.01, [0, 0], np.diag([600, 600]), r, 0)
    assert_close(values / z, 1.603432463e-3 - 3.581352452e-2j)


def test_a_tiny_bloch_vector_is_like_none():
    value = lattice.lsumsw2d(2, 0, 2.1, [1e-240, 0], np.diag([1.7, 1.8]), [0, 0], 0)
    assert_close(value, -0.293697278734 - 0.041947019695j, 1e-11)


def test_the_automatic_split_suits_a_wide_grating():
    value = lattice.lsumcw1d(6, np.sqrt(1.3**2 - 0.2**2), 0.1, 7.2, 0.8, 0)
    assert_close(value, 0.1935913820 - 2189.2545298937j, 1e-12)


def test_direct_sums_keep_every_point_of_a_shell():
    value = lattice.dsumsw1d_shift(2, -1, 2.1 + 0.2j, 0.13, 1.7, [0.2, 0, 0], 2)
    assert_close(value, -0.00110290923 - 0.00270676694j, 1e-8)
    for r in [0.2, 0, 0.85], [0, 0, 0.85]:
        shells = lattice.dsumsw1d_shift(2, 0, 2.1 + 1j, 0.13, 1.7, r, np.arange(25))
        assert_close(shells.sum(), lattice.lsumsw1d_shift(2, 0, 2.1 + 1j, 0.13, 1.7, r, 0))


@given(generators)
def test_no_diffraction_order_is_missed_in_a_skewed_cell(random):
    assert (
        len(jt.PlaneWaveBasisByComp.diffr_orders([0, 0], jt.Lattice([[0, 1], [0.5, 1.2]]), 31))
        == 74
    )
    b = np.array([[1, 0], [random.uniform(-5, 5), random.uniform(0.3, 2)]])
    points = lattice.cube(2, 90)
    inside = points[np.linalg.norm(points @ b, axis=-1) <= 4.1]
    assert sorted(lattice.diffr_orders_circle(b, 4.1).tolist()) == inside.tolist()
