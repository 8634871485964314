"""The lowest orders are solved with each other, and each other one alone in the mean medium."""

import math
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from jaxtreams._coefficients import Factors
from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.arithmetic import abs2, anywhere
from jaxtreams._foundation.pytrees import static_but
from jaxtreams._foundation.tables import Labels, take
from jaxtreams._fourier.contrast import Medium
from jaxtreams._fourier.green import Field, Green

_DAMPING = 0.1, 0.6
"""The loss of the mean medium over its contrast, with and without the factors of the lowest orders.
The pattern does not have the sharp modes of that medium."""
_BLOCKS = {1: [slice(None)], 2: [slice(0, 3, 2), slice(1, 2)]}
"""The components that each of so many factors is for."""


def screened_by(medium: Medium, green: Green, low: int) -> Green | None:
    """The inverse of the equation for uniform slabs, unless `low` counts all orders."""
    if low == math.prod(medium.box.shape):
        return None
    pairs = zip(medium.contrasts, medium.slabs, strict=True)
    blocks = [own[0].mean(slab.degrees) for own, slab in pairs]
    mean = jnp.block(
        [[a if a is b else np.zeros((len(a), len(b))) for b in blocks] for a in blocks]
    )
    return green.screened(mean + 1j * _DAMPING[not low] * abs(mean) * np.eye(len(mean)))


class Low(NamedTuple):
    """The waves that are solved with each other."""

    places: Int[np.ndarray, " n"]
    """Among those of the Green function."""
    orders: Int[np.ndarray, "m 2"]
    unfolding: Float[Array, "3 m n"] | None = None
    """From the waves to the orders, if they are not the same."""


def _matrix(
    medium: Medium, green: Green, low: Low, components: slice, kind: type
) -> Complex[Array, "n n"]:
    """Of the equation, between these components of the low waves."""
    greens = green.at(low.places).matrices()[:, components, :, components]
    identity = np.eye(math.prod(greens.shape[1:3])).reshape(greens.shape[1:])
    # These act on E − F and on P/ε₀.
    both, columns, first = jnp.stack(jnp.broadcast_arrays(identity + 0j, -greens), 3), [], 0
    for (contrast, *_), slab in zip(medium.contrasts, medium.slabs, strict=True):
        own, vertical = both[..., first : first + slab.degrees], contrast.vertical(slab.degrees)
        left = jnp.einsum("qcpkas,jsr->qcprkaj", own, vertical + 0j).astype(kind)
        right = contrast.between(medium.box, *low[1:], components).astype(kind)
        columns.append(jnp.einsum("qcprkaj,kabjqn->cpqbrn", left, right, precision="highest"))
        first += slab.degrees
    size = math.prod(greens.shape[:3])
    return jnp.concatenate(columns, 4).reshape(size, size) + jnp.eye(size, dtype=kind)


def factors_of(
    medium: Medium,
    green: Green,
    low: Low,
    is_planar: bool,
    kind: type = complex,
    lit: Field | None = None,
) -> tuple[Factors, ...]:
    """For all components; or if the scene `is_planar`, for those in the plane of incidence and for
    the one across it. Then those that `lit` leaves dark are not factorised."""

    def of_block(components: slice) -> Factors:
        def factorised() -> Factors:
            return Factors.of(_matrix(medium, green, low, components, kind))

        def identity() -> Factors:
            return Factors(jnp.eye(size, dtype=kind), jnp.arange(size, dtype=np.int32))

        if lit is None or not is_planar:
            return factorised()
        size = math.prod(lit[components].shape[:2]) * len(low.places)
        is_lit = abs2(lit[components]).sum() > 1e-24 * abs2(lit).sum()
        return lax.cond(anywhere(is_lit), factorised, identity)

    return tuple(map(of_block, _BLOCKS[1 + is_planar])) if len(low.places) else ()


@static_but("screened", "factors")
class Preconditioner(NamedTuple):
    """About the inverse of the equation."""

    screened: Green | None
    """None if all orders are low."""
    factors: tuple[Factors, ...]
    places: Labels
    """Of the lowest orders."""
    is_transposed: bool = False

    @property
    def is_rough(self) -> bool:
        """Whether it rounds to single precision."""
        return any(x.lu.dtype == np.complex64 for x in self.factors)

    def transposed(self) -> "Preconditioner":
        screened = None if self.screened is None else self.screened.transposed()
        return self._replace(screened=screened, is_transposed=True)

    def _of_low(self, low: Field) -> Field:
        def solved(factors: Factors, components: slice) -> Array:
            solve = factors.solve_transposed if self.is_transposed else factors.solve
            column = low[components].reshape(-1, 1).astype(factors.lu.dtype)
            return solve(column).reshape(-1, *low.shape[1:])

        first, *across = map(solved, self.factors, _BLOCKS[len(self.factors)])
        return jnp.concatenate([first[:1], *across, first[1:]]) if across else first

    def __call__(self, residual: Field) -> Field:
        others = residual if self.screened is None else self.screened.apply(residual)
        if not self.factors:
            return others
        sources, places = np.arange(residual.shape[-1]), self.places.array
        sources[places] = len(sources) + np.arange(len(places))
        return take(jnp.concatenate([others, self._of_low(take(residual, places))], -1), sources)
