"""A preconditioner for thick clouds of weak scatterers.

There the iterations grow with the size, as a wave gathers phase on its way through. Exactly,
(1 − TC)⁻¹ = 1 + T·C(1 − TC)⁻¹, and on average the last factor is the coupling in the effective
medium. That has the wave number k − iπρ tr(T)/k² for the density ρ: its imaginary part is half of
ρ times the mean extinction cross section, −2π Re tr(T)/k².
"""

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex

from jaxtreams._coefficients import each_matrix
from jaxtreams._couplings import Coupling, FastFreeSpace, FreeSpace, rough_free_space
from jaxtreams._execution import jnp, kernel, lax
from jaxtreams._fast_sums import known_value
from jaxtreams._foundation.pytrees import Module
from jaxtreams._foundation.types import Numeric
from jaxtreams._particles import Response
from jaxtreams._solvers.solver import Columns

_LARGEST_CONTRAST = 0.12
"""The contrast of the effective index beyond which neighbours scatter too much for an average."""
_FEWEST = 20_000
"""From this number of particles, it repays its compilation."""
_LEAST_PHASE = 1.0
"""What a wave must gather across the thinnest extent of the cloud, for the effort to pay."""


class EffectiveMedium(Module):
    """1 + T·C′, or 1 where that would not help."""

    response: Response
    coupling: FastFreeSpace
    helps: Bool[Array, ""]

    def __call__(self, p: Columns) -> Columns:
        def corrected(p: Columns) -> Columns:
            return p + self.response @ self.coupling.apply(p)

        return lax.cond(self.helps & self.coupling.sums.fits, corrected, lambda p: p, p)


@kernel
def _effective(
    response: Response, positions: Numeric, ks: Numeric
) -> tuple[Complex[Array, " helicities"], Bool[Array, ""]]:
    # Random signs pick out the trace. The sides are those of a filled box with this covariance.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (response.shape[-1], 1))
    trace, k = (signs * (response @ signs)).sum(), ks.mean()
    sides = jnp.sqrt(12 * abs(each_matrix(jnp.linalg.eigvalsh, jnp.cov(positions.T))))
    shift = -1j * np.pi * trace / (sides.prod() * k * k)
    helps = (abs(shift / k) < _LARGEST_CONTRAST) & (abs(shift) * sides.min() > _LEAST_PHASE)
    return jnp.where(helps, shift, 0) + ks, helps


def effective_medium(response: Response, pairs: FreeSpace) -> EffectiveMedium | None:
    """The `preconditioner` of `Iterative` for spherical waves; None if it is known not to help."""
    fixed, pairs = lax.stop_gradient((response, pairs))
    ks, helps = _effective(fixed, pairs.basis.positions, pairs.ks)
    if (known := known_value(helps)) is not None and not known:
        return None
    return EffectiveMedium(fixed, rough_free_space(pairs.basis, ks, pairs.poltype), helps)


def cloud_preconditioner(response: Response, coupling: Coupling) -> EffectiveMedium | None:
    """`effective_medium`, for a fast coupling of enough particles."""
    if isinstance(coupling, FastFreeSpace) and coupling.sums.plan.particles >= _FEWEST:
        return effective_medium(response, coupling.pairs)
    return None
