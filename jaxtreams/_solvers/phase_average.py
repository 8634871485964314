"""Waves that run to and fro between two scatterers, averaged over the phases of their paths.

Adding powers in place of amplitudes is not that mean. Two paths that visit the same channels in
another order have the same phase, and interfere at any thickness.

A phase that all channels share is integrated exactly: it makes the round trips add as powers,
X = Σ Mᵏ y (Mᵏ y)ᴴ, and that sum doubles its terms in each step (Smith's iteration). This takes care
of the narrow lines of trapped waves. What is left is smooth and periodic in the other phases, for
which a lattice rule is best.
"""

import functools
import itertools
import math

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import abs2
from jaxtreams._foundation.chunks import in_chunks
from jaxtreams._foundation.types import Numeric

_CANDIDATES = 200
_WEIGHT = 0.1
"""Of each phase in the error of a rule. It is small, since few phases act together."""


def next_prime(least: float) -> int:
    numbers = itertools.count(max(math.ceil(least), 3))
    return next(n for n in numbers if all(n % i for i in range(2, math.isqrt(n) + 1)))


@functools.lru_cache(32)
def _generators(count: int, dimensions: int) -> Int[np.ndarray, " dimensions"]:
    """The z of the rule with the nodes i·z/`count`, chosen one by one for the least error in the
    Korobov space. The first is 0, for the phase that is integrated exactly."""
    nodes = np.arange(count)
    candidates = np.random.default_rng(0).permutation(max(count // 2, 1))[:_CANDIDATES] + 1
    x = candidates[:, None] * nodes % count / count
    factors = 1 + _WEIGHT * 2 * np.pi**2 * (x * x - x + 1 / 6)
    # The differences between phases matter as much as the phases, so none is taken twice.
    chosen, products, uses = [0], np.ones(count), np.zeros(len(candidates))
    for _ in range(dimensions - 1):
        best = np.lexsort((factors @ products, uses))[0]
        products, uses[best] = products * factors[best], uses[best] + 1
        chosen.append(int(candidates[best]))
    return np.array(chosen)


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def without_gain(
    matrix: Complex[Array, "n n"], is_passive: Bool[Numeric, ""], doublings: int
) -> Complex[Array, "n n"]:
    """A passive scatterer with a norm of at most 1. The error of its solve may else feed a trapped
    wave without end."""

    def squared(power: Array, _: None) -> tuple[Array, Array]:
        size = jnp.trace(power).real + 1e-200
        return (power / size) @ (power / size), jnp.log(size)

    # The traces of high powers bound the norm from above, by far less than the last trip loses.
    fixed, steps = lax.stop_gradient(matrix), doublings + 10
    logarithms = lax.scan(squared, _adjoint(fixed) @ fixed, None, length=steps)[1]
    excess = jnp.maximum(logarithms @ 0.5 ** np.arange(1, steps + 1), 0)
    return matrix * jnp.exp(-excess * is_passive)


def mean_products(
    start: Complex[Array, " n"],
    scatterers: tuple[Complex[Array, "n n"], Complex[Array, "n n"]],
    exits: tuple[Complex[Array, "orders 2 n"], Complex[Array, "orders 2 n"]],
    phases: Int[Array, " n"],
    count: int,
    doublings: int,
) -> tuple[Complex[Array, "orders 2 2"], Float[Array, ""]]:
    """The mean a aᴴ of the amplitudes that leave, and the power that is still on its way.

    Args:
        start: The waves that set out from the first scatterer towards the second.
        scatterers: What each sends back of the waves that reach it.
        exits: What each lets out of them.
        phases: The number, from 0, of the random phase that each channel gains on each way.
        count: The number of nodes, a prime.
        doublings: The round trips are followed up to the number 2 to this power.
    """
    size = len(start)
    steps = jnp.asarray(_generators(count, size))[phases]
    first, second = (x.reshape(-1, size) for x in exits)

    def doubled(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        trips, total = state
        return (trips @ trips, total + trips @ total @ _adjoint(trips)), None

    def at(nodes: Int[Array, "nodes 1"]) -> Complex[Array, "nodes entries"]:
        turns = jnp.exp(2j * np.pi / count * (nodes * steps % count))[:, :, None]
        arriving, back = turns * start[:, None], turns * scatterers[1]
        state = turns * (scatterers[0] @ back), arriving @ _adjoint(arriving)
        trips, total = lax.scan(doubled, state, None, length=doublings)[0]
        # An order leaves one of the two only, so these terms never interfere.
        out = first @ back + second
        shape = len(nodes), -1, 2, size
        products = (out @ total).reshape(shape) @ _adjoint(out.reshape(shape))
        left = abs2(trips @ arriving).sum(1)
        return jnp.concatenate([products.reshape(len(nodes), -1), left], 1)

    means = in_chunks(at, jnp.arange(count)[:, None], 4 * size * size).mean(0)
    return means[:-1].reshape(-1, 2, 2), means[-1].real
