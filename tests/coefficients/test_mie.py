import mpmath as mp
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

import jaxtreams as jt


def riccati(order, z):
    """ψ, ψ', ξ and ξ', by the upward recurrence with enough digits to spare."""
    with mp.workdps(800):
        values = []
        for below, this in (mp.cos(z), mp.sin(z)), (mp.expj(z), -1j * mp.expj(z)):
            for l in range(order):
                below, this = this, (2 * l + 1) / z * this - below
            values += [this, below - order / z * this]
        return values


def bessel(order, z):
    """J, J', H and H'."""
    values = []
    for function in mp.besselj, lambda v, z: 2 / (mp.pi * mp.j ** (v + 1)) * mp.besselk(v, -1j * z):
        this = function(order, z)
        values += [this, function(order - 1, z) - order / z * this]
    return values


def exact(order, sizes, indices, magnetic, waves=riccati):
    """One coefficient of a layered particle in vacuum, at high precision."""
    with mp.workdps(60):
        t, indices = 0, [*map(mp.mpmathify, indices), 1]
        for x, inner, outer in zip(sizes, indices, indices[1:], strict=False):
            j, dj, h, dh = waves(order, inner * mp.mpf(x))
            slope = (dj + t * dh) / (j + t * h) * (inner / outer if magnetic else outer / inner)
            j, dj, h, dh = waves(order, outer * mp.mpf(x))
            t = -(dj - slope * j) / (dh - slope * h)
        return complex(t)


PARTICLES = [
    ([1e-6], [1.5], [1, 2]),
    ([0.01], [0.2 + 3j], [1, 4]),
    ([5 * np.pi], [1.4], [1, 15, 30]),
    ([100], [10 + 10j], [1, 60, 100]),
    ([20, 100], [1.5, 0.2 + 8j], [1, 50, 100]),
    ([2, 2.1, 3], [3.5, 0.1 + 4j, 1.4], [1, 3, 30]),
]


@pytest.mark.parametrize(
    ("sizes", "indices", "orders"), [*PARTICLES, ([1000], [1.33 + 1e-3j], [1, 1010])]
)
def test_sphere_coefficients_keep_eleven_digits(sizes, indices, orders):
    epsilon = np.append(indices, 1) ** 2
    blocks = jt.coeffs.mie(orders, sizes, epsilon, np.ones(len(epsilon)), np.zeros(len(epsilon)))
    for l, block in zip(orders, blocks, strict=True):
        b, a = (exact(l, sizes, indices, magnetic) for magnetic in (True, False))
        assert_close(block, np.array([[a + b, a - b], [a - b, a + b]]) / 2, 1e-11)


@pytest.mark.parametrize(("sizes", "indices", "orders"), PARTICLES)
def test_cylinder_coefficients_keep_eleven_digits(sizes, indices, orders):
    epsilon = np.append(indices, 1) ** 2
    ones = np.ones(len(epsilon))
    blocks = jt.coeffs.mie_cyl(0, orders, 1, sizes, epsilon, ones, 0 * ones)
    for m, block in zip(orders, blocks, strict=True):
        a, b = (exact(m, sizes, indices, along, bessel) for along in (True, False))
        assert_close(block, np.array([[a + b, a - b], [a - b, a + b]]) / 2, 1e-11)


@pytest.mark.parametrize(
    ("x", "index", "lmax", "extinction", "scattering"),
    [
        (1e-6, 1.5, 3, 2.306805074971e-25, 2.306805074971e-25),
        (5 * np.pi, 1.4, 30, 2.489617910553, 2.489617910553),
        (100, 10 + 10j, 125, 2.071124326727, 1.836785404314),
    ],
)
def test_efficiencies_from_tiny_to_huge(x, index, lmax, extinction, scattering):
    tm = jt.TMatrix.sphere(lmax, x, 1, [index**2, 1])
    assert_close([tm.xs_ext_avg / np.pi, tm.xs_sca_avg / np.pi], [extinction, scattering], 1e-11)


def test_a_huge_sphere_needs_no_dense_matrix():
    tm = jt.TMatrix.sphere(1050, 1000, 1, [1.33**2, 1])
    assert_close(tm.xs_ext_avg, tm.xs_sca_avg, 1e-11)
    assert abs(tm.xs_ext_avg / np.pi - 2) < 0.05
    with pytest.raises(ValueError, match="GiB"):
        np.asarray(tm)


@pytest.mark.parametrize("shell", [1.0, 4.0], ids=["zero contrast", "equal layers"])
@pytest.mark.parametrize("cylinder", [False, True])
def test_derivatives_without_loss_chirality_or_contrast(shell, cylinder):
    def objective(p):
        layers = [0.5 + p[0], 1], [(shell + p[1] + 1j * p[2], 1, p[3]), shell, 1]
        tm = (
            jt.TMatrixC.cylinder(p[4], 1, 1.3, *layers)
            if cylinder
            else jt.TMatrix.sphere(1, 1.3 + p[4], *layers)
        )
        return (tm.array[:2, :2] * np.array([[1, 2j], [0.3, 0.5 - 1j]])).real.sum()

    assert_gradient(objective, np.zeros(5), second=True)
