"""S-matrices in the linear polarisations p and s."""

import numpy as np
from jax import Array
from jaxtyping import Complex

from jaxtreams._coefficients import BASIS_CHANGE, POLS, dense
from jaxtreams._execution import jnp


def _to_linear(direction: int, poltype: str) -> Complex[np.ndarray, "2 2"]:
    """From the two amplitudes of a port to (E_p, E_s): TE is −iφ̂, and TM is −θ̂."""
    matrix = np.array([[0, -direction], [-1j, 0]])
    return (matrix @ BASIS_CHANGE if poltype == "helicity" else matrix)[:, POLS]


def jones_matrices(
    block: Complex[Array, "..."], out: int, source: int, order: int, poltype: str
) -> Complex[Array, "orders 2 2"]:
    """(orders, 2, 2), for a block between ports of these directions and the incident `order`."""
    columns = dense(block)[:, 2 * order : 2 * order + 2].reshape(-1, 2, 2)
    return jnp.asarray(_to_linear(out, poltype)) @ columns @ _to_linear(source, poltype).conj().T
