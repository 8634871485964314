"""Large spheres cost O(lmax), and a weak loss of the embedding is no obstacle."""

import jax
import mpmath
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

import jaxtreams as jt

OBLIQUE = jt.plane_wave([1, 2, -2], [0.3, 0.8j])
DIRECTIONS = np.array([[1, 2, -2], [-1, -2, 2], [0, 0, 1], [3, -1, 0.5]])


def mie_efficiencies(x, m, lmax):
    """Scattering, extinction and backscattering, from recurrences with 30 digits."""
    with mpmath.workdps(30):
        x, m, slopes = mpmath.mpf(x), mpmath.mpc(m), [0]
        for l in range(int(1.1 * max(lmax, abs(m) * x)) + 50, 0, -1):
            slopes.append(l / (m * x) - 1 / (slopes[-1] + l / (m * x)))
        before, xi, sums = mpmath.expj(x), -1j * mpmath.expj(x), np.zeros(3, object)
        for l in range(1, lmax + 1):
            before, xi = xi, (2 * l - 1) / x * xi - before
            a, b = (
                (d * xi.real - before.real) / (d * xi - before)
                for d in (slopes[-1 - l] / m + l / x, slopes[-1 - l] * m + l / x)
            )
            sums += np.array([abs(a) ** 2 + abs(b) ** 2, (a + b).real, (-1) ** l * (a - b)]) * (
                2 * l + 1
            )
        return [float(q / x**2) for q in (2 * sums[0], 2 * sums[1], abs(sums[2]) ** 2)]


@pytest.mark.parametrize(("x", "m"), [(20_000, 1.33 + 1e-6j), (5_000, 1.5 + 1j)])
def test_a_raindrop_has_the_efficiencies_of_mie(x, m):
    drop, area = jt.TMatrix.sphere(20_120, 1.0, x, [m * m, 1]), np.pi * x * x
    *expected, back = mie_efficiencies(x, m, int(x + 120))
    assert_close([drop.xs_sca_avg / area, drop.xs_ext_avg / area], expected, 1e-10)
    wave = jt.plane_wave([1, 2, -2], [0.6, 0.8j])
    assert_close([q / area for q in drop.xs(wave)], expected, 1e-10)
    assert_close([q.sum() / area for q in drop.xs_multipoles(wave)], expected, 1e-10)
    scattered = drop.interaction.scatter(wave)
    assert_close(jt.directivity(scattered, [-1, -2, 2]), back / expected[0], 1e-6)
    assert abs(drop.chi) < 1e-10 and abs(drop.cd) < 1e-10 and 0 < drop.db < 1
    assert "lmax=20120" in repr(jax.jit(lambda tm: tm)(drop)) and "20120" in repr(scattered)
    with pytest.raises(ValueError, match="GiB"):
        np.asarray(drop)


def test_backscattering_of_a_large_coated_sphere():
    sphere = jt.TMatrix.sphere(226, 1, [1, 200], [1.33**2, 1.34**2, 1])
    wave = jt.plane_wave([0, 0, 1], [1, 0, 0], k0=1)
    for scattered in sphere.interaction.scatter(wave), sphere @ wave.expand(sphere.basis):
        efficiency = 4 * (abs(jt.far_field(scattered, [0, 0, -1])) ** 2).sum() / 200**2
        assert_close(efficiency, 0.135567735718, 1e-10)


def chiral(radius=20.0, poltype=None):
    return jt.TMatrix.sphere(33, 1.0, radius, [(2 + 0.1j, 1, 0.1), 1.2], poltype)


@pytest.mark.parametrize("poltype", ["helicity", "parity"])
def test_the_short_ways_agree_with_the_sums_over_all_modes(poltype):
    sphere, listed = chiral(poltype=poltype), jt.SphericalWaveBasis.default(33)
    assert jax.tree.structure(sphere.basis) == jax.tree.structure(listed)
    assert hash(sphere.basis._labels) == hash(listed._labels)
    for wave in OBLIQUE, jt.plane_wave([0, 0, 1], [0.3, 0.8j]):
        wave = wave.replace(k0=1.0, material=1.2, poltype=poltype)
        modes, short = wave.expand(listed), sphere.interaction.scatter(wave)
        assert_close(short, sphere @ modes, 1e-13)
        assert_close(sphere.xs(wave), sphere.xs(modes), 1e-12)
        assert_close(sphere.xs_multipoles(wave), sphere.xs_multipoles(modes), 1e-12)
        # Traced amplitudes are always summed in full.
        full = jax.jit(jt.far_field)(sphere @ modes, DIRECTIONS)
        for scattered in short, sphere @ modes:
            assert_close(jt.far_field(scattered, DIRECTIONS), full, 1e-12)


def test_the_far_field_of_a_large_sphere_has_gradients_on_its_axis():
    def amplitude(p):
        wave = jt.plane_wave([p[1], 0, 1], [0, 1, 0])
        return jt.far_field(chiral(p[0]).interaction.scatter(wave), [0, p[2], 1]).imag.sum()

    assert_gradient(amplitude, [20, 0, 0])


def test_the_chirality_of_a_sphere_is_that_of_its_entries():
    sphere = jt.TMatrix.sphere(3, 1.0, 2.5, [(4, 1, 0.4), 1])
    assert_close(sphere.chi, jt.TMatrix(sphere.array, k0=1.0).chi, 1e-13)


def test_a_round_spheroid_of_any_size_is_a_sphere():
    spheroid = jt.TMatrix.spheroid(100, 1, 80, 80.0, [1.71, 1])
    assert_close(spheroid.xs_ext_avg / (np.pi * 80**2), mie_efficiencies(80, 1.71**0.5, 100)[1])


K0, WATER = 2 * np.pi / 550, (1.333 + 2e-9j) ** 2


def in_water(radius, epsilon, water=WATER):
    return jt.TMatrix.sphere(1, K0, radius, [epsilon, water])


@pytest.mark.parametrize(("radius", "epsilon"), [(40, -6 + 2j), (1, 2.13)], ids=["gold", "silica"])
def test_a_sphere_in_water_has_the_cross_sections_of_the_lossless_host(radius, epsilon):
    def observe(water):
        sphere = in_water(radius, epsilon, water)
        return (
            sphere.xs_ext_avg,
            sphere.xs_sca_avg,
            sphere.xs(OBLIQUE),
            sphere.xs_multipoles(OBLIQUE),
        )

    for run in observe, jt.checked(observe):
        assert_close(run(WATER), observe(1.333**2))


def test_a_weak_loss_is_refused_only_where_it_matters():
    def dimer(radius, epsilon, water=WATER, distance=100):
        spheres = [in_water(radius, epsilon, water)] * 2
        return jt.TMatrix.cluster(spheres, [[0, 0, 0], [distance, 0, 0]]).interaction.xs(OBLIQUE)

    assert_close(dimer(40, -6 + 2j), dimer(40, -6 + 2j, 1.333**2), 1e-7)
    with pytest.raises(ValueError, match="weak loss of the embedding"):
        dimer(1, 2.13)
    for options in {"water": 1.77 + 0.01j}, {"distance": 1e9}:
        with pytest.raises(ValueError, match="too weak to matter"):
            dimer(40, -6 + 2j, **options)
