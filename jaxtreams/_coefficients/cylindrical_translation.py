"""Translation matrices of cylindrical waves. Modes are the rows (particle, kz index, m, pol).

This is Graf's theorem, as in Appendix C of Beutel et al., Comput. Phys. Commun. 297, 109076 (2024).
"""

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

from jaxtreams._coefficients.pair_tables import Periodicity, pair_tables
from jaxtreams._execution import jnp
from jaxtreams._foundation.arithmetic import rounded
from jaxtreams._foundation.branch import nonzero_component
from jaxtreams._foundation.checks import close
from jaxtreams._foundation.limits import require_matrix
from jaxtreams._foundation.tables import Labels
from jaxtreams._foundation.types import Numbers, Numeric


def largest_order(modes: Labels) -> int:
    """The largest |m|."""
    return int(np.abs(modes.array[:, 2]).max(initial=0))


def radial_numbers(
    ks: Inexact[Numeric, " helicities"], kzs: Inexact[Numeric, " kzs"]
) -> Complex[Numeric, "kzs helicities"]:
    """k_ρ of each wave."""
    return nonzero_component(ks, (kzs * kzs)[:, None])


def cylindrical_tables(
    degree: int,
    singular: bool,
    ks: Inexact[Numeric, " helicities"],
    kzs: Inexact[Numeric, " kzs"],
    targets: Float[Numeric, "targets 3"] | None,
    sources: Float[Numeric, "sources 3"],
    periodic: Periodicity | None = None,
) -> Complex[Array, "targets sources kzs helicities m"]:
    """Z_m exp(i kz z) for each pair of points in space."""
    krhos = radial_numbers(ks, kzs)
    plane = None if targets is None else targets[:, :2]
    if periodic is not None:
        periodic = periodic._replace(
            cone=(jnp.tile(ks, len(kzs)), jnp.repeat(rounded(kzs * kzs), len(ks)))
        )
    table = pair_tables(degree, singular, krhos.ravel(), plane, sources[:, :2], periodic)
    height = (sources if targets is None else targets)[:, None, 2] - sources[:, 2]
    phase = jnp.exp(1j * height[..., None] * kzs)[..., None, None]
    return table.reshape(*height.shape, *krhos.shape, 2 * degree + 1) * phase


def read_tables(
    table: Complex[Array, "targets sources kzs helicities m"],
    target: Int[np.ndarray, " rows"],
    m_out: Int[np.ndarray, " rows"],
    source: Labels,
) -> Complex[Array, "rows columns"]:
    """For rows with these origins and orders, the entry of each source mode."""
    require_matrix(len(target), len(source.array), "lower mmax")
    particle, kz, m, pol = source.array.T
    _, sources, kzs, helicities, width = table.shape
    column = ((particle * kzs + kz) * helicities + pol % helicities) * width + m + width // 2
    row = target * (sources * kzs * helicities * width) - m_out
    return table.ravel().at[jnp.asarray(row)[:, None] + column].get(mode="promise_in_bounds")


def same_kz_and_pol(
    out: Labels,
    kzs_out: Inexact[Numeric, " kzs_out"],
    source: Labels,
    kzs: Inexact[Numeric, " kzs"],
    scale: Numbers,
) -> Bool[Array, "rows columns"]:
    """Which pairs of modes can couple."""
    same_kz = close(kzs_out[:, None], kzs, scale)[out.array[:, 1]][:, source.array[:, 1]]
    return (jnp.asarray(out.array[:, 3:]) == source.array[:, 3]) & same_kz
