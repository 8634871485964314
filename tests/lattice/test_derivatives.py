"""The derivatives of a lattice sum come from identities, so they are held against direct sums."""

import jax
import numpy as np
import pytest
from helpers import assert_close

from jaxtreams import lattice

L, M = np.array([0, 1, 1, 2, 3, 4]), np.array([0, 0, -1, 2, -1, 3])


def moved(space, dim, shift):
    """A path on which k, kpar, the cell and the point change, as far as `by` lists them."""
    random = np.random.default_rng(0)
    start = 2 + 7j, np.full(dim, 4.1), np.eye(dim) + 0.2 * np.eye(dim, k=-1), np.full(space, shift)
    steps = [random.uniform(-0.5, 0.5, np.shape(x)) for x in start]

    def arguments(t, by):
        k, kpar, a, r = (
            x + t * dx if i in by else x for i, (x, dx) in enumerate(zip(start, steps, strict=True))
        )
        modes = (L, M) if space == 3 else (M,)
        return dim, *modes, k, *((kpar[0], a[0, 0]) if dim == 1 else (kpar, a)), r

    return arguments


def direct(space, dim, *args):
    count = 2 if space == 3 else 1
    modes = [x[:, None] for x in args[:count]]
    shells = (lattice.dsumsw if space == 3 else lattice.dsumcw)(
        dim, *modes, *args[count:], np.arange(9)
    )
    return shells.sum(-1)


def slope(function):
    return lambda t: jax.jvp(function, (t,), (1.0,))[1]


@pytest.mark.parametrize(
    ("space", "dim", "shift", "by"),
    [
        (3, 2, 0.0, (0, 1, 2)),
        (2, 1, 1.3, (0, 1, 2, 3)),
        pytest.param(3, 1, 1.3, (0, 1, 2, 3), marks=pytest.mark.long),
        pytest.param(3, 3, 1.3, (0, 1, 2, 3), marks=pytest.mark.long),
        pytest.param(2, 2, 0.0, (1,), marks=pytest.mark.long),
    ],
)
def test_second_derivatives_match_those_of_direct_sums(space, dim, shift, by):
    arguments = moved(space, dim, shift)
    ewald = lattice.lsumsw if space == 3 else lattice.lsumcw
    sums = lambda t: ewald(*arguments(t, by), 0), lambda t: direct(space, *arguments(t, by))
    ours, expected = (jax.jit(lambda t, f=f: jax.jvp(slope(f), (t,), (1.0,)))(0.0) for f in sums)
    assert_close(ours, expected, 1e-11)


def test_the_slope_by_kpar_keeps_its_digits_in_a_tiny_cell():
    """The terms of the identity differ by (ka)² here."""
    k, kpar, n = 1e-4, 0.7, np.arange(1, 200_000)
    ours = jax.jvp(lambda x: lattice.lsumsw1d(4, k, x, 1, 0, 0), (kpar,), (1.0,))[1]
    hankel = (
        -1j
        * (105 / (k * n) ** 5)
        * (1 - 1j * k * n - 3 / 7 * (k * n) ** 2 + 2j / 21 * (k * n) ** 3 + (k * n) ** 4 / 105)
    )
    terms = -2 * n * np.sin(kpar * n) * hankel * np.exp(1j * k * n)
    assert_close(ours, 3 / np.sqrt(4 * np.pi) * terms.sum(), 1e-12)
