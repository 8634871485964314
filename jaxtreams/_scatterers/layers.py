"""The blocks of the elementary S-matrices, for ports in the xy-plane."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients.mie import wave_numbers
from jaxtreams._coefficients.planar import slab_blocks
from jaxtreams._coefficients.polarisation import change_blocks
from jaxtreams._coefficients.star import Blocks
from jaxtreams._foundation.arithmetic import once
from jaxtreams._observables import in_modes
from jaxtreams._operators.expansion import plane_expansion
from jaxtreams._operators.lattice_expansion import radiated_orders
from jaxtreams._operators.space import plane_waves
from jaxtreams._particles import Response


@partial(jax.jit, static_argnums=0)
def stratified(
    poltype: str, basis: Any, k0: Array, media: Array, ends: tuple[Array, Array], thicknesses: Array
) -> Blocks:
    """Planar layers. The blocks are by order if each order has both its modes.

    `ends` are the wave numbers below and above, to the last bit as the neighbours have them.
    """
    ks, zs = wave_numbers(k0, media)
    below, above = (jnp.broadcast_to(k, ks[:1].shape) for k in ends)
    ks = once(jnp.concatenate([below, ks[1:-1], above]))

    def for_basis(block: Array) -> Array:
        block = block if poltype == "helicity" else change_blocks(block)
        return block[:, ::-1, ::-1] if basis._is_paired else in_modes(block, basis)

    return Blocks(*map(for_basis, slab_blocks(basis._vectors, k0, ks, zs, thicknesses)))


@jax.jit
def free_space(basis: Any, k0: Array, ks: Array, r: Array) -> Blocks:
    """A gap whose upper origin lies at `r` from the lower one."""

    def passage(direction: int) -> Array:
        phase = once(jnp.exp(1j * direction * plane_waves(basis, k0, ks, direction).kvec @ r))
        return phase.reshape(-1, 2, 1) * np.eye(2) if basis._is_paired else jnp.diag(phase)

    up, down = passage(1), passage(-1)
    return Blocks(up, jnp.zeros_like(up), jnp.zeros_like(up), down)


@partial(jax.jit, static_argnums=0)
def particle_array(
    poltype: str, t: Response, modes: Any, ports: Any, k0: Array, ks: Array, size: Array
) -> Blocks:
    """A solved array with the cell area, or period, `size`."""
    radiated = {d: radiated_orders(d, poltype, ports, modes, k0, ks, size) for d in (1, -1)}
    scattered = {d: t @ plane_expansion((1, d), poltype, modes, ports, k0, ks)[0] for d in (1, -1)}
    direct = jnp.eye(len(ports))
    return Blocks(
        direct + radiated[1] @ scattered[1],
        radiated[1] @ scattered[-1],
        radiated[-1] @ scattered[1],
        direct + radiated[-1] @ scattered[-1],
    )
