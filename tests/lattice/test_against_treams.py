import numpy as np
import pytest
import treams
from helpers import assert_close, like_treams, quietly, stack

import jaxtreams as jt

L, M = np.array([0, 1, 2, 3, 4]), np.array([0, -1, 2, 1, 0])
ETA = 0.8


def oblique(p, dim):
    shape = np.array([[1.7, 0.1, 0], [0.4, 1.9, 0.2], [-0.2, 0.3, 1.8]])
    return (shape + 0.3 * p * np.triu(np.ones(3)))[:dim, :dim]


def sums(library, name, *args):
    """The whole sum, its two parts and one shell of the direct sum."""
    parts = {"lsum": ETA, "realsum": ETA, "recsum": ETA, "dsum": 2}
    return [getattr(library.lattice, part + name)(*args, last) for part, last in parts.items()]


@like_treams(5)
def test_chain_of_spheres(library, p):
    k, kpar, a = 1.5 + p[0] + 0.2j * p[1], p[2], 1.5 + 0.3 * p[3]
    return sums(library, "sw1d_shift", L, M, k, kpar, a, stack(0.3 * p[4], 0.2, 0.1 + 0.3 * p[4]))


@like_treams(5)
def test_plane_of_spheres(library, p):
    k, kpar, a = 1.5 + p[0] + 0.2j * p[1], stack(p[2], 0.3), oblique(p[3], 2)
    return sums(library, "sw2d_shift", L, M, k, kpar, a, stack(0.3 * p[4], 0.2, 0.1 + 0.3 * p[4]))


@like_treams(5)
def test_crystal_of_spheres(library, p):
    k, kpar, a = 1.5 + p[0] + 0.2j * p[1], stack(p[2], 0.3, -0.1), oblique(p[3], 3)
    return sums(library, "sw3d", L, M, k, kpar, a, stack(0.3 * p[4], 0.2, 0.1 + 0.3 * p[4]))


@like_treams(5)
def test_grating_of_cylinders(library, p):
    k, kpar, a = 1.5 + p[0] + 0.2j * p[1], p[2], 1.5 + 0.3 * p[3]
    return sums(library, "cw1d_shift", M, k, kpar, a, stack(0.3 * p[4], 0.1 + 0.3 * p[4]))


@like_treams(5)
def test_crystal_of_cylinders(library, p):
    k, kpar, a = 1.5 + p[0] + 0.2j * p[1], stack(p[2], 0.3), oblique(p[3], 2)
    return sums(library, "cw2d", M, k, kpar, a, stack(0.3 * p[4], 0.1 + 0.3 * p[4]))


@pytest.mark.parametrize("shift", [0, 0.3])
def test_the_other_forms_of_the_sums(shift):

    def case(library):
        k, a, r = 2.1 + 0.1j, oblique(0.5, 2), np.array([shift, shift / 2, 0.2])
        return [
            sums(library, "sw1d", L, k, 0.4, 1.7, shift),
            sums(library, "sw2d", L, M, k, [0.4, 0.1], a, r[:2]),
            sums(library, "cw1d", M, k, 0.4, 1.7, shift),
            sums(library, "sw", 2, L, M, k, np.array([0.4, 0.1]), a, r),
            sums(library, "cw", 2, M, k, np.array([0.4, 0.1]), a, r[:2]),
        ]

    assert_close(case(jt), quietly(case, treams))


@like_treams(1)
def test_geometry(library, p):
    lattice, a = library.lattice, oblique(p[0], 3)
    return [
        [lattice.volume(a), lattice.area(a[:2, :2]), lattice.reciprocal(a)],
        [lattice.cube(2, 2), lattice.cubeedge(3, 2)],
        lattice.diffr_orders_circle(np.array([[1.0, 0], [0, 1.3]]), 3.1),
    ]
