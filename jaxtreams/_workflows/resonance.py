"""Resonances: the complex frequencies at which a matrix is singular."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Complex, Float, Int, PyTree

from jaxtreams._coefficients import Factors, one_at_a_time, solve
from jaxtreams._foundation.arithmetic import batch_max
from jaxtreams._foundation.checks import as_k0
from jaxtreams._foundation.types import ArrayLike, RealLike, ScalarLike
from jaxtreams._foundation.values import as_integer, as_scalar
from jaxtreams._objects import ArrayBase, as_entries

_Number: TypeAlias = Complex[Array, ""]
_Length: TypeAlias = Float[Array, ""]
_Matrix: TypeAlias = Complex[Array, "modes modes"]
_Vector: TypeAlias = Complex[Array, "modes 1"]

_LONGEST_STEP = 0.1
_OFFSET = 1e-7
"""The matrix is taken as the mean of its values this far to both sides. Their difference is its
slope, and the inverse of a T-matrix, which is noise at the pole itself, stays accurate."""


class Resonance(NamedTuple):
    """The result of `find_resonance`. Unless it has converged, its numbers are NaN."""

    k0: Complex[Array, "*batch"]
    """The complex vacuum wave number."""
    q: Float[Array, "*batch"]
    """The quality factor Re k0 / (−2 Im k0)."""
    vector: Complex[Array, "*batch modes"]
    """The null vector of the matrix, of length 1, with its largest entry positive."""
    converged: Bool[Array, "*batch"]
    """Whether the search has settled."""


class _Search(NamedTuple):
    steps: Int[Array, ""]
    pending: Int[Array, ""]
    """Whether any search of a batch goes on. One flag for all lets `checked` see into the loop."""

    k0: _Number
    step: _Number
    """The one that led to `k0`."""
    matrix: _Matrix
    """Before that step."""
    slope: _Matrix


def _distance(matrix: _Matrix, slope: _Matrix) -> _Number:
    """The shortest δ for which matrix − δ·slope is singular, by the power method."""
    factors, size = Factors.of(matrix), len(matrix)

    def multiply(_: object, state: tuple[_Vector, _Number]) -> tuple[_Vector, _Number]:
        image = factors.solve(slope @ state[0])
        return image / jnp.linalg.norm(image), jnp.vdot(state[0], image)

    start = np.exp(1j * np.arange(size) ** 2.0)[:, None] / np.sqrt(size)
    largest = lax.fori_loop(0, 24, multiply, (jnp.asarray(start), jnp.zeros((), complex)))[1]
    return jnp.where((jnp.diagonal(factors.lu) == 0).any() & (slope != 0).any(), 0, 1 / largest)


def _around(
    matrix: Callable[..., _Matrix], offset: _Length, k0: _Number, *params: PyTree
) -> tuple[_Matrix, _Matrix]:
    """The matrix and its slope."""
    above, below = jax.vmap(lambda k0: matrix(k0, *params))(k0 + offset * np.array([1, -1]))
    return (above + below) / 2, (above - below) / (2 * offset)


def _search(
    evaluate: Callable[[_Number], tuple[_Matrix, _Matrix]],
    guess: _Number,
    rtol: _Length,
    maxiter: int,
) -> _Search:
    """Newton's method: each step solves the linear problem (M + δ·M′) x = 0 for its least δ."""

    def is_far(step: _Number, k0: _Number) -> Bool[Array, ""]:
        return jnp.abs(step) > rtol * jnp.abs(k0)

    def advance(state: _Search) -> _Search:
        matrix, slope = evaluate(state.k0)
        step = -_distance(matrix, slope)
        step = step * jnp.minimum(1, _LONGEST_STEP * jnp.abs(guess) / jnp.abs(step))
        moves = (state.steps == 0) | is_far(state.step, state.k0)
        new = state.k0 + step, step, matrix, slope
        k0, step, matrix, slope = (
            jnp.where(moves, a, b) for a, b in zip(new, state[2:], strict=True)
        )
        pending = batch_max(is_far(step, k0).astype(int)) * (state.steps + 1 < maxiter)
        return _Search(state.steps + 1, pending, k0, step, matrix, slope)

    zeros = map(jnp.zeros_like, jax.eval_shape(evaluate, guess))
    start = _Search(jnp.zeros((), int), jnp.ones((), int), guess, guess, *zeros)
    return lax.while_loop(lambda state: state.pending > 0, advance, start)


def _bordering(state: _Search) -> Callable[[_Matrix], Complex[Array, " modes+1"]]:
    """A map from a matrix near the last one to (x, g), where g = 0 if x is its null vector.

    The bordered matrix is regular, so g has derivatives of any order. Further null vectors,
    which symmetry gives, are lifted out of the way.
    """
    u, s, vh = one_at_a_time(lambda matrix: tuple(jnp.linalg.svd(matrix)))(state.matrix)
    reach = 1e-9 * jnp.abs(state.k0) * jnp.linalg.norm(state.slope @ vh[-1].conj())
    null = (s <= reach + 10 * s[-1]).at[-1].set(True)
    # Of the left null vectors, take the partner of the last right one.
    left = (u * null) @ (u.conj().T @ (state.slope @ vh[-1].conj()))
    lift = jnp.abs(state.k0) * state.slope @ (vh[:-1].conj().T * null[:-1]) @ vh[:-1]
    last = np.eye(len(s) + 1, dtype=complex)[:, -1:]

    def solution(matrix: _Matrix) -> Complex[Array, " modes+1"]:
        top = [matrix + lift, (left / jnp.linalg.norm(left))[:, None]]
        return solve(jnp.block([top, [vh[-1:], jnp.zeros((1, 1))]]), jnp.asarray(last))[:, 0]

    return solution


def _resonance(
    matrix: Callable[..., _Matrix], maxiter: int, guess: _Number, rtol: _Length, params: PyTree
) -> Resonance:
    guess, rtol, fixed = lax.stop_gradient((guess, rtol, params))
    evaluate = jax.jit(partial(_around, matrix))
    offset = _OFFSET * jnp.abs(guess)
    state = _search(lambda k0: evaluate(offset, k0, *fixed), guess, rtol, maxiter)
    converged, solution = jnp.abs(state.step) <= rtol * jnp.abs(state.k0), _bordering(state)
    k0 = lax.custom_root(
        lambda k0: solution(evaluate(offset, k0, *params)[0])[-1],
        state.k0,
        lambda _, root: root,
        lambda linear, change: change / linear(jnp.ones((), complex)),
    )
    vector = solution(evaluate(offset, k0, *params)[0])[:-1]
    largest = vector[jnp.argmax(jnp.abs(vector) * (1 - 1e-6 * np.linspace(0, 1, len(vector))))]
    verdict = jnp.where(converged, 1, jnp.nan)
    k0, vector = (
        k0 * verdict,
        vector * verdict * jnp.abs(largest) / (largest * jnp.linalg.norm(vector)),
    )
    return Resonance(k0, k0.real / (-2 * k0.imag), vector, converged)


def find_resonance(
    fn: Callable[[_Number], ArrayBase | ArrayLike],
    guess: ScalarLike,
    *,
    rtol: RealLike = 1e-11,
    maxiter: int = 50,
) -> Resonance:
    """The complex `k0` near `guess` at which `fn(k0)` is singular.

    The result has derivatives by all that `fn` closes over, from the implicit function
    theorem. For a degenerate mode they hold for changes that keep it degenerate.

    Args:
        fn: An analytic function of `k0` that gives a number or a square matrix, such as
            `1 / tm[0, 0]`, `cluster.interaction()` or `tm.latticeinteraction(lattice, kpar)`.
        guess: A real or complex `k0`, in inverse units of length.
        rtol: The relative size of the step at which the search ends.
        maxiter: The static limit on the number of steps.

    Returns:
        The pole `k0`, its quality factor `q`, the null `vector` (modes,), and `converged`.

    Example:
        The magnetic dipole resonance of a sphere:

        >>> def inverse(k0):
        ...     return 1 / jt.TMatrix.sphere(1, k0, 1.0, [12.25, 1], "parity")[1, 1]
        >>> mode = jt.find_resonance(inverse, 0.85)
        >>> print(f"{mode.k0:.5f}, Q = {mode.q:.1f}")
        0.85467-0.03717j, Q = 11.5
    """

    @jax.jit
    def matrix(k0: _Number) -> _Matrix:
        value = as_entries(fn(k0)).astype(complex)
        if value.size != 1 and (value.ndim != 2 or len(value) != len(value.T)):
            raise ValueError(f"fn must return a number or a square matrix, got shape {value.shape}")
        return value.reshape(1, 1) if value.size == 1 else value

    guess, rtol = jnp.asarray(as_k0(guess), complex), as_scalar(rtol, "rtol", real=True)
    explicit, params = jax.closure_convert(matrix, guess)
    run = partial(_resonance, explicit, as_integer(maxiter, "maxiter", minimum=1))
    return jax.jit(run)(guess, rtol, params)
