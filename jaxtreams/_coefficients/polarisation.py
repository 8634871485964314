"""Helicity and parity. Index 0 is negative helicity or TE, index 1 positive helicity or TM."""

import numpy as np
from jax import Array
from jaxtyping import Inexact, Int, Num

from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import matrix2
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._foundation.values import is_traced

POLS = np.array([1, 0])
"""The order of the two polarisations in a default basis."""

BASIS_CHANGE = np.array([[-1, 1], [1, 1]]) / np.sqrt(2)
"""Between helicity and parity amplitudes, by index, in either direction."""


def join(
    same: Inexact[Numeric, "..."],
    opposite: Inexact[Numeric, "..."],
    pol_out: Int[Numeric, "..."],
    pol_in: Int[Numeric, "..."],
    poltype: str,
) -> Inexact[Array, "..."]:
    """A coefficient from its parts that keep and that swap the parity."""
    if poltype == "parity":
        return jnp.where(pol_out == pol_in, same, opposite)
    return jnp.where(pol_out == pol_in, same + (2 * pol_in - 1) * opposite, 0)


def change_blocks(blocks: Inexact[Numeric, "*batch 2 2"]) -> Inexact[Array, "*batch 2 2"]:
    """2 × 2 blocks, by index, in the other polarisation type."""
    a, b, c, d = (blocks[..., i, j] / 2 for i in (0, 1) for j in (0, 1))
    return matrix2(a + d - b - c, d - a + c - b, d - a + b - c, a + d + b + c)


def boundary_mixing(
    impedance_ratio: Inexact[Array, "*batch"],
) -> tuple[Inexact[Array, "*batch 2 2"], Inexact[Array, "*batch 2 2"]]:
    """How a boundary mixes the helicities, for the ratio Z_after / Z_before.

    The tangential E and H of each helicity have one component that changes its sign with the
    helicity and one that does not. The first matrix carries the former across, the second
    the latter.
    """
    keep, flip = (
        (1 + impedance_ratio[..., None, None]) * (np.eye(2) / 2),
        (1 - impedance_ratio[..., None, None]) * ((1 - np.eye(2)) / 2),
    )
    return keep - flip, keep + flip


def by_pol(
    values: Num[Numeric, "*batch helicities"], pol: Int[np.ndarray, " modes"]
) -> Num[Numeric, "*batch modes"]:
    """The entry of each mode from `values` (..., 2), or from (..., 1) in an achiral medium."""
    index = pol % values.shape[-1]
    return take(values, np.asarray(index)) if is_traced(values) else values[..., index]
