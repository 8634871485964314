"""Spectra with closed forms, and those of real scatterers against a solve at every point."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close
from scipy.optimize import newton
from scipy.special import hankel1, jv

import jaxtreams as jt

K0S = np.linspace(1, 1.3, 200)
BETWEEN = (K0S[83] + K0S[84]) / 2


def line(k0, centre, q):
    return 1 / (1 - 2j * q * (k0 / centre - 1))


def amplitude(k0, centre=1.1):
    return 0.6 * np.exp(3j * k0) + 0.4 * line(k0, centre, 30) - 0.3j * line(k0, 1.22, 50)


def power(k0):
    return abs(amplitude(k0)) ** 2


def pole(centre, q):
    return centre * (1 - 0.5j / q)


def test_values_have_the_shape_and_order_of_k0s_and_the_form_of_the_result():
    def fn(k0):
        calls.append(k0)
        return {"t": amplitude(k0) * np.array([1, 2j]), "T": 1e-9 * power(k0), "none": 0}

    calls, k0s = [], np.random.default_rng(0).permutation(K0S).reshape(20, 10)
    result = jt.spectrum(fn, k0s)
    assert_close(result.values["t"], amplitude(k0s)[..., None] * np.array([1, 2j]), 1e-3)
    assert_close(result.values["T"], 1e-9 * power(k0s), 1e-3)
    assert result.values["T"].dtype == float and not result.values["none"].any()
    assert result.converged and result.evaluations == len(calls) <= 30
    assert_close(result.sampled, np.sort(calls), 0)
    assert_close(result.poles, np.array([pole(1.1, 30), pole(1.22, 50)]), 1e-6)


@pytest.mark.parametrize("count", [1, 2, 11, 13])
def test_few_points_are_simply_computed(count):
    assert_close(jt.spectrum(power, K0S[::15][:count]).values, power(K0S[::15][:count]), 1e-3)


@pytest.mark.parametrize("is_fano", [True, False])
def test_a_narrow_line_between_two_points_is_found(is_fano):
    def fn(k0):
        narrow = 0.7 * line(k0, BETWEEN, 1e4)
        return abs(amplitude(k0) + narrow) ** 2 if is_fano else power(k0) + abs(narrow) ** 2

    result = jt.spectrum(fn, K0S)
    assert result.evaluations <= 40
    assert_close(result.values, fn(K0S), 1e-3)
    assert abs(result.poles - pole(BETWEEN, 1e4)).min() < 1e-3 * BETWEEN / 2e4


def test_a_whispering_gallery_mode_is_the_zero_of_mies_denominator():
    def riccati(function, x):
        value, lower = (np.sqrt(x) * function(order, x) for order in (6.5, 5.5))
        return (lower - 6 * value / x) / value

    expected = newton(lambda x: 3.25 * riccati(jv, 3.25 * x) - riccati(hankel1, x), 2.85 - 1e-4j)
    assert 1e4 < expected.real / (-2 * expected.imag) < 3e4
    k0s = expected.real + 0.0015 * (np.arange(200) - 120.5)
    result = jt.spectrum(lambda k0: jt.TMatrix.sphere(8, k0, 1, [3.25**2, 1]).xs_ext_avg, k0s)
    assert abs(result.poles - expected).min() < 1e-2 * abs(expected.imag)
    assert result.evaluations <= 50


def test_an_array_is_right_across_its_diffraction_threshold():
    def fn(k0):
        lattice, orders = jt.Lattice.square(500), [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]
        array = jt.TMatrix.sphere(1, k0, 90, [6, 1]).latticeinteraction.solve(lattice, [0, 0])
        ports = jt.PlaneWaveBasisByComp.from_orders([0, 0], lattice, orders)
        wave = jt.plane_wave([0, 0], 1, k0=k0, basis=ports, material=1)
        return jt.SMatrices.from_array(array, ports).tr(wave)[0]

    k0s = 2 * np.pi / np.linspace(450, 600, 120)
    result = jt.spectrum(fn, k0s)
    assert_close(result.values, np.array([fn(k0) for k0 in k0s]), 1e-3)
    assert result.evaluations < 70


def test_an_order_that_opens_is_right_on_both_sides():
    def fn(k0):
        return power(k0) * np.sqrt(np.maximum(k0 - 1.262, 0))

    assert_close(jt.spectrum(fn, K0S).values, fn(K0S), 1e-3)


def test_errors_of_the_solves_below_the_tolerance_do_no_harm():
    random = np.random.default_rng(1)
    result = jt.spectrum(lambda k0: power(k0) + 2e-4 * random.uniform(-1, 1), K0S)
    assert result.evaluations <= 40
    assert_close(result.values, power(K0S), 1e-3)


def test_it_warns_if_the_calls_do_not_suffice_or_the_noise_is_too_large():
    with pytest.warns(jt.ValidityWarning, match="not converged.*in 20 calls"):
        assert not jt.spectrum(lambda k0: np.sin(400 * k0), K0S, limit=20).converged
    random = np.random.default_rng(2)
    with pytest.warns(jt.ValidityWarning, match=r"fn\(k0\)\[1\] has noise"):
        result = jt.spectrum(lambda k0: (power(k0), 1e-16 * random.normal()), K0S)
    assert not result.converged
    result = jt.spectrum(lambda k0: (power(k0), 1e-16 * random.normal()), K0S, atol=1e-12)
    assert result.evaluations <= 30


def test_values_and_poles_have_the_derivatives_of_what_fn_closes_over():
    def fit(centre):
        return jt.spectrum(lambda k0: abs(amplitude(k0, centre)) ** 2, K0S)[:2]

    _, (values, poles) = jax.jvp(fit, (1.1,), (1.0,))
    _, exact = jax.jvp(lambda centre: abs(amplitude(K0S, centre)) ** 2, (1.1,), (1.0,))
    assert_close(values, exact, 1e-5)
    assert_close(poles, np.array([pole(1, 30), 0]), 1e-5)
    assert_close(jax.grad(lambda x: fit(x)[0] @ K0S)(1.1), exact @ K0S, 1e-5)
    with pytest.raises(TypeError, match="first derivatives only"):
        jax.grad(jax.grad(lambda x: fit(x)[0][7]))(1.1)


def test_sweep_fits_each_point_and_jit_and_vmap_compute_all():
    def fit(centre):
        result = jt.spectrum(lambda k0: line(k0, centre, 30), K0S)
        return result.values, result.evaluations

    centres = np.array([1.1, 1.2])
    exact = line(K0S, centres[:, None], 30)
    values, calls = jt.sweep(fit, centres)
    assert_close(values, exact, 1e-6)
    assert calls.max() < 30
    for traced in jax.vmap(fit), jax.jit(jax.vmap(fit)):
        with pytest.warns(UserWarning, match="all 200 k0s"):
            assert_close(traced(centres), [exact, 200], 1e-12)


@pytest.mark.parametrize(
    ("fn", "k0s", "options", "message"),
    [
        (power, [], {}, "k0s must hold"),
        (power, [1, -1], {}, "k0s must be positive"),
        (power, K0S, {"rtol": 0}, "rtol must be"),
        (power, K0S, {"atol": -1}, "atol must be"),
        (power, K0S, {"limit": 3}, "limit must be"),
        (lambda k0: None, K0S, {}, "at least one number"),
        (lambda k0: np.nan if k0 > 1.2 else 1, K0S, {}, "not finite at k0 = 1.2"),
        (lambda k0: jnp.ones(1 + (k0 > 1.2)), K0S, {}, "same shapes"),
    ],
)
def test_bad_input_is_named(fn, k0s, options, message):
    with pytest.raises(ValueError, match=message):
        jt.spectrum(fn, k0s, **options)
