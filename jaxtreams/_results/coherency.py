"""The power of an order in one polarisation."""

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import matrix2, real_root
from jaxtreams._foundation.checks import Verdict, require
from jaxtreams._geometry import PlaneWave, polarisation
from jaxtreams._results.run import Run
from jaxtreams._setup import axis_of
from jaxtreams.lattice._inner import dual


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


def check_helicity(run: Run, order: tuple[int, int], way: int, pol: str | None) -> Verdict:
    """Refuse the helicity of waves that leave into a crystal, unless they run along its axis."""
    stack, cell, source = run.setup.stack, run.setup.cell, run.source
    if pol in (None, "p", "s") or cell is None or not stack.is_uniaxial(stack.origin_of(1 - way)):
        return 1.0
    is_along_z = False
    if isinstance(source, PlaneWave):
        k, u = axis_of(stack, source)
        vector = k * u + np.array(order) @ (2 * np.pi * dual(cell))
        is_along_z = abs(vector).max() <= 1e-6 * abs(stack.k0)
    message = (
        "pol is a helicity, which an Anisotropic half-space keeps only along z: leave it out for "
        "a beam, and use 'p' or 's' for an oblique order"
    )
    return require(is_along_z, message)
