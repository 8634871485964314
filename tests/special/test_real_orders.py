"""Orders and degrees that are not whole numbers."""

import jax
import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, generators
from hypothesis import given

from jaxtreams import lattice, special

ORDERS = np.array([1e-9, 0.3, -0.3, 0.5, -1.5, 2 - 1e-7, -3 + 1e-7, 7.75, -30.2, 99.4])[:, None]
FUNCTIONS = {"j": special.jv, "y": special.yv, "h1": special.hankel1, "h2": special.hankel2}


def exact_bessel(kind, v, z):
    """The Hankel functions by K where they decay, since J and Y cancel there."""
    v, z, turn = mp.mpf(v), mp.mpc(z), -1j if kind == "h1" else 1j
    if kind in "jy":
        return (mp.besselj if kind == "j" else mp.bessely)(v, z)
    if (turn * z).real <= 0:
        return mp.besselj(v, z) - turn * mp.bessely(v, z)
    return 2 / mp.pi * turn * mp.expjpi(v * turn.imag / 2) * mp.besselk(v, turn * z)


def assert_entries(ours, exact, *args, rtol=1e-11):
    for index, value in np.ndenumerate(np.asarray(ours)):
        point = [np.broadcast_to(x, ours.shape)[index].item() for x in args]
        with mp.workdps(40):
            expected = exact(*point)
        if 1e-280 < abs(expected) < 1e280:
            assert abs(value / complex(expected) - 1) < rtol, point


@pytest.mark.parametrize("kind", FUNCTIONS)
@given(generators)
def test_bessel_functions_of_real_order_keep_eleven_digits(kind, random):
    sizes = 10 ** random.uniform([-8, -1, 0.3, 1.3, 2.3], [-1, 0.3, 1.3, 2.3, 3.5])
    z = sizes * np.exp(1j * random.uniform(-np.pi, np.pi, 5))
    z = z.real + 1j * np.clip(z.imag, -600, 600)
    assert_entries(FUNCTIONS[kind](ORDERS, z), lambda *x: exact_bessel(kind, *x), ORDERS, z)


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_bessel_functions_of_real_order_hold_on_the_axes(kind):
    z = np.array([2.001, -2.001, 2.001j, -130j, 130])
    assert_entries(FUNCTIONS[kind](ORDERS, z), lambda *x: exact_bessel(kind, *x), ORDERS, z)


def test_whole_and_real_orders_mix_and_differentiate():
    v, x = np.array([2, 0.3, -2.6]), 1.7

    def exact(n):
        return np.array([float(mp.besselj(order, x, n)) for order in v])

    np.testing.assert_allclose(special.jv_d(v, x), exact(1), 1e-12)
    curvature = jax.jit(jax.grad(lambda x: special.jv_d(v, x) @ v))
    assert_close(curvature(x), exact(2) @ v, 1e-12)


def test_real_orders_at_the_origin_and_on_the_cut():
    values = special.jv([[2], [0.3], [2.6]], [0.0, -1.0])
    assert values.dtype == float
    np.testing.assert_allclose(values, [[0, 0.114903484932], [0, np.nan], [0, np.nan]], 1e-11)


def test_spherical_functions_take_real_orders():
    def exact(n, z):
        return mp.sqrt(mp.pi / 2) / mp.sqrt(z) * mp.hankel1(mp.mpf(n) + 0.5, z)

    n, z = np.array([0.5, 1.3]), -2 - 0.4j
    assert_entries(special.spherical_hankel1(n, z), exact, n, z)
    slope = lambda n, z: mp.diff(lambda z: exact(n, z), z)  # noqa: E731
    assert_entries(special.spherical_hankel1_d(n, z), slope, n, z)


def exact_legendre(m, v, z):
    return mp.legenp(mp.mpf(v), m, mp.mpmathify(z), type=2)


def test_legendre_functions_of_real_degree_keep_eleven_digits():
    random = np.random.default_rng(0)
    m, v = np.array([0, 1, -2, 7, -40])[:, None, None], np.array([0.3, -3.4, 12.5, 99.2])[:, None]
    x = np.append(random.uniform(-1, 1, 2), [1 - 1e-9, 1e-6 - 1])
    assert_entries(special.lpmv(m, v, x), exact_legendre, m, v, x)
    z = 10 ** random.uniform(-1, 1, 4) * np.exp(1j * random.uniform(-np.pi, np.pi, 4))
    assert_entries(special.lpmv(m, v, z), exact_legendre, m, v, z)


def test_legendre_functions_of_real_degree_at_the_ends_and_beyond():
    values = special.lpmv(0, [[2.5], [2]], [1, -1, 1.5, -1.5, np.inf])
    np.testing.assert_allclose(values[0], [1, -np.inf, 4.177619138927453, np.nan, np.nan], 1e-13)
    np.testing.assert_allclose(values[1, :4], [1, 1, 2.875, 2.875], 1e-13)


def test_legendre_functions_of_real_degree_differentiate():
    curvature = jax.jit(jax.hessian(lambda x: special.lpmv(3, 2.5, x)))(-0.4)
    with mp.workdps(40):
        assert_close(curvature, float(mp.diff(lambda x: exact_legendre(3, 2.5, x), -0.4, 2)), 1e-12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: special.jv(np.nan, 1), ValueError, "v must be finite"),
        (lambda: special.jv(0.3j, 1), TypeError, "v must be real"),
        (lambda: special.jv(1e9 + 0.3, 1), ValueError, "past the limit"),
        (lambda: special.spherical_jn(-0.3, 1), ValueError, "n must be at least 0"),
        (lambda: special.lpmv(0.5, 2.5, 0.3), ValueError, "m must be an integer"),
        (lambda: special.lpmv(41, 2.5, 3j), ValueError, "m must lie within"),
        (lambda: jax.grad(special.jv)(0.3, 1.0), TypeError, "v must be static"),
    ],
)
def test_an_order_without_meaning_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_circle_of_negative_radius_holds_no_orders():
    assert lattice.diffr_orders_circle(np.eye(2), -1).shape == (0, 2)
