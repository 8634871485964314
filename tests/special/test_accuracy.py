import jax
import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, generators
from hypothesis import given

from jaxtreams import special

DEGREES = np.array([0, 1, 2, 7, 30, 64, 100])


def hankel(kind):
    """By K, which does not cancel where the function decays."""

    def function(v, z):
        if (z.imag if kind == 1 else -z.imag) <= 0:
            return mp.besselj(v, z) + (1j if kind == 1 else -1j) * mp.bessely(v, z)
        turn = -1j if kind == 1 else 1j
        return 2 / mp.pi * turn * mp.expjpi(v * turn.imag / 2) * mp.besselk(v, turn * z)

    return function


EXACT = {"j": mp.besselj, "y": mp.bessely, "h1": hankel(1), "h2": hankel(2)}
FUNCTIONS = {
    "j": (special.jv, special.spherical_jn),
    "y": (special.yv, special.spherical_yn),
    "h1": (special.hankel1, special.spherical_hankel1),
    "h2": (special.hankel2, special.spherical_hankel2),
}


@pytest.mark.parametrize("kind", EXACT)
@pytest.mark.parametrize("spherical", [False, True])
@given(generators)
def test_bessel_functions_keep_eleven_digits_in_the_whole_plane(kind, spherical, random):
    sizes = 10 ** random.uniform([-8, -2, 1, 2.5], [-2, 1, 2.5, 4])
    z = sizes * np.exp(1j * random.uniform(-np.pi, np.pi, 4))
    z = z.real + 1j * np.clip(z.imag, -600, 600)
    ours = np.asarray(FUNCTIONS[kind][spherical](DEGREES[:, None], z))
    for (i, j), value in np.ndenumerate(ours):
        with mp.workdps(30):
            x = mp.mpc(z[j])
            exact = EXACT[kind](int(DEGREES[i]) + 0.5 * spherical, x)
            exact *= mp.sqrt(mp.pi / 2) / mp.sqrt(x) if spherical else 1
        if 1e-290 < abs(exact) < 1e290:
            assert_close(value, complex(exact), 1e-11)


@given(generators)
def test_spherical_harmonics_keep_eleven_digits_to_degree_100(random):
    l, theta = int(random.integers(97, 100)), random.uniform(0.01, 3.1)
    for m in map(int, random.integers(-l, l + 1, 6)):
        # Two neighbouring degrees have no zero in common.
        exact = np.array([complex(mp.spherharm(n, m, theta, 0.7)) for n in (l, l + 1)])
        assert_close(special.sph_harm(m, [l, l + 1], 0.7, theta), exact, 1e-11)


@given(generators)
def test_incomplete_gamma_function_matches_mpmath(random):
    z = 10 ** random.uniform(-3, 2, 4) * np.exp(1j * random.uniform(-3.1, 3.1, 4))
    orders = np.array([-12, -7.5, -1, 0, 0.5, 3])
    exact = [[complex(mp.gammainc(float(a), complex(x))) for x in z] for a in orders]
    np.testing.assert_allclose(special.incgamma(orders[:, None], z), exact, 1e-11)


def racah(j1, j2, j3, m1, m2, m3):
    f = mp.factorial
    with mp.workdps(120):
        lengths = j1 + j2 - j3, j1 - m1, j2 + m2
        shifts = 0, j3 - j2 + m1, j3 - j1 - m2
        total = mp.fsum(
            (-1) ** k / mp.fprod([f(n - k) for n in lengths] + [f(n + k) for n in shifts])
            for k in range(-min(shifts), min(lengths) + 1)
        )
        factors = [j1 + j2 - j3, j1 - j2 + j3, j2 + j3 - j1]
        factors += [j + s * m for j, m in ((j1, m1), (j2, m2), (j3, m3)) for s in (1, -1)]
        norm = mp.sqrt(mp.fprod(map(f, factors)) / f(j1 + j2 + j3 + 1))
        return float((-1) ** ((j1 - j2 - m3) % 2) * total * norm)


@given(generators)
def test_wigner_3j_keeps_eleven_digits_to_degree_100(random):
    for _ in range(10):
        j1, j2 = map(int, random.integers(0, 101, 2))
        m1, m2 = (int(random.integers(-j, j + 1)) for j in (j1, j2))
        j3 = int(random.integers(max(abs(j1 - j2), abs(m1 + m2)), j1 + j2 + 1))
        args = j1, j2, j3, m1, m2, -m1 - m2
        assert_close(special.wigner3j(*args), racah(*args), 1e-11)


def test_wigner_3j_far_in_its_tail():
    assert_close(special.wigner3j(47, 60, 39, -47, 8, 39), 1.329555988816e-11, 1e-11)
    assert_close(special.wigner3j(88, 66, 56, -10, 66, -56), 5.787402366675e-17, 1e-11)


def test_tiny_angles_are_not_rounded_to_zero():
    assert_close(special.wignersmalld(1, 1, 0, 1e-10), -7.0710678119e-11, 1e-10)
    tiny, small = (special.tl_vsw_A(1, 0, 1, 1, 2.0, theta, 0.3) / theta for theta in (1e-10, 1e-6))
    assert_close(tiny, small, 1e-10)


def test_rotation_matrices_are_unitary_at_degree_100():
    m = np.arange(-100, 101)
    d = special.wignersmalld(100, m[:, None], m, 1.234)
    assert_close(d @ d.T, np.eye(201), 1e-12)


def test_regular_functions_are_smooth_at_the_origin():
    assert_close(jax.grad(lambda x: special.spherical_jn(1, x))(0.0), 1 / 3)
    assert_close(jax.hessian(lambda x: special.jv(2, x))(0.0), 1 / 4)


@given(generators)
def test_legendre_and_wigner_functions_keep_eleven_digits_to_degree_100(random):
    l, theta = 100 - int(random.integers(4)), random.uniform(0.01, 3.1)
    m, k = map(int, random.integers(-l, l + 1, 2))
    x = complex(random.uniform(-2, 2), random.uniform(-1, 1))
    with mp.workdps(150):
        sine = mp.sqrt(1 - mp.mpc(x) ** 2)

        def legendre(m):
            terms = (
                (-1) ** i
                * mp.binomial(l, i)
                * mp.ff(2 * l - 2 * i, l + m)
                * mp.mpc(x) ** (l - m - 2 * i)
                for i in range((l - m) // 2 + 1)
            )
            return (-sine) ** m * mp.fsum(terms) / (2**l * mp.factorial(l))

        value = legendre(abs(m))
        exact = value, abs(m) * value / sine, abs(m) * x * value / sine + legendre(abs(m) + 1)
        f, cos, sin = mp.factorial, mp.cos(mp.mpf(theta) / 2), mp.sin(mp.mpf(theta) / 2)
        small_d = mp.sqrt(f(l + m) * f(l - m) * f(l + k) * f(l - k)) * mp.fsum(
            (-1) ** ((m - k + s) % 2)
            * cos ** (2 * l + k - m - 2 * s)
            * sin ** (m - k + 2 * s)
            / (f(l + k - s) * f(s) * f(m - k + s) * f(l - m - s))
            for s in range(max(0, k - m), min(l + k, l - m) + 1)
        )
    ours = special.lpmv(abs(m), l, x), special.pi_fun(l, abs(m), x), special.tau_fun(l, abs(m), x)
    assert_close(ours, list(map(complex, exact)), 1e-11)
    assert_close(special.wignersmalld(l, m, k, theta), float(small_d), 1e-11)


@given(generators)
def test_kambes_integral_matches_quadrature(random):
    n, eta = int(random.integers(-25, 25)), random.uniform(0.3, 2)
    z = 10 ** random.uniform(-1, 0.7) * np.exp(1j * random.uniform(-0.4, 0.4))
    with mp.workdps(40):
        integrand = lambda t: t**n * mp.exp(-((mp.mpc(z) * t) ** 2) / 2 + 1 / (2 * t * t))  # noqa: E731
        exact = mp.quad(integrand, [eta * 1.5**i for i in range(20)])
    assert_close(special.intkambe(n, z, eta), complex(exact), 1e-11)
