"""Expansions of singular waves that repeat on a lattice."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtreams._coefficients import conversions
from jaxtreams._coefficients.pair_tables import Periodicity
from jaxtreams._coefficients.polarisation import by_pol, join
from jaxtreams._foundation.branch import THRESHOLD_WIDTH
from jaxtreams._foundation.checks import close, require, spoil, warn_unless
from jaxtreams._foundation.values import ArrayLike, Value, as_scalar
from jaxtreams._objects.lattice import Lattice, as_lattice, axes_of
from jaxtreams._objects.material import VACUUM, MaterialLike
from jaxtreams._objects.plane_basis import PlaneWaveBasisByComp, as_direction
from jaxtreams._objects.wave_vector import WaveVector, as_bloch_vector
from jaxtreams._operators.expansion import (
    axis_shifts,
    cylinder_numbers,
    phases_at_origins,
    spherical_rows,
)
from jaxtreams._operators.space import (
    LinearMap,
    Medium,
    basis_pair,
    masked,
    outgoing_normal,
    pair,
    plane_waves,
)
from jaxtreams._operators.translation import between_origins, without_poltype
from jaxtreams.lattice._geometry import order_vectors

_SUMMED_AXES = {
    "spherical": {"z": "z", "xy": "xy", "xyz": "xyz"},
    "cylindrical": {"x": "x", "zx": "x", "xy": "xy", "xyz": "xy"},
}
"""Along which axes each alignment is summed. Cylindrical waves are periodic in z already."""

_ORDER_TOLERANCE = 1e-7


def summed_lattice(family: str, lattice: ArrayLike, kpar: ArrayLike) -> tuple[Lattice, WaveVector]:
    """The lattice over which waves of this family are summed, and the Bloch vector."""
    if lattice is None or kpar is None:
        raise ValueError("lattice and kpar are needed, but they are not given or annotated")
    lattice = as_lattice(lattice, "z" if family == "spherical" else "x")
    if lattice.alignment not in _SUMMED_AXES[family]:
        options = ", ".join(map(repr, _SUMMED_AXES[family]))
        raise ValueError(
            f"lattice must lie along {options} for {family} waves, got {lattice.alignment!r}"
        )
    summed = Lattice(lattice, _SUMMED_AXES[family][lattice.alignment])
    spans_lattice = isinstance(kpar, list | tuple) and len(kpar) == lattice.dim
    spans_lattice = spans_lattice or getattr(kpar, "shape", None) == (lattice.dim,)
    return summed, as_bloch_vector(kpar, (lattice if spans_lattice else summed).alignment)


def periodicity(lattice: Lattice, kpar: WaveVector, eta: ArrayLike = 0) -> Periodicity:
    """The arrays that the lattice sums take."""
    reciprocal = None if lattice.dim == 3 else lattice.reciprocal.reshape(lattice.dim, -1)
    along = kpar._along(lattice.alignment)
    return Periodicity(along, lattice._cell, as_scalar(eta, "eta") + 0j, reciprocal)


def _require_orders(components: Value, periodic: Periodicity) -> Value:
    """A lattice only radiates into its own diffraction orders."""
    index = ((components - periodic.kpar)[:, None] * periodic.cell).sum(-1) / (2 * np.pi)
    whole = abs(index - index.round()) <= _ORDER_TOLERANCE * (1 + abs(index))
    return require(
        whole, "basis holds a wave that is not a diffraction order of this lattice and kpar"
    )


@partial(jax.jit, static_argnums=(0, 1))
def radiated_orders(
    direction: int, poltype: str, out: Any, source: Any, k0: Array, ks: Array, size: Array
) -> Array:
    """The matrix from a 2D array of spherical waves, or a grating of cylindrical ones, to ports."""
    waves, normal = plane_waves(out, k0, ks, direction), outgoing_normal(out, ks)
    if source._family == "spherical":
        coefficients = partial(conversions.spherical_array_to_plane, normal=normal, area=size)
        matrix = spherical_rows(coefficients, direction, poltype, source, out, k0, ks)
    else:
        (kx, ky, kz), (axial, krho, _) = waves.kvec.T, cylinder_numbers(source, ks)
        matrix = conversions.cylindrical_array_to_plane(
            source.m[:, None], kx, ky, krho[:, None], k0, normal, size
        )
        matrix = jnp.where(
            close(axial[:, None], kz, waves.k) & (source.pol[:, None] == out.pol), matrix, 0
        )
    return (matrix * phases_at_origins(source, -waves.kvec)).T


@partial(jax.jit, static_argnums=0)
def _chain_in_cylindrical(poltype: str, out: Any, source: Any, ks: Array, period: Array) -> Array:
    modes = source.l[:, None], source.m[:, None]
    parts = conversions.spherical_chain_to_cylindrical(*modes, *cylinder_numbers(out, ks), period)
    return (
        join(*parts, out.pol, source.pol[:, None], poltype) * axis_shifts(source, out, ks, -1)
    ).T


def require_ports(ports: Any, source: Any, lattice: Lattice, kpar: WaveVector) -> Value:
    """Check that a lattice of these waves radiates into `ports`; the result is for `spoil`."""
    along, plane = ("xy", "xy") if source._family == "spherical" else ("x", "zx")
    if not isinstance(ports, PlaneWaveBasisByComp) or ports.alignment != plane:
        raise ValueError(f"basis must be a PlaneWaveBasisByComp with the alignment {plane!r}")
    if lattice.alignment != along:
        raise ValueError(
            f"lattice must lie along {along!r} to radiate plane waves, got {lattice.alignment!r}"
        )
    return _require_orders(ports._by_mode[:, -len(along) :], periodicity(lattice, kpar))


def warn_of_rounded_ports(ports: Any, lattice: Lattice, kpar: WaveVector, ks: Value) -> None:
    """Just beside a threshold, a port must have its order to the last bit; see `nonzero_square`."""
    periodic, vectors = periodicity(lattice, kpar), ports._by_mode
    along = vectors[:, -lattice.dim :]
    orders = ((along - periodic.kpar) @ periodic.cell.T / (2 * np.pi)).round()
    exact = (along == order_vectors(periodic.kpar, periodic.reciprocal, orders)).all(-1)
    distance = abs(1 - (vectors * vectors).sum(-1) / by_pol(ks, ports.pol) ** 2)
    warn_unless(
        exact | (distance > 1e-6) | (distance < THRESHOLD_WIDTH / 2),
        "a port lies just beside its threshold, where a stack magnifies its rounding: "
        "build basis with from_orders or diffr_orders",
    )


def lattice_expansion(
    lattice: ArrayLike | None = None,
    kpar: ArrayLike | None = None,
    basis: Any = None,
    modetype: Any = None,
    *,
    eta: ArrayLike = 0,
    k0: ArrayLike | None = None,
    material: MaterialLike = VACUUM,
    poltype: str | None = None,
    where: ArrayLike = True,
) -> LinearMap:
    """See `expandlattice`."""
    out, source = basis_pair(basis)
    if source._family == "plane" or (out._family, source._family) == ("spherical", "cylindrical"):
        raise TypeError(
            f"basis: a lattice of {source._family} waves has no expansion in {out._family} waves"
        )
    lattice = next((x for x in (lattice, out.lattice, source.lattice) if x is not None), None)
    kpar = next((x for x in (kpar, out.kpar, source.kpar) if x is not None), None)
    if out._family == "cylindrical" != source._family and isinstance(lattice, Lattice):
        lattice = Lattice(lattice, "z")
    lattice, kpar = summed_lattice(source._family, lattice, kpar)
    medium, periodic = Medium.of(k0, material, poltype), periodicity(lattice, kpar, eta)
    if out._family == source._family:
        target = "regular"
        matrix = between_origins(
            True, medium.poltype, None if out is source else out, source, medium.ks, periodic
        )
    elif out._family == "plane":
        target, verdict = pair(modetype)[0] or "up", require_ports(out, source, lattice, kpar)
        size = spoil(abs(lattice.volume), verdict)
        matrix = radiated_orders(
            as_direction(target), medium.poltype, out, source, medium.k0, medium.ks, size
        )
    else:
        if axes_of(lattice.alignment).tolist() != [2]:
            raise ValueError("lattice must be a chain along z to radiate cylindrical waves")
        target, period = (
            "singular",
            spoil(abs(lattice.volume), _require_orders(out.kz[:, None], periodic)),
        )
        matrix = _chain_in_cylindrical(medium.poltype, out, source, medium.ks, period)
    axes = (
        medium.axis(b, kind, lattice=lattice, kpar=kpar)
        for b, kind in ((out, target), (source, "singular"))
    )
    return LinearMap(
        masked(matrix, where), *without_poltype(source._family == "cylindrical", *axes)
    )
