"""The solve on a grid, for point scatterers of a scalar wave."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy

from jaxtreams._couplings import Compression, SiteKernel
from jaxtreams._couplings.toeplitz import _offsets
from jaxtreams._foundation.tables import Labels
from jaxtreams._layered import Sites, distant_orders
from jaxtreams._solvers import (
    OnGrid,
    SiteBlocks,
    Sparsified,
    Steps,
    TurnedBlocks,
    sparsified,
    sparsified_bytes,
)

pytestmark = pytest.mark.shapes

K = 1.6


def square(side):
    return np.indices((side, side + 1)).reshape(2, -1).T + 0.0


def round_hexagonal(side):
    i, j = square(side).T
    xy = np.column_stack([i + j % 2 / 2, j * np.sqrt(0.75)])
    return xy[np.linalg.norm(xy - xy.mean(0), axis=1) < 0.45 * side]


def wave(distance):
    return np.exp(1j * K * distance) / (K * distance)


@pytest.mark.parametrize("xy", [square(12), round_hexagonal(14)], ids=len)
def test_the_preconditioner_saves_iterations_and_leaves_the_solution(xy, monkeypatch):
    monkeypatch.setattr(sparsified, "_WIDEST", 10)
    sites, rng = Sites.find(xy), np.random.default_rng(0)
    t, b = 1 / (rng.uniform(-1.3, -0.7, len(xy)) - 1j), rng.normal(size=(len(xy), 4)).view(complex)
    radial = np.split(wave(_offsets(sites).distances)[:, None, None], [_offsets(sites).near])
    assert len(sparsified._rows(sites).owners) == 2

    @jax.jit
    def solutions(radial, blocks, b):
        kernel = SiteKernel(*radial, jnp.ones((2, 1, 1), complex), np.zeros(1, int), sites)
        ones = jnp.ones((2, 1, 3, 1), complex)
        coupling = kernel.coupling((Compression(ones, ones, (1,)),) * 2)
        guesses = Sparsified.of(kernel, blocks, 1), None
        quick, plain = (OnGrid(x, Steps(1e-6, 300, 300)) for x in guesses)
        a = b / blocks.entries[:, 0]
        transposed = quick.inverses(blocks, coupling)[1](None, b)
        return quick.solve(blocks, coupling, a), transposed, plain.solve(blocks, coupling, a)[1]

    forward, transposed, plain_steps = solutions(
        radial, SiteBlocks(jnp.asarray(t[:, None, None]), Labels([0])), b
    )
    identity = np.eye(len(xy))
    coupling = wave(scipy.spatial.distance_matrix(xy, xy) + identity) * (1 - identity)
    matrix = identity - t[:, None] * coupling
    for outcome, dense in ((forward, matrix), (transposed, matrix.T)):
        assert np.linalg.norm(dense @ outcome.amplitudes - b) < 1e-6 * np.linalg.norm(b)
        assert outcome.iterations < plain_steps / 3


@pytest.mark.parametrize("families", [[0, 0, 0, 1, 1, 2, -1, -1], [0] * 8])
def test_blocks_of_families_act_as_their_matrices(families):
    rng, sizes = np.random.default_rng(0), [families.count(x) for x in dict.fromkeys(families)]
    parts = [rng.normal(size=(n, 2 * n)).view(complex) for n in sizes]
    rows = np.concatenate([np.pad(x, [(0, 0), (0, max(sizes) - len(x))]) for x in parts])
    blocks = SiteBlocks(jnp.stack([rows, 2 * rows]), Labels(families))
    dense = scipy.linalg.block_diag(*parts, *(2 * x for x in parts))
    x, some = jnp.asarray(rng.normal(size=(16, 4)).view(complex)), np.array([6, 0, 2, 7])
    np.testing.assert_allclose(blocks.apply(x), dense @ x)
    np.testing.assert_allclose(blocks.apply(x, True), dense.T @ x)
    np.testing.assert_allclose(blocks.among(some, np.arange(2))[0], dense[some][:, some])


def test_turned_blocks_act_as_their_matrices():
    rng, kinds = np.random.default_rng(0), [0, 0, 1]
    entries, x = rng.normal(size=(2, 4, 8)).view(complex), rng.normal(size=(12, 4)).view(complex)
    turns, some = np.exp(1j * rng.normal(size=(3, 4))), np.array([3, 0])
    blocks = TurnedBlocks(jnp.asarray(entries), jnp.asarray(turns), (2, 1))
    parts = [np.diag(1 / t) @ entries[i] @ np.diag(t) for i, t in zip(kinds, turns, strict=True)]
    dense = scipy.linalg.block_diag(*parts)
    np.testing.assert_allclose(blocks.apply(jnp.asarray(x)), dense @ x)
    np.testing.assert_allclose(blocks.apply(jnp.asarray(x), True), dense.T @ x)
    np.testing.assert_allclose(blocks.among(some, np.array([2]))[0], parts[2][some][:, some])


def test_the_memory_of_the_preconditioner_grows_as_the_sites_and_divides_among_devices():
    few, many = (Sites.find(square(side)) for side in (66, 258))
    growth = sparsified_bytes(many, 26, 1) / sparsified_bytes(few, 26, 1)
    assert growth < 1.1 * len(many.places) / len(few.places)
    assert sparsified_bytes(many, 26, 4) < 0.26 * sparsified_bytes(many, 26, 1)


def test_bessel_functions_of_long_distances():
    x, n = np.geomspace(1e-3, 2e4, 300) - 1j * np.linspace(0, 2.5, 300), np.arange(30)[:, None]
    ours = jax.jit(distant_orders, static_argnums=0)(30, x)
    np.testing.assert_allclose(ours, scipy.special.jv(n, x), rtol=0, atol=1e-12)
