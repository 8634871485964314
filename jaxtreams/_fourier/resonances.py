"""A small matrix that is singular where the equation of etched slabs is."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex

from jaxtreams._coefficients import solve
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.loops import map_items
from jaxtreams._foundation.tables import take
from jaxtreams._fourier.equation import Equation, Product, Report, iterated
from jaxtreams._fourier.green import Field
from jaxtreams._fourier.preconditioner import Preconditioner

_PROBES = 4
"""The size of the matrix. So many modes may share a frequency."""
_PASSES = 4
"""Of the inverse iteration that turns the probes towards the nearest modes."""


def _orthonormal(columns: Complex[Array, "n probes"]) -> Complex[Array, "n probes"]:
    done = []
    for column in columns.T:
        for other in done:
            column = column - other * (other.conj() @ column)
        done.append(column / jnp.sqrt(abs2(column).sum()))
    return jnp.stack(done, 1)


def reduced_operator(equation: Equation, damped: Equation) -> Complex[Array, "probes probes"]:
    """1 − Wᵀ(A + VWᵀ)⁻¹V, which is singular where A is, whatever V and W are.

    Here they span the nearest modes of the lowest orders: those whose response differs most from
    that of the equation at a `damped` frequency. An eigenvalue λ of A then becomes about λ/(1 + λ),
    so Newton's method finds it from afar, and A + VWᵀ stays regular.
    """
    guess, box = equation.preconditioner, equation.medium.box
    if not guess.factors:
        raise ValueError("the scene is too large for its operator: it has too many resonant orders")
    (factors,), (other,) = guess.factors, damped.preconditioner.factors
    right = left = jnp.asarray(
        np.random.default_rng(0).normal(size=(len(factors.lu), _PROBES)) + 0j
    )
    for _ in range(_PASSES):
        right = _orthonormal(factors.solve(right) - other.solve(right))
        left = _orthonormal(factors.solve_transposed(left) - other.solve_transposed(left))
    left = solve(left.T @ right, left.T)
    places = guess.places.array
    sources = np.full(len(box.orders()), len(places))
    sources[places] = np.arange(len(places))

    def as_fields(rows: Array) -> Complex[Array, "probes 3 v q"]:
        return take(
            jnp.pad(rows.reshape(_PROBES, 3, -1, len(places)), [(0, 0)] * 3 + [(0, 1)]), sources
        )

    right, left = as_fields(right.T), as_fields(left).reshape(_PROBES, -1)

    def product(field: Field) -> Field:
        added = (left @ field.ravel()) @ right.reshape(_PROBES, -1)
        return equation.product(field) + added.reshape(field.shape)

    def inverse(guess: Preconditioner, product: Product, b: Field) -> tuple[Field, Report]:
        return iterated(equation.iteration, product, guess, b)

    def row(probe: Field) -> Array:
        inverses = partial(inverse, guess), partial(inverse, guess.transposed())
        return left @ lax.custom_linear_solve(product, probe, *inverses, has_aux=True)[0].ravel()

    return jnp.eye(_PROBES) - map_items(row, right).T
