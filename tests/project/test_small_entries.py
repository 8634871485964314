"""Entries far below the largest decide near fields, so each is compared by itself."""

import numpy as np
import treams
from helpers import assert_entrywise, optimised, quietly
from scipy.special import spherical_jn, spherical_yn

import jaxtreams as jt


def mie(l, x, index):
    """The magnetic and the electric entry, from SciPy's Bessel functions."""

    def riccati(function, z):
        return z * function(l, z), function(l, z) + z * function(l, z, True)

    (j, dj), (y, dy) = riccati(spherical_jn, x), riccati(spherical_yn, x)
    inner, slope = riccati(spherical_jn, index * x)
    ratios = np.array([index, 1 / index])[:, None] * slope / inner
    return -(dj - ratios * j) / (dj + 1j * dy - ratios * (j + 1j * y))


def test_every_multipole_of_a_small_sphere_and_its_absorption():
    def diagonal(index):
        return jt.TMatrix.sphere(8, 0.3, 1, [index**2, 1], "parity").array.diagonal()

    basis, compiled = jt.SphericalWaveBasis.default(8), optimised(diagonal)
    for index in 1.5 + 0j, 0.2 + 3j:
        expected = mie(np.arange(1, 9), 0.3, index)[basis.pol, basis.l - 1]
        assert np.abs(expected).min() < 1e-23 * np.abs(expected).max()
        for actual in diagonal(index), compiled(index):
            assert_entrywise(actual, expected, 1e-10)
            # Without loss, the real part is the square of the entry, and is all of the extinction.
            assert_entrywise(actual.real, expected.real, 1e-9)


def test_a_short_translation_couples_distant_degrees_by_its_high_powers():
    for modetype in "regular", ("regular", "singular"):

        def matrix(library, modetype=modetype):
            here, there = (
                library.SphericalWaveBasis.default(4, positions=[r])
                for r in ([0, 0, 0], [0.011, 0.007, 0.005])
            )
            return np.asarray(library.expand((here, there), modetype, k0=1.0, poltype="helicity"))

        expected = quietly(matrix, treams)
        assert np.abs(expected[expected != 0]).min() < 1e-15 * np.abs(expected).max()
        assert_entrywise(matrix(jt), expected, 1e-9)


def test_evanescent_orders_tunnel_through_a_thick_slab():
    kxs, thickness = np.array([0.5, 3, 10, 40]), 3.0
    ports = jt.PlaneWaveBasisByComp.default(np.outer(kxs, [1, 0]))
    slab = jt.SMatrices.slab(thickness, ports, 1.0, [1, 4, 1], "parity")
    outer, inner = np.sqrt(1 - kxs**2 + 0j), np.sqrt(4 - kxs**2 + 0j)
    for pol, ratio in enumerate([inner / outer, inner / outer / 4]):
        airy = np.cos(inner * thickness) - 0.5j * (ratio + 1 / ratio) * np.sin(inner * thickness)
        assert_entrywise(np.asarray(slab[0, 0]).diagonal()[ports.pol == pol], 1 / airy, 1e-11)


def test_the_weak_multiple_scattering_of_a_small_dimer():
    def solved(library):
        spheres = [library.TMatrix.sphere(3, 1.0, r, [4 + 1j, 1], "parity") for r in (0.05, 0.07)]
        cluster = library.TMatrix.cluster(spheres, [[0, 0, 0], [0.21, 0.13, 0.17]])
        return np.asarray(cluster.interaction.solve())

    # Each entry is the product of a scale for its row and one for its column.
    expected = quietly(solved, treams)
    scale = np.sqrt(np.abs(expected.diagonal()))
    assert scale.min() ** 2 < 1e-10 * scale.max() ** 2
    assert_entrywise(solved(jt), expected, 1e-7, 1e-11 * np.outer(scale, scale))
