"""The rule that integrates over the Brillouin zone, past its light lines and guided modes.

A uniform grid of Bloch vectors stands for copies of the source on a large supercell. Their light
arrives late, so it is gated out in time: the results at a few complex frequencies z·k0 are
extrapolated to z = 1. That multiplies the response to a pulse by Σ c exp(i(z − 1)t), which is 1 at
first, and has died away when the copies are heard. Every frequency is damped, so guided modes leave
the source, whichever way their phase runs.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp, lax
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numeric
from jaxtreams._layered import Stack, backward_poles
from jaxtreams._setup import Setup
from jaxtreams.lattice._inner import dual, reduction

_SPACING = 5.5
"""The step of the wave numbers, times the gate's length. With 2π it would close at its end."""


class Zone(NamedTuple):
    """The static sizes of the rule."""

    basis: Labels
    """The shortest lattice vectors, in those of the cell."""
    heights: tuple[float, float]
    """The width of their cell across each of its sides."""
    length: float
    """The distance that light travels while the gate is open."""
    damping: float
    """The copies are weakened by exp(−damping)."""
    frequencies: int

    @classmethod
    def planned(cls, cell: Float[np.ndarray, "2 2"], length: float, decay: float) -> "Zone":
        basis = reduction(cell)
        heights = 1 / np.linalg.norm(dual(basis @ cell), axis=1)
        return cls(
            Labels(np.round(basis).astype(int)),
            (float(heights[0]), float(heights[1])),
            length,
            0.6 * decay - 0.5,
            round(decay / 2),
        )

    def counts(self, margin: float = 0.0) -> tuple[int, int]:
        """Of a grid whose copies lie `margin` beyond the gate."""
        first, second = ((self.length + margin) / x for x in self.heights)
        return 2 * math.ceil(first / 2), math.ceil(second)

    def vectors(self, cell: Float[Numeric, "2 2"], margin: float = 0.0) -> Float[Numeric, "q 2"]:
        """The grid. It avoids 0, and its second half is the opposite of its first."""
        counts = np.array(self.counts(margin))
        fractions = (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) / counts - 0.5
        return fractions @ (2 * np.pi * dual(self.basis.array @ cell))

    def gate(self, stack: Stack) -> tuple[Complex[Array, " z"], Complex[np.ndarray, " z"]]:
        """The factors z of k0, and the weights of their results."""
        shifts = _SPACING * (np.arange(self.frequencies) - (self.frequencies - 1) / 2)
        shifts = shifts + 1j * self.damping
        others = [np.delete(shifts, i) for i in range(len(shifts))]
        weights = np.array([np.prod(x / (x - own)) for x, own in zip(others, shifts, strict=True)])
        phase = lax.stop_gradient(jnp.asarray(stack.least_k() * self.length))
        return jnp.asarray(1 + shifts / phase), weights


def at_frequency(setup: Setup, z: Complex[Numeric, ""]) -> Setup:
    """The setup at z·k0. A constant negative ε or μ would amplify there, so it acts as a plasma."""

    def passive(values: Numeric) -> Array:
        return jnp.asarray(values * jnp.where(values.real < 0, z**-2, 1))

    stack = setup.stack._replace(k0=setup.stack.k0 * z).with_permittivities(passive)
    if stack.poles is not None:
        stack = stack._replace(poles=backward_poles(stack)[0])
    return replace(setup.with_constants(passive), stack=stack)
