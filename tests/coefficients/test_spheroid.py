import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close, assert_gradient
from precise_spheroid import precise_block

import jaxtreams as jt

# The entries of low degree are right even where they are not all that matters.
pytestmark = pytest.mark.filterwarnings("ignore:lmax = .* is far too low")

GOLD = -10 + 1j
NEEDLE, DISK = (0.1, 1), (1, 0.1)
VACUUM = (1, 1, 0)


def assert_precise(tm, m, expected, rtol):
    """Each entry of the order m agrees, on the scale of the diagonal at its two degrees."""
    t, l, order = np.asarray(tm), np.asarray(tm.basis.l), np.asarray(tm.basis.m) == m
    scale = np.array([abs(np.diag(t))[l == n].max() for n in l[order]]) ** -0.5
    assert (abs(t[np.ix_(order, order)] - expected) * np.outer(scale, scale)).max() < rtol


@pytest.mark.parametrize(
    ("axes", "k0", "materials", "m"),
    [
        (NEEDLE, 2.0, [(GOLD, 1, 0), VACUUM], 0),
        (DISK, 2.0, [(GOLD, 1, 0), VACUUM], 1),
        (NEEDLE, 2 - 0.3j, [(12.25, 1, 0), VACUUM], 1),
        (DISK, 2.0, [(4, 2, 0), (1.7 + 0.1j, 1, 0)], 3),
    ],
)
def test_aspect_ratio_ten_matches_600_bits(axes, k0, materials, m):
    tm = jt.TMatrix.spheroid(3, k0, *axes, materials, "parity")
    assert_precise(tm, m, precise_block(3, m, k0, *axes, materials, 28, 200, True), 1e-10)


def test_a_chiral_needle_in_a_chiral_medium_matches_600_bits():
    materials = [(4 + 0.3j, 1.1, 0.3), (1.5, 1, 0.05)]
    tm = jt.TMatrix.spheroid(3, 1.3, *NEEDLE, materials)
    assert_precise(tm, 1, precise_block(3, 1, 1.3, *NEEDLE, materials, 18, 200), 1e-10)


@pytest.mark.long
@pytest.mark.parametrize("axes", [NEEDLE, DISK])
def test_tiny_entries_of_high_degree_keep_their_digits(axes):
    materials = [(GOLD, 1, 0), VACUUM]
    tm = jt.TMatrix.spheroid(20, 0.1, *axes, materials, "parity")
    expected = precise_block(20, 1, 0.1, *axes, materials, 28, 400, True)
    assert abs(expected[-1, -1]) < 1e-80
    assert_precise(tm, 1, expected, 1e-10)
    np.testing.assert_allclose(np.diag(tm)[tm.basis.m == 1], np.diag(expected), 1e-9)


@pytest.mark.parametrize("epsilon", [12.25, GOLD])
@pytest.mark.parametrize(("a", "c"), [NEEDLE, DISK])
def test_a_tiny_spheroid_has_the_static_polarisability(a, c, epsilon):
    k0, e = 1e-8, np.sqrt(1 - (a / c) ** 2 + 0j)
    along = ((1 - e * e) / e**2 * (np.arctanh(e) / e - 1)).real
    depolarisation = np.array([(1 - along) / 2, along, (1 - along) / 2])
    dipole = 2j / 9 * k0**3 * a * a * c * (epsilon - 1) / (1 + depolarisation * (epsilon - 1))
    tm = jt.TMatrix.spheroid(3, k0, a, c, [epsilon, 1], "parity")
    np.testing.assert_allclose(np.diag(tm)[:6:2], dipole, 1e-11)


@pytest.mark.parametrize("k0", [1e-6, 1e-2])
@pytest.mark.parametrize("axes", [NEEDLE, DISK])
def test_a_small_lossless_spheroid_absorbs_nothing(axes, k0):
    tm = jt.TMatrix.spheroid(3, k0, *axes, [12.25, 1], "parity")
    np.testing.assert_allclose(tm.xs_ext_avg, tm.xs_sca_avg, 1e-10)


@pytest.mark.long
def test_a_large_flat_spheroid_is_unitary_and_reciprocal():
    tm = jt.TMatrix.spheroid(28, 1.0, 18, 6, [1.71, 1], "parity")
    t, m = np.asarray(tm), np.asarray(tm.basis.m)
    for order in range(29):
        block, mirrored = (t[np.ix_(m == n, m == n)] for n in (order, -order))
        s = np.eye(len(block)) + 2 * block
        assert_close(s.conj().T @ s, np.eye(len(s)), 1e-7)
        assert_close(mirrored.T, block, 0, atol=1e-9)
    expected = precise_block(28, 1, 1.0, 18, 6, [(1.71, 1, 0), VACUUM], 48, 150, True)
    assert_precise(tm, 1, expected, 1e-8)


@pytest.mark.long
def test_a_plain_call_raises_the_degree_and_a_compiled_one_warns():
    def needle(k0):
        return jt.TMatrix.spheroid(3, k0, *NEEDLE, [GOLD, 1], "parity")

    expected = precise_block(3, 0, 6.0, *NEEDLE, [(GOLD, 1, 0), VACUUM], 52, 250, True)
    assert_precise(needle(6.0), 0, expected, 1e-7)
    with pytest.warns(jt.ValidityWarning, match="not settled to 0.0001 at degree 32"):
        jt.checked(needle)(6.0)


@pytest.mark.parametrize(
    ("k0", "axes"),
    [
        pytest.param(3.0, (0.8, 1), id="too few degrees"),
        pytest.param(0.01, (0.01, 1), id="too few nodes"),
        pytest.param(1e4, (0.5, 1), id="overflow"),
    ],
)
def test_an_unsettled_spheroid_warns(k0, axes):
    with pytest.warns(jt.ValidityWarning, match="not settled"):
        jt.TMatrix.spheroid(1, k0, *axes, [GOLD, 1], degree=5, nodes=20)


def test_derivatives_of_a_needle_a_disk_and_a_sphere():
    def response(p):
        materials = [(p[3] + 1j * p[4], p[5]), 1]
        tm = jt.TMatrix.spheroid(2, p[0] + 1j * p[6], p[1], p[2], materials, degree=12, nodes=160)
        return jnp.vdot(np.cos(np.arange(256.0) ** 2), tm.array).imag

    shapes = NEEDLE, DISK, (0.6, 0.6)
    assert_gradient(response, *([1.3, *axes, 6, 0, 1, 0] for axes in shapes))


@pytest.mark.long
def test_a_batch_may_mix_shapes_and_hold_a_bad_one():
    def entries(axes):
        return jt.TMatrix.spheroid(3, 2.0, *axes, [GOLD, 1], "parity").array

    shapes = np.array([NEEDLE, DISK, (0.5, 0.5), (0.5, -0.5)])
    *good, bad = jax.vmap(entries)(shapes)
    assert_close(good, [entries(axes) for axes in shapes[:3]], 1e-12)
    assert np.isnan(np.diag(bad)).all()
