"""The solve on a grid, for point scatterers of a scalar wave."""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy
from helpers import assert_runs_on_a_gpu
from lowering import for_cuda, slow_operations

from jaxtreams._couplings import Compression, SiteKernel
from jaxtreams._couplings.toeplitz import _offsets
from jaxtreams._foundation.tables import Labels
from jaxtreams._layered import Sites, distant_orders
from jaxtreams._solvers import (
    OnGrid,
    SiteBlocks,
    Sparsified,
    Steps,
    Swept,
    TurnedBlocks,
)
from jaxtreams._solvers.channel import Channel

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


def guided_wave(distance):
    """Its amplitude falls only as the root of the distance."""
    return 1j * scipy.special.hankel1(0, K * distance)


def scatterers(xy, green, kind):
    """The dense matrix, and what solves with it, with its transpose, and without help."""
    sites, rng, identity = Sites.find(xy), np.random.default_rng(0), np.eye(len(xy))
    t = 1 / (rng.uniform(-1.3, -0.7, len(xy)) - 1j)
    radial = jnp.split(green(_offsets(sites).distances)[:, None, None], [_offsets(sites).near])

    def solutions(b):
        kernel = SiteKernel(*radial, jnp.ones((2, 1, 1), complex), np.zeros(1, int), sites)
        blocks = SiteBlocks(jnp.asarray(t[:, None, None]), Labels([0]))
        ones = jnp.ones((2, 1, 3, 1), complex)
        coupling = kernel.coupling((Compression(ones, ones, (1,)),) * 2)
        quick, plain = (
            OnGrid(x, Steps(1e-6, 300, 300)) for x in (kind.of(kernel, blocks, 1), None)
        )
        a, transposed = b / t[:, None], quick.inverses(blocks, coupling)[1](None, b)
        return quick.solve(blocks, coupling, a), transposed, plain.solve(blocks, coupling, a)[1]

    coupling = green(scipy.spatial.distance_matrix(xy, xy) + identity) * (1 - identity)
    return identity - t[:, None] * coupling, solutions


@pytest.mark.parametrize("xy", [square(12), round_hexagonal(14)], ids=len)
@pytest.mark.parametrize(
    ("green", "kind", "gain"),
    [(wave, Sparsified, 3), (guided_wave, Swept, 6)],
    ids=["free", "guided"],
)
def test_the_preconditioner_saves_iterations_and_leaves_the_solution(
    xy, green, kind, gain, monkeypatch
):
    module = sys.modules[kind.__module__]
    monkeypatch.setattr(module, "_WIDEST", 10)
    assert module._strips(Sites.find(xy)).shape[0] == 2
    matrix, solutions = scatterers(xy, green, kind)
    b = np.random.default_rng(1).normal(size=(len(xy), 4)).view(complex)
    forward, transposed, plain_steps = jax.jit(solutions)(b)
    for outcome, dense in ((forward, matrix), (transposed, matrix.T)):
        assert np.linalg.norm(dense @ outcome.amplitudes - b) < 1e-6 * np.linalg.norm(b)
        assert outcome.iterations < plain_steps / gain


def test_a_sweep_holds_nothing_that_is_slow_on_a_gpu():
    solutions = scatterers(square(14), guided_wave, Swept)[1]
    lowered = for_cuda(lambda b: solutions(b)[:2], np.ones((14 * 15, 2), complex))
    assert all(x.startswith("cu") for x in assert_runs_on_a_gpu(lowered.as_text()))
    assert not slow_operations(lowered)


@pytest.mark.parametrize("kinds", [1, 2])
def test_a_channel_solves_a_strip_exactly_if_few_waves_carry_the_coupling(kinds):
    rng, (rows, width, modes), waves = np.random.default_rng(0), (40, 3, 2), 5

    def random(*shape):
        return rng.normal(size=(*shape, 2)) @ [0.3, 0.3j]

    size, kind = width * modes, np.arange(rows) % kinds
    received, sent = random(2, kinds, size, waves), random(2, kinds, waves, size)
    steps, within = 0.7 * np.exp(1j * rng.uniform(0, 6, (2, waves))), random(size, size)

    def block(way, source, lag):
        ends = received[way, (source + lag) % kinds], sent[way, source % kinds]
        return ends[0] * steps[way] ** lag @ ends[1] if lag else within

    couplings = np.reshape(
        [block(*x) for x in np.ndindex(2, kinds, rows)], (2, kinds, rows, size, -1)
    )
    t, b = random(rows, width, modes, modes), random(rows, size, 2)

    @jax.jit
    def solved(couplings, t, b):
        channel = Channel.of(couplings, waves)
        strips = jax.tree.map(lambda x: x[None], channel.eliminated(kind, t))
        return channel.solved(kind, strips, jnp.asarray(0), b)

    dense = np.block([[block(int(i < j), j, abs(i - j)) for j in range(rows)] for i in range(rows)])
    matrix = np.eye(len(dense)) - scipy.linalg.block_diag(*t.reshape(-1, modes, modes)) @ dense
    ours = solved(*(x.astype(np.complex64) for x in (couplings, t, b))).reshape(-1, 2)
    np.testing.assert_allclose(ours, np.linalg.solve(matrix, b.reshape(-1, 2)), atol=1e-4)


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


@pytest.mark.parametrize(("size", "share"), [(Sparsified.bytes, 0.26), (Swept.bytes, 0.42)])
def test_the_memory_of_the_preconditioner_grows_as_the_sites_and_divides_among_devices(size, share):
    few, many = (Sites.find(square(side)) for side in (66, 258))
    assert size(many, 26, 1) / size(few, 26, 1) < 1.1 * len(many.places) / len(few.places)
    assert size(many, 26, 4) < share * size(many, 26, 1)


def test_bessel_functions_of_long_distances():
    x, n = np.geomspace(1e-3, 2e4, 300) - 1j * np.linspace(0, 2.5, 300), np.arange(30)[:, None]
    ours = jax.jit(distant_orders, static_argnums=0)(30, x)
    np.testing.assert_allclose(ours, scipy.special.jv(n, x), rtol=0, atol=1e-12)
