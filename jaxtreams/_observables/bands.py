"""Bloch waves of a layer that repeats along z."""

from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._coefficients import Blocks, dense, one_at_a_time, solve
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._foundation.arithmetic import abs2

_SHIFT = 0.31 + 0.43j
"""Any point away from the unit circle and the real axis, where the eigenvalues gather."""


_eigensystem = one_at_a_time(lambda matrix: tuple(jnp.linalg.eig(matrix)))


def _pencil(blocks: Blocks) -> tuple[Complex[Array, "n n"], Complex[Array, "n n"]]:
    """A and B of A v = exp(i kz a) B v."""
    up_up, up_down, down_up, down_down = map(dense, blocks)
    one, zero = jnp.eye(len(up_up)), jnp.zeros_like(up_up)
    return jnp.block([[up_up, up_down], [zero, one]]), jnp.block(
        [[one, zero], [down_up, down_down]]
    )


@kernel
def transfer_matrix(blocks: Blocks) -> Complex[Array, "n n"]:
    """B⁻¹A"""
    a, b = _pencil(blocks)
    return solve(b, a)


def _eig(matrix: Complex[Array, "n n"]) -> tuple[Complex[Array, " n"], Complex[Array, "n n"]]:
    """Eigenvalues with two derivatives and eigenvectors with one, by perturbation theory.

    `change` is zero, and only carries the derivative. Equal eigenvalues do not mix, which is
    right as long as the change keeps them equal.
    """
    fixed = lax.stop_gradient(matrix)
    values, vectors = _eigensystem(fixed)
    change = solve(vectors, (matrix - fixed) @ vectors)
    gaps = values - values[:, None]
    distinct = abs2(gaps) > 1e-20 * abs2(values).max()
    mixing = jnp.where(distinct, change / jnp.where(distinct, gaps, 1), 0)
    values = values + jnp.diagonal(change) + (change.T * mixing).sum(0)
    vectors = vectors + vectors @ mixing
    largest = jnp.take_along_axis(vectors, abs2(vectors).argmax(0)[None], 0)
    return values, vectors * largest.conj() / jnp.sqrt(abs2(largest) * abs2(vectors).sum(0))


@kernel
def bloch_waves(
    blocks: Blocks, period: Float[Array, ""]
) -> tuple[Complex[Array, " n"], Complex[Array, "n n"]]:
    """kz and the eigenvectors. Inverting A − σB, not B, keeps the propagating bands accurate
    however fast the evanescent orders decay."""
    a, b = _pencil(blocks)
    values, vectors = _eig(solve(a - _SHIFT * b, b))
    return -1j * jnp.log(_SHIFT + 1 / values) / period, vectors
