"""The blocks of the elementary S-matrices."""

from functools import partial

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from jaxtreams._coefficients import Blocks, change_blocks, slab_blocks, wave_numbers
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import once, short_sum
from jaxtreams._foundation.branch import nonzero_component, tangential_square
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.pointwise import exponential
from jaxtreams._objects import (
    LocalBasis,
    PlaneWaveBasisByComp,
    is_paired,
    labels_of,
    turns_of,
    vectors_of,
)
from jaxtreams._observables import in_modes
from jaxtreams._operators import family_of
from jaxtreams._particles import Response


@partial(kernel, static_argnums=0)
def stratified(
    poltype: str,
    basis: PlaneWaveBasisByComp,
    k0: Inexact[Array, ""],
    media: Complex[Array, "rows media"],
    ends: tuple[Complex[Array, " _"], Complex[Array, " _"]],
    thicknesses: Float[Array, " films"],
) -> Blocks:
    """Planar layers, for ports in the xy-plane. The blocks are by order if each order has both
    its modes.

    `ends` are the wave numbers below and above, to the last bit as the neighbours have them.
    """
    ks, zs = map(jnp.asarray, wave_numbers(k0, media))
    below, above = (jnp.broadcast_to(k, ks[:1].shape) for k in ends)
    ks = once(jnp.concatenate([below, ks[1:-1], above]))

    def for_basis(block: Complex[Array, "orders 2 2"]) -> Complex[Array, "..."]:
        block = block if poltype == "helicity" else change_blocks(block)
        return block[:, ::-1, ::-1] if is_paired(basis) else in_modes(block, basis)

    vectors = jnp.asarray(vectors_of(basis))
    return Blocks(*map(for_basis, slab_blocks(vectors, k0, ks, zs, thicknesses)))


@kernel
def free_space(
    basis: PlaneWaveBasisByComp,
    k0: Inexact[Array, ""],
    ks: Complex[Array, " helicities"],
    r: Float[Array, "3"],
) -> Blocks:
    """A gap whose upper origin lies at `r` from the lower one."""
    kpars, shift = jnp.asarray(vectors_of(basis)), jnp.roll(r, -turns_of(basis))
    normal = nonzero_component(ks, tangential_square(kpars)[:, None])
    along = np.array([1, -1])[:, None, None] * short_sum(kpars * shift[:2])[:, None]
    phases = exponential(1j * (shift[2] * normal + along))

    def passage(phase: Complex[Array, "orders helicities"]) -> Complex[Array, "..."]:
        if is_paired(basis):
            return phase[:, ::-1, None] * np.eye(2)
        return jnp.diag(phase[labels_of(basis).array[:, 0], basis.pol % len(ks)])

    up, down = map(passage, phases)
    return Blocks(up, jnp.zeros_like(up), jnp.zeros_like(up), down)


@partial(kernel, static_argnums=0)
def particle_array(
    poltype: str,
    t: Response,
    modes: LocalBasis,
    ports: PlaneWaveBasisByComp,
    k0: Inexact[Array, ""],
    ks: Complex[Array, " helicities"],
    size: Float[Array, ""],
) -> Blocks:
    """A solved array with the cell area, or period, `size`."""
    require_matrix(len(modes), len(ports))
    matrices = family_of(modes).at_ports(poltype, modes, ports, k0, ks, size)
    scattered = {d: t @ received for d, (received, _) in matrices.items()}
    radiated = {d: emitted for d, (_, emitted) in matrices.items()}
    direct = jnp.eye(len(ports))
    return Blocks(
        direct + radiated[1] @ scattered[1],
        radiated[1] @ scattered[-1],
        radiated[-1] @ scattered[1],
        direct + radiated[-1] @ scattered[-1],
    )
