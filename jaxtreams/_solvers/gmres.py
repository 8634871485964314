"""Restarted GMRES, with modified Gram–Schmidt and Givens rotations.

The method is that of Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856 (1986). One loop serves
both for the Arnoldi steps and for the true residual that begins each cycle, so the program holds
the product with the matrix only once. A step reads only the Krylov vectors that exist so far.

Under `vmap` all systems advance in step, as the columns of one do. With an index of its own for
each, every update would be a scatter of complex numbers, which a GPU does one entry at a time.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

from jaxtreams._execution import METER, jnp, lax, overwritten
from jaxtreams._foundation.arithmetic import abs2, anywhere
from jaxtreams._solvers.solver import Columns, Outcome, Product


class State(NamedTuple):
    """Each column has a Krylov space of its own; all advance in step."""

    x: Columns
    residual: Float[Array, " columns"]
    """The relative residual of `x`, if `known` is not 0."""
    steps: Int[Array, ""]
    known: Int[Array, ""]
    """The number of Krylov vectors in this cycle."""
    vectors: Complex[Array, "slots modes columns"]
    rotation: Complex[Array, "slots slots columns"]
    """The product of the Givens rotations so far."""
    triangle: Complex[Array, "slots slots columns"]
    """Entry j is the rotated column of the Hessenberg matrix that gave vector j."""
    guessed: Complex[Array, "slots modes columns"] | None = None
    """What the preconditioner made of each vector, in single precision."""


def _lengths(columns: Columns) -> Float[Array, " columns"]:
    return jnp.sqrt(abs2(columns).sum(0))


def _reciprocal(x: Inexact[Array, " columns"]) -> Inexact[Array, " columns"]:
    """1/x, and 0 for a column that has nothing left to do."""
    return jnp.where(x == 0, 0, 1 / x)


def _orthogonalised(
    state: State, w: Columns, rtol: Float[Array, ""] | float
) -> tuple[Columns, Complex[Array, "slots columns"]]:
    """`w` without its parts along the Krylov vectors, and those parts."""
    if METER.on_host and w.shape[1] == 1:
        # NumPy fuses nothing, so there all vectors are removed at once. A second pass removes the
        # rounding of the first, which matters if little is left, or the residual is to be small.
        known, parts = state.vectors[: int(np.asarray(state.known)), :, 0], 0
        for _ in range(2):
            own = (known @ w.conj()).conj()
            w, parts = w - known.T @ own, parts + own
            if rtol > 1e-5 and jnp.vdot(w, w).real > 0.01 * abs2(own).sum():
                break
        return w, jnp.pad(parts, [(0, len(state.vectors) - len(known)), (0, 0)])

    def remove(i: Int[Array, ""], carry: tuple[Array, Array]) -> tuple[Array, Array]:
        w, parts = carry
        part = (state.vectors[i].conj() * w).sum(0)
        return w - part * state.vectors[i], overwritten(parts, i, part)

    return lax.fori_loop(0, state.known, remove, (w, jnp.zeros_like(state.rotation[0])))


def _rotated(
    state: State, parts: Complex[Array, "slots columns"], length: Float[Array, " columns"]
) -> State:
    """Add a column to the Hessenberg matrix, and rotate its last entry, `length`, away."""
    j, column = state.known, (state.rotation * parts).sum(1)
    diagonal = jnp.sqrt(abs2(column[j - 1]) + length * length)
    cos, sin = column[j - 1] * _reciprocal(diagonal), length * _reciprocal(diagonal)
    slots = jnp.arange(len(parts))[:, None]
    upper, lower = state.rotation[j - 1], slots == j
    rotation = jnp.where(lower[..., None], cos * lower - sin * upper, state.rotation)
    rotation = jnp.where(slots[..., None] == j - 1, cos.conj() * upper + sin * lower, rotation)
    return state._replace(
        rotation=jnp.where(j == 0, _no_rotation(*parts.shape), rotation),
        triangle=overwritten(state.triangle, j, jnp.where(slots == j - 1, diagonal, column)),
    )


def _no_rotation(slots: int, columns: int) -> Complex[Array, "slots slots columns"]:
    return jnp.pad(jnp.ones((1, 1, columns), complex), [(0, slots - 1), (0, slots - 1), (0, 0)])


def _corrected(state: State, x: Columns, count: Int[Array, ""]) -> Columns:
    """`x` plus the best combination of the first `count` vectors, by back substitution."""
    vectors = state.vectors if state.guessed is None else state.guessed

    def add(n: Int[Array, ""], carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (x, right), i = carry, count - 1 - n
        weight = right[i] * _reciprocal(state.triangle[i + 1, i].real)
        return x + weight * vectors[i], right - weight * state.triangle[i + 1]

    return lax.fori_loop(0, count, add, (x, state.residual * state.rotation[:, 0]))[0]


def _normalised(b: Columns) -> tuple[Columns, Float[Array, " columns"]]:
    # In two steps, as the squares of b may underflow.
    largest = jnp.maximum(abs(b.real), abs(b.imag)).max(0)
    size = largest * _lengths(b * _reciprocal(largest))
    return b * _reciprocal(size), size


class Gmres(NamedTuple):
    """The iteration for Ax = b, in pieces: `step` from `start` while `unfinished`."""

    product: Product
    b: Columns
    rtol: Float[Array, ""] | float
    maxiter: int
    restart: int
    guess: Product | None = None
    """About A⁻¹. Its results are kept, as in flexible GMRES, so its rounding does no harm."""

    def start(self) -> State:
        """At x = 0."""
        unit, slots = _normalised(self.b)[0], min(self.restart, self.maxiter) + 1
        # XLA would set aside plain zeros at the start of the program, for all solves at once.
        vectors = jnp.pad(unit[None].astype(complex), [(0, slots - 1), (0, 0), (0, 0)])
        return State(
            x=jnp.zeros_like(unit),
            residual=_lengths(unit),
            steps=jnp.zeros((), int),
            known=jnp.ones((), int),
            vectors=vectors,
            rotation=_no_rotation(slots, unit.shape[1]),
            triangle=jnp.zeros((slots, slots, unit.shape[1]), complex),
            guessed=self.guess and vectors.astype(jnp.complex64),
        )

    def unfinished(self, state: State) -> Bool[Array, ""]:
        """It ends only where the true residual is known."""
        open_ = (state.residual > self.rtol).any() & (state.steps < self.maxiter)
        return (state.known != 1) | anywhere(open_)

    def _active(self, state: State, j: Int[Array, ""]) -> Bool[Array, " columns"]:
        """Which columns need vector j."""
        left = state.residual * abs(state.rotation[j, 0])
        return (left > self.rtol) & (state.steps < self.maxiter)

    def step(self, state: State, unit: Columns | None = None) -> State:
        """One product. `unit` is `b` with columns of length 1, if that is known."""
        unit = _normalised(self.b)[0] if unit is None else unit
        j, begins = state.known, state.known == 0
        direction = state.vectors[j - 1]
        # A system that only waits for others of its batch counts no step.
        advances = ~begins & self._active(state, j - 1).any()
        if self.guess is not None and state.guessed is not None:
            direction = self.guess(direction).astype(state.guessed.dtype)
            state = state._replace(guessed=overwritten(state.guessed, j - 1, direction))
        w = self.product(jnp.where(begins, state.x, direction))
        w, parts = _orthogonalised(state, jnp.where(begins, unit - w, w), self.rtol)
        length = _lengths(w)
        state = _rotated(state, parts, length)._replace(
            residual=jnp.where(begins, length, state.residual), steps=state.steps + advances
        )
        # A column that has converged gets no more vectors, which would be rounding noise.
        active = self._active(state, j)
        following = w * (active * _reciprocal(length))
        state = state._replace(vectors=overwritten(state.vectors, j, following))
        ends = ~begins & (~anywhere(active.any()) | (j == len(state.vectors) - 1))
        state, count = state._replace(known=jnp.where(ends, 0, j + 1)), jnp.where(ends, j, 0)
        return state._replace(x=_corrected(state, state.x, count))

    def reported(self, state: State) -> tuple[State, Float[Array, ""], Bool[Array, ""]]:
        """The next state, the largest residual as far as it is known, and whether to go on."""
        after = self.step(state)
        residual = (after.residual * abs(after.rotation[state.known, 0])).max()
        return after, residual, self.unfinished(after)

    def outcome(self, end: State) -> Outcome:
        """x, which is NaN in a column that has missed `rtol`."""
        size = jnp.where(end.residual <= self.rtol, _normalised(self.b)[1], jnp.nan)
        return Outcome(end.x * size, end.steps, end.residual)


def run(method: Gmres) -> Outcome:
    step = partial(method.step, unit=_normalised(method.b)[0])
    return method.outcome(lax.while_loop(method.unfinished, step, method.start()))


def gmres(
    product: Product,
    b: Columns,
    rtol: Float[Array, ""] | float,
    maxiter: int,
    restart: int,
    guess: Product | None = None,
) -> Outcome:
    """The x with |b − Ax| ≤ `rtol`·|b| in each column, or NaN after `maxiter` steps.

    It takes one product for each step and one for each cycle, and stores `restart` + 1 vectors.
    """
    return run(Gmres(product, b, rtol, maxiter, restart, guess))
