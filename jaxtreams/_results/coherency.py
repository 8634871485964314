"""The power of an order in one polarisation."""

from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import matrix2, real_root
from jaxtreams._foundation.checks import guard
from jaxtreams._geometry import polarisation
from jaxtreams._layered import Waves


def coherency(
    fluxes: Float[Array, "*batch 2"], products: Complex[Array, "*batch 2 2"]
) -> Complex[Array, "*batch 2 2"]:
    """The matrix in (p, s) whose trace is the power, from the products a aᴴ of the amplitudes."""
    p, s = fluxes[..., 0], fluxes[..., 1]
    mixed = real_root(abs(p * s))
    return matrix2(p, mixed, mixed, s) * products


def share_in(pol: str | None, matrix: Complex[Array, "2 2"], way: int) -> Float[Array, ""]:
    """The power of a `coherency` in the polarisation `pol`, or in both."""
    if pol is None:
        return jnp.trace(matrix).real
    vector = polarisation(pol, way, "None")
    return (matrix * (vector.conj()[:, None] * vector)).sum().real


def with_helicity(pol: str | None, power: Array, waves: Waves, way: int) -> Array:
    """`power`, unless it is that of a helicity which a crystal does not keep along `waves`."""
    outside = waves.stack.origin_of(1 - way)
    if pol in (None, "p", "s") or not waves.stack.is_uniaxial(outside):
        return power
    message = (
        "pol is a helicity, which an Anisotropic half-space keeps only along z: use 'p' or 's' for "
        "an oblique order"
    )
    return guard(power, abs(waves.k) <= 1e-6 * abs(waves.stack.k0), message)
