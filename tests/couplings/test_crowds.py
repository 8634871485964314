"""Gaps, fields and the preconditioner of large clusters, against the ways that take all pairs."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt
from jaxtreams._couplings import FreeSpace, squared_distances
from jaxtreams._couplings.crowds import all_apart
from jaxtreams._fast_sums import fields
from jaxtreams._scatterers import response_of
from jaxtreams._solvers import Iterative, effective_medium

K0 = 2 * np.pi / 700
RNG = np.random.default_rng(0)
POSITIONS = RNG.uniform(0, 1, (200, 3)) * [1500, 1000, 700] + [900, -300, 100]
RADII = RNG.uniform(1, 5, 200)


def grid(*shape):
    return 300.0 * np.indices(shape).reshape(3, -1).T


@pytest.mark.parametrize("space", [2, 3])
def test_the_search_finds_the_one_overlap_of_a_giant(space):
    positions, traced = POSITIONS[:, :space], jax.jit(all_apart)
    distances = np.sqrt(squared_distances(positions))
    radii = RADII * distances.min() / 11
    for giant in range(0, 200, 20):
        for factor in 0.999, 1.001:
            grown = radii.copy()
            grown[giant] = factor * (distances[giant] - radii).min()
            assert all_apart(positions, grown) == traced(positions, grown) == (factor < 1)


def test_a_large_cluster_warns_of_overlap_and_refuses_coincidence():
    spheres = jax.vmap(lambda r: jt.TMatrix.sphere(1, K0, r, [4, 1]))(np.full(27_000, 150.0))
    positions = grid(30, 30, 30)
    assert jt.TMatrix.cluster(spheres, positions).shape == (162_000, 162_000)
    positions[777, 0] += 1
    with pytest.warns(jt.OverlapWarning):
        jt.TMatrix.cluster(spheres, positions)
    positions[777] = positions[20_000]
    with pytest.raises(ValueError, match="coincide"), pytest.warns(jt.OverlapWarning):
        jt.TMatrix.cluster(spheres, positions)


@pytest.mark.parametrize("lattice", [None, jt.Lattice.square(1600.0)])
def test_a_cutoff_keeps_the_gaps_of_neighbours(lattice):
    every = np.asarray(jt.design.gaps(RADII, POSITIONS, lattice))
    near = np.asarray(jt.design.gaps(0, POSITIONS, lattice)) <= 150
    assert 0 < near.sum() < len(near) / 10
    assert_close(jt.design.gaps(RADII, POSITIONS, lattice, cutoff=150), every[near], 1e-13)

    def least(cutoff):
        gap = lambda *geometry: jt.design.smallest_gap(*geometry, lattice, cutoff=cutoff)  # noqa: E731
        return jax.jit(jax.value_and_grad(gap, (0, 1)))(RADII, POSITIONS)

    assert_close(least(150), least(None), 1e-13)
    with pytest.raises(ValueError, match="cutoff must be positive"):
        jt.design.gaps(RADII, POSITIONS, lattice, cutoff=-1)


def outgoing(origins=slice(None), poltype="helicity"):
    amplitudes = (np.random.default_rng(1).normal(size=(200, 16, 2)) @ [1, 1j])[origins]
    basis = jt.SphericalWaveBasis.default(2, len(amplitudes), POSITIONS[origins])
    return jt.PhysicsArray(
        amplitudes.ravel(), basis=basis, k0=K0, material=1.5, poltype=poltype, modetype="singular"
    )


def test_far_fields_of_many_are_the_sums_of_those_of_few(monkeypatch):
    directions = np.vstack([np.eye(3), -np.eye(3), RNG.normal(size=(20, 3))])
    halves = [jt.far_field(outgoing(slice(i, i + 100)), directions) for i in (0, 100)]
    assert_close(jt.far_field(outgoing(), directions), sum(halves), 1e-12)
    monkeypatch.setattr(fields, "_WORTHWHILE", -np.inf)
    monkeypatch.setattr(fields, "_channels_by_pairs", None)
    assert_close(jt.far_field(outgoing(), directions), sum(halves), 1e-11)


def test_the_fast_near_field_is_that_of_all_pairs(monkeypatch):
    points = np.vstack([POSITIONS[:20] + 30, RNG.uniform(0, 1500, (20, 3))])
    expected = outgoing().hfield(points)
    monkeypatch.setattr(fields, "_WORTHWHILE", -np.inf)
    monkeypatch.setattr(fields, "_FEWEST", 0)
    actual = outgoing().hfield(points)
    assert 0 < jnp.linalg.norm(actual - expected) < 1e-11 * jnp.linalg.norm(expected)
    assert fields.near_field_plan(np.array([K0 + 0j]), POSITIONS, POSITIONS[:3], 2) is None


@pytest.mark.long
def test_the_effective_medium_saves_iterations_and_changes_no_result():
    def system(radius, positions):
        spheres = jax.vmap(lambda r: jt.TMatrix.sphere(1, K0, r, [4, 1]))(np.full(512, radius))
        tm = jt.TMatrix.cluster(spheres, positions)
        return response_of(tm), FreeSpace(tm.basis, np.array([K0 + 0j]), "helicity")

    response, pairs = system(80.0, grid(8, 8, 8))
    a = jt.plane_wave([0, 0, 1], 1, k0=K0, material=1).expand(pairs.basis).array[:, None]
    plain, helped = (
        Iterative(1e-6, preconditioner=guess).solve(response, pairs, a)
        for guess in (None, effective_medium(response, pairs))
    )
    assert helped.iterations < 0.7 * plain.iterations
    assert_close(helped.amplitudes, plain.amplitudes, 1e-5)
    assert effective_medium(*system(80.0, grid(32, 16, 1))) is None
    assert effective_medium(*system(140.0, grid(8, 8, 8))) is None
