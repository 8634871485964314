"""Particles in a homogeneous medium, coupled without the matrix of all their modes."""

from functools import partial, singledispatch

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from jaxtreams._coefficients import largest_degree, mode_count, mode_slots, spread, superpose
from jaxtreams._couplings.coupling import Coupling
from jaxtreams._execution import jnp, vmap
from jaxtreams._foundation.tables import take
from jaxtreams._foundation.types import Numeric
from jaxtreams._objects import LocalBasis, SphericalWaveBasis, labels_of, origin_count
from jaxtreams._operators import between_origins


def _places(basis: LocalBasis) -> tuple[Int[np.ndarray, " modes"], int]:
    """Of spherical modes among the default ones of all origins, and how many each origin has."""
    slots = mode_count(largest_degree(labels_of(basis)))
    return basis.pidx * slots + mode_slots(labels_of(basis)), slots


def by_origin(
    basis: LocalBasis, columns: Complex[Array, "modes columns"]
) -> Complex[Array, "columns origins slots"]:
    """Spherical amplitudes in the default modes of each origin; those that it lacks are 0."""
    place, slots = _places(basis)
    source = np.full(origin_count(basis) * slots, len(place))
    source[place] = np.arange(len(place))
    if (source == len(place)).any():
        columns = jnp.pad(columns, [(0, 1), (0, 0)])
    return take(columns, source, 0).T.reshape(-1, origin_count(basis), slots)


def from_origins(
    basis: LocalBasis, amplitudes: Complex[Array, "origins slots columns"]
) -> Complex[Array, "modes columns"]:
    """The amplitudes of the modes that `basis` has."""
    return take(amplitudes.reshape(-1, amplitudes.shape[-1]), _places(basis)[0], 0)


@singledispatch
def translate_all(
    basis: LocalBasis,
    singular: bool,
    poltype: str,
    ks: Complex[Numeric, " helicities"],
    columns: Complex[Array, "modes columns"],
) -> Complex[Array, "modes columns"]:
    """The product of the translation matrix between the origins of `basis` with `columns`."""
    return between_origins(singular, poltype, None, basis, ks) @ columns


@translate_all.register(SphericalWaveBasis)
def _translate_spherical(
    basis: SphericalWaveBasis,
    singular: bool,
    poltype: str,
    ks: Complex[Numeric, " helicities"],
    columns: Complex[Array, "modes columns"],
) -> Complex[Array, "modes columns"]:
    lmax, count = largest_degree(labels_of(basis)), origin_count(basis)
    amplitudes = by_origin(basis, columns)
    # (sources, pols, entries, modes/2, columns); both pols share a table if they share k.
    weights = vmap(partial(spread, lmax=lmax, poltype=poltype), out_axes=-1)(amplitudes)
    if len(ks) == 1:
        weights = jnp.moveaxis(weights, 1, 2)[:, None]
    weights, origins = weights.reshape(*weights.shape[:3], -1), jnp.asarray(basis.positions)
    result = superpose(2 * lmax, singular, jnp.asarray(ks)[::-1], origins, origins, weights)
    result = result.reshape(count, 2, mode_count(lmax) // 2, -1).swapaxes(1, 2)
    return from_origins(basis, result.reshape(count, mode_count(lmax), -1))


@singledispatch
def _degrees(basis: LocalBasis) -> Int[np.ndarray, " modes"]:
    return np.abs(basis.m)


_degrees.register(SphericalWaveBasis, lambda basis: basis.l)


class FreeSpace(Coupling):
    """The translations between the origins of `basis`. For spherical waves, `apply` takes time in
    proportion to the number of pairs, and memory in proportion to the number of origins.

    This is eq. (18) of Beutel et al., CPC 297, 109076 (2024).
    """

    basis: LocalBasis
    ks: Complex[Numeric, "*batch helicities"]
    """As `Medium.ks`."""
    poltype: str = eqx.field(static=True)

    @property
    def size(self) -> int:
        return len(self.basis)

    def apply(self, outgoing: Complex[Array, "modes columns"]) -> Complex[Array, "modes columns"]:
        return translate_all(self.basis, True, self.poltype, self.ks, outgoing)

    def dense(self) -> Complex[Array, "modes modes"]:
        return between_origins(True, self.poltype, None, self.basis, self.ks)

    def degrees(self) -> Int[np.ndarray, " modes"]:
        return _degrees(self.basis)
