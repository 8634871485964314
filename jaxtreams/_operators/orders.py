"""The diffraction orders that a lattice of singular waves radiates."""

from functools import partial

import numpy as np
from jaxtyping import Inexact

from jaxtreams._coefficients import Periodicity, by_pol, join, spherical_chain_to_cylindrical
from jaxtreams._execution import jnp, kernel
from jaxtreams._foundation.arithmetic import short_sum
from jaxtreams._foundation.branch import THRESHOLD_WIDTH, nonzero_component, tangential_square
from jaxtreams._foundation.checks import require, warn_unless
from jaxtreams._foundation.types import Numeric, RealLike, Verdict
from jaxtreams._objects import (
    BasisSet,
    CylindricalWaveBasis,
    Lattice,
    LocalBasis,
    PlaneWaveBasis,
    PlaneWaveBasisByComp,
    SphericalWaveBasis,
    WaveVector,
    mode_vectors,
)
from jaxtreams._operators.expansion import axis_shifts
from jaxtreams._operators.families import family_of
from jaxtreams._operators.families.cylindrical import cylinder_numbers
from jaxtreams._operators.periodic import periodicity
from jaxtreams._operators.space import (
    K0,
    Ks,
    Matrix,
    outgoing_normal,
    phases_at_origins,
    plane_waves,
)
from jaxtreams.lattice._inner import order_vectors

_ORDER_TOLERANCE = 1e-7


def require_orders_of(components: Inexact[Numeric, "waves dim"], periodic: Periodicity) -> Verdict:
    """A lattice only radiates into its own diffraction orders."""
    index = short_sum((components - periodic.kpar)[:, None] * periodic.cell) / (2 * np.pi)
    whole = abs(index - index.real.round()) <= _ORDER_TOLERANCE * (1 + abs(index))
    return require(
        whole, "basis holds a wave that is not a diffraction order of this lattice and kpar"
    )


@partial(kernel, static_argnums=(0, 1, 7))
def radiated_orders(
    direction: int,
    poltype: str,
    out: PlaneWaveBasis,
    source: LocalBasis,
    k0: K0,
    ks: Ks,
    size: RealLike,
    across: int | None = None,
) -> Matrix:
    """The matrix from a 2D array of spherical waves, or a grating of cylindrical ones, to plane
    waves. `across` is the Cartesian axis normal to it, unless `out` are ports in its plane."""
    waves = plane_waves(out, k0, ks, direction)
    if across is None:
        normal = outgoing_normal(out, ks)
    else:
        tangential = waves.kvec[:, np.delete(np.arange(3), across)].real
        normal = jnp.asarray(nonzero_component(waves.k, tangential_square(tangential)))
    matrix = family_of(source).radiated(direction, poltype, out, source, k0, ks, normal, size)
    return (matrix * phases_at_origins(source, -waves.kvec)).T


@partial(kernel, static_argnums=0)
def radiated_cylinders(
    poltype: str, out: CylindricalWaveBasis, source: SphericalWaveBasis, ks: Ks, period: RealLike
) -> Matrix:
    """The matrix from a chain along z: eq. (34) of Beutel et al., CPC 297, 109076 (2024)."""
    modes = source.l[:, None], source.m[:, None]
    parts = spherical_chain_to_cylindrical(*modes, *cylinder_numbers(out, ks), period)
    matrix = join(*parts, out.pol, source.pol[:, None], poltype)
    return (matrix * axis_shifts(source, out, ks, -1)).T


def require_ports(
    ports: BasisSet, source: LocalBasis, lattice: Lattice, kpar: WaveVector
) -> Verdict:
    """Check that a lattice of these waves radiates into `ports`; the result is for `spoil`."""
    along, plane = family_of(source).sheet
    if not isinstance(ports, PlaneWaveBasisByComp) or ports.alignment != plane:
        raise ValueError(f"basis must be a PlaneWaveBasisByComp with the alignment {plane!r}")
    if lattice.alignment != along:
        raise ValueError(
            f"lattice must lie along {along!r} to radiate plane waves, got {lattice.alignment!r}"
        )
    return require_orders_of(mode_vectors(ports)[:, -len(along) :], periodicity(lattice, kpar))


def warn_of_rounded_ports(
    ports: PlaneWaveBasisByComp, lattice: Lattice, kpar: WaveVector, ks: Ks
) -> None:
    """Just beside a threshold, a port must have its order to the last bit; see `nonzero_square`."""
    periodic, vectors = periodicity(lattice, kpar), mode_vectors(ports)
    along, reciprocal = vectors[:, -lattice.dim :], lattice.reciprocal.reshape(lattice.dim, -1)
    orders = ((along - periodic.kpar) @ periodic.cell.T / (2 * np.pi)).round()
    exact = (along == order_vectors(periodic.kpar, reciprocal, orders)).all(-1)
    distance = abs(1 - (vectors * vectors).sum(-1) / by_pol(ks, ports.pol) ** 2)
    warn_unless(
        exact | (distance > 1e-6) | (distance < THRESHOLD_WIDTH / 2),
        "a port lies just beside its threshold, where a stack magnifies its rounding: "
        "build basis with from_orders or diffr_orders",
    )
