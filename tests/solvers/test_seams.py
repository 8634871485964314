"""The three seams, on matrices that have no physics: NumPy's solve is the reference."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close
from lowering import for_cuda, slow_operations

import jaxtreams as jt
from jaxtreams._couplings import Coupling, Tabulated
from jaxtreams._particles import Dense
from jaxtreams._solvers import Direct, Iterative, Solved

SIZE = 40
T, C, A = (np.random.default_rng(0).normal(size=(3, SIZE, SIZE, 2)) @ [1, 1j]) / SIZE**0.5
T, A = 0.35 * T, A[:, :3] * [1, 1e-200, 0]
EXACT = np.linalg.solve(np.eye(SIZE) - T @ C, T @ A)
ROUGH = np.linalg.inv(np.eye(SIZE) - 0.99 * T @ C)
SOLVERS = {
    "direct": Direct(),
    "restarted": Iterative(1e-12, restart=7),
    "preconditioned": Iterative(1e-12, 8, preconditioner=jax.tree_util.Partial(jnp.matmul, ROUGH)),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_each_column_is_solved_to_its_own_size(name):
    result = SOLVERS[name].solve(Dense(T), Tabulated(C), A).amplitudes
    assert_close(list(result.T), list(EXACT.T), 1e-11)


@pytest.mark.parametrize("name", SOLVERS)
def test_gradients_are_those_of_the_exact_solution(name):
    def loss(solve):
        return lambda t, c, a: (abs(solve(t, c, a) - 1) ** 2).sum()

    def exact(t, c, a):
        return jnp.linalg.solve(jnp.eye(SIZE) - t @ c, t @ a)

    def ours(t, c, a):
        return SOLVERS[name].solve(Dense(t), Tabulated(c), a).amplitudes

    slopes = [jax.jit(jax.grad(loss(f), (0, 1, 2)))(T, C, A) for f in (ours, exact)]
    assert_close(*slopes, 1e-10)


def test_a_solved_system_is_a_response():
    assert_close(Solved.of(Dense(T), Tabulated(C)) @ A, EXACT, 1e-12)


def test_the_report_is_true_and_a_missed_tolerance_gives_no_number():
    outcome = Iterative(1e-4).solve(Dense(T), Tabulated(C), A[:, :1])
    x, b = outcome.amplitudes, T @ A[:, :1]
    assert_close(outcome.residual[0], np.linalg.norm(x - T @ C @ x - b) / np.linalg.norm(b), 1e-8)
    short = Iterative(1e-4, int(outcome.iterations) - 1)
    with pytest.raises(ValueError, match="did not reach rtol"):
        short.solve(Dense(T), Tabulated(C), A[:, :1])
    failed = jax.jit(short.solve)(Dense(T), Tabulated(C), A[:, :1])
    assert np.isnan(failed.amplitudes).all() and failed.residual > 1e-4


def test_a_singular_system_gives_no_number():
    system = Dense(np.eye(SIZE)), Tabulated(np.diag(np.arange(SIZE) + 0j))
    assert np.isnan(jax.jit(Iterative(1e-4, 90).solve)(*system, A[:, :1]).amplitudes).all()


def test_batches_converge_each_in_their_own_time():
    def solve(factor):
        return Iterative(1e-12).solve(Dense(factor * T), Tabulated(C), A[:, :1])

    outcome = jax.vmap(solve)(np.array([0.01, 1]))
    assert outcome.iterations[0] < 8 < outcome.iterations[1]
    assert_close(outcome.amplitudes[1], EXACT[:, :1], 1e-11)


class Shift(Coupling):
    strength: jax.Array
    size = SIZE

    def apply(self, outgoing):
        return self.strength * jnp.roll(outgoing, 1, 0)


def test_the_memory_of_a_gradient_is_independent_of_the_iterations():
    def kept(maxiter):
        def solve(strength):
            return Iterative(1e-8, maxiter).solve(Dense(T), Shift(strength), A).amplitudes

        return sum(x.size for x in jax.tree.leaves(jax.eval_shape(lambda: jax.vjp(solve, 1.0)[1])))

    assert kept(60) == kept(60_000) < 10 * SIZE**2


def cluster_of_list(radii, materials=((4, 1, 0.1), 2, 1), pass_on=lambda sphere: sphere):
    spheres = [pass_on(jt.TMatrix.sphere(1, 2.0, [0.1, r], materials, "parity")) for r in radii]
    return jt.TMatrix.cluster(spheres, np.outer(range(len(radii)), [1, 0, 0])).array


def test_a_list_of_traced_spheres_is_solved_once():
    def loops(count):
        return jax.jit(cluster_of_list).lower(np.ones(count)).as_text().count("call @_degrees")

    assert loops(2) == loops(9) == 1
    radii = np.array([0.2, 0.3])
    assert_close(jax.jit(cluster_of_list)(radii), cluster_of_list(radii), 1e-13)


def test_a_sphere_holds_nothing_that_jax_cannot_see():
    def tracers(x):
        if isinstance(x, jax.core.Tracer):
            return {id(x)}
        parts = vars(x).values() if hasattr(x, "__dict__") else x if isinstance(x, tuple) else ()
        return set().union(*map(tracers, x.values() if isinstance(x, dict) else parts))

    def check(radius):
        sphere = jt.TMatrix.sphere(1, 2.0, radius, [4, 1])
        assert sphere.array.shape == (6, 6)
        assert set() < tracers(sphere) <= set(map(id, jax.tree.leaves(sphere)))
        coated = jt.TMatrix.sphere(1, 2.0, [0.1, 0.2], [(4, 1, 0.1), 2, 1])
        return jax.lax.cond(radius > 0.1, lambda: sphere, lambda: coated)

    jax.eval_shape(check, 0.3)


def test_each_system_of_a_batch_iterates_as_it_would_alone():
    def solve(strength):
        return Iterative(1e-9, 40, restart=7).solve(Dense(strength * T), Tabulated(C), A[:, :1])

    # The last one does not converge.
    strengths, alone = np.array([0, 0.1, 1, 5]), jax.jit(solve)
    batch = jax.jit(jax.vmap(solve))(strengths)
    assert batch.iterations.tolist() == [alone(x).iterations for x in strengths]
    assert batch.iterations[0] == 0 < batch.iterations[1] < batch.iterations[2] < 40
    assert_close(list(batch.amplitudes[:3]), [alone(x).amplitudes for x in strengths[:3]], 1e-13)
    assert np.isnan(batch.amplitudes[3]).all() and batch.iterations[3] == 40
    assert not slow_operations(for_cuda(jax.vmap(solve), strengths))
