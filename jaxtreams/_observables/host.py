"""Cross sections need waves that reach infinity. A weak loss of the embedding is neglected."""

from jaxtyping import Complex, Float

from jaxtreams._foundation.bookkeeping import bookkeeping
from jaxtreams._foundation.checks import require
from jaxtreams._foundation.types import Numbers, Numeric, Truth, Verdict
from jaxtreams._foundation.values import namespace
from jaxtreams._objects import LocalBasis, Material
from jaxtreams._operators import Medium
from jaxtreams._particles import Reach

_LARGEST_LOSS = 1e-4
"""Of Im k / Re k."""
_LARGEST_EFFECT = 1e-3


def may_absorb(material: Material) -> bool:
    """Whether it is given by complex numbers, which is known under `jit` too."""
    return any(x.dtype.kind == "c" for x in material())


@bookkeeping
def _is_weak(ks: Complex[Numeric, " _"], origins: Float[Numeric, "_ 3"], radii: Reach) -> Truth:
    span = namespace(origins).ptp(origins, 0).max() + (0 if radii is None else 2 * radii.max())
    loss = abs(ks.imag)
    return (loss <= _LARGEST_LOSS * abs(ks.real)) & (loss * span <= _LARGEST_EFFECT)


def require_transparent(medium: Medium, basis: LocalBasis, radii: Reach = None) -> Verdict:
    """Refuse a complex k0, and a loss that shows across a wavelength or across the particles."""
    ks, message = medium.ks, "cross sections need a real k0 and an embedding material without loss"
    if not may_absorb(medium.material):
        return require(ks.imag == 0, message)
    return require(
        _is_weak(ks, basis.positions, radii) & (medium.k0.imag == 0),
        f"{message}, or with one too weak to matter: Im k below {_LARGEST_LOSS:g} Re k, and below "
        f"{_LARGEST_EFFECT:g} over the size of the particles",
    )


def require_loss_negligible(medium: Medium, gross: Numbers, result: Numbers) -> Verdict:
    """Refuse a `result` that is a small remainder of terms whose magnitudes add up to `gross`.

    The loss turns the phase of each term by a few times Im k / Re k.
    """
    if not may_absorb(medium.material):
        return 1.0
    ks = medium.ks
    return require(
        ~(3 * abs(ks.imag / ks.real).max() * gross > _LARGEST_EFFECT * abs(result)),
        "the result is so small that the weak loss of the embedding material matters: give an "
        "embedding without loss, such as the real part of its permittivity",
    )
